"""Drawing a panel of the commonest strategy, which is paler where it is less common.

A *code* is a number from `model/strategies.py` that stands for a strategy. All cells with no plan
have the one code NO_PLAN here.
"""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
import shapely
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection

from translocator.errors import not_allowed
from translocator.model.parameters import Floats
from translocator.model.result_variables import Regime
from translocator.model.strategies import Codes, CountStrategies, SiteStrategies, Strategies
from translocator.plot import colours
from translocator.plot.figure_basics import INK, NO_MATHTEXT, wrapped
from translocator.plot.legends import Entry
from translocator.plot.maps.label_spots import label_spots
from translocator.plot.maps.map_axes import inches
from translocator.plot.maps.site_styles import SiteStyles
from translocator.plot.maps.strategy_styles import CountStyles, Styles, animals_moved, has_plan
from translocator.plot.summaries.binned_axes import LETTER, BinnedAxis

NO_PLAN = int(Regime.infeasible)
_GREY, _HATCH = colours.NO_PLAN[Regime.infeasible]
# The least common strategy keeps this much of its colour, so that its hue can still be read.
_FAINTEST = 0.2
_LEGEND_WIDTH = 34


class Panel(NamedTuple):
    """The commonest strategy's code, and its share of the cells, by bin of y and then of x."""

    x: BinnedAxis
    y: BinnedAxis
    codes: Codes
    shares: Floats


def strategies_of_summary(summary: xr.Dataset) -> Strategies:
    """Return a new coder for a summary's strategies."""
    sites = summary.attrs.get("site_names")
    return CountStrategies() if sites is None else SiteStrategies(json.loads(sites))


def listed_codes(summary: xr.Dataset, strategies: Strategies) -> Codes:
    """Return the code of each strategy that a summary lists for its matrix."""
    codes = strategies.codes_of_rows(summary["strategy_numbers"].values)
    return np.where(has_plan(codes), codes, NO_PLAN)


def panel_of_pair(summary: xr.Dataset, codes: Codes, x: str, y: str) -> Panel:
    """Return one panel of a summary's matrix. `codes` are its `listed_codes`."""
    is_turned = f"{x}, {y}" not in summary["pair"].values
    pair = summary[["pair_strategy", "pair_share"]].sel(
        pair=", ".join([x, y][:: 1 - 2 * is_turned])
    )
    pair = pair if is_turned else pair.transpose()
    axes = BinnedAxis.of_pairs(summary, x), BinnedAxis.of_pairs(summary, y)
    used = slice(len(axes[1])), slice(len(axes[0]))
    return Panel(*axes, codes[pair["pair_strategy"].values[used]], pair["pair_share"].values[used])


@dataclass(frozen=True)
class Shading:
    """The colours of one figure: each strategy's own, and how they pale as its share falls."""

    styles: Styles
    # The distinct codes of the figure.
    codes: Codes
    # The share at which a colour is at its full strength.
    fullest: float

    @classmethod
    def spanning(
        cls,
        summary: xr.Dataset,
        strategies: Strategies,
        panels: Sequence[Panel],
        animals: Any,
        others: Codes | None = None,
    ) -> Self:
        """Return the shading of these panels, and of any `others` that the figure shows."""
        cells = np.concatenate([panel.codes.ravel() for panel in panels])
        codes = np.unique(cells if others is None else np.append(cells, others))
        largest = max(panel.shares[has_plan(panel.codes)].max(initial=0.1) for panel in panels)
        fullest = math.ceil(round(10 * largest, 9)) / 10
        if isinstance(strategies, SiteStrategies):
            if animals is not None:
                raise not_allowed("animals", animals, "none for a programme, which colours sites")
            names = json.loads(summary.attrs["site_names"])
            return cls(SiteStyles.spanning(strategies, names, codes, cells), codes, fullest)
        spanned = colours.Palette.spanning(animals_moved(codes))
        palette = spanned if animals is None else colours.Palette.read(animals)
        return cls(CountStyles(palette), codes, fullest)

    def paled(self, full_colours: Floats, shares: Any) -> Floats:
        strength = _FAINTEST + (1 - _FAINTEST) * np.asarray(shares) / self.fullest
        return colours.faded(full_colours, np.minimum(strength, 1))

    def legend(self) -> list[Entry]:
        """Return the entries that explain the colours."""
        plans = self.codes[has_plan(self.codes)]
        entries = self.styles.colour_entries(plans) if len(plans) else []
        entries = [entry._replace(text=wrapped(entry.text, _LEGEND_WIDTH)) for entry in entries]
        shades = self.paled(colours.REGIMES[Regime.mixed], np.linspace(0, self.fullest, 7))
        entries.append(Entry(f"best in 0 to {self.fullest:.0%} of cells", list(shades)))
        return entries + [Entry("no plan", [_GREY], _HATCH)] * (NO_PLAN in self.codes)


def draw_cells(ax: Axes, panel: Panel, shading: Shading, line_width: float) -> None:
    """Draw a panel's colours, and the borders between its strategies."""
    distinct, places = np.unique(panel.codes, return_inverse=True)
    image = shading.paled(shading.styles.colours(distinct)[places], panel.shares)
    extent = 0, len(panel.x), 0, len(panel.y)
    ax.imshow(image, origin="lower", extent=extent, aspect="auto", interpolation="none")
    rows, columns = np.nonzero(np.diff(panel.codes, axis=1))
    upright = np.stack([columns + 1, rows, columns + 1, rows + 1], -1)
    rows, columns = np.nonzero(np.diff(panel.codes, axis=0))
    level = np.stack([columns, rows + 1, columns + 1, rows + 1], -1)
    borders = list(np.concatenate([upright, level]).reshape(-1, 2, 2))
    ax.add_collection(LineCollection(borders, colors=INK, lw=line_width, capstyle="projecting"))
    row, start, stop, codes = _runs(panel.codes)
    is_empty = codes == NO_PLAN
    add_no_plan(ax, start[is_empty], stop[is_empty], row[is_empty], row[is_empty] + 1)


def add_no_plan(ax: Axes, left: Any, right: Any, bottom: Any, top: Any) -> None:
    """Hatch some rectangles as having no plan."""
    corners = np.stack([left, bottom, right, bottom, right, top, left, top], -1).reshape(-1, 4, 2)
    style: dict[str, Any] = {"hatch": _HATCH, "hatch_linewidth": 0.4, "lw": 0}
    ax.add_collection(
        PolyCollection(list(corners), facecolor=_GREY, edgecolor=colours.HATCH_INK, **style)
    )


def _runs(codes: Codes) -> tuple[Codes, Codes, Codes, Codes]:
    """Return the row, the first column, the end and the code of each stretch of equal codes."""
    is_first = np.ones(codes.shape, bool)
    is_first[:, 1:] = np.diff(codes, axis=1) != 0
    row, start = np.nonzero(is_first)
    stop = np.append(start[1:], 0)
    return row, start, np.where(stop == 0, codes.shape[1], stop), codes[row, start]


def name_regions(ax: Axes, panel: Panel, shading: Shading, font: float) -> None:
    """Write each strategy's name in those of its regions that have room at its present size."""
    scale = 72 * np.array(inches(ax)) / (len(panel.x), len(panel.y))
    row, start, stop, codes = _runs(panel.codes)
    boxes = shapely.box(start * scale[0], row * scale[1], stop * scale[0], (row + 1) * scale[1])
    distinct = np.unique(codes[has_plan(codes)])
    for code, name in zip(distinct, shading.styles.names(distinct), strict=True):
        width, height = 0.85 * LETTER * font * len(name), 0.95 * font
        if not name or shapely.area(boxes[codes == code]).sum() < width * height:
            continue
        regions = shapely.get_parts(shapely.union_all(boxes[codes == code]))
        regions = regions[shapely.area(regions) >= width * height]
        spots = label_spots(regions, 0.5)[0].swapaxes(0, 1) if len(regions) else ()
        for region, (xs, ys) in zip(regions, map(np.transpose, spots), strict=True):
            needed = shapely.box(xs - width / 2, ys - height / 2, xs + width / 2, ys + height / 2)
            for best in np.flatnonzero(shapely.contains(region, needed))[:1]:
                x, y = xs[best] / scale[0], ys[best] / scale[1]
                full_colour = shading.styles.colours(code[None])
                (ground,) = shading.paled(full_colour, panel.shares[int(y), int(x)])
                style: dict[str, Any] = {"ha": "center", "va": "center_baseline", "size": font}
                ax.text(
                    x, y, name, color=colours.ink_on(ground), in_layout=False, **style | NO_MATHTEXT
                )
