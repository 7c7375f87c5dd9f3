"""Reading a programme's sites from its keys or from a table, and holding their numbers as columns.

A *programme* moves several kinds of animal to several sites. Each site may set parameters for
itself, such as its resident females `phi` and males `mu`. Where it sets none, the study's own value
is the *default*.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from translocator.errors import Hint, InputError, listed, not_allowed, restated, unknown_name, warn
from translocator.files.tables.accounting import WEIGHTS, RowUse, yes_or_no
from translocator.files.tables.raw_cells import plain_name
from translocator.model.parameters import Floats, Numeric, Parameter
from translocator.model.programme import INCLUDE, MOST_SITES
from translocator.study.inputs.expressions import Expression
from translocator.study.keys.spelling import as_meant
from translocator.study.programmes.kinds import check_names
from translocator.study.tables.column_headers import Headers
from translocator.study.tables.parameter_table import ParameterTable, TableForm
from translocator.study.tables.table_keys import read_table_key

# This maps each site's name to the parameters that it sets, with their values as written.
Sites = dict[str, dict[str, Any]]
_USE = RowUse(
    "site",
    weights=WEIGHTS,
    how_to_weight="to multiply each site's return by it, head it 'priority'",
    remedy=Hint.GIVE_COLUMN_KEYS,
)
# A table may have these columns beside `include`, or in its place. A yes in one sets it to this.
_LOCKS = {"locked_in": 1.0, "locked_out": 0.0}
# Other headers for those three columns.
_ALIASES = {
    f"{start}{word}{end}": name
    for name, words in {
        "include": ("include", "included"),
        "locked_in": ("locked_in", "lock_in", "lockedin"),
        "locked_out": ("locked_out", "lock_out", "lockedout"),
    }.items()
    for word in words
    for start in ("", "is_")
    for end in ("", "?", "_?", "_site", "_(y/n)", "_(yes/no)")
}


def read_sites(
    source: Any, parameters: Mapping[str, Parameter], kinds: Collection[str], notes: list[str]
) -> Sites:
    """Return, by the name of each site, the parameters that it sets and their values.

    `source` is the study's key `sites`: a list with a mapping for each site, or a table such as a
    file. `parameters` holds all that a site may set, and `kinds` names the kinds of animal. Remarks
    on how a table was read are added to `notes`.
    """
    if source is None:
        message = "a programme needs sites: a CSV or xlsx file, or [[sites]] tables"
        raise InputError(message, key="sites", allowed="a table of sites")
    if not isinstance(source, list | tuple):
        return _from_table(source, parameters, kinds, notes)
    if not all(isinstance(row, Mapping) for row in source):
        raise not_allowed("sites", source, "a file, or a table of keys for each site")
    names = _names_in_list(source)
    check_names("site", names, MOST_SITES)
    known, sites = {plain_name(name): name for name in parameters}, {}
    for name, row in zip(names, source, strict=True):
        site_keys: dict[str, Any] = {}
        for key in (key for key in row if key != "site" and row[key] is not None):
            if not (meant := key if key in parameters else known.get(plain_name(str(key)))):
                if key in _LOCKS:
                    advice = f"write include = {str(bool(_LOCKS[key])).lower()}"
                    message = f"at {name}: {key} is a column of a table; as a key, {advice}"
                    raise InputError(message, key=key, value=row[key], allowed="include")
                raise restated(unknown_name("key", key, ["site", *parameters]), f"at {name}:")
            site_keys[meant] = row[key] if type(row[key]) in (int, float) else as_meant(row[key])
        if "include" in site_keys:
            set_include(site_keys, site_keys["include"])
        sites[name] = site_keys
    return sites


def set_include(site_keys: dict[str, Any], value: Any) -> None:
    """Set a site's `include`, with each yes as 1 and each no as 0. A blank removes the key."""
    if value is None or (isinstance(value, str | float) and str(value).strip() in ("", "nan")):
        site_keys.pop("include", None)
    else:
        site_keys["include"] = _with_ones_and_zeros(value)


def _with_ones_and_zeros(value: Any) -> Any:
    """Return one value, an axis or a choice of values, with 1 for each yes and 0 for each no."""
    if isinstance(value, Mapping) and "values" in value:
        return {**value, "values": _with_ones_and_zeros(value["values"])}
    if isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim):
        return [_with_ones_and_zeros(item) for item in value]
    answer = yes_or_no(str(value)) if isinstance(value, str | bool | np.bool_) else None
    return value if answer is None else float(answer)


def _names_in_list(rows: Sequence[Mapping[str, Any]]) -> list[str]:
    """Return each site's name, which for one without a `site` is its position, counted from 1.

    Raise an `InputError` if such a position could be taken for one of the other sites' ids.
    """
    names = [str(row["site"]) if "site" in row else None for row in rows]
    if None in names and (ids := [name for name in names if name and name.isdecimal()]):
        problem = (
            f"the site at position {names.index(None) + 1} has no name, and another is {ids[0]}"
        )
        message = f"{problem}; give each site its own name"
        raise InputError(message, key="site", allowed="a name for each site")
    return [str(place) if name is None else name for place, name in enumerate(names, 1)]


def _from_table(
    source: Any, parameters: Mapping[str, Parameter], kinds: Collection[str], notes: list[str]
) -> Sites:
    """Read the sites as `read_sites` does, from a table that has a row for each.

    A site that the table excludes keeps its name, and may get no animals. A blank cell sets
    nothing, and gets a warning if it is for a transport, `site_cost` or `priority`.
    """
    optional = {
        name: replace(parameter, may_be_blank=True) for name, parameter in parameters.items()
    }
    optional |= {name: replace(INCLUDE, name=name) for name in _LOCKS}
    headers = Headers(optional, ["site"], _ALIASES, kinds)
    table = read_table_key("sites", source, TableForm(headers, _USE, ["site"], keeps_excluded=True))
    names = table.names()
    check_names("site", names, MOST_SITES)
    notes += table.notes()
    sites: Sites = {name: {} for name in names}
    columns = {key: column for key, column in table.numbers.items() if key not in _LOCKS}
    for key, column in (columns | {"include": _include_with_locks(table, names)}).items():
        blank = np.isnan(column)
        for place in np.flatnonzero(~blank):
            sites[names[place]][key] = float(column[place])
        if blank.any() and (key.endswith("transport") or key in ("site_cost", "priority")):
            where = listed("site", (names[place] for place in np.flatnonzero(blank)))
            warn(f"{table.cells.path}: {key} is blank for the {where}, so it takes its default")
    for row in table.excluded:
        sites[names[row]]["max_animals"] = 0.0
    return sites


def _include_with_locks(table: ParameterTable, names: list[str]) -> Floats:
    """Return each site's `include`, from that column and the `_LOCKS`, or raise if they clash."""
    include = table.numbers.get("include", np.full(len(names), np.nan))
    for lock in (lock for lock in _LOCKS if lock in table.numbers):
        is_locked = table.numbers[lock] == 1
        for row in np.flatnonzero(is_locked & (include == 1 - _LOCKS[lock])).tolist():
            has_include = "include" in table.numbers and table.numbers["include"][row] >= 0
            other = "include" if has_include else "locked_in"
            problem = f"{lock} and {other} say opposite things of {names[row]}; clear one of them"
            message = f"{table.cells.place(row, table.used[lock])}: {problem}"
            raise InputError(message, key=lock, value=names[row], allowed="either in or out")
        include = np.where(is_locked, _LOCKS[lock], include)
    return include


@dataclass(frozen=True)
class SiteColumn(Expression):
    """A quantity that differs by site, and so is worked out as an array over the sites.

    Its `steps` are only the names of the quantities that it needs, so that they come first.
    """

    # The plain number that each site gives, or NaN where it gives none.
    numbers: Floats
    # A site may instead give an axis, a distribution or an expression, which is then a quantity
    # with a name of its own. This maps the site's position to that name.
    named: Mapping[int, str]
    # The name of the quantity for the sites that give nothing, if there are any.
    default: str | None

    def __call__(self, values: Mapping[str, Numeric]) -> Floats:
        """Return the value at each site, given the `values` of the quantities that it needs.

        Those are the values in one cell, so any array among them runs over the sites.
        """
        if not self.steps:
            return self.numbers
        default = np.nan if self.default is None else values[self.default]
        column = np.where(np.isnan(self.numbers), default, self.numbers)
        for position, name in self.named.items():
            # A site's expression may use another column, and so give a value for every site.
            column[position] = values[name][position] if np.ndim(values[name]) else values[name]
        return column
