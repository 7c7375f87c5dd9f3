"""A plan that can be carried out, close to a limiting strategy.

A limiting strategy has a return that plans approach and none reaches. Usually it leaves some
animals *at the edge*: with exactly their packaging cost, where they need a little more to count.
"""

import numpy as np

from translocator.kernels.layout import ROUNDING
from translocator.model.parameters import Floats, Mask
from translocator.model.scenario import SEXES, Scenario
from translocator.solver.payable_money import Payment

_ACCEPTABLE_LOSS = 0.005
# The round shares of the funds that may be moved, the largest first.
_STEPS = 10.0 ** -np.arange(2, 12)


def at_edge(scenario: Scenario, sex: str, amounts: Floats) -> Mask:
    """Return which animals of a sex get only their packaging, which is not enough to count."""
    curve = scenario.curves[sex]
    surplus = (amounts - curve.entry_cost) * len(amounts)
    edge: Mask = (surplus <= ROUNDING * scenario.funds) & ~np.bool_(curve.counts_at_entry)
    return edge


def counts(scenario: Scenario, sex: str, amounts: Floats) -> Mask:
    """Return which animals of a sex get enough to count."""
    return _reach_entry_cost(scenario, sex, amounts) & ~at_edge(scenario, sex, amounts)


def payment_of(scenario: Scenario, spends: dict[str, Floats]) -> Payment:
    """Return the cost and the return of giving each animal of each sex its amount."""
    n, k = (np.count_nonzero(_reach_entry_cost(scenario, sex, spends[sex])) for sex in SEXES)
    weight = scenario.weight(n, k)
    value = weight * scenario.male(spends["male"]).sum() + scenario.female(spends["female"]).sum()
    return Payment(spends, sum(float(spends[sex].sum()) for sex in SEXES), float(value))


def nearby_payment(scenario: Scenario, limit: Payment) -> Payment:
    """Return the limit's money with a round share moved, the largest that loses under 0.5%.

    The money goes to the animals at the edge. If there are none, this is a limit of Model 3,
    where a little more money for one sex would change its count.
    """
    edge = {sex: at_edge(scenario, sex, limit.spends[sex]) for sex in SEXES}
    if not any(is_at_edge.any() for is_at_edge in edge.values()):
        return _short_of_a_switch(scenario, limit)
    spare = {
        sex: np.maximum(limit.spends[sex] - scenario.curves[sex].entry_cost, 0) for sex in SEXES
    }
    pool = max(float(scenario.funds) - limit.cost, 0) + sum(spare[sex].sum() for sex in SEXES)
    takers = sum(is_at_edge.sum() for is_at_edge in edge.values())
    for step in _STEPS:
        moved = min(step * float(scenario.funds), pool / 2)
        change = {sex: moved * (edge[sex] / takers - spare[sex] / pool) for sex in SEXES}
        nearby = payment_of(scenario, {sex: limit.spends[sex] + change[sex] for sex in SEXES})
        if nearby.value >= limit.value * (1 - _ACCEPTABLE_LOSS):
            break
    return nearby


def _reach_entry_cost(scenario: Scenario, sex: str, amounts: Floats) -> Mask:
    return np.asarray(amounts >= scenario.curves[sex].entry_cost * (1 - ROUNDING))


def _short_of_a_switch(scenario: Scenario, limit: Payment) -> Payment:
    """Move a little money between the sexes, in whichever direction keeps nearly all the return."""
    for step in _STEPS[1:]:
        moved = step * float(scenario.funds)
        for to_males in (-moved, moved):
            shares = zip(limit.spends.items(), (to_males, -to_males), strict=True)
            spends = {sex: spend + extra / max(len(spend), 1) for (sex, spend), extra in shares}
            nearby = payment_of(scenario, spends)
            if limit.value * (1 - _ACCEPTABLE_LOSS) <= nearby.value <= limit.value:
                return nearby
    return nearby
