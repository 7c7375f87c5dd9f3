"""The paper's rules of thumb for Model 2, and the linear approximation behind two of them.

In Model 2 the return is S times the males' total return, plus the females' total. S is the resident
females for each male, and is called `ratio` here. A rule says how much of the budget the males
should get. Its *verdict* names the sex that it favours, and its *regret* is the return that is lost
by following it in place of the exact optimum. d is a packaging cost, and an animal's *entry cost*
is the spend from which it counts. Equation numbers are those of Law's paper.
"""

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

# Each case of a rule is (where it holds, the males' money, the index of the verdict). The first
# case that holds applies, and where none does the verdict is "undecided".
Cases = list[tuple[Any, Any, int]]
# A rule takes the male curve, the female curve, S and the budget.
Model2Rule = Callable[[Any, Any, Floats, Floats], Cases]

_Families = tuple[type[ReturnFunction], ...]

_FEMALES, _MIXED, _MALES, _UNDECIDED = range(4)
_VERDICTS = np.array(["females", "mixed", "males", "undecided"], object)
_DIMINISHING_FAMILIES = families_with(DIMINISHING)
_VARIABLES = {
    "male_share": Variable(np.float64, np.nan, PLAN["male_share"].attrs),
    "verdict": Variable(np.object_, 0, {"long_name": "the sex that the rule favours"}),
    "regret": Variable(np.float64, np.nan, {"long_name": "return lost by following the rule"}),
}


def step_step_rule(
    male: Step, female: Step, *, sex_ratio: Numeric, budget: Numeric = 1
) -> xr.Dataset:
    """Apply the paper's rule for step males and step females.

    The verdict "males" means as many males as can be paid for, and females with the rest.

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
    return _apply_rule(
        _step_step, _checked_scenario(male, (Step,), female, (Step,), sex_ratio, budget)
    )


def _step_step(male: Step, female: Step, ratio: Floats, budget: Floats) -> Cases:
    """Return the cases of (5.9) and (5.10), which weigh a male against the females he displaces.

    A male's cost would pay for `displaced` whole females. Males win if one is worth at least
    `displaced` + 1 females, and females win if he is worth at most `displaced`.
    """
    displaced = _affordable_count(male.entry_cost, female.entry_cost)
    male_worth = male.level * ratio
    cost_of_most_males = _affordable_count(budget, male.entry_cost) * male.entry_cost
    return [
        (male_worth >= (displaced + 1) * female.level, cost_of_most_males, _MALES),
        ((displaced > 0) & (male_worth <= displaced * female.level), 0, _FEMALES),
    ]


def linear_step_rule(
    male: Linear, female: Step, *, sex_ratio: Numeric, budget: Numeric = 1
) -> xr.Dataset:
    """Apply the paper's rule for linear males and step females.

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
    return _apply_rule(
        _linear_step, _checked_scenario(male, (Linear,), female, (Step,), sex_ratio, budget)
    )


def _linear_step(male: Linear, female: Step, ratio: Floats, budget: Floats) -> Cases:
    """Return the cases of (6.a.6), with the males' slope weighted by S."""
    return _linear_against_steps(male, male.slope * ratio, female, female.level, budget)


def step_linear_rule(
    male: Step, female: Linear, *, sex_ratio: Numeric, budget: Numeric = 1
) -> xr.Dataset:
    """Apply the paper's rule for step males and linear females.

    The paper's table gives the males' share as X = 1 - ω. This uses the correct X = ω.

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
    return _apply_rule(
        _step_linear, _checked_scenario(male, (Step,), female, (Linear,), sex_ratio, budget)
    )


def _step_linear(male: Step, female: Linear, ratio: Floats, budget: Floats) -> Cases:
    """Return the cases of (5.3.5), which are those of (6.a.6) with the sexes swapped.

    The males get what the linear female leaves, or the cost of as many males as fit the budget if
    she gets nothing.
    """
    mirrored = _linear_against_steps(female, female.slope, male, male.level * ratio, budget)
    cost_of_most_males = _affordable_count(budget, male.entry_cost) * male.entry_cost
    # Subtracting a verdict from _MALES swaps "males" and "females", and leaves "mixed" as it is.
    return [
        (holds, cost_of_most_males if verdict == _FEMALES else budget - money, _MALES - verdict)
        for holds, money, verdict in mirrored
    ]


def _linear_against_steps(
    linear: Linear, slope: Floats, step: Step, level: Floats, budget: Floats
) -> Cases:
    """Return the cases of (6.a.6), for one linear animal against animals with a step curve.

    The cases treat the linear sex as the males. The linear animal gets the whole budget, or the
    remainder after as many step animals as leave it more than d, or nothing. `slope` and `level`
    are those of the two curves, with the males' one already weighted by S.
    """
    d, cost = linear.packaging, step.entry_cost
    both_fit, remainder, leftover_suffices = _remainders(d, cost, budget)
    # One linear animal on the whole budget may beat as many step animals as the budget buys.
    beats_steps = slope * (budget - d) >= level * _affordable_count(budget, cost)
    # A step animal's cost may earn more on the linear animal.
    is_steep = slope * cost >= level
    return [
        (both_fit & is_steep & beats_steps, budget, _MALES),
        (both_fit & ~is_steep & (beats_steps | leftover_suffices), remainder, _MIXED),
        (both_fit, 0, _FEMALES),
    ]


def linear_linear_rule(
    male: Linear, female: Linear, *, sex_ratio: Numeric, budget: Numeric = 1
) -> xr.Dataset:
    """Apply the rule for two linear curves, which gives everything to one male or to one female.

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
    return _apply_rule(
        _linear_linear, _checked_scenario(male, (Linear,), female, (Linear,), sex_ratio, budget)
    )


def _linear_linear(male: Linear, female: Linear, ratio: Floats, budget: Floats) -> Cases:
    """Return the cases of (8.4): all goes to the one animal whose weighted return is higher."""
    return _all_to_the_better(ratio * male(budget), female(budget), budget)


def approximation_rule(
    male: ReturnFunction, female: ReturnFunction, *, sex_ratio: Numeric, budget: Numeric = 1
) -> xr.Dataset:
    """Apply the rule that takes the best share x under `linear_approximation`.

    The rule is not exact, so its regret may be above 0.

    Parameters
    ----------
    male : return function
        A formula whose returns diminish, with no threshold.
    female : return function
        A formula of the same kind, or a `Step`.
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
    return _apply_rule(
        _approximate_cases,
        _checked_scenario(
            male, _DIMINISHING_FAMILIES, female, (Step, *_DIMINISHING_FAMILIES), sex_ratio, budget
        ),
    )


def _approximate_cases(male: Any, female: Any, ratio: Floats, budget: Floats) -> Cases:
    """Return the cases of (9.4), or of (6.b.5) if the females have a step curve.

    A diminishing curve is replaced by a line through the origin, whose slope is the curve's best
    return per unit of money. Every case needs a budget that covers one animal of each sex.
    """
    slope = ratio * _best_rate(male, budget)
    if not isinstance(female, Step):
        both_fit = male.packaging + female.packaging < budget
        cases = _all_to_the_better(slope, _best_rate(female, budget), budget)
        return [(both_fit & holds, money, verdict) for holds, money, verdict in cases]
    cost = female.entry_cost
    both_fit, remainder, leftover_suffices = _remainders(male.packaging, cost, budget)
    beats_steps = slope * budget >= female.level * _affordable_count(budget, cost)
    return [
        (both_fit & (slope * cost >= female.level), budget, _MALES),
        (both_fit & (beats_steps | leftover_suffices), remainder, _MIXED),
    ]


def linear_approximation(
    male: ReturnFunction,
    female: ReturnFunction,
    male_share: Numeric,
    *,
    sex_ratio: Numeric,
    budget: Numeric = 1,
) -> xr.DataArray:
    """Approximate the return in Model 2, as if animals were divisible.

    Parameters
    ----------
    male : return function
        A formula whose returns diminish, with no threshold.
    female : return function
        A formula of the same kind, or a `Step`.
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
        """Sum the two sexes' approximate returns.

        Step females are counted whole. Any other sex earns its best return per unit of money on all
        of its money, provided that this exceeds one animal's entry cost.
        """
        funds, total = scenario.funds, np.zeros(())
        shares = male_share, 1 - male_share
        weights = scenario.population()[0], np.ones(())
        for curve, share, weight in zip(scenario.curves.values(), shares, weights, strict=True):
            with np.errstate(all="ignore"):
                money, rate = share * funds, _best_rate(curve, funds)
                if isinstance(curve, Step):
                    total = total + curve.level * _affordable_count(
                        money + ROUNDING * funds, curve.entry_cost
                    )
                else:
                    funded = money - curve.entry_cost > ROUNDING * funds
                    total = total + weight * money * rate * funded
        return {"value": np.where(scenario.obeys_rules(), total, np.nan)}

    scenario = _checked_scenario(
        male, _DIMINISHING_FAMILIES, female, (Step, *_DIMINISHING_FAMILIES), sex_ratio, budget
    )
    variables = {"value": Variable(np.float64, np.nan, {"long_name": "approximate return"})}
    return Grid.of(scenario, male_share=male_share).apply(approximate, variables)["value"]


def _best_rate(curve: ReturnFunction, budget: Floats) -> Any:
    """Return the best return per unit of money, m(t) / t for the curve m at its ideal spend t.

    This is also the curve's slope at t.
    """
    spend = ideal_spend(curve, budget)
    return curve(spend) / spend


def _affordable_count(money: Floats, cost: Floats) -> Any:
    """Return how many whole animals `money` buys at `cost` each, allowing for rounding."""
    return np.floor(money / cost * (1 + ROUNDING))


def _remainders(d: Floats, cost: Floats, budget: Floats) -> tuple[Any, Any, Any]:
    """Buy as many step animals at `cost` as leave more than the other sex's packaging cost d.

    Return three arrays:
    - whether that is at least one step animal, so that both sexes fit the budget;
    - the money that is left, which is w of (6.2);
    - whether no step animal had to be given up to leave that money, which is d < ε of (6.1).
    """
    step_animals = np.ceil((budget - d - ROUNDING * budget) / cost) - 1
    return (
        step_animals >= 1,
        budget - step_animals * cost,
        step_animals == _affordable_count(budget, cost),
    )


def _all_to_the_better(male_score: Floats, female_score: Floats, budget: Floats) -> Cases:
    """Return the cases that give the whole budget to the sex with the higher score.

    A tie is left undecided.
    """
    return [(male_score > female_score, budget, _MALES), (male_score < female_score, 0, _FEMALES)]


def _checked_scenario(
    male: Any, male_families: _Families, female: Any, female_families: _Families, *numbers: Numeric
) -> Scenario:
    """Return the Model 2 scenario for a rule, or raise if the rule does not cover the curves.

    Each curve must be from one of the families given for its sex. Only a step may have a threshold,
    and a curve that should diminish may not be straight or convex. `numbers` are the sex ratio and
    the budget.
    """
    for sex, curve, families in (
        ("male", male, male_families),
        ("female", female, female_families),
    ):
        if not isinstance(curve, families):
            allowed = tuple(family.__name__ for family in families)
            message = f"{sex} = {type(curve).__name__} is not allowed here"
            raise InputError(
                f"{message}; use {' or '.join(allowed)}", key=sex, value=curve, allowed=allowed
            )
        if not isinstance(curve, Step) and np.any(threshold := curve.values["threshold"]):
            message = f"{sex}_threshold above 0 is not allowed here; the paper has none"
            raise InputError(message, key=f"{sex}_threshold", value=threshold, allowed="0")
        if isinstance(curve, _DIMINISHING_FAMILIES) and np.any(has_form(curve, ACCELERATING)):
            allowed_curve = "diminishing returns, as with an exponent below 1"
            message = f"{sex} = {curve!r:.80} is not allowed here; use {allowed_curve}"
            raise InputError(message, key=sex, value=curve, allowed=allowed_curve)
    return Scenario.from_keywords(male, female, model=2, sex_ratio=numbers[0], budget=numbers[1])


def _apply_rule(rule: Model2Rule, scenario: Scenario) -> xr.Dataset:
    """Apply a rule to every combination of the scenario's inputs, and label the results."""
    return Grid.of(scenario).apply(partial(_outcome, rule), _VARIABLES)


def _outcome(rule: Model2Rule, scenario: Scenario) -> Arrays:
    """Return the male share, verdict and regret of a rule, for a scenario of NumPy arrays.

    The regret compares the exact optimum with giving each sex the money that the rule prescribes,
    shared among its best count of animals.
    """
    ratio, funds = scenario.population()[0], scenario.funds
    optimum = solve_arrays(scenario)["value"]
    with np.errstate(all="ignore"):
        cases = rule(scenario.male, scenario.female, ratio, funds)
        # The optimum of an invalid cell is NaN, so no case holds there.
        conditions = [holds & (optimum >= 0) for holds, _, _ in cases]
        money = np.select(conditions, [money for _, money, _ in cases], np.nan)
        verdict = np.select(conditions, [verdict for _, _, verdict in cases], _UNDECIDED)
        male_money = np.nan_to_num(money)
        achieved = (
            ratio * best_count(scenario.male, male_money)[1]
            + best_count(scenario.female, funds - male_money)[1]
        )
        # A loss as small as this is only rounding.
        regret = np.where(optimum - achieved > 1e-10 * optimum, optimum - achieved, 0.0)
        return {
            "male_share": np.clip(money / funds, 0, 1),
            "verdict": np.asarray(_VERDICTS[verdict], object),
            "regret": np.where(np.isnan(money), np.nan, regret),
        }
