"""This module words the plans that `decide` has chosen for one cell: what to move, and what to pay.

A result has a plan for each *criterion*: the best mean return, the best mean over the worst draws
(CVaR), or the least worst regret. The first criterion's plan is the answer. A *draw* is one value
of every uncertain input, which the words call a possible future.

The words describe the *paid* plan, whose share and money are rounded so that they can be written
down. Nothing is rounded again here.
"""

import json
import math
from decimal import ROUND_CEILING, Decimal

import xarray as xr

from translocator.analysis.decisions.cut_plans import SEXES_TO_CUT
from translocator.analysis.decisions.future_spends import has_uncertain_money
from translocator.analysis.decisions.paid_plans import NOISE
from translocator.analysis.decisions.rule_gains import BillsFirstPlan
from translocator.arguments.recorded_labels import labels_of
from translocator.arguments.recorded_studies import keys_in_attrs
from translocator.model.scenario import SEXES
from translocator.plot.condition_words import percent
from translocator.plot.plain_names import CRITERIA_IN_WORDS, ranges_in_words
from translocator.report.answers.answer import Section, TextTable
from translocator.report.answers.plan_report import exact_amount, share_in_words
from translocator.solver.payable_money import DIGITS, written_amount
from translocator.study.study import one_site_of, recorded_study
from translocator.wording import amount, animals, capitalised, paid_amount

# The variable that holds each criterion's score, and its sign when a higher score is better.
_SCORES = {
    "expected": ("expected_value", 1),
    "cvar": ("cvar", 1),
    "minimax_regret": ("max_regret", -1),
}
_SUBJECTS = {
    "expected": "the best plan on average",
    "cvar": "the best plan in bad futures",
    "minimax_regret": "the plan with the least worst regret",
}
# A sex is said to be near its entry cost if that is so in at least this share of the draws.
_OFTEN_NEAR_ENTRY = 0.01
# A smaller share of the return than this is no gain and no loss.
_NOTHING = 1e-6


def plan_lead(result: xr.Dataset) -> list[str]:
    """Return the sentences that say what the first plan moves, how it pays, and what it returns."""
    plan, labels = result.isel(criterion=0), labels_of(result)
    subject, futures = _SUBJECTS[plan["criterion"].item()], result.attrs["samples"]
    mean, cvar = (float(plan[_prefix(plan) + name]) for name in ("expected_value", "cvar"))
    on_average, in_tail = labels.returns(mean, 4), f"{amount(cvar, 4)} in {_tail(result)}"
    if "surplus_share" in plan:
        lead = [
            f"{capitalised(subject)} is to move {_moved_in_words(plan)}.",
            *_bills_first_sentences(plan),
            f"Over {futures:,} possible futures it averages {on_average}, and {in_tail}.",
        ]
    else:
        moved = animals(*_counts(plan))
        lead = [
            f"Over {futures:,} possible futures, {subject} moves {moved}.",
            f"Give the males {_share_of(plan)} of the funds." * all(_counts(plan)),
            f"It returns {on_average} on average, and {in_tail} of those futures.",
        ]
    return [*lead, *_example_in_words(plan)] if bill_table(result) else lead


def bill_table(result: xr.Dataset) -> TextTable | None:
    """Return what the first plan pays for each sex and in all, or None if it has no such money."""
    plan, labels = result.isel(criterion=0), labels_of(result)
    if "paid_funds" not in plan or not any(_paid_counts(plan)):
        return None
    rows, spent = [], Decimal(0)
    for sex, count in zip(SEXES, _paid_counts(plan), strict=True):
        if count:
            spend = float(plan[f"paid_{sex}_spend"])
            spent += (cost := count * Decimal(f"{spend:.15g}"))
            rows.append([f"{sex}s", f"{count:,}", paid_amount(spend), exact_amount(cost)])
    header = ["", "moved", *map(labels.money_heading, ("spend on each", "cost"))]
    return TextTable(
        header, rows, ["total spent", f"{sum(_paid_counts(plan)):,}", "", exact_amount(spent)]
    )


def comparison_section(result: xr.Dataset) -> Section:
    """Return each criterion's plan and scores, beside any plan of the user's own."""
    pays_bills_first, plans = "surplus_share" in result, _plans_by_criterion(result)
    header = ["", "males", "females", "rest to males" if pays_bills_first else "to males"]
    header += ["mean return", _tail(result).removeprefix("the "), "most regret"]
    rows = [[label, *_plan_cells(plan), *_scores(plan, _prefix(plan))] for label, plan in plans]
    if "plan_expected_value" in result:
        rows.append(["your plan", *_own_plan_cells(result), *_scores(result, "plan_")])
    regret = "A plan's regret is its shortfall from the best plan for the future that comes."
    blocks: list[str | TextTable] = [TextTable(header, rows), regret]
    blocks += [f"{capitalised(label)}: {_cut_in_words(p)}" for label, p in plans[1:] if _is_cut(p)]
    if "paid_funds" in result:
        shortfall = max(_shortfall(plan) for _, plan in plans)
        is_noise = shortfall <= NOISE * float(result["expected_optimum"])
        margin = "" if is_noise else f" by more than {amount(shortfall, 2)}"
        blocks.append(f"No other plan that follows this rule does better{margin}.")
    if "plan_expected_value" in result:
        blocks.append(_own_plan_in_words(result))
    return Section("The best plan for each aim" if len(plans) > 1 else "How it scores", blocks)


def money_section(result: xr.Dataset) -> Section:
    """Return what each criterion's plan spends on an animal, unless the answer has said it all."""
    if "paid_funds" not in result:
        return Section("", [])
    labels, plans, rows, remarks = labels_of(result), _plans_by_criterion(result), [], []
    usual_counts = _paid_counts(plans[0][1])
    funds = [_written_funds(plan) for _, plan in plans]
    funds_differ = len(set(funds)) > 1
    for (label, plan), its_funds in zip(plans, funds, strict=True):
        money = [float(plan[f"paid_{name}"]) for name in ("male_spend", "female_spend", "unspent")]
        rows.append([label, *map(paid_amount, money + [its_funds] * funds_differ)])
        if _paid_counts(plan) not in (_counts(plan), usual_counts):
            remarks.append(f"{capitalised(label)}: that pays for {animals(*_paid_counts(plan))}.")
    if len(rows) == 1 or (not remarks and all(row[1:] == rows[0][1:] for row in rows)):
        return Section("", [])
    columns = ["each male", "each female", "unspent", *["funds"] * funds_differ]
    table = TextTable(["", *map(labels.money_heading, columns)], rows)
    basis = "the funds in the last column" if funds_differ else f"funds of {labels.money(funds[0])}"
    return Section(f"Their money, for {basis}", [table, *remarks])


def plan_warnings(result: xr.Dataset) -> list[str]:
    """Return a sentence for each way in which a plan's money may leave animals unpaid."""
    if "paid_funds" not in result:
        return ["An earlier release wrote this store. For rounded shares and money, decide afresh."]
    warnings = []
    why = "Their share does not cover their entry costs there, so they return nothing."
    if "surplus_share" in result:
        why = "They get no more than their entry costs there, on which they return nothing."
    for label, plan in _plans_by_criterion(result):
        for sex in ("males", "females"):
            if share := float(plan[f"{sex}_unpaid"]):
                often = f"{share:.1%}" if share >= 0.001 else "under 0.1%"
                warnings.append(
                    f"{capitalised(label)}: in {often} of the futures its {sex} go unpaid."
                )
    warnings[-1:] = [f"{last} {why}" for last in warnings[-1:]]
    sexes = [
        s for s in ("males", "females") if result[f"{s}_near_entry"].max() >= _OFTEN_NEAR_ENTRY
    ]
    # With certain money the amounts shown are the whole plan, and nobody works from the share.
    if sexes and has_uncertain_money(recorded_study(keys_in_attrs(result.attrs))):
        danger = f"the {sexes[0]} may put them below their"
        danger = "either sex may put it below its" if len(sexes) > 1 else danger
        warnings.append(f"Keep to the share shown: a little less for {danger} entry cost.")
    return warnings


def gain_in_words(result: xr.Dataset, rival: BillsFirstPlan, how_to_use_it: str) -> list[str]:
    """Return what paying the bills first would gain on the first plan of the share rule."""
    plan, labels = result.isel(criterion=0), labels_of(result)
    name, sign = _SCORES[plan["criterion"].item()]
    measure = {"expected_value": "the mean return", "max_regret": "the worst regret"}.get(
        name, f"the return in {_tail(result)} of futures"
    )
    # The printed score is that of the rounded share, but rounding is not the rule's doing.
    before, after = float(plan[name]), sign * rival.score
    opening = "As the money is uncertain, paying the entry costs first and sharing only the rest"
    if (gain := sign * (after - before)) <= _NOTHING * float(result["expected_optimum"]):
        return [f"{opening} would not improve {measure} here."]
    moved = ranges_in_words(rival[1:3], rival[3:5])
    change = f"{'raise' if sign > 0 else 'lower'} {measure} by {amount(gain, 3)}"
    return [
        f"{opening} would {change}, to {labels.returns(max(after, 0), 4)}.",
        f"That plan is to move {moved}.",
        how_to_use_it,
    ]


def _plans_by_criterion(result: xr.Dataset) -> list[tuple[str, xr.Dataset]]:
    """Return each criterion's name in plain words, paired with the result for that criterion."""
    return [(CRITERIA_IN_WORDS[c], result.sel(criterion=c)) for c in result["criterion"].values]


def _counts(plan: xr.Dataset, prefix: str = "n_") -> tuple[int, int]:
    return int(plan[f"{prefix}males"]), int(plan[f"{prefix}females"])


def _paid_counts(plan: xr.Dataset) -> tuple[int, int]:
    """Return the males and females that the money shown is for."""
    return _counts(plan, "paid_" if "paid_males" in plan else "n_")


def _prefix(plan: xr.Dataset) -> str:
    """Return what starts the names of the scores to show. An early store has only exact ones."""
    return "paid_" if "paid_funds" in plan else ""


def _share_of(plan: xr.Dataset) -> str:
    return share_in_words(float(plan["rounded_share" if _prefix(plan) else "male_share"]))


def _tail(result: xr.Dataset) -> str:
    return f"the worst {100 * result.attrs['tail']:g}%"


def _is_cut(plan: xr.Dataset, prefix: str = "") -> bool:
    return bool(plan.get(f"{prefix}cut_frequency", 0) > 0)


def _moved_in_words(plan: xr.Dataset) -> str:
    return ranges_in_words(_counts(plan), _counts(plan, "fewest_"))


def _bills_first_sentences(plan: xr.Dataset) -> list[str]:
    """Return how a plan that pays the bills first divides its money, and how it is cut."""
    if not any(_counts(plan)):
        return []
    share = float(plan["rounded_share"])
    if not all(_counts(plan)):
        rest = "Share the rest among them, as far as it helps."
    elif share in (0, 1):
        rest = f"Give the rest to the {'males' if share else 'females'}, as far as it helps."
    else:
        rest = f"Give {_share_of(plan)} of the rest to the males, and the remainder to the females."
    cut = capitalised(_cut_in_words(plan)) if _is_cut(plan) else "The funds always cover that."
    return ["Pay each animal's entry cost first.", cut, rest]


def _cut_in_words(plan: xr.Dataset, prefix: str = "") -> str:
    """Return which animals stay at home when the funds fall short, how often, and how many."""
    first = SEXES_TO_CUT[int(plan[f"{prefix}cut"])]
    planned = json.loads(plan.attrs["plan"])[:2] if prefix else _counts(plan)
    fewest = dict(zip(("males", "females"), _counts(plan, f"{prefix}fewest_"), strict=True))
    is_cut = {sex: fewest[sex] < count for sex, count in zip(fewest, planned, strict=True)}
    (other,) = fewest.keys() - {first}
    who = f"{first if is_cut[first] else other} at home"
    if all(is_cut.values()):
        limit = f"down to {fewest[first]:,}" if fewest[first] else "all of them if need be"
        who += f", {limit}, and then {other}"
    size = float(plan[f"{prefix}cut_size"])
    return (
        f"if the funds fall short, leave {who}. That happens in "
        f"{percent(float(plan[f'{prefix}cut_frequency']))} of the futures, to {amount(size, 2)} "
        f"{'animal' if amount(size, 2) == '1' else 'animals'} on average."
    )


def _example_in_words(plan: xr.Dataset) -> list[str]:
    """Return the sentences that lead to the table of money, with the funds that it is for."""
    money = labels_of(plan).money
    funds, unspent = money(_written_funds(plan)), float(plan["paid_unspent"])
    left = f", which leaves {money(unspent)} unspent" * (float(plan["unspent"]) > 0 < unspent)
    site = one_site_of(study := recorded_study(keys_in_attrs(plan.attrs)))
    uncertain = {parameter for name in study.uncertain for parameter in site.reached_by(name)}
    has_uncertain_funds = not uncertain.isdisjoint(("budget", "fixed_cost"))
    if "surplus_share" in plan:
        return [f"In a middling future, with funds of {funds}, pay this{left}:"]
    remark = "The funds are uncertain, so follow the share: with other funds, the money differs."
    return [remark * has_uncertain_funds, f"With funds of {funds}, pay this{left}:"]


def _written_funds(plan: xr.Dataset) -> float:
    """Return the funds of a plan's money, rounded up so that they cover what is shown."""
    return written_amount(float(plan["paid_funds"]), DIGITS, ROUND_CEILING)


def _plan_cells(plan: xr.Dataset) -> list[str]:
    """Return a plan's males, females and share, as cells of a table."""
    fewest = _counts(plan, "fewest_" if "fewest_males" in plan else "n_")
    return [*_count_cells(_counts(plan), fewest), _share_of(plan)]


def _own_plan_cells(result: xr.Dataset) -> list[str]:
    """Return what `_plan_cells` does, for the user's own plan."""
    counts = json.loads(result.attrs["plan"])[:2]
    if "plan_surplus_share" not in result:
        return [*_count_cells(counts, counts), share_in_words(float(result["plan_male_share"]))]
    cells = _count_cells(counts, _counts(result, "plan_fewest_"))
    return [*cells, share_in_words(float(result["plan_surplus_share"]))]


def _count_cells(counts: tuple[int, int], fewest: tuple[int, int]) -> list[str]:
    return [f"{'up to ' * (low < n)}{n}" for n, low in zip(counts, fewest, strict=True)]


def _scores(plan: xr.Dataset, prefix: str) -> list[str]:
    """Return a plan's three scores, whose names start with `prefix`, as cells of a table."""
    # Rounding the money may move a return beyond its fifth digit, so no regret is shown finer.
    decimals = DIGITS - 2 - math.floor(math.log10(float(plan["expected_optimum"]) or 1))
    mean, cvar, regret = (float(plan[prefix + name]) for name, _ in _SCORES.values())
    return [amount(score, 4) for score in (mean, cvar, round(regret, decimals))]


def _shortfall(plan: xr.Dataset) -> float:
    """Return the most by which any plan could beat a paid plan, by that plan's criterion."""
    name, sign = _SCORES[plan["criterion"].item()]
    return float(plan["search_gap"] + sign * (plan[name] - plan[f"paid_{name}"]))


def _own_plan_in_words(result: xr.Dataset) -> str:
    """Return how the user's own plan compares with the one that is best on average."""
    best = float(result["expected_optimum"] - result["evpi"])
    loss = 1 - float(result["plan_expected_value"]) / best if best else 0
    words = f"{percent(loss)} less than" if loss > _NOTHING else "as much as"
    words = f"Your plan returns {words} the plan that is best on average."
    if loss < -_NOTHING:
        words = "Your plan returns more on average, but does not keep the limits in every future."
    if len(json.loads(result.attrs["plan"])) == 2:
        words += " You gave no share, so it has the one that does best on average."
    if _is_cut(result, "plan_"):
        words += f" {capitalised(_cut_in_words(result, 'plan_'))}"
    if share := float(result["plan_earns_nothing"]):
        words += f" In {percent(share)} of the futures it returns nothing."
    return words
