"""Maps, drawn straight to files."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any

import xarray as xr

from translocator import plot
from translocator.errors import InputError
from translocator.model.result_kinds import ResultKind, kind_of
from translocator.plot.figure_basics import FORMATS, check_format
from translocator.store.opening import as_dataset


def save_map(
    maps: xr.Dataset | str, path: Path, variable: str = "strategy", **choices: Any
) -> None:
    """`choices` are those of a study's [[plot]], or of the command."""
    check_format(path, (*FORMATS, ".html"))
    maps = as_dataset(maps)
    if variable == "strategy" and kind_of(maps) == ResultKind.programme:
        variable = "sites"
    if path.suffix.lower() == ".html":
        if variable in ("sites", "driver"):
            allowed = "a number such as value, or a PNG, SVG or PDF"
            message = f"a page cannot show a map of {variable.rstrip('s')}s; ask for {allowed}"
            raise InputError(message, key="variable", value=variable, allowed=allowed)
        _call(plot.page, "a page", maps, file=path, variable=variable, **choices)
        return
    saving = {"dpi": choices.pop("dpi")} if "dpi" in choices else {}
    draw: Callable[..., Any] = plot.sites
    if variable == "driver":
        choices["at"] = dict(choices.get("at", {}))
        draw, choices["output"] = plot.drivers, choices["at"].pop("output", "value")
    elif variable != "sites":
        draw = plot.phase if variable in ("strategy", "regime") else plot.heatmap
        choices["variable"] = variable
    plot.save(_call(draw, f"a map of {variable}", maps, pyplot=False, **choices), path, **saving)


def _call(draw: Callable[..., Any], subject: str, maps: xr.Dataset, **choices: Any) -> Any:
    for name in choices.keys() - inspect.signature(draw).parameters.keys():
        message = f"{subject} takes no {name}; leave it out"
        raise InputError(message, key=name, value=choices[name], allowed="none")
    return draw(maps, **choices)
