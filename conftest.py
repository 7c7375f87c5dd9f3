"""Set-up for the tests and for the examples in docstrings."""

from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
import pytest

from translocator.solver.compile_notice import NOTICE

matplotlib.use("agg")
# What a test finds on stderr must not depend on whether the compile cache was warm.
NOTICE.was_given = True


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


@pytest.fixture(autouse=True)
def _run_docstrings_in_the_checkout(request):
    """Their examples name the studies in sweeps/."""
    if isinstance(request.node, pytest.DoctestItem):
        request.getfixturevalue("monkeypatch").chdir(Path(__file__).parent)


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="fail any test that is skipped")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.skipped and item.config.getoption("--no-skips"):
        report.outcome = "failed"
    return report
