"""What all figures share: colours, making axes, formatting names and numbers, and saving."""

import math
import textwrap
import threading
from os import PathLike
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from translocator.errors import InputError, not_allowed
from translocator.files.writing import replacing
from translocator.model.parameters import as_floats, read_number
from translocator.paths import user_path

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, PINK = "#0072B2", "#E69F00", "#009E73", "#CC79A7"
# The colours of a chart's lines, and a longer list for filled areas.
SERIES = (BLUE, ORANGE, GREEN, PINK, "#D55E00", "#56B4E9", "#000000")
CATEGORIES = (*SERIES[:-1], "#F0E442", "#7B3294", "#8C510A", "#1B3A4B")
INK = "#222222"
LINE_STYLES = ("-", "--", ":", "-.")
FORMATS = (".png", ".svg", ".pdf")
_MOST_INCHES, _MOST_PIXELS = 100, 1 << 28
# These options for a text keep Matplotlib from reading a user's dollar signs as mathematics.
NO_MATHTEXT: dict[str, Any] = {"parse_math": False}
# Only one thread saves at a time, since Matplotlib takes font types from global settings.
_SAVING = threading.Lock()


def _new_figure(size: tuple[float, float], pyplot: bool) -> Figure:
    """Return a figure with a constrained layout. Pyplot is imported only if it is to track it."""
    if not pyplot:
        return Figure(figsize=size, layout="constrained")
    from matplotlib.pyplot import figure

    return figure(figsize=size, layout="constrained")


def one_axes(ax: Axes | None, pyplot: bool, size: tuple[float, float] = (6.4, 4.2)) -> Axes:
    """Return the axes for a chart: `ax` if given, or else a new figure's, of `size` inches."""
    if ax is None:
        ax = _new_figure(size, pyplot).add_subplot()
        ax.spines[["top", "right"]].set_visible(False)
    return ax


def panel_axes(ax: Any, pyplot: bool, count: int, size: Any) -> list[Axes]:
    """Return `count` axes for the panels of a map: those in `ax`, or else a new figure's grid.

    The default size has room for a legend. With a given `size`, the grid gets the number of columns
    that makes the panels largest.
    """
    if ax is not None:
        if size is not None:
            raise not_allowed("size", size, "none where ax is given, whose figure has its size")
        axes = [ax] if isinstance(ax, Axes) else list(getattr(ax, "flat", ax))
        if len(axes) != count:
            message = f"ax holds {len(axes)} axes for {count} panels; give one for each"
            raise InputError(message, key="ax", value=ax, allowed=f"{count} axes")
        return axes
    columns = count if count <= 3 else math.ceil(math.sqrt(count))
    if size is None:
        width, height = (6.0, 5.2) if count == 1 else (4.4, 3.9)
        size = width * columns + 1.8, height * math.ceil(count / columns) + 0.3
    else:
        size = _read_size(size)
        columns = max(
            range(1, count + 1), key=lambda columns: _shorter_panel_side(size, count, columns)
        )
    rows, figure = math.ceil(count / columns), _new_figure(size, pyplot)
    # Until the figure is laid out, texts are fitted to the panels that these margins leave.
    margins = {"left": 0.45 / size[0], "bottom": min(0.7 / size[1], 0.5), "right": 1, "top": 1}
    grid = figure.add_gridspec(rows, columns)
    figure.subplotpars.update(wspace=0.05, hspace=0.15, **margins)
    return [figure.add_subplot(grid[divmod(i, columns)]) for i in range(count)]


def _read_size(size: Any) -> tuple[float, float]:
    """Check a user's `size`, and return its width and height in inches."""
    allowed = f"a width and a height, each from 1 to {_MOST_INCHES} inches"
    sides = as_floats("size", size, allowed)
    if sides.shape != (2,) or not ((sides >= 1) & (sides <= _MOST_INCHES)).all():
        raise not_allowed("size", size, allowed)
    return float(sides[0]), float(sides[1])


def _shorter_panel_side(size: tuple[float, float], count: int, columns: int) -> float:
    """Return a panel's shorter side in inches, if `count` panels are set in so many columns."""
    return min(size[0] / columns, (size[1] - 0.6) / math.ceil(count / columns))


def figure_of(drawn: Axes | Figure) -> Figure:
    """Return the outermost Figure that holds what was drawn."""
    figure = drawn.get_figure(root=True)
    assert figure is not None
    return figure


def full_name(label: xr.DataArray) -> str:
    """Return a variable's name in words, followed by the paper's symbol if it has one."""
    name = str(label.attrs.get("long_name", label.name))
    symbol = label.attrs.get("symbol")
    return f"{name}, {symbol}" if symbol else name


def number(value: Any) -> str:
    """Format a number for a figure: whole with commas if it is large, and otherwise to six digits.

    Anything that is not a number is returned as a string.
    """
    if isinstance(value, str) or not isinstance(value, int | float):
        return str(value)
    return f"{value:,.0f}" if 1e4 <= abs(value) < 1e12 else f"{value:.6g}"


def plain_ticks() -> FuncFormatter:
    """Return a formatter that writes each tick in full, with no shared offset or power of ten."""
    return FuncFormatter(lambda value, _: number(float(value)))


def wrapped(text: str, width: int) -> str:
    """Wrap each line of a text to `width` characters."""
    return "\n".join(textwrap.fill(line, width) for line in text.split("\n"))


def cannot_draw(key: str, value: object, allowed: str) -> InputError:
    """Return the error for an argument, named `key`, from which this figure cannot be drawn."""
    return InputError(f"this figure needs {allowed}", key=key, value=value, allowed=allowed)


def require(result: object, variable: str, made_by: str) -> None:
    """Raise `InputError` unless `result` holds `variable`. `made_by` names what gives one."""
    if not isinstance(result, xr.Dataset) or variable not in result:
        raise cannot_draw("result", result, f"a result of {made_by}, which holds {variable}")


def name_rows(ax: Axes, names: Any) -> None:
    """Label the rows of a horizontal bar chart, from the bottom up."""
    ax.set_yticks(np.arange(len(names)), [str(name) for name in names], **NO_MATHTEXT)
    ax.tick_params(axis="y", length=0)
    ax.set_ylim(-0.6, len(names) - 0.4)


def check_format(path: Path, formats: tuple[str, ...] = FORMATS) -> None:
    """Raise `InputError` unless the path's extension is one of `formats`."""
    if path.suffix.lower() not in formats:
        message = f"cannot draw {path.name}; end its name with one of {', '.join(formats)}"
        raise InputError(message, key="file", value=path, allowed=formats)


def save(drawn: Axes | Figure, file: str | PathLike[str], dpi: float = 160) -> None:
    """Write a figure as the commands do: whole or not at all, with its text as text.

    The file has exactly the figure's size, unless that would cut something off a figure that has
    no constrained layout.

    Parameters
    ----------
    drawn : matplotlib.axes.Axes or matplotlib.figure.Figure
        What any function of `plot` returns.
    file : str or path
        Its extension gives the format: `.png`, `.svg` or `.pdf`.
    dpi : float, default 160
        Pixels to the inch, in a PNG.

    Examples
    --------
    >>> import tempfile, translocator as tl
    >>> drawn = tl.plot.returns(tl.Step(0.1, 1), tl.Linear(0.1, 2), pyplot=False)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     tl.plot.save(drawn, f"{folder}/curves.svg")
    """
    if not isinstance(drawn, Axes | Figure):
        raise not_allowed("drawn", drawn, "the Axes or Figure that a function of plot returned")
    if not isinstance(file, str | PathLike):
        raise not_allowed("file", file, f"a path that ends with one of {', '.join(FORMATS)}")
    path = user_path(file)
    check_format(path)
    figure = figure_of(drawn)
    most_dpi = math.floor(math.sqrt(_MOST_PIXELS / figure.get_size_inches().prod()))
    if not 10 <= read_number("dpi", dpi) <= most_dpi:
        raise not_allowed("dpi", dpi, f"a number from 10 to {most_dpi:,} for a figure of this size")
    page = figure.bbox_inches.padded(0.01)
    fits = figure.get_constrained_layout() or all(
        page.contains(*corner) for corner in figure.get_tightbbox().get_points()
    )
    settings = {
        "svg.fonttype": "none",
        "pdf.fonttype": 42,
        "savefig.bbox": None if fits else "tight",
    }
    saving_settings = matplotlib.rc_context(settings)  # type: ignore[arg-type]
    with _SAVING, saving_settings, replacing(path) as scratch:
        figure.savefig(scratch, dpi=dpi)
