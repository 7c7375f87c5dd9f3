"""Tied parameters and decisions, against `solve` on the same core."""

from functools import partial

import numpy as np
import xarray as xr

import translocator as tl
from benchmarks.measuring import fastest, in_process, one_core, print_table, seconds, short, times
from benchmarks.sensitivity import uncertain_study
from benchmarks.workloads import plane, scattered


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
        rows.append([label, short(by_study), times(by_study / by_hand), "1.5×"])
    print_table("Derived parameters", ["Derived", "Time", "Against `solve`", "Target"], rows)


def decision_map(side: int, draws: int) -> None:
    """Prints its time, and that of `solve` on as many scattered cells as it has draws in a cell."""
    study = uncertain_study(phi=np.linspace(0, 60, side), mu=np.linspace(1, 60, side))
    tl.decide(uncertain_study(), samples=2, evppi=False)
    with one_core():
        unit = partial(tl.solve, **scattered(draws))
        before = fastest([unit], 20)[0]
        taken = seconds(lambda: tl.decide(study, samples=draws, criteria=["expected"], evppi=False))
        print(taken, (before + fastest([unit], 20)[0]) / 2)


def decisions(tiny: bool) -> None:
    draws, side = (64, 2) if tiny else (4096, 100)
    with one_core():
        works = [
            partial(tl.decide, uncertain_study(), samples=draws),
            partial(tl.solve, **scattered(draws)),
        ]
        one, unit = fastest(works, 1 if tiny else 5)
    rows = [
        ["One decision, with all criteria and EVPPI", short(one), times(one / unit), "100×", ""]
    ]
    smaller, fewer = max(side // 5, 2), draws // 4
    for width, many in ((side, fewer), (smaller, fewer), (smaller, 10 * fewer)):
        used = in_process(f"from benchmarks.questions import *; decision_map({width}, {many})")
        taken, unit = map(float, used.output.split())
        label, ratio = f"A map of {width} × {width}, with {many:,} draws", taken / width**2 / unit
        rows.append([label, short(taken), times(ratio), "5×", f"{used.megabytes:.0f} MB"])
    header = ["Work", "Time", "For each cell, against `solve`", "Target", "Peak memory"]
    print_table("Decisions", header, rows)
