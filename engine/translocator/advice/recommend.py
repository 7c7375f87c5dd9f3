"""`recommend`: one scenario's best plan, with all that a manager needs to carry it out.

The best plan is a *limit* if plans approach its return but none reaches it. That happens when it
leaves some animals exactly their packaging cost, and they count only with more. A *nearby* plan
then gives them a little more. The *paid* plan is the one to carry out, in rounded amounts, and the
*brief* plan is the same in as few digits as a sentence needs. The *funds* are the budget less the
fixed cost, and (n, k) are the numbers of males and females moved.

The private functions here return variables for a Dataset, mostly as (dims, values, attrs).
"""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from translocator.advice.lean_budget import lean_budgets, solve_with_budget
from translocator.arguments.study_forms import StudyLike, as_study, require_one_value
from translocator.errors import Hint
from translocator.model.parameters import PLAN, Arrays, Floats
from translocator.model.result_kinds import ResultKind, marked_as
from translocator.model.result_variables import VARIABLES, Regime
from translocator.model.scenario import SEXES, Scenario
from translocator.solver.labelled_arrays import Grid, with_dims
from translocator.solver.one_site.few_records import warn_if_plans_rest_on_few_records
from translocator.solver.one_site.nearby_plan import at_edge
from translocator.solver.one_site.optimum import solve_arrays
from translocator.solver.one_site.payouts import Payouts, brief_payment, least_payment
from translocator.solver.one_site.runners_up import RANKED_VARIABLES, rank_plans
from translocator.solver.one_site.scoring import evaluate_arrays
from translocator.solver.payable_money import (
    ACCEPTABLE_LOSS,
    Payment,
    left_over,
    shortest_share,
    written_left_over,
)
from translocator.study.record_warnings import warn_if_plans_outrun_records
from translocator.study.recording import study_attrs
from translocator.study.study import Study, one_site_of

_RUNNERS_UP = 3
_RUNNER_UP_VARIABLES = ("value", "male_share", "n_males", "n_females", "attained", "shortfall")


def recommend(study: StudyLike, **overrides: Any) -> xr.Dataset:
    """Find the best plan for one scenario, with the money for each animal and the next best plans.

    Parameters
    ----------
    study : Study, str or path
        A study, or its file.
    **overrides
        Keys to replace, such as `phi` or `male_scale`. Once they are applied, no input may vary.

    Returns
    -------
    xarray.Dataset
        The variables of `solve`, and these:

        `male_spend`, `female_spend`
            The least spend on each animal that earns the return; 0 for a sex that is not moved.
            With ``split="any"`` they run along `male` and `female`, with an amount for each animal.
        `unspent`
            What those spends leave of the funds.
        `paid_male_spend`, `paid_female_spend`, `paid_unspent`, `paid_value`
            The amounts to write down, and what they earn. They have about six digits, and more
            where fewer would lose an animal or a step. For a limit they are the nearby plan's.
        `brief_male_spend`, `brief_female_spend`, `brief_unspent`, `brief_value`
            The same from five digits and with no cents, as the command says them in words.
        `lean_budget`, `lean_value`, `lean_n_males`, `lean_n_females`
            The least budget that earns 99% of the return, and the best plan for it.
        `runner_up_value`, `runner_up_shortfall`, `runner_up_n_males` and so on
            Up to three other (n, k), along `rank` from 2. There are none for a lattice or an
            unequal split. `runner_up_rounded_share` is a short share that earns as much.
        `nearby_value`, `nearby_male_share`, `nearby_male_spend` and so on
            If the best plan is only a limit (`attained` is False), a plan with the same animals
            that can be carried out, and that loses under half a percent. Otherwise they are NaN.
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
    study = as_study(study, overrides)
    problem = one_site_of(study, Hint.APPRAISE)
    require_one_value(study, Hint.ONE_VALUE)
    scenario = problem.scenario({})
    optimum = solve_arrays(scenario)
    plan = Grid.of(scenario).apply(lambda _: optimum, {v: VARIABLES[v] for v in scenario.variables})
    data = _money_variables(scenario, optimum) | _lean_plan(study, optimum)
    added = {name: with_dims(*parts) for name, parts in data.items()}
    warn_if_plans_rest_on_few_records(scenario, added)
    plan = plan.assign(added).assign(_runners_up(scenario)).assign_attrs(study_attrs(study))
    warn_if_plans_outrun_records(problem, plan)
    return marked_as(ResultKind.recommendation, plan)


def _money_variables(scenario: Scenario, optimum: Arrays) -> dict[str, Any]:
    """Return the spends of the best, nearby, paid and brief plans, and what goes with them.

    That is what each plan leaves unspent, the returns of the last three, and which sexes a limit
    leaves only their packaging cost. The numbers of a plan that does not exist are NaN.
    """
    no_payment = Payment({sex: np.empty(0) for sex in SEXES}, np.nan, np.nan)
    has_plan, funds = np.isfinite(optimum["value"]), float(scenario.funds)
    payouts = Payouts.of(scenario, optimum) if has_plan else Payouts(no_payment, None, no_payment)
    best, nearby_share = payouts.best, np.nan
    nearby = replace(no_payment, spends={s: np.full_like(best.spends[s], np.nan) for s in SEXES})
    if payouts.nearby:
        nearby_share = payouts.nearby.spends["male"].sum() / funds
        nearby = least_payment(scenario, payouts.nearby)
    data = _spend_variables(scenario, best)
    written = {
        "paid": payouts.paid,
        "brief": brief_payment(scenario, payouts) if has_plan else best,
    }
    for prefix, payment in ({"nearby": nearby} | written).items():
        data |= {
            f"{prefix}_{name}": parts for name, parts in _spend_variables(scenario, payment).items()
        }
        data[f"{prefix}_value"] = ((), payment.value, {"long_name": f"return of the {prefix} plan"})
    for prefix, payment in written.items():
        unspent = written_left_over(payment.cost, funds) if has_plan else np.nan
        data[f"{prefix}_unspent"] = ((), unspent, data["unspent"][2])
    data["nearby_male_share"] = ((), nearby_share, PLAN["male_share"].attrs)
    for sex in SEXES:
        label = {"long_name": f"the limit leaves some {sex}s only their packaging"}
        is_at_edge = payouts.nearby is not None and at_edge(scenario, sex, best.spends[sex]).any()
        data[f"{sex}s_at_edge"] = ((), bool(is_at_edge), label)
    return data


def _spend_variables(scenario: Scenario, payment: Payment) -> dict[str, Any]:
    """Return `male_spend`, `female_spend` and `unspent` for a payment, or NaN if it has no plan.

    An equal split gives one amount for each sex, which is 0 if the sex is not moved. With
    ``split="any"`` there is an amount for each animal.
    """
    has_plan = np.isfinite(payment.value)
    data: dict[str, Any] = {}
    for sex, amounts in payment.spends.items():
        label = {"long_name": f"spend on each {sex}"}
        equal_spend = amounts[0] if len(amounts) else 0.0 if has_plan else np.nan
        data[f"{sex}_spend"] = (
            (sex, amounts, label) if scenario.split == "any" else ((), equal_spend, label)
        )
    unspent = left_over(payment.cost, float(scenario.funds)) if has_plan else np.nan
    return data | {"unspent": ((), unspent, {"long_name": "funds left over"})}


def _lean_plan(study: Study, optimum: Arrays) -> dict[str, Any]:
    """Return the least budget that earns 99% of the optimum's return, and the best plan for it.

    If there is no such budget, it is NaN and the optimum itself stands as the plan.
    """
    budget = lean_budgets(study, {}, optimum)
    lean = solve_with_budget(study, {}, budget) if np.isfinite(budget) else optimum
    data = {
        f"lean_{name}": ((), lean[name], VARIABLES[name].attrs)
        for name in ("value", "n_males", "n_females")
    }
    label = {"long_name": "least budget that earns 99% of the return"}
    return {"lean_budget": ((), budget, label)} | data


def _runners_up(scenario: Scenario) -> dict[str, Any]:
    """Return the variables of the next best (n, k) that are feasible, along `rank` from 2.

    Only the exact method with an equal split can rank plans. For any other, `rank` is empty.
    """
    label = {"long_name": "x, rounded with no loss that shows"}
    if not scenario.is_exact_and_equal:
        no_ranks = xr.Variable("rank", np.empty(0, np.int64), {"long_name": "rank"})
        return {"rank": no_ranks, "runner_up_rounded_share": ("rank", np.empty(0), label)} | {
            f"runner_up_{name}": ("rank", np.empty(0, variable.dtype), variable.attrs)
            for name, variable in RANKED_VARIABLES.items()
            if name in _RUNNER_UP_VARIABLES
        }
    ranked = rank_plans(replace(scenario, extras=()), 1 + _RUNNERS_UP)
    runners_up = ranked.isel(rank=np.flatnonzero(ranked["regime"].values < Regime.infeasible)[1:])
    shares = [_rounded_share(scenario, runners_up.sel(rank=rank)) for rank in runners_up["rank"]]
    variables: dict[str, Any] = {f"runner_up_{v}": runners_up[v] for v in _RUNNER_UP_VARIABLES}
    return variables | {"runner_up_rounded_share": ("rank", np.array(shares, float), label)}


def _rounded_share(scenario: Scenario, plan: xr.Dataset) -> float:
    """Return a ranked plan's share for the males, in the fewest decimals that earn its return."""
    n, k, share, value = (plan[v].item() for v in ("n_males", "n_females", "male_share", "value"))

    # A share that earns more is no better, as it has left a sex unpaid or broken Model 3's rule.
    def closeness(shares: list[float]) -> Floats:
        returns = evaluate_arrays(scenario, n, k, np.array(shares), as_limit=not plan["attained"])
        return -np.abs(returns - float(value))

    return shortest_share(share, 0, value, closeness, ACCEPTABLE_LOSS)
