import numpy as np
import pytest

import translocator as tl
from tests import reference
from tests.support import KINDS, family, random_curve


@pytest.mark.parametrize("kind", KINDS)
def test_a_curve_is_the_papers_formula_from_its_entry_cost_on(kind):
    rng = np.random.default_rng(0)
    for _ in range(30):
        keys = random_curve(rng, kind)
        entry, spend = reference.entry(keys), rng.uniform(0, 1, 50)
        expected = np.where(spend > entry, reference.one_return(keys, np.maximum(spend, entry)), 0)
        np.testing.assert_allclose(family(keys)(spend), expected, rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize(
    ("spend", "value", "message"),
    [
        ([0.1, 0.3, 0.2], [1, 2, 3], "row 3: spend = 0.2 is not above"),
        ([0.1, 0.1], [1, 2], "row 2: spend = 0.1 is not above"),
        ([0.1, 0.2], [2, 1], "row 2: value = 1 is below"),
        ([0.1, 0.2], [1, np.nan], "row 2: value = nan"),
        ([0.1, 0.2], [1], "equally long"),
        ([], [], "list of numbers"),
    ],
)
def test_a_bad_table_is_refused_by_row(spend, value, message):
    with pytest.raises(tl.InputError, match=message):
        tl.Table(spend, value)
