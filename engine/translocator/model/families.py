"""The families of return functions that are given by a formula.

A return function says what one animal gives back for the money spent on it. The *packaging* cost d
returns nothing, and y = spend - d is the money above it. Each family defines its `formula` and
`derivative` in y, and `@family` tells the solver which shape it may assume. Section and equation
numbers are those of Law's paper. docs/inside.md has the recipe for adding a family.
"""

import operator
from dataclasses import dataclass

import numpy as np

from translocator.errors import InputError
from translocator.model.forms import Form, family
from translocator.model.joint_conditions import Rule
from translocator.model.parameters import Numeric
from translocator.model.return_function import (
    Formula,
    declare,
    packaging_cost,
    return_scale,
    threshold_cost,
)

_LARGEST_EXPONENT = 1e6
# budget ^ exponent must stay below 10 to this power, which leaves room to multiply it by a scale, a
# count and a weight without overflow.
_LARGEST_RETURN_DIGITS = 150


@family(Form.FLAT, proportional=True, takes_entry_cost_only=True)
@dataclass(frozen=True, eq=False)
class Step(Formula):
    """A fixed return, once packaging + threshold is paid (§3.a).

    Parameters
    ----------
    packaging : float or array_like
        The cost that returns nothing, d.
    level : float or array_like
        The return, r.
    threshold : float or array_like, default 0
        A further cost before any return, the paper's a or α.

    Examples
    --------
    >>> Step(packaging=0.05, level=1.5, threshold=0.2)([0.2, 0.25])
    array([0. , 1.5])
    """

    name = "step"

    packaging: Numeric = packaging_cost()
    level: Numeric = return_scale("r", "return level")
    threshold: Numeric = threshold_cost()

    @property
    def counts_at_entry(self) -> Numeric:
        return True

    def formula(self, y: Numeric) -> Numeric:
        return np.multiply(self.level, np.ones_like(y))

    def derivative(self, y: Numeric) -> Numeric:
        return 0 * self.formula(y)


@family(Form.STRAIGHT, proportional=True)
@dataclass(frozen=True, eq=False)
class Linear(Formula):
    """A return of slope · (spend - packaging) (§3.b).

    Parameters
    ----------
    packaging : float or array_like
        The cost that returns nothing, d.
    slope : float or array_like
        The return for each unit of money above `packaging`.
    threshold : float or array_like, default 0
        The return is 0 until this much more than `packaging` is spent (§11).

    Examples
    --------
    >>> Linear(packaging=0.25, slope=4)([0.1, 0.5])
    array([0., 1.])
    """

    name = "linear"

    packaging: Numeric = packaging_cost()
    slope: Numeric = return_scale(long_name="return slope", money=-1)
    threshold: Numeric = threshold_cost()

    def formula(self, y: Numeric) -> Numeric:
        return np.multiply(self.slope, y)

    def derivative(self, y: Numeric) -> Numeric:
        return np.multiply(self.slope, np.ones_like(y))


def _refuse_overflow(curve: "Power", sex: str, budget: Numeric) -> None:
    """Raise if the largest budget, to the power of the largest exponent, risks an overflow."""
    exponent, budget = float(np.max(curve.exponent)), np.max(budget)
    if budget > 1 and exponent * np.log10(budget) > _LARGEST_RETURN_DIGITS:
        allowed = f"budget ^ exponent must stay below 1e{_LARGEST_RETURN_DIGITS}"
        message = f"{sex}_exponent = {exponent:.15g} with budget = {budget:.15g} overflows"
        raise InputError(
            f"{message}; {allowed}", key=f"{sex}_exponent", value=exponent, allowed=allowed
        )


@family(
    Form.CONCAVE,
    proportional=True,
    power_law=True,
    unless={
        Form.STRAIGHT: lambda curve: np.equal(curve.exponent, 1),
        Form.CONVEX: lambda curve: np.greater(curve.exponent, 1),
    },
    log_convex_slope=True,
    check_budget=_refuse_overflow,
)
@dataclass(frozen=True, eq=False)
class Power(Formula):
    """A return of scale · (spend - packaging)^exponent (§3.c, and h of §3.d).

    Parameters
    ----------
    packaging : float or array_like
        The cost that returns nothing, d.
    scale : float or array_like
        The return for one unit of money above `packaging`, K.
    exponent : float or array_like
        The paper's s. Returns diminish below 1, and increase above.
    threshold : float or array_like, default 0
        The return is 0 until this much more than `packaging` is spent (§11).

    Examples
    --------
    >>> Power(packaging=0.25, scale=4, exponent=0.5)([0.25, 0.5])
    array([0., 2.])
    """

    name = "power"

    packaging: Numeric = packaging_cost()
    scale: Numeric = return_scale("K")
    exponent: Numeric = declare("return exponent", "s", positive=True, maximum=_LARGEST_EXPONENT)
    threshold: Numeric = threshold_cost()

    def formula(self, y: Numeric) -> Numeric:
        return np.multiply(self.scale, np.power(y, self.exponent))

    def derivative(self, y: Numeric) -> Numeric:
        with np.errstate(divide="ignore"):
            growth = np.power(y, np.subtract(self.exponent, 1.0))
        return np.multiply(self.scale, self.exponent) * growth


@family(
    Form.CONCAVE,
    proportional=True,
    power_law=True,
    unless={Form.FLAT: lambda curve: np.equal(curve.packaging, 0)},
    log_convex_slope=True,
)
@dataclass(frozen=True, eq=False)
class Saturating(Formula):
    """A return of scale · (1 - (packaging / spend)^exponent), the paper's g (§3.d).

    Parameters
    ----------
    packaging : float or array_like
        The cost that returns nothing, d.
    scale : float or array_like
        The return that is approached, K.
    exponent : float or array_like
        How quickly the return approaches `scale`, s.
    threshold : float or array_like, default 0
        The return is 0 until this much more than `packaging` is spent (§11).

    Examples
    --------
    >>> Saturating(packaging=0.1, scale=6, exponent=1)([0.1, 0.2])
    array([0., 3.])
    """

    name = "saturating"

    packaging: Numeric = packaging_cost()
    scale: Numeric = return_scale("K")
    exponent: Numeric = declare("return exponent", "s", positive=True, maximum=_LARGEST_EXPONENT)
    threshold: Numeric = threshold_cost()

    def _decay(self, y: Numeric) -> Numeric:
        """Return the decay, log((spend / packaging)^exponent).

        The curve is scale · (1 - exp(-decay)). With no packaging cost the decay is infinite, and
        the curve is flat at its scale.
        """
        with np.errstate(divide="ignore", invalid="ignore"):
            # fmin turns the NaN of 0 / 0 into infinity.
            ratio = np.fmin(np.divide(y, self.packaging), np.inf)
        return np.multiply(self.exponent, np.log1p(ratio))

    def formula(self, y: Numeric) -> Numeric:
        return np.multiply(self.scale, -np.expm1(-self._decay(y)))

    def derivative(self, y: Numeric) -> Numeric:
        remaining = np.multiply(self.scale, np.exp(-self._decay(y)))
        return np.multiply(self.exponent, remaining) / np.add(y, self.packaging)


@family(Form.CONCAVE, log_convex_slope=True, proportional=True)
@dataclass(frozen=True, eq=False)
class Exponential(Formula):
    """A return of scale · (1 - exp(-rate · (spend - packaging))).

    Parameters
    ----------
    packaging : float or array_like
        The cost that returns nothing, d.
    scale : float or array_like
        The return that is approached.
    rate : float or array_like
        How quickly the return approaches `scale`. Each further 1 / rate of money closes 63% of
        the gap.
    threshold : float or array_like, default 0
        The return is 0 until this much more than `packaging` is spent (§11).

    Examples
    --------
    >>> Exponential(packaging=0.1, scale=6, rate=10)([0.1, 0.2]).round(3)
    array([0.   , 3.793])
    """

    name = "exponential"

    packaging: Numeric = packaging_cost()
    scale: Numeric = return_scale()
    rate: Numeric = declare("return rate", positive=True, money=-1)
    threshold: Numeric = threshold_cost()

    def formula(self, y: Numeric) -> Numeric:
        return np.multiply(self.scale, -np.expm1(-np.multiply(self.rate, y)))

    def derivative(self, y: Numeric) -> Numeric:
        return np.multiply(self.scale, self.rate) * np.exp(-np.multiply(self.rate, y))


@family(Form.LOGISTIC)
@dataclass(frozen=True, eq=False)
class Sigmoid(Formula):
    """A logistic return, lowered so that it is 0 at the packaging cost (6.c.3).

    Parameters
    ----------
    packaging : float or array_like
        The cost that returns nothing, d.
    scale : float or array_like
        The logistic's height, L. The return levels off at scale - offset.
    offset : float or array_like
        How far the logistic is lowered, Z. It must be above 0 and below half of `scale`. A smaller
        offset makes the curve steeper.
    inflection : float or array_like
        The spend at which the curve is steepest, p. It must be above `packaging`.
    threshold : float or array_like, default 0
        The return is 0 until this much more than `packaging` is spent (§11).

    Examples
    --------
    >>> Sigmoid(packaging=0.05, scale=10, offset=0.01, inflection=0.3)([0.05, 0.3])
    array([0.  , 4.99])
    """

    name = "sigmoid"
    rules = (
        Rule("packaging", "inflection", operator.lt, "{high} must be above {low}"),
        Rule(
            "offset",
            "scale",
            lambda offset, scale: offset < scale / 2,
            "{low} must be below half of {high}",
        ),
    )

    packaging: Numeric = packaging_cost()
    scale: Numeric = return_scale("L", positive=True)
    offset: Numeric = declare("return offset", "Z", positive=True)
    inflection: Numeric = declare("inflection spend", "p", positive=True, money=1)
    threshold: Numeric = threshold_cost()

    @property
    def _odds(self) -> Numeric:
        """Return (scale - offset) / offset, the odds at which the logistic starts.

        Before it is lowered, the logistic is scale / (1 + odds · exp(-rate · y)). These odds make
        it equal to `offset` at y = 0.
        """
        return np.subtract(self.scale, self.offset) / self.offset

    @property
    def _rate(self) -> Numeric:
        """Return the logistic's growth rate, which puts its steepest point at `inflection`."""
        return np.log(self._odds) / np.subtract(self.inflection, self.packaging)

    def formula(self, y: Numeric) -> Numeric:
        # This is the logistic less `offset`, rearranged so that nothing cancels near y = 0.
        rise = -np.expm1(-self._rate * y)
        return self._odds * self.offset * rise / (1 + self._odds * np.exp(-self._rate * y))

    def derivative(self, y: Numeric) -> Numeric:
        odds_at_y = self._odds * np.exp(-self._rate * y)
        return self._rate * self.scale * odds_at_y / (1 + odds_at_y) ** 2
