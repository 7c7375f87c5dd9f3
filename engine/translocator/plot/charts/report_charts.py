"""Two figures that only reports draw: the animals moved in each case, and traced shapes."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from shapely.plotting import plot_line, plot_polygon

from translocator.plot.canvas import Canvas
from translocator.plot.captions import About
from translocator.plot.figure_basics import BLUE, INK, ORANGE
from translocator.plot.legends import Entry
from translocator.plot.maps.region_labels import Names, label_regions
from translocator.plot.plain_names import plain_names, with_unit
from translocator.plot.ticks import fit_ticks

# A bar shorter than this share of the longest has no room for its number.
_SHORTEST_NUMBERED = 0.05
# The colour map's pale colours, less its grey. They repeat if there are more regions.
_FILLS = [colormaps["Set3"](place) for place in range(12) if place != 8]


def counts_by_case(
    names: Sequence[str], males: Any, females: Any, case: str, *, pyplot: bool
) -> Axes:
    """Draw a bar of males and females for each name. `case` says what the names are."""
    canvas = Canvas(About(), None, None, False, None, pyplot, inches=6.4)
    # A case with no plan has negative counts.
    males, females = (np.maximum(counts, 0)[::-1] for counts in (males, females))
    ax, rows, longest = canvas.ax, np.arange(len(names)), max(np.max(males + females), 1)
    for counts, left, colour, ink in ((males, 0, BLUE, "white"), (females, males, ORANGE, INK)):
        bars = ax.barh(rows, counts, 0.7, left, color=colour)
        texts = [f"{count:,}" * bool(count > _SHORTEST_NUMBERED * longest) for count in counts]
        ax.bar_label(bars, texts, label_type="center", color=ink, size=canvas.small_font)
    ax.set_xlim(0, 1.02 * longest)
    canvas.name_rows(names[::-1])
    fit_ticks(ax.xaxis, canvas.small_font, whole=True)
    legend = [Entry("males", [BLUE]), Entry("females", [ORANGE])]
    return canvas.finish(x="animals moved", y=case, legend=legend)


def numbered_shapes(shapes: pd.DataFrame, numbers: Sequence[int], *, pyplot: bool) -> Axes:
    """Draw the very polygons or lines of `regions` or `borders`, so that none is traced again.

    Each shape gets its entry of `numbers` where there is room, unless that is 0.
    """
    attrs: Mapping[Any, Any] = shapes.attrs
    geometries = shapes["geometry"].to_numpy()
    canvas = Canvas(About(), None, None, False, None, pyplot, inches=6, is_framed=True)
    ax, are_lines = canvas.ax, "area" not in shapes

    def fill(number: int, *_: float) -> Any:
        return _FILLS[(number - 1) % len(_FILLS)] if number else (1, 1, 1, 1)

    for shape, number in zip(geometries, numbers, strict=True):
        if not are_lines:
            plot_polygon(shape, ax, False, facecolor=fill(number), edgecolor=INK, linewidth=0.5)
            continue
        plot_line(shape, ax, add_points=False, color=INK, linewidth=0.8)
        if number:
            spot, disc = shape.interpolate(0.5, normalized=True), {"boxstyle": "round,pad=0.1"}
            style: dict[str, Any] = {"ha": "center", "va": "center", "bbox": disc | {"color": "w"}}
            ax.text(spot.x, spot.y, str(number), size=canvas.small_font, **style)
    words = {}
    for name, axis in (("x", ax.xaxis), ("y", ax.yaxis)):
        ax.set(**{f"{name}scale": "log" if attrs[f"{name}_log"] else "linear"})
        fit_ticks(axis, canvas.small_font)
        words[name] = with_unit(plain_names([attrs[name]], attrs)[0], attrs[name], attrs)
    ax.set_aspect("auto")
    ax.margins(0)
    ax.autoscale_view()
    canvas.finish(x=words["x"], y=words["y"])
    if not are_lines:
        texts = {number: str(number) for number in numbers if number}
        label_regions(ax, [Names(geometries, np.array(numbers), texts, fill)])
    return ax
