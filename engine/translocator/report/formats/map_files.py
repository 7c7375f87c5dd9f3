"""Drawing a map straight into a file, for the `plot` command and for a study's [[plot]] tables."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any

import xarray as xr

from translocator import plot
from translocator.errors import InputError
from translocator.plot.figure_basics import FORMATS, check_format
from translocator.plot.maps.site_map import require_sites
from translocator.store.opening import as_dataset


def save_map(
    maps: xr.Dataset | str, path: Path, variable: str = "strategy", **choices: Any
) -> None:
    """Write a map of a result or a store to `path`: a page for ".html", and otherwise a figure.

    `variable` is "strategy", "regime", a number's name, "driver" for the input that matters most,
    "commonest" for the strategy that is best most often over the other axes,
    or "sites" for a programme's strategy. `choices` are the other arguments of the function of
    `plot` that draws it, such as `x` and `y`, and perhaps a figure's `dpi`. For "driver",
    `at["output"]` chooses the output that is driven, which by default is the return.
    """
    check_format(path, (*FORMATS, ".html"))
    if path.suffix.lower() == ".html":
        maps = as_dataset(maps)
        variable = _checked_variable(maps, variable)
        if variable in ("driver", "commonest"):
            allowed = "a number such as value, or a PNG, SVG or PDF"
            subject = "drivers" if variable == "driver" else "the commonest strategy"
            message = f"a page cannot show a map of {subject}; ask for {allowed}"
            raise InputError(message, key="variable", value=variable, allowed=allowed)
        _draw_checked(plot.page, "a page", maps, file=path, variable=variable, **choices)
        return
    save_options = {"dpi": choices.pop("dpi")} if "dpi" in choices else {}
    plot.save(drawn_map(maps, variable, pyplot=False, **choices), path, **save_options)


def _checked_variable(maps: xr.Dataset, variable: str) -> str:
    """Return the variable to draw, which for "sites" is the strategy of a programme."""
    if variable == "sites":
        require_sites(maps)
    return "strategy" if variable == "sites" else variable


def drawn_map(source: xr.Dataset | str, variable: str = "strategy", **choices: Any) -> Any:
    """Return the figure of a map of a result or a store. The arguments are as in `save_map`."""
    maps = as_dataset(source)
    variable = _checked_variable(maps, variable)
    draw: Callable[..., Any]
    if variable == "driver":
        choices["at"] = dict(choices.get("at", {}))
        draw, choices["output"] = plot.drivers, choices["at"].pop("output", "value")
    elif variable == "commonest":
        draw = plot.commonest
    else:
        draw = plot.phase if variable in ("strategy", "regime") else plot.heatmap
        choices["variable"] = variable
    # A phase diagram is given the store itself, which alone has a decision's table of draws.
    drawn_from = source if draw is plot.phase else maps
    return _draw_checked(draw, f"a map of {variable}", drawn_from, **choices)


def _draw_checked(
    draw: Callable[..., Any], subject: str, maps: xr.Dataset | str, **choices: Any
) -> Any:
    """Return what `draw` does, or raise an `InputError` for a choice that is not its argument.

    `draw` might otherwise take that choice for a key of the study. `subject` says in the error what
    was to be drawn.
    """
    for name in choices.keys() - inspect.signature(draw).parameters.keys():
        message = f"{subject} takes no {name}; leave it out"
        raise InputError(message, key=name, value=choices[name], allowed="none")
    return draw(maps, **choices)
