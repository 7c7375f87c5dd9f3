"""Solving scenarios held as NumPy arrays."""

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
    """Each of `scenario.variables`, in the shape to which the scenario's numbers broadcast.

    Nothing is checked, and cells whose parameters do not go together come out `invalid`.
    """
    if scenario.method == "lattice":
        return solve_on_lattice(scenario, threaded=threaded)
    if scenario.split == "any":
        return solve_any_split(scenario, threaded=threaded)
    if "margin" in scenario.extras:
        two = solve_exact(scenario, 2, threaded=threaded)
        found = {name: array[..., 0].copy(order="K") for name, array in two.items()}
        margin = np.asarray(found["value"] - two["value"][..., 1])
        margin[margin <= TIE * found["value"]] = 0
        found["margin"] = margin
    else:
        found = solve_exact(scenario, threaded=threaded)
    for model in (2, 3):
        if f"regret_model{model}" in scenario.extras:
            advice = solve_exact(replace(scenario, model=model, extras=()), threaded=threaded)
            plan = (advice[name] for name in ("n_males", "n_females", "male_share"))
            followed = evaluate_arrays(scenario, *plan, as_limit=True)
            found[f"regret_model{model}"] = _shortfall(found, advice, followed)
    return found


def _shortfall(best: Arrays, advice: Arrays, followed: Floats) -> Floats:
    """What following the advice loses. Rounding makes no regret out of the very same plan."""
    same = (advice["n_males"] == best["n_males"]) & (advice["n_females"] == best["n_females"])
    lost = best["value"] - followed
    return np.where(same & (lost < 1e-10 * best["value"]), 0.0, np.maximum(lost, 0))
