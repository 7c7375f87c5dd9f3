"""The core of the tests, at exactly the oldest versions that pyproject.toml allows."""

import os
import subprocess
import sys
import sysconfig
import tomllib
import venv

import pytest

from tests.support import ROOT

CORE = [
    *("tests/solver/test_cases.py", "tests/solver/test_solve.py", "tests/study", "tests/files"),
    *("tests/cli", "tests/report", "tests/plot/test_maps.py", "tests/analysis/test_sobol.py"),
    *("tests/store/test_shards.py", "tests/release/test_frozen_stores.py"),
    "tests/store/test_s3.py::test_run_verify_resume_and_overwrite",
    "tests/store/test_s3.py::test_an_answer_that_asks_for_another_try_gets_one",
    *("tests/store/test_s3_retries.py", "tests/store/test_s3_places.py"),
    "tests/execution/test_cluster.py::test_the_run_finishes_after_kill_9_of_a_worker",
    "tests/execution/test_cluster.py::test_paused_workers_count_as_none",
]


@pytest.mark.slow
def test_the_oldest_versions_that_are_allowed(tmp_path):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    allowed = project["dependencies"] + project["optional-dependencies"]["s3"]
    assert all(requirement.count(">=") == 1 for requirement in allowed)
    oldest = [requirement.replace(">=", "==") for requirement in allowed]
    venv.create(tmp_path)
    # Pip, the tests' own tools and most indirect dependencies come from this environment.
    (site,) = tmp_path.glob("lib/*/site-packages")
    (site / "outer.pth").write_text(sysconfig.get_path("purelib"))
    python = tmp_path / "bin" / "python"
    install = ["pip", "install", "--no-compile", *oldest, "aiobotocore[boto3]"]
    # Old libraries warn of what their newer dependencies will drop.
    test = ["pytest", "-q", "-p", "no:cacheprovider", "-W", "ignore::DeprecationWarning", *CORE]
    environment = os.environ | {
        "PYTHONPATH": str(ROOT / "engine"),
        "NUMBA_CACHE_DIR": str(tmp_path),
    }
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    for step in (install, test):
        ended = subprocess.run(
            [python, "-m", *step], cwd=ROOT, env=environment, capture_output=True, text=True
        )
        assert ended.returncode == 0, ended.stdout[-5000:] + ended.stderr[-2000:]


@pytest.mark.slow
def test_the_oldest_numcodecs_beside_this_environments_zarr(tmp_path):
    """Which library of checksums is installed depends on zarr, and numcodecs must find it."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    (allowed,) = (name for name in project["dependencies"] if name.startswith("numcodecs"))
    install = ["-m", "pip", "install", "--no-deps", "--target", tmp_path]
    subprocess.run([sys.executable, *install, allowed.replace(">=", "==")], check=True)
    code = (
        "import numcodecs; from translocator.store.format.chunks import ends_with_its_crc\n"
        "assert ends_with_its_crc(b'123456789' + bytes.fromhex('839206e3'))\n"
        "print(numcodecs.__file__)"
    )
    environment = os.environ | {"PYTHONPATH": f"{tmp_path}{os.pathsep}{ROOT / 'engine'}"}
    ended = subprocess.run(
        [sys.executable, "-c", code], env=environment, capture_output=True, text=True
    )
    assert ended.stdout.startswith(str(tmp_path)), ended.stderr
