"""Figures of sensitivity analyses."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator

from translocator.errors import InputError, unknown_name
from translocator.plot.figure_basics import (
    BLUE,
    INK,
    LINE_STYLES,
    ORANGE,
    PLAIN,
    SERIES,
    full_name,
    name_rows,
    needs,
    one_axes,
    plain_ticks,
    require,
    wrapped,
)
from translocator.plot.plain_names import output_in_words, plain_names, setting
from translocator.study.inputs.axes import index_of

_ORDERS = {
    "first_order": ("alone (first order)", ORANGE),
    "total_order": ("in all (total)", BLUE),
    "effect": ("Shapley effect", BLUE),
}
_MOST_PAIRS = 10


def indices(
    result: xr.Dataset,
    output: str = "value",
    *,
    at: Mapping[str, Any] | None = None,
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
    'resident breeding females'
    """
    orders = [order for order in _ORDERS if order in getattr(result, "data_vars", ())] or [
        "total_order"
    ]
    found = _select(result, orders[-1], output, at, free=1)
    along = [str(dim) for dim in found[orders[-1]].dims if dim != "parameter"]
    rows = np.arange(found.sizes["parameter"])
    ax = one_axes(ax, pyplot, (7, 4.2) if along else (6.4, 1.8 + 0.42 * len(rows)))
    if not _titled(ax, "What drives", found):
        return ax
    if along:
        return _indices_along(ax, found.sortby(along[0]), orders[-1], along[0])
    found = found.sortby(orders[-1])
    for order, shift in zip(orders, (-0.19, 0.19) if len(orders) > 1 else (0,), strict=True):
        (label, colour), high = _ORDERS[order], found.get(f"{order}_high")
        bars: dict[str, Any] = {
            "error_kw": {"lw": 1, "capsize": 2},
            "color": colour,
            "label": label,
        }
        error = None if high is None else (high - found[order]).values
        ax.barh(rows + shift, found[order].values, 0.76 / len(orders), xerr=error, **bars)
    name_rows(ax, _names(found))
    level = result.attrs.get("confidence")
    ax.set_xlabel("share of the variance" + (f", with {level:.0%} intervals" if level else ""))
    ax.legend(frameon=False, loc="lower right", fontsize=8, reverse=True)
    return ax


def _names(found: xr.Dataset | xr.DataArray) -> list[str]:
    return [wrapped(name, 34) for name in plain_names(found["parameter"].values, found.attrs)]


def _titled(ax: Axes, lead: str, found: xr.Dataset) -> bool:
    """Name the output and the slice. If there are no indices to draw, say why and return False."""
    subject = output_in_words(found["output"].item())
    fixed = [label for name, label in found.coords.items() if not label.ndim and name != "output"]
    lines = [f"{lead} {subject}", wrapped(";  ".join(map(setting, fixed)), 60)]
    ax.set_title("\n".join(filter(None, lines)), size=10, loc="left", **PLAIN)
    if not found["defined"].any():
        _say(ax, f"undefined: {found['output'].item()} is constant")
    elif not found.get("reliable", found["defined"]).any():
        _say(ax, "it changed in too few samples")
    return ax.axison


def _indices_along(ax: Axes, found: xr.Dataset, order: str, dim: str) -> Axes:
    shown = found.where(found["reliable"])
    for i, name in enumerate(_names(found)):
        one, style = shown.isel(parameter=i), _series(i)
        ax.plot(one[dim], one[order], label=name, **style)
        low, high = one[f"{order}_low"], one[f"{order}_high"]
        ax.fill_between(one[dim], low, high, color=style["color"], alpha=0.2, lw=0)
    gaps = int((~found["reliable"]).sum())
    note = f" (undefined at {gaps} of its {found.sizes[dim]} points)" if gaps else ""
    ax.set_xlabel(full_name(found[dim]) + note, **PLAIN)
    ax.xaxis.set_major_formatter(plain_ticks())
    return _finish_lines(ax)


def convergence(
    result: xr.Dataset,
    output: str = "value",
    *,
    at: Mapping[str, Any] | None = None,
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
    if not _titled(ax, "Convergence for", found):
        return ax
    for i, name in enumerate(_names(found)):
        estimates = found["total_order_convergence"].isel(parameter=i)
        ax.plot(found["samples"], estimates, label=name, **_series(i))
    ax.set(xscale="log", xlabel="base samples")
    ax.set_xticks(found["samples"].values, [f"{n:,}" for n in found["samples"].values], size=8)
    ax.xaxis.set_minor_locator(NullLocator())
    return _finish_lines(ax)


def interactions(
    result: xr.Dataset,
    output: str = "value",
    *,
    at: Mapping[str, Any] | None = None,
    ax: Axes | None = None,
    pyplot: bool = True,
) -> Axes:
    """Draw the largest second-order indices: what two inputs do together, and neither alone.

    Parameters
    ----------
    result : xarray.Dataset
        From `sobol`, with ``second_order=True``.
    output, at, ax, pyplot : optional
        As in `indices`, but `at` needs a point on every axis.

    Returns
    -------
    matplotlib.axes.Axes
        With a bar for each pair.

    Examples
    --------
    >>> import translocator as tl
    >>> found = tl.sobol("sweeps/sensitivity.toml", samples=256, second_order=True)
    >>> len(tl.plot.interactions(found).patches)
    10
    """
    found = _select(result, "second_order", output, at, free=0)
    first, second = np.triu_indices(found.sizes["parameter"], 1)
    index, high = (
        found[name].values[first, second] for name in ("second_order", "second_order_high")
    )
    shown = np.argsort(index)[-_MOST_PAIRS:]
    ax = one_axes(ax, pyplot, (6.4, 1.8 + 0.42 * len(shown)))
    if _titled(ax, "What pairs do to", found):
        bars: dict[str, Any] = {"xerr": (high - index)[shown], "error_kw": {"lw": 1, "capsize": 2}}
        ax.barh(np.arange(len(shown)), index[shown], 0.6, color=BLUE, **bars)
        names = _names(found)
        name_rows(ax, [f"{names[first[i]]}\nwith {names[second[i]]}" for i in shown])
        ax.tick_params(axis="y", labelsize=8)
        ax.set_xlabel(f"share of the variance, with {result.attrs['confidence']:.0%} intervals")
    return ax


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
    name_rows(ax, _names(found.assign_attrs(elasticities.attrs)))
    ax.set_xlabel("slope: % of the return for each 1%")
    ax.legend(frameon=False, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, fontsize=8)
    return ax


def _select(
    result: xr.Dataset, variable: str, output: str, at: Mapping[str, Any] | None, free: int
) -> xr.Dataset:
    require(result, variable)
    if output not in result["output"]:
        raise unknown_name("output", output, result["output"].values, "output")
    axes = [str(dim) for dim in result["defined"].dims if dim != "output"]
    for name, value in (at or {}).items():
        if name not in axes:
            raise unknown_name("axis", name, axes)
        result = result.isel({name: index_of(result[name], value)})
    rest = [name for name in axes if name not in (at or {})]
    if len(rest) > free:
        message = f"the result runs over {', '.join(rest)}; choose points with at"
        raise InputError(message, key="at", value=at, allowed=tuple(rest))
    return result.sel(output=output).compute()


def _series(i: int) -> dict[str, Any]:
    return {
        "color": SERIES[i % len(SERIES)],
        "ls": LINE_STYLES[i % 4],
        "marker": "os^D"[i // 7 % 4],
        "ms": 3,
    }


def _finish_lines(ax: Axes) -> Axes:
    ax.set_ylabel("total share of the variance")
    legend = ax.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1), fontsize=8)
    for text in legend.get_texts():
        text.set(**PLAIN)
    return ax


def _say(ax: Axes, message: str) -> Axes:
    ax.text(0.5, 0.5, message, ha="center", va="center", transform=ax.transAxes, **PLAIN)
    ax.set_axis_off()
    return ax
