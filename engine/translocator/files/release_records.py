"""Reading release records from a CSV or xlsx file, or from a DataFrame.

A *record* is a row for one released animal, or for several of one sex that each cost the same. A
column's *meaning* is what we read from it, such as "spend". A *group* is a site, a year or anything
else that some animals shared, apart from their spend.
"""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from translocator.errors import InputError, listed, not_allowed, warn
from translocator.files.record_columns import RecordColumns
from translocator.files.record_words import FATE_WORDS, SEX_WORDS, is_unknown
from translocator.files.tables.accounting import yes_or_no
from translocator.files.tables.number_formats import Quantity, read_columns
from translocator.files.tables.raw_cells import plain_name
from translocator.files.tables.sheets import Sheet, read_sheet, table_from_frame
from translocator.model.parameters import Floats
from translocator.paths import user_path

_QUANTITIES = {
    "spend": Quantity(money=True, is_per_animal=True),
    "survived": Quantity(may_be_percent=True, may_be_blank=True),
    "died": Quantity(may_be_percent=True, may_be_blank=True),
    "released": Quantity(may_be_blank=True),
    "offspring": Quantity(may_be_blank=True),
    "years": Quantity(may_be_blank=True),
    "sex_ratio": Quantity(may_be_blank=True),
}
_OUT_OF = re.compile(r"(\d+) ?(?:/|of|out of) ?(\d+)", re.I | re.A)
_YEAR = re.compile(r"(?<!\d)(?:19|20)\d\d(?!\d)")
_MOST_ANIMALS, _MOST_YEARS, _LARGEST_NUMBER = 10**8, 200, 1e15


@dataclass(frozen=True)
class ReleaseRecords:
    """The records that can be used, with the groups that they belong to."""

    # The columns are sex, spend, released, survived, offspring, years and sex_ratio. The last
    # three are NaN where they are not known.
    rows: pd.DataFrame
    # The label of each row's group, under each header that has groups.
    groups: pd.DataFrame
    # Whether the records say for how long the young were counted. If not, `years` is 1 throughout.
    has_years: bool


def read_records(
    source: Any,
    *,
    columns: Mapping[str, str] | None = None,
    passed: Collection[str] = (),
    decimal: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> ReleaseRecords:
    """Return the records in a file or a DataFrame, with a warning of any rows that are left out."""
    headers = RecordColumns(columns, passed, _QUANTITIES)
    if isinstance(source, pd.DataFrame):
        table, _ = table_from_frame(source.reset_index() if any(source.index.names) else source)
    elif isinstance(source, str | PathLike):
        sought = "sex, spend and survived"
        table = read_sheet(
            user_path(source), headers.recognise, sought, sheet=sheet, encoding=encoding
        )
    else:
        raise not_allowed("records", source, "the path of a CSV or xlsx file, or a DataFrame")
    table, places, group_places = headers.accounted(table)
    outcome = "survived" if "survived" in places else "died"
    table = _without_unknown(table, places["sex"], "sex")
    table = _without_unknown(table, places[outcome], "fate")
    sexes = [_sex_in(table, row, places["sex"]) for row in range(len(table.rows))]
    numbers = _numbers(table, places, outcome, decimal)
    groups = {table.header[column]: _group_labels(table, column) for column in group_places}
    rows = pd.DataFrame({"sex": sexes} | numbers)
    _warn_of_doubtful_rows(table, places, rows)
    used = rows["released"].to_numpy() > 0
    if not 0 < rows["released"].sum() <= _MOST_ANIMALS:
        allowed = f"from 1 to {_MOST_ANIMALS:,} animals in all"
        raise not_allowed("released", float(rows["released"].sum()), allowed)
    return ReleaseRecords(rows[used], pd.DataFrame(groups, rows.index)[used], "years" in places)


def _group_labels(table: Sheet, column: int) -> list[str]:
    """Return each row's group, whatever its letter case. A date's group is its year."""
    labels = list(map(plain_name, table.texts(column)))
    if "date" not in plain_name(table.header[column]):
        return labels
    return [year[0] if (year := _YEAR.search(label)) else label for label in labels]


def _without_unknown(table: Sheet, column: int, what: str) -> Sheet:
    """Return the table without the rows whose sex or fate is unknown, and warn of those."""
    unknown = list(map(is_unknown, table.texts(column)))
    if all(unknown):
        message = f"{table.header_place(column)} gives no animal's {what}"
        raise InputError(message, key=table.header[column], allowed=f"some animals of known {what}")
    if labels := [row[0] for row, is_left in zip(table.rows, unknown, strict=True) if is_left]:
        bias = "; if such animals mostly died, survival is overstated" * (what == "fate")
        warn(f"{table.path}: left out {listed('row', labels)}, of unknown {what}{bias}")
    kept = [row for row, is_left in zip(table.rows, unknown, strict=True) if not is_left]
    return replace(table, rows=kept)


def _sex_in(table: Sheet, row: int, column: int) -> str:
    """Return "male" or "female", for a cell that may also give an age, as in "adult cow"."""
    words = plain_name(text := str(table.rows[row][1][column])).split("_")
    sexes = {SEX_WORDS[word] for word in words if word in SEX_WORDS}
    if len(sexes) != 1 or {"or", "not", "and"} & set(words):
        advice = "write male or female, or leave it blank if it is not known"
        raise _bad_cell(table, row, column, f"{text!r} is not a sex; {advice}", "male or female")
    return sexes.pop()


def _numbers(
    table: Sheet, places: Mapping[str, int], outcome: str, decimal: str | None
) -> dict[str, Floats]:
    """Return each column of numbers, checked, with the `outcome` as a number of survivors."""
    rows = [(label, list(cells)) for label, cells in table.rows]
    # Cells that are words are taken out, so that the usual reader of numbers can have the rest.
    answers, out_of = np.full((2, len(rows)), np.nan)
    for row, text in enumerate(table.texts(places[outcome])):
        lived = FATE_WORDS.get(plain_name(text))
        is_yes = yes_or_no(text) if lived is None else lived == (outcome == "survived")
        if is_yes is not None and not text.strip().isdigit():  # A 1 may be a count of survivors.
            answers[row], rows[row][1][places[outcome]] = is_yes, None
        elif counts := _OUT_OF.fullmatch(text):
            rows[row][1][places[outcome]], out_of[row] = float(counts[1]), float(counts[2])
    _refuse_unclear_crosses(table, places[outcome])
    for column in (places[name] for name in ("offspring", "years", "sex_ratio") if name in places):
        for (_, cells), text in zip(rows, table.texts(column), strict=True):
            cells[column] = None if is_unknown(text) else cells[column]
    names = [name for name in _QUANTITIES if name in places]
    wanted = {places[name]: _QUANTITIES[name] for name in names}
    try:
        read = read_columns(replace(table, rows=rows), wanted, decimal)
    except InputError as error:
        if error.key != table.header[places[outcome]] or error.allowed != "a number":
            raise
        allowed = "yes or no, alive or dead, 1 or 0, or a count beside 'released'"
        message = f"{error.cause}; write {allowed}"
        raise InputError(message, key=error.key, value=error.value, allowed=allowed) from None
    numbers = {name: np.full(len(rows), np.nan) for name in _QUANTITIES}
    numbers |= dict(zip(names, read, strict=True))
    for name in names:
        is_bad = (numbers[name] < 0) | (numbers[name] > _LARGEST_NUMBER)
        _refuse(table, places[name], is_bad, f"a number from 0 to {_LARGEST_NUMBER:g}")
    released = _released(table, places, outcome, numbers, out_of)
    count = np.where(np.isnan(answers), numbers[outcome], answers * released)
    is_share = np.isnan(answers) & np.isnan(out_of)
    count = _as_counts(table, places[outcome], count, released, is_share)
    if "years" in places and "offspring" in places:
        allowed = f"how many years the young were counted for, up to {_MOST_YEARS}"
        is_bad = (numbers["years"] > _MOST_YEARS) | (numbers["years"] == 0) & (
            numbers["offspring"] > 0
        )
        _refuse(table, places["years"], is_bad, f"{allowed}; a year of release goes under 'year'")
    else:
        numbers["years"][:] = 1
    if "sex_ratio" in places:
        _refuse(table, places["sex_ratio"], numbers["sex_ratio"] == 0, "a number above 0")
    del numbers["died"]
    survived = count if outcome == "survived" else released - count
    return numbers | {"released": released, "survived": survived}


def _refuse_unclear_crosses(table: Sheet, column: int) -> None:
    """Raise for an x among fates, since it is a tick to some people and a death to others."""
    is_cross = np.array([plain_name(text) == "x" for text in table.texts(column)])
    _refuse(table, column, is_cross, "yes or no, since an x may mean either")


def _released(
    table: Sheet,
    places: Mapping[str, int],
    outcome: str,
    numbers: Mapping[str, Floats],
    out_of: Floats,
) -> Floats:
    """Return how many animals each row stands for. `out_of` has the 29 of a fate like "8 of 29"."""
    if "released" not in places:
        return np.nan_to_num(out_of, nan=1)
    column = places["released"]
    released = np.where(np.isnan(numbers["released"]), out_of, numbers["released"])
    _refuse(table, column, released % 1 != 0, "the whole number of animals in the row")
    _refuse(table, column, (out_of >= 0) & (out_of != released), "the number that the fate gives")
    is_year = (released >= 1900) & (released <= 2100)
    if is_year.all() and np.isin(np.nan_to_num(numbers[outcome]), (0, 1)).all():
        _refuse(table, column, is_year, "a number of animals; a year of release goes under 'year'")
    return released


def _as_counts(
    table: Sheet, column: int, outcomes: Floats, released: Floats, may_be_share: Any
) -> Floats:
    """Return the outcomes as numbers of animals, whether they were typed as counts or as shares."""
    is_fraction = outcomes % 1 != 0
    texts = [table.header[column], *table.texts(column), *(table.units or [])[column : column + 1]]
    is_percent = any("%" in text for text in texts)
    of_many = may_be_share & (released > 1)
    if of_many.any() and (is_percent or (is_fraction & of_many).any()):
        allowed = "counts in every row, or shares from 0 to 1 in every row"
        _refuse(table, column, may_be_share & (outcomes > 1), allowed)
        if not is_percent:
            warn(
                f"{table.header_place(column)} has fractions, so was read as shares of the released"
            )
        return np.where(may_be_share, outcomes * released, outcomes)
    allowed = "0 or 1 for one animal, or a count that is no more than 'released' beside it"
    _refuse(table, column, outcomes > released, allowed)
    if is_fraction.any():
        which = listed("row", (table.rows[row][0] for row in np.flatnonzero(is_fraction)))
        warn(
            f"{table.header_place(column)} has a fraction in {which}, which was read as the chance "
            "for one animal; if a row stands for several, say how many in a column 'released'"
        )
    return outcomes


def _warn_of_doubtful_rows(table: Sheet, places: Mapping[str, int], rows: pd.DataFrame) -> None:
    """Warn of what was assumed about the rows' spends and their young."""

    def which(is_meant: pd.Series) -> str:
        return listed("row", (table.rows[row][0] for row in np.flatnonzero(is_meant)))

    if re.fullmatch(r"costs?(_\(.*\))?", plain_name(table.header[places["spend"]])) and (
        rows["released"].max() > 1
    ):
        warn(
            f"{table.header_place(places['spend'])} was read as the cost of each animal, and not "
            "of the whole row; if that is right, head it 'spend'"
        )
    if "offspring" not in places:
        for name in (name for name in ("years", "sex_ratio") if name in places):
            warn(f"{table.header_place(places[name])} is not used without a column 'offspring'")
        return
    is_counted = (rows["offspring"] + rows["years"]).notna()
    # A sex with no counts at all is a matter for the fit, which then borrows the other's fecundity.
    is_skipped = ~is_counted & (rows["survived"] > 0)
    is_skipped &= (is_counted & (rows["survived"] > 0)).groupby(rows["sex"]).transform("any")
    if is_skipped.any():
        warn(
            f"{table.path}: the young or the years of {which(is_skipped)} are not given, so those "
            "survivors count for survival and not for fecundity; if one had no young, write 0"
        )
    if (is_parent := is_counted & (rows["survived"] == 0) & (rows["offspring"] > 0)).any():
        warn(
            f"{table.path}: in {which(is_parent)} an animal that died had young, which were added "
            "to those of the survivors, since they too are a return on the release"
        )


def _refuse(table: Sheet, column: int, is_bad: Any, allowed: str) -> None:
    """Raise an `InputError` for the first cell of a column that `is_bad`, if there is any."""
    if is_bad.any():
        text = table.texts(column)[row := int(is_bad.argmax())]
        problem = f"{text!r} is not allowed" if text else "the cell is empty"
        raise _bad_cell(table, row, column, f"{problem}; write {allowed}", allowed)


def _bad_cell(table: Sheet, row: int, column: int, problem: str, allowed: str) -> InputError:
    key, value = table.header[column], table.rows[row][1][column]
    return InputError(
        f"{table.place(row, column)}: {problem}", key=key, value=value, allowed=allowed
    )
