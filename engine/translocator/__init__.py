"""Exact optimal strategies for Peter Law's model of wildlife translocation."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from translocator.version import __version__

if TYPE_CHECKING:
    from translocator import plot, theory
    from translocator.analysis.boundaries import boundaries
    from translocator.analysis.decisions import decide
    from translocator.analysis.local import elasticities, stability
    from translocator.analysis.sobol import sobol
    from translocator.analysis.variance_shares import variance_shares
    from translocator.errors import InputError, RunError
    from translocator.model.families import Linear, Power, Saturating, Sigmoid, Step
    from translocator.model.table import Table
    from translocator.solver.alternatives import alternatives
    from translocator.solver.evaluate import evaluate
    from translocator.solver.objective import lattice
    from translocator.solver.profile import profile
    from translocator.solver.solve import solve
    from translocator.sweep.reading import open
    from translocator.sweep.run import run
    from translocator.sweep.study import Study

__all__ = [
    "InputError",
    "Linear",
    "Power",
    "RunError",
    "Saturating",
    "Sigmoid",
    "Step",
    "Study",
    "Table",
    "__version__",
    "alternatives",
    "boundaries",
    "decide",
    "elasticities",
    "evaluate",
    "lattice",
    "open",
    "plot",
    "profile",
    "run",
    "sobol",
    "solve",
    "stability",
    "theory",
    "variance_shares",
]

# Names load on first use, so that `translocator --help` never waits for numba or xarray.
_HOMES = {
    "analysis.boundaries": ["boundaries"],
    "analysis.decisions": ["decide"],
    "analysis.local": ["elasticities", "stability"],
    "analysis.sobol": ["sobol"],
    "analysis.variance_shares": ["variance_shares"],
    "errors": ["InputError", "RunError"],
    "model.families": ["Linear", "Power", "Saturating", "Sigmoid", "Step"],
    "model.table": ["Table"],
    "solver.alternatives": ["alternatives"],
    "solver.evaluate": ["evaluate"],
    "solver.objective": ["lattice"],
    "solver.profile": ["profile"],
    "solver.solve": ["solve"],
    "sweep.reading": ["open"],
    "sweep.run": ["run"],
    "sweep.study": ["Study"],
}


def __getattr__(name: str) -> Any:
    if name in ("plot", "theory"):
        return import_module(f"{__name__}.{name}")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
