"""A programme in every draw of its uncertain inputs, and what one plan earns and costs in each.

A *plan* fixes, for each site and kind, a count and a *surplus*: each animal's money above its entry
cost. So its animals count in every draw, and it is the cost that varies. The plan must fit the
funds with every cost at its mean. A *group* is the animals of one kind at one site.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from translocator.errors import InputError
from translocator.kernels.layout import ROUNDING
from translocator.kernels.programme_decisions.weighted_pricing import Populations
from translocator.model.parameters import Floats, Mask, Numeric
from translocator.model.programme import SITE_LIMITS, Programme, availability_key
from translocator.model.result_variables import Regime
from translocator.model.return_function import ReturnFunction
from translocator.solver.programme_decisions.drawn_curves import (
    DrawnCurve,
    Indices,
    by_site_and_draw,
)

# An animal that counts only above its entry cost gets at least this share of the funds above it.
_TOKEN = 20 * ROUNDING


class Plan(NamedTuple):
    """The count and the surplus of each group, by site and kind."""

    moved: Floats
    surplus: Floats


@dataclass(frozen=True, eq=False)
class _BudgetedCost(ReturnFunction):
    """A curve's place in a programme that is only costed. Its fields are arrays over the sites."""

    mean_entry_cost: Floats
    always_counts_at_entry: Mask

    @property
    def entry_cost(self) -> Numeric:
        return self.mean_entry_cost

    @property
    def counts_at_entry(self) -> Numeric:
        return self.always_counts_at_entry

    def above_entry(self, surplus: Numeric) -> Numeric:
        raise TypeError("a budgeted programme has no returns; they differ by draw")


def _mean(values: Any) -> Any:
    """Return the mean over the first axis, which is exact where nothing varies."""
    values = np.asarray(values, float)
    return values[0] + (values - values[0]).mean(0)


def _limits(programme: Programme) -> Iterator[tuple[str, Any]]:
    """Yield the name and the value of the budget, and of every limit."""
    yield "budget", programme.budget
    yield from programme.overall.items()
    for kind, available in zip(programme.kinds, programme.available, strict=True):
        yield availability_key(kind), available
    yield from ((availability_key(donor.name), donor.available) for donor in programme.donors)
    yield from ((name, programme.at_site[name]) for name in (*SITE_LIMITS, "min_founders"))


def require_certain_limits(programmes: Sequence[Programme]) -> None:
    """Raise an `InputError` if the budget or some limit differs among a programme's draws."""
    for limits in zip(*map(_limits, programmes), strict=True):
        name, values = limits[0][0], np.array([value for _, value in limits], float)
        differs = ((values != values[0]) & ~(np.isnan(values) & np.isnan(values[0]))).any(0)
        if differs.any():
            where = f" at {programmes[0].sites[differs.argmax()]}" if differs.ndim else ""
            raise InputError(
                f"{name}{where} is uncertain, but one plan needs a known budget and known limits; "
                "make it an axis, with a list of values, to get a plan for each",
                key=name,
                allowed="a number or an axis",
            )


class DrawnProgramme:
    """The draws of one programme, which agree in their budget and their limits."""

    def __init__(self, programmes: Sequence[Programme]) -> None:
        first, sites = programmes[0], len(programmes[0].sites)
        self.programmes, self.is_male = programmes, first.is_male
        priority, phi, mu, site_costs = (
            by_site_and_draw([programme.at_site[name] for programme in programmes], sites)
            for name in ("priority", "phi", "mu", "site_cost")
        )
        is_model1 = np.array([programme.model == 1 for programme in programmes], float)
        self.populations = Populations(priority, phi, mu, is_model1)
        by_kind = list(zip(*(programme.curves for programme in programmes), strict=True))
        self.curves = [DrawnCurve(curves, sites) for curves in by_kind]
        self.has_steps = np.array([curve.has_steps for curve in self.curves])
        # These three are by draw first.
        self._least_costs = np.array([programme.least_costs for programme in programmes])
        self._site_costs = site_costs.T
        self._funds = np.array([programme.funds for programme in programmes])
        entry_costs = _mean([programme.entry_costs for programme in programmes])
        counts_at_entry = np.column_stack(
            [by_site_and_draw([c.counts_at_entry for c in each], sites).all(1) for each in by_kind]
        )
        # The programme with every cost at its mean, whose limits and funds a plan must keep.
        self.budgeted = replace(
            first,
            curves=list(map(_BudgetedCost, entry_costs.T, counts_at_entry.T)),
            at_site={
                **first.at_site,
                "site_cost": _mean(self._site_costs),
                "transport": 0 * mu[:, 0],
            },
            extra_transport=_mean([programme.transport for programme in programmes]),
            fixed_cost=float(_mean([programme.fixed_cost for programme in programmes])),
        )
        self.least_surplus = np.where(counts_at_entry, 0.0, _TOKEN * self.budgeted.funds or 1.0)

    @property
    def has_certain_costs(self) -> bool:
        """Whether every plan costs the same in all draws."""
        costs = self._least_costs, self._site_costs, self._funds
        return all((values == values[0]).all() for values in costs)

    def gain_weights(self, sites: Indices, counts: Floats) -> Floats:
        """Return what a site earns for each unit of one animal's gain, by row, kind and draw.

        Each row is one of the `sites`, with its `counts` of each kind.
        """
        priority, phi, mu, is_model1 = self.populations
        n, k = (counts[:, of_sex].sum(1, keepdims=True) for of_sex in (self.is_male, ~self.is_male))
        ratio = (phi[sites] + is_model1 * k) / (mu[sites] + is_model1 * np.maximum(n, 1))
        weights: Floats = counts[:, :, None] * priority[sites, None]
        weights[:, self.is_male] *= ratio[:, None]
        return weights

    def _reach(self, sites: Indices, surplus: Floats) -> Floats:
        """Return the surplus with an allowance, so that rounding never makes it miss a step."""
        spend = self.budgeted.entry_costs[sites] + surplus
        return np.asarray(surplus + ROUNDING * spend * self.has_steps)

    def gains(self, sites: Indices, surplus: Floats) -> Floats:
        """Return one animal's gain by row, kind and draw, with rows as in `gain_weights`."""
        by_kind = zip(self.curves, self._reach(sites, surplus).T, strict=True)
        return np.stack([curve.gains(sites, amounts) for curve, amounts in by_kind], axis=1)

    def site_returns(self, plan: Plan) -> Floats:
        """Return what a plan earns by site and draw."""
        sites, returns = np.flatnonzero(plan.moved.any(1)), np.zeros(self.populations.phi.shape)
        weights = self.gain_weights(sites, plan.moved[sites])
        returns[sites] = (weights * self.gains(sites, plan.surplus[sites])).sum(1)
        return returns

    def regime_of(self, plan: Plan) -> Any:
        """Return the code for which sexes a plan moves."""
        counts = plan.moved.sum(0)
        return Regime.of_counts(counts[self.is_male].sum(), counts[~self.is_male].sum())

    def cost(self, plan: Plan) -> float:
        """Return what a plan costs, with every cost at its mean."""
        spend = self.budgeted.entry_costs + plan.surplus
        return float(self.budgeted.site_costs(plan.moved, spend).sum())

    def overruns(self, plan: Plan) -> Floats:
        """Return by how much a plan exceeds the budget in each draw, or 0 where it does not."""
        costs = ((self._least_costs + plan.surplus) * plan.moved).sum((1, 2))
        costs += self._site_costs[:, plan.moved.any(1)].sum(1)
        return np.where(costs > self._funds * (1 + 4 * ROUNDING), costs - self._funds, 0.0)

    def within_funds(self, plan: Plan) -> Plan | None:
        """Return the plan with enough for every animal to count, and no more than the funds allow.

        Any excess comes in proportion from the groups whose curves have no steps. The result is
        None if they cannot cover it.
        """
        is_moved, funds = plan.moved > 0, self.budgeted.funds
        plan = Plan(plan.moved, np.maximum(plan.surplus, self.least_surplus) * is_moved)
        spare = (plan.surplus - self.least_surplus) * is_moved * ~self.has_steps
        if (excess := self.cost(plan) - funds) > 0 and spare.any():
            share = min(excess / (plan.moved * spare).sum(), 1)
            surplus = np.maximum(plan.surplus - share * spare, self.least_surplus * is_moved)
            plan = Plan(plan.moved, surplus)
        return plan if self.cost(plan) <= funds * (1 + ROUNDING) else None

    def without_idle_money(self, plan: Plan) -> Plan:
        """Return the plan less any surplus that lies on a level part of every draw's table.

        A surplus that reaches a step only by the allowance for rounding becomes that step's own.
        """
        surplus, reach = plan.surplus.copy(), self._reach(np.arange(len(plan.moved)), plan.surplus)
        for site, kind in np.argwhere(plan.moved):
            curve, least = self.curves[kind], self.least_surplus[site, kind]
            corners = curve.corners_within(site, least, reach[site, kind])
            amounts = np.r_[least, corners, reach[site, kind]]
            gains = curve.gains(np.full(len(amounts), site), amounts)
            if (earns_as_much := (gains[:-1] >= gains[-1]).all(1)).any():
                surplus[site, kind] = amounts[earns_as_much.argmax()]
        return Plan(plan.moved, surplus)
