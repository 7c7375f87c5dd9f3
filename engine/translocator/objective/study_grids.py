"""Running a computation of one site, written for two curves, over all the cells of a study.

A *cell* has one value for every axis. A *variant* is one model with one curve for each sex. A study
may sweep over variants, but a computation takes the *scenario* of just one: its curves and numbers.
"""

import math
from collections.abc import Mapping

import numpy as np
import xarray as xr

from translocator.arguments.study_forms import as_study, require_no_distribution
from translocator.errors import Hint, InputError
from translocator.model.parameters import Arrays
from translocator.model.result_variables import Variable
from translocator.solver.labelled_arrays import Computation, Labelled, with_dims
from translocator.solver.machine import require_memory
from translocator.study.one_site.one_site_problem import OneSiteProblem
from translocator.study.recording import labelled_axes, map_attrs
from translocator.study.resolving import Values, grid_of
from translocator.study.study import Study, one_site_of


def site_without_uncertainty(study: Study) -> OneSiteProblem:
    """Return the problem of a study, or raise unless it is one site with no uncertain input."""
    problem = one_site_of(study, Hint.APPRAISE)
    require_no_distribution(study)
    return problem


def with_x_points(study: Study, x_points: int | None) -> Study:
    """Return the study with `x_points` shares in its lattice, or unchanged if that is None.

    Raises an `InputError` unless the study is of one site with no uncertain input.
    """
    site_without_uncertainty(study)
    return study if x_points is None else as_study(study, {"x_points": x_points})


def require_option(problem: OneSiteProblem, key: str, needed: str, function: str) -> None:
    """Raise an `InputError` unless the option `key`, `split` or `method`, has the `needed` value.

    `function` names the public function that supports only that value. With any other, its results
    would disagree with those of `solve`.
    """
    if (value := getattr(problem.first, key)) != needed:
        message = (
            f"{key} = {value!r} does not go with {function}; give {key}={needed!r}, or use solve"
        )
        raise InputError(message, key=key, value=value, allowed=(needed,))


def over_study(
    study: Study,
    compute: Computation,
    variables: Mapping[str, Variable],
    inner: Mapping[str, Labelled],
) -> xr.Dataset:
    """Call `compute` with the scenario of each variant, and return the results as one Dataset.

    Each of the `variables` runs over the study's axes, and then over the `inner` axes of a cell.
    """
    problem = site_without_uncertainty(study)
    cell_bytes = sum(np.dtype(variable.dtype).itemsize for variable in variables.values())
    require_memory(study.cells * math.prod(axis.size for axis in inner.values()), cell_bytes)

    def compute_variant(values: Values) -> Arrays:
        arrays = compute(problem.scenario(values))
        return {name: arrays[name] for name in variables}

    inner_ndims = dict.fromkeys(variables, len(inner))
    arrays = problem.by_variant(grid_of(study), compute_variant, inner_ndims)
    dims = (*study.sizes, *inner)
    data = {name: with_dims(dims, arrays[name], v.attrs) for name, v in variables.items()}
    return xr.Dataset(data, labelled_axes(problem.inputs) | dict(inner), map_attrs(study))
