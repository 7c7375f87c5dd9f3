"""The manual's examples run, in order, and print what it says."""

import doctest
import json
import re
import shlex
import shutil
import tomllib
from pathlib import Path

import pytest
from typer.main import get_command

import translocator as tl
from tests.support import ROOT
from translocator.cli.app import app

DOCS = ROOT / "docs"
MANUAL = sorted(page for page in DOCS.rglob("*.md") if DOCS / "generated" not in page.parents)
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *MANUAL]
NOTEBOOK = DOCS / "guides" / "notebook.ipynb"
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def run_commands(cli, block):
    for command, expected in re.findall(r"^\$ translocator (.*)\n((?:(?!\$ ).*\n)*)", block, re.M):
        code, out, err = cli(*shlex.split(command))
        assert code == 0, err
        printed = out.replace("\r\n", "\n")
        assert doctest.OutputChecker().check_output(expected, printed, doctest.ELLIPSIS), printed


@pytest.mark.parametrize(
    "page", [page for page in PAGES if "```" in page.read_text()], ids=lambda page: page.name
)
def test_examples(cli, page):
    shutil.copytree(ROOT / "sweeps", "sweeps")
    names = {}
    for kind, block in re.findall(r"^```(\w+)\n(.*?)^```$", page.read_text(), re.M | re.S):
        # test_recipe.py runs the blocks of Python.
        assert kind in ("console", "pycon", "toml", "sh", "python", "r")
        if kind == "console":
            run_commands(cli, block)
        elif kind == "pycon":
            examples = doctest.DocTestParser().get_doctest(block, names, page.name, None, 0)
            assert not doctest.DocTestRunner().run(examples, clear_globs=False).failed
            names = examples.globs
        elif kind == "toml":
            assert tomllib.loads(block)
            if named := re.match(r"# (\S+\.toml)\n", block):
                Path(named[1]).write_text(block)


@every_page
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!https:)([^)# ]*)#?([^) ]*)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_readme_leads_to_every_page():
    readme = (ROOT / "README.md").read_text()
    pages = [page for page in [*MANUAL, NOTEBOOK] if page.stem not in ("index", "contributing")]
    assert [page for page in pages if f"({page.relative_to(ROOT).as_posix()}" not in readme] == []


def test_the_notebook_is_kept_without_outputs():
    cells = json.loads(NOTEBOOK.read_text())["cells"]
    assert {len(cell["outputs"]) for cell in cells if cell["cell_type"] == "code"} == {0}


def test_the_reference_names_every_function_and_option():
    manual = "".join(page.read_text() for page in PAGES)
    names = [name for name in tl.__all__ if name != "__version__"]
    names += [f"{part}.{name}" for part in ("plot", "theory") for name in getattr(tl, part).__all__]
    for command in get_command(app).commands.values():
        names += [
            word for option in command.params for word in option.opts if word.startswith("--")
        ]
    assert [name for name in names if f"`{name}" not in manual] == []


@every_page
def test_the_source_files_that_a_page_names_exist(page):
    folders = ("engine", "tests", "benchmarks", "sweeps", "docs")
    files = [file.as_posix() for folder in folders for file in (ROOT / folder).rglob("*.py")]
    named = re.findall(r"`([\w/]+\.py)`", page.read_text())
    assert [name for name in named if not any(f.endswith(f"/{name}") for f in files)] == []
