"""One panel's regions: exact polygons where its study can be solved again, and otherwise cells.

A region is an area with one *code*, a number that stands for a strategy or for a regime. To *trace*
is to find the exact borders by solving the study again, which is done for a programme or a
*decision* (a result of `decide`) only on request. A *run* is a stretch of equal cells in one row. A
*limit* is a best return that plans approach but do not reach.
"""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import shapely
import xarray as xr
from matplotlib.axes import Axes

from translocator.analysis.regions.linework import Geometries, Shapes
from translocator.analysis.regions.plane import Plane
from translocator.analysis.regions.region_shapes import too_many_regions, trace
from translocator.analysis.regions.tracing import TooIntricate
from translocator.analysis.regions.tracing_cost import default_tolerance, note_cost_of_tracing
from translocator.arguments.study_forms import require_no_distribution
from translocator.errors import InputError, TranslocatorWarning, not_allowed
from translocator.model.parameters import Floats, Mask
from translocator.model.result_kinds import ResultKind, kind_of
from translocator.model.result_variables import Regime
from translocator.model.strategies import Codes, SiteStrategies, Strategies
from translocator.plot.colours import Palette
from translocator.plot.maps import outlines
from translocator.plot.maps.programme_cells import holds_programme_plans
from translocator.plot.maps.site_styles import SiteStyles
from translocator.plot.maps.slices import Axis, Slices
from translocator.plot.maps.strategy_styles import MASKED, CountStyles, Styles, animals_moved
from translocator.study.study import programme_of

# How far a traced border may be off, as a share of an axis: under a pixel on a page at 300 dpi.
_TOLERANCE = 2.5e-4
# Nothing is traced past these, since regions would be thinner than their borders.
_MOST_STRATEGIES, _MOST_RUNS = 3000, 2_000_000
# Joining runs into polygons is slow, so only about this many are joined to be named.
_MOST_RUNS_NAMED = 15_000
# A decision is checked against its study at up to this many points along each axis.
_POINTS_CHECKED = 4


def _regime_codes(results: Any) -> Codes:
    """Return each cell's code in a map of regimes, from a Dataset or arrays. It is the regime."""
    return np.asarray(results["regime"], np.int64)


def is_limit(results: Any) -> Mask:
    """Return which cells have a plan whose return is only approached, and not attained."""
    attained = np.asarray(results["attained"]) if "attained" in results else np.True_
    return np.asarray(~attained & (np.asarray(results["regime"]) < Regime.infeasible))


@dataclass(frozen=True)
class CellRegions:
    """Regions that are made of a grid's cells. `cells` holds a code for each (y, x)."""

    x: Axis
    y: Axis
    cells: Codes

    @cached_property
    def codes(self) -> Codes:
        """The distinct codes, in ascending order."""
        return np.unique(self.cells)

    def fill(self, ax: Axes, colours_of: Callable[[Codes], Floats]) -> None:
        fills, codes = outlines.fill_cells(ax, *self.runs(self.cells))
        fills.set_facecolor(colours_of(codes))  # type: ignore[arg-type]

    def draw_borders(self, ax: Axes, colour: str) -> None:
        lines = outlines.cell_borders(self.x.edges, self.y.edges, self.cells)
        outlines.draw_borders(ax, lines, len(self.codes), colour)

    def runs(self, cells: Any) -> tuple[Floats, Any]:
        """Return the box and the value of each run in `cells`, an array over this grid."""
        return outlines.cell_runs(self.x.edges, self.y.edges, cells)

    def area_of(self, code: int) -> Any:
        """Return all the cells that have this code, as one geometry."""
        boxes, codes = self.runs(self.cells)
        return shapely.union_all(shapely.box(*boxes[codes == code].T))

    @property
    def polygons(self) -> tuple[Geometries, Codes]:
        """The connected regions that may be named, and the code of each.

        If the runs are very many, these are only the regions of the 12 commonest codes and of an
        even sample of all codes.
        """
        boxes, codes = self.runs(self.cells)
        largest = self.codes[np.argsort(-np.unique(self.cells, return_counts=True)[1])[:12]]
        is_chosen = np.isin(codes, [*largest, *self.codes[:: -(-len(codes) // _MOST_RUNS_NAMED)]])
        return outlines.cell_polygons(boxes[is_chosen], codes[is_chosen])


@dataclass(frozen=True)
class TracedRegions:
    """Regions with exact borders. They offer the same drawing methods as `CellRegions`."""

    shapes: Shapes

    @property
    def codes(self) -> Codes:
        """The distinct codes, in ascending order."""
        return np.unique(self.shapes.codes)

    @property
    def polygons(self) -> tuple[Geometries, Codes]:
        """The connected regions, and the code of each."""
        return self.shapes.polygons, self.shapes.codes

    def fill(self, ax: Axes, colours_of: Callable[[Codes], Floats]) -> None:
        outlines.fill_polygons(ax, self.shapes.polygons, colours_of(self.shapes.codes))

    def draw_borders(self, ax: Axes, colour: str) -> None:
        lines = outlines.points_of(self.shapes.borders.geometry)
        outlines.draw_borders(ax, lines, len(self.shapes.codes), colour)

    def area_of(self, code: int) -> Any:
        """Return all the polygons that have this code, as one geometry."""
        return shapely.MultiPolygon(self.shapes.polygons[self.shapes.codes == code].tolist())


Regions = CellRegions | TracedRegions


@dataclass(frozen=True)
class Panel:
    """One plane of a map, with `data` by (y, x), from which its regions are found."""

    data: xr.Dataset
    x: Axis
    y: Axis
    # What the codes in `data["strategy"]` stand for, if there are any. Tracing adds to them.
    strategies: Strategies | None
    # A programme's sites, as the map has them.
    site_names: tuple[str, ...]
    # Whether to use the grid's cells even where borders could be traced.
    as_cells: bool
    tolerance: float
    # The table of draws of a decision's study, if it is at hand. A result records only its digest.
    draws: Any = None

    def plane_with(self, changes: Mapping[str, Any]) -> Plane:
        """Return the plane of the map's study, with these changes to its keys or its criterion."""
        draws = {} if self.draws is None else {"draws": self.draws}
        return Plane.of(self.data, self.x.name, self.y.name, draws | dict(changes))

    @cached_property
    def plane(self) -> Plane | InputError:
        """The plane on which the study can be solved again, or the error that says why not."""
        is_decision = kind_of(self.data) == ResultKind.decision
        if not ("scenario" in self.data.attrs or is_decision or holds_programme_plans(self.data)):
            message = "this map is not the optimum of one scenario, so it cannot be solved again"
            return InputError(message, key="maps", allowed="a result of solve, run or decide")
        try:
            plane = self.plane_with({})
            if is_decision:
                self._require_the_plans_of(plane)
            else:
                require_no_distribution(plane.study)
        except InputError as error:
            return error
        if self.site_names and self.site_names != tuple(programme_of(plane.study).sites):
            message = "this map's sites are not those of its programme"
            return InputError(message, key="maps", allowed="all the sites, in their order")
        return replace(plane, strategies=self.strategies or plane.strategies)

    def _require_the_plans_of(self, plane: Plane) -> None:
        """Decide a few cells again, and raise an `InputError` if the map has other plans there.

        A Dataset that was joined or relabelled may no longer match the study that it records.
        """
        sizes = {axis.name: len(axis.points) for axis in (self.x, self.y)}
        cells = self.data.isel(
            {name: slice(0, None, -(-size // _POINTS_CHECKED)) for name, size in sizes.items()}
        )
        x, y = (cells[name].values.astype(np.float64) for name in sizes)
        plans = plane.solve_at({self.x.name: x, self.y.name: y[:, None]})
        has_plan = cells["regime"].values < Regime.infeasible
        if any(
            (cells[name].values != plans[name])[has_plan].any() for name in plans.keys() & cells
        ):
            message = "the Dataset's plans are not those of the study that it records"
            raise InputError(message, key="maps", allowed="a result as decide or open returns it")

    @property
    def why_not_traceable(self) -> str:
        """The reason why the borders cannot be traced, or "" if they can.

        A map with pending or masked cells is not traced: its holes show its progress or its user's
        choice.
        """
        if (self.data["regime"] == Regime.pending).any():
            return "the map has cells that are pending or masked"
        return self.plane.cause if isinstance(self.plane, InputError) else ""

    @cached_property
    def traceable(self) -> Plane | None:
        """The plane to trace, or None if the cells are to be drawn."""
        if self.as_cells or self.why_not_traceable or isinstance(self.plane, InputError):
            return None
        return self.plane

    def cell_codes(self, variable: str) -> Codes:
        """Return each cell's code in a map of "strategy" or of "regime", or else `MASKED`."""
        return np.where(self.data["masked"], MASKED, self.data[variable]).astype(np.int64)

    def regions(self, variable: str) -> Regions:
        """Return the regions of each "strategy" or of each "regime", traced if they can be."""
        codes_in = None if variable == "strategy" else _regime_codes
        return self._traced(self.cell_codes(variable), codes_in)

    def limit_area(self, regions: Regions) -> Any:
        """Return the area in which the best strategy is a limit. It is traced if `regions` are.

        A programme's map and a decision mark no limits, so there the area is empty.
        """
        cells = is_limit(self.data).astype(np.int64)
        if (
            isinstance(regions, CellRegions)
            or self.traceable is None
            or self.traceable.is_slow
            or self.traceable.choice is not None
        ):
            return CellRegions(self.x, self.y, cells).area_of(1)
        # Tracing is slow, so it is skipped if neither the cells nor a coarse sample has a limit.
        shares = (np.arange(48) + 0.5) / 48
        if not (cells.any() or is_limit(self.traceable.solve(shares, shares[:, None])).any()):
            return shapely.Polygon()
        return self._traced(cells, lambda results: is_limit(results).astype(np.int64)).area_of(1)

    def _traced(self, cells: Codes, codes_in: Callable[[Any], Codes] | None) -> Regions:
        """Return traced regions, or those of `cells` if tracing is impossible or too intricate.

        `codes_in` turns the solver's results into codes like those of `cells`. None stands for
        the strategies' codes.
        """
        cell_regions, plane = CellRegions(self.x, self.y, cells), self.traceable
        if plane is None or len(cell_regions.codes) > _MOST_STRATEGIES:
            return cell_regions
        try:
            codes_at = None if codes_in is None else lambda u, v: codes_in(plane.solve(u, v))
            return TracedRegions(trace_for_print(plane, codes_at, self.tolerance))
        except InputError as error:
            warnings.warn(f"the cells are drawn, since {error.cause}", TranslocatorWarning, 4)
            return cell_regions


def panels_of(
    slices: Slices,
    cells: bool,
    trace: bool,
    tolerance: float = _TOLERANCE,
    *,
    traces_decisions: bool = False,
    draws: Any = None,
) -> list[Panel]:
    """Return a panel for each plane. `cells` and `trace` are the user's arguments to `phase`.

    With `traces_decisions`, a decision is traced without being asked, as a certain map is. `draws`
    is as in `Panel`. This says what a long trace will cost, and warns if one that was asked for
    cannot be done.
    """
    if cells and trace:
        raise not_allowed("trace", trace, "cells or trace, and not both")
    is_decision = kind_of(slices.planes[0]) == ResultKind.decision
    needs_asking = holds_programme_plans(slices.planes[0]) or (is_decision and not traces_decisions)
    settings = slices.site_names, cells or (needs_asking and not trace), tolerance, draws
    panels = [
        Panel(plane, slices.x, slices.y, slices.strategies, *settings) for plane in slices.planes
    ]
    if trace:
        for reason in dict.fromkeys(filter(None, (panel.why_not_traceable for panel in panels))):
            warnings.warn(f"the cells are drawn, since {reason}", TranslocatorWarning, 3)
    if trace or is_decision:
        note_cost_of_tracing([panel.traceable for panel in panels if panel.traceable])
    return panels


def styles_of(
    panels: Sequence[Panel], variable: str, codes: Codes, palette: Palette | None = None
) -> Styles:
    """Return the styles for panels that show these `codes` of "strategy" or of "regime".

    `palette` is for the strategies of one site. By default it spans the codes.
    """
    if variable == "regime":
        return Styles()
    if isinstance(strategies := panels[0].strategies, SiteStrategies):
        cells = np.array([panel.cell_codes(variable) for panel in panels])
        return SiteStyles.spanning(strategies, panels[0].site_names, np.unique(codes), cells)
    return CountStyles(palette or Palette.spanning(animals_moved(codes)))


def trace_for_print(
    plane: Plane, codes_at: Callable[..., Codes] | None = None, tolerance: float = _TOLERANCE
) -> Shapes:
    """Trace a plane's regions, and raise `InputError` if they are too many to draw.

    `codes_at` gives the codes at shares of the two axes. By default they are those of the
    strategies. A programme or a robust plan is too slow for any `tolerance` but the default of
    `regions`.
    """
    try:
        return trace(plane, default_tolerance(plane, tolerance), codes_at, _MOST_RUNS)
    except TooIntricate:
        raise InputError(too_many_regions(plane), key="maps", allowed="shorter axes") from None
