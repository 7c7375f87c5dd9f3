"""Choosing the draws of a study's uncertain inputs, in the same way for every analysis.

A *draw*, or sample, is one value of every uncertain input. It is made from a point of the unit
cube, which has a dimension for each input with a distribution. If the study has a table of draws,
such as a posterior sample, one more dimension, ROW, picks a row of that table. The points come from
a scrambled Sobol sequence, which is *balanced* (evenly spread) in runs of a power of two.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from translocator.arguments.defaults import DefaultInt, is_default
from translocator.errors import InputError
from translocator.model.parameters import Arrays, Floats, Numeric, read_whole
from translocator.model.result_variables import Regime
from translocator.study.inputs.unit_cube import ROW, dimensions, drawn
from translocator.study.inputs.varied_inputs import Inputs
from translocator.study.study import Study, problem_of

# The second default is for slow problems, such as programmes. If a table of draws is the only
# uncertainty, either default stands for all of its rows.
DEFAULT_SAMPLES, DEFAULT_SLOW_SAMPLES = DefaultInt(1 << 12), DefaultInt(256)
MOST_SAMPLES = 1 << 24
# Any multiple of this many Sobol points is balanced well enough for a mean.
_BALANCED_RUN = 1024


@dataclass(frozen=True)
class Sample:
    """A number of draws and their seed, from which each worker can make the same draws itself."""

    count: int
    seed: int

    @classmethod
    def of(cls, inputs: Inputs, samples: object, seed: object, most: int = MOST_SAMPLES) -> Self:
        """Check the user's `samples` and `seed`, and settle the number of draws, up to `most`.

        The number is rounded up to a power of two, unless it is a multiple of _BALANCED_RUN. If a
        table of draws is the only uncertainty, the number is not rounded, but is at most the
        table's number of rows, which is also its default.
        """
        if dimensions(inputs) != [ROW] or inputs.draws is None:
            count = sample_count(samples, seed, 2, most)
            requested = read_whole("samples", samples, 2)
            return cls(
                count if requested % _BALANCED_RUN else requested, read_whole("seed", seed, 0)
            )
        rows = inputs.draws.rows
        count = rows if is_default(samples) else min(read_whole("samples", samples, 1), rows)
        return cls(read_whole("samples", count, 1, most), read_whole("seed", seed, 0))

    def points(self, inputs: Inputs) -> Floats:
        """Return a point of the unit cube for each draw, as an array by draw and dimension.

        The dimensions are independent: any correlation is applied later. If a table of draws is the
        only uncertainty, the points pick distinct rows at random, in the table's order.
        """
        names = dimensions(inputs)
        if names != [ROW] or inputs.draws is None:
            power_of_two = 1 << (self.count - 1).bit_length()
            return sobol_points(max(len(names), 1), 0, power_of_two, self.seed)[
                : self.count, : len(names)
            ]
        rows = inputs.draws.rows
        chosen_rows = np.sort(np.random.default_rng(self.seed).permutation(rows)[: self.count])
        return (chosen_rows[:, None] + 0.5) / rows

    def values(self, inputs: Inputs) -> dict[str, Floats]:
        """Return the values of each uncertain input, by draw."""
        return drawn(inputs, self.points(inputs))


def require_uncertainty(study: Study) -> None:
    """Raise an `InputError` if the study has no uncertain input."""
    if not study.uncertain:
        raise InputError(
            "the study has no uncertain parameter; give one a distribution, "
            'as in phi = { distribution = "uniform", low = 4, high = 8 }',
            key="study",
            value=study,
            allowed="a study with a distribution",
        )


def sample_count(samples: object, seed: object, fewest: int, most: int) -> int:
    """Return `samples` rounded up to a power of two, and to at least `fewest`.

    Raises an `InputError` unless `samples` is a whole number from 2 to `most`. The `seed` is only
    checked.
    """
    read_whole("seed", seed, 0)
    return max(1 << (read_whole("samples", samples, 2, most) - 1).bit_length(), fewest)


def sobol_points(dimensions: int, start: int, count: int, *seed: int) -> Floats:
    """Return `count` points, from `start` on, of the scrambled sequence that the seeds select."""
    from scipy.stats import qmc  # It is slow to load, and a study with no draws does without it.

    engine = qmc.Sobol(dimensions, rng=np.random.default_rng(list(seed)))
    if start:
        engine.fast_forward(start)
    # The coordinates are multiples of 2**-30. Adding half a step keeps every quantile above 0.
    return engine.random(count) + 2.0**-31


def unsolved_error(
    study: Study, values: Mapping[str, Numeric], optima: Arrays
) -> InputError | None:
    """Return an error that says how many samples have no plan and why, or None if all have one.

    `values` holds the inputs that were solved, and `optima` their results. The error gives one
    sample as an example, an invalid one if there is any.
    """
    regime, problem = optima["regime"], problem_of(study)
    invalid, infeasible = regime == Regime.invalid, regime == Regime.infeasible
    if not invalid.any() and not infeasible.any():
        return None
    first = np.unravel_index((invalid if invalid.any() else infeasible).argmax(), regime.shape)
    example = {
        name: float(np.broadcast_to(value, regime.shape)[first]) for name, value in values.items()
    }
    reasons, example_in_words = [], f"at {problem.cell_in_words(example)}"
    if invalid.any():
        # Checking the example raises an error that names the cause. If it passes, the cause is the
        # one that only the solver sees.
        cause = "mu or sex_ratio is 0, which leaves the population undefined"
        try:
            problem.check_cell(example)
        except InputError as error:
            is_rule = str(error.key) in str(error.allowed)
            cause = str(error.allowed) if is_rule else f"{error.key} must be {error.allowed}"
            example_in_words = error.cause.removesuffix(f"; {error.allowed}").partition("; use")[0]
        reasons.append(f"{invalid.sum():,} of {regime.size:,} samples are invalid ({cause})")
    if infeasible.any():
        cause = problem.why_infeasible(values)
        reasons.append(f"{infeasible.sum():,} of {regime.size:,} samples are infeasible ({cause})")
    return InputError(
        f"{' and '.join(reasons)}, for example {example_in_words}. Narrow those distributions",
        key="study",
        value=example,
        allowed="distributions under which every sample has a plan",
    )
