"""What the app and the page share: a map's Bokeh chart, its hover, and its legend as HTML.

Users' text is always shown as it is written, and never read as markup or mathematics.
"""

import re
from collections.abc import Iterable
from html import escape
from pathlib import Path
from typing import Any

import numpy as np
from bokeh.models import (
    AdaptiveTicker,
    ColumnDataSource,
    CustomJS,
    CustomJSHover,
    CustomJSTicker,
    CustomJSTickFormatter,
    HoverTool,
    Range1d,
    WheelZoomTool,
)
from bokeh.plotting import figure
from matplotlib import colormaps
from matplotlib.colors import Normalize, to_hex

from translocator.analysis.regions.axis_scales import Scale
from translocator.model.parameters import Floats
from translocator.plot.colours import LIMIT_HATCH
from translocator.plot.figure_basics import number
from translocator.plot.legends import Entry

# The colours of a heat map, from the lowest number to the highest, as rows of RGB.
SHADES: Floats = colormaps["viridis"].resampled(128)(np.arange(128))[:, :3]
# The folder of the scripts and the style sheet that the app and the page share.
SHARED_FILES = Path(__file__).parent
# A dot is drawn this many pixels wide for each point of its width in print.
PIXELS_PER_POINT = 2.0
# The font and the inks of look.css, for the text that Bokeh draws.
_FONT = 'Inter, "Segoe UI", -apple-system, "Helvetica Neue", Roboto, Arial, sans-serif'
_INK, _MUTED = "#1d2733", "#5a6776"
# JavaScript for the ticks of a log axis. Bokeh's own are evenly spaced over up to two decades,
# which leaves the low end bare.
_LOG_TICKS = """
    const {start, end} = cb_data, decades = Math.log10(end / start), ticks = []
    if (decades < 0.8) {
        const unit = 10 ** Math.floor(Math.log10((end - start) / 3))
        const step = unit * [1, 2, 5, 10].find((times) => (end - start) / (unit * times) < 8)
        for (let i = Math.ceil(start / step); i * step <= end; i++) ticks.push(i * step)
        return ticks
    }
    for (let i = Math.floor(Math.log10(start)); 10 ** i <= end; i += Math.ceil(decades / 9))
        for (const times of decades < 3.5 ? [1, 2, 5] : [1]) ticks.push(times * 10 ** i)
    return ticks.filter((tick) => tick >= start * (1 - 1e-9) && tick <= end * (1 + 1e-9))
"""
# JavaScript for a tick's label. Thousands and millions are shortened only where room is scarce.
_TICK_LABELS = """
    const isLong = ticks.some((other) => Math.abs(other) >= (innerWidth < 700 ? 1e4 : 1e7))
    const notation = isLong ? "compact" : "standard"
    return tick.toLocaleString("en", {maximumSignificantDigits: 12, notation})
"""
_STRIPES = "repeating-linear-gradient(135deg, #555 0 1px, #fff 1px 5px)"


def not_mathematics(text: str) -> str:
    """Return the text with TeX's delimiters broken by a zero-width space, so Bokeh ignores them."""
    return re.sub(r"(\$(?=\$)|\\(?=[(\[]))", "\\1\u200b", text)


def map_chart(
    labels: tuple[str, str], scales: tuple[Scale, Scale], bounds: Any, counts: tuple[bool, bool]
) -> Any:
    """Return an empty chart for a map, which can be dragged and zoomed.

    Each argument holds a value for x and one for y. `scales` give the first view, `bounds` the
    furthest that each axis may be moved, and `counts` whether it has only whole numbers. A click or
    a tap calls `chart.choose(x, y)`, which the page's script must supply.
    """
    wheel, (x, y) = WheelZoomTool(maintain_focus=False), scales
    chart: Any = figure(
        x_range=Range1d(x.low, x.high, bounds=bounds[0]),
        y_range=Range1d(y.low, y.high, bounds=bounds[1]),
        x_axis_type="log" if x.log else "linear",
        y_axis_type="log" if y.log else "linear",
        tools=["pan", wheel],
        toolbar_location=None,
        sizing_mode="stretch_both",
        min_border_top=10,
        min_border_left=56,
        min_border_right=34,
        outline_line_color=_MUTED,
        name="map",
    )
    chart.toolbar.active_scroll, chart.grid.visible = wheel, False
    chart.js_on_event("tap", CustomJS(code="cb_obj.origin.choose(cb_obj.x, cb_obj.y)"))
    axes = chart.xaxis[0], chart.yaxis[0]
    for axis, label, scale, is_count in zip(axes, labels, scales, counts, strict=True):
        axis.update(
            axis_label=not_mathematics(label),
            axis_label_text_font=_FONT,
            axis_label_text_font_size="13px",
            axis_label_text_font_style="normal",
            axis_label_text_color=_INK,
            major_label_text_font=_FONT,
            major_label_text_color=_MUTED,
            major_tick_in=0,
            major_tick_out=4,
            major_tick_line_color=_MUTED,
            minor_tick_line_color=None,
            axis_line_color=None,
            formatter=CustomJSTickFormatter(code=_TICK_LABELS),
        )
        if scale.log:
            axis.ticker = CustomJSTicker(major_code=_LOG_TICKS)
        elif is_count:
            axis.ticker = AdaptiveTicker(min_interval=1)
    return chart


def add_names(chart: Any) -> ColumnDataSource:
    """Add the layer of the regions' names, and return its source, which chart_tools.js fills."""
    source = _empty_source("names", "x y text angle size ink ground")
    chart.text(
        source=source,
        angle="angle",
        text_font={"value": _FONT},
        text_font_size={"field": "size"},
        text_color="ink",
        text_align="center",
        text_baseline="middle",
        background_fill_color="ground",
        x="x",
        y="y",
        text="text",
    )
    return source


def app_chart(
    labels: tuple[str, str], scales: tuple[Scale, Scale], bounds: Any, counts: tuple[bool, bool]
) -> Any:
    """Return the app's `map_chart`, with empty sources named "image", "names" and "marker"."""
    chart = map_chart(labels, scales, bounds, counts)
    image = _empty_source("image", "image x y dw dh")
    renderer = chart.image_rgba("image", "x", "y", "dw", "dh", source=image)
    add_names(chart)
    add_marker(chart)
    add_hover(chart, renderer, "return chart.describe(x, y, short)", {"chart": chart})
    return chart


def add_marker(chart: Any) -> ColumnDataSource:
    """Add the marker of the point that the user has chosen, and return its empty source."""
    source = _empty_source("marker", "x y")
    chart.scatter("x", "y", source=source, size=11, color="white", line_color=_INK, line_width=2)
    return source


def _empty_source(name: str, columns: str) -> ColumnDataSource:
    return ColumnDataSource({column: [] for column in columns.split()}, name=name)


def add_hover(chart: Any, renderer: Any, lines: str, models: dict[str, Any]) -> None:
    """Show a tooltip of up to six lines, the first bold, while the pointer is over `renderer`.

    `lines` is JavaScript that returns the list of texts. It can use the pointer's `x` and `y`, the
    function `short` that formats a number, and the names in `models`.
    """
    code = f"""
        const {{x, y}} = special_vars
        const short = (n) => n.toLocaleString("en", {{maximumSignificantDigits: 5}})
        return (() => {{ {lines} }})()[Number(format)] ?? ""
    """
    # Each row calls the formatter with its line's number as the format. Bokeh escapes the result.
    style = escape(f"max-width: 340px; overflow-wrap: anywhere; font: 12px/1.45 {_FONT}")
    rows = (
        f'<div style="{style}; font-weight: {400 if i else 600}">$x{{{i}}}</div>' for i in range(6)
    )
    formatters = {"$x": CustomJSHover(args=models, code=code)}
    tool = HoverTool(renderers=[renderer], tooltips="".join(rows), formatters=formatters)
    tool.point_policy, tool.limit, tool.visible = "follow_mouse", 1, False
    chart.add_tools(tool)


def rgba_pixels(colours: Floats) -> Any:
    """Return colours, with RGB from 0 to 1 on a last axis, as Bokeh's opaque 32-bit pixels."""
    channels = np.concatenate([np.rint(255 * colours), np.full_like(colours[..., :1], 255)], -1)
    return channels.astype(np.uint8).view(np.uint32)[..., 0]


def legend_html(entries: Iterable[Entry], colour_bar: str = "") -> str:
    """Return a legend as rows that wrap, after the HTML of a colour bar if there is one."""
    return f'<div class="legend">{colour_bar}{"".join(map(_entry_html, entries))}</div>'


def _entry_html(entry: Entry) -> str:
    """Return one entry of a legend. Like a map in the browser, it hatches only the limits."""
    if not entry.colours:
        return f"<span>{escape(': '.join(filter(None, [entry.symbol, entry.text])))}</span>"
    fill = _STRIPES if entry.hatch == LIMIT_HATCH else _gradient(entry.colours)
    if entry.line and "ms" in entry.line:
        radius = PIXELS_PER_POINT * entry.line["ms"] / 2
        dot = f"{entry.line['color']} {radius - 0.3:.1f}px, transparent {radius + 0.3:.1f}px"
        fill = f"radial-gradient(circle, {dot}) center / 10px 11px, {fill}"
    elif entry.line:
        fill = f"{_gradient([entry.line['color']])} center / 100% 1px no-repeat, {fill}"
    return (
        f'<span><span class="swatch" style="background:{fill}"></span> {escape(entry.text)}</span>'
    )


def colour_bar_html(name: str, scale: Normalize) -> str:
    """Return a heat map's colour bar, with the number's name and five ticks."""
    marks = (number(float(f"{value:.3g}")) for value in scale.inverse(np.linspace(0, 1, 5)))
    ticks = "".join(f"<span>{mark}</span>" for mark in marks)
    bar = f'<div style="background:{_gradient(SHADES[::8])}"></div><div>{ticks}</div>'
    return f'<span>{escape(name)}</span><div class="colour-bar">{bar}</div>'


def _gradient(colours: Iterable[Any]) -> str:
    """Return a CSS image that runs through the colours from left to right."""
    stops = [to_hex(colour) for colour in colours]
    # Older browsers need two stops even for one colour.
    return f"linear-gradient(90deg, {', '.join(stops if len(stops) > 1 else 2 * stops)})"
