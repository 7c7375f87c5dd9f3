"""What `revision.py` asks of each version. It uses nothing but the public interface."""

import pickle
import sys
from functools import cache, partial
from pathlib import Path
from typing import Any

import translocator as tl
from benchmarks.measuring import one_core, seconds
from benchmarks.workloads import Workload, cost_plane, family_plane, plane, scattered

_FEW = 40_000
WORKLOADS = {
    "Plane, φ first": partial(plane, 1000),
    "Plane, μ first": partial(plane, 1000, phi_first=False),
    "Cost plane": partial(cost_plane, 300),
    "Scattered": partial(scattered, _FEW),
    "Scattered, sigmoid males": partial(scattered, _FEW, "sigmoid"),
    "Scattered, power and sigmoid": partial(scattered, _FEW, "power", "sigmoid"),
    "Scattered, linear and step": partial(scattered, _FEW, "linear", "step"),
    "Scattered, packaging 0.0001": partial(scattered, _FEW // 4, packaging=1e-4),
    "Scattered, Model 2": lambda: scattered(_FEW) | {"model": 2},
    "Scattered, Model 3": lambda: scattered(_FEW) | {"model": 3},
    "Scattered sigmoids, Model 3": lambda: scattered(_FEW, "sigmoid", "sigmoid") | {"model": 3},
    "Scattered sigmoids, any split": lambda: (
        scattered(_FEW // 2, "sigmoid", "sigmoid") | {"split": "any"}
    ),
    "Plane, sigmoid and power": partial(family_plane, 3000, "sigmoid", "power"),
    "Plane, linear and saturating": partial(family_plane, 3000, "linear", "saturating"),
    "Plane, steps": partial(family_plane, 3000, "step", "step"),
    "Plane, lattice": lambda: plane(1000) | {"method": "lattice"},
}


def home() -> Path:
    return Path(tl.__file__)


def knows(kind: str) -> bool:
    return kind in ("steps", "lines") or hasattr(tl, kind.capitalize())


def solved(case: dict[str, Any]) -> dict[str, Any]:
    curves = {}
    for sex in ("male", "female"):
        keys = dict(case[sex])
        curves[sex] = getattr(tl, keys.pop("returns").capitalize())(**keys)
    return {name: array.values for name, array in tl.solve(**case | curves).items()}


@cache
def _warmed_up(name: str) -> tuple[Workload, int]:
    workload = WORKLOADS[name]()
    return workload, tl.solve(**workload).value.size


def timed(name: str) -> float:
    workload, cells = _warmed_up(name)
    with one_core():
        return seconds(partial(tl.solve, **workload)) / cells


if __name__ == "__main__":
    while sys.stdin.buffer.peek(1):
        function, arguments = pickle.load(sys.stdin.buffer)
        pickle.dump(globals()[function](*arguments), sys.stdout.buffer)
        sys.stdout.buffer.flush()
