"""Every family keeps the promises that it makes to the solver; what no path supports is refused."""

from dataclasses import dataclass, make_dataclass, replace

import numpy as np
import pytest

import translocator as tl
from tests.support import FEMALE, FORMULAS, KINDS, MALE, family, random_curve
from translocator.kernels.curves import dispatch, power_laws
from translocator.model import forms
from translocator.model.forms import FAMILIES, Form, assumptions_of, form_of
from translocator.model.return_function import (
    Formula,
    declare,
    packaging_cost,
    return_scale,
    rows_of,
    threshold_cost,
)
from translocator.solver.one_site import cell_workspace


def broken_promises(curve, form, log_convex_slope=False):
    """What a formula does that its form rules out."""
    y = np.linspace(0, 0.6, 301)[1:]
    value, slope = curve.formula(y), curve.derivative(y)
    scale = curve.kernel_rows()[forms.layout.SCALE]
    measured = (curve.formula(y * (1 + 1e-6)) - curve.formula(y * (1 - 1e-6))) / (2e-6 * y)
    promises = {"derivative is its slope": np.allclose(slope, measured, 1e-5, 1e-6 * value.max())}
    if form == Form.FLAT:
        promises["it is flat"] = np.allclose(value, scale)
    elif form == Form.STRAIGHT:
        promises["it is straight"] = np.allclose(value, scale * y)
    else:
        rise, bend = np.diff(np.log(slope)), np.diff(np.log(slope), 2)
        promises["it starts at 0"] = abs(curve.formula(0.0)) <= 1e-14 * value.max()
        promises["it rises"] = (slope > 0).all()
        if form == Form.CONCAVE:
            promises["its slope never rises"] = (rise <= 1e-12).all()
            promises["its log slope is convex"] = not log_convex_slope or (bend >= -1e-10).all()
        else:
            promises["its log slope is concave"] = (bend <= 1e-10).all()
        if form == Form.CONVEX:
            promises["its slope never falls"] = (rise >= -1e-12).all()
        if form == Form.LOGISTIC:
            steepest = curve.inflection - curve.packaging
            sides = (curve.derivative(steepest * (1 + side * y)) for side in (1, -1))
            promises["its slope is symmetric"] = np.allclose(*sides)
    return [promise for promise, kept in promises.items() if not kept]


@pytest.mark.parametrize("kind", FORMULAS)
def test_a_family_has_the_form_that_it_declares(kind):
    rng = np.random.default_rng(KINDS.index(kind))
    for curve in (family(random_curve(rng, kind)) for _ in range(60)):
        assumed = assumptions_of(curve)
        assert broken_promises(curve, form_of(curve), assumed.log_convex_slope) == [], curve


@pytest.mark.parametrize("kind", FORMULAS)
def test_what_a_family_declares_to_save_time_is_so(kind):
    curve, y = family(random_curve(np.random.default_rng(0), kind)), np.linspace(0.01, 0.6, 9)
    (name,) = (name for name, row in rows_of(type(curve)).items() if row == forms.layout.SCALE)
    doubled, assumed = curve.with_values({name: 2 * curve.values[name]}), assumptions_of(curve)
    assert np.allclose(doubled.formula(y), 2 * curve.formula(y)) or not assumed.proportional
    formulas = dispatch.FORMULAS[curve.code]
    is_law = curve.code >= 0 and formulas.log_slope is power_laws.log_slope
    assert not assumed.power_law or (is_law and formulas.has_closed_forms)


@pytest.mark.parametrize(
    ("curve", "form", "broken"),
    [
        (tl.Sigmoid(0.05, 10, 0.01, 0.3), Form.CONCAVE, "its slope never rises"),
        (tl.Sigmoid(0.05, 10, 0.01, 0.3), Form.CONVEX, "its slope never falls"),
        (MALE, Form.STRAIGHT, "it is straight"),
    ],
)
def test_a_false_declaration_would_be_noticed(curve, form, broken):
    assert broken in broken_promises(curve, form)


@pytest.mark.parametrize("name", FAMILIES)
def test_a_family_is_public_and_has_a_name_in_studies(name):
    assert getattr(tl, FAMILIES[name].__name__) is FAMILIES[name]
    keys = random_curve(np.random.default_rng(0), "lines" if name == "table" else name)
    assert tl.Study(family(keys), keys, phi=1, mu=1).to_dict()["male"].items() >= keys.items()


def new_family(name="novel", shapes=(), scale=True):
    fields = [
        ("packaging", float, packaging_cost()),
        *((key, float, declare(key)) for key in shapes),
    ]
    fields += [("scale", float, return_scale())] * scale + [("threshold", float, threshold_cost())]
    return make_dataclass("Novel", fields, bases=(Formula,), namespace={"name": name}, frozen=True)


@pytest.mark.parametrize(
    ("kind", "form", "why"),
    [
        (new_family(), Form.CONCAVE, "missing from kernels/curves/families/novel.py"),
        (new_family(), "hump-shaped", "its form must be one of FLAT"),
        (new_family(), Form.LINES, "a Formula cannot have the form"),
        (new_family(), Form.LOGISTIC, "a parameter named inflection"),
        (new_family(shapes="abcd"), Form.STRAIGHT, "more than 3 parameters"),
        (new_family(scale=False), Form.STRAIGHT, "no field for its scale"),
        (new_family("power"), Form.CONCAVE, "'power' is taken"),
    ],
)
def test_a_family_that_no_path_supports_is_not_registered(kind, form, why):
    with pytest.raises(TypeError, match=why):
        forms.family(form)(kind)
    assert kind not in FAMILIES.values()


def test_a_logistic_family_needs_its_closed_forms(monkeypatch):
    lacking = [replace(formulas, demand=None) for formulas in dispatch.FORMULAS]
    monkeypatch.setattr(cell_workspace, "FORMULAS", lacking)
    with pytest.raises(TypeError, match="only CONCAVE curves have a general path"):
        tl.solve(tl.Sigmoid(0.05, 10, 0.01, 0.3), FEMALE, phi=1, mu=1)


def test_a_subclass_is_solved_only_if_it_is_still_the_same_curve():
    @dataclass(frozen=True, eq=False)
    class Rhino(tl.Saturating):
        pass

    class Other(tl.Saturating):
        def formula(self, y):
            return self.scale * np.tanh(y)

    same = tl.solve(Rhino(0.1, 6, 1), FEMALE, phi=12, mu=5)
    assert same.value == tl.solve(MALE, FEMALE, phi=12, mu=5).value
    for call in (tl.solve, tl.Study):
        with pytest.raises(tl.InputError, match="knows nothing of its shape"):
            call(Other(0.1, 6, 1), FEMALE, phi=12, mu=5)
    with pytest.raises(tl.InputError, match="knows nothing of its shape"):
        tl.theory.ideal_spend(Other(0.1, 6, 1))
