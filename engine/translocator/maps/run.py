"""`run`: solving every cell of a study into a store, so that a map may be larger than memory.

A *cell* has one value for every axis. The cells are computed and saved in *blocks*, so a run that
is interrupted can be resumed.
"""

from typing import Any

import xarray as xr

from translocator.arguments.run_options import Place, RunOptions, takes_run_options
from translocator.arguments.study_forms import StudyLike, as_study
from translocator.errors import not_allowed
from translocator.maps.allocate import run_programme_job
from translocator.maps.map_job import MapJob
from translocator.maps.programme_job import ProgrammeJob
from translocator.maps.study_job import job_results
from translocator.study.study import has_sites


@takes_run_options
def run(
    study: StudyLike,
    store: Place,
    **overrides: Any,
) -> xr.Dataset:
    """Solve every cell of a study into a zarr store. Running again computes only what is missing.

    Parameters
    ----------
    study : Study, mapping, str or path
        A study, its keys, its file or a store of it. A study of one site must not have
        distributions. A programme gives what `allocate` does.
    store : str or path
        A folder, or an `s3://` address.
    **overrides
        Keys of the study to replace, such as `budget` or `male_scale`.

    Returns
    -------
    xarray.Dataset
        The stored results, lazy.

    Raises
    ------
    InputError
        If the place holds another study, or files that are not ours. Nothing is then written.
    RunError
        If the run fails, or as `Cancelled` if it is cancelled. Finished blocks are kept.

    See Also
    --------
    estimate, status, open

    Examples
    --------
    >>> import tempfile, translocator as tl
    >>> study = tl.Study(tl.Saturating(0.1, 6, 1), tl.Saturating(0.1, 1.5, 3), phi=[2, 20], mu=5)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     tl.run(study, folder).n_males.values.tolist()
    [1, 4]
    """
    options = RunOptions.taken_from(overrides, store)
    if store is None:
        raise not_allowed("store", store, "a folder or an s3:// address, or else solve")
    study = as_study(study, overrides, options)
    if has_sites(study):
        return run_programme_job(ProgrammeJob.of(study), options)
    return job_results(MapJob(study), options)
