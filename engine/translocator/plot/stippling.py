"""Dots that show how sure a map is of its strategies, and leave its colours alone.

*Confidence* is the share of the futures, or of a sweep's cells, in which the strategy that is shown
is the best one. Where that is low, the map is stippled, and the lower it is the larger are the
dots. The classes are the same in every figure, so that figures can be compared.
"""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
import shapely
from matplotlib.axes import Axes

from translocator.model.parameters import Floats
from translocator.plot.legends import Entry
from translocator.plot.panel_layout import points

# It returns the confidence at points x and y of a panel's data, or NaN where there is no plan.
ConfidenceAt: TypeAlias = Callable[[Floats, Floats], Floats]

# Each class lies below one of these shares, and has dots of this diameter in points.
CLASSES = {0.75: 0.7, 0.5: 1.2, 0.25: 1.8, 0.1: 2.4}
# The distance between dots in points, on a large panel and on a small one.
_SPACING, _SPACING_IF_SMALL = 7, 5.2
_INK = "#1a1a1a"
_GROUND = "#f1e4ee"


def _classes_of(confidence: Floats) -> Any:
    """Return the place of each confidence in `CLASSES`, or -1 if it gets no dot."""
    return (np.asarray(confidence)[..., None] < np.array(list(CLASSES)) - 1e-9).sum(-1) - 1


def stipple_entries(confidence: Floats, cases: str) -> list[Entry]:
    """Return the legend for a map with these confidences, which are shares of the `cases`."""
    if not np.isfinite(confidence).any():
        return []
    tops = [round(100 * share) for share in CLASSES]
    entries = [Entry(f"best in {tops[0]}% of {cases} or more", [_GROUND])]
    entries[0] = entries[0]._replace(brief=f"best in ≥{tops[0]}% of {cases}")
    for place in range(int(_classes_of(confidence).max()) + 1):
        is_last = place + 1 == len(tops)
        span = f"under {tops[place]}%" if is_last else f"{tops[place + 1]} to {tops[place]}%"
        dots = {"marker": "o", "ms": list(CLASSES.values())[place], "mew": 0, "ls": "none"}
        entries.append(Entry(f"best in {span}", [_GROUND], line=dots | {"color": _INK}))
    return entries


def stipple(ax: Axes, confidence_at: ConfidenceAt, text_boxes: Sequence[Any] = ()) -> None:
    """Stipple a panel that has been laid out, around `text_boxes`, in points from its corner."""
    size = np.array(points(ax))
    spacing = _SPACING if size.min() > 200 else _SPACING_IF_SMALL
    columns, rows = np.maximum(np.rint(size / (spacing, 0.87 * spacing)), 1)
    row, column = np.mgrid[: int(rows), : int(columns)]
    # Every other row is shifted, so that the dots form no lines that could pass for borders.
    shares = np.column_stack(
        [(column + 0.25 + 0.5 * (row % 2)).ravel() / columns, (row + 0.5).ravel() / rows]
    )
    x, y = (ax.transAxes - ax.transData).transform(shares).T
    classes = _classes_of(confidence_at(x, y))
    covered = shapely.union_all([box.buffer(1, 2) for box in text_boxes])
    classes[shapely.contains_xy(covered, *(shares * size).T)] = -1
    for place, diameter in enumerate(CLASSES.values()):
        if (is_in_class := classes == place).any():
            style: dict[str, Any] = {"ms": diameter, "mew": 0, "color": _INK, "in_layout": False}
            style |= {"scalex": False, "scaley": False, "snap": False, "gid": "confidence"}
            ax.plot(x[is_in_class], y[is_in_class], "o", **style)
