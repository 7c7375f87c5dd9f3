"""This module presents a result of `decide` for a programme, as words, figures and files.

There is one plan for each *criterion*, fixed before the uncertain inputs are known. A *draw* is one
value of all those inputs, which the words call a possible future. A plan's *regret* in a draw is
its shortfall from that draw's own best plan, and its *overrun* is by how much it exceeds the budget
there. A *map* has a decision in each *cell*, or combination of points on the study's axes.

The words describe the *paid* plans, whose money is rounded so that it can be written down.
"""

import json
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from decimal import ROUND_CEILING
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from translocator import plot
from translocator.analysis.decisions.decision_job import UNSOLVED
from translocator.analysis.programme_decisions.decide_programme import (
    stopped_short,
    with_given_plan,
    with_scores_in_cell,
)
from translocator.analysis.programme_decisions.plan_scores import SCORES
from translocator.analysis.programme_decisions.programme_decision_job import ProgrammeDecisionJob
from translocator.arguments.recorded_labels import labels_of
from translocator.arguments.recorded_studies import keys_in_attrs
from translocator.errors import first_few
from translocator.plot.condition_words import percent
from translocator.plot.plain_names import CRITERIA_IN_WORDS
from translocator.report.answers.answer import Answer, Section, TextTable
from translocator.report.answers.method_words import (
    criterion_in_words,
    draws_in_words,
    has_a_distribution,
    joined,
    model_in_words,
    paragraph,
)
from translocator.report.answers.programme_money import PlanMoney, in_a_column
from translocator.report.answers.reporter import Chart, Reporter
from translocator.report.default_slices import middle_of, plane_of, slice_in_words
from translocator.report.formats.result_folder import ResultFolder
from translocator.solver.payable_money import DIGITS, written_amount
from translocator.study.study import Study
from translocator.wording import amount, capitalised, counted

# Every file that `write_decision` may write, with the Dataset first, as `ResultFolder` requires.
FILES = (
    *("decision.nc", "plans.xlsx", "plans.csv", "regret.png"),
    *(f"plan_{criterion}.{suffix}" for criterion in CRITERIA_IN_WORDS for suffix in ("csv", "png")),
)
# The variable that holds each criterion's score, and its sign when a higher score is better.
_SCORE_OF = {
    "expected": ("expected_value", 1),
    "cvar": ("cvar", 1),
    "minimax_regret": ("max_regret", -1),
}
_MOST_NAMED = 20
_NOT_SETTLED = (
    "a few extreme futures dominate the means, so another seed may give other numbers and another "
    "plan. Use more samples, or give the widest distributions a `high`."
)
_NOTHING_UNCERTAIN = (
    "Nothing in this study is uncertain, so there is only one future to plan for. Give the "
    "uncertain numbers distributions, or use allocate, which also says what each rule costs."
)


def plan_scorer(
    study: Study, plan: Any, options: Mapping[str, Any]
) -> Callable[[xr.Dataset], xr.Dataset]:
    """Check a user's own plan, if any, and return what adds its scores to one cell of a map.

    `options` are the arguments of `decide`. A command prints one cell, so it scores no others.
    """
    if plan is None:
        return lambda cell: cell
    job = with_given_plan(ProgrammeDecisionJob.of(study, **options), plan)
    return partial(with_scores_in_cell, job=job)


def middle_cell(result: xr.Dataset) -> xr.Dataset:
    """Return the decision in the middle of a map, or the only one, in memory."""
    return result.sel(middle_of(result)).compute()


def decision_answer(result: xr.Dataset, cell: xr.Dataset | None = None) -> Answer:
    """Return the answer for a decision. A map's is for its middle `cell`, and says so."""
    cell = middle_cell(result) if cell is None else cell
    if cell[UNSOLVED] == 0:
        answer = _answer_in(cell)
    else:
        why = (
            "It has not been computed yet." if cell[UNSOLVED] < 0 else "Some futures have no plan."
        )
        answer = Answer([why], labels=labels_of(cell))
    if (cells := result[UNSOLVED].size) == 1:
        return answer
    where = f"In the middle of the map, where {slice_in_words(result, middle_of(result))}:"
    warnings = []
    if unsettled := int(((result[UNSOLVED] == 0) & ~result["reliable"]).sum()):
        warnings.append(f"In {unsettled:,} of {cells:,} cells {_NOT_SETTLED}")
    return replace(answer, lead=[where, *answer.lead], warnings=warnings)


def _plans_by_name(cell: xr.Dataset) -> dict[str, xr.Dataset]:
    """Return each plan's counts, money and scores under their plain names, with any given one."""
    names = ["spend", "surplus", *SCORES]
    plans = {}
    for criterion in cell["criterion"].values:
        plan = cell.sel(criterion=criterion, drop=True)
        paid = {name: plan[f"paid_{name}"] for name in names}
        plans[CRITERIA_IN_WORDS[criterion]] = xr.Dataset(paid | {"moved": plan["moved"]})
    if "plan_cvar" in cell and cell["plan_cvar"].notnull():
        plans["your plan"] = xr.Dataset({name: cell[f"plan_{name}"] for name in (*names, "moved")})
        # Its spends were typed, so what they leave above a mean entry cost has many digits.
        surplus = np.vectorize(written_amount, [float])(cell["plan_surplus"], DIGITS)
        plans["your plan"]["surplus"] = ("site", "kind"), surplus
    return plans


def _answer_in(cell: xr.Dataset) -> Answer:
    """Return the answer for one cell that has plans."""
    plans, labels = _plans_by_name(cell), labels_of(cell)
    name, first = next(iter(plans.items()))
    moved = first["moved"].values
    release = f"{counted(int(moved.sum()), 'animal')} to {counted(int(moved.any(1).sum()), 'site')}"
    subject = (
        "the best plan on average"
        if name == CRITERIA_IN_WORDS["expected"]
        else f"the plan ({name})"
    )
    keys = keys_in_attrs(cell.attrs)
    is_certain = cell.attrs["samples"] == 1 and not (keys.get("draws") or has_a_distribution(keys))
    lead = [_NOTHING_UNCERTAIN] * is_certain + [
        f"Over {counted(cell.attrs['samples'], 'possible future')}, {subject} moves "
        f"{release if moved.any() else 'no animals'}, for a mean return of "
        f"{labels.returns(float(first['expected_value']), 4)}.",
        _cost_in_words(cell, first),
    ]
    sections = [
        Section(
            "How the plans compare" if len(plans) > 1 else "How it does", _comparison(cell, plans)
        ),
        *_other_plans(cell, plans),
        Section(
            "What knowing more is worth",
            [_information_in_words(cell), _sites_in_words(cell, first)],
        ),
    ]
    is_unsettled = not cell["reliable"]
    return Answer(
        lead, _plan_table(cell, first), sections, [capitalised(_NOT_SETTLED)] * is_unsettled, labels
    )


def _cost_in_words(cell: xr.Dataset, plan: xr.Dataset) -> str:
    """Return what a plan spends, and how often and by how much it overruns."""
    labels, spent = labels_of(cell), _money_of(cell, plan).total
    funds = written_amount(float(cell["funds"]), DIGITS + 1)
    if not (chance := float(plan["overrun_chance"])):
        on_average = "" if cell["has_certain_costs"] else " on average, and never overruns"
        return f"It spends {labels.money(spent)} of {labels.money(funds)}{on_average}."
    size, most = (
        labels.money(amount(float(plan[name]), 3)) for name in ("overrun_size", "max_overrun")
    )
    return (
        f"With each cost at its mean it spends {labels.money(spent)} of {labels.money(funds)}. In "
        f"{percent(chance)} of the futures it overruns, by {size} on average and {most} at most."
    )


def _money_of(cell: xr.Dataset, plan: xr.Dataset) -> PlanMoney:
    """Return a plan's money with each cost at its mean, rounded so that it adds up."""
    costs = cell[["transport", "site_cost", "funds"]].rename(transport="animal_transport")
    # A spend is the sum of an entry cost and a surplus, so its 16th and 17th digits are noise.
    spend = np.vectorize(lambda money: float(f"{money:.15g}"), [float])(plan["spend"])
    return PlanMoney.of(costs.assign(moved=plan["moved"], paid_spend=(plan["spend"].dims, spend)))


def _plan_table(cell: xr.Dataset, plan: xr.Dataset) -> TextTable:
    """Return a table of the count and the money for each kind of animal at each site.

    Where entry costs are uncertain, the plan is the money above them, so that has its own column.
    """
    table = _money_of(cell, plan).as_table()
    if cell["has_certain_entry"] or not table:
        return table
    groups = np.nonzero(plan["moved"].values)
    entry = np.vectorize(written_amount, [float])(cell["entry_cost"], DIGITS, ROUND_CEILING)
    parts = zip(
        in_a_column(entry[groups]), in_a_column(plan["surplus"].values[groups]), strict=True
    )
    headings = map(labels_of(cell).money_heading, ("mean entry cost", "spend above it"))

    def split(row: Sequence[str], cells: Iterable[str]) -> list[str]:
        """Return a row with these two cells in place of its spend."""
        return [*row[:3], *cells, *row[4:]]

    # A row for a site's own cost has no spend.
    rows = [split(row, next(parts) if row[3] else ("", "")) for row in table.rows]
    return TextTable(split(table.header, headings), rows, split(table.total, ("", "")), 2)


def _comparison(cell: xr.Dataset, plans: Mapping[str, xr.Dataset]) -> list[TextTable | str]:
    """Return a table of each plan's scores, what they mean, and how near to the best they are."""
    labels, tail = labels_of(cell), f"worst {100 * cell.attrs['tail']:g}%"
    has_overruns = any(plan["overrun_chance"] > 0 for plan in plans.values())
    header = ["", "animals", "mean return", tail, "most regret"]
    header += ["overruns in", labels.money_heading("by")] * has_overruns
    # Rounding the money may move a return beyond its fifth digit, so no regret is shown finer.
    decimals = DIGITS - 2 - int(np.floor(np.log10(float(cell["expected_optimum"]) or 1)))
    rows = []
    for name, plan in plans.items():
        mean, cvar, regret = (float(plan[score]) for score, _ in _SCORE_OF.values())
        scores = [amount(score, 4) for score in (mean, cvar, round(regret, decimals) + 0.0)]
        overrun = [percent(float(plan["overrun_chance"])), amount(float(plan["overrun_size"]), 3)]
        rows.append([name, f"{int(plan['moved'].sum()):,}", *scores, *overrun * has_overruns])
    shortfall = 0.0
    for criterion in cell["criterion"].values:
        plan, (score, sign) = cell.sel(criterion=criterion), _SCORE_OF[criterion]
        rounding = sign * (plan[score] - plan[f"paid_{score}"])
        shortfall = max(shortfall, float(plan["search_gap"] + rounding))
    proof = "No other plan does better by its criterion."
    if round(shortfall, decimals + 1):
        proof = f"No other plan beats these by more than {labels.returns(shortfall, 2)}."
    if stopped_short(cell).any():
        proof = f"The search stopped before it had ruled out every plan. {proof}"
    meanings = (
        f'"{capitalised(tail)}" is the mean return over those futures. Regret is what a plan '
        "returns less than the best plan for a future, had that been known."
    )
    if (cell["regret"] < 0).any():
        meanings += " That plan never overruns, so one that does can have a regret below 0."
    unit = f"Returns are in {labels.return_unit}." if labels.return_unit else ""
    return [TextTable(header, rows), paragraph(unit, meanings), proof, _given_plan_in_words(cell)]


def _other_plans(cell: xr.Dataset, plans: Mapping[str, xr.Dataset]) -> Iterator[Section]:
    """Yield a section for each plan after the first, which refers back if it is an earlier one."""
    tables: dict[str, TextTable] = {}
    for name, plan in plans.items():
        table = _plan_table(cell, plan)
        twin = next((earlier for earlier in tables if tables[earlier] == table), None)
        if tables:
            same = f"It is the same as the plan above ({twin})."
            yield Section(capitalised(name), [same if twin else table or "It moves no animals."])
        tables[name] = table


def _given_plan_in_words(cell: xr.Dataset) -> str:
    """Return how the user's own plan compares with the best on average, or "" if there is none."""
    if "plan_cvar" not in cell:
        return ""
    if cell["plan_cvar"].isnull():
        return "Your plan cannot be carried out here: it breaks a limit, or exceeds the funds."
    words = []
    if "expected" in cell["criterion"]:
        best = float(cell["expected_value"].sel(criterion="expected"))
        loss = 1 - float(cell["plan_expected_value"]) / best if best else 0
        how = f"{percent(abs(loss))} {'less' if loss > 0 else 'more'} than"
        how = how if abs(loss) > 2e-5 else "as much as"
        words.append(f"Your plan returns {how} the plan that is best on average.")
    if json.loads(cell.attrs["plan"])[1] is None:
        words.append("You gave no spends, so your plan has those that do best on average.")
    return paragraph(*words)


def _information_in_words(cell: xr.Dataset) -> str:
    """Return the expected value of perfect information, in a sentence or two."""
    labels, evpi, error = labels_of(cell), float(cell["evpi"]), float(cell["evpi_error"])
    optimum = float(cell["expected_optimum"])
    doubt = f", give or take {labels.returns(error, 2)}" * (
        error > max(5e-4 * evpi, 1e-6 * optimum)
    )
    words = f"Knowing everything first would not raise the mean return{doubt}."
    if evpi > 1e-6 * optimum:
        gain = f" ({evpi / (optimum - evpi):.1%})" if optimum > evpi else ""
        worth = f"{labels.returns(evpi, 3)}{gain}"
        words = f"Knowing everything first would add {worth} to the mean return{doubt}."
    if cell["overrun_chance"].max() > 0:
        words += " A plan made with that knowledge would also never overrun."
    return words


def _sites_in_words(cell: xr.Dataset, plan: xr.Dataset) -> str:
    """Return the sites on which a plan disagrees with many of the futures' own best plans."""
    frequency, is_used = cell["site_frequency"].values, plan["moved"].values.any(1)
    close = np.flatnonzero(np.where(is_used, 1 - frequency, frequency) >= 0.25)
    shares = [f"{cell['site'].values[j]} ({frequency[j]:.0%})" for j in close]
    opening = "Close calls, with the share of futures whose own best plan uses the site"
    return f"{opening}: {first_few(shares, _MOST_NAMED)}." if shares else ""


def write_decision(folder: ResultFolder, result: xr.Dataset) -> None:
    """Write the decision of a single cell into `folder`, as netCDF, tables and figures.

    Each plan gets a sheet of the workbook. Each criterion's also gets a CSV, in the form in which a
    plan can be given to score.
    """
    folder.dataset("decision", result)
    money = {name: _money_of(result, plan) for name, plan in _plans_by_name(result).items()}
    folder.workbook("plans", result, {capitalised(name): money[name].as_sheet() for name in money})
    folder.table(
        "plans",
        result[[n for n, v in result.items() if v.dims == ("criterion",) and n != "regime"]],
    )
    for criterion in result["criterion"].values:
        folder.frame(f"plan_{criterion}", money[CRITERIA_IN_WORDS[criterion]].as_frame())
    draw_maps(folder, result)


def draw_maps(folder: ResultFolder, result: xr.Dataset) -> None:
    """Save the figures of a map, or those of its only cell."""
    for name, chart in _named_charts(result):
        folder.figure(name, chart.draw(pyplot=False))


def _named_charts(result: xr.Dataset, with_repeats: bool = True) -> Iterator[tuple[str, Chart]]:
    """Yield the figures of a decision, each with the name of its file.

    Unless `with_repeats` is true, plans that move the same animals share the first one's figure.
    """
    if not (result[UNSOLVED] == 0).any():
        return
    draw: Callable[..., Any]
    if plane := plane_of(result):
        yield "sites", Chart("The sites that the plan uses.", partial(plot.sites, result, **plane))
        draw = partial(plot.heatmap, result, **plane, variable="evpi")
        yield "evpi", Chart("What knowing everything first would add to the mean return.", draw)
    middle = middle_of(result)
    if swept := [n for n in middle if result.sizes[n] > 1 and result[n].dtype.kind in "iuf"]:
        x = "budget" if "budget" in swept else swept[0]
        draw = partial(plot.frontier, result, x, at={n: p for n, p in middle.items() if n != x})
        yield "frontier", Chart("The plan's mean return, and each site's share of it.", draw)
    elif (cell := middle_cell(result))[UNSOLVED] == 0:
        criteria = cell["criterion"].values.tolist()
        counts = {name: cell["moved"].sel(criterion=name) for name in criteria}
        for criterion, moved in counts.items():
            first, *twins = (name for name in counts if np.array_equal(counts[name], moved))
            if criterion != first and not with_repeats:
                continue
            caption = f"What each site gets ({CRITERIA_IN_WORDS[criterion]}), with its mean return."
            if twins and criterion == first:
                others = joined(f'"{CRITERIA_IN_WORDS[name]}"' for name in twins)
                caption += f" The same animals go to each site under {others}."
            draw = partial(plot.allocation, result, at=middle | {"criterion": criterion})
            yield f"plan_{criterion}", Chart(caption, draw)
        caption = "What each plan may lose against the best plan for a future."
        yield "regret", Chart(caption, partial(plot.regret, cell))


def _methods(result: xr.Dataset) -> str:
    """Return the methods paragraph of this very run."""
    criteria = joined(criterion_in_words(name, result) for name in result["criterion"].values)
    return paragraph(
        model_in_words(result),
        draws_in_words(result) if result.attrs["samples"] > 1 else "",
        "A plan fixed each count, and each animal's money above its entry cost, for all the draws, "
        "and kept within the budget with every cost at its mean.",
        f"We sought the plan with {criteria} by branch and price, which proved that no plan scores "
        f"more than {amount(float(result['search_gap'].max()), 2)} better on those draws.",
        "The expected value of perfect information is the mean of the draws' own best returns, "
        "less the highest mean return of one plan.",
    )


REPORTER = Reporter(
    "One plan of a programme for an uncertain future",
    decision_answer,
    lambda result: (chart for _, chart in _named_charts(result, with_repeats=False)),
    _methods,
)
