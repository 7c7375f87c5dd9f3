"""Spreading points over a whole study, and working out what a rule may say about each.

A *point* has one value for every axis and every uncertain input. Each value on an axis weighs the
same. Rules and boxes are *fitted* to one set of points, and their figures are measured on a second,
*held-out* set. A study with few enough points has all of them in both, so its figures are exact.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from translocator.arguments.defaults import is_default
from translocator.errors import InputError
from translocator.maps.sample_design import sample_count, sobol_points
from translocator.model.parameters import Arrays, Floats
from translocator.objective.plan_losses import GivenPlan
from translocator.solver.machine import require_memory
from translocator.study.inputs.unit_cube import ROW, dimensions, drawn
from translocator.study.problem import TranslocationProblem
from translocator.study.record_warnings import warn_if_optima_outrun_records
from translocator.study.recording import study_attrs
from translocator.study.study import Study, problem_of
from translocator.study.variant_groups import Values

_SLOW_SAMPLES, _FEWEST_SAMPLES, _MOST_SAMPLES = 512, 16, 1 << 20
# A table of draws with this many rows is split in two, so that no held-out point shares a row with
# a fitted one. A shorter table is taken to list every possibility.
_ROWS_TO_SPLIT = 200


def worked_out(problem: TranslocationProblem, cells: Values) -> Arrays:
    """Return the quantities that follow from the inputs of some cells, by name.

    They are the expressions, the columns of the scenarios and, if the study gives φ and μ, the sex
    ratio S. An expression that only another curve has is NaN. With no females S is 0, even with no
    males, so that a threshold on S puts every cell on one side or the other.
    """
    names = [*problem.derived, *problem.inputs.by_row]

    def of_variant(values: Values) -> Arrays:
        known = {**values, **problem.quantities(values)}
        numbers = {name: np.asarray(known.get(name, np.nan), np.float64) for name in names}
        if "sex_ratio" not in problem.inputs.parameters and {"phi", "mu"} <= known.keys():
            with np.errstate(divide="ignore", invalid="ignore"):
                ratio = np.divide(known["phi"], known["mu"])
            numbers["sex_ratio"] = np.where(known["phi"] == 0, 0.0, ratio)
        return numbers

    return problem.by_variant(cells, of_variant)


def spread_cells(
    problem: TranslocationProblem, count: int, *seed: int, rows: NDArray[Any] | None = None
) -> tuple[dict[str, Floats], bool]:
    """Return the inputs of `count` evenly spread points, and whether those are all that there are.

    A study with no more points than that gives each of them once. `rows` are the rows of its draws
    that may be used, if it has draws.
    """
    inputs = problem.inputs
    names = dimensions(inputs)
    options = dict(inputs.axes)
    if inputs.draws is not None and rows is not None:
        options[ROW] = (rows + 0.5) / inputs.draws.rows
    sizes = [len(points) for points in options.values()]
    if is_whole := set(names) <= {ROW} and math.prod(sizes) <= count:
        count = math.prod(sizes)
        unit, positions = np.empty((count, len(names))), np.indices(sizes).reshape(-1, count)
    else:
        cube = sobol_points(len(inputs.axes) + len(names), 0, 1 << (count - 1).bit_length(), *seed)
        unit = cube[:count, len(inputs.axes) :]
        # The draws' row is the last of the cube's dimensions, and the last of the options.
        columns = [*range(len(inputs.axes)), *[-1] * (ROW in options)]
        positions = (cube[:count, columns] * sizes).astype(np.intp).T
    cells = {
        name: points[at] for (name, points), at in zip(options.items(), positions, strict=True)
    }
    if ROW in cells:
        unit[:, -1] = cells.pop(ROW)
    return cells | drawn(inputs, unit), is_whole


@dataclass(frozen=True, eq=False)
class Points:
    """Some points of a problem, which are solved when their optima are first needed."""

    problem: TranslocationProblem
    # Each input's value at each point.
    cells: dict[str, Floats]

    def __len__(self) -> int:
        return len(next(iter(self.cells.values())))

    @cached_property
    def optima(self) -> Arrays:
        return self.problem.solve(self.cells, threaded=True, extras=False)

    @cached_property
    def quantities(self) -> Arrays:
        """The inputs and then all that follows from them, each with a number for each point."""
        return self.cells | worked_out(self.problem, self.cells)

    def losses(self, plan: GivenPlan, chosen: Any = slice(None)) -> Floats:
        """Return the plan's loss at the `chosen` points, with NaN for a point that has no plan."""
        cells = {name: values[chosen] for name, values in self.cells.items()}
        best = self.optima["value"][chosen]
        return plan.outcome(cells, best)[1] if best.size else best


@dataclass(frozen=True)
class Design:
    """The points to which rules or boxes are fitted, and those on which they are measured."""

    fitted: Points
    held_out: Points
    # What a result records of the study and of these points.
    attrs: dict[str, Any]

    @classmethod
    def of(cls, study: Study, samples: int, seed: int) -> Self:
        """Choose up to `samples` points for each set. Raise an `InputError` if nothing varies."""
        problem = problem_of(study)
        if study.cells == 1 and not study.uncertain:
            allowed = "a study with an axis or a distribution"
            message = f"nothing varies in the study; give {allowed}, or use solve"
            raise InputError(message, key="study", value=study, allowed=allowed)
        if is_default(samples) and problem.is_slow:
            samples = _SLOW_SAMPLES
        count = sample_count(samples, seed, _FEWEST_SAMPLES, _MOST_SAMPLES)
        require_memory(count, 64 * (len(problem.inputs.parameters) + 32))
        halves: list[Any] = [None, None]
        is_split = False
        if (draws := problem.inputs.draws) is not None:
            rows = np.random.default_rng(seed).permutation(draws.rows)
            is_split = draws.rows >= _ROWS_TO_SPLIT
            halves = [rows[::2], rows[1::2]] if is_split else [rows, rows]
        # The second part of the seed keeps both sets apart from the draws of `sample`.
        cells, is_whole = spread_cells(problem, count, seed, 1, rows=halves[0])
        fitted = held_out = Points(problem, cells)
        if not (is_exact := is_whole and not is_split):
            held_out = Points(problem, spread_cells(problem, count, seed, 2, rows=halves[1])[0])
        warn_if_optima_outrun_records(problem)
        attrs = {"samples": len(held_out), "seed": int(seed), "exact": is_exact}
        return cls(fitted, held_out, attrs | study_attrs(study))

    @property
    def is_exact(self) -> bool:
        """Whether both sets hold every point of the study."""
        return self.fitted is self.held_out

    def share_without_a_plan(self) -> float:
        """Return the share of held-out points with no plan. Raise if a set has nothing else."""
        for points in (self.fitted, self.held_out):
            if (has_no_plan := np.isnan(points.optima["value"])).all():
                allowed = "a study in which some points have a plan"
                message = (
                    f"all {len(points):,} points tried are infeasible or invalid; give {allowed}"
                )
                raise InputError(message, key="study", allowed=allowed)
        return float(has_no_plan.mean())
