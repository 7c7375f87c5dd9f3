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

_BITS = 60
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
    key: legends.KeyPlace = "auto",
    ax: Any = None,
    pyplot: bool = True,
) -> Axes | Figure:
    """Draw the regions in which each set of sites is used. Over draws, those that mostly are.

    Colours deepen with the number of sites. The 16 largest regions have a letter and a key.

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
    found = programme_in(result)
    packed = _packed(found)
    cut = slices_of(packed, list(map(str, packed.data_vars)), x, y, facet, at)
    words = np.array([plane.to_dataarray().transpose(y, x, ...).values for plane in cut.planes])
    sets, codes, sizes = np.unique(
        words.reshape(-1, words.shape[-1]), axis=0, return_inverse=True, return_counts=True
    )
    used = (sets[:, 1:, None] >> np.arange(_BITS) & 1).reshape(len(sets), -1) > 0
    counts, codes = used.sum(1), codes.reshape(words.shape[:-1])
    # Sets of one size take turns in hue, so that neighbours differ.
    order = np.lexsort([np.arange(len(sets)), counts])
    depth = 0.2 + 0.6 * (counts - counts.min()) / max(np.ptp(counts), 1)
    hues = [colormaps[name] for name in ("Blues", "Oranges", "Greens", "Purples", "RdPu")]
    colours = np.array([hues[i % len(hues)](depth[own])[:3] for i, own in enumerate(order)])
    colours = colours[np.argsort(order)]
    largest = set(np.argsort(-sizes, kind="stable")[:_MOST_SETS].tolist())
    labels: dict[int, Label] = {}
    entries = []
    for code in order.tolist():
        if regime := int(sets[code, 0]):
            colours[code], text = to_rgb(NO_PLAN[Regime(regime)][0]), Regime(regime).name
        elif code in largest:
            letter = ascii_uppercase[len(labels)]
            labels[code] = Label(letter, ink_on(colours[code]))
            text = f"{letter}: {_in_words(found['site'].values[np.flatnonzero(used[code])])}"
        else:
            continue
        entries.append(legends.swatch(colours[code], wrapped(text, 34)))
    subject = "Sites that get animals" + " in most draws" * ("draw" in found.dims)
    sheet = MapFigure(cut, title or subject, ax, pyplot, size, key)
    regions = [CellRegions(cut.x, cut.y, own) for own in codes]
    for panel, own in zip(sheet.axes, regions, strict=True):
        own.fill(panel, lambda found: colours[found])
        own.draw_borders(panel, INK)
    sheet.entries += entries
    if len(sets) > _MOST_SETS:
        sheet.explain(legends.remark(f"{len(sets) - _MOST_SETS:,} smaller sets are not named"))
    return sheet.finish([own.polygons for own in regions], labels)


def _packed(found: xr.Dataset) -> xr.Dataset:
    """Why a cell has no plan, or 0, and then the sites that it uses as the bits of some numbers."""
    used, regime = (found["moved"] > 0).any("kind"), found["regime"]
    if "draw" in found.dims:
        used, regime = (
            2 * used.sum("draw") > (regime < Regime.infeasible).sum("draw"),
            regime.min("draw"),
        )
    words = {"no_plan": regime.where(regime >= Regime.infeasible, 0).astype(np.int64)}
    for first in range(0, found.sizes["site"], _BITS):
        part = used.isel(site=slice(first, first + _BITS))
        bits = xr.DataArray(1 << np.arange(part.sizes["site"], dtype=np.int64), dims="site")
        words[f"from_{first}"] = (part * bits).sum("site")
    return xr.Dataset(words, attrs=found.attrs)


def _in_words(names: Any) -> str:
    return first_few(short_names(names), _MOST_NAMES) or "none"
