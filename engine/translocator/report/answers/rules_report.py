"""This module puts the results of `rules` and `stress` into words, and writes their files."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from translocator import plot
from translocator.plot.condition_words import conditions_in_words, percent, plan_in_words
from translocator.report.formats.result_folder import ResultFolder
from translocator.wording import counted

RULES_FILES = ("rules.csv", "rules.txt", "rule_losses.png")
STRESS_FILES = ("stress.csv", "stress.txt", "boxes.png")
# Boxes whose density or coverage is below this are said to describe the failures poorly.
_POOR = 0.6
# A box says little if its density exceeds the share of all cases that fail by less than this.
_HARDLY_MORE = 0.02


def rules_in_words(rules: pd.DataFrame) -> str:
    """Return a result of `rules` as a card for a manager: when to move what, and what is lost."""
    attrs, losses = rules.attrs, rules.attrs["loss_by_rules"]
    loss = f"{percent(attrs['mean_loss'])} of the best return on average"
    if len(losses) == 1:
        lines = [f"One rule of thumb loses {loss}."]
    else:
        lines = [
            f"These {len(losses)} rules of thumb lose {loss}.",
            f"One plan for every case would lose {percent(losses[0])}. "
            "Exactly one rule fits each case.",
        ]
    for number, row in enumerate(rules.to_dict("records"), 1):
        counts = row["n_males"], row["n_females"]
        plan = plan_in_words(attrs["plans"][row["rule"]] if "plans" in attrs else counts)
        conditions = conditions_in_words(row["rule"], attrs)
        lines += ["", f"{number}. Move {plan}{', given' if conditions else ' in every case.'}"]
        lines += [f"     {condition}" for condition in conditions]
        figures = f"   This is {percent(row['share'])} of cases."
        if not math.isnan(row["mean_loss"]):
            best = "Its sites are the best" if "plans" in attrs else "It is the best plan"
            figures += (
                f" {best} in {percent(row['agreement'])} of them,"
                f" and it loses {percent(row['mean_loss'])} on average."
            )
        lines.append(figures)
    lines += ["", "The losses assume that the money is then split as is best for those numbers."]
    if (rules["mean_loss"] < 0).any():
        lines.append("A loss below 0 is a gain: Model 3 and the lattice can miss the best plan.")
    return "\n".join([*lines, *_basis(attrs, "rules")])


def stress_in_words(boxes: pd.DataFrame) -> str:
    """Return a result of `stress` in words: how often the plan fails, and where."""
    attrs, plan = boxes.attrs, boxes.attrs["plan"]
    if not plan or isinstance(plan[0], Mapping):
        money = "the spends in its table" if plan and "spend" in plan[0] else ""
    else:
        money = f"{100 * plan[2]:.12g}% of the funds for the males" if plan[2:] else ""
    lines = [
        f"The plan moves {plan_in_words(plan)}, with {money or 'the best split in each case'}.",
        f"It fails where it loses more than {100 * attrs['loss']:.12g}% of the best return.",
        f"That is {percent(attrs['failing'])} of cases. "
        f"Over all cases it loses {percent(attrs['mean_loss'])} on average.",
    ]
    if attrs["unpayable"]:
        lines.append(
            f"In {percent(attrs['unpayable'])} of cases it loses everything, "
            "as it cannot be paid for, breaks a limit or earns nothing."
        )
    for number, row in enumerate(boxes.to_dict("records"), 1):
        conditions = conditions_in_words(row["rule"], attrs)
        lines += ["", f"Box {number} is {'the cases with' if conditions else 'every case.'}"]
        lines += [f"     {condition}" for condition in conditions]
        lines.append(f"   {_box_figures(row, 'This is', 'It holds')}")
        if conditions and row["density"] < attrs["failing"] + _HARDLY_MORE:
            lines.append("   That density is hardly above the share of all cases that fail.")
            lines.append("   Allow a larger loss to see where the plan does worst.")
    if len(boxes) > 1:
        lines += ["", _box_figures(attrs, "Together the boxes are", "They hold")]
    if len(boxes) and attrs["share"] < 1:
        outside = attrs["failing"] * (1 - attrs["coverage"]) / (1 - attrs["share"])
        if not math.isnan(outside):
            lines += [""] * (len(boxes) == 1)
            lines.append(f"Elsewhere the plan fails in {percent(outside)} of cases.")
    if attrs["failing"] and not (attrs["density"] >= _POOR and attrs["coverage"] >= _POOR):
        lines.append("The failures are too few or too scattered for boxes to describe them well.")
    return "\n".join([*lines, "", *_basis(attrs, "boxes"), *attrs["notes"].splitlines()])


def _box_figures(figures: Mapping[Any, Any], are: str, hold: str) -> str:
    """Return the sentences that explain the share, density and coverage of one box or of all."""
    text = f"{are} {percent(figures['share'])} of cases."
    if figures["share"]:
        text += f" The plan fails in {percent(figures['density'])} of them (density)."
    if not math.isnan(figures["coverage"]):
        text += f"\n{'   ' * ('rule' in figures)}{hold} {percent(figures['coverage'])}"
        text += " of all the failures (coverage)."
    return text


def _basis(attrs: Mapping[Any, Any], fitted: str) -> list[str]:
    """Return the lines that say which cases the figures come from, and how many have no plan."""
    cases = counted(attrs["samples"], "case")
    lines = [
        f"The figures are exact, over all {cases} of the study."
        if attrs["exact"]
        else f"The figures come from {cases} that were not used to find the {fitted}."
    ]
    if attrs["no_plan"]:
        lines.append(
            f"No plan at all is possible in {percent(attrs['no_plan'])} of cases. "
            "Those count towards no loss and no failure."
        )
    return lines


def write_rules(folder: ResultFolder, rules: pd.DataFrame) -> None:
    """Write RULES_FILES: the table, its words, and the figure of loss against number of rules."""
    folder.frame("rules", rules)
    folder.text("rules", rules_in_words(rules))
    folder.figure("rule_losses", plot.rule_losses(rules, pyplot=False))


def write_stress(folder: ResultFolder, boxes: pd.DataFrame) -> None:
    """Write STRESS_FILES: the table, its words, and the figure of the boxes."""
    folder.frame("stress", boxes)
    folder.text("stress", stress_in_words(boxes))
    folder.figure("boxes", plot.boxes(boxes, pyplot=False))
