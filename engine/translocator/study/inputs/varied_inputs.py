"""What varies in a study, gathered as its keys are read: axes, distributions and columns."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from translocator.errors import InputError, not_allowed, restated, unknown_name, warn
from translocator.model.parameters import Floats, Numeric, Parameter, read_number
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
    "elasticity moved spend site_value site_spend site_frequency"
).split()
_INDICES = ("first_order", "total_order", "second_order", "effect")
_RESERVED += [name + end for name in _INDICES for end in ("", "_low", "_high", "_convergence")]
# These are too useful as the names of numbers to refuse for any but axes.
_NOT_FOR_AXES = ("base", "low", "high", "changes", "reliable", "value_change")


class Inputs:
    """An input that is no number, such as a choice of curve, is held as its label's index."""

    def __init__(self) -> None:
        self.parameters: dict[str, Parameter] = {}
        self.axes: dict[str, Floats] = {}
        self.labels: dict[str, list[str]] = {}
        self.uncertain: dict[str, Distribution | Column] = {}
        # The columns of the table of scenarios, which follow the axis of that name.
        self.by_row: dict[str, Floats] = {}
        # The user's own, each with its definition and as JSON data.
        self.variables: dict[str, Definition] = {}
        self.variable_keys: dict[str, Any] = {}
        self.draws: Draws | None = None
        self.copulas: list[Copula] = []
        self.correlations: list[dict[str, Any]] = []
        self._columns: dict[str, str] = {}

    def read(self, parameter: Parameter, given: Any) -> tuple[Definition, Any]:
        """Take in one quantity. Returns its definition, and its plainest spelling as JSON data."""
        name = parameter.name
        self.parameters[name] = parameter
        if name in self.by_row:
            return None, None
        if isinstance(given, str):
            expression = parse(name, given)
            return expression, expression.text
        if isinstance(given, Mapping) and "distribution" in given:
            found = self.uncertain[name] = read_distribution(parameter, given)
            return None, found.to_dict()
        if isinstance(given, Mapping) and "column" in given:
            if len(given) > 1 or not isinstance(given["column"], str):
                raise not_allowed(name, given, 'a column by itself, as in { column = "tau" }')
            self._columns[name] = given["column"]
            return None, dict(given)
        if getattr(given, "dims", ()) not in ((), (name,)):
            raise InputError(
                f"{name} runs along {', '.join(map(str, given.dims))}, but a study crosses each "
                "parameter's own axis; give a plain list, or use solve for scattered points, "
                "with two curves in place of the study",
                key=name,
                value=given,
                allowed="a number, an axis or a distribution",
            )
        if isinstance(given, Mapping):
            self.axes[name] = read_axis(parameter, given)
            return None, {key: np.asarray(item).item() for key, item in given.items()}
        if parameter.numbers(given).ndim:
            self.axes[name] = read_axis(parameter, given)
            return None, self.axes[name].tolist()
        parameter.check(given)
        number = read_number(name, given)
        return number, number

    def add_labelled(
        self, parameter: Parameter, labels: list[str], weights: list[float] | None = None
    ) -> None:
        """An axis of names or, with weights, an uncertain choice among them."""
        codes = np.arange(float(len(labels)))
        self.labels[parameter.name] = labels
        choice = {"distribution": "choice", "values": codes, "weights": weights}
        self.read(parameter, choice if weights else codes)

    def read_variables(self, given: Any, taken: Collection[str]) -> None:
        """`taken` holds the names of keys, parameters and results."""
        if not isinstance(given, Mapping):
            raise not_allowed("variables", given, "a table, as in [variables]")
        for name, own in given.items():
            _check_name(name, [*taken, *_RESERVED, *FUNCTIONS], self.variables)
            label, own = split_label(name, own)
            parameter = Parameter(name, label or name, signed=True)
            self.variables[name], spelt = self.read(parameter, own)
            _check_name(name, _NOT_FOR_AXES if name in self.axes else (), ())
            self.variable_keys[name] = with_label(spelt, label)

    def finish(self, order: Sequence[str], draws: Any, correlations: Any) -> None:
        """Read what needs all the inputs. `order` is that of dimensions, and of random numbers."""
        if self._columns and draws is None:
            name = next(iter(self._columns))
            message = f"{name} is a column, but the study has no draws or scenarios; name a file"
            raise InputError(message, key=name, value=self._columns[name], allowed="with draws")
        if self._columns:
            self.draws = read_draws_key(draws, list(dict.fromkeys(self._columns.values())))
            self.uncertain |= {name: Column(self.draws, own) for name, own in self._columns.items()}
            self._check_columns()
        elif draws is not None:
            warn('the draws are not used; give some input a column, as in { column = "tau" }')
        place = {name: i for i, name in enumerate(dict.fromkeys([*order, *self.parameters]))}
        self.axes = dict(sorted(self.axes.items(), key=lambda item: place[item[0]]))
        self.uncertain = dict(sorted(self.uncertain.items(), key=lambda item: place[item[0]]))
        self._read_correlations(correlations)

    def _check_columns(self) -> None:
        for name, column in self.uncertain.items():
            try:
                if isinstance(column, Column) and column.draws.table is not None:
                    self.parameters[name].check(column.values)
            except InputError as error:
                raise restated(error, f"in the draws' column {column.name!r}:") from None  # type: ignore[union-attr]

    def _read_correlations(self, given: Any) -> None:
        others = dict.fromkeys(self.parameters, "a number or an expression")
        others |= dict.fromkeys([*self.axes, *self.by_row], "an axis")
        others |= dict.fromkeys(self._columns, "a column of the draws, whose rows stay together")
        others |= dict.fromkeys(self.labels, "a choice among names")
        distributions = {
            name: own
            for name, own in self.uncertain.items()
            if isinstance(own, Distribution) and name not in self.labels
        }
        others = {name: what for name, what in others.items() if name not in distributions}
        self.correlations, self.copulas = read_correlations(given, distributions, others)

    @property
    def columns(self) -> list[str]:
        """The inputs that come from the draws."""
        return [name for name, own in self.uncertain.items() if isinstance(own, Column)]

    @property
    def dependent(self) -> list[tuple[str, ...]]:
        """Each set of uncertain inputs that depend on each other."""
        together = [tuple(self.columns)] if len(self.columns) > 1 else []
        return [copula.names for copula in self.copulas] + together

    @property
    def can_be_drawn(self) -> bool:
        """False if the study's draws are known only by the digest that a result records."""
        return self.draws is None or self.draws.table is not None

    def possible_models(self) -> Floats | None:
        """Return the models that cells may have, or None if the model does not vary."""
        if "model" not in self.uncertain:
            return self.by_row.get("model", self.axes.get("model"))
        lowest, _, highest = self.uncertain["model"].quantile(np.linspace(0, 1, 3))
        return np.arange(lowest, highest + 1)

    def completed(self, given: Mapping[str, Numeric]) -> dict[str, Numeric]:
        """With the axes of one point, and the columns of the chosen scenarios."""
        alone = {name: float(axis[0]) for name, axis in self.axes.items() if len(axis) == 1}
        values = alone | dict(given)
        if unset := [name for name in (*self.axes, *self.uncertain) if name not in values]:
            raise KeyError(f"no values were given for {', '.join(unset)}")
        if self.by_row:
            rows = np.asarray(values[SCENARIO]).astype(np.intp)
            values = {name: column[rows] for name, column in self.by_row.items()} | values
        return values

    def shown(self, name: str, values: Numeric) -> Any:
        """As users know them: names for a labelled input, and otherwise the numbers."""
        if name not in self.labels:
            return values
        return np.array(self.labels[name], object)[np.asarray(values).astype(np.intp)]

    def warn_of_unused(self, needed: Iterable[str]) -> None:
        if unused := sorted(self.variables.keys() - set(needed), key=list(self.variables).index):
            names = ", ".join(unused[:10])
            warn(f"no parameter depends on the variable{'s' * (len(unused) > 1)} {names}: unused")

    def keys(self) -> dict[str, Any]:
        """Its part of a study's keys. The draws are not yet JSON data."""
        given = {
            "variables": self.variable_keys,
            "correlation": self.correlations,
            "draws": self.draws,
        }
        if SCENARIO in self.labels:
            columns = {name: self.shown(name, own).tolist() for name, own in self.by_row.items()}
            given["scenarios"] = {SCENARIO: self.labels[SCENARIO]} | columns
        return {key: value for key, value in given.items() if value}


def split_label(name: str, given: Any) -> tuple[str, Any]:
    """A variable's label, if it has one, and the rest of its definition."""
    if not isinstance(given, Mapping):
        return "", given
    keys = dict(given)
    if not isinstance(label := keys.pop("label", ""), str):
        raise not_allowed(f"{name}.label", label, "text")
    if "distribution" not in keys:
        for key in {"value", "values", "expression"} & keys.keys():
            if len(keys) > 1:
                raise unknown_name(f"key in {name}", min(keys.keys() - {key}), (key, "label"))
            return label, keys[key]
    return label, keys


def with_label(given: Any, label: str) -> Any:
    if not label:
        return given
    return (
        {**given, "label": label}
        if isinstance(given, Mapping)
        else {"value": given, "label": label}
    )


def _check_name(name: object, taken: Collection[str], earlier: Collection[str]) -> None:
    if not isinstance(name, str) or not name.isidentifier() or name.startswith("_"):
        problem = "it must start with a letter, and hold only letters, digits and underscores"
    elif name in taken:
        problem = "a key, a parameter, a function or a part of the results has that name"
    elif not name.islower() and name.casefold() in map(str.casefold, [*taken, *earlier]):
        problem = "another differs only in its capitals, which some disks cannot tell apart"
    else:
        return
    message = f"the variable {name!r:.60} needs another name: {problem}"
    raise InputError(message, key=str(name), value=name, allowed="a name of its own")


def renamed(parameter: Parameter, name: str, remark: str) -> Parameter:
    return replace(parameter, name=name, long_name=f"{parameter.long_name} ({remark})")
