"""The best plans found so far, and the rounding of a mixture into one more."""

import math
from typing import NamedTuple

from translocator.kernels.compiling import compiled, inlined
from translocator.kernels.layout import TIE
from translocator.kernels.programmes.best_spends import settle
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
from translocator.kernels.programmes.restricted_master import NEGLIGIBLE, Mixture
from translocator.kernels.structs import Array, record

STANDING = record(
    value="f8",  # -inf while there is no plan
    best="f8",  # the highest value of any plan that it has tied with
    animals="f8",
    males="f8",
    signature="i8",  # of each site's males and females, whatever the order of sites that are alike
)
_PRIME = 2**31 - 1


class Plans(NamedTuple):
    """As many as are wanted, in no order."""

    standings: Array
    releases: Array  # by plan and site
    # Scratch.
    trial: Array
    totals: Array
    groups: Array


@inlined
def last_of(plans: Plans) -> int:
    """The plan that a new one has to beat."""
    last = 0
    for i in range(len(plans.standings)):
        last = i if plans.standings[i].best < plans.standings[last].best else last
    return last


@inlined
def share_in(mix: Mixture, j: int, row: int) -> tuple[int, float]:
    """A slot of a site that is in the basis, and its share: that of a row, or for -1 its key."""
    if row < 0:
        return mix.keys[j], mix.key_shares[j]
    return mix.slots[row], mix.shares[row] if mix.sites[row] == j else 0.0


@compiled
def round_mixture(problem: Problem, mix: Mixture, trial: Array, thrifty: bool) -> None:
    """Each site takes the counts of its largest share or, if `thrifty`, of its fewest animals.

    It takes the mean y of its releases with those counts, or else that of the cheapest.
    """
    sites, kinds = problem.curves.shape
    for j in range(sites):
        for place in range(trial.shape[1]):
            trial[j, place] = mix.releases[j, mix.keys[j], place]
    for j in mix.sites:
        if not 0 <= j < sites:
            continue
        chosen, best = mix.keys[j], -math.inf
        for row in range(-1, len(mix.sites)):
            slot, share = share_in(mix, j, row)
            if share > NEGLIGIBLE:
                release = mix.releases[j, slot]
                score = -1e6 * release[ANIMALS] - release[MONEY] if thrifty else share
                chosen, best = (slot, score) if score > best else (chosen, best)
        total, first = 0.0, mix.releases[j, chosen]
        for place in range(trial.shape[1]):
            trial[j, place] = first[place]
        for row in range(-1, -1 if thrifty else len(mix.sites)):
            slot, share = share_in(mix, j, row)
            is_alike = share > NEGLIGIBLE
            for place in range(KINDS, KINDS + kinds):
                is_alike = is_alike and mix.releases[j, slot, place] == first[place]
            if is_alike:
                total += share
                for place in range(KINDS + kinds, trial.shape[1]):
                    change = mix.releases[j, slot, place] - trial[j, place]
                    trial[j, place] += change * (share / total)
                trial[j, MONEY] += (mix.releases[j, slot, MONEY] - trial[j, MONEY]) * share / total


@inlined
def take_keys_that_fit(problem: Problem, limits: Array, mix: Mixture, plans: Plans) -> None:
    """A rough trial from a mixture that may be far from feasible: first come, first served."""
    sites, totals = len(problem.sites), plans.totals
    totals[:] = 0.0
    for j in range(sites):
        release, fits = mix.releases[j, mix.keys[j]], True
        for place in range(len(totals)):
            fits &= totals[place] + release[place] <= limits[HIGH, sites, place]
        share = 1.0 if fits or limits[LOW, j, USED] else 0.0
        for place in range(len(release)):
            plans.trial[j, place] = share * release[place]
            if place < len(totals):
                totals[place] += share * release[place]


@compiled
def offer(problem: Problem, limits: Array, plans: Plans, price: float, enough: float) -> float:
    """Settle the trial plan's spends, and keep it if it is good. Returns its value, or -inf.

    `limits` is the first box. A trial is passed over unless, with its money at this price, it looks
    worth `enough`.
    """
    trial, totals = plans.trial, plans.totals
    sites, guess = len(trial), price * problem.funds / problem.money_unit
    totals[:] = 0.0
    for j in range(sites):
        guess += trial[j, -1] - price * trial[j, MONEY]
        for place in range(USED, len(totals)):
            totals[place] += trial[j, place]
    for place in range(USED, len(totals)):
        if not limits[LOW, sites, place] <= totals[place] <= limits[HIGH, sites, place]:
            return -math.inf
    value = settle(problem, trial, plans.groups) if guess >= enough else -math.inf
    if value == -math.inf:
        return -math.inf
    signature = _signature(problem, trial)
    rival = place_of(plans, signature)
    standing = plans.standings[rival]
    wins = value > standing.value
    if signature != standing.signature and abs(value - standing.best) <= TIE * value:
        wins = (totals[ANIMALS], totals[MALES]) < (standing.animals, standing.males)
    if wins:
        standing.value, standing.signature = value, signature
        standing.animals, standing.males = totals[ANIMALS], totals[MALES]
        for j in range(sites):
            for place in range(trial.shape[1]):
                plans.releases[rival, j, place] = trial[j, place]
    standing.best = max(standing.best, value)
    return value


@inlined
def place_of(plans: Plans, signature: int) -> int:
    """That of the plan with this signature, or else the last."""
    for i in range(len(plans.standings)):
        if plans.standings[i].signature == signature:
            return i
    return last_of(plans)


@inlined
def _signature(problem: Problem, plan: Array) -> int:
    total = 0
    for j in range(len(plan)):
        code = (
            problem.sites[j].twin
            + 48_271 * int(plan[j, MALES])
            + 950_706_376 * int(plan[j, FEMALES])
        ) % _PRIME
        square = code * code % _PRIME
        total += (square ^ (square >> 13)) * code % _PRIME
    return total
