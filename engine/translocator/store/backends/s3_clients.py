"""Making s3fs clients, and sharing each for as long as its credentials stay the same.

A client is slow to make, and reads its credentials only once. fsspec would keep it for the life of
the process, and so go on signing with credentials that the user has since renewed.
"""

import os
import threading
from collections.abc import Mapping
from functools import cache
from typing import Any

from translocator.paths import user_path

# The variables that name AWS's files of credentials and settings, with their defaults.
_AWS_FILES = {
    "AWS_SHARED_CREDENTIALS_FILE": "~/.aws/credentials",
    "AWS_CONFIG_FILE": "~/.aws/config",
}
_MOST_CLIENTS = 8
# The clients by all that they were made from, with the most recently used last.
_CLIENTS: dict[str, Any] = {}
_CLIENTS_LOCK = threading.Lock()


def client_for(options: Mapping[str, Any]) -> Any:
    """Return an s3fs file system with these options, and the credentials that apply just now.

    Raises ImportError if s3fs is not installed.
    """
    from fsspec.config import apply_config

    file_system = _file_system_class()
    # fsspec's configuration is applied first, or our `config_kwargs` would hide those in it.
    settings = apply_config(file_system, dict(options))
    # The client's own retries would multiply ours, and overrun the time that the user allows.
    config = {"retries": {"total_max_attempts": 1}, **(settings.get("config_kwargs") or {})}
    settings |= {"config_kwargs": config, "use_listings_cache": False, "skip_instance_cache": True}
    origin = repr((os.getpid(), settings, _aws_settings()))
    with _CLIENTS_LOCK:
        client = _CLIENTS[origin] = _CLIENTS.pop(origin, None) or file_system(**settings)
        if len(_CLIENTS) > _MOST_CLIENTS:
            del _CLIENTS[next(iter(_CLIENTS))]
    return client


def forget_client(client: Any) -> None:
    """Stop sharing a client, so that the next request looks for credentials afresh."""
    with _CLIENTS_LOCK:
        for origin in [origin for origin, shared in _CLIENTS.items() if shared is client]:
            del _CLIENTS[origin]


def _aws_settings() -> list[object]:
    """Return the `AWS_` variables, and the size and time of last change of AWS's files."""
    settings: list[object] = [(n, os.getenv(n)) for n in sorted(os.environ) if n.startswith("AWS_")]
    for variable, default in _AWS_FILES.items():
        try:
            file = user_path(os.getenv(variable, default)).stat()
        except OSError:
            continue
        settings.append((variable, file.st_size, file.st_mtime_ns))
    return settings


@cache
def _file_system_class() -> type:
    """Return a subclass of s3fs's file system that does not retry, since we do that."""
    import s3fs

    return type("S3FileSystem", (s3fs.S3FileSystem,), {"retries": 1})
