"""The plan to choose before the parameters are known, and what knowing them would be worth."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from translocator.analysis.decisions import draws as tasks
from translocator.analysis.decisions.draws import EVALUATIONS_IN_TASK, Draws
from translocator.analysis.decisions.information import (
    NOISE,
    value_of_information,
    values_of_parameters,
)
from translocator.analysis.decisions.plan_search import (
    K1,
    N1,
    X1,
    Best,
    all_plans,
    as_boxes,
    best_plans,
    rounds_at_most,
)
from translocator.analysis.sampling import sample_count, unsolved_error
from translocator.errors import InputError, Remedy
from translocator.execution.choosing import executor_for
from translocator.execution.cluster import DEFAULT_WAIT
from translocator.execution.executors import Cancel, Executor
from translocator.execution.progress import Watcher, tracking
from translocator.model.parameters import PLAN, Arrays, Floats, read_share
from translocator.model.strategies import strategy_label
from translocator.solver.labels import label_axis
from translocator.study.arguments import StudyLike, as_study
from translocator.study.describing import study_attrs
from translocator.study.study import Study

CRITERIA = ("expected", "cvar", "minimax_regret")
DEFAULT_SAMPLES = 1 << 12
_DRAWS_IN_BLOCK = 1 << 14
_BEAM = 256
_GUESSES = 32
_REGRET_QUANTILES = np.arange(101) / 100
_ROUNDING_LOSS = 0.002


def decide(
    study: StudyLike,
    *,
    samples: int = DEFAULT_SAMPLES,
    seed: int = 0,
    tail: float = 0.1,
    client: Any = None,
    workers: int | None = None,
    progress: Watcher = False,
    cancel: Cancel = None,
    wait: float = DEFAULT_WAIT,
) -> xr.Dataset:
    """Choose a plan (n, k, x) that is fixed before the uncertain parameters are known.

    Plans are scored by `evaluate` in each draw, which is one possible future. Regret is the
    shortfall from the best plan for that draw.

    Parameters
    ----------
    study : Study, str or path
        A study or its file, with distributions and no axes.
    samples : int, default 4096
        How many draws, rounded up to a power of two.
    seed : int, default 0
        The result depends on it, and not on the workers.
    tail : float, default 0.1
        The share of worst draws whose mean return is the CVaR.
    client, workers, progress, cancel, wait : optional
        As in `run`.

    Returns
    -------
    xarray.Dataset
        Along `criterion` ("expected", "cvar", "minimax_regret"): the best plan, a
        `rounded_share` that is safe to write down, the plan's `expected_value`, `cvar`,
        `max_regret` and `regret` by `quantile`, and a `search_gap` that bounds how much better any
        plan could score. Along `strategy`: the `optimal_share` of draws in which each (n, k) is
        best. `evpi` is the expected value of perfect information, and `evppi` that of each
        `parameter`.

    Raises
    ------
    InputError
        If some draws are invalid or infeasible, or no one plan keeps the limits in all of them.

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
    draws = Draws(study, count, int(seed), read_share("tail", tail))
    executor = executor_for(client, workers, cancel, wait)
    executor.check_workers()
    optima = _solve(draws, executor, progress)
    draws = replace(draws, optimum=optima["value"])
    best = _search(draws, optima, executor, progress)
    returns = draws.returns(best.plans)
    evpi = value_of_information(returns, perfect=optima["value"])
    evppi = values_of_parameters(draws, best.plans[:1], evpi, executor, progress)
    result = _plans(draws, best, optima["value"]).merge(_strategies(optima))
    result["evpi"] = ((), evpi, {"long_name": "expected value of perfect information"})
    result["evppi"] = ("parameter", evppi, {"long_name": "expected value of knowing one parameter"})
    result.coords["parameter"] = label_axis("parameter", study.uncertain, "uncertain parameter")
    return result.assign_attrs(samples=count, seed=int(seed), tail=draws.tail, **study_attrs(study))


def _check_decidable(study: Study) -> None:
    if swept := {name: axis for name, axis in study.axes.items() if len(axis) > 1}:
        raise InputError(
            f"{', '.join(swept)} {'is an axis' if len(swept) == 1 else 'are axes'}, "
            "and a decision is for one situation",
            key=next(iter(swept)),
            value=swept,
            allowed="a number or a distribution",
            remedy=Remedy.ONE_VALUE_OR_DISTRIBUTION,
        )
    if (split := study.to_dict()["split"]) != "equal":
        message = f"split = {split!r} is not allowed here; a plan (n, k, x) splits equally"
        raise InputError(message, key="split", value=split, allowed=("equal",))


def _solve(draws: Draws, executor: Executor, progress: Watcher) -> Arrays:
    size = min(draws.samples, _DRAWS_IN_BLOCK)
    parts = [slice(start, start + size) for start in range(0, draws.samples, size)]
    with tracking(progress, "Solving futures", len(parts)) as advance:
        blocks = executor.map(tasks.solve_draws, draws, parts, advance)
    optima = {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}
    if error := unsolved_error(draws.study, draws.scenario(), optima):
        raise error
    return optima


def _search(draws: Draws, optima: Arrays, executor: Executor, progress: Watcher) -> Best:
    def score(boxes: Floats) -> Floats:
        size = max(EVALUATIONS_IN_TASK // draws.samples, 1)
        parts = [boxes[start : start + size] for start in range(0, len(boxes), size)]
        return np.vstack([np.empty((0, 3)), *executor.map(tasks.criteria, draws, parts)])

    domain = all_plans(draws.scenario())
    if len(domain):
        plans = as_boxes(
            *(optima[name][:_GUESSES] for name in ("n_males", "n_females", "male_share"))
        )
        guesses = np.clip(plans, np.repeat(domain[0, ::2], 2), np.repeat(domain[0, 1::2], 2))
        rounds = rounds_at_most(domain)
        with tracking(progress, "Comparing plans", rounds, unit="rounds") as advance:
            best = best_plans(score, domain, guesses, _BEAM, lambda: advance(1))
            advance(rounds)
        if np.isfinite(best.scores).all():
            return best
    raise InputError(
        "no one plan meets min_males, min_females, max_males and max_females in every sample; "
        f"loosen them, or narrow {', '.join(draws.study.uncertain)}",
        key="study",
        value=draws.study,
        allowed="limits that one plan can keep in every sample",
    )


def _plans(draws: Draws, best: Best, optimum: Floats) -> xr.Dataset:
    expected, cvar, _ = tasks.criteria(draws, best.plans).T
    shortfall = optimum - draws.returns(best.plans)
    regret = np.where(shortfall > NOISE * optimum, shortfall, 0.0)
    columns = {
        "n_males": (best.plans[:, N1].astype(np.int32), PLAN["n_males"].long_name),
        "n_females": (best.plans[:, K1].astype(np.int32), PLAN["n_females"].long_name),
        "male_share": (best.plans[:, X1], PLAN["male_share"].long_name),
        "rounded_share": (_rounded_shares(draws, best, optimum), "x, rounded with little loss"),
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


def _rounded_shares(draws: Draws, best: Best, optimum: Floats) -> Floats:
    """The shortest decimals that score nearly as well. A best x often lies on a brink, where
    rounding it the wrong way leaves a sex below its entry cost."""
    shares = best.plans[:, X1].copy()
    for criterion, (n, _, k, _, x, _) in enumerate(best.plans):
        enough = best.scores[criterion] - _ROUNDING_LOSS * optimum.mean()
        for unit in 10.0 ** np.arange(3, 12):
            sides = np.array([np.floor(x * unit), np.ceil(x * unit)]) / unit
            scores = tasks.criteria(draws, as_boxes([n, n], [k, k], sides))[:, criterion]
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
