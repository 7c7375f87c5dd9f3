"""What a store needs to know of the work that fills it."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar, Self

import numpy as np
import xarray as xr

from translocator.model.parameters import Arrays
from translocator.model.result_variables import Variable
from translocator.solver.labelled_arrays import Labelled


class Job(ABC):
    """Work over a grid of cells, any part of which can be computed by itself.

    Every job gets the same ways to resume, split into parts, verify, open and export. It travels
    to the workers, so it must pickle.
    """

    # Stores record it, so it may never change.
    name: ClassVar[str]
    # The variable that holds its `missing` value in pending cells alone. It has no inner dimension.
    marker: ClassVar[str]
    # What progress calls the work.
    stage: ClassVar[str] = "Solving"

    @property
    @abstractmethod
    def axes(self) -> dict[str, Labelled]:
        """The dimensions that blocks may cut. Every variable runs over all of them, in order."""

    @property
    def inner_axes(self) -> dict[str, Labelled]:
        """The dimensions within a cell, which no block cuts. A variable names those it has."""
        return {}

    @property
    @abstractmethod
    def variables(self) -> dict[str, Variable]:
        """What it computes."""

    @property
    def attrs(self) -> dict[str, Any]:
        """The attributes of its results."""
        return {}

    @abstractmethod
    def piece_shape(self) -> tuple[int, ...]:
        """The lengths of a region that is best computed at once. A block is one or more of them.

        It depends on the job alone, so all machines agree.
        """

    @property
    def most_block_cells(self) -> int | None:
        """The user's limit on a block, if there is one. A piece must be within it."""
        return None

    @abstractmethod
    def compute(self, region: tuple[slice, ...]) -> Arrays:
        """Each variable over a part of the axes. A cell's result never depends on the part."""

    @abstractmethod
    def inputs(self) -> dict[str, Any]:
        """All that defines it, as JSON data."""

    @classmethod
    @abstractmethod
    def from_inputs(cls, inputs: dict[str, Any]) -> Self:
        """The inverse of `inputs`."""

    def blank_results(self, shape: tuple[int, ...]) -> Arrays:
        """Each variable over cells of this shape, with no result yet."""
        inner = self.inner_axes
        return {
            name: np.full(shape + tuple(inner[dim].size for dim in v.inner), v.missing, v.dtype)
            for name, v in self.variables.items()
        }

    def labelled(self, results: Mapping[str, Any]) -> xr.Dataset:
        """Its results over all the axes, with their coordinates and attributes."""
        axes = self.axes
        data = {
            name: ((*axes, *v.inner), np.asarray(results[name], v.dtype), v.attrs)
            for name, v in self.variables.items()
        }
        return xr.Dataset(data, axes | self.inner_axes, self.attrs)

    def attachments(self) -> dict[str, bytes]:
        """Inputs too large for the claim, which holds their digests. The store keeps them."""
        return {}

    def differences(self, other: Self) -> dict[str, tuple[Any, Any]]:
        """Each input that would change the results, with its value here and in `other`."""
        own, theirs = self.inputs(), other.inputs()
        pairs = {key: (own.get(key), theirs.get(key)) for key in own | theirs}
        return {key: pair for key, pair in pairs.items() if pair[0] != pair[1]}
