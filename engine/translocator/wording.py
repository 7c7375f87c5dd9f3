"""This module writes numbers, counts of animals and small tables as text for users to read."""

import math
from collections.abc import Sequence


def counted(count: int, noun: str) -> str:
    """Return a count with its noun, which is plural unless the count is 1, as in "1,200 cells"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def capitalised(text: str) -> str:
    """Return `text` with a capital first letter, and the rest unchanged. No full stop is added."""
    return text[:1].upper() + text[1:]


def animals(n_males: int, n_females: int) -> str:
    """Return the counts in words, as in "2 males and 1 female", leaving out a sex that has none."""
    named = [
        counted(count, sex) for count, sex in ((n_males, "male"), (n_females, "female")) if count
    ]
    return " and ".join(named) or "no animals"


def amount(number: float, digits: int = 5) -> str:
    """Return a number to `digits` significant digits, with thousands separators.

    A large number is written whole instead, so that it gets no exponent. Beyond 1e15 it gets one.
    """
    rounded = float(f"{number:.{digits}g}")
    is_large = 10 ** (digits - (digits > 4)) <= abs(rounded) < 1e15
    return f"{number:,.0f}" if is_large else f"{number:,.{digits}g}"


def paid_amount(number: float) -> str:
    """Return an amount to pay with all its digits, as it has been rounded with care already."""
    return f"{number:,.15g}"


def duration(seconds: float) -> str:
    """Return a time in the largest unit that it holds at least two of, as in "90 minutes"."""
    for unit, size in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * size:
            return f"{amount(round(seconds / size, 1))} {unit}"
    return f"{seconds:.2g} s" if seconds < 10 else f"{seconds:.0f} s"


def disk_size(size: float) -> str:
    """Return a number of bytes to three digits, in a decimal unit, as in "1.25 GB"."""
    size = float(f"{size:.3g}")  # Rounding comes first, as it may reach the next unit.
    power = min(int(math.log10(max(size, 1)) // 3), 5)
    return f"{size / 1000**power:.3g} {('bytes', 'kB', 'MB', 'GB', 'TB', 'PB')[power]}"


def columns(rows: Sequence[Sequence[str]], text_columns: int = 1) -> str:
    """Return rows as an indented table. The first `text_columns` align left, and the rest right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = (
        "".join(
            f"  {text:{'<' if column < text_columns else '>'}{widths[column]}}"
            for column, text in enumerate(row)
        )
        for row in rows
    )
    return "\n".join(line.rstrip() for line in lines)
