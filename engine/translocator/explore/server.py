"""Serving the app to this machine alone, and refusing requests from other sites."""

import asyncio
import gc
import logging
import os
import re
import socket
import threading
import webbrowser
from collections.abc import Callable, Generator
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from bokeh.util.paths import static_path
from tornado.httpserver import HTTPServer
from tornado.iostream import StreamClosedError
from tornado.web import Application, RequestHandler, StaticFileHandler

import translocator as tl
from translocator.errors import RunError
from translocator.explore.messages import ANSWERS, messages
from translocator.report.views.page_contents import SHARED_FILES
from translocator.report.views.view import Source
from translocator.report.views.view_sources import source_of

_LOOPBACK = "127.0.0.1"
# Any site could point a name of its own at loopback, so only these names are answered. The port may
# be any, since a forwarded one need not have our number.
_OWN_HOST = re.compile(r"(127\.0\.0\.1|localhost|\[::1\])(:\d+)?")
_REFUSAL = (
    "This app answers only its own page, at an address that starts with http://127.0.0.1 or "
    "http://localhost. To use it from another machine, forward its port with ssh -L.\n"
)
# With this policy the browser loads nothing from elsewhere, and no site can frame the page.
_SECURITY_POLICY = (
    "default-src 'self' 'unsafe-inline' 'unsafe-eval' blob: data:; frame-ancestors 'none'"
)
_CONTENT_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}


class _LocalOnly(RequestHandler):
    """A handler that answers only the app's own page, under this machine's own names."""

    def set_default_headers(self) -> None:
        self.set_header("Content-Security-Policy", _SECURITY_POLICY)
        self.set_header("Cache-Control", "no-cache")

    def prepare(self) -> None:
        """Refuse a foreign host or origin, and any other site that does more than link here."""
        host, headers = self.request.host, self.request.headers
        is_foreign = headers.get("Origin", f"http://{host}") != f"http://{host}"
        is_embedded = headers.get("Sec-Fetch-Site") in ("cross-site", "same-site") and (
            headers.get("Sec-Fetch-Dest") != "document"
        )
        if not _OWN_HOST.fullmatch(host) or is_foreign or is_embedded:
            self.set_status(403)
            self.set_header("Content-Type", "text/plain; charset=utf-8")
            self.finish(_REFUSAL)


class _PageFile(_LocalOnly, StaticFileHandler):
    """Serves the page, its scripts and its style sheets."""

    def get_content_type(self) -> str:
        """Return the file's type, which Python's own table gets wrong on some machines."""
        return f"{_CONTENT_TYPES[Path(str(self.absolute_path)).suffix]}; charset=utf-8"


class _Answer(_LocalOnly):
    """Streams the messages that answer a request, and cancels the work if the page hangs up."""

    def initialize(self, source: Source) -> None:
        self._source, self._is_unwanted = source, threading.Event()

    def on_connection_close(self) -> None:
        self._is_unwanted.set()

    async def get(self, path: str) -> None:
        names = self.request.query_arguments
        fields = {name: self.get_query_argument(name, strip=False) for name in names}
        # Tornado reads the names of fields as Latin-1, and browsers write them as UTF-8.
        fields = {n.encode("latin-1").decode(errors="replace"): text for n, text in fields.items()}
        loop, queue = asyncio.get_running_loop(), asyncio.Queue[bytes | None]()

        def post(message: bytes | None) -> None:
            with suppress(RuntimeError):  # Ctrl-C may have closed the loop.
                loop.call_soon_threadsafe(queue.put_nowait, message)

        work = messages(self._source, path, fields), post, self._is_unwanted
        threading.Thread(target=_post_messages, args=work, daemon=True).start()
        self.set_header("Content-Type", "application/octet-stream")
        self.set_header("Cache-Control", "no-store")
        try:
            with suppress(StreamClosedError, asyncio.CancelledError):
                while (message := await queue.get()) is not None:
                    self.write(message)
                    await self.flush()
        finally:
            self._is_unwanted.set()


def _post_messages(
    answer: Generator[bytes | None, None, None],
    post: Callable[[bytes | None], None],
    is_unwanted: threading.Event,
) -> None:
    """Post each message of an answer for as long as it is wanted, and then None."""
    with closing(answer):
        for message in answer:
            if is_unwanted.is_set():
                break
            if message is not None:
                post(message)
    post(None)


def serve(study: "tl.Study | str", port: int, *, browse: bool, name: str = "") -> None:
    """Serve the app for a study or a store until Ctrl-C, and open a browser on it if `browse`.

    Port 0 stands for any port that is free. `name` is where the study or the store came from.
    """
    source = source_of(study, name)
    try:
        listener = socket.create_server((_LOOPBACK, port))
    except OSError as error:
        why = os.strerror(error.errno or 0)
        raise RunError(f"cannot listen on port {port}: {why}; choose another") from None
    listener.setblocking(False)
    for logger in ("bokeh", "tornado.access", "tornado.general"):
        logging.getLogger(logger).setLevel(logging.ERROR)
    # The libraries' objects last for good, and each garbage collection over them would stall a
    # slider, so the collector is told to skip them.
    gc.collect()
    gc.freeze()
    with suppress(KeyboardInterrupt):
        asyncio.run(_serve(source, listener, browse))


async def _serve(source: Source, listener: socket.socket, browse: bool) -> None:
    """Start the server on the listening socket, print its address, and wait for ever."""
    own_files = {"path": Path(__file__).with_name("static"), "default_filename": "index.html"}
    routes: Any = [
        (f"/({'|'.join(ANSWERS)})", _Answer, {"source": source}),
        (r"/(bokeh\.min\.js)", _PageFile, {"path": static_path() / "js"}),
        (r"/(look\.css|chart_tools\.js|region_names\.js)", _PageFile, {"path": SHARED_FILES}),
        (r"/(\w+\.(?:css|js)|)", _PageFile, own_files),
    ]
    HTTPServer(Application(routes)).add_socket(listener)
    print(address := f"http://{_LOOPBACK}:{listener.getsockname()[1]}/", flush=True)
    if browse:  # This needs a thread, since a browser that runs in the terminal would not return.
        threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
    await asyncio.Event().wait()
