"""The job of solving every cell of a study."""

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
from translocator.study.study import Study, has_sites, inputs_of, one_site_of, problem_of

# A tenth of a second or more of work, and files of a megabyte or more.
_CELLS_IN_ROWS = 1 << 19
_CELLS_ALONE = 1 << 17
_FEWEST_CELLS = 1 << 13
# A small study is still cut up, so that it is shared out and shows progress.
_FEWEST_BLOCKS = 16
# Long rows solve fastest, but leave less of a piece to the other axes.
_ROW_IN_PLANE, _ROW_IN_CUBE = 2048, 256


@dataclass(frozen=True)
class MapJob(Job):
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
        return {"kind": self.name} | map_attrs(self.study)

    @property
    def most_block_cells(self) -> int | None:
        return self.study.block_cells

    def piece_shape(self) -> tuple[int, ...]:
        study, scenario = self.study, one_site_of(self.study).first
        is_quick = (
            _row_axes(study) and scenario.split == "equal" and "margin" not in scenario.extras
        )
        most = _CELLS_IN_ROWS if is_quick else _CELLS_ALONE
        room = study.block_cells or min(max(study.cells // _FEWEST_BLOCKS, _FEWEST_CELLS), most)
        return piece_along_rows(study, room)

    def compute(self, region: tuple[slice, ...]) -> Arrays:
        return problem_of(self.study).solve(grid_of(self.study, region))

    def inputs(self) -> dict[str, Any]:
        return recorded_keys(self.study)

    @classmethod
    def from_inputs(cls, inputs: dict[str, Any]) -> Self:
        return cls(Study(**inputs))

    def differences(self, other: Self) -> dict[str, tuple[Any, Any]]:
        return differences(self.study, other.study)


def piece_along_rows(study: Study, room: int) -> tuple[int, ...]:
    """A region of up to `room` cells, which is long where the solver can share work."""
    sizes, lengths = study.sizes, {}
    for name in sorted(_row_axes(study))[:1]:
        longest = _ROW_IN_PLANE if len(sizes) <= 2 else _ROW_IN_CUBE
        others = study.cells // sizes[name]
        lengths[name] = even_length(sizes[name], min(max(longest, room // others), room))
        room //= lengths[name]
    lengths |= squarish({name: sizes[name] for name in sizes if name not in lengths}, room)
    return tuple(lengths[name] for name in sizes)


def _row_axes(study: Study) -> list[str]:
    """The long axes of the field along which the solver shares most."""
    if has_sites(study):
        return []
    structure = one_site_of(study)
    first, long = (
        structure.first,
        [name for name, size in study.sizes.items() if size >= SHORTEST_ROW],
    )
    worths = row_fields(first) if first.is_exact_and_equal else {PHI: 1.0}
    for field in sorted(worths, key=worths.__getitem__, reverse=True):
        in_rows = row_parameters(first, field)
        if axes := [name for name in long if set() < structure.reached_by(name) <= in_rows]:
            return axes
    return []
