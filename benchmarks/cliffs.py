"""Single cells that are hard for the solver: those that are known, and a search for more."""

import time
from collections.abc import Iterator
from concurrent.futures import wait
from contextlib import suppress
from functools import partial

import numpy as np

import translocator as tl
from benchmarks.measuring import fastest, one_core, print_table, short
from benchmarks.workloads import Workload, plane
from tests.support import KINDS, arguments, random_case
from translocator.solver.cancellation import cancellable_pool
from translocator.solver.one_site.knapsack import knapsack

_PATIENCE = 2.0  # seconds


def _known(shrink: int) -> dict[str, Workload]:
    def both(curve: object, **keys: object) -> Workload:
        return {"male": curve, "female": curve} | keys

    def tabulated(rows: int, function: object, between: str) -> tl.Table:
        spend = np.linspace(1, 10, rows // shrink + 1 - (shrink == 1))
        return tl.Table(spend, function(spend), between)

    def logistic(spend: np.ndarray) -> np.ndarray:
        return 1 / (1 + np.exp(5.5 - spend))

    even, site = {"model": 2, "sex_ratio": 1}, {"phi": 10, "mu": 5}
    line, cases = tl.Table([1, 2], [1, 2], "lines"), {}
    for budget in (1000, 2000):
        cases[f"Twin straight tables, budget {budget:,}"] = both(line, **even, budget=budget)
    for curve in (
        tl.Step(1, 1),
        tl.Saturating(1, 2, 1),
        tl.Power(1, 1, 0.5),
        tl.Sigmoid(1, 10, 0.01, 3),
    ):
        cases[f"Twin {curve.name} curves, budget 10⁶"] = both(curve, **even, budget=1e6)
    cases["Sigmoids that mirror each other"] = both(tl.Sigmoid(0.1, 10, 0.1, 0.5), phi=5, mu=5)
    for rows in (100, 1000):
        curve = tabulated(rows, logistic, "lines")
        cases[f"Model 3, a logistic in {rows:,} rows, budget 1,000"] = both(
            curve, **site, model=3, budget=1000
        )
    curve = tabulated(1000, np.sqrt, "steps")
    cases["Unequal split, a square root in 1,000 steps, budget 50"] = both(
        curve, **site, split="any", budget=50
    )
    return cases


def _afresh(workload: Workload) -> None:
    knapsack.cache_clear()
    tl.solve(**workload)


@one_core()
def cliffs(tiny: bool) -> None:
    known = _known(50 if tiny else 1)
    works = [partial(_afresh, keys) for keys in (plane(20 if tiny else 548), *known.values())]
    unit, *taken = fastest(works, 2 if tiny else 6)
    rows = [
        [name, short(duration), f"{duration / unit:.2f}×"]
        for name, duration in zip(known, taken, strict=True)
    ]
    header = ["One cell", "Time", f"Against a plane of 300,000 cells, {short(unit)}"]
    print_table("Cliffs", header, rows)


def random_cells(count: int) -> Iterator[tuple[str, Workload]]:
    """Of every family, model, split and size. A fifth have the same curve for both sexes."""
    for seed in range(count):
        rng = np.random.default_rng([16, seed])
        model, is_twin = int(rng.integers(1, 4)), rng.random() < 0.2
        split = "any" if model < 3 and rng.random() < 0.25 else "equal"
        animals, rows = (
            10 ** rng.uniform(1, 3 if split == "any" else 6),
            int(10 ** rng.uniform(0.5, 3)),
        )
        kinds = [str(kind) for kind in rng.choice(KINDS, 2)]
        keys = random_case(rng, *kinds, model) | {"budget": 0.05 * animals, "fixed_cost": 0}
        for sex, kind in zip(("male", "female"), kinds, strict=True):
            if kind in ("steps", "lines") and rng.random() < 0.5:
                gaps, rises = rng.uniform(0.5, 1.5, (2, rows)).cumsum(1) / rows
                keys[sex] |= {"spend": 0.1 + gaps, "value": 5 * rises ** rng.uniform(0.4, 2)}
        if is_twin:
            keys |= {"female": keys["male"], "phi": keys["mu"] * rng.choice([1, 1, 1.01])}
        keys |= {
            name: keys[name] * rng.choice([1, animals]) for name in ("phi", "mu") if not is_twin
        }
        keys |= {"split": split, "extras": ["margin"] * (split == "equal" and rng.random() < 0.3)}
        curves = " and ".join(_in_words(keys[sex]) for sex in ("male", "female"))
        words = f"{'Twin ' + _in_words(keys['male']) if is_twin else curves}, Model {model}"
        yield f"{seed}: {words}, {split} split, about {animals / 2:,.0f} animals", arguments(keys)


def _in_words(curve: dict) -> str:
    return f"{len(curve['spend']):,} {curve['between']}" if "spend" in curve else curve["returns"]


class _OutOfPatience(BaseException):
    """Only such an exception halts a kernel."""


def seconds_for(workload: Workload, patience: float = _PATIENCE) -> float:
    start = time.perf_counter()
    with suppress(_OutOfPatience, tl.InputError), cancellable_pool(1) as pool:
        future = pool.submit(_afresh, workload)
        if wait([future], patience).not_done:
            raise _OutOfPatience
        future.result()
    return time.perf_counter() - start


@one_core()
def slowest(tiny: bool) -> None:
    for workload in _known(50).values():  # This compiles.
        tl.solve(**workload)
    taken = {name: seconds_for(keys) for name, keys in random_cells(3 if tiny else 1500)}
    worst = sorted(taken, key=taken.get, reverse=True)[:8]
    rows = [
        [name, f"over {_PATIENCE:g} s" if taken[name] > _PATIENCE else short(taken[name])]
        for name in worst
    ]
    print_table(f"The slowest of {len(taken):,} random cells", ["Seed and cell", "Time"], rows)
    seconds = np.array(list(taken.values()))
    over = ", ".join(
        f"{(seconds > limit).sum()} over {short(limit)}" for limit in (0.05, 0.5, _PATIENCE)
    )
    print(f"\nThe median took {short(np.median(seconds))}, with {over}.")
