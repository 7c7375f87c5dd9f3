"""Compare the checkout with a git revision: whether results have the same bits, and the time.

python -m benchmarks.revision REVISION [--only bits] [--tiny]
"""

import argparse
import itertools
import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import served
from benchmarks.measuring import print_table, short
from benchmarks.programmes import programme
from benchmarks.served import Keys, uniform
from tests.programme_reference import CURVES, small_programme
from tests.support import KINDS, ROOT, random_case

# Calls a function of `served` in the process of one version.
Version = Callable[..., Any]
# A result's variables by name.
Arrays = dict[str, Any]
# Makes a random study's keys and a function's other arguments, from the families that may be used.
Maker = Callable[[np.random.Generator, Sequence[str]], tuple[Keys, Keys]]

_OPTIONS = (
    {},
    {"extras": ["margin"]},
    {"extras": ["regret_model2", "regret_model3"]},
    {"method": "lattice", "x_points": 101},
    {"split": "any"},
)
_CASES_FOR_EACH = 3
_ROUNDS = 9
# A trial compares about one in so many of the cases.
_THINNING = 50


@contextmanager
def version_in(engine: Path) -> Iterator[Version]:
    """Start a process that loads the package from the folder `engine`, and yield its caller."""
    command = [sys.executable, "-m", served.__name__]
    options: dict[str, Any] = {"cwd": ROOT, "env": os.environ | {"PYTHONPATH": str(engine)}}
    options |= {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(command, **options) as process:

        def call(function: Callable[..., Any], *arguments: Any) -> Any:
            pickle.dump((function.__name__, arguments), process.stdin)
            process.stdin.flush()
            return pickle.load(process.stdout)

        if not call(served.home).is_relative_to(engine):
            raise RuntimeError(f"the package was not loaded from {engine}")
        yield call


def _grids(kinds: Sequence[str]) -> Iterator[Keys]:
    """Yield seeded random grids of every pair of families, in every model and method."""
    rng = np.random.default_rng(0)
    for male, female, model, options in itertools.product(kinds, kinds, (1, 2, 3), _OPTIONS):
        regrets = "regret_model2" in options.get("extras", ())
        if (model == 3 and "split" in options) or (model != 1 and regrets):
            continue
        for _ in range(_CASES_FOR_EACH):
            costs = [0.1, 0.03] if options else [0.1, 0.03, 0.003]
            case = random_case(rng, male, female, model, rng.choice(costs)) | options
            yield case | {
                "phi": np.arange(40) * 1.5,
                "mu": [1, 2, 5.5, 20],
                "budget": [1, 1.01, 1.3],
            }


def _one_site(rng: np.random.Generator, kinds: Sequence[str]) -> Keys:
    """Return a random scenario, with any two families in any model."""
    male, female = rng.choice(kinds, 2).tolist()
    return random_case(rng, male, female, int(rng.integers(1, 4)))


def _recommendation(rng: np.random.Generator, kinds: Sequence[str]) -> tuple[Keys, Keys]:
    """Return a random scenario, which sometimes may split a sex's money unequally."""
    keys = _one_site(rng, kinds)
    return keys | ({"split": "any"} if keys["model"] != 3 and rng.random() < 0.2 else {}), {}


def _uncertain_site(rng: np.random.Generator, kinds: Sequence[str]) -> tuple[Keys, Keys]:
    """Return a random study of one cell with two to five uncertain inputs, and its sampling."""
    keys = _one_site(rng, kinds)
    keys["phi"] = uniform(0.5 * keys["phi"], keys["phi"] + 10)
    keys["mu"] = {"distribution": "integers", "low": 1, "high": int(rng.integers(2, 12))}
    if rng.random() < 0.4:
        budget = keys.get("budget", 1)
        keys["budget"] = uniform(budget, 1.3 * budget)
    for sex in ("male", "female"):
        # A lower cost and a greater height keep every family's parameters valid.
        names = sorted(keys[sex].keys() & {"packaging", "scale", "level", "slope"})
        if names and rng.random() < 0.7:
            name = rng.choice(names).item()
            low, high = (0.8, 1) if name == "packaging" else (1, 1.5)
            keys[sex][name] = uniform(low * keys[sex][name], high * keys[sex][name])
    if rng.random() < 0.3:
        keys["correlation"] = [{"between": ["phi", "mu"], "rank": rng.uniform(-0.8, 0.8)}]
    return keys, {"samples": int(rng.choice([64, 256])), "seed": int(rng.integers(1000))}


def _decision(rng: np.random.Generator, kinds: Sequence[str]) -> tuple[Keys, Keys]:
    """Return a random decision. By default it has every criterion, and EVPPI."""
    keys, options = _uncertain_site(rng, kinds)
    return keys, options | {"tail": rng.uniform(0.02, 0.5)}


def _sobol_analysis(rng: np.random.Generator, kinds: Sequence[str]) -> tuple[Keys, Keys]:
    keys, options = _uncertain_site(rng, kinds)
    return keys, options | {"second_order": bool(rng.random() < 0.5)}


def _as_map(make: Maker) -> Maker:
    """Return a maker of the same studies, with two short axes."""

    def make_map(rng: np.random.Generator, kinds: Sequence[str]) -> tuple[Keys, Keys]:
        keys, options = make(rng, kinds)
        return keys | {"budget": [1, 1.2, 1.5], "fixed_cost": [0, 0.15]}, options

    return make_map


def _programme(rng: np.random.Generator, kinds: Sequence[str]) -> tuple[Keys, Keys]:
    """Return a random programme: mostly a tiny one with any curves, or else one of more sites."""
    if rng.random() < 0.2:
        form = rng.choice(["saturating", "sigmoid", "steps", "lines"]).item()
        return programme(int(rng.integers(4, 9)), 2, form, int(rng.integers(1000))), {}
    curves = [name for name in CURVES if name in kinds or name == "convex"]
    names = rng.choice(curves, rng.integers(2, 5)).tolist()
    return small_programme(rng, names, sites=int(rng.integers(1, 5))), {}


def _programme_sweep(rng: np.random.Generator, kinds: Sequence[str]) -> tuple[Keys, Keys]:
    keys, _ = _programme(rng, kinds)
    budgets = keys["budget"] * np.linspace(0.4, 1.6, 7)
    return keys | {"budget": budgets, "max_animals": [3, 40]}, {}


def _uncertain_programme(rng: np.random.Generator, kinds: Sequence[str]) -> tuple[Keys, Keys]:
    keys, _ = _programme(rng, kinds)
    keys["budget"] = uniform(0.7 * keys["budget"], 1.3 * keys["budget"])
    keys["sites"][0]["phi"] = {"distribution": "poisson", "mean": rng.uniform(1, 15)}
    return keys, {"samples": 16, "seed": int(rng.integers(1000))}


# By title: the public function, the maker of its random cases, and how many of them to compare.
_STUDIES: dict[str, tuple[str, Maker, int]] = {
    "`recommend`": ("recommend", _recommendation, 500),
    "`decide`, one cell": ("decide", _decision, 200),
    "`decide`, maps": ("decide", _as_map(_decision), 50),
    "`sobol`, one cell": ("sobol", _sobol_analysis, 100),
    "`sobol`, maps": ("sobol", _as_map(_sobol_analysis), 50),
    "`shapley`, one cell": ("shapley", _uncertain_site, 100),
    "`shapley`, maps": ("shapley", _as_map(_uncertain_site), 50),
    "`allocate`, one cell": ("allocate", _programme, 500),
    "`allocate`, sweeps": ("allocate", _programme_sweep, 100),
    "`allocate`, draws": ("allocate", _uncertain_programme, 100),
    "`appraise`": ("appraise", _programme, 200),
}


def _differences(here: Arrays | None, there: Arrays | None) -> list[str]:
    """Return the revision's variables whose type, shape or bits differ here. None is a refusal."""
    if here is None or there is None:
        return [] if here is there else ["whether it is refused"]

    def exactly(array: Any) -> tuple[Any, ...]:
        return array.dtype, array.shape, array.tobytes()

    return [n for n in there if n not in here or exactly(here[n]) != exactly(there[n])]


def _compare(ours: Version, theirs: Version, requests: Sequence[tuple[Any, ...]]) -> list[int]:
    """Put each request, a function of `served` and its arguments, to both versions.

    Return the numbers of cases, of those that the revision refuses, of values, and of cases that
    differ. The last are also printed.
    """
    refused = values = different = 0
    for request in requests:
        here, there = ours(*request), theirs(*request)
        refused += there is None
        values += sum(array.size for array in (there or {}).values())
        if names := _differences(here, there):
            different += 1
            print(f"Differs in {', '.join(names)}: {request[1:]}", file=sys.stderr)
    return [len(requests), refused, values, different]


def bits(ours: Version, theirs: Version, tiny: bool) -> None:
    """Compare every bit of the results on seeded random cases, and exit with 1 if any differs."""
    kinds = [kind for kind in KINDS if theirs(served.knows, kind)]
    step = _THINNING if tiny else 1
    grids = [(served.solved, case) for case in itertools.islice(_grids(kinds), 0, None, step)]
    counts = {"`solve`, grids": _compare(ours, theirs, grids)}
    for seed, (title, (function, make, cases)) in enumerate(_STUDIES.items(), 1):
        if not theirs(served.offers, function):
            continue
        rng = np.random.default_rng(seed)
        requests = [(served.answered, function, *make(rng, kinds)) for _ in range(0, cases, step)]
        counts[title] = _compare(ours, theirs, requests)
    rows = [[title, *(f"{count:,}" for count in row)] for title, row in counts.items()]
    print_table("Bits", ["Work", "Cases", "Refused", "Values", "Cases that differ"], rows)
    if any(different for *_, different in counts.values()):
        sys.exit(1)


def speed(ours: Version, theirs: Version, tiny: bool) -> None:
    """Time every workload. The two versions take turns on one core, and each one's best counts."""
    studies = [name for name in served.STUDY_WORKLOADS if theirs(served.offers, name.split("`")[1])]
    tables = {"Time for a cell": served.SOLVE_WORKLOADS, "Time for a study": studies}
    for title, names in tables.items():
        rows = []
        for name in names:
            rounds = [
                [version(served.timed, name, tiny) for version in (theirs, ours)]
                for _ in range(1 if tiny else _ROUNDS)
            ]
            there, here = np.min(rounds, axis=0)
            rows.append([name, short(there), short(here), f"{here / there:.2f}×"])
        print_table(title, ["Workload", "The revision", "The checkout", "Ratio"], rows)


def main() -> None:
    sections = {section.__name__: section for section in (bits, speed)}
    parser = argparse.ArgumentParser(prog="python -m benchmarks.revision", description=__doc__)
    parser.add_argument("revision")
    parser.add_argument("--only", choices=sections)
    parser.add_argument("--tiny", action="store_true", help="a quick trial, with few small cases")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        files = subprocess.check_output(["git", "archive", options.revision, "engine"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=files, check=True)
        with version_in(ROOT / "engine") as ours, version_in(Path(folder, "engine")) as theirs:
            for name in [options.only] if options.only else sections:
                sections[name](ours, theirs, options.tiny)


if __name__ == "__main__":
    main()
