"""Rules about the source as a whole, which no test of one module would notice being broken."""

import ast
import os
import pickle
import re
import shutil
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

import translocator as tl
from tests.support import ROOT, study
from translocator.cli.hints import message_of
from translocator.errors import Hint
from translocator.model.forms import FAMILIES

PACKAGE = ROOT / "engine" / "translocator"
TREES = {p.relative_to(PACKAGE).as_posix(): ast.parse(p.read_text()) for p in PACKAGE.rglob("*.py")}


def nodes(kind):
    return [(f, n) for f, tree in TREES.items() for n in ast.walk(tree) if isinstance(n, kind)]


def calls_of(name):
    return [(f, call) for f, call in nodes(ast.Call) if ast.unparse(call.func).endswith(name)]


def test_above_the_solver_only_the_study_sets_parameters():
    files = {file for name in (".with_values", ".from_keywords") for file, _ in calls_of(name)}
    above = {file for file in files if not file.startswith(("model/", "solver/", "theory/"))}
    # The last three take two curves, with no study.
    assert above == {
        "study/one_site/variants.py",
        "study/one_site/fixed_curves.py",
        "study/one_site/one_site_problem.py",
        "study/programmes/programme_inputs.py",
        "analysis/sensitivity/neighbourhood.py",
        "maps/solve.py",
        "objective/evaluate.py",
    }


def test_no_solving_code_names_a_family():
    classes = {kind.__name__ for kind in FAMILIES.values()}
    files = {file for file, name in nodes(ast.Name) if name.id in classes}
    # A study reads a table from its file, and the paper states its rules for named families.
    assert files <= {"model/table_curve.py", "study/keys/curve_keys.py", "theory/model2_rules.py"}


def test_kernels_use_a_curves_family_only_to_call_its_formulas():
    passed = {call.args[0] for _, call in nodes(ast.Call) if call.args and is_dispatch(call)}
    uses = [(file, use) for file, use in nodes(ast.Attribute) if use.attr == "family"]
    assert len(uses) > 5
    assert [(file, use.lineno) for file, use in uses if use not in passed] == []


def is_dispatch(call):
    return ast.unparse(call.func).lstrip("_").startswith("family_")


def test_every_input_error_has_its_key_and_what_is_allowed():
    raised = calls_of("InputError")
    named = [(f, c.lineno, {k.arg for k in c.keywords}) for f, c in raised]
    assert len(raised) > 50
    assert [place for *place, given in named if not {"key", "allowed"} <= given] == []


def test_only_the_command_line_speaks_of_its_options():
    texts = [(f, n.value) for f, n in nodes(ast.Constant) if isinstance(n.value, str)]
    speaking = {file for file, text in texts if re.search(r"(?<!-)--[a-z]", text)}
    assert {file.partition("/")[0] for file in speaking} == {"cli"}


@pytest.mark.parametrize("remedy", Hint)
def test_each_front_end_words_every_remedy(remedy):
    error = tl.InputError("a cause", key="phi", value=-1, allowed=(1, 2), remedy=remedy)
    assert re.fullmatch(r"a cause; \w.*", str(error))
    assert re.fullmatch(r"a cause; \w.*", message_of(error))
    assert "=True" not in message_of(error)


def test_an_error_keeps_its_fields_on_the_way_from_a_worker():
    with pytest.raises(tl.InputError) as caught:
        study(male={"returns": "step", "packaging": -1, "level": 2})
    sent = pickle.loads(pickle.dumps(caught.value))
    assert (sent.key, sent.value, str(sent)) == ("male_packaging", -1, str(caught.value))
    assert "0 or more" in sent.allowed


@pytest.mark.parametrize(
    ("file", "line", "contract"),
    [
        ("store/job.py", "import translocator.maps.map_job", "Imports point down the layers"),
        (
            "cli/app.py",
            "import translocator.solver.one_site.labelled_optimum",
            "Front ends use only",
        ),
        ("model/joint_conditions.py", "import translocator as tl", "Only front ends reach"),
    ],
)
def test_the_linter_notices_an_import_that_crosses_the_layers(tmp_path, file, line, contract):
    copy = shutil.copytree(PACKAGE, tmp_path / PACKAGE.name, ignore=lambda *_: ["__pycache__"])
    with (copy / file).open("a") as source:
        print(line, file=source)
    linter = shutil.which("lint-imports", path=Path(sys.executable).parent)
    command = [linter, "--config", ROOT / "pyproject.toml", "--no-cache"]
    wide = os.environ | {"COLUMNS": "200"}
    ended = subprocess.run(command, cwd=tmp_path, env=wide, capture_output=True, text=True)
    assert ended.returncode == 1
    assert re.search(f"{contract}.* BROKEN", ended.stdout)


def test_the_filters_of_warnings_are_changed_only_under_their_lock():
    """All threads share the filters, so two that changed them at once could leave them wrong."""
    locked = {
        item.context_expr
        for _, block in nodes(ast.With)
        for item in block.items
        if ast.unparse(block.items[0].context_expr) == "WARNING_FILTERS_LOCK"
    }
    changes = calls_of("catch_warnings")
    assert changes
    assert [(file, call.lineno) for file, call in changes if call not in locked] == []


def test_no_two_files_share_a_name():
    names = Counter(Path(file).name for file in TREES if not Path(file).name.startswith("__"))
    assert [name for name, files in names.items() if files > 1] == []


@pytest.mark.parametrize(
    ("command", "unneeded"),
    [("solve", ["zarr", "scipy.stats", "matplotlib", "distributed"]), ("run", ["scipy.stats"])],
)
def test_a_command_for_one_site_loads_no_slow_library_that_it_does_not_use(
    tmp_path, command, unneeded
):
    arguments = ["-X", "importtime", "-m", "translocator", command, ROOT / "sweeps/one_site.toml"]
    arguments += ["--out", tmp_path / "a.zarr"] * (command == "run")
    ended = subprocess.run([sys.executable, *arguments], capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in ended.stderr.splitlines()}
    assert "numba" in loaded
    assert loaded.isdisjoint(unneeded)
