"""The kinds of result. Each result names its kind in `attrs["kind"]`."""

from enum import StrEnum
from typing import Any, TypeVar

_Result = TypeVar("_Result")


class ResultKind(StrEnum):
    """What a result holds. The first seven are also the names of the jobs that fill stores."""

    map = "map"
    programme = "programme"
    decision = "decision"
    programme_decision = "programme_decision"
    sobol = "sobol"
    shapley = "shapley"
    summary = "summary"
    sample = "sample"
    variance_shares = "variance_shares"
    elasticities = "elasticities"
    stability = "stability"
    regions = "regions"
    borders = "borders"
    boundaries = "boundaries"
    recommendation = "recommendation"
    appraisal = "appraisal"
    table = "table"
    evaluation = "evaluation"
    alternatives = "alternatives"
    profile = "profile"
    lattice = "lattice"
    rules = "rules"
    stress = "stress"
    fit = "fit"


# For a Dataset that has lost its kind: a variable that only this kind has, the most telling first.
_TELLTALES = {
    "clear_effect": ResultKind.fit,
    "value_mean": ResultKind.summary,
    "overrun_chance": ResultKind.programme_decision,
    "paid_spend": ResultKind.appraisal,
    "moved": ResultKind.programme,
    "site_value": ResultKind.programme,
    "criterion": ResultKind.decision,
    "evpi": ResultKind.decision,
    "effect": ResultKind.shapley,
    "samples_without_a_plan": ResultKind.sobol,
    "first_order": ResultKind.variance_shares,
}


def marked_as(kind: ResultKind, result: _Result) -> _Result:
    """Record the kind in a new Dataset, DataArray or DataFrame, and return that result."""
    result.attrs["kind"] = kind.value  # type: ignore[attr-defined]
    return result


def kind_of(result: Any) -> ResultKind:
    """Return the kind of a Dataset.

    Only where the attribute is gone is the kind told from the variables. That happens to a file
    that release 0.1.0 wrote, and after xarray operations that drop attributes.
    """
    if result.attrs.get("kind") in ResultKind.__members__:
        return ResultKind(result.attrs["kind"])
    return next((kind for name, kind in _TELLTALES.items() if name in result), ResultKind.map)
