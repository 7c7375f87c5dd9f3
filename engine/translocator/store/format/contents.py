"""The axes and variables that a store holds, as its manifest lists them.

With this list, a store can be read and checked without the job that filled it.
"""

import hashlib
import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from translocator.errors import InputError
from translocator.model.result_variables import VARIABLES, Variable
from translocator.solver.labelled_arrays import Labelled
from translocator.study.recording import labelled_axes
from translocator.study.study import inputs_of, recorded_study

# A NumPy array has at most 64 dimensions, and cutting one into chunks doubles them.
_MOST_DIMENSIONS = 32


@dataclass(frozen=True)
class Contents:
    """A job's axes and variables, with each axis reduced to its length and a digest.

    The names of the fields are keys of the manifest on disk.
    """

    # The length of each axis of the grid of cells.
    sizes: dict[str, int]
    # The length of each inner axis: a dimension within a cell, which blocks never cut.
    inner_sizes: dict[str, int]
    # A digest of the points of every axis, of either kind.
    digests: dict[str, str]
    # There are none in a store that keeps only sums of its cells.
    variables: dict[str, Variable]
    # The variable that holds its missing value in exactly the cells that are not yet computed.
    marker: str

    @classmethod
    def of(
        cls,
        axes: Mapping[str, Labelled],
        inner_axes: Mapping[str, Labelled],
        variables: Mapping[str, Variable],
        marker: str,
    ) -> Self:
        """Return the contents of a store for a job with these axes and variables.

        Raises InputError if a store cannot hold so many axes.
        """
        most_axes = _MOST_DIMENSIONS - max((len(v.inner) for v in variables.values()), default=0)
        if len(axes) > most_axes:
            raise InputError(
                f"the study has {len(axes)} axes; the limit for a store of these results is "
                f"{most_axes}, so give some of them one value, which is not in a list",
                key="axes",
                value=len(axes),
                allowed=f"at most {most_axes}",
            )
        sizes = ({name: axis.size for name, axis in group.items()} for group in (axes, inner_axes))
        digests = {name: digest(axis.values) for name, axis in {**axes, **inner_axes}.items()}
        return cls(next(sizes), next(sizes), digests, dict(variables), marker)

    @classmethod
    def implied_by(cls, study_keys: Mapping[str, Any]) -> Self:
        """Return the contents of a study's map, for a manifest of format 1 that lists none."""
        study = recorded_study(study_keys)
        variables = {name: VARIABLES[name] for name in study.variables}
        return cls.of(labelled_axes(inputs_of(study)), {}, variables, "regime")

    def to_json(self) -> dict[str, Any]:
        """Return the contents as JSON data. A missing value of NaN is written as null."""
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
        """Invert `to_json`, except that variables come back without their attributes.

        Raises KeyError, TypeError or ValueError if the data is damaged.
        """
        variables = {
            name: Variable(
                np.dtype(fields["dtype"]).type,
                np.nan if fields["missing"] is None else fields["missing"],
                {},
                tuple(fields["inner"]),
            )
            for name, fields in dict(data["variables"]).items()
        }
        sizes, inner_sizes, digests = (dict(data[k]) for k in ("sizes", "inner_sizes", "digests"))
        return cls(sizes, inner_sizes, digests, variables, data["marker"])

    def __post_init__(self) -> None:
        if not all(map(_can_name_a_folder, self.arrays)):
            raise ValueError(f"not all of {', '.join(self.arrays)} can name an array")
        if self.variables and self.variables[self.marker].inner:
            raise ValueError(f"the marker {self.marker} has inner dimensions")

    @property
    def arrays(self) -> tuple[str, ...]:
        """The names of the variables and of all axes."""
        return (*self.variables, *self.digests)

    def inner_shape(self, name: str) -> tuple[int, ...]:
        """Return the shape of a variable within one cell, which is () for a single number."""
        return tuple(self.inner_sizes[dim] for dim in self.variables[name].inner)


def _can_name_a_folder(name: str) -> bool:
    """Return whether an array may have this name.

    It becomes a folder that `overwrite` deletes, so it must not be a path such as `..`, or the
    folder that holds the manifest.
    """
    return bool(name.isidentifier() or re.fullmatch(r"\w+", name)) and name != "progress"


def digest(points: NDArray[Any]) -> str:
    """Return a short hash of the points of an axis, which may be numbers or names."""
    is_numeric = points.dtype.kind in "biuf"
    data = points.astype("<f8").tobytes() if is_numeric else json.dumps(points.tolist()).encode()
    return hashlib.sha256(data).hexdigest()[:16]
