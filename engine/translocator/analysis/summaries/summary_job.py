"""The job of a summary: adding up a source's cells, and turning the sums into a result."""

import json
import math
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, Self

import numpy as np
import xarray as xr

from translocator.analysis.summaries.cell_sources import CellSource, SolvedCells, StoredCells
from translocator.analysis.summaries.pair_results import pair_variables
from translocator.analysis.summaries.piece_tally import PieceTally
from translocator.analysis.summaries.solved_piece import Piece, strategy_arrays
from translocator.analysis.summaries.summary_results import (
    cell_counts,
    ranked_strategies,
    return_variables,
)
from translocator.analysis.summaries.table_plan import TablePlan
from translocator.analysis.summaries.tallies import Tally
from translocator.analysis.summaries.variance_results import variance_variables
from translocator.model.parameters import Arrays
from translocator.model.result_kinds import ResultKind
from translocator.model.strategies import Codes
from translocator.solver.labelled_arrays import Labelled
from translocator.solver.programmes.programme_search import is_short_of_gap
from translocator.store.format.blocks import Region, Shape
from translocator.store.job import Reduction

# The sums of a whole sweep are taken to be at most this many times those of one piece.
_MOST_GROWTH = 16


@dataclass(frozen=True)
class SummaryJob(Reduction):
    """The job of summarising some cells. Its options are named as the arguments of `summarise`."""

    name = ResultKind.summary.value
    stage = "Summarising"

    cells: CellSource
    by: tuple[str, ...] = ()
    top: int = 1
    variance_shares: bool = False
    pairs: bool = False
    # The axes that no piece may cut, so that their total shares of the variance are exact.
    whole: tuple[str, ...] = ()
    # In a job that was rebuilt from a store, the layout that the store's sums have.
    stored_layout: dict[str, Any] | None = None

    def __getstate__(self) -> dict[str, Any]:
        """Pickle only the fields, since each worker can work out the rest."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @property
    def axes(self) -> dict[str, Labelled]:
        return self.cells.axes

    @property
    def attrs(self) -> dict[str, Any]:
        attrs = {key: value for key, value in self.cells.attrs.items() if key != "format_version"}
        return attrs | {"kind": self.name}

    @cached_property
    def plan(self) -> TablePlan:
        """The tables to keep. A sweep with no axes is taken to have one, of one point."""
        sizes, names = self.cells.sizes, list(self.cells.sizes)
        paired = [i for i, name in enumerate(names) if sizes[name] > 1 and name != "draw"]
        return TablePlan(
            shape=tuple(sizes.values()) or (1,),
            piece=self.piece_shape() or (1,),
            by=tuple(map(names.index, self.by)),
            variance=self.variance_shares,
            paired=tuple(paired) if self.pairs else (),
        )

    @cached_property
    def bins(self) -> dict[int, Codes]:
        """The bin of each point of each paired axis. Numbers are binned in rising order."""
        axes, bins = list(self.axes.values()), {}
        for axis in self.plan.paired:
            points = axes[axis].values
            rank = np.arange(len(points))
            if points.dtype.kind in "iuf":
                rank = points.argsort(kind="stable").argsort()
            bins[axis] = rank // self.plan.bin_width(axis)
        return bins

    @cached_property
    def _gap(self) -> float | None:
        """The gap within which a programme's searches were to end."""
        return self.cells.attrs.get("gap") if "error_bound" in self.cells.variables else None

    def piece_shape(self) -> Shape:
        return self.cells.piece_shape(self.whole)

    def compute(self, region: Region) -> Arrays:
        """Return the sums of the cells in a region, as the fields of a `Tally`."""
        cells, results = self.cells, self.cells.compute(region)
        if not region:
            results, region = {name: a[None] for name, a in results.items()}, (slice(0, 1),)
        outputs, has_strategies = cells.outputs, cells.strategies() is not None
        strategy, sets = strategy_arrays(results) if has_strategies else ([], None)
        # A large piece is added up in the order in which it lies in memory, which saves copying it.
        strides = results[outputs[0]].strides
        order = sorted(range(len(region)), key=lambda a: a if cells.is_small else -strides[a])
        numbers = {
            name: results[name] for name in outputs if self.variance_shares or name == "value"
        }
        unproven = 0
        if self._gap is not None:
            unproven = is_short_of_gap(results["value"], results["error_bound"], self._gap).sum()
        sums = PieceTally(
            self.plan, Piece(numbers, strategy, order), region, outputs, has_strategies
        )
        return sums.tally(self.bins, sets, int(unproven))._asdict()

    def merged(self, first: Arrays, second: Arrays) -> Arrays:
        # Arrays that came from a cluster may be read-only, for which kernels would compile anew.
        ours, theirs = (
            Tally(**{name: np.require(array, None, ["C", "W"]) for name, array in sums.items()})
            for sums in (first, second)
        )
        return ours.merged(theirs)._asdict()

    def growth_of_sums(self) -> float:
        """Return a rough factor: each table grows with the share of it that a piece touches."""
        plan = self.plan
        pieces = [-(-size // length) for size, length in zip(plan.shape, plan.piece, strict=True)]
        return math.prod(pieces[axis] for axis in plan.by) * min(math.prod(pieces), _MOST_GROWTH)

    def result(self, sums: Arrays) -> xr.Dataset:
        """Return the summary. Cells that hold no strategies give only shares of the variance."""
        tally, cells, plan, axes = Tally(**sums), self.cells, self.plan, self.axes
        variables: dict[str, Any] = {name: axes[name] for name in self.by}
        attrs = self.attrs | {"axes": json.dumps(cells.sizes), "cells": math.prod(plan.shape)}
        if (strategies := cells.strategies()) is not None:
            variables |= ranked_strategies(tally, plan, strategies, self.by, self.top)
            attrs |= cell_counts(tally)
        if "value" in cells.outputs:
            variables |= return_variables(tally, plan, self.by, cells.outputs.index("value"))
        if self.variance_shares:
            outputs = [*cells.outputs, *["strategy"] * (strategies is not None)]
            variables |= variance_variables(tally, plan, outputs, list(axes))
        if self.pairs and strategies is not None and plan.paired:
            variables |= pair_variables(tally, plan, strategies, axes, self.bins, attrs)
        if cells.sites is not None:
            attrs |= {"site_names": json.dumps(cells.sites), "unproven_cells": int(tally.flaws[-1])}
        return xr.Dataset(variables, attrs=attrs)

    def attachments(self) -> dict[str, bytes]:
        return self.cells.attachments()

    def _options(self) -> dict[str, Any]:
        """Return the user's options as JSON data."""
        flags = {"variance_shares": self.variance_shares, "pairs": self.pairs}
        return {"by": list(self.by), "top": self.top} | flags

    @property
    def _layout(self) -> dict[str, Any]:
        """The pieces and the tables, as JSON data. Sums fit only those that they were made for."""
        return self.stored_layout or self.plan.layout()

    def inputs(self) -> dict[str, Any]:
        return self.cells.inputs() | self._options() | {"layout": self._layout}

    @classmethod
    def from_inputs(cls, inputs: dict[str, Any]) -> Self:
        recorded = {field.name: inputs[field.name] for field in fields(SolvedCells)}
        options = inputs["top"], inputs["variance_shares"], inputs["pairs"]
        cells = SolvedCells.from_inputs(recorded)
        return cls(cells, tuple(inputs["by"]), *options, stored_layout=inputs["layout"])

    def differences(self, other: Self) -> dict[str, tuple[Any, Any]]:
        """Return the options that differ, or else what differs between the cells or the layouts."""
        ours, theirs = self._options(), other._options()
        in_options = {key: (ours[key], theirs[key]) for key in ours if ours[key] != theirs[key]}
        cells = [c.solved if isinstance(c, StoredCells) else c for c in (self.cells, other.cells)]
        layouts = self._layout, other._layout
        in_layout = {} if layouts[0] == layouts[1] else {"the layout of the sums": layouts}
        return in_options or cells[0].differences(cells[1]) or in_layout
