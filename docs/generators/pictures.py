"""Draw the manual's pictures by running the examples that they follow.

A picture with a title is the file of that name, which the page's commands have written by then. The
other pictures after a Python example are the figures that it names `ax` or `figure`, in order.

The site always gets fresh pictures, in generated/pictures. The copies in docs/pictures are for
readers of the Markdown. To refresh them, run `make pictures`, or this file with some pages.
"""

import doctest
import re
import shlex
import shutil
import sys
import warnings
from contextlib import chdir, redirect_stderr, redirect_stdout
from io import StringIO
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import matplotlib
from matplotlib import pyplot
from PIL import Image
from sphinx.application import Sphinx
from sphinx.errors import ExtensionError
from typer.testing import CliRunner

import translocator as tl
from translocator.arguments.figure_sizes import figures_of_size
from translocator.cli.app import app as commands

DOCS = Path(__file__).resolve().parent.parent
# A figure that is given no size is this many inches wide. Two of a column's width fit beside it.
_INCHES, _DPI = 6.8, 110
_EXAMPLE_AND_TEXT = re.compile(r"^```(\w+)\n(.*?)^```$(.*?)(?=^```|\Z)", re.M | re.S)
_PICTURE = re.compile(r'\]\([./]*pictures/(\S+?)(?: "(.*)")?\)')


def _run_example(language: str, example: str, names: dict[str, Any]) -> list[Any]:
    """Run one example in the working folder, and return the figures that it names."""
    figures = []
    if language == "toml" and (named := re.match(r"# (\S+\.toml)\n", example)):
        Path(named[1]).write_text(example, encoding="utf-8")
    elif language == "console":
        for command in re.findall(r"^\$ translocator (.*)", example, re.M):
            if (ended := CliRunner().invoke(commands, shlex.split(command))).exit_code:
                raise ExtensionError(f"translocator {command} failed:\n{ended.output}")
    elif language == "pycon":
        for line in doctest.DocTestParser().get_examples(example):
            exec(line.source, names)
            if named := re.match(r"(ax|figure) =", line.source):
                figures.append(names[named[1]])
    return figures


def _shrink(source: str, target: Path) -> None:
    """Copy a picture with few colours, so that its file stays small."""
    with Image.open(source) as image:
        image.convert("RGB").quantize(256).save(target, optimize=True)


def _draw_page(page: Path, folder: Path) -> None:
    """Run a page's examples as far as its last picture, and write its pictures into the folder."""
    examples = _EXAMPLE_AND_TEXT.findall(page.read_text(encoding="utf-8"))
    while examples and not _PICTURE.search(examples[-1][2]):
        examples.pop()
    names: dict[str, Any] = {}
    for language, example, text in examples:
        figures = _run_example(language, example, names)
        for name, written_file in _PICTURE.findall(text):
            if written_file:
                _shrink(written_file, folder / name)
            else:
                tl.plot.save(figures.pop(0), "picture.png", _DPI)
                _shrink("picture.png", folder / name)
        pyplot.close("all")


def draw(pages: list[Path], folder: Path) -> None:
    """Draw the pictures of the pages, each in a scratch folder that holds the example studies."""
    matplotlib.use("agg")
    folder.mkdir(parents=True, exist_ok=True)
    for page in pages:
        with TemporaryDirectory() as scratch, chdir(scratch), figures_of_size(_INCHES):
            shutil.copytree(DOCS.parent / "sweeps", "sweeps")
            # tests/test_docs.py checks what the examples print.
            with (
                redirect_stdout(StringIO()),
                redirect_stderr(StringIO()),
                warnings.catch_warnings(action="ignore"),
            ):
                _draw_page(page, folder)


def _every_page() -> list[Path]:
    return sorted(page for page in DOCS.rglob("*.md") if "generated" not in page.parts)


def _draw_for_site(app: Sphinx) -> None:
    draw(_every_page(), DOCS / "generated" / "pictures")


def _use_fresh_pictures(app: Sphinx, page: str, source: list[str]) -> None:
    """Point a page at the pictures of this build, so that one that nothing draws is an error."""
    source[0] = re.sub(r"\]\([./]*pictures/", "](/generated/pictures/", source[0])


def setup(app: Sphinx) -> None:
    app.connect("builder-inited", _draw_for_site)
    app.connect("source-read", _use_fresh_pictures)


if __name__ == "__main__":
    draw([Path(page).resolve() for page in sys.argv[1:]] or _every_page(), DOCS / "pictures")
