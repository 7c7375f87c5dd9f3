"""A map as one HTML file, for someone who has no Python."""

import math
import warnings
from collections.abc import Mapping, Sequence
from html import escape
from importlib.resources import files
from os import PathLike
from typing import Any

import numpy as np
import xarray as xr
from bokeh.document import Document
from bokeh.embed import file_html
from bokeh.layouts import column, row
from bokeh.models import ColumnDataSource, CustomJS, Slider
from bokeh.resources import Resources

from translocator.errors import TranslocatorWarning, not_allowed
from translocator.files.writing import replacing
from translocator.model.result_variables import Regime
from translocator.model.strategies import strategies_of
from translocator.paths import user_path
from translocator.plot.colours import Palette, ink_on
from translocator.plot.figure_basics import INK, check_format, full_name
from translocator.plot.maps.heat_map import colour_scale, has_undefined, numbers_in
from translocator.plot.maps.panel_regions import Panel
from translocator.plot.maps.slices import Slices, plans_over
from translocator.plot.maps.strategy_styles import Styles
from translocator.plot.plain_names import fixed_parameters
from translocator.plot.web import bokeh_chart as web
from translocator.plot.web.page_frames import coarser, packed_frame, shapes_within
from translocator.store.opening import as_dataset

_MOST_STOPS = 64
# Bytes for the shapes, and as many for the numbers. As text, and with Bokeh, that is under 5 MB.
_ROOM = 1_050_000
# Past this many stops, borders are traced to a pixel of the first view only.
_FEW_STOPS, _COARSE = 8, 1e-3
_SHOWN = ("value", "male_share", "expected_value", "confidence")
_PIXELS = 700
_TEMPLATE = """{% block postamble %}<link rel="icon" href="data:,">{% endblock %}"""


def page(
    maps: xr.Dataset | str | PathLike[str],
    x: str,
    y: str,
    file: str | PathLike[str],
    *,
    facet: str | None = None,
    at: Mapping[str, Any] | None = None,
    variable: str = "strategy",
    title: str | None = None,
    animals: Sequence[int] | None = None,
    cells: bool = False,
) -> None:
    """Write a map as a web page that works offline, with zoom, hover and a slider.

    It is one file of under 5 MB, and lists the study's fixed parameters. Where a map is too large
    for that, fewer of its cells or of the slider's stops are kept, and the page says so.

    Parameters
    ----------
    maps : xarray.Dataset, str or path
        A result of `solve`, `run`, `decide` or `open`, or the place of a store.
    x, y : str
        The axes to draw over.
    file : str or path
        Its name ends with `.html`.
    facet : str, optional
        The slider's axis. By default it is the one that `at` leaves, if there is one.
    at, variable, title, animals, cells : optional
        As in `phase`. `variable` may also be a number, as in `heatmap`.

    Examples
    --------
    >>> import tempfile, translocator as tl
    >>> maps = tl.solve("sweeps/one_site.toml", phi=[0, 40], mu=[1, 20], budget=[0.5, 1])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     tl.plot.page(maps, "phi", "mu", f"{folder}/map.html")
    """
    if not isinstance(file, str | PathLike):
        raise not_allowed("file", file, "a path that ends with .html")
    check_format(path := user_path(file), (".html",))
    held = None if animals is None else Palette.read(animals)
    cut, notes = _stops(as_dataset(maps), variable, x, y, facet, at)
    options = {"tolerance": _COARSE} if len(cut.planes) > _FEW_STOPS else {}
    panels = [Panel(plane, cut.x, cut.y, cells, **options) for plane in cut.planes]
    by = "strategy" if cut.has_counts and variable != "regime" else "regime"
    shapes = [shapes_within(panel, by, _ROOM // len(panels)) for panel in panels]
    codes = np.concatenate([own[1] for own in shapes])
    found = strategies_of(np.maximum(codes, 0))
    shown = Palette.spanning(found["n_males"] + found["n_females"])
    palette = held or shown
    styles = Styles(palette if by == "strategy" else None)
    is_field = variable not in ("strategy", "regime")
    colours_of = styles.backdrops if is_field else styles.colours
    frames = [
        packed_frame(panel, *own[:3], colours_of(own[1])) | {"title": title}
        for panel, own, title in zip(panels, shapes, cut.titles, strict=True)
    ]
    names = [variable] if is_field else [n for n in _SHOWN if n in cut.planes[0] and by == variable]
    data, step = _with_numbers(frames, panels, names, is_field)
    data["words"]["by_regime"] = by == "regime"
    if (step := max(step * is_field, *(own[3] for own in shapes))) > 1:
        notes.append(f"only one cell in {step} along each axis is drawn")
    key = web.palette_key(palette, shown) if styles.palette else []
    if "confidence" in names and not is_field:
        data["words"]["fades_by"] = names.index("confidence")
        key.append(web.CONFIDENCE_KEY)
    if is_field:
        numbers = np.array([numbers_in(own, variable) for own in cut.planes])
        scale, remark = colour_scale(numbers)
        shades = len(web.SHADES)
        data["thresholds"] = np.asarray(scale.inverse(np.arange(1, shades) / shades))
        key = web.scale_key(data["words"]["numbers"][0] + remark, scale)
        if has_undefined(numbers, np.array([own["regime"].values for own in cut.planes])):
            key.append(web.UNDEFINED_KEY)
    if any(len(own[2]) for own in shapes):
        key.append(web.key_entry(web.STRIPES, "limiting strategy: approached, but not reached"))
    key += web.no_plan_key(codes, styles)
    note = f"To keep the page small, {', and '.join(notes)}." if notes else ""
    if note:
        warnings.warn(f"{note[0].lower()}{note[1:-1]}", TranslocatorWarning, stacklevel=2)
    subject = data["words"]["numbers"][0] if is_field else "how many males and females to move"
    heading = str(title or (subject[:1].upper() + subject[1:]))
    html = _html(cut, data, heading, web.key_of(key), note)
    with replacing(path) as scratch:
        scratch.write_text(html, encoding="utf-8")


def _stops(
    maps: xr.Dataset, variable: str, x: str, y: str, facet: str | None, at: Mapping[str, Any] | None
) -> tuple[Slices, list[str]]:
    """A plane for each stop of the slider, and a note if they are fewer than its axis' points."""
    if facet is None and "regime" in maps:
        taken = (x, y, *(at or ()))
        free = [str(d) for d, size in maps["regime"].sizes.items() if size > 1 and d not in taken]
        facet = free[0] if len(set(free) - {"criterion"}) < 2 and free else None
    notes = []
    if (size := maps.sizes.get(facet, 0)) > _MOST_STOPS:
        maps = maps.isel({facet: np.rint(np.linspace(0, size - 1, _MOST_STOPS)).astype(int)})
        notes.append(f"the slider stops at {_MOST_STOPS} of the {size:,} points of {facet}")
    return plans_over(maps, variable, x, y, facet, at, _SHOWN, _MOST_STOPS), notes


def _with_numbers(
    frames: list[dict[str, Any]], panels: list[Panel], names: list[str], is_field: bool
) -> tuple[dict[str, Any], int]:
    """All that the page's script needs, and the step between the cells whose numbers it has."""
    cell_bytes = 4 * len(names) + 8 * (not is_field)
    cells = len(panels) * len(panels[0].x.points) * len(panels[0].y.points)
    step = math.ceil(math.sqrt(cells * cell_bytes / _ROOM))
    while len(panels) * coarser(panels[0], step).data["regime"].size * cell_bytes > _ROOM:
        step += 1
    for frame, panel in zip(frames, (coarser(own, step) for own in panels), strict=True):
        frame["numbers"] = [numbers_in(panel.data, n).astype(np.float32).ravel() for n in names]
        if names and not is_field:
            frame["plans"] = np.stack([panel.data["n_males"], panel.data["n_females"]], -1).ravel()
    axes = [
        vars(axis.scale)
        | {"points": axis.points, "edges": axis.edges[1:-1]}
        | {"is_count": panel.data[axis.name].dtype.kind == "i"}
        | {"symbol": panel.data[axis.name].attrs.get("symbol", axis.name)}
        for axis in (panel.x, panel.y)
    ]
    if axes[0]["symbol"] == axes[1]["symbol"]:
        axes[0]["symbol"], axes[1]["symbol"] = panel.x.name, panel.y.name
    regimes = [*(regime.name.replace("_", " ") for regime in Regime), "masked"]
    words = {"regimes": regimes, "numbers": [full_name(panel.data[name]) for name in names]}
    data = {"frames": frames, "axes": axes, "words": words, "shades": web.packed(web.SHADES)}
    return data | {"inks": [ink_on(own) for own in web.SHADES], "thresholds": None}, step


def _html(cut: Slices, data: dict[str, Any], heading: str, key: str, note: str) -> str:
    scales = cut.x.scale, cut.y.scale
    chart = web.map_chart((cut.x.label, cut.y.label), scales, [(s.low, s.high) for s in scales])
    sources = _add_layers(chart, data["thresholds"] is not None, "fades_by" in data["words"])
    caption, slider = web.block(render_as_text=True), None
    if len(cut.planes) > 1:
        ends: dict[str, Any] = {"start": 0, "end": len(cut.planes) - 1, "value": 0}
        slider = Slider(title=None, show_value=False, sizing_mode="stretch_width", **ends)
    fixed = fixed_parameters(cut.planes[0])
    cell = '<td style="padding:1px 10px 1px 0;vertical-align:top">'
    rows = "".join(f"<tr>{cell}{escape(name)}{cell}{escape(own)}" for name, own in fixed.items())
    is_uncertain = any(own.startswith(("distribution ", "column ")) for own in fixed.values())
    subject = "Fixed and uncertain parameters" if is_uncertain else "Fixed parameters"
    side = [
        web.block(f'<b style="font-size:17px">{escape(heading)}</b><br>{escape(cut.caption)}'),
        *([caption, slider] if slider else [caption]),
        web.block(f'<b>{subject}</b><table style="font-size:13px">{rows}</table>'),
        web.block(f"Hover for the plan, scroll to zoom and drag to move. {escape(note)}"),
    ]
    main = column(chart, web.block(key, margin=(2, 5, 8, 70)), sizing_mode="stretch_both")
    panel = column(*side, width=320, sizing_mode="stretch_height", styles={"overflow-y": "auto"})
    document = Document()
    document.add_root(row(main, panel, sizing_mode="stretch_both", styles={"padding": "8px"}))
    code = files(__package__).joinpath("page.js").read_text(encoding="utf-8")
    models = {"chart": chart, "slider": slider, "caption": caption, "sources": sources}
    document.js_on_event("document_ready", CustomJS(args=models | data, code=code))
    inline = Resources("inline", log_level="warn")
    return str(file_html(document, inline, heading, template=_TEMPLATE))


def _add_layers(chart: Any, is_field: bool, is_faded: bool) -> dict[str, ColumnDataSource]:
    """They are empty until the script fills them."""
    columns = {"regions": "xs ys colour", "limits": "xs ys", "labels": "x y text ink ground"}
    sources = {n: ColumnDataSource({c: [] for c in own.split()}) for n, own in columns.items()}
    chart.multi_polygons("xs", "ys", source=sources["regions"], color="colour")
    if is_field or is_faded:
        blank = {"image": [np.zeros((_PIXELS, _PIXELS), np.uint32)]}
        sources["field"] = ColumnDataSource(blank | {name: [1] for name in ("x", "y", "dw", "dh")})
        chart.image_rgba("image", "x", "y", "dw", "dh", source=sources["field"])
    paint = {"fill_alpha": 0, "line_width": 0.5}
    ink = "white" if is_field else INK
    regions = chart.multi_polygons("xs", "ys", source=sources["regions"], line_color=ink, **paint)
    stripes = {"hatch_pattern": "/", "hatch_scale": 14, "hatch_color": ink, "hatch_alpha": 0.45}
    # Bokeh hatches no polygon that has neither a fill nor an outline.
    unseen = {"fill_color": "white", "fill_alpha": 0.01, "line_color": None}
    chart.multi_polygons("xs", "ys", source=sources["limits"], **unseen, **stripes)
    style = web.LABEL_STYLE | {"text_color": "ink", "background_fill_color": "ground", "padding": 1}
    chart.text("x", "y", "text", source=sources["labels"], **style)
    web.add_hover(
        chart, regions, "return chart.describe(special_vars.index, x, y, short)", {"chart": chart}
    )
    return sources
