"""The options that say where work runs and where its results go. They are declared only here.

Public functions take them as keywords, among the overrides of a study. `takes_run_options` shows
them in a function's signature, and `RunOptions.taken_from` parts them from the overrides.
"""

import inspect
import textwrap
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from os import PathLike
from typing import Any, Self, TypeAlias, TypeVar

from translocator.errors import InputError
from translocator.execution.cluster import DEFAULT_WAIT
from translocator.execution.connecting import client_of as client_of
from translocator.execution.executor_choice import executor_for
from translocator.execution.executors import Cancel, Executor
from translocator.execution.progress import ProgressOption
from translocator.store.backends.locations import storage_at
from translocator.store.backends.storage import Storage
from translocator.store.running.filling import Part

# A folder, or an `s3://` address.
Place: TypeAlias = str | PathLike[str]
_Function = TypeVar("_Function", bound=Callable[..., Any])

# The numpydoc entries that `takes_run_options` adds to a docstring.
_DOCUMENTATION = """\
client : distributed.Client, str or path, optional
    The cluster to run on: a client, or its scheduler's address or file. Without one, the blocks run
    on local threads.
workers : int, optional
    How many local threads; by default, one for each core.
overwrite : bool, default False
    Start afresh in place of a store that translocator wrote. Nothing else is ever replaced.
part : tuple of int, optional
    (I, N): do only the Ith of N shares of a store's blocks, counting from 1, as in a job array.
progress : bool or callable, default False
    True shows a bar on stderr. A function is called with each `Progress` instead.
cancel : callable, optional
    It is called with no arguments between blocks, and the run stops once it returns true. The
    `is_set` of a `threading.Event` will do.
wait : float, default 120
    How many seconds a cluster may be without workers, or the store out of reach, before the
    run gives up.
storage_options : mapping, optional
    Passed to s3fs.
"""


@dataclass(frozen=True)
class RunOptions:
    """Where a job runs and where its results go. Without a store they stay in memory."""

    store: Place | None = None
    client: Any = None
    workers: int | None = None
    overwrite: bool = False
    part: Part = None
    progress: ProgressOption = False
    cancel: Cancel = None
    wait: float = DEFAULT_WAIT
    storage_options: Mapping[str, Any] | None = None

    @classmethod
    def taken_from(cls, keywords: dict[str, Any], store: Place | None) -> Self:
        """Return the run options, and remove them from `keywords`, which leaves the overrides."""
        return cls(store, **{name: keywords.pop(name) for name in _KEYWORDS if name in keywords})

    @property
    def executor(self) -> Executor:
        """What runs the blocks of a job: the `client`'s cluster, or else local threads."""
        return executor_for(self.client, self.workers, self.cancel, self.wait)

    @property
    def storage(self) -> Storage | None:
        """The folder or bucket that holds the store's files, or None for a run into memory."""
        if self.store is None:
            return None
        return storage_at(self.store, self.storage_options, self.wait)

    def require_store_if_needed(self) -> None:
        """Raise if an option that is only for a store was given without one."""
        for key in ("part", "overwrite"):
            if self.store is None and getattr(self, key):
                message = f"{key} is for a run into a store; give a store as well"
                raise InputError(message, key=key, value=getattr(self, key), allowed="with a store")


# The options that are passed as keywords. Each function declares `store` for itself, since they
# differ in whether they need one, and in its position.
_KEYWORDS = {field.name: field for field in fields(RunOptions) if field.name != "store"}


def takes_run_options(function: _Function) -> _Function:
    """List the run options in a function's signature and docstring, before its `**keywords`.

    The function itself gets them among those keywords, and calls `RunOptions.taken_from`.
    """
    signature = inspect.signature(function)
    *named, var_keywords = signature.parameters.values()
    options = [
        inspect.Parameter(
            name, inspect.Parameter.KEYWORD_ONLY, default=field.default, annotation=field.type
        )
        for name, field in _KEYWORDS.items()
    ]
    function.__signature__ = signature.replace(parameters=[*named, *options, var_keywords])  # type: ignore[attr-defined]
    if function.__doc__:
        before, entry, after = function.__doc__.partition(f"**{var_keywords.name}\n")
        indent = before.rpartition("\n")[2]
        documentation = textwrap.indent(_DOCUMENTATION, indent)
        function.__doc__ = f"{before.removesuffix(indent)}{documentation}{indent}{entry}{after}"
    return function
