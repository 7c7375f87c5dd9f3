"""Figures of one decision under uncertainty, in which a strategy is n males and k females."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from translocator.model.strategies import strategy_label
from translocator.plot.colours import Palette
from translocator.plot.figure_basics import (
    INK,
    LINE_STYLES,
    SERIES,
    cannot_draw,
    name_rows,
    one_axes,
    require,
)
from translocator.plot.plain_names import CRITERIA_IN_WORDS

# Any rarer strategies share one bar.
_MOST_STRATEGIES = 15


def strategy_shares(decision: xr.Dataset, *, ax: Axes | None = None, pyplot: bool = True) -> Axes:
    """Draw how often each (n, k) is optimal, from a result of `decide`.

    Parameters
    ----------
    decision : xarray.Dataset
        A result of `decide`, for one cell.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new figure is made.
    pyplot : bool, default True
        Whether a new figure belongs to pyplot, so that notebooks and `plt.show` display it.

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
    share = decision["optimal_share"]
    shown = share[:_MOST_STRATEGIES]
    n, k = shown["strategy_males"].values, shown["strategy_females"].values
    names, values = list(shown["strategy"].values), list(shown.values)
    colours: list[Any] = list(Palette.spanning(n + k).of(n, k))
    if share.size > shown.size:
        names.append(f"{share.size - shown.size} others")
        values.append(1 - sum(values))
        colours.append("#cccccc")
    ax = one_axes(ax, pyplot, (6.4, 1.2 + 0.28 * max(len(names), 3)))
    bars = ax.barh(np.arange(len(names)), values[::-1], color=colours[::-1], edgecolor=INK, lw=0.4)
    ax.bar_label(bars, [f"{value:.1%}" for value in values[::-1]], padding=3, size=8)
    name_rows(ax, names[::-1])
    ax.margins(x=0.1)
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    ax.set(xlabel="futures in which the strategy is best", ylabel="(males, females)")
    return ax


def regret(decision: xr.Dataset, *, ax: Axes | None = None, pyplot: bool = True) -> Axes:
    """Draw the spread of each recommended plan's regret, from a result of `decide`.

    Parameters
    ----------
    decision : xarray.Dataset
        A result of `decide`, for one cell.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new figure is made.
    pyplot : bool, default True
        Whether a new figure belongs to pyplot, so that notebooks and `plt.show` display it.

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
    require(decision, "regret", "decide")
    ax = one_axes(ax, pyplot)
    if decision["regret"].ndim > 2:
        raise cannot_draw("decision", decision, "one decision; choose a cell of the map with sel")
    for i, criterion in enumerate(decision["criterion"].values):
        plan, label = decision.sel(criterion=criterion), CRITERIA_IN_WORDS[criterion]
        n, k, x = int(plan.n_males), int(plan.n_females), float(plan.rounded_share)
        name = f"{label}: {strategy_label(n, k)}, x = {x:.11g}"
        ax.plot(plan["regret"], plan["quantile"], LINE_STYLES[i], color=SERIES[i], lw=2, label=name)
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.set_xlabel("regret: return lost against the best plan for that future")
    ax.set_ylabel("futures with at most this regret")
    legend = ax.legend(frameon=False, loc="lower left", bbox_to_anchor=(0, 1), fontsize=9)
    if (abs(decision["rounded_share"] - decision["male_share"]) > 1e-11).any():
        legend.set_title("Each x is rounded. Its curve is for the exact x.")
        legend.get_title().set_fontsize(9)
        legend.set_alignment("left")
    return ax
