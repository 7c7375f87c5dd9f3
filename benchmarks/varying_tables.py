"""Tables that vary against fixed ones, on one core.

In each workload the cells differ in their curves either way. A fixed table differs by its scale,
and a table that varies by its values, or by its spends too.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

import translocator as tl
from benchmarks.measuring import fastest, one_core, print_table, short, times

SPENDS = {"male": [0.05, 0.08, 0.15], "female": [0.04, 0.07, 0.12]}
VALUES = {"male": [1.5, 2.6, 3.6], "female": [0.6, 1.1, 1.5]}
# For each sort of table, the lists whose entries vary, and whether it is isotonic.
TABLES = {
    "Fixed": ((), False),
    "Values vary": (("value",), False),
    "Spends too, `isotonic`": (("spend", "value"), True),
}
BUDGET = {"distribution": "uniform", "low": 0.9, "high": 1.1}
# This takes a number and a spread, and returns something that varies by that share either way.
Vary = Callable[[float, float], Any]


def curves(vary: Vary, sort: str, between: str) -> dict[str, dict[str, Any]]:
    """Return both sexes' keys. Only isotonic values vary so widely that they fall at times."""
    varied, isotonic = TABLES[sort]
    spreads = {"spend": 0.1, "value": 0.25 if isotonic else 0.1}
    keys: dict[str, dict[str, Any]] = {}
    for sex in SPENDS:
        keys[sex] = {"spend": SPENDS[sex], "value": VALUES[sex], "between": between}
        keys[sex] |= {name: [vary(x, spreads[name]) for x in keys[sex][name]] for name in varied}
        keys[sex] |= {"isotonic": isotonic} if varied else {"scale": vary(1, 0.1)}
    return keys


def solving(count: int, between: str, sort: str, **settings: Any) -> Callable[[], object]:
    """Return a call of `solve` on `count` random pairs of tables."""
    generator = np.random.default_rng(0)

    def vary(number: float, spread: float) -> xr.DataArray:
        return xr.DataArray(number * generator.uniform(1 - spread, 1 + spread, count), dims="table")

    male, female = (tl.Table(**keys) for keys in curves(vary, sort, between).values())
    return partial(tl.solve, male, female, **{"phi": 12, "mu": 5} | settings)


def asking(question: Callable[..., object], sort: str, **options: Any) -> Callable[[], object]:
    """Return a call of a question on a study with twelve uncertain inputs, one for each entry.

    The time of drawing and of EVPPI grows with the number of inputs. So those that this sort of
    table has no entry for go into its scale.
    """
    spare = {
        sex: [f"{sex}_factor_{i}" for i in range(6 - 3 * len(TABLES[sort][0]))] for sex in SPENDS
    }

    def vary(number: float, spread: float) -> dict[str, Any]:
        low, high = number * (1 - spread), number * (1 + spread)
        return {"distribution": "uniform", "low": low, "high": high}

    keys = {
        sex: {"returns": "table", **curve, "scale": " * ".join(["1", *spare[sex]])}
        for sex, curve in curves(vary, sort, "steps").items()
    }
    variables = {name: vary(1, 0.1) for names in spare.values() for name in names}
    return partial(question, tl.Study(**keys, variables=variables, phi=12, mu=5), **options)


def varying_tables(tiny: bool) -> None:
    many, side, draws = (5000, 30, 32) if tiny else (500_000, 300, 4096)
    plane = {"phi": np.linspace(0, 60, side), "mu": np.linspace(1, 60, side)}
    row = {"phi": plane["phi"]}
    workloads: dict[str, Callable[[str], Callable[[], object]]] = {
        "Scattered cells, steps": partial(solving, many, "steps"),
        "Scattered cells, lines": partial(solving, many // 5, "lines"),
        "Planes of φ and μ": partial(solving, 8, "lines", **plane),
        "Rows along φ": partial(solving, side, "lines", **row),
        "`sample`": partial(asking, tl.sample, samples=32 * draws),
        "`decide`": partial(asking, tl.decide, samples=draws, evppi=False),
        "`decide` with EVPPI": partial(asking, tl.decide, samples=draws),
        "The same with an uncertain budget": partial(
            asking, tl.decide, samples=draws, budget=BUDGET
        ),
        "The lattice": partial(solving, draws // 8, "lines", method="lattice"),
        "Model 3": partial(solving, draws, "lines", model=3),
        "Unequal splits": partial(solving, draws, "steps", split="any"),
    }
    rows = []
    for label, workload in workloads.items():
        with one_core():
            fixed, *others = fastest([workload(sort) for sort in TABLES], 1 if tiny else 4)
        rows.append([label, short(fixed), *(times(taken / fixed) for taken in others)])
    print_table("Tables that vary", ["Workload", *TABLES], rows)
