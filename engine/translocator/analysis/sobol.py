"""Which uncertain parameters the optimum depends on: variance-based sensitivity indices."""

import json
from dataclasses import astuple, replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from translocator.analysis.checkpoint import Checkpoint
from translocator.analysis.sampling import check_sampling, quantiles, unsolved_report
from translocator.analysis.sobol_sums import REPLICATES, Design, estimate
from translocator.errors import InputError
from translocator.model.parameters import Floats, read_share
from translocator.model.strategies import strategy_codes
from translocator.solver.labels import coordinate, label_axis
from translocator.solver.machine import require_memory
from translocator.solver.optimum import solve_arrays
from translocator.sweep.executors import executor_for
from translocator.sweep.progress import progress_bar
from translocator.sweep.study import Study, as_study, crossed, scenario_of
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
    study: Study | str | PathLike[str],
    *,
    samples: int = DEFAULT_SAMPLES,
    seed: int = 0,
    client: Any = None,
    workers: int | None = None,
    second_order: bool = False,
    confidence: float = 0.95,
    checkpoint: str | PathLike[str] | None = None,
    progress: bool = False,
) -> xr.Dataset:
    """Sobol indices of the optimum, for each parameter that has a distribution.

    Parameters
    ----------
    study
        A `Study` or a study file. Its axes become dimensions of the result.
    samples
        Base samples, rounded up to a power of two, and to at least 32. Each costs two solves more
        than there are uncertain parameters.
    seed
        The result depends on it, and not on the workers.
    client, workers, progress
        As in `run`.
    second_order
        Also find the index of every two parameters, for about twice the work.
    confidence
        The level of the intervals.
    checkpoint
        A folder in which to keep the running sums, so that the same call resumes after a kill.

    Returns
    -------
    xarray.Dataset
        `first_order` and `total_order` over (`output`, `parameter`), each with `_low` and `_high`,
        and with `_convergence` along `samples`. The output `strategy` is the choice of (n, k).
        For a constant output, `defined` is false and the indices are NaN.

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
    executor = executor_for(client, workers)
    design = Design(len(study.uncertain), count, int(seed), bool(second_order), study.cells)
    shape = (REPLICATES, len(design.levels), *study.sizes.values(), len(OUTPUTS), design.terms)
    require_memory(study.cells, 4 * 8 * int(np.prod(shape, dtype=float)) // study.cells)
    folder = None if checkpoint is None else Path(checkpoint)
    state = Checkpoint(
        folder, [study.to_dict() | {"plot": []}, astuple(design), __version__], shape
    )
    executor.check_workers()
    with progress_bar("Sampling", design.blocks, state.blocks, progress) as advance:

        def receive(block: int, found: Floats | str) -> None:
            if isinstance(found, str):
                raise InputError(f"the analysis stopped at its first bad block: {found}")
            state.add(design.place(block)[0], found)
            advance(1)

        blocks = range(state.blocks, design.blocks)
        executor.run_in_order(block_sums, (study, design), blocks, receive)
    state.remove()
    return _dataset(study, design, state.sums, confidence)


def block_sums(shared: tuple[Study, Design], block: int) -> Floats | str:
    """One block's sums by (level, axes..., output, term), or why some samples have no plan."""
    study, design = shared
    inputs = design.inputs(block, partial(quantiles, study))
    values = {name: axis[..., None, None] for name, axis in crossed(study.axes).items()}
    values |= {name: inputs[..., i] for i, name in enumerate(study.uncertain)}
    scenario = replace(scenario_of(study).with_values(values), extras=())
    found = solve_arrays(scenario)
    if report := unsolved_report(study, scenario, found):
        return report
    outputs = {name: found[name].astype(np.float64) for name in NUMBERS}
    # Strategies are only ever compared for equality, so a code is no more than a name.
    outputs["strategy"] = strategy_codes(found).astype(np.float64)
    sums = [design.sums(block, outputs[name], name == "strategy") for name in OUTPUTS]
    return np.stack(sums, axis=-2)


def _dataset(study: Study, design: Design, sums: Floats, confidence: float) -> xr.Dataset:
    orders, variance = estimate(design, sums, confidence)
    parameters, names = scenario_of(study).parameters, list(study.uncertain)
    outer = (*study.axes, "output")
    data: dict[str, Any] = {}
    for order, found in orders.items():
        index, reach, dims = found.index[-1], found.reach[-1], (*outer, "parameter")
        if order == "second_order":
            index, reach, dims = _square(design, index), _square(design, reach), (*dims, "partner")
        else:
            label = {"long_name": f"{order} as the samples double"}
            data[f"{order}_convergence"] = (("samples", *dims), found.index, label)
        data[order] = (dims, index, {"long_name": _LONG_NAMES[order]})
        for end, sign in (("low", -1), ("high", 1)):
            label = {"long_name": f"{end} end of the {confidence:.4g} interval of {order}"}
            data[f"{order}_{end}"] = (dims, index + sign * reach, label)
    data["variance"] = (outer, variance, {"long_name": "variance of the output"})
    data["defined"] = (outer, variance > 0, {"long_name": "the output varies, so has indices"})
    coords = {name: coordinate(parameters[name], axis) for name, axis in study.axes.items()}
    coords["output"] = label_axis("output", OUTPUTS, "output of the solver")
    for dim in ("parameter", "partner") if design.second_order else ("parameter",):
        coords[dim] = label_axis(dim, names, "uncertain parameter")
    coords["samples"] = xr.Variable("samples", design.levels, {"long_name": "base samples"})
    attrs = {"samples": design.samples, "seed": design.seed, "confidence": confidence}
    about = {"study": json.dumps(study.to_dict()), "translocator_version": __version__}
    return xr.Dataset(data, coords, attrs | about)


def _square(design: Design, by_pair: Floats) -> Floats:
    """From a list of pairs to a symmetric matrix, with NaN on its diagonal."""
    square = np.full((*by_pair.shape[:-1], design.parameters, design.parameters), np.nan)
    for number, (i, j) in enumerate(design.pairs):
        square[..., i, j] = square[..., j, i] = by_pair[..., number]
    return square
