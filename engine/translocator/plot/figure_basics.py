"""What all figures share: colours, formatting names and numbers, and saving."""

import math
import threading
from os import PathLike
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

import matplotlib
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from translocator.errors import InputError, not_allowed
from translocator.files.writing import replacing
from translocator.model.parameters import read_number
from translocator.paths import user_path
from translocator.plot.lettering import without_glyph_warnings

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, PINK = "#0072B2", "#E69F00", "#009E73", "#CC79A7"
# The colours of a chart's lines, and a longer list for filled areas.
SERIES = (BLUE, ORANGE, GREEN, PINK, "#D55E00", "#56B4E9", "#000000")
CATEGORIES = (*SERIES[:-1], "#F0E442", "#7B3294", "#8C510A", "#1B3A4B")
INK, GREY = "#222222", "#bbbbbb"
LINE_STYLES = ("-", "--", ":", "-.")
FORMATS = (".png", ".svg", ".pdf")
_MOST_PIXELS = 1 << 28
# The title and the whole caption of each figure of ours, which `save` records in the file.
DESCRIPTIONS: WeakKeyDictionary[Figure, tuple[str, str]] = WeakKeyDictionary()
# Only one thread saves at a time, since Matplotlib takes font types from global settings.
_SAVING = threading.Lock()


def category_colour(place: int) -> tuple[float, float, float]:
    """Return the colour of the item at this place in a list. Later tens are lighter or darker."""
    lap, turn = divmod(place, len(CATEGORIES))
    toward, share = ((0, 0), (1, 0.6), (0, 0.45), (1, 0.3), (1, 0.8))[lap % 5]
    red, green, blue = (part + share * (toward - part) for part in to_rgb(CATEGORIES[turn]))
    return red, green, blue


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


def cannot_draw(key: str, value: object, allowed: str) -> InputError:
    """Return the error for an argument, named `key`, from which this figure cannot be drawn."""
    return InputError(f"this figure needs {allowed}", key=key, value=value, allowed=allowed)


def require(result: object, variable: str, made_by: str) -> None:
    """Raise `InputError` unless `result` holds `variable`. `made_by` names what gives one."""
    if not isinstance(result, xr.Dataset) or variable not in result:
        raise cannot_draw("result", result, f"a result of {made_by}, which holds {variable}")


def check_format(path: Path, formats: tuple[str, ...] = FORMATS) -> None:
    """Raise `InputError` unless the path's extension is one of `formats`."""
    if path.suffix.lower() not in formats:
        message = f"cannot draw {path.name}; end its name with one of {', '.join(formats)}"
        raise InputError(message, key="file", value=path, allowed=formats)


def save(drawn: Axes | Figure, file: str | PathLike[str], dpi: float = 160) -> None:
    """Write a figure as the commands do: whole or not at all, with its text as text.

    The file has exactly the figure's size, unless that would cut something off a figure that has
    no constrained layout. Its metadata hold the title and the whole caption, even if the figure
    shows only part of that.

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
    with without_glyph_warnings():
        fits = figure.get_constrained_layout() or all(
            page.contains(*corner) for corner in figure.get_tightbbox().get_points()
        )
    settings = {
        "svg.fonttype": "none",
        "pdf.fonttype": 42,
        "savefig.bbox": None if fits else "tight",
    }
    fields = "Title", "Subject" if path.suffix.lower() == ".pdf" else "Description"
    texts = zip(fields, DESCRIPTIONS.get(figure, ("", "")), strict=True)
    metadata = {field: text for field, text in texts if text}
    saving_settings = matplotlib.rc_context(settings)  # type: ignore[arg-type]
    with _SAVING, without_glyph_warnings(), saving_settings, replacing(path) as scratch:
        figure.savefig(scratch, dpi=dpi, metadata=metadata)
