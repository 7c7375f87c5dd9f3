"""The job of solving every cell of a study, and the shape of the pieces that it is cut into.

A *cell* has one value for every axis. A *piece* is a region of cells that is solved at once, and a
*block*, the work of one task, is one or more pieces. A *row* is a line of cells that differ in just
one of the solver's numbers (a *field*), such as the number of breeding females, φ. The solver
shares work along a row, so pieces are made long in that direction.
"""

from dataclasses import dataclass
from typing import Any, Self

from translocator.arguments.study_forms import require_no_distribution
from translocator.kernels.layout import PHI, SHORTEST_ROW
from translocator.model.parameters import Arrays
from translocator.model.result_variables import VARIABLES, Variable
from translocator.solver.labelled_arrays import Labelled
from translocator.solver.one_site.batches import row_parameters
from translocator.solver.one_site.equal_split import row_fields
from translocator.store.format.blocks import even_length, squarish
from translocator.store.job import Job
from translocator.study.recording import differences, labelled_axes, map_attrs, recorded_keys
from translocator.study.resolving import grid_of
from translocator.study.study import (
    Study,
    has_sites,
    inputs_of,
    one_site_of,
    problem_of,
    recorded_study,
)

# The most cells in a piece, where rows make them quick to solve and where they do not. Either gives
# a tenth of a second or more of work, and files of a megabyte or more.
_MOST_QUICK_CELLS = 1 << 19
_MOST_SLOW_CELLS = 1 << 17
# A small study is still cut up, so that it is shared among workers and shows progress: into about
# _FEWEST_BLOCKS blocks, as long as each has room for _FEWEST_CELLS.
_FEWEST_CELLS = 1 << 13
_FEWEST_BLOCKS = 16
# The length of a piece's rows, in a study of up to two axes and in one of more. Long rows solve
# fastest, but leave less of a piece to the other axes.
_ROW_IN_PLANE, _ROW_IN_CUBE = 2048, 256


@dataclass(frozen=True)
class MapJob(Job):
    """The job of finding the optimum in every cell of a one-site study with no uncertain input."""

    name = "map"
    marker = "regime"

    study: Study

    def __post_init__(self) -> None:
        require_no_distribution(self.study)

    @property
    def axes(self) -> dict[str, Labelled]:
        return labelled_axes(inputs_of(self.study))

    @property
    def variables(self) -> dict[str, Variable]:
        return {name: VARIABLES[name] for name in self.study.variables}

    @property
    def attrs(self) -> dict[str, Any]:
        """The result's attributes: its kind, study and version, and what all its cells share."""
        return {"kind": self.name} | map_attrs(self.study)

    @property
    def most_block_cells(self) -> int | None:
        return self.study.block_cells

    def piece_shape(self) -> tuple[int, ...]:
        """Return the shape of a piece, sized by the user's `block_cells` or else by the work."""
        study, scenario = self.study, one_site_of(self.study).first
        is_quick = row_axes(study) and scenario.split == "equal" and "margin" not in scenario.extras
        most = _MOST_QUICK_CELLS if is_quick else _MOST_SLOW_CELLS
        room = study.block_cells or min(max(study.cells // _FEWEST_BLOCKS, _FEWEST_CELLS), most)
        return piece_along_rows(study, room)

    def compute(self, region: tuple[slice, ...]) -> Arrays:
        """Return the optimum of each cell in `region`, which has a slice for each axis."""
        return problem_of(self.study).solve(grid_of(self.study, region))

    def inputs(self) -> dict[str, Any]:
        return recorded_keys(self.study)

    @classmethod
    def from_inputs(cls, inputs: dict[str, Any]) -> Self:
        return cls(recorded_study(inputs))

    def differences(self, other: Self) -> dict[str, tuple[Any, Any]]:
        """Return the keys in which the two studies differ, with their values here and there."""
        return differences(self.study, other.study)


def piece_along_rows(study: Study, room: int) -> tuple[int, ...]:
    """Return the length, along each axis, of a piece of up to `room` cells.

    If rows can run along some axis, that axis gets its length first. It gets more than the usual
    length if the other axes are too short to fill the room. They share what is left evenly.
    """
    sizes, lengths = study.sizes, {}
    for name in sorted(row_axes(study))[:1]:
        usual_length = _ROW_IN_PLANE if len(sizes) <= 2 else _ROW_IN_CUBE
        other_cells = study.cells // sizes[name]
        lengths[name] = even_length(sizes[name], min(max(usual_length, room // other_cells), room))
        room //= lengths[name]
    lengths |= squarish({name: sizes[name] for name in sizes if name not in lengths}, room)
    return tuple(lengths[name] for name in sizes)


def row_axes(study: Study) -> list[str]:
    """Return the axes along which rows save the solver the most work, or [] if there are none.

    Such an axis is long enough for a row, and changes one field and nothing else. The fields are
    tried in order of the work that they save. A programme has no rows.
    """
    if has_sites(study):
        return []
    problem = one_site_of(study)
    scenario, long_axes = (
        problem.first,
        [name for name, size in study.sizes.items() if size >= SHORTEST_ROW],
    )
    savings = row_fields(scenario) if scenario.is_exact_and_equal else {PHI: 1.0}
    for field in sorted(savings, key=savings.__getitem__, reverse=True):
        parameters = row_parameters(scenario, field)
        if axes := [name for name in long_axes if set() < problem.reached_by(name) <= parameters]:
            return axes
    return []
