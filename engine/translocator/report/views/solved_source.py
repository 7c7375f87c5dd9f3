"""A study as a source of views: every pixel is solved."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from translocator.advice.recommend import recommend
from translocator.analysis.regions.axis_scales import Scale, is_log
from translocator.analysis.regions.plane import ODD_SHARES, counts_that_follow
from translocator.arguments.recorded_studies import recorded_keys_of
from translocator.arguments.study_forms import as_study
from translocator.errors import FILTERING, Hint, InputError, TranslocatorWarning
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
from translocator.study.study import Study, inputs_of, one_site_of, problem_of

_NOT_FOR_A_VIEW = ("plot", "keep", "extras", "block_cells")
# The ends and the start of an uncertain input's slider.
_QUANTILES = np.array([0.01, 0.5, 0.99])
_POINTS_SAVED, _SHARES = 201, 801


class SolvedSource(Source):
    def __init__(self, given: Study | xr.Dataset) -> None:
        study = as_study(given)
        structure = one_site_of(study, Hint.ALLOCATE_AND_DRAW)
        self.variables = {"strategy": "strategy", "value": "return", "margin": "margin"}
        self._keys = {k: own for k, own in study._keys().items() if k not in _NOT_FOR_A_VIEW}
        recorded = self._recorded = recorded_keys_of(given)
        self._known: dict[tuple[Any, ...], dict[str, Control]] = {}
        models = tuple(sorted({model for model, _, _ in structure.variants}))
        labels = inputs_of(study).labels
        self._choices: dict[str, tuple[Any, ...]] = {name: tuple(labels[name]) for name in labels}
        self._choices["model"] = tuple(dict.fromkeys((*models, 1, 2, 3)))
        if uncertain := [name for name in study.uncertain if name not in self._choices]:
            self.notice = f"Uncertain inputs start at their medians: {', '.join(uncertain)}."
        numbers = [name for name, own in self.controls({}).items() if own.scale]
        plots = (plot[key] for plot in recorded.get("plot", [])[:1] for key in "xy")
        swept = (name for name, size in study.sizes.items() if size > 1)
        x, y, *_ = dict.fromkeys(name for name in (*plots, *swept, *numbers) if name in numbers)
        self.first_axes = x, y

    def controls(self, choices: Mapping[str, Any]) -> dict[str, Control]:
        chosen = {name: choices.get(name, points[0]) for name, points in self._choices.items()}
        if (asked := (*chosen.values(), "model" in choices)) not in self._known:
            self._known[asked] = self._controls(chosen, "model" in choices)
        return self._known[asked]

    def _controls(self, chosen: dict[str, Any], has_model: bool) -> dict[str, Control]:
        study = _quiet_study(self._narrowed({k: v for k, v in chosen.items() if k != "model"}))
        structure, inputs = one_site_of(study), inputs_of(study)
        point = {name: axis[(len(axis) - 1) // 2] for name, axis in inputs.axes.items()}
        spans = {name: axis for name, axis in inputs.axes.items() if len(axis) > 1}
        for name, own in inputs.uncertain.items():
            if isinstance(own, Column):
                ends = np.quantile(own.values, _QUANTILES, method="nearest")
            else:
                ends = own.quantile(_QUANTILES)
            point[name], spans[name] = ends[1], ends[::2]
        derived = structure.variant_at(inputs.completed(point)).derivation.expressions
        numbers = structure.quantities(point)
        if "model" in inputs.by_row and not has_model:
            chosen["model"] = int(inputs.by_row["model"][0])
        found = {
            name: Control(
                name,
                name.replace("_", " "),
                chosen[name],
                points=points,
                follows_scenario=name in inputs.by_row,
            )
            for name, points in self._choices.items()
        }
        for name, parameter in inputs.parameters.items():
            if name in numbers and name not in (*derived, *CHOICES, SCENARIO):
                value, span = float(numbers[name]), spans.get(name)
                scale = _around(parameter, value, float(numbers["budget"]))
                if span is not None and np.ptp(span):
                    log = is_log(self._recorded, name, span)
                    scale = Scale(float(span.min()), float(span.max()), log)
                odd = point | {name: scale.value(ODD_SHARES)}
                is_count = parameter.integer or bool(counts_that_follow(study, odd))
                label = ", ".join(filter(None, [parameter.long_name, parameter.symbol]))
                bounds = None if parameter.signed or scale.log else -0.5 * is_count, None
                found[name] = Control(name, label, value, scale, (), is_count, bounds=bounds)
        return found

    def _narrowed(self, choices: Mapping[str, Any]) -> dict[str, Any]:
        keys = with_keys(self._keys, choices)
        for sex in (sex for sex in SEXES if isinstance(keys[sex], list)):
            keys[sex] = [{k: v for k, v in curve.items() if k != "weight"} for curve in keys[sex]]
        return keys

    def _with(self, values: Mapping[str, Any]) -> dict[str, Any]:
        keys = self._narrowed({name: values[name] for name in self._choices})
        keys = with_keys(keys, {k: v for k, v in values.items() if k not in self._choices})
        return {k: own for k, own in keys.items() if k not in ("draws", "correlation")}

    def study_keys(self, view: View) -> dict[str, Any]:
        keys = self._study_of(view)._keys()
        del keys["keep"]
        if keys["method"] == "exact":
            del keys["x_points"]
        return keys | _extras(view)

    def _study_of(self, view: View) -> Study:
        plot = {"plot": [{"x": view.x, "y": view.y, "variable": view.variable}]}
        controls = self.controls(view.values)

        def keys(inset: float) -> dict[str, Any]:
            pairs = zip((view.x, view.y), view.scales, strict=True)
            axes = {name: _axis(controls[name], scale, inset) for name, scale in pairs}
            return self._with({**view.values, **axes}) | _extras(view) | plot

        try:
            return _quiet_study(keys(0))
        except InputError:  # The very edge may be out of bounds, as a cost of 0 is.
            return _quiet_study(keys(0.004))

    def sampler(self, view: View) -> Sampler:
        study, controls = self._study_of(view), self.controls(view.values)

        def sample(x: Floats, y: Floats) -> Arrays:
            axes = inputs_of(study).axes
            values = {view.x: x, view.y: y}
            for name, own in values.items():
                whole = np.rint(own) if controls[name].is_count else own
                values[name] = np.clip(whole, axes[name][0], axes[name][-1])
            return problem_of(study).solve(values)

        return sample

    def details(self, view: View, x: float, y: float) -> Details:
        controls = self.controls(view.values)
        point = {n: round(v) if controls[n].is_count else v for n, v in ((view.x, x), (view.y, y))}
        study = _quiet_study(self._with({**view.values, **point}))
        where = "\n".join(f"{controls[name].label} = {own:,.12g}" for name, own in point.items())
        plan = recommend(study)
        equal = replace(resolve(study, {}), split="equal", x_points=_SHARES)
        found = solve_on_lattice(equal, at_each_x=True)
        profile = with_gaps(shares(_SHARES), found["value"], found["n_males"], found["n_females"])
        best = float(plan["male_share"]), float(plan["value"])
        return Details(f"{where}\n\n{plan_in_words(plan)}", profile[:2], best)

    def dataset(self, view: View) -> xr.Dataset:
        return solve(self._study_of(view))


def _extras(view: View) -> dict[str, Any]:
    return {"extras": ["margin"]} if view.variable == "margin" else {}


def _quiet_study(keys: Mapping[str, Any]) -> Study:
    """Whatever there was to say of the study has been said once."""
    with FILTERING, warnings.catch_warnings(action="ignore", category=TranslocatorWarning):
        return Study(**keys)


def _around(parameter: Parameter, value: float, budget: float) -> Scale:
    """A range for a parameter that the study does not vary."""
    if parameter.integer:
        return Scale(0, max(10, 2 * value))
    if value == 0:
        return Scale(0, (budget or 1) / 5 if parameter.money > 0 else 1)
    if parameter.positive or parameter.cost or parameter.signed:
        return Scale(min(value / 2, 2 * value), max(value / 2, 2 * value))
    return Scale(0, 3 * value)


def _axis(control: Control, scale: Scale, inset: float) -> dict[str, Any]:
    low, high = scale.value(np.array([inset, 1 - inset])).tolist()
    if control.is_count:
        return {"start": round(max(low, 0)), "stop": round(high), "step": 1}
    # Enough digits for a pixel, and no more.
    digits = 5 + max(int(np.log10(max(abs(low), abs(high)) / (high - low))), 0)
    start, stop = (float(f"{end:.{digits}g}") for end in (low, high))
    return {"start": start, "stop": stop, "num": _POINTS_SAVED} | (
        {"log": True} if scale.log else {}
    )
