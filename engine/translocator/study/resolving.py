"""From coordinates and draws to scenarios. Nothing else sets a study's parameters."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from translocator.model.parameters import Arrays, Floats, Numeric
from translocator.model.scenario import Scenario
from translocator.solver.one_site.optimum import solve_arrays
from translocator.study.inputs.axes import crossed
from translocator.study.inputs.study_curves import MOST_CURVES
from translocator.study.one_site.one_site_problem import CHOICES
from translocator.study.study import Study, inputs_of, one_site_of

Values = Mapping[str, Numeric]


def grid_of(study: Study, region: tuple[slice, ...] | None = None) -> dict[str, Floats]:
    """The coordinates of all its cells, or of a region, each along a dimension of its own."""
    axes = inputs_of(study).axes
    parts = zip(axes.items(), region or [slice(None)] * len(axes), strict=True)
    return crossed({name: points[part] for (name, points), part in parts})


def resolve(study: Study, inputs: Values) -> Scenario:
    """The scenario at some coordinates and draws, with every expression applied.

    `inputs` gives each axis and each uncertain input its values, which broadcast together. It may
    leave out an axis of one point, and may replace a number or an expression. It must choose one
    model and one curve for each sex: `by_variant` sees to that.
    """
    structure = one_site_of(study)
    values = structure.inputs.completed(inputs)
    return structure.variant_at(values).scenario(values)


def quantities(study: Study, inputs: Values) -> dict[str, Numeric]:
    """Every parameter and variable as it is worked out, whether or not it is allowed."""
    structure = one_site_of(study)
    values = structure.inputs.completed(inputs)
    return structure.variant_at(values).derivation(values)


def solve_cells(study: Study, inputs: Values, *, threaded: bool = False, **options: Any) -> Arrays:
    """The optimum, in the shape to which the inputs broadcast. `options` replace the study's."""

    def solve(values: Values) -> Arrays:
        return solve_arrays(replace(resolve(study, values), **options), threaded=threaded)

    return by_variant(study, inputs, solve)


def by_variant(
    study: Study,
    inputs: Values,
    compute: Callable[[Values], Arrays],
    inner: Mapping[str, int] | None = None,
) -> Arrays:
    """Call `compute` with the cells of each model and pair of curves, and join what it gives.

    `inner` says how many last dimensions a result has within a cell, if it has any.
    """
    values = {name: np.asarray(own) for name, own in inputs_of(study).completed(inputs).items()}
    ndim = max((own.ndim for own in values.values()), default=0)
    padded = {
        name: own[(None,) * (ndim - own.ndim)] if own.ndim else own for name, own in values.items()
    }
    return _joined(padded, compute, inner or {})


def split_by_variant(study: Study, inputs: Values) -> Iterator[tuple[Any, Values]]:
    """For inputs that are numbers or 1-D: each variant's places, and its inputs."""
    values = inputs_of(study).completed(inputs)
    varied = [name for name in CHOICES if np.ndim(values.get(name, 0))]
    if not varied:
        yield slice(None), values
        return
    codes = np.ravel_multi_index(
        [values[name].astype(np.intp) for name in varied], [MOST_CURVES] * len(varied)
    )
    for places in (np.flatnonzero(codes == code) for code in np.unique(codes)):
        own = {name: value[places] if np.ndim(value) else value for name, value in values.items()}
        yield places, own | {name: own[name][0] for name in varied}


def _joined(
    values: dict[str, Any], compute: Callable[[Values], Arrays], inner: Mapping[str, int]
) -> Arrays:
    shape = np.broadcast_shapes(*(own.shape for own in values.values()))
    name = next((name for name in CHOICES if name in values and values[name].size > 1), None)
    if name is None:
        found = compute(values)
        return {key: _spread(own, shape, inner.get(key, 0)) for key, own in found.items()}
    # The dimensions along which this choice changes become one, the first. The others keep their
    # shapes, so that rows of φ stay rows.
    dims = [dim for dim, size in enumerate(values[name].shape) if size > 1]
    front, codes = range(len(dims)), values[name].squeeze()
    results: Arrays = {}
    for code in np.unique(codes):
        chosen = codes == code
        part = {key: _picked(own, dims, chosen) for key, own in values.items()}
        part[name] = np.full((1,) * part[name].ndim, code)
        for key, own in _joined(part, compute, inner).items():
            if key not in results:
                results[key] = np.empty(
                    shape + own.shape[own.ndim - inner.get(key, 0) :], own.dtype
                )
            np.moveaxis(results[key], dims, front)[chosen] = own
    return results


def _picked(array: Any, dims: list[int], chosen: Any) -> Any:
    if not array.ndim:
        return array
    moved = np.moveaxis(array, dims, range(len(dims)))
    rest = moved.shape[len(dims) :]
    if moved.size == np.prod(rest):
        return moved.reshape(1, *rest)
    return np.broadcast_to(moved, chosen.shape + rest)[chosen]


def _spread(array: Any, shape: tuple[int, ...], inner: int) -> Any:
    """Repeated along the inputs that it does not depend on."""
    array = np.asarray(array)
    whole = shape + array.shape[array.ndim - inner :]
    return array if array.shape == whole else np.broadcast_to(array, whole).copy()
