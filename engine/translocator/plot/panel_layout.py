"""Making a figure's panels, and positioning them so that their texts fit around them.

`canvas.py` decides what the texts are. Lengths are in points, unless their names say inches.
"""

import math
import warnings
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine, TightLayoutEngine
from matplotlib.lines import Line2D
from matplotlib.transforms import Bbox, BboxTransform

from translocator.errors import InputError
from translocator.plot.figure_basics import figure_of
from translocator.plot.lettering import without_glyph_warnings

# If a figure's height is free, it gets as many columns as can each be this many inches wide.
_COLUMN_INCHES = 1.55


def points(ax: Axes) -> tuple[float, float]:
    """Return the width and the height of a panel."""
    return ax.bbox.width * 72 / ax.figure.dpi, ax.bbox.height * 72 / ax.figure.dpi


def usual_columns(count: int) -> int:
    """Return in how many columns `count` panels are set, where there is room."""
    return count if count <= 3 else math.ceil(math.sqrt(count))


def new_panels(pyplot: bool, count: int, width: float, height: float | None) -> list[Axes]:
    """Return `count` panels on a new figure, whose sides are given in inches.

    The grid has the number of columns that makes the panels largest. With no `height`, the figure
    starts taller than it needs to be. Pyplot is imported only if it is to track the figure.
    """
    if height is None:
        columns = max(min(usual_columns(count), int(width / _COLUMN_INCHES)), 1)
        height = math.ceil(count / columns) * min(width / columns, 6) + 2.5
    else:
        room = 0.85 * height - 0.6
        columns = max(range(1, count + 1), key=lambda n: min(width / n, room / -(-count // n)))
    if pyplot:
        from matplotlib.pyplot import figure as tracked_figure

    figure = (tracked_figure if pyplot else Figure)(figsize=(width, height), layout="constrained")
    # An unseen line along the foot keeps a notebook from cropping a legend that lies there.
    figure.add_artist(Line2D([0, 1], [0, 0], linewidth=0))
    # Until the figure is laid out, texts are fitted to the panels that these margins leave.
    margins = {"left": 0.45 / width, "bottom": min(0.7 / height, 0.5), "right": 1, "top": 1}
    grid = figure.add_gridspec(math.ceil(count / columns), columns)
    figure.subplotpars.update(wspace=0.05, hspace=0.15, **margins)
    return [figure.add_subplot(grid[divmod(i, columns)]) for i in range(count)]


def users_panels(ax: Any, count: int) -> list[Axes]:
    """Return the axes that a user has given, or raise `InputError` unless there are `count`."""
    axes = [ax] if isinstance(ax, Axes) else list(getattr(ax, "flat", ax))
    if len(axes) != count:
        message = f"ax holds {len(axes)} axes for {count} panels; give one for each"
        raise InputError(message, key="ax", value=ax, allowed=f"{count} axes")
    return axes


def grow(figure: Figure, height: float) -> None:
    """Add to a figure's height, or take from it. It is kept to hundredths of an inch."""
    figure.set_figheight(round(figure.get_figheight() + height / 72, 2))


def arrange(axes: list[Axes], room: Bbox, foot: float | None = None) -> bool:
    """Position axes so that their texts fit, and return whether that could be done.

    In a figure of ours, a strip of height `foot` is kept clear at the bottom. In a user's figure
    that has no layout engine, the axes keep within `room`, which is in pixels.
    """
    figure = figure_of(axes[0])
    engine = figure.get_layout_engine()
    if not isinstance(engine, ConstrainedLayoutEngine | TightLayoutEngine):
        return _shrink_to_fit(axes, room)
    if foot is not None:
        share = foot / 72 / figure.get_figheight()
        if share > 0.9:
            return False
        engine.set(rect=(0, share, 1, 1 - share))
    return _try_layout(engine, figure)


def _try_layout(engine: ConstrainedLayoutEngine | TightLayoutEngine, figure: Figure) -> bool:
    """Run a layout engine, and return whether it fitted, which only a warning reveals."""
    with without_glyph_warnings():
        warnings.filterwarnings("error", ".*layout not applied")
        try:
            engine.execute(figure)
        except UserWarning:
            return False
    return True


def room_of(ax: Axes) -> Bbox:
    """Return the part of the page that these axes may fill with their labels, in pixels.

    In a grid it reaches the page's edge, or the neighbour's room. The gap between two columns is
    mostly for the labels of the right one, and that between two rows for those of the upper one.
    """
    page, spec = ax.figure.bbox, ax.get_subplotspec()
    if spec is None or spec.get_topmost_subplotspec() is not spec:
        return Bbox.intersection(ax.get_tightbbox() or ax.bbox, page) or ax.bbox
    bottoms, tops, lefts, rights = spec.get_gridspec().get_grid_positions(ax.figure)  # type: ignore[arg-type]
    xs = [0, *(0.9 * rights[:-1] + 0.1 * lefts[1:]), 1]
    ys = [1, *(0.3 * bottoms[:-1] + 0.7 * tops[1:]), 0]
    rows, columns = spec.rowspan, spec.colspan
    shares = [[xs[columns.start], ys[rows.stop]], [xs[columns.stop], ys[rows.start]]]
    return Bbox(page.p0 + np.array(shares) * page.size).padded(-0.02 * ax.figure.dpi)


def _shrink_to_fit(axes: list[Axes], room: Bbox) -> bool:
    """Shrink axes, as a colour bar does, until they and their texts are within `room`.

    This stands in for a layout engine. Texts do not shrink with the axes, so it takes a few rounds.
    Return False if a round would leave under a quarter of the width or the height.
    """
    for _ in range(3):
        frames = Bbox.union([ax.bbox for ax in axes])
        drawn = Bbox.union([ax.get_tightbbox() or ax.bbox for ax in axes])
        low = frames.p0 + np.maximum(room.p0 - drawn.p0, 0)
        high = frames.p1 - np.maximum(drawn.p1 - room.p1, 0)
        scaling = (high - low) / frames.size
        if scaling.min() < 0.25:
            return False
        shrink = BboxTransform(frames, Bbox([low, high]))
        for ax in axes if scaling.min() < 0.999 else ():
            ax.set_position(ax.bbox.transformed(shrink + ax.figure.transSubfigure.inverted()))
            ax.set_in_layout(True)
    return True
