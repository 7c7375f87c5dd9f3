"""Figures of a programme of several sites: its plan, and its return along one axis."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from translocator.arguments.study_forms import StudyLike
from translocator.errors import unknown_name
from translocator.maps.solve import as_map
from translocator.model.result_variables import Regime
from translocator.model.scenario import SEXES
from translocator.plot.figure_basics import (
    BLUE,
    CATEGORIES,
    NO_MATHTEXT,
    ORANGE,
    cannot_draw,
    name_rows,
    number,
    one_axes,
    wrapped,
)
from translocator.plot.legends import Entry, draw_legend
from translocator.plot.maps.map_axes import set_axis
from translocator.plot.maps.slices import axis_of, point_of
from translocator.study.keys.curve_keys import curves_of

# A chart shows at most this many sites, and tells at most this many kinds of animal apart.
_MOST_ROWS, _MOST_KINDS = 30, 6
# A longer name is cut short.
_LONGEST_NAME = 32


def _programme_in(result: Any, overrides: Mapping[str, Any]) -> xr.Dataset:
    """Return a programme's plans without their runners-up. A study is solved to give them."""
    plans = as_map(result, overrides)
    if "moved" not in plans:
        raise cannot_draw("result", result, "a result of allocate; for one site, use plot.phase")
    return plans.drop_dims("rank", errors="ignore")


def short_name(name: object) -> str:
    """Return a name on one line, cut short with an ellipsis if it is long."""
    text = " ".join(str(name).split())
    return text if len(text) <= _LONGEST_NAME else f"{text[: _LONGEST_NAME - 1]}…"


def allocation(
    result: StudyLike,
    *,
    at: Mapping[str, Any] | None = None,
    title: str | None = None,
    ax: Axes | None = None,
    pyplot: bool = True,
    **overrides: Any,
) -> Axes:
    """Draw what each site gets or, over draws, how often it gets any animals.

    Of more than 30 sites, those that get most are shown.

    Parameters
    ----------
    result : xarray.Dataset, Study, mapping, str or path
        A result of `allocate` or `appraise`, its store, or a programme's study to solve.
    at : mapping, optional
        A point on each axis.
    title, ax, pyplot : optional
        As in `phase`.
    **overrides
        Keys of the study to replace, as in `solve`.

    Returns
    -------
    matplotlib.axes.Axes
        With a bar for each site.

    Examples
    --------
    >>> import translocator as tl
    >>> tl.plot.allocation("sweeps/caribou.toml").get_xlabel()
    'animals moved'
    """
    plans, caption = point_of(_programme_in(result, overrides), at, ("site", "kind", "draw"))
    plans = plans[["moved", "site_spend", "site_value", "regime"]].compute()
    has_plan = plans["regime"] < Regime.infeasible
    if not has_plan.any():
        raise cannot_draw("at", at, "a cell that has a plan")
    has_draws = "draw" in plans.dims
    used = (plans["moved"] > 0).any("kind")
    bar_lengths = (
        used.sum("draw") / has_plan.sum() if has_draws else plans["moved"].sum("kind")
    ).values
    rows = np.argsort(-bar_lengths, kind="stable")[:_MOST_ROWS][::-1]
    ax = one_axes(ax, pyplot, (7.2, 1.5 + 0.3 * len(rows)))
    if has_draws:
        bars = ax.barh(range(len(rows)), bar_lengths[rows], color=BLUE)
        ax.bar_label(bars, [f"{share:.0%}" for share in bar_lengths[rows]], padding=3, size=8)
        ax.xaxis.set_major_formatter(PercentFormatter(1))
        ax.set(xlabel="share of draws in which the site gets animals", xlim=(0, 1.08))
    else:
        _draw_counts(ax, plans.isel(site=rows))
    name_rows(ax, short_names(plans["site"].values[rows]))
    shown_note = f"{len(rows)} of {len(bar_lengths):,} sites" * (len(rows) < len(bar_lengths))
    ax.set_title(
        wrapped("\n".join(filter(None, (title, caption, shown_note))), 70), size=10, **NO_MATHTEXT
    )
    return ax


def short_names(names: Any) -> list[str]:
    return [short_name(name) for name in names]


def _draw_counts(ax: Axes, plan: xr.Dataset) -> None:
    """Draw a bar for each site, stacked by kind of animal, and write its cost and return.

    If the kinds are many, they are pooled by sex.
    """
    moved = plan["moved"].transpose("kind", "site").values
    names = short_names(plan["kind"].values)
    colours: Any = (BLUE, ORANGE, *CATEGORIES[2:])
    if len(names) > _MOST_KINDS:
        kinds = json.loads(plan.attrs["study"])["animals"]
        sexes = np.array([curves_of(name, kinds[name])[0]["sex"] for name in plan["kind"].values])
        moved = np.array([moved[sexes == sex].sum(0) for sex in SEXES])
        names = [f"{sex}s" for sex in SEXES]
    rows, ends = np.arange(moved.shape[1]), moved.cumsum(0)
    for counts, end, colour in zip(moved, ends, colours, strict=False):
        ax.barh(rows, counts, left=end - counts, color=colour)
    for row, cost, value in zip(
        rows, plan["site_spend"].values, plan["site_value"].values, strict=True
    ):
        words = f"costs {number(float(f'{cost:.4g}'))}, returns {number(float(f'{value:.3g}'))}"
        words = words if ends[-1, row] else "nothing"
        ax.annotate(
            words, (ends[-1, row], row), (4, 0), textcoords="offset points", va="center", size=8
        )
    ax.set(xlabel="animals moved", xlim=(0, 1.6 * max(ends.max(), 1)))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    draw_legend(ax, [Entry(name, [c]) for name, c in zip(names, colours, strict=False)])


def frontier(
    result: StudyLike,
    x: str = "budget",
    *,
    at: Mapping[str, Any] | None = None,
    title: str | None = None,
    ax: Axes | None = None,
    pyplot: bool = True,
    **overrides: Any,
) -> Axes:
    """Draw the best return along an axis, with each site's share of it.

    With draws, the returns are the means over them.

    Parameters
    ----------
    result : xarray.Dataset, Study, mapping, str or path
        A sweep from `allocate`, its store, or a programme's study to solve.
    x : str, default "budget"
        The axis to draw over.
    at : mapping, optional
        A point on each remaining axis.
    title, ax, pyplot : optional
        As in `phase`.
    **overrides
        Keys of the study to replace, as in `solve`.

    Returns
    -------
    matplotlib.axes.Axes
        With a band for each of the ten sites that return most, and one for any others.

    Examples
    --------
    >>> import translocator as tl
    >>> tl.plot.frontier("sweeps/caribou.toml", budget=[5e5, 1e6, 2e6]).get_ylabel()
    'optimal return'
    """
    plans = _programme_in(result, overrides)
    if x not in (axes := [str(dim) for dim in plans["value"].dims if dim != "draw"]):
        raise unknown_name("dimension", x, axes, "x")
    plans, caption = point_of(plans, at, (x, "site", "kind", "draw"))
    values = plans["site_value"].sortby(x).compute()
    has_draws = "draw" in values.dims
    shares = (values.mean("draw") if has_draws else values).transpose("site", x).values
    totals = np.nansum(shares, 1)
    order = np.argsort(-totals, kind="stable")[: int((totals > 0).sum())]
    named, rest = order[: len(CATEGORIES)], order[len(CATEGORIES) :]
    bands = [*shares[named], *[shares[rest].sum(0)] * bool(len(rest))]
    names = [*short_names(values["site"].values[named]), f"{len(rest):,} others"]
    colours = [*CATEGORIES[: len(named)], "#bbbbbb"]
    ax = one_axes(ax, pyplot, (7.4, 4.4))
    axis = axis_of(plans, values[x])
    if bands:
        ax.stackplot(axis.points, *bands, colors=colours, lw=0)
    ax.plot(axis.points, shares.sum(0), color="black", lw=1.2)
    set_axis(ax, "x", axis)
    ax.set(ylabel="mean optimal return" if has_draws else "optimal return", ylim=(0, None))
    entries = [Entry(name, [c]) for c, name, _ in zip(colours, names, bands, strict=False)]
    draw_legend(ax, entries[::-1])
    ax.set_title(wrapped("\n".join(filter(None, (title, caption))), 70), size=10, **NO_MATHTEXT)
    return ax
