"""An S3 server on loopback, and a store that is sharded though it is small."""

import os
import threading
import uuid
from types import SimpleNamespace

import pytest

from tests.support import study


def sharding(monkeypatch, files=60):
    """A study whose store gets the layout of a huge one: several pieces and chunks to a block."""
    monkeypatch.setattr("translocator.store.format.blocks.MOST_FILES", files)
    monkeypatch.setattr("translocator.store.format.blocks._SHARE_FOR_A_PLANE", 0.2)
    monkeypatch.setattr("translocator.store.format.blocks._CELLS_FOR_A_PLANE", 1)
    monkeypatch.setattr("translocator.maps.map_job._FEWEST_CELLS", 1)
    return study(phi=range(23), mu=range(1, 12), budget=[0.5 + i / 10 for i in range(13)])


def refusal(status, code, message="Refused"):
    return status, f"<Error><Code>{code}</Code><Message>{message}</Message></Error>"


class Server:
    """Moto, which can be stopped, or made to answer some requests with an error.

    It lists the `requests` that it gets. If `meddle` is set, it sees each request first, and may
    return a reply of its own as (status, body).
    """

    def __init__(self):
        from moto.server import DomainDispatcherApplication, create_backend_app

        self.moto, self.port, self.times = DomainDispatcherApplication(create_backend_app), 0, 0
        self.requests, self.meddle = [], None

    def start(self):
        from werkzeug.serving import make_server

        self.listener = make_server("127.0.0.1", self.port, self, threaded=True)
        self.port = self.listener.port
        threading.Thread(target=self.listener.serve_forever, args=[0.01], daemon=True).start()

    def stop(self):
        self.listener.shutdown()
        self.listener.server_close()

    def answer(self, status, code, message, to, times=10**6, method="PUT"):
        self.refusal, self.to, self.times = refusal(status, code, message), to, times
        self.method = method

    def recover(self):
        self.times, self.meddle = 0, None

    def __call__(self, request, respond):
        method, target = request["REQUEST_METHOD"], request["RAW_URI"]
        self.requests.append((method, target))
        reply = self.meddle and self.meddle(request)
        if self.times and method == self.method and self.to in target:
            self.times -= 1
            reply = self.refusal
        if not reply:
            return self.moto(request, respond)
        request["wsgi.input"].read(int(request.get("CONTENT_LENGTH") or 0))
        respond(f"{reply[0]} Reply", [("Content-Type", "application/xml")])
        return [reply[1].encode()]


@pytest.fixture(scope="module")
def running_server(tmp_path_factory):
    running = Server()
    running.start()
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("AWS_")]:
            patch.delenv(name)
        patch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{running.port}")
        patch.setenv("AWS_ACCESS_KEY_ID", "testing")
        patch.setenv("AWS_SECRET_ACCESS_KEY", "testing")
        patch.setenv("AWS_EC2_METADATA_DISABLED", "true")
        for name in ("AWS_CONFIG_FILE", "AWS_SHARED_CREDENTIALS_FILE"):
            patch.setenv(name, str(tmp_path_factory.getbasetemp() / "absent"))
        patch.setenv("NO_PROXY", "127.0.0.1")
        yield running
    running.stop()


@pytest.fixture
def server(running_server):
    yield running_server
    running_server.recover()


@pytest.fixture
def files(server):
    import s3fs

    endpoint = f"http://127.0.0.1:{server.port}"
    return s3fs.S3FileSystem(endpoint_url=endpoint, use_listings_cache=False)


@pytest.fixture
def clock(monkeypatch):
    """A clock for retries, which moves only when they pause or when a test moves it."""
    clock = SimpleNamespace(now=0.0, monotonic=lambda: clock.now)
    clock.sleep = lambda seconds: setattr(clock, "now", clock.now + max(seconds, 1e-6))
    monkeypatch.setattr("translocator.store.backends.storage.time", clock)
    return clock


@pytest.fixture
def store(files):
    bucket = uuid.uuid4().hex
    files.mkdir(bucket)
    return f"s3://{bucket}/maps.zarr"
