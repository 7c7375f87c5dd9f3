"""This module puts a result of `allocate` into words: one plan, a plan for each draw, or a sweep.

A *programme* shares one budget and one pool of animals among several sites. A *sweep* solves it in
each *cell*, which is one point on each of the study's axes. A *draw* is one value of every
uncertain input, and has a best plan of its own.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from translocator import plot
from translocator.advice.programmes.plan_with_money import with_recorded_money
from translocator.analysis.decisions.draw_scenarios import has_settled_mean
from translocator.arguments.recorded_labels import labels_of
from translocator.model.result_variables import Regime
from translocator.report.answers import programme_report
from translocator.report.answers.answer import Answer, TextTable
from translocator.report.answers.method_words import (
    draws_in_words,
    grid_in_words,
    model_in_words,
    paragraph,
    solver_in_words,
)
from translocator.report.answers.reporter import Chart, Reporter
from translocator.report.default_slices import axes_of, middle_of, plane_of, slice_in_words
from translocator.solver.programmes.programme_search import is_short_of_gap
from translocator.wording import amount, counted

# The most sites that are listed with how often they are used.
_MOST_LISTED = 40
_NOT_SETTLED = (
    "These mean returns have not settled: a few extreme futures dominate them, so another seed may "
    "give other numbers. Use more samples, or give the widest distributions a `high`."
)


def allocation_answer(result: xr.Dataset) -> Answer:
    """Return the words for any result of `allocate`. With draws, they are for the middle cell."""
    if _is_one_plan(result):
        return programme_report.appraisal_answer(
            with_recorded_money(result.squeeze(axes_of(result)))
        )
    if "draw" not in result.dims:
        return _sweep_answer(result)
    middle = middle_of(result)
    where = f"In the middle of the sweep, where {slice_in_words(result, middle)}:" * bool(middle)
    return _draws_answer(result.sel(middle), where)


def _is_one_plan(result: xr.Dataset) -> bool:
    regime = result["regime"]
    return "draw" not in regime.dims and regime.size == 1 and bool(regime < Regime.infeasible)


def _draws_answer(cell: xr.Dataset, where: str) -> Answer:
    """Return the mean return over the draws of one cell, and how often each site gets animals."""
    labels, returns = (
        labels_of(cell),
        cell["value"].values[cell["regime"].values < Regime.infeasible],
    )
    planned, draws = len(returns), cell.sizes["draw"]
    if not planned:
        return Answer([where, "No draw has a plan."], labels=labels)
    lead = [
        where,
        f"{draws - planned:,} of {draws:,} draws have no plan, and are left out."
        * (planned < draws),
        f"Over {planned:,} possible futures, each with its own best plan, the mean "
        f"return is {labels.returns(float(returns.mean()))}.",
    ]
    warnings = [] if has_settled_mean(returns[None])[0] else [_NOT_SETTLED]
    return Answer(lead, _frequency_table(cell), warnings=warnings + _unproven(cell), labels=labels)


def _sweep_answer(result: xr.Dataset) -> Answer:
    """Return the range of the best return over the cells, and how often each site gets animals."""
    labels, regimes = labels_of(result), result["regime"].values
    returns = result["value"].values[regimes < Regime.infeasible]
    if not len(returns):
        return Answer(["No cell of the sweep has a plan."], labels=labels)
    unplanned = regimes.size - len(returns)
    lead = [
        f"The sweep has {counted(regimes.size, 'cell')} ({_grid(result)}), each with its own plan.",
        f"The best return runs from {amount(float(returns.min()))} to "
        f"{labels.returns(float(returns.max()))}.",
        f"The table leaves out {counted(unplanned, 'cell')} with no plan." * (unplanned > 0),
    ]
    return Answer(lead, _frequency_table(result), warnings=_unproven(result), labels=labels)


def _grid(result: xr.Dataset) -> str:
    return grid_in_words({name: result.sizes[name] for name in axes_of(result)})


def _unproven(result: xr.Dataset) -> list[str]:
    """Return a warning if any of the searches stopped short of their gap."""
    is_short = is_short_of_gap(result["value"], result["error_bound"], result.attrs["gap"])
    if not (count := int((is_short & (result["value"] > 0)).sum())):
        return []
    return [f"The search stopped short for {count:,} of these plans, which may not be the best."]


def _frequency_table(result: xr.Dataset) -> TextTable:
    """Return how often each site gets animals, with the commonest sites first."""
    ranked = site_frequencies(result).sort_values("frequency", ascending=False, kind="stable")
    heading = labels_of(result).return_heading("mean return")
    rows = [
        [str(site), f"{frequency:.0%}", f"{mean_animals:.1f}", amount(mean_return, 4)]
        for site, frequency, mean_animals, mean_return in ranked[:_MOST_LISTED].to_numpy()
    ]
    if len(rest := ranked[_MOST_LISTED:]):
        means = f"{rest['mean_animals'].sum():.1f}", amount(rest["mean_return"].sum(), 4)
        rows.append([counted(len(rest), "other site"), "", *means])
    return TextTable(["site", "gets animals in", "mean animals", heading], rows)


def site_frequencies(result: xr.Dataset) -> pd.DataFrame:
    """Return how often each site gets animals, with its mean animals and return.

    Only the draws, or cells, that have a plan are counted. If none has, the table has no rows.
    """
    has_plan = result["regime"] < Regime.infeasible
    animals, count = result["moved"].sum("kind"), int(has_plan.sum())
    by_plan = {
        "frequency": animals > 0,
        "mean_animals": animals,
        "mean_return": result["site_value"],
    }
    sums = xr.Dataset(by_plan).where(has_plan, 0).sum(has_plan.dims).compute()
    means = {name: sums[name].values / max(count, 1) for name in by_plan}
    return pd.DataFrame({"site": result["site"].values} | means)[: None if count else 0]


def sweep_charts(result: xr.Dataset) -> Iterator[Chart]:
    """Yield those figures that suit a sweep. Axes that a figure lacks are held at their middles.

    The *frontier* shows the best return along the budget, or else along the longest axis. The map
    of sites needs two axes of numbers. The middle cell's allocation is drawn if there are draws, or
    if there is no frontier.
    """
    middle = middle_of(result)
    swept = [name for name in axes_of(result) if result.sizes[name] > 1 and name != "model"]
    if swept:
        x = "budget" if "budget" in swept else max(swept, key=lambda name: result.sizes[name])
        at = {name: point for name, point in middle.items() if name != x}
        caption = f"The best return as {x} changes, and each site's part of it."
        yield Chart(caption, partial(plot.frontier, result, x, at=at), "frontier")
    if (plane := plane_of(result)) is not None:
        caption = "The sites that the best plan uses. Each colour is one set of sites."
        yield Chart(caption, partial(plot.sites, result, **plane), "sites")
    # A cell with no plan has negative counts.
    if ("draw" in result.dims or not swept) and np.any(result["moved"].sel(middle) >= 0):
        caption = "What the best plan moves to each site."
        if "draw" in result.dims:
            caption = "The share of the possible futures in which each site gets animals."
        yield Chart(caption, partial(plot.allocation, result, at=middle), "allocation")


def _methods(result: xr.Dataset) -> str:
    """Return a paragraph for a paper on how these very plans were found."""
    if _is_one_plan(result):
        return programme_report.REPORTER.methods(result.squeeze(axes_of(result)))
    return paragraph(
        model_in_words(result),
        f"The programme was solved at each point of a grid of {_grid(result)}."
        * bool(axes_of(result)),
        draws_in_words(result),
        "Each draw was given its own best plan." * ("draw" in result.dims),
        solver_in_words(result),
    )


REPORTER = Reporter("The best plans for a programme", allocation_answer, sweep_charts, _methods)
