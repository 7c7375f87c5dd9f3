"""Reading and checking a plan that a user gives for a programme, from a table or a result.

A *programme* moves several kinds of animal to several sites. Its *plan* has two arrays, by site and
kind: `moved` counts the animals, and the optional `spend` is the money for each one. A long table
has a row for each site and kind, with the columns `site`, `kind`, `moved` and perhaps `spend`. A
wide table has a row for each site, a column of counts for each kind, and no spends.
"""

from dataclasses import replace
from itertools import islice
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from translocator.errors import Hint, InputError, listed, not_allowed, restated, unknown_name, warn
from translocator.files.tables.raw_cells import plain_name
from translocator.model.parameters import Floats, Parameter, count
from translocator.model.programme import Programme
from translocator.solver.programmes.programme_scoring import broken_limits, is_enough_to_count
from translocator.study.tables.parameter_table import ParameterTable
from translocator.study.tables.table_keys import read_table_key

_COLUMNS = "the columns site, kind, moved and perhaps a full spend; or site and one for each kind"
# The sheet and the further columns of the plan that `allocate` writes.
_SHEET, _WRITTEN = "Plan", ("transport", "cost")


def read_plan(programme: Programme, source: Any) -> tuple[Floats, Floats | None]:
    """Return a plan's counts and its spends, both by site and kind, with None for no spends.

    `source` is a result, or a long or wide table. A blank count is 0, as is that of a site and kind
    that the table does not list.
    """
    if isinstance(source, xr.Dataset):
        source = _plan_in_result(source)
    table = _read_table(programme, source)
    sites, moved = (
        _positions_named(table, "site", programme.sites),
        np.zeros(programme.entry_costs.shape),
    )
    spend = moved.copy() if "spend" in table.numbers else None
    if "moved" in table.numbers:
        cells = sites, _positions_named(table, "kind", programme.kinds)
        moved[cells] = np.nan_to_num(table.numbers["moved"])
        if spend is not None:
            spend[cells] = np.where(moved[cells] > 0, table.numbers["spend"], 0)
    else:
        # A wide row has no kind of its own. The zeros serve only the check for repeated rows below.
        cells = sites, np.zeros(len(sites), int)
        for name in table.numbers.keys() - {"spend"}:
            moved[sites, programme.kinds.index(name)] = np.nan_to_num(table.numbers[name])
    # The counts must be in `moved` or in columns named after kinds. This is true for both or none.
    is_mixed = ("moved" in table.numbers) == bool(table.numbers.keys() - {"moved", "spend"})
    if is_mixed or (spend is not None and ("moved" not in table.numbers or np.isnan(spend).any())):
        raise InputError(f"{table.cells.path} needs {_COLUMNS}", key="plan", allowed=_COLUMNS)
    row_by_cell: dict[tuple[int, int], int] = {}
    for row, cell in enumerate(zip(*cells, strict=True)):
        if row_by_cell.setdefault(cell, row) != row:
            message = (
                f"{table.cells.place(row)} repeats row {table.cells.rows[row_by_cell[cell]][0]}"
            )
            raise InputError(message, key="plan", value=source, allowed="one row for each")
    return moved, spend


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


def _read_table(programme: Programme, source: Any) -> ParameterTable:
    """Read a plan's table, with its counts and spends as numbers.

    If a workbook leaves in doubt which sheet to read, and has the one that `allocate` writes, that
    sheet is read.
    """
    counts = (*programme.kinds, "moved")
    parameters = {name: replace(count(name, name), may_be_blank=True) for name in counts}
    parameters["spend"] = Parameter("spend", "spend", money=1, may_be_blank=True)
    try:
        return read_table_key("plan", source, parameters, {}, ("site", "kind", *_WRITTEN))
    except InputError as error:
        if (
            error.key == "sheet"
            and _SHEET in (error.allowed or ())
            and isinstance(source, str | PathLike)
        ):
            return _read_table(programme, {"file": source, "sheet": _SHEET})
        if error.remedy is Hint.GIVE_COLUMN_KEYS:
            message = f"{error.cause}; a plan has {_COLUMNS}"
            raise InputError(message, key=error.key, value=error.value, allowed=_COLUMNS) from None
        raise


def _positions_named(table: ParameterTable, key: str, names: list[str]) -> Any:
    """Return, for each row, the position in `names` of the site or kind in its column `key`.

    Raise an `InputError` if the column is missing, or holds an unknown name.
    """
    if (column := table.column_of(key)) is None:
        message = f"{table.cells.path} needs a column {key!r}"
        raise InputError(message, key=key, value=table.cells.header, allowed="with that column")
    known, places = {plain_name(name): place for place, name in enumerate(names)}, []
    for row, text in enumerate(table.texts(column)):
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
