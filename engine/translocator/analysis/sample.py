"""`sample`: draws of a study's inputs beside their optima, for use in other tools."""

import math
from typing import Any

import numpy as np
import xarray as xr

from translocator.arguments.study_forms import StudyLike, as_study
from translocator.errors import warn
from translocator.maps.sample_design import DEFAULT_SAMPLES, Sample, require_uncertainty
from translocator.model.parameters import Arrays
from translocator.model.result_variables import VARIABLES, Regime
from translocator.solver.machine import require_memory
from translocator.study.recording import labelled_axes, study_attrs
from translocator.study.resolving import Values, by_variant, grid_of, quantities, solve_cells
from translocator.study.study import Study, one_site_of


def sample(study: StudyLike, samples: int = DEFAULT_SAMPLES, seed: int = 0) -> xr.Dataset:
    """Draw a study's uncertain inputs, and find the best plan for each draw.

    `decide` sees the same draws for the same `samples` and `seed`.

    Parameters
    ----------
    study : Study, str or path
        A study or its file. Its axes become dimensions of the result.
    samples : int, default 4096
        How many draws, rounded up to a power of two unless a multiple of 1,024.
        Where the study's `draws` are its only
        uncertainty, each row is used once, unless this is given and is smaller.
    seed : int, default 0
        The same seed gives the same draws.

    Returns
    -------
    xarray.Dataset
        Along `draw`: each uncertain input, each parameter and variable that is an expression, and
        the variables of `solve`. A draw that has no plan is kept, with its `regime`.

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
    study = as_study(study)
    require_uncertainty(study)
    inputs, derived = one_site_of(study).inputs, _derived(study)
    own = Sample.of(inputs, samples, seed)
    require_memory(math.prod([study.cells, own.count]), 8 * (len(derived) + len(study.variables)))
    draws = own.values(inputs)
    values = {name: axis[..., None] for name, axis in grid_of(study).items()} | draws

    def work_out(part: Values) -> Arrays:
        found = quantities(study, part)
        return {name: np.asarray(found.get(name, np.nan), np.float64) for name in derived}

    dims, found = (*inputs.axes, "draw"), solve_cells(study, values, threaded=True)
    data: dict[str, Any] = {
        name: ("draw", inputs.shown(name, drawn), inputs.parameters[name].attrs)
        for name, drawn in draws.items()
    }
    for name, worked_out in by_variant(study, values, work_out).items():
        data[name] = (dims, worked_out, inputs.parameters[name].attrs)
    data |= {name: (dims, found[name], VARIABLES[name].attrs) for name in study.variables}
    if unsolved := int((found["regime"] >= Regime.infeasible).sum()):
        warn(f"{unsolved:,} of {found['regime'].size:,} draws have no plan; see their regime")
    coords = labelled_axes(inputs) | {"draw": ("draw", np.arange(own.count), {"long_name": "draw"})}
    return xr.Dataset(data, coords, {"samples": own.count, "seed": own.seed} | study_attrs(study))


def _derived(study: Study) -> list[str]:
    structure = one_site_of(study)
    own = {
        name for variant in structure.variants.values() for name in variant.derivation.expressions
    }
    return [name for name in structure.inputs.parameters if name in own]
