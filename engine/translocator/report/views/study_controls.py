"""The app's controls for a study, and the study that any values of those controls stand for.

A *control* is a parameter that the user may set. A *choice* is a control that picks a model, a
curve, a scenario or a criterion, and so decides which other controls exist. A study's *keys* are
the settings in a study file. The *robust* plan is the one that `decide` chooses by the criterion.
"""

import warnings
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from translocator.analysis.decisions.future_spends import has_uncertain_money
from translocator.analysis.regions.axis_scales import Scale, is_log
from translocator.analysis.regions.plane import IRRATIONAL_SHARES, counts_that_follow
from translocator.arguments.recorded_labels import labels_of
from translocator.errors import WARNING_FILTERS_LOCK, InputError, TranslocatorWarning
from translocator.model.parameters import Parameter
from translocator.model.scenario import POPULATION, SEXES
from translocator.model.study_labels import without_labels
from translocator.plot.plain_names import CRITERIA_IN_WORDS
from translocator.report.views.view import Control
from translocator.solver.one_site.robust_plans import BILLS_FIRST, SHARE
from translocator.study.inputs.draw_columns import Column
from translocator.study.inputs.varied_inputs import SCENARIO, Inputs
from translocator.study.keys.overrides import with_keys
from translocator.study.programmes.kinds import prefix_of
from translocator.study.programmes.programme_keys import recorded_kinds
from translocator.study.study import (
    Study,
    has_sites,
    inputs_of,
    one_site_of,
    problem_of,
    programme_of,
    recorded_study,
)
from translocator.wording import capitalised

# The group of the choices that say what is asked, and that of the numbers of single sites.
QUESTION, SITES = "Question", "Sites"
# This criterion puts every uncertain input at its median. This option leaves a choice uncertain.
CENTRAL, UNCERTAIN = "central", "(uncertain)"
# The names of the choices of a rule of payment, and of an uncertain programme's plan at the point.
# No variable of a study can have them.
RULE, POINT_PLAN = "pay-rule", "point-plan"
_RULES = {SHARE: "a fixed share for each sex", BILLS_FIRST: "the bills first, then a share"}
# A programme gets controls for at most this many numbers that belong to single sites.
MOST_SITE_NUMBERS = 200
_MODELS = {
    1: "1: sex ratio after the release",
    2: "2: sex ratio before the release",
    3: "3: each sex's number by itself",
}
_SAMPLES = (256, 1024, 4096)
# These keys say what a run is to keep or draw, which each view decides for itself.
_NOT_FOR_A_VIEW = ("plot", "keep", "extras", "block_cells")
# An uncertain input's slider runs between the outer quantiles, and starts at the middle one.
_QUANTILES = np.array([0.01, 0.5, 0.99])


def quiet_study(keys: Mapping[str, Any]) -> Study:
    """Return the study of these keys without its warnings, which were given when it was opened."""
    with (
        WARNING_FILTERS_LOCK,
        warnings.catch_warnings(action="ignore", category=TranslocatorWarning),
    ):
        return recorded_study(keys)


def choice(name: str, label: str, group: str, options: Mapping[Any, str], value: Any) -> Control:
    """Return a choice among `options`, which holds the words for each of its values."""
    labels = tuple(options.values())
    return Control(name, label, group, value, points=tuple(options), point_labels=labels)


def words_for_option(name: str, option: Any) -> str:
    """Return one option of a choice as the app lists it."""
    words = {"model": _MODELS, "criterion": CRITERIA_IN_WORDS}.get(name, {})
    return str(words.get(option, option))  # type: ignore[attr-defined]


def kind_groups(study: Study) -> dict[str, str]:
    """Return the heading of each sex or kind of animal, by the prefix of its flat names."""
    if not has_sites(study):
        return {sex: f"{capitalised(sex)}s" for sex in SEXES}
    return {prefix_of(kind): f"Each {kind}" for kind in programme_of(study).kinds}


def central_point(inputs: Inputs) -> dict[str, Any]:
    """Return the middle point of each axis, and the median of each uncertain input."""
    middles = {name: axis[(len(axis) - 1) // 2] for name, axis in inputs.axes.items()}
    return middles | {name: _quantiles(source)[1] for name, source in inputs.uncertain.items()}


class StudyControls:
    """The controls of one study. Any number that no expression sets is one."""

    def __init__(self, study: Study, recorded_keys: Mapping[str, Any]) -> None:
        """`recorded_keys` are those of the study or of its map, and say which axes are log."""
        self._study, self._recorded_keys = study, without_labels(recorded_keys)
        self._keys = {k: value for k, value in study._keys().items() if k not in _NOT_FOR_A_VIEW}
        self._groups = kind_groups(study)
        self._cache: dict[tuple[Any, ...], tuple[Study, dict[str, Control]]] = {}
        self.has_robust_plan = (
            bool(study.uncertain)
            and not has_sites(study)
            and one_site_of(study).first.split == "equal"
        )
        # The options of each choice but the criterion. The study's own models come first.
        labels = inputs_of(study).labels
        self._options: dict[str, tuple[Any, ...]] = {"model": ()}
        self._options |= {name: tuple(labels[name]) for name in labels}
        self._options["model"] = self._possible_models()

    def _possible_models(self) -> tuple[int, ...]:
        """Return the study's own models, and then each other one for which it has the numbers."""
        varied = inputs_of(self._study).possible_models()
        own = [self._keys["model"]] if varied is None else np.unique(varied).tolist()
        models = list(map(int, own))
        for model in (model for model in _MODELS if model not in models):
            with suppress(InputError):
                quiet_study(with_keys(self._keys, {"model": model}))
                models.append(model)
        return tuple(models)

    def under(self, choices: Mapping[str, Any]) -> dict[str, Control]:
        """Return the controls that exist under these choices. One not made is its first option."""
        return self._chosen(choices)[1]

    def uncertain_under(self, choices: Mapping[str, Any]) -> list[str]:
        """Return the study's uncertain inputs, less those of the curves that are not chosen."""
        of_choices = [name for name in self._study.uncertain if name in self._options]
        return list(dict.fromkeys([*of_choices, *self._chosen(choices)[0].uncertain]))

    def _chosen(self, choices: Mapping[str, Any]) -> tuple[Study, dict[str, Control]]:
        """Return the study with its curves and scenario chosen, and its controls."""
        is_robust = self.has_robust_plan and choices.get("criterion") != CENTRAL
        options = {
            name: (UNCERTAIN,) * (is_robust and name in self._study.uncertain) + points
            for name, points in self._options.items()
        }
        chosen = {
            name: choices[name] if choices.get(name) in points else points[0]
            for name, points in options.items()
            if name != "model"
        }
        if (cache_key := (is_robust, *chosen.values())) not in self._cache:
            study = quiet_study(self._with_choices(chosen))
            controls = self._choices(study, options, is_robust)
            controls |= self._numbers(study, chosen, is_robust)
            self._cache[cache_key] = study, controls
        return self._cache[cache_key]

    def _choices(
        self, study: Study, options: Mapping[str, tuple[Any, ...]], is_robust: bool
    ) -> dict[str, Control]:
        """Return the choices. A scenario that names a model says at which one that starts."""
        controls, by_row = [], inputs_of(study).by_row
        if self.has_robust_plan:
            criteria = CRITERIA_IN_WORDS | {CENTRAL: "best at the central values"}
            controls.append(choice("criterion", "plan to show", QUESTION, criteria, "expected"))
        if is_robust:
            counts = {count: f"{count:,}" for count in _SAMPLES}
            controls.append(choice("samples", "possible futures", QUESTION, counts, _SAMPLES[0]))
        if is_robust and has_uncertain_money(study):
            controls.append(choice(RULE, "how to pay", QUESTION, _RULES, SHARE))
        if has_sites(study) and study.uncertain:
            plans = {CENTRAL: "best at these values"} | CRITERIA_IN_WORDS
            controls.append(choice(POINT_PLAN, "plan for the point", QUESTION, plans, CENTRAL))
        for name, points in options.items():
            first = int(by_row[name][0]) if name == "model" and name in by_row else points[0]
            words = {point: words_for_option(name, point) for point in points}
            group = self._groups.get(name.removesuffix("_curve"), QUESTION)
            controls.append(choice(name, name.replace("_", " "), group, words, first))
        return {control.name: control for control in controls}

    def _numbers(
        self, study: Study, chosen: Mapping[str, Any], is_robust: bool
    ) -> dict[str, Control]:
        """Return the controls of numbers, each of which starts at its middle or its median.

        A slider spans what the study varies the number over. While rival curves are left uncertain,
        their numbers differ, and so have no controls unless they are axes of the study.
        """
        problem, inputs, labels = problem_of(study), inputs_of(study), labels_of(study)
        point, derived = central_point(inputs), problem.derived
        spans = dict(inputs.axes) | {n: _quantiles(s)[::2] for n, s in inputs.uncertain.items()}
        numbers = dict(problem.quantities(point))
        names = [name for name in inputs.parameters if name in numbers and name not in derived]
        of_sites = [name for name in problem.movable(point) if name not in inputs.parameters]
        numbers = problem.movable(point) | numbers
        undecided = tuple(
            name.removesuffix("curve") for name, option in chosen.items() if option == UNCERTAIN
        )
        controls = {}
        for name in (*names, *of_sites[:MOST_SITE_NUMBERS]):
            is_hidden = name.startswith(undecided) and name not in {*inputs.axes, *inputs.variables}
            if name in (*self._options, *problem.choices, SCENARIO) or is_hidden:
                continue
            parameter, value, span = problem.parameter(name), float(numbers[name]), spans.get(name)
            scale = _range_around(parameter, value, float(numbers["budget"]))
            if span is not None and np.ptp(span):
                log = is_log(self._recorded_keys, name, span)
                scale = Scale(float(span.min()), float(span.max()), log)
            # A number must be whole, too, if a fraction of it would make some count a fraction.
            is_count = parameter.integer or (
                name in inputs.variables
                and bool(counts_that_follow(study, point | {name: scale.value(IRRATIONAL_SHARES)}))
            )
            label = ", ".join(filter(None, [parameter.long_name, parameter.symbol]))
            controls[name] = Control(
                name,
                labels.money_heading(label) if parameter.money == 1 else label,
                SITES if name in of_sites else self._group_of(parameter, inputs),
                value,
                scale,
                parameter=parameter,
                is_count=is_count,
                is_uncertain=is_robust and name in inputs.uncertain,
                bounds=(None if parameter.signed else -0.5 * is_count, None),
            )
        return controls

    def _group_of(self, parameter: Parameter, inputs: Inputs) -> str:
        """Return the heading under which a number of the study is listed."""
        name = parameter.name
        if name in inputs.variables:
            return "Your variables"
        if prefixes := [prefix for prefix in self._groups if name.startswith(f"{prefix}_")]:
            return self._groups[max(prefixes, key=len)]
        if name in POPULATION:
            return "Population"
        if name in ("budget", "fixed_cost", "transport", "site_cost"):
            return "Money"
        return "Limits" if parameter.integer else SITES

    def _with_choices(self, chosen: Mapping[str, Any]) -> dict[str, Any]:
        """Return the study's keys with these choices made. A chosen curve loses its weight."""
        made = {name: option for name, option in chosen.items() if option != UNCERTAIN}
        keys = with_keys(self._keys, made)
        kinds = {
            kind: _without_weights(curves) if f"{prefix_of(kind)}_curve" in made else curves
            for kind, curves in recorded_kinds(keys).items()
        }
        return keys | ({"animals": kinds} if keys.get("animals") else kinds)

    def keys_for(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """Return the study's keys with these values of its controls, which may also be axes.

        An uncertain input that gets a value is no longer correlated with any other.
        """
        study, controls = self._chosen(values)
        inputs = inputs_of(study)
        numbers = {
            name: value
            for name, value in values.items()
            if controls[name].scale
            and (name in inputs.axes or name in inputs.uncertain or value != controls[name].value)
        }
        if has_sites(study):
            # A variable that only other rival curves use has no control, and must not vary.
            middles = central_point(inputs).items()
            numbers |= {name: float(value) for name, value in middles if name not in controls}
        keys = with_keys(self._with_choices({n: values[n] for n in self._options}), numbers)
        keys["correlation"] = [
            table
            for table in keys.get("correlation", [])
            if numbers.keys().isdisjoint(table["between"])
        ]
        if set(inputs.columns) <= numbers.keys():
            keys.pop("draws", None)
        return keys


def _without_weights(curves: Any) -> Any:
    """Return the keys of a kind's rival curves without their weights."""
    if not isinstance(curves, list):
        return curves
    return [{key: value for key, value in curve.items() if key != "weight"} for curve in curves]


def _quantiles(source: Any) -> Any:
    """Return a low value, the median and a high value of a distribution or a column of draws."""
    if isinstance(source, Column):
        return np.quantile(source.values, _QUANTILES, method="nearest")
    return source.quantile(_QUANTILES)


def _range_around(parameter: Parameter, value: float, budget: float) -> Scale:
    """Return a slider's range for a parameter that the study holds at one `value`.

    A value of 0 gives no size to go by, so an amount of money then takes its size from `budget`.
    """
    if parameter.integer:
        return Scale(0, min(max(10, 2 * value), parameter.maximum))
    if value == 0:
        return Scale(0, (budget or 1) / 5 if parameter.money > 0 else 1)
    if parameter.positive or parameter.cost or parameter.signed:
        return Scale(min(value / 2, 2 * value), max(value / 2, 2 * value))
    return Scale(0, 3 * value)
