"""What the app and the page share: a map's Bokeh chart, its hover, and its legend as HTML.

Users' text is always shown as it is written, and never read as markup or mathematics.
"""

import re
from collections.abc import Iterable
from html import escape
from typing import Any

import numpy as np
from bokeh.models import (
    CustomJSHover,
    CustomJSTicker,
    CustomJSTickFormatter,
    Div,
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
from translocator.plot.figure_basics import INK, number
from translocator.plot.legends import Entry

# The colours of a heat map, from the lowest number to the highest, as rows of RGB.
SHADES: Floats = colormaps["viridis"].resampled(128)(np.arange(128))[:, :3]
FONT = {"font-family": "system-ui, sans-serif", "font-size": "14px", "color": INK}
LABEL_STYLE: dict[str, Any] = {
    "text_align": "center",
    "text_baseline": "middle",
    "text_font_size": "12px",
}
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
_STRIPES = "repeating-linear-gradient(135deg, #555 0 1px, #fff 1px 5px)"


def not_mathematics(text: str) -> str:
    """Return the text with TeX's delimiters broken by a zero-width space, so Bokeh ignores them."""
    return re.sub(r"(\$(?=\$)|\\(?=[(\[]))", "\\1\u200b", text)


def html_block(html: str = "", **options: Any) -> Div:
    """Return a Div in the page's font. The caller must escape any user's text in `html`."""
    styles = FONT | options.pop("styles", {})
    return Div(text=html, disable_math=True, styles=styles, **options)


def map_chart(labels: tuple[str, str], scales: tuple[Scale, Scale], bounds: Any) -> Any:
    """Return an empty chart for a map, which can be dragged and zoomed.

    Each argument holds a value for x and one for y. `scales` give the first view, and `bounds` the
    furthest that each axis may be moved.
    """
    wheel, (x, y) = WheelZoomTool(maintain_focus=False), scales
    chart: Any = figure(
        x_range=Range1d(x.low, x.high, bounds=bounds[0]),
        y_range=Range1d(y.low, y.high, bounds=bounds[1]),
        x_axis_type="log" if x.log else "linear",
        y_axis_type="log" if y.log else "linear",
        tools=["pan", wheel, "box_zoom", "reset"],
        toolbar_location="above",
        sizing_mode="stretch_both",
        min_width=320,
        min_height=320,
        min_border_left=70,
        min_border_right=20,
        name="map",
    )
    chart.toolbar.logo, chart.toolbar.active_scroll, chart.grid.visible = None, wheel, False
    digits = "return tick.toLocaleString('en', {maximumSignificantDigits: 12})"
    for axis, label in zip((chart.xaxis, chart.yaxis), labels, strict=True):
        axis.axis_label, axis.formatter = not_mathematics(label), CustomJSTickFormatter(code=digits)
        axis.axis_label_text_font_style, axis.axis_label_text_font_size = "normal", "14px"
        axis.major_label_text_font_size = "12px"
    for axis, scale in zip((chart.xaxis, chart.yaxis), scales, strict=True):
        if scale.log:
            axis.ticker = CustomJSTicker(major_code=_LOG_TICKS)
    return chart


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
    style = "max-width: 420px; overflow-wrap: anywhere; font: {} 13px system-ui"
    rows = (f'<div style="{style.format(400 if i else 600)}">$x{{{i}}}</div>' for i in range(6))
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
    style = "display:flex;flex-wrap:wrap;gap:2px 18px;font-size:12px"
    return f'<div style="{style}">{colour_bar}{"".join(map(_entry_html, entries))}</div>'


def _entry_html(entry: Entry) -> str:
    """Return one entry of a legend. Like a map in the browser, it hatches only the limits."""
    if not entry.colours:
        return f"<span>{escape(': '.join(filter(None, [entry.symbol, entry.text])))}</span>"
    fill = _STRIPES if entry.hatch == LIMIT_HATCH else _gradient(entry.colours)
    if entry.line:
        fill = f"{_gradient([entry.line['color']])} center / 100% 1px no-repeat, {fill}"
    box = f"display:inline-block;width:38px;height:12px;border:1px solid #999;background:{fill}"
    return f'<span><span style="{box}"></span> {escape(entry.text)}</span>'


def colour_bar_html(name: str, scale: Normalize) -> str:
    """Return a heat map's colour bar, with the number's name and five ticks."""
    marks = (number(float(f"{value:.3g}")) for value in scale.inverse(np.linspace(0, 1, 5)))
    ticks = "".join(f"<span>{mark}</span>" for mark in marks)
    bar = f'<div style="height:12px;background:{_gradient(SHADES[::8])}"></div>'
    under = f'<div style="display:flex;justify-content:space-between">{ticks}</div>'
    return f'<span>{escape(name)}</span><div style="width:260px">{bar}{under}</div>'


def _gradient(colours: Iterable[Any]) -> str:
    """Return a CSS image that runs through the colours from left to right."""
    stops = [to_hex(colour) for colour in colours]
    # Older browsers need two stops even for one colour.
    return f"linear-gradient(90deg, {', '.join(stops if len(stops) > 1 else 2 * stops)})"
