"""`sobol` on eight parameters, beside SALib driving our `solve`. Each runs in its own process."""

from functools import partial
from unittest.mock import patch

import xarray as xr

import translocator as tl
from benchmarks.measuring import Stopwatch, in_process, print_table, seconds, short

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


def _of_sex(values: dict[str, object], sex: str) -> dict[str, object]:
    return {name: values[f"{sex}_{name}"] for name in ("packaging", "scale", "exponent")}


def uncertain_study(**fixed: object) -> tl.Study:
    given = {k: {"distribution": "uniform", "low": a, "high": b} for k, (a, b) in RANGES.items()}
    curves = ({"returns": "saturating"} | _of_sex(given, sex) for sex in ("male", "female"))
    return tl.Study(*curves, **{"phi": given["phi"], "mu": given["mu"]} | fixed)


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
