"""A real `dask scheduler` and two `dask worker`s, on loopback."""

import shutil
import sys
import time

import cloudpickle
import numpy as np
import pytest
import xarray as xr
from distributed import Client, LocalCluster, Status

import translocator as tl
from tests.processes import (
    HOLD_CLUSTER_RUN,
    WITHOUT_TRANSLOCATOR,
    blocks_done,
    finish,
    running_cluster,
    start,
    wait_until,
)
from tests.support import ROOT, assert_same_maps, study, uniform
from translocator.execution.cluster import Cluster


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with running_cluster(tmp_path_factory.mktemp("cluster"), workers=2) as running:
        yield running


@pytest.fixture
def client(cluster):
    with Client(cluster.address, set_as_default=False) as connected:
        connected.wait_for_workers(2, timeout=240)
        yield connected


def start_held(long_study, store, cluster):
    """Start a run that cannot get past half of its 400 blocks until `finish` is called."""
    options = "--out", store, "--scheduler", cluster.address
    return start("run", long_study, *options, before=HOLD_CLUSTER_RUN.format(tasks=200))


@pytest.mark.slow
def test_the_run_finishes_after_kill_9_of_a_worker(
    cluster, client, tmp_path, long_study, undisturbed
):
    run = start_held(long_study, tmp_path, cluster)
    wait_until(lambda: blocks_done(tmp_path) >= 10)
    cluster.workers[0].kill()
    assert blocks_done(tmp_path) < 400
    assert client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks)) < 30
    code, errors = finish(run)
    cluster.add_worker()
    assert code == 0, errors
    assert_same_maps(tl.open(tmp_path), undisturbed)


@pytest.mark.slow
def test_a_rerun_after_kill_9_of_the_client(cluster, client, tmp_path, long_study, undisturbed):
    moments = (lambda: any(tmp_path.iterdir()), lambda: blocks_done(tmp_path) >= 100)
    for moment in moments:
        run = start_held(long_study, tmp_path, cluster)
        wait_until(moment)
        run.kill()
        finish(run)
    assert blocks_done(tmp_path) < 400
    assert_same_maps(tl.run(long_study, tmp_path, client=client), undisturbed)


def test_a_run_reports_progress_and_can_be_cancelled(client, tmp_path, long_study):
    seen = []
    with pytest.raises(tl.Cancelled):
        tl.run(
            long_study, tmp_path, client=client, progress=seen.append, cancel=lambda: len(seen) > 5
        )
    assert [step.done for step in seen] == list(range(len(seen)))
    assert 5 <= tl.status(tmp_path).finished_blocks < 100
    wait_until(
        lambda: not client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks))
    )


def test_analyses_give_what_local_threads_do(client):
    uncertain = study(phi=uniform(0, 30))
    for analysis in (tl.sobol, tl.decide):
        there, here = (
            analysis(uncertain, samples=64, client=client),
            analysis(uncertain, samples=64),
        )
        xr.testing.assert_identical(there, here)


def test_a_million_draws_travel_once(client, tmp_path, monkeypatch):
    rows = np.random.default_rng(0).uniform(1, 30, (2, 10**6))
    keys = {"phi": {"column": "a"}, "mu": {"column": "b"}, "budget": [1, 1.5, 2]}
    many, sent, submit = study(draws=dict(zip("ab", rows, strict=True)), **keys), [], client.submit

    def measured(*arguments, **options):
        sent.append(len(cloudpickle.dumps(arguments)))
        return submit(*arguments, **options)

    monkeypatch.setattr(client, "submit", measured)
    there = tl.decide(many, samples=256, evppi=False, store=tmp_path, client=client)
    assert [size > 16e6 for size in sent if size > 1e4] == [True]
    assert len((tmp_path / "progress/zarr.json").read_bytes()) < 1e4
    xr.testing.assert_equal(there.compute(), tl.decide(many, samples=256, evppi=False))


def test_a_worker_with_another_version_stops_the_run_before_it_starts(client, tmp_path):
    def set_version(version):
        __import__("translocator").__version__ = version

    client.run(set_version, "0.0.1")
    try:
        with pytest.raises(tl.RunError, match=r"has 0\.0\.1 of translocator"):
            tl.run(study(), tmp_path, client=client)
    finally:
        client.run(set_version, tl.__version__)
    assert not any(tmp_path.iterdir())


def test_a_worker_with_other_code_of_the_same_version_stops_the_run(tmp_path):
    edited = tmp_path / "edited" / "translocator"
    shutil.copytree(ROOT / "engine" / "translocator", edited, ignore=lambda *_: ["__pycache__"])
    with (edited / "model" / "families.py").open("a") as source:
        print("EDITED = True", file=source)
    with running_cluster(tmp_path, workers=0) as cluster:
        cluster.add_worker(before=f"import sys; sys.path.insert(0, {str(edited.parent)!r})")
        with pytest.raises(tl.RunError, match="has other code than this run"):
            tl.run(study(), tmp_path / "store", client=cluster.file)
        assert not (tmp_path / "store").exists()
        # With no check at the start, it stands for a worker that joins late.
        with pytest.raises(tl.RunError, match="a worker has other code than this run"):
            Cluster(cluster.file, 240).run(max, 0, range(3), print)


def test_a_late_worker_without_the_package_is_named(tmp_path):
    with running_cluster(tmp_path, workers=0) as cluster:
        cluster.add_worker(before=WITHOUT_TRANSLOCATOR)
        with pytest.raises(tl.RunError, match=r"worker tcp://\S+ has no copy of translocator"):
            Cluster(cluster.file, 240).run(max, study(), range(3), print)


def test_a_stores_variance_shares_need_no_package_on_the_scheduler(cli, cluster):
    tl.run(study(phi=[2, 20], mu=[3, 5]), "maps.zarr")
    ended = cli("sensitivity", "maps.zarr", "--out", "shares", "--scheduler", cluster.file)
    assert ended.code == 0, ended.err
    assert ended.out == cli("sensitivity", "maps.zarr", "--out", "shares").out


def test_the_window_widens_to_its_limit_and_no_further(client, monkeypatch):
    monkeypatch.setattr("translocator.execution.cluster._MOST_BACKLOG", 20)
    taken, held = [], []
    items = (taken.append(item) for item in range(100))
    Cluster(client, 60).run(lambda *_: 0, 0, items, lambda *_: held.append(len(taken) - len(held)))
    assert (held[0], max(held)) == (7, 27)


@pytest.mark.skipif(sys.platform != "linux", reason="needs /proc")
def test_a_folder_that_workers_do_not_share(client, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(tl.RunError, match="does not see this run's store"):
        tl.run(study(), "/proc/self/cwd/store", client=client)
    assert blocks_done(tmp_path / "store") == 0


def test_a_scheduler_with_no_workers_is_not_awaited_for_ever(cli, tmp_path, long_study):
    with running_cluster(tmp_path, workers=0) as empty:
        ended = cli("run", long_study, "--scheduler", empty.address, "--wait", 0.2)
    assert ended.code == 1
    assert "no workers" in ended.err


@pytest.mark.slow
def test_a_lost_scheduler_is_reported_and_the_store_resumes(tmp_path, long_study, undisturbed):
    with running_cluster(tmp_path, workers=1) as doomed:
        run = start_held(long_study, tmp_path / "store", doomed)
        wait_until(lambda: blocks_done(tmp_path / "store") >= 5)
        doomed.scheduler.kill()
        code, errors = finish(run)
    assert (code, "lost the Dask scheduler" in errors) == (1, True)
    assert_same_maps(tl.run(long_study, tmp_path / "store"), undisturbed)


@pytest.mark.parametrize("kind", [OSError, TimeoutError, ValueError])
def test_a_tasks_own_error_is_raised_as_it_is(client, kind):
    def fail(kind, _):
        raise kind("of its own")

    with pytest.raises(kind, match="of its own"):
        Cluster(client, 60).run(fail, kind, range(3), print)


def set_status(client, workers, name):
    def change(dask_worker):
        dask_worker.memory_manager.memory_pause_fraction = False  # Or it would resume by itself.
        dask_worker.status = Status[name]

    client.run(change, workers=workers)


def test_paused_workers_count_as_none(client):
    set_status(client, None, "paused")
    try:
        for analysis in (tl.sobol, tl.decide):
            with pytest.raises(tl.RunError, match="no workers but 2 paused"):
                analysis(study(phi=uniform(0, 30)), client=client, wait=0.2)
    finally:
        set_status(client, None, "running")


def test_the_run_finishes_beside_a_worker_that_pauses_for_good(client, monkeypatch):
    monkeypatch.setattr("translocator.execution.cluster._QUIET_SECONDS", 1)

    async def stop_stealing(dask_scheduler):
        await dask_scheduler.extensions["stealing"].stop()

    client.run_on_scheduler(stop_stealing)
    done = []

    def receive(item, _):
        done.append(item)
        if len(done) == 2:
            set_status(client, list(client.nthreads())[:1], "paused")

    try:
        Cluster(client, 60).run(lambda *_: time.sleep(0.1), None, range(10), receive)
    finally:
        set_status(client, None, "running")
    assert sorted(done) == list(range(10))


def test_an_adaptive_cluster_starts_from_nothing_and_grows_with_the_work(tmp_path):
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp"}
    with (
        LocalCluster(0, threads_per_worker=1, processes=False, **options) as adaptive,
        Client(adaptive.scheduler_address, set_as_default=False) as client,
    ):
        adaptive.adapt(minimum=0, maximum=4, interval="100ms", wait_count=30)
        assert tl.run(study(), tmp_path, client=client).n_males == 3
        # The tasks would keep one worker busy for four minutes. Growth ends the run before that.
        until_grown = Cluster(client, 60, cancel=lambda: len(adaptive.scheduler.workers) >= 3)
        with pytest.raises(tl.Cancelled):
            until_grown.run(lambda *_: time.sleep(0.1), None, range(2400), lambda *_: None)


@pytest.mark.slow
def test_a_scheduler_that_is_asked_for_its_target_in_its_own_process_wants_more_workers(client):
    """This is how dask-gateway scales a cluster, and no request shows that it does."""

    def wants_many():
        return client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.adaptive_target()) > 9

    # The tasks would keep the two workers busy for a minute. The target ends the run before that.
    until_wanted = Cluster(client, 60, cancel=wants_many)
    with pytest.raises(tl.Cancelled):
        until_wanted.run(lambda *_: time.sleep(0.05), None, range(2400), lambda *_: None)
