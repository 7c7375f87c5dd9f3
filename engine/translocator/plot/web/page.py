"""A map as one HTML file, for someone who has no Python.

This fills in page.html, and builds the Bokeh chart and the data that page.js draws into it. The
page's slider *stops* at points of a third axis, and a *frame* holds the map at one stop.
"""

import math
import warnings
from collections.abc import Mapping, Sequence
from importlib.resources import files
from os import PathLike
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from bokeh.document import Document
from bokeh.embed import file_html
from bokeh.models import ColumnDataSource, CustomJS
from bokeh.resources import Resources
from matplotlib.colors import Normalize

from translocator.arguments.recorded_labels import labels_of
from translocator.arguments.study_forms import StudyLike
from translocator.errors import TranslocatorWarning, not_allowed
from translocator.files.input_guard import announce_output
from translocator.files.writing import replacing
from translocator.maps.solve import as_map
from translocator.model.strategies import Codes
from translocator.paths import user_path
from translocator.plot.figure_basics import INK, check_format, full_name
from translocator.plot.maps.heat_map import colour_scale, has_undefined, numbers_in
from translocator.plot.maps.map_legend import map_legend
from translocator.plot.maps.panel_regions import Panel, panels_of, styles_of
from translocator.plot.maps.phase_diagram import read_palette
from translocator.plot.maps.programme_cells import holds_programme_plans
from translocator.plot.maps.slices import Slices, plans_over
from translocator.plot.maps.strategy_styles import has_plan
from translocator.plot.plain_names import fixed_parameters
from translocator.plot.stippling import CLASSES, stipple_entries
from translocator.plot.web import bokeh_chart as web
from translocator.plot.web.page_frames import coarser, packed_frame, shapes_within, strategy_table
from translocator.wording import capitalised

_MOST_STOPS = 64
# The bytes that the shapes with their names may take, and the cells' numbers. Encoded as text, and
# with Bokeh itself, that is under 5 MB.
_BYTES_FOR_SHAPES, _BYTES_FOR_CELLS = 1_350_000, 1_050_000
# With more stops than this, borders are traced only to about a pixel of the first view.
_FEW_STOPS = 8
_COARSE_TOLERANCE = 1e-3
# Hovering over a phase diagram shows whichever of these variables the map has.
_HOVER_VARIABLES = ("value", "male_share", "expected_value", "confidence", "moved", "agreement")
# These variables are in the unit of returns.
_RETURNS = ("value", "margin", "expected_value", "cvar", "max_regret", "evpi")
# The side of the image in which the script paints a heat map. page.js has it too.
_PIXELS = 700
# These files make the page's one script, in this order.
_SCRIPTS = ("chart_tools.js", "region_names.js", "page.js")


class _Sheet(NamedTuple):
    """All that page.html shows around the chart. Only `legend_html` is markup."""

    heading: str
    subheading: str
    # What a screen reader says of the map.
    map_name: str
    stops: int
    legend_html: str
    parameters_heading: str
    parameters: dict[str, str]
    note: str
    currency: str


def page(
    maps: StudyLike,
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
    trace: bool = False,
    **overrides: Any,
) -> None:
    """Write a map as a web page that works offline, with zoom, hover and a slider.

    It is one file of under 5 MB that suits a phone too, and lists the study's fixed parameters.
    Where a map is too large for that, fewer of its cells or of the slider's stops are kept, and the
    page says so.

    Parameters
    ----------
    maps : Study, mapping, xarray.Dataset, str or path
        A result or its store, of which only the slice is read; or a study in any form, which is
        solved first.
    x, y : str
        The axes to draw over.
    file : str or path
        Its name ends with `.html`.
    facet : str, optional
        The slider's axis. By default it is the one that `at` leaves, if there is one.
    at, variable, title, animals, cells, trace : optional
        As in `phase`. `variable` may also be a number, as in `heatmap`. The borders of a map from
        `decide` are traced only with `trace`.
    **overrides
        Keys of the study to replace, such as `budget` or `male_scale`. It is then solved again.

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
    announce_output(path)
    result = as_map(maps, overrides)
    palette = read_palette(animals, result, variable)
    slices, notes = _stops(result, variable, x, y, facet, at)
    options: dict[str, Any] = (
        {"tolerance": _COARSE_TOLERANCE} if len(slices.planes) > _FEW_STOPS else {}
    )
    panels = panels_of(slices, cells, trace, **options)
    is_heat_map = variable not in ("strategy", "regime")
    borders_of = slices.borders_for(variable)
    shapes_by_stop = shapes_within(panels, borders_of, _BYTES_FOR_SHAPES)
    codes_by_stop = [shapes.codes for shapes in shapes_by_stop]
    codes = np.unique(np.concatenate(codes_by_stop))
    styles = styles_of(panels, borders_of, codes, palette)

    names = [variable]
    if not is_heat_map:
        names = [n for n in _HOVER_VARIABLES if n in slices.planes[0] and borders_of == variable]
    is_stippled = "confidence" in names and not is_heat_map
    # Each number takes 4 bytes, and so does the strategy that a phase diagram's cell also has.
    cell_step = _step_to_fit(panels, 4 * (len(names) + (not is_heat_map)))
    frames = [
        packed_frame(panel, shapes, codes)
        | _cell_data(coarser(panel, cell_step), names, variable, codes)
        | {"title": stop_title}
        for panel, shapes, stop_title in zip(panels, shapes_by_stop, slices.titles, strict=True)
    ]
    labels = labels_of(result)
    number_names = [
        labels.return_heading(words) if name in _RETURNS else words
        for name, words in ((name, full_name(slices.planes[0][name])) for name in names)
    ]
    script_data = {
        "frames": frames,
        "strategies": strategy_table(styles, codes, is_heat_map),
        "axes": _axes_data(coarser(panels[0], cell_step)),
        "number_names": number_names,
        "stipple": _stipple_data(names.index("confidence")) if is_stippled else None,
        "heat": None,
    }

    colour_bar, has_gaps = "", False
    if is_heat_map:
        numbers = np.array([numbers_in(plane, variable) for plane in slices.planes])
        scale, remark = colour_scale(numbers)
        script_data["heat"] = _heat_data(scale)
        colour_bar = web.colour_bar_html(number_names[0] + remark, scale)
        has_gaps = has_undefined(numbers, slices.regimes)
    has_limits = any(len(shapes.limits) for shapes in shapes_by_stop)
    legend = map_legend(
        styles,
        codes_by_stop,
        is_heat_map=is_heat_map,
        has_limits=has_limits,
        has_undefined=has_gaps,
    )
    if is_stippled:
        confidence = np.array([numbers_in(plane, "confidence") for plane in slices.planes])
        legend += stipple_entries(confidence, "futures")
    if is_heat_map:
        legend += styles.name_entries(codes[has_plan(codes)])

    if (step := max(cell_step * is_heat_map, *(shapes.step for shapes in shapes_by_stop))) > 1:
        notes.append(f"only one cell in {step} along each axis is drawn")
    note = f"To keep the page small, {', and '.join(notes)}." if notes else ""
    if note:
        warnings.warn(f"{note[0].lower()}{note[1:-1]}", TranslocatorWarning, stacklevel=2)
    if has_limits:
        note = f"A limiting strategy is approached, but not reached. {note}"
    subject = (
        number_names[0] if is_heat_map else slices.subject or "how many males and females to move"
    )
    headings = [str(title or ""), labels.title, capitalised(subject), capitalised(slices.caption)]
    heading, *subheadings = (text for text in dict.fromkeys(headings) if text)
    fixed = fixed_parameters(slices.planes[0])
    is_uncertain = any(value.startswith(("distribution ", "column ")) for value in fixed.values())
    sheet = _Sheet(
        heading,
        " · ".join(subheadings),
        f"Map of {subject}, over {slices.x.label} and {slices.y.label}",
        len(slices.planes),
        web.legend_html(legend, colour_bar),
        "Fixed and uncertain parameters" if is_uncertain else "Fixed parameters",
        fixed,
        note,
        labels.currency,
    )
    html = _html(slices, script_data, sheet)
    with replacing(path) as scratch:
        scratch.write_text(html, encoding="utf-8")


def _stops(
    maps: xr.Dataset, variable: str, x: str, y: str, facet: str | None, at: Mapping[str, Any] | None
) -> tuple[Slices, list[str]]:
    """Return a plane for each stop of the slider, and a note if some of its points are left out.

    With no `facet`, the slider takes the axis that x, y and `at` leave free, if there is just one
    apart from the criterion. A programme's draws count as that axis only in a map of a number or of
    regimes that has no other; elsewhere they are summarised.
    """
    if facet is None and "regime" in maps:
        taken = (x, y, *(at or ()))
        free = [str(d) for d, size in maps["regime"].sizes.items() if size > 1 and d not in taken]
        if holds_programme_plans(maps) and (variable == "strategy" or len(free) > 1):
            free = [dim for dim in free if dim != "draw"]
        facet = free[0] if len(set(free) - {"criterion"}) < 2 and free else None
    notes = []
    if (size := maps.sizes.get(facet, 0)) > _MOST_STOPS:
        maps = maps.isel({facet: np.rint(np.linspace(0, size - 1, _MOST_STOPS)).astype(int)})
        notes.append(f"the slider stops at {_MOST_STOPS} of the {size:,} points of {facet}")
    return plans_over(maps, variable, x, y, facet, at, _HOVER_VARIABLES, _MOST_STOPS), notes


def _step_to_fit(panels: list[Panel], bytes_per_cell: int) -> int:
    """Return the step between cells, along each axis, at which all panels' numbers fit the page."""
    bytes_per_place = len(panels) * bytes_per_cell
    places = len(panels[0].x.points) * len(panels[0].y.points)
    step = math.ceil(math.sqrt(places * bytes_per_place / _BYTES_FOR_CELLS))
    while coarser(panels[0], step).data["regime"].size * bytes_per_place > _BYTES_FOR_CELLS:
        step += 1
    return step


def _cell_data(panel: Panel, names: list[str], variable: str, table_codes: Codes) -> dict[str, Any]:
    """Return a frame's `numbers`: for each of `names`, its values in the cells, row by row.

    A phase diagram also gets `cell_strategy`, each cell's place in `table_codes` or else -1, so
    that hovering never shows the numbers of a cell across a border.
    """
    numbers = [numbers_in(panel.data, name).astype(np.float32).ravel() for name in names]
    if not names or variable not in ("strategy", "regime"):
        return {"numbers": numbers}
    codes = panel.cell_codes(variable).ravel()
    rows = np.where(np.isin(codes, table_codes), np.searchsorted(table_codes, codes), -1)
    return {"numbers": numbers, "cell_strategy": rows.astype(np.int32)}


def _axes_data(panel: Panel) -> list[dict[str, Any]]:
    """Return the scale, the cells' points and inner edges, and the symbol of x and of y."""
    axes = [
        vars(axis.scale)
        | {"points": axis.points, "edges": axis.edges[1:-1]}
        | {"is_count": panel.data[axis.name].dtype.kind == "i"}
        | {"symbol": panel.data[axis.name].attrs.get("symbol", axis.name)}
        for axis in (panel.x, panel.y)
    ]
    if axes[0]["symbol"] == axes[1]["symbol"]:
        axes[0]["symbol"], axes[1]["symbol"] = panel.x.name, panel.y.name
    return axes


def _heat_data(scale: Normalize) -> dict[str, Any]:
    """Return a heat map's shades, and the numbers between them."""
    count = len(web.SHADES)
    return {
        "shades": web.rgba_pixels(web.SHADES),
        "thresholds": np.asarray(scale.inverse(np.arange(1, count) / count)),
    }


def _stipple_data(number: int) -> dict[str, Any]:
    """Return which of a frame's numbers is the confidence, and the dots of each class."""
    sizes = [web.PIXELS_PER_POINT * diameter for diameter in CLASSES.values()]
    return {"number": number, "below": list(CLASSES), "sizes": sizes}


def _html(slices: Slices, script_data: dict[str, Any], sheet: _Sheet) -> str:
    """Return the whole page. Its script runs once it has loaded, and is given `script_data`."""
    scales, labels = (slices.x.scale, slices.y.scale), (slices.x.label, slices.y.label)
    counts = script_data["axes"][0]["is_count"], script_data["axes"][1]["is_count"]
    chart = web.map_chart(labels, scales, [(s.low, s.high) for s in scales], counts)
    sources = _add_layers(chart, script_data["heat"] is not None)
    document = Document()
    document.add_root(chart)
    arguments = {"chart": chart, "sources": sources} | script_data
    script = CustomJS(args=arguments, code="\n".join(map(_text_of, _SCRIPTS)), module=True)
    document.js_on_event("document_ready", script)
    inline, variables = Resources("inline", log_level="warn"), {"look": _text_of("look.css")}
    template = {
        "template": _text_of("page.html"),
        "template_variables": variables | {"sheet": sheet},
    }
    return str(file_html(document, inline, sheet.heading, **template))


def _text_of(name: str) -> str:
    """Return the text of one of the files that the page is made from."""
    return files(__package__).joinpath(name).read_text(encoding="utf-8")


def _add_layers(chart: Any, is_heat_map: bool) -> dict[str, ColumnDataSource]:
    """Add the map's layers to the chart, and return their data sources for the script to fill.

    From the bottom up they are the regions' fills, an image for a heat map, the borders, the
    hatching of limiting strategies, dots for low confidence, the names, and a point's marker.
    """
    columns = {"regions": "xs ys colour", "limits": "xs ys", "dots": "x y size"}
    sources = {n: ColumnDataSource({c: [] for c in names.split()}) for n, names in columns.items()}
    chart.multi_polygons("xs", "ys", source=sources["regions"], color="colour")
    if is_heat_map:
        blank = {"image": [np.zeros((_PIXELS, _PIXELS), np.uint32)]}
        sources["image"] = ColumnDataSource(blank | {name: [1] for name in ("x", "y", "dw", "dh")})
        chart.image_rgba("image", "x", "y", "dw", "dh", source=sources["image"])
    paint = {"fill_alpha": 0, "line_width": 0.5}
    ink = "white" if is_heat_map else INK
    regions = chart.multi_polygons("xs", "ys", source=sources["regions"], line_color=ink, **paint)
    stripes = {"hatch_pattern": "/", "hatch_scale": 14, "hatch_color": ink, "hatch_alpha": 0.45}
    # Bokeh hatches no polygon that has neither a fill nor an outline.
    unseen = {"fill_color": "white", "fill_alpha": 0.01, "line_color": None}
    chart.multi_polygons("xs", "ys", source=sources["limits"], **unseen, **stripes)
    chart.scatter("x", "y", size="size", source=sources["dots"], color=INK, line_color=None)
    sources |= {"names": web.add_names(chart), "marker": web.add_marker(chart)}
    web.add_hover(
        chart, regions, "return chart.describe(special_vars.index, x, y, short)", {"chart": chart}
    )
    return sources
