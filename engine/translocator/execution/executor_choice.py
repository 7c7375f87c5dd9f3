"""Choosing where tasks run, from the arguments that every long call shares."""

from typing import Any

from translocator.errors import InputError
from translocator.execution.cluster import DEFAULT_WAIT, Cluster
from translocator.execution.executors import Cancel, Executor
from translocator.execution.threads import Threads


def executor_for(
    client: Any, workers: int | None, cancel: Cancel = None, wait: float = DEFAULT_WAIT
) -> Executor:
    """Return an executor on the Dask `client` or, without one, on `workers` local threads."""
    if client is None:
        return Threads(workers, cancel)
    if workers is not None:
        message = f"workers = {workers!r} does not go with a client; give one of them"
        raise InputError(message, key="workers", value=workers, allowed="only without a client")
    return Cluster(client, wait, cancel)
