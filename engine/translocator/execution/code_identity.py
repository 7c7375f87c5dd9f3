"""Telling whether two processes run the same code of this package.

A version number cannot tell, since every commit between two releases has the same one. So the
source files are compared too, by their *digest*, which is a short hash.
"""

from collections.abc import Iterator
from hashlib import sha256
from importlib.resources import files
from importlib.resources.abc import Traversable
from typing import NamedTuple

from translocator.errors import RunError
from translocator.version import __version__


class Code(NamedTuple):
    """The copy of this package that a process runs."""

    # The version number, or "no copy" where the package cannot be imported.
    version: str
    digest: str


def source_digest(package: Traversable) -> str:
    """Return a digest of a package's modules, whatever their line endings or the package's path."""
    return sha256(b"\0".join(_names_and_sources(package, ""))).hexdigest()[:12]


def _names_and_sources(folder: Traversable, prefix: str) -> Iterator[bytes]:
    """Yield the name and then the source of each module within `folder`, in a fixed order."""
    for entry in sorted(folder.iterdir(), key=lambda entry: entry.name):
        # What Python could not import is left out, such as an editor's backups.
        if not entry.name.removesuffix(".py").isidentifier() or entry.name == "__pycache__":
            continue
        if entry.name.endswith(".py"):
            yield f"{prefix}{entry.name}".encode()
            yield b"\n".join(entry.read_bytes().splitlines())
        elif entry.is_dir():
            yield from _names_and_sources(entry, f"{prefix}{entry.name}/")


# This is found on import, because a process keeps the code that it loaded when the files change.
THIS_CODE = Code(__version__, source_digest(files("translocator")))


def require_same_code(installed: Code, expected: Code, who: str) -> None:
    """Raise RunError unless the code installed on `who`, such as a worker, is the expected one."""
    if installed.version != expected.version:
        raise RunError(
            f"{who} has {installed.version} of translocator, where this run needs version "
            f"{expected.version}; install the same version everywhere"
        )
    if installed.digest != expected.digest:
        raise RunError(
            f"{who} has other code than this run, though both call it translocator "
            f"{expected.version} (source digests {installed.digest} and {expected.digest}); "
            "install the same code everywhere, and restart whatever was running before that"
        )
