"""Redraw the pictures of figures.md from that page's own examples.

Run `python docs/generators/pictures.py` at the top of the repository, and commit the files. The
images that follow an example are its figures, in the order in which it draws them.
"""

import doctest
import os
import re
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

import translocator as tl
from translocator.arguments.figure_sizes import figures_of_size

DOCS = Path(__file__).resolve().parent.parent
# A figure that is given no size is this many inches wide. Two of a column's width fit beside it.
_INCHES, _DPI = 6.8, 110
_EXAMPLE_AND_IMAGES = re.compile(r"^```pycon\n(.*?)^```\n\n((?:!\[[^\n]*\n)*)", re.M | re.S)


def _figures_of(example: str, names: dict[str, Any]) -> list[Axes | Figure]:
    """Run an example, and return the figure that each of its lines names `ax` or `figure`."""
    figures = []
    for line in doctest.DocTestParser().get_examples(example):
        exec(line.source, names)
        figures += [names[name] for name in ("ax", "figure") if line.source.startswith(f"{name} =")]
    return figures


def redraw() -> None:
    """Write every picture that the page shows, with few colours so that the files stay small."""
    names: dict[str, Any] = {}
    for example, images in _EXAMPLE_AND_IMAGES.findall((DOCS / "figures.md").read_text("utf-8")):
        if files := re.findall(r"\]\((.*)\)", images):
            for figure, file in zip(_figures_of(example, names), files, strict=True):
                tl.plot.save(figure, "picture.png", _DPI)
                with Image.open("picture.png") as image:
                    image.convert("RGB").quantize(256).save(DOCS / file, optimize=True)
            pyplot.close("all")


if __name__ == "__main__":
    with TemporaryDirectory() as scratch, figures_of_size(_INCHES):
        shutil.copytree(DOCS.parent / "sweeps", Path(scratch, "sweeps"))
        os.chdir(scratch)
        redraw()
        os.chdir(DOCS)
