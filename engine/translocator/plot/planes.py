"""Maps over two axes: phase diagrams, and any number with the borders drawn over it."""

from collections.abc import Mapping
from os import PathLike
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize, PowerNorm, to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from translocator.errors import unknown_name
from translocator.model.parameters import Floats
from translocator.model.strategies import strategies_of, strategy_codes, strategy_label
from translocator.model.variables import Regime
from translocator.plot import keys
from translocator.plot.canvas import INK, PLAIN, figure_of, full_name, panels, wrapped
from translocator.plot.colours import NO_PLAN, REGIMES, Palette, faded, ink_on
from translocator.plot.frames import annotate
from translocator.plot.outlines import Labels, draw_borders, draw_hatching, label_regions
from translocator.plot.slices import Slices, plans_over
from translocator.store.reading import as_dataset

_LIMIT: dict[str, Any] = {"hatch": "////", "facecolor": "none", "edgecolor": (0, 0, 0, 0.55)}
_MOST_IN_LEGEND = 8


def phase(
    maps: xr.Dataset | str | PathLike[str],
    x: str,
    y: str,
    *,
    facet: str | None = None,
    at: Mapping[str, Any] | None = None,
    variable: str = "strategy",
    title: str | None = None,
    ax: Any = None,
    pyplot: bool = True,
) -> Axes | Figure:
    """Draw the regions in which each strategy is best.

    For a map from `decide`, these are the plans to choose, and they fade where `confidence` is low.
    `at` may then name a `criterion`; by default it is the first.

    Parameters
    ----------
    maps : xarray.Dataset, str or path
        A result of `solve`, `run` or `open`, or the place of a store. Only the slice is read.
    x, y : str
        The axes to draw over.
    facet : str, optional
        An axis with a panel for each of its points.
    at : mapping, optional
        A point on each remaining axis.
    variable : {"strategy", "regime"}, default "strategy"
        Regions of (n, k), or of which sexes are moved.
    title : str, optional
        Drawn as plain text.
    ax : matplotlib.axes.Axes or sequence of them, optional
        Where to draw; with facets, one for each. By default, a new figure is made.
    pyplot : bool, default True
        Whether a new figure belongs to pyplot, so that notebooks and `plt.show` display it.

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
    cut = plans_over(as_dataset(maps), variable, x, y, facet, at)
    regions = [_regions(plane, variable) for plane in cut.planes]
    present = np.unique(np.concatenate([np.unique(plane) for plane in regions]))
    found = strategies_of(present)
    n, k, regime = found["n_males"], found["n_females"], found["regime"]
    planned, palette = regime < Regime.infeasible, Palette.spanning(n + k)
    colours = palette.of(n, k)
    names = [strategy_label(males, females) for males, females in zip(n, k, strict=True)]
    for i, code in enumerate(map(Regime, regime)):
        if code in NO_PLAN or variable == "regime":
            colours[i] = to_rgb(NO_PLAN[code][0]) if code in NO_PLAN else REGIMES[code]
            names[i] = code.name.replace("_", " ")
    axes = panels(ax, pyplot, len(cut.planes))
    for panel, plane, region in zip(axes, cut.planes, regions, strict=True):
        pixels = colours[np.searchsorted(present, region)]
        if "confidence" in plane:
            pixels = faded(pixels, plane["confidence"].fillna(1).values)
        panel.pcolormesh(cut.x.edges, cut.y.edges, pixels, rasterized=True, antialiased=False)
        _draw_over(panel, cut, plane, region, INK, limits=True)
    annotate(axes, cut, title, ax is None)
    corner, below = keys.corner_panel(axes), 0.0
    if variable == "strategy":
        keys.draw_colour_key(corner, palette, n[planned], k[planned])
        below = keys.KEY_HEIGHT
    marks, is_faded = _marks(cut, limits=True), "confidence" in cut.planes[0]
    for share in (1, 0.5, 0.1) if is_faded else ():
        shade = tuple(faded(REGIMES[Regime.mixed], share))
        marks.append(
            Patch(facecolor=shade, edgecolor=INK, lw=0.4, label=f"best in {share:.0%} of futures")
        )
    keys.draw_legend(corner, marks, below)
    labels = {
        int(key): (name, {"color": "black" if is_faded else ink_on(colour)})
        for key, name, colour in zip(
            present[planned], np.array(names)[planned], colours[planned], strict=True
        )
    }
    listed = _label(axes, cut, regions, labels, corner, marks, below)
    if variable == "regime" or len(listed) <= _MOST_IN_LEGEND:
        listed = set(labels) if variable == "regime" else listed
        rows = [i for i, key in enumerate(present) if key in listed]
        swatches = [
            Patch(facecolor=colours[i], edgecolor=INK, lw=0.4, label=names[i]) for i in rows
        ]
        keys.draw_legend(corner, swatches + marks, below)
    return axes[0] if facet is None else figure_of(axes[0])


def _label(
    axes: list[Axes], cut: Slices, regions: list[Labels], labels: dict[int, Any], *legend: Any
) -> set[int]:
    """Label the regions in place. Returns those that no panel had room to label."""
    corner, marks, below = legend
    # The widest legend there could be, so that the panels do not shrink after labelling.
    keys.draw_legend(corner, [Patch(label="females only"), *marks], below)
    figure_of(axes[0]).draw_without_rendering()
    corner.get_legend().remove()
    keys.draw_legend(corner, marks, below)
    placed = (
        label_regions(panel, cut.x.edges, cut.y.edges, region, labels)
        for panel, region in zip(axes, regions, strict=True)
    )
    return set(labels).difference(*placed)


def heatmap(
    maps: xr.Dataset | str | PathLike[str],
    x: str,
    y: str,
    *,
    variable: str = "value",
    facet: str | None = None,
    at: Mapping[str, Any] | None = None,
    title: str | None = None,
    ax: Any = None,
    pyplot: bool = True,
) -> Axes | Figure:
    """Draw a number, such as `value`, `male_share`, `margin` or a regret, under the borders.

    All panels share one colour scale.

    Parameters
    ----------
    maps : xarray.Dataset, str or path
        A result of `solve`, `run` or `open`, or the place of a store. Only the slice is read.
    x, y : str
        The axes to draw over.
    variable : str, default "value"
        The number to draw. "strategy" and "regime" give what `phase` does.
    facet : str, optional
        An axis with a panel for each of its points.
    at : mapping, optional
        A point on each remaining axis.
    title : str, optional
        Drawn as plain text.
    ax : matplotlib.axes.Axes or sequence of them, optional
        Where to draw; with facets, one for each. By default, a new figure is made.
    pyplot : bool, default True
        Whether a new figure belongs to pyplot, so that notebooks and `plt.show` display it.

    Returns
    -------
    matplotlib.axes.Axes or matplotlib.figure.Figure
        The Figure if it has facets.

    Examples
    --------
    >>> import translocator as tl
    >>> male, female = tl.Saturating(0.1, 6, 1), tl.Saturating(0.1, 1.5, 3)
    >>> maps = tl.solve(male, female, phi=range(61), mu=range(1, 61), extras=["margin"])
    >>> tl.plot.heatmap(maps, x="phi", y="mu", variable="margin").get_ylabel()
    'resident breeding males, μ'
    """
    if variable in ("strategy", "regime"):
        return phase(
            maps, x, y, facet=facet, at=at, variable=variable, title=title, ax=ax, pyplot=pyplot
        )
    cut = plans_over(as_dataset(maps), variable, x, y, facet, at)
    numbers = [
        plane[variable].where(plane["regime"] < Regime.infeasible).values for plane in cut.planes
    ]
    scale = _scale(np.concatenate([plane[np.isfinite(plane)] for plane in numbers]))
    axes = panels(ax, pyplot, len(cut.planes))
    for panel, plane, values in zip(axes, cut.planes, numbers, strict=True):
        mesh = panel.pcolormesh(cut.x.edges, cut.y.edges, values, norm=scale, rasterized=True)
        by = "strategy" if {"n_males", "n_females"} <= plane.keys() else "regime"
        _draw_over(panel, cut, plane, _regions(plane, by), "white", limits=False)
    annotate(axes, cut, title, ax is None)
    figure = figure_of(axes[0])
    bar = figure.colorbar(mesh, ax=axes, aspect=28, pad=0.02)
    bar.set_label(wrapped(full_name(cut.planes[0][variable]), 50), **PLAIN)
    marks = _marks(cut, limits=False)
    if any((p[variable].isnull() & (p["regime"] < Regime.infeasible)).any() for p in cut.planes):
        marks.append(Patch(label="undefined", facecolor="white", edgecolor=INK, lw=0.4))
    if marks:
        figure.legend(handles=marks, loc="outside lower center", ncols=4, frameon=False, fontsize=8)
    return axes[0] if facet is None else figure


def _scale(values: Floats) -> Normalize:
    """Stretched at the low end where a few large values would leave the rest one colour."""
    if not values.size:
        return Normalize(0, 1)
    low, high = values.min(), values.max()
    if high > 30 * low and high > 8 * np.median(values):
        return LogNorm(low, high) if low > high / 1e4 else PowerNorm(0.5, 0, high)
    return Normalize(low, high if high > low else low + 1)


def _regions(plane: xr.Dataset, variable: str) -> Labels:
    regime = plane["regime"].values
    counts = {
        name: plane[name].values if variable == "strategy" else 0 * regime
        for name in ("n_males", "n_females")
    }
    return strategy_codes(counts | {"regime": regime})


def _limiting(plane: xr.Dataset) -> Any:
    attained = plane["attained"].values if "attained" in plane else np.True_
    return ~attained & (plane["regime"].values < Regime.infeasible)


def _no_plan_style(regime: Regime) -> dict[str, Any]:
    return {"facecolor": NO_PLAN[regime][0], "hatch": NO_PLAN[regime][1], "edgecolor": "#777777"}


def _draw_over(
    ax: Axes, cut: Slices, plane: xr.Dataset, regions: Labels, colour: str, *, limits: bool
) -> None:
    x, y = cut.x.edges, cut.y.edges
    if limits:
        draw_hatching(ax, x, y, _limiting(plane), **_LIMIT)
    for regime in NO_PLAN:
        draw_hatching(ax, x, y, plane["regime"].values == regime, **_no_plan_style(regime))
    draw_borders(ax, x, y, regions, colour)


def _marks(cut: Slices, *, limits: bool) -> list[Patch]:
    """Legend entries for the patterns that appear."""
    marks = []
    if limits and any(_limiting(plane).any() for plane in cut.planes):
        marks.append(Patch(label="limiting strategy", lw=0.4, **_LIMIT))
    for regime in NO_PLAN:
        if any((plane["regime"] == regime).any() for plane in cut.planes):
            marks.append(Patch(label=regime.name, lw=0.4, **_no_plan_style(regime)))
    return marks
