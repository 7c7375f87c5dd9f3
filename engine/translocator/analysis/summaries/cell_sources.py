"""Where a summary gets its cells: by solving a study, or by reading a store or a Dataset.

A *cell* has one value for every axis, and a *piece* is the region of cells that is taken at once.
The order in which numbers are added follows the pieces. So their shape never depends on the workers
or on `block_cells`, and that of a small sweep does not depend on its source either.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np
import xarray as xr

from translocator.arguments.defaults import is_default
from translocator.arguments.run_options import Place, RunOptions
from translocator.arguments.study_forms import as_study
from translocator.errors import InputError
from translocator.kernels.layout import MOST_ANIMALS
from translocator.maps.map_job import MapJob, row_axes
from translocator.maps.sample_design import DEFAULT_SLOW_SAMPLES, Sample
from translocator.maps.study_job import StudyJob
from translocator.model.parameters import Arrays, Floats, read_whole
from translocator.model.result_kinds import ResultKind
from translocator.model.result_variables import EXTRAS, Regime, Variable
from translocator.model.strategies import CountStrategies, SiteStrategies, Strategies
from translocator.solver.labelled_arrays import Labelled
from translocator.store.backends.locations import storage_at
from translocator.store.format.blocks import Region, Shape, even_length, growing_shapes, squarish
from translocator.store.format.manifest import Manifest
from translocator.store.format.stored_array import OpenStore, StoredArray
from translocator.store.job import Job
from translocator.store.store import Store
from translocator.study.one_site.one_site_problem import OneSiteProblem
from translocator.study.recording import map_attrs
from translocator.study.resolving import grid_of
from translocator.study.study import Study, has_sites, inputs_of, problem_of, programme_of

# The variables that are one number in each cell, and whose variance is shared out.
NUMBERS = (*OneSiteProblem.numeric_outputs, *EXTRAS)
# The most cells in a piece: of one site, of one site that is slow to solve, and of a programme.
_ROOM, _SLOW_ROOM, _PROGRAMME_ROOM = 1 << 20, 1 << 17, 1 << 10
# A small sweep is still cut up, so that it is shared among workers and shows progress.
_FEWEST_PIECES = 16
# The solver shares most work across planes of these inputs.
_POPULATION = ("phi", "mu", "sex_ratio")
# The least and the most that the numbers which make up a strategy can be.
_WHOLE_NUMBERS = {"regime": (0, len(Regime) - 1)}
_WHOLE_NUMBERS |= dict.fromkeys(("n_males", "n_females"), (-1, MOST_ANIMALS))


class CellSource(Job):
    """A job that gives a summary the results of any region of cells."""

    name = ResultKind.summary.value
    marker = "regime"

    @cached_property
    def sizes(self) -> dict[str, int]:
        return {name: axis.size for name, axis in self.axes.items()}

    @property
    def is_small(self) -> bool:
        """Whether the sweep is too small for the shape of its pieces to matter for speed."""
        return math.prod(self.sizes.values()) <= _ROOM

    @property
    def outputs(self) -> tuple[str, ...]:
        """The names of the numbers that each cell has."""
        return tuple(name for name in NUMBERS if name in self.variables)

    @property
    def sites(self) -> list[str] | None:
        """The names of a programme's sites, if the cells say which are used."""
        return self.inner_axes["site"].values.tolist() if "moved" in self.variables else None

    def strategies(self) -> Strategies | None:
        """Return a new coder of the cells' strategies, or None if they do not hold those."""
        if self.sites is not None:
            return SiteStrategies(self.sites)
        return CountStrategies() if {"n_males", "n_females"} <= self.variables.keys() else None

    def piece_shape(self, whole: Collection[str] = ()) -> Shape:
        """Return the shape of a piece that spans the axes `whole`, and as many others as it can."""
        sizes = self.sizes
        room = _ROOM if self.sites is None else _PROGRAMME_ROOM
        room = min(room, -(-math.prod(sizes.values()) // _FEWEST_PIECES))
        plane = [name for name in _POPULATION if name in sizes]
        if not self.is_small:
            room, plane = self._room_and_plane(room, plane)
        lengths = {name: sizes[name] for name in whole}
        room = max(room // math.prod(lengths.values()), 1)
        lengths |= squarish({name: sizes[name] for name in plane[:2] if name not in whole}, room)
        room //= math.prod(lengths[name] for name in lengths if name not in whole)
        for name in sorted(sizes.keys() - lengths.keys(), key=lambda name: (sizes[name], name)):
            lengths[name] = even_length(sizes[name], room)
            room //= lengths[name]
        return tuple(lengths[name] for name in sizes)

    def _room_and_plane(self, room: int, plane: list[str]) -> tuple[int, list[str]]:
        """Return the most cells in a large sweep's piece, and the axes to make long first."""
        return room, plane

    def _shape_from_chunks(self, chunk: Shape, whole: Collection[str]) -> Shape:
        """Return the shape of a piece of stored cells, of whole chunks if there is room."""
        shape, names = tuple(self.sizes.values()), list(self.sizes)
        lengths = [shape[i] if name in whole else chunk[i] for i, name in enumerate(names)]
        cut = [i for i, name in enumerate(names) if name not in whole]
        while math.prod(lengths) > 4 * _ROOM and any(lengths[i] > 1 for i in cut):
            longest = max(cut, key=lengths.__getitem__)
            lengths[longest] = -(-lengths[longest] // 2)
        *_, largest = growing_shapes(shape, tuple(lengths), _ROOM)
        return tuple(map(min, largest, shape))


@dataclass(frozen=True)
class SolvedCells(StudyJob, CellSource):
    """The cells of a study, solved as they are needed. With uncertain inputs, `draw` is an axis."""

    # The number of draws, which is 0 if nothing is uncertain.
    samples: int
    seed: int
    # Whether the study's extra variables, such as `margin`, are computed.
    extras: bool
    # The fingerprint of the store that the cells are read from, if they are.
    source_store: str | None = None

    @classmethod
    def of(cls, study: Study, samples: int, seed: int, extras: bool) -> Self:
        """Check the user's `samples` and `seed`, and return the study's cells."""
        if is_default(samples) and problem_of(study).is_slow:
            samples = DEFAULT_SLOW_SAMPLES
        if study.uncertain:
            sample = Sample.of(inputs_of(study), samples, seed)
            return cls(study, sample.count, sample.seed, extras)
        read_whole("samples", samples, 1)
        read_whole("seed", seed, 0)
        return cls(study, 0, 0, extras)

    @property
    def axes(self) -> dict[str, Labelled]:
        draws = xr.Variable("draw", np.arange(self.samples), {"long_name": "draw"})
        return super().axes | ({"draw": draws} if self.samples else {})

    @property
    def inner_axes(self) -> dict[str, Labelled]:
        return problem_of(self.study).inner_axes

    @property
    def variables(self) -> dict[str, Variable]:
        extras = self.study.variables if self.extras else ()
        declared = problem_of(self.study).variables
        return {name: v for name, v in declared.items() if name not in EXTRAS or name in extras}

    @property
    def attrs(self) -> dict[str, Any]:
        attrs = {"samples": self.samples, "seed": self.seed} if self.samples else {}
        gap = {"gap": programme_of(self.study).gap} if has_sites(self.study) else {}
        return gap | attrs | map_attrs(self.study)

    @cached_property
    def draws(self) -> dict[str, Floats]:
        """The values of each uncertain input, by draw."""
        return Sample(self.samples, self.seed).values(inputs_of(self.study))

    def _room_and_plane(self, room: int, plane: list[str]) -> tuple[int, list[str]]:
        is_quick = problem_of(self.study).uses_fastest_solver
        along_rows = sorted(row_axes(self.study))[:1]
        return room if is_quick else min(room, _SLOW_ROOM), list(dict.fromkeys(along_rows + plane))

    def compute(self, region: Region) -> Arrays:
        values = grid_of(self.study, region[: len(self.study.sizes)])
        if self.samples:
            values = {name: points[..., None] for name, points in values.items()}
            values |= {name: drawn[region[-1]] for name, drawn in self.draws.items()}
        if has_sites(self.study):  # Searches that stop short are counted, and warned of once.
            programme = programme_of(self.study)
            return programme.search(values, programme.gap, programme.time_limit)
        return problem_of(self.study).solve(values, extras=self.extras)


@dataclass(frozen=True)
class DatasetCells(CellSource):
    """The cells of a Dataset, which may be lazy. Only a copy of it could repeat their summary."""

    maps: xr.Dataset
    # Whether the counts of animals, if there are any, are taken for strategies.
    has_strategies: bool = True

    @classmethod
    def of(cls, maps: xr.Dataset) -> Self:
        """Return the cells of a Dataset that has one of `NUMBERS`. The first gives the axes."""
        cells = maps[next(name for name in NUMBERS if name in maps)].variable
        within: dict[str, tuple[str, ...]] = dict.fromkeys((*NUMBERS, "regime", "error_bound"), ())
        if "moved" in maps and {"site", "kind"} <= set(maps["moved"].dims):
            within["moved"] = "site", "kind"
        variables: dict[str, xr.Variable] = {}
        for name, inner in within.items():
            if name in maps and set(maps[name].dims) <= {*cells.dims, *inner}:
                variable: Any = maps[name].variable
                variables[name] = variable.set_dims({d: maps.sizes[d] for d in cells.dims + inner})
        used = {dim for variable in variables.values() for dim in variable.dims}
        coords = {dim: maps[dim].variable for dim in used}
        return cls(xr.Dataset(variables, coords, maps.attrs))

    @property
    def _first(self) -> xr.DataArray:
        return self.maps[self.outputs[0]]

    @property
    def axes(self) -> dict[str, Labelled]:
        return {str(dim): self.maps[dim].variable for dim in self._first.dims}

    @property
    def inner_axes(self) -> dict[str, Labelled]:
        return {"site": self.maps["site"].variable} if "moved" in self.maps else {}

    @property
    def variables(self) -> dict[str, Variable]:
        return {str(name): Variable(v.dtype.type, 0, v.attrs) for name, v in self.maps.items()}

    @property
    def attrs(self) -> dict[str, Any]:
        return dict(self.maps.attrs)

    def strategies(self) -> Strategies | None:
        return super().strategies() if self.has_strategies else None

    def piece_shape(self, whole: Collection[str] = ()) -> Shape:
        if self.is_small or not self._first.chunks:
            return super().piece_shape(whole)
        return self._shape_from_chunks(tuple(map(max, self._first.chunks)), whole)

    def compute(self, region: Region) -> Arrays:
        cells = self.maps.isel(dict(zip(self.sizes, region, strict=True)))
        results = {str(name): v.values for name, v in cells.compute(scheduler="sync").items()}
        for name in results.keys() & _WHOLE_NUMBERS if self.strategies() else ():
            _require_whole(name, results[name])
        return results

    def inputs(self) -> dict[str, Any]:
        raise TypeError("a Dataset cannot be recorded in a manifest")

    @classmethod
    def from_inputs(cls, inputs: dict[str, Any]) -> Self:
        raise TypeError("a Dataset cannot be rebuilt from a manifest")


class NoStrategies(InputError):
    """The error for a Dataset whose counts of animals are no strategies, as after averaging."""


def _require_whole(name: str, numbers: Any) -> None:
    """Raise unless a Dataset's variable could have come from `solve`, but for any NaNs."""
    least, most = _WHOLE_NUMBERS[name]
    if numbers.dtype.kind == "f":
        numbers = numbers[~np.isnan(numbers)]
    is_number = numbers.dtype.kind in "iuf"
    is_whole = is_number and (numbers.dtype.kind != "f" or (numbers % 1 == 0).all())
    if not is_whole or numbers.min(initial=0) < least or numbers.max(initial=0) > most:
        allowed = f"whole numbers from {least} to {most:,}"
        message = f"the Dataset's {name} is not as solve gives it; strategies need {allowed}"
        raise NoStrategies(message, key=name, value=numbers, allowed=allowed)


@dataclass(frozen=True)
class StoredCells(CellSource):
    """The cells in a store of a map or of a programme. Pending cells have no plan."""

    # The store's study, under which a summary of the store is recorded.
    solved: SolvedCells
    opened: OpenStore
    stored_attrs: dict[str, Any] = field(repr=False)

    @classmethod
    def of(cls, place: Place, maps: xr.Dataset, run: RunOptions) -> Self:
        """Return the cells of the store at `place`, which `open` gave as `maps`."""
        store = Store.existing(storage_at(place, run.storage_options, run.wait))
        study = as_study(place, run=run)
        options = store.manifest.inputs if has_sites(study) else {}
        samples, seed = options.get("samples", 0), options.get("seed", 0)
        solved = SolvedCells(study, samples, seed, True, store.manifest.fingerprint)
        return cls(solved, OpenStore(store, store.recorded()), dict(maps.attrs))

    @property
    def axes(self) -> dict[str, Labelled]:
        return self.solved.axes

    @property
    def inner_axes(self) -> dict[str, Labelled]:
        return self.solved.inner_axes

    @property
    def variables(self) -> dict[str, Variable]:
        needed = (*NUMBERS, "regime", *(("moved", "error_bound") if self.inner_axes else ()))
        return {n: v for n, v in self.opened.store.contents.variables.items() if n in needed}

    @property
    def attrs(self) -> dict[str, Any]:
        return self.stored_attrs

    def piece_shape(self, whole: Collection[str] = ()) -> Shape:
        """Return a shape that suits the chunks which the study's store has by default."""
        if self.is_small or self.inner_axes:
            return super().piece_shape(whole)
        usual = MapJob(as_study(self.solved.study, {"block_cells": None}))
        return self._shape_from_chunks(Manifest.for_job(usual).blocks.chunk, whole)

    def compute(self, region: Region) -> Arrays:
        return {name: StoredArray(self.opened, name)[region] for name in self.variables}

    def attachments(self) -> dict[str, bytes]:
        return self.solved.attachments()

    def inputs(self) -> dict[str, Any]:
        return self.solved.inputs()

    @classmethod
    def from_inputs(cls, inputs: dict[str, Any]) -> Self:
        raise TypeError("a manifest records a store's cells as those of its study")
