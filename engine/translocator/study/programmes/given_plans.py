"""Reading and checking a plan that a user gives for a programme, from a table or a result.

A *programme* moves several kinds of animal to several sites. Its *plan* has two arrays, by site and
kind: `moved` counts the animals, and the optional `spend` is the money for each one. A long table
has a row for each site and kind, with the columns `site`, `kind`, `moved` and perhaps `spend`. In
place of that it may have `cost`, which is all that the row's animals cost, with their transport and
any `site_cost` in that row. A wide table has a row for each site, a column of counts for each kind,
and no money.
"""

import io
from dataclasses import replace
from itertools import islice
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from translocator.errors import (
    Hint,
    InputError,
    bad_file,
    listed,
    not_allowed,
    restated,
    unknown_name,
    warn,
)
from translocator.files.tables.accounting import COUNTS, WEIGHTS, RowUse
from translocator.files.tables.raw_cells import plain_name
from translocator.files.tables.row_names import earlier_row
from translocator.files.tables.sheets import SOME_ROWS
from translocator.files.text import read_bytes
from translocator.model.parameters import Floats, Parameter, count
from translocator.model.programme import Programme
from translocator.paths import user_path
from translocator.solver.programmes.programme_scoring import broken_limits, is_enough_to_count
from translocator.study.tables.column_headers import Headers
from translocator.study.tables.parameter_table import ParameterTable, TableForm
from translocator.study.tables.table_keys import read_table_key

_COLUMNS = (
    "the columns site, kind, moved and perhaps a full spend or cost; or site and one for each kind"
)
_MONEY = ("spend", "transport", "site_cost", "cost")
# The headers that our reports give those columns, and a few that mean just the same.
_ALIASES = {
    f"{name}_{words}": name
    for name in ("spend", "transport")
    for words in ("on_each", "for_each", "each", "on_each_animal", "for_each_animal", "per_animal")
} | {"total_cost": "cost"}
_USE = RowUse(
    "site",
    weights=f"{WEIGHTS}|{COUNTS}",
    how_to_weight="a plan counts its animals in the column 'moved'",
    groups=r"plan|option|alternative|scenario|version|rank|draw",
    takes_options=False,
)
# The sheet of the plan in a workbook that `allocate` writes, and headers that mark an export.
_SHEET, _EXPORTED = "Plan", ("error_bound", "site_value", "site_spend")
# The costs that we write have about six digits, so amounts that differ by less than this agree.
_ROUNDING = 1e-5
SPENDS_WERE_CHOSEN = "the given plan has no spends, so it is scored with the best for its counts"


def read_plan(
    programme: Programme,
    source: Any,
    notes: list[str] | None = None,
    *,
    transport_varies: bool = False,
    currency: str = "",
) -> tuple[Floats, Floats | None]:
    """Return a plan's counts and its spends, both by site and kind, with None for no spends.

    `source` is a result, its netCDF file, or a long or wide table. A blank count is 0, as is that
    of a site and kind that the table does not list. Remarks on how the plan was read are added to
    `notes`. `transport_varies` says that the programme is one of many, whose transport differs.
    A header may end with the study's `currency`, in brackets.
    """
    notes = [] if notes is None else notes
    moved = np.zeros(programme.entry_costs.shape)
    if (table := _read_table(programme, source, currency)) is None:
        notes.append("the given plan has no rows, so it moves no animals")
        return moved, moved.copy()
    notes += table.notes()
    kinds = table.numbers.keys() & programme.kinds
    if not (table.numbers.keys() == kinds or ("moved" in table.numbers and not kinds)):
        raise InputError(f"{table.cells.path} needs {_COLUMNS}", key="plan", allowed=_COLUMNS)
    sites, spends = _positions_named(table, "site", table.name_column, programme.sites), None
    if kinds:
        _refuse_repeats(table, sites.tolist())
        for name in kinds:
            moved[sites, programme.kinds.index(name)] = np.nan_to_num(table.numbers[name])
    else:
        cells = (
            sites,
            _positions_named(table, "kind", table.text_columns.get("kind"), programme.kinds),
        )
        _refuse_repeats(table, list(zip(*cells, strict=True)))
        moved[cells] = np.nan_to_num(table.numbers["moved"])
        transport = None if transport_varies else programme.transport[cells]
        spends = _spends_of_rows(table, transport, notes)
    if spends is None:
        notes.append(SPENDS_WERE_CHOSEN)
        return moved, None
    spend = np.zeros_like(moved)
    spend[cells] = spends
    return moved, spend


def _spends_of_rows(
    table: ParameterTable, transport: Floats | None, notes: list[str]
) -> Floats | None:
    """Return the spend on each animal in each row of a long table, or None if it gives no money.

    A row with no `spend` gets what its `cost` leaves after transport. `transport` is the study's
    for each row, or None if that varies. Where the table says more than is needed, a warning points
    out whatever disagrees with what is used.
    """
    counts = np.nan_to_num(table.numbers["moved"])
    blank = np.full(len(counts), np.nan)
    spend, stated, site_cost, cost = (
        np.where(counts > 0, table.numbers.get(n, blank), np.nan) for n in _MONEY
    )
    if "animal_transport" in table.cells.header:
        stated = blank  # In an export, `transport` is only the site's own part.
    if transport is not None:
        _warn_if_different(table, "transport", stated, transport, "the study's, which is used")
    transport = np.where(np.isnan(stated), blank if transport is None else transport, stated)
    implied = counts * (spend + transport)
    # A row's cost holds its site cost, unless it is just what the animals' own money comes to.
    site_cost = np.where(np.isclose(cost, implied, _ROUNDING, 0), 0.0, np.nan_to_num(site_cost))
    # Our own costs are rounded to seven digits of their total.
    slack = 2e-6 * np.nansum(cost) * ("site_cost" in table.numbers)
    meaning = "moved × (spend + transport), which is used"
    _warn_if_different(table, "cost", cost, implied + site_cost, meaning, slack)
    cost = cost - site_cost
    if np.isnan(spend).all() and np.isnan(cost).all():
        return None
    if (from_cost := np.isnan(spend) & ~np.isnan(cost)).any():
        # Rounding to 15 digits keeps a spend that is just an entry cost from falling below it.
        each = [float(f"{amount:.15g}") for amount in cost / np.maximum(counts, 1) - transport]
        spend = np.where(from_cost, each, spend)
        parts = f"transport{' and site cost' * bool((site_cost > 0).any())}"
        notes.append(f"{table.cells.path}: cost is for all of a row's animals, with {parts}")
    for row in np.flatnonzero((counts > 0) & ~(spend >= 0))[:1].tolist():
        if not from_cost[row]:
            problem = f"has no spend, though other rows do; a plan has {_COLUMNS}"
        elif np.isnan(transport[row]):
            problem = "has only a cost, but the study's transport varies; give its spend"
        else:
            problem = "costs less than its transport; cost is for all of a row's animals"
        message = f"{table.cells.place(row)} {problem}"
        raise InputError(message, key="plan", allowed="a spend for each row that moves animals")
    return np.nan_to_num(spend)


def _warn_if_different(
    table: ParameterTable, name: str, stated: Floats, used: Floats, meaning: str, slack: float = 0.0
) -> None:
    """Warn of the rows whose column `name` is not the amount that is `used`. NaN agrees with all.

    `meaning` says in words what that amount is, and `slack` is how much more the two may differ.
    """
    if rows := np.flatnonzero(np.abs(stated - used) > _ROUNDING * used + slack).tolist():
        which = listed("row", (table.cells.rows[row][0] for row in rows))
        warn(f"{table.cells.path}: in {which} the {name} differs from {meaning}")


def _refuse_repeats(table: ParameterTable, keys: list[Any]) -> None:
    """Raise an `InputError` if two rows have the same key: their site, and any kind.

    An export repeats its plan for each point of other dimensions, so there equal rows are allowed.
    """
    is_export, row_by_key = {*_EXPORTED} <= {*table.cells.header}, dict[Any, int]()
    numbers = np.nan_to_num(list(table.numbers.values())).T
    for row, key in enumerate(keys):
        earlier = row_by_key.setdefault(key, row)
        if earlier != row and not (is_export and (numbers[row] == numbers[earlier]).all()):
            what = "its site and kind" if "moved" in table.numbers else "its site"
            problem = f"repeats {what} from {earlier_row(table.cells, row, earlier)}"
            message = f"{table.cells.place(row)} {problem}; give one plan, with one row for each"
            raise InputError(message, key="plan", allowed="one row for each")


def _plan_in_result(result: xr.Dataset) -> pd.DataFrame:
    """Return a result's plan as a long table, or raise an `InputError` unless it has just one."""
    if "moved" not in result:
        raise not_allowed("plan", result, "a table, or a result of allocate")
    plan = result[[name for name in ("moved", "spend") if name in result]]
    axes = [str(dim) for dim in plan["moved"].dims if dim not in ("site", "kind")]
    if varied := [dim for dim in axes if plan.sizes[dim] > 1]:
        message = f"the result has a plan for each {', '.join(varied)}; choose one with sel"
        raise InputError(message, key="plan", value=result, allowed="one plan")
    return plan.squeeze(axes).reset_coords(drop=True).to_dataframe().reset_index()


def _read_table(programme: Programme, source: Any, currency: str) -> ParameterTable | None:
    """Read a plan as a table with its counts and money as numbers, or as None if it has no rows.

    If a workbook leaves in doubt which sheet to read, and has the one that `allocate` writes, that
    sheet is read.
    """
    is_file = isinstance(source, str | PathLike)
    if is_file and user_path(source).suffix.lower() in (".nc", ".nc4", ".netcdf"):
        source = _result_in_netcdf(source)
    if isinstance(source, xr.Dataset):
        source = _plan_in_result(source)
    parameters = {name: Parameter(name, name, money=1, may_be_blank=True) for name in _MONEY}
    for name in (*programme.kinds, "moved"):
        parameters[name] = replace(count(name, name), may_be_blank=True)
    headers = Headers(parameters, ("site", "kind"), _ALIASES)
    form = TableForm(headers, _USE, ["site"], names_repeat=True, signature=_EXPORTED, unit=currency)
    try:
        return read_table_key("plan", source, form)
    except InputError as error:
        if error.allowed == SOME_ROWS:
            return None
        if is_file and error.key == "sheet" and _SHEET in (error.allowed or ()):
            return _read_table(programme, {"file": source, "sheet": _SHEET}, currency)
        if error.remedy is Hint.GIVE_COLUMN_KEYS:
            message = f"{error.cause}; a plan has {_COLUMNS}"
            raise InputError(message, key=error.key, value=error.value, allowed=_COLUMNS) from None
        raise


def _result_in_netcdf(file: str | PathLike[str]) -> xr.Dataset:
    """Return the result that a netCDF file holds, or raise an `InputError` if it is none."""
    data = read_bytes(path := user_path(file))
    try:
        return xr.load_dataset(io.BytesIO(data))
    except (OSError, ValueError):
        raise bad_file(path, f"{path} is not a netCDF file", "netCDF, CSV or xlsx") from None


def _positions_named(table: ParameterTable, key: str, column: int | None, names: list[str]) -> Any:
    """Return, for each row, the position in `names` of the site or kind that `column` holds.

    `key` is "site" or "kind". Raise an `InputError` if there is no column, or an unknown name.
    """
    if column is None:
        message = f"{table.cells.path} needs a column {key!r}"
        raise InputError(message, key=key, value=table.cells.header, allowed="with that column")
    known, places = {plain_name(name): place for place, name in enumerate(names)}, []
    for row, text in enumerate(table.cells.texts(column)):
        # A CSV of ours puts a quote before text that a spreadsheet would take for a formula.
        if (place := known.get(plain_name(text), known.get(plain_name(text.lstrip("'"))))) is None:
            raise restated(unknown_name(key, text, names, key), f"{table.cells.place(row)}:")
        places.append(place)
    return np.array(places)


def check_plan(programme: Programme, moved: Floats, spend: Floats | None) -> None:
    """Raise if a given plan breaks a limit, and warn if some animals get too little to count.

    An animal counts, and so earns a return, only if its spend reaches its curve's entry cost.
    """
    if broken := list(islice(broken_limits(programme, moved, spend), 5)):
        raise infeasible_plan_error("; ".join(broken))
    if spend is not None and (idle := (moved > 0) & ~is_enough_to_count(programme, spend)).any():
        groups = (f"{programme.kinds[k]} at {programme.sites[j]}" for j, k in np.argwhere(idle))
        warn(f"in the given plan the {listed('group', groups)} would get too little to count")


def infeasible_plan_error(why: str) -> InputError:
    """Return the error for a given plan that cannot be carried out, for the reason `why`."""
    message = f"the given plan cannot be carried out: {why}"
    return InputError(message, key="plan", value=why, allowed="a plan within the limits")
