"""What the solver may assume of each family. Other code asks for a curve's form, not its family."""

from collections.abc import Callable, Mapping, Set
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any, TypeVar

import numpy as np

from translocator.errors import InputError
from translocator.kernels import layout
from translocator.kernels.curves.families import CURVED_FAMILIES
from translocator.model.parameters import Numeric
from translocator.model.return_function import Formula, ReturnFunction, rows_of


class Form(IntEnum):
    """The shapes that the solver has an exact path for. None ever falls.

    FLAT
        The scale, whatever is spent.
    STRAIGHT
        The scale times the money above packaging.
    CONVEX
        0 at packaging, and smooth. Its slope never falls, and the log of that slope is concave.
    CONCAVE
        0 at packaging, and smooth. Its slope is positive and never rises.
    LOGISTIC
        0 at packaging, convex up to its `inflection`, and concave after. The log of its slope is
        concave, and symmetric about the inflection. Its formulas need every closed form.
    STEPS, LINES
        Given by points, and flat or straight between them.
    """

    FLAT = layout.FLAT
    STRAIGHT = layout.STRAIGHT
    CONVEX = layout.CONVEX
    CONCAVE = layout.CONCAVE
    LOGISTIC = layout.LOGISTIC
    STEPS = layout.STEPS
    LINES = layout.LINES


CURVED = frozenset({Form.CONVEX, Form.CONCAVE, Form.LOGISTIC})
DIMINISHING = frozenset({Form.CONCAVE, Form.LOGISTIC})
TABLED = frozenset({Form.STEPS, Form.LINES})
# The return per unit of money never falls, so one animal is best given everything.
ACCELERATING = frozenset({Form.STRAIGHT, Form.CONVEX})


@dataclass(frozen=True)
class Assumptions:
    """A family's promises to the solver. The tests hold every family to its own.

    Attributes
    ----------
    form
        Its usual form.
    unless
        Other forms, each with a function that says where a curve's numbers give it that form.
    log_convex_slope
        Where it is CONCAVE, the log of its slope is convex or straight. This only saves time.
    proportional
        The return is proportional to the scale. This only saves time.
    power_law
        Where it is CONCAVE, its formulas are those of `kernels/curves/power_laws.py`. Likewise.
    takes_entry_cost_only
        A male is given no more than his entry cost, even where money is left over (5.6).
    check_budget
        Takes a curve, its sex and the budget, and raises if the return would overflow.
    """

    form: Form
    unless: Mapping[Form, Callable[[Any], Numeric]] = field(default_factory=dict)
    log_convex_slope: bool = False
    proportional: bool = False
    power_law: bool = False
    takes_entry_cost_only: bool = False
    check_budget: Callable[[Any, str, Numeric], None] | None = None

    @property
    def forms(self) -> frozenset[Form]:
        return frozenset({self.form, *self.unless})


# By their names in study files.
FAMILIES: dict[str, type[ReturnFunction]] = {}
_ASSUMPTIONS: dict[type, Assumptions] = {}
# A subclass that changes any of these is no longer the curve that the kernels compute.
_DEFINITION = (
    *("formula", "derivative", "above_entry", "__call__"),
    *("entry_cost", "counts_at_entry", "has_steps"),
)

_Family = TypeVar("_Family", bound=type[ReturnFunction])


def family(form: Form, **assumed: Any) -> Callable[[_Family], _Family]:
    """Enter a class in the registry, with its `Assumptions`. Refuses what no path supports."""
    assumptions = Assumptions(form, **assumed)

    def register(kind: _Family) -> _Family:
        if flaw := _flaw(kind, assumptions.forms):
            raise TypeError(f"the family {kind.__name__} cannot be solved: {flaw}")
        curved = assumptions.forms & CURVED
        kind.family_code = CURVED_FAMILIES.index(kind.name) if curved else -1
        FAMILIES[kind.name], _ASSUMPTIONS[kind] = kind, assumptions
        return kind

    return register


def _flaw(kind: type[ReturnFunction], forms: Set[Form]) -> str | None:
    rows = rows_of(kind)
    needed = {"scale": layout.SCALE}
    if not forms <= TABLED:
        needed |= {"packaging": layout.PACKAGING, "threshold": layout.THRESHOLD}
    if not all(isinstance(form, Form) for form in forms):
        return f"its form must be one of {', '.join(form.name for form in Form)}"
    if kind.name in FAMILIES:
        return f"the name {kind.name!r} is taken"
    if forms & TABLED if issubclass(kind, Formula) else forms - TABLED:
        return "a Formula cannot have the form STEPS or LINES, and any other class must"
    if missing := [role for role, row in needed.items() if row not in rows.values()]:
        return f"it has no field for its {missing[0]}"
    if max(rows.values()) >= layout.FEMALE:
        return f"it has more than {layout.MOST_OWN_PARAMETERS} parameters of its own"
    if Form.LOGISTIC in forms and "inflection" not in rows:
        return "a LOGISTIC curve needs a parameter named inflection"
    if forms & CURVED and kind.name not in CURVED_FAMILIES:
        return f"its compiled formulas are missing from kernels/curves/families/{kind.name}.py"
    return None


def assumptions_of(curve: object, key: str = "curve") -> Assumptions:
    """Raises unless the curve is of a registered family, whose definition it leaves as it is."""
    kind = type(curve)
    base = next((base for base in kind.__mro__ if base in _ASSUMPTIONS), None)
    if base is kind or (
        base and all(getattr(kind, name, 0) is getattr(base, name, 0) for name in _DEFINITION)
    ):
        return _ASSUMPTIONS[base]
    known = tuple(known.__name__ for known in FAMILIES.values())
    remedy = f"use one of {', '.join(known)}"
    if isinstance(curve, ReturnFunction):
        remedy = (
            f"the solver knows nothing of its shape, so give its points in a Table, or {remedy}"
        )
    message = f"{key} = {curve!r:.80} is not allowed; {remedy}"
    raise InputError(message, key=key, value=curve, allowed=known)


def form_of(curve: ReturnFunction) -> Numeric:
    """The form at each of the curve's numbers. The kernels take a scale of 0 for FLAT as well."""
    assumptions = assumptions_of(curve)
    form: Numeric = int(assumptions.form)
    for other, holds in assumptions.unless.items():
        form = np.where(holds(curve), int(other), form)
    return form


def has_form(curve: ReturnFunction, forms: Set[Form]) -> Numeric:
    """Where the curve has one of these forms."""
    return np.isin(form_of(curve), list(forms))


def may_have_form(curve: object, forms: Set[Form]) -> bool:
    """Whether some curve of this family has one of these forms."""
    return bool(assumptions_of(curve).forms & forms)


def families_with(forms: Set[Form]) -> tuple[type[ReturnFunction], ...]:
    return tuple(kind for kind in FAMILIES.values() if _ASSUMPTIONS[kind].forms & forms)
