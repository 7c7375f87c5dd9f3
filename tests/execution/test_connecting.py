"""Scheduler files and TLS, with a real scheduler and workers on loopback."""

import json
import os
import socket
from pathlib import Path

import dask.config
import pytest
import trustme
import xarray as xr
from distributed import Client

import translocator as tl
from tests.processes import finish, running_cluster, start
from tests.support import ROOT, assert_same_maps, study, uniform
from translocator.execution.code_identity import THIS_CODE, source_digest

ONE_SITE = ROOT / "sweeps" / "one_site.toml"
TLS = "distributed.comm.tls"


def certificates(folder):
    """Make an authority, and a certificate for each role. Return them as Dask's settings."""
    authority = trustme.CA()
    settings = {f"{TLS}.ca-file": str(folder / "authority.pem")}
    authority.cert_pem.write_to_path(folder / "authority.pem")
    for role in ("scheduler", "worker", "client"):
        issued = authority.issue_cert("127.0.0.1")
        for kind, pem in (("cert", issued.cert_chain_pems[0]), ("key", issued.private_key_pem)):
            settings[f"{TLS}.{role}.{kind}"] = str(folder / f"{role}.{kind}")
            pem.write_to_path(folder / f"{role}.{kind}")
    return settings


@pytest.fixture(scope="module")
def trusted(tmp_path_factory):
    return certificates(tmp_path_factory.mktemp("certificates"))


@pytest.fixture(scope="module")
def cluster(tmp_path_factory, trusted):
    settings = trusted | {"distributed.comm.require-encryption": "True"}
    variables = {
        "DASK_" + name.upper().replace(".", "__").replace("-", "_"): value
        for name, value in settings.items()
    }
    with running_cluster(tmp_path_factory.mktemp("cluster"), 2, variables) as running:
        assert running.address.startswith("tls://127.0.0.1:")
        yield running


@pytest.fixture
def refused(cli):
    """Run a study on a scheduler, check that nothing is written, and return the code and error."""

    def call(scheduler):
        ended = cli("run", ONE_SITE, "--out", "maps.zarr", "--scheduler", scheduler, "--quiet")
        assert (ended.out, ended.err.count("\n"), Path("maps.zarr").exists()) == ("", 1, False)
        return ended.code, ended.err

    return call


@pytest.fixture
def impatient(monkeypatch):
    """Shorten the wait for a scheduler, in a test where none will ever answer."""
    monkeypatch.setattr("translocator.execution.connecting._SECONDS_TO_ANSWER", 0.3)


def test_the_command_runs_through_a_scheduler_file_with_tls(cluster, tmp_path):
    options = "--set", "phi=[2, 9, 20]", "--set", "block_cells=1", "--scheduler", cluster.file
    run = start("run", ONE_SITE, "--out", tmp_path, *options, env=os.environ | cluster.variables)
    code, errors = finish(run)
    assert code == 0, errors
    assert_same_maps(tl.open(tmp_path), tl.solve(ONE_SITE, phi=[2, 9, 20]))


def test_python_takes_a_file_an_address_or_a_client(cluster, trusted, tmp_path):
    swept, uncertain = study(phi=[2, 20]), study(phi=uniform(0, 30))
    with dask.config.set(trusted), Client(cluster.address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=240)
        for number, form in enumerate((cluster.file, str(cluster.file), cluster.address, client)):
            assert_same_maps(tl.run(swept, tmp_path / str(number), client=form), tl.solve(swept))
        there = tl.sobol(uncertain, samples=16, client=cluster.file)
        xr.testing.assert_identical(there, tl.sobol(uncertain, samples=16))
        assert tl.estimate(swept, client=cluster.file, block_cells=1).threads == 2


def test_tls_without_certificates_names_the_settings(cluster, refused):
    for scheduler in (cluster.address, cluster.file):
        code, error = refused(scheduler)
        assert (code, f"needs TLS certificates; set {TLS}.ca-file" in error) == (2, True)
        with pytest.raises(tl.InputError, match="needs TLS certificates"):
            tl.run(study(), "maps.zarr", client=scheduler)


@pytest.mark.parametrize(
    ("replaced", "words"),
    [
        (["ca-file"], "its certificate is not one that ours trusts"),
        (["client.cert", "client.key"], "accepts the certificate"),
        (["client.key"], "certificates cannot be loaded"),
    ],
)
def test_the_wrong_certificates_get_one_message(
    cluster, trusted, refused, tmp_path, replaced, words
):
    others = certificates(tmp_path)
    with dask.config.set(trusted | {f"{TLS}.{name}": others[f"{TLS}.{name}"] for name in replaced}):
        assert words in refused(cluster.file)[1]


def test_plain_tcp_to_a_scheduler_with_tls_gets_one_message(cluster, refused):
    plain = cluster.address.replace("tls", "tcp")
    assert "whether the scheduler uses tls://" in refused(plain)[1]
    with dask.config.set({"distributed.comm.require-encryption": True}):
        assert "requires encryption" in refused(plain)[1]


def test_a_workers_address_is_refused(cluster, trusted, refused):
    with dask.config.set(trusted), Client(cluster.address, set_as_default=False) as client:
        client.wait_for_workers(1, timeout=240)
        assert "is a Dask worker" in refused(next(iter(client.nthreads())))[1]


@pytest.mark.usefixtures("impatient")
def test_a_stale_file_and_a_silent_server_get_one_message(refused):
    with socket.socket() as server:
        server.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{server.getsockname()[1]}"
        Path("stale.json").write_text(json.dumps({"address": address}))
        code, error = refused("stale.json")
        assert (code, f"no Dask scheduler answers at {address}" in error) == (1, True)
        server.listen()
        assert "no reply in 0.3 s" in refused(address)[1]


@pytest.mark.usefixtures("impatient")
@pytest.mark.parametrize(
    ("scheduler", "content", "words"),
    [
        ("missing.json", None, "there is no scheduler file missing.json"),
        ("no/folder.json", None, "there is no scheduler file"),
        (".", None, "could not read ."),
        ("a.json", "", "is not a scheduler file"),
        ("a.json", "budget = 1", "is not a scheduler file"),
        ("a.json", "[1]", "is not a scheduler file"),
        ("a.json", '{"address": 8786}', "is not a scheduler file"),
        ("a.json", '{"address": "tcp://127.0.0.1"}', "in a.json is not a scheduler's address"),
        ("", None, "is not a scheduler's address"),
        ("127.0.0.1:99999", None, "a port from 1 to 65535"),
        ("nonsense://127.0.0.1:1", None, "is not a scheduler's address"),
    ],
)
def test_what_names_no_scheduler_is_refused(refused, scheduler, content, words):
    if content is not None:
        Path(scheduler).write_text(content)
    code, error = refused(scheduler)
    assert (code, words in error) == (2, True), error


def test_a_scheduler_file_that_is_still_to_be_written_is_awaited(
    cluster, trusted, tmp_path, monkeypatch
):
    late = tmp_path / "late.json"
    # The file appears just as the user is told of the wait.
    monkeypatch.setattr(
        "translocator.execution.connecting.note",
        lambda _: late.write_bytes(cluster.file.read_bytes()),
    )
    with dask.config.set(trusted):
        assert tl.run(study(), tmp_path / "store", client=late).n_males == 3


def test_the_digest_follows_the_code_and_not_its_place_or_line_endings(tmp_path):
    package = ROOT / "engine" / "translocator"
    for source in package.rglob("*.py"):
        copy = tmp_path / source.relative_to(package)
        copy.parent.mkdir(exist_ok=True, parents=True)
        copy.write_bytes(source.read_bytes().replace(b"\n", b"\r\n"))
    (tmp_path / ".ipynb_checkpoints").mkdir()
    for stray in (".ipynb_checkpoints/errors.py", "._errors.py", "errors.py~", "notes"):
        (tmp_path / stray).write_text("anything")
    digests = [source_digest(tmp_path)]
    assert digests == [THIS_CODE.digest]
    (tmp_path / "kernels" / "heaps.py").write_text("")
    digests.append(source_digest(tmp_path))
    (tmp_path / "kernels" / "heaps.py").rename(tmp_path / "kernels" / "heaps2.py")
    assert len({*digests, source_digest(tmp_path)}) == 3
