"""The figure of a fit: each sex's records, with its curve and the curve's band."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from translocator.arguments.recorded_labels import labels_of
from translocator.fitting.fit_result import (
    BAND,
    TABLE,
    families_of,
    is_survival,
    observed_returns,
    of_sex,
    returns_at,
    sexes_of,
    totals_of,
    young_unit,
)
from translocator.plot.canvas import Canvas, Size
from translocator.plot.captions import About
from translocator.plot.figure_basics import BLUE, GREY, INK, ORANGE, require
from translocator.plot.legends import Entry
from translocator.plot.lettering import write_fitted
from translocator.plot.panel_layout import points
from translocator.wording import counted

_COLOURS = {"male": BLUE, "female": ORANGE}
# A formula's panel has a point for each so many points of its width, up to a limit.
_POINT_ROOM, _MOST_POINTS = 24, 8


def fit(
    result: xr.Dataset,
    *,
    title: str | None = None,
    size: Size = None,
    caption: bool | str = True,
    ax: Any = None,
    pyplot: bool = True,
) -> Figure:
    """Draw release records with the curve fitted to them, in a panel for each sex.

    The line is the median of the draws, and the band holds 90% of them. A point is what the
    animals at one spend returned, and has their number beside it. Where the points would crowd
    the panel, neighbouring spends are pooled.

    Parameters
    ----------
    result : xarray.Dataset
        A result of `fit`.
    title, size, caption : optional
        As in `phase`. A `size` of 3.35 makes a new figure as wide as a journal's column.
    ax : matplotlib.axes.Axes or sequence of them, optional
        Where to draw, with one for each sex. By default, a new figure is made.
    pyplot : bool, default True
        Whether a new figure belongs to pyplot, so that notebooks and `plt.show` display it.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that was drawn into.

    Examples
    --------
    >>> import pandas as pd, translocator as tl
    >>> records = pd.DataFrame({
    ...     "sex": ["F", "F", "M", "M"], "spend": [100, 150, 100, 150],
    ...     "released": [40, 40, 40, 40], "survived": [12, 32, 16, 30],
    ... })
    >>> [ax.get_title("left") for ax in tl.plot.fit(tl.fit(records)).axes]
    ['Males', 'Females']
    """
    for variable in ("returns", "clear_effect"):
        require(result, variable, "fit")
    sexes = sexes_of(result)
    canvas = Canvas(
        About.of(result), size, title, caption, ax, pyplot, key="below", panels=len(sexes)
    )
    canvas.aspect = 1.1 if canvas.is_narrow and points(canvas.ax)[0] < 150 else 0.7
    highest = max(
        _draw_sex(canvas, panel, result, sex) for panel, sex in zip(canvas.axes, sexes, strict=True)
    )
    low, high = float(result["least_spend"].min()), float(result["most_spend"].max())
    margin = 0.12 * (high - low) or 0.2 * high or 1
    for panel in canvas.axes:
        panel.set(xlim=(low - margin, high + margin), ylim=(0, 1.15 * highest))
        if is_survival(result):
            panel.spines["left"].set_bounds(0, min(1.15 * highest, 1))
    labels = labels_of(result)
    unit = labels.return_unit or young_unit(result.attrs)
    spend = labels.money_heading("spend per animal")
    name = "chance of survival" if is_survival(result) else f"return ({unit})"

    def fit_texts() -> None:
        for panel, sex in zip(canvas.axes, sexes, strict=True):
            (width, height), place = points(panel), panel.get_subplotspec()
            gap = "\n" if width < 130 else " "
            verdict = "" if of_sex(result, sex)["clear_effect"] else f":{gap}no clear effect"
            heading = panel.set_title("", loc="left")
            write_fitted(heading, f"{sex.capitalize()}s{verdict}", width, canvas.font, 2)
            if not canvas.is_new or place is None or place.is_last_row():
                write_fitted(panel.xaxis.label, spend, width, canvas.font, 2)
            if not canvas.is_new or place is None or place.is_first_col():
                write_fitted(panel.yaxis.label, name, height, canvas.font, 2)

    canvas.refitters.append(fit_texts)
    canvas.notes = (
        f"The line is the median of {counted(result.sizes['draw'], 'draw')}. Each point has the "
        "number of animals that it stands for."
    )
    dot = {"color": INK, "linestyle": "none", "marker": "o", "markersize": 3.5}
    curve = Entry("fitted curve, 90% band", [GREY], line={"color": INK})
    canvas.finish(legend=[Entry("records", line=dot), curve])
    return canvas.figure


def _draw_sex(canvas: Canvas, ax: Axes, result: xr.Dataset, sex: str) -> float:
    """Draw one sex's band, curve and records, and return the highest return that was drawn."""
    part, totals, colour = of_sex(result, sex), totals_of(result, sex), _COLOURS[sex]
    is_table = families_of(result) == [TABLE]
    if is_table or len(totals.spend) == 1:
        # The last row holds for any higher spend, so it runs on to the panel's edge.
        spends = np.append(totals.spend, 3 * float(result["most_spend"].max()) + 1)
    else:
        spends = np.linspace(float(part["least_spend"]), float(part["most_spend"]), 120)
    low, middle, high = np.quantile(returns_at(result, sex, spends), BAND, axis=0)
    step: Any = "post" if is_table else None
    ax.fill_between(spends, low, high, step=step, color=colour, alpha=0.25, lw=0)
    ax.plot(spends, middle, color=colour, drawstyle="steps-post" if is_table else "default")
    room = int(np.clip(points(ax)[0] // _POINT_ROOM, 4, _MOST_POINTS))
    shown = totals.pooled(_MOST_POINTS if is_table else room)
    observed = observed_returns(result, shown)
    ax.plot(shown.spend, observed, "o", color=INK, ms=3.5, zorder=3, clip_on=False)
    style: dict[str, Any] = {"ha": "center", "va": "center_baseline", "size": canvas.small_font}
    counts = [
        ax.annotate(f"{count:,.0f}", (spend, height), (0, 0), textcoords="offset points", **style)
        for spend, height, count in zip(shown.spend, observed, shown.released, strict=True)
    ]
    highest = float(max(high.max(), observed.max()))
    # A count goes on the side of its point that faces away from the curve, but not on the axis.
    is_below = (observed < np.interp(shown.spend, spends, middle)) & (observed > 0.2 * highest)

    def place_counts() -> None:
        """Move each count off its point, and further if it would touch another."""
        for place, (count, side) in enumerate(zip(counts, np.where(is_below, -1, 1), strict=True)):
            for offset in (side, -side, 2 * side):
                count.set_position((0, offset * canvas.small_font))
                if not count.get_window_extent().count_overlaps(
                    [earlier.get_window_extent() for earlier in counts[:place]]
                ):
                    break

    canvas.refitters.append(place_counts)
    return highest
