"""Real processes for the tests: the command line, and a Dask cluster on loopback."""

import json
import os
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
# Its backlog is cut to suit the long study, which is short beside a real one.
HOLD_CLUSTER_RUN = """
import translocator.execution.cluster
translocator.execution.cluster._MOST_BACKLOG = 10
import distributed, itertools, os
tasks, submit = itertools.count(1), distributed.Client.submit
def hold(*arguments, **options):
    if next(tasks) > {tasks}:
        os.read(0, 1)
    return submit(*arguments, **options)
distributed.Client.submit = hold
"""
WITHOUT_TRANSLOCATOR = "import sys; sys.modules['translocator'] = None"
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
    """A scheduler and its workers, which find it by its file.

    With `variables`, which give them certificates, they use TLS. The scheduler cannot import
    translocator, so every test of a cluster shows that it need not.
    """

    def __init__(self, folder, variables):
        self.file, self.workers, self.variables = folder / "scheduler.json", [], variables
        protocol = "tls" if variables else "tcp"
        options = "--port", "0", "--protocol", protocol, "--scheduler-file", self.file
        self.scheduler = self._dask("scheduler", *options, before=WITHOUT_TRANSLOCATOR)
        wait_until(lambda: self.file.exists() and self.file.read_text().endswith("}"))
        self.address = json.loads(self.file.read_text())["address"]

    def add_worker(self, before=""):
        """Start a worker, after running the Python code `before` in its process."""
        options = "--scheduler-file", self.file, "--nthreads", "1", "--no-nanny"
        protocol = self.address.partition(":")[0]
        self.workers.append(self._dask("worker", *options, "--protocol", protocol, before=before))

    def _dask(self, *arguments, before):
        code = f"{before}\nfrom dask.__main__ import main\nmain()"
        command = [sys.executable, "-c", code, *arguments, *_LOOPBACK]
        environment = os.environ | self.variables
        return subprocess.Popen(
            command, cwd=self.file.parent, env=environment, stderr=subprocess.DEVNULL
        )


@contextmanager
def running_cluster(folder, workers, tls_variables=None):
    cluster = Cluster(folder, tls_variables or {})
    try:
        for _ in range(workers):
            cluster.add_worker()
        yield cluster
    finally:
        for process in (*cluster.workers, cluster.scheduler):
            process.kill()
            process.wait()
