import numpy as np
import pytest

import translocator as tl
from tests.support import FEMALE, KINDS, MALE, family, random_curve, uniform


@pytest.mark.parametrize(("male", "jumps"), [(tl.Step(0.1, 4, 0.2), [0.3, 0.6, 0.9]), (MALE, [])])
def test_a_profile_has_gaps_at_its_jumps_and_nowhere_else(male, jumps):
    ax = tl.plot.profile(tl.profile(male, FEMALE, sex_ratio=2, model=2))
    x = ax.lines[0].get_xdata()
    assert x[np.flatnonzero(np.isnan(x)) + 1] == pytest.approx(jumps)


def test_a_tangent_touches_its_curve_at_the_ideal_spend():
    ax = tl.plot.returns(MALE, FEMALE)
    _, tangent, touch = ax.lines[:3]
    assert touch.get_xydata()[0] == pytest.approx([0.2, 3])
    assert tangent.get_ydata() == pytest.approx(15 * np.array(tangent.get_xdata()))


@pytest.mark.parametrize("kind", KINDS)
def test_every_family_is_drawn_as_it_is_defined(kind):
    curve = family(random_curve(np.random.default_rng(KINDS.index(kind)), kind))
    spend, drawn = tl.plot.returns(curve, FEMALE).lines[0].get_data()
    np.testing.assert_array_equal(drawn, curve(spend))
    assert (np.nanmin(spend), np.nanmax(spend)) == (0, 1)


SMOOTH = {"returns": "saturating", "packaging": 0.2, "scale": 6, "exponent": 1}
STEP = {"returns": "step", "packaging": 0.15, "level": 1.5}


def test_a_study_has_a_line_for_each_rival_curve_up_to_its_highest_budget():
    males = [SMOOTH | {"name": "$slow$"}, STEP | {"name": "set", "level": "2 * boost"}]
    keys = {"male": males, "female": STEP, "variables": {"boost": 2}, "budget": [1, 3]}
    ax = tl.plot.returns(keys, phi=[1, 9], mu=5)
    curves = {line.get_label(): line for line in ax.lines if line.get_linewidth() == 2}
    assert list(curves) == ["male ($slow$)", "male (set)", "female"]
    assert [line.get_xydata()[-1].tolist() for line in curves.values()] == [
        [3, pytest.approx(6 * 2.8 / 3)],
        [3, 4],
        [3, 1.5],
    ]
    assert not any(text.get_parse_math() for text in ax.get_legend().get_texts())
    assert tl.plot.returns(keys, phi=1, mu=5, budget=2).get_xlim() == (0, 2)


@pytest.mark.parametrize("scale", [[5, 6], uniform(5, 6), "phi / 2"])
def test_a_studys_curve_that_varies_is_refused_by_name(scale):
    keys = {"male": SMOOTH | {"scale": scale}, "female": STEP, "phi": [4, 8], "mu": 5}
    with pytest.raises(tl.InputError, match="male_scale has several values"):
        tl.plot.returns(keys)
