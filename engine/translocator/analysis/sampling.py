"""Drawing a study's uncertain parameters."""

import numpy as np
from scipy.stats import qmc

from translocator.errors import InputError
from translocator.model.parameters import Arrays, Floats, read_whole
from translocator.model.scenario import Scenario
from translocator.model.variables import Regime
from translocator.study.study import Study


def check_sampling(study: Study, samples: object, seed: object, fewest: int, most: int) -> int:
    """The number of samples to draw: a power of two, in which Sobol points are balanced."""
    if not study.uncertain:
        raise InputError(
            "the study has no uncertain parameter; give one a distribution, "
            'as in phi = { distribution = "uniform", low = 4, high = 8 }',
            key="study",
            value=study,
            allowed="a study with a distribution",
        )
    return sample_count(samples, seed, fewest, most)


def sample_count(samples: object, seed: object, fewest: int, most: int) -> int:
    read_whole("seed", seed, 0)
    return max(1 << (read_whole("samples", samples, 2, most) - 1).bit_length(), fewest)


def sobol_points(dimensions: int, start: int, count: int, *seed: int) -> Floats:
    """Points `start` to `start + count` of the scrambled sequence that the seeds select."""
    engine = qmc.Sobol(dimensions, rng=np.random.default_rng(list(seed)))
    if start:
        engine.fast_forward(start)
    # The middle of each point's cell, so that no quantile is exactly 0.
    return engine.random(count) + 2.0**-31


def quantiles(study: Study, points: Floats) -> Floats:
    """From the unit cube, along the last axis, to the study's uncertain parameters."""
    columns = [belief.quantile(points[..., i]) for i, belief in enumerate(study.uncertain.values())]
    return np.stack(columns, axis=-1)


def unsolved_error(study: Study, scenario: Scenario, found: Arrays) -> InputError | None:
    """How many samples have no plan, which parameters are to blame, and one example."""
    regime = found["regime"]
    invalid, infeasible = regime == Regime.invalid, regime == Regime.infeasible
    if not invalid.any() and not infeasible.any():
        return None
    values, reasons = scenario.values, []
    if invalid.any():
        broken = [str(rule) for rule in scenario.rules if not rule.mask(values).all()]
        cause = "; ".join(broken) or "mu or sex_ratio is 0, which leaves the population undefined"
        reasons.append(f"{invalid.sum():,} of {regime.size:,} samples are invalid ({cause})")
    if infeasible.any():
        needs = [name for name in ("min_males", "min_females") if np.any(values[name])]
        costs = [name for name in (*study.uncertain, *study.axes) if scenario.parameters[name].cost]
        reasons.append(
            f"{infeasible.sum():,} of {regime.size:,} samples are infeasible "
            f"({' and '.join(needs)} cannot be met with their {', '.join(costs) or 'budget'})"
        )
    first = np.unravel_index((invalid | infeasible).argmax(), regime.shape)
    example = {
        name: float(np.broadcast_to(values[name], regime.shape)[first])
        for name in (*study.uncertain, *study.axes)
    }
    shown = ", ".join(f"{name} = {value:.6g}" for name, value in example.items())
    return InputError(
        f"{' and '.join(reasons)}, for example {shown}. Narrow those distributions",
        key="study",
        value=example,
        allowed="distributions under which every sample has a plan",
    )
