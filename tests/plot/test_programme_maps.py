"""Phase diagrams, heat maps and pages of a programme, and maps of a study in any form."""

import re
from html import unescape
from pathlib import Path

import numpy as np
import pytest
import tomli_w
import xarray as xr

import translocator as tl
from tests import browser
from tests.support import uniform
from translocator.analysis.regions import region_shapes, tracing_cost
from translocator.model.result_variables import Regime
from translocator.plot.maps import panel_regions
from translocator.plot.maps.slices import plans_over
from translocator.plot.web import page as page_module

BULL = {"returns": "saturating", "packaging": 0.2, "scale": 6, "exponent": 1}
COW = {"returns": "saturating", "packaging": 0.15, "scale": 1.5, "exponent": 3}
SITES = [
    {"site": "Hill", "phi": 4, "mu": 3, "max_animals": 2},
    {"site": "Vale", "phi": 12, "mu": 5, "max_animals": 2},
]
AXES = {"budget": [0.1, 0.5, 2], "site_cost_Vale": [0, 0.15, 0.3]}
X, Y = AXES
PROGRAMME = {"male": BULL, "female": COW, "sites": SITES, **AXES}
ONE_SITE = {"male": BULL, "female": COW, "phi": [1, 9, 30], "mu": [1, 5]}
ODD_NAMES = ["<b>$x^$ @x $y", '"It\'s" </script>$$a$$']


@pytest.fixture(scope="module")
def plans():
    """Three planes, which do not all show the same sets of sites."""
    return tl.allocate(PROGRAMME, site_cost_Hill=[0, 0.2, 0.6])


@pytest.fixture(scope="module")
def plane(plans):
    return plans.sel(site_cost_Hill=0)


@pytest.fixture(scope="module")
def draws():
    return tl.allocate(PROGRAMME, samples=8, phi_Vale=uniform(0, 30))


@pytest.fixture
def script_data(monkeypatch):
    """What the latest page gave its script, with its heading and the text of its legend."""
    data = {}

    def record(slices, arguments, sheet):
        texts = unescape(re.sub("<.*?>", "\n", sheet.legend_html)).split("\n")
        legend = list(filter(None, map(str.strip, texts)))
        data.update(arguments, heading=sheet.heading, legend=legend)
        return ""

    monkeypatch.setattr(page_module, "_html", record)
    return data


def legend_of(ax):
    return [" ".join(text.get_text().split()) for text in ax.get_legend().get_texts()]


def figure_legend(drawn):
    figure = drawn.get_figure(root=True)
    legends = [*figure.legends, *filter(None, (ax.get_legend() for ax in figure.axes))]
    return [" ".join(text.get_text().split()) for text in legends[0].get_texts()]


def shapes_of(ax):
    """Everything that is filled or stroked, with its colours."""
    return [
        ([path.vertices.tolist() for path in drawn.get_paths()], drawn.get_facecolor().tolist())
        for drawn in ax.collections
    ]


def sites_used(cell):
    return ", ".join(cell.site.values[(cell.moved > 0).any("kind")]) or "none"


def made_up(moved, sites):
    """A programme's result over the axes a and b, from the animals at each (a, b, site)."""
    variables = {
        "moved": (("a", "b", "site", "kind"), moved[..., None]),
        "regime": (("a", "b"), np.where(moved.any(-1), Regime.mixed, Regime.nothing)),
    }
    return xr.Dataset(variables, {"site": sites, "kind": ["cow"]}, {"kind": "programme"})


def test_a_phase_diagram_is_the_map_of_sites_and_solves_nothing(plane, monkeypatch):
    monkeypatch.setattr(panel_regions.Plane, "of", None)
    ax = tl.plot.phase(plane, X, Y, pyplot=False)
    assert legend_of(ax) == ["A: none", "B: Hill", "C: Vale", "D: Hill, Vale"]
    assert ax.get_title().startswith("Sites that get animals")
    assert shapes_of(ax) == shapes_of(tl.plot.sites(plane, X, Y, pyplot=False))
    heat = tl.plot.heatmap(plane, X, Y, variable="moved", pyplot=False)
    assert figure_legend(heat) == ["border between sets of sites", *legend_of(ax)]
    assert heat.collections[0].norm.vmax == plane.moved.sum(["site", "kind"]).max()


def test_a_page_keeps_one_table_of_sets_for_all_its_stops(plans, script_data, tmp_path):
    tl.plot.page(plans, X, Y, tmp_path / "a.html")
    table = script_data["strategies"]
    assert len(set(table["colour"])) == len(set(table["description"])) == len(table["name"])
    assert sorted(table["description"]) == script_data["legend"]
    assert script_data["number_names"] == ["optimal return", "animals moved"]
    for frame, cost in zip(script_data["frames"], plans.site_cost_Hill, strict=True):
        cells = plans.sel(site_cost_Hill=cost).stack(cell=[Y, X])
        expected = [sites_used(cells.isel(cell=i)) for i in range(9)]
        assert [table["description"][row][3:] for row in frame["cell_strategy"]] == expected
        numbers = [cells.value, cells.moved.sum(["site", "kind"])]
        np.testing.assert_allclose(frame["numbers"], numbers, rtol=1e-6)
    tl.plot.page(plans, X, Y, tmp_path / "a.html", variable="value", at={"site_cost_Hill": 0})
    assert len(script_data["frames"]) == 1
    assert "D: Hill, Vale" in script_data["legend"]


def test_draws_are_summarised_unless_they_are_named(draws, script_data, tmp_path):
    slices = plans_over(draws, "value", X, Y, None, None, ["agreement"])
    cells, usual = slices.planes[0].transpose(X, Y), draws.site_frequency > 0.5
    np.testing.assert_allclose(cells.value, draws.value.mean("draw"))
    agreement = ((draws.moved > 0).any("kind") == usual).all("site").mean("draw")
    np.testing.assert_allclose(cells.agreement, agreement)
    assert agreement.min() < 1
    named = [slices.strategies.sites(code) for code in cells.strategy.values.ravel()]
    assert named == [tuple(draws.site.values[used]) for used in usual.values.reshape(9, 2)]
    third = plans_over(draws, "value", X, Y, None, {"draw": 3}).planes[0]
    np.testing.assert_array_equal(third.value.T, draws.value.sel(draw=3))

    sampled = tl.sample(PROGRAMME, 8, phi_Vale=uniform(0, 30))
    for result in (draws, sampled):
        tl.plot.page(result, X, Y, tmp_path / "a.html")
        assert script_data["heading"] == "Sites that get animals in most draws"
        (frame,) = script_data["frames"]
        np.testing.assert_allclose(frame["numbers"][2], agreement.T.values.ravel())
    for options in ({"facet": "draw"}, {"variable": "value"}):
        tl.plot.page(draws, X, Y, tmp_path / "a.html", **options)
        assert len(script_data["frames"]) == 8


def test_draws_without_a_plan_or_a_majority():
    result = made_up(np.array([[[1, 0], [1, 0]], [[0, 0], [0, 0]]]), ["Hill", "Vale"])
    other = made_up(np.array([[[0, 1], [0, 0]], [[0, 0], [0, 0]]]), ["Hill", "Vale"])
    both = xr.concat([result, other], "draw")
    both.regime[1, 0, 1] = both.regime[:, 1, 1] = Regime.infeasible
    slices = plans_over(both, "agreement", "b", "a", None, None)
    (disputed, lone), (idle, infeasible) = slices.planes[0].strategy.values
    assert len({disputed, idle, infeasible}) == 3
    assert slices.strategies.sites(disputed) == slices.strategies.sites(idle) == ()
    assert slices.strategies.sites(lone) == ("Hill",)
    np.testing.assert_array_equal(slices.planes[0].agreement, [[0, 1], [1, np.nan]])


def test_cells_without_a_plan_say_why():
    with pytest.warns(tl.TranslocatorWarning, match="infeasible"):
        result = tl.allocate(PROGRAMME, min_females=1)
    result = result.where((result[X] < 2) | (result[Y] > 0))
    assert legend_of(tl.plot.phase(result, X, Y, pyplot=False))[-2:] == ["masked", "infeasible"]


def test_sets_that_differ_only_past_the_sixtieth_site(script_data, tmp_path):
    moved = np.ones((5, 4, 130), int)
    moved.reshape(20, 130)[np.arange(20), np.arange(110, 130)] = 0
    result = made_up(moved, [f"s{i}" for i in range(130)])
    legend = figure_legend(tl.plot.phase(result, "a", "b", pyplot=False))
    assert legend[15:] == ["P: s0, s1, s2, s3, s4, s5 and 123 more", "4 smaller sets are not named"]
    tl.plot.page(result, "a", "b", tmp_path / "a.html")
    assert len(set(script_data["frames"][0]["cell_strategy"])) == 20
    assert script_data["strategies"]["name"].count("") == 4


def test_the_names_of_sites_stay_text(tmp_path):
    result = made_up(np.eye(2, dtype=int)[[[0, 1], [0, 1]]], ODD_NAMES)
    ax = tl.plot.phase(result, "a", "b", pyplot=False)
    tl.plot.save(ax, tmp_path / "a.svg")
    assert f"A: {ODD_NAMES[0]}<" in unescape((tmp_path / "a.svg").read_text())
    tl.plot.page(result, "a", "b", tmp_path / "a.html")
    assert not any(name in (tmp_path / "a.html").read_text() for name in ODD_NAMES)


@pytest.fixture
def coarse_tracing(monkeypatch):
    monkeypatch.setattr(tracing_cost, "_SLOW_TOLERANCE", 0.1)
    monkeypatch.setattr(region_shapes, "_SLOW_FIRST_STRIPS", 1)


@pytest.mark.usefixtures("coarse_tracing")
def test_borders_are_traced_on_request_and_at_a_stated_cost(plane, script_data, tmp_path, capsys):
    corners = plane.isel({X: [0, 2], Y: [0, 2]})
    tl.plot.page(corners, X, Y, tmp_path / "a.html", trace=True)
    assert "searches of the programme" in capsys.readouterr().err
    (frame,), table = script_data["frames"], script_data["strategies"]
    traced = tl.regions(corners, X, Y, tolerance=0.1).sites
    shown = [table["description"][row][3:] for row in frame["strategy"]]
    assert sorted(shown) == sorted(", ".join(sites) or "none" for sites in traced)
    assert table["description"][frame["cell_strategy"][1]][3:] == sites_used(
        corners.isel({X: 1, Y: 0})
    )
    capsys.readouterr()
    ax = tl.plot.phase(plane, X, Y, compare={"mu_Vale": 9}, pyplot=False)
    assert legend_of(ax)[4] == "borders with mu_Vale = 9"
    assert legend_of(ax)[-1] == "d: Hill, Vale"
    assert "searches of the programme" in capsys.readouterr().err


@pytest.mark.usefixtures("coarse_tracing")
def test_tracing_that_overruns_is_given_up(plane, monkeypatch):
    monkeypatch.setattr(tracing_cost, "_MOST_OVERRUN", 0.02)
    with pytest.warns(tl.TranslocatorWarning, match="the cells are drawn, .*too many regions"):
        tl.plot.phase(plane, X, Y, trace=True, pyplot=False)


def test_a_warning_says_why_borders_are_not_traced(plane, draws):
    for result, why in ((draws, "distribution"), (plane.isel(site=[1]), "sites are not those")):
        with pytest.warns(tl.TranslocatorWarning, match=f"the cells are drawn, since .*{why}"):
            panel_regions.panels_of(plans_over(result, "strategy", X, Y, None, None), False, True)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"near": (1, 1)}, "; give evaluate or appraise"),
        ({"variable": "value", "near": (1, 1)}, "; give evaluate or appraise"),
        ({"animals": (1, 5)}, "heatmap of the variable moved"),
        ({"cells": True, "trace": True}, "cells or trace"),
        ({"facet": "site"}, "unknown dimension 'site'"),
        ({"variable": "site_value"}, "allowed: .*moved"),
    ],
)
def test_what_does_not_suit_a_programme_is_refused(plane, options, words):
    draw = tl.plot.heatmap if "variable" in options else tl.plot.phase
    with pytest.raises(tl.InputError, match=words):
        draw(plane, X, Y, pyplot=False, **options)


@pytest.mark.parametrize(("keys", "axes"), [(ONE_SITE, ("phi", "mu")), (PROGRAMME, (X, Y))])
def test_every_form_of_a_study_gives_the_same_page(keys, axes, script_data, tmp_path):
    (file := tmp_path / "a.toml").write_text(tomli_w.dumps(keys))
    tl.run(keys, store := tmp_path / "a.zarr")

    def values(source, **overrides):
        tl.plot.page(source, *axes, tmp_path / "a.html", cells=True, **overrides)
        return script_data["frames"][0]["numbers"][0].tolist()

    plain, changed = values(tl.solve(keys)), values(tl.solve(keys, male_scale=2))
    assert plain != changed
    for source in (keys, tl.Study(**keys), file, str(store), tl.solve(keys)):
        assert (values(source), values(source, male_scale=2)) == (plain, changed)


@pytest.mark.parametrize("name", ["phase", "heatmap", "sites"])
def test_a_figure_takes_a_study_and_overrides(name):
    draw = getattr(tl.plot, name)
    ax = draw(PROGRAMME, X, Y, budget=[0.4, 0.6], mu_Vale=[1, 5], at={"mu_Vale": 5}, pyplot=False)
    assert ax.get_xlim() == (0.4, 0.6)
    with pytest.raises(tl.InputError, match="did you mean 'budget'"):
        draw(PROGRAMME, X, Y, budgte=2)


def test_an_argument_wins_over_a_variable_of_its_name():
    keys = ONE_SITE | {"variables": {"x": [1, 9], "percent": 3}, "phi": "x * percent"}
    assert tl.plot.phase(keys, x="x", y="mu", percent=9, cells=True, pyplot=False).get_xlim() == (
        1,
        9,
    )


def test_sites_and_drivers_name_the_function_to_use(tmp_path):
    with pytest.raises(tl.InputError, match=r"; .*\bphase"):
        tl.plot.sites(ONE_SITE, "phi", "mu")
    (file := tmp_path / "a.toml").write_text(tomli_w.dumps(ONE_SITE))
    for study in (ONE_SITE, tl.Study(**ONE_SITE), file):
        with pytest.raises(tl.InputError, match=r"; .*\bsobol"):
            tl.plot.drivers(study, "phi", "mu")


def test_the_command_writes_a_programmes_page(cli):
    tl.run(PROGRAMME, "a.zarr")
    drawing = ("plot", "a.zarr", "--x", X, "--y", Y, "--out")
    assert cli(*drawing, "a.html", "--variable", "sites").code == 0
    assert "D: Hill, Vale" in Path("a.html").read_text()
    refused = cli(*drawing, "a.png", "--near", "1,1")
    assert (refused.code, "; use allocate with --plan" in refused.err) == (2, True)


@pytest.mark.slow
def test_hover_and_slider_in_a_browser(cli):
    sites = [site | {"site": name} for site, name in zip(SITES, ODD_NAMES, strict=True)]
    sites[1]["site_cost"] = "toll"
    keys = {"male": BULL, "female": COW, "sites": sites, "budget": AXES[X]}
    result = tl.run(keys | {"variables": {"toll": AXES[Y]}, "fixed_cost": [0, 0.05]}, "a.zarr")
    assert cli("plot", "a.zarr", "--x", X, "--y", "toll", "--out", "a.html").code == 0
    with browser.opened(Path("a.html").resolve().as_uri()) as page:
        assert page.get_by_text(f"B: {ODD_NAMES[0]}").is_visible()
        colours = []
        for fixed_cost in (0, 0.05):
            page.get_by_text(re.compile(f"= {fixed_cost}$")).wait_for()
            cell = result.sel(budget=2, toll=0.3, fixed_cost=fixed_cost).compute()
            colours.append(browser.colours_around(page, 0.97, 0.95))
            words = browser.expect_hover(page, 0.8, 0.8, f"return: {float(cell.value):.5g}")
            assert words.splitlines()[0][3:] == sites_used(cell)
            assert f"animals moved: {int(cell.moved.sum())}" in words
            page.mouse.move(1, 1)
            page.get_by_role("slider").press("ArrowRight")
        assert colours[0] == colours[1]


def test_draws_that_scatter_over_sites_are_not_shown_as_moving_nothing():
    sites = [{"site": name, "phi": uniform(2, 30), "mu": 3} for name in "ABC"]
    keys = {"male": BULL, "female": COW, "sites": sites, "max_animals": 1}
    scattered = tl.allocate(keys, budget=[0.1, 0.5], fixed_cost=[0, 0.01], samples=16)
    assert scattered.site_frequency.max() < 0.5
    ax = tl.plot.phase(scattered, "budget", "fixed_cost")
    assert sorted(text[3:] for text in legend_of(ax)) == ["no one site; it varies", "none"]
