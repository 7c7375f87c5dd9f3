"""Plain words for the conditions and the plans in a result of `rules` or of `stress`."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from translocator.plot.figure_basics import cannot_draw
from translocator.plot.plain_names import plain_names
from translocator.wording import animals, paid_amount


def require_table(table: object, made_by: str) -> None:
    """Raise an `InputError` unless `table` is a result of the function `made_by`."""
    if not isinstance(table, pd.DataFrame) or table.attrs.get("kind") != made_by:
        raise cannot_draw("result", table, f"a result of {made_by}")


def percent(share: float) -> str:
    """Return a share as a percentage, which reads as 0% or 100% only if it is exactly that."""
    if 0 < share < 1e-4:
        return "under 0.01%"
    if 0.995 <= share < 1:
        return "over 99%"
    return f"{100 * share:.0f}%" if abs(share) >= 0.0995 else f"{100 * share:.2g}%"


def range_in_words(condition: Mapping[str, Any]) -> str:
    """Return what a condition allows, as in "over 8, up to 12" or "North or South"."""
    if "labels" in condition:
        return " or ".join(map(str, condition["labels"]))
    ends = (("above", "over"), ("up_to", "up to"))
    return ", ".join(
        f"{word} {paid_amount(condition[end])}" for end, word in ends if end in condition
    )


def conditions_in_words(rule: str, attrs: Mapping[Any, Any]) -> list[str]:
    """Return each condition of a rule in words, as in "resident breeding females: over 16"."""
    conditions = attrs["conditions"][rule]
    pairs = zip(plain_names(conditions, attrs), conditions.values(), strict=True)
    return [f"{name}: {range_in_words(condition)}" for name, condition in pairs]


def plan_in_words(plan: Sequence[Any]) -> str:
    """Return what a recorded plan moves: that is (n, k), (n, k, x) or the rows of a table."""
    if plan and not isinstance(plan[0], Mapping):
        return animals(*plan[:2])
    by_site: dict[str, list[str]] = {}
    for row in plan:
        by_site.setdefault(row["site"], []).append(f"{row['moved']:,} {row['kind']}")
    groups = (f"{' and '.join(kinds)} to {site}" for site, kinds in by_site.items())
    return "; ".join(groups) or "no animals"
