"""Serving the app to this machine alone."""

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
_POLICY = "default-src 'self' 'unsafe-inline' 'unsafe-eval' blob: data:; frame-ancestors 'none'"


class _Confined(OutputTransform):
    """The browser then loads nothing from elsewhere, and lets no other site frame the page."""

    def transform_first_chunk(
        self, status_code: int, headers: Any, chunk: bytes, finishing: bool
    ) -> Any:
        headers["Content-Security-Policy"] = _POLICY
        return status_code, headers, chunk


class _Guarded(BokehTornado):  # type: ignore[misc]
    """Bokeh checks only a socket's origin. Any site could point a name of its own at loopback."""

    hosts: list[str]

    def find_handler(self, request: HTTPServerRequest, **options: Any) -> Any:
        origin = request.headers.get("Origin", f"http://{request.host}")
        is_embedded = request.headers.get("Sec-Fetch-Site") in ("cross-site", "same-site") and (
            request.headers.get("Sec-Fetch-Dest") != "document"
        )
        if request.host not in self.hosts or origin != f"http://{request.host}" or is_embedded:
            return self.get_handler_delegate(request, ErrorHandler, {"status_code": 403})
        return super().find_handler(request, **options)


def serve(study: "tl.Study | str", port: int, *, browse: bool) -> None:
    """Until Ctrl-C. Port 0 is any that is free."""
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
    # The libraries' objects last for good, and each sweep over them would stall a slider.
    gc.collect()
    gc.freeze()
    with suppress(KeyboardInterrupt):
        asyncio.run(_serve(source, listener, browse))


async def _serve(source: Source, listener: socket.socket, browse: bool) -> None:
    port = listener.getsockname()[1]
    hosts = [f"{name}:{port}".removesuffix(":80") for name in (_LOOPBACK, "localhost")]
    page = Application(FunctionHandler(partial(_open, source)))
    app = _Guarded({"/": page}, extra_websocket_origins=hosts, transforms=[_Confined])
    app.hosts = hosts
    http = HTTPServer(app)
    http.add_socket(listener)
    BaseServer(IOLoop.current(), app, http).start()
    print(address := f"http://{_LOOPBACK}:{port}/", flush=True)
    if browse:  # A browser in the terminal would not return.
        threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
    await asyncio.Event().wait()


def _open(source: Source, document: Any) -> None:
    Explorer(source, document)
