"""One panel's regions: exact polygons where its study can be solved again, and otherwise cells."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely
import xarray as xr
from matplotlib.axes import Axes

from translocator.analysis.regions.linework import Geometries, Shapes
from translocator.analysis.regions.plane import Plane
from translocator.analysis.regions.region_shapes import trace
from translocator.analysis.regions.tracing import TooIntricate
from translocator.errors import InputError, TranslocatorWarning
from translocator.model.parameters import Floats, Mask
from translocator.model.result_variables import Regime
from translocator.model.strategies import Codes, strategy_codes
from translocator.plot.maps import outlines
from translocator.plot.maps.slices import Axis

# The code of a cell that `where` has masked.
MASKED = -1
# Under a pixel, across a page at 300 dpi.
_TOLERANCE = 2.5e-4
# Past these, regions are thinner than their borders.
_MOST_STRATEGIES, _MOST_RUNS = 3000, 2_000_000
_MOST_RUNS_NAMED = 15_000


def codes_of(found: Any, variable: str) -> Codes:
    """Of a Dataset or arrays: each cell's "strategy", or its "regime" as one with no animals."""
    regime = np.asarray(found["regime"])
    if variable == "strategy":
        return strategy_codes(found)
    return strategy_codes({"n_males": 0 * regime, "n_females": 0 * regime, "regime": regime})


def is_limit(found: Any) -> Mask:
    attained = np.asarray(found["attained"]) if "attained" in found else np.True_
    return np.asarray(~attained & (np.asarray(found["regime"]) < Regime.infeasible))


@dataclass(frozen=True)
class CellRegions:
    """`cells` holds a code for each (y, x)."""

    x: Axis
    y: Axis
    cells: Codes

    @cached_property
    def codes(self) -> Codes:
        return np.unique(self.cells)

    def fill(self, ax: Axes, colours_of: Callable[[Codes], Floats]) -> None:
        fills, found = outlines.fill_cells(ax, *self.runs(self.cells))
        fills.set_facecolor(colours_of(found))  # type: ignore[arg-type]

    def draw_borders(self, ax: Axes, colour: str) -> None:
        lines = outlines.cell_borders(self.x.edges, self.y.edges, self.cells)
        outlines.draw_borders(ax, lines, len(self.codes), colour)

    def runs(self, cells: Any) -> tuple[Floats, Any]:
        return outlines.cell_runs(self.x.edges, self.y.edges, cells)

    def area_of(self, code: int) -> Any:
        boxes, codes = self.runs(self.cells)
        return shapely.union_all(shapely.box(*boxes[codes == code].T))

    @property
    def polygons(self) -> tuple[Geometries, Codes]:
        """For naming. Of very many, the largest and an even share of the rest."""
        boxes, codes = self.runs(self.cells)
        largest = self.codes[np.argsort(-np.unique(self.cells, return_counts=True)[1])[:12]]
        some = np.isin(codes, [*largest, *self.codes[:: -(-len(codes) // _MOST_RUNS_NAMED)]])
        return outlines.cell_polygons(boxes[some], codes[some])


@dataclass(frozen=True)
class TracedRegions:
    shapes: Shapes

    @property
    def codes(self) -> Codes:
        return np.unique(self.shapes.codes)

    @property
    def polygons(self) -> tuple[Geometries, Codes]:
        return self.shapes.polygons, self.shapes.codes

    def fill(self, ax: Axes, colours_of: Callable[[Codes], Floats]) -> None:
        outlines.fill_polygons(ax, self.shapes.polygons, colours_of(self.shapes.codes))

    def draw_borders(self, ax: Axes, colour: str) -> None:
        lines = outlines.points_of(self.shapes.borders.geometry)
        outlines.draw_borders(ax, lines, len(self.shapes.codes), colour)

    def area_of(self, code: int) -> Any:
        return shapely.MultiPolygon(self.shapes.polygons[self.shapes.codes == code].tolist())


Regions = CellRegions | TracedRegions


@dataclass(frozen=True)
class Panel:
    """A plane of a map, by (y, x)."""

    data: xr.Dataset
    x: Axis
    y: Axis
    as_cells: bool = False
    tolerance: float = _TOLERANCE

    @cached_property
    def plane(self) -> Plane | InputError:
        """What can be solved again, or why nothing can."""
        if "scenario" not in self.data.attrs:
            message = "this map is not the optimum of one scenario, so it cannot be solved again"
            return InputError(message, key="maps", allowed="a result of solve or run")
        try:
            return Plane.of(self.data, self.x.name, self.y.name)
        except InputError as error:
            return error

    @cached_property
    def _traceable(self) -> Plane | None:
        """A map with holes shows them, since they are its progress or its user's choice."""
        has_holes = (self.data["regime"] == Regime.pending).any()
        if self.as_cells or has_holes or isinstance(self.plane, InputError):
            return None
        return self.plane

    def regions(self, variable: str) -> Regions:
        cells = np.where(self.data["masked"], MASKED, codes_of(self.data, variable))
        return self._traced(cells, lambda found: codes_of(found, variable), variable == "strategy")

    def limits(self, like: Regions) -> Any:
        """The area in which the best strategy is a limit."""
        cells = is_limit(self.data).astype(np.int64)
        if isinstance(like, CellRegions) or self._traceable is None:
            return CellRegions(self.x, self.y, cells).area_of(1)
        shares = (np.arange(48) + 0.5) / 48
        if not (cells.any() or is_limit(self._traceable.solve(shares, shares[:, None])).any()):
            return shapely.Polygon()
        return self._traced(cells, lambda found: is_limit(found).astype(np.int64)).area_of(1)

    def _traced(
        self, cells: Codes, codes: Callable[[Any], Codes], are_strategies: bool = False
    ) -> Regions:
        plain, plane = CellRegions(self.x, self.y, cells), self._traceable
        if plane is None or len(plain.codes) > _MOST_STRATEGIES:
            return plain
        try:
            own = None if are_strategies else lambda u, v: codes(plane.solve(u, v))
            return TracedRegions(trace_for_print(plane, own, self.tolerance))
        except InputError as error:
            warnings.warn(f"the cells are drawn, since {error.cause}", TranslocatorWarning, 4)
            return plain


def trace_for_print(
    plane: Plane, codes_at: Callable[..., Codes] | None = None, tolerance: float = _TOLERANCE
) -> Shapes:
    try:
        return trace(plane, tolerance, codes_at, _MOST_RUNS)
    except TooIntricate:
        message = f"the plane of {plane.x} and {plane.y} has too many regions to trace"
        raise InputError(message, key="maps", allowed="shorter axes") from None
