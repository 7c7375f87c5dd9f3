"""The colour and the name of each strategy in a map, and of each reason for having no plan.

A *code* is a number from `strategy_codes`. It stands for n males and k females, or for the reason
why a cell has no plan. Maps learn how a code looks and what it is called only from `Styles`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.colors import to_rgb

from translocator.model.parameters import Floats, Mask
from translocator.model.result_variables import Regime
from translocator.model.strategies import Codes, strategies_of, strategy_label
from translocator.plot.colours import NO_PLAN, REGIMES, Palette
from translocator.plot.legends import Entry
from translocator.plot.maps.panel_regions import MASKED
from translocator.wording import animals


def _regimes_of(codes: Codes) -> Any:
    """Return each code's regime. A masked cell has no plan, so it counts as pending."""
    return np.where(codes == MASKED, Regime.pending, strategies_of(codes)["regime"])


def has_plan(codes: Codes) -> Mask:
    return np.asarray(_regimes_of(codes) < Regime.infeasible)


def animals_moved(codes: Codes) -> Any:
    """Return n + k for each code that has a plan."""
    strategies = strategies_of(codes[has_plan(codes)])
    return strategies["n_males"] + strategies["n_females"]


@dataclass(frozen=True)
class Styles:
    """The colours, names and legend entries of the codes in one figure."""

    # None if the codes stand for regimes, which have fixed colours, instead of strategies.
    palette: Palette | None

    @classmethod
    def for_map(cls, variable: str, codes: Codes, palette: Palette | None = None) -> "Styles":
        """Return the styles of a map of "strategy" or "regime". By default they span `codes`."""
        if variable == "regime":
            return cls(None)
        return cls(palette or Palette.spanning(animals_moved(codes)))

    @property
    def plural(self) -> str:
        """The word for what the codes stand for."""
        return "strategies" if self.palette else "regimes"

    def colours(self, codes: Codes) -> Floats:
        """Return each code's colour, with red, green and blue on a last axis."""
        by_regime = REGIMES | {regime: to_rgb(grey) for regime, (grey, _) in NO_PLAN.items()}
        colours: Floats = np.array([by_regime[regime] for regime in Regime])[_regimes_of(codes)]
        if self.palette is None:
            return colours
        strategies = strategies_of(np.maximum(codes, 0))
        by_counts = self.palette.of(strategies["n_males"], strategies["n_females"])
        return np.where(has_plan(codes)[..., None], by_counts, colours)

    def backdrops(self, codes: Codes) -> Floats:
        """Return the colours under a heat map: white, except for codes that have no plan."""
        return np.where(has_plan(codes)[..., None], 1, self.colours(codes))

    def names(self, codes: Codes) -> list[str]:
        """Return the short names that are written on regions, such as "(3, 2)" or "infeasible"."""
        return self._texts(codes, strategy_label)

    def descriptions(self, codes: Codes) -> list[str]:
        """Return the words that are shown under the pointer, such as "3 males and 2 females"."""
        return self._texts(codes, animals)

    def _texts(self, codes: Codes, word_counts: Callable[[int, int], str]) -> list[str]:
        """Return `word_counts(n, k)` for each strategy, and the name of any other kind of code."""
        columns = (column.tolist() for column in strategies_of(codes).values())
        texts = []
        for code, n, k, regime in zip(codes.tolist(), *columns, strict=True):
            if code == MASKED:
                texts.append("masked")
            elif self.palette is None or regime >= Regime.infeasible:
                texts.append(Regime(regime).name.replace("_", " "))
            else:
                texts.append(word_counts(n, k))
        return texts

    def swatches(self, codes: Codes) -> dict[int, Entry]:
        """Return a legend entry for each code, with the code's name, colour and any hatching."""
        swatches = {}
        rows = codes.tolist(), self.names(codes), self.colours(codes), _regimes_of(codes)
        for code, name, colour, regime in zip(*rows, strict=True):
            hatch = NO_PLAN[regime][1] if regime in NO_PLAN and code != MASKED else ""
            swatches[code] = Entry(name, [colour], hatch)
        return swatches

    def colour_entries(self, codes: Codes) -> list[Entry]:
        """Return the legend entries that explain the colours of these codes, which all have plans.

        Regimes get a swatch each. Strategies are too many for that, so they get one ramp for the
        hue and one for the darkness. "≤" or "≥" marks an end of the palette that the map exceeds.
        """
        if self.palette is None:
            return list(self.swatches(codes).values())
        (fewest, most), moved = self.palette.animals, animals_moved(codes)
        low = "≤" if ((moved > 0) & (moved < fewest)).any() else ""
        high = "≥" if (moved > most).any() else ""
        # Equal ends are written once.
        span = " to ".join(dict.fromkeys([f"{low}{fewest:,}", f"{high}{most:,}"]))
        steps = np.linspace(0, 1, 7)
        totals = fewest + steps * (most - fewest)
        return [
            Entry("n males, k females", symbol="(n, k)"),
            Entry("0 to 100% males", list(self.palette.at(steps, totals[2]))),
            Entry(f"{span} animal{'s' * (most > 1)}", list(self.palette.at(0.5, totals))),
        ]
