"""Opening a study or a store as the app's *source*, and saving a view of it as a file.

A *view* is one state of the app's map: its two axes, and a value for every parameter.
"""

from os import PathLike
from pathlib import Path, PurePath
from tempfile import TemporaryDirectory
from typing import Any

import tomli_w
import xarray as xr

from translocator import plot
from translocator.arguments.study_forms import StudyLike, as_study
from translocator.errors import InputError, unknown_name
from translocator.maps.solve import as_map
from translocator.model.result_kinds import ResultKind, kind_of
from translocator.paths import is_store
from translocator.plot.colours import Palette
from translocator.report.views.solved_source import SolvedSource
from translocator.report.views.stored_source import StoredSource
from translocator.report.views.view import Source, View

_DPI = 300
_SUFFIXES = (".png", ".svg", ".pdf", ".toml")


def source_of(study_or_store: StudyLike, name: str = "") -> Source:
    """Return what the app shows for a study, or for a result or a store of maps or decisions.

    `name` is the path that the study came from, if it is not given as a path.
    """
    source = _opened(study_or_store)
    is_path = isinstance(study_or_store, str | PathLike)
    source.file_name = PurePath(name or (str(study_or_store) if is_path else "")).name
    return source


def _opened(study_or_store: StudyLike) -> Source:
    if not (isinstance(study_or_store, xr.Dataset) or is_store(study_or_store)):
        return SolvedSource(as_study(study_or_store))
    result = as_map(study_or_store)
    if kind_of(result) == ResultKind.decision:
        return StoredSource(result)
    if kind_of(result) not in (ResultKind.map, ResultKind.programme):
        allowed = "a study, or a store of run, allocate or decide"
        message = f"this store cannot be explored; give {allowed}, or use plot"
        raise InputError(message, key="store", value=study_or_store, allowed=allowed)
    return SolvedSource(result)


def view_as_file(source: Source, view: View, suffix: str, palette: Palette | None) -> bytes:
    """Return the bytes of a view as a study file if `suffix` is ".toml", and else as a figure.

    `palette` is the one on the screen, so that the figure's strategies have the same colours. The
    figure shades a pinned plan's area if the view is of one site with nothing uncertain.
    """
    if suffix not in _SUFFIXES:
        raise unknown_name("format", suffix, _SUFFIXES)
    if suffix == ".toml":
        return tomli_w.dumps(source.study_keys(view)).encode()
    maps = source.dataset(view)
    options: dict[str, Any] = {"title": source.title or source.file_name or None, "pyplot": False}
    if view.pin and kind_of(maps) == ResultKind.map and not source.is_programme:
        options |= {"near": view.pin.counts, "percent": view.pin.percent}
    if view.variable == "strategy":
        animals = palette.animals if palette else None
        drawn = plot.phase(maps, view.x, view.y, animals=animals, **options)
    else:
        drawn = plot.heatmap(maps, view.x, view.y, variable=view.variable, **options)
    with TemporaryDirectory() as folder:
        plot.save(drawn, path := Path(folder, f"view{suffix}"), _DPI)
        return path.read_bytes()
