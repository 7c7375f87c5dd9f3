"""The screens, and anchors along every field, against cells that are searched one by one."""

import itertools

import numpy as np
import pytest
import xarray as xr

import translocator as tl
from tests.support import FEMALE, KINDS, MALE, arguments, assert_same_maps, random_case, study
from translocator.kernels import layout
from translocator.maps.map_job import MapJob
from translocator.solver.one_site import equal_split, screen_driver

SCREENED = list(itertools.product(["saturating", "power", "sigmoid"], ["saturating", "power"]))
SIZES = ("scale", "level", "slope")


@pytest.fixture
def both(monkeypatch):
    """Solve by every fast path and by none. Also gives the share of cells that were searched."""

    def solve(**keys):
        searched, search = [], equal_split._search

        def counted(scenario, rows, places, results, *others, **options):
            searched.append(len(results.value) // places)
            search(scenario, rows, places, results, *others, **options)

        with monkeypatch.context() as patch:
            patch.setattr(equal_split, "SHORTEST_BATCH", 1)
            patch.setattr(screen_driver, "_SMALLEST_PLANE", 100)
            patch.setattr(equal_split, "_search", counted)
            fast = tl.solve(**keys)
        with monkeypatch.context() as patch:
            patch.setattr(equal_split, "SHORTEST_BATCH", np.inf)
            patch.setattr(layout, "SHORTEST_ROW", np.inf)
            assert_same_maps(fast, tl.solve(**keys))
        return sum(searched) / fast.value.size

    return solve


def swept(keys, name, points):
    """With an axis that begins at 0 wherever that is allowed."""
    sex, _, field = name.partition("_")
    if sex in ("male", "female"):
        field = (
            next((key for key in SIZES if key in keys[sex]), None) if field == "scale" else field
        )
        if field in keys[sex] and keys[sex]["returns"] != "sigmoid":
            low = 0 if field in SIZES else 0.4
            return keys | {sex: keys[sex] | {field: keys[sex][field] * np.linspace(low, 2, points)}}
        name = "budget"
    low, high = {"phi": (0, 40), "mu": (0, 20), "sex_ratio": (0, 5), "budget": (0.6, 1.5)}[name]
    rest = {key: value for key, value in keys.items() if (name, key) != ("sex_ratio", "mu")}
    return rest | {name: np.linspace(low, high, points)}


@pytest.mark.parametrize(("male", "female"), SCREENED)
@pytest.mark.parametrize("model", [1, 2])
@pytest.mark.parametrize("extras", [[], ["margin"]])
def test_factorials(both, male, female, model, extras):
    rng = np.random.default_rng([model, SCREENED.index((male, female)), len(extras)])
    for _ in range(3):
        keys = random_case(rng, male, female, model, cost=rng.choice([0.1, 0.03]))
        for name in ("phi", "mu", "budget", "male_scale", "female_packaging", "female_exponent"):
            keys = swept(keys, name, 3)
        both(**arguments(keys), extras=extras)


@pytest.mark.parametrize("male", KINDS)
@pytest.mark.parametrize(
    "name", ["phi", "mu", "sex_ratio", "male_scale", "female_scale", "male_packaging"]
)
def test_rows_along_every_field(both, male, name):
    rng = np.random.default_rng([KINDS.index(male), len(name)])
    for female, model in [("saturating", 1), ("power", 2), (str(rng.choice(KINDS)), 1), (male, 3)]:
        keys = swept(random_case(rng, male, female, model), name, int(rng.choice([40, 230])))
        both(**arguments(keys | {"max_females": [4, 9], "min_females": 0}), extras=["margin"])
        both(**arguments(keys))


def test_the_screen_settles_nearly_every_cell_by_itself(both):
    costs = np.linspace(0.025, 0.075, 60)
    curves = {"male": tl.Saturating(costs, 6, 1.1), "female": tl.Saturating(costs, 1.5, 3.1)}
    assert both(**curves, phi=12, mu=5, extras=["margin"]) < 0.01
    assert both(male=MALE, female=FEMALE, phi=np.arange(9) * 4.1, mu=np.arange(1, 9)) < 0.05


@pytest.mark.parametrize("male", [MALE, tl.Sigmoid(0.1, 10, 0.01, 0.3)])
def test_the_smallest_grids(both, male):
    both(male=male, female=FEMALE, phi=np.arange(13), mu=5, extras=["margin"])
    both(male=male, female=FEMALE, phi=[0, 7], mu=[0, 5])


def test_the_smallest_plane_and_scan(both):
    both(male=MALE, female=FEMALE, phi=np.arange(14), mu=np.arange(13), budget=0.5)
    both(male=tl.Table([0.1, 0.2], [1, 3]), female=tl.Step(0.1, 1), phi=[0, 7], mu=[0, 5])


@pytest.mark.parametrize("kind", ["steps", "lines"])
def test_one_schedule_serves_every_budget_and_scale_in_model_3(kind):
    rng = np.random.default_rng(3)
    for _ in range(4):
        keys = scattered(rng, random_case(rng, kind, kind, 3), 40, whole=rng.random() < 0.5)
        keys |= {"min_males": 0, "max_males": 1000, "max_females": 7}
        together = tl.solve(**arguments(keys))
        for cell in range(0, 40, 4):
            alone = keys | {name: float(keys[name][cell]) for name in ("phi", "mu", "budget")}
            for sex in ("male", "female"):
                alone[sex] = keys[sex] | {"scale": float(keys[sex]["scale"][cell])}
            plan = tl.solve(**arguments(alone))
            for name in plan.data_vars:
                np.testing.assert_array_equal(plan[name], together[name][cell])


def test_a_sigmoid_that_is_all_but_straight(both):
    male, female = tl.Sigmoid(1e-8, 1, 0.4972577, 0.539), tl.Power(4.87587e-05, 0.00025572555, 0.5)
    keys = {"model": 2, "sex_ratio": 4.45, "max_males": 2, "max_females": 1}
    both(male=male, female=female, budget=1 + np.arange(64) * 1e-9, **keys)


def test_rows_with_too_many_animals_for_the_screen(both):
    budget = [*np.linspace(0.5, 2, 9), 300]
    assert both(male=MALE, female=FEMALE, phi=np.arange(50), mu=5, budget=budget) >= 0.1


def test_dear_males_beside_a_plan_with_none(both):
    """Where it can no longer be paid for, a plan's line falls below its females' return."""
    male = tl.Saturating(np.linspace(0.01, 3, 400), 40, [0.3, 4])
    assert both(male=male, female=FEMALE, phi=[0.5, 3, 9], mu=20) < 0.05


@pytest.mark.parametrize("model", [1, 2])
@pytest.mark.parametrize("name", ["phi", "mu", "male_scale", "female_scale", "male_packaging"])
def test_rows_that_crowd_around_borders(both, model, name):
    ends = {"phi": [0, 60], "mu": [0.1, 60], "male_packaging": [0.03, 0.5]}.get(name, [0.5, 30])
    keys = {
        "male": dict(MALE.values),
        "female": dict(FEMALE.values),
        "phi": 3,
        "mu": 5,
        "model": model,
    }
    for sex in ("male", "female"):
        keys[sex]["returns"] = "saturating"

    def along(points):
        sex, _, field = name.partition("_")
        return keys | ({sex: keys[sex] | {field: points}} if field else {name: points})

    borders = tl.boundaries(tl.Study(**along(ends)), name)[name].values
    offsets = np.geomspace(1e-14, 1e-2, 60)
    points = np.unique(np.outer(borders, [*(1 - offsets), *(1 + offsets)]))
    assert len(points) > 100
    for extras in ([], ["margin"]):
        both(**arguments(along(points)), extras=extras)


def test_rows_in_any_order_and_extreme_sizes(both):
    ratios = np.random.default_rng(0).permutation(np.linspace(0, 9, 250))
    both(male=MALE, female=FEMALE, phi=[0, 3, 12], sex_ratio=ratios, extras=["margin"])
    for money, scale, exponent in itertools.product(
        [1e-40, 1e40], [1e-40, 1e40], [1e-9, 0.5, 1 - 1e-9]
    ):
        female = tl.Saturating(0.07 * money, scale, 30 * exponent)
        for male in (
            tl.Saturating(0.1 * money, 2 * scale, exponent),
            tl.Power(0.1 * money, 1, exponent),
        ):
            both(male=male, female=female, phi=np.arange(40), mu=[0, 1e-9, 5, 1e30], budget=money)
            wide = np.append(0, np.geomspace(1e-30, 1e30, 19))
            both(male=male, female=female, phi=wide, mu=wide, budget=money)


def ran(monkeypatch, kernel):
    """Return a list that gains an item whenever the screens' driver calls this kernel."""
    calls, original = [], getattr(screen_driver, kernel)
    monkeypatch.setattr(screen_driver, kernel, lambda *a: calls.append(original(*a)))
    return calls


def scattered(rng, keys, cells, whole=False):
    """With the population, the budget, the limits and some of each curve's numbers at random.

    With `whole`, they come from a few round values, so that plans tie and use up the budget.
    """

    def draw(*values):
        if whole:
            return xr.DataArray(rng.choice(values, cells), dims="cell")
        return xr.DataArray(rng.uniform(min(values), max(values), cells), dims="cell")

    def sometimes(usual, *others):
        return xr.DataArray(rng.choice([usual] * 6 + list(others), cells), dims="cell")

    keys = keys | {"phi": draw(0, 1, 6, 40), "mu": draw(1, 2, 30), "budget": draw(0.5, 1, 2)}
    keys["budget"] = keys["budget"] * sometimes(1, 1, 1, 0.01)
    keys |= {"min_males": sometimes(0, 1, 3), "max_females": sometimes(1000, 0, 2, 5)}
    keys |= {"min_females": 0, "max_males": sometimes(1000, 3, 4), "fixed_cost": 0}
    for sex in ("male", "female"):
        curve = keys[sex] = dict(keys[sex])
        if curve["returns"] != "sigmoid":
            size = next((key for key in SIZES if key in curve), "scale")
            curve[size] = curve.get(size, 1) * draw(0.5, 1, 2) * sometimes(1, 1, 1, 1, 0)
        if "exponent" in curve:
            curve["exponent"] = draw(0.3, 0.5, 1, 1.5)
        if "packaging" in curve:
            curve["packaging"] = curve["packaging"] * draw(0.5, 1)
    return keys


@pytest.mark.parametrize("female", KINDS)
@pytest.mark.parametrize("male", KINDS)
def test_scattered_cells_and_planes_of_every_pair_of_families(both, monkeypatch, male, female):
    rng = np.random.default_rng([23, KINDS.index(male), KINDS.index(female)])
    planes = ran(monkeypatch, "screen_planes")
    monkeypatch.setattr(screen_driver, "_PLANE_COST", -np.inf)  # Steps are tiled too.
    for model, cost in itertools.product([1, 2], [0.1, 0.02]):
        keys = random_case(rng, male, female, model, cost=cost)
        cells = arguments(scattered(rng, keys, 600, whole=cost < 0.1))
        both(**cells, extras=["margin"] if rng.random() < 0.3 else [])
        axes = {"phi": np.linspace(40, 0, 37), "mu": np.geomspace(0.1, 50, rng.choice([21, 45]))}
        both(**arguments(keys | axes))
    assert planes


@pytest.mark.parametrize("male", ["sigmoid", "exponential", "linear"])
def test_the_search_in_groups_settles_nearly_every_cell(both, monkeypatch, male):
    rng, groups = np.random.default_rng(1), ran(monkeypatch, "search_groups")
    keys = random_case(rng, male, "saturating", 1, cost=0.02)
    population = {
        name: xr.DataArray(rng.uniform(1, 40, 640), dims="cell") for name in ("phi", "mu")
    }
    assert both(**arguments(keys | population)) < 0.02
    assert groups


STEPS = [
    tl.Step(0.05, 1),
    tl.Step(0.02, 3, threshold=0.08),
    tl.Table([0.05, 0.1, 0.15, 0.3], [1, 2.5, 3, 5]),
    tl.Table([0.04, 0.05, 0.1, 0.2, 0.25], [0, 1, 1, 3, 3]),
    tl.Table([0, 0.1], [0.5, 2]),
]


@pytest.mark.parametrize(("male", "female"), list(itertools.product(STEPS, STEPS)))
def test_steps_whose_costs_use_up_the_budget_to_within_rounding(both, monkeypatch, male, female):
    rng, scans = np.random.default_rng(2), ran(monkeypatch, "scan_steps")
    slips = rng.choice([0, 0, 0.5, 0.9, 1.1, 1.9, 2.1, 2.9, 3.1, 5], 2000) * rng.choice(
        [-1, 1], 2000
    )
    cells = {"budget": rng.integers(1, 30, 2000) * 0.05 * (1 + 1e-12 * slips)}
    cells |= {"phi": rng.integers(0, 30, 2000), "mu": rng.uniform(0.5, 30, 2000)}
    cells |= {"min_females": rng.choice([0, 0, 2], 2000), "min_males": rng.choice([0, 0, 1], 2000)}
    keys = {name: xr.DataArray(values, dims="cell") for name, values in cells.items()}
    for model in (1, 2):
        searched = both(male=male, female=female, model=model, max_males=25, max_females=25, **keys)
        assert searched < 0.5
    assert scans


def test_planes_for_many_curves_are_settled_whatever_the_order_of_their_axes(both, monkeypatch):
    planes = ran(monkeypatch, "screen_planes")
    male = tl.Saturating(xr.DataArray([0.05, 0.07, 0.1], dims="draw"), 6, 1.1)
    phi, mu = np.linspace(0, 60, 50), np.linspace(0, 60, 40)
    assert both(male=male, female=FEMALE, phi=phi, mu=mu) < 0.01
    assert both(male=male, female=FEMALE, phi=mu, mu=phi, fixed_cost=[0, 0.2]) < 0.01
    assert planes
    both(male=male, female=FEMALE, phi=phi, mu=np.random.default_rng(0).permutation(mu))
    both(male=male, female=FEMALE, phi=phi, mu=mu, fixed_cost=[0, 1, 2])


@pytest.mark.parametrize("width", [1e-13, 1e-9, 1e-5, 1e-2])
@pytest.mark.parametrize("male", [MALE, tl.Sigmoid(0.1, 10, 0.01, 0.3), STEPS[2]])
def test_planes_that_close_in_on_a_border(both, male, width):
    keys = {"male": male, "female": FEMALE}
    offsets = 1 + width * np.linspace(-1, 1, 31)
    for border in tl.boundaries(tl.Study(**keys, phi=[0, 60], mu=5), "phi")["phi"].values:
        both(**keys, phi=border * offsets, mu=5 * offsets)


def test_a_store_is_cut_along_the_rows_that_are_quickest():
    axes = {
        "mu": np.arange(1, 201),
        "budget": np.arange(1, 201),
        "fixed_cost": np.arange(200) / 200,
    }
    assert MapJob(study(**axes)).piece_shape()[0] == 200
