"""What a map shows, read back from the drawn figure."""

import io
import itertools

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from matplotlib.patches import PathPatch

import translocator as tl
from tests.support import FEMALE, MALE, study

MAPS = tl.solve(MALE, FEMALE, phi=np.arange(81) / 2, mu=np.arange(81) / 4, budget=[1, 0.7])


def colours(ax):
    return ax.collections[0].get_array()


@pytest.mark.parametrize("packaging", [0.1, 0.01])
def test_each_label_lies_in_its_region_and_none_overlap(packaging):
    curves = tl.Saturating(packaging, 6, 1), tl.Saturating(packaging, 1.5, 3)
    axis = np.linspace(0, 3 / packaging, 150)
    maps = tl.solve(*curves, phi=axis, mu=axis)
    ax = tl.plot.phase(maps, "phi", "mu")
    ax.figure.draw_without_rendering()
    assert len(ax.texts) >= 5
    for text in ax.texts:
        cell = maps.sel(
            dict(zip(("phi", "mu"), text.get_position(), strict=True)), method="nearest"
        )
        assert text.get_text() == f"({int(cell.n_males)}, {int(cell.n_females)})"
    level = [text.get_window_extent().padded(-1) for text in ax.texts if not text.get_rotation()]
    assert not any(a.overlaps(b) for a, b in itertools.combinations(level, 2))


def test_a_strategy_has_one_colour_of_its_own_across_facets():
    figure = tl.plot.phase(MAPS, "phi", "mu", facet="budget")
    drawn = np.stack([colours(ax) for ax in figure.axes]).reshape(-1, 3)
    strategy = (100 * MAPS.n_males + MAPS.n_females).transpose("budget", "mu", "phi").values.ravel()
    pairs = np.unique(np.column_stack([strategy, drawn]), axis=0)
    assert len(pairs) == len(np.unique(strategy)) == len(np.unique(drawn, axis=0))


def test_hatching_covers_just_the_limiting_strategies():
    plane = MAPS.sel(budget=1).isel(phi=slice(1, -1), mu=slice(1, -1))
    ax = tl.plot.phase(MAPS, "phi", "mu", at={"budget": 1})
    (hatch,) = (child for child in ax.get_children() if isinstance(child, PathPatch))
    centres = np.array(list(itertools.product(plane.phi.values, plane.mu.values)))
    np.testing.assert_array_equal(
        hatch.get_path().contains_points(centres), ~plane.attained.values.ravel()
    )


def test_cells_without_a_plan_are_named_in_the_legend(tmp_path):
    male = tl.Sigmoid(np.arange(1, 21) / 50, 10, 0.01, 0.3)
    keys = study(male=male, budget=np.arange(1, 21) / 20, min_males=1, block_cells=4)
    ax = tl.plot.phase(tl.run(keys, tmp_path, part=(1, 3)), "budget", "male_packaging")
    assert {"pending", "invalid", "infeasible"} <= {
        text.get_text() for text in ax.get_legend().texts
    }


def test_a_log_axis_is_log_and_given_axes_are_used():
    _, ax = plt.subplots()
    maps = tl.solve(MALE, FEMALE, phi=np.geomspace(1, 100, 9), mu=[1, 2, 3])
    assert tl.plot.heatmap(maps, "phi", "mu", ax=ax) is ax
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "linear")
    np.testing.assert_array_equal(colours(ax), maps.value.T)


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
    assert (colours(figure.axes[0])[:, :4] == 1).all()
    assert (figure.axes[0].get_yticks() % 1 == 0).all()
