"""The `Reporter` of each kind of result, and the kinds that are data and answer no question."""

from contextlib import suppress
from os import PathLike
from typing import Any

import pandas as pd
import xarray as xr

from translocator.advice.recommend import recommend
from translocator.arguments.study_forms import as_study
from translocator.errors import InputError, not_allowed
from translocator.files.provenance import inherit
from translocator.model.result_kinds import ResultKind, kind_of
from translocator.paths import is_store
from translocator.report.answers import (
    decision_report,
    fit_report,
    local_report,
    plan_report,
    programme_decision_report,
    programme_report,
    programme_sweep_report,
    regions_report,
    rules_report,
    scenarios_report,
    sensitivity_report,
    summary_report,
    sweep_report,
)
from translocator.report.answers.decision_report import OTHER_RULE
from translocator.report.answers.reporter import Reporter
from translocator.store.opening import as_dataset

REPORTERS: dict[ResultKind, Reporter] = {
    ResultKind.recommendation: plan_report.REPORTER,
    ResultKind.table: scenarios_report.REPORTER,
    ResultKind.map: sweep_report.REPORTER,
    ResultKind.appraisal: programme_report.REPORTER,
    ResultKind.programme: programme_sweep_report.REPORTER,
    ResultKind.programme_decision: programme_decision_report.REPORTER,
    ResultKind.sobol: sensitivity_report.INDICES_REPORTER,
    ResultKind.shapley: sensitivity_report.INDICES_REPORTER,
    ResultKind.variance_shares: sensitivity_report.VARIANCE_REPORTER,
    ResultKind.stability: local_report.STABILITY_REPORTER,
    ResultKind.elasticities: local_report.ELASTICITIES_REPORTER,
    ResultKind.decision: decision_report.REPORTER,
    ResultKind.summary: summary_report.REPORTER,
    ResultKind.rules: rules_report.RULES_REPORTER,
    ResultKind.stress: rules_report.STRESS_REPORTER,
    ResultKind.fit: fit_report.REPORTER,
    ResultKind.regions: regions_report.REPORTER,
    ResultKind.borders: regions_report.REPORTER,
}
# These kinds are numbers to work on further. Each names the function that answers its question.
ANSWERED_BY = {
    ResultKind.sample: "summarise or decide",
    ResultKind.boundaries: "regions",
    ResultKind.evaluation: "stress",
    ResultKind.alternatives: "recommend",
    ResultKind.profile: "recommend",
    ResultKind.lattice: "recommend",
}
_ALLOWED = "the result of a function such as recommend, appraise or decide, or a store"


def reporter_of(result: Any) -> Reporter:
    """Return the reporter of a result, or raise an `InputError` if it answers no question."""
    if (kind := kind_of(result)) in ANSWERED_BY:
        message = (
            f"a result of the kind '{kind}' is data, and answers no question; "
            f"export it, or report on a result of {ANSWERED_BY[kind]}"
        )
        raise InputError(message, key="result", value=result, allowed=_ALLOWED)
    return REPORTERS[kind]


def as_reported(source: Any) -> Any:
    """Return the result to report on, for a result or the place of a store.

    The optimum of a single cell is completed with the money to pay, as its command would do, and
    a decision with what paying the bills first would gain.
    """
    is_a_store = isinstance(source, str | PathLike) and is_store(source)
    result = as_dataset(source) if is_a_store else source
    if not isinstance(result, xr.Dataset | xr.DataArray | pd.DataFrame):
        raise not_allowed("result", source, _ALLOWED)
    if "kind" not in result.attrs:
        message = f"this {type(result).__name__} does not say what made it; use {_ALLOWED}"
        raise InputError(message, key="result", value=result, allowed=_ALLOWED)
    reporter_of(result)
    is_decision = kind_of(result) == ResultKind.decision
    if is_decision and isinstance(result, xr.Dataset) and OTHER_RULE not in result.attrs:
        # A result in memory may not lead back to its study, as it lacks the table of draws.
        with suppress(InputError):
            study = as_study(source)
            return decision_report.with_other_rule(study, result, is_rule_chosen=False)
    if kind_of(result) != ResultKind.map:
        return result
    if not isinstance(result, xr.Dataset) or "regime" not in result:
        message = "this is only some of a map's variables; give the whole result"
        raise InputError(message, key="result", value=result, allowed=_ALLOWED)
    if result["regime"].size == 1:
        return inherit(recommend(result), result)
    return result
