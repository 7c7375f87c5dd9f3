"""The money of one site's optimum: the least that earns its return, and that as it can be paid."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np

from translocator.kernels.layout import ROUNDING, SCALE, TIE
from translocator.model.forms import TABLED, Form, has_form
from translocator.model.parameters import Arrays, Floats
from translocator.model.return_function import ReturnFunction
from translocator.model.scenario import SEXES, Scenario
from translocator.solver.one_site.any_split import spends
from translocator.solver.one_site.nearby_plan import counts, nearby_payment, payment_of
from translocator.solver.payable_money import BRIEF_DIGITS, Payment, shortest_payment, written_pairs
from translocator.wording import amount

# A saving smaller than this share is the curve's rounding, and not a flat part of it.
_WORTH_SAVING = 1e-3
_HALVINGS = 40


@dataclass(frozen=True)
class Payouts:
    """Three ways to pay for the optimum of one scenario that has a plan."""

    # The least money that earns the best return.
    best: Payment
    # If the best plan is only a limit, one close to it that can be carried out.
    nearby: Payment | None
    # The amounts to write down.
    paid: Payment

    @classmethod
    def of(cls, scenario: Scenario, optimum: Arrays) -> Self:
        """Work them out from the solver's result for the scenario."""
        amounts = {sex: spends(scenario, optimum, sex) for sex in SEXES}
        solved = _payment(amounts, float(optimum["value"]))
        best = least_payment(scenario, solved)
        nearby = None if optimum["attained"] else nearby_payment(scenario, solved)
        to_pay = least_payment(scenario, nearby) if nearby else best
        exact = payment_of(scenario, to_pay.spends)
        paid = shortest_payment(exact, float(scenario.funds), partial(_roundings, scenario, exact))
        return cls(best, nearby, to_pay if paid is exact else paid)


def brief_payment(scenario: Scenario, payouts: Payouts) -> Payment:
    """Return the amounts to say in a sentence, which are often shorter than the paid ones.

    The return that they earn must also read the same as the exact one, when both are printed.
    """
    to_pay = least_payment(scenario, payouts.nearby) if payouts.nearby else payouts.best
    exact = payment_of(scenario, to_pay.spends)

    def roundings(digits: int) -> Iterator[Payment]:
        for rounded in _roundings(scenario, exact, digits, decimals=0):
            if amount(rounded.value) == amount(exact.value):
                yield rounded

    brief = shortest_payment(exact, float(scenario.funds), roundings, BRIEF_DIGITS)
    return to_pay if brief is exact else brief


def least_payment(scenario: Scenario, payment: Payment) -> Payment:
    """Return a payment with the same return, less the money that falls on a curve's flat part."""
    n, k = (len(payment.spends[sex]) for sex in SEXES)
    weights = {"male": float(scenario.weight(n, k)), "female": 1.0}
    least = {
        sex: _least_spends(scenario.curves[sex], amounts, weights[sex], float(scenario.funds))
        for sex, amounts in payment.spends.items()
    }
    return _payment(least, payment.value)


def _payment(amounts: dict[str, Floats], value: float) -> Payment:
    return Payment(amounts, sum(float(amounts[sex].sum()) for sex in SEXES), value)


def _roundings(
    scenario: Scenario, exact: Payment, digits: int, decimals: int = 2
) -> Iterator[Payment]:
    """Yield each way to round the two sexes' amounts in which every animal still counts."""
    for pair in written_pairs(exact.spends["male"], exact.spends["female"], digits, decimals):
        amounts = dict(zip(SEXES, pair, strict=True))
        if all(counts(scenario, sex, amounts[sex]).all() for sex in SEXES):
            yield payment_of(scenario, amounts)


def _least_spends(curve: ReturnFunction, amounts: Floats, weight: float, funds: float) -> Floats:
    """Return the least amounts on which animals of one sex earn what they do on `amounts`."""
    if not len(amounts):
        return amounts
    if weight * curve.kernel_rows()[SCALE] == 0 or has_form(curve, {Form.FLAT}):
        # Where any amount above packaging will do, none is the least, and a token is given.
        token = max(_WORTH_SAVING * float(curve.entry_cost), 1e-9 * funds)
        least: Floats = np.minimum(amounts, curve.entry_cost + token)
        return np.full_like(amounts, curve.entry_cost) if curve.counts_at_entry else least
    if not has_form(curve, TABLED):
        return _where_it_levels_off(curve, amounts, funds)
    rows, values = curve.kernel_table()
    # This is the solver's allowance for rounding, by which a sex may fall short of a row.
    reached = amounts + ROUNDING * funds / max(len(amounts), 1)
    row = np.maximum(np.searchsorted(rows, reached, side="right") - 1, 0)
    is_flat = curve.has_steps | (np.append(values[1:], values[-1]) == values)[row]
    return np.where(is_flat, rows[np.searchsorted(values, values[row])], amounts)


def _where_it_levels_off(curve: ReturnFunction, amounts: Floats, funds: float) -> Floats:
    """Return the least amounts at which a formula's returns tie with those at `amounts`."""
    distinct, which = np.unique(amounts, return_inverse=True)
    surplus = np.maximum(distinct - curve.entry_cost, 0)
    wanted = curve.above_entry(surplus) * (1 - TIE / 2)
    is_level = (curve.above_entry(surplus * (1 - _WORTH_SAVING)) >= wanted) & (wanted > 0)
    if not is_level.any():
        return amounts
    # Bisect on a log scale, since the curve may level off at a sliver of the surplus.
    short, enough = np.minimum(surplus, 4 * ROUNDING * funds), surplus
    for _ in range(_HALVINGS):
        middle = np.sqrt(short * enough)
        earns = curve.above_entry(middle) >= wanted
        short, enough = np.where(earns, short, middle), np.where(earns, middle, enough)
    least: Floats = np.where(is_level, curve.entry_cost + enough, distinct)[which]
    return least
