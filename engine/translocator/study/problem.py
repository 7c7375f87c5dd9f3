"""The one interface between problems and the questions that are asked of them.

There are two kinds of problem: one site, and a programme of several. A question, such as `sample`,
`sobol` or `regions`, uses only what `TranslocationProblem` declares, and so works on both.

A *cell* is the problem with one value for every axis and every uncertain input. A batch of cells
is given as `values`: a number or an array for each of those inputs, all broadcasting together. It
may leave out an axis of one point, and may replace any other number or expression of the study.
A *variant* is one model with one curve for each sex, or for each kind of animal. A *plan* says how
many animals are moved and what is spent on them, and a *strategy* is a plan without its money. An
*optimum* holds the result variables of a cell's best plan, and a *map* holds those of every cell.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, ClassVar

from translocator.errors import InputError, restated
from translocator.model.parameters import Arrays, Floats, Parameter
from translocator.model.result_variables import Variable
from translocator.model.strategies import Strategies
from translocator.solver.labelled_arrays import Labelled
from translocator.solver.payable_money import Payment
from translocator.study.inputs.varied_inputs import Inputs
from translocator.study.variant_groups import Values, computed_by_variant


class TranslocationProblem(ABC):
    """A study's keys, read into the inputs that vary and the means to solve any cell."""

    # Whether a cell takes milliseconds and not microseconds. Analyses then try fewer cells.
    is_slow: ClassVar[bool]
    # The result variables that are one number for each cell, and whose variance can be shared out.
    numeric_outputs: ClassVar[tuple[str, ...]]
    # The result variables that say how many animals a plan moves.
    counts: ClassVar[tuple[str, ...]]

    inputs: Inputs
    # The names of the inputs that choose a variant.
    choices: tuple[str, ...]

    # These describe the problem's inputs.

    @abstractmethod
    def keys(self) -> dict[str, Any]:
        """Return the study keys that give this problem. All but `draws` are JSON data."""

    @abstractmethod
    def quantities(self, values: Values) -> dict[str, Any]:
        """Return, by name, the values in these cells of the parameters and the user's variables.

        Expressions are worked out, and the values are not checked. A quantity that differs by site
        is left out. The cells must be of one variant.
        """

    @property
    @abstractmethod
    def derived(self) -> list[str]:
        """The names of those `quantities` that expressions give, in any variant."""

    @abstractmethod
    def movable(self, values: Values) -> dict[str, Any]:
        """Return the values of the inputs that a sensitivity analysis can nudge one at a time.

        Counts, and quantities that expressions give, are left out. The cells must be of one
        variant.
        """

    def parameter(self, name: str) -> Parameter:
        """Return the declaration of an input."""
        return self.inputs.parameters[name]

    @abstractmethod
    def fixed_attrs(self) -> dict[str, Any]:
        """Return the attributes of a map that say what is the same in all its cells."""

    # These solve the problem, and describe its results.

    @property
    @abstractmethod
    def variables(self) -> dict[str, Variable]:
        """The result variables that `solve` gives."""

    @property
    def inner_axes(self) -> dict[str, Labelled]:
        """The dimensions that results have within one cell, such as a programme's sites."""
        return {}

    @abstractmethod
    def solve(self, values: Values, *, threaded: bool = False, extras: bool = True) -> Arrays:
        """Return the optimum of each cell, in the shape to which `values` broadcast.

        A cell with no plan says why in its `regime`. Without `extras`, variables that take more
        work than the optimum, such as `margin`, are left out.
        """

    def solve_moved(self, values: Values) -> Arrays:
        """Solve cells of one variant in which one of the `movable` inputs has been moved."""
        return self.solve(values, extras=False)

    def can_solve_moved(self, values: Values) -> bool:
        """Return whether `solve_moved` may be given these cells, whose numbers may not be allowed.

        The answer is always yes for a problem that marks such a cell `invalid` and goes on.
        """
        return True

    @abstractmethod
    def strategies(self) -> Strategies:
        """Return a new object that gives each strategy an integer code, and decodes it again."""

    def is_convex_along(self, name: str) -> bool:
        """Return whether the best return is provably convex along the axis `name`.

        The solver must also be able to give the margin, which is the best plan's lead over the
        next. Together these can prove that a strategy is best all the way between two solved cells.
        """
        return False

    @property
    def uses_fastest_solver(self) -> bool:
        """Whether a hundred thousand cells take well under a second."""
        return False

    # These work on one plan.

    @abstractmethod
    def score(self, values: Values, plan: Mapping[str, Any]) -> Floats:
        """Return what a given plan earns in each cell, or NaN where it breaks a limit.

        `plan` holds the result variables that make up a plan of this kind of problem. If it holds
        only the `counts`, each cell gets the best use of its money for them, and the result is also
        NaN where they cannot be paid for.
        """

    @abstractmethod
    def spends(self, values: Values, plan: Mapping[str, Any]) -> Arrays:
        """Return what a plan pays for one animal in each cell, by its sex or its kind.

        `plan` is as `score` takes it, or is the cells' optima. A programme's spends also run over
        its sites. They are 0 or NaN where no such animal is moved.
        """

    @abstractmethod
    def payment(self, cell: Values, optimum: Mapping[Any, Any]) -> Payment:
        """Return the money of one cell's optimum, in amounts that can be written down and paid."""

    @abstractmethod
    def plan_in_words(self, optimum: Mapping[Any, Any]) -> str:
        """Return what one cell's plan moves, as in "3 males and 2 females"."""

    # These explain the cells that have no plan.

    @abstractmethod
    def check_numbers(self, cell: Mapping[str, float]) -> None:
        """Raise an InputError that says why one cell is invalid, if it is."""

    @abstractmethod
    def why_infeasible(self, values: Values) -> str:
        """Return which minimums the infeasible cells of this batch cannot meet, in words."""

    # What follows is the same for every kind of problem.

    def check_cell(self, cell: Mapping[str, float]) -> None:
        """Raise as `check_numbers` does, with a message that also says where the cell is."""
        try:
            self.check_numbers(cell)
        except InputError as error:
            if not cell:
                raise
            raise restated(error, f"at {self.cell_in_words(cell)}:") from None

    def cell_in_words(self, cell: Mapping[str, float]) -> str:
        """Return the inputs of one cell as text, as in "phi = 12, male_curve = 'step'"."""
        shown = {name: self.inputs.shown(name, value) for name, value in cell.items()}
        return ", ".join(
            f"{name} = {value!r}" if isinstance(value, str) else f"{name} = {value:.6g}"
            for name, value in shown.items()
        )

    def by_variant(
        self,
        values: Values,
        compute: Callable[[Values], Arrays],
        inner_ndims: Mapping[str, int] | None = None,
    ) -> Arrays:
        """Call `compute` with the cells of each variant in turn, and join the arrays it returns.

        `inner_ndims` says how many last dimensions an array has within a cell, if it has any.
        """
        completed = self.inputs.completed(values)
        return computed_by_variant(completed, self.choices, compute, inner_ndims or {})
