"""The speed of `solve`, on one core."""

import re
from collections.abc import Callable
from functools import partial
from itertools import combinations, pairwise

import numpy as np
from numba import njit, typeof

import translocator as tl
from benchmarks import baselines
from benchmarks.measuring import fastest, one_core, print_table, short, times
from benchmarks.workloads import (
    AXES,
    FAMILIES,
    Workload,
    any_plane,
    cost_plane,
    factorial,
    family_plane,
    plane,
    scattered,
    small_planes,
)
from translocator.kernels.lattice.lattice_points import best_point
from translocator.model.scenario import Scenario
from translocator.solver.one_site.on_lattice import _workspace


def time_per_cell(workloads: list[Workload], rounds: int) -> list[float]:
    sizes = [tl.solve(**workload).value.size for workload in workloads]  # This also compiles.
    taken = fastest([partial(tl.solve, **workload) for workload in workloads], rounds)
    return [time / size for time, size in zip(taken, sizes, strict=True)]


def compared(
    workload: Workload, rival: Callable[[np.ndarray], np.ndarray], count: int, rounds: int
) -> tuple[float, float, float]:
    """Our time for a cell, the rival's on a sample of the cells, and its greatest shortfall."""
    exact = tl.solve(**workload | {"method": "exact"}).value
    values, cells = baselines.cells_of(workload, exact, count)
    errors = 1 - rival(cells) / values
    if errors.min() < -1e-11:
        raise AssertionError(f"{rival.__name__} beats the exact optimum by {-errors.min():g}")
    ours, theirs = fastest([partial(tl.solve, **workload), partial(rival, cells)], rounds)
    return ours / exact.size, theirs / len(cells), errors.max()


@one_core()
def headline(tiny: bool) -> None:
    side, cells, sample, rounds = (40, 100, 5, 1) if tiny else (2000, 200_000, 1500, 5)
    workloads = {
        "Plane, φ first": plane(side),
        "Plane, μ first": plane(side, phi_first=False),
        "Small planes": small_planes(side // 20, 2 if tiny else 1024),
        "Cost plane": cost_plane(side // 4),
        "Factorial": factorial([2] * 8 if tiny else [9, 8, 7, 6, 5, 4, 3, 3]),
        "Scattered": scattered(cells),
        "Scattered, sigmoid males": scattered(cells, "sigmoid"),
        'Plane, `method="lattice"`': plane(side) | {"method": "lattice"},
    }
    rows = []
    for name, workload in workloads.items():
        ours, theirs, _ = compared(workload, baselines.section_9, sample, rounds)
        rows.append([name, short(theirs), short(ours), times(theirs / ours)])
    header = ["Workload", "Baseline, a cell", "`solve`, a cell", "Speed-up"]
    print_table("Against the paper's procedure", header, rows)


@one_core()
def steps(tiny: bool) -> None:
    count, rounds = (100, 1) if tiny else (200_000, 7)
    flat, tabled = scattered(count, "step", "step", 0.025), scattered(count, "steps", "steps")
    sexes, plans = ("male", "female"), np.empty((count, 3))
    costs_and_levels = (x for sex in sexes for x in (flat[sex].entry_cost, flat[sex].level))
    flat_cells = np.column_stack([flat["phi"], flat["mu"], np.ones(count), *costs_and_levels])
    scales = (tabled[sex].scale for sex in sexes)
    tabled_cells = np.column_stack([tabled["phi"], tabled["mu"], tabled["budget"], *scales])
    tables = (tabled[sex].kernel_table().T.copy() for sex in sexes)
    rows = []
    for name, workload, loop in (
        ("Step curves", flat, partial(baselines.loop_over_steps, flat_cells)),
        (
            "Tables of four steps",
            tabled,
            partial(baselines.loop_over_tables, tabled_cells, *tables),
        ),
    ):
        loop(plans)
        np.testing.assert_allclose(tl.solve(**workload).value, plans[:, 0], rtol=1e-12)
        ours, theirs = fastest([partial(tl.solve, **workload), partial(loop, plans)], rounds)
        rows.append([name, short(theirs / count), short(ours / count), times(theirs / ours)])
    header = ["Workload", "Plain loop, a cell", "`solve`, a cell", "Speed-up"]
    print_table("Set costs and treatments, scattered", header, rows)


@one_core()
def directions(tiny: bool) -> None:
    side, rounds = (20, 1) if tiny else (1000, 5)
    planes = {f"`{x}` and `{y}`": any_plane(side, x, y) for x, y in combinations(AXES, 2)}
    planes["`phi` and `mu`, with `margin`"] = any_plane(side, "phi", "mu") | {"extras": ["margin"]}
    taken = time_per_cell(list(planes.values()), rounds)
    rows = [
        [name, short(duration), times(round(duration / taken[0], 1))]
        for name, duration in zip(planes, taken, strict=True)
    ]
    print_table("Every direction", ["Plane", "A cell", "Against the first"], rows)


@one_core()
def rivals(tiny: bool) -> None:
    side, sample, rounds = (40, 5, 1) if tiny else (2000, 1500, 3)
    rows, exact, on_lattice = [], plane(side), plane(side) | {"method": "lattice"}
    for name, rival, count in (
        ("xyzpy and SciPy's bounded minimiser", baselines.with_scipy, sample // 15 + 1),
        ("NumPy broadcast lattice", baselines.with_numpy, sample),
        ("Baseline: §9 in Numba", baselines.section_9, sample),
    ):
        ours, theirs, error = compared(exact, rival, count, rounds)
        rows.append([name, short(theirs), times(theirs / ours), f"{error:.0e}"])
    ours, lattice = time_per_cell([exact, on_lattice], rounds)
    error = float((1 - tl.solve(**on_lattice).value / tl.solve(**exact).value).max())
    rows.append(['`method="lattice"`', short(lattice), times(lattice / ours), f"{error:.0e}"])
    header = ["Method", "A cell", "Time against exact", "Largest relative error"]
    print_table("Other methods, on the plane", header, rows)
    instructions = _vector_instructions()
    print(f"\nThe lattice's inner loop holds {instructions or 'no x86 vector instructions'}.")


def _vector_instructions() -> str:
    one = plane(2)
    work = _workspace(Scenario.from_keywords(one["male"], one["female"], phi=1, mu=1))
    signature = typeof(work), typeof(1.0)
    # An inner function is optimised only as part of an entry point.
    entry = njit(lambda work, phi: best_point(work, phi))
    entry.compile(signature)
    instructions = re.findall(r"\b(vfmadd|vmax)\d*pd\b.*%[yz]mm", entry.inspect_asm(signature))
    counts = (f"{instructions.count(name)} `{name}pd`" for name in sorted(set(instructions)))
    return " and ".join(counts) + " on vector registers" * bool(instructions)


@one_core()
def animals(tiny: bool) -> None:
    costs = (0.05, 0.005, 0.0005)
    cells, rounds = (10, 1) if tiny else (20_000, 3)
    rows = []
    for male in ("saturating", "sigmoid"):
        taken = time_per_cell([scattered(cells, male, packaging=d) for d in costs], rounds)
        growth = (times(after / before) for before, after in pairwise(taken))
        rows.append([male, *map(short, taken), ", ".join(growth)])
    header = ["Males", *(f"Packaging {d:g}" for d in costs), "Growth"]
    print_table("Ten times the animals, scattered", header, rows)


@one_core()
def families(tiny: bool) -> None:
    cells, side, rounds = (20, 20, 1) if tiny else (20_000, 2000, 3)
    pairs = [(male, female) for male in FAMILIES for female in FAMILIES]
    plain = pairs.index(("saturating", "saturating"))
    shapes = {"scattered": partial(scattered, cells), "on a plane": partial(family_plane, side)}
    for shape, make in shapes.items():
        taken = [
            time_per_cell([make(*pair) | {"model": model} for pair in pairs], rounds)
            for model in (1, 2, 3)
        ]
        unit = taken[0][plain]
        columns = np.reshape(taken, (3, len(FAMILIES), -1)) / unit
        rows = [
            [male, *(" / ".join(f"{ratio:.1f}" for ratio in cell) for cell in row)]
            for male, row in zip(FAMILIES, np.stack(columns, -1), strict=True)
        ]
        print_table(f"Every pair of families, {shape}", ["Males \\ females", *FAMILIES], rows)
        print(f"\nModel 1 / 2 / 3, as multiples of the saturating pair's {short(unit)} in Model 1.")


@one_core()
def any_split(tiny: bool) -> None:
    cells, rounds = (20, 1) if tiny else (20_000, 3)
    rows, formulas = [], FAMILIES[:-2]
    for male in formulas:
        rows.append([male])
        for female in formulas:
            equal = scattered(cells, male, female)
            before, after = time_per_cell([equal, equal | {"split": "any"}], rounds)
            rows[-1].append(times(round(after / before, 1)))
    title = '`split="any"` against the equal split, scattered'
    print_table(title, ["Males \\ females", *formulas], rows)
