"""What it would be worth to know the parameters before choosing a plan."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from translocator.analysis.decisions import draws as tasks
from translocator.analysis.decisions.draws import Draws
from translocator.execution.executors import Executor
from translocator.execution.progress import Watcher, tracking
from translocator.model.parameters import Floats
from translocator.study.distributions import Distribution

_KNOWN_VALUES = 32
# Differences below this share of the return come from rounding, or from stopping short of a limit.
NOISE = 1e-9


def value_of_information(returns: ArrayLike, perfect: Floats | None = None) -> float:
    """What learning the state adds to the best expected return, for equally likely states.

    `returns` is by plan and state. `perfect` is each state's best, if other plans could reach more.

    >>> value_of_information([[55, 135], [100, 100]])
    17.5
    """
    table = np.asarray(returns, np.float64)
    informed = (table.max(0) if perfect is None else perfect).mean()
    gain = informed - table.mean(1).max()
    return float(gain) if gain > NOISE * informed else 0.0


def values_of_parameters(
    draws: Draws, fallback: Floats, evpi: float, executor: Executor, progress: Watcher
) -> Floats:
    """Each value of a parameter is tried against the same draws of the others, so a parameter
    with no effect comes out at exactly 0."""
    uncertain = draws.study.uncertain
    varied = [name for name, belief in uncertain.items() if belief.low < belief.high]
    worth = dict.fromkeys(uncertain, 0.0)
    if len(varied) == 1 or evpi == 0:
        return np.array(list((worth | dict.fromkeys(varied, evpi)).values()))
    values = {name: _known_values(uncertain[name]) for name in varied}
    light = replace(draws, optimum=None, samples=min(draws.samples, tasks.COMPARED))
    with tracking(progress, "Valuing information", sum(map(len, values.values()))) as advance:
        for name, points in values.items():
            known = [(name, value, fallback) for value in points]
            plans = np.vstack([fallback, *executor.map(tasks.informed_plan, light, known, advance)])
            known = [(name, value, plans) for value in points]
            table = np.column_stack(executor.map(tasks.informed_returns, light, known))
            worth[name] = min(value_of_information(table), evpi)
    return np.array(list(worth.values()))


def _known_values(belief: Distribution) -> list[float]:
    """Equally likely values that stand for a distribution: all of them, if they are few."""
    count = _KNOWN_VALUES
    if belief.kind == "integers" and belief.high - belief.low < 2 * _KNOWN_VALUES:
        count = int(belief.high - belief.low) + 1
    return [float(value) for value in belief.quantile((np.arange(count) + 0.5) / count)]
