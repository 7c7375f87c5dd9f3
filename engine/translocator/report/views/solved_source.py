"""A study of one site as the app's source. Every pixel of a view is solved.

A *control* is a parameter that the user may set. A *choice* is a control that picks a model, a
curve or a scenario, and so decides which other controls exist. A *view* has two controls as its
axes, and a value for each of the others. A study's *keys* are the settings in a study file.
"""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from translocator.advice.recommend import recommend
from translocator.analysis.regions.axis_scales import Scale, is_log
from translocator.analysis.regions.plane import IRRATIONAL_SHARES, counts_that_follow
from translocator.arguments.recorded_studies import recorded_keys_of
from translocator.arguments.study_forms import as_study
from translocator.errors import WARNING_FILTERS_LOCK, Hint, InputError, TranslocatorWarning
from translocator.maps.solve import solve
from translocator.model.parameters import Arrays, Floats, Parameter
from translocator.model.scenario import SEXES
from translocator.plot.charts.curve_charts import with_gaps
from translocator.report.answers.plan_report import plan_in_words
from translocator.report.views.view import Control, Details, Sampler, Source, View
from translocator.solver.one_site.on_lattice import shares, solve_on_lattice
from translocator.study.inputs.draw_columns import Column
from translocator.study.inputs.varied_inputs import SCENARIO
from translocator.study.keys.overrides import with_keys
from translocator.study.one_site.one_site_problem import CHOICES
from translocator.study.resolving import resolve
from translocator.study.study import Study, inputs_of, one_site_of, problem_of, recorded_study

# These keys say what a run is to keep or draw, which each view decides for itself.
_NOT_FOR_A_VIEW = ("plot", "keep", "extras", "block_cells")
# An uncertain input's slider runs between the outer quantiles, and starts at the middle one.
_QUANTILES = np.array([0.01, 0.5, 0.99])
# A saved view has this many points along an axis that is not a count.
_POINTS_SAVED = 201
# The chart of a clicked point has the return at this many shares of the money for the males.
_PROFILE_POINTS = 801


class SolvedSource(Source):
    """A study, or that of a result, in which any number that no expression sets is a control."""

    def __init__(self, study_or_map: Study | xr.Dataset) -> None:
        study = as_study(study_or_map)
        problem = one_site_of(study, Hint.ALLOCATE_AND_DRAW)
        self.variables = {"strategy": "strategy", "value": "return", "margin": "margin"}
        self._keys = {k: value for k, value in study._keys().items() if k not in _NOT_FOR_A_VIEW}
        recorded = self._recorded_keys = recorded_keys_of(study_or_map)
        self._controls_by_choices: dict[tuple[Any, ...], dict[str, Control]] = {}
        models = tuple(sorted({model for model, _, _ in problem.variants}))
        labels = inputs_of(study).labels
        # This holds the options of each choice. The study's own models come first.
        self._choices: dict[str, tuple[Any, ...]] = {name: tuple(labels[name]) for name in labels}
        self._choices["model"] = tuple(dict.fromkeys((*models, 1, 2, 3)))
        if uncertain := [name for name in study.uncertain if name not in self._choices]:
            self.notice = f"Uncertain inputs start at their medians: {', '.join(uncertain)}."
        # The first axes are those of the study's first plot, else its own axes, else any numbers.
        numbers = [name for name, control in self.controls({}).items() if control.scale]
        plotted = (plot[key] for plot in recorded.get("plot", [])[:1] for key in "xy")
        swept = (name for name, size in study.sizes.items() if size > 1)
        x, y, *_ = dict.fromkeys(name for name in (*plotted, *swept, *numbers) if name in numbers)
        self.first_axes = x, y

    def controls(self, choices: Mapping[str, Any]) -> dict[str, Control]:
        """Return the controls that exist under these choices. One not made is its first option."""
        chosen = {name: choices.get(name, options[0]) for name, options in self._choices.items()}
        if (cache_key := (*chosen.values(), "model" in choices)) not in self._controls_by_choices:
            self._controls_by_choices[cache_key] = self._make_controls(chosen, "model" in choices)
        return self._controls_by_choices[cache_key]

    def _make_controls(self, chosen: dict[str, Any], is_model_chosen: bool) -> dict[str, Control]:
        """Return the controls for `chosen`, which has an option for every choice.

        Unless `is_model_chosen`, a scenario that names a model sets it. A number starts at the
        middle of its axis or at its median, and its slider spans what the study varies it over.
        """
        keys = self._keys_for_choices({k: v for k, v in chosen.items() if k != "model"})
        study = _quiet_study(keys)
        problem, inputs = one_site_of(study), inputs_of(study)
        point = {name: axis[(len(axis) - 1) // 2] for name, axis in inputs.axes.items()}
        spans = {name: axis for name, axis in inputs.axes.items() if len(axis) > 1}
        for name, uncertain in inputs.uncertain.items():
            if isinstance(uncertain, Column):
                quantiles = np.quantile(uncertain.values, _QUANTILES, method="nearest")
            else:
                quantiles = uncertain.quantile(_QUANTILES)
            point[name], spans[name] = quantiles[1], quantiles[::2]
        derived = problem.variant_at(inputs.completed(point)).derivation.expressions
        numbers = problem.quantities(point)
        if "model" in inputs.by_row and not is_model_chosen:
            chosen["model"] = int(inputs.by_row["model"][0])
        controls = {
            name: Control(
                name,
                name.replace("_", " "),
                chosen[name],
                points=options,
                follows_scenario=name in inputs.by_row,
            )
            for name, options in self._choices.items()
        }
        for name, parameter in inputs.parameters.items():
            if name in numbers and name not in (*derived, *CHOICES, SCENARIO):
                value, span = float(numbers[name]), spans.get(name)
                scale = _range_around(parameter, value, float(numbers["budget"]))
                if span is not None and np.ptp(span):
                    log = is_log(self._recorded_keys, name, span)
                    scale = Scale(float(span.min()), float(span.max()), log)
                # A number must be whole, too, if a fraction of it would make some count a fraction.
                fractional = point | {name: scale.value(IRRATIONAL_SHARES)}
                is_count = parameter.integer or bool(counts_that_follow(study, fractional))
                label = ", ".join(filter(None, [parameter.long_name, parameter.symbol]))
                bounds = None if parameter.signed or scale.log else -0.5 * is_count, None
                controls[name] = Control(name, label, value, scale, (), is_count, bounds=bounds)
        return controls

    def _keys_for_choices(self, choices: Mapping[str, Any]) -> dict[str, Any]:
        """Return the study's keys with these choices made, and without any curves' weights."""
        keys = with_keys(self._keys, choices)
        for sex in (sex for sex in SEXES if isinstance(keys[sex], list)):
            keys[sex] = [{k: v for k, v in curve.items() if k != "weight"} for curve in keys[sex]]
        return keys

    def _keys_for_values(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """Return the study's keys with a value or an axis for every control.

        Nothing is then uncertain, so the draws and the correlations are left out.
        """
        keys = self._keys_for_choices({name: values[name] for name in self._choices})
        keys = with_keys(keys, {k: v for k, v in values.items() if k not in self._choices})
        return {k: value for k, value in keys.items() if k not in ("draws", "correlation")}

    def study_keys(self, view: View) -> dict[str, Any]:
        keys = self._study_of(view)._keys()
        del keys["keep"]
        if keys["method"] == "exact":
            del keys["x_points"]
        return keys | _extras_key(view)

    def _study_of(self, view: View) -> Study:
        """Return the study whose only axes are the view's, with a plot of the view."""
        plot = {"plot": [{"x": view.x, "y": view.y, "variable": view.variable}]}
        controls = self.controls(view.values)

        def keys(inset: float) -> dict[str, Any]:
            pairs = zip((view.x, view.y), view.scales, strict=True)
            axes = {name: _axis_keys(controls[name], scale, inset) for name, scale in pairs}
            return self._keys_for_values({**view.values, **axes}) | _extras_key(view) | plot

        try:
            return _quiet_study(keys(0))
        except InputError:  # The very edge may be out of bounds, as a cost of 0 is.
            return _quiet_study(keys(0.004))

    def sampler(self, view: View) -> Sampler:
        """Return a sampler that solves each point, with counts rounded and within the axes."""
        study, controls = self._study_of(view), self.controls(view.values)

        def sample(x: Floats, y: Floats) -> Arrays:
            axes = inputs_of(study).axes
            values = {view.x: x, view.y: y}
            for name, points in values.items():
                rounded = np.rint(points) if controls[name].is_count else points
                values[name] = np.clip(rounded, axes[name][0], axes[name][-1])
            return problem_of(study).solve(values)

        return sample

    def details(self, view: View, x: float, y: float) -> Details:
        """Return a point's recommended plan in words, and its return by the males' share.

        That profile is always of an equal split of each sex's money among its animals.
        """
        controls = self.controls(view.values)
        point = {n: round(v) if controls[n].is_count else v for n, v in ((view.x, x), (view.y, y))}
        study = _quiet_study(self._keys_for_values({**view.values, **point}))
        where = "\n".join(f"{controls[name].label} = {v:,.12g}" for name, v in point.items())
        plan = recommend(study)
        scenario = replace(resolve(study, {}), split="equal", x_points=_PROFILE_POINTS)
        optima = solve_on_lattice(scenario, at_each_x=True)
        profile = with_gaps(
            shares(_PROFILE_POINTS), optima["value"], optima["n_males"], optima["n_females"]
        )
        best = float(plan["male_share"]), float(plan["value"])
        return Details(f"{where}\n\n{plan_in_words(plan)}", profile[:2], best)

    def dataset(self, view: View) -> xr.Dataset:
        return solve(self._study_of(view))


def _extras_key(view: View) -> dict[str, Any]:
    """Return the study key that asks for the margin, if the view is coloured by it."""
    return {"extras": ["margin"]} if view.variable == "margin" else {}


def _quiet_study(keys: Mapping[str, Any]) -> Study:
    """Return the study of these keys without its warnings, which were given when it was opened."""
    with (
        WARNING_FILTERS_LOCK,
        warnings.catch_warnings(action="ignore", category=TranslocatorWarning),
    ):
        return recorded_study(keys)


def _range_around(parameter: Parameter, value: float, budget: float) -> Scale:
    """Return a slider's range for a parameter that the study holds at one `value`.

    A value of 0 gives no size to go by, so an amount of money then takes its size from `budget`.
    """
    if parameter.integer:
        return Scale(0, max(10, 2 * value))
    if value == 0:
        return Scale(0, (budget or 1) / 5 if parameter.money > 0 else 1)
    if parameter.positive or parameter.cost or parameter.signed:
        return Scale(min(value / 2, 2 * value), max(value / 2, 2 * value))
    return Scale(0, 3 * value)


def _axis_keys(control: Control, scale: Scale, inset: float) -> dict[str, Any]:
    """Return an axis as a study file gives it, over `scale` less the share `inset` at each end."""
    low, high = scale.value(np.array([inset, 1 - inset])).tolist()
    if control.is_count:
        return {"start": round(max(low, 0)), "stop": round(high), "step": 1}
    # The ends keep enough digits to tell pixels apart, and no more.
    digits = 5 + max(int(np.log10(max(abs(low), abs(high)) / (high - low))), 0)
    start, stop = (float(f"{end:.{digits}g}") for end in (low, high))
    return {"start": start, "stop": stop, "num": _POINTS_SAVED} | (
        {"log": True} if scale.log else {}
    )
