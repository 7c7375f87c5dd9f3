"""Nothing that was read is written over, by any command or function, under any name."""

import ast
import inspect
import pickle
import re
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
import pytest
import tomli_w
import xarray as xr

import translocator as tl
from tests.support import study
from tests.test_every_question import BULL, PROBLEMS, QUESTIONS, VARIED
from tests.test_seams import TREES
from translocator.cli.app import app
from translocator.files.input_guard import guarded_call, record_input, require_not_an_input
from translocator.report.answers import (
    decision_report,
    rules_report,
    sensitivity_report,
    summary_report,
)

# The last part of the name of any call that reads a file, or that changes one.
READS = re.compile(
    r"open(_\w+)?|read_(bytes|text|csv|excel|table|json|parquet)|load(txt|_workbook|_data\w+)?"
    r"|genfromtxt|fromfile|memmap|imread|ZipFile|File|FileIO"
)
WRITES = re.compile(
    r"write_(bytes|text)|to_(csv|excel|netcdf|zarr|parquet|pickle|file)|save(fig|txt|z)?|tofile"
    r"|imsave|dump|unlink|rmtree|rmdir|touch|copy(file|tree|2)|move|(hard|sym)link_to|replace_file"
)
# Each call that is neither a guarded read nor a write to the scratch path of `replacing`, and why
# it is safe. A whole file is named only if it is a part of the guard, or of a store's own writer.
EXEMPT = {
    "files/text.py": "It records what it reads.",
    "files/writing.py": "It asks the guard.",
    "store/backends/local.py": "It touches only a store's own keys, and clearing asks the guard.",
    "store/format/metadata.py: xr.open_zarr": "It reads a store, which is recorded as a whole.",
    "files/draws/labelled_draws.py: xr.open_groups": "Its caller records the file or the folder.",
    "store/format/sum_files.py: np.savez": "It works in memory.",
    "store/format/sum_files.py: np.load": "It works in memory.",
    "files/draw_files.py: np.loadtxt": "It works in memory.",
    "files/draws/stan_csv.py: np.loadtxt": "It works in memory.",
    "study/programmes/given_plans.py: xr.load_dataset": "It works in memory.",
    "execution/connecting.py: path.open": "It records the scheduler's file.",
    "execution/code_identity.py: entry.read_bytes": "It reads the package's own source.",
    "files/tables/xlsx_public_reading.py: to_excel": "It turns a date into a number.",
    "files/tables/xlsx_fast_reading.py: zipfile.ZipFile": "It works in memory.",
    "files/tables/xlsx_fast_reading.py: openpyxl.load_workbook": "It works in memory.",
    "files/tables/xlsx_public_reading.py: openpyxl.load_workbook": "It works in memory.",
    "files/tables/xlsx_reading.py: zipfile.ZipFile": "It works in memory.",
    "files/xlsx_writing.py: book.save": "It works in memory.",
    "report/formats/html_report.py: image.read_bytes": "It reads its own temporary file.",
    "report/formats/netcdf.py: xr.backends.H5NetCDFStore.open": "It is given the scratch file.",
    "report/views/view_sources.py: path.read_bytes": "It reads its own temporary file.",
    "cli/init_command.py: path.open": "It only creates a file that does not exist.",
    "solver/machine.py": "It reads the system's limits on memory.",
}
# These are our own functions, which are guarded within.
OURS = {"read_bytes", "read_csv", "tl.open", "open_store", "plot.save"}


def unguarded_calls(file, tree):
    """Return each call in a file that may read or change a file without the guard knowing."""
    on_scratch = {
        call
        for block in ast.walk(tree)
        if isinstance(block, ast.With)
        for item in block.items
        if ast.unparse(item.context_expr).startswith("replacing(")
        for call in ast.walk(block)
        if isinstance(call, ast.Call)
        and ast.unparse(item.optional_vars) in {*map(ast.unparse, ast.walk(call))}
    }
    defined = {node.name for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)}
    names = {
        ast.unparse(call.func)
        for call in ast.walk(tree)
        if isinstance(call, ast.Call)
        and call not in on_scratch
        and "(__package__)" not in ast.unparse(call.func)
    }
    return {
        f"{file}: {name}"
        for name in names - OURS - defined
        if READS.fullmatch(last := name.rpartition(".")[2])
        or WRITES.fullmatch(last)
        or name in ("os.remove", "os.replace", "os.rename", "shutil.copy")
    }


def test_every_read_is_recorded_and_every_write_asks_the_guard():
    users_files = {f: t for f, t in TREES.items() if not f.startswith("kernels/")}
    calls = {c for f, t in users_files.items() if f not in EXEMPT for c in unguarded_calls(f, t)}
    assert calls == {call for call in EXEMPT if ": " in call}


@pytest.mark.parametrize(
    "code",
    [
        "open(path, 'w')",
        "pd.read_csv(path)",
        "path.read_text()",
        "os.remove(path)",
        "with replacing(path) as scratch: figure.savefig(path)",
    ],
)
def test_a_way_around_the_guard_is_noticed(code):
    assert unguarded_calls("new.py", ast.parse(code))


TABLES = {
    "curve.csv": "spend,value\n0.15,1\n0.3,1.5\n",
    "draws.csv": "cows\n9\n14\n3\n20\n",
    "rows.csv": "name,budget\nlean,0.8\nfull,1\n",
    "sites.csv": "site,phi,mu\nHill,2,5\nVale,9,5\n",
    "kinds.csv": "kind,sex,available,returns,packaging,level\ncow,female,3,step,0.15,1\n",
    "plan.csv": "site,kind,moved\nHill,cow,2\n",
}
SITE = {"male": BULL, "female": {"returns": "table", "file": "curve.csv"}, "phi": 12, "mu": 5}
DRAWN = SITE | {"draws": "draws.csv", "phi": {"column": "cows"}}
PLANE = SITE | {"phi": [1, 12], "mu": [1, 5]}
PROGRAMME = {"sites": "sites.csv", "animals": "kinds.csv"}
XY = ("--x", "phi", "--y", "mu")
# A command, its study, its other arguments, and the file that it writes. The output that it is
# given is the first part of that file's path.
FILE_CASES = [
    ("solve", SITE, (), "out.csv"),
    ("solve", SITE, ("--scenarios", "rows.csv"), "out.xlsx"),
    ("solve", PROGRAMME, (), "out.csv"),
    ("allocate", PROGRAMME, ("--plan", "plan.csv"), "out.xlsx"),
    ("sample", DRAWN | {"scenarios": "rows.csv"}, (), "out.csv"),
    ("sample", SITE, ("--set", "draws=draws.csv", "--set", 'phi={column="cows"}'), "out.nc"),
    ("regions", PLANE, XY, "out.geojson"),
    *(("decide", DRAWN, (), f"out/{name}") for name in decision_report.FILES),
    *(("sensitivity", DRAWN, (), f"out/{name}") for name in sensitivity_report.FILES),
    ("sensitivity", SITE, (), "out/local.csv"),
    *(("summarise", PLANE, (), f"out/{name}") for name in summary_report.FILES),
    *(("stress", DRAWN, ("--plan", "1,1"), f"out/{name}") for name in rules_report.STRESS_FILES),
    ("stress", PROGRAMME | {"budget": [0.5, 1]}, ("--plan", "plan.csv"), "out/stress.csv"),
]
STORE_CASES = {
    "run": PLANE,
    "allocate": PROGRAMME | {"budget": [0.5, 1]},
    "decide": DRAWN,
    "sensitivity": DRAWN,
    "summarise": PLANE,
}
OF_A_STORE = {"export": ((), "out.csv"), "plot": (XY, "out.png")}


def write_inputs(keys, arguments=(), folder=Path()):
    """Write a study, and the tables that it or the arguments name. Return all their paths."""
    texts = {name: text for name, text in TABLES.items() if name in f"{keys}{arguments}"}
    texts["study.toml"] = tomli_w.dumps(keys)
    for name, text in texts.items():
        (folder / name).write_text(text)
    return [folder / name for name in texts]


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def assert_refused(cli, arguments, target, source):
    before = contents()
    outcome = cli(*arguments)
    assert outcome.code == 2, outcome
    assert re.search(rf"write to \S*{target}: it \w+ the input {source.resolve()},", outcome.err)
    assert contents() == before
    return outcome


@pytest.fixture(autouse=True)
def _in_an_empty_folder(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)


def test_every_command_with_an_output_has_its_case():
    commands = [command.callback for command in app.registered_commands]
    writers = {c.__name__ for c in commands if "out" in inspect.signature(c).parameters}
    writers -= {"fit"}  # It takes records and no study, so tests/fitting has its case.
    assert writers == {case[0] for case in FILE_CASES} | STORE_CASES.keys() | OF_A_STORE.keys()


@pytest.mark.parametrize(("command", "keys", "arguments", "written"), FILE_CASES)
def test_a_command_refuses_each_input_before_it_answers(cli, command, keys, arguments, written):
    target = Path(written)
    target.parent.mkdir(exist_ok=True)
    line = (command, "study.toml", *arguments, "--out", target.parts[0])
    for source in write_inputs(keys, arguments):
        for link in (target.symlink_to, target.hardlink_to):
            link(source.resolve())
            assert "return" not in assert_refused(cli, line, target, source).out
            target.unlink()


@pytest.mark.parametrize(
    "name", ["draws.csv", "./draws.csv", "new/../draws.csv", "~/draws.csv", "here/draws.csv"]
)
def test_any_spelling_of_an_input_is_refused(cli, monkeypatch, tmp_path, name):
    monkeypatch.setenv("HOME", str(tmp_path))
    write_inputs(DRAWN)
    if name.startswith("here"):
        Path("here").symlink_to(tmp_path)
    assert_refused(cli, ("sample", "study.toml", "--out", name), "draws.csv", Path("draws.csv"))


def test_a_command_replaces_its_own_earlier_results(cli):
    write_inputs(DRAWN)
    for seed in (1, 2):
        assert cli("sample", "study.toml", "--out", "out.csv", "--seed", seed).code == 0
    # A file that only an earlier command read may be replaced as well.
    Path("other.toml").write_text(tomli_w.dumps(SITE))
    assert cli("solve", "other.toml", "--out", "draws.csv").code == 0


@pytest.mark.parametrize("command", STORE_CASES)
def test_overwriting_a_store_spares_its_inputs(cli, command):
    write_inputs(STORE_CASES[command])
    tl.run(study(phi=[1, 2]), "a.zarr")
    overwrite = ("--out", "a.zarr", "--overwrite")
    inside = write_inputs(STORE_CASES[command], folder=Path("a.zarr/value"))
    assert_refused(cli, (command, inside[-1], *overwrite), "a.zarr/value", min(inside))
    function = tl.decide if "draws" in STORE_CASES[command] else tl.run
    function("study.toml", store="a.zarr", overwrite=True)
    line = (command, "a.zarr/", "--set", "fixed_cost=0.1", *overwrite)
    assert_refused(cli, line, "a.zarr", Path("a.zarr"))


def test_a_store_is_resumed_from_itself_and_may_hold_its_study(cli):
    write_inputs(PLANE)
    tl.run("study.toml", "a.zarr", part=(1, 2))
    assert cli("run", "a.zarr").code == 0
    beside_the_arrays = write_inputs(PLANE, folder=Path("a.zarr"))
    assert cli("run", "a.zarr/study.toml", "--out", "a.zarr", "--overwrite").code == 0
    assert all(path.exists() for path in beside_the_arrays)


def test_a_store_with_the_only_copy_of_the_draws_is_not_overwritten():
    write_inputs(DRAWN)
    tl.decide("study.toml", store="a.zarr")
    Path("draws.csv").unlink()
    with pytest.raises(tl.InputError, match="is the input"):
        tl.decide("study.toml", store="a.zarr", overwrite=True)
    assert len(tl.stored_draws("a.zarr")) == 4


@pytest.mark.parametrize("command", OF_A_STORE)
def test_a_file_is_not_written_onto_the_store_that_is_read(cli, command):
    arguments, name = OF_A_STORE[command]
    tl.run(study(phi=[1, 12], mu=[1, 5]), name)
    assert_refused(cli, (command, name, *arguments, "--out", name), name, Path(name))


def test_the_figure_that_a_study_lists_is_not_drawn_onto_its_curve(cli):
    write_inputs(PLANE | {"plot": [{"x": "phi", "y": "mu"}]})
    Path("a.png").symlink_to("curve.csv")
    assert "is the input" in cli("run", "study.toml", "--out", "a.zarr").err
    assert Path("a.png").read_text() == TABLES["curve.csv"]


@pytest.mark.parametrize("name", QUESTIONS)
def test_the_result_of_every_function_remembers_its_inputs(name):
    question = QUESTIONS[name]
    keys = PROBLEMS["programme" if "site" in question.refuses else "site"] | VARIED[question.varied]
    source, *_ = write_inputs(keys)
    target = Path("out.html" if name == "plot.page" else "out.png" if "." in name else "out.csv")
    target.hardlink_to(source)

    def ask_and_write():
        result = question.ask("study.toml", Path("out"))
        (tl.plot.save if "." in name else tl.export)(result, target)

    with pytest.raises(tl.InputError, match=f"{target}: it is the input .*study.toml"):
        ask_and_write()
    assert target.samefile(source)


def test_inputs_follow_a_study_and_the_parts_of_its_results(monkeypatch, tmp_path):
    write_inputs(PLANE)
    loaded = pickle.loads(pickle.dumps(tl.Study.from_file("study.toml")))
    built = tl.Study(**PLANE)
    Path("elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    maps = tl.solve(loaded, budget=2)
    parts = (maps.sel(phi=1), maps[["value"]], 2 * maps.value, maps.where(maps.attained))
    for result in (*parts, tl.solve(maps, budget=3), tl.solve(built)):
        with pytest.raises(tl.InputError, match=r"is the input .*curve\.csv"):
            tl.export(result, tmp_path / "curve.csv")
    tl.export(tl.solve(study()), tmp_path / "curve.csv")


def test_a_study_from_a_store_does_not_overwrite_it():
    tl.run(study(phi=[1, 2]), "a.zarr")
    for source in (tl.Study.from_store("a.zarr"), tl.open("a.zarr")):
        with pytest.raises(tl.InputError, match="is the input"):
            tl.run(source, "a.zarr", overwrite=True, mu=3)


@pytest.mark.filterwarnings("ignore:.*onsolidated metadata")
def test_the_list_of_inputs_is_neither_compared_nor_saved():
    write_inputs(PLANE)
    maps = tl.solve("study.toml")
    xr.testing.assert_identical(maps, tl.solve(tl.Study(**PLANE).to_dict()))
    maps.to_netcdf("by_xarray.nc")
    maps.to_zarr("by_xarray.zarr")
    for _ in range(2):
        tl.export(maps, "a.nc")
    tl.export(tl.regions("study.toml", "phi", "mu", tolerance=0.1), "a.geojson")
    assert not any(b"study.toml" in data for data in contents().values())


def test_a_table_is_guarded_only_against_its_own_results():
    for phi in (2, 20):
        tl.export(pd.DataFrame({"phi": [phi]}), "rows.csv")
        plans = tl.solve_table(study(), "rows.csv")
        with pytest.raises(tl.InputError, match="is the input"):
            tl.export(plans[plans.phi > 0], "rows.csv")
    shutil.copy("rows.csv", "copy.csv")
    tl.export(plans, "copy.csv")


def test_a_call_in_another_thread_is_unrelated():
    Path("a.csv").touch()
    with guarded_call(), ThreadPoolExecutor(1) as pool:
        record_input("a.csv")
        pool.submit(tl.export, pd.DataFrame({"a": [1]}), "a.csv").result()
    assert Path("a.csv").read_text().split() == ["a", "1"]


def test_a_store_on_s3_is_known_by_its_address():
    with guarded_call():
        record_input("s3://bucket/a.zarr/")
        require_not_an_input("s3://bucket/b.zarr")
        with pytest.raises(tl.InputError, match="is the input"):
            require_not_an_input("s3://bucket/a.zarr")


def test_public_functions_can_be_sent_to_other_processes():
    for function in (tl.solve, tl.export, tl.plot.phase):
        assert pickle.loads(pickle.dumps(function)) is function
