import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely

import translocator as tl
from tests.support import FEMALE, KINDS, MALE, ROOT, random_case, study
from translocator.analysis.regions.axis_scales import Scale
from translocator.analysis.regions.linework import shapes_of
from translocator.analysis.regions.tracing import Tracer
from translocator.study.one_site.one_site_problem import OneSiteProblem
from translocator.study.study import problem_of

SECTION_9 = ROOT / "sweeps" / "phi_mu.toml"
# One strategy holds at both ends of φ = [0, 1.06...] and beyond 2.79, and (1, 2) in between.
HIDING = {
    "male": tl.Saturating(0.179, 5.79, 0.741),
    "female": tl.Table([0.325, 0.45, 0.55, 0.675, 0.775, 0.8], [1, 1, 2, 2, 2, 3], "lines"),
    "max_females": 5,
}


def random_plane(rng, male, female):
    """A study, and the ends of its two axes with whether each is log."""
    keys = random_case(rng, male, female, int(rng.integers(1, 4))) | {"mu": rng.uniform(0.5, 9)}
    ends = {"phi": (0, 40), "mu": (0, 20), "budget": (0.6, 2), "fixed_cost": (0, 0.7)}
    for sex in ("male", "female"):
        for name in sorted(keys[sex].keys() & {"packaging", "scale", "level", "slope", "exponent"}):
            ends[f"{sex}_{name}"] = 0.5 * keys[sex][name], 2 * keys[sex][name]
    axes = {}
    for name in rng.choice(list(ends), 2, replace=False).tolist():
        log = rng.random() < 0.3
        low, high = ends[name]
        axes[name] = Scale(low or (0.01 * high if log else 0), high, log)
        given = {"start": axes[name].low, "stop": high, "num": 2, "log": log}
        sex, _, field = name.partition("_")
        (keys[sex] if sex in keys and field else keys)[field if sex in keys and field else name] = (
            given
        )
    return tl.Study(**keys), axes


def on_the_page(geometry, x, y):
    return shapely.transform(geometry, lambda p: np.array([x.share(p[:, 0]), y.share(p[:, 1])]).T)


def assert_tiling(found, x, y):
    polygons = found.geometry.values
    assert all(isinstance(polygon, shapely.Polygon) for polygon in polygons)
    assert shapely.is_valid(polygons).all()
    assert shapely.coverage_is_valid(polygons)
    assert shapely.coverage_union_all(polygons).equals(shapely.box(x.low, y.low, x.high, y.high))
    assert found.area.sum() == pytest.approx(1, abs=1e-12)


def assert_agrees_with_the_solver(plane, axes, rng, tolerance=1e-4, points=4000):
    """At random points, and at points just outside the tolerance of each border."""
    (x, x_scale), (y, y_scale) = axes.items()
    found = tl.regions(plane, x, y, tolerance=tolerance)
    assert_tiling(found, x_scale, y_scale)
    drawn = on_the_page(found.geometry.values, x_scale, y_scale)
    edges = shapely.boundary(drawn[rng.integers(len(drawn), size=points)])
    near = shapely.line_interpolate_point(edges, rng.random(points), normalized=True)
    near = shapely.get_coordinates(near) + rng.normal(0, 2 * tolerance, (points, 2))
    shares = np.vstack([rng.random((points, 2)), near[((near > 0) & (near < 1)).all(1)]])
    values = {x: x_scale.value(shares[:, 0]), y: y_scale.value(shares[:, 1])}
    best = problem_of(plane).solve(values)
    point, polygon = shapely.STRtree(found.geometry.values).query(
        shapely.points(values[x], values[y]), "within"
    )
    assert np.array_equal(point, np.arange(len(shares)))
    is_right = (found.n_males.values[polygon] == best["n_males"]) & (
        found.n_females.values[polygon] == best["n_females"]
    )
    assert is_right[:points].mean() >= 0.998
    wrong = shapely.points(shares[~is_right])
    assert (shapely.distance(wrong, shapely.boundary(drawn[polygon[~is_right]])) <= tolerance).all()
    return found


@pytest.mark.parametrize("kind", KINDS)
def test_random_planes_of_every_family(kind):
    rng = np.random.default_rng(KINDS.index(kind))
    for curves in ((kind, rng.choice(KINDS)), (rng.choice(KINDS), kind)):
        assert_agrees_with_the_solver(*random_plane(rng, *map(str, curves)), rng)


@pytest.mark.parametrize("tolerance", [1e-2, 1e-6])
def test_the_tolerance_holds_on_log_axes(tolerance):
    axis = {"start": 0.1, "stop": 1000, "num": 2, "log": True}
    axes = dict.fromkeys(("mu", "phi"), Scale(0.1, 1000, log=True))
    found = tl.regions(study(phi=axis, mu=axis), "mu", "phi", tolerance=tolerance)
    assert_tiling(found, *axes.values())
    lines = tl.borders(study(phi=axis, mu=axis), "mu", "phi", tolerance=tolerance).geometry
    page = on_the_page(shapely.multilinestrings(lines.values), *axes.values())
    exact = tl.boundaries(study(phi=[0.1, 1000], mu=np.geomspace(0.11, 990, 90)), "phi")
    points = on_the_page(shapely.points(exact.mu, exact.phi), *axes.values())
    assert len(points) > 300
    assert shapely.distance(points, page).max() <= tolerance


def test_section_9_has_one_polygon_for_each_strategy_whatever_the_grid():
    found = tl.regions(SECTION_9, "phi", "mu")
    assert len(found) == len(found.groupby(["n_males", "n_females"])) == 17
    coarse = tl.solve(MALE, FEMALE, phi=[40, 0], mu=[0, 3, 20], budget=[1, 2])
    pd.testing.assert_frame_equal(tl.regions(coarse, "phi", "mu", at={"budget": 1}), found)


def test_borders_part_their_two_strategies_and_meet_in_threes():
    lines = tl.borders(SECTION_9, "phi", "mu")
    ends = [line.coords[i] for line in lines.geometry for i in (0, -1)]
    inner = pd.Series([(phi, mu) for phi, mu in ends if 0 < phi < 40 and 0 < mu < 20])
    assert len(inner) > 10
    assert set(inner.value_counts()) == {3}
    page = on_the_page(lines.geometry.values, Scale(0, 40), Scale(0, 20))
    for side, offset in (("left", 1.2e-4), ("right", -1.2e-4)):
        beside = shapely.offset_curve(page, offset)
        middle = shapely.line_interpolate_point(beside, 0.5, normalized=True)
        phi, mu = (shapely.get_coordinates(middle) * [40, 20]).T
        best = problem_of(study()).solve({"phi": phi, "mu": mu})
        for count in ("n_males", "n_females"):
            np.testing.assert_array_equal(best[count], lines[f"{side}_{count}"])


def test_the_work_follows_the_borders_and_not_the_area(monkeypatch):
    cells, solve = [], OneSiteProblem.solve

    def counted(problem, inputs, **options):
        cells[-1] += np.size(inputs["phi"])
        return solve(problem, inputs, **options)

    monkeypatch.setattr(OneSiteProblem, "solve", counted)
    for tolerance in (1e-4, 1e-6):
        cells.append(0)
        tl.regions(SECTION_9, "phi", "mu", tolerance=tolerance)
    assert cells[0] < 300_000
    assert cells[1] < 3 * cells[0]


@pytest.mark.parametrize(("x", "y"), [("phi", "mu"), ("mu", "phi")])
def test_convexity_finds_a_region_that_no_sample_meets(monkeypatch, x, y):
    monkeypatch.setattr("translocator.analysis.regions.region_shapes._POINTS_TRIED", 1)
    monkeypatch.setattr("translocator.analysis.regions.tracing._FIRST_PROBES", 1)
    found = tl.regions(study(**HIDING, phi=[0, 5000], mu=[5, 5.0001]), x, y)
    (hidden,) = found.query("n_males == 1 and n_females == 2").geometry
    assert hidden.bounds[x != "phi" :: 2] == pytest.approx((1.06, 2.79), abs=0.5)


def test_boundaries_finds_it_too_and_looks_between_the_points_of_other_axes():
    found = tl.boundaries(study(**HIDING, phi=[0, 10]), "phi")
    assert found.phi.round(2).values.tolist() == [1.06, 2.79, 6.01, 6.2]
    tied = study(**HIDING, phi="t", variables={"t": [0, 10]})
    np.testing.assert_allclose(tl.boundaries(tied, "t").t, found.phi, atol=1e-7)


def test_boundaries_finds_a_region_between_two_points_of_one_strategy():
    keys = HIDING | {"phi": [0, 5], "budget": [0.99, 1]}
    ends = tl.solve(study(**keys))
    assert (ends.n_females.sel(phi=0) == ends.n_females.sel(phi=5)).all()
    assert (ends.n_males.sel(phi=0) == ends.n_males.sel(phi=5)).all()
    crossings = tl.boundaries(study(**keys), "phi")
    for budget in keys["budget"]:
        scan = tl.solve(study(**keys | {"phi": np.linspace(0, 5, 501), "budget": budget}))
        changes = (scan.n_males.diff("phi") != 0) | (scan.n_females.diff("phi") != 0)
        assert changes.sum() == 2
        on_line = crossings.phi[crossings.budget == budget]
        np.testing.assert_allclose(on_line, changes.phi[changes] - 0.005, atol=0.005)


@pytest.mark.parametrize(
    "inside",
    [
        lambda u, v: np.hypot(u - 0.4, v - 0.6) < 0.3,  # a hole
        lambda u, v: np.abs(v - 0.2 - 0.6 * u) < 3e-4 * u,  # a slanting sliver
        lambda u, v: (
            (u > 0.7) | (v < 0.6 - 40 * np.abs(u - 0.3 - 0.1 * v)) | (v < u / 3)
        ),  # a spike
        lambda u, v: (np.floor(u * 3) + np.floor(v * 3)) % 2 > 0,  # corners that touch
    ],
)
def test_the_tracer_on_shapes_that_are_known(inside):
    tracer, unit = Tracer(lambda u, v: inside(u, v) * 1, 1e-4, (0, 0), 10**7), Scale(0, 1)
    tracer.trace(np.arange(129) * 128)
    tracer.include(np.array([round(0.74 * 16384)]), np.array([round(0.9 * 256 * 16384)]))
    shapes = shapes_of(tracer.runs, tracer.lattice, (unit, unit), 1e-4, False)
    assert shapely.is_valid(shapes.polygons).all()
    u, v = np.random.default_rng(0).random((2, 2_000_000))
    region = shapely.union_all(shapes.polygons[shapes.codes == 1])
    shapely.prepare(region)
    wrong = shapely.contains_xy(region, u, v) != inside(u, v)
    assert (
        shapely.distance(shapely.points(u[wrong], v[wrong]), region.boundary).max(initial=0) < 1e-4
    )


def test_regions_without_a_plan_and_a_plane_of_one_region():
    plane = study(budget=[0, 1], fixed_cost=[0, 1], min_males=2)
    areas = tl.regions(plane, "budget", "fixed_cost").groupby("regime").area.sum()
    assert [areas["invalid"], areas["infeasible"]] == pytest.approx([0.5, 0.18], abs=2e-4)
    alone = study(phi=[30, 40], mu=[8, 12])
    assert tl.regions(alone, "phi", "mu").area.tolist() == [1]
    assert tl.borders(alone, "phi", "mu").empty


@pytest.mark.parametrize(
    ("keys", "arguments", "words"),
    [
        ({"budget": [1, 2]}, {}, r"budget has 2 points.*at=\{'budget': 1"),
        ({}, {"y": "budget"}, "unknown axis 'budget'"),
        ({}, {"y": "phi"}, "repeat an axis"),
        ({"mu": [5]}, {}, "mu has one point"),
        ({"mu": 5, "max_males": [1, 4]}, {"y": "max_males"}, "is a count"),
        ({"max_males": "mu"}, {}, "mu sets the count max_males"),
        ({"mu": 5, "model": [1, 2]}, {"y": "model"}, "is a choice"),
        ({}, {"tolerance": 0}, "a share from 1e-07"),
        ({"phi": [1, 1 + 1e-12]}, {}, "ends of phi are too close"),
        ({}, {"at": {"budgt": 2}}, "did you mean 'budget'"),
    ],
)
def test_bad_input(keys, arguments, words):
    plane = study(**{"phi": [0, 9], "mu": [1, 5]} | keys)
    with pytest.raises(tl.InputError, match=words):
        tl.regions(plane, **{"x": "phi", "y": "mu"} | arguments)


def test_the_command_writes_geojson_and_csv(cli):
    plane = (SECTION_9, "--x", "phi", "--y", "mu", "--at", "budget=0.5")
    found = tl.regions(SECTION_9, "phi", "mu", {"budget": 0.5})
    assert cli("regions", *plane, "--out", "a.geojson").code == 0
    features = json.loads(Path("a.geojson").read_text())["features"]
    assert [shapely.geometry.shape(feature["geometry"]) for feature in features] == list(
        found.geometry
    )
    assert [feature["properties"] for feature in features] == found.iloc[:, :4].to_dict("records")
    assert cli("regions", *plane, "--out", "a.csv").code == 0
    assert list(shapely.from_wkt(pd.read_csv("a.csv").geometry)) == list(found.geometry)
    assert cli("regions", *plane, "--borders", "--out", "b.csv").code == 0
    assert pd.read_csv("b.csv").geometry.str.startswith("LINESTRING").all()
    assert cli("regions", *plane, "--out", "a.shp")[::2] == (
        2,
        "error: cannot write shapes to a.shp; end its name with .geojson or .csv\n",
    )


def test_a_users_own_column_named_geometry_is_exported_like_any_other(tmp_path):
    table = pd.DataFrame({"geometry": ["oval", "strip"], "phi": [1, 2]})
    for name, read in (("a.csv", pd.read_csv), ("a.xlsx", pd.read_excel)):
        tl.export(table, tmp_path / name)
        pd.testing.assert_frame_equal(read(tmp_path / name), table)
    with pytest.raises(tl.InputError, match=r"a\.geojson"):
        tl.export(table, tmp_path / "a.geojson")
    tl.export(table.assign(geometry=shapely.Point(1, 2)), tmp_path / "a.csv")
    assert set(pd.read_csv(tmp_path / "a.csv").geometry) == {"POINT (1 2)"}
