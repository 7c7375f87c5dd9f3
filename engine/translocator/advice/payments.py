"""Money as it can be written down and paid: for a plan that can be carried out, in few digits."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Decimal
from itertools import product
from typing import Self

import numpy as np

from translocator.advice.nearby import Payout, nearby_payout, payout_of
from translocator.advice.spending import least_payout, unspent
from translocator.kernels.layout import ROUNDING
from translocator.model.parameters import Arrays, Floats
from translocator.model.scenario import SEXES, Scenario
from translocator.solver.one_site.any_split import spends

DIGITS = 6
ACCEPTABLE_LOSS = 1e-5
# An amount with no more digits than this was typed by someone, and is kept as it is.
_TYPED_DIGITS = 10


@dataclass(frozen=True)
class Payments:
    """For one solved scenario that has a plan."""

    best: Payout
    # Only if the best plan is a limit.
    nearby: Payout | None
    rounded: Payout
    rounded_unspent: float

    @classmethod
    def of(cls, scenario: Scenario, found: Arrays) -> Self:
        given = Payout({sex: spends(scenario, found, sex) for sex in SEXES}, float(found["value"]))
        best, nearby = least_payout(scenario, given), None
        if not found["attained"]:
            nearby = nearby_payout(scenario, given)
        paid = _rounded(scenario, least_payout(scenario, nearby) if nearby else best)
        left = _in_digits(unspent(scenario, paid), _decimals(float(scenario.funds), DIGITS - 1))
        return cls(best, nearby, paid, left)


def _rounded(scenario: Scenario, payout: Payout) -> Payout:
    """In the fewest digits that stay within the funds, and that cost no animal and no return."""
    exact = payout_of(scenario, payout.spends).value
    ways = (ROUND_HALF_EVEN, ROUND_FLOOR, ROUND_CEILING)
    for digits, *own in product(range(DIGITS, 16), ways, ways):
        amounts = {
            sex: _each(payout.spends[sex], lambda a, d=digits, w=way: written_amount(a, d, w))  # type: ignore[misc]
            for sex, way in zip(SEXES, own, strict=True)
        }
        if sum(each.sum() for each in amounts.values()) > scenario.funds * (1 + 4 * ROUNDING):
            continue
        paid = payout_of(scenario, amounts)
        all_count = all(paid.counts(scenario, sex).all() for sex in SEXES)
        if all_count and paid.value >= exact * (1 - ACCEPTABLE_LOSS):
            return paid
    return payout


def _each(amounts: Floats, change: Callable[[float], float]) -> Floats:
    distinct, places = np.unique(amounts, return_inverse=True)
    return np.array([change(amount) for amount in distinct.tolist()], float)[places]


def written_amount(amount: float, digits: int, rounding: str) -> float:
    """To so many digits, unless it looks typed."""
    typed = float(f"{amount:.{_TYPED_DIGITS}g}")
    if abs(typed - amount) <= 1e-14 * amount:
        return typed
    return _in_digits(amount, _decimals(amount, digits), rounding)


def _decimals(amount: float, digits: int) -> int:
    """For that many significant digits, and at least to the cent."""
    return max(digits - 1 - math.floor(math.log10(amount)), 2) if amount > 0 else 2


def _in_digits(amount: float, decimals: int, rounding: str = ROUND_HALF_EVEN) -> float:
    return float(Decimal(amount).scaleb(decimals).to_integral_value(rounding).scaleb(-decimals))
