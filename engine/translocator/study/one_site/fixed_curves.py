"""The return curves of a study of one site, for a question that needs each to be a single curve."""

import numpy as np

from translocator.errors import InputError
from translocator.model.return_function import ReturnFunction
from translocator.model.scenario import SEXES
from translocator.study.inputs.unit_cube import cells_to_try
from translocator.study.one_site.one_site_problem import OneSiteProblem
from translocator.study.variant_groups import grouped_by_variant

# So many of a study's cells are looked at, to find its rival curves and whether any curve varies.
_CELLS_TRIED = 1 << 16


def fixed_curves(problem: OneSiteProblem) -> tuple[dict[str, ReturnFunction], float]:
    """Return a problem's curves by name with the males' first, and its highest budget.

    A curve is named by its sex, followed by its own name if it is one of several rivals. An
    `InputError` is raised if a curve's parameter differs between cells.
    """
    cells = problem.inputs.completed(cells_to_try(problem.inputs, _CELLS_TRIED))
    curves: dict[str, dict[str, ReturnFunction]] = {sex: {} for sex in SEXES}
    budgets = []
    for _, values in grouped_by_variant(cells, problem.choices):
        scenario = problem.scenario(values)
        budgets.append(float(np.nanmax(scenario.values["budget"])))
        for sex, curve in zip(SEXES, (scenario.male, scenario.female), strict=True):
            choice = f"{sex}_curve"
            rival = f" ({problem.inputs.shown(choice, values[choice])})" if choice in values else ""
            curves[sex][sex + rival] = _with_plain_numbers(sex, curve)
    return curves["male"] | curves["female"], max(budgets)


def _with_plain_numbers(sex: str, curve: ReturnFunction) -> ReturnFunction:
    """Return a sex's curve with one number for each parameter, or raise if a parameter varies."""
    numbers = {name: np.unique(value) for name, value in curve.values.items()}
    if varied := [f"{sex}_{name}" for name, distinct in numbers.items() if len(distinct) > 1]:
        raise several_values_error(varied[0], curve)
    return curve.with_values({name: distinct.item() for name, distinct in numbers.items()})


def several_values_error(name: str, value: object) -> InputError:
    """Return the error for a parameter that varies, so that there is no single curve to draw."""
    message = f"{name} has several values; a curve is drawn for one"
    return InputError(message, key=name, value=value, allowed="one number")
