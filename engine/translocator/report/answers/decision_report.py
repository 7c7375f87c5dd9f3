"""This module presents a result of `decide` as an answer, as a report and as a folder of files.

`decided_plan_words.py` words the plans. A *draw* is one value of every uncertain input, which the
words call a possible future. A *strategy* is a plan's numbers of males and females.

EVPI is the expected value of perfect information: what knowing every input first would add to the
mean return. EVPPI is the same for one input. A *map* is a result with a decision in each *cell*, or
combination of points on the study's axes.
"""

import json
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from translocator import plot
from translocator.analysis.decisions.cut_plans import SEXES_TO_CUT
from translocator.analysis.decisions.decision_job import UNSOLVED, DecisionJob
from translocator.analysis.decisions.evppi import LISTED_ROWS
from translocator.analysis.decisions.own_plan import OwnPlanJob
from translocator.analysis.decisions.paid_plans import NOISE
from translocator.analysis.decisions.rule_gains import BillsFirstPlan, bills_first_plan
from translocator.arguments.recorded_labels import labels_of
from translocator.arguments.recorded_studies import keys_in_attrs
from translocator.files.provenance import inherit
from translocator.model.scenario import POPULATION
from translocator.plot.plain_names import plain_names
from translocator.report.answers import decided_plan_words as plan_words
from translocator.report.answers.answer import Answer, Section, TextTable
from translocator.report.answers.method_words import (
    criterion_in_words,
    draws_in_words,
    joined,
    model_in_words,
    paragraph,
)
from translocator.report.answers.reporter import Chart, Reporter
from translocator.report.default_slices import middle_of, plane_of, slice_in_words
from translocator.report.formats.result_folder import ResultFolder
from translocator.study.study import Study
from translocator.wording import amount, animals

# Every file that `write_decision` may write, with the Dataset first, as `ResultFolder` requires.
FILES = (
    *("decision.nc", "plans.csv", "strategies.csv", "information.csv"),
    *("strategy_shares.png", "regret.png", "value_of_information.png"),
)
# The attribute in which `with_other_rule` keeps its plan, as JSON.
OTHER_RULE = "bills_first_plan"
# The most strategies, or uncertain inputs, that a printed table lists.
_MOST_ROWS = 5
_WHY_UNSETTLED = (
    "a few extreme futures dominate them, so another seed may give other numbers and another "
    "plan. Use more samples, or give the widest distributions a `high`."
)
_MODEL_3 = "A fixed plan is free to choose its counts, so Model 3 was treated as Model 1."
# Such a function adds the scores of a user's own plan, if there is one, to one cell's decision.
_WithPlan = Callable[[xr.Dataset], xr.Dataset]


def plan_scorer(study: Study, plan: Any, options: Mapping[str, Any]) -> _WithPlan:
    """Check a user's own plan, if any, and return what adds its scores to one cell's decision.

    `options` are the arguments of `decide`. A command prints one cell, so it scores no others.
    """
    if plan is None:
        return lambda cell: cell
    return OwnPlanJob.beside(DecisionJob.of(study, **options), plan).added_to_cell


def decision_answer(result: xr.Dataset, with_plan: _WithPlan = lambda cell: cell) -> Answer:
    """Return the answer of one cell, or that of a map's middle cell. See `plan_scorer`."""
    middle = middle_of(result)
    cell = result.sel(middle).compute()
    if cell[UNSOLVED] == 0:
        answer = _answer_of_cell(with_plan(cell))
    else:
        answer = Answer(["Some futures have no plan."], labels=labels_of(result))
    if result[UNSOLVED].size == 1:
        return answer
    where = f"In the middle of the map, where {slice_in_words(result, middle)}:"
    unsettled = (result[UNSOLVED] == 0) & ~result.get("reliable", np.True_)
    cells = int(unsettled.sum())
    remark = (
        f"In {cells:,} of {unsettled.size:,} cells the means have not settled: {_WHY_UNSETTLED}"
    )
    warnings = [*answer.warnings, remark] if cells else answer.warnings
    return replace(answer, lead=[where, *answer.lead], warnings=warnings)


def decision_in_words(result: xr.Dataset) -> str:
    """Return `decision_answer` for the terminal."""
    return decision_answer(result).as_text()


def middle_cell_in_words(result: xr.Dataset, with_plan: _WithPlan = lambda cell: cell) -> str:
    """Return a store's `decision_answer` for the terminal, set off from the lines of its run."""
    return f"\n{decision_answer(result, with_plan).as_text()}"


def with_other_rule(study: Study, result: xr.Dataset, *, is_rule_chosen: bool) -> xr.Dataset:
    """Return a decision that also holds the plan which pays the bills first, for its answer.

    That plan is for the cell that `decision_answer` words. There is none if the user has chosen a
    rule, or if the money is certain.
    """
    cell, rival = result.sel(middle_of(result)).compute(), None
    if not (is_rule_chosen or "surplus_share" in result) and cell[UNSOLVED] == 0:
        options = {name: result.attrs[name] for name in ("samples", "seed", "tail")}
        job = DecisionJob.of(study, criteria=np.ravel(result["criterion"]).tolist(), **options)
        rival = bills_first_plan(job, cell)
    return inherit(result.assign_attrs({OTHER_RULE: json.dumps(rival)}), result)


def other_rule_in_words(result: xr.Dataset, how_to_use_it: str) -> str:
    """Return what paying the bills first would gain, in a result of `with_other_rule`.

    Any words start with a blank line, and any gain ends with `how_to_use_it`.
    """
    section = _other_rule_section(result.sel(middle_of(result)).compute(), how_to_use_it)
    return f"\n{section.as_text()}\n" if section else ""


def _other_rule_section(cell: xr.Dataset, how_to_use_it: str) -> Section:
    """Return what paying the bills first would gain, if the cell holds that plan."""
    rival = json.loads(cell.attrs.get(OTHER_RULE, "null"))
    words = rival and plan_words.gain_in_words(cell, BillsFirstPlan(*rival), how_to_use_it)
    return Section("", words or [])


def write_decision(folder: ResultFolder, result: xr.Dataset) -> None:
    """Write the decision of a single cell into `folder`, as netCDF, CSV tables and figures."""
    folder.dataset("decision", result)
    plans = result.drop_dims(["quantile", "strategy", "parameter"], errors="ignore")
    for name in {"cut", "plan_cut"} & plans.keys():
        plans[name] = plans[name].copy(data=np.array(SEXES_TO_CUT)[plans[name].values])
    folder.table("plans", plans.drop_vars(["regime", UNSOLVED]))
    folder.table("strategies", result[["optimal_share"]])
    if "evppi" in result:
        folder.table("information", result[["evppi", "evpi", "evppi_error"]])
    for chart in _charts_of_cell(result):
        folder.figure(chart.name, chart.draw(pyplot=False))


def draw_maps(folder: ResultFolder, result: xr.Dataset) -> None:
    """Save figures of a map's plans, its EVPI, and which input is most worth measuring."""
    for chart in _charts_of_map(result):
        folder.figure(chart.name, chart.draw(pyplot=False))


def _answer_of_cell(result: xr.Dataset) -> Answer:
    """Return one cell's first plan and its money, the other plans, and what is worth measuring."""
    if "criterion" not in result.dims:  # One criterion has been selected.
        result = result.drop_vars("criterion").assign_coords(criterion=[result["criterion"].item()])
    sections = [
        plan_words.comparison_section(result),
        plan_words.money_section(result),
        _other_rule_section(result, 'To plan that way, decide with the rule "bills_first".'),
        _hindsight_section(result),
        _information_section(result),
        Section("", [_MODEL_3 * _has_model_3(result)]),
    ]
    warnings = plan_words.plan_warnings(result)
    if not result.get("reliable", True):
        warnings.insert(0, f"These means have not settled: {_WHY_UNSETTLED}")
    table = plan_words.bill_table(result)
    return Answer(plan_words.plan_lead(result), table, sections, warnings, labels_of(result))


def _has_model_3(result: xr.Dataset) -> bool:
    return bool(3 in np.ravel(keys_in_attrs(result.attrs).get("model", 1)))


def _hindsight_section(result: xr.Dataset) -> Section:
    """Return the strategies that are most often best, or else how often the first plan's is."""
    if "optimal_share" not in result:
        confidence = float(result["confidence"].values.flat[0])
        words = f"In hindsight, the plan's numbers are the best in {confidence:.1%} of the futures."
        return Section("", [words])
    rows = [
        [animals(int(row["strategy_males"]), int(row["strategy_females"])), f"{float(row):.1%}"]
        for row in result["optimal_share"][:_MOST_ROWS]
    ]
    return Section("How often each choice would be best, in hindsight", [TextTable([], rows)])


def _information_section(result: xr.Dataset) -> Section:
    """Return the EVPI in words, and a table of the inputs with the highest EVPPI, if known."""
    evpi = float(result["evpi"])
    # This is the mean return of the plan that is best on average.
    mean = float(result["expected_optimum"]) - evpi
    if evpi == 0:
        words = "Knowing the parameters would not improve the plan: nothing is worth measuring."
        return Section("", [words])
    worth, gain = labels_of(result).returns(evpi, 3), f" ({evpi / mean:.1%})" if mean else ""
    words = f"Knowing everything first would add {worth}{gain} to the mean return."
    if "evppi" not in result:
        return Section("", [words])
    ranked = result[["evppi", "evppi_error"]].sortby("evppi", ascending=False).head(_MOST_ROWS)
    names = plain_names(ranked["parameter"].values, result.attrs)
    rows = [
        [name, amount(float(worth), 3), f"± {amount(float(error), 2)}"]
        for name, worth, error in zip(names, ranked["evppi"], ranked["evppi_error"], strict=True)
    ]
    heading = "What measuring one parameter would add, with its standard error:"
    return Section("", [words, heading, TextTable([], rows), _short_table_in_words(result)])


def _short_table_in_words(result: xr.Dataset) -> str:
    """Return what an EVPPI means if the study has a short table of several columns of draws."""
    draws = keys_in_attrs(result.attrs).get("draws")
    if not draws or draws["rows"] > LISTED_ROWS or len(draws["columns"]) < 2:
        return ""
    return (
        f"The {draws['rows']} rows of draws are taken to be all that can happen, so a value that "
        "only one row has reveals that whole row. If they are a sample, give far more of them."
    )


def _charts_of_cell(result: xr.Dataset) -> Iterator[Chart]:
    """Yield the figures of a single decision."""
    if "optimal_share" in result:
        caption = "How often each number of males and females would be the best, in hindsight."
        yield Chart(caption, partial(plot.strategy_shares, result), "strategy_shares")
    caption = "How far each plan may fall short of the best plan for the future that comes."
    yield Chart(caption, partial(plot.regret, result), "regret")
    if "evppi" in result:
        caption = "What measuring one input first would add to the mean return."
        yield Chart(caption, partial(plot.value_of_information, result), "value_of_information")


def _charts_of_map(result: xr.Dataset) -> Iterator[Chart]:
    """Yield the figures of a map, or none unless it has two axes of numbers to draw over."""
    if (plane := plane_of(result)) is None:
        return
    # Only the borders of the mean return over the population are quick enough to trace unasked.
    first_criterion = result["criterion"].values.flat[0]
    is_quick = first_criterion == "expected" and {plane["x"], plane["y"]} <= {*POPULATION}
    plans = partial(plot.phase, result, **plane, cells=not is_quick)
    yield Chart("The plan to choose in each part of the map.", plans, "plans")
    evpi = partial(plot.heatmap, result, **plane, variable="evpi")
    yield Chart("What knowing every input first would add to the mean return.", evpi, "evpi")
    if result.sizes.get("parameter"):
        drivers = partial(plot.drivers, result, **plane)
        yield Chart("The input that is most worth measuring.", drivers, "drivers")


def _charts(result: xr.Dataset) -> Iterator[Chart]:
    """Yield the figures of a map, or else those of the cell that the answer is for."""
    if charts := list(_charts_of_map(result)):
        yield from charts
    elif (cell := result.sel(middle_of(result)).compute())[UNSOLVED] == 0:
        yield from _charts_of_cell(cell)


def _methods(result: xr.Dataset) -> str:
    """Return a paragraph on how this decision was made."""
    rule = "A plan fixed both numbers and the males' share of the funds before any draw was known."
    if "surplus_share" in result:
        rule = (
            "A plan fixed both numbers, a sex to cut and a share before any draw was known. Where "
            "a draw's funds did not cover every entry cost, animals of that sex stayed at home "
            "until they did. If that sex fell to its minimum, animals of the other sex stayed at "
            "home too. The males got the fixed share of the money left over."
        )
    aims = [criterion_in_words(str(name), result) for name in result["criterion"].values.flat]
    gap = float(result["search_gap"].max())
    is_noise = not (result["search_gap"] > NOISE * result["expected_optimum"]).any()
    margin = "" if is_noise else f" by more than {amount(gap, 2)}"
    return paragraph(
        model_in_words(result),
        _MODEL_3 * _has_model_3(result),
        draws_in_words(result),
        rule,
        f"Branch and bound found the plan with {joined(aims, 'and that with')}.",
        f"The search proved that on those draws no other such plan does better{margin}.",
        "The expected value of perfect information is the mean of each draw's own optimum, less "
        "the best mean return of one plan.",
        "The value of learning each input was estimated by choosing plans afresh among draws made "
        "given that input, with a correction for the bias of a small sample." * ("evppi" in result),
    )


REPORTER = Reporter("One plan for an uncertain future", decision_answer, _charts, _methods)
