"""The command `compile`, the note of a first use, and estimates that leave compiling out."""

import itertools
import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numba
import pytest

import translocator as tl
from tests.support import ROOT, study
from translocator.analysis.compiling import kernel_building
from translocator.analysis.compiling.small_problems import SMALL_PROBLEMS
from translocator.maps.map_job import MapJob

PACKAGE = ROOT / "engine" / "translocator"
# This fails if anything compiles, or if the small problems leave a kernel unused.
AFTER_COMPILING = """
import numpy as np, translocator as tl
from numba.core import event
from tests.support import KINDS, arguments, random_case
from translocator.analysis.compiling.kernel_building import every_kernel
from translocator.analysis.compiling.small_problems import SMALL_PROBLEMS, RefusingToCompile

event.register("numba:compile", RefusingToCompile())
for problem in SMALL_PROBLEMS.values():
    problem.solve()
unused = [kernel.__name__ for kernel in every_kernel() if not kernel.signatures]
assert not unused, f"add a small problem that calls {unused}"

rng = np.random.default_rng(0)
for kind in KINDS:
    for model in (1, 2, 3):
        keys = arguments(random_case(rng, kind, "saturating", model, cost=0.13))
        tl.solve(**keys | {"phi": np.arange(16)})
        tl.solve(**keys, method="lattice", x_points=5)
        tl.solve(**keys, split="any" if model < 3 else "equal")
        tl.alternatives(**keys, top=3)
tl.recommend("sweeps/one_site.toml")
tl.solve("sweeps/phi_mu.toml")
tl.sobol("sweeps/sensitivity.toml", samples=16)
tl.decide("sweeps/decision.toml", samples=16)
tl.appraise("sweeps/caribou.toml")
"""
# This uses the kernel that is quickest to compile, twice, with arguments of different types.
SMALLEST_KERNEL = """
import numba, numpy as np
from translocator.solver.one_site.knapsack import mark_partners
numba.njit(lambda: 0)()
print("Another library has compiled.", file=__import__("sys").stderr)
for limit in (1.0, 1):
    mark_partners(np.ones(1), np.ones(1), limit, np.zeros((1, 1), bool))
"""


def python(*arguments, **variables):
    options = {"cwd": ROOT, "env": os.environ | variables, "capture_output": True, "text": True}
    return subprocess.run([sys.executable, *arguments], **options)


@pytest.mark.slow
def test_after_compile_nothing_more_compiles(cli):
    """With a cold cache this builds whatever kernels no other test has needed yet."""
    ended = cli("compile")
    assert ended.code == 0, ended.err
    assert any(Path(ended.out.partition("The cache is in ")[2].strip()).rglob("*.nbi"))
    used = python("-c", AFTER_COMPILING)
    assert used.returncode == 0, used.stderr


def test_every_entry_point_in_the_source_is_found():
    declared = sum(file.read_text().count("\n@kernel") for file in PACKAGE.rglob("*.py"))
    assert len(kernel_building.every_kernel()) == declared > 10


def test_a_small_problem_waits_only_for_an_earlier_one():
    names = list(SMALL_PROBLEMS)
    for place, problem in enumerate(SMALL_PROBLEMS.values()):
        assert problem.after in (None, *names[:place])


@pytest.mark.slow
@pytest.mark.parametrize("is_full", [False, True])
def test_compile_builds_just_what_is_missing_and_notices_a_full_disk(tmp_path, is_full):
    """A second cache gets the code of all kernels but one from the first, which is warm."""
    cache = {"NUMBA_CACHE_DIR": str(tmp_path)}
    kernel_building.build_kernels(None, progress=False)
    folders = "from translocator.analysis.compiling.kernel_building import every_kernel\n"
    folders += "for kernel in every_kernel(): print(kernel.stats.cache_path)"
    new_folders = python("-c", folders, **cache).stdout.splitlines()
    for kernel, folder in zip(kernel_building.every_kernel(), new_folders, strict=True):
        if kernel.__name__ != "mark_partners":
            for file in Path(kernel.stats.cache_path).glob(f"*.{kernel.__name__}_*.nb?"):
                (Path(folder) / file.name).write_bytes(file.read_bytes())
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))\n" * is_full
    ended = python("-c", f"{limit}from translocator.cli import main; main()", "compile", **cache)
    if is_full:
        assert ended.returncode == 1
        assert "cache could not be written for unequal splits; set NUMBA_CACHE_DIR" in ended.stderr
    else:
        assert ended.stdout.startswith("Compiled the kernels for unequal splits in "), ended.stderr
        assert f"The cache is in {tmp_path}" in ended.stdout


@pytest.mark.slow
def test_compile_refuses_at_once_if_no_cache_can_be_written(tmp_path):
    (tmp_path / "file").touch()
    ended = python(
        *("-m", "translocator", "compile"),
        NUMBA_CACHE_DIR=str(tmp_path / "file" / "cache"),
        NUMBA_CACHE_LOCATOR_CLASSES="UserProvidedCacheLocator",
    )
    assert (ended.returncode, ended.stdout) == (1, "")
    assert ended.stderr.startswith("error: the compile cache cannot be written anywhere")


@pytest.mark.slow
def test_compile_warns_if_the_cache_is_not_where_it_was_asked_for(tmp_path):
    (tmp_path / "file").touch()
    code = f"from {kernel_building.__name__} import cache_folder; cache_folder()"
    ended = python("-c", code, NUMBA_CACHE_DIR=str(tmp_path / "file" / "cache"))
    assert "which cannot be written, so the cache is in" in ended.stderr


@pytest.mark.slow
def test_a_first_use_says_once_that_it_compiles_and_a_later_one_says_nothing(tmp_path):
    first, later = (
        python("-c", SMALLEST_KERNEL, NUMBA_CACHE_DIR=str(tmp_path)).stderr.splitlines()
        for _ in range(2)
    )
    assert later == first[:-1] == ["Another library has compiled."]
    assert first[-1].startswith("note: compiling the solver, which takes about")


def test_an_estimate_leaves_out_a_kernel_that_only_larger_samples_compile(monkeypatch):
    """The clock ticks a microsecond whenever it is read, and an hour for each compilation."""
    larger_kernel, ticks, compute = numba.njit(lambda: 0), itertools.count(), MapJob.compute

    def compute_with_it(job, region):
        if region[0].stop - region[0].start > 8:
            larger_kernel()
        return compute(job, region)

    clock = SimpleNamespace(
        perf_counter=lambda: 1e-6 * next(ticks) + 3600 * len(larger_kernel.signatures)
    )
    monkeypatch.setattr(MapJob, "compute", compute_with_it)
    monkeypatch.setattr("translocator.store.running.job_estimate.time", clock)
    assert tl.estimate(study(phi=range(1000))).seconds < 1
    assert larger_kernel.signatures
