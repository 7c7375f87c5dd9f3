"""Every public function, against every form of study and both kinds of problem."""

import hashlib
import inspect
import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import count

import numpy as np
import pandas as pd
import pytest
import tomli_w
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import translocator as tl
from tests.support import uniform
from translocator.analysis.regions import boundaries, region_shapes
from translocator.analysis.sensitivity import stability
from translocator.arguments.study_forms import as_study, has_sites

BULL = {"returns": "saturating", "packaging": 0.2, "scale": 6, "exponent": 1}
COW = {"returns": "step", "packaging": 0.15, "level": 1.5}
SITES = [{"site": "Hill", "phi": 2, "mu": 5}, {"site": "Vale", "mu": 5, "site_cost": 0.05}]
PROBLEMS = {
    "site": {"male": BULL, "female": COW, "phi": 12, "mu": 5},
    "programme": {"male": BULL, "female": COW, "phi": 12, "sites": SITES, "max_females": 2},
}
# What varies in the study that a question is asked of.
VARIED = {
    "nothing": {},
    "axes": {"phi": [1.0, 4.0, 12.0], "budget": [0.8, 1.0]},
    "plane": {"phi": [1.0, 12.0], "fixed_cost": [0.01, 0.02]},
    "map": {"phi": [1.0, 2.5, 12.0], "budget": [0.5, 1.0]},
    "uncertain": {"phi": uniform(0, 30)},
}
OVERRIDES = {"male_scale": 1.5, "male_packaging": 0.25}
PLAN = {"n_males": 2, "n_females": 2, "male_share": 0.6}


@dataclass(frozen=True)
class Question:
    varied: str
    # Called with the study, a new path, and the overrides as keywords.
    ask: Callable
    kind: str | None = None
    # For a problem that it makes no sense for, the function that its error must name.
    refuses: dict = field(default_factory=dict)


def calling(name, *arguments, **keywords):
    function = getattr(tl.plot, name[5:]) if name.startswith("plot.") else getattr(tl, name)
    return lambda study, path, **overrides: function(study, *arguments, **keywords, **overrides)


def run(study, path, **overrides):
    return tl.run(study, path, **overrides).compute()


def estimate(study, path, **overrides):
    """A store that holds the study takes no more work, and one of another study is refused."""
    tl.run(study, path, **overrides)
    assert tl.estimate(study, path, **overrides).blocks_to_compute == 0
    return run(study, path, **overrides)


def stress(study, path, **overrides):
    table = pd.DataFrame({"site": ["Vale"], "male": [2], "female": [1]})
    plan = table if has_sites(as_study(study)) else (2, 1)
    return tl.stress(study, plan, samples=16, **overrides)


def page(study, path, **overrides):
    """Return the page, less the identifiers that Bokeh makes afresh each time."""
    tl.plot.page(study, *MAP, file := path.with_suffix(".html"), **CELLS, **overrides)
    return hash(re.sub(r"\bp\d{4,}\b|[0-9a-f]{8}(-[0-9a-f]{4,12}){4}", "", file.read_text()))


COARSE, CELLS, MAP = {"tolerance": 0.1}, {"cells": True}, ("phi", "budget")
APPRAISE, SOLVE, PHASE = {"programme": "appraise"}, {"site": "solve"}, {"site": "plot.phase"}
QUESTIONS = {
    "solve": Question("axes", calling("solve")),
    "run": Question("axes", run),
    "estimate": Question("axes", estimate),
    "allocate": Question("axes", calling("allocate"), "programme", SOLVE),
    "appraise": Question("nothing", calling("appraise"), "appraisal", SOLVE),
    "recommend": Question("nothing", calling("recommend"), "recommendation", APPRAISE),
    "solve_table": Question(
        "nothing",
        calling("solve_table", pd.DataFrame({"budget": [0.8, 1]})),
        "table",
        {"programme": "allocate"},
    ),
    "evaluate": Question("axes", calling("evaluate", **PLAN), "evaluation", APPRAISE),
    "alternatives": Question("axes", calling("alternatives", top=2), "alternatives", APPRAISE),
    "profile": Question("axes", calling("profile", x_points=5), "profile", APPRAISE),
    "lattice": Question("axes", calling("lattice", x_points=5), "lattice", APPRAISE),
    "sample": Question("uncertain", calling("sample", 4), "sample"),
    "rules": Question("uncertain", calling("rules", 2, samples=16), "rules"),
    "stress": Question("uncertain", stress, "stress"),
    "sobol": Question("uncertain", calling("sobol", samples=32), "sobol"),
    "shapley": Question("uncertain", calling("shapley", 32), "shapley"),
    "decide": Question("uncertain", calling("decide", samples=8), "decision"),
    "elasticities": Question("nothing", calling("elasticities"), "elasticities"),
    "stability": Question("nothing", calling("stability"), "stability"),
    "variance_shares": Question("axes", calling("variance_shares"), "variance_shares"),
    "summarise": Question("axes", calling("summarise", "budget"), "summary"),
    "boundaries": Question("plane", calling("boundaries", "phi"), "boundaries"),
    "regions": Question("plane", calling("regions", "phi", "fixed_cost", **COARSE), "regions"),
    "borders": Question("plane", calling("borders", "phi", "fixed_cost", **COARSE), "borders"),
    "plot.returns": Question("axes", calling("plot.returns"), None, {"programme": "allocate"}),
    "plot.phase": Question("map", calling("plot.phase", *MAP, **CELLS)),
    "plot.heatmap": Question("map", calling("plot.heatmap", *MAP, **CELLS)),
    "plot.commonest": Question("map", calling("plot.commonest", *MAP)),
    "plot.pairs": Question("map", calling("plot.pairs")),
    "plot.page": Question("map", page),
    "plot.sites": Question("map", calling("plot.sites", *MAP), None, {"site": "phase"}),
    "plot.allocation": Question("nothing", calling("plot.allocation"), None, PHASE),
    "plot.frontier": Question("axes", calling("plot.frontier", at={"phi": 12}), None, PHASE),
}
# These draw what another function found. Given a study, each names that function.
OF_RESULTS = {
    "boxes": "stress",
    "convergence": "sobol",
    "drivers": "sobol",
    "fit": "fit",
    "indices": "sobol",
    "interactions": "sobol",
    "profile": "profile",
    "regret": "decide",
    "rule_losses": "rules",
    "strategy_shares": "decide",
    "tornado": "elasticities",
    "value_of_information": "decide",
}
OF_FILES = {"export", "fit", "open", "status", "stored_draws", "write_report", "plot.save"}


def test_the_table_has_every_public_function():
    public = {
        prefix + name
        for prefix, module in (("", tl), ("plot.", tl.plot))
        for name in module.__all__
        if inspect.isfunction(getattr(module, name))
    }
    assert public == QUESTIONS.keys() | {f"plot.{name}" for name in OF_RESULTS} | OF_FILES


@pytest.fixture(scope="module")
def forms(tmp_path_factory):
    """For each problem and what varies in it, the same study in each of its forms."""
    folder, made = tmp_path_factory.mktemp("forms"), {}
    for problem, fixed in PROBLEMS.items():
        for varied, keys in ((name, fixed | keys) for name, keys in VARIED.items()):
            file, store = folder / f"{problem}_{varied}.toml", folder / f"{problem}_{varied}.zarr"
            file.write_text(tomli_w.dumps(keys))
            if varied == "uncertain":
                tl.sobol(keys, samples=32, store=store)
            else:
                tl.run(keys, store)
            made[problem, varied] = {
                "mapping": keys,
                "Study": tl.Study(**keys),
                "file": file,
                "store": str(store),
            }
    return made


@pytest.fixture(autouse=True)
def _few_searches(monkeypatch):
    """These tests compare answers with each other, so the answers may be coarse."""
    search = replace(stability._SLOW_SEARCH, factors=np.array([3.0]), halvings=1)
    monkeypatch.setattr(stability, "_SLOW_SEARCH", search)
    monkeypatch.setattr(boundaries, "_SLOW_POINTS_ON_LINE", 2)
    monkeypatch.setattr(region_shapes, "_SLOW_FIRST_STRIPS", 1)


@pytest.fixture
def new_path(tmp_path):
    numbers = count()
    return lambda: tmp_path / str(next(numbers))


def comparable(result):
    """Return a result's numbers and labels without its attributes, or a digest of a figure."""
    if isinstance(result, Axes | Figure):
        result.figure.canvas.draw()
        return hashlib.sha256(result.figure.canvas.buffer_rgba()).digest()
    if isinstance(result, pd.DataFrame):
        return result.astype(str).to_dict()
    if isinstance(result, xr.Dataset | xr.DataArray):
        dataset = result if isinstance(result, xr.Dataset) else result.to_dataset()
        return {name: (v.dims, str(v.values.tolist())) for name, v in dataset.variables.items()}
    return result


@pytest.mark.parametrize("problem", PROBLEMS)
@pytest.mark.parametrize("name", QUESTIONS)
def test_every_form_of_a_study_gets_the_same_answer(forms, new_path, name, problem):
    question = QUESTIONS[name]
    studies = forms[problem, question.varied]
    if instead := question.refuses.get(problem):
        for study in studies.values():
            with pytest.raises(tl.InputError) as caught:
                question.ask(study, new_path())
            assert re.search(rf"; .*\b{instead}\b", str(caught.value))
        return
    # The answer for a study that was written with the overrides in it.
    keys = studies["mapping"] | {"male": BULL | {"scale": 1.5, "packaging": 0.25}}
    expected = comparable(question.ask(tl.Study(**keys), new_path()))
    for form, study in studies.items():
        answer = question.ask(study, new_path(), **OVERRIDES)
        assert comparable(answer) == expected, form
    plain = question.ask(studies["store"], new_path())
    assert comparable(plain) != expected
    if not name.startswith("plot."):
        kind = question.kind or {"site": "map"}.get(problem, problem)
        is_of_a_programme = (kind, problem) == ("decision", "programme")
        assert plain.attrs["kind"] == ("programme_decision" if is_of_a_programme else kind)


@pytest.mark.parametrize("name", QUESTIONS)
def test_a_misspelt_override_is_refused_by_name(forms, new_path, name):
    question = QUESTIONS[name]
    problem = "programme" if "site" in question.refuses else "site"
    with pytest.raises(tl.InputError, match="did you mean 'budget'"):
        question.ask(forms[problem, question.varied]["file"], new_path(), budgte=2)


@pytest.mark.parametrize("problem", PROBLEMS)
@pytest.mark.parametrize("name", OF_RESULTS)
def test_a_figure_of_a_result_names_the_function_to_call_first(forms, name, problem):
    for study in forms[problem, "axes"].values():
        with pytest.raises(tl.InputError, match=rf"(needs|give it) .*\b{OF_RESULTS[name]}\b"):
            getattr(tl.plot, name)(study, *(MAP if name == "drivers" else ()))


@pytest.mark.parametrize(
    "name", ["run", "estimate", "allocate", "decide", "sobol", "shapley", "summarise"]
)
def test_the_run_options_are_the_same_everywhere(name):
    names = ("client", "workers", "overwrite", "part", "progress", "cancel", "wait")
    ours, of_run = (inspect.signature(f).parameters for f in (getattr(tl, name), tl.run))
    assert [ours[n] for n in (*names, "storage_options")] == list(of_run.values())[2:-1]


@pytest.mark.parametrize("name", ["solve", "evaluate", "elasticities", "plot.returns"])
def test_a_call_that_gives_neither_a_study_nor_two_curves_is_explained(name):
    ask, table = calling(name), pd.DataFrame({"site": ["Hill"], "male": [1]})
    for no_study in (None, table, xr.DataArray(1.0)):
        with pytest.raises(tl.InputError, match="use a Study, a mapping of its keys"):
            ask(no_study, None)
    with pytest.raises(tl.InputError, match="after a study, give every other argument by name"):
        calling(name, table)(PROBLEMS["programme"], None)


def test_an_argument_wins_over_a_variable_of_its_name():
    keys = PROBLEMS["site"] | {"variables": {"seed": 3}, "mu": "seed", "phi": uniform(0, 9)}
    drawn = tl.sample(keys, 8, seed=7)
    assert drawn.attrs["seed"] == 7
    assert (drawn.mu == 3).all()


@pytest.mark.parametrize(
    ("name", "keywords"),
    [
        ("evaluate", PLAN | {"male_share": [0.5, 0.6]}),
        ("alternatives", {"top": 3}),
        ("profile", {"x_points": 11}),
        ("lattice", {"x_points": 11}),
        ("elasticities", {}),
    ],
)
def test_a_study_with_rival_curves_gives_what_each_pair_of_curves_does(name, keywords):
    rivals = {"smooth": tl.Saturating(0.2, 6, 1), "set": tl.Step(0.2, 3)}
    numbers, female = {"phi": [2, 12], "mu": 5, "budget": 1}, tl.Step(0.15, 1.5)
    males = [BULL | {"name": "smooth"}, COW | {"name": "set", "packaging": 0.2, "level": 3}]
    function = getattr(tl, name)
    whole = function({"male": males, "female": COW, "model": [1, 2], **numbers}, **keywords)
    for model in (1, 2):
        for label, male in rivals.items():
            alone = function(male, female, model=model, **numbers, **keywords)
            part = whole.sel(model=model, male_curve=label, drop=True).reindex_like(alone)
            xr.testing.assert_equal(part.transpose(*alone.dims), alone)


def test_a_studys_optimum_is_scored_as_it_was_solved():
    keys = PROBLEMS["site"] | {"phi": "3 * mu", "mu": [1, 4], "min_males": [1, 9]}
    best = tl.solve(keys)
    plan = {name: best[name] for name in PLAN}
    xr.testing.assert_allclose(tl.evaluate(keys, **plan), best.value, rtol=1e-12)
    assert best.value.isnull().any()
    with pytest.raises(tl.InputError, match="does not line up"):
        tl.evaluate(keys, **plan, mu=[1, 5])


@pytest.mark.parametrize(("name", "key"), [("alternatives", "method"), ("profile", "split")])
def test_an_option_that_would_be_ignored_is_refused(name, key):
    with pytest.raises(tl.InputError, match=f"{key} = .* does not go with {name}.*use solve"):
        getattr(tl, name)(PROBLEMS["site"], **{key: {"method": "lattice", "split": "any"}[key]})


def test_a_store_gives_its_study_with_the_draws(tmp_path):
    draws = tmp_path / "draws.csv"
    draws.write_text("cows\n9\n14\n3\n")
    keys = PROBLEMS["site"] | {"phi": {"column": "cows"}, "draws": draws}
    expected = tl.Study(**keys).to_dict()
    tl.decide(keys, store=tmp_path / "a.zarr")
    draws.unlink()
    assert tl.Study.from_store(tmp_path / "a.zarr").to_dict() == expected
    assert tl.sample(tmp_path / "a.zarr", mu=2).phi.values.tolist() == [9, 14, 3]
    with pytest.raises(tl.InputError, match="no translocator store"):
        tl.Study.from_store(tmp_path)
