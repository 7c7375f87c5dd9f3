"""A request to S3 is repeated wherever S3's own clients repeat it, with the latest credentials."""

import asyncio
import json
import re
import sys
import threading
from contextlib import suppress
from types import SimpleNamespace

import pytest
import s3fs.core
from botocore import exceptions
from botocore.awsrequest import AWSResponse
from botocore.config import Config
from botocore.retries.standard import ThrottledRetryableChecker, TransientRetryableChecker
from botocore.session import Session
from s3fs.errors import ERROR_CODE_TO_EXCEPTION, translate_boto_error

import translocator as tl
from tests.store.conftest import refusal
from tests.support import ROOT, study
from translocator.store.backends.locations import storage_at
from translocator.store.backends.s3_clients import client_for
from translocator.store.backends.s3_errors import is_transient

CODES = {
    *ERROR_CODE_TO_EXCEPTION,
    *ThrottledRetryableChecker._THROTTLED_ERROR_CODES,
    *TransientRetryableChecker._TRANSIENT_ERROR_CODES,
    "XAmzContentSHA256Mismatch",
}
REPLIES = [(400, code) for code in sorted(CODES)] + [(s, "Other") for s in range(400, 600)]


def client_error(status, code):
    reply = {"Error": {"Code": code}, "ResponseMetadata": {"HTTPStatusCode": status}}
    return exceptions.ClientError(reply, "GetObject")


def retried_by_botocore(mode):
    """Ask a real client's own handlers about each reply. No request is sent."""
    config = Config(retries={"mode": mode, "total_max_attempts": 5})
    client = Session().create_client("s3", config=config)
    operation = client.meta.service_model.operation_model("GetObject")
    for status, code in REPLIES:
        response = AWSResponse("", status, {}, None), client_error(status, code).response
        answers = client.meta.events.emit(
            "needs-retry.s3.GetObject",
            response=response,
            operation=operation,
            attempts=1,
            caught_exception=None,
            request_dict={"context": {"s3_redirect": {"redirected": True}}},
        )
        if any(answer not in (None, False) for _, answer in answers):
            yield status, code


def retried_by_s3fs(monkeypatch):
    async def no_pause(_):
        pass

    async def tries(error):
        calls = []

        async def fail():
            calls.append(error)
            raise error

        with suppress(OSError):
            await s3fs.core._error_wrapper(fail, retries=2)
        return len(calls)

    monkeypatch.setattr(s3fs.core, "asyncio", SimpleNamespace(sleep=no_pause))
    with asyncio.Runner() as runner:
        return [reply for reply in REPLIES if runner.run(tries(client_error(*reply))) > 1]


def test_the_replies_that_are_retried_are_those_of_botocore_and_s3fs(server, monkeypatch):
    theirs = {*retried_by_botocore("legacy"), *retried_by_botocore("standard")}
    theirs |= {*retried_by_s3fs(monkeypatch)}
    ours = {r for r in REPLIES if is_transient(translate_boto_error(client_error(*r)))}
    assert {(509, "Other"), (400, "SlowDown"), (400, "BadDigest")} <= theirs <= ours
    assert ours - theirs <= {
        *((408, "Other"), (409, "Other")),
        *((400, "InternalError"), (400, "XAmzContentSHA256Mismatch")),
    }


def test_a_failure_of_tls_is_retried_unless_waiting_cannot_mend_it():
    reasons = "UNEXPECTED_EOF_WHILE_READING", "CERTIFICATE_VERIFY_FAILED", "WRONG_VERSION_NUMBER"
    errors = (exceptions.SSLError(endpoint_url="a", error=f"[SSL: {r}]") for r in reasons)
    assert list(map(is_transient, errors)) == [True, False, False]


def test_trouble_in_the_server_is_still_retried_if_botocore_moves_its_rules(monkeypatch):
    monkeypatch.delattr("botocore.retries.standard.RetryContext")
    verdicts = [is_transient(client_error(status, "Other")) for status in (403, 429, 503)]
    assert verdicts == [False, True, True]


@pytest.mark.parametrize(
    ("status", "code"),
    [
        (400, "RequestTimeout"),
        (400, "ThrottlingException"),
        (400, "XAmzContentSHA256Mismatch"),
        (509, "Other"),
    ],
)
def test_every_kind_of_request_is_retried(server, store, clock, status, code):
    storage, refused = storage_at(store), set()

    def refuse_the_first_try(request):
        name = request["REQUEST_METHOD"], request["RAW_URI"], request.get("HTTP_RANGE")
        if name not in refused:
            refused.add(name)
            return refusal(status, code)
        return None

    server.meddle = refuse_the_first_try
    storage.create("a/first", b"1")
    storage.write("a/second", b"234")
    assert storage.read("a/second") == b"234"
    assert storage.read_spans("a/second", [(1, 1)]) == [b"3"]
    assert list(storage.keys("a")) == ["a/first", "a/second"]
    storage.delete("a")
    assert list(storage.keys("")) == []
    assert {method for method, *_ in refused} == {"GET", "PUT", "POST"}


def test_a_lasting_refusal_is_named_at_once(server, store, clock):
    server.answer(403, "AccessDenied", "Access Denied", to="zarr.json", method="GET")
    with pytest.raises(tl.RunError, match=r"zarr\.json: Access Denied \(AccessDenied\)$"):
        tl.open(store)
    assert clock.now == 0


def test_a_read_that_stalls_for_longer_than_a_reader_waits_is_tried_again(server, store, clock):
    storage_at(store).write("file", b"data")
    released = threading.Event()

    def stall_once(_):
        server.meddle = None
        clock.now += 15
        released.wait()

    server.meddle = stall_once
    try:
        assert storage_at(store, {"config_kwargs": {"read_timeout": 1}}).read("file") == b"data"
    finally:
        released.set()
    assert clock.now > 15


@pytest.mark.parametrize(("wait", "code"), [(60, 0), (2, 1)])
@pytest.mark.parametrize("reader", ["status", "open"])
def test_what_a_command_reads_after_its_run_obeys_wait(
    cli, server, store, clock, monkeypatch, reader, wait, code
):
    read = getattr(tl, reader)

    def read_in_an_outage(*arguments, **options):
        server.meddle = lambda _: clock.now < 12 and refusal(503, "Other")
        return read(*arguments, **options)

    monkeypatch.setattr(tl, reader, read_in_an_outage)
    ended = cli("run", ROOT / "sweeps/one_site.toml", "--out", store, "--wait", wait)
    assert (ended.code, "tried for 2 s" in ended.err) == (code, bool(code))


def accept_only(server, key):
    def check(request):
        is_current = re.search(r"Credential=(\w+)/", request["HTTP_AUTHORIZATION"])[1] == key
        return not is_current and refusal(400, "ExpiredToken", "The provided token has expired.")

    server.meddle = check


@pytest.fixture(params=["variables", "file", "process"])
def renew(request, server, monkeypatch, tmp_path):
    """Return a function that puts a new key where this source of credentials keeps it."""
    if request.param == "variables":
        return lambda key: monkeypatch.setenv("AWS_ACCESS_KEY_ID", key)
    monkeypatch.delenv("AWS_ACCESS_KEY_ID")
    monkeypatch.delenv("AWS_SECRET_ACCESS_KEY")
    file, printer = tmp_path / "credentials", tmp_path / "printer.py"
    monkeypatch.setenv("AWS_SHARED_CREDENTIALS_FILE", str(file))
    if request.param == "file":
        lines = "[default]\naws_access_key_id = {}\naws_secret_access_key = testing\n"
        return lambda key: file.write_text(lines.format(key))
    file.write_text(f"[default]\ncredential_process = {sys.executable} -S {printer}\n")
    fixed = {"Version": 1, "SecretAccessKey": "testing"}
    return lambda key: printer.write_text(f"print({json.dumps(fixed | {'AccessKeyId': key})!r})")


def test_renewed_credentials_are_used_even_by_a_store_that_is_open(server, store, renew):
    renew("old")
    opened = tl.run(study(), store)
    accept_only(server, "renewed")
    with pytest.raises(tl.RunError, match=r"\(ExpiredToken\); the AWS credentials have expired"):
        tl.status(store)
    renew("renewed")
    assert opened.n_males.compute() == 3
    assert tl.status(store).complete


def test_a_client_is_shared_until_its_credentials_change(server, monkeypatch):
    first = client_for({})
    assert client_for({}) is first
    monkeypatch.setenv("AWS_ACCESS_KEY_ID", "another")
    assert client_for({}) is not first


@pytest.mark.parametrize("source", ["argument", "configuration"])
def test_the_users_config_kwargs_are_kept(server, store, monkeypatch, source):
    options = {"config_kwargs": {"user_agent_extra": "field-station"}}
    if source == "configuration":
        monkeypatch.setattr("fsspec.config.conf", {"s3": options})
    agents = []
    server.meddle = lambda request: agents.append(request["HTTP_USER_AGENT"])
    storage_at(store, options if source == "argument" else None).read("file")
    assert ["field-station" in agent for agent in agents] == [True]
    assert options == {"config_kwargs": {"user_agent_extra": "field-station"}}
