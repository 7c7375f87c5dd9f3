"""A summary is a job that keeps only sums: it resumes, splits into parts and stays small."""

import json
import shutil
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from distributed import Client

import translocator as tl
from tests.analysis.test_summaries import PROGRAMME
from tests.processes import HOLD_CLUSTER_RUN, finish, running_cluster, start, wait_until
from tests.support import study
from translocator.analysis.summaries import cell_sources, table_plan
from translocator.analysis.summaries.summary_job import SummaryJob
from translocator.store.running import reducing

AXES = {"phi": np.linspace(0, 40, 23), "mu": np.linspace(1, 9, 11), "budget": [0.6, 1, 1.7]}
SWEEP = study(**AXES)
OPTIONS = {"by": "budget", "variance_shares": True, "pairs": True}


def sums_in(store):
    return sorted(path.name for path in store.glob("progress/sums/*"))


@pytest.fixture(params=["small", "as if large"])
def expected(request, monkeypatch):
    """The summary from one thread. In many pieces, its blocks are grouped and its lines sampled."""
    if request.param != "small":
        monkeypatch.setattr(cell_sources, "_ROOM", 20)
        monkeypatch.setattr(table_plan, "_MOST_LINES", 40)
        monkeypatch.setattr(table_plan, "_SAMPLED_LINES", 200)
        monkeypatch.setattr(reducing, "_TASKS_FOR_A_THREAD", 2)
    return tl.summarise(SWEEP, workers=1, **OPTIONS)


def test_the_bits_are_the_same_for_any_workers_and_blocks(expected, tmp_path):
    for keywords in ({"workers": 3}, {"block_cells": 7}, {"store": tmp_path / "sums"}):
        xr.testing.assert_equal(tl.summarise(SWEEP, **OPTIONS, **keywords), expected)
    xr.testing.assert_identical(tl.open(tmp_path / "sums"), expected)
    tl.run(SWEEP, tmp_path / "a"), tl.run(SWEEP, tmp_path / "b", block_cells=300)
    xr.testing.assert_equal(*(tl.summarise(tmp_path / name, **OPTIONS) for name in "ab"))


def test_parts_in_any_order_and_at_once_leave_one_file_of_sums(expected, tmp_path):
    def do_part(number):
        return tl.summarise(SWEEP, store=tmp_path, part=(number, 5), workers=1, **OPTIONS)

    unfinished, status = do_part(4), tl.status(tmp_path)
    assert not unfinished.data_vars
    assert 0 < unfinished.attrs["finished_blocks"] == status.finished_blocks < status.blocks
    assert status.first_missing["phi"][0] == 0
    with pytest.raises(tl.InputError, match="is unfinished"):
        tl.open(tmp_path)
    with ThreadPoolExecutor(4) as pool:
        whole = [summary for summary in pool.map(do_part, [5, 1, 3, 2]) if summary.data_vars]
    assert whole
    for summary in (*whole, tl.open(tmp_path)):
        xr.testing.assert_identical(summary, expected)
    assert sums_in(tmp_path) == [f"0-{status.blocks}", "result"]
    assert tl.status(tmp_path, verify=True).complete


def test_a_cancelled_run_resumes_with_only_the_missing_blocks(expected, tmp_path, monkeypatch):
    seen, computed, compute = [], [], SummaryJob.compute
    with pytest.raises(tl.Cancelled, match="resume"):
        tl.summarise(
            SWEEP,
            store=tmp_path,
            workers=1,
            progress=seen.append,
            cancel=lambda: seen[2:],
            **OPTIONS,
        )
    status = tl.status(tmp_path)
    assert 0 < status.finished_blocks == seen[-1].done < status.blocks
    cost = tl.estimate(SWEEP, tmp_path, analysis="summarise", **OPTIONS)
    monkeypatch.setattr(SummaryJob, "compute", lambda *call: computed.append(1) or compute(*call))
    xr.testing.assert_identical(tl.summarise(SWEEP, store=tmp_path, **OPTIONS), expected)
    assert len(computed) == cost.blocks_to_compute == status.blocks - status.finished_blocks
    assert cost.files == sum(path.is_file() for path in tmp_path.rglob("*"))


def test_the_sums_held_and_stored_are_no_more_than_the_trees_depth(tmp_path, monkeypatch):
    monkeypatch.setattr(cell_sources, "_ROOM", 3)
    add, held, stored = reducing._Tree.add, [], []

    def counting(tree, *arguments):
        add(tree, *arguments)
        held.append(len(tree.held))
        stored.append(len(sums_in(tmp_path)))

    monkeypatch.setattr(reducing._Tree, "add", counting)
    tl.summarise(SWEEP, store=tmp_path, workers=1)
    blocks = tl.status(tmp_path).blocks
    assert blocks > 250
    assert held == stored
    assert max(held) <= blocks.bit_length()


@pytest.mark.parametrize("damaged", ["result", "0-*"])
def test_a_damaged_file_is_named_and_then_made_again(tmp_path, damaged):
    summary = tl.summarise(SWEEP, store=tmp_path)
    (file,) = tmp_path.glob(f"progress/sums/{damaged}")
    file.write_bytes(file.read_bytes()[:-9])
    with pytest.raises(tl.RunError, match=f"{file.name} is altered"):
        tl.open(tmp_path) if damaged == "result" else tl.summarise(SWEEP, store=tmp_path)
    status = tl.status(tmp_path, verify=True)
    assert (status.complete, status.damaged) == (False, {0: [f"progress/sums/{file.name}"]})
    xr.testing.assert_identical(tl.summarise(SWEEP, store=tmp_path), summary)


def test_sums_from_another_store_are_not_taken_for_its_own(tmp_path):
    tl.summarise(SWEEP, store=tmp_path / "a", part=(1, 2))
    tl.summarise(SWEEP, store=tmp_path / "b", part=(2, 2), male_scale=5)
    shutil.copytree(tmp_path / "b/progress/sums", tmp_path / "a/progress/sums", dirs_exist_ok=True)
    with pytest.raises(tl.RunError, match="is damaged"):
        tl.summarise(SWEEP, store=tmp_path / "a")


def test_a_store_is_replaced_only_on_request_and_never_if_it_is_the_source(tmp_path):
    sums, cells = tmp_path / "sums", tmp_path / "cells"
    tl.summarise(SWEEP, store=sums)
    for change, named in (({"by": "mu"}, "by is"), ({"male_scale": 5}, "male_scale is")):
        with pytest.raises(tl.InputError, match=f"a different study: {named}"):
            tl.summarise(SWEEP, store=sums, **change)
    assert "mu" in tl.summarise(SWEEP, "mu", store=sums, overwrite=True).dims
    assert tl.Study.from_store(sums).to_dict() == SWEEP.to_dict()
    tl.run(SWEEP, cells)
    with pytest.raises(tl.InputError, match="is the input"):
        tl.summarise(cells, store=cells, overwrite=True)
    assert tl.status(cells, verify=True).complete


def test_a_programmes_sites_come_back_from_a_store_and_are_exported_as_lists(tmp_path):
    summary = tl.summarise(PROGRAMME, budget=[0.5, 1], store=tmp_path / "a")
    xr.testing.assert_identical(tl.open(tmp_path / "a"), summary)
    tl.export(tmp_path / "a", tmp_path / "a.csv")
    listed = pd.read_csv(tmp_path / "a.csv").sites.map(json.loads).map(tuple)
    assert listed.tolist() == summary.sites.values.tolist()


@pytest.mark.slow
def test_a_killed_cluster_run_resumes_to_the_same_summary(tmp_path, long_study):
    store, options = tmp_path / "sums.zarr", {"variance_shares": True, "pairs": True}
    with running_cluster(tmp_path, workers=2) as cluster:
        arguments = "summarise", long_study, "--out", store, "--scheduler", cluster.address
        # The run is held before it has submitted all its blocks, of which it has 16 or more.
        run = start(*arguments, before=HOLD_CLUSTER_RUN.format(tasks=15))
        wait_until(lambda: sums_in(store))
        cluster.workers[0].kill()
        run.kill()
        finish(run)
        assert not tl.status(store).complete
        with Client(cluster.address, set_as_default=False) as client:
            resumed = tl.summarise(long_study, store=store, client=client, **options)
            tl.run(long_study, tmp_path / "cells.zarr", block_cells=5000)
            of_cells = tl.summarise(tmp_path / "cells.zarr", client=client, **options)
    xr.testing.assert_identical(resumed, tl.summarise(long_study, **options))
    xr.testing.assert_equal(of_cells, resumed)
