"""Reading the curves of a sex or a kind of animal, whose parameters may vary within a study.

- A sex has one curve, or several *rivals* among which an input such as `male_curve` chooses.
- A parameter's *flat name* is its name after a prefix, which is the sex or kind: `male_scale`.
- Its *definition* is a number, an expression, or None if its values come with each cell.
- Its *spelling* is the JSON data by which a result records its key.
- A *template* is a curve with a *stand-in* for each parameter, so that it can be checked before any
  cell is computed.
- The *entries* of a table, its single spends and values, are parameters too if the table varies.
"""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from translocator.errors import InputError, not_allowed, restated
from translocator.model.parameters import Parameter, read_number
from translocator.model.return_function import ReturnFunction
from translocator.model.table_entries import COLUMNS
from translocator.study.inputs.derivations import Definition
from translocator.study.inputs.expressions import parse
from translocator.study.inputs.fit_limits import split_fit_keys
from translocator.study.inputs.varied_inputs import Inputs, renamed
from translocator.study.keys.curve_keys import (
    check_curve_keys,
    choice_of_curve,
    curve_parameters_of,
    curves_of,
    name_in_rival,
    read_family,
    with_points,
)
from translocator.study.keys.entry_keys import (
    entries_in,
    marked,
    unmarked,
    varied_entries,
    varies_in_study,
    with_entries,
)

MOST_CURVES = 50


class _NotYetKnown:
    """The stand-in for numbers that are only worked out cell by cell.

    Its attribute `chunks` makes it look like a lazy Dask array, so checks pass over it.
    """

    chunks = ()

    def __gt__(self, other: object) -> bool:
        """Pass no test of a curve's form, such as whether an exponent is above 1."""
        return False


NOT_YET_KNOWN = _NotYetKnown()


@dataclass(frozen=True)
class Curve:
    """One curve of a study: its template, its parameters' definitions, and its keys."""

    # Each parameter holds its number, its axis' points, its distribution's ends, or NOT_YET_KNOWN.
    template: ReturnFunction
    # The definitions go by flat name, as in `male_scale`.
    definitions: dict[str, Definition]
    # These are the curve's keys as JSON data, with its defaults spelt out.
    keys: dict[str, Any]


def read_curves(
    sex: str, curve_or_rivals: Any, inputs: Inputs, names_used: Collection[str] = ()
) -> list[Curve]:
    """Return a list of a sex's one curve or of its rivals, and enter what varies in `inputs`.

    A list of rivals also makes an input such as `male_curve`. That is an axis, or is uncertain if
    the curves have weights. `names_used` are those that expressions use or that sites set, which
    may be entries of a table.
    """
    tables = curves_of(sex, curve_or_rivals)
    if not 1 <= len(tables) <= MOST_CURVES:
        raise not_allowed(sex, f"{len(tables)} curves", f"from 1 to {MOST_CURVES} curves")
    tables = [with_points(sex, table) for table in tables]
    # A variable of the user's own hides an entry of the same name.
    names_used = {*names_used, *inputs.by_row} - inputs.variables.keys()
    if not isinstance(curve_or_rivals, list | tuple):
        return [read_curve(sex, tables[0], inputs, names_used)]
    choice = choice_of_curve(sex, tables)
    names = list(choice.labels)
    if repeated := [name for name in names if names.count(name) > 1 or not name.strip()]:
        message = f"two [[{sex}]] curves are called {repeated[0]!r}; give each a name of its own"
        raise InputError(message, key=f"{sex}_name", value=repeated[0], allowed="names that differ")
    weights = _weights(sex, tables)
    inputs.add_labelled(choice, names, weights)
    shared = _shared_keys(
        [{**table, **entries_in(table), **varied_entries(table)} for table in tables],
        [set(curve_parameters_of(sex, table)) for table in tables],
    )
    curves = []
    for place, (name, table) in enumerate(zip(names, tables, strict=True)):
        family_keys = {key: value for key, value in table.items() if key not in ("name", "weight")}
        try:
            curve = read_curve(sex, family_keys, inputs, names_used, name, shared)
        except InputError as error:
            raise restated(error, f"in the curve {name!r}:") from None
        curve.keys.update({"name": name} | ({"weight": weights[place]} if weights else {}))
        curves.append(curve)
    return curves


def rivals_inputs(
    inputs: Inputs, all_curves: Iterable[list[Curve]], choices: Collection[str]
) -> dict[str, Definition]:
    """Return a definition of None for each uncertain input that no curve defines and is no choice.

    A distribution that only one of several rivals has is such an input, with a name like
    `male_scale_diminishing`. Expressions can use that name only once it is defined. `choices` names
    the inputs that choose a model or a curve.
    """
    known = {name for rivals in all_curves for curve in rivals for name in curve.definitions}
    return dict.fromkeys(name for name in inputs.uncertain if name not in {*known, *choices})


def _weights(sex: str, tables: list[Any]) -> list[float] | None:
    """Return the weight of each rival curve, or None if none has a weight.

    Raise an `InputError` if only some have one, or if one is not above 0.
    """
    raw_weights = [table.get("weight") for table in tables]
    if all(weight is None for weight in raw_weights):
        return None
    allowed = f"a weight above 0 on every [[{sex}]] curve, or on none"
    weights = [0 if w is None else read_number(f"{sex}_weight", w) for w in raw_weights]
    if min(weights) <= 0:
        raise not_allowed(f"{sex}_weight", raw_weights, allowed)
    return weights


def _shared_keys(tables: list[Any], parameters: list[set[str]]) -> set[str]:
    """Return the parameters that have the same value in every rival whose family has them.

    `tables` holds each rival's keys, and `parameters` the names of its family's parameters.
    """

    def is_shared(key: str) -> bool:
        values = [t.get(key) for t, names in zip(tables, parameters, strict=True) if key in names]
        # As objects, text and numbers can be compared in every version of NumPy.
        first = np.array(values[0], object)
        return all(np.array_equal(np.array(value, object), first) for value in values)

    return set(filter(is_shared, set().union(*parameters)))


def read_curve(
    prefix: str,
    table: Any,
    inputs: Inputs,
    names_used: Collection[str],
    name: str = "",
    shared: set[str] | None = None,
) -> Curve:
    """Read one curve from its table of keys, and enter what varies in `inputs`.

    For one of several rivals, `name` is the curve's name and `shared` holds the parameters on which
    all the rivals agree. A column of the study's scenarios overrules a key of the table.
    """
    family = read_family(prefix, table)
    table, of_records = split_fit_keys(prefix, table)
    entries = entries_in(table) if varies_in_study(prefix, table, names_used) else {}
    declarations = curve_parameters_of(prefix, table) if entries else family.parameters()
    parameters = {key: declared.of_sex(prefix) for key, declared in declarations.items()}
    from_scenarios = {key for key, declared in parameters.items() if declared.name in inputs.by_row}
    keys = {key: value for key, value in table.items() if key != "returns"}
    keys |= dict.fromkeys(from_scenarios - entries.keys())
    check_curve_keys(prefix, family, keys)
    written = keys | {key: unmarked(entry) for key, entry in entries.items()}
    definitions: dict[str, Definition] = {}
    spellings = {}
    for key, parameter in parameters.items():
        if key not in written:
            continue
        if key in entries and parameter.name in inputs.variables:
            message = f"the variable {parameter.name!r} needs another name: a table's entry has it"
            raise InputError(message, key=parameter.name, allowed="a name of its own")
        is_unshared = shared is not None and key not in shared and key not in from_scenarios
        definitions[parameter.name], spellings[key] = (
            _read_unshared(inputs, parameter, written[key], name)
            if is_unshared
            else inputs.read(parameter, written[key])
        )
        if key not in entries:
            keys[key] = stand_in(inputs, parameter.name, definitions[parameter.name])
        elif written[key] is not entries[key]:
            spellings[key] = marked(spellings[key])
    if entries:
        # Whether entries are in order does not follow from their ends, so each cell is checked.
        unknown = with_entries(prefix, table, dict.fromkeys(entries, NOT_YET_KNOWN))
        keys |= {column: unknown[column] for column in COLUMNS}
    try:
        template = family(**keys)
    except InputError as error:
        raise restated(error, f"[{prefix}]", key=f"{prefix}_{error.key}") from None
    defaults = {key: float(value) for key, value in template.values.items() if key not in written}
    definitions |= {parameters[key].name: value for key, value in defaults.items()}
    inputs.parameters |= {declared.name: declared for declared in parameters.values()}
    numbers = {k: number for k, number in (defaults | spellings).items() if k not in from_scenarios}
    return Curve(template, definitions, template.as_keys(numbers) | of_records)


def _read_unshared(
    inputs: Inputs, parameter: Parameter, value: Any, curve_name: str
) -> tuple[Definition, Any]:
    """Read a parameter whose value differs between rivals, and return its definition and spelling.

    If it is uncertain in the rival `curve_name`, it becomes an input with a name of its own, and
    the definition is an expression of just that name. An axis is refused.
    """
    if isinstance(value, str) or (not isinstance(value, Mapping) and np.ndim(value) == 0):
        return inputs.read(parameter, value)
    input_name = name_in_rival(parameter.name, curve_name)
    while input_name in inputs.parameters:
        input_name += "_"
    spelling = inputs.read(renamed(parameter, input_name, curve_name), value)[1]
    if input_name in inputs.axes:
        raise InputError(
            f"{parameter.name} is an axis, so every curve that has it must give the same points; "
            "to sweep one curve alone, give it a variable",
            key=parameter.name,
            value=value,
            allowed="the same axis in every curve, or an expression",
        )
    return parse(parameter.name, input_name), spelling


def stand_in(inputs: Inputs, name: str, definition: Definition) -> Any:
    """Return the numbers on which the parameter `name` can be checked before any cell is computed.

    They are its one number, its axis' points, or its distribution's two ends. The result is
    NOT_YET_KNOWN for an expression, a column of the draws or of the scenarios, and a distribution
    with no upper end. It is also that for a lognormal, gamma or beta. Their ends are never drawn,
    so an end such as 0 need not be a value that the parameter allows.
    """
    if isinstance(definition, float):
        return definition
    if definition is None and name in inputs.axes:
        return inputs.axes[name]
    source = inputs.uncertain.get(name) if definition is None else None
    if (
        source is None
        or source.kind in ("lognormal", "gamma", "beta", "column")
        or not np.isfinite(source.high)
    ):
        return NOT_YET_KNOWN
    return np.array([source.low, source.high])
