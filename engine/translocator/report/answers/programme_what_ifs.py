"""The what-ifs of a programme's answer, as sections of words and as columns of a workbook.

An `answer` is a result of `appraise`. A *what-if* is the change in the best return with one more
animal, with more money, with a site dropped or with a rule lifted. Each has a variable, and two
more for the ends of the range in which it must lie. A rule *binds* if lifting it would add return.
"""

import math
from typing import Any

import numpy as np
import xarray as xr

from translocator.arguments.recorded_labels import labels_of
from translocator.model.parameters import Floats, Mask
from translocator.report.answers.answer import Section, TextTable
from translocator.solver.payable_money import in_few_digits
from translocator.wording import amount, counted

# A change of less than this share of the return is within what the searches leave open.
_NEGLIGIBLE = 1e-8
# The most rules that get a row of their own, and that are named in a sentence.
_MOST_RULES, _MOST_NAMED = 30, 6


def in_full(number: float, digits: int) -> str:
    """Return a number to so many significant digits, with no exponent unless it is minute."""
    if 1e-12 < abs(number) < 1e-3:
        return np.format_float_positional(number, digits, fractional=False, trim="-")
    return amount(number, digits)


def _ends(answer: xr.Dataset, name: str) -> Floats:
    """Return a what-if's answers and the ends of their ranges, with 0 for what is negligible."""
    ends = np.array([np.ravel(answer[name + suffix]) for suffix in ("", "_low", "_high")])
    return np.where(np.abs(ends) <= _NEGLIGIBLE * float(answer["value"]), 0.0, ends)


def _is_unsettled(answer: xr.Dataset, low: Any, high: Any) -> Mask:
    """Return whether a what-if's range is wider than searches with an exact gap would leave it."""
    return np.asarray(high - low > 1e-7 * (float(answer["value"]) + np.maximum(low, 0)))


def what_ifs_in_words(answer: xr.Dataset, name: str) -> list[str]:
    """Return each answer of the what-if `name`: a number or, if it is not settled, a range."""

    def in_words(estimate: float, low: float, high: float, is_unsettled: bool) -> str:
        if math.isnan(low):
            return "needed"
        if math.isinf(high):
            return f"{in_full(low, 3)} or more" if low > 0 else "not known"
        if not is_unsettled or amount(low, 3) == amount(high, 3):
            return in_full(low if math.isnan(estimate) else estimate, 3)
        return f"{in_full(low, 3) + ' to' if low > -math.inf else 'at most'} {in_full(high, 3)}"

    ends = _ends(answer, name)
    is_unsettled = _is_unsettled(answer, ends[1], ends[2])
    return [in_words(*numbers) for numbers in zip(*ends.tolist(), is_unsettled, strict=True)]


def what_if_columns(answer: xr.Dataset, name: str, heading: str) -> dict[str, list[float]]:
    """Return the answers of the what-if `name` by their heading, or nothing if it was left out.

    If the searches did not settle them all, the ends of their ranges are returned too. An end that
    is not known is NaN.
    """
    if name not in answer:
        return {}
    estimates, low, high = _ends(answer, name)
    columns = {heading: estimates}
    if _is_unsettled(answer, low, high).any():
        columns |= {f"{heading}, at least": low, f"{heading}, at most": high}
    return {
        labels_of(answer).return_heading(title): [
            in_few_digits(number) if math.isfinite(number) else math.nan
            for number in numbers.tolist()
        ]
        for title, numbers in columns.items()
    }


def heading_for_best_plan(answer: xr.Dataset, heading: str) -> str:
    """Return a heading that says which plan it is about, if it follows the user's own plan."""
    return f"{heading} in the best plan" if "given_value" in answer else heading


def rules_section(answer: xr.Dataset) -> Section:
    """Return what each binding rule costs, the dearest first, and which rules cost nothing."""
    if "rule_cost" not in answer:
        return Section("", [])
    _, low, high = _ends(answer, "rule_cost")
    is_free = (low == 0) & ~_is_unsettled(answer, low, high)
    is_unknown, names = (low == 0) & np.isinf(high), answer["rule_words"].values
    if is_free.all():
        return Section("What the rules cost", ["Lifting any one of them would add no return."])
    order = np.argsort(-low, kind="stable")
    costly = order[~(is_free | is_unknown)[order]]
    listed, unlisted = answer.isel(rule=costly[:_MOST_RULES]), len(costly) - _MOST_RULES
    by_rule = listed["rule_words"].values, listed["rule"].values
    rows = list(zip(*by_rule, what_ifs_in_words(listed, "rule_cost"), strict=True))
    unknown, free = (_rules_in_a_sentence(names[mask]) for mask in (is_unknown, is_free))
    meaning = (
        "A rule's cost is the return that the best plan would gain without that rule alone, so the "
        "costs do not add up."
    )
    return Section(
        "What the rules cost",
        [
            TextTable(
                ["rule", "key", labels_of(answer).return_heading("cost")], rows, text_columns=2
            ),
            meaning * bool(rows),
            f"The workbook and the JSON have {counted(unlisted, 'more rule')} that may cost return."
            * (unlisted > 0),
            f"The cost of these is not known: {unknown}." * bool(unknown),
            f"The other rules cost nothing: {free}." * bool(free),
        ],
    )


def _rules_in_a_sentence(rules: Any) -> str:
    """Return the first few rules, and count the rest. Semicolons part them, as some hold commas."""
    rest = len(rules) - _MOST_NAMED
    return "; ".join([*rules[:_MOST_NAMED], *[f"and {rest:,} more"] * (rest > 0)])


def supplies_section(answer: xr.Dataset) -> Section:
    """Return the animals moved and available by donor and kind, and what one more would add.

    The last row is for a tenth more budget. If the what-ifs were left out, only the donors are
    listed.
    """
    header = ["", "moved", "available", labels_of(answer).return_heading("would add")]
    donors = _supply_rows(answer, "donor", "donor_moved", "donor_available")
    if "one_more" not in answer:
        heading = heading_for_best_plan(answer, "Donors")
        return Section(heading, [TextTable(["donor", *header[1:3]], donors)])
    rows = []
    if donors:
        gains = zip(donors, what_ifs_in_words(answer, "one_more_from_donor"), strict=True)
        rows += [[f"one more from {name}", *counts, gain] for (name, *counts), gain in gains]
    kinds = _supply_rows(answer, "kind", "moved", "available")
    gains = zip(kinds, what_ifs_in_words(answer, "one_more"), strict=True)
    # With donors, a kind that has no limit of its own says nothing that its donor's row does not.
    rows += [
        [f"one more {name}", moved, limit, gain]
        for (name, moved, limit), gain in gains
        if not donors or limit != "no limit"
    ]
    rows.append(["a tenth more budget", "", "", *what_ifs_in_words(answer, "more_money")])
    remark = (
        "One more from a donor must still fit its kind's limit, and one more of a kind must still "
        "fit its donor's."
    )
    return Section(
        "What more animals or money would add" + " to the best plan" * ("given_value" in answer),
        [TextTable(header, rows), remark * (0 < len(donors) < len(rows) - 1)],
    )


def _supply_rows(answer: xr.Dataset, dim: str, moved: str, available: str) -> list[list[str]]:
    """Return the name of each donor or kind, how many animals it gives, and how many it has."""
    if dim not in answer.dims:
        return []
    counts = answer[moved].values.reshape(-1, answer.sizes[dim]).sum(0)
    return [
        [str(name), f"{count:,}", "no limit" if np.isinf(most) else f"{most:,.0f}"]
        for name, count, most in zip(
            answer[dim].values, counts, answer[available].values, strict=True
        )
    ]


def doubts_section(answer: xr.Dataset) -> Section:
    """Return how many further searches did not finish, or an empty section if all did."""
    short, left_out = (int(answer.get(f"searches_{name}", 0)) for name in ("cut_short", "left_out"))
    clauses = [f"{short:,} stopped short"] * (short > 0)
    clauses += [f"{left_out:,} had no time to start"] * (left_out > 0)
    words = f"Of the further searches, {' and '.join(clauses)}."
    if "one_more" in answer:
        words += " A what-if that is not settled is shown as the range in which it must lie."
    return Section("", [words] if clauses else [])
