"""What a phase diagram under uncertainty needs: a decision to draw, and its fading.

A *decision* is a result of `decide`. Its *confidence* in a cell is the share of the draws in which
the strategy chosen there is the best one.
"""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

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
from translocator.plot.colours import faded
from translocator.plot.maps import outlines
from translocator.plot.maps.panel_regions import CellRegions, Panel, Regions
from translocator.plot.maps.strategy_styles import Styles, has_plan
from translocator.solver.one_site.robust_plans import CRITERIA
from translocator.study.study import inputs_of

# Confidence is rounded to this many steps, so that neighbouring cells merge into one shape.
_CONFIDENCE_STEPS = 20
# Traced regions fade by this many points along each axis, and by enough draws to be within about a
# step of the confidence.
_FINE_POINTS, _DRAWS_FOR_FADING, _DRAWS_AT_ONCE = 97, 256, 32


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


def fill_faded(ax: Axes, panel: Panel, regions: Regions, styles: Styles, variable: str) -> None:
    """Fill each region of a map of "strategy" or "regime", paler where the confidence is lower.

    Cells would show through traced regions, so there the confidence is found again on a fine grid.
    It jumps at a border, but the share of draws that favour any one strategy does not. So each
    strategy's share is contoured, and clipped to its regions.
    """
    if isinstance(regions, CellRegions):
        _fill_cells(ax, regions, styles, panel.data["confidence"].fillna(1).values)
        return
    regions.fill(ax, styles.colours)
    if (plane := panel.traceable) is None or plane.choice is None:
        return
    shares = np.linspace(0, 1, _FINE_POINTS)
    x, y = plane.inputs(shares, shares).values()
    best_codes = _best_in_each_draw(plane, plane.choice, x, y)
    if variable == "regime":
        best_codes = regimes_in(best_codes)
    shades = np.arange(_CONFIDENCE_STEPS + 1) / _CONFIDENCE_STEPS
    levels = (np.arange(_CONFIDENCE_STEPS + 2) - 0.5) / _CONFIDENCE_STEPS
    codes = regions.codes[has_plan(regions.codes)]
    for code, colour in zip(codes, styles.colours(codes), strict=True):
        confidence = (best_codes == code).mean(0)
        colours = faded(colour, shades)
        bands = ax.contourf(x, y, confidence, levels=levels, colors=colours, antialiased=False)
        bands.set_clip_path(outlines.path_of(regions.area_of(code)), ax.transData)


def _best_in_each_draw(plane: Plane, choice: RobustChoice, x: Floats, y: Floats) -> Codes:
    """Return the code of the optimum's strategy by (draw, y, x), for some of a plane's draws."""
    count = min(choice.samples, _DRAWS_FOR_FADING)
    draws = Sample(count, choice.seed).values(inputs_of(plane.study))
    codes = np.empty((count, len(y), len(x)), np.int64)
    for first in range(0, count, _DRAWS_AT_ONCE):
        part = slice(first, first + _DRAWS_AT_ONCE)
        values = {name: drawn[part, None, None] for name, drawn in draws.items()}
        values |= {plane.x: x, plane.y: y[:, None]}
        optima = plane.problem.solve(values, threaded=True, extras=False)
        codes[part] = plane.strategies.codes(optima)
    return codes


def _fill_cells(ax: Axes, regions: CellRegions, styles: Styles, confidence: Floats) -> None:
    """Fill each cell with its strategy's colour, faded by the cell's own `confidence`."""
    shades = _CONFIDENCE_STEPS + 1
    # One number holds both a cell's code and its shade.
    cells = regions.cells * shades + np.rint(confidence * (shades - 1)).astype(np.int64)
    fills, values = outlines.fill_cells(ax, *regions.runs(cells))
    colours = faded(styles.colours(values // shades), values % shades / (shades - 1))
    fills.set_facecolor(colours)  # type: ignore[arg-type]
