"""What a fitted curve says of its records, and the warning for a plan that goes beyond them.

A formula's key `fitted_up_to` is the dearest spend in its records. A table's key `records` counts
the animals behind each row. Neither changes any result. A *kind* is a sex, or in a programme a kind
of animal.
"""

from collections.abc import Iterator, Mapping
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from translocator.errors import not_allowed, warn
from translocator.fitting.table_draws import ENOUGH_ANIMALS
from translocator.model.parameters import as_floats, read_number
from translocator.model.scenario import SEXES
from translocator.wording import amount, counted, paid_amount

FIT_KEYS = ("fitted_up_to", "records")
# A spend counts as beyond the records only past this factor, which allows for rounding.
_ALLOWANCE = 1.001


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


def warn_if_plans_outrun_records(keys: Mapping[str, Any], result: xr.Dataset) -> None:
    """Warn, once for each kind, if a result's plans pay for a return that the records do not show.

    `keys` are those of the study, as it records them.
    """
    for kind, curves in (keys.get("animals") or {s: keys.get(s, []) for s in SEXES}).items():
        fitted = [
            c for c in (curves if isinstance(curves, list) else [curves]) if c.keys() & FIT_KEYS
        ]
        if not fitted or (spends := _spends_on(kind, keys, result)) is None:
            continue
        spends = spends.where(np.isfinite(spends) & (spends > 0))
        messages = (_beyond_records(kind, curve, spends) for curve in fitted)
        if message := next((words for of_curve in messages for words in of_curve), ""):
            warn(message)


def _spends_on(kind: str, keys: Mapping[str, Any], result: xr.Dataset) -> xr.DataArray | None:
    """Return what each of a result's plans pays for one animal of a kind, if the result says."""
    if "spend" in result and "kind" in result.dims:
        return result["spend"].sel(kind=kind)
    if f"{kind}_spend" in result:
        return result[f"{kind}_spend"]
    budget, fixed_cost = (result.get(key, keys.get(key, 0)) for key in ("budget", "fixed_cost"))
    are_known = all(isinstance(money, Real | xr.DataArray) for money in (budget, fixed_cost))
    if not (are_known and "male_share" in result and f"n_{kind}s" in result):
        return None
    share = result["male_share"] if kind == "male" else 1 - result["male_share"]
    count = result[f"n_{kind}s"]
    return share * (budget - fixed_cost) / count.where(count > 0)


def _beyond_records(kind: str, curve: Mapping[str, Any], spends: xr.DataArray) -> Iterator[str]:
    """Yield words for each way in which these spends go beyond one curve's records."""
    if (dearest := curve.get("fitted_up_to")) and (spends > dearest * _ALLOWANCE).any():
        yield (
            f"a plan spends up to {amount(float(spends.max()))} on one {kind}, which is beyond the "
            f"spends seen: the records end at {paid_amount(dearest)}, and past that the curve is a "
            "guess; a fitted table is flat there"
        )
    if "records" not in curve or not all(isinstance(spend, Real) for spend in curve["spend"]):
        return
    ends = [*curve["spend"][1:], np.inf]
    for start, end, records in zip(curve["spend"], ends, curve["records"], strict=False):
        on_row = (spends * (1 + 1e-9) >= start) & (spends * (1 + 1e-9) < end)
        if records < ENOUGH_ANIMALS and on_row.any():
            yield (
                f"a plan pays for the row of the {kind} curve at a spend of {paid_amount(start)}, "
                f"which rests on few animals: only {counted(round(records), 'record')}, and those "
                "may just have been lucky"
            )
