"""The colour and the name of each strategy in a map, and of each reason for having no plan.

A *code* is a number from `model/strategies.py`. It stands for a strategy, such as n males and k
females, or for the reason why a cell has no plan. A *regime* says which sexes are moved, or gives
that reason. Maps learn how a code looks and what it is called only from `Styles`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from matplotlib.colors import to_rgb

from translocator.model.parameters import Floats, Mask
from translocator.model.result_variables import Regime
from translocator.model.strategies import Codes, regimes_in, strategies_of, strategy_label
from translocator.plot.colours import NO_PLAN, REGIMES, Palette
from translocator.plot.legends import Entry
from translocator.wording import animals

# The code of a cell that `where` has masked.
MASKED = -1


def _regimes_of(codes: Codes) -> Any:
    """Return each code's regime. A masked cell has no plan, so it counts as pending."""
    return np.where(codes == MASKED, Regime.pending, regimes_in(codes))


def has_plan(codes: Codes) -> Mask:
    return np.asarray(_regimes_of(codes) < Regime.infeasible)


def animals_moved(codes: Codes) -> Any:
    """Return n + k for each code of one site that has a plan."""
    return np.add(*_counts(codes[has_plan(codes)]))


def _regime_names(codes: Codes) -> list[str]:
    """Return each code's regime in words, or "masked"."""
    return [
        "masked" if code == MASKED else Regime(regime).name.replace("_", " ")
        for code, regime in zip(codes.tolist(), regimes_in(codes).tolist(), strict=True)
    ]


def _regime_colours(codes: Codes) -> Floats:
    by_regime = REGIMES | {regime: to_rgb(grey) for regime, (grey, _) in NO_PLAN.items()}
    return np.asarray(np.array([by_regime[regime] for regime in Regime])[_regimes_of(codes)])


class Styles:
    """The colours, names and legend entries of the codes in one figure.

    This class shows each code as its regime. A subclass for one kind of strategy replaces the
    methods whose names start with `_plan`, which are given only codes that have a plan.
    """

    # The word for what the codes stand for.
    plural: ClassVar[str] = "regimes"
    # Whether `colour_entries` already says what each region's name stands for.
    lists_each_code: ClassVar[bool] = True

    def colours(self, codes: Codes) -> Floats:
        """Return each code's colour, with red, green and blue on a last axis."""
        colours, is_plan = _regime_colours(codes), has_plan(codes)
        colours[is_plan] = self._plan_colours(codes[is_plan])
        return colours

    def backdrops(self, codes: Codes) -> Floats:
        """Return the colours under a heat map: white, except for codes that have no plan."""
        return np.where(has_plan(codes)[..., None], 1, self.colours(codes))

    def names(self, codes: Codes) -> list[str]:
        """Return the short names that are written on regions, such as "(3, 2)" or "infeasible".

        A name is empty if its region is to go without one.
        """
        return _texts(codes, self._plan_names)

    def descriptions(self, codes: Codes) -> list[str]:
        """Return the words that are shown under the pointer, such as "3 males and 2 females"."""
        return _texts(codes, self._plan_descriptions)

    def swatches(self, codes: Codes) -> dict[int, Entry]:
        """Return a legend entry for each code, with the code's name, colour and any hatching."""
        swatches = {}
        rows = codes.tolist(), self.names(codes), self.colours(codes), _regimes_of(codes)
        for code, name, colour, regime in zip(*rows, strict=True):
            hatch = NO_PLAN[regime][1] if regime in NO_PLAN and code != MASKED else ""
            swatches[code] = Entry(name, [colour], hatch)
        return swatches

    def colour_entries(self, codes: Codes) -> list[Entry]:
        """Return the legend entries that explain the colours of these codes, which have plans."""
        return list(self.swatches(codes).values())

    def name_entries(self, codes: Codes) -> list[Entry]:
        """Return the entries that these codes' names need where their colours are not shown."""
        return []

    def _plan_colours(self, codes: Codes) -> Floats:
        return _regime_colours(codes)

    def _plan_names(self, codes: Codes) -> list[str]:
        return _regime_names(codes)

    def _plan_descriptions(self, codes: Codes) -> list[str]:
        return _regime_names(codes)


def _texts(codes: Codes, word_plans: Callable[[Codes], list[str]]) -> list[str]:
    """Return what `word_plans` calls each code that has a plan, and any other code's regime."""
    texts, is_plan = np.empty(len(codes), object), has_plan(codes)
    texts[is_plan], texts[~is_plan] = word_plans(codes[is_plan]), _regime_names(codes[~is_plan])
    return list(texts)


def _counts(codes: Codes) -> tuple[Any, Any]:
    """Return the numbers of males, and of females, that codes of one site stand for."""
    strategies = strategies_of(codes)
    return strategies["n_males"], strategies["n_females"]


@dataclass(frozen=True)
class CountStyles(Styles):
    """The styles of one site's strategies, which are named (n, k) and coloured by a palette."""

    plural = "strategies"
    lists_each_code = False

    palette: Palette

    def _plan_colours(self, codes: Codes) -> Floats:
        return self.palette.of(*_counts(codes))

    def _plan_names(self, codes: Codes) -> list[str]:
        return list(map(strategy_label, *(counts.tolist() for counts in _counts(codes))))

    def _plan_descriptions(self, codes: Codes) -> list[str]:
        return list(map(animals, *(counts.tolist() for counts in _counts(codes))))

    def colour_entries(self, codes: Codes) -> list[Entry]:
        """Return one ramp for the hue and one for the darkness, as strategies are too many to list.

        "≤" or "≥" marks an end of the palette that the map exceeds.
        """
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
