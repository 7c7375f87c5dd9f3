"""The colour and the name of each set of sites in a programme's map.

A *code* is a number from one instance of `SiteStrategies`. It stands for the set of sites that get
animals, or for the reason why a cell has no plan.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import takewhile
from string import ascii_uppercase
from typing import Self

import numpy as np
from matplotlib import colormaps

from translocator.errors import first_few
from translocator.model.parameters import Floats
from translocator.model.result_variables import Regime
from translocator.model.strategies import Codes, SiteStrategies, regimes_in
from translocator.plot.legends import Entry
from translocator.plot.lettering import short_names
from translocator.plot.maps.strategy_styles import Styles, has_plan

# At most this many sets get a letter and a row of the legend.
_MOST_LETTERS = 16
# At most this many sites of a set are named in the legend, and under the pointer.
_SITES_IN_LEGEND, _SITES_UNDER_POINTER = 6, 30
_HUES = ("Blues", "Oranges", "Greens", "Purples", "RdPu")


@dataclass(frozen=True)
class SiteStyles(Styles):
    """Sets of sites deepen in colour with their size, and those that cover most get a letter."""

    plural = "sets of sites"

    strategies: SiteStrategies
    # The colour of every code in the figure.
    colour_of: dict[int, tuple[float, ...]]
    # The letter of each code that has one, in alphabetical order.
    letter_of: dict[int, str]
    # Each site's name, cut short if it is long.
    short_name_of: dict[str, str]

    @classmethod
    def spanning(
        cls, strategies: SiteStrategies, site_names: Sequence[str], codes: Codes, cells: Codes
    ) -> Self:
        """Return the styles of a figure that shows the distinct `codes`.

        `site_names` are in the programme's order. `cells` holds the code of every cell of every
        panel, to tell which sets cover most.
        """
        position = {name: place for place, name in enumerate(site_names)}
        sites = {
            code: [position[name] for name in strategies.sites(max(code, 0))]
            for code in codes.tolist()
        }
        # Codes are numbered as they are met, so sets are sorted by their size and then their sites.
        order = sorted(sites, key=lambda code: (len(sites[code]), sites[code][::-1], code))
        sizes = np.array([len(sites[code]) for code in order])
        depths = 0.2 + 0.6 * (sizes - sizes.min()) / max(np.ptp(sizes), 1)
        # Sets take turns in hue, so that those of one size differ.
        colour_of = {
            code: colormaps[_HUES[place % len(_HUES)]](depth)[:3]
            for place, (code, depth) in enumerate(zip(order, depths, strict=True))
        }
        cell_counts = dict(zip(*np.unique(cells, return_counts=True), strict=True))
        sets = np.array(order)[has_plan(np.array(order))].tolist()
        largest = set(sorted(sets, key=lambda code: -cell_counts.get(code, 0))[:_MOST_LETTERS])
        lettered = (code for code in sets if code in largest)
        letter_of = dict(zip(lettered, ascii_uppercase, strict=False))
        used = [site_names[place] for place in sorted(set().union(*sites.values()))]
        return cls(
            strategies, colour_of, letter_of, dict(zip(used, short_names(used), strict=True))
        )

    def _plan_colours(self, codes: Codes) -> Floats:
        colours = [self.colour_of[code] for code in codes.ravel().tolist()]
        return np.reshape(colours, (*codes.shape, 3))

    def _plan_names(self, codes: Codes) -> list[str]:
        return [self.letter_of.get(code, "") for code in codes.tolist()]

    def _plan_descriptions(self, codes: Codes) -> list[str]:
        return [self._in_words(code, _SITES_UNDER_POINTER) for code in codes.tolist()]

    def _in_words(self, code: int, most_sites: int) -> str:
        """Return a set's letter, if it has one, and its first sites, as in "B: Hill, Vale"."""
        moves_animals = regimes_in(np.array(code)) == Regime.mixed
        no_sites = "no one site; it varies" if moves_animals else "none"
        sites = self._listed(self.strategies.sites(code), most_sites) or no_sites
        return f"{self.letter_of[code]}: {sites}" if code in self.letter_of else sites

    def _listed(self, sites: Iterable[str], most: int) -> str:
        return first_few((self.short_name_of[site] for site in sites), most)

    def _briefly(self, code: int) -> str:
        """Return a set as an earlier one with further sites, as in "D: B + Vale", or else ""."""
        sites = self.strategies.sites(code)
        earlier = takewhile(lambda other: other != code, self.letter_of)
        parts = {other: set(self.strategies.sites(other)) for other in earlier}
        within = [other for other, part in parts.items() if part and part < set(sites)]
        if not within:
            return ""
        base = max(within, key=lambda other: len(parts[other]))
        further = self._listed((site for site in sites if site not in parts[base]), 3)
        return f"{self.letter_of[code]}: {self.letter_of[base]} + {further}"

    def colour_entries(self, codes: Codes) -> list[Entry]:
        entries = [
            Entry(
                self._in_words(code, _SITES_IN_LEGEND),
                [self.colour_of[code]],
                brief=self._briefly(code),
            )
            for code in self.letter_of
        ]
        if unnamed := len(codes) - len(entries):
            sets = "set is" if unnamed == 1 else "sets are"
            entries.append(Entry(f"{unnamed:,} smaller {sets} not named"))
        return entries

    def name_entries(self, codes: Codes) -> list[Entry]:
        return [entry._replace(colours=()) for entry in self.colour_entries(codes)]
