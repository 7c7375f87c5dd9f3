"""What a store holds, as its claim records it. With this, no reader needs the job."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from translocator.model.result_variables import VARIABLES, Variable
from translocator.solver.labelled_arrays import Labelled
from translocator.study.recording import labelled_axes
from translocator.study.study import Study, inputs_of


@dataclass(frozen=True)
class Contents:
    """The fields are those of a `Job`, with the length and a digest in place of each axis."""

    sizes: dict[str, int]
    inner_sizes: dict[str, int]
    digests: dict[str, str]
    variables: dict[str, Variable]
    marker: str

    @classmethod
    def of(
        cls,
        axes: Mapping[str, Labelled],
        inner_axes: Mapping[str, Labelled],
        variables: Mapping[str, Variable],
        marker: str,
    ) -> Self:
        sizes = ({name: axis.size for name, axis in group.items()} for group in (axes, inner_axes))
        digests = {name: digest(axis.values) for name, axis in {**axes, **inner_axes}.items()}
        return cls(next(sizes), next(sizes), digests, dict(variables), marker)

    @classmethod
    def implied_by(cls, study_keys: Mapping[str, Any]) -> Self:
        """A claim of format 1 may list no contents. It then holds the map of its study."""
        study = Study(**study_keys)
        variables = {name: VARIABLES[name] for name in study.variables}
        return cls.of(labelled_axes(inputs_of(study)), {}, variables, "regime")

    def to_json(self) -> dict[str, Any]:
        variables = {
            name: {
                "dtype": np.dtype(variable.dtype).name,
                "missing": None if np.isnan(variable.missing) else variable.missing,
                "inner": variable.inner,
            }
            for name, variable in self.variables.items()
        }
        return vars(self) | {"variables": variables}

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Self:
        """Raises KeyError, TypeError or ValueError if it is damaged."""
        variables = {
            name: Variable(
                np.dtype(given["dtype"]).type,
                np.nan if given["missing"] is None else given["missing"],
                {},
                tuple(given["inner"]),
            )
            for name, given in dict(data["variables"]).items()
        }
        sizes, inner_sizes, digests = (dict(data[k]) for k in ("sizes", "inner_sizes", "digests"))
        return cls(sizes, inner_sizes, digests, variables, data["marker"])

    def __post_init__(self) -> None:
        # Each name becomes a folder, which `overwrite` deletes.
        if not all(name.isidentifier() and name != "progress" for name in self.arrays):
            raise ValueError(f"not all of {', '.join(self.arrays)} can name an array")
        if self.variables[self.marker].inner:
            raise ValueError(f"the marker {self.marker} has inner dimensions")

    @property
    def arrays(self) -> tuple[str, ...]:
        """The names of the variables and of all axes."""
        return (*self.variables, *self.digests)

    def inner_shape(self, name: str) -> tuple[int, ...]:
        return tuple(self.inner_sizes[dim] for dim in self.variables[name].inner)


def digest(points: NDArray[Any]) -> str:
    """Of an axis of numbers or of names."""
    is_numeric = points.dtype.kind in "biuf"
    data = points.astype("<f8").tobytes() if is_numeric else json.dumps(points.tolist()).encode()
    return hashlib.sha256(data).hexdigest()[:16]
