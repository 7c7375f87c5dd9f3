"""The screen, and anchors along every field, against cells that are each searched by themselves."""

import itertools

import numpy as np
import pytest

import translocator as tl
from tests.support import FEMALE, KINDS, MALE, arguments, assert_same_maps, random_case, study
from translocator.kernels import layout
from translocator.maps.map_job import MapJob
from translocator.solver.one_site import equal_split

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


def test_a_store_is_cut_along_the_rows_that_are_quickest():
    axes = {
        "mu": np.arange(1, 201),
        "budget": np.arange(1, 201),
        "fixed_cost": np.arange(200) / 200,
    }
    assert MapJob(study(**axes)).piece_shape()[0] == 200
