"""The cells near some given ones, in which one input at a time is moved.

A *cell* is a problem with one value for every input. `stability` and `elasticities` both work on a
neighbourhood, so that they need not know whether the cells came from two curves or from a study.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

from translocator.model.parameters import Arrays, Numeric, Parameter
from translocator.model.scenario import Scenario
from translocator.model.strategies import CountStrategies, Strategies
from translocator.solver.one_site.optimum import solve_arrays
from translocator.study.one_site.one_site_problem import (
    is_allowed,
    movable_in,
    with_free_population,
)
from translocator.study.problem import TranslocationProblem
from translocator.study.resolving import Values


@dataclass(frozen=True)
class Neighbourhood:
    """The means to solve some cells again with other values for a few of their inputs."""

    # This holds the given value of each input that can be moved.
    base: dict[str, Numeric]
    # This returns the optimum of the cells with some of those inputs replaced.
    solve: Callable[[Values], Arrays]
    # This says whether `solve` may be given those replacements.
    can_solve: Callable[[Values], bool]
    # This returns the declaration of an input, given its name.
    parameter: Callable[[str], Parameter]
    # This gives each optimum's strategy a code, by which strategies are compared.
    strategies: Strategies
    budget: Numeric
    # This is true if a cell takes milliseconds to solve, and not microseconds.
    is_slow: bool = False

    @classmethod
    def of_scenario(cls, scenario: Scenario) -> Self:
        """Return the neighbourhood of a scenario of two curves, whose numbers are NumPy arrays."""

        def with_moved(moved: Values) -> Scenario:
            return with_free_population(scenario.with_values(moved))

        return cls(
            base={name: scenario.values[name] for name in movable_in(scenario)},
            solve=lambda moved: solve_arrays(with_moved(moved), threaded=True),
            can_solve=lambda moved: is_allowed(with_moved(moved)),
            parameter=scenario.parameters.__getitem__,
            strategies=CountStrategies(),
            budget=scenario.values["budget"],
        )

    @classmethod
    def of_cells(cls, problem: TranslocationProblem, cells: Values) -> Self:
        """Return the neighbourhood of some cells of a study, all of one model and set of curves."""
        return cls(
            base=problem.movable(cells),
            solve=lambda moved: problem.solve_moved({**cells, **moved}),
            can_solve=lambda moved: problem.can_solve_moved({**cells, **moved}),
            parameter=problem.parameter,
            strategies=problem.strategies(),
            budget=problem.quantities(cells)["budget"],
            is_slow=problem.is_slow,
        )
