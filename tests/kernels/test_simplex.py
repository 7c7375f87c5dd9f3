"""The simplex method of the restricted master problem, against SciPy's `linprog`.

kernels/programmes/restricted_master.py states the problem. Each site takes shares of its columns,
each resource's total must lie within limits, and trades buy or sell any difference at set prices.
"""

import numpy as np
import pytest
from numba import njit
from scipy.optimize import linprog

from translocator.kernels.programmes.programme_records import HIGH, LOW
from translocator.kernels.programmes.restricted_master import (
    NEGLIGIBLE,
    TRADE,
    reset_basis,
    run_simplex,
)
from translocator.solver.programmes.programme_workspace import empty_master

# The simplex moves each limit by about 1e-11, which a trade's price can make 1e-8 of return.
CLOSE = {"rel": 1e-9, "abs": 1e-7}
INFEASIBLE = 2  # a status of `linprog`


# This is not a `kernel`, whose cache would outlive a change to the simplex, in another folder.
@njit
def solve(master, from_scratch, tolerance):
    """Run the simplex from a fresh basis or from the last one, and return its number of pivots."""
    if from_scratch:
        reset_basis(master)
    return run_simplex(master, tolerance)


def add_column(master, owner, column, in_box=True):
    slot = master.filled_slots[owner]
    master.columns[owner, slot], master.in_box[owner, slot] = column, in_box
    master.filled_slots[owner] += 1


def random_column(rng, resources, whole=False):
    """Return uses of the resources, and then a return. Small whole numbers make many ties."""
    if whole:
        return rng.integers(0, 3, resources + 1).astype(float)
    uses = rng.uniform(0, 4, resources) * (rng.random(resources) < 0.8)
    return np.append(uses, uses.sum() * rng.uniform(0.2, 1.5))


def random_master(rng, sites, resources, *, whole=False, most_columns=6):
    """Return a master problem with random keys, and with no totals or trade prices yet."""
    master = empty_master(sites + resources, resources, resources + 1)
    for site in range(sites):
        count = rng.integers(1, most_columns + 1)
        master.key_slots[site] = key = rng.integers(count)
        for slot in range(count):
            in_box = slot == key or rng.random() < 0.85
            add_column(master, site, random_column(rng, resources, whole), in_box)
    return master


def small_master(rng, **options):
    return random_master(rng, rng.integers(1, 13), rng.integers(1, 8), **options)


def site_count(master):
    return len(master.key_slots) - len(master.prices)


def use_of_a_plan(rng, master):
    """Return the totals of the resources when each site takes one random column in the box."""
    sites = range(site_count(master))
    return sum(master.columns[j, rng.choice(np.flatnonzero(master.in_box[j])), :-1] for j in sites)


def limit_totals(rng, master, low, high):
    """Give each resource's total its two columns, and either of them as its key."""
    for resource, unit in enumerate(np.eye(len(low), len(low) + 1)):
        owner = site_count(master) + resource
        add_column(master, owner, -low[resource] * unit)
        add_column(master, owner, -high[resource] * unit)
        master.key_slots[owner] = rng.integers(2)


def limit_near_a_plan(rng, master):
    use = use_of_a_plan(rng, master)
    low, high = use * rng.uniform(0.5, 1, len(use)), use * rng.uniform(1, 1.2, len(use))
    limit_totals(rng, master, low, high)


def set_trust_region(rng, master):
    centre, width = rng.uniform(-0.5, 1.5, len(master.prices)), rng.choice([0.05, 0.5, 5])
    master.trade_prices[:] = centre - width, centre + width


def set_penalties(master, penalty):
    master.trade_prices[LOW], master.trade_prices[HIGH] = -penalty, penalty


def reference(master, with_trades=True):
    """Return the result of `linprog`, which minimises minus the return, on the whole problem."""
    owners, slots = np.nonzero(master.in_box)
    columns, resources = master.columns[owners, slots], len(master.prices)
    convexity = owners == np.arange(len(master.key_slots))[:, None]
    trades = np.hstack([np.eye(resources), -np.eye(resources)])
    return linprog(
        -np.concatenate([columns[:, -1], master.trade_prices[LOW], -master.trade_prices[HIGH]]),
        A_eq=np.block(
            [[columns[:, :-1].T, trades], [convexity, np.zeros((len(convexity), 2 * resources))]]
        ),
        b_eq=np.append(np.zeros(resources), np.ones(len(convexity))),
        bounds=[(0, None)] * len(columns) + [(0, None if with_trades else 0)] * (2 * resources),
        options={"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10},
    )


def solution(master):
    """Return the shares by owner and slot, and the amounts traded by side and resource."""
    shares, traded = np.zeros(master.in_box.shape), np.zeros(master.trade_prices.shape)
    basis = zip(master.basic_owners, master.basic_slots, master.basic_shares, strict=True)
    for owner, slot, share in basis:
        if owner == TRADE:
            traded[slot % 2, slot // 2] += share
        else:
            shares[owner, slot] += share
    shares[np.arange(len(shares)), master.key_slots] += 1 - shares.sum(1)
    return shares, traded


def feasible_value(master):
    """Return the objective of the simplex's solution, once it is seen to be feasible."""
    shares, traded = solution(master)
    assert min(shares.min(), traded.min()) >= -1e-9
    assert not shares[~master.in_box].any()
    totals = np.einsum("os,osf->f", shares, master.columns)
    np.testing.assert_allclose(totals[:-1] + traded[LOW] - traded[HIGH], 0, atol=1e-9)
    # Rounding and branching read the keys' shares from the master problem itself.
    owners = master.basic_owners[master.basic_owners != TRADE]
    key_shares = shares[owners, master.key_slots[owners]]
    np.testing.assert_allclose(master.key_shares[owners], key_shares, atol=1e-12)
    sales, purchases = (traded * master.trade_prices).sum(1)
    return totals[-1] + sales - purchases


def dual_value(master):
    """Return the dual objective at the simplex's prices, once they are seen to be dual feasible.

    Optimal prices need not be unique, but they are exactly those at which this equals the optimum.
    """
    assert (master.prices >= master.trade_prices[LOW] - 1e-9).all()
    assert (master.prices <= master.trade_prices[HIGH] + 1e-9).all()
    profits = master.columns[..., -1] - master.columns[..., :-1] @ master.prices
    return np.where(master.in_box, profits, -np.inf).max(1).sum()


def solve_and_check(master, from_scratch=True):
    """Solve the problem, check its primal and dual solutions, and return the number of pivots."""
    pivots = solve(master, from_scratch, 1e-10)
    expected = reference(master)
    assert expected.success
    assert feasible_value(master) == pytest.approx(-expected.fun, **CLOSE)
    assert dual_value(master) == pytest.approx(-expected.fun, **CLOSE)
    return pivots


def generators(family, count):
    return (np.random.default_rng([family, seed]) for seed in range(count))


def test_random_problems_are_solved_and_then_need_no_more_pivots():
    for rng in generators(1, 120):
        master = small_master(rng)
        limit_near_a_plan(rng, master)
        set_trust_region(rng, master)
        solve_and_check(master)
        assert solve(master, False, 1e-10) == 0


def test_degenerate_problems():
    """Columns tie or repeat, one plan meets the limits exactly, and many limits are equalities."""
    degenerate = 0
    for rng in generators(2, 150):
        master = small_master(rng, whole=True)
        for site in range(0, site_count(master), 2):
            add_column(master, site, master.columns[site, master.key_slots[site]])
        use = use_of_a_plan(rng, master)
        limit_totals(rng, master, use * rng.integers(0, 2, len(use)), use)
        set_penalties(master, rng.choice([0, 1, 2, 100]))
        solve_and_check(master)
        degenerate += (master.basic_shares < NEGLIGIBLE).any()
    assert degenerate > 50


def test_identical_sites():
    for rng in generators(3, 40):
        master = small_master(rng, whole=rng.random() < 0.5)
        for array in (master.columns, master.in_box, master.filled_slots, master.key_slots):
            array[: site_count(master)] = array[0]
        limit_near_a_plan(rng, master)
        set_trust_region(rng, master)
        solve_and_check(master)


def test_problems_that_only_trades_make_feasible():
    for rng in generators(4, 60):
        master = small_master(rng, whole=rng.random() < 0.5)
        low = use_of_a_plan(rng, master)
        high, resource = low + 1, rng.integers(len(low))
        # No site uses less than 0 or more than 4 of a resource.
        low[resource] = high[resource] = rng.choice([-1, 4 * site_count(master) + 1])
        limit_totals(rng, master, low, high)
        set_penalties(master, rng.choice([0.5, 1000]))
        assert reference(master, with_trades=False).status == INFEASIBLE
        solve_and_check(master)
        assert solution(master)[1][:, resource].sum() >= 1 - 1e-9


def test_dear_trades_leave_the_solution_of_a_feasible_problem():
    for rng in generators(5, 60):
        master = small_master(rng)
        limit_near_a_plan(rng, master)
        set_penalties(master, 1000)
        solve_and_check(master)
        assert solution(master)[1].max() < NEGLIGIBLE
        expected = reference(master, with_trades=False)
        assert feasible_value(master) == pytest.approx(-expected.fun, **CLOSE)


@pytest.mark.parametrize("whole", [False, True])
@pytest.mark.parametrize("moves_trust_region", [False, True])
def test_solving_again_from_the_last_basis_after_columns_are_added(whole, moves_trust_region):
    later_pivots = 0
    for rng in generators(6, 15):
        master = small_master(rng, whole=whole, most_columns=2)
        limit_near_a_plan(rng, master)
        set_trust_region(rng, master)
        solve_and_check(master)
        for _ in range(4):
            for site in np.flatnonzero(rng.random(site_count(master)) < 0.6):
                add_column(master, site, random_column(rng, len(master.prices), whole))
            if moves_trust_region:
                set_trust_region(rng, master)
            later_pivots += solve_and_check(master, from_scratch=False)
    assert later_pivots > 60


@pytest.mark.parametrize(("sites", "resources"), [(200, 7), (30, 30)])
def test_problems_large_enough_to_invert_the_basis_on_the_way(sites, resources):
    for rng in generators(7, 4):
        master = random_master(rng, sites, resources, whole=rng.random() < 0.5, most_columns=12)
        limit_near_a_plan(rng, master)
        set_penalties(master, 20)
        assert solve_and_check(master) > 64


def test_a_loose_tolerance_leaves_each_owner_within_it_of_its_best_column():
    stopped_short = 0
    for rng in generators(8, 40):
        master = small_master(rng)
        limit_near_a_plan(rng, master)
        set_penalties(master, 100)
        solve(master, True, 0.5)
        profits = master.columns[..., -1] - master.columns[..., :-1] @ master.prices
        key_profits = np.take_along_axis(profits, master.key_slots[:, None], 1)
        assert (profits - key_profits)[master.in_box].max() <= 0.5 + 1e-9
        stopped_short += feasible_value(master) < -reference(master).fun - 1e-6
    assert stopped_short


def test_a_trade_price_far_below_the_tolerance_still_limits_its_dual_price():
    """Money that is left over must end at its floor price, which is tiny, and not at 0."""
    master = empty_master(2, 1, 2)
    add_column(master, 0, [1.0, 1.0])
    limit_totals(np.random.default_rng(0), master, [0.0], [5.0])
    set_penalties(master, 1)
    solve_and_check(master)
    assert master.prices[0] == 0
    master.trade_prices[LOW] = 1e-14
    solve(master, False, 1e-10)
    assert master.prices[0] == 1e-14
