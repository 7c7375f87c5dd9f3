"""A store of `decide` as the app's source. Its cells are shown as stored, and never solved again.

A *control* is a parameter that the user may set, here one of the store's dimensions. A *view* has
two controls as its axes, and a value for each control.
"""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from translocator.arguments.recorded_labels import labels_of
from translocator.errors import InputError
from translocator.model.parameters import Arrays, Floats
from translocator.model.result_variables import Regime
from translocator.model.strategies import CountStrategies
from translocator.plot.figure_basics import full_name
from translocator.plot.maps.slices import Axis, axis_of, plans_over
from translocator.report.answers.answer import Answer
from translocator.report.answers.decision_report import decision_answer
from translocator.report.views.robust_views import decision_variables
from translocator.report.views.study_controls import QUESTION, choice, words_for_option
from translocator.report.views.view import Control, Details, Sampler, Source, View
from translocator.study.keys.overrides import with_keys


class StoredSource(Source):
    """A map of decisions, whose controls stop only at the points that it holds."""

    def __init__(self, maps: xr.Dataset) -> None:
        self._maps, self._labels = maps, labels_of(maps)
        self.title = self._labels.title
        self._controls = {dim: self._control(dim) for dim in map(str, maps["regime"].dims)}
        axes = self.preferred_axes = [n for n, control in self._controls.items() if control.scale]
        if len(axes) < 2:
            message = "a store of decisions needs two axes of numbers to be explored; use export"
            raise InputError(message, key="store", value=axes, allowed="two axes of numbers")

    def _control(self, dim: str) -> Control:
        """Return the control that picks a point along one of the store's dimensions."""
        coord = self._maps[dim]
        label = "plan to show" if dim == "criterion" else full_name(coord)
        if coord.dtype.kind not in "iuf" or dim == "model" or coord.size == 1:
            options = {point: words_for_option(dim, point) for point in coord.values.tolist()}
            return choice(dim, label, QUESTION, options, next(iter(options)))
        points, scale = tuple(sorted(coord.values.tolist())), self._axis(dim).scale
        middle, bounds = points[(len(points) - 1) // 2], (scale.low, scale.high)
        return Control(dim, label, "Stored axes", middle, scale, points, bounds=bounds)

    def _axis(self, name: str) -> Axis:
        """Return one of the store's dimensions as an axis, with its points ascending."""
        return axis_of(self._maps, self._maps[name].sortby(name))

    def controls(self, choices: Mapping[str, Any]) -> dict[str, Control]:
        return self._controls

    def variables(self, values: Mapping[str, Any]) -> dict[str, str]:
        return decision_variables(self._labels)

    def notice(self, view: View) -> str:
        return "These are the cells of a store of decisions. They are not solved again."

    def sampler(self, view: View) -> Sampler:
        """Return a sampler that gives each point the results of the stored cell that holds it."""
        slices = plans_over(self._maps, view.variable, view.x, view.y, None, view.fixed)
        axes = {view.x: slices.x, view.y: slices.y}

        def index(name: str, points: Floats) -> Any:
            return np.searchsorted(axes[name].edges[1:-1], points)

        def look_up(x: Floats, y: Floats) -> Arrays:
            cells = index(view.y, y), index(view.x, x)
            return {str(name): array.values[cells] for name, array in slices.planes[0].items()}

        def snap(name: str, points: Floats) -> Floats:
            return np.asarray(axes[name].points[index(name, points)], np.float64)

        return Sampler(look_up, snap, CountStrategies())

    def details(self, view: View) -> Details:
        """Return the decision of the view's cell, by the view's criterion."""
        cell = self._maps.sel({**view.values, "criterion": [view.values["criterion"]]}).compute()
        if (cell["regime"] == Regime.pending).any():
            return Details(Answer(["This cell has not been computed yet."]))
        if cell["draws_without_a_plan"] > 0:
            return Details(Answer(["Some possible futures have no plan here."]))
        return Details(decision_answer(cell))

    def _points_in_view(self, view: View) -> dict[str, Floats]:
        """Return, for each of the view's axes, the points whose cells are at least partly in it."""
        points = {}
        for name, scale in zip((view.x, view.y), view.scales, strict=True):
            axis = self._axis(name)
            points[name] = axis.points[
                (axis.edges[1:] > scale.low) & (axis.edges[:-1] < scale.high)
            ]
        return points

    def dataset(self, view: View) -> xr.Dataset:
        return self._maps.sel(self._points_in_view(view) | {n: [v] for n, v in view.fixed.items()})

    def study_keys(self, view: View) -> dict[str, Any]:
        keys = json.loads(self._maps.attrs["study"])
        if "draws" in keys:
            message = "this study reads its draws from files, which a store does not name"
            raise InputError(message, key="draws", allowed="a study of distributions")
        values = {name: value for name, value in view.fixed.items() if name != "criterion"}
        axes = {name: points.tolist() for name, points in self._points_in_view(view).items()}
        return with_keys(keys | {"plot": []}, values | axes)
