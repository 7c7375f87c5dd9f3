"""Run the benchmark and print its tables in Markdown. Needs Linux, Chromium and the `dev` extra."""

import argparse
import os
import platform
import re
from importlib.metadata import version
from pathlib import Path

from benchmarks import cliffs, drawing, questions, rules, running, solving
from benchmarks.programme_decisions import programme_decisions
from benchmarks.programmes import programmes
from benchmarks.sensitivity import sensitivity, sobol_map
from benchmarks.summaries import huge_summary, summaries
from benchmarks.varying_tables import varying_tables

SECTIONS = {
    section.__name__: section
    for section in (
        solving.headline,
        solving.steps,
        solving.directions,
        cliffs.cliffs,
        cliffs.slowest,
        solving.rivals,
        solving.animals,
        solving.families,
        solving.any_split,
        varying_tables,
        running.start_up,
        running.workers,
        running.scale,
        running.scheduling,
        drawing.regions,
        drawing.slider,
        sensitivity,
        sobol_map,
        questions.derived,
        questions.decisions,
        rules.rules,
        programmes,
        programme_decisions,
        summaries,
        huge_summary,
    )
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"some of {', '.join(SECTIONS)}")
    parser.add_argument("--tiny", action="store_true", help="only check that it all runs")
    options = parser.parse_args()
    if unknown := set(options.sections) - SECTIONS.keys():
        parser.error(f"unknown section {unknown.pop()}; use {', '.join(SECTIONS)}")
    named = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numba", "numpy", "dask", "zarr"))
    print(f"{named[1] if named else platform.machine()}, {len(os.sched_getaffinity(0))} cores.")
    print(f"Python {platform.python_version()}, {libraries}.")
    for name in options.sections or SECTIONS:
        SECTIONS[name](options.tiny)


if __name__ == "__main__":
    main()
