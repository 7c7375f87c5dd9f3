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
from translocator.plot.canvas import Canvas, Size
from translocator.plot.captions import About
from translocator.plot.figure_basics import (
    BLUE,
    INK,
    LINE_STYLES,
    ORANGE,
    cannot_draw,
    category_colour,
    full_name,
    require,
)
from translocator.plot.legends import Entry, entries_for
from translocator.plot.plain_names import output_in_words, plain_names, point_in_words, with_unit
from translocator.plot.ticks import fit_ticks
from translocator.study.inputs.axes import index_of

# The legend's text and the colour of each kind of index, by the name of its variable.
_ORDERS = {
    "first_order": ("alone (first order)", ORANGE),
    "total_order": ("in all (total)", BLUE),
    "effect": ("Shapley effect", BLUE),
}
_MADE_BY = {"second_order": "sobol with second_order=True", "total_order_convergence": "sobol"}
_MOST_PAIRS = 10
_WHISKERS = {"lw": 0.8, "capsize": 1.5}


def indices(
    result: xr.Dataset,
    output: str = "value",
    *,
    at: Mapping[str, Any] | None = None,
    title: str | None = None,
    size: Size = None,
    caption: bool | str = True,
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
    title, size, caption, ax, pyplot : optional
        As in `phase`. A `size` of 3.35 makes a new figure as wide as a journal's column.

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
    about = About.of(selected, along)
    canvas = Canvas(about, size, title, caption, ax, pyplot, key="auto" if along else "below")
    if reason := _head_and_check(canvas, "What drives", selected):
        return canvas.show_message(reason)
    if along:
        return _indices_along(canvas, selected.sortby(along[0]), orders[-1], along[0])
    level = result.attrs.get("confidence")
    canvas.describe(
        x="share of the variance" + (f", with {level:.0%} intervals" if level else ""),
        legend=[Entry(_ORDERS[order][0], [_ORDERS[order][1]]) for order in orders[::-1]],
    )
    count = selected.sizes["parameter"]
    rows = np.arange(canvas.rows_that_fit(count))
    canvas.say_how_many(len(rows), count, "inputs")
    selected = selected.sortby(orders[-1]).isel(parameter=slice(-len(rows), None))
    for order, shift in zip(orders, (-0.19, 0.19) if len(orders) > 1 else (0,), strict=True):
        label, colour = _ORDERS[order]
        high = selected.get(f"{order}_high")
        error = None if high is None else (high - selected[order]).values
        bars: dict[str, Any] = {"xerr": error, "error_kw": dict(_WHISKERS), "color": colour}
        canvas.ax.barh(
            rows + shift, selected[order].values, 0.76 / len(orders), label=label, **bars
        )
    canvas.name_rows(_input_names(selected), 20)
    fit_ticks(canvas.ax.xaxis, canvas.small_font, percent=True)
    return canvas.finish()


def _input_names(result: xr.Dataset | xr.DataArray) -> list[str]:
    """Return the names of the inputs in words."""
    return plain_names(result["parameter"].values, result.attrs)


def _head_and_check(canvas: Canvas, lead: str, selected: xr.Dataset) -> str:
    """Head the chart with `lead`, the output and the slice.

    Return the reason why it has no indices to draw, or "" if it has some.
    """
    subject = output_in_words(selected["output"].item(), selected.attrs)
    fixed = [
        point_in_words(label, selected.attrs)
        for name, label in selected.coords.items()
        if not label.ndim and name != "output"
    ]
    canvas.describe(f"{lead} {subject}\n{';  '.join(fixed)}")
    if not selected["defined"].any():
        return f"undefined: {selected['output'].item()} is constant"
    is_reliable = selected.get("reliable", selected["defined"]).any()
    return "" if is_reliable else "too few samples for a reliable estimate"


def _indices_along(canvas: Canvas, selected: xr.Dataset, order: str, dim: str) -> Axes:
    """Draw each input's index `order` as a line along `dim`, with a band for its interval.

    Points whose estimates are not reliable are left out, and the axis' label counts them.
    """
    ax, shown = canvas.ax, selected.where(selected["reliable"])
    for i, name in enumerate(_input_names(selected)):
        of_input, style = shown.isel(parameter=i), _line_style(i)
        ax.plot(of_input[dim], of_input[order], label=name, **style)
        low, high = of_input[f"{order}_low"], of_input[f"{order}_high"]
        ax.fill_between(of_input[dim], low, high, color=style["color"], alpha=0.2, lw=0)
    if selected[dim].dtype.kind not in "iuf":
        canvas.name_columns(selected[dim].values)
    gaps = int((~selected["reliable"]).sum())
    note = f" (undefined at {gaps} of its {selected.sizes[dim]} points)" if gaps else ""
    return _finish_lines(canvas, with_unit(full_name(selected[dim]), dim, selected.attrs) + note)


def convergence(
    result: xr.Dataset,
    output: str = "value",
    *,
    at: Mapping[str, Any] | None = None,
    title: str | None = None,
    size: Size = None,
    caption: bool | str = True,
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
    title, size, caption, ax, pyplot : optional
        As in `phase`. A `size` of 3.35 makes a new figure as wide as a journal's column.

    Returns
    -------
    matplotlib.axes.Axes
        What was drawn into.

    Examples
    --------
    >>> import translocator as tl
    >>> analysis = tl.sobol("sweeps/sensitivity.toml", samples=256)
    >>> tl.plot.convergence(analysis).get_xticks().tolist()
    [64.0, 128.0, 256.0]
    """
    selected = _select(result, "total_order_convergence", output, at, most_free=0)
    canvas = Canvas(About.of(selected), size, title, caption, ax, pyplot)
    if reason := _head_and_check(canvas, "Convergence for", selected):
        return canvas.show_message(reason)
    for i, name in enumerate(_input_names(selected)):
        estimates = selected["total_order_convergence"].isel(parameter=i)
        canvas.ax.plot(selected["samples"], estimates, label=name, **_line_style(i))
    canvas.ax.set_xscale("log")
    fit_ticks(canvas.ax.xaxis, canvas.small_font, among=selected["samples"].values)
    canvas.ax.xaxis.set_minor_locator(NullLocator())
    return _finish_lines(canvas, "base samples")


def interactions(
    result: xr.Dataset,
    output: str = "value",
    *,
    at: Mapping[str, Any] | None = None,
    title: str | None = None,
    size: Size = None,
    caption: bool | str = True,
    ax: Axes | None = None,
    pyplot: bool = True,
) -> Axes:
    """Draw the largest second-order indices: what two inputs do together, and neither alone.

    Parameters
    ----------
    result : xarray.Dataset
        From `sobol`, with ``second_order=True``.
    output, at, title, size, caption, ax, pyplot : optional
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
    canvas = Canvas(About.of(selected), size, title, caption, ax, pyplot)
    if reason := _head_and_check(canvas, "What pairs do to", selected):
        return canvas.show_message(reason)
    if not len(index):
        return canvas.show_message("there is only one uncertain input")
    canvas.describe(x=f"share of the variance, with {result.attrs['confidence']:.0%} intervals")
    shown = np.argsort(index)[-canvas.rows_that_fit(min(len(index), _MOST_PAIRS), lines=2) :]
    canvas.say_how_many(len(shown), len(index), "pairs")
    bars: dict[str, Any] = {"xerr": (high - index)[shown], "error_kw": dict(_WHISKERS)}
    canvas.ax.barh(np.arange(len(shown)), index[shown], 0.6, color=BLUE, **bars)
    names = _input_names(selected)
    canvas.name_rows([f"{names[first[i]]}\nwith {names[second[i]]}" for i in shown], lines=2)
    fit_ticks(canvas.ax.xaxis, canvas.small_font, percent=True)
    return canvas.finish()


def tornado(
    elasticities: xr.DataArray,
    *,
    title: str | None = None,
    size: Size = None,
    caption: bool | str = True,
    ax: Axes | None = None,
    pyplot: bool = True,
) -> Axes:
    """Draw one scenario's `elasticities`, the largest on top. Those at 0 are left out.

    Parameters
    ----------
    elasticities : xarray.DataArray
        Along `parameter` alone.
    title, size, caption, ax, pyplot : optional
        As in `phase`. A `size` of 3.35 makes a new figure as wide as a journal's column.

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
    about = About.of(elasticities, ["parameter"])
    canvas = Canvas(about, size, title, caption, ax, pyplot, key="below")
    canvas.describe("What a small change does to the return")
    if not slopes.size:
        return canvas.show_message("no parameter moves the return")
    legend = [Entry("as the parameter rises", [BLUE]), Entry("as it falls", [ORANGE])]
    canvas.describe(x="slope: % of the return for each 1%", legend=legend)
    rows = np.arange(canvas.rows_that_fit(slopes.size))
    canvas.say_how_many(len(rows), slopes.size, "parameters")
    slopes = slopes[-len(rows) :]
    for sign, entry in zip((1, -1), legend, strict=True):
        canvas.ax.barh(rows, sign * slopes.values, 0.7, color=entry.colours[0], label=entry.text)
    canvas.ax.axvline(0, color=INK, lw=0.8)
    canvas.name_rows(_input_names(slopes.assign_attrs(elasticities.attrs)))
    return canvas.finish()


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
        "color": category_colour(i),
        "ls": LINE_STYLES[i % 4],
        "marker": "os^D"[i // 4 % 4],
        "ms": 3,
    }


def _finish_lines(canvas: Canvas, x_label: str) -> Axes:
    """Label a chart that has a line for each input, and finish it."""
    fit_ticks(canvas.ax.yaxis, canvas.small_font, percent=True)
    return canvas.finish(x=x_label, y="total share of the variance", legend=entries_for(canvas.ax))
