"""One scenario's best plan, with all that a manager needs to carry it out."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from translocator.advice.nearby import Payout, nearby_payout
from translocator.advice.spending import least_payout, unspent
from translocator.errors import Remedy
from translocator.model.parameters import PLAN
from translocator.model.scenario import SEXES, Scenario
from translocator.model.variables import VARIABLES, Regime
from translocator.solver.alternatives import RANKED_VARIABLES, rank_plans
from translocator.solver.any_split import spends
from translocator.solver.labels import Grid, with_dims
from translocator.solver.optimum import solve_arrays
from translocator.study.arguments import StudyLike, overridden, single_scenario

_RUNNERS_UP = 3
_OF_A_RUNNER_UP = ("value", "male_share", "n_males", "n_females", "attained", "shortfall")


def recommend(study: StudyLike, **overrides: Any) -> xr.Dataset:
    """The best plan for one scenario, with the money for each animal and the plans next best.

    Parameters
    ----------
    study : Study, str or path
        A study, or its file.
    **overrides
        Keys to replace, such as `phi` or `male_scale`. With them, nothing may vary.

    Returns
    -------
    xarray.Dataset
        The variables of `solve`, and these:

        `male_spend`, `female_spend`
            The least for each animal that earns the return; 0 for a sex that is not moved. With
            ``split="any"`` they run along `male` and `female`, with an amount for each animal.
        `unspent`
            What that leaves of the funds.
        `runner_up_value`, `runner_up_shortfall`, `runner_up_n_males` and so on
            Up to three other (n, k), along `rank` from 2. There are none for a lattice or an
            unequal split.
        `nearby_value`, `nearby_male_share`, `nearby_male_spend` and so on
            If the best plan is only a limit, one with the same animals that can be carried out,
            and that loses under half a percent. Otherwise they are NaN.
        `males_at_edge`, `females_at_edge`
            Whether the limit leaves some of that sex only their packaging cost.

    Raises
    ------
    InputError
        If the study has an axis of several points, or a distribution.

    See Also
    --------
    solve_table : The plan for each row of a table.
    alternatives : Any number of plans in order, for two curves.

    Examples
    --------
    >>> import translocator as tl
    >>> male, female = tl.Step(300, 4), tl.Table([100, 150, 900], [1, 2, 2])
    >>> plan = tl.recommend(tl.Study(male, female, phi=9, mu=2, budget=1000, max_females=2))
    >>> int(plan.n_males), float(plan.male_spend), int(plan.n_females), float(plan.female_spend)
    (2, 300.0, 2, 150.0)
    >>> float(plan.unspent)
    100.0
    """
    scenario = single_scenario(overridden(study, overrides), Remedy.ONE_VALUE)
    found = solve_arrays(scenario)
    plan = Grid.of(scenario).apply(lambda _: found, {v: VARIABLES[v] for v in scenario.variables})
    best = Payout({sex: spends(scenario, found, sex) for sex in SEXES}, float(found["value"]))
    is_limit = not found["attained"] and np.isfinite(best.value)
    nearby = nearby_payout(scenario, best) if is_limit else _no_payout(best)
    share = nearby.spends["male"].sum() / float(scenario.funds) if is_limit else np.nan
    data = _money(scenario, best) | {f"nearby_{k}": v for k, v in _money(scenario, nearby).items()}
    data["nearby_value"] = ((), nearby.value, {"long_name": "return of the nearby plan"})
    data["nearby_male_share"] = ((), share, PLAN["male_share"].attrs)
    for sex in SEXES:
        label = {"long_name": f"the limit leaves some {sex}s only their packaging"}
        data[f"{sex}s_at_edge"] = ((), bool(is_limit and best.at_edge(scenario, sex).any()), label)
    added = {name: with_dims(*parts) for name, parts in data.items()}
    return plan.assign(added).assign(_runners_up(scenario))


def _no_payout(like: Payout) -> Payout:
    return Payout({sex: np.full_like(each, np.nan) for sex, each in like.spends.items()}, np.nan)


def _money(scenario: Scenario, payout: Payout) -> dict[str, Any]:
    exists = np.isfinite(payout.value)
    least = least_payout(scenario, payout) if exists else payout
    data: dict[str, Any] = {}
    for sex, each in least.spends.items():
        label = {"long_name": f"spend on each {sex}"}
        shared = each[0] if len(each) else 0.0 if exists else np.nan
        data[f"{sex}_spend"] = (
            (sex, each, label) if scenario.split == "any" else ((), shared, label)
        )
    left = unspent(scenario, least) if exists else np.nan
    return data | {"unspent": ((), left, {"long_name": "funds left over"})}


def _runners_up(scenario: Scenario) -> dict[str, Any]:
    if scenario.method != "exact" or scenario.split != "equal":
        none = xr.Variable("rank", np.empty(0, np.int64), {"long_name": "rank"})
        return {"rank": none} | {
            f"runner_up_{name}": ("rank", np.empty(0, kind.dtype), kind.attrs)
            for name, kind in RANKED_VARIABLES.items()
            if name in _OF_A_RUNNER_UP
        }
    ranked = rank_plans(replace(scenario, extras=()), 1 + _RUNNERS_UP)
    others = ranked.isel(rank=np.flatnonzero(ranked["regime"].values < Regime.infeasible)[1:])
    return {f"runner_up_{name}": others[name] for name in _OF_A_RUNNER_UP}
