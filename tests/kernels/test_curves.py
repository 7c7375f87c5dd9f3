"""Each family's compiled formulas against its class, and closed forms against the general path."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

import translocator as tl
from tests.kernels import probes
from tests.support import KINDS, arguments, family, random_case, random_curve
from translocator.model import forms
from translocator.model.forms import CURVED, Form, families_with, has_form

CONCAVE = [kind.name for kind in families_with({Form.CONCAVE})]


def males_of(kind, having, count=12):
    """Curves of these forms, each with the cell in which it is the male."""
    rng = np.random.default_rng(KINDS.index(kind))
    drawn = (random_curve(rng, kind) for _ in range(100 * count))
    for keys in itertools.islice((k for k in drawn if has_form(family(k), having)), count):
        case = {"male": keys, "female": keys, "phi": 1, "mu": 1, "budget": 50}
        yield family(keys), probes.loaded(case)


@pytest.mark.parametrize("kind", KINDS)
def test_the_compiled_return_is_the_classs(kind):
    y = np.geomspace(1e-6, 30, 40)
    for curve, cells in males_of(kind, set(Form)):
        np.testing.assert_allclose(probes.male_curve(cells, y)[0], curve.above_entry(y), rtol=1e-11)


@pytest.mark.parametrize("kind", [kind.name for kind in families_with(CURVED)])
def test_the_compiled_slope_is_the_classs(kind):
    y, step = np.geomspace(1e-3, 0.5, 20), 1e-5
    for curve, cells in males_of(kind, CURVED):
        _, log_slope, change = probes.male_curve(cells, y)
        np.testing.assert_allclose(np.exp(log_slope), curve.derivative(y + curve.threshold), 1e-10)
        ahead, behind = (probes.male_curve(cells, y * (1 + d))[1] for d in (step, -step))
        np.testing.assert_allclose(change * y, (ahead - behind) / (2 * step), rtol=1e-4, atol=1e-7)
        assert np.isfinite(probes.male_curve(cells, np.array([0, 1e-200, 1e4]))).all()
        with np.errstate(divide="ignore"):
            is_steep = np.isinf(curve.derivative(np.float64(curve.threshold)))
        assert cells[0].male.steep == is_steep


@pytest.mark.parametrize("kind", CONCAVE)
def test_the_general_path_and_any_closed_forms_solve_their_equations(kind):
    for (curve, cells), general in itertools.product(males_of(kind, {Form.CONCAVE}), (True, False)):
        for y, n in ((1e-3, 1), (0.02, 2), (0.3, 7)):
            slope = float(curve.derivative(y + curve.threshold))
            found, value, ideal, crossing = probes.male_solutions(cells, slope, float(n), general)
            # Where the slope hardly changes, any y with that slope is right, and so is none.
            at_found = curve.derivative(max(found, 0) + curve.threshold)
            assert at_found == pytest.approx(slope, rel=1e-11, abs=0)
            assert found < 0 or 0 <= value / curve.above_entry(found) - 1 < 1e-8
            expected = tl.theory.ideal_spend(curve)
            assert ideal + curve.entry_cost == pytest.approx(float(expected), rel=1e-6)
            expected = tl.theory.switch_point(curve, n, n + 1)
            assert crossing == pytest.approx(float(expected), rel=1e-10)


@pytest.mark.parametrize(("male", "female"), list(itertools.product(CONCAVE, CONCAVE)))
def test_the_split_of_two_power_laws_is_the_general_one(male, female):
    rng = np.random.default_rng([KINDS.index(male), KINDS.index(female)])
    for _ in range(10):
        cells = probes.loaded(random_case(rng, male, female, 1, cost=0.01))
        n, k, w = *rng.integers(1, 5, 2).astype(float), rng.uniform(0.05, 9)
        fast = probes.split_value(cells, n, k, w)
        cells[0].male.power_law = cells[0].female.power_law = False
        assert probes.split_value(cells, n, k, w) == pytest.approx(fast, rel=1e-13)


@pytest.mark.parametrize("other", [kind.name for kind in families_with(CURVED - {Form.CONCAVE})])
@pytest.mark.parametrize("kind", CONCAVE)
def test_a_log_convex_slope_only_saves_time(monkeypatch, kind, other):
    rng = np.random.default_rng([KINDS.index(kind), KINDS.index(other)])
    sexes = [(kind, other), (other, kind)]
    cases = [random_case(rng, *pair, model) for pair in sexes for model in (1, 1, 2, 3)]
    grid = {"phi": np.arange(1, 41), "budget": [0.7, 1, 2]}
    fast = [tl.solve(**arguments(case) | grid).value for case in cases]
    family_class = forms.FAMILIES[kind]
    plain = replace(forms._ASSUMPTIONS[family_class], log_convex_slope=False)
    monkeypatch.setitem(forms._ASSUMPTIONS, family_class, plain)
    for case, expected in zip(cases, fast, strict=True):
        np.testing.assert_allclose(tl.solve(**arguments(case) | grid).value, expected, rtol=1e-12)
