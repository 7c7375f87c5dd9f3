"""How an address on S3 is spelt, how its files are deleted, and the limits of a store's place."""

import os
import sys

import pytest

import translocator as tl
from tests.store.conftest import refusal
from tests.support import assert_same_maps, study
from translocator.execution.threads import Threads
from translocator.maps.map_job import MapJob
from translocator.store.backends.locations import storage_at
from translocator.store.backends.s3 import S3Storage
from translocator.store.running.filling import run_job

SMALL = study(phi=[2, 12], block_cells=1)


@pytest.fixture
def bucket(store):
    return store.split("/")[2]


def names_in(files, bucket):
    listing = files.call_s3("list_objects_v2", Bucket=bucket)
    return [entry["Key"] for entry in listing.get("Contents", ())]


def test_every_spelling_of_an_address_means_one_store(files, bucket):
    assert_same_maps(tl.run(SMALL, f"s3://{bucket}//a/b"), tl.solve(SMALL))
    for path in ("/a/b", "//a/b", "/a//b//", "/./a/b/.", "/a/c/../b"):
        assert tl.status(f"s3://{bucket}{path}").complete
    assert tl.status(f"s3:///{bucket}/a/b").complete
    assert all(name.startswith("a/b/") for name in names_in(files, bucket))


@pytest.mark.parametrize("path", ["", "a b/é+%20#?&*[1]"])
def test_a_store_may_fill_a_bucket_or_have_any_signs_in_its_name(bucket, path):
    tl.run(study(), place := f"s3://{bucket}/{path}")
    assert_same_maps(tl.run(SMALL, place, overwrite=True), tl.solve(SMALL))


@pytest.mark.parametrize(
    "path", ["/a/b", *(pytest.param(path, marks=pytest.mark.slow) for path in ("a//b", "./a/b"))]
)
def test_a_store_that_lies_at_an_unusual_spelling_opens_and_resumes_there(files, bucket, path):
    place = f"s3://{bucket}/{path}"
    run_job(MapJob(SMALL), S3Storage(place, {}, 10), Threads(1), part=(1, 2))
    assert tl.status(place).finished_blocks == 1
    assert_same_maps(tl.run(SMALL, place), tl.solve(SMALL))
    assert all(name.startswith(f"{path}/") for name in names_in(files, bucket))
    tl.run(study(), f"s3://{bucket}/a/b")
    with pytest.warns(tl.TranslocatorWarning, match="two different stores"):
        assert tl.open(place).sizes == {"phi": 2}


def test_an_unusual_spelling_is_given_up_if_it_is_forbidden_but_not_in_an_outage(
    server, bucket, clock
):
    server.answer(400, "XMinioInvalidObjectName", "Refused", to="a//b", method="GET")
    assert storage_at(f"s3://{bucket}/a//b").url == f"s3://{bucket}/a/b"
    server.answer(503, "Other", "Away", to="a//b", method="GET")
    with pytest.raises(tl.RunError, match="tried for 10 s"):
        storage_at(f"s3://{bucket}/a//b")


@pytest.mark.parametrize(
    ("place", "words"),
    [
        ("s3://", "s3://BUCKET/PATH"),
        ("s3://my bucket/a", "s3://BUCKET/PATH"),
        ("s3://{}/a?versionId=1", "without ?versionId="),
        ("s3://{}/../a", "within its bucket"),
        ("S3:/{}/a", "a folder or an s3:// address"),
        ("s3:\\{}\\a", "a folder or an s3:// address"),
        ("a\0b", "a folder or an s3:// address"),
        ("s3://{}/" + "a" * 1100, "the limit is 1,024"),
        # The manifest would fit, but not every other file. Each of these letters takes two bytes.
        ("s3://{}/" + "é" * 502, "the limit is 1,024"),
    ],
    ids=lambda text: ascii(text[:25]),
)
def test_a_place_that_cannot_hold_the_store_is_refused_before_any_writing(
    files, bucket, monkeypatch, tmp_path, place, words
):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(tl.InputError) as caught:
        tl.run(SMALL, place.format(bucket))
    assert words in str(caught.value)
    assert names_in(files, bucket) == list(tmp_path.iterdir()) == []


def test_the_longest_address_that_is_allowed_works(bucket):
    assert_same_maps(tl.run(SMALL, f"s3://{bucket}/{'a' * 996}"), tl.solve(SMALL))
    with pytest.raises(tl.InputError, match="1,025 bytes"):
        tl.run(SMALL, f"s3://{bucket}/{'a' * 997}")


@pytest.mark.skipif(sys.platform == "win32", reason="Windows does not tell its limits")
def test_a_name_or_a_path_past_the_file_systems_limit_is_refused(tmp_path):
    longest_name, longest_path = (os.pathconf(tmp_path, f"PC_{n}_MAX") for n in ("NAME", "PATH"))
    deep = (f"{tmp_path}" + f"/{'a' * 99}" * 100)[: longest_path - 40]
    for place, words in ((tmp_path / ("a" * (longest_name + 1)), "folder name"), (deep, "a path")):
        with pytest.raises(tl.InputError, match=f"{words} of .* bytes; the limit is"):
            tl.run(SMALL, place)
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize(
    "limit", ["store.backends.s3.S3Storage.most_file_bytes", "store.store.MOST_CHUNK_BYTES"]
)
def test_a_file_or_a_chunk_past_its_limit_is_refused_and_overwrites_nothing(
    store, monkeypatch, limit
):
    tl.run(study(), store)
    monkeypatch.setattr(f"translocator.{limit}", 100)
    with pytest.raises(tl.InputError, match=r"100 bytes, so set a smaller block_cells"):
        tl.run(study(phi=range(50), block_cells=50), store, overwrite=True)
    assert tl.open(store).n_males.compute() == 3


def fill(bucket, names):
    """Put objects straight into moto, which is far quicker than a request for each."""
    from moto.core import DEFAULT_ACCOUNT_ID
    from moto.s3.models import s3_backends

    for name in names:
        s3_backends[DEFAULT_ACCOUNT_ID]["aws"].put_object(bucket, name, b"")


def test_overwrite_deletes_a_thousand_files_a_request(server, files, store, bucket):
    tl.run(study(), store)
    fill(bucket, ["maps.zarr/values.txt", *(f"maps.zarr/value/c/{i}" for i in range(2, 2100))])
    server.requests.clear()
    tl.run(SMALL, store, overwrite=True)
    methods = [method for method, _ in server.requests]
    # Besides the variables, there are the records, sums, attachments and root to clear.
    folders = len(tl.open(store).data_vars) + 4
    assert (methods.count("DELETE"), methods.count("POST")) == (0, folders + 2)
    left = [name.removeprefix("maps.zarr/") for name in names_in(files, bucket)]
    assert [name for name in left if name.startswith(("value/", "values"))] == [
        *("value/c/0", "value/c/1", "value/zarr.json", "values.txt")
    ]


@pytest.mark.slow
def test_a_bucket_of_other_files_is_refused_after_one_page_of_them(server, bucket):
    fill(bucket, map(str, range(1001)))
    server.requests.clear()
    with pytest.raises(tl.InputError, match="never overwritten"):
        tl.run(SMALL, f"s3://{bucket}")
    assert sum("list-type" in target for _, target in server.requests) == 1


@pytest.mark.parametrize(
    "reply",
    [
        refusal(501, "NotImplemented"),
        (200, "<DeleteResult><Error><Key>maps.zarr/a/1</Key></Error></DeleteResult>"),
    ],
    ids=["no batches", "one is left"],
)
def test_a_file_that_a_batch_leaves_is_deleted_singly_or_named(server, store, reply):
    storage = storage_at(store)
    storage.write("a/1", b"")
    assert storage.read("a/1") == b""
    server.meddle = lambda request: request["REQUEST_METHOD"] == "POST" and reply
    server.answer(403, "AccessDenied", "Locked", to="a/1", times=1, method="DELETE")
    with pytest.raises(tl.RunError, match=f"could not delete {store}/a/1: Locked"):
        storage.delete("a")
    storage.delete("a")
    assert storage.read("a/1") is None


def with_an_axis_for_each(site_names):
    cow = {"sex": "female", "returns": "step", "packaging": 1, "level": 1}
    sites = [{"site": name, "phi": 1, "mu": 1} for name in site_names]
    axes = {f"phi_{name}": [1] for name in site_names}
    return {"budget": 3, "animals": {"cow": cow}, "sites": sites} | axes


@pytest.mark.slow
def test_a_store_has_at_most_32_dimensions(tmp_path):
    names = [f"s{number}" for number in range(30)]
    budget = {"distribution": "uniform", "low": 1, "high": 2}  # Its draws are one more axis.
    with pytest.raises(tl.InputError, match=r"31 axes; the limit .* is 30"):
        tl.run(with_an_axis_for_each(names), tmp_path, budget=budget)
    assert not any(tmp_path.iterdir())
    assert tl.run(with_an_axis_for_each(names), tmp_path).moved.values.ndim == 32


def test_an_axis_is_stored_under_its_name_or_refused(tmp_path):
    with pytest.raises(tl.InputError, match="folder name of 304 bytes"):
        tl.run(with_an_axis_for_each(["x" * 300]), tmp_path)
    assert not any(tmp_path.iterdir())
    assert "phi_km²" in tl.run(with_an_axis_for_each(["km²"]), tmp_path).dims
