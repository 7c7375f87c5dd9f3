"""Run a study on Dask workers that SLURM starts. Needs the `slurm` extra.

    python sweeps/slurm_dask.py STUDY STORE --jobs 8 --interface ib0

The scheduler listens on loopback, which serves one node, unless --interface names the cluster's
own network. Dask has no authentication, so name only a network that you trust.
"""

import argparse

from dask_jobqueue import SLURMCluster
from distributed import Client

import translocator as tl


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("study")
    parser.add_argument("store", help="on a file system that all nodes share, or on S3")
    parser.add_argument("--jobs", type=int, default=2, help="the most jobs at once")
    parser.add_argument("--cores", type=int, default=1, help="for each job")
    parser.add_argument("--minutes", type=int, default=60, help="each job's wall time")
    parser.add_argument("--queue")
    parser.add_argument("--interface", default="lo")
    options = parser.parse_args()
    study = tl.Study.from_file(options.study)

    cluster = SLURMCluster(
        queue=options.queue,
        cores=options.cores,
        processes=1,
        memory=f"{1 + options.cores // 4}GiB",
        walltime=f"{options.minutes // 60}:{options.minutes % 60:02}:00",
        interface=options.interface,
        scheduler_options={"dashboard_address": "127.0.0.1:0"},
        # Workers retire before SLURM would kill them, and `adapt` replaces them.
        worker_extra_args=[
            *("--lifetime", f"{50 * options.minutes}s"),
            *("--lifetime-stagger", f"{4 * options.minutes}s"),
            *("--dashboard-address", "127.0.0.1:0"),
        ],
    )
    with cluster, Client(cluster) as client:
        cluster.adapt(minimum_jobs=options.jobs, maximum_jobs=options.jobs)
        # Jobs may be queued for a long time.
        tl.run(study, options.store, client=client, progress=True, wait=24 * 3600)


if __name__ == "__main__":
    main()
