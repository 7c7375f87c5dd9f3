"""What every command does with stderr: time stamps, `--quiet`, and errors that name flags."""

import os
import re
import sys
from contextlib import redirect_stderr
from datetime import datetime
from pathlib import Path

import pytest
from typer.main import get_command

import translocator as tl
from tests.support import ROOT, study
from translocator.cli.app import app
from translocator.errors import note

ONE_SITE, PROGRAMME = ROOT / "sweeps" / "one_site.toml", ROOT / "sweeps" / "caribou.toml"
STAMP = r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d[+-]\d\d:\d\d "
# The time limit gives a warning, and the what-ifs have a bar.
WITH_A_WARNING = "allocate", PROGRAMME, "--time-limit", 0


@pytest.fixture
def logged(cli):
    """Run a command with stderr in a file, and return its stdout and the lines of that file."""

    def call(*arguments):
        with Path("log").open("w", encoding="utf-8") as log, redirect_stderr(log):
            ended = cli(*arguments)
        return ended.out, Path("log").read_text(encoding="utf-8").splitlines()

    return call


def test_each_line_of_a_log_has_the_time_and_results_do_not(cli, logged):
    plain, (out, lines) = cli(*WITH_A_WARNING), logged(*WITH_A_WARNING)
    assert out == plain.out
    assert len(lines) == len(plain.err.splitlines()) > 1
    assert all(re.match(f"{STAMP}[A-Za-z]", line) for line in lines)
    assert any(re.match(f"{STAMP}warning: ", line) for line in lines)
    assert datetime.fromisoformat(lines[0].split()[0]).tzinfo is not None
    (error,) = logged("solve", "missing.toml")[1]
    assert re.match(f"{STAMP}error: ", error)


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
@pytest.mark.parametrize(("device", "stamp"), [("openpty", ""), ("pipe", STAMP)])
def test_a_pipe_has_stamps_but_for_its_error_and_a_terminal_has_none(
    cli, monkeypatch, device, stamp
):
    def fail(*_, **__):
        note("one")
        raise tl.RunError("two")

    monkeypatch.setattr(tl, "status", fail)
    reading, writing = getattr(os, device)()
    with os.fdopen(reading, "rb") as reader, os.fdopen(writing, "w", 1) as stderr:
        with redirect_stderr(stderr):
            cli("status", "maps.zarr")
        assert re.fullmatch(f"{stamp}note: one", reader.readline().decode().strip())
        assert reader.readline().strip() == b"error: two"


def test_every_command_takes_quiet():
    commands = get_command(app).commands
    assert len(commands) > 10
    for name, command in commands.items():
        assert any("--quiet" in option.opts for option in command.params), name


def test_quiet_leaves_results_warnings_and_errors(cli):
    quiet, usual = cli(*WITH_A_WARNING, "--quiet"), cli(*WITH_A_WARNING)
    warnings = re.findall("^warning: .*", usual.err, re.MULTILINE)
    assert (quiet.out, quiet.err.splitlines()) == (usual.out, warnings)
    assert 0 < len(warnings) < len(usual.err.splitlines())
    assert cli("solve", "missing.toml", "-q").err.startswith("error: ")


def test_quiet_silences_notes_and_bars_and_still_counts_blocks(cli):
    ran = cli("run", ONE_SITE, "--quiet")
    assert (ran.err, ran.out.startswith("Computed 1 block")) == ("", True)
    Path("sites.csv").write_text("Our sites\nsite,phi,mu\nNorth,12,5\n")
    table = "solve", ONE_SITE, "--scenarios", "sites.csv"
    assert ("note: " in cli(*table).err, "note: " in cli(*table, "--quiet").err) == (True, False)


def test_python_is_quiet_at_the_level_warning(caplog, capfd, tmp_path):
    with caplog.at_level("WARNING", "translocator"):
        note("unseen")
        tl.run(study(), tmp_path, progress=True)
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize(
    ("arguments", "start"),
    [
        (("run", ONE_SITE, "--workers", 0), "--workers 0 is not allowed; use "),
        (("compile", "--workers", -1), "--workers -1 is not allowed; use "),
        (("allocate", PROGRAMME, "--time-limit", -0.5), "--time-limit -0.5 is not allowed; use "),
        # A study's key keeps its name, though a flag has the same.
        (("allocate", PROGRAMME, "--set", "gap=2"), "gap = 2 is not allowed"),
        (("allocate", PROGRAMME, "--set", "gap=2", "--gap", 0.1), "gap = 2 is not allowed"),
    ],
)
def test_a_value_out_of_range_is_named_as_it_was_typed(cli, arguments, start):
    ended = cli(*arguments)
    assert (ended.code, start in ended.err) == (2, True), ended.err
