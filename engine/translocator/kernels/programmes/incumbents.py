"""The incumbents, which are the best plans so far, and the rounding that proposes new ones.

A *column* is what site j gets, with the fields of programme_records.py, and a *plan* has one column
for each site. y is one animal's money above its entry cost. In the restricted master problem's
solution a site may take *shares* of several columns: its *key* column, and any that are in the
basis. Rounding that solution gives a *trial* plan, which is then offered as an incumbent.
"""

import math
from typing import NamedTuple

from translocator.kernels.compiling import compiled, inlined
from translocator.kernels.layout import TIE
from translocator.kernels.programmes.best_spends import set_best_spends
from translocator.kernels.programmes.programme_records import (
    ANIMALS,
    FEMALES,
    HIGH,
    KINDS,
    LOW,
    MALES,
    MONEY,
    USED,
    Problem,
)
from translocator.kernels.programmes.restricted_master import NEGLIGIBLE, RestrictedMaster
from translocator.kernels.structs import Array, record

# What an incumbent is ranked by.
SCORE = record(
    value="f8",  # the plan's return, or -inf while there is no plan
    best_tied="f8",  # the highest return of this plan or of any that it has tied with
    animals="f8",  # over all sites
    males="f8",
    signature="i8",  # a hash of each site's males and females: see `_signature`
)
_PRIME = 2**31 - 1


class Incumbents(NamedTuple):
    """The best plans so far, as many as the caller wants, in no order."""

    scores: Array  # a SCORE for each plan
    plans: Array  # by plan, site and field
    # Scratch.
    trial: Array  # by site and field
    totals: Array  # by resource
    groups: Array  # for `set_best_spends`


@inlined
def worst_incumbent(incumbents: Incumbents) -> int:
    """Return the index of the incumbent with the lowest return, which a new plan has to beat."""
    scores, worst = incumbents.scores, 0
    for i in range(len(scores)):
        worst = i if scores[i].best_tied < scores[worst].best_tied else worst
    return worst


@inlined
def slot_and_share(master: RestrictedMaster, owner: int, row: int) -> tuple[int, float]:
    """Return the slot of the column in a row of the basis, and the share that `owner` takes of it.

    Row -1 stands for the owner's key, and the share is 0 in another owner's row. So a loop from -1
    visits all that the owner takes. The owner, a site or a total, must have a row in the basis.
    """
    if row < 0:
        return master.key_slots[owner], master.key_shares[owner]
    share = master.basic_shares[row] if master.basic_owners[row] == owner else 0.0
    return master.basic_slots[row], share


@compiled
def round_master(problem: Problem, master: RestrictedMaster, trial: Array, thrifty: bool) -> None:
    """Round the master problem's solution into `trial`, a plan with one column for each site.

    A site with several columns takes the counts of the one with the largest share, and the mean
    spends of its columns with those counts. If `thrifty`, it instead takes the column with the
    fewest animals, and of those the cheapest, which is likelier to keep the upper limits.
    """
    sites, kinds = problem.curves.shape
    for j in range(sites):
        for field in range(trial.shape[1]):
            trial[j, field] = master.columns[j, master.key_slots[j], field]
    for j in master.basic_owners:
        if not 0 <= j < sites:  # The row holds a trade or a total.
            continue
        best_slot, best_merit = master.key_slots[j], -math.inf
        for row in range(-1, len(master.basic_owners)):
            slot, share = slot_and_share(master, j, row)
            if share > NEGLIGIBLE:
                column = master.columns[j, slot]
                merit = -1e6 * column[ANIMALS] - column[MONEY] if thrifty else share
                if merit > best_merit:
                    best_slot, best_merit = slot, merit
        chosen = master.columns[j, best_slot]
        for field in range(trial.shape[1]):
            trial[j, field] = chosen[field]
        if thrifty:
            continue
        # The y, the return and the money become running means, weighted by share.
        total_share = 0.0
        for row in range(-1, len(master.basic_owners)):
            slot, share = slot_and_share(master, j, row)
            is_alike = share > NEGLIGIBLE
            for field in range(KINDS, KINDS + kinds):
                is_alike = is_alike and master.columns[j, slot, field] == chosen[field]
            if is_alike:
                total_share += share
                for field in range(problem.first_y, trial.shape[1]):
                    change = master.columns[j, slot, field] - trial[j, field]
                    trial[j, field] += change * (share / total_share)
                change = master.columns[j, slot, MONEY] - trial[j, MONEY]
                trial[j, MONEY] += change * share / total_share


@inlined
def take_keys_that_fit(
    problem: Problem, first_box: Array, master: RestrictedMaster, incumbents: Incumbents
) -> None:
    """Make a rough trial plan from a master solution that may be far from feasible.

    Each site in turn takes its key column if the totals still have room for it, or if the site must
    be used, and otherwise gets nothing. `first_box` holds the programme's own limits.
    """
    sites, totals = len(problem.sites), incumbents.totals
    totals[:] = 0.0
    for j in range(sites):
        column, fits = master.columns[j, master.key_slots[j]], True
        for field in range(len(totals)):
            fits &= totals[field] + column[field] <= first_box[HIGH, sites, field]
        share = 1.0 if fits or first_box[LOW, j, USED] else 0.0
        for field in range(len(column)):
            incumbents.trial[j, field] = share * column[field]
            if field < len(totals):
                totals[field] += share * column[field]


@compiled
def offer_trial(
    problem: Problem, first_box: Array, incumbents: Incumbents, money_price: float, cutoff: float
) -> float:
    """Give the trial plan its best spends, and make it an incumbent if it beats its rival.

    Returns the plan's value, whether or not it wins. The value is -inf if the plan costs too much,
    breaks the limits on totals in `first_box`, or is estimated to return less than `cutoff`. The
    estimate is the return as it stands, plus the unspent (or overspent) money at `money_price`.
    """
    trial, totals = incumbents.trial, incumbents.totals
    sites = len(trial)
    estimate = money_price * problem.funds / problem.money_unit
    totals[:] = 0.0
    for j in range(sites):
        estimate += trial[j, -1] - money_price * trial[j, MONEY]
        for field in range(USED, len(totals)):
            totals[field] += trial[j, field]
    for field in range(USED, len(totals)):
        if not first_box[LOW, sites, field] <= totals[field] <= first_box[HIGH, sites, field]:
            return -math.inf
    value = set_best_spends(problem, trial, incumbents.groups) if estimate >= cutoff else -math.inf
    if value == -math.inf:
        return -math.inf
    signature = _signature(problem, trial)
    rival = _rival_of(incumbents, signature)
    score = incumbents.scores[rival]
    wins = value > score.value
    if signature != score.signature and abs(value - score.best_tied) <= TIE * value:
        # Ties go to fewer animals, and then to fewer males.
        wins = (totals[ANIMALS], totals[MALES]) < (score.animals, score.males)
    if wins:
        score.value, score.signature = value, signature
        score.animals, score.males = totals[ANIMALS], totals[MALES]
        for j in range(sites):
            for field in range(trial.shape[1]):
                incumbents.plans[rival, j, field] = trial[j, field]
    score.best_tied = max(score.best_tied, value)
    return value


@inlined
def _rival_of(incumbents: Incumbents, signature: int) -> int:
    """Return the index of the incumbent with this signature, or else that of the worst one.

    A new plan competes with that incumbent, so no two incumbents have the same signature.
    """
    for i in range(len(incumbents.scores)):
        if incumbents.scores[i].signature == signature:
            return i
    return worst_incumbent(incumbents)


@inlined
def _signature(problem: Problem, plan: Array) -> int:
    """Return a hash of how many males and females each site gets.

    It is a sum over the sites, so swapping the columns of two identical sites does not change it.
    Each term is scrambled, or else moving an animal between any two sites could cancel out.
    """
    total = 0
    for j in range(len(plan)):
        # The factors are multipliers of Lehmer random number generators for this prime.
        code = (
            problem.sites[j].twin_code
            + 48_271 * int(plan[j, MALES])
            + 950_706_376 * int(plan[j, FEMALES])
        ) % _PRIME
        square = code * code % _PRIME
        total += (square ^ (square >> 13)) * code % _PRIME
    return total
