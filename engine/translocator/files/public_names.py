"""Loading a package's public names on first use, with each function made a guarded call."""

import sys
from collections.abc import Callable
from functools import cache
from typing import Any

import lazy_loader


def attach_public_names(
    package: str, init_file: str
) -> tuple[Callable[[str], Any], Callable[[], list[str]], list[str]]:
    """Return `__getattr__`, `__dir__` and `__all__` for the names in a package's `__init__.pyi`.

    Every public function passes through here, so none can write over a file that it read.
    """
    load_bare, list_names, names = lazy_loader.attach_stub(package, init_file)

    @cache
    def load_guarded(name: str) -> Any:
        item = load_bare(name)
        if not callable(item):
            return item
        from translocator.files.provenance import as_public  # This loads xarray, which is slow.

        # The loader may have left the bare function in the package, where it would be found first.
        vars(sys.modules[package]).pop(name, None)
        return as_public(item, package)

    return load_guarded, list_names, names
