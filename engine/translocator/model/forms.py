"""The registry of families of return functions, and what the solver may assume of each.

A *form* is a shape of curve that the solver can solve exactly. Other code asks for a curve's form,
and never for its family. The form may depend on the curve's numbers, which may be arrays: a power
is concave, straight or convex according to its exponent. *Packaging* is the part of an animal's
spend that returns nothing.
"""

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
    """The shapes of curve that the solver can solve exactly. None of them ever falls.

    FLAT
        The return is the scale, whatever is spent.
    STRAIGHT
        The return is the scale times the money above packaging.
    CONVEX
        The curve is smooth and 0 at packaging. Its slope never falls, and the log of that slope is
        concave.
    CONCAVE
        The curve is smooth and 0 at packaging. Its slope is positive and never rises.
    LOGISTIC
        The curve is 0 at packaging, convex up to its `inflection`, and concave after. The log of
        its slope is concave, and symmetric about the inflection. Its compiled formulas must
        include every optional closed form.
    STEPS, LINES
        The curve is given by points, and is flat (STEPS) or straight (LINES) between them.
    """

    FLAT = layout.FLAT
    STRAIGHT = layout.STRAIGHT
    CONVEX = layout.CONVEX
    CONCAVE = layout.CONCAVE
    LOGISTIC = layout.LOGISTIC
    STEPS = layout.STEPS
    LINES = layout.LINES


# These forms need compiled formulas.
CURVED = frozenset({Form.CONVEX, Form.CONCAVE, Form.LOGISTIC})
# These forms end up concave, so that further money returns less and less.
DIMINISHING = frozenset({Form.CONCAVE, Form.LOGISTIC})
TABLED = frozenset({Form.STEPS, Form.LINES})
# In these forms the return per unit of money never falls, so one animal is best given everything.
ACCELERATING = frozenset({Form.STRAIGHT, Form.CONVEX})


@dataclass(frozen=True)
class Assumptions:
    """A family's promises to the solver. The tests check that every family keeps them.

    Attributes
    ----------
    form
        The family's usual form.
    unless
        The family's other forms. Each maps to a function that takes a curve, and returns where the
        curve's numbers give it that form.
    log_convex_slope
        Where a curve is CONCAVE, the log of its slope is convex or straight. This only saves time.
    proportional
        The return is proportional to the scale. This only saves time.
    power_law
        Where a curve is CONCAVE, its formulas are those of `kernels/curves/power_laws.py`. This
        only saves time.
    takes_entry_cost_only
        A male is given no more than his entry cost, even where money is left over (5.6).
    check_budget
        A function that takes a curve, its sex and the budget, and raises if the return would
        overflow.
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
        """Return every form that a curve of this family can have."""
        return frozenset({self.form, *self.unless})


# The registered families, by their names in study files.
FAMILIES: dict[str, type[ReturnFunction]] = {}
_ASSUMPTIONS: dict[type, Assumptions] = {}
# A subclass that overrides any of these is no longer the curve that the kernels compute.
_DEFINING_NAMES = (
    *("formula", "derivative", "above_entry", "__call__"),
    *("entry_cost", "counts_at_entry", "has_steps"),
)

_Family = TypeVar("_Family", bound=type[ReturnFunction])


def family(form: Form, **assumed: Any) -> Callable[[_Family], _Family]:
    """Return a class decorator that registers a family, with `Assumptions(form, **assumed)`.

    The decorator raises a TypeError for a family that the solver cannot solve.
    """
    assumptions = Assumptions(form, **assumed)

    def register(curve_class: _Family) -> _Family:
        if flaw := _flaw(curve_class, assumptions.forms):
            raise TypeError(f"the family {curve_class.__name__} cannot be solved: {flaw}")
        curved = assumptions.forms & CURVED
        curve_class.family_code = CURVED_FAMILIES.index(curve_class.name) if curved else -1
        FAMILIES[curve_class.name] = curve_class
        _ASSUMPTIONS[curve_class] = assumptions
        return curve_class

    return register


def _flaw(curve_class: type[ReturnFunction], forms: Set[Form]) -> str | None:
    """Return the reason why a family with these forms cannot be registered, or None if it can."""
    rows = rows_of(curve_class)
    required_rows = {"scale": layout.SCALE}
    if not forms <= TABLED:
        required_rows |= {"packaging": layout.PACKAGING, "threshold": layout.THRESHOLD}
    if not all(isinstance(form, Form) for form in forms):
        return f"its form must be one of {', '.join(form.name for form in Form)}"
    if curve_class.name in FAMILIES:
        return f"the name {curve_class.name!r} is taken"
    if forms & TABLED if issubclass(curve_class, Formula) else forms - TABLED:
        return "a Formula cannot have the form STEPS or LINES, and any other class must"
    if missing := [role for role, row in required_rows.items() if row not in rows.values()]:
        return f"it has no field for its {missing[0]}"
    # The kernels' rows for the male curve end where those for the female curve begin.
    if max(rows.values()) >= layout.FEMALE:
        return f"it has more than {layout.MOST_FAMILY_PARAMETERS} parameters of its own"
    if Form.LOGISTIC in forms and "inflection" not in rows:
        return "a LOGISTIC curve needs a parameter named inflection"
    if forms & CURVED and curve_class.name not in CURVED_FAMILIES:
        return (
            f"its compiled formulas are missing from kernels/curves/families/{curve_class.name}.py"
        )
    return None


def assumptions_of(curve: object, key: str = "curve") -> Assumptions:
    """Return what the solver may assume of the curve's family.

    Raise unless the curve's class is a registered family, or a subclass of one that overrides
    nothing that defines the curve. `key` names the curve in the error.
    """
    curve_class = type(curve)
    base = next((base for base in curve_class.__mro__ if base in _ASSUMPTIONS), None)
    if base is curve_class or (
        base
        and all(getattr(curve_class, name, 0) is getattr(base, name, 0) for name in _DEFINING_NAMES)
    ):
        return _ASSUMPTIONS[base]
    family_names = tuple(registered.__name__ for registered in FAMILIES.values())
    hint = f"use one of {', '.join(family_names)}"
    if isinstance(curve, ReturnFunction):
        hint = f"the solver knows nothing of its shape, so give its points in a Table, or {hint}"
    message = f"{key} = {curve!r:.80} is not allowed; {hint}"
    raise InputError(message, key=key, value=curve, allowed=family_names)


def form_of(curve: ReturnFunction) -> Numeric:
    """Return the code of the curve's form, as an array if the form depends on swept numbers.

    A scale of 0 is not looked at here, though the kernels treat such a curve as FLAT.
    """
    assumptions = assumptions_of(curve)
    form: Numeric = int(assumptions.form)
    for other, holds in assumptions.unless.items():
        form = np.where(holds(curve), int(other), form)
    return form


def has_form(curve: ReturnFunction, forms: Set[Form]) -> Numeric:
    """Return a mask of where the curve's numbers give it one of these forms."""
    return np.isin(form_of(curve), list(forms))


def may_have_form(curve: object, forms: Set[Form]) -> bool:
    """Return whether any curve of this curve's family can have one of these forms."""
    return bool(assumptions_of(curve).forms & forms)


def families_with(forms: Set[Form]) -> tuple[type[ReturnFunction], ...]:
    """Return the registered families whose curves can have one of these forms."""
    return tuple(
        curve_class for curve_class in FAMILIES.values() if _ASSUMPTIONS[curve_class].forms & forms
    )
