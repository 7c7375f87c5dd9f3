"""A plan that can be carried out, close to a limiting strategy."""

from dataclasses import dataclass

import numpy as np

from translocator.kernels.layout import ROUNDING
from translocator.model.parameters import Floats, Mask
from translocator.model.scenario import SEXES, Scenario

_ACCEPTABLE_LOSS = 0.005
_STEPS = 10.0 ** -np.arange(2, 12)


@dataclass(frozen=True)
class Payout:
    """What each animal of one scenario gets."""

    spends: dict[str, Floats]
    value: float

    def at_edge(self, scenario: Scenario, sex: str) -> Mask:
        """Which animals of a sex get only their packaging, which is not enough to count."""
        curve = scenario.curves[sex]
        surplus = (self.spends[sex] - curve.entry_cost) * len(self.spends[sex])
        edge: Mask = (surplus <= ROUNDING * scenario.funds) & ~np.bool_(curve.counts_at_entry)
        return edge

    def counts(self, scenario: Scenario, sex: str) -> Mask:
        """Which animals of a sex get enough to count."""
        is_paid = self.spends[sex] >= scenario.curves[sex].entry_cost * (1 - ROUNDING)
        counting: Mask = is_paid & ~self.at_edge(scenario, sex)
        return counting


def nearby_payout(scenario: Scenario, limit: Payout) -> Payout:
    """Move the largest round share of the funds that loses under half a percent.

    The money goes to the animals at the edge of their packaging. If there are none, this is a
    limit of Model 3, where a little more money for one sex would change its count.
    """
    edge = {sex: limit.at_edge(scenario, sex) for sex in SEXES}
    if not any(marked.any() for marked in edge.values()):
        return _short_of_a_switch(scenario, limit)
    spare = {
        sex: np.maximum(limit.spends[sex] - scenario.curves[sex].entry_cost, 0) for sex in SEXES
    }
    unspent = max(float(scenario.funds) - sum(spend.sum() for spend in limit.spends.values()), 0)
    pool = unspent + sum(money.sum() for money in spare.values())
    takers = sum(marked.sum() for marked in edge.values())
    for step in _STEPS:
        moved = min(step * float(scenario.funds), pool / 2)
        change = {sex: moved * (edge[sex] / takers - spare[sex] / pool) for sex in SEXES}
        nearby = payout_of(scenario, {sex: limit.spends[sex] + change[sex] for sex in SEXES})
        if nearby.value >= limit.value * (1 - _ACCEPTABLE_LOSS):
            break
    return nearby


def _short_of_a_switch(scenario: Scenario, limit: Payout) -> Payout:
    for step in _STEPS[1:]:
        moved = step * float(scenario.funds)
        for to_males in (-moved, moved):
            shares = zip(limit.spends.items(), (to_males, -to_males), strict=True)
            spends = {sex: spend + extra / max(len(spend), 1) for (sex, spend), extra in shares}
            nearby = payout_of(scenario, spends)
            if limit.value * (1 - _ACCEPTABLE_LOSS) <= nearby.value <= limit.value:
                return nearby
    return nearby


def payout_of(scenario: Scenario, spends: dict[str, Floats]) -> Payout:
    n, k = (
        np.count_nonzero(spends[sex] >= scenario.curves[sex].entry_cost * (1 - ROUNDING))
        for sex in SEXES
    )
    weight = scenario.weight(n, k)
    value = weight * scenario.male(spends["male"]).sum() + scenario.female(spends["female"]).sum()
    return Payout(spends, float(value))
