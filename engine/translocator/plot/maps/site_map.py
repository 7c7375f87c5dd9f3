"""The phase diagram of which sites a programme uses."""

from collections.abc import Mapping, Sequence
from os import PathLike
from string import ascii_uppercase
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from translocator.errors import first_few
from translocator.model.result_variables import Regime
from translocator.plot import legends
from translocator.plot.charts.programme_charts import programme_in, short_names
from translocator.plot.colours import NO_PLAN, ink_on
from translocator.plot.figure_basics import INK, wrapped
from translocator.plot.maps.map_figure import MapFigure
from translocator.plot.maps.panel_regions import CellRegions
from translocator.plot.maps.region_labels import Label
from translocator.plot.maps.slices import slices_of

# A set of sites is packed into 64-bit integers, with this many sites in each.
_SITES_PER_WORD = 60
# The legend names at most this many sets, and this many sites of each.
_MOST_SETS, _MOST_NAMES = 16, 6


def sites(
    result: xr.Dataset | str | PathLike[str],
    x: str,
    y: str,
    *,
    facet: str | None = None,
    at: Mapping[str, Any] | None = None,
    title: str | None = None,
    size: Sequence[float] | None = None,
    key: legends.LegendPlace = "auto",
    ax: Any = None,
    pyplot: bool = True,
) -> Axes | Figure:
    """Draw the regions in which each set of sites is used.

    With draws, a site counts as used if it gets animals in most of them. Colours deepen with the
    number of sites. The 16 sets that cover most of the map get a letter, which the legend explains.

    Parameters
    ----------
    result : xarray.Dataset, str or path
        A sweep from `allocate`, or its store.
    x, y : str
        The axes to draw over.
    facet, at, title, size, key, ax, pyplot : optional
        As in `phase`.

    Returns
    -------
    matplotlib.axes.Axes or matplotlib.figure.Figure
        The Figure if it has facets.

    Examples
    --------
    >>> import translocator as tl
    >>> axes = {"budget": [5e5, 2e6], "bull_available": [2, 8]}
    >>> found = tl.allocate(tl.Study.from_file("sweeps/caribou.toml", axes))
    >>> tl.plot.sites(found, "budget", "bull_available").get_ylabel()
    'bull available'
    """
    plans = programme_in(result)
    packed = _packed_site_sets(plans)
    slices = slices_of(packed, list(map(str, packed.data_vars)), x, y, facet, at)
    words = np.array([plane.to_dataarray().transpose(y, x, ...).values for plane in slices.planes])
    # A cell's code is the index of its set among the distinct `sets`.
    sets, codes, sizes = np.unique(
        words.reshape(-1, words.shape[-1]), axis=0, return_inverse=True, return_counts=True
    )
    used = (sets[:, 1:, None] >> np.arange(_SITES_PER_WORD) & 1).reshape(len(sets), -1) > 0
    site_counts = used.sum(1)
    codes = codes.reshape(words.shape[:-1])
    # Sets of one size take turns in hue, so that neighbours differ.
    order = np.lexsort([np.arange(len(sets)), site_counts])
    depth = 0.2 + 0.6 * (site_counts - site_counts.min()) / max(np.ptp(site_counts), 1)
    hues = [colormaps[name] for name in ("Blues", "Oranges", "Greens", "Purples", "RdPu")]
    colours = np.array([hues[i % len(hues)](depth[code])[:3] for i, code in enumerate(order)])
    colours = colours[np.argsort(order)]
    largest = set(np.argsort(-sizes, kind="stable")[:_MOST_SETS].tolist())
    labels: dict[int, Label] = {}
    legend = []
    for code in order.tolist():
        if regime := int(sets[code, 0]):
            colours[code], text = to_rgb(NO_PLAN[Regime(regime)][0]), Regime(regime).name
        elif code in largest:
            letter = ascii_uppercase[len(labels)]
            labels[code] = Label(letter, ink_on(colours[code]))
            text = f"{letter}: {_in_words(plans['site'].values[np.flatnonzero(used[code])])}"
        else:
            continue
        legend.append(legends.Entry(wrapped(text, 34), [colours[code]]))
    subject = "Sites that get animals" + " in most draws" * ("draw" in plans.dims)
    map_figure = MapFigure(slices, title or subject, ax, pyplot, size, key)
    regions_by_panel = [CellRegions(slices.x, slices.y, cells) for cells in codes]
    for panel_ax, regions in zip(map_figure.axes, regions_by_panel, strict=True):
        regions.fill(panel_ax, lambda shown: colours[shown])
        regions.draw_borders(panel_ax, INK)
    if len(sets) > _MOST_SETS:
        legend.append(legends.Entry(f"{len(sets) - _MOST_SETS:,} smaller sets are not named"))
    return map_figure.finish(legend, [regions.polygons for regions in regions_by_panel], labels)


def _packed_site_sets(plans: xr.Dataset) -> xr.Dataset:
    """Return each cell's set of used sites as a few integer variables, so that sets can be
    compared.

    The first, `no_plan`, is the regime of a cell that has no plan, and otherwise 0. The others have
    a bit for each site. With draws, a site is used if it gets animals in most of the draws that
    have a plan.
    """
    used, regime = (plans["moved"] > 0).any("kind"), plans["regime"]
    if "draw" in plans.dims:
        used = 2 * used.sum("draw") > (regime < Regime.infeasible).sum("draw")
        regime = regime.min("draw")
    words = {"no_plan": regime.where(regime >= Regime.infeasible, 0).astype(np.int64)}
    for first in range(0, plans.sizes["site"], _SITES_PER_WORD):
        part = used.isel(site=slice(first, first + _SITES_PER_WORD))
        bits = xr.DataArray(1 << np.arange(part.sizes["site"], dtype=np.int64), dims="site")
        words[f"from_{first}"] = (part * bits).sum("site")
    return xr.Dataset(words, attrs=plans.attrs)


def _in_words(names: Any) -> str:
    """Return the names of a set's first few sites as one text, or "none"."""
    return first_few(short_names(names), _MOST_NAMES) or "none"
