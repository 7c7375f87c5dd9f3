"""A programme's sites, from its keys or from a table, and their numbers as columns."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from translocator.errors import InputError, listed, not_allowed, restated, unknown_name, warn
from translocator.files.tables.raw_cells import plain_name
from translocator.model.parameters import Floats, Numeric, Parameter
from translocator.model.programme import MOST_SITES, SITE_NUMBERS
from translocator.study.inputs.expressions import Expression
from translocator.study.keys.spelling import as_meant
from translocator.study.programmes.kinds import check_names
from translocator.study.tables.table_keys import read_table_key

Sites = dict[str, dict[str, Any]]


def read_sites(
    given: Any, parameters: Mapping[str, Parameter], kinds: Collection[str], notes: list[str]
) -> Sites:
    """By name, the keys that each site sets."""
    if given is None:
        message = "a programme needs sites: a CSV or xlsx file, or [[sites]] tables"
        raise InputError(message, key="sites", allowed="a table of sites")
    if not isinstance(given, list | tuple):
        return _from_table(given, parameters, kinds, notes)
    if not all(isinstance(row, Mapping) for row in given):
        raise not_allowed("sites", given, "a file, or a table of keys for each site")
    names = [str(row.get("site", place + 1)) for place, row in enumerate(given)]
    check_names("site", names, MOST_SITES)
    known, sites = {plain_name(name): name for name in parameters}, {}
    for name, row in zip(names, given, strict=True):
        own: dict[str, Any] = {}
        for key in (key for key in row if key != "site" and row[key] is not None):
            if not (meant := key if key in parameters else known.get(plain_name(str(key)))):
                raise restated(unknown_name("key", key, ["site", *parameters]), f"at {name}:")
            own[meant] = row[key] if type(row[key]) in (int, float) else as_meant(row[key])
        sites[name] = own
    return sites


def _from_table(
    given: Any, parameters: Mapping[str, Parameter], kinds: Collection[str], notes: list[str]
) -> Sites:
    optional = {name: replace(own, may_be_blank=True) for name, own in parameters.items()}
    table = read_table_key("sites", given, optional, {}, ["site"], kinds)
    if (label := table.column_of("site")) is None:
        label = table.first_column_of_text()
    names = table.labels("site", label)
    check_names("site", names, MOST_SITES)
    notes += table.notes(read=[label])
    sites: Sites = {name: {} for name in names}
    for key, column in table.numbers.items():
        blank = np.isnan(column)
        for place in np.flatnonzero(~blank):
            sites[names[place]][key] = float(column[place])
        if blank.any() and key in SITE_NUMBERS.keys() - {"phi", "mu"}:
            where = listed("site", (names[place] for place in np.flatnonzero(blank)))
            warn(f"{table.cells.path}: {key} is blank for the {where}, so it takes its default")
    return sites


@dataclass(frozen=True)
class SiteColumn(Expression):
    """A quantity that differs by site, and so is worked out as an array over the sites.

    Its `steps` are only the names of the quantities that it needs, so that they come first.
    """

    # The plain number that each site gives, or NaN where it gives none.
    numbers: Floats
    # By position, the name of the quantity of each site that gives more than a plain number.
    named: Mapping[int, str]
    # The name of the quantity for the sites that give nothing, if there are any.
    default: str | None

    def __call__(self, values: Mapping[str, Numeric]) -> Floats:
        if not self.steps:
            return self.numbers
        default = np.nan if self.default is None else values[self.default]
        column = np.where(np.isnan(self.numbers), default, self.numbers)
        for position, name in self.named.items():
            column[position] = values[name][position] if np.ndim(values[name]) else values[name]
        return column
