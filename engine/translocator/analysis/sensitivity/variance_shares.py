"""`variance_shares` finds how much of a map's variance each axis accounts for.

An axis' *first-order* share is the part of the variance that is due to it alone, and its *total*
share includes its interactions with the other axes. Both are exact, since the map holds every
combination of the axes' points. A programme's strategy is a *category*: its values, which are sets
of sites named by whole-number *codes*, can be compared only for equality.
"""

from typing import Any

import numpy as np
import xarray as xr
from dask.base import compute

from translocator.analysis.sensitivity.replicates import ROUNDING_NOISE
from translocator.arguments.study_forms import StudyLike, as_study, require_no_distribution
from translocator.errors import InputError
from translocator.maps.cost_notes import note_cost
from translocator.maps.solve import as_map, solve_study
from translocator.model.result_kinds import ResultKind, marked_as
from translocator.model.result_variables import EXTRAS, Regime
from translocator.model.strategies import Codes, SiteStrategies
from translocator.paths import is_store
from translocator.solver.labelled_arrays import label_axis
from translocator.study.one_site.one_site_problem import OneSiteProblem


def variance_shares(maps: StudyLike, **overrides: Any) -> xr.Dataset:
    """Find each axis' main-effect and total share of the variance. Every cell weighs the same.

    A store is read chunk by chunk, so it may be far larger than memory. In a result with draws, the
    axis `draw` stands for all the uncertain inputs together; `sobol` tells them apart.

    Parameters
    ----------
    maps : xarray.Dataset, Study, mapping, str or path
        A result of `solve`, `run` or `open`, or the place of a store. Or a study in any form,
        which is solved in memory first. Every cell needs a plan.
    **overrides
        Keys of the study to replace. With them, a result or a store is solved again.

    Returns
    -------
    xarray.Dataset
        `first_order` and `total_order` over (`output`, `parameter`), with `variance` and
        `defined` as in `sobol`, except that the strategy's `variance` is the whole chance that two
        cells differ in it, and not half of that. A programme has the outputs `value` and
        `strategy`.

    Examples
    --------
    >>> import translocator as tl
    >>> male, female = tl.Saturating(0.1, 6, 1), tl.Saturating(0.1, 1.5, 3)
    >>> maps = tl.solve(male, female, phi=range(31), mu=[4, 5, 6])
    >>> tl.variance_shares(maps).first_order.sel(output="value").round(1).values
    array([1., 0.])
    """
    if overrides or not (isinstance(maps, xr.Dataset) or is_store(maps)):
        require_no_distribution(study := as_study(maps, overrides))
        note_cost(study, study.cells)
        maps = solve_study(study)
    maps = as_map(maps)
    numbers = OneSiteProblem.numeric_outputs
    outputs = [name for name in (*numbers, *EXTRAS) if name in maps]
    if not outputs:
        allowed = f"a map of optima, with one of {', '.join(numbers)}"
        message = f"variance shares need {allowed}; for uncertain inputs, give sobol the study"
        raise InputError(message, key="maps", value=maps, allowed=allowed)
    if not maps[outputs[0]].ndim:
        message = "variance shares need an axis, and this is one cell; add one, or use elasticities"
        raise InputError(message, key="maps", value=maps, allowed="a map with an axis")
    axes = [str(dim) for dim in maps[outputs[0]].dims]
    shares = [_shares(maps[name], axes) for name in outputs]
    if "moved" in maps and {"site", "kind"} <= set(maps["moved"].dims):
        outputs.append("strategy")
        shares.append(_shares_of_a_category(_site_codes(maps, axes)))
    first, total, variance = zip(*shares, strict=True)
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
    return marked_as(ResultKind.variance_shares, xr.Dataset(data, coords, dict(maps.attrs)))


def _shares(output: xr.DataArray, axes: list[str]) -> tuple[list[float], list[float], float]:
    """Return each axis' first-order share and total share of an output, and its variance."""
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
    if variance <= (ROUNDING_NOISE * size) ** 2:
        return [np.nan] * len(axes), [np.nan] * len(axes), 0.0
    shares = [part / variance for part in parts]
    return shares[: len(axes)], shares[len(axes) :], variance


def _site_codes(maps: xr.Dataset, axes: list[str]) -> Codes:
    """Return the code of each cell's set of sites."""
    is_used = (maps["moved"] > 0).any("kind").transpose(*axes, "site").values
    regime = np.full(is_used.shape[:-1], Regime.nothing)  # Every cell is known to have a plan.
    return SiteStrategies(maps["site"].values.tolist()).codes_of_sets(is_used, regime)


def _shares_of_a_category(codes: Codes) -> tuple[list[float], list[float], float]:
    """Return each axis' first-order share and total share of a category, and its variance.

    `codes` has a dimension for each axis. A category's variance is the sum of the variances of its
    values' indicators, which is the chance that two cells drawn at random differ.
    """
    if (codes == codes.flat[0]).all():
        return [np.nan] * codes.ndim, [np.nan] * codes.ndim, 0.0
    variance = _mean_variance_in_rows(codes.reshape(1, -1))
    by_point = [np.moveaxis(codes, i, 0).reshape(size, -1) for i, size in enumerate(codes.shape)]
    # Fixing an axis removes its first-order share. Fixing all the others leaves its total share.
    first = [1 - _mean_variance_in_rows(rows) / variance for rows in by_point]
    total = [_mean_variance_in_rows(rows.T) / variance for rows in by_point]
    return first, total, variance


def _mean_variance_in_rows(codes: Codes) -> float:
    """Return the chance that two codes drawn from one row differ, averaged over the rows."""
    rows, length = codes.shape
    row_and_code = np.arange(rows)[:, None] * (codes.max() + 1) + codes
    counts = np.unique(row_and_code, return_counts=True)[1]
    return float(1 - np.square(counts / length).sum() / rows)
