"""Figures of sensitivity analyses: variance-based indices, and elasticities.

An index is the share of an output's variance that an input explains: alone (first order), in a pair
(second order), or with all its interactions (total order).
"""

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
    NO_MATHTEXT,
    ORANGE,
    SERIES,
    cannot_draw,
    full_name,
    name_rows,
    one_axes,
    plain_ticks,
    require,
    wrapped,
)
from translocator.plot.plain_names import output_in_words, plain_names, point_in_words
from translocator.study.inputs.axes import index_of

# The legend's text and the colour of each kind of index, by the name of its variable.
_ORDERS = {
    "first_order": ("alone (first order)", ORANGE),
    "total_order": ("in all (total)", BLUE),
    "effect": ("Shapley effect", BLUE),
}
_MADE_BY = {"second_order": "sobol with second_order=True", "total_order_convergence": "sobol"}
_MOST_PAIRS = 10


def indices(
    result: xr.Dataset,
    output: str = "value",
    *,
    at: Mapping[str, Any] | None = None,
    ax: Axes | None = None,
    pyplot: bool = True,
) -> Axes:
    """Draw a result of `sobol`, `shapley` or `variance_shares` as bars, with any intervals.

    If the study has one axis that `at` leaves free, the total indices are drawn along it instead.

    Parameters
    ----------
    result : xarray.Dataset
        The indices.
    output : str, default "value"
        The result variable whose variance is explained; "value" is the return.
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
    >>> analysis = tl.sobol("sweeps/sensitivity.toml", samples=256)
    >>> tl.plot.indices(analysis).get_yticklabels()[-1].get_text()
    'resident breeding females'
    """
    variables = getattr(result, "data_vars", ())
    # If the result has no indices, `_select` reports that it lacks the total ones.
    orders = [order for order in _ORDERS if order in variables] or ["total_order"]
    selected = _select(result, orders[-1], output, at, most_free=1)
    along = [str(dim) for dim in selected[orders[-1]].dims if dim != "parameter"]
    rows = np.arange(selected.sizes["parameter"])
    ax = one_axes(ax, pyplot, (7, 4.2) if along else (6.4, 1.8 + 0.42 * len(rows)))
    if not _title_and_check(ax, "What drives", selected):
        return ax
    if along:
        return _indices_along(ax, selected.sortby(along[0]), orders[-1], along[0])
    selected = selected.sortby(orders[-1])
    for order, shift in zip(orders, (-0.19, 0.19) if len(orders) > 1 else (0,), strict=True):
        label, colour = _ORDERS[order]
        high = selected.get(f"{order}_high")
        bars: dict[str, Any] = {
            "error_kw": {"lw": 1, "capsize": 2},
            "color": colour,
            "label": label,
        }
        error = None if high is None else (high - selected[order]).values
        ax.barh(rows + shift, selected[order].values, 0.76 / len(orders), xerr=error, **bars)
    name_rows(ax, _input_names(selected))
    level = result.attrs.get("confidence")
    ax.set_xlabel("share of the variance" + (f", with {level:.0%} intervals" if level else ""))
    ax.legend(frameon=False, loc="lower right", fontsize=8, reverse=True)
    return ax


def _input_names(result: xr.Dataset | xr.DataArray) -> list[str]:
    """Return the names of the inputs in words, wrapped to fit beside a chart."""
    return [wrapped(name, 34) for name in plain_names(result["parameter"].values, result.attrs)]


def _title_and_check(ax: Axes, lead: str, selected: xr.Dataset) -> bool:
    """Title the chart with `lead`, the output and the slice. Return whether it has indices to draw.

    If it has none, the reason is written in place of the chart.
    """
    subject = output_in_words(selected["output"].item(), selected.attrs)
    fixed = [
        label for name, label in selected.coords.items() if not label.ndim and name != "output"
    ]
    lines = [f"{lead} {subject}", wrapped(";  ".join(map(point_in_words, fixed)), 60)]
    ax.set_title("\n".join(filter(None, lines)), size=10, loc="left", **NO_MATHTEXT)
    if not selected["defined"].any():
        _show_message(ax, f"undefined: {selected['output'].item()} is constant")
    elif not selected.get("reliable", selected["defined"]).any():
        _show_message(ax, "too few samples for a reliable estimate")
    return ax.axison


def _indices_along(ax: Axes, selected: xr.Dataset, order: str, dim: str) -> Axes:
    """Draw each input's index `order` as a line along `dim`, with a band for its interval.

    Points whose estimates are not reliable are left out, and the axis' label counts them.
    """
    shown = selected.where(selected["reliable"])
    for i, name in enumerate(_input_names(selected)):
        of_input, style = shown.isel(parameter=i), _line_style(i)
        ax.plot(of_input[dim], of_input[order], label=name, **style)
        low, high = of_input[f"{order}_low"], of_input[f"{order}_high"]
        ax.fill_between(of_input[dim], low, high, color=style["color"], alpha=0.2, lw=0)
    gaps = int((~selected["reliable"]).sum())
    note = f" (undefined at {gaps} of its {selected.sizes[dim]} points)" if gaps else ""
    ax.set_xlabel(full_name(selected[dim]) + note, **NO_MATHTEXT)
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
    """Draw the total indices of a result of `sobol` as the samples double, to see them settle.

    Parameters
    ----------
    result : xarray.Dataset
        The indices.
    output : str, default "value"
        The result variable whose variance is explained; "value" is the return.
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
    >>> analysis = tl.sobol("sweeps/sensitivity.toml", samples=256)
    >>> tl.plot.convergence(analysis).get_xticks().tolist()
    [64, 128, 256]
    """
    selected = _select(result, "total_order_convergence", output, at, most_free=0)
    ax = one_axes(ax, pyplot, (7, 4.2))
    if not _title_and_check(ax, "Convergence for", selected):
        return ax
    for i, name in enumerate(_input_names(selected)):
        estimates = selected["total_order_convergence"].isel(parameter=i)
        ax.plot(selected["samples"], estimates, label=name, **_line_style(i))
    ax.set(xscale="log", xlabel="base samples")
    ax.set_xticks(
        selected["samples"].values, [f"{n:,}" for n in selected["samples"].values], size=8
    )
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
    >>> analysis = tl.sobol("sweeps/sensitivity.toml", samples=256, second_order=True)
    >>> len(tl.plot.interactions(analysis).patches)
    10
    """
    selected = _select(result, "second_order", output, at, most_free=0)
    first, second = np.triu_indices(selected.sizes["parameter"], 1)
    index, high = (
        selected[name].values[first, second] for name in ("second_order", "second_order_high")
    )
    shown = np.argsort(index)[-_MOST_PAIRS:]
    ax = one_axes(ax, pyplot, (6.4, 1.8 + 0.42 * len(shown)))
    if _title_and_check(ax, "What pairs do to", selected):
        bars: dict[str, Any] = {"xerr": (high - index)[shown], "error_kw": {"lw": 1, "capsize": 2}}
        ax.barh(np.arange(len(shown)), index[shown], 0.6, color=BLUE, **bars)
        names = _input_names(selected)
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
        needed = "a result of elasticities, for one scenario"
        raise cannot_draw("elasticities", elasticities, needed)
    slopes = elasticities[np.abs(elasticities) > 0]
    slopes = slopes.sortby(abs(slopes))
    ax = one_axes(ax, pyplot, (6.4, 1.5 + 0.32 * max(slopes.size, 2)))
    if not slopes.size:
        return _show_message(ax, "no parameter moves the return")
    rows = np.arange(slopes.size)
    ax.barh(rows, slopes.values, 0.7, color=BLUE, label="as the parameter rises")
    ax.barh(rows, -slopes.values, 0.7, color=ORANGE, label="as it falls")
    ax.axvline(0, color=INK, lw=0.8)
    name_rows(ax, _input_names(slopes.assign_attrs(elasticities.attrs)))
    ax.set_xlabel("slope: % of the return for each 1%")
    ax.legend(frameon=False, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, fontsize=8)
    return ax


def _select(
    result: xr.Dataset, variable: str, output: str, at: Mapping[str, Any] | None, most_free: int
) -> xr.Dataset:
    """Return the indices of one output at the point `at`, in memory.

    Raise `InputError` if the result lacks `variable`, or if `at` leaves over `most_free` axes
    unchosen.
    """
    require(result, variable, _MADE_BY.get(variable, "sobol, shapley or variance_shares"))
    if output not in result["output"]:
        raise unknown_name("output", output, result["output"].values, "output")
    axes = [str(dim) for dim in result["defined"].dims if dim != "output"]
    for name, value in (at or {}).items():
        if name not in axes:
            raise unknown_name("axis", name, axes)
        result = result.isel({name: index_of(result[name], value)})
    rest = [name for name in axes if name not in (at or {})]
    if len(rest) > most_free:
        message = f"the result runs over {', '.join(rest)}; choose points with at"
        raise InputError(message, key="at", value=at, allowed=tuple(rest))
    return result.sel(output=output).compute()


def _line_style(i: int) -> dict[str, Any]:
    """Return the colour, dashes and marker that tell the line of input `i` from the others."""
    return {
        "color": SERIES[i % len(SERIES)],
        "ls": LINE_STYLES[i % 4],
        "marker": "os^D"[i // 7 % 4],
        "ms": 3,
    }


def _finish_lines(ax: Axes) -> Axes:
    """Add the y label and the legend to a chart that has a line for each input."""
    ax.set_ylabel("total share of the variance")
    legend = ax.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1), fontsize=8)
    for text in legend.get_texts():
        text.set(**NO_MATHTEXT)
    return ax


def _show_message(ax: Axes, message: str) -> Axes:
    """Write a message in place of the chart."""
    ax.text(0.5, 0.5, message, ha="center", va="center", transform=ax.transAxes, **NO_MATHTEXT)
    ax.set_axis_off()
    return ax
