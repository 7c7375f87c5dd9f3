"""What may be laid over a map: another scenario's borders, and where one plan is nearly best."""

from collections.abc import Mapping
from os import PathLike
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch

from translocator.analysis.regions.near_best import near_best, read_plan
from translocator.analysis.regions.plane import Plane
from translocator.errors import InputError, not_allowed, restated
from translocator.model.parameters import read_number
from translocator.model.strategies import strategy_label
from translocator.plot.figure_basics import number
from translocator.plot.legends import Entry, Stacked
from translocator.plot.maps import outlines
from translocator.plot.maps.map_figure import MapFigure
from translocator.plot.maps.panel_regions import Panel, TracedRegions, trace_for_print
from translocator.study.study import Study

_HALO: dict[str, Any] = {"color": "white", "linewidth": 1.6}
_OTHER: dict[str, Any] = {"color": "black", "linewidth": 1.0, "linestyle": (0, (3, 2))}
_NEAR = (1, 1, 1, 0.5)


def draw_overlays(
    sheet: MapFigure, panels: list[Panel], compare: Any, near: Any, percent: Any
) -> None:
    if near is not None:
        plan, within = read_plan(near), read_number("percent", percent)
        if not 0 <= within < 100:
            raise not_allowed("percent", percent, "a number from 0 to below 100")
        name = strategy_label(*plan[:2]) + "".join(f" at x = {x:g}" for x in plan[2:])
        is_shaded = False
        for ax, panel in zip(sheet.axes, panels, strict=True):
            plane = _plane_of(panel, "near")
            shapes = trace_for_print(plane, near_best(plane, plan, within / 100))
            is_shaded |= bool(shapes.codes.any())
            path = outlines.path_of(TracedRegions(shapes).area_of(1))
            ax.add_artist(PathPatch(path, facecolor=_NEAR, lw=0, in_layout=False))
            sheet.stroke(ax, shapes.borders.geometry, {"color": "white", "linewidth": 1.3})
        shade = Stacked((Patch(color="#555555"), Patch(facecolor=_NEAR, ec="white", lw=0.8)))
        words = f"{name} is {'' if is_shaded else 'nowhere '}within {within:g}% of the best"
        sheet.explain(Entry(shade if is_shaded else "", words))
    if compare is not None:
        for ax, panel in zip(sheet.axes, panels, strict=True):
            shapes = trace_for_print(_other_plane(panel, compare))
            for style in (_HALO, _OTHER):
                sheet.stroke(ax, shapes.borders.geometry, style)
        sheet.explain(Entry(Line2D([], [], **_OTHER), f"borders {_in_words(compare)}"))


def _plane_of(panel: Panel, key: str) -> Plane:
    if isinstance(panel.plane, InputError):
        raise restated(panel.plane, f"{key} needs a plane that can be solved again:")
    return panel.plane


def _other_plane(panel: Panel, compare: Any) -> Plane:
    """Over the ends of this panel, whatever those of the other study."""
    if isinstance(compare, Mapping) and not isinstance(compare, xr.Dataset):
        _plane_of(panel, "compare")
        for name, value in compare.items():
            if name in (panel.x.name, panel.y.name) or isinstance(value, list | tuple):
                raise not_allowed("compare", compare, "one value each, for keys that are not axes")
        try:
            return Plane.of(panel.data, panel.x.name, panel.y.name, compare)
        except InputError as error:
            raise restated(error, f"to compare {_in_words(compare)}:") from None
    if not isinstance(compare, Study | xr.Dataset | str | PathLike):
        raise not_allowed("compare", compare, "a mapping of keys to change, a study or a map")
    shared = {str(name): own.item() for name, own in panel.data.coords.items() if not own.ndim}
    return Plane.over(compare, {axis.name: axis.scale for axis in (panel.x, panel.y)}, shared)


def _in_words(compare: Any) -> str:
    if not isinstance(compare, Mapping) or isinstance(compare, xr.Dataset):
        return "of the other study"
    changes = (
        f"{key} = {number(own)}" if np.isscalar(own) else f"another {key}"
        for key, own in compare.items()
    )
    return f"with {', '.join(changes)}"
