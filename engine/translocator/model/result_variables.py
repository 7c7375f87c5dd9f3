"""Result variables: their types, their meanings, and what a cell with no result holds.

A *cell* is one scenario of a map. Its *strategy* is the pair (n, k) of males and females moved.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Any

import numpy as np

from translocator.errors import InputError, not_allowed, unknown_name
from translocator.kernels import layout
from translocator.model.parameters import PLAN


class Regime(IntEnum):
    """The kind of answer that a cell holds.

    The last three have no plan. An `infeasible` cell cannot meet its minimum counts, an `invalid`
    one has parameters that do not go together, and a `pending` one has not been solved yet.
    """

    nothing = layout.NOTHING
    females_only = layout.FEMALES_ONLY
    mixed = layout.MIXED
    males_only = layout.MALES_ONLY
    infeasible = layout.INFEASIBLE
    invalid = layout.INVALID
    pending = layout.PENDING

    @classmethod
    def of_counts(cls, n: float, k: float) -> "Regime":
        """Return the regime of a plan that moves n males and k females."""
        if n > 0:
            return cls.mixed if k > 0 else cls.males_only
        return cls.females_only if k > 0 else cls.nothing


@dataclass(frozen=True)
class Variable:
    """The declaration of one result variable."""

    dtype: type[np.generic]
    # The value in a cell that has no result.
    missing: float | int | bool
    # The variable's xarray attributes, such as its long name.
    attrs: dict[str, Any]
    # The variable's dimensions within one cell. They come after the dimensions of the cells.
    inner: tuple[str, ...] = ()

    def along(self, *inner: str) -> "Variable":
        """Return a copy that has these dimensions within each cell."""
        return replace(self, inner=inner)


def real_variable(long_name: str) -> Variable:
    """Declare a float variable that is NaN where there is no result."""
    return Variable(np.float64, np.nan, {"long_name": long_name})


# These attributes name the regimes' codes, as the CF conventions for netCDF files prescribe.
_REGIME_ATTRS = {
    "long_name": "regime",
    "flag_values": [regime.value for regime in Regime],
    "flag_meanings": " ".join(regime.name for regime in Regime),
}

VARIABLES = {
    "value": real_variable("optimal return"),
    "male_share": Variable(np.float64, np.nan, PLAN["male_share"].attrs),
    "n_males": Variable(np.int32, -1, PLAN["n_males"].attrs),
    "n_females": Variable(np.int32, -1, PLAN["n_females"].attrs),
    "attained": Variable(np.bool_, False, {"long_name": "the return is reached, not a limit"}),
    "regime": Variable(np.int8, layout.PENDING, _REGIME_ATTRS),
    "error_bound": real_variable("most by which the true optimum can exceed the return"),
    "margin": real_variable("lead over the next best strategy"),
    "regret_model2": real_variable("return lost in Model 1 by following Model 2's plan"),
    "regret_model3": real_variable("return lost in Model 1 by following Model 3's plan"),
}
# Every solve gives the STANDARD variables. The EXTRAS are computed only on request.
STANDARD = ("value", "male_share", "n_males", "n_females", "attained", "regime")
EXTRAS = ("margin", "regret_model2", "regret_model3")


def variable_names(key: str, names: object, allowed: Iterable[str]) -> tuple[str, ...]:
    """Return the names that a user listed under `key`, in the order of `allowed`.

    A single name may stand for a list of one. A name that is not allowed raises an error.
    """
    if isinstance(names, str):
        names = [names]
    if not isinstance(names, Iterable):
        raise not_allowed(key, names, f"a list of some of {', '.join(allowed)}")
    listed, known = list(names), list(allowed)
    for name in listed:
        if name not in known:
            raise unknown_name(f"variable in {key}", name, known, key)
    return tuple(name for name in known if name in listed)


def require_drawable(variable: object, stored: Iterable[str]) -> None:
    """Raise unless `variable` can be plotted from a map that has the `stored` variables.

    Every plot needs `regime`, and a plot of "strategy" needs both counts. `attained` is never
    plotted.
    """
    available = [name for name in stored if name != "attained"]
    drawable = ["strategy", *available] if {"n_males", "n_females"} <= set(available) else available
    if variable in drawable and "regime" in available:
        return
    if variable not in ("strategy", *VARIABLES) or variable == "attained":
        raise unknown_name("variable to plot", variable, drawable, "variable")
    needed = "n_males, n_females" if variable == "strategy" else variable
    raise InputError(
        f"this plot needs {needed} and regime; for one site, ask for them with keep or extras, "
        f"or else choose a variable from: {', '.join(drawable)}",
        key="variable",
        value=variable,
        allowed=tuple(drawable),
    )
