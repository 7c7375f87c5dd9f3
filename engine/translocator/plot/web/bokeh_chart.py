"""What the app and the page share: a map's frame, its key, and users' text kept as text."""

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
from translocator.model.result_variables import Regime
from translocator.model.strategies import Codes
from translocator.plot import legends
from translocator.plot.colours import REGIMES, Palette, faded
from translocator.plot.figure_basics import INK, number
from translocator.plot.maps.strategy_styles import Styles, regimes_of

SHADES: Floats = colormaps["viridis"].resampled(128)(np.arange(128))[:, :3]
FONT = {"font-family": "system-ui, sans-serif", "font-size": "14px", "color": INK}
LABEL_STYLE: dict[str, Any] = {
    "text_align": "center",
    "text_baseline": "middle",
    "text_font_size": "12px",
}
# Bokeh spaces them evenly over up to two decades, which leaves the low end bare.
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
STRIPES = "repeating-linear-gradient(135deg, #555 0 1px, #fff 1px 5px)"


def not_mathematics(text: str) -> str:
    """Bokeh typesets what stands between TeX's delimiters. A space of no width breaks them."""
    return re.sub(r"(\$(?=\$)|\\(?=[(\[]))", "\\1\u200b", text)


def block(html: str = "", **options: Any) -> Div:
    """For markup in which all users' text has been escaped."""
    styles = FONT | options.pop("styles", {})
    return Div(text=html, disable_math=True, styles=styles, **options)


def map_chart(labels: tuple[str, str], scales: tuple[Scale, Scale], bounds: Any) -> Any:
    """`bounds` holds the furthest that each axis may be moved."""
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
    """`lines` is JavaScript for a list of texts at the pointer's `x` and `y`."""
    code = f"""
        const {{x, y}} = special_vars
        const short = (n) => n.toLocaleString("en", {{maximumSignificantDigits: 5}})
        return (() => {{ {lines} }})()[Number(format)] ?? ""
    """
    rows = (
        f'<div style="font: {400 if i else 600} 13px system-ui">$x{{{i}}}</div>' for i in range(6)
    )
    formatters = {"$x": CustomJSHover(args=models, code=code)}
    tool = HoverTool(renderers=[renderer], tooltips="".join(rows), formatters=formatters)
    tool.point_policy, tool.limit, tool.visible = "follow_mouse", 1, False
    chart.add_tools(tool)


def packed(colours: Floats) -> Any:
    """RGB on a last axis, as Bokeh's pixels."""
    channels = np.concatenate([np.rint(255 * colours), np.full_like(colours[..., :1], 255)], -1)
    return channels.astype(np.uint8).view(np.uint32)[..., 0]


def gradient(colours: Iterable[Any]) -> str:
    return f"linear-gradient(90deg, {', '.join(to_hex(own) for own in colours)})"


def key_entry(background: str, text: str) -> str:
    box = (
        f"display:inline-block;width:38px;height:12px;border:1px solid #999;background:{background}"
    )
    return f'<span style="white-space:nowrap"><span style="{box}"></span> {escape(text)}</span>'


def palette_key(palette: Palette, shown: Palette | None = None) -> list[str]:
    ramps = [
        entry
        for entry in legends.palette_entries(palette, shown)
        if isinstance(entry.handle, tuple)
    ]
    entries = (key_entry(gradient(p.get_facecolor() for p in e.handle), e.text) for e in ramps)
    return ["<span>(n, k): n males, k females</span>", *entries]


def no_plan_key(codes: Codes, styles: Styles) -> list[str]:
    codes = np.unique(codes[regimes_of(codes) >= Regime.infeasible])
    each = zip(codes, styles.colours(codes), strict=True)
    return [key_entry(to_hex(colour), styles.name(code)) for code, colour in each]


def scale_key(name: str, scale: Normalize) -> list[str]:
    marks = (number(float(f"{own:.3g}")) for own in scale.inverse(np.linspace(0, 1, 5)))
    ticks = "".join(f"<span>{own}</span>" for own in marks)
    bar = f'<div style="height:12px;background:{gradient(SHADES[::8])}"></div>'
    under = f'<div style="display:flex;justify-content:space-between">{ticks}</div>'
    return [
        f"<span>{escape(name)}</span>",
        f'<div style="width:260px">{bar}{under}</div>',
        "<span>White lines part the strategies.</span>",
    ]


def key_of(entries: Iterable[str]) -> str:
    style = "display:flex;flex-wrap:wrap;gap:2px 18px;font-size:12px"
    return f'<div style="{style}">{"".join(entries)}</div>'


UNDEFINED_KEY = key_entry("white", "undefined")
CONFIDENCE_KEY = key_entry(
    gradient(faded(REGIMES[Regime.mixed], np.linspace(0, 1, 3))), "best in 0 to 100% of futures"
)
