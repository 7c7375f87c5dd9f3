"""A sex's curve, or its several rival curves, as a study holds them."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from translocator.errors import InputError, not_allowed, restated
from translocator.model.parameters import Parameter, read_number
from translocator.model.return_function import ReturnFunction
from translocator.study.inputs.derivations import Definition
from translocator.study.inputs.expressions import parse
from translocator.study.inputs.varied_inputs import Inputs, renamed
from translocator.study.keys.curve_keys import (
    check_curve_keys,
    choice_of_curve,
    curves_of,
    name_in_rival,
    read_family,
    with_points,
)

MOST_CURVES = 50


class _NotYetKnown:
    """Stands for numbers that are worked out later. Checks pass over it, as over a lazy array."""

    chunks = ()


NOT_YET_KNOWN = _NotYetKnown()


@dataclass(frozen=True)
class Curve:
    # It holds each axis' points, each distribution's ends, or NOT_YET_KNOWN.
    template: ReturnFunction
    # By flat name, as in `male_scale`.
    definitions: dict[str, Definition]
    keys: dict[str, Any]


def read_curves(sex: str, given: Any, inputs: Inputs) -> list[Curve]:
    """Several curves make the input `male_curve` or `female_curve`."""
    tables = [with_points(sex, own) for own in curves_of(sex, given)]
    if not isinstance(given, list | tuple):
        return [read_curve(sex, tables[0], inputs)]
    if not 1 <= len(tables) <= MOST_CURVES:
        raise not_allowed(sex, f"{len(tables)} curves", f"from 1 to {MOST_CURVES} curves")
    families = [read_family(sex, table) for table in tables]
    choice = choice_of_curve(sex, tables)
    names = list(choice.labels)
    if repeated := [name for name in names if names.count(name) > 1 or not name.strip()]:
        message = f"two [[{sex}]] curves are called {repeated[0]!r}; give each a name of its own"
        raise InputError(message, key=f"{sex}_name", value=repeated[0], allowed="names that differ")
    weights = _weights(sex, tables)
    inputs.add_labelled(choice, names, weights)
    shared = _shared_keys(tables, [set(family.parameters()) for family in families])
    curves = []
    for place, (name, table) in enumerate(zip(names, tables, strict=True)):
        own = {key: value for key, value in table.items() if key not in ("name", "weight")}
        try:
            curve = read_curve(sex, own, inputs, name, shared)
        except InputError as error:
            raise restated(error, f"in the curve {name!r}:") from None
        curve.keys.update({"name": name} | ({"weight": weights[place]} if weights else {}))
        curves.append(curve)
    return curves


def rivals_inputs(
    inputs: Inputs, all_curves: Iterable[list[Curve]], choices: Collection[str]
) -> dict[str, Definition]:
    """Define the uncertain inputs that go by no parameter's name, other than the `choices`.

    A distribution that only one of several rival curves has is such an input.
    """
    known = {name for rivals in all_curves for curve in rivals for name in curve.definitions}
    return dict.fromkeys(name for name in inputs.uncertain if name not in {*known, *choices})


def _weights(sex: str, tables: list[Any]) -> list[float] | None:
    given = [table.get("weight") for table in tables]
    if all(weight is None for weight in given):
        return None
    allowed = f"a weight above 0 on every [[{sex}]] curve, or on none"
    weights = [0 if w is None else read_number(f"{sex}_weight", w) for w in given]
    if min(weights) <= 0:
        raise not_allowed(f"{sex}_weight", given, allowed)
    return weights


def _shared_keys(tables: list[Any], parameters: list[set[str]]) -> set[str]:
    """Those that are the same in every curve whose family has them."""

    def is_shared(key: str) -> bool:
        given = [t.get(key) for t, own in zip(tables, parameters, strict=True) if key in own]
        return all(np.array_equal(own, given[0]) for own in given)

    return set(filter(is_shared, set().union(*parameters)))


def read_curve(
    prefix: str, given: Any, inputs: Inputs, name: str = "", shared: set[str] | None = None
) -> Curve:
    """`name` and `shared` are given for one of several curves."""
    family = read_family(prefix, given)
    parameters = {key: own.of_sex(prefix) for key, own in family.parameters().items()}
    from_table = {key: None for key, own in parameters.items() if own.name in inputs.by_row}
    keys = {key: value for key, value in {**given, **from_table}.items() if key != "returns"}
    check_curve_keys(prefix, family, keys)
    definitions: dict[str, Definition] = {}
    spelt = {}
    for key, parameter in parameters.items():
        if key not in keys:
            continue
        is_own = shared is not None and key not in shared and key not in from_table
        definitions[parameter.name], spelt[key] = (
            _read_own(inputs, parameter, keys[key], name)
            if is_own
            else inputs.read(parameter, keys[key])
        )
        keys[key] = stand_in(inputs, parameter.name, definitions[parameter.name])
    try:
        template = family(**keys)
    except InputError as error:
        raise restated(error, f"[{prefix}]", key=f"{prefix}_{error.key}") from None
    defaults = {key: float(value) for key, value in template.values.items() if key not in keys}
    definitions |= {parameters[key].name: value for key, value in defaults.items()}
    inputs.parameters |= {own.name: own for own in parameters.values()}
    numbers = {key: (defaults | spelt)[key] for key in parameters if key not in from_table}
    return Curve(template, definitions, {"returns": family.name} | template.constants | numbers)


def _read_own(
    inputs: Inputs, parameter: Parameter, given: Any, name: str
) -> tuple[Definition, Any]:
    """A key that differs between rival curves. If it is uncertain, it is an input of its own."""
    if isinstance(given, str) or (not isinstance(given, Mapping) and np.ndim(given) == 0):
        return inputs.read(parameter, given)
    own = name_in_rival(parameter.name, name)
    while own in inputs.parameters:
        own += "_"
    spelt = inputs.read(renamed(parameter, own, name), given)[1]
    if own in inputs.axes:
        raise InputError(
            f"{parameter.name} is an axis, so every curve that has it must give the same points; "
            "to sweep one curve alone, give it a variable",
            key=parameter.name,
            value=given,
            allowed="the same axis in every curve, or an expression",
        )
    return parse(parameter.name, own), spelt


def stand_in(inputs: Inputs, name: str, definition: Definition) -> Any:
    """What a parameter's checks can be made on before any cell is computed."""
    if isinstance(definition, float):
        return definition
    if definition is None and name in inputs.axes:
        return inputs.axes[name]
    own = inputs.uncertain.get(name) if definition is None else None
    if (
        own is None
        or own.kind in ("lognormal", "gamma", "beta", "column")
        or not np.isfinite(own.high)
    ):
        return NOT_YET_KNOWN
    return np.array([own.low, own.high])
