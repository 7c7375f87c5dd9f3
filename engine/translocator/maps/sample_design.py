"""The draws of a study's uncertain inputs that analyses share."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.stats import qmc

from translocator.arguments.defaults import DefaultInt, is_default
from translocator.errors import InputError
from translocator.model.parameters import Arrays, Floats, Numeric, read_whole
from translocator.model.result_variables import Regime
from translocator.study.inputs.unit_cube import ROW, dimensions, drawn
from translocator.study.inputs.varied_inputs import Inputs
from translocator.study.study import Study, problem_of

# If the draws of a file are the only uncertainty, either default gives way to their number.
DEFAULT_SAMPLES, DEFAULT_SLOW_SAMPLES = DefaultInt(1 << 12), DefaultInt(256)
MOST_SAMPLES = 1 << 24
# Any whole number of such runs of Sobol points is balanced well enough for a mean.
_BALANCED_RUN = 1024


@dataclass(frozen=True)
class Sample:
    """Which draws are made. They follow from this alone, so each worker makes them for itself."""

    count: int
    seed: int

    @classmethod
    def of(cls, inputs: Inputs, samples: object, seed: object, most: int = MOST_SAMPLES) -> Self:
        if dimensions(inputs) != [ROW] or inputs.draws is None:
            count = sample_count(samples, seed, 2, most)
            given = read_whole("samples", samples, 2)
            return cls(count if given % _BALANCED_RUN else given, read_whole("seed", seed, 0))
        rows = inputs.draws.rows
        count = rows if is_default(samples) else min(read_whole("samples", samples, 1), rows)
        return cls(read_whole("samples", count, 1, most), read_whole("seed", seed, 0))

    def points(self, inputs: Inputs) -> Floats:
        """By draw, independent uniform numbers for the `dimensions` of the inputs."""
        names = dimensions(inputs)
        if names != [ROW] or inputs.draws is None:
            whole = 1 << (self.count - 1).bit_length()
            return sobol_points(max(len(names), 1), 0, whole, self.seed)[: self.count, : len(names)]
        rows = inputs.draws.rows
        chosen = np.sort(np.random.default_rng(self.seed).permutation(rows)[: self.count])
        return (chosen[:, None] + 0.5) / rows

    def values(self, inputs: Inputs) -> dict[str, Floats]:
        return drawn(inputs, self.points(inputs))


def require_uncertainty(study: Study) -> None:
    if not study.uncertain:
        raise InputError(
            "the study has no uncertain parameter; give one a distribution, "
            'as in phi = { distribution = "uniform", low = 4, high = 8 }',
            key="study",
            value=study,
            allowed="a study with a distribution",
        )


def sample_count(samples: object, seed: object, fewest: int, most: int) -> int:
    """The number of samples to draw: a power of two, in which Sobol points are balanced."""
    read_whole("seed", seed, 0)
    return max(1 << (read_whole("samples", samples, 2, most) - 1).bit_length(), fewest)


def sobol_points(dimensions: int, start: int, count: int, *seed: int) -> Floats:
    """Points `start` to `start + count` of the scrambled sequence that the seeds select."""
    engine = qmc.Sobol(dimensions, rng=np.random.default_rng(list(seed)))
    if start:
        engine.fast_forward(start)
    # The middle of each point's cell, so that no quantile is exactly 0.
    return engine.random(count) + 2.0**-31


def unsolved_error(study: Study, values: Mapping[str, Numeric], found: Arrays) -> InputError | None:
    """How many samples have no plan, why, and one example. `values` are the inputs solved."""
    regime, structure = found["regime"], problem_of(study)
    invalid, infeasible = regime == Regime.invalid, regime == Regime.infeasible
    if not invalid.any() and not infeasible.any():
        return None
    first = np.unravel_index((invalid if invalid.any() else infeasible).argmax(), regime.shape)
    example = {name: float(np.broadcast_to(v, regime.shape)[first]) for name, v in values.items()}
    reasons, instance = [], f"at {structure.cell_in_words(example)}"
    if invalid.any():
        cause = "mu or sex_ratio is 0, which leaves the population undefined"
        try:
            structure.check_cell(example)
        except InputError as error:
            is_rule = str(error.key) in str(error.allowed)
            cause = str(error.allowed) if is_rule else f"{error.key} must be {error.allowed}"
            instance = error.cause.removesuffix(f"; {error.allowed}").partition("; use")[0]
        reasons.append(f"{invalid.sum():,} of {regime.size:,} samples are invalid ({cause})")
    if infeasible.any():
        cause = structure.why_infeasible(values)
        reasons.append(f"{infeasible.sum():,} of {regime.size:,} samples are infeasible ({cause})")
    return InputError(
        f"{' and '.join(reasons)}, for example {instance}. Narrow those distributions",
        key="study",
        value=example,
        allowed="distributions under which every sample has a plan",
    )
