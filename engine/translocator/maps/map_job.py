"""The job of solving every cell of a study."""

from dataclasses import dataclass
from typing import Any, Self

from translocator.kernels.layout import SHORTEST_ROW
from translocator.model.parameters import Arrays
from translocator.model.variables import VARIABLES, Variable
from translocator.solver.batches import row_parameters
from translocator.solver.labels import Labelled, describe
from translocator.solver.optimum import solve_arrays
from translocator.store.blocks import even_length, squarish
from translocator.store.jobs import Job
from translocator.study.arguments import require_no_distribution
from translocator.study.axes import crossed
from translocator.study.describing import differences, labelled_axes, study_attrs
from translocator.study.study import Study, resolve

# A tenth of a second or more of work, and files of a megabyte or more.
_CELLS_IN_ROWS = 1 << 19
_CELLS_ALONE = 1 << 17
_FEWEST_CELLS = 1 << 13
# A small study is still cut up, so that it is shared out and shows progress.
_FEWEST_BLOCKS = 16
# Long rows of φ solve fastest, but leave less of a piece to the other axes.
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
        return labelled_axes(self.study)

    @property
    def variables(self) -> dict[str, Variable]:
        return {name: VARIABLES[name] for name in self.study.variables}

    @property
    def attrs(self) -> dict[str, Any]:
        return describe(resolve(self.study, crossed(self.study.axes))) | study_attrs(self.study)

    @property
    def most_block_cells(self) -> int | None:
        return self.study.block_cells

    def piece_shape(self) -> tuple[int, ...]:
        study, sizes = self.study, self.study.sizes
        scenario = resolve(study, crossed(study.axes))
        rows = [name for name in row_parameters(scenario) if sizes.get(name, 0) >= SHORTEST_ROW]
        is_quick = rows and scenario.split == "equal" and "margin" not in scenario.extras
        most = _CELLS_IN_ROWS if is_quick else _CELLS_ALONE
        room = study.block_cells or min(max(study.cells // _FEWEST_BLOCKS, _FEWEST_CELLS), most)
        lengths = {}
        for name in sorted(rows)[:1]:
            longest = _ROW_IN_PLANE if len(sizes) <= 2 else _ROW_IN_CUBE
            others = study.cells // sizes[name]
            lengths[name] = even_length(sizes[name], min(max(longest, room // others), room))
            room //= lengths[name]
        lengths |= squarish({name: sizes[name] for name in sizes if name not in lengths}, room)
        return tuple(lengths[name] for name in sizes)

    def compute(self, region: tuple[slice, ...]) -> Arrays:
        parts = zip(self.study.axes.items(), region, strict=True)
        coordinates = crossed({name: points[part] for (name, points), part in parts})
        return solve_arrays(resolve(self.study, coordinates))

    def inputs(self) -> dict[str, Any]:
        return self.study.to_dict()

    @classmethod
    def from_inputs(cls, inputs: dict[str, Any]) -> Self:
        return cls(Study(**inputs))

    def differences(self, other: Self) -> dict[str, tuple[Any, Any]]:
        return differences(self.study, other.study)
