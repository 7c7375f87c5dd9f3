"""This module writes the workbook of sites that goes with the starter study of a programme."""

from pathlib import Path

import pandas as pd

from translocator.files.xlsx_pages import Line
from translocator.files.xlsx_writing import save_workbook

# Each column's header, its cells, and what it means.
_COLUMNS = {
    "site": (["New reserve", "Riverbend", "Thornveld", "Escarpment", "Salt pan"], "Its name."),
    "phi": ([0, 18, 5, 9, 11], "The breeding females that live there before the release."),
    "mu": ([0, 3, 6, 5, 2], "The breeding males that live there before the release."),
    "site_cost": (
        [600_000, 200_000, 150_000, 300_000, 250_000],
        "Paid once if the site gets any animal, as for pens and monitoring.",
    ),
    "Park_transport": (
        [120_000, 25_000, 40_000, 55_000, 30_000],
        "The cost of bringing one animal from the donor Park. Give each donor such a column.",
    ),
    "Ranch_transport": (
        [30_000, 60_000, 20_000, 35_000, 45_000],
        "The same for the donor Ranch. A kind may have a column too, such as park_bull_transport.",
    ),
    "max_animals": ([25, 8, 6, 5, 10], "The most animals that it can take. Blank: no limit."),
    "min_founders": (
        [20, None, None, None, None],
        "If the site gets any animal, it gets at least this many. Blank: any number will do.",
    ),
    "include": (
        [None, None, "yes", None, "no"],
        "yes: it must get some animal. no: it gets none. Blank: the search chooses.",
    ),
}
_ADVICE = (
    "Replace the rows of the sheet Sites with your own, one for each site. Only site, phi and mu "
    "are needed. Give all money in the currency of the budget."
)
_OTHER_COLUMNS = (
    "You may also add transport (for every animal), priority (which multiplies the site's return), "
    "min_animals, min_males, max_males, min_females and max_females, and any number of a kind's "
    "curve that differs at the site, such as park_cow_scale."
)


def save_starter_sites(path: Path) -> None:
    """Write a sheet of made-up sites to replace, and a sheet that explains its columns."""
    cells = {header: pd.Series(column, dtype=object) for header, (column, _) in _COLUMNS.items()}
    guide = [
        Line(["How to fill in the sites"], "title"),
        Line([_ADVICE], "paragraph"),
        Line(),
        Line(["column", "meaning"], "header", 2),
        *(Line([header, meaning], "row", 2) for header, (_, meaning) in _COLUMNS.items()),
        Line(),
        Line([_OTHER_COLUMNS], "paragraph"),
    ]
    save_workbook({"Sites": pd.DataFrame(cells), "How to fill in": guide}, path)
