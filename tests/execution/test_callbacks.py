"""Progress and cancelling, on local threads. test_cluster.py has them on a cluster."""

import threading

import pytest
import xarray as xr

import translocator as tl
from tests.support import assert_same_maps, study, uniform

SWEPT = study(phi=range(200), block_cells=1)
UNCERTAIN = study(phi=uniform(0, 30))


def test_progress_counts_up_in_the_callers_thread_and_prints_nothing(tmp_path, capfd):
    tl.run(SWEPT, tmp_path, part=(1, 4))
    seen = []
    tl.run(SWEPT, tmp_path, progress=lambda step: seen.append((threading.get_ident(), step)))
    steps = [tl.Progress("Solving", done, 200, "blocks") for done in range(50, 201)]
    assert seen == [(threading.get_ident(), step) for step in steps]
    assert capfd.readouterr() == ("", "")


def test_true_shows_a_bar_on_stderr(tmp_path, capfd):
    tl.run(study(), tmp_path, progress=True)
    out, err = capfd.readouterr()
    assert (out, "Solving" in err) == ("", True)


def test_a_cancelled_run_keeps_its_blocks_and_resumes(tmp_path):
    seen = []
    with pytest.raises(tl.Cancelled, match="to resume"):
        tl.run(SWEPT, tmp_path, workers=2, progress=seen.append, cancel=lambda: len(seen) > 10)
    assert 10 <= tl.status(tmp_path, verify=True).finished_blocks <= 12
    assert_same_maps(tl.run(SWEPT, tmp_path), tl.solve(SWEPT))


def test_a_run_that_is_cancelled_at_once_replaces_nothing(tmp_path):
    tl.run(study(), tmp_path)
    with pytest.raises(tl.Cancelled):
        tl.run(SWEPT, tmp_path, overwrite=True, cancel=lambda: True)
    assert tl.status(tmp_path).complete


@pytest.mark.parametrize("analysis", [tl.sobol, tl.decide])
def test_an_analysis_reports_each_stage_to_its_end_and_can_be_cancelled(analysis):
    seen = []
    watched = analysis(UNCERTAIN, samples=64, progress=seen.append)
    xr.testing.assert_identical(watched, analysis(UNCERTAIN, samples=64))
    ends = {step.stage: step.done == step.total for step in seen}
    assert set(ends.values()) == {True}
    with pytest.raises(tl.Cancelled):
        analysis(UNCERTAIN, samples=64, cancel=lambda: True)


def test_cancel_must_be_a_function(tmp_path):
    with pytest.raises(tl.InputError, match=r"cancel = .* a function"):
        tl.run(SWEPT, tmp_path, cancel=threading.Event())
    assert not any(tmp_path.iterdir())
