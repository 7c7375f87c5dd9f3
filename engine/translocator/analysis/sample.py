"""`sample` gives draws of a study's inputs beside their optima, for use in other tools.

A *draw* is one value of every uncertain input.
"""

import math
from typing import Any

import numpy as np
import xarray as xr

from translocator.arguments.defaults import is_default
from translocator.arguments.study_forms import StudyLike, as_study
from translocator.errors import warn
from translocator.maps.cost_notes import note_cost
from translocator.maps.sample_design import (
    DEFAULT_SAMPLES,
    DEFAULT_SLOW_SAMPLES,
    Sample,
    require_uncertainty,
)
from translocator.model.parameters import Arrays
from translocator.model.result_kinds import ResultKind, marked_as
from translocator.model.result_variables import Regime
from translocator.solver.machine import require_memory
from translocator.study.recording import labelled_axes, study_attrs
from translocator.study.resolving import Values, grid_of
from translocator.study.study import problem_of


def sample(
    study: StudyLike, samples: int = DEFAULT_SAMPLES, seed: int = 0, **overrides: Any
) -> xr.Dataset:
    """Draw a study's uncertain inputs, and find the best plan for each draw.

    `decide` sees the same draws for the same `samples` and `seed`.

    Parameters
    ----------
    study : Study, mapping, str or path
        A study, its keys, its file or a store of it. Its axes become dimensions of the result.
    samples : int, default 4096
        How many draws; for a programme the default is 256. They are rounded up to a power of two,
        unless a multiple of 1,024. Where the study's `draws` are its only uncertainty, each row is
        used once, unless this is given and is smaller.
    seed : int, default 0
        The same seed gives the same draws.
    **overrides
        Keys of the study to replace, such as `budget` or `male_scale`.

    Returns
    -------
    xarray.Dataset
        Along `draw`: each uncertain input, each parameter and variable that is an expression, and
        the variables of `solve`. For a programme they include `moved`, by `site` and `kind`. A draw
        that has no plan is kept, with its `regime`.

    See Also
    --------
    export : Write it as one table.

    Examples
    --------
    >>> import translocator as tl
    >>> herd = {"distribution": "poisson", "mean": 17}
    >>> male, female = tl.Saturating(0.1, 6, 1), tl.Saturating(0.1, 1.5, 3)
    >>> study = tl.Study(male, female, phi="0.7 * herd", mu="herd - phi", variables={"herd": herd})
    >>> list(tl.sample(study, 64).to_dataframe().columns[:5])
    ['herd', 'phi', 'mu', 'value', 'male_share']
    """
    study = as_study(study, overrides)
    require_uncertainty(study)
    problem = problem_of(study)
    inputs, derived = problem.inputs, problem.derived
    if is_default(samples) and problem.is_slow:
        samples = DEFAULT_SLOW_SAMPLES
    design = Sample.of(inputs, samples, seed)
    variables = {name: problem.variables[name] for name in study.variables}
    sizes = {dim: axis.size for dim, axis in problem.inner_axes.items()}
    numbers_in_optimum = sum(
        math.prod(map(sizes.__getitem__, variable.inner)) for variable in variables.values()
    )
    require_memory(study.cells * design.count, 8 * (len(derived) + numbers_in_optimum))
    note_cost(study, study.cells * design.count)
    draws = design.values(inputs)
    values = {name: axis[..., None] for name, axis in grid_of(study).items()} | draws

    def derived_values(cells: Values) -> Arrays:
        """Return the expressions' values, with NaN for any that only another curve has."""
        quantities = problem.quantities(cells)
        return {name: np.asarray(quantities.get(name, np.nan), np.float64) for name in derived}

    dims, optima = (*inputs.axes, "draw"), problem.solve(values, threaded=True)
    data: dict[str, Any] = {
        name: ("draw", inputs.shown(name, drawn), inputs.parameters[name].attrs)
        for name, drawn in draws.items()
    }
    for name, derived_value in problem.by_variant(values, derived_values).items():
        data[name] = (dims, derived_value, inputs.parameters[name].attrs)
    data |= {
        name: ((*dims, *variable.inner), optima[name], variable.attrs)
        for name, variable in variables.items()
    }
    if unsolved := int((optima["regime"] >= Regime.infeasible).sum()):
        warn(f"{unsolved:,} of {optima['regime'].size:,} draws have no plan; see their regime")
    coords = labelled_axes(inputs) | {
        "draw": ("draw", np.arange(design.count), {"long_name": "draw"})
    }
    attrs = {"samples": design.count, "seed": design.seed} | study_attrs(study)
    return marked_as(ResultKind.sample, xr.Dataset(data, coords | problem.inner_axes, attrs))
