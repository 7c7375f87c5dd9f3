"""A plane is a study in which just two axes vary, to be solved anywhere between their ends.

A point of the plane is given as (u, v), the *shares* of the x axis and of the y axis as they are
drawn, each from 0 to 1. A *code* is a whole number that names a strategy. A *count* is an input
that must be a whole number, such as a limit on the animals, so it cannot be an axis of a plane.

If the study has uncertain inputs, the plane is *robust*: its plans are those that `decide` chooses.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import xarray as xr

from translocator.analysis.decisions.draw_scenarios import population_axes
from translocator.analysis.decisions.robust_counts import robust_counts
from translocator.analysis.programme_decisions.robust_sites import robust_sites
from translocator.analysis.regions.axis_scales import Scale, is_log
from translocator.analysis.regions.robust_choice import RobustChoice
from translocator.arguments.recorded_studies import recorded_keys_of
from translocator.arguments.robust_options import options_given, options_of
from translocator.arguments.study_forms import StudyLike, as_study
from translocator.errors import Hint, InputError, unknown_name
from translocator.maps.sample_design import Sample
from translocator.model.parameters import Arrays, Floats
from translocator.model.result_variables import STANDARD
from translocator.model.strategies import Codes, Strategies
from translocator.model.whole_counts import are_whole
from translocator.solver.one_site.robust_plans import SHARE
from translocator.study.inputs.axes import index_on_axis
from translocator.study.problem import TranslocationProblem
from translocator.study.study import Study, has_sites, inputs_of, one_site_of, problem_of

# At these shares of an axis, a count that depends on the axis is unlikely to be whole by chance.
IRRATIONAL_SHARES = np.sqrt([0.02, 0.3, 0.7])


@dataclass(frozen=True)
class Plane:
    """A study whose only varying axes are named `x` and `y`, with the `scales` of those two."""

    study: Study
    x: str
    y: str
    scales: tuple[Scale, Scale]
    # This gives the strategies their codes. Planes whose codes are to be compared must share it.
    strategies: Strategies
    # This says how the plans of a robust plane are chosen. It is None for any other.
    choice: RobustChoice | None = None

    @classmethod
    def of(
        cls, source: StudyLike, x: str, y: str, at: Mapping[str, Any] | None = None, **options: Any
    ) -> Self:
        """Return the plane of a study's axes `x` and `y`, or raise an `InputError` if it has none.

        `at` gives one value for each other axis, and may replace any other key of the study. If
        `source` is a result, the plane spans the result's own points. `options` are fields of a
        `RobustChoice`, and by default those of a decision that is the source.
        """
        at, options = options_given(at, **options)
        full_study = as_study(source)
        axes = full_study.axes
        for name in (x, y):
            if not isinstance(name, str) or name not in axes:
                raise unknown_name("axis", name, axes)
        require_each_axis_once(x, y, at)
        keys = recorded_keys_of(source if isinstance(source, xr.Dataset) else full_study)
        scales = _scale_of_axis(keys, x, axes[x]), _scale_of_axis(keys, y, axes[y])
        changes = {name: _snapped_to_axis(axes, name, value) for name, value in at.items()}
        study = (
            as_study(source, _overrides_without_extras(full_study) | changes)
            if changes
            else full_study
        )
        choice = RobustChoice.of(study, options_of(source, options))
        return cls(study, x, y, scales, problem_of(study).strategies(), choice)._checked()

    @classmethod
    def over(
        cls, source: StudyLike, scales: Mapping[str, Scale], at: Mapping[str, Any], **options: Any
    ) -> Self:
        """Return a study's plane over given ranges, so that it can be laid over another map.

        `scales` names the x axis and then the y axis, and gives their ranges. `at` holds the other
        map's fixed values. Each is used only if this study has an axis of that name with several
        points. `options` are those of the other map's `RobustChoice`. They are used if this study
        has uncertain inputs, unless it is a decision with options of its own.
        """
        axes = as_study(source).axes
        changes = {name: [scale.low, scale.high] for name, scale in scales.items()}
        changes |= {name: point for name, point in at.items() if len(axes.get(name, ())) > 1}
        (x, across), (y, up) = scales.items()
        study = as_study(source, changes)
        choice = RobustChoice.of(
            study, options_of(source, {}) or (options if study.uncertain else {})
        )
        return cls(study, x, y, (across, up), problem_of(study).strategies(), choice)._checked()

    def changed(self, changes: Mapping[str, Any]) -> Self:
        """Return the plane with some of its study's keys replaced, and the same axes and codes."""
        return replace(self, study=as_study(self.study, changes))._checked()

    def _checked(self) -> Self:
        """Return the plane, or raise an `InputError` unless only x and y vary, as real numbers."""
        axes = self.study.axes
        for name, points in axes.items():
            if name not in (self.x, self.y) and len(points) > 1:
                message = f"the axis {name} has {len(points):,} points, and a plane needs one"
                allowed = tuple(points.tolist())
                raise InputError(message, key=name, allowed=allowed, remedy=Hint.CHOOSE_POINT)
        for name in (self.x, self.y):
            if name not in axes:
                raise unknown_name("axis", name, axes)
        self._require_real_axes()
        return self

    def inputs(self, u: Floats, v: Floats) -> dict[str, Floats]:
        """Return the values of the two axes, by name, at these shares of their lengths."""
        return {self.x: self.scales[0].value(u), self.y: self.scales[1].value(v)}

    @property
    def problem(self) -> TranslocationProblem:
        return problem_of(self.study)

    @property
    def options(self) -> dict[str, Any]:
        """The fields of its `RobustChoice` by name. There are none unless the plane is robust.

        As in a result of `decide`, the rule is named only if it is not the share rule.
        """
        options = {} if self.choice is None else asdict(self.choice)
        return {name: value for name, value in options.items() if (name, value) != ("rule", SHARE)}

    @cached_property
    def is_slow(self) -> bool:
        """Whether each point needs a search of its own, of a millisecond or more.

        A robust plane is slow unless it is for the mean return, and its axes change only the
        population. Its points then share their work.
        """
        if self.choice is None or self.problem.is_slow:
            return self.problem.is_slow
        shared = population_axes(self.study, (self.x, self.y))
        return self.choice.criterion != "expected" or len(shared) < 2

    def solve(self, u: Floats, v: Floats) -> Arrays:
        """Return the optimum at these shares of the two axes, or a robust plan's strategy."""
        return self.solve_at(self.inputs(u, v))

    def solve_at(self, inputs: Mapping[str, Floats]) -> Arrays:
        """Do what `solve` does, at these values of the two axes by name."""
        if self.choice is None:
            return self.problem.solve(inputs, threaded=True, extras=False)
        robust_plans = robust_sites if has_sites(self.study) else robust_counts
        return robust_plans(self.study, inputs, **self.options)

    def strategy_codes(self, u: Floats, v: Floats) -> Codes:
        """Return the code of the best strategy at these shares of the two axes."""
        return self.strategies.codes(self.solve(u, v))

    def _require_real_axes(self) -> None:
        """Raise an `InputError` if x or y is a count, or sets a count through an expression."""
        low, draw = np.zeros(len(IRRATIONAL_SHARES)), {}
        if self.choice is not None:
            draws = Sample(self.choice.samples, self.choice.seed).values(inputs_of(self.study))
            draw = {name: values[0] for name, values in draws.items()}
        for name, shares in (
            (self.x, (IRRATIONAL_SHARES, low)),
            (self.y, (low, IRRATIONAL_SHARES)),
        ):
            counts = counts_that_follow(self.study, self.inputs(*shares) | draw)
            if counts or inputs_of(self.study).parameters[name].integer:
                which = (
                    f"sets the count {counts[0]}" if counts and name not in counts else "is a count"
                )
                message = f"{name} {which}, so nothing lies between its points; use another axis"
                raise InputError(message, key=name, value=name, allowed="an axis of real numbers")


def counts_that_follow(study: Study, inputs: Mapping[str, Any]) -> list[str]:
    """Return the names of the counts to which these values of the inputs would give a fraction."""
    problem = problem_of(study)
    quantities = problem.quantities(inputs)
    counts = (name for name, parameter in problem.inputs.parameters.items() if parameter.integer)
    return [name for name in counts if name in quantities and not are_whole(quantities[name])]


def _overrides_without_extras(study: Study) -> dict[str, Any]:
    """Return the overrides that drop a study's extra result variables, if it asks for any.

    No plane needs them, and a regret would be refused if the plane were taken in another model.
    """
    has_extras = not has_sites(study) and one_site_of(study).first.extras
    return {"extras": [], "keep": list(STANDARD)} if has_extras else {}


def require_each_axis_once(x: str, y: str | None, at: Mapping[str, Any] | None) -> None:
    """Raise an `InputError` if the arguments `x`, `y` and `at` name one axis twice."""
    names = [x, *([] if y is None else [y]), *(at or {})]
    if len(set(names)) < len(names):
        message = f"x = {x!r}, y = {y!r} and at = {at} repeat an axis; name each once"
        raise InputError(message, key="x, y, at", value=(x, y, at), allowed="each axis once")


def _scale_of_axis(keys: Mapping[str, Any], name: str, points: Any) -> Scale:
    """Return the linear or log scale that spans an axis' `points`.

    If the study's `keys` give the axis as a range, they say whether it is log. Otherwise the
    spacing of the points decides.

    Raise an `InputError` if the axis is a choice, such as of models or curves, or has only one
    point.
    """
    if points.dtype == object or name == "model":
        message = f"{name} is a choice, so nothing lies between its points; use another axis"
        raise InputError(message, key=name, value=name, allowed="an axis of real numbers")
    if points.min() == points.max():
        message = f"the axis {name} has one point, and a plane needs two ends"
        raise InputError(message, key=name, value=points, allowed="an axis with two ends")
    return Scale(float(points.min()), float(points.max()), is_log(keys, name, points))


def _snapped_to_axis(axes: Mapping[str, Any], name: str, value: Any) -> Any:
    """Return the point of the axis `name` that matches `value` to six digits, or else `value`.

    A user who types a point as it was printed then gets exactly that point.
    """
    if name in axes and axes[name].dtype != object:
        with suppress(InputError):
            point = axes[name][index_on_axis(name, axes[name], value)].item()
            return int(point) if name == "model" else point
    return value
