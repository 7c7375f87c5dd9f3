"""`summarise`: beside `solve`, beside computing a store, and on a sweep too large to keep."""

import math
import tempfile
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import translocator as tl
from benchmarks.measuring import fastest, in_process, print_table, seconds, short, times
from benchmarks.workloads import factorial

# The points on φ, on μ, and on the male and then the female curve's packaging, scale and exponent.
SWEEPS = {
    "φ × μ": (6000, 5000, 1, 1, 1, 1, 1, 1),
    "φ × μ × two costs": (500, 500, 12, 1, 1, 10, 1, 1),
    "Eight axes": (8, 8, 8, 7, 7, 7, 7, 7),
}
TINY = (9, 8, 2, 1, 1, 2, 1, 1)


def _study(points: Sequence[int]) -> tl.Study:
    return tl.Study(**factorial(points))


def summaries(tiny: bool) -> None:
    rows = []
    tl.summarise(_study((70, 70, *TINY[2:])), variance_shares=True)  # This loads the kernels.
    for name, points in ({"Tiny": TINY} if tiny else SWEEPS).items():
        study = _study(points)
        summary = partial(tl.summarise, variance_shares=True)
        with tempfile.TemporaryDirectory() as folder:
            works = [
                partial(tl.solve, study),
                partial(summary, study),
                partial(tl.run, study, folder, overwrite=True),
                partial(summary, folder),
            ]
            solving, summarising, storing, reading = fastest(works, 1 if tiny else 2)
        of_study = short(solving), short(summarising), times(summarising / solving)
        of_store = short(storing), short(reading), times(reading / storing)
        rows.append([name, f"{study.cells:,}", *of_study, *of_store])
    header = ["Sweep", "Cells", "`solve`", "`summarise`", "Ratio", "`run`", "Its summary", "Ratio"]
    print_table("Summaries with variance shares, on all cores", header, rows)


def summarise_into(store: str, points: Sequence[int]) -> None:
    """Print the seconds that a summary takes, and the most bytes and files that its store has."""
    sizes = []

    def measure(_: object = None) -> None:
        files = [path.stat().st_size for path in Path(store).rglob("*") if path.is_file()]
        sizes.append((sum(files), len(files)))

    summary = partial(tl.summarise, variance_shares=True, pairs=True)
    summary(_study((70, 70, *TINY[2:])))
    elapsed = seconds(lambda: summary(_study(points), store=store, progress=measure))
    measure()
    print(elapsed, *map(max, zip(*sizes, strict=True)))


def huge_summary(tiny: bool) -> None:
    """Both sweeps have large planes of φ and μ, which are the quickest to solve."""
    rows, first_seconds = [], 0.0
    plane, costs = ((9, 8), [(2, 2), (4, 3)]) if tiny else ((1000, 1000), [(40, 25), (100, 100)])
    for male_costs, female_costs in costs:
        points = (*plane, male_costs, 1, 1, female_costs, 1, 1)
        with tempfile.TemporaryDirectory() as folder:
            call = f"summarise_into({folder!r}, {points})"
            used = in_process(f"from benchmarks.summaries import summarise_into; {call}")
        elapsed, disk, files = map(float, used.output.split())
        first_seconds = first_seconds or elapsed
        timing = short(elapsed), times(elapsed / first_seconds)
        room = f"{used.megabytes:,.0f} MB", f"{disk / 1e6:.1f} MB", f"{files:.0f}"
        rows.append([f"{math.prod(points):,}", *timing, *room])
    header = ["Cells", "Time", "Against the first", "Peak memory", "Peak disk", "Most files"]
    print_table(
        "A summary of four axes, with variance shares and pairs, into a store", header, rows
    )
