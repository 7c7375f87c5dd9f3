"""What the server answers to each of the page's requests, as a stream of messages.

Every request carries the whole view in its fields, so the server remembers nothing of a page. An
answer is a generator that yields each message's contents, and None while it waits. Closing it
cancels its work.
"""

import json
import struct
import traceback
from collections.abc import Callable, Generator, Mapping
from contextlib import closing
from functools import partial
from typing import Any

import numpy as np

from translocator.errors import InputError, RunError
from translocator.report.views import page_contents
from translocator.report.views.pictures import pictures, run_cancellably
from translocator.report.views.view import Source
from translocator.report.views.view_address import Address
from translocator.report.views.view_sources import view_as_file

Contents = Generator[dict[str, Any] | None, None, None]


def _panel(source: Source, address: Address) -> Contents:
    yield page_contents.panel_contents(source, address)


def _map(source: Source, address: Address) -> Contents:
    view = address.checked_view()
    with closing(pictures(source, view, address.size, address.palette)) as series:
        for picture in series:
            yield None if picture is None else page_contents.picture_contents(address, picture)


def _plan(source: Source, address: Address) -> Contents:
    return run_cancellably(partial(page_contents.plan_contents, source, address.checked_view()))


def _file(source: Source, address: Address) -> Contents:
    view, suffix = address.checked_view(), f".{address.fields.get('format')}"

    def contents() -> dict[str, Any]:
        content = np.frombuffer(view_as_file(source, view, suffix, address.palette), np.uint8)
        return {"name": f"{view.x}-{view.y}{suffix}", "content": content}

    return run_cancellably(contents)


# The function that answers each path.
ANSWERS: dict[str, Callable[[Source, Address], Contents]] = {
    "panel": _panel,
    "map": _map,
    "plan": _plan,
    "file": _file,
}


def messages(
    source: Source, path: str, fields: Mapping[str, str]
) -> Generator[bytes | None, None, None]:
    """Yield the messages that answer a request, and None while waiting.

    If the work fails, the last message has the `error` in words.
    """
    address = None
    try:
        address = Address(source, fields)
        with closing(ANSWERS[path](source, address)) as answer:
            for contents in answer:
                yield None if contents is None else _packed(contents)
    except (InputError, RunError) as error:
        yield _packed({"error": page_contents.error_in_words(source, address, error)})
    except Exception as error:
        traceback.print_exception(error)
        words = f"This failed unexpectedly, and the terminal has the details: {error!r}"
        yield _packed({"error": words})


def _packed(contents: Mapping[str, Any]) -> bytes:
    """Return a message: the length of its JSON in four bytes, that JSON, and then its arrays.

    The JSON lists the name, the type and the bytes of each array under "arrays".
    """
    arrays = {name: value for name, value in contents.items() if isinstance(value, np.ndarray)}
    listed = [[name, array.dtype.name, array.nbytes] for name, array in arrays.items()]
    others = {name: value for name, value in contents.items() if name not in arrays}
    text = json.dumps(others | {"arrays": listed}).encode()
    return b"".join([struct.pack("<I", len(text)), text, *(a.tobytes() for a in arrays.values())])
