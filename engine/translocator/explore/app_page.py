"""One page of the app: what follows when a control moves, or the map is zoomed or clicked."""

import base64
import re
import time
import traceback
from functools import partial
from html import escape
from typing import Any

from bokeh.document import Document
from bokeh.layouts import column, row
from bokeh.models import Button, ColumnDataSource, CustomJS, Select
from bokeh.plotting import figure

from translocator.errors import InputError, RunError
from translocator.explore.background_tasks import Errands
from translocator.explore.controls import Knob
from translocator.explore.map_widget import Canvas
from translocator.report.views.page_parts import block
from translocator.report.views.painting import Picture
from translocator.report.views.pictures import in_turns, pictures
from translocator.report.views.view import Details, Source, View
from translocator.report.views.view_sources import view_as_file

_FILES = {"PNG": ".png", "SVG": ".svg", "PDF": ".pdf", "Study": ".toml"}
# The browser saves the file, so the server writes none.
_DOWNLOAD = """
    const {name: [name], content: [content]} = cb_obj.data, link = document.createElement("a")
    const bytes = Uint8Array.from(atob(content), (letter) => letter.charCodeAt(0))
    Object.assign(link, {download: name, href: URL.createObjectURL(new Blob([bytes]))}).click()
"""
_INVITATION = "Click the map for the plan at that point. Scroll to zoom, and drag to move."
_PLAN_WIDTH = 480
_SCROLLING = {"overflow-y": "auto", "overflow-x": "hidden", "flex": "none"}


class Explorer:
    def __init__(self, source: Source, document: Document) -> None:
        self._source, self._document, self._palette = source, document, None
        # When the picture that is awaited was asked for, or 0.
        self._asked = 0.0
        self._point: tuple[float, float] | None = None
        self._painter, self._teller, self._saver = errands = [
            Errands(document, fail) for fail in (self._fail_map, self._fail_plan, self._complain)
        ]
        for own in errands:
            document.on_session_destroyed(own.stop)
        self._knobs: dict[str, Knob] = {}
        self._x, self._y = Select(title="Across", width=270), Select(title="Up", width=270)
        self._x.value, self._y.value = source.first_axes
        options: Any = list(source.variables.items())
        self._variable = Select(title="Colour by", options=options, value="strategy", width=270)
        self._sliders, self._stage = column(), column(sizing_mode="stretch_both")
        self._key, self._status = block(min_height=34), block(styles={"font-size": "12px"})
        self._message = block(styles={"color": "#A4161A"}, css_classes=["message"], visible=False)
        self._plan = block(_INVITATION, css_classes=["plan"], sizing_mode="stretch_width")
        self._status.css_classes = ["status"]
        self._curve = ColumnDataSource({"x": [0], "y": [0]}, name="profile")
        self._best = ColumnDataSource({"x": [], "y": []})
        self._profile = _profile_chart(self._curve, self._best)
        self._file = ColumnDataSource({"name": [], "content": []})
        self._file.js_on_change("data", CustomJS(code=_DOWNLOAD))
        self._set_controls()
        self._set_axes()
        for select in (self._x, self._y):
            select.on_change("value", partial(self._axis_chosen, select))
        self._variable.on_change("value", lambda attr, old, new: self._update())
        document.title = "translocator"
        document.add_root(self._layout())
        document.add_root(self._file)
        document.on_event("document_ready", lambda event: self._update())

    def _layout(self) -> Any:
        buttons = [Button(label=label, width=60) for label in _FILES]
        for button, suffix in zip(buttons, _FILES.values(), strict=True):
            button.on_click(partial(self._save, suffix))
        notice = block(escape(self._source.notice), width=270, visible=bool(self._source.notice))
        left = [self._x, self._y, self._variable, notice, self._sliders]
        under = column(self._key, self._status, margin=(0, 0, 0, 65), sizing_mode="stretch_width")
        middle = column(self._message, self._stage, under, sizing_mode="stretch_both")
        right = [row(block("Save view", align="center"), *buttons), self._plan, self._profile]
        sides = [
            column(*own, width=width, sizing_mode="stretch_height", styles=_SCROLLING)
            for own, width in ((left, 305), (right, _PLAN_WIDTH))
        ]
        return row(
            sides[0], middle, sides[1], sizing_mode="stretch_both", styles={"padding": "8px"}
        )

    def _set_controls(self, changed: str = "") -> None:
        """A choice brings its own parameters. Those that it has no say in keep their values."""
        choices = {name: own.value for name, own in self._knobs.items() if not own.control.scale}
        if (
            changed == "scenario"
            and "model" in choices
            and self._knobs["model"].control.follows_scenario
        ):
            del choices["model"]
        controls, before = self._source.controls(choices), self._knobs
        self._knobs = {}
        for name, control in controls.items():
            is_same = name in before and (before[name].control == control)
            self._knobs[name] = (
                before[name] if is_same else Knob(control, control.value, self._turned)
            )
        self._sliders.children = [knob.layout for knob in self._knobs.values()]
        options = [(name, own.label) for name, own in controls.items() if own.scale]
        self._x.options = self._y.options = options
        for select, other in ((self._x, self._y), (self._y, self._x)):
            if select.value not in controls:
                select.value = next(name for name, _ in options if name != other.value)

    def _set_axes(self) -> None:
        names = self._x.value, self._y.value
        if not all(name in self._knobs for name in names):
            return
        self._canvas = canvas = Canvas(*(self._knobs[name].control for name in names))
        canvas.chart.on_event("rangesupdate", self._zoomed)
        canvas.chart.on_event("tap", self._clicked)
        for side in ("inner_width", "inner_height"):
            canvas.chart.on_change(side, lambda attr, old, new: self._paint())
        self._stage.children, self._palette, self._point = [canvas.chart], None, None
        self._plan.text, self._profile.visible = _INVITATION, False

    def _axis_chosen(self, select: Select, attr: str, old: str, new: str) -> None:
        other = self._y if select is self._x else self._x
        if other.value == new:
            other.value = old
            return
        self._set_axes()
        self._update()

    def _turned(self, name: str) -> None:
        if self._knobs[name].control.scale is None:
            try:
                self._set_controls(name)
            except InputError as error:
                self._fail_map(error)
                return
        self._update()

    def _zoomed(self, event: Any) -> None:
        self._canvas.move_to(event.x0, event.x1, event.y0, event.y1)
        self._paint()

    def _clicked(self, event: Any) -> None:
        self._point = self._canvas.rounded(event.x, event.y)
        self._canvas.mark(*self._point)
        self._tell()

    def _view(self) -> View:
        names, knobs = self._canvas.names, self._knobs.items()
        values = {name: knob.read() for name, knob in knobs if name not in names}
        return View(*names, self._canvas.scales, values, self._variable.value)

    def _update(self) -> None:
        for name, knob in self._knobs.items():
            knob.layout.visible = name not in self._canvas.names
        self._paint()
        self._tell()

    def _paint(self) -> None:
        size, palette = self._canvas.size, self._palette
        started = self._asked = time.monotonic()
        # Not at once, since any new text makes the browser lay the page out again.
        self._document.add_timeout_callback(partial(self._say_solving, started), 400)
        work = self._with_view(lambda view: pictures(self._source, view, size, palette))
        self._painter.start(work, partial(self._show, self._canvas, started))

    def _say_solving(self, started: float) -> None:
        if self._asked == started:
            self._status.text = "Solving…"

    def _with_view(self, work: Any) -> Any:
        """The view is read now, and any fault in it is raised where the work's own would be."""
        try:
            return partial(work, self._view())
        except InputError as error:
            return partial(_raise, error)

    def _show(self, canvas: Canvas, started: float, picture: Picture) -> None:
        if canvas is not self._canvas:
            return
        if started == self._asked:
            self._asked = 0.0
        canvas.show(picture, self._source.variables[picture.view.variable])
        self._key.text, self._message.visible = picture.key, False
        self._palette = picture.palette  # type: ignore[assignment]
        rows, columns = picture.pixels.shape
        outcome = f"Drew {columns} × {rows} cells."
        self._status.text = outcome if picture.is_final else f"{outcome} Solving finer…"

    def _tell(self) -> None:
        if (point := self._point) is not None:
            work = self._with_view(lambda v: in_turns(partial(self._source.details, v, *point)))
            self._plan.styles = self._plan.styles | {"opacity": "0.4"}
            self._teller.start(work, partial(self._describe, self._canvas))

    def _describe(self, canvas: Canvas, details: Details) -> None:
        if canvas is self._canvas:
            self._plan.text = _as_html(details.words)
            self._best.data = {"x": [details.best[0]], "y": [details.best[1]]}
            self._profile.visible = details.profile is not None
            self._curve.data = dict(zip("xy", details.profile or ([0], [0]), strict=True))
        self._plan.styles = self._plan.styles | {"opacity": "1"}

    def _save(self, suffix: str, event: Any) -> None:
        def content(view: View) -> Any:
            return in_turns(partial(view_as_file, self._source, view, suffix, self._palette))

        def send(data: bytes) -> None:
            name = f"{'-'.join(self._canvas.names)}{suffix}"
            content = base64.b64encode(data).decode()
            # With the time, so that the same file can be saved twice.
            self._file.data = {"name": [name], "content": [content], "time": [time.time()]}
            self._status.text = f"Saved {escape(name)}."

        self._status.text = "Saving…"
        self._saver.start(self._with_view(content), send)

    def _fail_map(self, error: Exception) -> None:
        self._asked = 0.0
        self._canvas.clear()
        self._complain(error)

    def _fail_plan(self, error: Exception) -> None:
        self._describe(self._canvas, Details(_in_words(error)))

    def _complain(self, error: Exception) -> None:
        self._message.update(text=escape(_in_words(error)), visible=True)
        self._status.text = ""


def _as_html(words: str) -> str:
    """Sentences wrap. The rows of a table, which are indented, shrink a little instead."""
    lines = re.sub(r"(?<=[a-z,])\n(?=[a-z](?!.* = ))", " ", words).splitlines()
    widest = max((len(line) for line in lines if line.startswith(" ")), default=1)
    size = max(min(11.0, (_PLAN_WIDTH - 30) / (0.61 * widest)), 8)
    rows = (
        f'<span style="white-space:pre">{escape(line)}</span>' if line[:1] == " " else escape(line)
        for line in lines
    )
    style = f"white-space:pre-wrap;font-size:{size:.1f}px;line-height:1.5;margin:0;overflow-x:auto"
    return f'<pre style="{style}">' + "\n".join(rows) + "</pre>"


def _raise(error: Exception) -> None:
    raise error


def _in_words(error: Exception) -> str:
    if isinstance(error, InputError | RunError):
        return error.cause
    traceback.print_exception(error)
    return f"This failed unexpectedly, and the terminal has the details: {error!r}"


def _profile_chart(curve: ColumnDataSource, best: ColumnDataSource) -> Any:
    chart: Any = figure(
        width=460, height=260, x_range=(-0.02, 1.02), tools="", toolbar_location=None, visible=False
    )
    chart.line("x", "y", source=curve, color="#0072B2", line_width=1.5)
    chart.scatter("x", "y", source=best, size=8, color="#E69F00", line_color="black")
    chart.xaxis.axis_label = "share of the funds spent on males, x"
    chart.yaxis.axis_label = "best return, R(x)"
    chart.axis.axis_label_text_font_style = "normal"
    return chart
