"""Plans whose money is written down: one that a user gives, and our own, rounded to be paid."""

from decimal import ROUND_CEILING, ROUND_FLOOR
from os import PathLike
from typing import Any

import numpy as np
import xarray as xr

from translocator.advice.payments import ACCEPTABLE_LOSS, DIGITS, written_amount
from translocator.errors import Hint, InputError, listed, restated, unknown_name, warn
from translocator.files.tables.raw_cells import plain_name
from translocator.kernels.layout import ROUNDING
from translocator.model.parameters import Floats, Mask, Parameter
from translocator.model.programme import LIMITS, Programme
from translocator.study.tables.parameter_table import ParameterTable
from translocator.study.tables.scenario_rows import read_table_key

_COLUMNS = "the columns site, kind, moved and perhaps a full spend; or site and one for each kind"
# The sheet and the further columns of the plan that `allocate` writes.
_SHEET, _WRITTEN = "Plan", ("transport", "cost")


def counted(programme: Programme, spend: Floats) -> Mask:
    """Where an animal with this spend counts."""
    surplus = spend - programme.entry_costs
    at_entry = programme.by_site_and_kind([curve.counts_at_entry for curve in programme.curves])
    return np.where(at_entry > 0, surplus >= -ROUNDING * spend, surplus > 0)


def value_as_paid(programme: Programme, moved: Floats, spend: Floats) -> float:
    surplus = np.maximum(spend - programme.entry_costs, 0)
    surplus += ROUNDING * spend * [curve.has_steps for curve in programme.curves]
    return float(programme.site_values(moved * counted(programme, spend), surplus).sum())


def payable(programme: Programme, moved: Floats, spend: Floats, value: float) -> Floats:
    """In the fewest digits that stay within the funds, and that cost no animal and no return."""
    used, has_steps = moved > 0, np.array([curve.has_steps for curve in programme.curves])
    amounts = np.vectorize(written_amount, [float])
    for digits in range(DIGITS, 16 if used.any() else 0):
        paid = np.zeros(moved.shape)
        paid[used] = amounts(spend[used], digits, ROUND_FLOOR)
        up = used & (has_steps | ~counted(programme, paid))
        paid[up] = amounts(spend[up], digits, ROUND_CEILING)
        edge = used & ~counted(programme, paid)
        just_above = np.nextafter(paid[edge], np.inf) + 10.0**-digits * (
            paid[edge] + (paid[edge] == 0)
        )
        paid[edge] = amounts(just_above, digits, ROUND_CEILING)
        if (over := programme.site_costs(moved, paid).sum() - programme.funds) > 0:
            spare = moved * (paid - programme.entry_costs) * ~has_steps
            richest = np.unravel_index(spare.argmax(), moved.shape)
            if spare[richest] > over:
                paid[richest] = amounts(paid[richest] - over / moved[richest], digits, ROUND_FLOOR)
        fits = programme.site_costs(moved, paid).sum() <= programme.funds * (1 + ROUNDING)
        if fits and value_as_paid(programme, moved, paid) >= value * (1 - ACCEPTABLE_LOSS):
            return paid
    return spend


def read_plan(programme: Programme, given: Any) -> tuple[Floats, Floats | None]:
    """The counts and, if it gives them, the spends. Raises if it breaks a limit."""
    if isinstance(given, xr.Dataset):
        given = given[[name for name in ("moved", "spend") if name in given]].reset_coords(
            drop=True
        )
        given = given.to_dataframe().reset_index()
    table = _read_table(programme, given)
    sites, moved = _places(table, "site", programme.sites), np.zeros(programme.entry_costs.shape)
    spend = moved.copy() if "spend" in table.numbers else None
    if "moved" in table.numbers:
        cells = sites, _places(table, "kind", programme.kinds)
        moved[cells] = np.nan_to_num(table.numbers["moved"])
        if spend is not None:
            spend[cells] = np.where(moved[cells] > 0, table.numbers["spend"], 0)
    else:
        cells = sites, np.zeros(len(sites), int)
        for name in table.numbers.keys() - {"spend"}:
            moved[sites, programme.kinds.index(name)] = np.nan_to_num(table.numbers[name])
    is_mixed = ("moved" in table.numbers) == bool(table.numbers.keys() - {"moved", "spend"})
    if is_mixed or (spend is not None and ("moved" not in table.numbers or np.isnan(spend).any())):
        raise InputError(f"{table.cells.path} needs {_COLUMNS}", key="plan", allowed=_COLUMNS)
    first: dict[tuple[int, int], int] = {}
    for row, cell in enumerate(zip(*cells, strict=True)):
        if first.setdefault(cell, row) != row:
            message = f"{table.cells.place(row)} repeats row {table.cells.rows[first[cell]][0]}"
            raise InputError(message, key="plan", value=given, allowed="one row for each")
    _check_limits(programme, moved, programme.entry_costs if spend is None else spend)
    if spend is not None and (idle := (moved > 0) & ~counted(programme, spend)).any():
        groups = (f"{programme.kinds[k]} at {programme.sites[j]}" for j, k in np.argwhere(idle))
        warn(f"in the given plan the {listed('group', groups)} would get too little to count")
    return moved, spend


def _read_table(programme: Programme, given: Any) -> ParameterTable:
    counts = (*programme.kinds, "moved")
    parameters = {name: Parameter(name, name, integer=True, may_be_blank=True) for name in counts}
    parameters["spend"] = Parameter("spend", "spend", money=1, may_be_blank=True)
    try:
        return read_table_key("plan", given, parameters, {}, ("site", "kind", *_WRITTEN))
    except InputError as error:
        if (
            error.key == "sheet"
            and _SHEET in (error.allowed or ())
            and isinstance(given, str | PathLike)
        ):
            return _read_table(programme, {"file": given, "sheet": _SHEET})
        if error.remedy is Hint.GIVE_COLUMN_KEYS:
            message = f"{error.cause}; a plan has {_COLUMNS}"
            raise InputError(message, key=error.key, value=error.value, allowed=_COLUMNS) from None
        raise


def _places(table: ParameterTable, key: str, names: list[str]) -> Any:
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


def _check_limits(programme: Programme, moved: Floats, spend: Floats) -> None:
    broken = [
        f"it moves {count:g} of {kind}, and {most:g} are available"
        for kind, count, most in zip(
            programme.kinds, moved.sum(0), programme.available, strict=True
        )
        if count > most
    ]
    for name in LIMITS:
        counts = moved[:, programme.kinds_under_limits[name.replace("min", "max")]].sum(1)
        limits = [*programme.at_site[name], programme.overall[name]]
        places = (*(f"at {site}" for site in programme.sites), "in all")
        for place, count, limit in zip(places, [*counts, counts.sum()], limits, strict=True):
            if count > limit if name.startswith("max") else count < limit:
                broken.append(f"it moves {count:g} {name[4:]} {place}, and {name} is {limit:g}")
    if (cost := programme.site_costs(moved, spend).sum()) > programme.funds * (1 + 4 * ROUNDING):
        broken.append(f"it costs {cost:,.12g} or more, and the funds are {programme.funds:,.12g}")
    if broken:
        raise cannot_be_done("; ".join(broken[:5]))


def cannot_be_done(why: str) -> InputError:
    message = f"the given plan cannot be carried out: {why}"
    return InputError(message, key="plan", value=why, allowed="a plan within the limits")
