"""Figures of sensitivity analyses and decisions."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator, PercentFormatter

from translocator.errors import InputError, unknown_name
from translocator.model.strategies import strategy_label
from translocator.plot.canvas import (
    BLUE,
    INK,
    ORANGE,
    PLAIN,
    SERIES,
    full_name,
    needs,
    one_axes,
    plain_ticks,
)
from translocator.plot.colours import Palette
from translocator.study.axes import index_on_axis

_ORDERS = {"first_order": ("alone (first order)", ORANGE), "total_order": ("in all (total)", BLUE)}
CRITERIA_IN_WORDS = {
    "expected": "best on average",
    "cvar": "best in bad futures",
    "minimax_regret": "least worst regret",
}
_LINES = ("-", "--", ":", "-.")
_MOST_STRATEGIES = 15


def indices(
    result: xr.Dataset,
    output: str = "value",
    *,
    at: Mapping[str, float] | None = None,
    ax: Axes | None = None,
    pyplot: bool = True,
) -> Axes:
    """Draw a result of `sobol` or `variance_shares` as bars, with any intervals.

    If the study has one axis that `at` leaves free, the total indices are drawn along it instead.

    Parameters
    ----------
    result : xarray.Dataset
        The indices.
    output : str, default "value"
        Whose indices to draw.
    at : mapping, optional
        A point on each axis of the study.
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
    >>> found = tl.sobol("sweeps/sensitivity.toml", samples=256)
    >>> tl.plot.indices(found).get_yticklabels()[-1].get_text()
    'phi'
    """
    found = _select(result, "total_order", output, at, free=1)
    along = [str(dim) for dim in found["total_order"].dims if dim != "parameter"]
    names = found["parameter"].values
    ax = one_axes(ax, pyplot, (7, 4.2) if along else (6.4, 1.6 + 0.42 * len(names)))
    ax.set_title(f"What drives {output}", size=10, loc="left", **PLAIN)
    if not found["defined"].any():
        return _say(ax, f"undefined: {output} is constant")
    if along:
        return _indices_along(ax, found.sortby(along[0]), along[0])
    found = found.sortby("total_order")
    rows = np.arange(len(names))
    for (order, (label, colour)), shift in zip(_ORDERS.items(), (-0.19, 0.19), strict=True):
        error = (found[f"{order}_high"] - found[order]).values if f"{order}_high" in found else None
        bars: dict[str, Any] = {"xerr": error, "error_kw": {"lw": 1, "capsize": 2}}
        ax.barh(rows + shift, found[order].values, 0.38, color=colour, label=label, **bars)
    _name_rows(ax, found["parameter"].values)
    level = result.attrs.get("confidence")
    ax.set_xlabel("share of the variance" + (f", with {level:.0%} intervals" if level else ""))
    ax.legend(
        frameon=False, loc="lower right", bbox_to_anchor=(1, 1), ncols=2, fontsize=8, reverse=True
    )
    return ax


def _indices_along(ax: Axes, found: xr.Dataset, dim: str) -> Axes:
    for i, name in enumerate(found["parameter"].values):
        one, style = found.isel(parameter=i), _series(i)
        ax.plot(one[dim], one["total_order"], label=name, **style)
        low, high = one["total_order_low"], one["total_order_high"]
        ax.fill_between(one[dim], low, high, color=style["color"], alpha=0.2, lw=0)
    gaps = int((~found["defined"]).sum())
    note = f" (undefined at {gaps} of its {found.sizes[dim]} points)" if gaps else ""
    ax.set_xlabel(full_name(found[dim]) + note, **PLAIN)
    ax.xaxis.set_major_formatter(plain_ticks())
    return _finish_lines(ax)


def convergence(
    result: xr.Dataset,
    output: str = "value",
    *,
    at: Mapping[str, float] | None = None,
    ax: Axes | None = None,
    pyplot: bool = True,
) -> Axes:
    """Draw the total indices of a result of `sobol` as the samples double.

    Parameters
    ----------
    result : xarray.Dataset
        The indices.
    output : str, default "value"
        Whose indices to draw.
    at : mapping, optional
        A point on each axis of the study.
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
    >>> found = tl.sobol("sweeps/sensitivity.toml", samples=256)
    >>> tl.plot.convergence(found).get_xticks().tolist()
    [64, 128, 256]
    """
    found = _select(result, "total_order_convergence", output, at, free=0)
    ax = one_axes(ax, pyplot, (7, 4.2))
    ax.set_title(f"Convergence for {output}", size=10, loc="left", **PLAIN)
    if not found["defined"]:
        return _say(ax, f"undefined: {output} is constant")
    for i, name in enumerate(found["parameter"].values):
        estimates = found["total_order_convergence"].isel(parameter=i)
        ax.plot(found["samples"], estimates, label=name, **_series(i))
    ax.set(xscale="log", xlabel="base samples")
    ax.set_xticks(found["samples"].values, [f"{n:,}" for n in found["samples"].values], size=8)
    ax.xaxis.set_minor_locator(NullLocator())
    return _finish_lines(ax)


def tornado(elasticities: xr.DataArray, *, ax: Axes | None = None, pyplot: bool = True) -> Axes:
    """Draw one scenario's `elasticities`, the largest on top. Those at 0 are left out.

    Parameters
    ----------
    elasticities : xarray.DataArray
        Along `parameter` alone.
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
    >>> len(tl.plot.tornado(tl.elasticities("sweeps/one_site.toml")).get_yticks())
    9
    """
    if not isinstance(elasticities, xr.DataArray) or elasticities.dims != ("parameter",):
        raise needs("elasticities", elasticities, "the elasticities of one scenario")
    found = elasticities[np.abs(elasticities) > 0]
    found = found.sortby(abs(found))
    ax = one_axes(ax, pyplot, (6.4, 1.5 + 0.32 * max(found.size, 2)))
    if not found.size:
        return _say(ax, "no parameter moves the return")
    rows = np.arange(found.size)
    ax.barh(rows, found.values, 0.7, color=BLUE, label="as the parameter rises")
    ax.barh(rows, -found.values, 0.7, color=ORANGE, label="as it falls")
    ax.axvline(0, color=INK, lw=0.8)
    _name_rows(ax, found["parameter"].values)
    ax.set_xlabel("slope: % of the return for each 1%")
    ax.legend(frameon=False, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, fontsize=8)
    return ax


def strategy_shares(decision: xr.Dataset, *, ax: Axes | None = None, pyplot: bool = True) -> Axes:
    """Draw how often each (n, k) is optimal, from a result of `decide`.

    Parameters
    ----------
    decision : xarray.Dataset
        The result.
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
    >>> found = tl.decide(tl.Study.from_file("sweeps/one_site.toml", {"phi": phi}), samples=16)
    >>> tl.plot.strategy_shares(found).get_yticklabels()[-1].get_text()
    '(4, 0)'
    """
    _require(decision, "optimal_share")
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
    _name_rows(ax, names[::-1])
    ax.margins(x=0.1)
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    ax.set(xlabel="futures in which the strategy is best", ylabel="(males, females)")
    return ax


def regret(decision: xr.Dataset, *, ax: Axes | None = None, pyplot: bool = True) -> Axes:
    """Draw the spread of each recommended plan's regret, from a result of `decide`.

    Parameters
    ----------
    decision : xarray.Dataset
        The result.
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
    >>> found = tl.decide(tl.Study.from_file("sweeps/one_site.toml", {"phi": phi}), samples=16)
    >>> len(tl.plot.regret(found).lines)
    3
    """
    _require(decision, "regret")
    ax = one_axes(ax, pyplot)
    for i, (criterion, label) in enumerate(CRITERIA_IN_WORDS.items()):
        plan = decision.sel(criterion=criterion)
        n, k, x = int(plan.n_males), int(plan.n_females), float(plan.rounded_share)
        name = f"{label}: {strategy_label(n, k)}, x = {x:.11g}"
        ax.plot(plan["regret"], plan["quantile"], _LINES[i], color=SERIES[i], lw=2, label=name)
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.set_xlabel("regret: return lost against the best plan for that future")
    ax.set_ylabel("futures with at most this regret")
    ax.legend(frameon=False, loc="lower left", bbox_to_anchor=(0, 1), fontsize=9)
    return ax


def _require(result: object, variable: str) -> None:
    if not isinstance(result, xr.Dataset) or variable not in result:
        raise needs("result", result, f"a Dataset that holds {variable}")


def _select(
    result: xr.Dataset, variable: str, output: str, at: Mapping[str, float] | None, free: int
) -> xr.Dataset:
    _require(result, variable)
    if output not in result["output"]:
        raise unknown_name("output", output, result["output"].values, "output")
    axes = [str(dim) for dim in result["defined"].dims if dim != "output"]
    for name, value in (at or {}).items():
        if name not in axes:
            raise unknown_name("axis", name, axes)
        result = result.isel({name: index_on_axis(name, result[name].values, value)})
    rest = [name for name in axes if name not in (at or {})]
    if len(rest) > free:
        message = f"the result runs over {', '.join(rest)}; choose points with at"
        raise InputError(message, key="at", value=at, allowed=tuple(rest))
    return result.sel(output=output)


def _series(i: int) -> dict[str, Any]:
    return {
        "color": SERIES[i % len(SERIES)],
        "ls": _LINES[i % 4],
        "marker": "os^D"[i // 7 % 4],
        "ms": 3,
    }


def _finish_lines(ax: Axes) -> Axes:
    ax.set_ylabel("total share of the variance")
    ax.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1), fontsize=8)
    return ax


def _name_rows(ax: Axes, names: Any) -> None:
    ax.set_yticks(np.arange(len(names)), [str(name) for name in names], **PLAIN)
    ax.tick_params(axis="y", length=0)
    ax.set_ylim(-0.6, len(names) - 0.4)


def _say(ax: Axes, message: str) -> Axes:
    ax.text(0.5, 0.5, message, ha="center", va="center", transform=ax.transAxes, **PLAIN)
    ax.set_axis_off()
    return ax
