"""Where to split a box, so that neither part holds the mixture that its bound rests on."""

import math
from typing import NamedTuple

from translocator.kernels.compiling import compiled, inlined
from translocator.kernels.curves.shared_rows import row_reached
from translocator.kernels.layout import CONVEX, LOGISTIC, STEPS
from translocator.kernels.programmes.animal_profit import return_at
from translocator.kernels.programmes.incumbents import share_in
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
from translocator.kernels.programmes.restricted_master import NEGLIGIBLE, Mixture
from translocator.kernels.structs import Array


class Split(NamedTuple):
    """At this place of a site's release, one part has up to `below`, the other from `above`."""

    site: int  # the number of sites for a total, or -1 for no split
    place: int
    below: float
    above: float
    leans_up: bool


@inlined
def _spread(mix: Mixture, j: int, place: int, by: int) -> tuple[float, float, float]:
    """The least, the mean and the most among the releases of a site that is in the basis.

    Unless `by` is -1, each release counts as often as it has animals at that place.
    """
    least, most, total, weight = math.inf, -math.inf, 0.0, 0.0
    for row in range(-1, len(mix.sites)):
        slot, share = share_in(mix, j, row)
        if share > NEGLIGIBLE and (by < 0 or mix.releases[j, slot, by]):
            own = mix.releases[j, slot, place]
            share *= 1.0 if by < 0 else mix.releases[j, slot, by]
            least, most = min(least, own), max(most, own)
            total, weight = total + share * own, weight + share
    return least, total / max(weight, 1e-300), most


@compiled
def split_counts(problem: Problem, mix: Mixture) -> Split:
    """Totals go first, which cuts off many mixtures of sites that are nearly alike at once."""
    sites, best, score = len(problem.sites), Split(-1, 0, 0.0, 0.0, leans_up=False), 0.0
    for j in mix.sites:
        is_total = j >= sites
        for place in range(USED, len(mix.sites)):
            if j < 0 or (is_total and place != j - sites) or (place == ANIMALS and not is_total):
                continue
            least, mean, most = _spread(mix, j, place, -1)
            if is_total:
                least, mean, most = -most, -mean, -least
            below = min(max(math.floor(mean), least), most - 1)
            if least == most or (is_total and abs(mean - round(mean)) < 1e-5):
                continue
            doubt = min(mean - below, below + 1 - mean)
            if not is_total:  # What has to move, for the counts to be whole.
                doubt = (mean - least) * (most - mean) / (most - least)
                doubt = doubt / (1 + doubt)
            rank = 4 * is_total + 2 * (place == USED) + (place < KINDS)
            own = doubt * (rank + 1 if not is_total else 1e3 * rank)
            if own > score:
                score = own
                best = Split(min(j, sites), place, below, below + 1, mean - below > 0.5)
    return best


@compiled
def split_spends(problem: Problem, mix: Mixture, least_loss: float) -> Split:
    """At the group that would lose most by taking its mean y, if that is over `least_loss`."""
    (sites, kinds), rows = problem.curves.shape, problem.rows
    best, score = Split(-1, 0, 0.0, 0.0, leans_up=False), least_loss
    for j in mix.sites:
        for kind in range(kinds if 0 <= j < sites else 0):
            curve, site, place = problem.curves[j, kind], problem.sites[j], KINDS + kinds + kind
            least, mean, most = _spread(mix, j, place, KINDS + kind)
            if least >= most or not (curve.tabled or curve.form in (CONVEX, LOGISTIC)):
                continue
            loss = 0.0
            for row in range(-1, len(mix.sites)):
                slot, share = share_in(mix, j, row)
                if share > NEGLIGIBLE:
                    release = mix.releases[j, slot]
                    weight = male_weight(problem.by_ratio, site, release[MALES], release[FEMALES])
                    weight = weight if kind < problem.male_kinds else site.priority
                    extra = return_at(curve, rows, release[place]) - return_at(curve, rows, mean)
                    loss += share * weight * release[KINDS + kind] * extra
            below = above = min(max(mean, 0.9 * least + 0.1 * most), 0.1 * least + 0.9 * most)
            if curve.tabled:
                row = row_reached(curve, rows, min(mean, most * (1 - 1e-15)))
                below, above = rows.surplus[row], rows.surplus[min(row + 1, curve.end_row - 1)]
                if curve.form != STEPS:  # At the nearer bend between the mixed spends.
                    is_lower = below > least and (above >= most or mean - below < above - mean)
                    below = above = below if is_lower else above
            if loss > score and below < most and above > least:
                best, score = Split(j, place, below, above, mean > 0.5 * (least + most)), loss
    return best


@compiled
def split_around(problem: Problem, box: Array, plan: Array, end: int) -> Split:
    """One that brings the box closer to just this plan's counts and steps, before place `end`."""
    kinds = len(problem.kind_twins)
    for place in range(USED, end):
        for j in range(len(plan)):
            low, high, own = box[LOW, j, place], box[HIGH, j, place], plan[j, place]
            if low == high or (place > USED and not box[HIGH, j, USED]):
                continue
            if place < KINDS + kinds:
                below = max(min(own, high - 1), low)
                return Split(j, place, below, below + 1, own > below)
            curve = problem.curves[j, place - KINDS - kinds]
            if curve.form == STEPS and plan[j, place - kinds]:
                first = row_reached(curve, problem.rows, low)
                last = row_reached(curve, problem.rows, high)
                if first < last:
                    row = max(min(row_reached(curve, problem.rows, own), last - 1), first)
                    below, above = problem.rows.surplus[row], problem.rows.surplus[row + 1]
                    return Split(j, place, below, above, own > below)
    return Split(-1, 0, 0.0, 0.0, leans_up=False)
