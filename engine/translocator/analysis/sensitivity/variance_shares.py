"""How much of a map's variance each axis accounts for: exact, since the grid is complete."""

from os import PathLike

import numpy as np
import xarray as xr
from dask.base import compute

from translocator.analysis.sensitivity.index_job import NUMBERS
from translocator.errors import InputError
from translocator.model.result_variables import EXTRAS
from translocator.solver.labelled_arrays import label_axis
from translocator.store.opening import as_dataset


def variance_shares(maps: xr.Dataset | str | PathLike[str]) -> xr.Dataset:
    """The main-effect and total share of each axis, with every cell weighing the same.

    A store is read chunk by chunk, so it may be far larger than memory.

    Parameters
    ----------
    maps : xarray.Dataset, str or path
        A result of `solve`, `run` or `open`, or the place of a store. Every cell needs a plan.

    Returns
    -------
    xarray.Dataset
        `first_order` and `total_order` over (`output`, `parameter`), with `variance` and
        `defined` as in `sobol`.

    Examples
    --------
    >>> import translocator as tl
    >>> male, female = tl.Saturating(0.1, 6, 1), tl.Saturating(0.1, 1.5, 3)
    >>> maps = tl.solve(male, female, phi=range(31), mu=[4, 5, 6])
    >>> tl.variance_shares(maps).first_order.sel(output="value").round(1).values
    array([1., 0.])
    """
    maps = as_dataset(maps)
    outputs = [name for name in (*NUMBERS, *EXTRAS) if name in maps]
    if not outputs or not maps[outputs[0]].ndim:
        allowed = f"an axis and one of {', '.join(NUMBERS)}"
        raise InputError(f"variance shares need {allowed}", key="maps", value=maps, allowed=allowed)
    axes = [str(dim) for dim in maps[outputs[0]].dims]
    first, total, variance = zip(*(_shares(maps[name], axes) for name in outputs), strict=True)
    dims = ("output", "parameter")
    data = {
        "first_order": (dims, list(first), {"long_name": "share of the variance, axis alone"}),
        "total_order": (dims, list(total), {"long_name": "share of the variance, with others"}),
        "variance": ("output", list(variance), {"long_name": "variance of the output"}),
        "defined": ("output", np.greater(variance, 0), {"long_name": "the output varies"}),
    }
    coords = {
        "output": label_axis("output", outputs, "output of the solver"),
        "parameter": label_axis("parameter", axes, "axis"),
    }
    return xr.Dataset(data, coords, maps.attrs)


def _shares(output: xr.DataArray, axes: list[str]) -> tuple[list[float], list[float], float]:
    y = output.variable.astype(np.float64)
    means = [y.mean([other for other in axes if other != axis], skipna=False) for axis in axes]
    mains = [mean.var(skipna=False) for mean in means]
    totals = [y.var(axis, skipna=False).mean(skipna=False) for axis in axes]
    lazy = ((~(y >= 0)).sum(), y.var(skipna=False), y.max(skipna=False), *mains, *totals)
    missing, variance, size, *parts = map(float, compute(*(part.data for part in lazy)))
    if missing:
        raise InputError(
            f"{missing:,.0f} of {y.size:,} cells have no {output.name}, being pending, invalid or "
            "infeasible; finish the run, or select a part in which every cell has a plan",
            key="maps",
            value=output,
            allowed="a map in which every cell has a plan",
        )
    if variance <= (1e-10 * size) ** 2:
        return [np.nan] * len(axes), [np.nan] * len(axes), 0.0
    shares = [part / variance for part in parts]
    return shares[: len(axes)], shares[len(axes) :], variance
