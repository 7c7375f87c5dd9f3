import sys
import warnings
from pathlib import Path
from typing import NamedTuple

import pytest

import translocator as tl
from tests.processes import LONG_STUDY
from tests.support import FEMALE, MALE, ROOT
from translocator.cli import main
from translocator.errors import TranslocatorWarning


class Outcome(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def cli(capsys, monkeypatch, tmp_path):
    """Run a command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["translocator", *map(str, arguments)])
        shown = warnings.catch_warnings(action="always", category=TranslocatorWarning)
        with shown, pytest.raises(SystemExit) as ended:
            main()
        return Outcome(ended.value.code, *capsys.readouterr())

    return call


@pytest.fixture
def solve(cli):
    """Run `solve --scenarios` on a file with this content."""

    def call(content, *options):
        Path("sites").write_bytes(content if isinstance(content, bytes) else content.encode())
        return cli("solve", ROOT / "sweeps" / "one_site.toml", "--scenarios", "sites", *options)

    return call


@pytest.fixture(scope="session")
def long_study(tmp_path_factory):
    path = tmp_path_factory.mktemp("study") / "long.toml"
    path.write_text(LONG_STUDY)
    return path


@pytest.fixture(scope="session")
def undisturbed(long_study):
    """What the long study's store must hold in the end."""
    return tl.solve(MALE, FEMALE, **tl.Study.from_file(long_study).axes)
