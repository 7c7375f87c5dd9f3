"""How each strategy looks in a map, and each reason for having none."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb

from translocator.model.parameters import Floats
from translocator.model.result_variables import Regime
from translocator.model.strategies import Codes, strategies_of, strategy_label
from translocator.plot.colours import NO_PLAN, REGIMES, Palette
from translocator.plot.legends import swatch
from translocator.plot.maps.map_figure import MapFigure
from translocator.plot.maps.panel_regions import MASKED, Regions

LIMIT: dict[str, Any] = {"hatch": "/////", "facecolor": "none", "edgecolor": (0, 0, 0, 0.45)}


def regimes_of(codes: Codes) -> Any:
    """A masked cell has no plan, like a pending one."""
    return np.where(codes == MASKED, Regime.pending, strategies_of(codes)["regime"])


@dataclass(frozen=True)
class Styles:
    """With no palette, codes stand for regimes."""

    palette: Palette | None

    def colours(self, codes: Codes) -> Floats:
        found, regimes = strategies_of(np.maximum(codes, 0)), regimes_of(codes)
        plain = REGIMES | {regime: to_rgb(own[0]) for regime, own in NO_PLAN.items()}
        colours: Floats = np.array([plain[regime] for regime in Regime])[regimes]
        if self.palette is None:
            return colours
        own = self.palette.of(found["n_males"], found["n_females"])
        return np.where((regimes < Regime.infeasible)[..., None], own, colours)

    def backdrops(self, codes: Codes) -> Floats:
        """Under a map of a number: white, unless there is no plan."""
        return np.where((regimes_of(codes) < Regime.infeasible)[..., None], 1, self.colours(codes))

    def name(self, code: int) -> str:
        n, k, regime = (int(own) for own in strategies_of(np.array(code)).values())
        if code == MASKED:
            return "masked"
        if self.palette is None or regime >= Regime.infeasible:
            return Regime(regime).name.replace("_", " ")
        return strategy_label(n, k)


def mark_cells_without_a_plan(sheet: MapFigure, ax: Axes, regions: Regions) -> None:
    codes = regions.codes[regimes_of(regions.codes) >= Regime.infeasible]
    for code, regime in zip(codes, regimes_of(codes), strict=True):
        if code == MASKED:
            sheet.explain(swatch("white", "masked"))
            continue
        colour, pattern = NO_PLAN[Regime(regime)]
        style = {"facecolor": colour, "hatch": pattern, "edgecolor": "#777777"}
        sheet.hatch(ax, regions.area_of(code), style, Regime(regime).name)
