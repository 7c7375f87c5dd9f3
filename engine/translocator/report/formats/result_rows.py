"""This module decides what a row is when a result is written as one table.

Most results have a row for each combination of their dimensions. Some also hold detail over a
dimension of its own, such as a plan's runners-up. Crossing that with the rest would repeat every
row, so the detail is spread into columns, or is left to netCDF.
"""

from collections.abc import Hashable

import numpy as np
import xarray as xr

from translocator.advice.table_rows import spends_as_table_entry
from translocator.analysis.summaries.pair_results import PAIR_DIMS
from translocator.errors import warn
from translocator.model.result_kinds import ResultKind, kind_of
from translocator.model.scenario import SEXES

# For each kind of result, the dimensions whose variables are too long to have a column a point.
_LEFT_OUT = {
    ResultKind.decision: ("quantile", "strategy"),
    ResultKind.fit: ("family",),
    ResultKind.programme_decision: ("quantile",),
    ResultKind.sobol: ("samples",),
    ResultKind.appraisal: ("donor", "rule"),
    ResultKind.summary: ("output", "parameter", *PAIR_DIMS),
}
# For each kind of result, the dimension whose variables get a column for each of its points.
_SPREAD = {
    ResultKind.decision: "parameter",
    ResultKind.sobol: "partner",
    ResultKind.recommendation: "rank",
    ResultKind.appraisal: "rank",
}
# An appraisal's donors and rules get columns too, unless there are more than this.
_MOST_SPREAD = 200


def with_one_row_each(data: xr.Dataset) -> xr.Dataset:
    """Return a result with only the dimensions that tell its rows apart.

    A user who has picked out the detail alone, such as a decision's `regret`, keeps it as rows.
    """
    kind = kind_of(data)
    data = _with_spends_in_one_cell(data) if "kind" in data.attrs else data
    for detail in ("donor", "rule") if kind == ResultKind.appraisal else ():
        if 0 < data.sizes.get(detail, 0) <= _MOST_SPREAD and "site" in data.dims:
            data = _spread_into_columns(data, detail)
    # A summary may keep an axis of the user's that has one of those names.
    kept = data["no_plan"].dims if "no_plan" in data else ()
    narrow = data.drop_dims(set(_LEFT_OUT.get(kind, ())) - set(kept), errors="ignore")
    if not narrow.data_vars:
        return data
    if left_out := [str(name) for name in data.data_vars if name not in narrow]:
        warn(f"a table has no room for {', '.join(left_out)}; write netCDF to keep those")
    if kind == ResultKind.sobol and "samples" in narrow.coords:
        # One stage of the convergence was chosen. The final indices are not from that stage.
        narrow = narrow.rename(samples="convergence_samples")
    # A decision without its plans is a table of what each input is worth.
    is_about_inputs = kind == ResultKind.decision and "criterion" not in narrow.coords
    dim = _SPREAD.get(kind)
    if dim not in narrow.dims or is_about_inputs or all(dim in v.dims for v in narrow.values()):
        return narrow
    return _spread_into_columns(narrow, dim)


def _spread_into_columns(data: xr.Dataset, dim: Hashable) -> xr.Dataset:
    """Return `data` with each variable over `dim` as one for each point, such as `evppi_phi`."""
    columns = {
        f"{name}_{label}": array.isel({dim: position}, drop=True)
        for name, array in data.data_vars.items()
        if dim in array.dims
        for position, label in enumerate(data[dim].values)
    }
    return data.drop_dims([dim]).assign(columns)


def _with_spends_in_one_cell(data: xr.Dataset) -> xr.Dataset:
    """Return one plan with the spends of an unequal split as entries such as "2 × 0.3 + 1 × 0.1".

    In the result they run over the dimensions `male` and `female`, with a point for each animal.
    """
    entries = {
        name: spends_as_table_entry(array.values) if data["value"].notnull() else np.nan
        for name, array in data.data_vars.items()
        for sex in SEXES
        if array.dims == (sex,) and "value" in data and not data["value"].dims
    }
    return data.assign(entries)
