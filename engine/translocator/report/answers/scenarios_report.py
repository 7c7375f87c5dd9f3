"""This module words a result of `solve_table`: the best plan for each row of a table of scenarios.

The rows are alternatives, each with the whole budget. So each row adds up, and the columns do not.
"""

import math
from collections.abc import Iterator
from decimal import Decimal
from functools import partial
from typing import Any

import pandas as pd

from translocator.advice.table_rows import MONEY
from translocator.arguments.recorded_labels import labels_of
from translocator.model.result_variables import VARIABLES
from translocator.model.scenario import SEXES
from translocator.plot.charts.report_charts import counts_by_case
from translocator.report.answers.answer import Answer, Section, TextTable
from translocator.report.answers.input_tables import MOST_ROWS, described, tables_of_rows
from translocator.report.answers.method_words import model_in_words, paragraph, solver_in_words
from translocator.report.answers.plan_report import exact_amount
from translocator.report.answers.reporter import Chart, Reporter
from translocator.wording import amount, animals, counted, paid_amount

# The most scenarios that the figure shows.
_MOST_BARS = 30


def scenarios_answer(table: pd.DataFrame) -> Answer:
    """Return the plan of each scenario, with its money if the table has any."""
    labels, names, results = labels_of(table), _names(table), _split(table)[1]
    lead = [f"Each of {counted(len(table), 'scenario')} gets the whole budget and its own plan."]
    cut_short = f"The table shows the first {MOST_ROWS:,}." * (len(table) > MOST_ROWS)
    if not {"value", "male_share", "n_males", "n_females"} <= set(results):
        # The study keeps only some results, so those are shown as they are.
        kept = ([_as_text(cell) for cell in row] for row in results[:MOST_ROWS].to_numpy(object))
        rows = [[name, *row] for name, row in zip(names, kept, strict=True)]
        return Answer([*lead, cut_short], TextTable(["scenario", *results], rows), labels=labels)
    planned, has_money = results[results["value"].notna()], "return_as_paid" in results
    returns = planned["return_as_paid" if has_money else "value"]
    if len(planned):
        plans = planned.value_counts(["n_males", "n_females"])
        commonest, times = animals(*map(int, plans.index[0])), int(plans.iloc[0])
        if len(plans) == 1:
            lead.append(f"Wherever there is a plan, it is best to move {commonest}.")
        elif times > plans.iloc[1]:
            lead.append(f"The commonest plan, best in {times:,} of them, moves {commonest}.")
        else:
            lead.append(f"They call for {len(plans):,} different numbers of males and females.")
        if amount(returns.min()) != amount(returns.max()):
            most = labels.returns(returns.max())
            lead.append(f"The return runs from {amount(returns.min())} to {most}.")
    money = [f"spend on each {sex}" for sex in SEXES] + ["spent on animals"]
    header = [*map(labels.money_heading, money)] if has_money else ["funds to males"]
    header = ["scenario", "males", "females", *header, labels.return_heading()]
    plans_by_row = results[:MOST_ROWS].to_dict("records")
    rows = [[name, *_plan_row(row)] for name, row in zip(names, plans_by_row, strict=True)]
    warnings = _warnings(results, has_money)
    return Answer([*lead, cut_short], TextTable(header, rows), warnings=warnings, labels=labels)


def _split(table: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the user's own columns, which may have any names, and the results that follow."""
    unseen, start = {*VARIABLES, *MONEY}, len(table.columns)
    while start and table.columns[start - 1] in unseen:
        unseen.remove(table.columns[start := start - 1])
    return table.iloc[:, :start], table.iloc[:, start:]


def _as_text(cell: Any) -> str:
    return "" if pd.isna(cell) else described(cell)


def _names(table: pd.DataFrame) -> list[str]:
    """Return each scenario's name, from the first column that sets nothing, or else its number."""
    own = _split(table)[0][:MOST_ROWS]
    numbers = [str(number) for number in range(1, len(own) + 1)]
    for name, cells in own.items():
        if name not in table.attrs["parameters"] and cells.notna().all() and cells.is_unique:
            return [str(cell) for cell in cells]
    return numbers


def _plan_row(row: dict[Any, Any]) -> list[str]:
    """Return the texts of one scenario's counts, money and return."""
    has_money = "return_as_paid" in row
    if math.isnan(row["value"]):
        return [*[""] * (5 if has_money else 3), "no plan"]
    counts = [int(row[f"n_{sex}s"]) for sex in SEXES]
    written = [f"{count:,}" for count in counts]
    if not has_money:
        return [*written, f"{row['male_share']:.1%}", amount(row["value"])]
    spends = [row[f"{sex}_spend"] for sex in SEXES]
    spent = sum(map(_cost, counts, spends), Decimal(0))
    for count, spend in zip(counts, spends, strict=True):
        written.append(spend if isinstance(spend, str) else paid_amount(spend) if count else "")
    return [*written, exact_amount(spent), amount(row["return_as_paid"])]


def _cost(count: int, spend: float | str) -> Decimal:
    """Return the cost of one sex, whose `spend` may be text such as "2 × 0.3 + 1 × 0.1"."""
    if not isinstance(spend, str):
        return count * Decimal(f"{spend:.15g}")
    groups = (group.split(" × ") for group in spend.split(" + "))
    return sum((int(times) * Decimal(money) for times, money in groups), Decimal(0))


def _warnings(table: pd.DataFrame, has_money: bool) -> list[str]:
    """Return what a reader must know of scenarios with no plan, or whose best is only a limit."""
    warnings, has_plan = [], table["value"].notna()
    if lacking := int((~has_plan).sum()):
        warnings.append(
            f"In {counted(lacking, 'scenario')} the funds cannot pay for the fewest animals that "
            "are required, so there is no plan."
        )
    if "attained" in table and (limits := int((has_plan & ~table["attained"]).sum())):
        shown = "a nearby plan, which can be carried out" if has_money else "that limit"
        warnings.append(
            f"In {counted(limits, 'scenario')} the best return is a limit, which can be approached "
            f"but not reached. The table shows {shown}."
        )
    return warnings


def _charts(table: pd.DataFrame) -> Iterator[Chart]:
    if not {"n_males", "n_females"} <= set(shown := _split(table)[1][:_MOST_BARS]):
        return
    which = "each scenario" if len(shown) == len(table) else f"the first {_MOST_BARS} scenarios"
    males, females = (shown[f"n_{sex}s"].to_numpy() for sex in SEXES)
    draw = partial(counts_by_case, _names(table)[:_MOST_BARS], males, females, "")
    yield Chart(f"The animals to move in {which}.", draw)


def _methods(table: pd.DataFrame) -> str:
    models = table["model"].tolist() if "model" in table.attrs["parameters"] else ()
    return paragraph(
        model_in_words(table, models),
        f"Each of the {counted(len(table), 'scenario')} was solved by itself, with the whole of "
        "its budget.",
        solver_in_words(table),
    )


def _scenarios_as_given(table: pd.DataFrame) -> list[Section]:
    """Return the user's own columns, each row under the name that the answer gives it."""
    names, own = _names(table), _split(table)[0][:MOST_ROWS]
    columns = {"scenario": names}
    for position, (heading, cells) in enumerate(own.items(), 1):
        texts = [_as_text(cell) for cell in cells.tolist()]
        if heading in table.attrs["parameters"] or [str(cell) for cell in cells] != names:
            columns[f"{heading} ({position})" if heading in columns else str(heading)] = texts
    rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    remark = "Where a scenario sets an input, it replaces the study's."
    return [Section("The scenarios", [remark, *tables_of_rows(rows, labels_of(table))])]


REPORTER = Reporter(
    "The best plan for each scenario", scenarios_answer, _charts, _methods, _scenarios_as_given
)
