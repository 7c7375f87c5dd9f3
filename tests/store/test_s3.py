"""Stores on moto's S3 server, on loopback."""

import os
import threading
import uuid

import pytest
import s3fs
import xarray as xr
from moto.server import DomainDispatcherApplication, create_backend_app
from werkzeug.serving import make_server

import translocator as tl
from tests.processes import finish, start
from tests.support import FEMALE, MALE, assert_same_maps, study

AXES = {"phi": list(range(31)), "mu": [1, 5, 9]}
SMALL = study(**AXES, block_cells=32)


class Server:
    """Moto, made to refuse the writes whose path holds `refused`."""

    def __init__(self):
        self.moto, self.refused = DomainDispatcherApplication(create_backend_app), None

    def __call__(self, request, respond):
        if (
            self.refused
            and request["REQUEST_METHOD"] == "PUT"
            and self.refused in request["PATH_INFO"]
        ):
            request["wsgi.input"].read(int(request.get("CONTENT_LENGTH") or 0))
            respond("403 Forbidden", [("Content-Type", "application/xml")])
            return [b"<Error><Code>AccessDenied</Code><Message>Quota exceeded</Message></Error>"]
        return self.moto(request, respond)


@pytest.fixture(scope="module")
def server():
    app = Server()
    listener = make_server("127.0.0.1", 0, app, threaded=True)
    threading.Thread(target=listener.serve_forever, daemon=True).start()
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("AWS_")]:
            patch.delenv(name)
        patch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{listener.port}")
        patch.setenv("AWS_ACCESS_KEY_ID", "testing")
        patch.setenv("AWS_SECRET_ACCESS_KEY", "testing")
        patch.setenv("AWS_EC2_METADATA_DISABLED", "true")
        patch.setenv("NO_PROXY", "127.0.0.1")
        yield app
    listener.shutdown()
    listener.server_close()


@pytest.fixture
def files(server):
    return s3fs.S3FileSystem(use_listings_cache=False)


@pytest.fixture
def store(files):
    bucket = uuid.uuid4().hex
    files.mkdir(bucket)
    return f"s3://{bucket}/maps.zarr"


def test_run_verify_resume_and_overwrite(cli, files, store):
    tl.run(SMALL, store, part=(1, 2))
    assert cli("status", store).code == 1
    tl.run(SMALL, store)
    files.pipe_file(f"{store}/value/c/0/1", b"broken")
    assert "value/c/0/1" in cli("status", store, "--verify").out
    tl.run(SMALL, store)
    assert_same_maps(xr.open_zarr(store), tl.solve(MALE, FEMALE, **AXES))
    assert tl.run(study(budget=[1, 2]), store, overwrite=True).sizes == {"budget": 2}
    assert cli("status", store, "--verify").code == 0


@pytest.mark.parametrize("key", ["progress/zarr.json", "n_males/c/0/1", "progress/done/0/2"])
def test_a_refused_write_is_reported_and_the_store_resumes(server, store, key):
    server.refused = key
    try:
        with pytest.raises(tl.RunError, match=f"could not write {store}/{key}: Quota exceeded"):
            tl.run(SMALL, store)
    finally:
        server.refused = None
    assert_same_maps(tl.run(SMALL, store), tl.solve(MALE, FEMALE, **AXES))


def test_parts_that_start_at_once(store, long_study, undisturbed):
    common = "run", long_study, "--out", store, "--set", "block_cells=10000"
    parts = [start(*common, "--part", f"{i}/2") for i in (1, 2)]
    assert [finish(part)[0] for part in parts] == [0, 0]
    assert_same_maps(tl.open(store), undisturbed)


def test_other_objects_are_never_overwritten(files, store):
    files.pipe_file(f"{store}/notes.txt", b"mine")
    with pytest.raises(ValueError, match="never overwritten"):
        tl.run(SMALL, store, overwrite=True)


def test_a_missing_bucket_is_named(server):
    with pytest.raises(tl.RunError, match=r"s3://absent/maps\.zarr.*bucket does not exist"):
        tl.run(SMALL, "s3://absent/maps.zarr")
