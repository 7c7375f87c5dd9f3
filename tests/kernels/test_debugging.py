"""The kernels as plain Python, and with bounds checks. Numba reads either setting only once."""

import os
import subprocess
import sys

import pytest

from tests.support import ROOT

PLAIN, CHECKED = {"NUMBA_DISABLE_JIT": "1"}, {"NUMBA_BOUNDSCHECK": "1"}
PAST_THE_END = """
import numpy as np, pytest
from tests.kernels.probes import read_past_the_end
for in_lanes in (False, True):
    with pytest.raises(IndexError):
        read_past_the_end(np.zeros(4), in_lanes)
"""
STEP_INTO_THE_SEARCH = """
import sys, translocator as tl
male, female, called = tl.Saturating(0.1, 6, 1), tl.Saturating(0.1, 1.5, 3), set()
solve = tl.solve
sys.settrace(lambda frame, *_: called.add(frame.f_code.co_name))
solve(male, female, phi=12, mu=5)
assert {"search", "bound_boxes", "best_splits"} <= called
"""


def python(setting, *arguments):
    options = {"cwd": ROOT, "env": os.environ | setting, "capture_output": True, "text": True}
    ended = subprocess.run([sys.executable, *arguments], **options)
    assert ended.returncode == 0, ended.stdout[-5000:] + ended.stderr[-5000:]


def run_tests(setting, *selection):
    python(setting, "-m", "pytest", "--quiet", "--exitfirst", "-p", "no:cacheprovider", *selection)


@pytest.mark.slow
@pytest.mark.parametrize("setting", [PLAIN, CHECKED], ids=["plain", "checked"])
def test_an_index_past_the_end_is_caught(setting):
    python(setting, "-c", PAST_THE_END)


def test_a_debugger_can_step_into_the_search():
    python(PLAIN, "-c", STEP_INTO_THE_SEARCH)


@pytest.mark.slow
def test_the_papers_and_the_edge_cases_as_plain_python():
    run_tests(PLAIN, "tests/solver/test_cases.py", "-k", "paper or edges")


@pytest.mark.slow
def test_every_entry_point_as_plain_python():
    files = ("entry_points", "curves", "bounds")
    run_tests(PLAIN, *(f"tests/kernels/test_{name}.py" for name in files), "-k", "not saves_time")
    run_tests(PLAIN, "tests/solver/test_screen.py", "-k", "smallest")


@pytest.mark.slow
def test_the_solvers_tests_with_bounds_checks():
    run_tests(CHECKED, "tests/solver", "tests/kernels/test_entry_points.py")


@pytest.mark.slow
def test_programmes_as_plain_python_which_checks_every_index():
    run_tests(PLAIN, "tests/programmes/test_optimum.py", "-k", "exact_fit or ties")
