"""Numbers and plans in words."""

import math
from collections.abc import Sequence


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:]


def animals(n: int, k: int) -> str:
    named = [counted(count, sex) for count, sex in ((n, "male"), (k, "female")) if count]
    return " and ".join(named) or "no animals"


def amount(number: float, digits: int = 5) -> str:
    """Large numbers whole, with separators; others to a few significant digits."""
    is_large = 10 ** (digits - (digits > 4)) <= abs(number) < 1e15
    return f"{number:,.0f}" if is_large else f"{number:,.{digits}g}"


def paid_amount(number: float) -> str:
    """Return an amount to pay with all its digits, as it has been rounded with care already."""
    return f"{number:,.15g}"


def duration(seconds: float) -> str:
    for unit, size in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * size:
            return f"{amount(round(seconds / size, 1))} {unit}"
    return f"{seconds:.2g} s" if seconds < 10 else f"{seconds:.0f} s"


def disk_size(size: float) -> str:
    power = min(int(math.log10(max(size, 1)) // 3), 5)
    return f"{size / 1000**power:.3g} {('bytes', 'kB', 'MB', 'GB', 'TB', 'PB')[power]}"


def columns(rows: Sequence[Sequence[str]]) -> str:
    """An indented table, with its first column to the left and the others to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = (
        "  ".join(["", row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])])
        for row in rows
    )
    return "\n".join(line.rstrip() for line in lines)
