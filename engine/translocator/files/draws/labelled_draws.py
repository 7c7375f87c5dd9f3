"""Reading draws from xarray objects and from ArviZ's InferenceData, in memory, netCDF or zarr.

A fit is a set of *groups*, each of which is a Dataset. The group `posterior` holds the draws, along
its *draw dimensions*, and `sample_stats` holds what the sampler recorded of each draw.
"""

import re
from collections.abc import Collection, Hashable, Iterator, Mapping
from contextlib import contextmanager
from itertools import islice, product
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from translocator.errors import InputError, bad_file
from translocator.files.draws.draw_table import DrawTable, loosely
from translocator.files.draws.row_checks import is_weight

# The first of these that a Dataset has is the one that numbers the draws of a chain.
_NAMES_OF_DRAWS = ("draw", "sample", "__sample__", "iteration", "draws", "samples")
# These samplers count an array's elements from 0, as ArviZ's labels do.
_COUNTING_FROM_ZERO = ("pymc", "pymc3", "numpyro", "pyro", "emcee", "blackjax", "bambi")


@contextmanager
def opened_groups(path: Path) -> Iterator[Mapping[str, xr.Dataset]]:
    """Yield the groups of a netCDF file or a zarr folder, by their paths, and then close them."""
    kind = "zarr" if path.is_dir() else "netCDF"
    options: dict[str, Any] = {"engine": "zarr", "consolidated": False} if path.is_dir() else {}
    try:
        groups = xr.open_groups(path, decode_times=False, decode_timedelta=False, **options)
    except Exception as error:  # A damaged file fails in many ways.
        raise bad_file(path, f"cannot read {path} as {kind}: {error}", kind) from None
    try:
        yield groups
    finally:
        for group in groups.values():
            group.close()


def groups_in_memory(fit: Any) -> dict[str, xr.Dataset] | None:
    """Return the groups of an xarray object or an InferenceData, or None for anything else."""
    if isinstance(fit, xr.DataArray):
        if fit.name is None:
            message = "the DataArray of draws has no name; rename it to the column's name"
            raise InputError(message, key="draws", value=fit, allowed="a DataArray with a name")
        return {"/": fit.to_dataset()}
    if isinstance(fit, xr.Dataset):
        return {"/": fit}
    if isinstance(fit, xr.DataTree):
        return {"/": fit.to_dataset()} | {f"/{n}": g.to_dataset() for n, g in fit.children.items()}
    names = (
        fit.groups() if callable(getattr(fit, "groups", None)) else ("posterior", "sample_stats")
    )
    members = {
        f"/{name}": fit.get(name) if isinstance(fit, Mapping) else getattr(fit, name, None)
        for name in names
    }
    groups = {
        name: group.to_dataset() if isinstance(group, xr.DataTree) else group
        for name, group in members.items()
        if isinstance(group, xr.Dataset | xr.DataTree)
    }
    return {"/": xr.Dataset()} | groups if groups else None


def table_of_groups(
    groups: Mapping[str, xr.Dataset], wanted: Collection[str], source: object
) -> DrawTable:
    """Return the draws of the group `posterior`, or of the root if there is no other group.

    Chains are joined end to end. A variable with further dimensions gives a column for each of
    their points, which is named by its labels, as in theta[Choate].
    """
    if "/posterior" not in groups and len(groups) > 1:
        others = ", ".join(name for name in groups if name != "/")
        message = f"{source} has no group 'posterior', but only {others}"
        raise InputError(message, key="draws", value=source, allowed="a fit with a posterior")
    data = groups["/posterior" if "/posterior" in groups else "/"]
    draw_dims = _draw_dims(data, source)
    sizes = {dim: data.sizes[dim] for dim in draw_dims}
    sought = [f"{loosely(name)}_" for name in wanted]
    columns: list[tuple[str, Any, dict[Hashable, int]]] = []
    for name, array in data.data_vars.items():
        is_sought = any(column.startswith(f"{loosely(str(name))}_") for column in sought)
        if set(draw_dims) <= set(array.dims):
            # One element stands for an array that is not wanted, which may have millions.
            elements = islice(_elements(array, draw_dims), None if is_sought else 1)
            columns += [(title, array.variable, index) for title, index in elements]
        elif f"{loosely(str(name))}_" in sought:
            message = f"in {source}, {name} does not run along {' and '.join(map(str, draw_dims))}"
            raise InputError(message, key="column", value=name, allowed="a number for each draw")
    columns += [(name, variable, {}) for name, variable in _descriptions(data, groups, sizes)]

    def cells(indices: list[int]) -> list[Any]:
        chosen = (columns[index] for index in indices)
        return [variable.isel(at).set_dims(sizes).values.ravel() for _, variable, at in chosen]

    # An element of an array never describes the rows, so its first cell need not be read.
    first_row = [np.nan if at else variable.values.flat[0] for _, variable, at in columns]
    library = str(data.attrs.get("inference_library")).lower()
    header = [title for title, _, _ in columns]
    return DrawTable(
        source,
        header,
        first_row,
        cells,
        cells,
        may_be_renumbered=library not in _COUNTING_FROM_ZERO,
    )


def _draw_dims(data: xr.Dataset, source: object) -> list[Hashable]:
    """Return the dimensions along which the draws lie, the outermost first.

    Failing a dimension with a known name, a Dataset's only dimension serves, unless it is evidently
    one of the model's, as is left when the draws have been averaged.
    """
    draw_dims: list[Any] = [name for name in _NAMES_OF_DRAWS if name in data.dims][:1]
    if draw_dims:
        draw_dims = ["chain", *draw_dims] if "chain" in data.dims else draw_dims
    elif len(data.dims) == 1:
        (dim,) = data.dims
        is_known = re.fullmatch(r"chain|quantile|hdi|.+_dim_\d+", str(dim))
        draw_dims = [] if is_known or data[dim].dtype.kind in "OUST" else [dim]
    if not draw_dims:
        dims = ", ".join(map(str, data.dims)) or "none"
        message = f"the dimensions of {source} are {dims}, and none of them is named draw"
        raise InputError(message, key="draws", value=source, allowed="a dimension named draw")
    if not all(data.sizes[dim] for dim in draw_dims):
        message = f"there is no draw in {source}"
        raise InputError(message, key="draws", value=source, allowed="at least one draw")
    return draw_dims


def _elements(
    array: xr.DataArray, draw_dims: list[Hashable]
) -> Iterator[tuple[str, dict[Hashable, int]]]:
    """Yield the name of each of a variable's columns, and its index along each other dimension."""
    dims = [dim for dim in array.dims if dim not in draw_dims]
    for point in product(*(enumerate(array[dim].values) for dim in dims)):
        labels = (text.decode() if isinstance(text, bytes) else str(text) for _, text in point)
        title = f"{array.name}[{', '.join(labels)}]" if point else str(array.name)
        yield title, {dim: index for dim, (index, _) in zip(dims, point, strict=True)}


def _descriptions(
    data: xr.Dataset, groups: Mapping[str, xr.Dataset], sizes: Mapping[Hashable, int]
) -> Iterator[tuple[str, xr.Variable]]:
    """Yield what else the fit says of each draw: coordinates, weights, and marks of warm-up.

    `sizes` holds the length of each draw dimension.
    """
    described = {
        str(name): coordinate.variable
        for name, coordinate in data.coords.items()
        if name not in data.dims
    }
    if (group := groups.get("/sample_stats")) is not None:
        for name, array in group.data_vars.items():
            if is_weight(str(name)) or name in ("tune", "warmup"):
                described.setdefault(str(name), array.variable)
    for dim, size in sizes.items():
        # Chains that were joined from separate fits may all have the same label.
        if dim == "chain":
            described["chain"] = xr.Variable(dim, np.arange(size))
        elif data[dim].dtype.kind in "iuf":
            described[str(dim)] = xr.Variable(dim, data[dim].values)
    for name, variable in described.items():
        if name not in data.data_vars and variable.dims and variable.sizes.items() <= sizes.items():
            yield name, variable
