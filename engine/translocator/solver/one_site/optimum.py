"""Finding the optimal plan of scenarios that are held as NumPy arrays.

This module picks the solver for the scenario's method and split, and adds any extra variables. A
cell's *margin* is the lead of its best counts of males and females over the next best. Its *regret*
is the return lost in Model 1 by following the plan that Model 2 or Model 3 advises.
"""

from dataclasses import replace

import numpy as np

from translocator.kernels.layout import TIE
from translocator.model.parameters import Arrays, Floats
from translocator.model.scenario import Scenario
from translocator.solver.one_site.any_split import solve_any_split
from translocator.solver.one_site.equal_split import solve_exact
from translocator.solver.one_site.on_lattice import solve_on_lattice
from translocator.solver.one_site.scoring import evaluate_arrays


def solve_arrays(scenario: Scenario, *, threaded: bool = False) -> Arrays:
    """Solve every cell, and return an array for each of `scenario.variables`.

    The arrays have the shape to which the scenario's numbers broadcast. Nothing is checked, and
    cells whose parameters do not go together come out `invalid`.
    """
    if scenario.method == "lattice":
        return solve_on_lattice(scenario, threaded=threaded)
    if scenario.split == "any":
        return solve_any_split(scenario, threaded=threaded)
    if "margin" in scenario.extras:
        best_two = solve_exact(scenario, 2, threaded=threaded)
        optimum = {name: array[..., 0].copy(order="K") for name, array in best_two.items()}
        margin = np.asarray(optimum["value"] - best_two["value"][..., 1])
        margin[margin <= TIE * optimum["value"]] = 0
        optimum["margin"] = margin
    else:
        optimum = solve_exact(scenario, threaded=threaded)
    for model in (2, 3):
        if f"regret_model{model}" in scenario.extras:
            advice = solve_exact(replace(scenario, model=model, extras=()), threaded=threaded)
            plan = (advice[name] for name in ("n_males", "n_females", "male_share"))
            advice_value = evaluate_arrays(scenario, *plan, as_limit=True)
            optimum[f"regret_model{model}"] = _regret(optimum, advice, advice_value)
    return optimum


def _regret(best: Arrays, advice: Arrays, advice_value: Floats) -> Floats:
    """Return the regret: the best return less `advice_value`, the return of the advised plan.

    Where both plans have the same counts, a loss that is only rounding is reported as 0.
    """
    same_counts = (advice["n_males"] == best["n_males"]) & (
        advice["n_females"] == best["n_females"]
    )
    lost = best["value"] - advice_value
    return np.where(same_counts & (lost < 1e-10 * best["value"]), 0.0, np.maximum(lost, 0))
