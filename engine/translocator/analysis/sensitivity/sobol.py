"""Which uncertain parameters the optimum depends on: variance-based sensitivity indices."""

from dataclasses import astuple, replace
from functools import partial
from os import PathLike
from typing import Any

import numpy as np
import xarray as xr

from translocator.analysis.sampling import check_sampling, quantiles, unsolved_error
from translocator.analysis.sensitivity.checkpoint import Checkpoint
from translocator.analysis.sensitivity.sobol_sums import REPLICATES, Design, estimate
from translocator.errors import InputError, restated
from translocator.execution.choosing import executor_for
from translocator.execution.cluster import DEFAULT_WAIT
from translocator.execution.executors import Cancel
from translocator.execution.progress import Watcher, tracking
from translocator.model.parameters import Floats, read_share
from translocator.model.strategies import strategy_codes
from translocator.paths import user_path
from translocator.solver.labels import label_axis
from translocator.solver.machine import require_memory
from translocator.solver.optimum import solve_arrays
from translocator.study.arguments import StudyLike, as_study
from translocator.study.axes import crossed
from translocator.study.describing import labelled_axes, study_attrs
from translocator.study.study import Study, resolve
from translocator.version import __version__

NUMBERS = ("value", "male_share", "n_males", "n_females")
OUTPUTS = (*NUMBERS, "strategy")
DEFAULT_SAMPLES = 1 << 13
_LONG_NAMES = {
    "first_order": "share of the variance due to the parameter alone",
    "total_order": "share of the variance in which the parameter has a part",
    "second_order": "share of the variance due to two parameters together and neither alone",
}


def sobol(
    study: StudyLike,
    *,
    samples: int = DEFAULT_SAMPLES,
    seed: int = 0,
    client: Any = None,
    workers: int | None = None,
    second_order: bool = False,
    confidence: float = 0.95,
    checkpoint: str | PathLike[str] | None = None,
    progress: Watcher = False,
    cancel: Cancel = None,
    wait: float = DEFAULT_WAIT,
) -> xr.Dataset:
    """Sobol indices of the optimum, for each parameter that has a distribution.

    Parameters
    ----------
    study : Study, str or path
        A study or its file. Its axes become dimensions of the result.
    samples : int, default 8192
        Base samples, rounded up to a power of two, and to at least 32. Each costs two solves more
        than there are uncertain parameters.
    seed : int, default 0
        The result depends on it, and not on the workers.
    client, workers : optional
        As in `run`.
    second_order : bool, default False
        Also find the index of every two parameters, for about twice the work.
    confidence : float, default 0.95
        The level of the intervals.
    checkpoint : str or path, optional
        A folder in which to keep the running sums, so that the same call resumes after a kill.
    progress, cancel, wait : optional
        As in `run`.

    Returns
    -------
    xarray.Dataset
        `first_order` and `total_order` over (`output`, `parameter`), each with `_low` and `_high`,
        and with `_convergence` along `samples`. The output `strategy` is the choice of (n, k).
        For a constant output, `defined` is false and the indices are NaN.

    Raises
    ------
    InputError
        If nothing is uncertain, or some samples are invalid or infeasible.

    References
    ----------
    Jansen, M. J. W. (1999). Analysis of variance designs for model output. Computer Physics
    Communications 117, 35-43.

    Examples
    --------
    >>> import translocator as tl
    >>> phi = {"distribution": "uniform", "low": 0, "high": 30}
    >>> mu = {"distribution": "uniform", "low": 4, "high": 6}
    >>> study = tl.Study(tl.Saturating(0.1, 6, 1), tl.Saturating(0.1, 1.5, 3), phi=phi, mu=mu)
    >>> tl.sobol(study, samples=1024).total_order.sel(output="value").round(1).values
    array([1., 0.])
    """
    study = as_study(study)
    count = check_sampling(study, samples, seed, 2 * REPLICATES, 1 << 40)
    confidence = read_share("confidence", confidence)
    executor = executor_for(client, workers, cancel, wait)
    design = Design(len(study.uncertain), count, int(seed), bool(second_order), study.cells)
    shape = (REPLICATES, len(design.levels), *study.sizes.values(), len(OUTPUTS), design.terms)
    require_memory(study.cells, 4 * 8 * int(np.prod(shape, dtype=float)) // study.cells)
    folder = None if checkpoint is None else user_path(checkpoint)
    state = Checkpoint(
        folder, [study.to_dict() | {"plot": []}, astuple(design), __version__], shape
    )
    executor.check_workers()
    with tracking(progress, "Sampling", design.blocks, state.blocks) as advance:

        def receive(block: int, found: Floats | InputError) -> None:
            if isinstance(found, InputError):
                raise restated(found, "the analysis stopped at its first bad block:")
            state.add(design.place(block)[0], found)
            advance(1)

        blocks = range(state.blocks, design.blocks)
        executor.run_in_order(block_sums, (study, design), blocks, receive)
    state.remove()
    return _dataset(study, design, state.sums, confidence)


def block_sums(shared: tuple[Study, Design], block: int) -> Floats | InputError:
    """One block's sums by (level, axes..., output, term), or why some samples have no plan."""
    study, design = shared
    inputs = design.inputs(block, partial(quantiles, study))
    values = {name: axis[..., None, None] for name, axis in crossed(study.axes).items()}
    values |= {name: inputs[..., i] for i, name in enumerate(study.uncertain)}
    scenario = replace(resolve(study, values), extras=())
    found = solve_arrays(scenario)
    if error := unsolved_error(study, scenario, found):
        return error
    outputs = {name: found[name].astype(np.float64) for name in NUMBERS}
    # Strategies are only ever compared for equality, so a code is no more than a name.
    outputs["strategy"] = strategy_codes(found).astype(np.float64)
    sums = [design.sums(block, outputs[name], name == "strategy") for name in OUTPUTS]
    return np.stack(sums, axis=-2)


def _dataset(study: Study, design: Design, sums: Floats, confidence: float) -> xr.Dataset:
    orders, variance = estimate(design, sums, confidence)
    names = list(study.uncertain)
    outer = (*study.axes, "output")
    data: dict[str, Any] = {}
    for order, found in orders.items():
        index, half_width, dims = found.index[-1], found.half_width[-1], (*outer, "parameter")
        if order == "second_order":
            index, half_width, dims = (
                _square(design, index),
                _square(design, half_width),
                (*dims, "partner"),
            )
        else:
            label = {"long_name": f"{order} as the samples double"}
            data[f"{order}_convergence"] = (("samples", *dims), found.index, label)
        data[order] = (dims, index, {"long_name": _LONG_NAMES[order]})
        for end, sign in (("low", -1), ("high", 1)):
            label = {"long_name": f"{end} end of the {confidence:.4g} interval of {order}"}
            data[f"{order}_{end}"] = (dims, index + sign * half_width, label)
    data["variance"] = (outer, variance, {"long_name": "variance of the output"})
    data["defined"] = (outer, variance > 0, {"long_name": "the output varies, so has indices"})
    coords = labelled_axes(study)
    coords["output"] = label_axis("output", OUTPUTS, "output of the solver")
    for dim in ("parameter", "partner") if design.second_order else ("parameter",):
        coords[dim] = label_axis(dim, names, "uncertain parameter")
    coords["samples"] = xr.Variable("samples", design.levels, {"long_name": "base samples"})
    attrs = {"samples": design.samples, "seed": design.seed, "confidence": confidence}
    return xr.Dataset(data, coords, attrs | study_attrs(study))


def _square(design: Design, by_pair: Floats) -> Floats:
    """From a list of pairs to a symmetric matrix, with NaN on its diagonal."""
    square = np.full((*by_pair.shape[:-1], design.parameters, design.parameters), np.nan)
    for number, (i, j) in enumerate(design.pairs):
        square[..., i, j] = square[..., j, i] = by_pair[..., number]
    return square
