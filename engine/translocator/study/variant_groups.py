"""Splitting a batch of cells by variant, and joining the results again.

A *cell* has one value for every input of a study. A *variant* is one model with one curve for each
sex or kind of animal. The kernels take one variant at a time, but a study may make the model or a
curve an axis, or leave it uncertain. Such an input is a *choice*: its value in a cell is a whole
number that says which model or curve.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from translocator.model.parameters import Arrays, Numeric
from translocator.study.inputs.study_curves import MOST_CURVES

# A number or an array for each input of some cells. They broadcast together.
Values = Mapping[str, Numeric]


def computed_by_variant(
    values: Values,
    choices: Sequence[str],
    compute: Callable[[Values], Arrays],
    inner_ndims: Mapping[str, int],
) -> Arrays:
    """Call `compute` once for each variant, and return its arrays joined over all the cells.

    `inner_ndims` says how many last dimensions an array has within a cell, if it has any.
    """
    arrays = {name: np.asarray(value) for name, value in values.items()}
    ndim = max((array.ndim for array in arrays.values()), default=0)
    padded = {
        name: array[(None,) * (ndim - array.ndim)] if array.ndim else array
        for name, array in arrays.items()
    }
    return _joined(padded, choices, compute, inner_ndims)


def grouped_by_variant(values: Values, choices: Sequence[str]) -> Iterator[tuple[Any, Values]]:
    """Yield, for each variant, the positions of its cells and the values of their inputs.

    Each of the `values` must be a number or a 1-D array, and `choices` names the inputs that choose
    the variant. In the values that are yielded, each choice is one number.
    """
    varied = [name for name in choices if np.ndim(values.get(name, 0))]
    if not varied:
        yield slice(None), values
        return
    codes = np.ravel_multi_index(
        [values[name].astype(np.intp) for name in varied], [MOST_CURVES] * len(varied)
    )
    for positions in (np.flatnonzero(codes == code) for code in np.unique(codes)):
        group = {name: v[positions] if np.ndim(v) else v for name, v in values.items()}
        yield positions, group | {name: group[name][0] for name in varied}


def _joined(
    values: dict[str, Any],
    choices: Sequence[str],
    compute: Callable[[Values], Arrays],
    inner_ndims: Mapping[str, int],
) -> Arrays:
    """Return the arrays that `compute` gives for each variant, joined over all the cells.

    The cells are split by the first choice that varies, and each part recursively by the next.
    Every array in `values` must be a scalar or have the full number of dimensions.
    """
    shape = np.broadcast_shapes(*(array.shape for array in values.values()))
    choice = next((name for name in choices if name in values and values[name].size > 1), None)
    if choice is None:
        return {
            name: _repeated(array, shape, inner_ndims.get(name, 0))
            for name, array in compute(values).items()
        }
    # The dimensions along which this choice changes become one, the first. The others keep their
    # shapes, so that the solver can still share work along whole rows, such as those along `phi`.
    dims = [dim for dim, size in enumerate(values[choice].shape) if size > 1]
    codes = values[choice].squeeze()
    results: Arrays = {}
    for code in np.unique(codes):
        is_chosen = codes == code
        part = {name: _picked(array, dims, is_chosen) for name, array in values.items()}
        part[choice] = np.full((1,) * part[choice].ndim, code)
        for name, array in _joined(part, choices, compute, inner_ndims).items():
            if name not in results:
                inner_shape = array.shape[array.ndim - inner_ndims.get(name, 0) :]
                results[name] = np.empty(shape + inner_shape, array.dtype)
            np.moveaxis(results[name], dims, range(len(dims)))[is_chosen] = array
    return results


def _picked(array: Any, dims: list[int], is_chosen: Any) -> Any:
    """Return an input's values where the mask `is_chosen`, which spans `dims`, is true.

    Those dimensions become one, the first. It has length 1 if the input does not change along them.
    """
    if not array.ndim:
        return array
    moved = np.moveaxis(array, dims, range(len(dims)))
    other_dims = moved.shape[len(dims) :]
    if moved.size == np.prod(other_dims):  # It does not change along `dims`.
        return moved.reshape(1, *other_dims)
    return np.broadcast_to(moved, is_chosen.shape + other_dims)[is_chosen]


def _repeated(array: Any, shape: tuple[int, ...], inner_ndim: int) -> Any:
    """Return a result in the `shape` of all the cells, repeated along inputs that it ignores.

    Its last `inner_ndim` dimensions lie within a cell, and are kept as they are.
    """
    array = np.asarray(array)
    full_shape = shape + array.shape[array.ndim - inner_ndim :]
    return array if array.shape == full_shape else np.broadcast_to(array, full_shape).copy()
