"""One page of the app: what follows when a control moves, or the map is zoomed or clicked.

The page has controls on the left, the map in the middle, and the clicked point's plan on the right.
A `Source` is the study or store, and a `View` is the state of the controls and the zoom. All
solving is done by background tasks.
"""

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
from translocator.explore.background_tasks import TaskRunner
from translocator.explore.controls import ControlWidget
from translocator.explore.map_widget import MapWidget
from translocator.report.views.page_parts import html_block
from translocator.report.views.painting import Picture
from translocator.report.views.pictures import pictures, run_cancellably
from translocator.report.views.view import Details, Source, View
from translocator.report.views.view_sources import view_as_file

# The label of each button that saves the view, and the extension of its file.
_FILE_TYPES = {"PNG": ".png", "SVG": ".svg", "PDF": ".pdf", "Study": ".toml"}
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
    """The widgets and callbacks of one browser tab, which it adds to the Bokeh `document`."""

    def __init__(self, source: Source, document: Document) -> None:
        self._source = source
        self._document = document
        # The last picture's palette is reused, so that colours stay the same as the view changes.
        self._palette = None
        # The time at which the awaited picture was requested, or 0 if none is awaited.
        self._requested_at = 0.0
        # The point that was clicked, if any.
        self._point: tuple[float, float] | None = None
        self._map_tasks = TaskRunner(document, self._fail_map)
        self._plan_tasks = TaskRunner(document, self._fail_plan)
        self._save_tasks = TaskRunner(document, self._show_error)
        for runner in (self._map_tasks, self._plan_tasks, self._save_tasks):
            document.on_session_destroyed(runner.stop)
        self._widgets: dict[str, ControlWidget] = {}
        self._x, self._y = Select(title="Across", width=270), Select(title="Up", width=270)
        self._x.value, self._y.value = source.first_axes
        options: Any = list(source.variables.items())
        self._variable = Select(title="Colour by", options=options, value="strategy", width=270)
        self._sliders = column()
        self._map_holder = column(sizing_mode="stretch_both")
        self._legend = html_block(min_height=34)
        self._status = html_block(styles={"font-size": "12px"})
        self._message = html_block(
            styles={"color": "#A4161A"}, css_classes=["message"], visible=False
        )
        self._plan = html_block(_INVITATION, css_classes=["plan"], sizing_mode="stretch_width")
        self._status.css_classes = ["status"]
        self._curve = ColumnDataSource({"x": [0], "y": [0]}, name="profile")
        self._best = ColumnDataSource({"x": [], "y": []})
        self._profile = _profile_chart(self._curve, self._best)
        self._download = ColumnDataSource({"name": [], "content": []})
        self._download.js_on_change("data", CustomJS(code=_DOWNLOAD))
        self._set_controls()
        self._set_axes()
        for select in (self._x, self._y):
            select.on_change("value", partial(self._axis_chosen, select))
        self._variable.on_change("value", lambda attr, old, new: self._update())
        document.title = "translocator"
        document.add_root(self._layout())
        document.add_root(self._download)
        document.on_event("document_ready", lambda event: self._update())

    def _layout(self) -> Any:
        """Return the page's three columns, with the buttons that save the view."""
        buttons = [Button(label=label, width=60) for label in _FILE_TYPES]
        for button, suffix in zip(buttons, _FILE_TYPES.values(), strict=True):
            button.on_click(partial(self._save, suffix))
        notice = html_block(
            escape(self._source.notice), width=270, visible=bool(self._source.notice)
        )
        left = [self._x, self._y, self._variable, notice, self._sliders]
        under = column(
            self._legend, self._status, margin=(0, 0, 0, 65), sizing_mode="stretch_width"
        )
        middle = column(self._message, self._map_holder, under, sizing_mode="stretch_both")
        right = [row(html_block("Save view", align="center"), *buttons), self._plan, self._profile]
        sides = [
            column(*children, width=width, sizing_mode="stretch_height", styles=_SCROLLING)
            for children, width in ((left, 305), (right, _PLAN_WIDTH))
        ]
        return row(
            sides[0], middle, sides[1], sizing_mode="stretch_both", styles={"padding": "8px"}
        )

    def _set_controls(self, changed: str = "") -> None:
        """Rebuild the widgets for the present choices, of which the one named `changed` is new.

        A choice of model, curve or scenario brings its own parameters. A control that the choice
        leaves as it was keeps its widget, and so its value. An axis whose parameter has gone gets
        another.
        """
        choices = {
            name: widget.value for name, widget in self._widgets.items() if not widget.control.scale
        }
        # A scenario that sets the model overrides the model that was chosen before.
        if (
            changed == "scenario"
            and "model" in choices
            and self._widgets["model"].control.follows_scenario
        ):
            del choices["model"]
        controls = self._source.controls(choices)
        old_widgets = self._widgets
        self._widgets = {}
        for name, control in controls.items():
            is_same = name in old_widgets and (old_widgets[name].control == control)
            self._widgets[name] = (
                old_widgets[name]
                if is_same
                else ControlWidget(control, control.value, self._control_changed)
            )
        self._sliders.children = [widget.layout for widget in self._widgets.values()]
        options = [(name, control.label) for name, control in controls.items() if control.scale]
        self._x.options = self._y.options = options
        for select, other in ((self._x, self._y), (self._y, self._x)):
            if select.value not in controls:
                select.value = next(name for name, _ in options if name != other.value)

    def _set_axes(self) -> None:
        """Replace the map with an empty one over the chosen axes, and forget the clicked point."""
        names = self._x.value, self._y.value
        if not all(name in self._widgets for name in names):
            return
        self._map = map_widget = MapWidget(*(self._widgets[name].control for name in names))
        map_widget.chart.on_event("rangesupdate", self._zoomed)
        map_widget.chart.on_event("tap", self._clicked)
        for side in ("inner_width", "inner_height"):
            map_widget.chart.on_change(side, lambda attr, old, new: self._request_map())
        self._map_holder.children = [map_widget.chart]
        self._palette = self._point = None
        self._plan.text = _INVITATION
        self._profile.visible = False

    def _axis_chosen(self, select: Select, attr: str, old: str, new: str) -> None:
        """Redraw over a newly chosen axis. Choosing the other axis' parameter swaps the two."""
        other = self._y if select is self._x else self._x
        if other.value == new:
            other.value = old  # This calls back here, and that call redraws.
            return
        self._set_axes()
        self._update()

    def _control_changed(self, name: str) -> None:
        """Redraw after a control changes. A choice from a list may also change other controls."""
        if self._widgets[name].control.scale is None:
            try:
                self._set_controls(name)
            except InputError as error:
                self._fail_map(error)
                return
        self._update()

    def _zoomed(self, event: Any) -> None:
        self._map.move_to(event.x0, event.x1, event.y0, event.y1)
        self._request_map()

    def _clicked(self, event: Any) -> None:
        self._point = self._map.rounded(event.x, event.y)
        self._map.mark(*self._point)
        self._request_plan()

    def _view(self) -> View:
        """Return the view that the page asks for. Raise `InputError` for a non-number."""
        names, widgets = self._map.names, self._widgets.items()
        values = {name: widget.read() for name, widget in widgets if name not in names}
        return View(*names, self._map.scales, values, self._variable.value)

    def _update(self) -> None:
        """Hide the sliders of the two axes, and request a new map and a new plan."""
        for name, widget in self._widgets.items():
            widget.layout.visible = name not in self._map.names
        self._request_map()
        self._request_plan()

    def _request_map(self) -> None:
        """Start painting the present view in the background."""
        size, palette = self._map.size, self._palette
        started = self._requested_at = time.monotonic()
        # The status changes only after a delay, since any new text makes the browser lay the page
        # out again.
        self._document.add_timeout_callback(partial(self._say_solving, started), 400)
        work = self._with_view(lambda view: pictures(self._source, view, size, palette))
        self._map_tasks.start(work, partial(self._show_map, self._map, started))

    def _say_solving(self, started: float) -> None:
        """Show "Solving…" if the picture that was requested at `started` is still awaited."""
        if self._requested_at == started:
            self._status.text = "Solving…"

    def _with_view(self, work: Any) -> Any:
        """Return `work` bound to the present view, to be run as a background task.

        If the view cannot be read, the task raises that error, so that it is shown like any error
        of the work.
        """
        try:
            return partial(work, self._view())
        except InputError as error:
            return partial(_raise, error)

    def _show_map(self, map_widget: MapWidget, started: float, picture: Picture) -> None:
        """Show a picture that was requested at `started`, unless the axes have changed since."""
        if map_widget is not self._map:
            return
        if started == self._requested_at:
            self._requested_at = 0.0
        map_widget.show(picture, self._source.variables[picture.view.variable])
        self._legend.text = picture.legend_html
        self._message.visible = False
        self._palette = picture.palette  # type: ignore[assignment]
        rows, columns = picture.pixels.shape
        outcome = f"Drew {columns} × {rows} cells."
        self._status.text = outcome if picture.is_final else f"{outcome} Solving finer…"

    def _request_plan(self) -> None:
        """Start finding the plan at the clicked point, if there is one, and dim the old plan."""
        if (point := self._point) is not None:
            work = self._with_view(
                lambda v: run_cancellably(partial(self._source.details, v, *point))
            )
            self._plan.styles = self._plan.styles | {"opacity": "0.4"}
            self._plan_tasks.start(work, partial(self._show_plan, self._map))

    def _show_plan(self, map_widget: MapWidget, details: Details) -> None:
        """Show a point's plan and its profile R(x), unless the axes have changed since."""
        if map_widget is self._map:
            self._plan.text = _as_html(details.words)
            self._best.data = {"x": [details.best[0]], "y": [details.best[1]]}
            self._profile.visible = details.profile is not None
            self._curve.data = dict(zip("xy", details.profile or ([0], [0]), strict=True))
        self._plan.styles = self._plan.styles | {"opacity": "1"}

    def _save(self, suffix: str, event: Any) -> None:
        """Make a file of the view in the background, and have the browser download it."""

        def content(view: View) -> Any:
            return run_cancellably(partial(view_as_file, self._source, view, suffix, self._palette))

        def send(data: bytes) -> None:
            name = f"{'-'.join(self._map.names)}{suffix}"
            content = base64.b64encode(data).decode()
            # The time makes the data differ, so that the same file can be saved twice.
            self._download.data = {"name": [name], "content": [content], "time": [time.time()]}
            self._status.text = f"Saved {escape(name)}."

        self._status.text = "Saving…"
        self._save_tasks.start(self._with_view(content), send)

    def _fail_map(self, error: Exception) -> None:
        """Clear the map, and show why it could not be drawn."""
        self._requested_at = 0.0
        self._map.clear()
        self._show_error(error)

    def _fail_plan(self, error: Exception) -> None:
        """Show an error in place of the plan."""
        self._show_plan(self._map, Details(_error_in_words(error)))

    def _show_error(self, error: Exception) -> None:
        """Show an error above the map."""
        self._message.update(text=escape(_error_in_words(error)), visible=True)
        self._status.text = ""


def _as_html(words: str) -> str:
    """Return a plan's report as HTML. Sentences wrap, and a table's indented rows shrink to fit."""
    # Lines that were wrapped within a sentence are joined again, but not those like "phi = 3".
    lines = re.sub(r"(?<=[a-z,])\n(?=[a-z](?!.* = ))", " ", words).splitlines()
    widest = max((len(line) for line in lines if line.startswith(" ")), default=1)
    # A letter of a monospaced font is about 0.61 of its size wide.
    size = max(min(11.0, (_PLAN_WIDTH - 30) / (0.61 * widest)), 8)
    rows = (
        f'<span style="white-space:pre">{escape(line)}</span>' if line[:1] == " " else escape(line)
        for line in lines
    )
    style = f"white-space:pre-wrap;font-size:{size:.1f}px;line-height:1.5;margin:0;overflow-x:auto"
    return f'<pre style="{style}">' + "\n".join(rows) + "</pre>"


def _raise(error: Exception) -> None:
    raise error


def _error_in_words(error: Exception) -> str:
    """Return an error's message for the page. An unexpected error also prints its traceback."""
    if isinstance(error, InputError | RunError):
        return error.cause  # This leaves out the hint, which is worded for callers in Python.
    traceback.print_exception(error)
    return f"This failed unexpectedly, and the terminal has the details: {error!r}"


def _profile_chart(curve: ColumnDataSource, best: ColumnDataSource) -> Any:
    """Return the chart, hidden at first, of the best return at each share x, with the optimum."""
    chart: Any = figure(
        width=460, height=260, x_range=(-0.02, 1.02), tools="", toolbar_location=None, visible=False
    )
    chart.line("x", "y", source=curve, color="#0072B2", line_width=1.5)
    chart.scatter("x", "y", source=best, size=8, color="#E69F00", line_color="black")
    chart.xaxis.axis_label = "share of the funds spent on males, x"
    chart.yaxis.axis_label = "best return, R(x)"
    chart.axis.axis_label_text_font_style = "normal"
    return chart
