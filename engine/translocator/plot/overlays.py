"""What may be laid over a map: another scenario's borders, and where one plan is nearly best."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch

from translocator.analysis.regions.near_best import near_best, read_plan
from translocator.analysis.regions.planes import Plane
from translocator.errors import InputError, not_allowed, restated
from translocator.model.parameters import read_number
from translocator.model.strategies import strategy_label
from translocator.model.variables import Regime
from translocator.plot import outlines
from translocator.plot.canvas import number
from translocator.plot.colours import REGIMES
from translocator.plot.keys import Entry, Stacked
from translocator.plot.planes import Panel, TracedRegions, trace_for_print
from translocator.plot.sheets import Sheet

_HALO: dict[str, Any] = {"color": "white", "linewidth": 1.6}
_OTHER: dict[str, Any] = {"color": "black", "linewidth": 1.0, "linestyle": (0, (3, 2))}
_NEAR = (1, 1, 1, 0.5)


def draw_overlays(sheet: Sheet, panels: list[Panel], compare: Any, near: Any, percent: Any) -> None:
    if near is not None:
        plan, within = read_plan(near), read_number("percent", percent)
        if not 0 <= within < 100:
            raise not_allowed("percent", percent, "a number from 0 to below 100")
        name = strategy_label(*plan[:2]) + "".join(f" at x = {x:g}" for x in plan[2:])
        for ax, panel in zip(sheet.axes, panels, strict=True):
            plane = _plane_of(panel, "near")
            shapes = trace_for_print(plane, near_best(plane, plan, within / 100))
            path = outlines.path_of(TracedRegions(shapes).area_of(1))
            ax.add_artist(PathPatch(path, facecolor=_NEAR, lw=0, in_layout=False))
            sheet.stroke(ax, shapes.borders.geometry, {"color": "white", "linewidth": 1.3})
        shade = Stacked(
            (Patch(color=tuple(REGIMES[Regime.mixed])), Patch(facecolor=_NEAR, ec="white", lw=0.8))
        )
        sheet.explain(Entry(shade, f"{name} is within {within:g}% of the best"))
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
    if isinstance(compare, Mapping) and not hasattr(compare, "data_vars"):
        _plane_of(panel, "compare")
        return Plane.of(panel.data, panel.x.name, panel.y.name, compare)
    shared = {str(name): own.item() for name, own in panel.data.coords.items() if not own.ndim}
    return Plane.over(compare, {axis.name: axis.scale for axis in (panel.x, panel.y)}, shared)


def _in_words(compare: Any) -> str:
    if not isinstance(compare, Mapping) or hasattr(compare, "data_vars"):
        return "of the other study"
    changes = (
        f"{key} = {number(own)}" if np.isscalar(own) else f"another {key}"
        for key, own in compare.items()
    )
    return f"with {', '.join(changes)}"
