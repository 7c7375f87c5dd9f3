"""The regions of the robust plan, against `decide`; and their files, commands and figures."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely

import translocator as tl
from tests.plot.stipple_reading import assert_dots_show
from tests.support import ROOT
from translocator.analysis.regions import tracing_cost
from translocator.plot.maps import outlines
from translocator.plot.maps.map_figure import MapFigure

CRITERIA = ("expected", "cvar", "minimax_regret")
SCALE = {"distribution": "lognormal", "median": 6, "sigma": 0.3}
EXPONENT = {"distribution": "uniform", "low": 2, "high": 4}
OPTIONS = {"samples": 16, "seed": 3, "tail": 0.25}
STUDY_FILE = ROOT / "sweeps" / "robust_map.toml"


def study(scale=SCALE, exponent=EXPONENT, **keys):
    male = {"returns": "saturating", "packaging": 0.15, "scale": scale, "exponent": 1}
    female = {"returns": "saturating", "packaging": 0.15, "scale": 1.5, "exponent": exponent}
    return tl.Study(male, female, **{"phi": [0, 30], "mu": [1, 15]} | keys)


def same_shapes(first, second):
    return len(first) == len(second) and shapely.equals_exact(first, second).all()


def assert_agrees_with_decide(shapes, uncertain, seed):
    """At 400 random points. One may be in the wrong polygon only if it is near the right one."""
    x, y, tolerance = (shapes.attrs[name] for name in ("x", "y", "tolerance"))
    low, high = np.array([uncertain.axes[x], uncertain.axes[y]]).T
    shares = np.sort(np.random.default_rng(seed).random((20, 2)), axis=0)
    axes = dict(zip((x, y), (low + shares * (high - low)).T, strict=True))
    criteria = [shapes.attrs["criterion"]]
    plans = tl.decide(uncertain, criteria=criteria, evppi=False, **OPTIONS, **axes)
    plans = plans.isel(criterion=0).transpose(x, y, ...)
    drawn = shapely.transform(shapes.geometry.values, lambda xy: (xy - low) / (high - low))
    assert shapely.coverage_is_valid(drawn)
    assert shapely.area(drawn).sum() == pytest.approx(1)
    points = shapely.points(*np.meshgrid(*shares.T, indexing="ij")).reshape(-1, 1)
    is_its_plan = np.ones((len(points), len(shapes)), bool)
    for name in ("n_males", "n_females"):
        is_its_plan &= plans[name].values.reshape(-1, 1) == shapes[name].values
    distances = np.where(is_its_plan, shapely.distance(points, drawn), np.inf).min(1)
    assert distances.max() <= tolerance
    assert (distances == 0).mean() > 0.98


def test_each_criterions_polygons_hold_the_plans_that_decide_gives():
    areas = set()
    for seed, criterion in enumerate(CRITERIA):
        shapes = tl.regions(study(), "phi", "mu", criterion=criterion, **OPTIONS)
        assert shapes.attrs["tolerance"] == (1e-3 if criterion == "expected" else 5e-3)
        assert_agrees_with_decide(shapes, study(), seed)
        areas.add(tuple(shapes.area.round(2)))
    assert len(areas) == len(CRITERIA)


def test_a_plane_of_the_budget_with_cells_that_have_no_plan():
    uncertain = study(mu=5, budget=[0.2, 0.8], min_males=2)
    shapes = tl.regions(uncertain, "budget", "phi", tolerance=0.02, **OPTIONS)
    assert shapes.area[shapes.regime == "infeasible"].item() == pytest.approx(1 / 6, abs=0.02)
    with pytest.warns(tl.TranslocatorWarning, match="infeasible"):
        assert_agrees_with_decide(shapes, uncertain, 0)


@pytest.mark.parametrize("criterion", CRITERIA)
def test_draws_that_are_all_alike_give_the_certain_regions(criterion):
    alike = study({"column": "scale"}, 3, draws=pd.DataFrame({"scale": [6.0] * 4}))
    robust = tl.regions(alike, "phi", "mu", criterion=criterion)
    certain = tl.regions(study(6, 3), "phi", "mu")
    assert robust.attrs["samples"] == 4
    by_plan = [table.set_index(["n_males", "n_females"]).geometry for table in (robust, certain)]
    assert sorted(by_plan[0].index) == sorted(by_plan[1].index)
    for plan, polygon in by_plan[0].items():
        pair = shapely.transform([polygon, by_plan[1][plan]], lambda xy: xy / [30, 14])
        assert (
            shapely.symmetric_difference(*pair).area
            < robust.attrs["tolerance"] * pair[1].length / 4
        )


def test_with_nothing_uncertain_every_criterion_is_the_optimum():
    plain = tl.regions(study(6, 3), "phi", "mu", tolerance=0.01)
    asked = tl.regions(study(6, 3), "phi", "mu", tolerance=0.01, criterion="cvar")
    assert same_shapes(plain.geometry, asked.geometry)
    assert asked.attrs == plain.attrs


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    place = tmp_path_factory.mktemp("decision") / "plans.zarr"
    grid = study(phi=[0, 10, 30], mu=[1, 5, 15])
    tl.decide(grid, criteria=["cvar", "expected"], evppi=False, store=place, **OPTIONS)
    return place


def test_a_decision_or_its_store_brings_its_own_options(store):
    def traced(source, **options):
        return tl.borders(source, "phi", "mu", tolerance=0.05, **options)

    result, wanted = tl.open(store), traced(study(), criterion="cvar", **OPTIONS)
    for lines in (traced(store), traced(result), traced(result, budget=1)):
        assert same_shapes(lines.geometry, wanted.geometry)
        assert lines.attrs.items() >= (OPTIONS | {"criterion": "cvar"}).items()
    wanted = traced(study(), **OPTIONS | {"seed": 0})
    for lines in (
        traced(result.sel(criterion="expected"), seed=0),
        traced(store, at={"criterion": "expected"}, seed=0),
    ):
        assert same_shapes(lines.geometry, wanted.geometry)
    with pytest.raises(tl.InputError, match="by which criterion"):
        traced(result.sel(criterion="cvar", drop=True))


@pytest.mark.parametrize(
    ("options", "key"),
    [
        ({"criterion": "mean"}, "criterion"),
        ({"criterion": ["cvar"]}, "criterion"),
        ({"criterion": "cvar", "at": {"criterion": "expected"}}, "criterion"),
        ({"samples": 0}, "samples"),
        ({"seed": -1}, "seed"),
        ({"tail": 2}, "tail"),
        ({"split": "any"}, "split"),
    ],
)
@pytest.mark.parametrize("function", [tl.regions, tl.plot.phase])
def test_bad_options_are_refused(function, options, key):
    with pytest.raises(tl.InputError) as raised:
        function(study(), "phi", "mu", **options)
    assert raised.value.key == key


def test_a_slow_trace_says_its_cost_and_is_given_up_if_it_overruns(capsys, monkeypatch):
    monkeypatch.setattr(tracing_cost, "_MOST_ROBUST_OVERRUN", 0.01)
    with pytest.raises(tl.InputError, match="too many regions"):
        tl.regions(study(), "phi", "mu", criterion="cvar", **OPTIONS)
    assert "tracing needs the robust plan at roughly" in capsys.readouterr().err


def test_the_command_takes_the_options_and_its_files_record_them(cli, store):
    plane = ["--x", "phi", "--y", "mu", "--tolerance", 0.05]
    flags = ["--criterion", "cvar", "--samples", 10, "--seed", 3, "--tail", 0.25]
    assert cli("regions", STUDY_FILE, *plane, *flags, "--out", "a.geojson").code == 0
    collection, options = json.loads(Path("a.geojson").read_text()), OPTIONS | {"criterion": "cvar"}
    assert collection["plane"].items() >= options.items()
    assert collection["plane"]["scenario"]["male"]["scale"]["distribution"] == "lognormal"
    written = [shapely.geometry.shape(feature["geometry"]) for feature in collection["features"]]
    wanted = tl.regions(STUDY_FILE, "phi", "mu", tolerance=0.05, **options)
    assert same_shapes(written, wanted.geometry)
    assert cli("regions", store, *plane, "--set", "budget=0.8", "--out", "a.csv").code == 0
    assert pd.read_csv("a.csv")[list(options)].drop_duplicates().to_dict("records") == [options]


@pytest.fixture
def polygons_drawn(monkeypatch):
    """The polygons of each panel that is drawn with traced borders."""
    panels, fill = [], outlines.fill_polygons

    def recording(ax, polygons, colours):
        panels.append(sorted(polygons, key=lambda polygon: -polygon.area))
        fill(ax, polygons, colours)

    monkeypatch.setattr(outlines, "fill_polygons", recording)
    return panels


def test_a_robust_diagram_has_the_polygons_of_regions(cli, store, polygons_drawn):
    tl.plot.phase(study(), "phi", "mu", pyplot=False, **OPTIONS)
    flags = ["--x", "phi", "--y", "mu", "--at", "criterion=expected", "--out", "a.png"]
    assert cli("plot", store, *flags).code == 0
    tl.plot.phase(store, "phi", "mu", cells=True, pyplot=False)
    wanted = tl.regions(study(), "phi", "mu", **OPTIONS).geometry
    assert [same_shapes(polygons, wanted) for polygons in polygons_drawn] == [True, True]


def test_traced_regions_are_stippled_by_the_confidence_between_the_cells():
    def confidence_at(phi, mu):
        plan = tl.decide(study(phi=phi, mu=mu), criteria=["expected"], evppi=False, **OPTIONS)
        return plan.confidence.item()

    ax = tl.plot.phase(study(), "phi", "mu", pyplot=False, **OPTIONS)
    assert_dots_show(ax, confidence_at, count=15, slack=0.05)


def test_a_table_of_draws_is_traced_from_its_study_or_store(tmp_path, polygons_drawn):
    uncertain = study({"column": "scale"}, 3, draws=pd.DataFrame({"scale": [4.0, 5, 9]}))
    result = tl.decide(uncertain, criteria=["expected"], evppi=False, store=tmp_path / "a.zarr")
    for source in (uncertain, tmp_path / "a.zarr"):
        tl.plot.phase(source, "phi", "mu", pyplot=False)
    assert same_shapes(*polygons_drawn)
    with pytest.warns(tl.TranslocatorWarning, match="cells are drawn.*digest of its draws"):
        tl.plot.phase(result, "phi", "mu", trace=True, pyplot=False)


def test_a_relabelled_decision_is_not_traced(store):
    relabelled = tl.open(store).assign_coords(phi=[30, 10, 0])
    with pytest.warns(tl.TranslocatorWarning, match="plans are not those of the study"):
        tl.plot.phase(relabelled, "phi", "mu", trace=True, pyplot=False)


def test_what_may_be_laid_over_a_robust_diagram(store, monkeypatch):
    strokes, how = [], {"criterion": "expected", "cells": True, "pyplot": False}
    monkeypatch.setattr(MapFigure, "stroke", lambda _, ax, lines, style: strokes.append(lines))
    poorer = tl.borders(study(budget=0.5), "phi", "mu", **OPTIONS)
    certain = tl.borders(study(6, 3), "phi", "mu", tolerance=2.5e-4)
    for other, lines in (
        ({"budget": 0.5}, poorer),
        (study(budget=0.5), poorer),
        (study(6, 3), certain),
    ):
        tl.plot.phase(store, "phi", "mu", compare=other, **how)
        assert same_shapes(sorted(strokes[-1], key=str), sorted(lines.geometry, key=str))
    with pytest.raises(tl.InputError, match="near compares a plan with a certain optimum"):
        tl.plot.phase(store, "phi", "mu", near=(3, 2), **how)
