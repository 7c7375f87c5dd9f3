"""Gathering what varies in a study as its keys are read: its axes, distributions and columns.

- A *quantity* is a parameter, or a *variable* that the user defines for use in expressions.
- An *input* is a quantity that varies. It is an axis, or it is *uncertain*: it then has a
  distribution, or is a column of the study's table of joint *draws*. A *cell* has a value for each.
- A quantity's *definition* is a number, an expression, or None if its values come with each cell.
- A quantity's *spelling* is the JSON data by which a result records its key.
- The *scenarios* are a table whose rows make the axis `scenario`, and whose columns set quantities.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from translocator.errors import InputError, first_few, not_allowed, restated, unknown_name, warn
from translocator.model.parameters import Floats, Numeric, Parameter, read_number
from translocator.study import study_limits as limits
from translocator.study.accepted_keys import is_accepted_variable
from translocator.study.inputs.axes import read_axis
from translocator.study.inputs.correlations import Copula, read_correlations
from translocator.study.inputs.derivations import Definition
from translocator.study.inputs.distributions import Distribution, read_distribution
from translocator.study.inputs.draw_columns import Column, Draws, read_draws_key
from translocator.study.inputs.expressions import FUNCTIONS, parse

SCENARIO = "scenario"
# Dimensions and variables of results, which an axis of the same name would clash with.
_RESERVED = (  # noqa: SIM905
    "batch term sums draw rank side point along parameter partner output samples criterion "
    "quantile strategy progress site kind male female male_curve female_curve scenario confidence "
    "evpi evppi evppi_error cvar regret max_regret expected_value expected_optimum rounded_share "
    "male_spend female_spend unspent males_unpaid females_unpaid search_gap draws_without_a_plan "
    "optimal_share strategy_males strategy_females samples_without_a_plan variance defined "
    "elasticity moved spend site_value site_spend site_frequency "
    "paid_expected_value paid_cvar paid_max_regret paid_funds paid_male_spend paid_female_spend "
    "paid_unspent least_funds males_near_entry females_near_entry"
).split()
_INDICES = ("first_order", "total_order", "second_order", "effect")
_RESERVED += [name + end for name in _INDICES for end in ("", "_low", "_high", "_convergence")]
# Results use these names too, but they suit variables so well that only an axis is refused them.
_NOT_FOR_AXES = ("base", "low", "high", "changes", "reliable", "value_change")


class Inputs:
    """The inputs of a study, and the declarations of all its quantities.

    A problem calls `read` for each quantity, and then `finish`. An input that is no number, such as
    a choice of curve, is held as the index of its label in `labels`.
    """

    def __init__(self) -> None:
        self.parameters: dict[str, Parameter] = {}
        self.axes: dict[str, Floats] = {}
        self.labels: dict[str, list[str]] = {}
        self.uncertain: dict[str, Distribution | Column] = {}
        # The columns of the table of scenarios, which follow the axis of that name.
        self.by_row: dict[str, Floats] = {}
        # These hold the definition and the spelling of each of the user's variables.
        self.variables: dict[str, Definition] = {}
        self.variable_keys: dict[str, Any] = {}
        self.draws: Draws | None = None
        # The copulas impose the correlations on draws, and `correlations` records them as JSON.
        self.copulas: list[Copula] = []
        self.correlations: list[dict[str, Any]] = []
        # This maps each input that comes from the draws to the name of its column there.
        self._columns: dict[str, str] = {}
        self._expression_characters = 0

    def read(self, parameter: Parameter, value: Any) -> tuple[Definition, Any]:
        """Read the value of one quantity's key, and return its definition and its spelling.

        An axis, a distribution or a column is also entered among the inputs. If a column of the
        scenarios sets the quantity, `value` is ignored and both results are None. Every
        quantity passes through here, so this is where the limits on their number are enforced.
        """
        definition_and_spelling = self._read(parameter, value)
        uncertain, points = len(self.uncertain) + len(self._columns), map(len, self.axes.values())
        for most, count, what in (
            (limits.MOST_AXES, len(self.axes), "axes"),
            (limits.MOST_POINTS_IN_ALL, sum(points), "points on its axes"),
            (limits.MOST_UNCERTAIN, uncertain, "uncertain inputs"),
            (
                limits.MOST_EXPRESSION_CHARACTERS,
                self._expression_characters,
                "characters in expressions",
            ),
        ):
            limits.require_at_most(most, count, what, parameter.name)
        return definition_and_spelling

    def _read(self, parameter: Parameter, value: Any) -> tuple[Definition, Any]:
        """Do the work of `read`, without regard to the study's limits."""
        name = parameter.name
        self.parameters[name] = parameter
        if name in self.by_row:
            return None, None
        if isinstance(value, str):
            expression = parse(name, value)
            self._expression_characters += len(value)
            return expression, expression.text
        if isinstance(value, Mapping) and "distribution" in value:
            distribution = self.uncertain[name] = read_distribution(parameter, value)
            return None, distribution.to_dict()
        if isinstance(value, Mapping) and "column" in value:
            if len(value) > 1 or not isinstance(value["column"], str):
                raise not_allowed(name, value, 'a column by itself, as in { column = "tau" }')
            self._columns[name] = value["column"]
            return None, dict(value)
        if getattr(value, "dims", ()) not in ((), (name,)):
            raise InputError(
                f"{name} runs along {', '.join(map(str, value.dims))}, but a study crosses each "
                "parameter's own axis; give a plain list, or use solve for scattered points, "
                "with two curves in place of the study",
                key=name,
                value=value,
                allowed="a number, an axis or a distribution",
            )
        if isinstance(value, Mapping):
            self.axes[name] = read_axis(parameter, value)
            return None, {key: np.asarray(item).item() for key, item in value.items()}
        if parameter.numbers(value).ndim:
            self.axes[name] = read_axis(parameter, value)
            return None, self.axes[name].tolist()
        parameter.check(value)
        number = read_number(name, value)
        return number, number

    def add_labelled(
        self, parameter: Parameter, labels: list[str], weights: list[float] | None = None
    ) -> None:
        """Enter an input that chooses among labels: an axis or, with weights, an uncertain one."""
        codes = np.arange(float(len(labels)))
        self.labels[parameter.name] = labels
        choice = {"distribution": "choice", "values": codes, "weights": weights}
        self.read(parameter, choice if weights else codes)

    def read_variables(self, table: Any, taken: Collection[str]) -> None:
        """Read the study's table of variables, and check that each has a name of its own.

        `taken` holds the names of keys, parameters and results, which no variable may have.
        """
        if not isinstance(table, Mapping):
            raise not_allowed("variables", table, "a table, as in [variables]")
        limits.require_at_most(limits.MOST_VARIABLES, len(table), "variables", "[variables]")
        reserved = {*taken, *_RESERVED, *FUNCTIONS}
        folded_reserved, folded_earlier = {name.casefold() for name in reserved}, set[str]()
        for name, value in table.items():
            # A name in lower case may be that of a kind's parameter, but for the kind's capitals.
            _check_name(name, reserved, () if str(name).islower() else folded_reserved)
            _check_name(name, (), folded_earlier)
            folded_earlier.add(name.casefold())
            label, value = split_label(name, value)
            parameter = Parameter(name, label or name, signed=True)
            self.variables[name], spelling = self.read(parameter, value)
            if name in self.axes:
                _check_name(name, _NOT_FOR_AXES, _NOT_FOR_AXES)
            self.variable_keys[name] = with_label(spelling, label)

    def finish(self, order: Sequence[str], draws: Any, correlations: Any) -> None:
        """Read the keys `draws` and `correlation`, which need all the inputs, and sort the inputs.

        Those named in `order` come first, and the rest follow as they were read. That fixes the
        order of a result's dimensions, and which random numbers each uncertain input gets.
        """
        if self._columns and draws is None:
            name = next(iter(self._columns))
            message = f"{name} is a column, but the study has no draws or scenarios; name a file"
            raise InputError(message, key=name, value=self._columns[name], allowed="with draws")
        if self._columns:
            self.draws = read_draws_key(draws, list(dict.fromkeys(self._columns.values())))
            self.uncertain |= {
                name: Column(self.draws, column) for name, column in self._columns.items()
            }
            self._check_columns()
        elif draws is not None:
            warn('the draws are not used; give some input a column, as in { column = "tau" }')
        place = {name: i for i, name in enumerate(dict.fromkeys([*order, *self.parameters]))}
        self.axes = dict(sorted(self.axes.items(), key=lambda item: place[item[0]]))
        self.uncertain = dict(sorted(self.uncertain.items(), key=lambda item: place[item[0]]))
        self._read_correlations(correlations)

    def _check_columns(self) -> None:
        """Raise an `InputError` if a column of the draws has a value that its parameter forbids."""
        for name, column in self.uncertain.items():
            try:
                if isinstance(column, Column) and column.draws.table is not None:
                    self.parameters[name].check(column.values)
            except InputError as error:
                raise restated(error, f"in the draws' column {column.name!r}:") from None  # type: ignore[union-attr]

    def _read_correlations(self, tables: Any) -> None:
        """Read the [[correlation]] tables, which may name only numbers with distributions."""
        # An error for any other quantity says what that quantity is.
        others = dict.fromkeys(self.parameters, "a number or an expression")
        others |= dict.fromkeys([*self.axes, *self.by_row], "an axis")
        others |= dict.fromkeys(self._columns, "a column of the draws, whose rows stay together")
        others |= dict.fromkeys(self.labels, "a choice among names")
        distributions = {
            name: source
            for name, source in self.uncertain.items()
            if isinstance(source, Distribution) and name not in self.labels
        }
        others = {name: what for name, what in others.items() if name not in distributions}
        self.correlations, self.copulas = read_correlations(tables, distributions, others)

    @property
    def columns(self) -> list[str]:
        """The names of the inputs that come from the draws."""
        return [name for name, source in self.uncertain.items() if isinstance(source, Column)]

    @property
    def dependent(self) -> list[tuple[str, ...]]:
        """The names in each group of uncertain inputs that are correlated, or share the draws."""
        together = [tuple(self.columns)] if len(self.columns) > 1 else []
        return [copula.names for copula in self.copulas] + together

    @property
    def can_be_drawn(self) -> bool:
        """Whether cells can be drawn, as they cannot if only a digest of the draws is known."""
        return self.draws is None or self.draws.table is not None

    def possible_models(self) -> Floats | None:
        """Return the models that cells may have, or None if the model does not vary."""
        if "model" not in self.uncertain:
            return self.by_row.get("model", self.axes.get("model"))
        lowest, _, highest = self.uncertain["model"].quantile(np.linspace(0, 1, 3))
        return np.arange(lowest, highest + 1)

    def completed(self, cells: Mapping[str, Numeric]) -> dict[str, Numeric]:
        """Return the inputs in `cells`, together with those that the study already determines.

        These are each axis that has just one point, and each column of the scenarios at the cell's
        row. A value in `cells` overrules them. Raise a `KeyError` if any other input is missing.
        """
        single_points = {name: float(axis[0]) for name, axis in self.axes.items() if len(axis) == 1}
        values = single_points | dict(cells)
        if unset := [name for name in (*self.axes, *self.uncertain) if name not in values]:
            raise KeyError(f"no values were given for {', '.join(unset)}")
        if self.by_row:
            rows = np.asarray(values[SCENARIO]).astype(np.intp)
            values = {name: column[rows] for name, column in self.by_row.items()} | values
        return values

    def shown(self, name: str, values: Numeric) -> Any:
        """Return an input's values as users know them: labels if it has them, and else numbers."""
        if name not in self.labels:
            return values
        return np.array(self.labels[name], object)[np.asarray(values).astype(np.intp)]

    def warn_of_unused(self, needed: Iterable[str]) -> None:
        """Warn of the variables that are not in `needed`, the names that parameters depend on.

        A choice among just one curve is what remains when its rivals are set aside. Their variables
        remain too, and are no mistake, so such a study gets no warning.
        """
        if any(len(labels) == 1 for name, labels in self.labels.items() if name != SCENARIO):
            return
        used = set(needed)
        if unused := [name for name in self.variables if name not in used]:
            names = first_few(unused, 10)
            warn(f"no parameter depends on the variable{'s' * (len(unused) > 1)} {names}: unused")

    def keys(self) -> dict[str, Any]:
        """Return whichever of the keys `variables`, `correlation`, `draws` and `scenarios` apply.

        All are JSON data except `draws`, which is a `Draws`.
        """
        keys = {
            "variables": self.variable_keys,
            "correlation": self.correlations,
            "draws": self.draws,
        }
        if SCENARIO in self.labels:
            columns = {
                name: self.shown(name, column).tolist() for name, column in self.by_row.items()
            }
            keys["scenarios"] = {SCENARIO: self.labels[SCENARIO]} | columns
        return {key: value for key, value in keys.items() if value}


def split_label(name: str, entry: Any) -> tuple[str, Any]:
    """Return the label of the variable `name`, or "" if it has none, and the rest of its `entry`.

    In a table, a number, a list or an expression stands under `value`, `values` or `expression`,
    and is returned without that wrapping.
    """
    if not isinstance(entry, Mapping):
        return "", entry
    keys = dict(entry)
    if not isinstance(label := keys.pop("label", ""), str):
        raise not_allowed(f"{name}.label", label, "text")
    if "distribution" not in keys:
        for key in {"value", "values", "expression"} & keys.keys():
            if len(keys) > 1:
                raise unknown_name(f"key in {name}", min(keys.keys() - {key}), (key, "label"))
            return label, keys[key]
    return label, keys


def with_label(value: Any, label: str) -> Any:
    """Return a variable's value as a table that also holds its label, or as it is for no label.

    This undoes `split_label`.
    """
    if not label:
        return value
    return (
        {**value, "label": label}
        if isinstance(value, Mapping)
        else {"value": value, "label": label}
    )


def _check_name(name: object, taken: Collection[str], folded: Collection[str]) -> None:
    """Raise an `InputError` unless a variable may have this name.

    It must be an identifier that is not `taken`. It must also differ by more than case from the
    `folded` names, which are in lower case, since some disks and all tables' headers ignore case.
    """
    if not isinstance(name, str) or not name.isidentifier() or name.startswith("_"):
        problem = "it must start with a letter, and hold only letters, digits and underscores"
    elif len(name) > limits.LONGEST_NAME:
        problem = f"it may have at most {limits.LONGEST_NAME} characters"
    elif name in taken:
        problem = "a key, a parameter, a function or a part of the results has that name"
    elif name.casefold() in folded:
        problem = "another differs only in its capitals, which some disks cannot tell apart"
    else:
        return
    if not (isinstance(name, str) and is_accepted_variable(name)):
        message = f"the variable {name!r:.60} needs another name: {problem}"
        raise InputError(message, key=str(name), value=name, allowed="a name of its own")


def renamed(parameter: Parameter, name: str, remark: str) -> Parameter:
    """Return the parameter under a new name, with `remark` in brackets after its long name."""
    return replace(parameter, name=name, long_name=f"{parameter.long_name} ({remark})")
