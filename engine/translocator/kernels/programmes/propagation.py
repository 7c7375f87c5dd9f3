"""Drawing out what a box implies: the limits that follow from its others, and from the funds."""

import math

from translocator.kernels.compiling import compiled, inlined
from translocator.kernels.layout import CONVEX, LOGISTIC, ROUNDING, STRAIGHT
from translocator.kernels.programmes.programme_records import (
    ANIMALS,
    FEMALES,
    HIGH,
    KINDS,
    LOW,
    MALES,
    USED,
    Problem,
    kinds_of,
)
from translocator.kernels.structs import Array


@compiled
def narrow(problem: Problem, box: Array, promised: Array) -> bool:
    """Also sets each site's fields. False if the box is seen to hold no plan.

    `promised` is scratch, with a place for each resource.
    """
    sites, kinds = problem.curves.shape
    spare, needs_more = problem.funds, False
    for place in range(USED, KINDS + kinds):
        if box[LOW, sites, place] > 0:
            _share_a_minimum(box, place)
    promised[:] = 0.0
    for j in range(sites):
        if box[LOW, j, USED]:
            if not _fit_site(problem, box, j):
                return False
            spare -= problem.sites[j].least_cost
            needs_more |= _has_an_animal_at_its_edge(problem, box, j)
            for place in range(USED, KINDS + kinds):
                promised[place] += box[LOW, j, place]
    allowance = ROUNDING * problem.funds
    if (spare <= allowance) if needs_more else (spare < -allowance):
        return False
    for place in range(USED, KINDS + kinds):
        if max(promised[place], box[LOW, sites, place]) > box[HIGH, sites, place]:
            return False
    for j in range(sites):
        site, is_used = problem.sites[j], box[LOW, j, USED]
        site.funds = spare + allowance + (site.least_cost if is_used else 0.0)
        for place in range(USED, KINDS + kinds):
            left = box[HIGH, sites, place] - promised[place] + is_used * box[LOW, j, place]
            box[HIGH, j, place] = min(box[HIGH, j, place], left)
        if not (_fit_site(problem, box, j) and _fit_to_funds(problem, box, j)):
            if is_used:
                return False
            box[HIGH, j, USED] = 0.0
    return True


@inlined
def _share_a_minimum(box: Array, place: int) -> None:
    """Each site must take what the others have no room for."""
    sites, room = box.shape[1] - 1, 0.0
    for j in range(sites):
        room += box[HIGH, j, USED] * box[HIGH, j, place]
    for j in range(sites):
        needed = box[LOW, sites, place] - room + box[HIGH, j, USED] * box[HIGH, j, place]
        if needed > 0:
            box[LOW, j, USED], box[LOW, j, place] = 1.0, max(box[LOW, j, place], needed)


@inlined
def least_spend(problem: Problem, box: Array, j: int, kind: int) -> float:
    """Of one animal, with its transport."""
    return float(problem.curves[j, kind].cost + box[LOW, j, KINDS + len(problem.kind_twins) + kind])


@inlined
def more_than(money: float, each: float) -> float:
    """How many more animals some money pays for."""
    return math.floor(min(money / each, 1e15)) if each > 0 else 1e15


@compiled
def _fit_site(problem: Problem, box: Array, j: int) -> bool:
    """Make the site's limits on kinds, sexes and animals agree. False if it cannot be used."""
    site, low, high = problem.sites[j], box[LOW, j], box[HIGH, j]
    if not high[USED]:
        return False
    site.named_cost, site.is_uneven = site.cost, False
    for sex in range(2):
        first, end = kinds_of(problem, sex)
        named, room, cheapest = 0.0, 0.0, math.inf
        for kind in range(first, end):
            y = KINDS + len(problem.kind_twins) + kind
            if low[y] > high[y]:
                high[KINDS + kind] = 0.0
            if low[KINDS + kind] > high[KINDS + kind]:
                return False
            named, room = named + low[KINDS + kind], room + high[KINDS + kind]
            site.named_cost += low[KINDS + kind] * least_spend(problem, box, j, kind)
            if high[KINDS + kind] > low[KINDS + kind]:
                cheapest = min(cheapest, least_spend(problem, box, j, kind))
            form = problem.curves[j, kind].form
            site.is_uneven |= high[KINDS + kind] > 0 and form in (STRAIGHT, CONVEX, LOGISTIC)
        site.named[sex], site.room[sex] = named, room
        site.cheapest[sex] = cheapest if room > named else 0.0
        low[MALES + sex] = max(low[MALES + sex], named)
        high[MALES + sex] = min(high[MALES + sex], room)
    low[ANIMALS] = max(low[ANIMALS], low[MALES] + low[FEMALES])
    high[ANIMALS] = min(high[ANIMALS], high[MALES] + high[FEMALES])
    site.least_cost = site.named_cost
    for sex in range(2):
        own, other = MALES + sex, FEMALES - sex
        low[own] = max(low[own], low[ANIMALS] - high[other])
        high[own] = min(high[own], high[ANIMALS] - low[other])
        if low[own] > high[own]:
            return False
        site.least_cost += (low[own] - site.named[sex]) * site.cheapest[sex]
    return bool(low[ANIMALS] <= high[ANIMALS])


@inlined
def _fit_to_funds(problem: Problem, box: Array, j: int) -> bool:
    site, low, high = problem.sites[j], box[LOW, j], box[HIGH, j]
    spare = site.funds - site.least_cost
    if spare < 0:
        return False
    for sex in range(2):
        own = MALES + sex
        high[own] = min(high[own], low[own] + more_than(spare, site.cheapest[sex]))
        first, end = kinds_of(problem, sex)
        for kind in range(first, end):
            place, each = KINDS + kind, least_spend(problem, box, j, kind)
            more = min(more_than(site.funds - site.named_cost, each), high[own] - site.named[sex])
            high[place] = min(high[place], low[place] + more)
    return _fit_site(problem, box, j)


@inlined
def _has_an_animal_at_its_edge(problem: Problem, box: Array, j: int) -> bool:
    """Whether the site must take one that counts only if it gets more than its least spend."""
    kinds = len(problem.kind_twins)
    for sex in range(2):
        first, end = kinds_of(problem, sex)
        all_do = box[LOW, j, MALES + sex] > 0
        for kind in range(first, end):
            is_at_edge = problem.curves[j, kind].strict and box[LOW, j, KINDS + kinds + kind] == 0
            if is_at_edge and box[LOW, j, KINDS + kind] > 0:
                return True
            all_do = all_do and (is_at_edge or box[HIGH, j, KINDS + kind] == 0)
        if all_do:
            return True
    return False
