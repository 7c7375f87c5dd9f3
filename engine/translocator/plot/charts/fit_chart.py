"""The figure of a fit: each sex's records, with its curve and the curve's band."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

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
)
from translocator.plot.figure_basics import (
    BLUE,
    INK,
    ORANGE,
    figure_of,
    panel_axes,
    plain_ticks,
    require,
)

_COLOURS = {"male": BLUE, "female": ORANGE}
_MOST_POINTS = 8


def fit(
    result: xr.Dataset,
    *,
    size: tuple[float, float] | None = None,
    ax: Any = None,
    pyplot: bool = True,
) -> Figure:
    """Draw release records with the curve fitted to them, in a panel for each sex.

    The line is the median of the draws, and the band holds 90% of them. A point is what the
    animals at one spend returned, and has their number beside it. Many spends are pooled into up to
    eight points.

    Parameters
    ----------
    result : xarray.Dataset
        A result of `fit`.
    size : tuple of float, optional
        The figure's width and height in inches.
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
    axes = panel_axes(ax, pyplot, len(sexes), (7, 3.4) if size is None and ax is None else size)
    figure = figure_of(axes[0])
    points = 7 if figure.get_figwidth() < 5 else 9
    for panel, sex in zip(axes, sexes, strict=True):
        _draw_sex(panel, result, sex, points)
    top = 1.04 if is_survival(result) else 1.12 * max(panel.dataLim.ymax for panel in axes)
    low, high = float(result["least_spend"].min()), float(result["most_spend"].max())
    margin = 0.1 * (high - low) or 0.2 * high or 1
    for panel in axes:
        panel.set(xlim=(max(low - margin, -0.05 * high), high + margin), ylim=(0, top))
    label = "chance of survival" if is_survival(result) else "return: young a year"
    for panel in axes:
        place = panel.get_subplotspec()
        if ax is not None or place is None or place.is_last_row():
            panel.set_xlabel("spend on one animal", size=points)
        if ax is not None or place is None or place.is_first_col():
            panel.set_ylabel(label, size=points)
    if ax is None:
        handles, names = axes[0].get_legend_handles_labels()
        legend = figure.legend(
            handles,
            names,
            loc="outside lower center",
            ncols=3,
            frameon=False,
            fontsize=points,
            columnspacing=1,
            handlelength=1.3,
            handletextpad=0.4,
        )
        for handle in legend.legend_handles:
            handle.set(color=INK)  # type: ignore[union-attr]
    return figure


def _draw_sex(ax: Axes, result: xr.Dataset, sex: str, points: float) -> None:
    """Draw one sex's band, curve and records, with text of so many `points`."""
    part, totals, colour = of_sex(result, sex), totals_of(result, sex), _COLOURS[sex]
    is_table = families_of(result) == [TABLE]
    if is_table or len(totals.spend) == 1:
        # The last row holds for any higher spend, so it runs on to the panel's edge.
        spends = np.append(totals.spend, 3 * float(result["most_spend"].max()) + 1)
    else:
        spends = np.linspace(float(part["least_spend"]), float(part["most_spend"]), 120)
    low, middle, high = np.quantile(returns_at(result, sex, spends), BAND, axis=0)
    pooled = totals if is_table else totals.pooled(_MOST_POINTS)
    observed = observed_returns(result, pooled)
    ax.plot(
        pooled.spend,
        observed,
        "o",
        color=INK,
        ms=points / 2.2,
        zorder=3,
        clip_on=False,
        label="records (animals)",
    )
    drawstyle = "steps-post" if is_table else "default"
    ax.plot(spends, middle, color=colour, drawstyle=drawstyle, label="curve")
    ax.fill_between(
        spends,
        low,
        high,
        step="post" if is_table else None,
        color=colour,
        alpha=0.25,
        lw=0,
        label="90% band",
    )
    ax.set_title(
        f"{sex.capitalize()}s{'' if part['clear_effect'] else ': no clear effect'}",
        loc="left",
        size=points + 1,
    )
    ax.spines[["top", "right"]].set_visible(False)
    ax.tick_params(labelsize=points)
    ax.xaxis.set_major_formatter(plain_ticks())
    ax.locator_params(nbins=4)
