"""Compare the checkout's solver with that of a git revision: the same bits, and the time.

python -m benchmarks.revision REVISION [--only bits]
"""

import argparse
import itertools
import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import served
from benchmarks.measuring import print_table, short
from tests.support import KINDS, ROOT, random_case

# Calls a function of `served` in the process of one version.
Version = Callable[..., Any]

_OPTIONS = (
    {},
    {"extras": ["margin"]},
    {"extras": ["regret_model2", "regret_model3"]},
    {"method": "lattice", "x_points": 101},
    {"split": "any"},
)
_CASES_FOR_EACH = 3
_ROUNDS = 9


@contextmanager
def version_in(engine: Path) -> Iterator[Version]:
    command = [sys.executable, "-m", served.__name__]
    options: dict[str, Any] = {"cwd": ROOT, "env": os.environ | {"PYTHONPATH": str(engine)}}
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, **options) as own:

        def call(function: Callable[..., Any], *arguments: Any) -> Any:
            pickle.dump((function.__name__, arguments), own.stdin)
            own.stdin.flush()
            return pickle.load(own.stdout)

        if not call(served.home).is_relative_to(engine):
            raise RuntimeError(f"the package was not loaded from {engine}")
        yield call


def bits(ours: Version, theirs: Version) -> None:
    """Seeded random grids of every pair of families that both have, in every model and method."""
    rng = np.random.default_rng(0)
    kinds = [kind for kind in KINDS if theirs(served.knows, kind)]
    grids = cells = different = 0
    for male, female, model, options in itertools.product(kinds, kinds, (1, 2, 3), _OPTIONS):
        regrets = "regret_model2" in options.get("extras", ())
        if (model == 3 and "split" in options) or (model != 1 and regrets):
            continue
        for _ in range(_CASES_FOR_EACH):
            costs = [0.1, 0.03] if options else [0.1, 0.03, 0.003]
            case = random_case(rng, male, female, model, rng.choice(costs)) | options
            case |= {"phi": np.arange(40) * 1.5, "mu": [1, 2, 5.5, 20], "budget": [1, 1.01, 1.3]}
            here, there = (version(served.solved, case) for version in (ours, theirs))
            grids, cells = grids + 1, cells + here["value"].size
            if any(here[name].tobytes() != there[name].tobytes() for name in there):
                different += 1
                print(f"Differs: {case}", file=sys.stderr)
    row = [f"{count:,}" for count in (len(kinds) ** 2, grids, cells, different)]
    print_table("Bits", ["Pairs of families", "Grids", "Cells", "Grids that differ"], [row])
    if different:
        sys.exit(1)


def speed(ours: Version, theirs: Version) -> None:
    """The two take turns on one core, and the best round of each counts."""
    rows = []
    for name in served.WORKLOADS:
        rounds = [[one(served.timed, name) for one in (theirs, ours)] for _ in range(_ROUNDS)]
        there, here = np.min(rounds, axis=0)
        rows.append([name, short(there), short(here), f"{here / there:.2f}×"])
    print_table("Time for a cell", ["Workload", "The revision", "The checkout", "Ratio"], rows)


def main() -> None:
    sections = {section.__name__: section for section in (bits, speed)}
    parser = argparse.ArgumentParser(prog="python -m benchmarks.revision", description=__doc__)
    parser.add_argument("revision")
    parser.add_argument("--only", choices=sections)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        files = subprocess.check_output(["git", "archive", options.revision, "engine"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=files, check=True)
        with version_in(ROOT / "engine") as ours, version_in(Path(folder, "engine")) as theirs:
            for name in [options.only] if options.only else sections:
                sections[name](ours, theirs)


if __name__ == "__main__":
    main()
