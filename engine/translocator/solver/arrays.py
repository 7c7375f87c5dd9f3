"""Solving scenarios held as NumPy arrays."""

from translocator.model.scenario import Scenario
from translocator.solver.labels import Arrays


def solve_arrays(scenario: Scenario, *, threaded: bool = False) -> Arrays:
    """Each of `scenario.variables`, in the shape to which the scenario's numbers broadcast.

    Nothing is checked, and cells whose parameters do not go together come out `invalid`.
    """
    raise NotImplementedError
