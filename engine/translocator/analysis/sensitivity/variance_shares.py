"""`variance_shares` finds how much of a map's variance each axis accounts for.

An axis' *first-order* share is the part of the variance that is due to it alone, and its *total*
share includes its interactions with the other axes. Both are exact, since a map holds every
combination of the axes' points. They come from the sums of a summary. Where those give only an
estimate of an axis' total share, the cells are gone through again in pieces that span that axis.
"""

import math
from dataclasses import replace
from typing import Any

import xarray as xr

from translocator.analysis.summaries.cell_sources import (
    NUMBERS,
    CellSource,
    DatasetCells,
    NoStrategies,
    SolvedCells,
)
from translocator.analysis.summaries.summarise import cells_of, summary_of
from translocator.analysis.summaries.summary_job import SummaryJob
from translocator.analysis.summaries.variance_results import CAVEATS, SHARES
from translocator.arguments.run_options import RunOptions
from translocator.arguments.study_forms import StudyLike
from translocator.errors import InputError
from translocator.execution.cluster import DEFAULT_WAIT
from translocator.execution.executors import Cancel
from translocator.execution.progress import ProgressOption
from translocator.maps.sample_design import DEFAULT_SAMPLES
from translocator.model.result_kinds import ResultKind, kind_of, marked_as
from translocator.paths import is_store
from translocator.store.backends.locations import storage_at
from translocator.store.opening import as_dataset
from translocator.store.store import Store
from translocator.study.one_site.one_site_problem import OneSiteProblem

# Short axes share a further pass, as long as they have at most this many points together.
_POINTS_IN_A_PASS = 1024


def variance_shares(
    maps: StudyLike,
    *,
    samples: int = DEFAULT_SAMPLES,
    seed: int = 0,
    client: Any = None,
    workers: int | None = None,
    progress: ProgressOption = False,
    cancel: Cancel = None,
    wait: float = DEFAULT_WAIT,
    **overrides: Any,
) -> xr.Dataset:
    """Find each axis' main-effect and total share of the variance. Every cell weighs the same.

    No cells are kept, so the map may be far larger than memory. The shares are exact, for which a
    large map of three or more axes may be solved or read several times. The axis `draw` stands for
    all the uncertain inputs together; `sobol` tells them apart.

    Parameters
    ----------
    maps : xarray.Dataset, Study, mapping, str or path
        A result of `solve`, `run` or `open`, or the place of a store; or a study in any form. Every
        cell needs a plan. A result of ``summarise(..., variance_shares=True)`` gives the shares
        that it holds, which took one pass, with the standard error of any that is an estimate.
    samples, seed : int, optional
        The draws of a study's uncertain inputs, as in `summarise`.
    client, workers, progress, cancel, wait : optional
        As in `run`.
    **overrides
        Keys of the study to replace. With them, a result or a store is solved again.

    Returns
    -------
    xarray.Dataset
        `first_order` and `total_order` over (`output`, `parameter`), with `variance` and
        `defined`, all as in `sobol`. The last output is `strategy`, and a programme has only that
        and `value`.

    Examples
    --------
    >>> import translocator as tl
    >>> male, female = tl.Saturating(0.1, 6, 1), tl.Saturating(0.1, 1.5, 3)
    >>> maps = tl.solve(male, female, phi=range(31), mu=[4, 5, 6])
    >>> tl.variance_shares(maps).first_order.sel(output="value").round(1).values
    array([1., 0.])
    """
    run = RunOptions(None, client, workers, progress=progress, cancel=cancel, wait=wait)
    result = None if overrides else _as_a_result(maps)
    if result is not None and kind_of(result) == ResultKind.summary:
        if "total_order" in result:
            _require_every_cell(result)
            return marked_as(ResultKind.variance_shares, result[[*SHARES, *CAVEATS]].copy())
        result = None
    if result is None:
        cells = cells_of(maps, overrides, run, samples, seed, extras=True)
    elif any(name in result for name in NUMBERS):
        cells = DatasetCells.of(result)
    else:
        allowed = f"a map of optima, with one of {', '.join(OneSiteProblem.numeric_outputs)}"
        message = f"variance shares need {allowed}; for uncertain inputs, give sobol the study"
        raise InputError(message, key="maps", value=result, allowed=allowed)
    if not cells.sizes or not cells.outputs or 0 in cells.sizes.values():
        lacks = "an axis, and this is one cell; add one, or use elasticities"
        lacks = lacks if not cells.sizes else "cells with a number, such as value"
        message = f"variance shares need {lacks}"
        raise InputError(message, key="maps", value=maps, allowed="a map with an axis")
    try:
        return _exact_shares(cells, run)
    except NoStrategies:
        assert isinstance(cells, DatasetCells)
        return _exact_shares(replace(cells, has_strategies=False), run)


def _as_a_result(source: Any) -> xr.Dataset | None:
    """Return a source as a Dataset, unless it is a study or a store of a study's optima."""
    if isinstance(source, xr.Dataset):
        return source
    if not is_store(source):
        return None
    job = Store.existing(storage_at(source)).manifest.job
    return None if job in (ResultKind.map, ResultKind.programme) else as_dataset(source)


def _require_every_cell(summary: xr.Dataset) -> None:
    """Raise an `InputError` if some of a summary's cells lack one of its outputs."""
    for output, lacking in summary["cells_without_output"].to_series().items():
        if lacking:
            raise InputError(
                f"{lacking:,} of {summary.attrs['cells']:,} cells have no {output}, being pending, "
                "invalid or infeasible; finish the run, or select a part in which every cell has a "
                "plan",
                key="maps",
                value=output,
                allowed="a map in which every cell has a plan",
            )


def _exact_shares(cells: CellSource, run: RunOptions) -> xr.Dataset:
    """Return the shares of some cells, going through them as often as the total shares need."""
    job, sizes = SummaryJob(cells, variance_shares=True), cells.sizes
    shares = summary_of(job, run)[[*SHARES, *CAVEATS]]
    if isinstance(cells, SolvedCells):
        kept = [*cells.study.variables, "strategy"]
        shares = shares.sel(output=shares["output"].isin(kept))
    _require_every_cell(shares)
    is_exact, totals = shares["total_order_exact"], shares["total_order"]
    while estimated := sorted(shares["parameter"].values[~is_exact.values], key=sizes.__getitem__):
        while estimated[1:] and math.prod(map(sizes.__getitem__, estimated)) > _POINTS_IN_A_PASS:
            estimated.pop()
        again = summary_of(replace(job, whole=tuple(estimated)), run)
        totals = totals.where(is_exact, again["total_order"].sel(output=shares["output"]))
        is_exact = is_exact | again["total_order_exact"]
    shares["total_order"].values = totals.values
    shares = shares[list(SHARES)]
    shares.attrs = dict(cells.attrs)
    return marked_as(ResultKind.variance_shares, shares)
