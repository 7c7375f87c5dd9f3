"""Every question has a report, which says what the terminal says and is true of its run."""

import re
import warnings
from decimal import Decimal
from html.parser import HTMLParser
from pathlib import Path

import pandas as pd
import pytest
import tomli_w
import yaml
from typer.main import get_command

import translocator as tl
from tests.support import FEMALE, MALE, ROOT, study, uniform
from translocator.cli.app import app
from translocator.model.result_kinds import ResultKind
from translocator.report.answers import citation
from translocator.report.answers.reporters import ANSWERED_BY, REPORTERS
from translocator.report.formats import html_report

LABELS = {"title": "Rhino for the north", "currency": "ZAR", "return_unit": "calves"}
SITE = study(**LABELS).to_dict()
STUDIES = {
    "site.toml": SITE,
    "map.toml": SITE | {"phi": [2, 12, 20], "mu": [4, 5]},
    "unsure.toml": SITE | {"phi": uniform(2, 20), "mu": uniform(4, 6)},
    "sites.toml": {key: SITE[key] for key in ("male", "female", *LABELS)}
    | {"sites": [{"site": "Hill", "phi": 2, "mu": 5}, {"site": "Vale", "phi": 9, "mu": 5}]},
}
FEW, OUT, PLANE = ("--samples", 32), ("--out", "out"), ("--x", "phi", "--y", "mu")
# The arguments of each way in which a command answers a question.
ASKED = {
    "solve": [("site.toml",), ("site.toml", "--scenarios", "rows.csv"), ("sites.toml", "--json")],
    "allocate": [("sites.toml",), ("sites.toml", "--set", "budget=[0.5, 1]")],
    "decide": [("unsure.toml", *FEW, *OUT), ("unsure.toml", "--set", "mu=[4, 5]", *FEW, *OUT)],
    "sensitivity": [("site.toml", *OUT), ("unsure.toml", *FEW, *OUT)],
    "summarise": [("map.toml", *OUT)],
    "stress": [("map.toml", "--plan", "3,2", *OUT)],
    "run": [("map.toml",)],
    "regions": [("map.toml", *PLANE, "--tolerance", 0.05, "--out", "shapes.csv")],
    "fit": [("records.csv", "--samples", 50, *OUT)],
}
# These commands prepare, draw or export, and so have no answer to report.
NO_QUESTION = {"init", "compile", "status", "plot", "explore", "export", "sample"}
COMMANDS = get_command(app).commands
PARTS = ["answer", "inputs", "warnings", "methods", "citation"]


class Report(HTMLParser):
    """The text of each part of a report, and the rows of its main table."""

    def __init__(self, file="r.html"):
        super().__init__()
        self.parts, self.rows, self.figures, self._part, self._cell = {}, [], 0, "head", False
        self.feed(Path(file).read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self._part, self._cell = dict(attrs).get("id", self._part), tag in ("td", "th")
        self.figures += tag == "img"
        if self._part == "answer":
            self.rows += [[]] * (tag == "tr")
            self.rows[-1:] = [[*row, *[""] * self._cell] for row in self.rows[-1:]]

    def handle_endtag(self, tag):
        self._cell = False

    def handle_data(self, data):
        self.parts[self._part] = f"{self.parts.get(self._part, '')} {data.strip()}".strip()
        if self._cell and self._part == "answer":
            self.rows[-1][-1] += data


def number(text):
    return Decimal(text.replace(",", "").strip("%") or 0)


@pytest.fixture
def report_of(tmp_path, monkeypatch):
    """Write a result's report from Python, without its figures, which take most of the time."""
    monkeypatch.setattr(html_report, "_figures_as_html", lambda *_: ())

    def write(result, **labels):
        tl.write_report(result, tmp_path / "r.html", **labels)
        return Report(tmp_path / "r.html")

    return write


@pytest.fixture
def studies(cli):
    for name, keys in STUDIES.items():
        Path(name).write_text(tomli_w.dumps(keys))
    Path("rows.csv").write_text("site,phi\nHill,2\nVale,20\n")
    rows = (f"{sex},{spend},{spend * 8},40\n" for sex in ("male", "female") for spend in (1, 2, 3))
    Path("records.csv").write_text("sex,spend,survived,released\n" + "".join(rows))


def test_every_kind_of_result_has_a_report_or_names_the_question_that_has():
    assert sorted([*REPORTERS, *ANSWERED_BY]) == sorted(ResultKind)


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_that_answers_a_question_takes_a_report(name):
    has_flag = any("--report" in parameter.opts for parameter in COMMANDS[name].params)
    assert has_flag == (name in ASKED) == (name not in NO_QUESTION)


@pytest.mark.slow
@pytest.mark.parametrize(
    "words",
    [(name, *arguments) for name in COMMANDS for arguments in ASKED.get(name, ())],
    ids=lambda words: " ".join(map(str, words[:3])),
)
def test_a_commands_report_has_every_part(cli, studies, words):
    code, out, err = cli(*words, "--report", "r.html")
    assert code == 0, err
    report = Report()
    assert [part for part in report.parts if part in PARTS] == PARTS
    assert report.figures > 0
    assert len(report.rows) > 1
    assert "could not be drawn" not in report.parts["figures"]
    assert not re.search(r"\b(nan|None)\b", " ".join(report.parts[part] for part in PARTS))
    assert f"translocator {tl.__version__}" in report.parts["methods"]
    if words[0] != "fit":
        assert all(label in report.parts["head"] for label in LABELS.values())
    if words[0] in ("sensitivity", "summarise", "stress") or (
        len(words) == 2 and words[0] != "run"
    ):
        assert report.parts["answer"][:40] in " ".join(out.split())


@pytest.mark.parametrize("arguments", [("--json",), ("--scenarios", "rows.csv")])
def test_a_report_changes_nothing_that_a_program_reads(cli, studies, report_of, arguments):
    plain = cli("solve", "site.toml", *arguments).out
    assert cli("solve", "site.toml", *arguments, "--report", "r.html").out == plain


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("--report", "r.pdf"), "end its name with .html"),
        (("--report", "site.toml/r.html"), "lies within a file"),
        (("--report", "r.html", "--dry-run"), "does not go with --dry-run"),
    ],
)
def test_a_bad_report_is_refused_before_any_work(cli, studies, arguments, words):
    code, out, err = cli("run", "map.toml", *arguments)
    assert (code, out, Path("map.zarr").exists()) == (2, "", False)
    assert words in err


def test_a_report_never_replaces_an_input(cli, studies):
    text = Path("site.toml").rename("site.html").read_text()
    assert "never written over" in cli("solve", "site.html", "--report", "site.html").err
    with pytest.raises(tl.InputError, match="never written over"):
        tl.write_report([tl.recommend("site.html")], "site.html")
    assert Path("site.html").read_text() == text


def test_only_the_part_that_completes_a_store_writes_the_report(cli, studies, report_of):
    words = "run", "map.toml", "--set", "block_cells=2", "--report", "r.html", "--part"
    assert "completes the store" in cli(*words, "1/2").err
    assert not Path("r.html").exists()
    cli(*words, "2/2")
    assert "The sweep has 6 cells" in Report().parts["answer"]


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"budget": 1e6 / 7, "fixed_cost": 1e4 / 3, "male_packaging": 2e4, "female_packaging": 9e3},
        {"phi": 0, "mu": 0},
        {"split": "any", "female": tl.Sigmoid(0.05, 14, 0.01, 0.2), "phi": 8, "mu": 2},
    ],
)
def test_a_plans_table_adds_up_to_the_money_spent(report_of, keys):
    header, *rows, total = report_of(tl.recommend(SITE, **keys)).rows
    assert header[2:] == ["spend on each (ZAR)", "cost (ZAR)"]
    assert all(number(n) * number(spend) == number(cost) for _, n, spend, cost in rows if n)
    assert [sum(number(row[i]) for row in rows) for i in (1, 3)] == list(map(number, total[1::2]))
    assert 1 - 1e-4 < float(number(total[3])) / keys.get("budget", 1) <= 1 + 1e-12


@pytest.mark.parametrize(
    ("ask", "column"),
    [
        (lambda keys: tl.summarise(keys, top=2, min_males=[0, 11]), 1),
        (lambda keys: tl.solve(keys), 1),
        (lambda keys: tl.rules(keys, 3), 2),
        (lambda keys: tl.stress(keys, (3, 2)), 1),
        (lambda keys: tl.regions(keys, "phi", "mu", tolerance=0.02), 2),
    ],
)
def test_a_table_of_shares_adds_up_to_the_whole(report_of, ask, column):
    _, *rows, total = report_of(ask(SITE | {"phi": list(range(21)), "mu": [1, 4, 9]})).rows
    assert sum(number(row[column]) for row in rows) == number(total[column]) == 100


def test_a_result_carries_its_warnings_into_a_report_and_a_command_lists_the_same(
    cli, studies, report_of
):
    Path("site.toml").write_text(tomli_w.dumps(SITE | {"variables": {"idle": 2}}))
    with pytest.warns(tl.TranslocatorWarning, match="idle"):
        unused = tl.Study.from_file("site.toml")
    with warnings.catch_warnings(action="ignore"):
        in_python = report_of(tl.recommend(unused, method="lattice")).parts
    cli("solve", "site.toml", "--set", "method=lattice", "--report", "r.html")
    assert Report().parts == in_python
    assert in_python["warnings"].count("variable idle") == 1
    assert "not the exact optimum" in in_python["warnings"]
    assert "Read the 2 warnings" in in_python["answer"]
    assert "no warnings" in report_of(tl.recommend(SITE)).parts["warnings"]


UNSURE = {"phi": uniform(2, 20), "mu": uniform(4, 6)}
DRAWN = {"draws": {"cows": [9, 14, 3, 20]}, "phi": {"column": "cows"}}


@pytest.mark.parametrize(
    ("ask", "said", "unsaid"),
    [
        (lambda: tl.recommend(SITE, model=2), ["Model 2", "global optimum"], ["Model 1", "seed"]),
        (lambda: tl.recommend(SITE, method="lattice", x_points=51), ["51 evenly"], ["global"]),
        (lambda: tl.recommend(SITE, phi=0, mu=0), ["a nearby plan"], []),
        (lambda: tl.solve(SITE, model=[1, 3]), ["Model 1", "Model 3", "2 model"], ["Model 2"]),
        (lambda: tl.solve(SITE, model=[1, 3], phi=[1, 2]).sel(model=3), ["Model 3"], ["Model 1"]),
        (lambda: tl.solve_table(SITE, pd.DataFrame({"model": [2, 3]})), ["Model 3"], ["Model 1"]),
        (lambda: tl.sobol(SITE, samples=50, seed=7, **UNSURE), ["64 base", "seed 7"], ["Shapley"]),
        (lambda: tl.shapley(SITE, 32, **UNSURE), ["Shapley", "95% intervals"], ["Jansen"]),
        (lambda: tl.summarise(SITE, **DRAWN), ["all 4 rows"], ["Sobol", "seed"]),
        (lambda: tl.decide(SITE, samples=8, seed=3, tail=0.25, **UNSURE), ["25%", "seed 3"], []),
        (lambda: tl.decide(SITE, criteria=["expected"], **DRAWN), ["all 4 rows"], ["CVaR"]),
        (lambda: tl.variance_shares(SITE, phi=[1, 9], mu=[2, 4]), ["first-order"], ["seed"]),
        (lambda: tl.stability(MALE, FEMALE, phi=12, mu=5), ["steps of 0.5%"], ["sites"]),
        (lambda: tl.elasticities(SITE, phi=[2, 9]), ["Elasticities"], ["bisection"]),
        (lambda: tl.solve(MALE, FEMALE, phi=12, mu=5), ["saturating"], ["grid"]),
        (lambda: tl.allocate(STUDIES["sites.toml"], gap=1e-3), ["2 sites", "0.001"], ["one site"]),
    ],
)
def test_the_methods_are_those_of_the_run(report_of, ask, said, unsaid):
    methods = report_of(ask()).parts["methods"]
    assert [words for words in said + unsaid if words in methods] == said


def test_the_inputs_are_listed_as_given(report_of):
    keys = {
        "budget": 1.23456789,
        "phi": {"start": 1, "stop": 9, "num": 3, "log": True},
        "mu": "2 * herd",
        "variables": {"herd": uniform(2, 3) | {"label": "size of the herd"}},
        "female": tl.Table([0.1, 0.25], [1, 1.75]),
    }
    inputs = report_of(tl.summarise(SITE, samples=4, **keys)).parts["inputs"]
    for words in (
        "budget (ZAR) budget 1.23456789",
        "phi 1 to 9, at 3 points, in a constant ratio",
        "mu 2 * herd",
        "size of the herd herd uniform (low 2, high 3)",
        "return (calves) 0.1 1 0.25 1.75",
    ):
        assert words in " ".join(inputs.split())


@pytest.mark.parametrize("keys", [{}, {"keep": ["value"]}])
def test_a_scenarios_own_columns_are_never_taken_for_results(report_of, keys):
    rows = pd.DataFrame({"value": ["low", "high"], "phi": [2, 12]})
    table = report_of(tl.solve_table(SITE, rows, passed=["value"], **keys)).rows
    assert [row[0] for row in table] == ["scenario", "low", "high"]
    assert any(cell.startswith("20.368") for cell in table[2])


def test_labels_may_be_given_when_the_report_is_written(report_of):
    plan = tl.recommend(SITE)
    parts = report_of(plan, title="Second draft", currency="€").parts
    assert "Second draft" in parts["head"]
    assert "Spend €0.24833 on each male" in parts["answer"]
    assert "20.368 calves" in parts["answer"]
    assert plan.attrs["currency"] == "ZAR"


@pytest.mark.parametrize(
    ("result", "words"),
    [
        (lambda: tl.profile(SITE), "a result of recommend"),
        (lambda: tl.Study(**SITE), "use the result of a function"),
        (lambda: str(ROOT / "sweeps/one_site.toml"), "use the result of a function"),
        (lambda: pd.DataFrame({"value": [1]}), "does not say what made it"),
        (list, "one or more"),
    ],
)
def test_what_is_no_answer_is_refused(tmp_path, result, words):
    with pytest.raises(tl.InputError, match=words):
        tl.write_report(result(), tmp_path / "r.html")
    assert not list(tmp_path.iterdir())


def test_a_report_cites_what_the_citation_file_does(report_of):
    software = yaml.safe_load((ROOT / "CITATION.cff").read_text())
    (paper,), (authors,) = software["references"], software["authors"]
    cited = report_of(tl.recommend(SITE)).parts["citation"]
    assert f"{authors['name']}. {software['title']}. Version {software['version']}." in cited
    assert f"{paper['authors'][0]['family-names']}, P. R. ({paper['year']})" in cited
    assert f"{paper['title']}. {paper['identifiers'][0]['value']}." in cited
    assert paper["url"].endswith(citation.PAPER_NUMBER.removeprefix("arXiv:"))
    assert "license" not in software
