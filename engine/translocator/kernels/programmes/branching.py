"""Branching: where to split a node's box, so that neither child holds the master's solution.

A *column* is what site j gets, and a *box* holds a LOW and a HIGH limit on each of its fields (see
programme_records.py). y is one animal's money above its entry cost. In the restricted master
problem, an *owner* is a site or, numbered after the sites, the total of one resource. An owner with
a row in the basis may take shares of several columns, which no real plan can do. A split at a field
in which those columns differ rules that solution out.
"""

import math
from typing import NamedTuple

from translocator.kernels.compiling import compiled, inlined
from translocator.kernels.curves.shared_rows import row_reached
from translocator.kernels.layout import CONVEX, LOGISTIC, STEPS
from translocator.kernels.programmes.animal_profit import return_at
from translocator.kernels.programmes.incumbents import slot_and_share
from translocator.kernels.programmes.programme_records import (
    FEMALES,
    HIGH,
    KINDS,
    LOW,
    MALES,
    USED,
    Problem,
    male_weight,
)
from translocator.kernels.programmes.pseudocosts import promise_of_split
from translocator.kernels.programmes.restricted_master import NEGLIGIBLE, TRADE, RestrictedMaster
from translocator.kernels.structs import Array

# A split of a total is taken to be this many times as promising as a like split at one site.
_PREFERENCE_FOR_TOTALS = 5.0


class Split(NamedTuple):
    """A branching on one field: the lower child goes up to `below`, and the upper from `above`."""

    site: int  # the number of sites for a total, or -1 for no split
    field: int
    below: float
    above: float
    leans_up: bool  # the upper child looks likelier, and is searched first


@inlined
def no_split() -> Split:
    return Split(-1, 0, 0.0, 0.0, leans_up=False)


@inlined
def _field_range(
    master: RestrictedMaster, owner: int, field: int, count_field: int
) -> tuple[float, float, float]:
    """Return the least, mean and greatest value of a field over the columns that an owner takes.

    The mean is weighted by share. Unless `count_field` is -1, it is also weighted by the number of
    animals in that field, and columns with none are left out. The owner must be in the basis.
    """
    least, most, total, weight = math.inf, -math.inf, 0.0, 0.0
    for row in range(-1, len(master.basic_owners)):
        slot, share = slot_and_share(master, owner, row)
        if share > NEGLIGIBLE and (count_field < 0 or master.columns[owner, slot, count_field]):
            amount = master.columns[owner, slot, field]
            share *= 1.0 if count_field < 0 else master.columns[owner, slot, count_field]
            least, most = min(least, amount), max(most, amount)
            total, weight = total + share * amount, weight + share
    return least, total / max(weight, 1e-300), most


@compiled
def split_counts(problem: Problem, master: RestrictedMaster, gains: Array, untried: float) -> Split:
    """Return the most promising split on a count or a step that the master's solution leaves open.

    That is a total that is not whole, or a count or a table's step in which a site's columns
    differ. `gains` and `untried` are as in pseudocosts.py. Totals are preferred, since one split
    then cuts off many solutions that differ only in sites that are nearly alike.
    """
    (sites, kinds), best, best_score = problem.curves.shape, no_split(), 0.0
    for owner in master.basic_owners:
        for field in range(USED, 0 if owner == TRADE else problem.first_y + kinds):
            if field == owner - sites:
                split, doubt = _split_total(master, owner, sites)
                doubt *= _PREFERENCE_FOR_TOTALS
            elif owner < sites and field < KINDS + kinds:
                split, doubt = _split_site_count(master, owner, field)
            elif owner < sites and field >= problem.first_y:
                split, doubt = _split_step(problem, master, owner, field - problem.first_y)
            else:  # A site's other fields follow from those.
                continue
            if doubt > 0:
                score = doubt * promise_of_split(gains, split.site, field, untried)
                if score > best_score:
                    best, best_score = split, score
    return best


@inlined
def _split_total(master: RestrictedMaster, owner: int, sites: int) -> tuple[Split, float]:
    """Return the split of an owner's total, and how far that total is from a whole number."""
    least, mean, most = _field_range(master, owner, owner - sites, -1)
    total = -mean  # A total's columns hold minus its limits.
    below = math.floor(total)
    split = Split(sites, owner - sites, float(below), below + 1.0, total - below > 0.5)
    doubt = min(total - below, below + 1 - total)
    return split, doubt if least < most and doubt >= 1e-5 else 0.0


@inlined
def _split_site_count(master: RestrictedMaster, j: int, field: int) -> tuple[Split, float]:
    """Return the split of a count at site j, and how much its columns differ, from 0 to 1.

    The mean count may be whole though the columns differ. So this measures how much has to move for
    them to agree.
    """
    least, mean, most = _field_range(master, j, field, -1)
    below = min(max(math.floor(mean), least), most - 1)
    spread = (mean - least) * (most - mean) / (most - least) if least < most else 0.0
    return Split(j, field, below, below + 1, mean - below > 0.5), spread / (1 + spread)


@inlined
def _split_step(
    problem: Problem, master: RestrictedMaster, j: int, kind: int
) -> tuple[Split, float]:
    """Return the split between two steps of a kind's table, and how much site j's columns differ.

    That is 0 if the kind's curve is not a table of steps.
    """
    curve, rows, field = problem.curves[j, kind], problem.rows, problem.first_y + kind
    if curve.form != STEPS:
        return no_split(), 0.0
    least, mean, most = _field_range(master, j, field, KINDS + kind)
    if least >= most:
        return no_split(), 0.0
    row = min(row_reached(curve, rows, max(mean, least)), row_reached(curve, rows, most) - 1)
    if row < row_reached(curve, rows, least):
        return no_split(), 0.0
    upper_share = (mean - least) / (most - least)
    split = Split(j, field, rows.surplus[row], rows.surplus[row + 1], upper_share > 0.5)
    return split, upper_share * (1 - upper_share)


@compiled
def split_spends(problem: Problem, master: RestrictedMaster, least_loss: float) -> Split:
    """Return a split on the y of the kind, at one site, that would lose most by taking its mean y.

    Where a curve is not concave, shares of a low and a high y can return more than their mean does,
    and the master problem overrates the site by that loss. There is no split unless some loss is
    over `least_loss`.
    """
    (sites, kinds), rows = problem.curves.shape, problem.rows
    best, greatest_loss = no_split(), least_loss
    for j in master.basic_owners:
        for kind in range(kinds if 0 <= j < sites else 0):
            curve, site, field = problem.curves[j, kind], problem.sites[j], problem.first_y + kind
            least, mean, most = _field_range(master, j, field, KINDS + kind)
            if least >= most or not (curve.tabled or curve.form in (CONVEX, LOGISTIC)):
                continue
            loss = 0.0
            for row in range(-1, len(master.basic_owners)):
                slot, share = slot_and_share(master, j, row)
                if share > NEGLIGIBLE:
                    column = master.columns[j, slot]
                    weight = male_weight(problem.is_model2, site, column[MALES], column[FEMALES])
                    weight = weight if kind < problem.male_kinds else site.priority
                    extra = return_at(curve, rows, column[field]) - return_at(curve, rows, mean)
                    loss += share * weight * column[KINDS + kind] * extra
            # A formula is split at the mean, but at least a tenth of the range from either end.
            below = above = min(max(mean, 0.9 * least + 0.1 * most), 0.1 * least + 0.9 * most)
            if curve.tabled:  # Steps are split between the rows on either side of the mean.
                row = row_reached(curve, rows, min(mean, most * (1 - 1e-15)))
                below, above = rows.surplus[row], rows.surplus[min(row + 1, curve.end_row - 1)]
                if curve.form != STEPS:  # Lines are split at the nearer row within the range.
                    is_lower = below > least and (above >= most or mean - below < above - mean)
                    below = above = below if is_lower else above
            if loss > greatest_loss and below < most and above > least:
                best = Split(j, field, below, above, mean > 0.5 * (least + most))
                greatest_loss = loss
    return best


@compiled
def split_around(problem: Problem, box: Array, plan: Array, end_field: int) -> Split:
    """Return a split that brings the box closer to holding only this plan's counts and steps.

    It is at the first field before `end_field` that the box leaves open: a count, or a y that may
    lie on more than one step of a table. It leans to the plan's side. If all are fixed, there is
    no split.
    """
    kinds = len(problem.kind_twin_codes)
    for field in range(USED, end_field):
        is_further_limit = KINDS + kinds <= field < problem.first_y
        for j in range(0 if is_further_limit else len(plan)):
            low, high, planned = box[LOW, j, field], box[HIGH, j, field], plan[j, field]
            if low == high or (field > USED and not box[HIGH, j, USED]):
                continue
            if field < KINDS + kinds:
                below = max(min(planned, high - 1), low)
                return Split(j, field, below, below + 1, planned > below)
            curve = problem.curves[j, field - problem.first_y]
            if curve.form == STEPS and plan[j, KINDS + field - problem.first_y]:
                first = row_reached(curve, problem.rows, low)
                last = row_reached(curve, problem.rows, high)
                if first < last:
                    row = max(min(row_reached(curve, problem.rows, planned), last - 1), first)
                    below, above = problem.rows.surplus[row], problem.rows.surplus[row + 1]
                    return Split(j, field, below, above, planned > below)
    return no_split()
