"""What may be laid over a map: another scenario's borders, and where one plan is nearly best."""

from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.patches import PathPatch

from translocator.analysis.regions.near_best import near_best, read_near_plan
from translocator.analysis.regions.plane import Plane
from translocator.analysis.regions.tracing_cost import note_cost_of_tracing
from translocator.errors import Hint, InputError, not_allowed, restated
from translocator.model.parameters import read_number
from translocator.model.result_kinds import ResultKind, kind_of
from translocator.model.strategies import SiteStrategies, strategy_label
from translocator.plot.colours import Palette
from translocator.plot.figure_basics import number
from translocator.plot.legends import Entry
from translocator.plot.maps import outlines
from translocator.plot.maps.map_figure import MapFigure
from translocator.plot.maps.panel_regions import Panel, TracedRegions, trace_for_print
from translocator.plot.maps.programme_cells import holds_programme_plans
from translocator.plot.maps.region_labels import Names
from translocator.plot.maps.site_styles import SiteStyles
from translocator.plot.maps.strategy_styles import CountStyles, Styles, has_plan
from translocator.study.study import Study, programme_of

# The other scenario's borders are dashed over a white halo, so that they show on any colour.
_HALO: dict[str, Any] = {"color": "white", "linewidth": 1.6}
_DASHES: dict[str, Any] = {"color": "black", "linewidth": 1.0, "linestyle": (0, (3, 2))}
# The area in which a plan is nearly best gets a half-transparent white veil.
_VEIL = (1, 1, 1, 0.5)
# The legend shows that veil over the middle of a dark grey.
_VEIL_SAMPLE = ("#555555", "#aaaaaa", "#aaaaaa", "#aaaaaa", "#555555")


def require_one_site_for(near: Any, maps: xr.Dataset) -> None:
    """Raise an `InputError` if `near` is given for a programme, or for a result of `decide`."""
    if near is not None and holds_programme_plans(maps):
        raise InputError(
            "near takes the plan of one site, and this map is of a programme",
            key="near",
            value=near,
            allowed="a map of one site",
            remedy=Hint.SCORE_A_TABLE,
        )
    if near is not None and kind_of(maps) == ResultKind.decision:
        message = "near compares a plan with a certain optimum, and this map is of a decision"
        raise InputError(message, key="near", value=near, allowed="a result of solve or run")


def draw_overlays(
    map_figure: MapFigure, panels: list[Panel], compare: Any, near: Any, percent: Any
) -> list[Entry]:
    """Draw what `phase`'s arguments `near` and `compare` ask for, and return its legend entries."""
    entries = []
    if near is not None:
        plan, within = read_near_plan(near), read_number("percent", percent)
        if not 0 <= within < 100:
            raise not_allowed("percent", percent, "a number from 0 to below 100")
        name = strategy_label(*plan[:2]) + "".join(f" at x = {x:g}" for x in plan[2:])
        is_shaded = False
        for ax, panel in zip(map_figure.axes, panels, strict=True):
            plane = _plane_of(panel, "near")
            # The code is 1 where the plan is nearly best, and 0 elsewhere.
            shapes = trace_for_print(plane, near_best(plane, plan, within / 100))
            is_shaded |= bool(shapes.codes.any())
            path = outlines.path_of(TracedRegions(shapes).area_of(1))
            ax.add_artist(PathPatch(path, facecolor=_VEIL, lw=0, in_layout=False))
            map_figure.stroke(ax, shapes.borders.geometry, {"color": "white", "linewidth": 1.3})
        words = f"{name} is {'' if is_shaded else 'nowhere '}within {within:g}% of the best"
        entries.append(Entry(words, _VEIL_SAMPLE if is_shaded else ()))
    if compare is not None:
        entries += _draw_other_regions(map_figure, panels, compare)
    return entries


def _draw_other_regions(map_figure: MapFigure, panels: list[Panel], compare: Any) -> list[Entry]:
    """Draw the borders and the names of the regions of `compare`, and return their legend."""
    planes = [_other_plane(panel, compare) for panel in panels]
    # One coder serves all the panels, so that a set of sites has one letter in all of them.
    planes = [replace(plane, strategies=planes[0].strategies) for plane in planes]
    note_cost_of_tracing(planes)
    traced = [trace_for_print(plane) for plane in planes]
    all_codes = np.concatenate([shapes.codes for shapes in traced])
    codes, words = np.unique(all_codes), _in_words(compare)
    styles: Styles = CountStyles(Palette.spanning(1))
    entries = [Entry(f"strategy {words}", symbol="(n, k)", is_overlay=True)]
    if isinstance(strategies := planes[0].strategies, SiteStrategies):
        site_names = programme_of(planes[0].study).sites
        styles = SiteStyles.spanning(strategies, site_names, codes, all_codes)
        # Small letters keep these sets apart from those of the map itself.
        styles = replace(styles, letter_of={c: a.lower() for c, a in styles.letter_of.items()})
        entries = styles.name_entries(codes[has_plan(codes)])
    texts = dict(zip(codes.tolist(), styles.names(codes), strict=True))
    for ax, shapes in zip(map_figure.axes, traced, strict=True):
        for style in (_HALO, _DASHES):
            map_figure.stroke(ax, shapes.borders.geometry, style)
        map_figure.names[ax].append(Names(shapes.polygons, shapes.codes, texts, None))
    if any(len(shapes.borders.geometry) for shapes in traced):
        return [Entry(f"borders {words}", line=_DASHES), *entries]
    return [*entries, Entry(f"it has one strategy throughout{' a panel' * (len(codes) > 1)}")]


def _plane_of(panel: Panel, argument: str) -> Plane:
    """Return the panel's solvable plane, or raise an error that names the `argument` needing it."""
    if isinstance(panel.plane, InputError):
        raise restated(panel.plane, f"{argument} needs a plane that can be solved again:")
    return panel.plane


def _other_plane(panel: Panel, compare: Any) -> Plane:
    """Return the plane that `compare` describes, over the same ranges of x and y as this panel.

    `compare` is a mapping of keys to change in the panel's study, or else another study or map.
    """
    if isinstance(compare, Mapping) and not isinstance(compare, xr.Dataset):
        _plane_of(panel, "compare")
        for name, value in compare.items():
            if name in (panel.x.name, panel.y.name) or isinstance(value, list | tuple):
                raise not_allowed("compare", compare, "one value each, for keys that are not axes")
        try:
            return panel.plane_with(compare)
        except InputError as error:
            raise restated(error, f"to compare {_in_words(compare)}:") from None
    if not isinstance(compare, Study | xr.Dataset | str | PathLike):
        raise not_allowed("compare", compare, "a mapping of keys to change, a study or a map")
    fixed = {str(name): coord.item() for name, coord in panel.data.coords.items() if not coord.ndim}
    scales = {axis.name: axis.scale for axis in (panel.x, panel.y)}
    options = panel.plane.options if isinstance(panel.plane, Plane) else {}
    return Plane.over(compare, scales, fixed, **options)


def _in_words(compare: Any) -> str:
    """Return the words that follow "borders" in the legend, such as "with model = 2"."""
    if not isinstance(compare, Mapping) or isinstance(compare, xr.Dataset):
        return "of the other study"
    changes = (
        f"{key} = {number(value)}" if np.isscalar(value) else f"another {key}"
        for key, value in compare.items()
    )
    return f"with {', '.join(changes)}"
