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
    ANIMALS,
    FEMALES,
    HIGH,
    KINDS,
    LOW,
    MALES,
    USED,
    Problem,
    male_weight,
)
from translocator.kernels.programmes.restricted_master import NEGLIGIBLE, RestrictedMaster
from translocator.kernels.structs import Array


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
def split_counts(problem: Problem, master: RestrictedMaster) -> Split:
    """Return the best split on a count that the master's solution leaves undecided, if any.

    That is a total that is not whole, or a count in which a site's columns differ. Totals are
    strongly preferred, since one split then cuts off many solutions that differ only in sites that
    are nearly alike. Next comes whether a site is used, then its sexes, and then its kinds.
    """
    (sites, kinds), best, best_score = problem.curves.shape, no_split(), 0.0
    for owner in master.basic_owners:
        is_total = owner >= sites
        # A site's use of the further limits follows from its counts, so it is never split.
        for field in range(USED, problem.first_y if is_total else KINDS + kinds):
            # A trade has no counts, a total has only one, and a site's sexes settle its ANIMALS.
            if (
                owner < 0
                or (is_total and field != owner - sites)
                or (field == ANIMALS and not is_total)
            ):
                continue
            least, mean, most = _field_range(master, owner, field, -1)
            if is_total:  # A total's columns hold minus its limits.
                least, mean, most = -most, -mean, -least
            below = min(max(math.floor(mean), least), most - 1)
            if least == most or (is_total and abs(mean - round(mean)) < 1e-5):
                continue
            fractionality = min(mean - below, below + 1 - mean)
            if not is_total:
                # A site's mean may be whole though its columns differ. So this measures how much
                # has to move for them to agree, and then squeezes that to below 1.
                fractionality = (mean - least) * (most - mean) / (most - least)
                fractionality = fractionality / (1 + fractionality)
            rank = 4 * is_total + 2 * (field == USED) + (field < KINDS)
            score = fractionality * (rank + 1 if not is_total else 1e3 * rank)
            if score > best_score:
                best_score = score
                best = Split(min(owner, sites), field, below, below + 1, mean - below > 0.5)
    return best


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
