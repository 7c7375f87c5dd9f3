"""`sobol` beside SALib driving our `solve`, and a map of it against the paper's procedure.

Each runs in its own process.
"""

from functools import partial
from typing import Any
from unittest.mock import patch

import numpy as np
import xarray as xr

import translocator as tl
from benchmarks.baselines import section_9
from benchmarks.measuring import (
    Stopwatch,
    fastest,
    in_process,
    one_core,
    print_table,
    seconds,
    short,
    times,
)

RANGES = {
    "phi": (0, 60),
    "mu": (1, 60),
    "male_packaging": (0.025, 0.075),
    "male_scale": (3, 9),
    "male_exponent": (0.55, 1.65),
    "female_packaging": (0.025, 0.075),
    "female_scale": (0.75, 2.25),
    "female_exponent": (1.55, 4.65),
}


def _of_sex(values: Any, sex: str) -> dict[str, Any]:
    return {name: values[f"{sex}_{name}"] for name in ("packaging", "scale", "exponent")}


def uncertain_study(**fixed: object) -> tl.Study:
    given = {k: {"distribution": "uniform", "low": a, "high": b} for k, (a, b) in RANGES.items()}
    curves = ({"returns": "saturating"} | _of_sex(given, sex) for sex in ("male", "female"))
    return tl.Study(*curves, **{"phi": given["phi"], "mu": given["mu"]} | fixed)


def uncertain_map(side: int) -> tl.Study:
    """A square map over φ and μ, with the six parameters of the curves uncertain."""
    return uncertain_study(**{name: np.linspace(*RANGES[name], side) for name in ("phi", "mu")})


def baseline_for_a_solve(count: int) -> float:
    """The time of the paper's procedure for one draw of one cell, on `count` random ones."""
    drawn = tl.sample(uncertain_study(), count)
    columns = [drawn["phi"].values, drawn["mu"].values]
    for sex in ("male", "female"):
        columns += [*(array.values for array in _of_sex(drawn, sex).values()), np.zeros(count)]
    return fastest([partial(section_9, np.column_stack(columns))], 3)[0] / count


def ours(samples: int) -> None:
    """Prints the total index of φ for the value, and the share of the time in the solver."""
    from translocator.solver.machine import usable_cores
    from translocator.study.one_site.one_site_problem import OneSiteProblem

    study, watch, analyses = uncertain_study(), Stopwatch(), []
    tl.sobol(study, samples=32)
    with patch.object(OneSiteProblem, "solve", watch.wrap(OneSiteProblem.solve)):
        wall = seconds(lambda: analyses.append(tl.sobol(study, samples=samples)))
    print(float(analyses[0].total_order[0, 0]), sum(watch.laps) / (wall * usable_cores()))


def salib(samples: int) -> None:
    """The same, though for the value alone, where `sobol` analyses five outputs."""
    from SALib.analyze.sobol import analyze
    from SALib.sample.sobol import sample

    problem = {"num_vars": len(RANGES), "names": list(RANGES), "bounds": list(RANGES.values())}
    analyses, watch = [], Stopwatch()

    def analysis() -> None:
        points = sample(problem, samples, calc_second_order=False, seed=1)
        given = {name: xr.DataArray(points[:, i], dims="run") for i, name in enumerate(RANGES)}
        curves = (tl.Saturating(**_of_sex(given, sex)) for sex in ("male", "female"))
        best = watch.wrap(partial(tl.solve, phi=given["phi"], mu=given["mu"]))(*curves)
        analyses.append(analyze(problem, best.value.values, calc_second_order=False, seed=1))

    wall = seconds(analysis)
    print(analyses[0]["ST"][0], sum(watch.laps) / wall)


def sensitivity(tiny: bool) -> None:
    rows = []
    runs = [("ours", 6), ("salib", 6)] if tiny else [("ours", 22), ("ours", 18), ("salib", 18)]
    for name, power in runs:
        used = in_process(f"from benchmarks.sensitivity import {name}; {name}({1 << power})")
        index, in_solver = map(float, used.output.split())
        label = f"{'`sobol`' if name == 'ours' else 'SALib'}, 2^{power}"
        figures = short(used.seconds), f"{used.megabytes:,.0f} MB", f"{in_solver:.0%}"
        rows.append([label, *figures, f"{index:.4f}"])
    header = ["Base samples", "Time", "Peak memory", "In the solver", "Total index of φ"]
    print_table("Sobol indices of eight parameters, on all cores", header, rows)


def timed_map(side: int, samples: int) -> tuple[float, float]:
    """Its time on one core, and the baseline's for a solve, from before and after it."""
    tl.sobol(uncertain_map(min(side, 24)), samples=32, block_cells=side**2)
    with one_core():
        before = baseline_for_a_solve(samples)
        taken = seconds(lambda: tl.sobol(uncertain_map(side), samples=samples))
        return taken, min(before, baseline_for_a_solve(samples))


def sobol_map(tiny: bool) -> None:
    side, samples = (4, 32) if tiny else (100, 1024)
    if tiny:  # A new process would take longer to start than all the work.
        (taken, baseline), memory = timed_map(side, samples), ""
    else:
        call = f"print(*timed_map({side}, {samples}))"
        used = in_process(f"from benchmarks.sensitivity import timed_map; {call}")
        (taken, baseline), memory = map(float, used.output.split()), f"{used.megabytes:.0f} MB"
    # A base sample costs a solve for each of the six parameters, and two more.
    for_a_solve = taken / (side**2 * samples * 8)
    label = f"{side} × {side} over φ and μ, six parameters, {samples:,} base samples"
    row = [label, short(taken), short(for_a_solve), times(baseline / for_a_solve), memory]
    header = ["Work", "Time", "For each solve", "Speed-up", "Peak memory"]
    print_table("A map of Sobol indices, on one core", header, [row])
