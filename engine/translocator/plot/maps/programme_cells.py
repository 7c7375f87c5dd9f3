"""Reducing a programme's results to what a map needs: variables with one number in each cell.

A programme's *strategy* is the set of sites that get animals. With uncertain inputs a cell has a
best plan for each *draw*, which is one value of every such input.
"""

import numpy as np
import xarray as xr

from translocator.arguments.recorded_studies import recorded_keys_of
from translocator.model.result_kinds import ResultKind, kind_of
from translocator.model.result_variables import Regime
from translocator.model.strategies import SiteStrategies
from translocator.study.programmes.programme_keys import is_programme


def holds_programme_plans(result: xr.Dataset) -> bool:
    """Return whether a result holds a programme's plans, as one of `allocate` does."""
    kind = kind_of(result)
    if kind == ResultKind.sample:
        return is_programme(recorded_keys_of(result))
    return kind in (ResultKind.programme, ResultKind.appraisal, ResultKind.programme_decision)


def programme_cells(
    plans: xr.Dataset, strategies: SiteStrategies | None, is_summary: bool
) -> xr.Dataset:
    """Return the plans in memory, without `site` and `kind`, and if `is_summary` without `draw`.

    `moved` becomes the total of all sites and kinds, and the new `strategy` holds codes from
    `strategies`, which is None if the plans lack `moved`. Lazy plans are reduced as they are read.
    """
    if strategies is not None:
        moved = plans["moved"]
        total = moved.sum(["site", "kind"]).assign_attrs(long_name="animals moved")
        plans = plans.assign(is_used=(moved > 0).any("kind"), moved=total)
    cells = (_over_draws(plans) if is_summary else plans).compute()
    if strategies is None:
        return cells
    regime = cells["regime"].fillna(Regime.pending).astype(np.int64)
    is_used = cells["is_used"].transpose(*regime.dims, "site").values
    # A cell may move animals in most draws, but each time to other sites, so that no site counts as
    # used. Such a cell gets the regime `mixed`, so that it is not drawn as moving nothing.
    moves_animals = cells["moves_animals"].transpose(*regime.dims) if is_summary else False
    with_a_plan = np.where(moves_animals, Regime.mixed, Regime.nothing)
    reason = np.where(regime < Regime.infeasible, with_a_plan, regime)
    codes = strategies.codes_of_sets(is_used, reason)
    cells = cells.drop_vars("moves_animals", errors="ignore")
    return cells.drop_dims(["site", "kind"], errors="ignore").assign(strategy=(regime.dims, codes))


def _over_draws(plans: xr.Dataset) -> xr.Dataset:
    """Return each cell's summary of those of its draws that have a plan.

    A site or a sex counts as used if it is so in most of them, and a number becomes its mean.
    `agreement` is the share of them that use exactly the cell's sites.
    """
    has_plan = plans["regime"] < Regime.infeasible
    draws_with_a_plan = has_plan.sum("draw")

    def mean(values: xr.DataArray) -> xr.DataArray:
        total = values.where(has_plan, 0).sum("draw", skipna=False)
        return total / draws_with_a_plan.where(draws_with_a_plan > 0)

    regime, summary = plans["regime"], {}
    for name, values in plans.drop_vars(["regime", "is_used"], errors="ignore").items():
        long_name = f"mean {values.attrs.get('long_name', name)}"
        summary[name] = mean(values).assign_attrs(long_name=long_name)
    if "is_used" in plans:
        summary["is_used"] = mean(plans["is_used"]) > 0.5
        summary["moves_animals"] = mean(plans["is_used"].any("site")) > 0.5
        agrees = (plans["is_used"] == summary["is_used"]).all("site")
        long_name = "share of draws that use just these sites"
        summary["agreement"] = mean(agrees).assign_attrs(long_name=long_name)
    males = mean(regime.isin([Regime.mixed, Regime.males_only])) > 0.5
    females = mean(regime.isin([Regime.mixed, Regime.females_only])) > 0.5
    with_males = females * Regime.mixed + ~females * Regime.males_only
    without_males = females * Regime.females_only + ~females * Regime.nothing
    usual = with_males.where(males, without_males)
    summary["regime"] = usual.where(draws_with_a_plan > 0, regime.min("draw"))
    return xr.Dataset(summary, attrs=plans.attrs)
