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
_LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def start(*arguments, before="", **options):
    """Start the command line, after running the Python code `before` in its process."""
    code = f"{before}\nfrom translocator.cli import main\nmain()"
    command = [sys.executable, "-c", code, *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(command, text=True, **pipes, **options)


def finish(process):
    """The exit code, and what was written to stderr."""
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
