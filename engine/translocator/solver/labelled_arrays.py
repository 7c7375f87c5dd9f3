"""From numbers, sequences and DataArrays to NumPy arrays, and back to a labelled Dataset."""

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
from translocator.model.scenario_checks import check_each_cell, check_numbers
from translocator.solver.machine import require_memory
from translocator.version import __version__

# An xarray.Variable, which takes type arguments in some versions and not in others.
Labelled: TypeAlias = Any
# Takes a scenario of NumPy arrays, and any plan by keyword.
Computation: TypeAlias = Callable[..., Arrays]
SCATTERED = (
    "Each list is crossed with the others. If they are columns of one table, use solve_table, or "
    "give solve scattered points: DataArrays that share a dimension"
)


def check_axis(parameter: Parameter, given: Numeric) -> Floats:
    """The points of a sequence that becomes a dimension."""
    parameter.check(given)
    points = np.array(given, dtype=np.float64)
    if points.ndim != 1:
        raise _unnamed(parameter, given, points.ndim)
    ordered = np.sort(points)
    repeated = ordered[1:][ordered[1:] == ordered[:-1]]
    if repeated.size:
        raise InputError(
            f"{parameter.name} holds the duplicate {repeated[0]:.15g}; "
            f"the points of an axis must differ. {SCATTERED}",
            key=parameter.name,
            value=float(repeated[0]),
            allowed="points that differ",
        )
    return points


def _unnamed(parameter: Parameter, given: Numeric, ndim: int) -> InputError:
    allowed = "a number, a 1-D sequence or a DataArray"
    message = f"{parameter.name} has {ndim} dimensions with no names; use {allowed}"
    return InputError(message, key=parameter.name, value=given, allowed=allowed)


def with_dims(dims: str | tuple[Hashable, ...], array: Any, attrs: Mapping[str, Any]) -> Labelled:
    """Label an array as it is. To inspect it xarray would import Dask, which slows a command."""
    array = array if is_lazy(array) else np.asarray(array)
    return xr.Variable(dims, array, dict(attrs), fastpath=True)


def coordinate(parameter: Parameter, points: Floats) -> Labelled:
    """The labelled axis of a swept parameter."""
    labels = points.astype(np.int64) if parameter.integer else points
    return with_dims(parameter.name, labels, parameter.attrs)


def label_axis(dim: str, labels: Iterable[object], long_name: str) -> Labelled:
    """An axis of names. They are objects, which every file format stores as text of any length."""
    return xr.Variable(dim, np.array(list(labels), object), {"long_name": long_name})


def describe(scenario: Scenario) -> dict[str, Any]:
    """The attributes of a result. `scenario` is JSON in the form of a study, less what varies."""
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
    inputs: dict[str, xr.DataArray]
    fixed: dict[str, float]
    sizes: dict[Hashable, int]
    coords: xr.Coordinates

    @classmethod
    def of(cls, scenario: Scenario, **plan: Numeric) -> "Grid":
        parameters = scenario.parameters | PLAN
        given = scenario.values | plan
        read = {name: labelled(parameters[name], value) for name, value in given.items()}
        fixed = {name: value for name, value in read.items() if isinstance(value, float)}
        arrays = {name: value for name, value in read.items() if not isinstance(value, float)}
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
        return cls(scenario, arrays, fixed, sizes, _named(coords, arrays, parameters))

    @property
    def lazy(self) -> bool:
        return any(is_lazy(array) for array in self.inputs.values())

    def arrays(self) -> tuple[Scenario, dict[str, Floats]]:
        """The scenario and the plan as checked NumPy arrays that broadcast to `sizes`."""
        parameters = self.scenario.parameters | PLAN
        numbers = {
            name: parameters[name].numbers(self._spread(array))
            for name, array in self.inputs.items()
        }
        scenario, plan = _split(self.scenario, self.fixed | numbers)
        check_numbers(scenario)
        return scenario, plan

    def in_memory(self, names: Iterable[str]) -> Scenario:
        """The scenario with the named inputs as NumPy arrays, computed if they were lazy."""
        parameters = self.scenario.parameters
        numbers = {name: self._spread(self.inputs[name]) for name in names}
        for name, value in numbers.items():
            parameters[name].check(value)
        return self.scenario.with_values(self.fixed | numbers)

    def _spread(self, array: xr.DataArray) -> NDArray[Any]:
        """With every dimension of the grid, in order; those it lacks have length 1."""
        own = [array.dims.index(dim) for dim in self.sizes if dim in array.dims]
        index = tuple(slice(None) if dim in array.dims else None for dim in self.sizes)
        return array.values.transpose(own)[index] if array.ndim else array.values

    def apply(
        self,
        compute: Computation,
        variables: Mapping[str, Variable],
        inner: Mapping[str, Labelled] | None = None,
        *,
        eager: Computation | None = None,
    ) -> xr.Dataset:
        """Run `compute` over the grid: chunk by chunk if it is lazy, else `eager` or it, at once.

        Each result has the grid's dimensions, then those in `inner`.
        """
        inner = inner or {}
        for name in (*inner, *variables):
            if name in self.sizes and name not in PLAN.keys() & self.inputs.keys():
                message = f"{name!r} names a part of the result; rename that dimension"
                raise InputError(message, key=name, value=name, allowed="another name")
        dims = (*self.sizes, *inner)
        shape = (*self.sizes.values(), *(axis.size for axis in inner.values()))
        if self.lazy:
            results = self._apply_lazily(compute, variables, inner)
        else:
            cell_bytes = sum(np.dtype(variable.dtype).itemsize for variable in variables.values())
            lengths = [size for dim, size in self.sizes.items() if dim in self.inputs]
            may_be_columns = len(set(lengths)) < len(lengths)
            require_memory(math.prod(shape), cell_bytes, SCATTERED if may_be_columns else "")
            scenario, plan = self.arrays()
            found = (eager or compute)(scenario, **plan)
            results = {name: _filled(found[name], shape) for name in variables}
        data = {name: with_dims(dims, results[name], v.attrs) for name, v in variables.items()}
        coords = self.coords.to_dataset().drop_vars(list(variables), errors="ignore").coords
        return xr.Dataset(data, coords, describe(self.scenario)).assign_coords(inner)

    def _apply_lazily(
        self,
        compute: Computation,
        variables: Mapping[str, Variable],
        inner: Mapping[str, Labelled],
    ) -> dict[str, Any]:
        arrays = self.inputs
        template, plan = _split(self.scenario, self.fixed | dict.fromkeys(arrays, 1.0))
        for rule in template.rules:
            rule.check({**self.fixed, **arrays})
        inner_shape = tuple(axis.size for axis in inner.values())
        results = xr.apply_ufunc(
            partial(_chunk, compute, template, plan, list(arrays), list(variables), inner_shape),
            *(array.variable for array in xr.unify_chunks(*arrays.values())),
            dask="parallelized",
            output_core_dims=[list(inner)] * len(variables),
            output_dtypes=[variable.dtype for variable in variables.values()],
            dask_gufunc_kwargs={"output_sizes": dict(zip(inner, inner_shape, strict=True))},
        )
        results = results if len(variables) > 1 else (results,)
        ordered = (result.transpose(*self.sizes, *inner).data for result in results)
        return dict(zip(variables, ordered, strict=True))


def _chunk(
    compute: Computation,
    template: Scenario,
    fixed_plan: dict[str, Floats],
    names: list[str],
    variables: list[str],
    inner_shape: tuple[int, ...],
    *chunks: NDArray[Any],
) -> Any:
    """One chunk of lazy input, whose numbers could not be checked earlier."""
    parameters = template.parameters | PLAN
    numbers = {n: parameters[n].numbers(chunk) for n, chunk in zip(names, chunks, strict=True)}
    scenario, plan = _split(template, fixed_plan | numbers)
    check_each_cell(scenario)
    found = compute(scenario, **plan)
    shape = np.broadcast_shapes(*(chunk.shape for chunk in chunks)) + inner_shape
    results = tuple(_filled(found[name], shape) for name in variables)
    return results if len(results) > 1 else results[0]


def _split(scenario: Scenario, numbers: Mapping[str, Any]) -> tuple[Scenario, dict[str, Floats]]:
    plan = {name: np.asarray(numbers[name]) for name in PLAN if name in numbers}
    for name, value in plan.items():
        PLAN[name].check(value)
    return scenario.with_values({k: v for k, v in numbers.items() if k not in PLAN}), plan


def _filled(result: NDArray[Any], shape: tuple[int, ...]) -> NDArray[Any]:
    """Repeat a result along the dimensions in which no input changed."""
    return result if result.shape == shape else np.broadcast_to(result, shape).copy()


def labelled(parameter: Parameter, given: Numeric) -> xr.DataArray | float:
    if is_lazy(given) and not isinstance(given, xr.DataArray):
        if given.ndim > 1:
            raise _unnamed(parameter, given, given.ndim)
        return xr.DataArray(given, dims=[parameter.name] * given.ndim)
    if not is_lazy(given) and parameter.numbers(given).ndim == 0:
        parameter.check(given)
        return float(given)
    if isinstance(given, xr.DataArray):
        parameter.check(given)
        return given
    axis = coordinate(parameter, check_axis(parameter, given))
    return xr.DataArray(axis.values, {parameter.name: axis}, parameter.name)


def _named(
    coords: xr.Coordinates, inputs: Mapping[str, xr.DataArray], parameters: Mapping[str, Parameter]
) -> xr.Coordinates:
    """Add the inputs that vary as coordinates, and give every coordinate a long name."""
    labels = {key: label.copy(deep=False) for key, label in coords.variables.items()}
    dims = {dim for array in inputs.values() for dim in array.dims}
    for name, array in inputs.items():
        labels_its_dim = array.dims == (name,) and not is_lazy(array)
        used: Labelled = xr.Variable(array.dims, array.data)
        if name not in labels and (name not in dims or labels_its_dim):
            labels[name] = used
        elif name in labels and not is_lazy(array) and not used.equals(labels[name]):
            # As with phi=2 * maps.phi, whose labels stay so that the result lines up with maps.
            labels[f"{name}_used"] = used
    for key, label in labels.items():
        known = parameters[str(key)].attrs if key in parameters else {"long_name": str(key)}
        label.attrs = known | label.attrs
    indexed = all(key in coords.xindexes for key in labels.keys() & dims)
    return xr.Coordinates(labels, dict(coords.xindexes) if indexed else None)
