"""Real processes for the tests: the command line, and a Dask cluster on loopback."""

import json
import subprocess
import sys
import time
from contextlib import contextmanager

# Many small blocks, so that a run can be caught halfway.
LONG_STUDY = """
phi = { start = 0, stop = 60, num = 200 }
mu = { start = 1, stop = 30, num = 200 }
block_cells = 100

[male]
returns = "saturating"
packaging = 0.1
scale = 6
exponent = 1

[female]
returns = "saturating"
packaging = 0.1
scale = 1.5
exponent = 3
"""
# Code to run `before` a command, which keeps its run from ending until `finish` closes its stdin.
# This holds a run on local threads once it has recorded so many blocks.
HOLD_LOCAL_RUN = """
import itertools, os, pathlib, sys
records = itertools.count(1)
def hold(event, arguments):
    is_record = event == "os.rename" and pathlib.Path(arguments[1]).match("progress/done/*/*")
    if is_record and next(records) > {blocks}:
        os.read(0, 1)
sys.addaudithook(hold)
"""
# This holds a run on a cluster once it has submitted so many tasks, each of at most one block.
HOLD_CLUSTER_RUN = """
import distributed, itertools, os
tasks, submit = itertools.count(1), distributed.Client.submit
def hold(*arguments, **options):
    if next(tasks) > {tasks}:
        os.read(0, 1)
    return submit(*arguments, **options)
distributed.Client.submit = hold
"""
_LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def start(*arguments, before="", **options):
    """Start the command line, after running the Python code `before` in its process."""
    code = f"{before}\nfrom translocator.cli import main\nmain()"
    command = [sys.executable, "-c", code, *map(str, arguments)]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    return subprocess.Popen(command, text=True, **pipes, **options)


def finish(process):
    """Release the process if it is held, and return its exit code and what it wrote to stderr."""
    _, errors = process.communicate(timeout=240)
    assert "Traceback" not in errors, errors
    return process.returncode, errors


def wait_until(condition):
    deadline = time.monotonic() + 240
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.005)


def blocks_done(store):
    return len(list(store.glob("progress/done/*/*")))


class Cluster:
    def __init__(self, folder):
        self.file, self.workers = folder / "scheduler.json", []
        self.scheduler = self._dask("scheduler", "--port", "0", "--scheduler-file", self.file)
        wait_until(lambda: self.file.exists() and self.file.read_text().endswith("}"))
        self.address = json.loads(self.file.read_text())["address"]

    def add_worker(self):
        self.workers.append(self._dask("worker", self.address, "--nthreads", "1", "--no-nanny"))

    def _dask(self, *arguments):
        command = [sys.executable, "-m", "dask", *arguments, *_LOOPBACK]
        return subprocess.Popen(command, cwd=self.file.parent, stderr=subprocess.DEVNULL)


@contextmanager
def running_cluster(folder, workers):
    cluster = Cluster(folder)
    try:
        for _ in range(workers):
            cluster.add_worker()
        yield cluster
    finally:
        for process in (*cluster.workers, cluster.scheduler):
            process.kill()
            process.wait()
