"""What a map shows, read back from the drawn figure."""

import io
import itertools
import re

import matplotlib.pyplot as plt
import numpy as np
import pytest
import shapely
import xarray as xr
from matplotlib.colors import to_rgb
from matplotlib.patches import PathPatch
from matplotlib.text import Annotation, Text

import translocator as tl
from tests.support import FEMALE, MALE, study
from translocator.plot.colours import Palette

MAPS = tl.solve(MALE, FEMALE, phi=np.arange(11) * 4, mu=np.arange(11) * 2, budget=[1, 0.7])
PLANE = MAPS.sel(budget=1)
RANDOM = np.random.default_rng(0).random((2, 400)) * [[40], [20]]


def best_at(phi, mu, curves=(MALE, FEMALE), **keys):
    return tl.solve(*curves, phi=xr.DataArray(phi), mu=xr.DataArray(mu), **keys)


def fill_at(ax, x, y):
    """The colours of the map's own fills at some points, or NaN."""
    fills, colours = ax.collections[0], np.full((len(x), 3), np.nan)
    fills.update_scalarmappable()
    for path, colour in zip(fills.get_paths(), fills.get_facecolor(), strict=True):
        colours[path.contains_points(np.column_stack([x, y]))] = colour[:3]
    return colours


def legend_of(ax):
    legends = [panel.get_legend() for panel in ax.figure.axes] + ax.figure.legends
    return [text.get_text() for legend in legends if legend for text in legend.texts]


def outline(text):
    """In pixels, turned as it is drawn."""
    angle = text.get_rotation()
    text.set_rotation(0)
    box = shapely.box(*Text.get_window_extent(text).padded(-1).extents)
    text.set_rotation(angle)
    return shapely.affinity.rotate(box, angle)


def assert_names_are_true_and_apart(ax, curves, **keys):
    ax.figure.draw_without_rendering()
    points = [text.xy if isinstance(text, Annotation) else text.get_position() for text in ax.texts]
    best = best_at(*np.transpose(points), curves, **keys)
    names = [f"({n}, {k})" for n, k in zip(best.n_males.values, best.n_females.values, strict=True)]
    assert [text.get_text() for text in ax.texts] == names
    assert not any(a.intersects(b) for a, b in itertools.combinations(map(outline, ax.texts), 2))
    return np.array(points)


def test_a_coarse_grid_is_drawn_as_its_exact_regions():
    best = best_at(*RANDOM)
    expected = Palette.read((1, 9)).of(best.n_males.values, best.n_females.values)
    for cells, (least, most) in ((False, (0.995, 1)), (True, (0.5, 0.95))):
        ax = tl.plot.phase(PLANE, "phi", "mu", animals=(1, 9), cells=cells)
        assert least <= np.isclose(fill_at(ax, *RANDOM), expected).all(1).mean() <= most


@pytest.mark.parametrize("size", [None, (7, 3)])
def test_every_visible_region_is_named_in_each_panel(size):
    figure = tl.plot.phase(MAPS, "phi", "mu", facet="budget", size=size)
    for ax, budget in zip(figure.axes, MAPS.budget.values, strict=True):
        assert_names_are_true_and_apart(ax, (MALE, FEMALE), budget=budget)
        regions = tl.regions(MAPS, "phi", "mu", {"budget": budget}).query("area > 1e-4")
        wanted = {f"({n}, {k})" for n, k in zip(regions.n_males, regions.n_females, strict=True)}
        assert wanted <= {text.get_text() for text in ax.texts} | set(legend_of(ax))


def test_among_hundreds_of_regions_the_names_are_spread_out():
    curves = tl.Saturating(0.015, 6, 1), tl.Saturating(0.015, 1.5, 3)
    ax = tl.plot.phase(tl.solve(*curves, phi=[0, 150], mu=[0, 150]), "phi", "mu")
    points = assert_names_are_true_and_apart(ax, curves)
    assert np.histogram2d(*points.T, bins=3, range=[[0, 150]] * 2)[0].min() >= 2
    assert "some regions are too small to name" in legend_of(ax)


def test_colours_are_a_strategys_own_across_facets_and_can_be_held_across_figures():
    figure = tl.plot.phase(MAPS, "phi", "mu", facet="budget")
    drawn = np.vstack([fill_at(ax, *RANDOM) for ax in figure.axes])
    best = best_at(*RANDOM, budget=[1, 0.7]).transpose("budget", ...)
    strategy = (100 * best.n_males + best.n_females).values.ravel()
    pairs = np.unique(np.column_stack([strategy, drawn]), axis=0)
    assert len(pairs) == len(np.unique(strategy)) == len(np.unique(drawn, axis=0))
    zoomed = PLANE.sel(phi=slice(12, 40), mu=slice(4, 8))
    for animals in (None, (2, 8)):
        a, b = (tl.plot.phase(maps, "phi", "mu", animals=animals) for maps in (PLANE, zoomed))
        assert (fill_at(a, [13], [5]) == fill_at(b, [13], [5])).all() == bool(animals)


@pytest.mark.parametrize("cells", [False, True])
def test_hatching_covers_the_limiting_strategies_but_no_text(cells):
    maps = tl.solve(MALE, FEMALE, phi=np.arange(81) / 2, mu=np.arange(81) / 160)
    ax = tl.plot.phase(maps, "phi", "mu", cells=cells)
    ax.figure.draw_without_rendering()
    (hatch,) = (child for child in ax.get_children() if isinstance(child, PathPatch))
    rings = hatch.get_path().transformed(ax.transData).to_polygons()
    hatched = shapely.build_area(shapely.MultiLineString(rings))
    texts = shapely.union_all([outline(text) for text in ax.texts])
    assert not hatched.intersects(texts)
    inner = maps.isel(phi=slice(1, -1), mu=slice(1, -1)).to_dataframe().reset_index()
    points = shapely.points(ax.transData.transform(inner[["phi", "mu"]].values))
    is_clear = (shapely.distance(points, texts) > 6) & (
        shapely.distance(points, hatched.boundary) > 0.5
    )
    assert not inner.attained[shapely.distance(points, texts) < 6].all()  # Some text is in its way.
    np.testing.assert_array_equal(
        shapely.contains(hatched, points[is_clear]), ~inner.attained[is_clear]
    )


def test_cells_without_a_plan_are_named_in_the_legend(tmp_path):
    male = tl.Sigmoid(np.arange(1, 21) / 50, 10, 0.01, 0.3)
    keys = study(male=male, budget=np.arange(1, 21) / 20, min_males=1, block_cells=4)
    ax = tl.plot.phase(tl.run(keys, tmp_path, part=(1, 3)), "budget", "male_packaging")
    assert {"pending", "invalid", "infeasible"} <= set(legend_of(ax))


def test_a_heat_map_has_its_values_log_axes_and_a_legend_for_its_borders():
    _, ax = plt.subplots()
    maps = tl.solve(MALE, FEMALE, phi=np.geomspace(1, 1000, 9), mu=[1, 2, 3])
    assert tl.plot.heatmap(maps, "phi", "mu", ax=ax) is ax
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "linear")
    bar, inner = ax.collections[0].colorbar, maps.sel(mu=2).isel(phi=slice(1, -1))
    expected = bar.cmap(bar.norm(inner.value.values))[:, :3]
    np.testing.assert_allclose(fill_at(ax, inner.phi, [2] * 7), expected)
    assert bar.ax.get_ylabel() == "optimal return (log scale)"
    assert legend_of(ax) == ["border between strategies"]


def test_users_text_is_not_read_as_mathematics():
    text = r"from $5 to $\frac"
    site = xr.DataArray([1, 2], {"site": [text, "b"]})
    maps = tl.solve(MALE, FEMALE, phi=[1, 9], mu=[1, 5], budget=site)
    maps.phi.attrs["long_name"] = text
    drawn = io.StringIO()
    with plt.rc_context({"svg.fonttype": "none"}):
        tl.plot.phase(maps, "phi", "mu", facet="site", title=text).savefig(drawn, format="svg")
    assert drawn.getvalue().count(text) == 4


def test_only_the_slice_is_read(tmp_path):
    tl.run(study(phi=range(20), mu=range(1, 21), budget=np.arange(1, 9), block_cells=40), tmp_path)
    others = list(tmp_path.glob("*/c/*/*/[1-9]"))
    assert others
    for chunk in others:
        chunk.write_bytes(b"unreadable")
    assert tl.plot.phase(tmp_path, "phi", "mu", at={"budget": 1}).get_title() == "budget = 1"


def test_masked_cells_and_a_dimension_with_no_labels():
    maps = tl.solve(MALE, FEMALE, phi=range(9), mu=range(4), budget=xr.DataArray([1, 2], dims="s"))
    figure = tl.plot.phase(maps.where(maps.phi > 3), "phi", "mu", facet="s")
    assert [ax.get_title() for ax in figure.axes] == ["s = 0", "s = 1"]
    assert [
        tuple(colour) == to_rgb("white") for colour in fill_at(figure.axes[0], [3, 4], [1, 1])
    ] == [
        1,
        0,
    ]
    assert {"masked", "pending"} & set(legend_of(figure.axes[0])) == {"masked"}
    assert (figure.axes[0].get_yticks() % 1 == 0).all()


@pytest.mark.parametrize("other", [{"model": 2}, study(model=2), tl.solve(study(model=2))])
def test_other_borders_are_laid_over(other):
    plane = PLANE.isel(mu=slice(1, None))
    ax = tl.plot.phase(plane, "phi", "mu", compare=other)
    phi, mu = np.vstack(ax.collections[-1].get_segments()).T
    exact = tl.boundaries(study(model=2, phi=[0, 40], mu=1), "phi").phi.values
    assert np.abs(phi[:, None] - exact * mu[:, None]).min(1).max() < 0.02
    assert any(
        re.match("borders (with model = 2|of the other study)", text) for text in legend_of(ax)
    )


@pytest.mark.parametrize("plan", [(3, 2), (3, 2, 0.7)])
def test_the_area_in_which_a_plan_is_nearly_best(plan):
    ax = tl.plot.phase(PLANE, "phi", "mu", near=plan, percent=3)
    shade = next(child for child in ax.get_children() if isinstance(child, PathPatch))
    places = {"phi": xr.DataArray(RANDOM[0]), "mu": xr.DataArray(RANDOM[1])}
    shares = plan[2:] or np.linspace(0.3001, 0.7999, 2001)
    returns = tl.evaluate(MALE, FEMALE, n_males=3, n_females=2, male_share=shares, **places)
    is_near = returns.max("male_share") >= 0.97 * best_at(*RANDOM).value
    assert is_near.sum() > 20
    assert (shade.get_path().contains_points(RANDOM.T) != is_near).sum() <= 1


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"size": (3, 0)}, "from 1 to 100 inches"),
        ({"size": (1, 1)}, "leaves its panels no room"),
        ({"key": "top"}, "one of auto, right"),
        ({"animals": (5, 2)}, "the fewest and the most"),
        ({"near": (1.5, 2)}, "n_males = 1.5"),
        ({"near": (1, 2), "percent": 100}, "below 100"),
        ({"compare": {"modle": 2}}, "did you mean 'model'"),
    ],
)
def test_bad_options(options, words):
    with pytest.raises(tl.InputError, match=words):
        tl.plot.phase(PLANE, "phi", "mu", cells=True, **options)
