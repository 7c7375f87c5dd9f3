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
from translocator.plot.colours import LIMIT_HATCH, Palette, ink_on
from translocator.plot.figure_basics import INK, wrapped
from translocator.plot.maps.map_figure import MapFigure
from translocator.plot.maps.map_legend import map_legend
from translocator.plot.maps.overlays import draw_overlays, require_one_site_for
from translocator.plot.maps.panel_regions import panels_of, styles_of
from translocator.plot.maps.programme_cells import holds_programme_plans
from translocator.plot.maps.region_labels import Label
from translocator.plot.maps.robust_maps import fill_faded, map_or_decision
from translocator.plot.maps.slices import plans_over
from translocator.plot.maps.strategy_styles import has_plan

# The legend's entries for colours are wrapped to this many letters.
_LEGEND_WIDTH = 34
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
    size: Sequence[float] | None = None,
    key: legends.LegendPlace = "auto",
    animals: Sequence[int] | None = None,
    compare: Any = None,
    near: Sequence[float] | None = None,
    percent: float = 5,
    cells: bool = False,
    trace: bool = False,
    criterion: str | None = None,
    samples: int = DEFAULT_SAMPLES,
    seed: int = DEFAULT_SEED,
    tail: float = DEFAULT_TAIL,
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
    plans to choose. They fade where `confidence` is low.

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
        Drawn as plain text.
    size : (float, float), optional
        The width and height of a new figure, in inches. The labels are fitted to it.
    key : str or False, default "auto"
        Where the legend goes: "right", "below", a corner such as "upper left", or nowhere.
    animals : (int, int), optional
        The numbers moved that get the lightest and the darkest colour. A strategy has one colour
        in all figures that are given the same pair. By default, they are the fewest and the most
        that the map shows. It is for one site only.
    compare : mapping, Study, xarray.Dataset, str or path, optional
        Lay other borders over these: those with some keys changed, as in ``{"model": 2}``, or
        those of another study or map. They are always traced.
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
    samples, seed, tail : optional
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
    at, options = options_given(at, criterion=criterion, samples=samples, seed=seed, tail=tail)
    result, draws = map_or_decision(maps, overrides, options, facet)
    if "criterion" in options and "criterion" in result.dims:
        at["criterion"] = options["criterion"]
    palette = read_palette(animals, result, variable)
    require_one_site_for(near, result)
    slices = plans_over(result, variable, x, y, facet, at)
    panels = panels_of(slices, cells, trace, traces_decisions=True, draws=draws)
    map_figure = MapFigure(slices, title or slices.subject, ax, pyplot, size, key)
    regions_by_panel = [panel.regions(variable) for panel in panels]
    codes_by_panel = [regions.codes for regions in regions_by_panel]
    codes = np.unique(np.concatenate(codes_by_panel))
    styles = styles_of(panels, variable, codes, palette)
    is_faded = "confidence" in panels[0].data
    has_limits = False
    for panel_ax, panel, regions in zip(map_figure.axes, panels, regions_by_panel, strict=True):
        if is_faded:
            fill_faded(panel_ax, panel, regions, styles, variable)
        else:
            regions.fill(panel_ax, styles.colours)
        regions.draw_borders(panel_ax, INK)
        limit_area = panel.limit_area(regions)
        has_limits |= not limit_area.is_empty
        map_figure.hatch(panel_ax, limit_area, _LIMIT_STYLE)
        map_figure.hatch_cells_without_a_plan(panel_ax, regions, styles)
    legend = map_legend(styles, codes_by_panel, is_faded=is_faded, has_limits=has_limits)
    legend = [entry._replace(text=wrapped(entry.text, _LEGEND_WIDTH)) for entry in legend]
    legend += draw_overlays(map_figure, panels, compare, near, percent)
    swatches = styles.swatches(codes[has_plan(codes)])
    # Fading and the shading of `near` lighten the colours, so that white names could vanish.
    is_lightened = is_faded or near is not None
    labels = {
        code: Label(swatch.text, "black" if is_lightened else ink_on(swatch.colours[0]))
        for code, swatch in swatches.items()
        if swatch.text
    }
    polygons = [regions.polygons for regions in regions_by_panel]
    return map_figure.finish(legend, polygons, labels, None if styles.lists_each_code else swatches)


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
