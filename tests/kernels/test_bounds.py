"""A box's bound is at least the best return of any plan in it, at whatever price."""

import itertools

import numpy as np
import pytest

from tests import reference
from tests.kernels import probes
from tests.support import KINDS, random_case

every_pair = pytest.mark.parametrize(("male", "female"), list(itertools.product(KINDS, KINDS)))


def random_box(rng, case):
    """n1, n2, k1, k2 and the range of the males' money. A box has only n = 0, or only n ≥ 1."""
    most_n, most_k = (reference.counts(case, sex).stop for sex in ("male", "female"))
    n = sorted(rng.integers(1, most_n + 1, 2) * (rng.random() < 0.85))
    k = sorted(rng.integers(0, most_k // 2 + 2, 2))
    money = sorted(rng.uniform(0, 1, 2)) if rng.random() < 0.5 else [0, 1]
    return [*n, *k, *np.multiply(money, reference.funds_of(case))]


def totals(curve, count, money, split):
    """The best return of a sex at each amount: shared equally or, if allowed, among only a few."""
    best = reference.total(curve, count, money)
    for few in range(1, count) if split == "any" else ():
        entry = reference.entry(curve)
        others = reference.total(curve, count - few, (count - few) * entry)
        best = np.maximum(best, others + reference.total(curve, few, money - (count - few) * entry))
    return best


def brute_force(case, box):
    """The best return of each (n, k) in the box, on a fine scan of its money."""
    n1, n2, k1, k2, least, most = box
    for n, k, low, high in reference.pairs(case):
        low, high = max(low, least), min(high, most)
        if n1 <= n <= n2 and k1 <= k <= k2 and low <= high:
            x = np.linspace(low, high, 301)
            males = totals(case["male"], n, x, case["split"])
            females = totals(case["female"], k, reference.funds_of(case) - x, case["split"])
            yield n, k, (reference.weight(case, n, k) * males + females).max()


@every_pair
def test_no_plan_in_a_box_beats_its_bound_or_its_corners(male, female):
    rng = np.random.default_rng([13, KINDS.index(male), KINDS.index(female)])
    checked = 0
    for model, split, tries in itertools.product((1, 2), ("equal", "any"), (1, 6)):
        keys = random_case(rng, male, female, model, cost=0.06)
        case = {k: v for k, v in keys.items() if not k.startswith(("min", "max"))}
        case["split"] = split
        boxes = [random_box(rng, case) for _ in range(4)]
        log_prices = np.log(reference.optimum(case) + 1e-3) + rng.normal(0, 1, 4)
        ranges = np.array(boxes, float).T.copy()
        found = probes.bounds_of(probes.loaded(case), ranges, log_prices, tries)
        assert np.isfinite(found[4]).all()
        for box, (n1, n2, k1, k2, bound, c11, c12, c21, c22) in zip(boxes, found.T, strict=True):
            for n, k, value in brute_force(case, box):
                assert (n <= n2, k <= k2, value <= bound) == (True, True, True), (case, box, n, k)
                a, b = (n - n1) / max(n2 - n1, 1), (k - k1) / max(k2 - k1, 1)
                between = (1 - a) * ((1 - b) * c11 + b * c12) + a * ((1 - b) * c21 + b * c22)
                assert value <= between + 1e-14 * abs(bound), (case, box, n, k)
                checked += 1
    assert checked > 10


def test_a_tuned_bound_on_one_pair_of_concave_curves_is_tight():
    male = {"returns": "saturating", "packaging": 0.1, "scale": 6, "exponent": 1}
    case = {"model": 1, "male": male, "female": male | {"scale": 1.5}, "phi": 12, "mu": 5}
    pairs = [(1, 1), (3, 1), (2, 3), (4, 0)]
    boxes = np.array([[n, n, k, k, 0, 1] for n, k in pairs], float).T.copy()
    bounds = probes.bounds_of(probes.loaded(case), boxes, np.zeros(4), 12)[4]
    values = reference.pair_values(case)
    np.testing.assert_allclose(bounds, [values[pair] for pair in pairs], rtol=1e-6)


def test_the_bounds_that_the_manual_works_out_by_hand():
    male = {"returns": "saturating", "packaging": 4, "scale": 25, "exponent": 1}
    female = male | {"packaging": 1, "scale": 4}
    case = {"model": 2, "male": male, "female": female, "sex_ratio": 1, "budget": 12}
    boxes = [[0, 0, 0, 11], [2, 2, 1, 3], [1, 1, 3, 7], [1, 2, 0, 0]]
    ranges = np.array([[*box, 0, 12] for box in boxes], float).T.copy()
    found = probes.bounds_of(probes.loaded(case), ranges, np.log([1, 2.25, 2.25, 1.5625]), 1)
    np.testing.assert_allclose(found[4], [12, 15, 16, 18.75], rtol=1e-10)
