"""What a store needs to know of the work that fills it.

A *cell* has one value for every axis. A *piece* is a region of cells that is best computed at once,
and a *block*, which one task computes and saves, is one or more pieces. A cell is *pending* until
it is computed. A store's *manifest* is its first file, which records the job that it is for.
"""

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

    Every job gets the same ways to resume, split into parts, verify, open and export. A job is
    sent to the workers, so it must pickle.
    """

    # The name of this kind of job, such as "map". Stores record it, so it may never change.
    name: ClassVar[str]
    # The name of the variable that shows which cells are pending: it holds its `missing` value in
    # those cells and in no others. It must have no inner dimension.
    marker: ClassVar[str]
    # The word for the work in reports of progress.
    stage: ClassVar[str] = "Solving"

    @property
    @abstractmethod
    def axes(self) -> dict[str, Labelled]:
        """The dimensions that blocks may cut. Every variable runs over all of them, in order."""

    @property
    def inner_axes(self) -> dict[str, Labelled]:
        """The dimensions within a cell, such as a programme's sites, which no block cuts.

        Each variable lists those that it runs over in its `inner`.
        """
        return {}

    @property
    @abstractmethod
    def variables(self) -> dict[str, Variable]:
        """The result variables that the job computes, by name."""

    @property
    def attrs(self) -> dict[str, Any]:
        """The attributes of the Dataset of results."""
        return {}

    @abstractmethod
    def piece_shape(self) -> tuple[int, ...]:
        """Return the length, along each axis, of a region that is best computed at once.

        The shape must depend on the job alone, so that all machines cut the grid in the same way.
        """

    @property
    def most_block_cells(self) -> int | None:
        """The user's limit on the cells in a block, if there is one. A piece must be within it."""
        return None

    @property
    def fewest_cells_to_time(self) -> int:
        """How many cells of a piece an estimate must compute to see what they save by sharing."""
        return 1

    @abstractmethod
    def compute(self, region: tuple[slice, ...]) -> Arrays:
        """Return each variable over `region`, which has a slice for each axis.

        A cell's result must never depend on the region that it is computed in.
        """

    @abstractmethod
    def inputs(self) -> dict[str, Any]:
        """Return all that defines the job, as JSON data for the manifest."""

    @classmethod
    @abstractmethod
    def from_inputs(cls, inputs: dict[str, Any]) -> Self:
        """Rebuild a job from what its `inputs` returned."""

    def blank_results(self, shape: tuple[int, ...]) -> Arrays:
        """Return an array for each variable over `shape` cells, filled with its `missing` value."""
        inner = self.inner_axes
        return {
            name: np.full(shape + tuple(inner[dim].size for dim in v.inner), v.missing, v.dtype)
            for name, v in self.variables.items()
        }

    def labelled(self, results: Mapping[str, Any]) -> xr.Dataset:
        """Return the results of the whole grid as a Dataset, with coordinates and attributes."""
        axes = self.axes
        data = {
            name: ((*axes, *v.inner), np.asarray(results[name], v.dtype), v.attrs)
            for name, v in self.variables.items()
        }
        return xr.Dataset(data, axes | self.inner_axes, self.attrs)

    def attachments(self) -> dict[str, bytes]:
        """Return the inputs that are too large for the manifest, as the bytes of files by name.

        The store keeps these files, and the manifest holds only their digests.
        """
        return {}

    def differences(self, other: Self) -> dict[str, tuple[Any, Any]]:
        """Return each input in which two jobs differ, with its value here and in `other`.

        Only inputs that would change the results count, so a store of either job serves the other
        if there are none.
        """
        ours, theirs = self.inputs(), other.inputs()
        pairs = {key: (ours.get(key), theirs.get(key)) for key in ours | theirs}
        return {key: pair for key, pair in pairs.items() if pair[0] != pair[1]}


class Reduction(Job):
    """A job that keeps no cells, but only *sums* of them: arrays that can be merged.

    `compute` returns the sums of a region. Each block is one piece, and the blocks' sums are merged
    in a fixed order. So the result does not depend on the workers, or on any limit on blocks.
    """

    marker = ""

    @property
    def variables(self) -> dict[str, Variable]:
        """Nothing is kept for each cell."""
        return {}

    @abstractmethod
    def merged(self, first: Arrays, second: Arrays) -> Arrays:
        """Return the sums of two regions together."""

    @abstractmethod
    def result(self, sums: Arrays) -> xr.Dataset:
        """Return the job's result, from the sums of the whole grid."""

    @abstractmethod
    def growth_of_sums(self) -> float:
        """Return about how many times the size of one block's sums those of the whole grid are."""
