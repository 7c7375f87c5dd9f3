"""Of the parts that complete a store together, one writes the report and figures."""

import ast
import errno
import os
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import pytest

import translocator as tl
from tests.processes import LONG_STUDY, finish, start, wait_until
from tests.support import ROOT
from translocator.store.backends.locations import storage_at
from translocator.store.running import report_turns
from translocator.store.running.report_turns import write_once
from translocator.store.store import report_turn_key

STUDY = LONG_STUDY.replace("num = 200", "num = 6").replace("block_cells = 100", "block_cells = 9")
PLOT = '[[plot]]\nx = "phi"\ny = "mu"\n'


@pytest.fixture(params=["folder", "folder without links", "s3"])
def place(request, tmp_path, monkeypatch):
    if request.param == "s3":
        from moto.s3.responses import S3Response

        # S3 tests for a file and writes it in one step, but moto's threads do not.
        lock, put = threading.Lock(), S3Response.put_object

        def put_atomically(response):
            with lock:
                return put(response)

        monkeypatch.setattr(S3Response, "put_object", put_atomically)
        return request.getfixturevalue("store")
    if request.param == "folder without links":

        def no_links(*_, **__):
            raise OSError(errno.EPERM, "Operation not permitted")

        monkeypatch.setattr(os, "link", no_links)
    return str(tmp_path / "maps.zarr")


@pytest.fixture
def watchers_clock(monkeypatch):
    """A clock that moves only when a watcher pauses."""
    clock = SimpleNamespace(now=0.0, monotonic=lambda: clock.now)
    clock.sleep = lambda _: setattr(clock, "now", clock.now + 4)
    monkeypatch.setattr(report_turns, "time", clock)
    return clock


@pytest.mark.parametrize("failures", [0, 2])
def test_one_of_four_that_race_writes_and_a_failure_passes_the_turn_on(
    place, monkeypatch, failures
):
    monkeypatch.setattr(report_turns, "_LOOK_SECONDS", 0.01)
    monkeypatch.setattr(report_turns, "_SILENT_SECONDS", 1e6)
    together, writers = threading.Barrier(4), []

    def end_part(name):
        def write():
            writers.append(name)
            if len(writers) <= failures:
                raise tl.RunError("no room for the figure")

        together.wait()
        try:
            return write_once(storage_at(place, wait=1e6), "", name, write)
        except tl.RunError:
            return "failed"

    with ThreadPoolExecutor(4) as pool:
        outcomes = list(pool.map(end_part, "abcd"))
    assert len(writers) == failures + 1
    assert (outcomes.count(None), outcomes.count("failed")) == (1, failures)
    assert outcomes.count((writers[-1], True)) == 3 - failures


@pytest.mark.parametrize("left", [b'{"name": "a", "beat": 3}', b"", b"damaged"])
def test_the_turn_of_a_silent_writer_is_taken_over_once(place, watchers_clock, left):
    storage, writers = storage_at(place, wait=0), []
    storage.write(report_turn_key("", 0), left)
    assert write_once(storage, "", "b", lambda: writers.append("b")) is None
    assert write_once(storage, "", "c", lambda: writers.append("c")) == ("b", True)
    assert writers == ["b"]
    assert 30 < watchers_clock.now < 35


def test_a_slow_writer_keeps_its_turn_and_is_not_awaited_for_ever(
    place, watchers_clock, monkeypatch
):
    monkeypatch.setattr(report_turns, "_BEAT_SECONDS", 0.01)
    storage, key = storage_at(place, wait=100), report_turn_key("", 0)

    def pause_until_a_sign_of_life(_):
        before = storage.read(key)
        wait_until(lambda: storage.read(key) != before)
        watchers_clock.now += 40

    def write():
        watchers_clock.sleep = pause_until_a_sign_of_life
        assert write_once(storage, "", "b", pytest.fail) == ("a", False)

    assert write_once(storage, "", "a", write) is None
    assert watchers_clock.now == 120


def test_a_report_is_due_again_after_new_work_or_for_other_plots_or_without_part(cli):
    def draws(*options):
        ended = cli("run", "s.toml", "--out", "maps.zarr", *options)
        assert ended.code == 0
        assert ("Wrote" in ended.out) != ("wrote the report" in ended.out)
        return "Wrote" in ended.out

    Path("s.toml").write_text(STUDY + PLOT)
    tl.run("s.toml", "maps.zarr", part=(1, 2))
    assert [draws("--part", "2/2"), draws("--part", "1/2"), draws()] == [True, False, True]
    Path("maps.zarr/progress/done/0/0").unlink()
    assert [draws("--part", "1/2"), draws("--part", "2/2")] == [True, False]
    Path("s.toml").write_text(STUDY + PLOT + 'title = "Another"')
    assert [draws("--part", "2/2"), draws("--part", "1/2")] == [True, False]


def test_a_command_opens_the_store_that_it_fills_only_through_its_request():
    """That is what makes one part write the report, and makes the reading obey `--wait`."""
    readers = {
        file.name
        for file in (ROOT / "engine/translocator/cli").glob("*.py")
        for node in ast.walk(ast.parse(file.read_text()))
        if isinstance(node, ast.Call)
        and ast.unparse(node.func) in ("tl.open", "tl.status")
        and ".out" in ast.unparse(node)
    }
    assert readers == {"job_requests.py"}


# Each part waits for all the others before it looks whether the store is complete. The part that
# gets the first turn is killed. Only that turn is given up, so a slow machine changes nothing.
END_TOGETHER_AND_CRASH = """
import os, pathlib, signal, time, translocator as tl
from translocator.store.running import report_turns as turns
status, write, watch = tl.status, turns._write_with_signs_of_life, turns._watch
def together(*arguments, **options):
    pathlib.Path(f"ended-{os.getpid()}").touch()
    while len(list(pathlib.Path().glob("ended-*"))) < 4:
        time.sleep(0.05)
    return status(*arguments, **options)
def crash_first(storage, key, *arguments):
    if key.endswith("-0"):
        os.kill(os.getpid(), signal.SIGKILL)
    pathlib.Path(f"wrote-{os.getpid()}").touch()
    write(storage, key, *arguments)
def give_up_first(storage, key, next_key):
    turns._SILENT_SECONDS = 0 if key.endswith("-0") else 1e6
    return watch(storage, key, next_key)
tl.status, turns._write_with_signs_of_life, turns._watch = together, crash_first, give_up_first
"""


@pytest.mark.slow
@pytest.mark.parametrize("place", ["folder", "s3"], indirect=True)
def test_four_real_parts_draw_once_though_the_first_to_try_is_killed(place, tmp_path):
    (tmp_path / "s.toml").write_text(STUDY + PLOT)
    command = "run", "s.toml", "--out", place, "--wait", 1e6, "--part"
    parts = [
        start(*command, f"{i}/4", before=END_TOGETHER_AND_CRASH, cwd=tmp_path) for i in range(1, 5)
    ]
    assert sorted(finish(part)[0] for part in parts) == [-signal.SIGKILL, 0, 0, 0]
    assert len(list(tmp_path.glob("wrote-*"))) == 1
    assert (tmp_path / "maps.png").exists()
