"""What a phase diagram under uncertainty needs: a decision to draw, and its confidence.

A *decision* is a result of `decide`. Its *confidence* in a cell is the share of the draws in which
the strategy chosen there is the best one.
"""

from collections.abc import Mapping
from dataclasses import asdict, replace
from itertools import product
from typing import Any

import numpy as np
import shapely
import xarray as xr

from translocator.analysis.decisions.decide import decide
from translocator.analysis.regions.plane import Plane
from translocator.analysis.regions.robust_choice import RobustChoice
from translocator.arguments.robust_options import decision_labels, options_of
from translocator.arguments.study_forms import StudyLike, as_study, has_sites
from translocator.maps.sample_design import Sample
from translocator.maps.solve import as_map
from translocator.model.parameters import Floats
from translocator.model.strategies import Codes, regimes_in
from translocator.paths import is_store
from translocator.plot.maps.panel_regions import CellRegions, Panel, Regions
from translocator.plot.maps.strategy_styles import MASKED, has_plan
from translocator.plot.stippling import ConfidenceAt
from translocator.solver.one_site.robust_plans import CRITERIA
from translocator.study.study import inputs_of

# Under traced borders the confidence is found at this many points along each axis, from enough
# draws to be within about 0.05.
_FINE_POINTS, _MOST_DRAWS, _DRAWS_AT_ONCE = 97, 256, 32
# The steps from a point of that grid to itself and its neighbours, the nearest first.
_NEIGHBOURS = np.array(sorted(product((0, -1, 1), repeat=2), key=np.count_nonzero))


def map_or_decision(
    source: StudyLike, overrides: Mapping[str, Any], given: Mapping[str, Any], facet: str | None
) -> tuple[xr.Dataset, Any]:
    """Return the results to draw, and their study's table of draws if it is at hand, or else None.

    A study of one site with uncertain inputs is decided, with the `given` options of a
    `RobustChoice`. So is that of a decision, if anything is asked that it does not hold. Any other
    source is treated as by `as_map`.
    """
    decision = decision_labels(source)
    if decision is not None and not overrides and _holds(decision, given):
        return as_map(source), inputs_of(as_study(source)).draws if is_store(source) else None
    if (isinstance(source, xr.Dataset) or is_store(source)) and not overrides and not given:
        return as_map(source), None
    study = as_study(source, overrides)
    is_programme = has_sites(study) and not given
    if is_programme or (choice := RobustChoice.of(study, options_of(source, given))) is None:
        return as_map(study), None
    options = asdict(choice)
    criterion = options.pop("criterion")
    criteria = list(CRITERIA) if facet == "criterion" else [criterion]
    return decide(study, criteria=criteria, evppi=False, **options), inputs_of(study).draws


def _holds(decision: xr.Dataset, given: Mapping[str, Any]) -> bool:
    """Return whether a decision has the plans that the `given` options ask for."""
    criteria = np.ravel(decision.coords.get("criterion", [])).tolist()
    return all(
        value in (criteria if name == "criterion" else [decision.attrs.get(name)])
        for name, value in given.items()
    )


def confidence_of(panel: Panel, regions: Regions, variable: str) -> tuple[ConfidenceAt, Floats]:
    """Return what gives the confidence at any point of a panel, and its values over a grid.

    Cells would show through traced regions, so there the confidence is found again on a fine grid.
    It jumps at a border, but the share of draws that favour any one strategy does not. So a point
    takes the share of its own region's strategy, at the nearest point of that grid in that region.
    """
    plane = panel.traceable
    if isinstance(regions, CellRegions) or plane is None or plane.choice is None:
        is_decided = has_plan(panel.cell_codes(variable))
        cells = np.where(is_decided, panel.data["confidence"].values, np.nan)
        return lambda x, y: cells[panel.y.cell_of(y), panel.x.cell_of(x)], cells
    shares = np.linspace(0, 1, _FINE_POINTS)
    xs, ys = plane.inputs(shares, shares).values()
    best_codes = _best_in_each_draw(plane, plane.choice, xs, ys)
    if variable == "regime":
        best_codes = regimes_in(best_codes)
    fine_x, fine_y = replace(panel.x, points=xs), replace(panel.y, points=ys)
    polygons, codes = regions.polygons
    tree = shapely.STRtree(polygons)

    def codes_at(x: Floats, y: Floats) -> Codes:
        point, polygon = tree.query(shapely.points(x, y), "intersects")
        shown = np.full(len(x), MASKED)
        shown[point] = codes[polygon]
        return shown

    grid = [values.ravel() for values in np.meshgrid(xs, ys)]
    grid_codes = codes_at(*grid).reshape(len(ys), len(xs))

    def confidence_at(x: Floats, y: Floats) -> Floats:
        shown = codes_at(x, y)
        rows = np.clip(fine_y.cell_of(y) + _NEIGHBOURS[:, :1], 0, len(ys) - 1)
        columns = np.clip(fine_x.cell_of(x) + _NEIGHBOURS[:, 1:], 0, len(xs) - 1)
        # If no neighbour lies in the region, this is the first of them, which is the nearest.
        chosen = (grid_codes[rows, columns] == shown).argmax(0), np.arange(len(x))
        shares = (best_codes[:, rows[chosen], columns[chosen]] == shown).mean(0)
        return np.where(has_plan(shown), shares, np.nan)

    return confidence_at, confidence_at(*grid)


def _best_in_each_draw(plane: Plane, choice: RobustChoice, x: Floats, y: Floats) -> Codes:
    """Return the code of the optimum's strategy by (draw, y, x), for some of a plane's draws."""
    count = min(choice.samples, _MOST_DRAWS)
    draws = Sample(count, choice.seed).values(inputs_of(plane.study))
    codes = np.empty((count, len(y), len(x)), np.int64)
    for first in range(0, count, _DRAWS_AT_ONCE):
        part = slice(first, first + _DRAWS_AT_ONCE)
        values = {name: drawn[part, None, None] for name, drawn in draws.items()}
        values |= {plane.x: x, plane.y: y[:, None]}
        optima = plane.problem.solve(values, threaded=True, extras=False)
        codes[part] = plane.strategies.codes(optima)
    return codes
