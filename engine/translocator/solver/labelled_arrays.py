"""Converting a user's numbers to NumPy arrays, and the results back to a labelled Dataset.

Each input may be a number, a sequence or a DataArray. A sequence becomes a dimension that is named
after its parameter, and DataArrays line up by dimension name. Together the dimensions form a grid,
each *cell* of which is one scenario. A *plan* is any of `male_share`, `n_males` and `n_females`,
for computations that score a given plan. Input is *lazy* if Dask holds it, and the result is then
lazy too.
"""

import json
import math
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from translocator.errors import InputError
from translocator.model.parameters import PLAN, Arrays, Floats, Numeric, Parameter, is_lazy
from translocator.model.result_variables import Variable
from translocator.model.scenario import Scenario
from translocator.model.scenario_checks import (
    check_combinations,
    check_each_cell,
    check_some_cell_is_valid,
)
from translocator.solver.machine import require_memory
from translocator.version import __version__

# This stands for xarray.Variable, which takes type arguments in some versions and not in others.
Labelled: TypeAlias = Any
# A computation takes a scenario of NumPy arrays, and the numbers of any plan by keyword.
Computation: TypeAlias = Callable[..., Arrays]
# The hint for a user who seems to have passed the columns of a table as separate lists.
SCATTERED_POINTS_HINT = (
    "Each list is crossed with the others. If they are columns of one table, use solve_table, or "
    "give solve scattered points: DataArrays that share a dimension"
)


def check_axis(parameter: Parameter, given: Numeric) -> Floats:
    """Return a sequence as the points of a dimension, or raise unless they are fit to be.

    The points must be allowed values of the parameter, lie along one dimension, and all differ.
    """
    parameter.check(given)
    points = np.array(given, dtype=np.float64)
    if points.ndim != 1:
        raise _unnamed_dims_error(parameter, given, points.ndim)
    ordered = np.sort(points)
    repeated = ordered[1:][ordered[1:] == ordered[:-1]]
    if repeated.size:
        raise InputError(
            f"{parameter.name} holds the duplicate {repeated[0]:.15g}; "
            f"the points of an axis must differ. {SCATTERED_POINTS_HINT}",
            key=parameter.name,
            value=float(repeated[0]),
            allowed="points that differ",
        )
    return points


def _unnamed_dims_error(parameter: Parameter, given: Numeric, ndim: int) -> InputError:
    """Return the error for an array whose dimensions would need names to be lined up."""
    allowed = "a number, a 1-D sequence or a DataArray"
    message = f"{parameter.name} has {ndim} dimensions with no names; use {allowed}"
    return InputError(message, key=parameter.name, value=given, allowed=allowed)


def with_dims(dims: str | tuple[Hashable, ...], array: Any, attrs: Mapping[str, Any]) -> Labelled:
    """Wrap an array in an xarray Variable, with these dimensions and attributes.

    `fastpath` keeps xarray from inspecting the array, for which it would import Dask and so slow
    down a command.
    """
    array = array if is_lazy(array) else np.asarray(array)
    return xr.Variable(dims, array, dict(attrs), fastpath=True)


def coordinate(parameter: Parameter, points: Floats) -> Labelled:
    """Return the labelled axis of a swept parameter, with integer labels if it is a count."""
    labels = points.astype(np.int64) if parameter.integer else points
    return with_dims(parameter.name, labels, parameter.attrs)


def label_axis(dim: str, labels: Iterable[object], long_name: str) -> Labelled:
    """Return an axis whose labels are names.

    They are held as objects, which every file format stores as text of any length.
    """
    return xr.Variable(dim, np.array(list(labels), object), {"long_name": long_name})


def scenario_attrs(scenario: Scenario) -> dict[str, Any]:
    """Return the attributes of a result, which record its scenario and the package's version.

    The attribute `scenario` is JSON with the keys of a study file. It omits the numbers that vary.
    """
    fixed = {
        name: float(value)
        for name, value in scenario.values.items()
        if not is_lazy(value) and np.ndim(value) == 0
    }
    data = scenario.as_keys(fixed)
    return {"scenario": json.dumps(data), "translocator_version": __version__}


@dataclass(frozen=True)
class Grid:
    """A scenario's inputs, and a plan's if there is one, aligned by dimension name."""

    scenario: Scenario
    # The inputs that are arrays, by parameter name.
    inputs: dict[str, xr.DataArray]
    # The inputs that are single numbers, by parameter name.
    fixed: dict[str, float]
    # The length of each dimension, in the order that results have.
    sizes: dict[Hashable, int]
    coords: xr.Coordinates

    @classmethod
    def of(cls, scenario: Scenario, **plan: Numeric) -> "Grid":
        """Check and label the numbers of a scenario and a plan, and line them up as a grid.

        Raise if two inputs share a dimension, but not its length and labels.
        """
        parameters = scenario.parameters | PLAN
        given = scenario.values | plan
        inputs = {name: labelled(parameters[name], value) for name, value in given.items()}
        fixed = {name: value for name, value in inputs.items() if isinstance(value, float)}
        arrays = {name: value for name, value in inputs.items() if not isinstance(value, float)}
        if not arrays:
            return cls(scenario, {}, fixed, {}, xr.Coordinates())
        try:
            aligned = xr.align(*arrays.values(), join="exact", copy=False)
            labels = [array.coords.to_dataset() for array in aligned]
            coords = xr.merge(labels, compat="minimal", join="exact").coords
        except ValueError as error:
            shapes = ", ".join(f"{name} {dict(array.sizes)}" for name, array in arrays.items())
            raise InputError(
                f"these inputs do not line up: {shapes}; a shared dimension needs the same "
                "length and labels in each",
                key=next(iter(arrays)),
                value=arrays,
                allowed="the same length and labels along each shared dimension",
            ) from error
        sizes = {dim: size for array in aligned for dim, size in array.sizes.items()}
        return cls(scenario, arrays, fixed, sizes, _with_input_coords(coords, arrays, parameters))

    @property
    def lazy(self) -> bool:
        """Return whether any input is held by Dask."""
        return any(is_lazy(array) for array in self.inputs.values())

    def arrays(self) -> tuple[Scenario, dict[str, Floats]]:
        """Return the scenario and the plan as checked NumPy arrays that broadcast to `sizes`."""
        parameters = self.scenario.parameters | PLAN
        numbers = {
            name: parameters[name].numbers(self._on_grid_dims(array))
            for name, array in self.inputs.items()
        }
        scenario, plan = _scenario_and_plan(self.scenario, self.fixed | numbers)
        if self.lazy:
            check_each_cell(scenario)
        else:  # `of` has checked each number by itself.
            check_combinations(scenario)
        check_some_cell_is_valid(scenario)
        return scenario, plan

    def in_memory(self, names: Iterable[str]) -> Scenario:
        """Return the scenario with the named inputs as checked NumPy arrays, computing lazy ones.

        The other array inputs stay as the user gave them.
        """
        parameters = self.scenario.parameters
        numbers = {name: self._on_grid_dims(self.inputs[name]) for name in names}
        for name, value in numbers.items():
            parameters[name].check(value)
        return self.scenario.with_values(self.fixed | numbers)

    def _on_grid_dims(self, array: xr.DataArray) -> NDArray[Any]:
        """Return an input as a NumPy array with every dimension of the grid, in the grid's order.

        A dimension that the input lacks gets length 1. An input with no dimensions stays a scalar.
        """
        axis_order = [array.dims.index(dim) for dim in self.sizes if dim in array.dims]
        index = tuple(slice(None) if dim in array.dims else None for dim in self.sizes)
        return array.values.transpose(axis_order)[index] if array.ndim else array.values

    def apply(
        self,
        compute: Computation,
        variables: Mapping[str, Variable],
        inner: Mapping[str, Labelled] | None = None,
        *,
        eager: Computation | None = None,
    ) -> xr.Dataset:
        """Run `compute` over the grid, and return its `variables` as a Dataset.

        A lazy grid is computed later, chunk by chunk. Any other is computed now in one call, by
        `eager` in place of `compute` if that is given. `inner` holds the axes that each result has
        within one cell, which come after the grid's dimensions.
        """
        inner = inner or {}
        for name in (*inner, *variables):
            # A swept part of the plan may share its name with a result variable, and nothing else
            # may.
            if name in self.sizes and name not in PLAN.keys() & self.inputs.keys():
                message = f"{name!r} names a part of the result; rename that dimension"
                raise InputError(message, key=name, value=name, allowed="another name")
        dims = (*self.sizes, *inner)
        shape = (*self.sizes.values(), *(axis.size for axis in inner.values()))
        if self.lazy:
            results = self._apply_lazily(compute, variables, inner)
        else:
            cell_bytes = sum(np.dtype(variable.dtype).itemsize for variable in variables.values())
            # Lists of equal length may have been meant as the columns of one table.
            lengths = [size for dim, size in self.sizes.items() if dim in self.inputs]
            may_be_columns = len(set(lengths)) < len(lengths)
            require_memory(
                math.prod(shape), cell_bytes, SCATTERED_POINTS_HINT if may_be_columns else ""
            )
            scenario, plan = self.arrays()
            computed = (eager or compute)(scenario, **plan)
            results = {name: _broadcast_result(computed[name], shape) for name in variables}
        data = {
            name: with_dims(dims, results[name], variable.attrs)
            for name, variable in variables.items()
        }
        coords = self.coords.to_dataset().drop_vars(list(variables), errors="ignore").coords
        return xr.Dataset(data, coords, scenario_attrs(self.scenario)).assign_coords(inner)

    def _apply_lazily(
        self,
        compute: Computation,
        variables: Mapping[str, Variable],
        inner: Mapping[str, Labelled],
    ) -> dict[str, Any]:
        """Return a Dask array for each variable, which runs `compute` on each chunk of the grid."""
        arrays = self.inputs
        # The array inputs are replaced by 1.0 for now, and each chunk fills in its part of them.
        template, plan = _scenario_and_plan(self.scenario, self.fixed | dict.fromkeys(arrays, 1.0))
        # A rule, such as fixed_cost ≤ budget, is checked now unless one of its numbers is lazy.
        for rule in template.rules:
            rule.check({**self.fixed, **arrays})
        inner_shape = tuple(axis.size for axis in inner.values())
        results = xr.apply_ufunc(
            partial(
                _compute_chunk, compute, template, plan, list(arrays), list(variables), inner_shape
            ),
            *(array.variable for array in xr.unify_chunks(*arrays.values())),
            dask="parallelized",
            output_core_dims=[list(inner)] * len(variables),
            output_dtypes=[variable.dtype for variable in variables.values()],
            dask_gufunc_kwargs={"output_sizes": dict(zip(inner, inner_shape, strict=True))},
        )
        results = results if len(variables) > 1 else (results,)
        ordered = (result.transpose(*self.sizes, *inner).data for result in results)
        return dict(zip(variables, ordered, strict=True))


def _compute_chunk(
    compute: Computation,
    template: Scenario,
    fixed_plan: dict[str, Floats],
    names: list[str],
    variables: list[str],
    inner_shape: tuple[int, ...],
    *chunks: NDArray[Any],
) -> Any:
    """Check one chunk of the inputs, and compute the `variables` for it.

    `chunks` holds a piece of each input in `names`, and `template` and `fixed_plan` supply the
    other numbers. Lazy numbers could not be checked earlier. The result is a tuple of arrays, or
    one array for one variable, as `xarray.apply_ufunc` expects.
    """
    parameters = template.parameters | PLAN
    numbers = {
        name: parameters[name].numbers(chunk) for name, chunk in zip(names, chunks, strict=True)
    }
    scenario, plan = _scenario_and_plan(template, fixed_plan | numbers)
    check_each_cell(scenario)
    computed = compute(scenario, **plan)
    shape = np.broadcast_shapes(*(chunk.shape for chunk in chunks)) + inner_shape
    results = tuple(_broadcast_result(computed[name], shape) for name in variables)
    return results if len(results) > 1 else results[0]


def _scenario_and_plan(
    scenario: Scenario, numbers: Mapping[str, Any]
) -> tuple[Scenario, dict[str, Floats]]:
    """Return the scenario updated with `numbers`, and separately those that belong to a plan.

    Only the plan's numbers are checked.
    """
    plan = {name: np.asarray(numbers[name]) for name in PLAN if name in numbers}
    for name, value in plan.items():
        PLAN[name].check(value)
    return scenario.with_values(
        {name: value for name, value in numbers.items() if name not in PLAN}
    ), plan


def _broadcast_result(result: NDArray[Any], shape: tuple[int, ...]) -> NDArray[Any]:
    """Repeat a result along the dimensions in which no input changed."""
    return result if result.shape == shape else np.broadcast_to(result, shape).copy()


def labelled(parameter: Parameter, given: Numeric) -> xr.DataArray | float:
    """Return the user's input for a parameter as a float or a DataArray.

    A sequence gets a dimension that is named after the parameter. The numbers are checked unless
    they are lazy.
    """
    if is_lazy(given) and not isinstance(given, xr.DataArray):
        if given.ndim > 1:
            raise _unnamed_dims_error(parameter, given, given.ndim)
        return xr.DataArray(given, dims=[parameter.name] * given.ndim)
    if not is_lazy(given) and parameter.numbers(given).ndim == 0:
        parameter.check(given)
        return float(given)
    if isinstance(given, xr.DataArray):
        parameter.check(given)
        return given
    axis = coordinate(parameter, check_axis(parameter, given))
    return xr.DataArray(axis.values, {parameter.name: axis}, parameter.name)


def _with_input_coords(
    coords: xr.Coordinates, inputs: Mapping[str, xr.DataArray], parameters: Mapping[str, Parameter]
) -> xr.Coordinates:
    """Return `coords` with the array inputs added as coordinates, and a long name on each.

    An input whose name already labels other values is added as `<name>_used`.
    """
    labels = {key: label.copy(deep=False) for key, label in coords.variables.items()}
    dims = {dim for array in inputs.values() for dim in array.dims}
    for name, array in inputs.items():
        labels_its_dim = array.dims == (name,) and not is_lazy(array)
        input_values: Labelled = xr.Variable(array.dims, array.data)
        if name not in labels and (name not in dims or labels_its_dim):
            labels[name] = input_values
        elif name in labels and not is_lazy(array) and not input_values.equals(labels[name]):
            # This happens with phi=2 * maps.phi. The labels of `phi` are kept, so that the result
            # still lines up with `maps`.
            labels[f"{name}_used"] = input_values
    for key, label in labels.items():
        default_attrs = parameters[str(key)].attrs if key in parameters else {"long_name": str(key)}
        label.attrs = default_attrs | label.attrs
    # Reuse the existing indexes, unless a dimension has just gained labels and needs a new one.
    all_indexed = all(key in coords.xindexes for key in labels.keys() & dims)
    return xr.Coordinates(labels, dict(coords.xindexes) if all_indexed else None)
