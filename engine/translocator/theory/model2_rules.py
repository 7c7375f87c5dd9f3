"""The paper's rules for Model 2, and the linear approximation behind two of them."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from translocator.errors import InputError
from translocator.kernels.layout import ROUNDING
from translocator.model.families import Linear, Step
from translocator.model.forms import ACCELERATING, DIMINISHING, families_with, has_form
from translocator.model.parameters import PLAN, Arrays, Floats, Numeric
from translocator.model.result_variables import Variable
from translocator.model.return_function import ReturnFunction
from translocator.model.scenario import Scenario
from translocator.solver.labelled_arrays import Grid
from translocator.solver.one_site.optimum import solve_arrays
from translocator.theory.one_sex_arrays import best_count, ideal_spend

# From the two curves, S and the budget, to the males' money and the verdict's index, case by case.
Cases = list[tuple[Any, Any, int]]
Model2Rule = Callable[[Any, Any, Floats, Floats], Cases]

_Families = tuple[type[ReturnFunction], ...]

_FEMALES, _MIXED, _MALES, _UNDECIDED = range(4)
_VERDICTS = np.array(["females", "mixed", "males", "undecided"], object)
_BENT = families_with(DIMINISHING)
_VARIABLES = {
    "male_share": Variable(np.float64, np.nan, PLAN["male_share"].attrs),
    "verdict": Variable(np.object_, 0, {"long_name": "the sex that the rule favours"}),
    "regret": Variable(np.float64, np.nan, {"long_name": "return lost by following the rule"}),
}


def step_step_rule(
    male: Step, female: Step, *, sex_ratio: Numeric, budget: Numeric = 1
) -> xr.Dataset:
    """The rule for step males and step females.

    "males" means as many as can be paid for, and females with the rest.

    Parameters
    ----------
    male, female : Step
        The curves.
    sex_ratio : float or array_like
        S, the breeding females for each breeding male in the target population.
    budget : float or array_like, default 1
        The money for all animals.

    Returns
    -------
    xarray.Dataset
        The `male_share` that the rule prescribes, its `verdict` ("females", "mixed", "males" or
        "undecided"), and the `regret` of following it, against the exact optimum. Where the paper
        leaves a case open, the verdict is "undecided" and the numbers are NaN.

    References
    ----------
    Law, arXiv q-bio/0702038, (5.9) and (5.10).

    Examples
    --------
    >>> import translocator as tl
    >>> male, female = tl.Step(0.025, 4, 0.2), tl.Step(0.05, 1, 0.05)
    >>> tl.theory.step_step_rule(male, female, sex_ratio=[0.4, 0.6, 2]).verdict.values.tolist()
    ['females', 'undecided', 'males']
    """
    return _follow(_step_step, _scenario(male, (Step,), female, (Step,), sex_ratio, budget))


def _step_step(male: Step, female: Step, ratio: Floats, budget: Floats) -> Cases:
    displaced = _fits(male.entry_cost, female.entry_cost)
    worth = male.level * ratio
    all_males = _fits(budget, male.entry_cost) * male.entry_cost
    return [
        (worth >= (displaced + 1) * female.level, all_males, _MALES),
        ((displaced > 0) & (worth <= displaced * female.level), 0, _FEMALES),
    ]


def linear_step_rule(
    male: Linear, female: Step, *, sex_ratio: Numeric, budget: Numeric = 1
) -> xr.Dataset:
    """The rule for linear males and step females.

    Parameters
    ----------
    male : Linear
        The males' curve, with no threshold.
    female : Step
        The females' curve.
    sex_ratio : float or array_like
        S, the breeding females for each breeding male in the target population.
    budget : float or array_like, default 1
        The money for all animals.

    Returns
    -------
    xarray.Dataset
        `male_share`, `verdict` and `regret`, as in `step_step_rule`.

    References
    ----------
    Law, arXiv q-bio/0702038, (6.a.6).

    Examples
    --------
    >>> import translocator as tl
    >>> male, female = tl.Linear(0.05, 10), tl.Step(0.05, 1.5, 0.05)
    >>> tl.theory.linear_step_rule(male, female, sex_ratio=3).verdict.item()
    'males'
    """
    return _follow(_linear_step, _scenario(male, (Linear,), female, (Step,), sex_ratio, budget))


def _linear_step(male: Linear, female: Step, ratio: Floats, budget: Floats) -> Cases:
    return _against_steps(male, male.slope * ratio, female, female.level, budget)


def step_linear_rule(
    male: Step, female: Linear, *, sex_ratio: Numeric, budget: Numeric = 1
) -> xr.Dataset:
    """The rule for step males and linear females, corrected: X = ω, not 1 - ω.

    Parameters
    ----------
    male : Step
        The males' curve.
    female : Linear
        The females' curve, with no threshold.
    sex_ratio : float or array_like
        S, the breeding females for each breeding male in the target population.
    budget : float or array_like, default 1
        The money for all animals.

    Returns
    -------
    xarray.Dataset
        `male_share`, `verdict` and `regret`, as in `step_step_rule`.

    References
    ----------
    Law, arXiv q-bio/0702038, (5.3.5) of §7.

    Examples
    --------
    >>> import translocator as tl
    >>> male, female = tl.Step(0.1, 2, 0.2), tl.Linear(0.05, 3)
    >>> round(float(tl.theory.step_linear_rule(male, female, sex_ratio=1).male_share), 12)
    0.9
    """
    return _follow(_step_linear, _scenario(male, (Step,), female, (Linear,), sex_ratio, budget))


def _step_linear(male: Step, female: Linear, ratio: Floats, budget: Floats) -> Cases:
    mirrored = _against_steps(female, female.slope, male, male.level * ratio, budget)
    all_males = _fits(budget, male.entry_cost) * male.entry_cost
    return [
        (holds, all_males if verdict == _FEMALES else budget - money, _MALES - verdict)
        for holds, money, verdict in mirrored
    ]


def _against_steps(
    linear: Linear, slope: Floats, step: Step, level: Floats, budget: Floats
) -> Cases:
    """(6.a.6), with the linear sex in the males' place."""
    d, cost = linear.packaging, step.entry_cost
    applies, rest, leftover_suffices = _remainders(d, cost, budget)
    beats_steps = slope * (budget - d) >= level * _fits(budget, cost)
    steep = slope * cost >= level
    return [
        (applies & steep & beats_steps, budget, _MALES),
        (applies & ~steep & (beats_steps | leftover_suffices), rest, _MIXED),
        (applies, 0, _FEMALES),
    ]


def linear_linear_rule(
    male: Linear, female: Linear, *, sex_ratio: Numeric, budget: Numeric = 1
) -> xr.Dataset:
    """The rule for two linear curves: everything goes to one male or to one female.

    Parameters
    ----------
    male, female : Linear
        The curves, with no threshold.
    sex_ratio : float or array_like
        S, the breeding females for each breeding male in the target population.
    budget : float or array_like, default 1
        The money for all animals.

    Returns
    -------
    xarray.Dataset
        `male_share`, `verdict` and `regret`, as in `step_step_rule`.

    References
    ----------
    Law, arXiv q-bio/0702038, (8.4).

    Examples
    --------
    >>> import translocator as tl
    >>> male, female = tl.Linear(0.05, 5), tl.Linear(0.05, 1)
    >>> tl.theory.linear_linear_rule(male, female, sex_ratio=[0.1, 2]).verdict.values.tolist()
    ['females', 'males']
    """
    return _follow(_linear_linear, _scenario(male, (Linear,), female, (Linear,), sex_ratio, budget))


def _linear_linear(male: Linear, female: Linear, ratio: Floats, budget: Floats) -> Cases:
    return _greater(ratio * male(budget), female(budget), budget)


def approximation_rule(
    male: ReturnFunction, female: ReturnFunction, *, sex_ratio: Numeric, budget: Numeric = 1
) -> xr.Dataset:
    """The rule that takes the best x under `linear_approximation`.

    It is not exact, so its regret may be above 0.

    Parameters
    ----------
    male : return function
        A formula whose returns diminish, with no threshold.
    female : return function
        The same, or a `Step`.
    sex_ratio : float or array_like
        S, the breeding females for each breeding male in the target population.
    budget : float or array_like, default 1
        The money for all animals.

    Returns
    -------
    xarray.Dataset
        `male_share`, `verdict` and `regret`, as in `step_step_rule`.

    References
    ----------
    Law, arXiv q-bio/0702038, (6.b.5) with step females, otherwise (9.4).

    Examples
    --------
    >>> import translocator as tl
    >>> male, female = tl.Saturating(0.2, 6, 1), tl.Saturating(0.07, 1.5, 3)
    >>> round(float(tl.theory.approximation_rule(male, female, sex_ratio=1.5).regret), 2)
    0.23
    """
    return _follow(
        _approximately, _scenario(male, _BENT, female, (Step, *_BENT), sex_ratio, budget)
    )


def _approximately(male: Any, female: Any, ratio: Floats, budget: Floats) -> Cases:
    slope = ratio * _best_rate(male, budget)
    if not isinstance(female, Step):
        both = male.packaging + female.packaging < budget
        cases = _greater(slope, _best_rate(female, budget), budget)
        return [(both & holds, money, verdict) for holds, money, verdict in cases]
    cost = female.entry_cost
    applies, rest, leftover_suffices = _remainders(male.packaging, cost, budget)
    beats_steps = slope * budget >= female.level * _fits(budget, cost)
    return [
        (applies & (slope * cost >= female.level), budget, _MALES),
        (applies & (beats_steps | leftover_suffices), rest, _MIXED),
    ]


def linear_approximation(
    male: ReturnFunction,
    female: ReturnFunction,
    male_share: Numeric,
    *,
    sex_ratio: Numeric,
    budget: Numeric = 1,
) -> xr.DataArray:
    """The return in Model 2 as if animals were divisible.

    Parameters
    ----------
    male : return function
        A formula whose returns diminish, with no threshold.
    female : return function
        The same, or a `Step`.
    male_share : float or array_like
        The males' share of the money, x.
    sex_ratio : float or array_like
        S, the breeding females for each breeding male in the target population.
    budget : float or array_like, default 1
        The money for all animals.

    Returns
    -------
    xarray.DataArray
        The approximate R₂(x).

    References
    ----------
    Law, arXiv q-bio/0702038, (6.b.3) with step females, otherwise (9.3).

    Examples
    --------
    >>> import translocator as tl
    >>> male, female = tl.Saturating(0.2, 6, 1), tl.Saturating(0.07, 1.5, 3)
    >>> round(float(tl.theory.linear_approximation(male, female, 1, sex_ratio=1.5)), 12)
    11.25
    """

    def approximate(scenario: Scenario, male_share: Floats) -> Arrays:
        funds, total = scenario.funds, np.zeros(())
        shares = male_share, 1 - male_share
        weights = scenario.population()[0], np.ones(())
        for curve, share, weight in zip(scenario.curves.values(), shares, weights, strict=True):
            with np.errstate(all="ignore"):
                money, rate = share * funds, _best_rate(curve, funds)
                if isinstance(curve, Step):
                    total = total + curve.level * _fits(money + ROUNDING * funds, curve.entry_cost)
                else:
                    funded = money - curve.entry_cost > ROUNDING * funds
                    total = total + weight * money * rate * funded
        return {"value": np.where(scenario.obeys_rules(), total, np.nan)}

    scenario = _scenario(male, _BENT, female, (Step, *_BENT), sex_ratio, budget)
    variables = {"value": Variable(np.float64, np.nan, {"long_name": "approximate return"})}
    return Grid.of(scenario, male_share=male_share).apply(approximate, variables)["value"]


def _best_rate(curve: ReturnFunction, budget: Floats) -> Any:
    """m(t) / t, which is m′(t)."""
    spend = ideal_spend(curve, budget)
    return curve(spend) / spend


def _fits(money: Floats, cost: Floats) -> Any:
    return np.floor(money / cost * (1 + ROUNDING))


def _remainders(d: Floats, cost: Floats, budget: Floats) -> tuple[Any, Any, Any]:
    """Whether both sexes fit the budget; w of (6.2); and whether d < ε of (6.1)."""
    steps = np.ceil((budget - d - ROUNDING * budget) / cost) - 1
    return steps >= 1, budget - steps * cost, steps == _fits(budget, cost)


def _greater(males: Floats, females: Floats, budget: Floats) -> Cases:
    return [(males > females, budget, _MALES), (males < females, 0, _FEMALES)]


def _scenario(
    male: Any, males: _Families, female: Any, females: _Families, *numbers: Numeric
) -> Scenario:
    for sex, curve, families in (("male", male, males), ("female", female, females)):
        if not isinstance(curve, families):
            allowed = tuple(family.__name__ for family in families)
            message = f"{sex} = {type(curve).__name__} is not allowed here"
            raise InputError(
                f"{message}; use {' or '.join(allowed)}", key=sex, value=curve, allowed=allowed
            )
        if not isinstance(curve, Step) and np.any(threshold := curve.values["threshold"]):
            message = f"{sex}_threshold above 0 is not allowed here; the paper has none"
            raise InputError(message, key=f"{sex}_threshold", value=threshold, allowed="0")
        if isinstance(curve, _BENT) and np.any(has_form(curve, ACCELERATING)):
            allowed_curve = "diminishing returns, as with an exponent below 1"
            message = f"{sex} = {curve!r:.80} is not allowed here; use {allowed_curve}"
            raise InputError(message, key=sex, value=curve, allowed=allowed_curve)
    return Scenario.from_keywords(male, female, model=2, sex_ratio=numbers[0], budget=numbers[1])


def _follow(rule: Model2Rule, scenario: Scenario) -> xr.Dataset:
    return Grid.of(scenario).apply(partial(_outcome, rule), _VARIABLES)


def _outcome(rule: Model2Rule, scenario: Scenario) -> Arrays:
    ratio, funds, best = scenario.population()[0], scenario.funds, solve_arrays(scenario)["value"]
    with np.errstate(all="ignore"):
        cases = rule(scenario.male, scenario.female, ratio, funds)
        conditions = [holds & (best >= 0) for holds, _, _ in cases]
        money = np.select(conditions, [money for _, money, _ in cases], np.nan)
        verdict = np.select(conditions, [verdict for _, _, verdict in cases], _UNDECIDED)
        sure = np.nan_to_num(money)
        got = (
            ratio * best_count(scenario.male, sure)[1]
            + best_count(scenario.female, funds - sure)[1]
        )
        regret = np.where(best - got > 1e-10 * best, best - got, 0.0)
        return {
            "male_share": np.clip(money / funds, 0, 1),
            "verdict": np.asarray(_VERDICTS[verdict], object),
            "regret": np.where(np.isnan(money), np.nan, regret),
        }
