"""Figures of one decision under uncertainty, in which a strategy is n males and k females."""

from collections.abc import Mapping
from os import PathLike
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from translocator.analysis.decisions.cut_plans import SEXES_TO_CUT
from translocator.model.scenario import SEXES
from translocator.paths import is_store
from translocator.plot.canvas import Canvas, Size
from translocator.plot.captions import About
from translocator.plot.colours import Palette
from translocator.plot.condition_words import percent
from translocator.plot.figure_basics import (
    BLUE,
    GREY,
    INK,
    LINE_STYLES,
    SERIES,
    cannot_draw,
    require,
)
from translocator.plot.legends import entries_for
from translocator.plot.maps.slices import point_of
from translocator.plot.plain_names import CRITERIA_IN_WORDS, plain_names, ranges_in_words
from translocator.plot.ticks import fit_ticks
from translocator.store.opening import as_dataset
from translocator.wording import amount, counted

# Any rarer strategies share one bar.
_MOST_STRATEGIES = 15
# At most this many inputs get a bar for what they are worth.
_MOST_INPUTS = 20
# These dimensions lie within one cell of a decision.
_WITHIN_CELL = ("criterion", "quantile", "parameter", "strategy", "site", "kind")


def strategy_shares(
    decision: xr.Dataset,
    *,
    title: str | None = None,
    size: Size = None,
    caption: bool | str = True,
    ax: Axes | None = None,
    pyplot: bool = True,
) -> Axes:
    """Draw how often each (n, k) is optimal, from a result of `decide`.

    Parameters
    ----------
    decision : xarray.Dataset
        A result of `decide`, for one cell.
    title, size, caption, ax, pyplot : optional
        As in `phase`. A `size` of 3.35 makes a new figure as wide as a journal's column.

    Returns
    -------
    matplotlib.axes.Axes
        What was drawn into.

    Examples
    --------
    >>> import translocator as tl
    >>> phi = {"distribution": "uniform", "low": 0, "high": 30}
    >>> decision = tl.decide(tl.Study.from_file("sweeps/one_site.toml", {"phi": phi}), samples=16)
    >>> tl.plot.strategy_shares(decision).get_yticklabels()[-1].get_text()
    '(4, 0)'
    """
    require(decision, "optimal_share", "decide")
    canvas = Canvas(About.of(decision, _WITHIN_CELL), size, title, caption, ax, pyplot, inches=6)
    canvas.describe(
        "How often each strategy is best, in hindsight",
        x=f"share of the {_futures(decision)}",
        y="(males, females)",
    )
    share = decision["optimal_share"]
    rows = canvas.rows_that_fit(min(share.size, _MOST_STRATEGIES + 1))
    # A lone strategy that is left over gets its name, and is not pooled.
    shown = share if share.size == rows else share[: max(rows - 1, 1)]
    n, k = shown["strategy_males"].values, shown["strategy_females"].values
    names, values = list(shown["strategy"].values), list(shown.values)
    colours: list[Any] = list(Palette.spanning(n + k).of(n, k))
    if share.size > shown.size:
        names.append(counted(share.size - shown.size, "other"))
        values.append(1 - sum(values))
        colours.append(GREY)
    ax = canvas.ax
    bars = ax.barh(np.arange(len(names)), values[::-1], color=colours[::-1], edgecolor=INK, lw=0.4)
    texts = [f"{value:.1%}" if value >= 0.0005 else "<0.1%" for value in values[::-1]]
    canvas.label_bars(bars, texts)
    canvas.name_rows(names[::-1], 14)
    fit_ticks(ax.xaxis, canvas.small_font, percent=True)
    return canvas.finish()


def _futures(decision: xr.Dataset) -> str:
    """Return a decision's draws in words, as in "4,096 futures"."""
    samples = decision.attrs.get("samples")
    return "futures" if samples is None else counted(samples, "future")


def _one_cell(
    decision: xr.Dataset | str | PathLike[str], variables: list[str], at: Mapping[str, Any] | None
) -> tuple[xr.Dataset, str]:
    """Return the cell of a decision that `at` chooses, in memory, and that point in words.

    Raise `InputError` if the decision lacks one of the `variables`, or the cell has no plan.
    """
    result: Any = as_dataset(decision, "decision") if is_store(decision) else decision
    for variable in variables:
        require(result, variable, "decide")
    of_a_cell = {*result[variables[0]].dims, *_WITHIN_CELL}
    result = result.drop_dims(set(result.dims) - of_a_cell)
    cell, point = point_of(result, at, _WITHIN_CELL)
    cell = cell.compute()
    if cell[variables[0]].isnull().all():
        raise cannot_draw("at", at, "a cell that has a plan")
    return cell, point


def regret(
    decision: xr.Dataset | str | PathLike[str],
    *,
    at: Mapping[str, Any] | None = None,
    title: str | None = None,
    size: Size = None,
    caption: bool | str = True,
    ax: Axes | None = None,
    pyplot: bool = True,
) -> Axes:
    """Draw the spread of each recommended plan's regret, from a result of `decide`.

    Parameters
    ----------
    decision : xarray.Dataset, str or path
        A result of `decide`, or its store.
    at : mapping, optional
        A point on each axis of a map.
    title, size, caption, ax, pyplot : optional
        As in `phase`. A `size` of 3.35 makes a new figure as wide as a journal's column.

    Returns
    -------
    matplotlib.axes.Axes
        What was drawn into.

    Examples
    --------
    >>> import translocator as tl
    >>> phi = {"distribution": "uniform", "low": 0, "high": 30}
    >>> decision = tl.decide(tl.Study.from_file("sweeps/one_site.toml", {"phi": phi}), samples=16)
    >>> len(tl.plot.regret(decision).lines)
    3
    """
    cell, point = _one_cell(decision, ["regret"], at)
    about = About.of(cell, _WITHIN_CELL)
    canvas = Canvas(about, size, title, caption, ax, pyplot, key="below")
    for i, criterion in enumerate(np.ravel(cell["criterion"])):
        plan = cell.sel(criterion=criterion) if "criterion" in cell.dims else cell
        name = f"{CRITERIA_IN_WORDS[criterion]}: {_plan_in_words(plan)}"
        style: dict[str, Any] = {"ls": LINE_STYLES[i], "color": SERIES[i], "lw": 1.8}
        canvas.ax.plot(plan["regret"], plan["quantile"], label=name, **style)
    fit_ticks(canvas.ax.yaxis, canvas.small_font, percent=True)
    canvas.notes = _key_to_plans(cell)
    if "rounded_share" in cell:
        exact = "surplus_share" if "surplus_share" in cell else "male_share"
        if (abs(cell["rounded_share"] - cell[exact]) > 1e-11).any():
            canvas.legend_title = "Each share is rounded. Its curve is for the exact share."
    return canvas.finish(
        f"What each plan loses against hindsight\n{point}",
        x=canvas.labels.return_heading("regret: return lost against that future's best plan"),
        y="futures with at most this regret",
        legend=entries_for(canvas.ax),
    )


def _plan_in_words(plan: xr.Dataset) -> str:
    """Return one criterion's plan in words, as in "3 males and 2 females, 75% to males"."""
    if "moved" in plan:
        sites = int((plan["moved"].sum("kind") > 0).sum())
        return f"{counted(int(plan['moved'].sum()), 'animal')} to {counted(sites, 'site')}"
    counts = [int(plan[f"n_{sex}s"]) for sex in SEXES]
    fewest = [int(plan.get(f"fewest_{sex}s", plan[f"n_{sex}s"])) for sex in SEXES]
    words = ranges_in_words(counts, fewest)
    if not all(counts):
        return words
    share = f"{100 * float(plan.get('rounded_share', plan['male_share'])):.11g}%"
    if "surplus_share" not in plan:
        return f"{words}, {share} to males"
    if all(least < count for least, count in zip(fewest, counts, strict=True)):
        words += f" ({SEXES_TO_CUT[int(plan['cut'])]} stay home first)"
    return f"{words}, {share} of the rest to males"


def _key_to_plans(cell: xr.Dataset) -> str:
    """Return the sentences that explain `_plan_in_words`."""
    if "moved" in cell:
        return ""
    if "surplus_share" not in cell:
        return "A plan's percentage is the males' share of the funds."
    return (
        "Each plan pays the entry costs first, and shares out the rest. If money is short, fewer "
        'go of a sex that is marked "up to".'
    )


def value_of_information(
    decision: xr.Dataset | str | PathLike[str],
    *,
    at: Mapping[str, Any] | None = None,
    title: str | None = None,
    size: Size = None,
    caption: bool | str = True,
    ax: Axes | None = None,
    pyplot: bool = True,
) -> Axes:
    """Draw what measuring each uncertain input is worth, from a result of `decide`.

    A bar is what learning one input before choosing the plan would add to the mean return (its
    EVPPI), with a whisker of one standard error each way. The top bar is what learning them all
    would add (the EVPI). The bars need not add up to that.

    Parameters
    ----------
    decision : xarray.Dataset, str or path
        A result of `decide`, or its store.
    at : mapping, optional
        A point on each axis of a map.
    title, size, caption, ax, pyplot : optional
        As in `phase`. A `size` of 3.35 makes a new figure as wide as a journal's column.

    Returns
    -------
    matplotlib.axes.Axes
        With a bar for each input, of at most the 20 that are worth most.

    See Also
    --------
    drivers : The input that is worth most, in each cell of a map.

    Examples
    --------
    >>> import translocator as tl
    >>> decision = tl.decide("sweeps/decision.toml", samples=64)
    >>> tl.plot.value_of_information(decision).get_yticklabels()[-1].get_text()
    'all inputs together'
    """
    cell, point = _one_cell(decision, ["evpi", "evppi"], at)
    canvas = Canvas(About.of(cell, _WITHIN_CELL), size, title, caption, ax, pyplot, key="below")
    canvas.describe(f"What is worth measuring\n{point}")
    evpi = float(cell["evpi"])
    if evpi <= 0:
        return canvas.show_message("Nothing: knowing the inputs would not improve the plan.")
    mean = float(cell["expected_optimum"]) - evpi
    gain = f" Knowing all would add {percent(evpi / mean)} to the mean return." if mean > 0 else ""
    canvas.notes = f"Whiskers are one standard error.{gain}"
    canvas.describe(x=canvas.labels.return_heading("gain in mean return from knowing it first"))
    ranked = cell[["evppi", "evppi_error"]].sortby("evppi")
    count = ranked.sizes["parameter"]
    kept = max(canvas.rows_that_fit(min(count, _MOST_INPUTS) + 1) - 1, 1)
    canvas.say_how_many(kept, count, "inputs")
    ranked = ranked.isel(parameter=slice(-kept, None))
    worth, error = np.append(ranked["evppi"], evpi), np.append(ranked["evppi_error"], np.nan)
    whiskers: dict[str, Any] = {"xerr": error, "error_kw": {"lw": 0.8, "capsize": 1.5}}
    colours = [BLUE] * (len(worth) - 1) + [GREY]
    bars = canvas.ax.barh(np.arange(len(worth)), worth, 0.7, color=colours, **whiskers)
    canvas.label_bars(bars, [amount(value if value > 1e-9 * evpi else 0, 3) for value in worth])
    canvas.name_rows([*plain_names(ranked["parameter"].values, cell.attrs), "all inputs together"])
    return canvas.finish()
