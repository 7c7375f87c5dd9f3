"""An S3 server on loopback, and a store that is sharded though it is small."""

import os
import threading
import uuid

import pytest

from tests.support import study


def sharding(monkeypatch, files=60):
    """A study whose store gets the layout of a huge one: several pieces and chunks to a block."""
    monkeypatch.setattr("translocator.store.format.blocks.MOST_FILES", files)
    monkeypatch.setattr("translocator.store.format.blocks._SHARE_FOR_A_PLANE", 0.2)
    monkeypatch.setattr("translocator.store.format.blocks._CELLS_FOR_A_PLANE", 1)
    monkeypatch.setattr("translocator.maps.map_job._FEWEST_CELLS", 1)
    return study(phi=range(23), mu=range(1, 12), budget=[0.5 + i / 10 for i in range(13)])


class Server:
    """Moto, which can be stopped, or made to answer some writes with an error."""

    def __init__(self):
        from moto.server import DomainDispatcherApplication, create_backend_app

        self.moto, self.port, self.times = DomainDispatcherApplication(create_backend_app), 0, 0

    def start(self):
        from werkzeug.serving import make_server

        self.listener = make_server("127.0.0.1", self.port, self, threaded=True)
        self.port = self.listener.port
        threading.Thread(target=self.listener.serve_forever, args=[0.01], daemon=True).start()

    def stop(self):
        self.listener.shutdown()
        self.listener.server_close()

    def answer(self, status, code, message, to, times=10**6):
        self.status, self.to, self.times = status, to, times
        self.body = f"<Error><Code>{code}</Code><Message>{message}</Message></Error>".encode()

    def recover(self):
        self.times = 0

    def __call__(self, request, respond):
        if self.times and request["REQUEST_METHOD"] == "PUT" and self.to in request["PATH_INFO"]:
            self.times -= 1
            request["wsgi.input"].read(int(request.get("CONTENT_LENGTH") or 0))
            respond(f"{self.status} Error", [("Content-Type", "application/xml")])
            return [self.body]
        return self.moto(request, respond)


@pytest.fixture(scope="module")
def server():
    running = Server()
    running.start()
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("AWS_")]:
            patch.delenv(name)
        patch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{running.port}")
        patch.setenv("AWS_ACCESS_KEY_ID", "testing")
        patch.setenv("AWS_SECRET_ACCESS_KEY", "testing")
        patch.setenv("AWS_EC2_METADATA_DISABLED", "true")
        patch.setenv("NO_PROXY", "127.0.0.1")
        yield running
    running.stop()


@pytest.fixture
def files(server):
    import s3fs

    return s3fs.S3FileSystem(use_listings_cache=False)


@pytest.fixture
def store(files):
    bucket = uuid.uuid4().hex
    files.mkdir(bucket)
    return f"s3://{bucket}/maps.zarr"
