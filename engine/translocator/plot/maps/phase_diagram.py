"""The phase diagram: where each strategy is best.

A strategy is a choice of n males and k females or, for a programme, of the sites that get animals.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from translocator.arguments.robust_options import DEFAULT_SEED, DEFAULT_TAIL, options_given
from translocator.arguments.study_forms import StudyLike
from translocator.errors import InputError, unknown_name
from translocator.maps.sample_design import DEFAULT_SAMPLES
from translocator.plot import legends
from translocator.plot.canvas import Size
from translocator.plot.colours import LIMIT_HATCH, Palette
from translocator.plot.figure_basics import INK
from translocator.plot.maps.map_figure import MapFigure
from translocator.plot.maps.map_legend import map_legend
from translocator.plot.maps.overlays import draw_overlays, require_one_site_for
from translocator.plot.maps.panel_regions import panels_of, styles_of
from translocator.plot.maps.programme_cells import holds_programme_plans
from translocator.plot.maps.region_labels import Names
from translocator.plot.maps.robust_maps import confidence_of, map_or_decision
from translocator.plot.maps.slices import plans_over
from translocator.plot.maps.strategy_styles import has_plan
from translocator.plot.stippling import stipple_entries
from translocator.study.keys.plot_keys import read_confidence

_LIMIT_STYLE = {"hatch": LIMIT_HATCH, "facecolor": "none", "edgecolor": (0, 0, 0, 0.45)}


def phase(
    maps: StudyLike,
    x: str,
    y: str,
    *,
    facet: str | None = None,
    at: Mapping[str, Any] | None = None,
    variable: str = "strategy",
    title: str | None = None,
    size: Size = None,
    caption: bool | str = True,
    key: legends.LegendPlace = "auto",
    animals: Sequence[int] | None = None,
    confidence: bool = True,
    compare: Any = None,
    near: Sequence[float] | None = None,
    percent: float = 5,
    cells: bool = False,
    trace: bool = False,
    criterion: str | None = None,
    samples: int = DEFAULT_SAMPLES,
    seed: int = DEFAULT_SEED,
    tail: float = DEFAULT_TAIL,
    rule: str | None = None,
    ax: Any = None,
    pyplot: bool = True,
    **overrides: Any,
) -> Axes | Figure:
    """Draw the regions in which each strategy is best.

    Where the map's study can be solved again, they are the polygons of `regions`, however coarse
    the grid. Otherwise its cells are drawn.

    A programme's strategy is the set of sites that get animals, as `sites` describes. It is slow to
    solve, so its cells are drawn unless `trace` is set.

    For a map from `decide`, or a study of one site with uncertain inputs, these are the robust
    plans to choose. They are stippled where `confidence` is low.

    Parameters
    ----------
    maps : Study, mapping, xarray.Dataset, str or path
        A result or its store, of which only the slice is read; or a study in any form, which is
        solved or decided first.
    x, y : str
        The axes to draw over.
    facet : str, optional
        An axis with a panel for each of its points.
    at : mapping, optional
        A point on each remaining axis.
    variable : {"strategy", "regime"}, default "strategy"
        Regions of (n, k) or of sets of sites, or else of which sexes are moved.
    title : str, optional
        Drawn as plain text. By default it is the study's `title`, and "" leaves that out.
    size : float or (float, float), optional
        The width of a new figure in inches, or its width and height. All texts are fitted to it.
        With a width alone, the figure is as tall as it needs to be.
    caption : bool or str, default True
        Whether a new figure says at its foot what was held fixed. A text is written there instead.
    key : str or False, default "auto"
        Where the legend goes: "right", "below", a corner such as "upper left", or nowhere.
    animals : (int, int), optional
        The numbers moved that get the lightest and the darkest colour. A strategy has one colour
        in all figures that are given the same pair. By default, they are the fewest and the most
        that the map shows. It is for one site only.
    confidence : bool, default True
        Whether to stipple a robust map where its plan is best in under 75% of the futures.
    compare : mapping, Study, xarray.Dataset, str or path, optional
        Lay other borders over these: those with some keys changed, as in ``{"model": 2}``, or
        those of another study or map. They are always traced, and named in italics.
    near : (int, int) or (int, int, float), optional
        Shade where this plan is within `percent` of the best. It is the numbers of males and
        females, with their best split at each point, or else with the males' share that is given.
        It is for one site only, with nothing uncertain.
    percent : float, default 5
        How much of the best return that plan may lose.
    cells : bool, default False
        Draw the map's own cells, and solve nothing again.
    trace : bool, default False
        Trace a programme's borders too, which takes thousands of searches for each panel. A warning
        says why, if the cells must be drawn all the same.
    criterion : {"expected", "cvar", "minimax_regret"}, optional
        What the robust plans are best at, which `at` may name instead. By default it is "expected",
        or the first criterion of a map from `decide`.
    samples, seed, tail, rule : optional
        As in `decide`. A map from `decide` has its own, and is decided again if they are changed.
    ax : matplotlib.axes.Axes or sequence of them, optional
        Where to draw; with facets, one for each. By default, a new figure is made.
    pyplot : bool, default True
        Whether a new figure belongs to pyplot, so that notebooks and `plt.show` display it.
    **overrides
        Keys of the study to replace, such as `budget` or `male_scale`. It is then solved again.

    Returns
    -------
    matplotlib.axes.Axes or matplotlib.figure.Figure
        The Figure if it has facets.

    Examples
    --------
    >>> import translocator as tl
    >>> male, female = tl.Saturating(0.1, 6, 1), tl.Saturating(0.1, 1.5, 3)
    >>> maps = tl.solve(male, female, phi=range(61), mu=range(1, 61))
    >>> tl.plot.phase(maps, x="phi", y="mu").get_xlabel()
    'resident breeding females, φ'
    """
    if variable not in ("strategy", "regime"):
        raise unknown_name(
            "variable for a phase diagram", variable, ["strategy", "regime"], "variable"
        )
    read_confidence(confidence)
    at, options = options_given(
        at, criterion=criterion, samples=samples, seed=seed, tail=tail, rule=rule
    )
    result, draws = map_or_decision(maps, overrides, options, facet)
    if "criterion" in options and "criterion" in result.dims:
        at["criterion"] = options["criterion"]
    palette = read_palette(animals, result, variable)
    require_one_site_for(near, result)
    slices = plans_over(result, variable, x, y, facet, at)
    panels = panels_of(slices, cells, trace, traces_decisions=True, draws=draws)
    map_figure = MapFigure(slices, slices.subject, size, title, caption, ax, pyplot, key)
    regions_by_panel = [panel.regions(variable) for panel in panels]
    codes_by_panel = [regions.codes for regions in regions_by_panel]
    codes = np.unique(np.concatenate(codes_by_panel))
    styles = styles_of(panels, variable, codes, palette)
    swatches = styles.swatches(codes[has_plan(codes)])
    texts = {code: swatch.text for code, swatch in swatches.items()}
    # The veil of `near` lightens the colours, so that white names could vanish.
    veil = 0 if near is None else 0.25

    def colour_at(code: int, x: float, y: float) -> Any:
        return veil + (1 - veil) * swatches[code].colours[0]

    has_limits, confidences = False, [np.empty(0)]
    for panel_ax, panel, regions in zip(map_figure.axes, panels, regions_by_panel, strict=True):
        regions.fill(panel_ax, styles.colours)
        map_figure.names[panel_ax].append(Names(*regions.polygons, texts, colour_at))
        if confidence and "confidence" in panel.data:
            confidence_at, values = confidence_of(panel, regions, variable)
            map_figure.stipple(panel_ax, confidence_at)
            confidences.append(values.ravel())
        regions.draw_borders(panel_ax, INK)
        limit_area = panel.limit_area(regions)
        has_limits |= not limit_area.is_empty
        map_figure.hatch(panel_ax, limit_area, _LIMIT_STYLE)
        map_figure.hatch_cells_without_a_plan(panel_ax, regions, styles)
    legend = map_legend(styles, codes_by_panel, has_limits=has_limits)
    legend += stipple_entries(np.concatenate(confidences), "futures")
    legend += draw_overlays(map_figure, panels, compare, near, percent)
    return map_figure.finish(legend, None if styles.lists_each_code else swatches)


def read_palette(animals: Any, maps: xr.Dataset, variable: str) -> Palette | None:
    """Return the palette for `phase`'s argument `animals`, or None if that was not given.

    `animals` holds the numbers moved that get the lightest and the darkest colour. It is refused
    for a programme's strategy, which is coloured by its sites.
    """
    if animals is None:
        return None
    if variable == "strategy" and holds_programme_plans(maps):
        message = (
            "animals holds the colours of one site, and a programme is coloured by its sites; "
            "for its numbers of animals, draw a heatmap of the variable moved"
        )
        raise InputError(message, key="animals", value=animals, allowed="a map of one site")
    return Palette.read(animals)
