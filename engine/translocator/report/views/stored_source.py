"""A store of decisions as a source of views. Its cells are shown as they are."""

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

_NUMBERS = ("expected_value", "max_regret", "confidence", "evpi")


class StoredSource(Source):
    notice = "These are the cells of a store of decisions. They are not solved again."

    def __init__(self, maps: xr.Dataset) -> None:
        self._maps, self._controls = maps, {}
        self.variables = {"strategy": "strategy"} | {n: full_name(maps[n]) for n in _NUMBERS}
        for dim in map(str, maps["regime"].dims):
            label, points = maps[dim], tuple(sorted(maps[dim].values.tolist()))
            if label.dtype.kind not in "iuf" or dim == "model" or len(points) == 1:
                points = tuple(label.values.tolist())
                self._controls[dim] = Control(dim, full_name(label), points[0], points=points)
                continue
            scale, middle = self._axis(dim).scale, points[(len(points) - 1) // 2]
            bounds = scale.low, scale.high
            self._controls[dim] = Control(
                dim, full_name(label), middle, scale, points, bounds=bounds
            )
        numbers = [name for name, own in self._controls.items() if own.scale]
        if len(numbers) < 2:
            message = "a store of decisions needs two axes of numbers to be explored; use export"
            raise InputError(message, key="store", value=numbers, allowed="two axes of numbers")
        self.first_axes = numbers[0], numbers[1]

    def _axis(self, name: str) -> Axis:
        return axis_of(self._maps, self._maps[name].sortby(name))

    def controls(self, choices: Mapping[str, Any]) -> dict[str, Control]:
        return self._controls

    def sampler(self, view: View) -> Sampler:
        cut = plans_over(self._maps, view.variable, view.x, view.y, None, view.values)

        def sample(x: Floats, y: Floats) -> Arrays:
            column, row = (
                np.searchsorted(cut.x.edges[1:-1], x),
                np.searchsorted(cut.y.edges[1:-1], y),
            )
            return {str(name): own.values[row, column] for name, own in cut.planes[0].items()}

        return sample

    def details(self, view: View, x: float, y: float) -> Details:
        point = {}
        for name, value in ((view.x, x), (view.y, y)):
            axis = self._axis(name)
            point[name] = axis.points[np.searchsorted(axis.edges[1:-1], value)].item()
        others = {name: own for name, own in view.values.items() if name != "criterion"}
        cell = self._maps.sel(point | others).compute()
        where = "\n".join(f"{self._controls[n].label} = {number(v)}" for n, v in point.items())
        if (cell["regime"] == Regime.pending).any():
            return Details(f"{where}\n\nThis cell has not been computed yet.")
        has_plan = cell["draws_without_a_plan"] == 0
        words = decision_in_words(cell) if has_plan else "Some futures have no plan."
        return Details(f"{where}\n\n{words}")

    def _in_view(self, view: View) -> dict[str, Floats]:
        """The points of the cells that show."""
        points = {}
        for name, scale in zip((view.x, view.y), view.scales, strict=True):
            axis = self._axis(name)
            points[name] = axis.points[
                (axis.edges[1:] > scale.low) & (axis.edges[:-1] < scale.high)
            ]
        return points

    def dataset(self, view: View) -> xr.Dataset:
        return self._maps.sel(self._in_view(view) | {n: [v] for n, v in view.values.items()})

    def study_keys(self, view: View) -> dict[str, Any]:
        keys = json.loads(self._maps.attrs["study"])
        if "draws" in keys:
            message = "this study reads its draws from files, which a store does not name"
            raise InputError(message, key="draws", allowed="a study of distributions")
        values = {name: own for name, own in view.values.items() if name != "criterion"}
        axes = {name: own.tolist() for name, own in self._in_view(view).items()}
        return with_keys(keys | {"plot": []}, values | axes)
