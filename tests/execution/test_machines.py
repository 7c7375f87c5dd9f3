"""What a node can do to a run: a bad compile cache, a memory limit, and Ctrl-C."""

import os
import signal
import subprocess
import sys

import pytest

import translocator as tl
from tests.support import FEMALE, MALE
from translocator.solver import machine

KERNEL = """
from translocator.kernels.compiling import kernel

@kernel
def double(x):
    return 2 * x

print(double(21), len(double.stats.cache_hits))
"""


@pytest.fixture
def run_kernel(tmp_path):
    (tmp_path / "own.py").write_text(KERNEL)

    def call(before="", **variables):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")} | variables
        command = [sys.executable, "-B", "-c", f"{before}\nimport own"]
        ended = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True)
        assert (ended.returncode, ended.stderr) == (0, b"")
        return ended.stdout.decode().split()

    return call


@pytest.mark.slow
def test_a_damaged_cache_is_compiled_again_and_mended(run_kernel, tmp_path):
    assert run_kernel() == ["42", "0"]
    for pattern, damage in (
        ("*.nbi", lambda data: b""),
        ("*.nbc", lambda data: data[: len(data) // 2]),
        ("*.nbc", lambda data: data[:2000] + bytes(500) + data[2500:]),
    ):
        (path,) = tmp_path.rglob(pattern)
        path.write_bytes(damage(path.read_bytes()))
        assert run_kernel() == ["42", "0"]
    assert run_kernel() == ["42", "1"]


@pytest.mark.slow
def test_a_cache_over_quota_is_done_without(run_kernel):
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))"
    assert run_kernel(full) == ["42", "0"]


@pytest.mark.slow
def test_another_cpu_has_other_files(run_kernel, tmp_path):
    run_kernel()
    assert run_kernel(NUMBA_CPU_NAME="generic") == ["42", "0"]
    assert len(list(tmp_path.rglob("*.nbi"))) == 2


@pytest.mark.parametrize(
    ("line", "file"),
    [
        ("0::/job/step/task", "job/memory.max"),
        ("4:memory:/job/step", "memory/job/memory.limit_in_bytes"),
    ],
)
def test_a_jobs_memory_limit_is_followed(tmp_path, monkeypatch, line, file):
    (tmp_path / "own").write_text(f"3:cpu:/\n{line}\n")
    (tmp_path / file).parent.mkdir(parents=True)
    (tmp_path / file).write_text("500000000\n")
    (tmp_path / "memory.max").write_text("max\n")
    monkeypatch.setattr(machine, "_PROCESS_CGROUPS", tmp_path / "own")
    monkeypatch.setattr(machine, "_CGROUP_ROOT", tmp_path)
    with pytest.raises(tl.InputError, match=r"memory, 0\.2 GB"):
        tl.solve(MALE, FEMALE, phi=range(4000), mu=range(4000))


# Each solve would take hours, and is repeated so that even a faster solver cannot end before the
# signal. That is sent once the solve has had half a second of the processor, so is in its kernel.
ENDLESS = """
import os, signal, threading, time, numpy as np, translocator as tl
signal.signal(signal.SIGINT, signal.default_int_handler)
spend = np.linspace(1, 10, 5000)
curve = tl.Table(spend, {returns}, "lines")
def solve(budget, cells):
    return tl.solve(curve, curve, phi=10, mu=np.arange(cells) + 1, budget=budget, {options})
def interrupt(processor_time):
    while time.process_time() < processor_time:
        time.sleep(0.01)
    os.kill(os.getpid(), signal.SIGINT)
solve(1, 1)
threading.Thread(target=interrupt, args=[time.process_time() + 0.5], daemon=True).start()
while True:
    solve(9e5, {cells})
"""
S_SHAPED = "1 / (1 + np.exp(5 - spend))"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "cells", "returns"),
    [
        pytest.param("model=1", 4000, S_SHAPED, id="model 1"),
        # With returns in proportion to spend every count ties, which makes a single cell slow.
        pytest.param("model=3", 1, "spend", id="model 3"),
        pytest.param("method='lattice'", 10_000, S_SHAPED, id="lattice"),
    ],
)
def test_ctrl_c_ends_a_long_solve(options, cells, returns):
    command = [sys.executable, "-c", ENDLESS.format(options=options, cells=cells, returns=returns)]
    ended = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert ended.returncode == -signal.SIGINT
    assert ended.stderr.endswith("KeyboardInterrupt\n")
