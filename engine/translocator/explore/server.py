"""Serving the app to this machine alone, and refusing requests from other sites."""

import asyncio
import gc
import logging
import os
import socket
import threading
import webbrowser
from contextlib import suppress
from functools import partial
from typing import Any

from bokeh.application import Application
from bokeh.application.handlers import FunctionHandler
from bokeh.server.server import BaseServer
from bokeh.server.tornado import BokehTornado
from bokeh.settings import settings
from tornado.httpserver import HTTPServer
from tornado.httputil import HTTPServerRequest
from tornado.ioloop import IOLoop
from tornado.web import ErrorHandler, OutputTransform

import translocator as tl
from translocator.errors import RunError
from translocator.explore.app_page import Explorer
from translocator.report.views.view import Source
from translocator.report.views.view_sources import source_of

_LOOPBACK = "127.0.0.1"
_SECURITY_POLICY = (
    "default-src 'self' 'unsafe-inline' 'unsafe-eval' blob: data:; frame-ancestors 'none'"
)


class _AddSecurityPolicy(OutputTransform):
    """Adds a header with which the browser loads nothing from elsewhere, and no site frames us."""

    def transform_first_chunk(
        self, status_code: int, headers: Any, chunk: bytes, finishing: bool
    ) -> Any:
        headers["Content-Security-Policy"] = _SECURITY_POLICY
        return status_code, headers, chunk


class _LocalOnlyApp(BokehTornado):  # type: ignore[misc]
    """A Bokeh application that answers only requests from its own page, under its own host names.

    Bokeh checks only a websocket's origin, but any site could point a name of its own at loopback.
    """

    # The values that a request's Host header may have.
    hosts: list[str]

    def find_handler(self, request: HTTPServerRequest, **options: Any) -> Any:
        """Route a request, or answer 403 to a foreign host or origin, or an embedding site."""
        origin = request.headers.get("Origin", f"http://{request.host}")
        is_embedded = request.headers.get("Sec-Fetch-Site") in ("cross-site", "same-site") and (
            request.headers.get("Sec-Fetch-Dest") != "document"
        )
        if request.host not in self.hosts or origin != f"http://{request.host}" or is_embedded:
            return self.get_handler_delegate(request, ErrorHandler, {"status_code": 403})
        return super().find_handler(request, **options)


def serve(study: "tl.Study | str", port: int, *, browse: bool) -> None:
    """Serve the app for a study or a store until Ctrl-C, and open a browser on it if `browse`.

    Port 0 stands for any port that is free.
    """
    source = source_of(study)
    try:
        listener = socket.create_server((_LOOPBACK, port))
    except OSError as error:
        why = os.strerror(error.errno or 0)
        raise RunError(f"cannot listen on port {port}: {why}; choose another") from None
    listener.setblocking(False)
    for name in ("bokeh", "tornado.access", "tornado.general"):
        logging.getLogger(name).setLevel(logging.ERROR)
    settings.resources.set_value("server")
    # The libraries' objects last for good, and each garbage collection over them would stall a
    # slider, so the collector is told to skip them.
    gc.collect()
    gc.freeze()
    with suppress(KeyboardInterrupt):
        asyncio.run(_serve(source, listener, browse))


async def _serve(source: Source, listener: socket.socket, browse: bool) -> None:
    """Start the server on the listening socket, print its address, and wait for ever."""
    port = listener.getsockname()[1]
    hosts = [f"{name}:{port}".removesuffix(":80") for name in (_LOOPBACK, "localhost")]
    page = Application(FunctionHandler(partial(_build_page, source)))
    app = _LocalOnlyApp({"/": page}, extra_websocket_origins=hosts, transforms=[_AddSecurityPolicy])
    app.hosts = hosts
    http = HTTPServer(app)
    http.add_socket(listener)
    BaseServer(IOLoop.current(), app, http).start()
    print(address := f"http://{_LOOPBACK}:{port}/", flush=True)
    if browse:  # This needs a thread, since a browser that runs in the terminal would not return.
        threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
    await asyncio.Event().wait()


def _build_page(source: Source, document: Any) -> None:
    """Fill the document of a new browser tab. Its callbacks keep the `Explorer` alive."""
    Explorer(source, document)
