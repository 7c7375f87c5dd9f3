"""A plane: a study in which just two axes vary, to be solved anywhere between their ends."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import xarray as xr

from translocator.analysis.regions.axis_scales import Scale, is_log
from translocator.arguments.recorded_studies import recorded_keys_of
from translocator.arguments.study_forms import StudyLike, as_study, require_no_distribution
from translocator.errors import Hint, InputError, not_allowed, unknown_name
from translocator.model.parameters import Arrays, Floats
from translocator.model.result_variables import STANDARD
from translocator.model.strategies import Codes, Strategies
from translocator.model.whole_counts import are_whole
from translocator.study.inputs.axes import index_on_axis
from translocator.study.problem import TranslocationProblem
from translocator.study.study import Study, has_sites, inputs_of, one_site_of, problem_of

# Shares of an axis at which a count that follows it is unlikely to be whole by chance.
ODD_SHARES = np.sqrt([0.02, 0.3, 0.7])


@dataclass(frozen=True)
class Plane:
    study: Study
    x: str
    y: str
    scales: tuple[Scale, Scale]
    # Planes whose codes are to be compared must share this.
    strategies: Strategies

    @classmethod
    def of(cls, source: StudyLike, x: str, y: str, at: Mapping[str, Any] | None = None) -> Self:
        if not isinstance(at, Mapping | None):
            raise not_allowed("at", at, "a mapping from axes to points")
        at = dict(at or {})
        whole = as_study(source)
        axes = whole.axes
        for name in (x, y):
            if not isinstance(name, str) or name not in axes:
                raise unknown_name("axis", name, axes)
        if len({x, y, *at}) < 2 + len(at):
            message = f"x = {x!r}, y = {y!r} and at = {at} repeat an axis; name each once"
            raise InputError(message, key="x, y, at", value=(x, y, at), allowed="each axis once")
        keys = recorded_keys_of(source if isinstance(source, xr.Dataset) else whole)
        scales = _scale(keys, x, axes[x]), _scale(keys, y, axes[y])
        changes = {name: _point(axes, name, value) for name, value in at.items()}
        study = as_study(source, _no_extras(whole) | changes) if changes else whole
        return cls(study, x, y, scales, problem_of(study).strategies())._checked()

    @classmethod
    def over(cls, source: StudyLike, scales: Mapping[str, Scale], at: Mapping[str, Any]) -> Self:
        """Over two given scales, and `at` those of some points that are on its other axes."""
        axes = as_study(source).axes
        changes = {name: [scale.low, scale.high] for name, scale in scales.items()}
        changes |= {name: own for name, own in at.items() if len(axes.get(name, ())) > 1}
        (x, across), (y, up) = scales.items()
        study = as_study(source, changes)
        return cls(study, x, y, (across, up), problem_of(study).strategies())._checked()

    def changed(self, changes: Mapping[str, Any]) -> Self:
        """The same view of the study with some other keys."""
        return replace(self, study=as_study(self.study, changes))._checked()

    def _checked(self) -> Self:
        require_no_distribution(self.study)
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
        """At these shares of the two axes."""
        return {self.x: self.scales[0].value(u), self.y: self.scales[1].value(v)}

    @property
    def problem(self) -> TranslocationProblem:
        return problem_of(self.study)

    def solve(self, u: Floats, v: Floats) -> Arrays:
        """Return the optimum at these shares of the two axes."""
        return self.problem.solve(self.inputs(u, v), threaded=True, extras=False)

    def strategy_codes(self, u: Floats, v: Floats) -> Codes:
        """Return the code of the best strategy at these shares of the two axes."""
        return self.strategies.codes(self.solve(u, v))

    def _require_real_axes(self) -> None:
        low = np.zeros(len(ODD_SHARES))
        for name, shares in ((self.x, (ODD_SHARES, low)), (self.y, (low, ODD_SHARES))):
            counts = counts_that_follow(self.study, self.inputs(*shares))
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


def _no_extras(study: Study) -> dict[str, Any]:
    """No plane needs them, and a regret would not go with another model."""
    has_extras = not has_sites(study) and one_site_of(study).first.extras
    return {"extras": [], "keep": list(STANDARD)} if has_extras else {}


def _scale(keys: Mapping[str, Any], name: str, points: Any) -> Scale:
    if points.dtype == object or name == "model":
        message = f"{name} is a choice, so nothing lies between its points; use another axis"
        raise InputError(message, key=name, value=name, allowed="an axis of real numbers")
    if points.min() == points.max():
        message = f"the axis {name} has one point, and a plane needs two ends"
        raise InputError(message, key=name, value=points, allowed="an axis with two ends")
    return Scale(float(points.min()), float(points.max()), is_log(keys, name, points))


def _point(axes: Mapping[str, Any], name: str, value: Any) -> Any:
    """The point of an axis that six typed digits mean. Any other value is taken as it is."""
    if name in axes and axes[name].dtype != object:
        with suppress(InputError):
            point = axes[name][index_on_axis(name, axes[name], value)].item()
            return int(point) if name == "model" else point
    return value
