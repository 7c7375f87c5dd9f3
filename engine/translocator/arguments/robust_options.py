"""Gathering the options that say which robust plan to show, such as `criterion` and `rule`.

A *robust* plan is one that `decide` chooses. A *decision* is a result of `decide`, or its store,
and records the options that it was made with.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from translocator.arguments.defaults import DefaultFloat, DefaultInt, is_default
from translocator.arguments.study_forms import StudyLike
from translocator.errors import InputError, not_allowed
from translocator.model.result_kinds import ResultKind, kind_of
from translocator.paths import is_store
from translocator.solver.one_site.robust_plans import CRITERIA
from translocator.store.backends.locations import storage_at
from translocator.store.opening import dataset_of
from translocator.store.store import Store

DEFAULT_SEED, DEFAULT_TAIL = DefaultInt(0), DefaultFloat(0.1)
_DECISIONS = ResultKind.decision, ResultKind.programme_decision


def options_given(at: Any, **options: Any) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return `at` without any criterion, and the options that were not left at their defaults.

    A decision has its criteria along a dimension, so `at` may name one in place of the option.
    """
    if not isinstance(at, Mapping | None):
        raise not_allowed("at", at, "a mapping from axes to points")
    points = dict(at or {})
    given = {name: v for name, v in options.items() if v is not None and not is_default(v)}
    if isinstance(points.get("criterion"), str):
        named = points.pop("criterion")
        if given.setdefault("criterion", named) != named:
            message = f"criterion is {given['criterion']!r}, but at says {named!r}; name it once"
            raise InputError(message, key="criterion", value=named, allowed="one criterion")
    return points, given


def decision_labels(source: StudyLike) -> xr.Dataset | None:
    """Return the coordinates and attributes of a decision, or None if `source` is not one."""
    if is_store(source):
        store = Store.existing(storage_at(source))  # type: ignore[arg-type]
        # No cell is read, so it does not matter which blocks are finished.
        source = dataset_of(store, np.zeros(store.blocks.count, bool))
    if isinstance(source, xr.Dataset) and kind_of(source) in _DECISIONS:
        return source.drop_vars(source.data_vars)
    return None


def options_of(source: StudyLike, given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the `given` options, completed by those of `source` if that is a decision.

    Its criterion is the first that it holds.
    """
    if (decision := decision_labels(source)) is None:
        return dict(given)
    recorded = {
        name: v for name, v in decision.attrs.items() if name in ("samples", "seed", "tail", "rule")
    }
    if "criterion" in decision.coords:
        recorded["criterion"] = str(decision["criterion"].values.flat[0])
    elif "criterion" not in given:
        message = "the Dataset no longer says by which criterion it was decided"
        raise InputError(message, key="criterion", allowed=tuple(CRITERIA))
    return recorded | dict(given)
