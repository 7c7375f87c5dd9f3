"""Plain words for the conditions and the plans in a result of `rules` or of `stress`."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import pandas as pd

from translocator.arguments.recorded_labels import labels_of
from translocator.arguments.recorded_studies import keys_in_attrs
from translocator.plot.figure_basics import cannot_draw
from translocator.plot.plain_names import is_money, plain_names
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


def range_in_words(
    condition: Mapping[str, Any], write: Callable[[float], str] = paid_amount
) -> str:
    """Return what a condition allows, as in "over 8, up to 12" or "North or South".

    `write` puts each end of the range into words.
    """
    if "labels" in condition:
        return " or ".join(map(str, condition["labels"]))
    ends = (("above", "over"), ("up_to", "up to"))
    return ", ".join(f"{word} {write(condition[end])}" for end, word in ends if end in condition)


def conditions_in_words(rule: str, attrs: Mapping[Any, Any]) -> list[str]:
    """Return each condition of a rule in words, as in "resident breeding females: over 16"."""
    conditions = attrs["conditions"][rule]
    keys, money, lines = keys_in_attrs(attrs), labels_of(attrs).money, []
    for name, words in zip(conditions, plain_names(conditions, attrs), strict=True):
        write = money if is_money(name, keys) else paid_amount
        lines.append(f"{words}: {range_in_words(conditions[name], write)}")
    return lines


def plan_in_words(plan: Sequence[Any]) -> str:
    """Return what a recorded plan moves: that is (n, k), (n, k, x) or the rows of a table."""
    if plan and not isinstance(plan[0], Mapping):
        return animals(*plan[:2])
    by_site: dict[str, list[str]] = {}
    for row in plan:
        by_site.setdefault(row["site"], []).append(f"{row['moved']:,} {row['kind']}")
    groups = (f"{' and '.join(kinds)} to {site}" for site, kinds in by_site.items())
    return "; ".join(groups) or "no animals"
