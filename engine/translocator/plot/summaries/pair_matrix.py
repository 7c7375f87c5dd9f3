"""The matrix of every pair of a sweep's axes, with the shares of strategies on its diagonal."""

from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from translocator.analysis.summaries.summarise import as_summary, summary_to_draw
from translocator.arguments.study_forms import StudyLike
from translocator.errors import not_allowed, unknown_name
from translocator.model.parameters import Floats
from translocator.model.strategies import Codes, CountStrategies, Strategies
from translocator.plot import legends
from translocator.plot.canvas import Canvas, Size
from translocator.plot.captions import About
from translocator.plot.figure_basics import cannot_draw, figure_of
from translocator.plot.panel_layout import points
from translocator.plot.summaries import commonest_panels
from translocator.plot.summaries.binned_axes import (
    BinnedAxis,
    with_distinct_symbols,
    write_axis_label,
)
from translocator.plot.summaries.commonest_panels import NO_PLAN, Shading
from translocator.study.keys.plot_keys import read_place

MOST_AXES = 12
# A band on the diagonal is outlined only if it holds this share of the cells.
_OUTLINED_SHARE = 0.02


def pairs(
    source: StudyLike,
    axes: Sequence[str] | None = None,
    *,
    title: str | None = None,
    size: Size = None,
    caption: bool | str = True,
    key: legends.LegendPlace = "auto",
    animals: Sequence[int] | None = None,
    confidence: bool = True,
    pyplot: bool = True,
    **overrides: Any,
) -> Figure:
    """Draw, for every pair of a sweep's axes, the strategy that is best most often over the others.

    A panel is stippled where that strategy is best in under 75% of the cells. On the diagonal, each
    axis has the shares of all strategies, stacked. The whole figure takes one pass over the cells.
    A long axis is cut into bins of neighbouring points, and every bin is equally wide.

    Parameters
    ----------
    source : Study, mapping, xarray.Dataset, str or path
        Whatever `summarise` takes. Or a summary or its store, made with ``pairs=True``.
    axes : sequence of str, optional
        The 2 to 12 axes to show, in order. By default, all that have several points.
    title, size, caption : optional
        As in `phase`.
    key : str or False, default "auto"
        Where the legend goes: "upper right", "below", or nowhere.
    animals, confidence, pyplot : optional
        As in `phase`.
    **overrides
        Keys of the study to replace, or `samples`, `seed` and run options as in `summarise`.

    Returns
    -------
    matplotlib.figure.Figure
        Its axes run row by row, and each row ends on the diagonal.

    See Also
    --------
    commonest : One pair of axes, with every point.

    Examples
    --------
    >>> import translocator as tl
    >>> axes = {"phi": range(30), "mu": range(1, 9), "budget": [0.9, 1, 1.1]}
    >>> len(tl.plot.pairs("sweeps/one_site.toml", **axes).axes)
    6
    """
    place = read_place(key)
    if place not in ("auto", "upper right", "below", "none"):
        raise not_allowed("key", key, "one of auto, upper right, below, none")
    summary = None if overrides else as_summary(source)
    summary = summary_to_draw(source, overrides, pairs=True) if summary is None else summary
    names = _chosen_axes(summary, axes)
    count, strategies = len(names), commonest_panels.strategies_of_summary(summary)
    codes = commonest_panels.listed_codes(summary, strategies)
    panels = {
        (row, column): commonest_panels.panel_of_pair(summary, codes, names[column], names[row])
        for column, row in combinations(range(count), 2)
    }
    shading = Shading.spanning(summary, strategies, [*panels.values()], animals, confidence, codes)
    side = min(max(1.5 * count + 1, 5), 13)
    about = About.of(xr.Dataset(attrs=summary.attrs), names)
    canvas = Canvas(
        about, size, title, caption, None, pyplot, key="below", inches=side, is_framed=True
    )
    figure = canvas.figure
    canvas.ax.remove()
    panel_inches = (min(figure.get_size_inches()) - 0.6) / count
    font = float(np.clip(round(7 * panel_inches + 2.5), 6, 7 if canvas.is_narrow else 8))
    grid = figure.add_gridspec(count, count)
    figure.set_layout_engine("constrained", w_pad=0.015, h_pad=0.015, wspace=0, hspace=0)
    cells = {(r, c): figure.add_subplot(grid[r, c]) for r in range(count) for c in range(r + 1)}
    binned = with_distinct_symbols([BinnedAxis.of_pairs(summary, name) for name in names])
    for at, panel in panels.items():
        commonest_panels.draw_cells(cells[at], panel, shading, 0.2 if panel_inches < 1 else 0.3)
    order, has_rare = _stacking_order(strategies, codes), False
    for i, name in enumerate(names):
        shares = summary["axis_share"].sel(axis=name).values[: len(binned[i])]
        _draw_shares(cells[i, i], shares[:, order], codes[order], shading)
        has_rare |= bool((shares.sum(1) < 1 - 1e-9).any())
    entries = shading.legend() + [legends.Entry("rarer strategies", ["white"])] * has_rare
    symbols = [axis.words for axis in binned if axis.symbol and panel_inches < 1]
    canvas.notes = "The diagonal stacks the shares of all strategies."
    canvas.notes += f" Symbols: {'; '.join(symbols)}." if symbols else ""
    canvas.axes, canvas.aspect, canvas.smallest_panel = list(cells.values()), 1, 6
    canvas.refitters.append(lambda: _label(cells, binned, font))
    canvas.lay_out()
    if place != "none" and not (place != "below" and _fill_corner(canvas, entries, place, count)):
        canvas.legend = entries
        canvas.lay_out()
    for at, panel in panels.items():
        commonest_panels.name_and_stipple(cells[at], panel, shading)
    canvas.check_letters()
    return figure


def _chosen_axes(summary: xr.Dataset, axes: Sequence[str] | None) -> list[str]:
    """Check the user's `axes`, and return the names of those to draw."""
    if summary.sizes.get("axis", 0) < 2:
        allowed = "two axes or more with several points; a summary must be made with pairs=True"
        raise cannot_draw("source", summary, allowed)
    known = summary["axis"].values.tolist()
    if axes is not None and (isinstance(axes, str) or not isinstance(axes, Sequence)):
        raise not_allowed("axes", axes, "a list of the names of axes")
    names = known if axes is None else list(axes)
    for name in names:
        if name not in known:
            raise unknown_name("axis in axes", name, known, "axes")
    if not 2 <= len(set(names)) == len(names) <= MOST_AXES:
        raise not_allowed("axes", names, f"from 2 to {MOST_AXES} different axes")
    return names


def _stacking_order(strategies: Strategies, codes: Codes) -> Codes:
    """Return the order in which to stack strategies, so that like colours lie together."""
    rows = strategies.as_rows(codes)[:, :-1]
    moved = rows.sum(1)
    hue = rows[:, 0] / np.maximum(moved, 1) if isinstance(strategies, CountStrategies) else moved
    return np.lexsort([moved, hue, codes == NO_PLAN])


def _draw_shares(ax: Axes, shares: Floats, codes: Codes, shading: Shading) -> None:
    """Stack the `shares` of some strategies, which are by bin and then by code."""
    edges, tops = np.arange(len(shares) + 1), shares.cumsum(1)
    colours = shading.styles.colours(codes)
    for code, share, top, colour in zip(codes, shares.T, tops.T, colours, strict=True):
        if code == NO_PLAN:
            commonest_panels.add_no_plan(ax, edges[:-1], edges[1:], top - share, top)
        elif share.any():
            # An edge of the band's own colour hides the seams between bands.
            style = {"facecolor": colour, "edgecolor": colour, "lw": 0.15}
            lower, upper = (np.append(side, side[-1]) for side in (top - share, top))
            ax.fill_between(edges, lower, upper, step="post", **style).set_in_layout(False)
            if share.mean() >= _OUTLINED_SHARE:
                ax.step(edges, upper, where="post", color="white", lw=0.25, in_layout=False)
    ax.set(ylim=(0, 1), yticks=[])


def _label(cells: dict[tuple[int, int], Axes], binned: list[BinnedAxis], font: float) -> None:
    """Give every panel its ticks, and those at the left and the bottom their labels."""
    for (row, column), ax in cells.items():
        ax.spines[:].set_linewidth(0.5)
        binned[column].apply(ax, "x", font, is_labelled=row == len(binned) - 1)
        if row > column:
            binned[row].apply(ax, "y", font, is_labelled=column == 0)
    corner = cells[0, 0]
    corner.set_yticks([0, 1], ["0", "100%"], size=font - 0.5)
    corner.tick_params(axis="y", length=2, width=0.5, pad=1.5)
    words = "share of cells" if points(corner)[1] > 4.5 * font else "share"
    write_axis_label(corner.yaxis, words, points(corner)[1], font)
    figure_of(corner).align_labels()


def _fill_corner(canvas: Canvas, entries: list[legends.Entry], place: str, count: int) -> bool:
    """Draw the legend in the empty corner if it is asked for or fits there, and say if it was."""
    width, height = points(canvas.ax)
    # A legend that spans some columns of the matrix has the rest of its rows to itself.
    for columns in range(count // 2 + count % 2, 0, -1) if count > 2 else (1,):
        room = columns * width - 3, (count - columns) * height - 3
        shown, font, ncols = legends.fitted(
            entries, 7 if canvas.is_narrow else 8, room, is_wide=False
        )
        whole = [(entry.text, entry.brief) for entry in entries]
        is_whole = len(shown) == len(entries) and all(
            " ".join(entry.text.split()) in texts for entry, texts in zip(shown, whole, strict=True)
        )
        if (is_whole and ncols == 1) or (place != "auto" and columns == 1):
            corner = canvas.axes[-1].get_position().x1, canvas.ax.get_position().y1
            options = {
                "fontsize": font,
                "ncols": ncols,
                "loc": "upper right",
                "bbox_to_anchor": corner,
            }
            legends.draw_legend(canvas.figure, shown, **options)
            return True
    return False
