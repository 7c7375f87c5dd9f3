"""Runs in real processes that are killed, interrupted, raced or out of disk."""

import signal

import pytest
import xarray as xr

import translocator as tl
from tests.processes import HOLD_LOCAL_RUN, blocks_done, finish, start, wait_until
from tests.support import ROOT, assert_same_maps

KILL_AT_A_WRITE = """
import itertools, os, signal, sys
writes = itertools.count(1)
def die(event, arguments):
    if event in ("os.rename", "os.link") and "progress" in str(arguments[0]) and next(writes) == {}:
        os.kill(os.getpid(), signal.SIGKILL)
sys.addaudithook(die)
"""


@pytest.mark.slow
@pytest.mark.parametrize("write", [1, 2, 12, 16, 19, 500])
def test_kill_9_at_any_write_then_a_rerun(tmp_path, long_study, undisturbed, write):
    """Write 1 is the manifest, write 12 the root, and write 19 the first record."""
    arguments = "run", long_study, "--out", tmp_path, "--workers", 1
    assert finish(start(*arguments, before=KILL_AT_A_WRITE.format(write)))[0] == -signal.SIGKILL
    if write > 12:
        with pytest.warns(UserWarning, match="unfinished"):
            partial = tl.open(tmp_path).compute()
        xr.testing.assert_equal(partial.value, undisturbed.value.where(partial.regime != 6))
    assert_same_maps(tl.run(long_study, tmp_path), undisturbed)


@pytest.mark.slow
@pytest.mark.parametrize("shares", [[(), ()], [("--part", f"{i}/3") for i in (3, 1, 2)]])
def test_runs_that_start_at_once_on_one_store(cli, tmp_path, long_study, undisturbed, shares):
    runs = [start("run", long_study, "--out", tmp_path, *share) for share in shares]
    assert [finish(run)[0] for run in runs] == [0] * len(runs)
    assert cli("status", tmp_path, "--verify").code == 0
    assert_same_maps(tl.open(tmp_path), undisturbed)


def test_ctrl_c_stops_the_run_and_says_how_to_resume(tmp_path, long_study, undisturbed):
    # A test runner in the background ignores SIGINT, and its children would too.
    listen = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
    hold = HOLD_LOCAL_RUN.format(blocks=100)
    run = start("run", long_study, "--out", tmp_path, before=listen + hold)
    wait_until(lambda: blocks_done(tmp_path))
    run.send_signal(signal.SIGINT)
    code, errors = finish(run)
    assert code == 1
    assert "run the same command again" in errors
    assert blocks_done(tmp_path) < 400
    assert_same_maps(tl.run(long_study, tmp_path), undisturbed)


@pytest.mark.slow
@pytest.mark.parametrize("started", [False, True])
def test_a_failed_write_is_reported_and_the_store_resumes(
    tmp_path, long_study, undisturbed, started
):
    if started:
        tl.run(long_study, tmp_path, part=(1, 50))
    no_room = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (200, 200))"
    code, errors = finish(start("run", long_study, "--out", tmp_path, before=no_room))
    assert code == 1
    assert f"could not write {tmp_path}" in errors
    assert "File too large" in errors
    assert_same_maps(tl.run(long_study, tmp_path), undisturbed)


@pytest.mark.slow
def test_a_trillion_cells_start_writing_at_once(tmp_path, long_study):
    axes = [f"{name}={{start=1, stop=9, num=10000}}" for name in ("phi", "mu", "male.scale")]
    settings = [word for axis in (*axes, "block_cells=262144") for word in ("--set", axis)]
    run = start("run", long_study, "--out", tmp_path, *settings)
    wait_until(lambda: blocks_done(tmp_path) or run.poll())
    run.kill()
    finish(run)
    assert xr.open_zarr(tmp_path, chunks=None).value.size == 10**12


@pytest.mark.slow
def test_a_killed_sensitivity_analysis_resumes(tmp_path):
    study, samples = ROOT / "sweeps" / "sensitivity.toml", 1 << 15
    options = "--out", tmp_path, "--samples", samples, "--workers", 1
    run = start("sensitivity", study, *options, before=HOLD_LOCAL_RUN.format(blocks=8))
    wait_until(lambda: any(tmp_path.glob("checkpoint-*/progress/done/*/*")))
    run.kill()
    assert finish(run)[0] == -signal.SIGKILL
    steps = []
    resumed = tl.sobol(study, samples=samples, checkpoint=tmp_path, progress=steps.append)
    assert 0 < steps[0].done < steps[0].total
    xr.testing.assert_identical(resumed, tl.sobol(study, samples=samples))
    assert not any(tmp_path.glob("checkpoint-*"))
