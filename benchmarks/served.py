"""What `revision.py` asks of each version, which runs this module in a process of its own.

It uses nothing but the public interface, so that it works on an earlier revision too. Requests and
answers are pickled over stdin and stdout.
"""

import pickle
import sys
import tempfile
import warnings
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

import translocator as tl
from benchmarks.measuring import one_core, seconds
from benchmarks.programmes import programme
from benchmarks.workloads import Workload, cost_plane, family_plane, plane, scattered

Keys = dict[str, Any]
# A call that is ready to be timed.
Work = Callable[[], object]

_FEW = 40_000
# A trial divides each workload's size by this.
_SHRINKING = 20


def uniform(low: float, high: float) -> Keys:
    return {"distribution": "uniform", "low": low, "high": high}


def _solve_workloads(scale: int) -> dict[str, Callable[[], Workload]]:
    """Return the makers of `solve`'s workloads by name, with their sizes divided by `scale`."""
    few, side, long_side = _FEW // scale, 1000 // scale, 3000 // scale
    return {
        "Plane, φ first": partial(plane, side),
        "Plane, μ first": partial(plane, side, phi_first=False),
        "Cost plane": partial(cost_plane, 300 // scale),
        "Scattered": partial(scattered, few),
        "Scattered, sigmoid males": partial(scattered, few, "sigmoid"),
        "Scattered, power and sigmoid": partial(scattered, few, "power", "sigmoid"),
        "Scattered, linear and step": partial(scattered, few, "linear", "step"),
        "Scattered, packaging 0.0001": partial(scattered, few // 4, packaging=1e-4),
        "Scattered, Model 2": lambda: scattered(few) | {"model": 2},
        "Scattered, Model 3": lambda: scattered(few) | {"model": 3},
        "Scattered sigmoids, Model 3": lambda: scattered(few, "sigmoid", "sigmoid") | {"model": 3},
        "Scattered sigmoids, any split": lambda: (
            scattered(few // 2, "sigmoid", "sigmoid") | {"split": "any"}
        ),
        "Plane, sigmoid and power": partial(family_plane, long_side, "sigmoid", "power"),
        "Plane, linear and saturating": partial(family_plane, long_side, "linear", "saturating"),
        "Plane, steps": partial(family_plane, long_side, "step", "step"),
        "Plane, lattice": lambda: plane(side) | {"method": "lattice"},
    }


def _study_workloads(scale: int) -> dict[str, Work]:
    """Return the calls on studies by name, with their sizes divided by `scale`.

    Each name starts with its function in backticks. Each call makes its study from the keys, so
    that reading a study is timed too.
    """
    male = {"returns": "saturating", "packaging": 0.1, "scale": 6, "exponent": 1}
    female = {"returns": "saturating", "packaging": 0.1, "scale": 1.5, "exponent": 3}
    one_site = {"male": male, "female": female, "phi": 12, "mu": 5}
    grid = one_site | {
        "phi": {"start": 0, "stop": 60, "num": 2000 // scale},
        "mu": {"start": 1, "stop": 30, "num": 2000 // scale},
    }
    uncertain = one_site | {
        "phi": uniform(0, 30),
        "mu": uniform(3, 8),
        "male": male | {"scale": uniform(4, 8)},
        "female": female | {"exponent": uniform(2, 4)},
    }
    small = programme(10, 2)
    sweep = small | {"budget": small["budget"] * np.linspace(0.2, 2, 200 // scale)}

    def on_study(function: str, keys: Keys, *arguments: Any, **options: Any) -> Work:
        return lambda: getattr(tl, function)(tl.Study(**keys), *arguments, **options)

    def run_into_a_store() -> None:
        with tempfile.TemporaryDirectory() as folder:
            tl.run(tl.Study(**grid), folder)

    return {
        "`run` of a plane into a store": run_into_a_store,
        "`solve` of one scenario": on_study("solve", one_site),
        "`decide`, with EVPPI": on_study("decide", uncertain, samples=4096 // scale),
        "`sobol`": on_study("sobol", uncertain, samples=32_768 // scale),
        "`regions`": on_study("regions", grid, "phi", "mu", tolerance=1e-4 * scale),
        "`allocate`, one programme": on_study("allocate", programme(100 // scale, 2)),
        "`allocate`, a sweep of small programmes": on_study("allocate", sweep),
    }


SOLVE_WORKLOADS = list(_solve_workloads(1))
STUDY_WORKLOADS = list(_study_workloads(1))


def home() -> Path:
    """Return where this process loaded the package from."""
    return Path(tl.__file__)


def knows(kind: str) -> bool:
    """Return whether this version has a family of curves, or a kind of table."""
    return kind in ("steps", "lines") or hasattr(tl, kind.capitalize())


def offers(function: str) -> bool:
    """Return whether this version has a public function."""
    return hasattr(tl, function)


def solved(case: Keys) -> dict[str, Any]:
    """Return the arrays that `solve` gives for a case whose curves are written as in a study."""
    curves = {}
    for sex in ("male", "female"):
        keys = dict(case[sex])
        curves[sex] = getattr(tl, keys.pop("returns").capitalize())(**keys)
    return {name: array.values for name, array in tl.solve(**case | curves).items()}


def answered(function: str, keys: Keys, options: Keys) -> dict[str, Any] | None:
    """Return the arrays that a public function gives for a study, or None if it refuses it."""
    try:
        with warnings.catch_warnings(action="ignore", category=tl.TranslocatorWarning):
            result = getattr(tl, function)(tl.Study(**keys), **options)
    except tl.InputError:
        return None
    # The bytes of an array of objects are addresses, so labels go as text.
    return {
        name: array.values.astype(str) if array.dtype == object else array.values
        for name, array in result.variables.items()
    }


@cache
def _warmed_up(name: str, tiny: bool) -> tuple[Work, int]:
    """Return a workload that has run once, and what to divide its time by: its cells, or 1."""
    scale = _SHRINKING if tiny else 1
    if name in SOLVE_WORKLOADS:
        work = partial(tl.solve, **_solve_workloads(scale)[name]())
        return work, work().value.size
    work = _study_workloads(scale)[name]
    work()
    return work, 1


def timed(name: str, tiny: bool) -> float:
    """Return a workload's seconds on one core: for a cell of `solve`, or for a call on a study."""
    work, cells = _warmed_up(name, tiny)
    with one_core():
        return seconds(work) / cells


if __name__ == "__main__":
    while sys.stdin.buffer.peek(1):
        function, arguments = pickle.load(sys.stdin.buffer)
        pickle.dump(globals()[function](*arguments), sys.stdout.buffer)
        sys.stdout.buffer.flush()
