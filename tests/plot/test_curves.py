import numpy as np
import pytest

import translocator as tl
from tests.support import FEMALE, KINDS, MALE, family, random_curve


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
