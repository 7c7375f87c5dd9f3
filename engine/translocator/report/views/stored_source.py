"""A store of `decide` as the app's source. Its cells are shown as stored, and never solved again.

A *control* is a parameter that the user may set, here one of the store's dimensions. A *view* has
two controls as its axes, and a value for each of the others.
"""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from translocator.errors import InputError
from translocator.model.parameters import Arrays, Floats
from translocator.model.result_variables import Regime
from translocator.plot.figure_basics import full_name, number
from translocator.plot.maps.slices import Axis, axis_of, plans_over
from translocator.report.answers.decision_report import decision_in_words
from translocator.report.views.view import Control, Details, Sampler, Source, View
from translocator.study.keys.overrides import with_keys

# These variables of a decision may colour the map.
_NUMBERS = ("expected_value", "max_regret", "confidence", "evpi")


class StoredSource(Source):
    """A map of decisions, whose controls stop only at the points that it holds."""

    notice = "These are the cells of a store of decisions. They are not solved again."

    def __init__(self, maps: xr.Dataset) -> None:
        self._maps, self._controls = maps, {}
        self.variables = {"strategy": "strategy"} | {n: full_name(maps[n]) for n in _NUMBERS}
        for dim in map(str, maps["regime"].dims):
            coord, points = maps[dim], tuple(sorted(maps[dim].values.tolist()))
            if coord.dtype.kind not in "iuf" or dim == "model" or len(points) == 1:
                points = tuple(coord.values.tolist())
                self._controls[dim] = Control(dim, full_name(coord), points[0], points=points)
                continue
            scale, middle = self._axis(dim).scale, points[(len(points) - 1) // 2]
            bounds = scale.low, scale.high
            self._controls[dim] = Control(
                dim, full_name(coord), middle, scale, points, bounds=bounds
            )
        axes = [name for name, control in self._controls.items() if control.scale]
        if len(axes) < 2:
            message = "a store of decisions needs two axes of numbers to be explored; use export"
            raise InputError(message, key="store", value=axes, allowed="two axes of numbers")
        self.first_axes = axes[0], axes[1]

    def _axis(self, name: str) -> Axis:
        """Return one of the store's dimensions as an axis, with its points ascending."""
        return axis_of(self._maps, self._maps[name].sortby(name))

    def controls(self, choices: Mapping[str, Any]) -> dict[str, Control]:
        return self._controls

    def sampler(self, view: View) -> Sampler:
        """Return a sampler that gives each point the results of the stored cell that holds it."""
        slices = plans_over(self._maps, view.variable, view.x, view.y, None, view.values)

        def sample(x: Floats, y: Floats) -> Arrays:
            column = np.searchsorted(slices.x.edges[1:-1], x)
            row = np.searchsorted(slices.y.edges[1:-1], y)
            return {
                str(name): array.values[row, column] for name, array in slices.planes[0].items()
            }

        return sample

    def details(self, view: View, x: float, y: float) -> Details:
        """Return in words the decision, by every criterion, of the cell that holds a point."""
        point = {}
        for name, value in ((view.x, x), (view.y, y)):
            axis = self._axis(name)
            point[name] = axis.points[np.searchsorted(axis.edges[1:-1], value)].item()
        others = {name: value for name, value in view.values.items() if name != "criterion"}
        cell = self._maps.sel(point | others).compute()
        where = "\n".join(f"{self._controls[n].label} = {number(v)}" for n, v in point.items())
        if (cell["regime"] == Regime.pending).any():
            return Details(f"{where}\n\nThis cell has not been computed yet.")
        has_plan = cell["draws_without_a_plan"] == 0
        words = decision_in_words(cell) if has_plan else "Some futures have no plan."
        return Details(f"{where}\n\n{words}")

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
        return self._maps.sel(self._points_in_view(view) | {n: [v] for n, v in view.values.items()})

    def study_keys(self, view: View) -> dict[str, Any]:
        keys = json.loads(self._maps.attrs["study"])
        if "draws" in keys:
            message = "this study reads its draws from files, which a store does not name"
            raise InputError(message, key="draws", allowed="a study of distributions")
        values = {name: value for name, value in view.values.items() if name != "criterion"}
        axes = {name: points.tolist() for name, points in self._points_in_view(view).items()}
        return with_keys(keys | {"plot": []}, values | axes)
