"""Which entries the legend of a map of plans has, in print, on the page and in the app alike."""

from collections.abc import Sequence

import numpy as np

from translocator.model.strategies import Codes
from translocator.plot.colours import LIMIT_HATCH
from translocator.plot.legends import Entry
from translocator.plot.maps.strategy_styles import Styles, has_plan

# A white line on a blue from the heat maps' default colours.
_BORDER_GROUND, _BORDER_LINE = "#355f8d", {"color": "white", "linewidth": 0.8}
# The symbol keeps this from reading as a second line of the entry above it.
SOME_UNNAMED = Entry(
    "some regions are too small to name", symbol="Note:", brief="some regions unnamed"
)


def map_legend(
    styles: Styles,
    codes_by_panel: Sequence[Codes],
    *,
    is_heat_map: bool = False,
    has_limits: bool = False,
    has_undefined: bool = False,
) -> list[Entry]:
    """Return the legend of a map whose panels show these strategy codes.

    A heat map is coloured by a number, which its colour bar explains, and `has_undefined` says
    that some plan lacks that number. Any other map is coloured by `styles`. `has_limits` says that
    limiting strategies are hatched.
    """
    codes = np.unique(np.concatenate(codes_by_panel))
    entries = [] if is_heat_map else styles.colour_entries(codes[has_plan(codes)])
    if is_heat_map and any(len(np.unique(panel_codes)) > 1 for panel_codes in codes_by_panel):
        entries.append(
            Entry(f"border between {styles.plural}", [_BORDER_GROUND], line=_BORDER_LINE)
        )
    if has_limits:
        entries.append(Entry("limiting strategy", ["white"], LIMIT_HATCH))
    entries += styles.swatches(codes[~has_plan(codes)]).values()
    if has_undefined:
        entries.append(Entry("undefined", ["white"]))
    return entries
