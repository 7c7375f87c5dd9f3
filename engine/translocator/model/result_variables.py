"""Result variables: their types, meanings, and what a cell with no result holds."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Any

import numpy as np

from translocator.errors import InputError, not_allowed, unknown_name
from translocator.kernels import layout
from translocator.model.parameters import PLAN


class Regime(IntEnum):
    """The kind of answer a cell holds. From `infeasible` on, it holds no plan."""

    nothing = layout.NOTHING
    females_only = layout.FEMALES_ONLY
    mixed = layout.MIXED
    males_only = layout.MALES_ONLY
    infeasible = layout.INFEASIBLE
    invalid = layout.INVALID
    pending = layout.PENDING

    @classmethod
    def of_counts(cls, n: float, k: float) -> "Regime":
        if n > 0:
            return cls.mixed if k > 0 else cls.males_only
        return cls.females_only if k > 0 else cls.nothing


@dataclass(frozen=True)
class Variable:
    dtype: type[np.generic]
    missing: float | int | bool
    attrs: dict[str, Any]
    # Its dimensions within one cell, which come after those of the cells.
    inner: tuple[str, ...] = ()

    def along(self, *inner: str) -> "Variable":
        return replace(self, inner=inner)


def real_variable(long_name: str) -> Variable:
    return Variable(np.float64, np.nan, {"long_name": long_name})


_FLAGS = {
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
    "regime": Variable(np.int8, layout.PENDING, _FLAGS),
    "error_bound": real_variable("most by which the true optimum can exceed the return"),
    "margin": real_variable("lead over the next best strategy"),
    "regret_model2": real_variable("return lost in Model 1 by following Model 2's plan"),
    "regret_model3": real_variable("return lost in Model 1 by following Model 3's plan"),
}
STANDARD = ("value", "male_share", "n_males", "n_females", "attained", "regime")
EXTRAS = ("margin", "regret_model2", "regret_model3")


def variable_names(key: str, names: object, allowed: Iterable[str]) -> tuple[str, ...]:
    """The names a user listed under `key`, checked and in their declared order."""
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
    """Raise unless a map with these variables can show `variable`."""
    held = [name for name in stored if name != "attained"]
    drawable = ["strategy", *held] if {"n_males", "n_females"} <= set(held) else held
    if variable in drawable and "regime" in held:
        return
    if variable not in ("strategy", *VARIABLES) or variable == "attained":
        raise unknown_name("variable to plot", variable, drawable, "variable")
    needed = "n_males, n_females" if variable == "strategy" else variable
    raise InputError(
        f"this plot needs {needed} and regime; ask for them with keep or extras, "
        f"or choose a variable from: {', '.join(drawable)}",
        key="variable",
        value=variable,
        allowed=tuple(drawable),
    )
