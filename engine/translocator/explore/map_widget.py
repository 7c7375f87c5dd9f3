"""The map in the app: its pixels, names and marker, and the words under the pointer."""

from typing import Any

from bokeh.models import ColumnDataSource

from translocator.report.views.page_parts import LABEL_STYLE, add_hover, map_chart
from translocator.report.views.painting import Picture
from translocator.report.views.view import Control, Scale

# The width and height that are assumed until the browser reports them, and the longest side.
_FIRST_SIZE = (640, 560)
_MOST_PIXELS = 2400
# JavaScript for the tooltip's lines: the plan of the pixel at (x, y), its number, and the point.
_HOVER = """
    const {x: [left], y: [bottom], dw: [width], dh: [height], name: [name]} = image.data
    const {numbers: [numbers], plans: [plans], plan_indices: [planIndices]} = image.data
    const [rows, columns] = image.data.image[0].shape
    const index = (at, low, length, count, log) => Math.max(0, Math.min(count - 1, Math.floor(
        count * (log ? Math.log(at / low) / Math.log1p(length / low) : (at - low) / length))))
    const pixel = index(y, bottom, height, rows, logs[1]) * columns
        + index(x, left, width, columns, logs[0])
    const at = [x, y].map((v, i) => `${labels[i]} = ${short(counts[i] ? Math.round(v) : v)}`)
    const number = isNaN(numbers[pixel]) ? [] : [`${name} = ${short(numbers[pixel])}`]
    return [plans[planIndices[pixel]], ...number, ...at]
"""


class MapWidget:
    """The Bokeh chart of a map over two controls. `scales` are the ranges that are now in view."""

    def __init__(self, x: Control, y: Control) -> None:
        self.names = x.name, y.name
        first_scales = _first_scale(x), _first_scale(y)
        bounds = [None if axis.bounds == (None, None) else axis.bounds for axis in (x, y)]
        self.chart = chart = map_chart((x.label, y.label), first_scales, bounds)
        self.scales = first_scales
        columns = ("image", "x", "y", "dw", "dh", "plan_indices", "numbers", "plans", "name")
        self._image = ColumnDataSource({name: [] for name in columns}, name="image")
        self._labels = ColumnDataSource({name: [] for name in ("x", "y", "text", "ink")})
        self._marker = ColumnDataSource({"x": [], "y": []})
        self._renderer = chart.image_rgba("image", "x", "y", "dw", "dh", source=self._image)
        chart.text("x", "y", "text", text_color="ink", source=self._labels, **LABEL_STYLE)
        chart.scatter("x", "y", source=self._marker, size=10, color="white", line_color="black")
        hover_data: dict[str, Any] = {
            "labels": [x.label, y.label],
            "logs": [scale.log for scale in first_scales],
        }
        hover_data["counts"] = [x.is_count, y.is_count]
        add_hover(chart, self._renderer, _HOVER, hover_data | {"image": self._image})

    @property
    def size(self) -> tuple[int, int]:
        """The map's width and height in pixels, or a guess until the browser reports them."""
        try:
            sides = self.chart.inner_width, self.chart.inner_height
        except ValueError:
            return _FIRST_SIZE
        return min(max(sides[0], 50), _MOST_PIXELS), min(max(sides[1], 50), _MOST_PIXELS)

    def move_to(self, x0: float, x1: float, y0: float, y1: float) -> None:
        """Record the ranges to which the user has zoomed or dragged, unless one is empty."""
        if x0 < x1 and y0 < y1:
            self.scales = Scale(x0, x1, self.scales[0].log), Scale(y0, y1, self.scales[1].log)

    def show(self, picture: Picture, name: str) -> None:
        """Show a picture over the ranges that it was made for. `name` names its number on hover."""
        x, y = picture.view.scales
        data = {"image": picture.pixels, "x": x.low, "y": y.low, "dw": x.high - x.low}
        data |= {
            "dh": y.high - y.low,
            "plan_indices": picture.plan_indices,
            "numbers": picture.numbers,
        }
        data |= {"plans": picture.plans, "name": name}
        self._image.data = {column: [value] for column, value in data.items()}
        self._labels.data = dict(picture.labels)

    def clear(self) -> None:
        """Remove the picture and its labels, but not the marker, when a new map cannot be drawn.

        The old picture no longer matches the controls, so it would mislead.
        """
        for source in (self._image, self._labels):
            source.data = {column: [] for column in source.data}

    def mark(self, x: float, y: float) -> None:
        """Put the marker on the point whose plan is described."""
        self._marker.data = {"x": [x], "y": [y]}

    def rounded(self, x: float, y: float) -> tuple[float, float]:
        """Return a point with the fewest digits that keep it within half a pixel of (x, y)."""

        def shortest(value: float, scale: Scale, pixels: int) -> float:
            tried = (float(f"{value:.{digits}g}") for digits in range(1, 18))
            return next(n for n in tried if abs(scale.share(n) - scale.share(value)) * pixels < 0.5)

        return shortest(x, self.scales[0], self.size[0]), shortest(y, self.scales[1], self.size[1])


def _first_scale(control: Control) -> Scale:
    """Return an axis' starting range. A count's first and last values get whole cells."""
    assert control.scale is not None
    scale = control.scale
    return Scale(scale.low - 0.5, scale.high + 0.5) if control.is_count else scale
