"""Rearrangements of a programme's plan that change neither its return nor its cost.

A plan has `moved`, the numbers of animals, and the `surplus` of each above its entry cost, both by
site and kind. Two things can be rearranged. *Twins*, which are sites or kinds that are alike in
every way, can trade places. And in a *free mix*, several kinds of one sex go to several sites at
which an animal of each kind gets the same spend and earns the same. Any two of those animals can
trade sites, so only each site's total and each kind's total matter.

The search settles such choices arbitrarily. This module finds them, so that a report can name them,
and makes a next-best plan differ from the best only where it has to.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment
from scipy.sparse import block_array, csr_array
from scipy.sparse.csgraph import maximum_flow

from translocator.model.parameters import Floats
from translocator.model.programme import Programme
from translocator.solver.programmes.programme_search import Allocation

# Twins are matched only if at most this many of them differ between two plans, as the work grows
# with the cube of their number.
_MOST_TWINS_MATCHED = 300


class FreeMix(NamedTuple):
    """The positions of some sites, and of the kinds that can trade places among them."""

    sites: NDArray[np.intp]
    kinds: NDArray[np.intp]


def free_mixes(programme: Programme, plan: Allocation) -> Iterator[FreeMix]:
    """Yield each free mix of a plan. No site is in two mixes of one sex."""
    is_moved = plan.moved > 0
    for is_of_sex in (programme.is_male, ~programme.is_male):
        kinds = np.flatnonzero(is_of_sex & is_moved.any(0))
        if len(kinds) < 2:
            continue
        for sites in _sites_that_value_alike(programme, plan.moved, kinds):
            # A kind that gets different spends at these sites is left out, since animals of one
            # kind at one site must all get the same.
            surplus = np.ma.array(plan.surplus, mask=~is_moved)[sites][:, kinds]
            has_one_spend = surplus.max(0) - surplus.min(0) <= 1e-9 * surplus.max(0)
            mixed_kinds = kinds[has_one_spend.filled(False)]
            mixed_sites = sites[is_moved[sites][:, mixed_kinds].any(1)]
            if len(mixed_sites) > 1 and len(mixed_kinds) > 1:
                yield FreeMix(mixed_sites, mixed_kinds)


def _sites_that_value_alike(
    programme: Programme, moved: Floats, kinds: NDArray[np.intp]
) -> list[NDArray[np.intp]]:
    """Return each set of two or more sites that give these kinds the same curves and weight.

    The kinds are of one sex, and only sites that get some of them are considered. Their transport
    must also differ by the same amounts at all the sites of a set.
    """
    weights = programme.at_site["priority"]
    if programme.is_male[kinds[0]]:
        weights = weights * programme.sex_ratios(moved)
    parameters = [
        np.broadcast_to(values, weights.shape)
        for kind in kinds
        for values in programme.curves[kind].values.values()
    ]
    # A trade costs nothing, and uses no more of a limit, if the kinds differ alike at both sites.
    uses = [programme.extra_transport, *(limit.per_animal for limit in programme.shared_limits)]
    differences = [use[:, kinds] - use[:, kinds[:1]] for use in uses if np.ndim(use) == 2]
    traits = np.column_stack([weights, *parameters, *differences])
    sites_by_traits: dict[bytes, list[int]] = {}
    for site in np.flatnonzero(moved[:, kinds].any(1)).tolist():
        sites_by_traits.setdefault(traits[site].tobytes(), []).append(site)
    return [np.array(sites) for sites in sites_by_traits.values() if len(sites) > 1]


def nearest_equal_plan(
    programme: Programme, plan: Allocation, target: Floats, twin_codes: tuple[Any, Any]
) -> Allocation:
    """Return `plan`, with its twins and its free mixes arranged to be near the counts `target`.

    `twin_codes` has a code for each site and one for each kind, which twins share.
    """
    sites = _nearest_order(plan.moved, target, twin_codes[0])
    kinds = _nearest_order(plan.moved[sites].T, target.T, twin_codes[1])
    moved, surplus = plan.moved[sites][:, kinds], plan.surplus[sites][:, kinds]
    plan = plan._replace(moved=moved, surplus=surplus)
    for mix in list(free_mixes(programme, plan)):
        block = np.ix_(*mix)
        mean_surplus = (moved[block] * surplus[block]).sum(0) / moved[block].sum(0)
        # Equal surpluses are kept to the last bit, as one bit less could miss a table's step.
        is_exact = np.isclose(mean_surplus, highest := surplus[block].max(0), rtol=1e-14, atol=0)
        moved[block] = _nearest_table(moved[block], target[block])
        surplus[block] = np.where(is_exact, highest, mean_surplus) * (moved[block] > 0)
    return plan


def _nearest_order(counts: Floats, target: Floats, codes: Any) -> NDArray[np.intp]:
    """Return the order of rows that brings `counts` nearest to `target`, by swapping only twins."""
    order, differs = np.arange(len(counts)), (counts != target).any(1)
    shared_codes, sizes = np.unique(codes[differs], return_counts=True)
    for code in shared_codes[(sizes > 1) & (sizes <= _MOST_TWINS_MATCHED)]:
        rows = np.flatnonzero(differs & (codes == code))
        distances = [np.abs(counts[rows] - target_row).sum(1) for target_row in target[rows]]
        order[rows] = rows[linear_sum_assignment(np.array(distances))[1]]
    return order


def _nearest_table(counts: Floats, target: Floats) -> Floats:
    """Return counts with the same totals of rows and columns that share the most with `target`.

    The shared part is a maximum flow from a source, through the rows and then the columns, to a
    sink, with `target` as the capacities in the middle. The rest may go anywhere.
    """
    row_totals, column_totals = counts.sum(1), counts.sum(0)
    rows, columns = counts.shape
    capacities = block_array(
        [
            [csr_array((1, 1)), csr_array(row_totals[None]), None, None],
            [None, None, csr_array(target), None],
            [None, None, None, csr_array(column_totals[:, None])],
            [None, None, None, csr_array((1, 1))],
        ],
        format="csr",
        dtype=np.int32,
    )
    flow = maximum_flow(capacities, 0, rows + columns + 1).flow
    table = flow[1 : rows + 1, rows + 1 : -1].toarray().astype(float)
    for row in np.flatnonzero(table.sum(1) < row_totals):
        # The row takes what it lacks from the columns in turn.
        offered = np.cumsum(column_totals - table.sum(0))
        table[row] += np.diff(np.minimum(offered, row_totals[row] - table[row].sum()), prepend=0)
    return np.asarray(table)
