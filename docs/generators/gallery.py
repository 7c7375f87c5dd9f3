"""A page with the figures of every study in sweeps/, drawn by the commands that it shows."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from sphinx.application import Sphinx
from sphinx.errors import ExtensionError


def _heading_comment(study: Path) -> list[str]:
    lines = re.match(r"(?:#.*\n)*", study.read_text(encoding="utf-8"))
    return [line[1:].strip() for line in lines[0].splitlines()] if lines else []


def _command(study: Path) -> str:
    """The one in its heading that writes files, or else a plain run."""
    named = (line for line in _heading_comment(study) if re.match("translocator .* --out ", line))
    return next(named, f"translocator run sweeps/{study.name} --out out/{study.stem}.zarr")


def _draw(study: Path, folder: Path) -> list[Path]:
    with TemporaryDirectory() as scratch:
        shutil.copytree(study.parent, Path(scratch, "sweeps"))
        command = [sys.executable, "-m", *shlex.split(_command(study))]
        ended = subprocess.run(command, cwd=scratch, capture_output=True, encoding="utf-8")
        figures = sorted(Path(scratch).rglob("*.png"))
        if ended.returncode or not figures:
            raise ExtensionError(f"{_command(study)} drew nothing:\n{ended.stderr}")
        return [
            Path(shutil.copy(figure, folder / f"{study.stem}-{number}.png"))
            for number, figure in enumerate(figures, 1)
        ]


def _section(study: Path, folder: Path) -> str:
    words = [line for line in _heading_comment(study) if not line.startswith("translocator ")]
    parts = [
        f"## {study.name}",
        "\n".join(words),
        f"```sh\n{_command(study)}\n```",
        *(f"![A figure of {study.name}]({figure.name})" for figure in _draw(study, folder)),
        "<details><summary>The study</summary>",
        f"```toml\n{study.read_text(encoding='utf-8')}```",
        "</details>",
    ]
    return "\n\n".join(parts)


def _write(app: Sphinx) -> None:
    folder = Path(app.srcdir, "generated", "gallery")
    folder.mkdir(parents=True, exist_ok=True)
    studies = sorted(Path(app.srcdir).parent.glob("sweeps/*.toml"))
    studies.sort(key=lambda study: " run " not in _command(study))  # Maps come first.
    parts = [
        "# Gallery",
        "The studies in `sweeps/`. Their curves are illustrative.",
        *(_section(study, folder) for study in studies),
    ]
    (folder / "index.md").write_text("\n\n".join(parts) + "\n", encoding="utf-8")


def setup(app: Sphinx) -> None:
    app.connect("builder-inited", _write)
