"""Reading a study's keys as their writer meant them, despite a quoted number or stray capitals."""

import re
from collections.abc import Mapping
from typing import Any

from translocator.study.study_limits import require_shallow

# These keys may stand beside the name of any file of numbers, to say how to read it.
READING_OPTIONS = ("decimal", "sheet", "encoding")
# The values of these keys are names that the package defines, all of which are in lower case.
_CHOICES = ("returns", "between", "method", "split", "distribution", "extras", "keep", "sex")
# The values of these keys are the user's own text or data, which must not be changed.
_TEXT = (
    *READING_OPTIONS,
    *("file", "columns", "column", "title", "currency", "return_unit", "label", "name"),
    *("draws", "scenarios", "scenario", "curve", "sites", "site", "at", "donor"),
)
_WHOLE = re.compile(r"\s*[+-]?\d+\s*", re.A)
_REAL = re.compile(r"\s*[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?\s*", re.A)


def as_meant(value: Any, key: str = "") -> Any:
    """Return a value with its quoted numbers made numbers, and its choices put in lower case.

    Mappings and lists are converted item by item. `key` is the key that holds the value, and
    decides how it is treated. Anything that has no plainer spelling is left as it is, to be checked
    later. Raise an `InputError` if the value is nested too deeply.
    """
    require_shallow(value if isinstance(value, Mapping) else {key or "a value": value})
    return _as_meant(value, key)


def _as_meant(value: Any, key: str) -> Any:
    """Do the work of `as_meant`, for a value whose depth has been checked."""
    name = re.sub(r"^(fe)?male[._]", "", key)
    # As text, `between` is a table curve's choice. As a list, it names correlated inputs.
    if name in _TEXT or (name == "between" and not isinstance(value, str)):
        return value
    if isinstance(value, Mapping):
        # The user names variables, kinds and donors, so those names must not be taken for keys.
        has_user_names = key in ("variables", "animals", "donors")
        return {
            inner_key: _as_meant(inner_value, "" if has_user_names else str(inner_key))
            for inner_key, inner_value in value.items()
        }
    if isinstance(value, list) and not all(type(item) in (int, float) for item in value):
        return [_as_meant(item, key) for item in value]
    if not isinstance(value, str):
        return value
    if name in _CHOICES:
        return value.strip().lower()
    if len(value) > 40:
        return value
    if _WHOLE.fullmatch(value) and len(value) < 19:
        return int(value)
    return float(value) if _REAL.fullmatch(value) else value
