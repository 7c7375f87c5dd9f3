"""Reference answers from a slow scan of every (n, k), the paper's 50 worked results among them."""

import pytest

import translocator as tl
from tests.support import arguments, plan_of, read_cases

CASES = [
    pytest.param(row, id=f"{name}-{number}")
    for name in ("paper", "edges", "random")
    for number, row in enumerate(read_cases(name))
]


@pytest.mark.parametrize("row", CASES)
def test_reference_case(row):
    case = arguments(row["case"])
    best = tl.solve(**case)
    if not row["optima"]:
        assert best.regime == 4
        assert best.value.isnull()
        assert best.n_males == best.n_females == -1
        return
    assert float(best.value) == pytest.approx(row["value"], rel=1e-9, abs=0)
    optima = {(plan["n_males"], plan["n_females"]): plan for plan in row["optima"]}
    expected = optima[int(best.n_males), int(best.n_females)]
    assert bool(best.attained) == expected["attained"]
    if abs(best.male_share - expected["male_share"]) > 1e-5:  # Allowed only where it is flat.
        for x in (best.male_share, expected["male_share"]):
            value = tl.evaluate(**case, **plan_of(best) | {"male_share": x})
            assert float(value) == pytest.approx(row["value"], rel=1e-11)
