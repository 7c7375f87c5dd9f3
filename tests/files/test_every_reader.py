"""Every reader of tables keeps its rows' identity, and accounts for every column alike.

The readers are found in the source, so a new one fails here until it is added to `READERS`.
"""

import ast
import re
from pathlib import Path
from typing import NamedTuple

import pytest

import translocator as tl
from tests.support import FEMALE, MALE, ROOT, study
from translocator.files.release_records import read_records
from translocator.study.programmes.given_plans import read_plan
from translocator.study.study import programme_of

PACKAGE = ROOT / "engine" / "translocator"
SITES = [{"site": name, "phi": 2, "mu": 1} for name in "ABC"]


def open_sites(source):
    sites = tl.Study(MALE, FEMALE, sites=source).to_dict()["sites"]
    return [s["phi"] for s in sites if s.get("max_animals") != 0 and s.get("include", True)]


def kinds(source):
    animals = tl.Study(animals=source, sites=SITES).to_dict()["animals"]
    return [kind["available"] for kind in animals.values()]


def plan(source):
    moved, _ = read_plan(programme_of(tl.Study(MALE, FEMALE, sites=SITES)).programme({}), source)
    return moved[moved > 0].tolist()


def records(source):
    curve = {"returns": "table", "isotonic": True} | source
    return study(male=curve).to_dict()["male"]["spend"]


def releases(source):
    options = {"columns": source.get("columns"), "passed": source.get("pass", ())}
    return read_records(source["file"], **options).rows.spend.tolist()


def solved_rows(source):
    options = {"columns": source.get("columns"), "passed": source.get("pass", ())}
    return tl.solve_table(study(), source["file"], **options).phi.tolist()


class Reader(NamedTuple):
    # This takes `file` and its options, and returns a number for each row in use: 1, 2 and 3.
    read: object
    table: str
    # A header that would weight this reader's rows.
    weight: str


READERS = {
    "study/programmes/sites.py": Reader(open_sites, "site,phi,mu\nA,1,1\nB,2,1\nC,3,1", "Weight"),
    "study/programmes/kinds.py": Reader(
        kinds,
        "kind,sex,returns,packaging,level,available\na,m,step,1,1,1\nb,m,step,1,1,2\nc,f,step,1,1,3",
        "Count",
    ),
    "study/programmes/given_plans.py": Reader(
        plan, "site,kind,moved\nA,male,1\nB,male,2\nC,female,3", "n"
    ),
    "study/tables/scenario_rows.py": Reader(
        lambda source: study(scenarios=source).to_dict()["scenarios"]["phi"],
        "scenario,phi\nA,1\nB,2\nC,3",
        "probability",
    ),
    "files/curve_points.py": Reader(records, "spend,value\n1,0.1\n2,0.2\n3,0.3", "sample size"),
    "files/release_records.py": Reader(releases, "sex,spend,survived\nf,1,1\nf,2,0\nm,3,1", "n"),
    "advice/scenario_table.py": Reader(solved_rows, "site,phi\nA,1\nB,2\nC,3", "weight"),
}
# Here each row has a result of its own, beside all its columns, so nothing needs to be refused.
PASSES_THROUGH = "advice/scenario_table.py"
# A site's `include` and `locked_out` are keys. They need no warning, and a blank is a free choice.
OF_SITES = "study/programmes/sites.py"
every_reader = pytest.mark.parametrize("name", READERS)
every_reader_that_drops_columns = pytest.mark.parametrize(
    "name", sorted(READERS.keys() - {PASSES_THROUGH})
)


def files_that_call(pattern):
    return {
        path.relative_to(PACKAGE).as_posix()
        for path in PACKAGE.rglob("*.py")
        if re.search(pattern, path.read_text())
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Call) and re.search(rf"\b({pattern})$", ast.unparse(node.func))
    }


def test_every_reader_is_tried_here_and_none_parses_a_table_for_itself():
    shared = {"study/tables/parameter_table.py", "study/tables/table_keys.py"}
    readers = files_that_call(r"read_sheet|table_from_frame|read_table_key|ParameterTable\.read")
    parsers = files_that_call(
        r"read_csv|read_excel|read_table|csv\.reader|DictReader|load_workbook|loadtxt|genfromtxt"
    )
    # Draws have rules of their own, since most columns of a posterior go unread by design.
    of_draws = {file for file in readers | parsers if re.search("draw|stan", file)}
    assert readers - shared - of_draws == READERS.keys()
    assert {Path(file).parent.as_posix() for file in parsers - of_draws} == {"files/tables"}


@pytest.fixture
def read(tmp_path):
    """Read a reader's table with one more column, given as its header and its cells."""

    def call(name, column, **options):
        lines = zip(READERS[name].table.split("\n"), column.split(","), strict=True)
        (path := tmp_path / "t.csv").write_text("".join(f"{a},{b}\n" for a, b in lines), "utf-8")
        return READERS[name].read({"file": path} | options)

    return call


@every_reader
def test_remarks_cause_no_warning(read, name):
    assert read(name, "Canopy,open,closed,none") == [1, 2, 3]


@every_reader
@pytest.mark.parametrize(
    "column", ["fenced,TRUE,FALSE,TRUE", "Fenced?,yes,No,", "Zaun,WAHR,FALSCH,WAHR", "Area,5,7,9"]
)
def test_yes_and_no_or_numbers_that_set_nothing_get_a_warning(read, name, column):
    header = column.partition(",")[0]
    with pytest.warns(tl.TranslocatorWarning, match=re.escape(repr(header))):
        assert read(name, column) == [1, 2, 3]
    assert read(name, column, **{"pass": [header]}) == [1, 2, 3]


@every_reader_that_drops_columns
@pytest.mark.parametrize(
    "column",
    [
        "locked_out,FALSE,TRUE,FALSE",
        "Exclude?,,x,",
        "Include,yes,no,Yes",
        "is_active,1,0,1",
        "use,✓,,✓",
    ],
)
def test_an_exclusion_is_honoured(read, name, column):
    if name == OF_SITES and column.startswith(("locked_out", "Include")):
        assert read(name, column) == [1, 3]
        return
    with pytest.warns(tl.TranslocatorWarning, match="was taken to exclude row 3"):
        assert read(name, column) == [1, 3]


@every_reader
def test_the_user_can_say_which_column_excludes_rows(read, name):
    assert read(name, "Burnt,no,yes,no", columns={"Burnt": "exclude"}) == [1, 3]
    assert read(name, "Burnt,no,yes,no", columns={"Burnt": "include"}) == [2]
    assert read(name, "skip,no,yes,no", **{"pass": ["skip"]}) == [1, 2, 3]


@every_reader_that_drops_columns
@pytest.mark.parametrize(
    ("column", "words"),
    [
        ("exclude,,maybe,", "row 3.*'maybe' does not say whether to exclude"),
        ("include,yes,,no", "row 3.*'' does not say whether to include"),
        ("exclude,y,y,y", "every row is excluded"),
        ("Status,open,Locked out,open", "says 'Locked out' in row 3"),
        ("{},3,1,2", "seems to weight the rows"),
    ],
)
def test_what_cannot_be_honoured_is_refused(read, name, column, words):
    if name == OF_SITES:
        column = column.replace("include", "active")
    with pytest.raises(tl.InputError, match=words):
        read(name, column.format(READERS[name].weight))


@every_reader_that_drops_columns
def test_a_flag_that_excludes_nothing_causes_no_warning(read, name):
    assert read(name, "locked_out,FALSE,FALSE,FALSE") == [1, 2, 3]


@pytest.mark.parametrize("column", ["exclude,,x,", "weight,3,1,2", "Status,open,closed,open"])
def test_rows_that_stand_alone_are_all_solved_with_a_warning(read, column):
    with pytest.warns(tl.TranslocatorWarning, match=column.partition(",")[0]):
        assert read(PASSES_THROUGH, column) == [1, 2, 3]


@every_reader
def test_a_row_that_is_commented_out_is_left_out(tmp_path, name):
    lines = READERS[name].table.split("\n")
    lines[2] = f"#{lines[2]}"
    (path := tmp_path / "t.csv").write_text("\n".join(["```csv", *lines, "# A remark", "```"]))
    with pytest.warns(tl.TranslocatorWarning, match="left out rows 4, 6, commented out"):
        assert READERS[name].read({"file": path}) == [1, 3]


@every_reader
def test_digits_of_full_width_are_read(tmp_path, name):
    (path := tmp_path / "t.csv").write_text(READERS[name].table.replace("3", "\uff13"), "utf-8")
    assert READERS[name].read({"file": path}) == [1, 2, 3]
