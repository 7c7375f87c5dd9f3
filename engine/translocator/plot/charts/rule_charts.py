"""Figures of rules of thumb, and of the boxes in which a plan fails."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from translocator.plot.condition_words import percent, range_in_words, require_table
from translocator.plot.figure_basics import (
    BLUE,
    INK,
    NO_MATHTEXT,
    SERIES,
    figure_of,
    one_axes,
    wrapped,
)
from translocator.plot.plain_names import plain_names
from translocator.wording import amount, capitalised

# The size of the boxes' texts in points, and about how many of their characters fit in an inch.
_FONT, _CHARACTERS_PER_INCH = 8, 15
_INCHES_PER_LINE = 0.19
_TRACK = "#e8e8e8"


def rule_losses(rules: pd.DataFrame, *, ax: Axes | None = None, pyplot: bool = True) -> Axes:
    """Draw how the return that rules of thumb lose falls with their number.

    Parameters
    ----------
    rules : pandas.DataFrame
        A result of `rules`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new figure is made.
    pyplot : bool, default True
        Whether a new figure belongs to pyplot, so that notebooks and `plt.show` display it.

    Returns
    -------
    matplotlib.axes.Axes
        What was drawn into.

    Examples
    --------
    >>> import translocator as tl
    >>> rules = tl.rules("sweeps/one_site.toml", max_rules=3, phi=list(range(31)))
    >>> tl.plot.rule_losses(rules).lines[0].get_xdata().tolist()
    [1, 2, 3]
    """
    require_table(rules, "rules")
    losses = rules.attrs["loss_by_rules"]
    counts = np.arange(1, len(losses) + 1)
    ax = one_axes(ax, pyplot, (4.8, 3.2))
    ax.plot(counts, losses, "o-", color=BLUE, clip_on=False)
    for count in {1, len(losses)}:
        at = count, losses[count - 1]
        ax.annotate(percent(at[1]), at, (0, 6), textcoords="offset points", ha="center", size=9)
    ax.set_xlim(0.3, len(losses) * 1.05 + 0.65)
    ax.set_ylim(1.15 * min(*losses, 0), 1.15 * max(*losses, 0) or 0.01)
    ticks = MaxNLocator(8, integer=True, min_n_ticks=1).tick_values(1, len(losses) + 0.5)
    ax.set_xticks([tick for tick in ticks if 1 <= tick <= len(losses)])
    ax.yaxis.set_major_formatter(FuncFormatter(lambda share, _: f"{100 * share:.6g}%"))
    ax.set(xlabel="number of rules", ylabel="return lost, on average")
    return ax


def boxes(stress: pd.DataFrame, *, ax: Axes | None = None, pyplot: bool = True) -> Axes:
    """Draw the boxes in which a plan fails, all on one figure.

    Each box is a group of bars. A bar is all the cases in order of one quantity, and its coloured
    part is those that meet the condition. The plan tends to fail where all of a box's conditions
    hold at once.

    Parameters
    ----------
    stress : pandas.DataFrame
        A result of `stress`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new figure is made.
    pyplot : bool, default True
        Whether a new figure belongs to pyplot, so that notebooks and `plt.show` display it.

    Returns
    -------
    matplotlib.axes.Axes
        What was drawn into.

    Examples
    --------
    >>> import translocator as tl
    >>> stress = tl.stress("sweeps/one_site.toml", (2, 2), phi=list(range(31)))
    >>> tl.plot.boxes(stress).texts[0].get_text()[:22]
    'The plan loses over 5%'
    """
    require_table(stress, "stress")
    attrs: dict[Any, Any] = stress.attrs
    is_new = ax is None
    ax = one_axes(ax, pyplot, (4.8, 3))
    figure = figure_of(ax)
    inches = _width_of(ax)
    line = 0.0

    def write(text: str, **style: Any) -> None:
        """Write a text across the axes, and move down past it."""
        nonlocal line
        text = wrapped(text, max(int(inches * _CHARACTERS_PER_INCH * 1.15), 20))
        ax.text(0, line, text, va="top", size=_FONT, color=INK, **NO_MATHTEXT, **style)
        line += 0.15 + 0.75 * (text.count("\n") + 1)

    loss, failing = f"{100 * attrs['loss']:.12g}%", percent(attrs["failing"])
    write(f"The plan loses over {loss} in {failing} of cases.")
    if len(stress):
        write("A bar is all cases. Its coloured part meets the condition.", style="italic")
    for place, row in enumerate(stress.to_dict("records")):
        line += 0.5
        conditions = attrs["conditions"][row["rule"]]
        heading = f"Box {place + 1}" + ("" if conditions else " (every case)")
        if not np.isnan([row["density"], row["coverage"]]).any():
            heading += (
                f": {percent(row['density'])} fail; has {percent(row['coverage'])} of failures"
            )
        write(heading, weight="bold")
        for name, words in zip(conditions, plain_names(conditions, attrs), strict=True):
            write(f"{capitalised(words)}: {range_in_words(conditions[name])}")
            _draw_bar(ax, line, conditions[name], attrs["ranges"][name], SERIES[place])
            line += 1.3
    ax.set(xlim=(0, 1), ylim=(line, 0))
    ax.set_axis_off()
    if is_new:
        figure.set_figheight(max(_INCHES_PER_LINE * line + 0.1, 1))
    return ax


def _width_of(ax: Axes) -> float:
    """Return the width of some axes in inches, before any layout has widened them."""
    return ax.get_position().width * figure_of(ax).get_figwidth()


def _draw_bar(
    ax: Axes, top: float, condition: Mapping[str, Any], whole: Mapping[str, Any], colour: str
) -> None:
    """Draw a quantity's whole range in grey, and the part that a condition allows in colour."""
    inches = _width_of(ax)
    if labels := whole.get("labels"):
        widths, gap = np.array(whole["shares"]), 0.01 * (len(labels) < 30)
        track = list(zip(widths.cumsum() - widths, np.maximum(widths - gap, 0), strict=True))
        allowed = [track[labels.index(label)] for label in condition["labels"]]
        names = {
            start + width / 2: str(label)
            for (start, width), label in zip(track, labels, strict=True)
            if len(str(label)) < width * inches * _CHARACTERS_PER_INCH * 1.2
        }
    else:
        shares = dict(zip(whole["thresholds"], whole["shares"], strict=True))
        start, stop = shares.get(condition.get("above"), 0), shares.get(condition.get("up_to"), 1)
        track, allowed = [(0, 1)], [(start, stop - start)]
        names = {0: amount(whole["least"], 3), 1: amount(whole["greatest"], 3)}
    ax.broken_barh(track, (top - 0.1, 0.35), color=_TRACK, lw=0)
    ax.broken_barh(allowed, (top - 0.1, 0.35), color=colour, lw=0)
    for x, name in names.items():
        side = {0.0: "left", 1.0: "right"}.get(x, "center")
        ax.text(x, top + 0.32, name, va="top", ha=side, size=7, color="#555555", **NO_MATHTEXT)
