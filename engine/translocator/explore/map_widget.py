"""The map in the page: its pixels, names and marker, and the words under the pointer."""

from typing import Any

from bokeh.models import ColumnDataSource

from translocator.report.views.page_parts import LABEL_STYLE, add_hover, map_chart
from translocator.report.views.painting import Picture
from translocator.report.views.view import Control, Scale

_FIRST_SIZE, _MOST_PIXELS = (640, 560), 2400
_HOVER = """
    const {x: [left], y: [bottom], dw: [width], dh: [height], places: [places]} = image.data
    const {numbers: [numbers], plans: [plans], name: [name]} = image.data
    const [rows, columns] = image.data.image[0].shape
    const index = (at, low, length, count, log) => Math.max(0, Math.min(count - 1, Math.floor(
        count * (log ? Math.log(at / low) / Math.log1p(length / low) : (at - low) / length))))
    const pixel = index(y, bottom, height, rows, logs[1]) * columns
        + index(x, left, width, columns, logs[0])
    const at = [x, y].map((own, i) => `${labels[i]} = ${short(counts[i] ? Math.round(own) : own)}`)
    const number = isNaN(numbers[pixel]) ? [] : [`${name} = ${short(numbers[pixel])}`]
    return [plans[places[pixel]], ...number, ...at]
"""


class Canvas:
    def __init__(self, x: Control, y: Control) -> None:
        self.names, self._controls = (x.name, y.name), (x, y)
        homes = _home(x), _home(y)
        bounds = [None if own.bounds == (None, None) else own.bounds for own in (x, y)]
        self.chart = chart = map_chart((x.label, y.label), homes, bounds)
        self.scales = homes
        columns = ("image", "x", "y", "dw", "dh", "places", "numbers", "plans", "name")
        self._image = ColumnDataSource({name: [] for name in columns}, name="image")
        self._labels = ColumnDataSource({name: [] for name in ("x", "y", "text", "ink")})
        self._marker = ColumnDataSource({"x": [], "y": []})
        self._drawn = chart.image_rgba("image", "x", "y", "dw", "dh", source=self._image)
        chart.text("x", "y", "text", text_color="ink", source=self._labels, **LABEL_STYLE)
        chart.scatter("x", "y", source=self._marker, size=10, color="white", line_color="black")
        facts: dict[str, Any] = {"labels": [x.label, y.label], "logs": [own.log for own in homes]}
        facts["counts"] = [x.is_count, y.is_count]
        add_hover(chart, self._drawn, _HOVER, facts | {"image": self._image})

    @property
    def size(self) -> tuple[int, int]:
        """In pixels. The browser has yet to say, at first."""
        try:
            sides = self.chart.inner_width, self.chart.inner_height
        except ValueError:
            return _FIRST_SIZE
        return min(max(sides[0], 50), _MOST_PIXELS), min(max(sides[1], 50), _MOST_PIXELS)

    def move_to(self, x0: float, x1: float, y0: float, y1: float) -> None:
        if x0 < x1 and y0 < y1:
            self.scales = Scale(x0, x1, self.scales[0].log), Scale(y0, y1, self.scales[1].log)

    def show(self, picture: Picture, name: str) -> None:
        x, y = picture.view.scales
        data = {"image": picture.pixels, "x": x.low, "y": y.low, "dw": x.high - x.low}
        data |= {"dh": y.high - y.low, "places": picture.places, "numbers": picture.numbers}
        data |= {"plans": picture.plans, "name": name}
        self._image.data = {column: [own] for column, own in data.items()}
        self._labels.data = dict(picture.labels)

    def clear(self) -> None:
        """A map that no longer matches the controls would mislead."""
        for source in (self._image, self._labels):
            source.data = {column: [] for column in source.data}

    def mark(self, x: float, y: float) -> None:
        self._marker.data = {"x": [x], "y": [y]}

    def rounded(self, x: float, y: float) -> tuple[float, float]:
        """The shortest decimals within half a pixel."""

        def shortest(value: float, scale: Scale, pixels: int) -> float:
            tried = (float(f"{value:.{digits}g}") for digits in range(1, 18))
            return next(n for n in tried if abs(scale.share(n) - scale.share(value)) * pixels < 0.5)

        return shortest(x, self.scales[0], self.size[0]), shortest(y, self.scales[1], self.size[1])


def _home(control: Control) -> Scale:
    """A count's first and last value get whole cells."""
    assert control.scale is not None
    scale = control.scale
    return Scale(scale.low - 0.5, scale.high + 0.5) if control.is_count else scale
