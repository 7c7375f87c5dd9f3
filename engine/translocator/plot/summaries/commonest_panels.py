"""Drawing a panel of the commonest strategy, which is stippled where it is seldom best.

A *code* is a number from `model/strategies.py` that stands for a strategy. All cells with no plan
have the one code NO_PLAN here.
"""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from translocator.errors import not_allowed
from translocator.model.parameters import Floats
from translocator.model.result_variables import Regime
from translocator.model.strategies import Codes, CountStrategies, SiteStrategies, Strategies
from translocator.plot import colours
from translocator.plot.figure_basics import INK
from translocator.plot.legends import Entry
from translocator.plot.maps import outlines
from translocator.plot.maps.region_labels import Names, Placed, label_regions
from translocator.plot.maps.site_styles import SiteStyles
from translocator.plot.maps.strategy_styles import CountStyles, Styles, animals_moved, has_plan
from translocator.plot.stippling import stipple, stipple_entries
from translocator.plot.summaries.binned_axes import BinnedAxis
from translocator.study.keys.plot_keys import read_confidence

NO_PLAN = int(Regime.infeasible)
_GREY, _HATCH = colours.NO_PLAN[Regime.infeasible]


class Panel(NamedTuple):
    """The commonest strategy's code, and its share of the cells, by bin of y and then of x."""

    x: BinnedAxis
    y: BinnedAxis
    codes: Codes
    shares: Floats

    @property
    def edges(self) -> tuple[Floats, Floats]:
        """The edges of the bins of x and of y, as they are drawn."""
        return np.arange(len(self.x) + 1.0), np.arange(len(self.y) + 1.0)

    @property
    def confidence(self) -> Floats:
        """The shares, with NaN where most cells have no plan."""
        return np.where(has_plan(self.codes), self.shares, np.nan)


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
    """The colours of one figure: each strategy's own, and the stippling over them."""

    styles: Styles
    # The distinct codes of the figure.
    codes: Codes
    # The confidence in all the bins of all the panels. It is empty if they are not stippled.
    confidence: Floats

    @classmethod
    def spanning(
        cls,
        summary: xr.Dataset,
        strategies: Strategies,
        panels: Sequence[Panel],
        animals: Any,
        is_stippled: bool,
        others: Codes | None = None,
    ) -> Self:
        """Return the shading of these panels, and of any `others` that the figure shows."""
        cells = np.concatenate([panel.codes.ravel() for panel in panels])
        codes = np.unique(cells if others is None else np.append(cells, others))
        stippled = panels if read_confidence(is_stippled) else ()
        confidence = np.concatenate([[], *(panel.confidence.ravel() for panel in stippled)])
        if isinstance(strategies, SiteStrategies):
            if animals is not None:
                raise not_allowed("animals", animals, "none for a programme, which colours sites")
            names = json.loads(summary.attrs["site_names"])
            return cls(SiteStyles.spanning(strategies, names, codes, cells), codes, confidence)
        spanned = colours.Palette.spanning(animals_moved(codes))
        palette = spanned if animals is None else colours.Palette.read(animals)
        return cls(CountStyles(palette), codes, confidence)

    def legend(self) -> list[Entry]:
        """Return the entries that explain the colours."""
        plans = self.codes[has_plan(self.codes)]
        entries = self.styles.colour_entries(plans) if len(plans) else []
        entries += stipple_entries(self.confidence, "cells")
        return entries + [Entry("no plan", [_GREY], _HATCH)] * (NO_PLAN in self.codes)


def draw_cells(ax: Axes, panel: Panel, shading: Shading, line_width: float) -> None:
    """Draw a panel's colours, and the borders between its strategies."""
    distinct, places = np.unique(panel.codes, return_inverse=True)
    image, extent = shading.styles.colours(distinct)[places], (0, len(panel.x), 0, len(panel.y))
    ax.imshow(image, origin="lower", extent=extent, aspect="auto", interpolation="none")
    borders = outlines.cell_borders(*panel.edges, panel.codes)
    outlines.draw_lines(ax, borders, colors=INK, lw=line_width, capstyle="projecting")
    boxes, codes = outlines.cell_runs(*panel.edges, panel.codes)
    left, bottom, right, top = boxes[codes == NO_PLAN].T
    add_no_plan(ax, left, right, bottom, top)


def add_no_plan(ax: Axes, left: Any, right: Any, bottom: Any, top: Any) -> None:
    """Hatch some rectangles as having no plan."""
    corners = np.stack([left, bottom, right, bottom, right, top, left, top], -1).reshape(-1, 4, 2)
    style: dict[str, Any] = {"hatch": _HATCH, "hatch_linewidth": 0.4, "lw": 0}
    ax.add_collection(
        PolyCollection(list(corners), facecolor=_GREY, edgecolor=colours.HATCH_INK, **style)
    )


def name_and_stipple(ax: Axes, panel: Panel, shading: Shading) -> None:
    """Name the regions of a panel that has been laid out, and stipple it around the names."""
    stipple_around(ax, panel, shading, name_regions(ax, panel, shading).boxes)


def name_regions(ax: Axes, panel: Panel, shading: Shading) -> Placed:
    """Name those regions of a panel that have room for a name, once it has been laid out."""
    plans = shading.codes[has_plan(shading.codes)]
    texts = dict(zip(plans.tolist(), shading.styles.names(plans), strict=True))
    colour_of = dict(zip(plans.tolist(), shading.styles.colours(plans), strict=True))
    polygons = outlines.cell_polygons(*outlines.cell_runs(*panel.edges, panel.codes))
    names = Names(*polygons, texts, lambda code, *_: colour_of[code], has_leaders=False)
    return label_regions(ax, [names])


def stipple_around(ax: Axes, panel: Panel, shading: Shading, boxes: list[Any]) -> None:
    """Stipple a panel where its commonest strategy is seldom best, clear of the names' `boxes`."""
    if shading.confidence.size:
        stipple(ax, lambda x, y: panel.confidence[y.astype(int), x.astype(int)], boxes)
