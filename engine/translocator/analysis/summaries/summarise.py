"""`summarise` says what a whole sweep holds, and keeps none of its cells.

A *cell* has one value for every axis and, if the study has uncertain inputs, one draw of those. Its
*strategy* is its best plan without the money: (n, k), or a programme's set of sites.
"""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import xarray as xr

from translocator.analysis.summaries.cell_sources import (
    NUMBERS,
    CellSource,
    DatasetCells,
    SolvedCells,
    StoredCells,
)
from translocator.analysis.summaries.pair_results import PAIR_DIMS
from translocator.analysis.summaries.summary_job import SummaryJob
from translocator.analysis.summaries.tallies import MOST_GROUPS
from translocator.analysis.summaries.variance_results import CAVEATS, SHARES
from translocator.arguments.defaults import is_default
from translocator.arguments.run_options import Place, RunOptions, takes_run_options
from translocator.arguments.study_forms import StudyLike, as_study
from translocator.errors import InputError, not_allowed, unknown_name, warn
from translocator.maps.cost_notes import note_cost
from translocator.maps.sample_design import DEFAULT_SAMPLES
from translocator.maps.study_job import job_results
from translocator.model.parameters import read_whole
from translocator.model.result_kinds import ResultKind, kind_of
from translocator.paths import is_store
from translocator.solver.machine import require_memory
from translocator.store.backends.locations import storage_at
from translocator.store.opening import open as open_store
from translocator.store.store import Store
from translocator.study.record_warnings import warn_if_optima_outrun_records
from translocator.study.study import problem_of

# The kinds of result that hold the best plan of each cell.
_OPTIMA = (ResultKind.map, ResultKind.programme, ResultKind.sample)
_NAMES = ("rank", "share", "no_plan", "value_mean", "value_sd", "value_min", "value_max")
_MOST_RANKS = 1_000_000


@takes_run_options
def summarise(
    source: StudyLike,
    by: str | Iterable[str] = (),
    top: int = 5,
    *,
    samples: int = DEFAULT_SAMPLES,
    seed: int = 0,
    variance_shares: bool = False,
    pairs: bool = False,
    store: Place | None = None,
    **overrides: Any,
) -> xr.Dataset:
    """Find a sweep's commonest strategies, and the range of its return, without keeping its cells.

    Every point of an axis weighs the same. Cells are added up as they are solved or read, so a
    sweep may be of any size. The result does not depend on the workers, or on `block_cells`.

    Parameters
    ----------
    source : Study, mapping, xarray.Dataset, str or path
        A study in any form, which is solved. A result or a store of `solve`, `run` or `allocate` is
        read instead, unless there are overrides.
    by : str or sequence of str, optional
        The axes to keep. All the others are reduced.
    top : int, default 5
        How many of the commonest strategies to give.
    samples : int, default 4096
        How many draws of any uncertain inputs, as in `sample`. Each cell is solved in every draw.
    seed : int, default 0
        The seed of the draws.
    variance_shares : bool, default False
        Add the variables of `variance_shares`, for the whole sweep. If the sweep is large, some
        axes' `total_order` is an estimate: see `total_order_exact` and `total_order_error`.
    pairs : bool, default False
        Add the variables that `plot.pairs` draws.
    store : str or path, optional
        A store for the sums so far, and at last the summary. The same call resumes it. While other
        parts are missing, the Dataset that is returned has no variables.
    **overrides
        Keys of the study to replace, such as `budget` or `male_scale`.

    Returns
    -------
    xarray.Dataset
        Over the axes `by`: `n_males`, `n_females` and `share` along `rank`, which counts from 1 for
        the commonest; `no_plan`, the share of cells that have no plan; and `value_mean`,
        `value_sd`, `value_min` and `value_max` of the others. A programme has `sites`, a tuple of
        names, in place of the counts. Shares are of all cells. A rank that no strategy reaches has
        a share of 0, and counts of -1.

    See Also
    --------
    rules, variance_shares, plot.pairs, plot.commonest

    Examples
    --------
    >>> import translocator as tl
    >>> summary = tl.summarise("sweeps/one_site.toml", top=2, phi=range(1, 41), mu=range(1, 6))
    >>> summary.n_males.values.tolist(), summary.n_females.values.tolist()
    ([3, 2], [0, 4])
    """
    run = RunOptions.taken_from(overrides, store)
    options = by, top, samples, seed, variance_shares, pairs
    return summary_of(summary_job(source, overrides, run, *options), run)


def summary_job(
    source: StudyLike,
    overrides: Mapping[str, Any],
    run: RunOptions,
    by: str | Iterable[str] = (),
    top: int = 5,
    samples: int = DEFAULT_SAMPLES,
    seed: int = 0,
    variance_shares: bool = False,
    pairs: bool = False,
) -> SummaryJob:
    """Check the arguments of `summarise`, and make its job."""
    for key, flag in {"variance_shares": variance_shares, "pairs": pairs}.items():
        if not isinstance(flag, bool):
            raise not_allowed(key, flag, "True or False")
    top = read_whole("top", top, 1, _MOST_RANKS)
    cells = cells_of(source, overrides, run, samples, seed, extras=variance_shares)
    if cells.strategies() is None or "value" not in cells.outputs:
        allowed = "results with value, and with n_males and n_females or a programme's moved"
        message = f"a summary needs {allowed}; give it their study, to solve that again"
        raise InputError(message, key="source", value=source, allowed=allowed)
    is_unfinished = isinstance(cells, StoredCells) and not cells.opened.finished.all()
    if run.store is not None and (is_unfinished or isinstance(cells, DatasetCells)):
        allowed = "a study or a finished store"
        message = f"a summary can be kept in a store only if its source is {allowed}"
        raise InputError(message, key="store", value=run.store, allowed=f"only with {allowed}")
    taken = [*_NAMES, *(*SHARES, *CAVEATS, "output", "parameter") * variance_shares]
    axes = _read_by(by, cells.sizes, [*taken, *PAIR_DIMS * pairs])
    groups = math.prod(cells.sizes[name] for name in axes)
    if groups > MOST_GROUPS:
        allowed = f"axes with at most {MOST_GROUPS:,} points together"
        message = f"by = {', '.join(axes)} leaves {groups:,} cells; use {allowed}"
        raise InputError(message, key="by", value=axes, allowed=allowed)
    require_memory(groups, 200 + 32 * top, "Summarise by fewer axes, or with a smaller top")
    return SummaryJob(cells, axes, top, variance_shares, pairs)


def summary_of(job: SummaryJob, run: RunOptions) -> xr.Dataset:
    """Run a summary's job, and warn of plans that are unproven or go beyond a fit's records."""
    if isinstance(job.cells, SolvedCells) and run.store is None:
        note_cost(job.cells.study, math.prod(job.plan.shape), timed=run.client is None)
    summary = job_results(job, run)
    solved = job.cells.solved if isinstance(job.cells, StoredCells) else job.cells
    if run.part is None and isinstance(solved, SolvedCells):
        warn_if_optima_outrun_records(problem_of(solved.study))
    if unproven := summary.attrs.get("unproven_cells"):
        warn(
            f"in {unproven:,} of {summary.attrs['cells']:,} cells the search stopped short of its "
            "gap, so those plans may not be the best"
        )
    return summary


def summary_to_draw(source: StudyLike, keywords: dict[str, Any], **options: Any) -> xr.Dataset:
    """Return the summary that a figure needs, with these `options` of `summarise`.

    `keywords` are the user's: run options, `samples` and `seed`, and overrides of the study.
    """
    run = RunOptions.taken_from(keywords, None)
    draws = {name: keywords.pop(name) for name in ("samples", "seed") if name in keywords}
    return summary_of(summary_job(source, keywords, run, top=1, **draws, **options), run)


def as_summary(source: object) -> xr.Dataset | None:
    """Return the summary that a Dataset or a store is, or None if the source is anything else."""
    if isinstance(source, xr.Dataset):
        return source if kind_of(source) == ResultKind.summary else None
    place: Any = source
    if is_store(place) and Store.existing(storage_at(place)).manifest.job == ResultKind.summary:
        return open_store(place)
    return None


def cells_of(
    source: StudyLike,
    overrides: Mapping[str, Any],
    run: RunOptions,
    samples: int,
    seed: int,
    *,
    extras: bool,
) -> CellSource:
    """Return the cells that a source holds, or else those of its study, which are yet to be solved.

    `extras` says whether a study's extra variables, such as `margin`, are needed.
    """
    cells: CellSource | None = None
    if not overrides and isinstance(source, xr.Dataset):
        if kind_of(source) in _OPTIMA and any(name in source for name in NUMBERS):
            cells = DatasetCells.of(source)
    elif not overrides and is_store(source):
        place: Any = source
        if Store.existing(storage_at(place, run.storage_options)).manifest.job in _OPTIMA:
            maps = open_store(place, storage_options=run.storage_options)
            cells = StoredCells.of(place, maps, run)
    if cells is None:
        return SolvedCells.of(as_study(source, overrides, run), samples, seed, extras)
    for key, number in {"samples": samples, "seed": seed}.items():
        is_asked = not is_default(number) if key == "samples" else number != 0
        if is_asked and "draw" in cells.sizes and number != cells.attrs.get(key):
            allowed = f"no {key}, as the source holds its draws; or else give its study"
            raise not_allowed(key, number, allowed)
    if 0 in cells.sizes.values():
        raise InputError("the source has no cells", key="source", value=source, allowed="a cell")
    return cells


def _read_by(by: object, axes: Mapping[str, int], taken: list[str]) -> tuple[str, ...]:
    """Check the user's `by` against the `axes`. The names in `taken` are needed for the result."""
    if not isinstance(by, Iterable):
        raise not_allowed("by", by, "the name of an axis, or a list of such names")
    names = (by,) if isinstance(by, str) else tuple(by)
    for name in names:
        if not isinstance(name, str) or name not in axes:
            raise unknown_name("axis in by", name, axes, "by")
        if names.count(name) > 1:
            raise not_allowed("by", list(names), "each axis once")
        if name in taken:
            allowed = f"another name for that variable, as a summary has a {name} of its own"
            raise not_allowed("by", name, allowed)
    return names
