"""Connecting to a Dask scheduler by its address or its file, with one message for any failure.

A *scheduler file* is the JSON that `dask scheduler` or dask-mpi writes to say where it listens. The
certificates for a `tls://` address come from Dask's own configuration.
"""

import asyncio
import json
import re
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import dask.config

from translocator.errors import InputError, RunError, bad_file, note
from translocator.files.input_guard import record_input
from translocator.paths import user_path

# A scheduler that was only just started has this long to write its file, and then to answer.
_SECONDS_TO_ANSWER = 10.0
# A scheduler file lists no more than the workers, so a larger file is something else.
_MOST_FILE_BYTES = 50_000_000
_FORMS = "tcp://HOST:PORT, tls://HOST:PORT or a scheduler file"
_TLS_SETTINGS = "distributed.comm.tls.ca-file, .client.cert and .client.key in Dask's configuration"


@contextmanager
def client_of(scheduler: str | PathLike[str]) -> Iterator[Any]:
    """Yield a client of the scheduler with this address or scheduler file, and then close it."""
    from distributed import Client

    address = _address_of(scheduler)
    try:
        # A security loader is a plug-in for credentials, which only Dask's client can call.
        if not dask.config.get("distributed.client.security-loader", None):
            _require_an_answer(address)
        client = Client(address, timeout=_SECONDS_TO_ANSWER, set_as_default=False)
    except (OSError, ImportError) as error:
        raise _connection_error(address, error) from error
    with client:
        yield client


def _address_of(scheduler: str | PathLike[str]) -> str:
    """Return the checked address of a scheduler, from its file if `scheduler` is a path."""
    from distributed.comm.addressing import get_address_host_port, normalize_address
    from distributed.comm.registry import get_backend

    text = fspath(scheduler)
    is_address = isinstance(scheduler, str) and re.fullmatch(r".*://.*|[^/\\]*:\d+|\s*", text)
    address = text.strip() if is_address else _address_in_file(user_path(text))
    try:
        address = normalize_address(address)
        get_backend(address.partition("://")[0])
        if address.startswith(("tcp://", "tls://")):
            host, port = get_address_host_port(address)
            if not (host and 0 < port < 65536):
                raise ValueError("it needs a host, and a port from 1 to 65535")
    except (ValueError, ImportError) as error:
        source = "" if is_address else f" in {text}"
        message = f"{address!r}{source} is not a scheduler's address ({error}); use {_FORMS}"
        raise InputError(message, key="client", value=scheduler, allowed=_FORMS) from None
    return address


def _address_in_file(path: Path) -> str:
    """Return the address in a scheduler file, waiting briefly if that is still to be written."""

    def is_written() -> bool:
        return path.is_dir() or (path.exists() and path.stat().st_size > 0)

    deadline = time.monotonic() + _SECONDS_TO_ANSWER
    if path.parent.is_dir() and not is_written():
        note(f"waiting up to {_SECONDS_TO_ANSWER:g} s for the scheduler file {path}")
        while not is_written() and time.monotonic() < deadline:
            time.sleep(0.1)
    if not path.exists():
        message = f"there is no scheduler file {path}; start the scheduler first, and give {_FORMS}"
        raise bad_file(path, message, _FORMS)
    record_input(path)
    try:
        with path.open("rb") as file:
            address = json.loads(file.read(_MOST_FILE_BYTES))["address"]
    except OSError as error:
        raise bad_file(path, f"could not read {path}: {error.strerror}", _FORMS) from None
    except (ValueError, LookupError, TypeError, RecursionError):
        address = None
    if not isinstance(address, str):
        message = f'{path} is not a scheduler file, which is JSON with an "address"'
        raise bad_file(path, message, _FORMS)
    return address


def _require_an_answer(address: str) -> None:
    """Ask whatever listens at `address` what it is, and raise unless it is a Dask scheduler.

    Dask's client would wait for ever on a silent server, and is slow to close after a failure.
    """
    from distributed.core import rpc

    connection_arguments = _connection_arguments(address)

    async def ask() -> Any:
        async with rpc(address, connection_args=connection_arguments, timeout=timeout) as server:
            # The margin lets Dask's own timeout come first, since that tells the cause.
            return await asyncio.wait_for(server.identity(), 1.2 * timeout)

    timeout = _SECONDS_TO_ANSWER
    # This needs a thread of its own, because a notebook's thread already runs an event loop.
    with ThreadPoolExecutor(1) as thread:
        try:
            role = thread.submit(asyncio.run, ask()).result()["type"]
        except Exception as error:  # Another kind of server's reply fails to parse in many ways.
            raise _connection_error(address, error) from error
    if role != "Scheduler":
        message = f"{address} is a Dask {role.lower()}; give the address of its scheduler"
        raise InputError(message, key="client", value=address, allowed=_FORMS)


def _connection_arguments(address: str) -> dict[str, Any]:
    """Return Dask's configured security settings, and raise unless they suit `address`."""
    from distributed.security import Security

    try:
        arguments: dict[str, Any] = Security().get_connection_args("client")
    except (OSError, ValueError, TypeError) as error:
        problem = f"the TLS certificates cannot be loaded ({error}); check {_TLS_SETTINGS}"
    else:
        if address.startswith("tls://") and arguments["ssl_context"] is None:
            problem = f"{address} needs TLS certificates; set {_TLS_SETTINGS}"
        elif address.startswith("tcp://") and arguments["require_encryption"]:
            problem = f"Dask's configuration requires encryption, so use tls:// and not {address}"
        else:
            return arguments
    allowed = "tls:// with certificates, or tcp:// where no encryption is required"
    raise InputError(problem, key="client", value=address, allowed=allowed)


def _connection_error(address: str, error: BaseException) -> RunError:
    """Return the error for a failure to connect, with the likeliest cause and what to check."""
    causes = [error]
    while (cause := causes[-1].__cause__) is not None:
        causes.append(cause)
    words = " ".join(map(str, causes))
    if isinstance(error, ImportError):
        reason = f"its Dask does not suit this one: {error}"
    elif "CERTIFICATE_VERIFY_FAILED" in words:
        reason = f"its certificate is not one that ours trusts; check {_TLS_SETTINGS}"
    elif "ConnectionRefusedError" in words:
        reason = "nothing listens there; check that the scheduler is still running"
    elif "gaierror" in words:
        reason = "its host name is unknown"
    elif any(isinstance(cause, TimeoutError) for cause in causes):
        reason = f"there was no reply in {_SECONDS_TO_ANSWER:g} s"
    elif address.startswith("tls://"):
        reason = (
            f"TLS failed ({causes[-1]}); check that the scheduler uses TLS, and accepts the "
            f"certificate of {_TLS_SETTINGS}"
        )
    else:
        reason = "the connection was dropped; check the port, and whether the scheduler uses tls://"
    return RunError(f"no Dask scheduler answers at {address}: {reason}")
