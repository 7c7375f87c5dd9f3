"""A study as the app's source, whose map is solved anew for every view.

The study may be of one site or a programme. A *view* has two of the app's controls as its axes, and
a value for each control. It is *robust* while it leaves some input uncertain, and then shows the
plans that `decide` chooses. An uncertain programme is mapped at its inputs' medians, and the
user may ask for `decide`'s plan at the view's point.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from translocator.advice.programmes.appraise import appraise
from translocator.advice.recommend import recommend
from translocator.analysis.decisions.decide import decide
from translocator.analysis.regions.axis_scales import Scale
from translocator.arguments.recorded_labels import labels_of
from translocator.arguments.recorded_studies import recorded_keys_of
from translocator.arguments.study_forms import as_study
from translocator.errors import InputError, first_few, noting_warnings
from translocator.maps.solve import as_map
from translocator.model.parameters import Arrays, Floats
from translocator.model.result_variables import Regime
from translocator.plot.charts.curve_charts import with_gaps
from translocator.report.answers import programme_decision_report
from translocator.report.answers.answer import Answer
from translocator.report.answers.decision_report import decision_answer
from translocator.report.answers.dossier import as_sentences
from translocator.report.answers.plan_report import plan_answer
from translocator.report.answers.programme_report import appraisal_answer
from translocator.report.views.curve_previews import curve_previews
from translocator.report.views.pinned_plans import share_lost
from translocator.report.views.robust_views import (
    decision_options,
    decision_variables,
    robust_results,
)
from translocator.report.views.small_charts import Line, svg_chart
from translocator.report.views.study_controls import (
    CENTRAL,
    POINT_PLAN,
    UNCERTAIN,
    StudyControls,
    quiet_study,
)
from translocator.report.views.view import Control, Details, Sampler, Source, View
from translocator.solver.one_site.on_lattice import shares, solve_on_lattice
from translocator.study.resolving import resolve
from translocator.study.study import (
    Study,
    has_sites,
    inputs_of,
    one_site_of,
    problem_of,
    programme_of,
)

# A saved view has this many points along an axis that is not a count, or this many if each point
# needs a search of its own.
_POINTS_SAVED, _SLOW_POINTS_SAVED = 201, 41
# The chart of a point's plan has the return at this many shares of the money for the males.
_PROFILE_POINTS = 801
# If the study has too few axes of its own, the app opens on these, the certain ones first.
_USUAL_AXES = ("phi", "mu", "sex_ratio", "budget", "male_packaging", "female_packaging")


class SolvedSource(Source):
    """A study, or that of a result."""

    def __init__(self, study_or_map: Study | xr.Dataset) -> None:
        study = self._study = as_study(study_or_map)
        recorded = recorded_keys_of(study_or_map)
        self._controls, self._labels = StudyControls(study, recorded), labels_of(study)
        self.title, self.is_programme = self._labels.title, has_sites(study)
        controls = self.controls({})
        plotted = (plot[key] for plot in recorded.get("plot", [])[:1] for key in "xy")
        swept = (name for name, size in study.sizes.items() if size > 1)
        supplies = (name for name in controls if name.endswith("_available"))
        # A programme's population differs by site, so its first axis is its budget.
        usual = ("budget", *supplies) if self.is_programme else _USUAL_AXES
        certain = (name for name in usual if name in controls and not controls[name].is_uncertain)
        self.preferred_axes = [*plotted, *swept, *certain, *usual, "male_packaging", "fixed_cost"]

    def controls(self, choices: Mapping[str, Any]) -> dict[str, Control]:
        return self._controls.under(choices)

    def _uncertain(self, values: Mapping[str, Any]) -> list[str]:
        """Return the names of the inputs that a view with these values leaves uncertain."""
        return [
            name
            for name, control in self.controls(values).items()
            if values.get(name) == UNCERTAIN or (control.is_uncertain and name not in values)
        ]

    def variables(self, values: Mapping[str, Any]) -> dict[str, str]:
        returns = self._labels.return_heading
        if has_sites(self._study):
            return {"strategy": "sites that get animals", "value": returns()}
        if self._uncertain(values):
            return decision_variables(self._labels)
        variables = {"strategy": "numbers to move", "value": returns()}
        if one_site_of(self._study).first.is_exact_and_equal:
            variables["margin"] = returns("lead over the next best")
        return variables

    def notice(self, view: View) -> str:
        if self._uncertain(view.values):
            return (
                "The map shows the one plan to choose before the uncertain inputs are known, "
                f"judged on {view.values['samples']:,} possible futures."
            )
        names = self.plain_names(view)
        controls = self.controls(view.values)
        held = [name for name in self._controls.uncertain_under(view.values) if name in controls]
        uncertain = [names.get(name, name) for name in held if name not in (view.x, view.y)]
        if not uncertain:
            return ""
        is_central = not self._controls.has_robust_plan or view.values["criterion"] == CENTRAL
        start = ", which starts at its median" * is_central
        left_open = [names.get(name, name) for name in self._left_open_at_point(view)]
        return (
            f"This map ignores uncertainty. Each uncertain input is held at one value{start}: "
            f"{first_few(uncertain, 6)}."
        ) + f" The plan for the point leaves uncertain: {first_few(left_open, 6)}." * bool(
            left_open
        )

    def plain_names(self, view: View) -> dict[str, str]:
        parameters = inputs_of(self._study).parameters
        controls = self.controls(view.values)
        parameters = parameters | {n: c.parameter for n, c in controls.items() if c.parameter}
        return {name: parameter.long_name for name, parameter in parameters.items()}

    def study_keys(self, view: View) -> dict[str, Any]:
        keys = self._map_study(view).to_dict()
        keys.pop("keep", None)
        if keys.get("method") == "exact":
            del keys["x_points"]
        return keys | _extras_key(view)

    def _is_slow(self, view: View) -> bool:
        return problem_of(self._study).is_slow or bool(self._uncertain(view.values))

    def _map_study(self, view: View) -> Study:
        """Return the study whose only axes are the view's, with a plot of the view if it can be."""
        controls = self.controls(view.values)
        count = _SLOW_POINTS_SAVED if self._is_slow(view) else _POINTS_SAVED
        plot = {"x": view.x, "y": view.y, "variable": view.variable}
        extra_keys = {} if self._uncertain(view.values) else _extras_key(view) | {"plot": [plot]}

        def keys(inset: float) -> dict[str, Any]:
            pairs = zip((view.x, view.y), view.scales, strict=True)
            axes = {name: _axis_keys(controls[name], scale, inset, count) for name, scale in pairs}
            return self._controls.keys_for({**view.values, **axes}) | extra_keys

        try:
            return quiet_study(keys(0))
        except InputError:  # The very edge may be out of bounds, as a cost of 0 is.
            with suppress(InputError):
                return quiet_study(keys(0.004))
            raise

    def _point_study(self, view: View) -> Study:
        """Return the study of the view's point, which has no axis to choose along."""
        return quiet_study(self._controls.keys_for(view.values))

    def sampler(self, view: View) -> Sampler:
        study, controls = self._map_study(view), self.controls(view.values)
        problem, axes = problem_of(study), inputs_of(study).axes

        def snap(name: str, points: Floats) -> Floats:
            rounded = np.rint(points) if controls[name].is_count else points
            return np.asarray(np.clip(rounded, axes[name][0], axes[name][-1]))

        def solve(x: Floats, y: Floats) -> Arrays:
            values = {view.x: x, view.y: y}
            results = problem.solve(values)
            if view.pin:
                earned = problem.score(values, self._plan_of(view.pin.counts))
                results["loss"] = share_lost(earned, results["value"])
            return results

        return Sampler(
            partial(robust_results, study, view) if study.uncertain else solve,
            snap,
            problem.strategies(),
            self._is_slow(view),
            takes_scattered=view.variable == "strategy" and not view.pin,
            sites=programme_of(study).sites if has_sites(study) else [],
        )

    def _plan_of(self, counts: tuple[int, ...]) -> dict[str, Any]:
        """Return a pinned plan as result variables. Raise `ValueError` if they are too few."""
        if has_sites(self._study):
            programme = programme_of(self._study)
            return {"moved": np.reshape(counts, (len(programme.sites), len(programme.kinds)))}
        return dict(zip(("n_males", "n_females"), counts, strict=True))

    def pin_in_words(self, counts: tuple[int, ...]) -> str:
        try:
            return problem_of(self._study).plan_in_words(self._plan_of(counts))
        except ValueError:
            return ""

    def details(self, view: View) -> Details:
        with noting_warnings() as noted:
            study, result, answer = self._plan_at_point(view)
        warnings = as_sentences([*answer.warnings, *(warning.cause for warning in noted)])
        answer = replace(answer, warnings=warnings)
        profile = "" if has_sites(study) or study.uncertain else self._profile(study, result)
        if (result["regime"] >= Regime.infeasible).any():
            return Details(answer)
        counts = (n for name in problem_of(study).counts for n in result[name].values.flat)
        return Details(answer, tuple(map(int, counts)), profile)

    def _plan_at_point(self, view: View) -> tuple[Study, xr.Dataset, Answer]:
        """Return the study of the view's point, the result for it, and that in words."""
        left_open = self._left_open_at_point(view)
        values = {name: value for name, value in view.values.items() if name not in left_open}
        study = self._point_study(replace(view, values=values))
        if left_open:
            result = decide(study, criteria=[view.values[POINT_PLAN]])
            return study, result, programme_decision_report.decision_answer(result)
        if has_sites(study):
            return study, (result := appraise(study, what_ifs=False)), appraisal_answer(result)
        if study.uncertain:
            result = decide(study, **decision_options(view))
            return study, result, decision_answer(result)
        return study, (result := recommend(study)), plan_answer(result)

    def _left_open_at_point(self, view: View) -> list[str]:
        """Return the numbers that stay uncertain for a programme's plan at the view's point.

        If the user asks for such a plan, they are those that are no axis and have not been moved.
        """
        if view.values.get(POINT_PLAN, CENTRAL) == CENTRAL:
            return []
        controls, uncertain = (
            self.controls(view.values),
            self._controls.uncertain_under(view.values),
        )
        return [
            name
            for name, value in view.fixed.items()
            if name in uncertain and controls[name].scale and value == controls[name].value
        ]

    def _profile(self, study: Study, plan: xr.Dataset) -> str:
        """Return the chart of the best return at each share for the males, with the plan marked.

        The profile is always of an equal split of each sex's money among its animals.
        """
        scenario = replace(resolve(study, {}), split="equal", x_points=_PROFILE_POINTS)
        optima = solve_on_lattice(scenario, at_each_x=True)
        x, returns, _ = with_gaps(
            shares(_PROFILE_POINTS), optima["value"], optima["n_males"], optima["n_females"]
        )
        best = 100 * float(plan["male_share"]), float(plan["value"])
        labels = "share of the funds for the males (%)", self._labels.return_heading("best return")
        return svg_chart([Line(100 * x, returns)], labels, (340, 190), best)

    def curves(self, view: View) -> dict[str, str]:
        controls = self.controls(view.values)
        starts = {n: controls[n].value if controls[n].scale else v for n, v in view.values.items()}
        start = self._point_study(replace(view, values=starts)) if starts != view.values else None
        return curve_previews(self._point_study(view), start)

    def dataset(self, view: View) -> xr.Dataset:
        study = self._map_study(view)
        return decide(study, **decision_options(view)) if study.uncertain else as_map(study)


def _extras_key(view: View) -> dict[str, Any]:
    """Return the study key that asks for the margin, if the view is coloured by it."""
    return {"extras": ["margin"]} if view.variable == "margin" else {}


def _axis_keys(control: Control, scale: Scale, inset: float, count: int) -> dict[str, Any]:
    """Return an axis of `count` points over `scale`, less the share `inset` at each end."""
    low, high = scale.value(np.array([inset, 1 - inset])).tolist()
    if control.is_count:
        return {"start": max(int(low + 0.5), 0), "stop": int(np.ceil(high - 0.5)), "step": 1}
    # The ends keep enough digits to tell pixels apart, and no more.
    digits = 5 + max(int(np.log10(max(abs(low), abs(high)) / (high - low))), 0)
    start, stop = (float(f"{end:.{digits}g}") for end in (low, high))
    return {"start": start, "stop": stop, "num": count} | ({"log": True} if scale.log else {})
