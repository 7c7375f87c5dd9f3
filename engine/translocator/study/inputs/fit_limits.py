"""The keys by which a fitted curve says what records it rests on.

A formula's key `fitted_up_to` is the dearest spend in its records. A table's key `records` counts
the animals behind each row. Neither changes any result: they serve `record_warnings.py`. A *kind*
is a sex, or in a programme a kind of animal.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from translocator.errors import not_allowed
from translocator.model.parameters import as_floats, read_number

FIT_KEYS = ("fitted_up_to", "records")


def split_fit_keys(kind: str, curve: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return a curve's other keys, and those that describe its records, checked."""
    described: dict[str, Any] = {}
    if "fitted_up_to" in curve:
        described["fitted_up_to"] = read_number(f"{kind}_fitted_up_to", curve["fitted_up_to"])
        if described["fitted_up_to"] <= 0:
            raise not_allowed(f"{kind}_fitted_up_to", curve["fitted_up_to"], "a spend above 0")
    if "records" in curve:
        allowed = "a list with the number of animals behind each row of a table"
        records, spends = (
            as_floats(f"{kind}_records", curve["records"], allowed),
            curve.get("spend"),
        )
        rows = len(spends) if isinstance(spends, list | tuple | np.ndarray) else None
        if records.shape != (rows,) or not (np.isfinite(records) & (records > 0)).all():
            raise not_allowed(f"{kind}_records", curve["records"], allowed)
        described["records"] = records.tolist()
    return {key: value for key, value in curve.items() if key not in FIT_KEYS}, described
