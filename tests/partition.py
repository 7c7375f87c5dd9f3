"""A run across a network that fails. It needs Linux, iproute2 and root:

    sudo .venv/bin/python -m tests.partition

A scheduler with its client, two workers and an S3 server each get a network namespace, joined by a
bridge that lies in a namespace of its own, so the machine's network is not touched. In mid-run one
worker is cut off for good, and S3 for 45 s. The store must still equal a local one.
"""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import xarray as xr

import translocator as tl
from tests.processes import LONG_STUDY, wait_until
from tests.support import assert_same_maps

OUTAGE = 45
# Addresses that are set aside for examples, and never routed.
HOSTS = {"head": "192.0.2.1", "one": "192.0.2.2", "two": "192.0.2.3", "s3": "192.0.2.4"}
SCHEDULER, STORE = f"tcp://{HOSTS['head']}:8786", "s3://maps/long.zarr"
ENVIRONMENT = {
    "PATH": os.environ["PATH"],
    "AWS_ENDPOINT_URL": f"http://{HOSTS['s3']}:9000",
    "AWS_ACCESS_KEY_ID": "testing",
    "AWS_SECRET_ACCESS_KEY": "testing",
    "AWS_EC2_METADATA_DISABLED": "true",
    # By default Dask takes five minutes to give up a silent worker.
    "DASK_DISTRIBUTED__SCHEDULER__WORKER_TTL": "30s",
}
RUN = f"""
import sys, translocator as tl
from distributed import Client
with Client("{SCHEDULER}") as client:
    client.wait_for_workers(2)
    tl.run(sys.argv[1], "{STORE}", client=client, progress=lambda p: print(p.done, flush=True))
"""


class Network(ExitStack):
    def __init__(self):
        super().__init__()
        for name in ("switch", *HOSTS):
            subprocess.run(["ip", "netns", "add", self.namespace(name)], check=True)
            self.callback(subprocess.run, ["ip", "netns", "delete", self.namespace(name)])
            self.ip(name, "link set lo up")
        self.ip("switch", "link add hub up type bridge")
        for name, address in HOSTS.items():
            peer = f"peer name eth0 netns {self.namespace(name)}"
            self.ip("switch", f"link add to-{name} up type veth {peer}")
            self.ip(name, f"address add {address}/24 dev eth0")
            self.ip(name, "link set eth0 up")
            self.plug(name)

    def namespace(self, name):
        return f"translocator-{os.getpid()}-{name}"

    def ip(self, name, command):
        subprocess.run(["ip", "-n", self.namespace(name), *command.split()], check=True)

    def plug(self, name):
        self.ip("switch", f"link set to-{name} master hub")

    def unplug(self, name):
        """Its packets vanish, and nobody is told."""
        self.ip("switch", f"link set to-{name} nomaster")

    def start(self, name, *arguments, **options):
        command = [
            "ip",
            "netns",
            "exec",
            self.namespace(name),
            sys.executable,
            *map(str, arguments),
        ]
        process = self.enter_context(subprocess.Popen(command, env=ENVIRONMENT, **options))
        self.callback(process.kill)
        return process

    def succeeds(self, *arguments, **options):
        return self.start("head", *arguments, **options).wait() == 0


def main():
    with tempfile.TemporaryDirectory() as name, Network() as network:
        folder = Path(name)
        (study := folder / "long.toml").write_text(LONG_STUDY)
        local = tl.run(study, folder / "local.zarr")
        quiet = {"stderr": subprocess.DEVNULL, "stdout": subprocess.DEVNULL, "cwd": folder}
        network.start("s3", "-m", "moto.server", "-H", HOSTS["s3"], "-p", 9000, **quiet)
        dask = ("-m", "dask")
        unseen = ("--no-dashboard", "--dashboard-address", "127.0.0.1:0")
        network.start("head", *dask, "scheduler", "--host", HOSTS["head"], *unseen, **quiet)
        for worker in ("one", "two"):
            options = ("--host", HOSTS[worker], "--nthreads", 1, "--no-nanny", *unseen)
            network.start(worker, *dask, "worker", SCHEDULER, *options, **quiet)
        bucket = "import s3fs; s3fs.S3FileSystem().mkdir('maps')"
        wait_until(lambda: network.succeeds("-c", bucket, **quiet))
        run = network.start("head", "-c", RUN, study, stdout=subprocess.PIPE, text=True)
        started = time.monotonic()
        for done in map(int, run.stdout):
            if done == 50:
                print("Cutting off a worker for good")
                network.unplug("two")
            if done == 100:
                print(f"Cutting off S3 for {OUTAGE} s")
                network.unplug("s3")
                time.sleep(OUTAGE)
                network.plug("s3")
        assert run.wait() == 0, "the run failed"
        assert done == 400
        print(f"The run ended after {time.monotonic() - started:.0f} s")
        assert network.succeeds("-m", "translocator", "status", STORE, "--verify")
        assert network.succeeds("-m", "translocator", "export", STORE, "--out", folder / "s3.nc")
        assert_same_maps(xr.load_dataset(folder / "s3.nc", mask_and_scale=False), local)
        print("The store on S3 equals the local one")


if __name__ == "__main__":
    main()
