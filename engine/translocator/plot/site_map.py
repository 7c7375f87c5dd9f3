"""The phase diagram of which sites a programme uses."""

from collections.abc import Mapping
from os import PathLike
from string import ascii_uppercase
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from translocator.errors import first_few
from translocator.model.variables import Regime
from translocator.plot import keys
from translocator.plot.canvas import INK, figure_of, panels, wrapped
from translocator.plot.colours import NO_PLAN, ink_on
from translocator.plot.frames import annotate
from translocator.plot.outlines import draw_borders, label_regions
from translocator.plot.programmes import plain_legend, programme_in, short_names
from translocator.plot.slices import slices_of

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
    facet, at, title, ax, pyplot : optional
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
    labels: dict[int, Any] = {}
    entries = []
    for code in order.tolist():
        if regime := int(sets[code, 0]):
            colours[code], text = to_rgb(NO_PLAN[Regime(regime)][0]), Regime(regime).name
        elif code in largest:
            labels[code] = (
                letter := ascii_uppercase[len(labels)],
                {"color": ink_on(colours[code])},
            )
            text = f"{letter}: {_in_words(found['site'].values[np.flatnonzero(used[code])])}"
        else:
            continue
        entries.append(
            Patch(facecolor=colours[code], edgecolor=INK, lw=0.4, label=wrapped(text, 34))
        )
    axes = panels(ax, pyplot, len(cut.planes))
    for panel, own in zip(axes, codes, strict=True):
        panel.pcolormesh(cut.x.edges, cut.y.edges, colours[own], rasterized=True, antialiased=False)
        draw_borders(panel, cut.x.edges, cut.y.edges, own, INK)
    subject = "Sites that get animals" + " in most draws" * ("draw" in found.dims)
    annotate(axes, cut, title or subject, ax is None)
    rest = f"{len(sets) - _MOST_SETS:,} smaller sets are not named" * (len(sets) > _MOST_SETS)
    plain_legend(keys.corner_panel(axes), entries, title=rest or None, title_fontsize=8)
    figure_of(axes[0]).draw_without_rendering()
    for panel, own in zip(axes, codes, strict=True):
        label_regions(panel, cut.x.edges, cut.y.edges, own, labels)
    return axes[0] if facet is None else figure_of(axes[0])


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
