"""Opening a source of views, and saving one of its views."""

from pathlib import Path
from tempfile import TemporaryDirectory

import tomli_w
import xarray as xr

from translocator import plot
from translocator.arguments.study_forms import StudyLike, as_study
from translocator.errors import InputError
from translocator.maps.solve import as_map
from translocator.model.result_kinds import ResultKind, kind_of
from translocator.paths import is_store
from translocator.plot.colours import Palette
from translocator.report.views.solved_source import SolvedSource
from translocator.report.views.stored_source import StoredSource
from translocator.report.views.view import Source, View

_DPI = 300


def source_of(given: StudyLike) -> Source:
    """Return what the app shows for a study, or for a result or store of `run` or `decide`."""
    if not (isinstance(given, xr.Dataset) or is_store(given)):
        return SolvedSource(as_study(given))
    result = as_map(given)
    if kind_of(result) == ResultKind.decision:
        return StoredSource(result)
    if kind_of(result) != ResultKind.map:
        allowed = "a study, or a store of run or decide"
        message = f"this store cannot be explored; give {allowed}, or use plot"
        raise InputError(message, key="store", value=given, allowed=allowed)
    return SolvedSource(result)


def view_as_file(source: Source, view: View, suffix: str, palette: Palette | None) -> bytes:
    """A study for ".toml", and otherwise a figure in the colours on the screen."""
    if suffix == ".toml":
        return tomli_w.dumps(source.study_keys(view)).encode()
    maps = source.dataset(view)
    if view.variable == "strategy":
        drawn = plot.phase(
            maps, view.x, view.y, animals=palette.animals if palette else None, pyplot=False
        )
    else:
        drawn = plot.heatmap(maps, view.x, view.y, variable=view.variable, pyplot=False)
    with TemporaryDirectory() as folder:
        plot.save(drawn, path := Path(folder, f"view{suffix}"), _DPI)
        return path.read_bytes()
