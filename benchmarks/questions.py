"""Tied parameters against `solve`, and decisions against the paper's procedure, on one core."""

from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr

import translocator as tl
from benchmarks.baselines import section_9
from benchmarks.measuring import fastest, in_process, one_core, print_table, seconds, short, times
from benchmarks.sensitivity import uncertain_study
from benchmarks.workloads import plane
from translocator.solver.one_site.robust_plans import RULES

ROOT = Path(__file__).parent.parent


def derived(tiny: bool) -> None:
    side, curves, rows = 20 if tiny else 400, plane(2), []
    points = {"total": np.linspace(5, 80, side), "share": np.linspace(0.05, 0.95, side)}
    total, share = (xr.DataArray(axis, dims=name) for name, axis in points.items())
    for label, tied, values in (
        (
            "φ and μ, from a herd and its share of females",
            ("total * share", "total - phi"),
            (total * share, total - total * share),
        ),
        (
            "φ from one axis, and μ from the other",
            ("0.7 * total", "60 * share"),
            (0.7 * total, 60 * share),
        ),
    ):
        pair = curves["male"], curves["female"]
        study = tl.Study(*pair, variables=points, phi=tied[0], mu=tied[1])
        works = [partial(tl.solve, study), partial(tl.solve, *pair, phi=values[0], mu=values[1])]
        with one_core():
            by_study, by_hand = fastest(works, 1 if tiny else 5)
        rows.append([label, short(by_study), times(by_study / by_hand)])
    print_table("Derived parameters", ["Derived", "Time", "Against `solve`"], rows)


# Each workload of a map has these options of `decide`.
MAPS = {
    "expected criterion, `confidence` and EVPI": {"criteria": ["expected"], "evppi": False},
    "all three criteria": {"evppi": False},
    "all three criteria and EVPPI": {},
}


def baseline_for_a_draw(count: int) -> float:
    """The time of the paper's procedure for one draw of one cell, on `count` random ones."""
    drawn = tl.sample(uncertain_study(), count)
    columns = [drawn["phi"].values, drawn["mu"].values]
    for sex in ("male", "female"):
        columns += [drawn[f"{sex}_{name}"].values for name in ("packaging", "scale", "exponent")]
        columns.append(np.zeros(count))  # A saturating curve has no inflection.
    return fastest([partial(section_9, np.column_stack(columns))], 3)[0] / count


def decision_map(side: int, draws: int, workload: str) -> None:
    """Prints its time, and the baseline's for one draw of one cell, from before and after it."""
    study = uncertain_study(phi=np.linspace(0, 60, side), mu=np.linspace(1, 60, side))
    tl.decide(uncertain_study(phi=[1, 2], mu=np.arange(1, 40)), samples=2, evppi=False)
    with one_core():
        before = baseline_for_a_draw(draws)
        taken = seconds(lambda: tl.decide(study, samples=draws, **MAPS[workload]))
        print(taken, min(before, baseline_for_a_draw(draws)))


def decisions(tiny: bool) -> None:
    draws, side = (16, 2) if tiny else (1024, 100)
    with one_core():
        (one,) = fastest(
            [partial(tl.decide, uncertain_study(), samples=4 * draws)], 1 if tiny else 5
        )
        speed_up = times(4 * draws * baseline_for_a_draw(draws) / one)
    label = f"One decision on {4 * draws:,} draws, all three criteria and EVPPI"
    rows = [[label, short(one), short(one), speed_up, ""]]
    for workload in list(MAPS)[-1 if tiny else 0 :]:
        call = f"decision_map({side}, {draws}, {workload!r})"
        used = in_process(f"from benchmarks.questions import decision_map; {call}")
        taken, baseline = map(float, used.output.split())
        for_a_cell = taken / side**2
        row = [f"{side} × {side} on {draws:,} draws, {workload}", short(taken), short(for_a_cell)]
        speed_up = times(draws * baseline / for_a_cell)
        rows.append([*row, speed_up, f"{used.megabytes:.0f} MB"])
    header = ["Work", "Time", "For each cell", "Speed-up", "Peak memory"]
    print_table("Decisions", header, rows)
    rules_of_payment(tiny)


def rules_of_payment(tiny: bool) -> None:
    """Prints the time of decisions that pay the bills first, against that of the share rule."""
    draws, side = (16, 2) if tiny else (4096, 50)
    grant, population = ROOT / "sweeps/uncertain_budget.toml", np.linspace(1, 60, side)
    tenfold = {"distribution": "uniform", "low": 600_000, "high": 1_000_000}
    plane_of_means = {"phi": population, "mu": population, "criteria": ["expected"], "evppi": False}
    workloads = {
        "An uncertain budget, 12 animals": (grant, {}),
        "An uncertain budget, about 100 animals": (grant, {"budget": tenfold, "max_females": 500}),
        "Uncertain costs, eight uncertain inputs": (uncertain_study(), {}),
        f"{side} × {side} with an uncertain budget, expected criterion": (grant, plane_of_means),
        f"{side // 2} × {side // 2} with uncertain costs, all three criteria": (
            uncertain_study(phi=population[::2], mu=population[::2]),
            {"evppi": False},
        ),
    }
    rows = []
    for label, (study, options) in workloads.items():
        samples = draws // 4 if "×" in label else draws
        works = [partial(tl.decide, study, samples=samples, rule=rule, **options) for rule in RULES]
        with one_core():
            share, bills_first = fastest(works, 1 if tiny else 3)
        rows.append([label, short(share), short(bills_first), times(bills_first / share)])
    header = ["Work", "Share", "Bills first", "Ratio"]
    print_table("Paying the bills first", header, rows)
