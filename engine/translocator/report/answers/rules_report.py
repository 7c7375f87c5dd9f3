"""This module puts the results of `rules` and `stress` into words, and writes their files."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

import pandas as pd

from translocator import plot
from translocator.arguments.recorded_labels import labels_of
from translocator.plot.condition_words import conditions_in_words, percent, plan_in_words
from translocator.report.answers.answer import Answer, Block, Items, Section, TextTable
from translocator.report.answers.method_words import model_in_words, paragraph, solver_in_words
from translocator.report.answers.reporter import Chart, Reporter
from translocator.report.answers.shared_parts import percentages
from translocator.report.formats.result_folder import ResultFolder
from translocator.wording import counted

RULES_FILES = ("rules.csv", "rules.txt", "rule_losses.png")
STRESS_FILES = ("stress.csv", "stress.txt", "boxes.png")
# Boxes whose density or coverage is below this are said to describe the failures poorly.
_POOR = 0.6
# A box says little if its density is less than this many times the share of all cases that fail,
# unless it is over halfway from that share to 100%.
_HARDLY_MORE = 1.1


def rules_answer(rules: pd.DataFrame) -> Answer:
    """Return a result of `rules` as a card for a manager: when to move what, and what is lost."""
    attrs, losses = rules.attrs, rules.attrs["loss_by_rules"]
    loss = f"{percent(attrs['mean_loss'])} of the best return on average"
    if len(losses) == 1:
        lead = [f"One rule of thumb loses {loss}."]
    else:
        lead = [
            f"These {len(losses)} rules of thumb lose {loss}.",
            f"One plan for every case would lose {percent(losses[0])}. "
            "Exactly one rule fits each case.",
        ]
    rows, sections, shares = [], [], percentages(rules["share"].tolist())
    for number, (row, share) in enumerate(zip(rules.to_dict("records"), shares, strict=True), 1):
        counts = row["n_males"], row["n_females"]
        plan = plan_in_words(attrs["plans"][row["rule"]] if "plans" in attrs else counts)
        if conditions := conditions_in_words(row["rule"], attrs):
            sections.append(Section(f"{number}. Move {plan}, given", [Items(conditions)]))
        else:
            lead.append(f"Move {plan} in every case.")
        figures = [_percent_if_known(row[name]) for name in ("agreement", "mean_loss")]
        rows.append([str(number), *[plan] * ("plans" not in attrs), share, *figures])
    best = "how often its sites are best" if "plans" in attrs else "how often it is best"
    moved = ["move"] * ("plans" not in attrs)
    header = ["rule", *moved, "share of cases", best, "mean loss"]
    total = ["total", *[""] * len(moved), "100.0%", "", ""]
    remarks = ["The losses assume that the money is then split as is best for those numbers."]
    if (rules["mean_loss"] < 0).any():
        remarks.append("A loss below 0 is a gain: Model 3 and the lattice can miss the best plan.")
    sections.append(Section("What the figures rest on", [*remarks, *_basis(attrs, "rules")]))
    table = TextTable(header, rows, total, 1 + len(moved))
    return Answer(lead, table, sections, labels=labels_of(rules))


def rules_in_words(rules: pd.DataFrame) -> str:
    """Return the answer of `rules`, as the terminal shows it."""
    return rules_answer(rules).as_text()


def _percent_if_known(share: float) -> str:
    return "" if math.isnan(share) else percent(share)


def stress_answer(boxes: pd.DataFrame) -> Answer:
    """Return a result of `stress`: how often the plan fails, and where."""
    attrs, plan = boxes.attrs, boxes.attrs["plan"]
    if not plan or isinstance(plan[0], Mapping):
        money = "the spends in its table" if plan and "spend" in plan[0] else ""
    else:
        money = f"{100 * plan[2]:.12g}% of the funds for the males" if plan[2:] else ""
    lead = [
        f"The plan moves {plan_in_words(plan)}, with {money or 'the best split in each case'}.",
        f"It fails where it loses more than {100 * attrs['loss']:.12g}% of the best return.",
        f"That is {percent(attrs['failing'])} of cases. "
        f"Over all cases it loses {percent(attrs['mean_loss'])} on average.",
    ]
    if attrs["unpayable"]:
        lead.append(
            f"In {percent(attrs['unpayable'])} of cases it loses everything, "
            "as it cannot be paid for, breaks a limit or earns nothing."
        )
    sections = [
        _box_section(number, row, attrs) for number, row in enumerate(boxes.to_dict("records"), 1)
    ]
    basis = [*_basis(attrs, "boxes"), *attrs["notes"].splitlines()]
    sections.append(Section("What the figures rest on", basis))
    is_poor = attrs["failing"] and not (attrs["density"] >= _POOR and attrs["coverage"] >= _POOR)
    warning = "The failures are too few or too scattered for boxes to describe them well."
    return Answer(lead, _box_table(boxes), sections, [warning] * bool(is_poor), labels_of(boxes))


def stress_in_words(boxes: pd.DataFrame) -> str:
    """Return the answer of `stress`, as the terminal shows it."""
    return stress_answer(boxes).as_text()


def _box_table(boxes: pd.DataFrame) -> TextTable | None:
    """Return how the cases and the failures divide between any boxes and the rest.

    Boxes may overlap, so they share one row, and each has its own figures in its section.
    """
    attrs = boxes.attrs
    if not len(boxes) or math.isnan(attrs["coverage"]):
        return None
    inside, coverage = attrs["share"], attrs["coverage"]
    outside = attrs["failing"] * (1 - coverage) / (1 - inside) if inside < 1 else math.nan
    columns = (
        ["in the box" if len(boxes) == 1 else f"in any of the {len(boxes)} boxes", "elsewhere"],
        percentages([inside, 1 - inside]),
        [_percent_if_known(attrs["density"]), _percent_if_known(outside)],
        percentages([coverage, 1 - coverage]),
    )
    return TextTable(
        ["cases", "share of cases", "the plan fails in", "share of failures"],
        [list(row) for row in zip(*columns, strict=True)],
        ["total", "100.0%", "", "100.0%"],
    )


def _box_section(number: int, box: Mapping[Any, Any], attrs: Mapping[Any, Any]) -> Section:
    """Return a box's conditions, and the sentences that explain its share, density and coverage."""
    conditions = conditions_in_words(box["rule"], attrs)
    text = f"This is {percent(box['share'])} of cases."
    if box["share"]:
        text += f" The plan fails in {percent(box['density'])} of them (density)"
        text += f", against {percent(attrs['failing'])} of all cases." if conditions else "."
    if not math.isnan(box["coverage"]):
        text += f" It holds {percent(box['coverage'])} of all the failures (coverage)."
    blocks: list[Block] = [Items(conditions), text]
    telling_density = min(attrs["failing"] * _HARDLY_MORE, (attrs["failing"] + 1) / 2)
    if conditions and box["density"] < telling_density:
        blocks.append(
            "That density is hardly above the share of all cases that fail, so this box says "
            "little. Allow a larger loss to see where the plan does worst."
        )
    return Section(f"Box {number} is {'the cases with' if conditions else 'every case'}", blocks)


def _basis(attrs: Mapping[Any, Any], fitted: str) -> list[str]:
    """Return the sentences that say which cases the figures come from, and how many lack a plan."""
    cases = counted(attrs["samples"], "case")
    sentences = [
        f"The figures are exact, over all {cases} of the study."
        if attrs["exact"]
        else f"The figures come from {cases} that were not used to find the {fitted}."
    ]
    if attrs["no_plan"]:
        sentences.append(
            f"No plan at all is possible in {percent(attrs['no_plan'])} of cases. "
            "Those count towards no loss and no failure."
        )
    return sentences


def write_rules(folder: ResultFolder, rules: pd.DataFrame) -> None:
    """Write RULES_FILES: the table, its words, and the figure of loss against number of rules."""
    folder.frame("rules", rules)
    folder.text("rules", rules_in_words(rules))
    folder.charts(_rule_charts(rules))


def write_stress(folder: ResultFolder, boxes: pd.DataFrame) -> None:
    """Write STRESS_FILES: the table, its words, and the figure of the boxes."""
    folder.frame("stress", boxes)
    folder.text("stress", stress_in_words(boxes))
    folder.charts(_box_charts(boxes))


def _rule_charts(rules: pd.DataFrame) -> list[Chart]:
    caption = "The share of the best return that rules lose, as they grow in number."
    return [Chart(caption, partial(plot.rule_losses, rules), "rule_losses")]


def _box_charts(boxes: pd.DataFrame) -> list[Chart]:
    caption = (
        "Where the plan fails. A box is a set of conditions, and the plan tends to fail where all "
        "of them hold. The coloured part of each bar is the cases that meet its condition."
    )
    return [Chart(caption, partial(plot.boxes, boxes), "boxes")]


def _methods(result: pd.DataFrame, fitted: str, how: str) -> str:
    """Return the methods of `rules` or `stress`. `how` says how the `fitted` things were found."""
    attrs = result.attrs
    cases = counted(attrs["samples"], "case")
    return paragraph(
        model_in_words(result),
        solver_in_words(result),
        "A plan's loss in a case is the share of that case's best return which it falls short by.",
        how,
        f"The {fitted} were found and measured on all {cases} of the study."
        if attrs["exact"]
        else f"Cases were spread over all that varies in the study (seed {attrs['seed']}), "
        f"and the {fitted} were measured on {cases} that were not used to find them.",
    )


def _stress_methods(boxes: pd.DataFrame) -> str:
    how = (
        f"The plan was taken to fail where it lost more than {100 * boxes.attrs['loss']:.12g}%. "
        "Boxes, which are ranges of a few inputs, were sought to maximise the harmonic mean of "
        "their density and their coverage of the failures."
    )
    return _methods(boxes, "boxes", how)


_HOW_RULES_GROW = "The rules are the leaves of a decision tree, grown to minimise the mean loss."
RULES_REPORTER = Reporter(
    "Rules of thumb",
    rules_answer,
    _rule_charts,
    partial(_methods, fitted="rules", how=_HOW_RULES_GROW),
)
STRESS_REPORTER = Reporter(
    "Where a plan fails",
    stress_answer,
    lambda boxes: _box_charts(boxes) if len(boxes) else (),
    _stress_methods,
)
