"""Small problems that between them call every kernel, and a program that solves some of them.

A kernel is compiled for the types of its arguments, so the sure way to compile it is to use it. A
test fails if some kernel is called by no problem here. Numba compiles one kernel at a time in a
process, so `kernel_building.py` runs this module as a program, in several processes.
"""

import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from numba.core import event

from translocator.analysis.decisions.decide import decide
from translocator.analysis.summaries.summarise import summarise
from translocator.maps.allocate import allocate
from translocator.maps.solve import solve
from translocator.objective.lattice import lattice
from translocator.solver.compile_notice import is_of_a_kernel
from translocator.solver.one_site.screen_driver import SHORTEST_BATCH

_MALE = {"returns": "saturating", "packaging": 0.1, "scale": 6, "exponent": 1}
_FEMALE = {"returns": "saturating", "packaging": 0.1, "scale": 1.5, "exponent": 3}
_TABLE = {"returns": "table", "spend": [0.1, 0.2, 0.4], "value": [1, 1.5, 1.8], "between": "steps"}
_SITE: dict[str, Any] = {"male": _MALE, "female": _FEMALE, "phi": 12, "mu": 5}
_BUDGETS = np.linspace(1, 2, SHORTEST_BATCH)
_UNCERTAIN = {"distribution": "uniform", "low": 5, "high": 20}
_COW = {"sex": "female", "available": 2, "returns": "step", "packaging": 0.1, "level": 1}
_PROGRAMME = {"budget": 1, "animals": {"cow": _COW}, "sites": [{"phi": 1, "mu": 1}]}
_TWO_SITES = [
    {"phi": 1, "mu": 1},
    {"phi": 1, "mu": 1, "priority": _UNCERTAIN | {"low": 0, "high": 2}},
]
_UNCERTAIN_PROGRAMME = _PROGRAMME | {"sites": _TWO_SITES}


def _summarise_twice() -> None:
    """Summarise two sweeps of different shapes, which together call all the summaries' kernels."""
    summarise(_SITE, phi=range(8), mu=range(1, 9), budget=[1, 2], variance_shares=True)
    summarise(_SITE, phi=range(2), mu=range(1, 65), budget=[1, 2], variance_shares=True)


class SmallProblem(NamedTuple):
    """A call that needs some kernels."""

    solve: Callable[[], object]
    # The name of an earlier problem whose kernels this one uses too. It waits for that one, so
    # that no kernel is compiled twice.
    after: str | None = None


# They are started in this order, so those that take longest to compile, or are waited for, lead.
SMALL_PROBLEMS = {
    "one site": SmallProblem(lambda: solve(_SITE)),
    "programmes": SmallProblem(lambda: allocate(_PROGRAMME)),
    "model 3": SmallProblem(lambda: solve(_SITE, model=3)),
    "the lattice": SmallProblem(lambda: solve(_SITE, method="lattice", x_points=3)),
    "every plan's return": SmallProblem(lambda: lattice(_SITE, x_points=3)),
    "decisions": SmallProblem(
        lambda: decide(_SITE, phi=_UNCERTAIN, samples=8, rule="bills_first"), "one site"
    ),
    "decisions for programmes": SmallProblem(lambda: decide(_UNCERTAIN_PROGRAMME), "programmes"),
    "planes": SmallProblem(lambda: solve(_SITE, phi=range(200), mu=range(1, 201)), "one site"),
    "many scenarios": SmallProblem(lambda: solve(_SITE, budget=_BUDGETS), "one site"),
    "many scenarios with set costs": SmallProblem(
        lambda: solve(_SITE | {"male": _TABLE, "female": _TABLE}, budget=_BUDGETS), "one site"
    ),
    "many scenarios with other curves": SmallProblem(
        lambda: solve(_SITE | {"male": _TABLE}, budget=_BUDGETS), "one site"
    ),
    "tables that vary": SmallProblem(
        lambda: solve(_SITE | {"male": _TABLE | {"isotonic": True}}, male_value_2=[0.9, 1.5]),
        "one site",
    ),
    "summaries": SmallProblem(_summarise_twice, "one site"),
    "unequal splits": SmallProblem(
        lambda: solve(_SITE | {"male": _TABLE}, split="any"), "one site"
    ),
}


class WouldCompile(BaseException):
    """A kernel was not in the cache. A kernel would try again after an ordinary `Exception`."""


class RefusingToCompile(event.Listener):
    """A listener for Numba's compilations, which stops that of any kernel before it begins."""

    def on_start(self, compilation: Any) -> None:
        """Raise `WouldCompile`, with the name of the kernel."""
        if is_of_a_kernel(compilation):
            raise WouldCompile(compilation.data["dispatcher"].py_func.__name__)

    def on_end(self, compilation: Any) -> None:
        """Do nothing, since only the start matters."""


def _print_uncompiled() -> None:
    """Print the name of each problem that needs a kernel which is not in the cache."""
    with event.install_listener("numba:compile", RefusingToCompile()):
        for name, problem in SMALL_PROBLEMS.items():
            with suppress(WouldCompile):
                problem.solve()
                continue
            print(name)


# Given a problem's name, the program solves it. Given none, it lists those that would compile.
if __name__ == "__main__":
    if len(sys.argv) > 1:
        SMALL_PROBLEMS[sys.argv[1]].solve()
    else:
        _print_uncompiled()
