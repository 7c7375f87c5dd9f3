"""Reading keys as their writer meant them: a number in quotes, a name in capitals."""

import re
from collections.abc import Mapping
from typing import Any

# Keys whose values are the names of our own choices, and those whose text is the user's.
_CHOICES = ("returns", "between", "method", "split", "distribution", "extras", "keep", "sex")
_TEXT = (
    *("file", "sheet", "encoding", "decimal", "columns", "column", "title", "label", "name"),
    *("draws", "scenarios", "scenario", "curve", "sites", "site", "at"),
)
_WHOLE = re.compile(r"\s*[+-]?\d+\s*", re.A)
_REAL = re.compile(r"\s*[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?\s*", re.A)


def as_meant(given: Any, key: str = "") -> Any:
    """Anything that has no plainer spelling is left as it is, to be checked later."""
    name = re.sub(r"^(fe)?male[._]", "", key)
    if name in _TEXT or (name == "between" and not isinstance(given, str)):
        return given
    if isinstance(given, Mapping):
        # The names of variables are the user's own, and mean nothing here.
        is_named = key in ("variables", "animals")
        return {own: as_meant(value, "" if is_named else str(own)) for own, value in given.items()}
    if isinstance(given, list) and not all(type(item) in (int, float) for item in given):
        return [as_meant(item, key) for item in given]
    if not isinstance(given, str):
        return given
    if name in _CHOICES:
        return given.strip().lower()
    if len(given) > 40:
        return given
    if _WHOLE.fullmatch(given) and len(given) < 19:
        return int(given)
    return float(given) if _REAL.fullmatch(given) else given
