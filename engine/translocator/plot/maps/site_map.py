"""The phase diagram of which sites a programme uses."""

from collections.abc import Mapping
from typing import Any

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from translocator.arguments.study_forms import StudyLike
from translocator.errors import InputError
from translocator.maps.solve import as_map
from translocator.plot import legends
from translocator.plot.canvas import Size
from translocator.plot.maps.phase_diagram import phase
from translocator.plot.maps.programme_cells import holds_programme_plans


def sites(
    result: StudyLike,
    x: str,
    y: str,
    *,
    facet: str | None = None,
    at: Mapping[str, Any] | None = None,
    title: str | None = None,
    size: Size = None,
    caption: bool | str = True,
    key: legends.LegendPlace = "auto",
    ax: Any = None,
    pyplot: bool = True,
    **overrides: Any,
) -> Axes | Figure:
    """Draw the regions in which each set of sites is used, as `phase` does for a programme.

    With draws, a site counts as used if it gets animals in most of them. Colours deepen with the
    number of sites. The 16 sets that cover most of the map get a letter, which the legend explains.

    Parameters
    ----------
    result : Study, mapping, xarray.Dataset, str or path
        A sweep from `allocate` or its store; or a programme in any form, which is solved first.
    x, y : str
        The axes to draw over.
    facet, at, title, size, caption, key, ax, pyplot : optional
        As in `phase`.
    **overrides
        Keys of the study to replace, such as `budget` or `phi_North`. It is then solved again.

    Returns
    -------
    matplotlib.axes.Axes or matplotlib.figure.Figure
        The Figure if it has facets.

    Examples
    --------
    >>> import translocator as tl
    >>> axes = {"budget": [5e5, 2e6], "bull_available": [2, 8]}
    >>> plans = tl.allocate("sweeps/caribou.toml", **axes)
    >>> tl.plot.sites(plans, "budget", "bull_available").get_ylabel()
    'bull available'
    """
    plans = as_map(result, overrides)
    require_sites(plans)
    return phase(
        plans,
        x,
        y,
        facet=facet,
        at=at,
        title=title,
        size=size,
        caption=caption,
        key=key,
        ax=ax,
        pyplot=pyplot,
    )


def require_sites(result: xr.Dataset) -> None:
    """Raise an `InputError` unless a result holds a programme's plans."""
    if not holds_programme_plans(result):
        allowed = "a programme, or a result of allocate"
        message = f"a map of sites needs {allowed}; draw one site's strategy with phase"
        raise InputError(message, key="result", value=result, allowed=allowed)
