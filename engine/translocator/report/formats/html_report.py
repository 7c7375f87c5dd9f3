"""`write_report` writes a result as one HTML file, for a manager to hand on or to print.

The file holds its own style and figures. It has no script, and its policy lets a browser fetch
nothing. In order it has the answer, the figures, the details, the inputs, the warnings, the
methods, and how to cite.
"""

import base64
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from html import escape
from importlib.resources import files
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd
import xarray as xr

from translocator import plot
from translocator.arguments.recorded_labels import labels_of
from translocator.errors import InputError, not_allowed
from translocator.files.input_guard import announce_output
from translocator.files.writing import replacing
from translocator.model.study_labels import Labels
from translocator.paths import user_path
from translocator.plot.figure_basics import figure_of
from translocator.report.answers.answer import Items, Section
from translocator.report.answers.answer_html import (
    block_as_html,
    opening_as_html,
    section_as_html,
)
from translocator.report.answers.dossier import Dossier
from translocator.report.answers.reporter import Chart
from translocator.report.answers.reporters import as_reported, reporter_of
from translocator.wording import capitalised, counted

_SUFFIXES = (".html", ".htm")
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
# An inch of a figure has so many pixels, and takes so many of a browser's 96 to the inch. That
# fits a figure of 7 inches on the page.
_DPI, _CSS_PIXELS = 200, 93

_Result = xr.Dataset | xr.DataArray | pd.DataFrame | str | PathLike[str]


def write_report(
    result: _Result | Sequence[_Result],
    file: str | PathLike[str],
    *,
    title: str | None = None,
    currency: str | None = None,
    return_unit: str | None = None,
) -> None:
    """Write a result as a report: one HTML file that needs no other, and prints on A4.

    The answer comes first. Then come figures, details, the inputs, every warning that was given
    while the result was made, a methods paragraph, and how to cite.

    Parameters
    ----------
    result : xarray.Dataset, xarray.DataArray, pandas.DataFrame, str, path or list
        What a function such as `recommend`, `appraise`, `decide`, `sobol`, `summarise` or `stress`
        returned, or the place of a store. A list of results of one study, such as its summary and
        its rules, makes one report, which opens with the first.
    file : str or path
        Its name ends with `.html`. It is written whole or not at all.
    title, currency, return_unit : str, optional
        Labels to use in place of the study's own.

    Raises
    ------
    InputError
        If `result` is data that answers no question, such as a result of `sample`, or if `file` is
        one that it was made from.
    RunError
        If the file cannot be written.

    Examples
    --------
    >>> import pathlib, tempfile, translocator as tl
    >>> plan = tl.recommend("sweeps/one_site.toml")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "plan.html")
    ...     tl.write_report(plan, file, title="Rhino for the north")
    ...     "Move 3 males and 2 females." in file.read_text(encoding="utf-8")
    True
    """
    if not isinstance(file, str | PathLike):
        raise not_allowed("file", file, "a path that ends with .html")
    check_report_file(path := user_path(file))
    typed = {"title": title, "currency": currency, "return_unit": return_unit}
    results = list(result) if isinstance(result, list | tuple) else [result]
    save_report(results, path, {key: text for key, text in typed.items() if text is not None})


def check_report_file(path: Path) -> None:
    """Raise an `InputError` unless a report may be written to `path`."""
    if path.suffix.lower() not in _SUFFIXES:
        message = f"cannot write a report to {path.name}; end its name with .html"
        raise InputError(message, key="file", value=path, allowed=_SUFFIXES)
    if path.is_dir() or any(folder.is_file() for folder in path.parents):
        message = f"cannot write a report to {path}: it is a folder, or lies within a file"
        raise InputError(message, key="file", value=path, allowed="a file in a folder")
    announce_output(path)


def save_report(results: Sequence[Any], path: Path, labels: dict[str, str]) -> None:
    """Write one report on the results, with these `labels` in place of the study's."""
    if not results:
        raise not_allowed("result", results, "a result, or a list of one or more")
    dossiers, figures = [], list[str]()
    for result in map(as_reported, results):
        relabelled = labels_of(result).as_keys() | labels
        # The report has the title at its head, so no figure repeats it. The figures come first,
        # since drawing them may add to the warnings.
        charts = reporter_of(result).charts(_with_labels(result, relabelled | {"title": ""}))
        figures += _figures_as_html(charts, len(figures) + 1)
        dossiers.append(Dossier.of(_with_labels(result, relabelled)))
    warnings = list(dict.fromkeys(text for dossier in dossiers for text in dossier.warnings))
    page = _page(dossiers, figures, warnings)
    with replacing(path) as scratch:
        # A file's name may hold a lone surrogate, which UTF-8 cannot.
        scratch.write_text(page, encoding="utf-8", errors="replace")


def _with_labels(result: Any, keys: dict[str, str]) -> Any:
    """Return a copy of a result that shares its numbers, and has these labels."""
    relabelled = result.copy(deep=False)
    relabelled.attrs = Labels.from_keys(keys).recorded_in(result.attrs)
    return relabelled


def _figures_as_html(charts: Iterable[Chart], first_number: int) -> Iterator[str]:
    """Draw each chart, and yield it as a numbered figure that holds its own image."""
    for number, chart in enumerate(charts, first_number):
        caption = f"<figcaption><b>Figure {number}.</b> {escape(chart.caption)}</figcaption>"
        try:
            figure = figure_of(chart.draw(pyplot=False))
        except InputError as error:
            # The answer is worth having without a figure, so the reason takes the figure's place.
            reason = block_as_html(f"This figure could not be drawn: {error.cause}.")
            yield f'<figure class="missing">{reason}{caption}</figure>\n'
            continue
        with TemporaryDirectory() as folder:
            plot.save(figure, image := Path(folder, "figure.png"), _DPI)
            source = f"data:image/png;base64,{base64.b64encode(image.read_bytes()).decode()}"
        width = round(_CSS_PIXELS * figure.get_figwidth())
        picture = f'<img alt="{escape(chart.caption)}" width="{width}" src="{source}">'
        yield f"<figure>{picture}{caption}</figure>\n"


def _page(dossiers: Sequence[Dossier], figures: Sequence[str], warnings: Sequence[str]) -> str:
    """Return the whole HTML document. The first dossier opens it, and supplies the inputs."""
    first, *others = dossiers
    flag = (
        f"Read the {counted(len(warnings), 'warning')} near the end of this report before acting."
    )
    flag = flag.replace("the 1 ", "the ")
    further_inputs = [part for other in others for part in other.inputs if part not in first.inputs]
    parts = [
        _part("answer", "", opening_as_html(first.answer), _flag(flag) if warnings else ""),
        _part("figures", "", *figures),
        _part("details", "In more detail", *map(section_as_html, first.answer.sections)),
        *(
            _part(
                f"answer-{number}",
                other.question,
                opening_as_html(other.answer),
                *map(section_as_html, other.answer.sections),
            )
            for number, other in enumerate(others, 2)
        ),
        _part("inputs", "Inputs", *map(section_as_html, [*first.inputs, *further_inputs])),
        _part("warnings", "Warnings", block_as_html(Items(warnings) or "There were no warnings.")),
        _part("methods", "Methods", *map(block_as_html, _methods(dossiers))),
        _part("citation", "How to cite", section_as_html(_citation(first))),
    ]
    style = files(__package__).joinpath("report.css").read_text(encoding="utf-8")
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{escape(first.title)}</title>\n<style>\n{style}</style>\n</head>\n"
        f"<body>\n<main>\n{_masthead(first)}{''.join(parts)}</main>\n</body>\n</html>\n"
    )


def _masthead(dossier: Dossier) -> str:
    """Return the head of the report: the question, the title, the date and the version."""
    today = date.today()
    question = dossier.question if dossier.labels.title else "Translocation report"
    units = (("money in", dossier.labels.currency), ("returns in", dossier.labels.return_unit))
    facts = [f"{today.day} {today:%B %Y}", f"translocator {dossier.version}"]
    facts += [f"{capitalised(words)} {unit}" for words, unit in units if unit]
    return (
        f'<header>\n<p class="question">{escape(question)}</p>\n<h1>{escape(dossier.title)}</h1>\n'
        f'<p class="facts">{escape(" · ".join(facts))}</p>\n</header>\n'
    )


def _flag(text: str) -> str:
    return f'<p class="flag">{escape(text)}</p>\n'


def _part(name: str, heading: str, *contents: str) -> str:
    """Return one part of the report, around `contents` that are HTML, or "" if it has none."""
    if not any(contents):
        return ""
    title = f"<h2>{escape(heading)}</h2>\n" if heading else ""
    return f'<section id="{name}">\n{title}{"".join(contents)}</section>\n'


def _methods(dossiers: Sequence[Dossier]) -> Iterator[str]:
    """Yield each methods paragraph, less any sentences that an earlier one has."""
    said: set[str] = set()
    for dossier in dossiers:
        sentences = dossier.methods.removesuffix(".").split(". ")
        if new := [sentence for sentence in sentences if sentence not in said]:
            yield ". ".join(new) + "."
        said.update(sentences)


def _citation(dossier: Dossier) -> Section:
    advice = "Please cite both the software and the paper whose model it solves."
    if dossier.further_references:
        advice = "Please cite the software, the paper whose model it solves, and the method used."
    return Section("", [advice, Items(dossier.references)])
