"""The plan to choose before the parameters are known, and what knowing them would be worth."""

import json
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from translocator.analysis import futures as tasks
from translocator.analysis.futures import EVALUATIONS_IN_TASK, Futures
from translocator.analysis.plan_search import (
    K1,
    N1,
    X1,
    Best,
    all_plans,
    as_boxes,
    best_plans,
    rounds_at_most,
)
from translocator.analysis.sampling import sample_count, unsolved_report
from translocator.errors import InputError
from translocator.model.parameters import PLAN, Arrays, Floats, read_share
from translocator.model.strategies import strategy_label
from translocator.solver.labels import label_axis
from translocator.sweep.distributions import Distribution
from translocator.sweep.executors import Executor, executor_for
from translocator.sweep.progress import progress_bar
from translocator.sweep.study import Study, as_study, scenario_of
from translocator.version import __version__

CRITERIA = ("expected", "cvar", "minimax_regret")
DEFAULT_SAMPLES = 1 << 12
_FUTURES_IN_BLOCK = 1 << 14
_BEAM = 256
_GUESSES = 32
_KNOWN_VALUES = 32
_REGRET_QUANTILES = np.arange(101) / 100
# Differences below this share of the return come from rounding, or from stopping short of a limit.
_NOISE = 1e-9
_ROUNDING_LOSS = 0.002


def decide(
    study: Study | str | PathLike[str],
    *,
    samples: int = DEFAULT_SAMPLES,
    seed: int = 0,
    tail: float = 0.1,
    client: Any = None,
    workers: int | None = None,
    progress: bool = False,
) -> xr.Dataset:
    """Choose a plan (n, k, x) that is fixed before the uncertain parameters are known.

    Plans are scored by `evaluate` in each sampled future. Regret is the shortfall from the best
    plan for that future.

    Parameters
    ----------
    study
        A `Study` or a study file, with distributions and no axes.
    samples
        How many futures, rounded up to a power of two.
    seed
        The result depends on it, and not on the workers.
    tail
        The share of worst futures whose mean return is the CVaR.
    client, workers, progress
        As in `run`.

    Returns
    -------
    xarray.Dataset
        Along `criterion` ("expected", "cvar", "minimax_regret"): the best plan, a
        `rounded_share` that is safe to write down, the plan's `expected_value`, `cvar`,
        `max_regret` and `regret` by `quantile`, and a `search_gap` that bounds how much better any
        plan could score. Along `strategy`: the `optimal_share` of futures in which each (n, k) is
        best. `evpi` is the expected value of perfect information, and `evppi` that of each
        `parameter`.

    Examples
    --------
    >>> import translocator as tl
    >>> phi = {"distribution": "uniform", "low": 0, "high": 30}
    >>> study = tl.Study(tl.Saturating(0.1, 6, 1), tl.Saturating(0.1, 1.5, 3), phi=phi, mu=5)
    >>> plan = tl.decide(study, samples=256).sel(criterion="expected")
    >>> int(plan.n_males), int(plan.n_females), round(float(plan.evpi), 1)
    (3, 2, 1.3)
    """
    study = as_study(study)
    _check_decidable(study)
    count = sample_count(samples, seed, 2, 1 << 20)
    futures = Futures(study, count, int(seed), read_share("tail", tail))
    executor = executor_for(client, workers)
    executor.check_workers()
    optima = _solve(futures, executor, progress)
    futures = replace(futures, optimum=optima["value"])
    best = _search(futures, optima, executor, progress)
    returns = futures.returns(best.plans)
    evpi = value_of_information(returns, perfect=optima["value"])
    evppi = _values_of_parameters(futures, best.plans[:1], evpi, executor, progress)
    result = _plans(futures, best, optima["value"]).merge(_strategies(optima))
    result["evpi"] = ((), evpi, {"long_name": "expected value of perfect information"})
    result["evppi"] = ("parameter", evppi, {"long_name": "expected value of knowing one parameter"})
    result.coords["parameter"] = label_axis("parameter", study.uncertain, "uncertain parameter")
    about = {"study": json.dumps(study.to_dict()), "translocator_version": __version__}
    return result.assign_attrs(samples=count, seed=int(seed), tail=futures.tail, **about)


def value_of_information(returns: ArrayLike, perfect: Floats | None = None) -> float:
    """What learning the state adds to the best expected return, for equally likely states.

    `returns` is by plan and state. `perfect` is each state's best, if other plans could reach more.

    >>> value_of_information([[55, 135], [100, 100]])
    17.5
    """
    table = np.asarray(returns, np.float64)
    informed = (table.max(0) if perfect is None else perfect).mean()
    gain = informed - table.mean(1).max()
    return float(gain) if gain > _NOISE * informed else 0.0


def _check_decidable(study: Study) -> None:
    if swept := [name for name, size in study.sizes.items() if size > 1]:
        raise InputError(
            f"{', '.join(swept)} is an axis, and a decision is for one situation; "
            "give it one value (--set) or a distribution"
        )
    if scenario_of(study).split != "equal":
        raise InputError("split = 'any' is not allowed here; a plan (n, k, x) splits equally")


def _solve(futures: Futures, executor: Executor, progress: bool) -> Arrays:
    size = min(futures.samples, _FUTURES_IN_BLOCK)
    parts = [slice(start, start + size) for start in range(0, futures.samples, size)]
    with progress_bar("Solving futures", len(parts), 0, progress) as advance:
        blocks = executor.map(tasks.solve_futures, futures, parts, advance)
    optima = {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}
    if report := unsolved_report(futures.study, futures.scenario(), optima):
        raise InputError(report)
    return optima


def _search(futures: Futures, optima: Arrays, executor: Executor, progress: bool) -> Best:
    def score(boxes: Floats) -> Floats:
        size = max(EVALUATIONS_IN_TASK // futures.samples, 1)
        parts = [boxes[start : start + size] for start in range(0, len(boxes), size)]
        return np.vstack([np.empty((0, 3)), *executor.map(tasks.criteria, futures, parts)])

    domain = all_plans(futures.scenario())
    if len(domain):
        plans = as_boxes(
            *(optima[name][:_GUESSES] for name in ("n_males", "n_females", "male_share"))
        )
        guesses = np.clip(plans, np.repeat(domain[0, ::2], 2), np.repeat(domain[0, 1::2], 2))
        rounds = rounds_at_most(domain)
        with progress_bar("Comparing plans", rounds, 0, progress, "rounds") as advance:
            best = best_plans(score, domain, guesses, _BEAM, lambda: advance(1))
            advance(rounds)
        if np.isfinite(best.scores).all():
            return best
    raise InputError(
        "no one plan meets min_males, min_females, max_males and max_females in every sample; "
        f"loosen them, or narrow {', '.join(futures.study.uncertain)}"
    )


def _values_of_parameters(
    futures: Futures, fallback: Floats, evpi: float, executor: Executor, progress: bool
) -> Floats:
    """Each value of a parameter is tried against the same futures of the others, so a parameter
    with no effect comes out at exactly 0."""
    uncertain = futures.study.uncertain
    varied = [name for name, belief in uncertain.items() if belief.low < belief.high]
    worth = dict.fromkeys(uncertain, 0.0)
    if len(varied) == 1 or evpi == 0:
        return np.array(list((worth | dict.fromkeys(varied, evpi)).values()))
    values = {name: _known_values(uncertain[name]) for name in varied}
    light = replace(futures, optimum=None, samples=min(futures.samples, tasks.COMPARED))
    with progress_bar(
        "Valuing information", sum(map(len, values.values())), 0, progress
    ) as advance:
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


def _plans(futures: Futures, best: Best, optimum: Floats) -> xr.Dataset:
    expected, cvar, _ = tasks.criteria(futures, best.plans).T
    shortfall = optimum - futures.returns(best.plans)
    regret = np.where(shortfall > _NOISE * optimum, shortfall, 0.0)
    columns = {
        "n_males": (best.plans[:, N1].astype(np.int32), PLAN["n_males"].long_name),
        "n_females": (best.plans[:, K1].astype(np.int32), PLAN["n_females"].long_name),
        "male_share": (best.plans[:, X1], PLAN["male_share"].long_name),
        "rounded_share": (_rounded_shares(futures, best, optimum), "x, rounded with little loss"),
        "expected_value": (expected, "mean return"),
        "cvar": (cvar, "mean return in the worst futures"),
        "max_regret": (regret.max(1), "greatest regret"),
        "search_gap": (best.ceilings - best.scores, "most by which any plan could score better"),
    }
    data: dict[str, Any] = {k: ("criterion", v, {"long_name": n}) for k, (v, n) in columns.items()}
    spread = np.quantile(regret, _REGRET_QUANTILES, axis=1).T
    data["regret"] = (("criterion", "quantile"), spread, {"long_name": "regret"})
    data["expected_optimum"] = ((), optimum.mean(), {"long_name": "mean return, knowing all"})
    coords = {
        "criterion": label_axis("criterion", CRITERIA, "what the plan is best at"),
        "quantile": xr.Variable("quantile", _REGRET_QUANTILES, {"long_name": "share of futures"}),
    }
    return xr.Dataset(data, coords)


def _rounded_shares(futures: Futures, best: Best, optimum: Floats) -> Floats:
    """The shortest decimals that score nearly as well. A best x often lies on a brink, where
    rounding it the wrong way leaves a sex below its entry cost."""
    shares = best.plans[:, X1].copy()
    for criterion, (n, _, k, _, x, _) in enumerate(best.plans):
        enough = best.scores[criterion] - _ROUNDING_LOSS * optimum.mean()
        for unit in 10.0 ** np.arange(3, 12):
            sides = np.array([np.floor(x * unit), np.ceil(x * unit)]) / unit
            scores = tasks.criteria(futures, as_boxes([n, n], [k, k], sides))[:, criterion]
            if scores.max() >= enough:
                shares[criterion] = sides[scores.argmax()]
                break
    return shares


def _strategies(optima: Arrays) -> xr.Dataset:
    counts = np.column_stack([optima["n_males"], optima["n_females"]])
    pairs, times = np.unique(counts, axis=0, return_counts=True)
    order = np.argsort(-times, kind="stable")
    pairs, share = pairs[order], times[order] / len(counts)
    names = (strategy_label(n, k) for n, k in pairs)
    coords = {
        "strategy": label_axis("strategy", names, "males and females moved"),
        "strategy_males": xr.Variable("strategy", pairs[:, 0], PLAN["n_males"].attrs),
        "strategy_females": xr.Variable("strategy", pairs[:, 1], PLAN["n_females"].attrs),
    }
    label = {"long_name": "share of futures in which the strategy is best"}
    return xr.Dataset({"optimal_share": ("strategy", share, label)}, coords)
