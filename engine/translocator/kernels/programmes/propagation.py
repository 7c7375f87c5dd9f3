"""Constraint propagation: narrowing a box's limits to what its other limits and the funds imply.

A *box* holds limits on what each site j gets, as `box[LOW or HIGH, j, field]`, and its last row
limits the totals over all sites. The fields are USED (0 or 1), the counts of animals, of each sex
and of each kind, the use of each further limit, and each kind's y, which is one animal's money
above its entry cost. Except for USED, a site's limits bind only if the site is used. See
programme_records.py.
"""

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
    set_limit_uses,
)
from translocator.kernels.structs import Array


@compiled
def propagate_limits(problem: Problem, box: Array, committed: Array) -> bool:
    """Narrow the box in place, and return False if it is seen to hold no plan.

    The sites that must be used take their minimums first, and each site is then limited to what
    the others leave. This also sets the fields of each SITE record that depend on the box.
    `committed` is scratch, with an element for each resource.
    """
    sites = len(problem.sites)
    spare, needs_surplus = problem.funds, False
    for field in range(USED, problem.first_y):
        if box[LOW, sites, field] > 0:
            _spread_total_minimum(box, field)
    committed[:] = 0.0
    for j in range(sites):
        if box[LOW, j, USED]:
            if not _reconcile_site(problem, box, j):
                return False
            spare -= problem.sites[j].least_cost
            needs_surplus |= _needs_surplus(problem, box, j)
            for field in range(USED, problem.first_y):
                committed[field] += box[LOW, j, field]
    # Funds within rounding of the least cost cover it exactly, and leave nothing over.
    allowance = ROUNDING * problem.funds
    if (spare <= allowance) if needs_surplus else (spare < -allowance):
        return False
    for field in range(USED, problem.first_y):
        if max(committed[field], box[LOW, sites, field]) > box[HIGH, sites, field]:
            return False
    for j in range(sites):
        site, must_be_used = problem.sites[j], box[LOW, j, USED]
        site.funds = spare + allowance + (site.least_cost if must_be_used else 0.0)
        for field in range(USED, problem.first_y):
            left = box[HIGH, sites, field] - committed[field] + must_be_used * box[LOW, j, field]
            box[HIGH, j, field] = min(box[HIGH, j, field], left)
        if not (_reconcile_site(problem, box, j) and _fit_to_funds(problem, box, j)):
            if must_be_used:
                return False
            box[HIGH, j, USED] = 0.0
    return True


@inlined
def _spread_total_minimum(box: Array, field: int) -> None:
    """Make each site take the part of a total's minimum that the other sites have no room for."""
    sites, room = box.shape[1] - 1, 0.0
    for j in range(sites):
        room += box[HIGH, j, USED] * box[HIGH, j, field]
    for j in range(sites):
        needed = box[LOW, sites, field] - room + box[HIGH, j, USED] * box[HIGH, j, field]
        if needed > 0:
            box[LOW, j, USED], box[LOW, j, field] = 1.0, max(box[LOW, j, field], needed)


@inlined
def _least_spend(problem: Problem, box: Array, j: int, kind: int) -> float:
    """Return the least that one animal of a kind can cost at site j, with its transport."""
    least_y = box[LOW, j, problem.first_y + kind]
    return float(problem.curves[j, kind].cost + least_y)


@inlined
def affordable_count(money: float, unit_cost: float) -> float:
    """Return how many animals the money pays for, up to 1e15, which stands for no limit."""
    return math.floor(min(money / unit_cost, 1e15)) if unit_cost > 0 else 1e15


@compiled
def _reconcile_site(problem: Problem, box: Array, j: int) -> bool:
    """Make site j's limits on kinds, sexes and animals agree. Return False if it cannot be used.

    This also sets the counts and costs in the SITE record that follow from those limits.
    """
    site, low, high = problem.sites[j], box[LOW, j], box[HIGH, j]
    if not (high[USED] and _fit_to_further_limits(problem, box, j)):
        return False
    site.required_cost, site.has_nondiminishing = site.cost, False
    for sex in range(2):
        first, end = kinds_of(problem, sex)
        required, room, cheapest = 0.0, 0.0, math.inf
        for kind in range(first, end):
            y_field = problem.first_y + kind
            if low[y_field] > high[y_field]:
                high[KINDS + kind] = 0.0
            if low[KINDS + kind] > high[KINDS + kind]:
                return False
            required += low[KINDS + kind]
            room += high[KINDS + kind]
            site.required_cost += low[KINDS + kind] * _least_spend(problem, box, j, kind)
            if high[KINDS + kind] > low[KINDS + kind]:
                cheapest = min(cheapest, _least_spend(problem, box, j, kind))
            form = problem.curves[j, kind].form
            has_room = high[KINDS + kind] > 0
            site.has_nondiminishing |= has_room and form in (STRAIGHT, CONVEX, LOGISTIC)
        site.required[sex], site.room[sex] = required, room
        site.cheapest[sex] = cheapest if room > required else 0.0
        low[MALES + sex] = max(low[MALES + sex], required)
        high[MALES + sex] = min(high[MALES + sex], room)
    low[ANIMALS] = max(low[ANIMALS], low[MALES] + low[FEMALES])
    high[ANIMALS] = min(high[ANIMALS], high[MALES] + high[FEMALES])
    site.least_cost = site.required_cost
    for sex in range(2):
        this_sex, other_sex = MALES + sex, FEMALES - sex
        low[this_sex] = max(low[this_sex], low[ANIMALS] - high[other_sex])
        high[this_sex] = min(high[this_sex], high[ANIMALS] - low[other_sex])
        if low[this_sex] > high[this_sex]:
            return False
        site.least_cost += (low[this_sex] - site.required[sex]) * site.cheapest[sex]
    return bool(low[ANIMALS] <= high[ANIMALS])


@inlined
def _fit_to_further_limits(problem: Problem, box: Array, j: int) -> bool:
    """Lower site j's limits on kinds to what its share of each further limit allows.

    Returns False if the animals that the site must take already use more than that share.
    """
    low, high, kinds = box[LOW, j], box[HIGH, j], len(problem.kind_twin_codes)
    set_limit_uses(problem, j, low)
    for limit in range(problem.limit_uses.shape[1]):
        room = high[KINDS + kinds + limit] - low[KINDS + kinds + limit]
        if room < 0:
            return False
        for kind in range(kinds):
            extra = affordable_count(room, problem.limit_uses[j, limit, kind])
            high[KINDS + kind] = min(high[KINDS + kind], low[KINDS + kind] + extra)
    return True


@inlined
def _fit_to_funds(problem: Problem, box: Array, j: int) -> bool:
    """Lower site j's upper limits to what its funds pay for. Return False if it cannot be used."""
    site, low, high = problem.sites[j], box[LOW, j], box[HIGH, j]
    spare = site.funds - site.least_cost
    if spare < 0:
        return False
    for sex in range(2):
        this_sex = MALES + sex
        affordable = affordable_count(spare, site.cheapest[sex])
        high[this_sex] = min(high[this_sex], low[this_sex] + affordable)
        first, end = kinds_of(problem, sex)
        for kind in range(first, end):
            unit_cost = _least_spend(problem, box, j, kind)
            affordable = affordable_count(site.funds - site.required_cost, unit_cost)
            extra = min(affordable, high[this_sex] - site.required[sex])
            high[KINDS + kind] = min(high[KINDS + kind], low[KINDS + kind] + extra)
    return _reconcile_site(problem, box, j)


@inlined
def _needs_surplus(problem: Problem, box: Array, j: int) -> bool:
    """Return whether site j must take an animal that counts only if it gets over its least spend.

    That is so if such a kind is required, or if a sex is required and has only such kinds.
    """
    for sex in range(2):
        first, end = kinds_of(problem, sex)
        sex_needs_it = box[LOW, j, MALES + sex] > 0
        for kind in range(first, end):
            needs_it = problem.curves[j, kind].strict and box[LOW, j, problem.first_y + kind] == 0
            if needs_it and box[LOW, j, KINDS + kind] > 0:
                return True
            sex_needs_it = sex_needs_it and (needs_it or box[HIGH, j, KINDS + kind] == 0)
        if sex_needs_it:
            return True
    return False
