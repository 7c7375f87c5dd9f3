"""The one rule for money that is written down and paid.

An exact optimum gives amounts with sixteen digits. Rounding them carelessly can overspend the
funds, or leave an animal a fraction short of its entry cost, so that it returns nothing. So each
kind of plan offers ways to round itself, and the rule here takes the first that is safe. A plan
that is given as a share of the funds has that share rounded here too.

The *funds* are the budget less the fixed cost. ROUNDING is the relative error that is allowed for
floating-point arithmetic.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Decimal
from itertools import product
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from translocator.kernels.layout import ROUNDING
from translocator.model.parameters import Floats

# The fewest significant digits in which money is written.
DIGITS = 6
# An amount in a sentence may have this few, and needs no cents.
BRIEF_DIGITS = 5
# The share of the return that rounding may cost.
ACCEPTABLE_LOSS = 1e-5
# More may be lost in rounding a share that was chosen on a sample of draws, since its last digits
# fit only that sample.
ACCEPTABLE_SAMPLE_LOSS = 0.002
# An amount with no more digits than this was typed by someone, and is kept as it is.
_TYPED_DIGITS = 10
# An amount is rounded to the nearest if that is safe, or else down, or else up.
ROUNDING_MODES = (ROUND_HALF_EVEN, ROUND_FLOOR, ROUND_CEILING)

_Offer = TypeVar("_Offer")


@dataclass(frozen=True)
class Payment:
    """A plan's money: what each animal gets, what that costs in all, and what it returns."""

    # For one site, each sex's amounts by animal. For a programme, an amount by site and kind.
    spends: Any
    cost: float
    value: float


def shortest_payment(
    exact: Payment,
    funds: float,
    roundings: Callable[[int], Iterable[Payment]],
    fewest: int = DIGITS,
) -> Payment:
    """Return the payment of fewest digits that stays within the funds and keeps the return.

    `roundings` is given a number of digits, from `fewest` up, and yields the ways to round `exact`
    to so many, the preferred first. If none is ever safe, `exact` itself is returned.
    """

    def are_safe(_: list[int], offers: list[Payment]) -> list[bool]:
        return [
            offer.value >= exact.value * (1 - ACCEPTABLE_LOSS)
            and is_within_funds(offer.cost, funds)
            for offer in offers
        ]

    return first_safe_roundings([roundings], are_safe, fewest).get(0, exact)


def first_safe_roundings(
    roundings: Sequence[Callable[[int], Iterable[_Offer]]],
    are_safe: Callable[[list[int], list[_Offer]], Iterable[bool]],
    fewest: int = DIGITS,
) -> dict[int, _Offer]:
    """Return the safe rounding of fewest digits for each of many plans, by the plan's position.

    Each plan has its `roundings`, as in `shortest_payment`. `are_safe` is given the positions of
    some plans and one rounding of each, so that it can judge them all at once. A plan with no safe
    rounding is left out.
    """

    def offers_of(plan: int) -> Iterator[_Offer]:
        # With 11 to 14 digits, an amount could be short by the very most that ROUNDING forgives.
        for digits in (*range(fewest, _TYPED_DIGITS + 1), 15):
            yield from roundings[plan](digits)

    waiting, safe = {plan: offers_of(plan) for plan in range(len(roundings))}, {}
    while offers := {p: o for p, rest in waiting.items() if (o := next(rest, None)) is not None}:
        verdicts = zip(offers, are_safe(list(offers), list(offers.values())), strict=True)
        safe.update({plan: offers[plan] for plan, is_safe in verdicts if is_safe})
        waiting = {plan: waiting[plan] for plan in offers if plan not in safe}
    return safe


def written_pairs(
    first: Floats, second: Floats, digits: int, decimals: int = 2
) -> Iterator[tuple[Floats, Floats]]:
    """Yield the ways to round two groups' amounts: each group to the nearest, down or up.

    `digits` and `decimals` are as in `written_amount`.
    """
    return product(
        _ways_to_write(first, digits, decimals), _ways_to_write(second, digits, decimals)
    )


def _ways_to_write(amounts: Floats, digits: int, decimals: int) -> list[Floats]:
    """Return the amounts rounded to the nearest, down and up, with no repeats."""
    distinct, which = np.unique(amounts, return_inverse=True)
    ways = dict.fromkeys(
        tuple(written_amount(amount, digits, mode, decimals) for amount in distinct.tolist())
        for mode in ROUNDING_MODES
    )
    return [np.array(written, float)[which] for written in ways]


def is_same_return(rounded: Floats, exact: Floats) -> bool:
    """Return whether rounded money earns what the exact money does, in each of many draws."""
    return bool((np.abs(rounded - exact) <= ACCEPTABLE_LOSS * exact).all())


def shortest_share(
    exact: float,
    score: float,
    typical_return: float,
    scores: Callable[[list[float]], Floats],
    loss: float = ACCEPTABLE_SAMPLE_LOSS,
) -> float:
    """Return what `shortest_shares` does for one plan, of which `scores` scores a list of shares.

    Rounding may take the share `loss` of a typical return off the plan's `score`.
    """
    least = np.array([score - loss * typical_return])
    shares = shortest_shares(np.array([exact]), least, lambda _, x: scores(x[0].tolist())[None])
    return float(shares[0])


def shortest_shares(
    exact: Floats, least_scores: Floats, scores: Callable[[NDArray[np.intp], Floats], Floats]
) -> Floats:
    """Return each plan's share in the fewest decimals, from 3 to 11, that earn its least score.

    `scores` is given the positions of some plans and a row of shares for each, and scores those
    shares. A best share often only just pays one sex, and rounding it the wrong way loses that sex.
    So both ways are scored, and the nearer is taken unless the other scores more. If no rounding is
    good enough, a plan keeps its `exact` share.
    """
    shares, plans = np.array(exact, np.float64), np.arange(len(exact))
    for unit in (10.0**decimals for decimals in range(3, 12)):
        scaled = shares[plans] * unit
        down, up = np.floor(scaled) / unit, np.ceil(scaled) / unit
        sides = np.where(scaled % 1 > 0.5, (up, down), (down, up))
        scored = scores(plans, sides.T)
        is_good = scored.max(1) >= least_scores[plans]
        shares[plans[is_good]] = np.choose(scored.argmax(1), sides)[is_good]
        if not len(plans := plans[~is_good]):
            break
    return shares


def is_within_funds(cost: float, funds: float) -> bool:
    """Return whether the funds cover a cost, allowing for the rounding of its sum."""
    return cost <= funds * (1 + 4 * ROUNDING)


def left_over(cost: float, funds: float) -> float:
    """Return what a cost leaves of the funds, or 0 if that is only the rounding of its sum."""
    return funds - cost if funds - cost > 4 * ROUNDING * funds else 0.0


def written_left_over(cost: float, funds: float, digits: int = DIGITS - 1) -> float:
    """Return `left_over`, to as many decimals as the funds have when written in `digits`."""
    return _with_decimals(left_over(cost, funds), _decimals(funds, digits))


def written_amount(
    amount: float, digits: int, rounding: str = ROUND_HALF_EVEN, decimals: int = 2
) -> float:
    """Round an amount to `digits` significant digits, but keep at least `decimals` decimals.

    An amount that is short enough to have been typed, such as an entry cost, keeps all its digits.
    `rounding` is one of the modes of the `decimal` module.
    """
    typed = float(f"{amount:.{_TYPED_DIGITS}g}")
    if abs(typed - amount) <= 1e-14 * amount:
        return typed
    return _with_decimals(amount, _decimals(amount, digits, decimals), rounding)


def in_few_digits(number: float) -> float:
    """Round a number that is reported and not paid, such as a return, for a table.

    It keeps DIGITS significant digits, or two decimals if it is 10,000 or more in size.
    """
    return round(number, 2) if abs(number) >= 1e4 else float(f"{number:.{DIGITS}g}")


def _decimals(amount: float, digits: int, fewest: int = 2) -> int:
    """Return how many decimals give an amount so many significant digits, and at least `fewest`."""
    return max(digits - 1 - math.floor(math.log10(amount)), fewest) if amount > 0 else fewest


def _with_decimals(amount: float, decimals: int, rounding: str = ROUND_HALF_EVEN) -> float:
    """Round an amount to `decimals` places, in one of the modes of the `decimal` module."""
    return float(Decimal(amount).scaleb(decimals).to_integral_value(rounding).scaleb(-decimals))
