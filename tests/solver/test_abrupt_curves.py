"""Curves that do all their rising on less money than a float can tell from nothing."""

from dataclasses import replace

import numpy as np
import pytest

import translocator as tl
from tests.support import KINDS, family, random_curve
from translocator.model import forms

ABRUPT = [
    *(tl.Exponential(0.07, 2, rate) for rate in (1e15, 1e16, 1e17, 1e18, 1e19, 1e40)),
    tl.Saturating(1e-40, 2, 1),
    tl.Power(0.07, 2, 1e-20),
]


@pytest.mark.parametrize("model", [1, 2])
@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind not in ("step", "steps")])
def test_they_return_what_a_step_does(kind, model):
    other = family(random_curve(np.random.default_rng(KINDS.index(kind)), kind))
    keys = {"phi": np.arange(1, 30), "mu": 5, "model": model, "max_males": 3, "max_females": 2}
    for curve in ABRUPT:
        step = tl.Step(curve.packaging, curve.scale)
        for order in (1, -1):
            found, expected = (tl.solve(*(other, c)[::order], **keys).value for c in (curve, step))
            np.testing.assert_allclose(found, expected, rtol=1e-11, err_msg=str((curve, order)))


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("inflection", [0.15, 0.2])
def test_a_peak_beside_a_long_fall_is_not_stepped_over(monkeypatch, inflection, order):
    """Both slopes are tiny at the ends of the range, and the sigmoid's is large between them."""
    plain = replace(forms._ASSUMPTIONS[tl.Saturating], log_convex_slope=False)
    monkeypatch.setitem(forms._ASSUMPTIONS, tl.Saturating, plain)
    curves = tl.Saturating(1e-17, 1, 1, 1e-15), tl.Sigmoid(0.1, 1, 1e-20, inflection, 0.001)
    best = tl.solve(*curves[::order], sex_ratio=1, model=2, max_males=1, max_females=1)
    assert float(best.value) == pytest.approx(2, rel=1e-12)


@pytest.mark.parametrize("model", [1, 2, 3])
@pytest.mark.parametrize("free", [tl.Step(0, 3), tl.Table([0, 0.1], [3, 4])])
def test_animals_that_cost_nothing_are_moved_even_with_no_funds(free, model):
    keys = {"phi": 7, "mu": 18.5, "budget": 0.3, "fixed_cost": 0.3, "model": model}
    assert tl.solve(free, tl.Step(0.25, 1), max_males=25, **keys).n_males == 25
    assert tl.solve(tl.Step(0.25, 1), free, max_females=25, **keys).n_females == 25
