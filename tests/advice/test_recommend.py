"""A recommendation can be paid out as it stands, and no animal could do with less."""

import itertools
import json

import numpy as np
import pytest
import xarray as xr

import translocator as tl
from tests import reference
from tests.support import FEMALE, KINDS, MALE, ROOT, arguments, random_case, study

SEXES = ("male", "female")


def paid_out(plan, prefix=""):
    """What each animal of each sex gets."""
    counts = {sex: int(plan[f"n_{sex}s"]) for sex in SEXES}
    return {sex: np.broadcast_to(plan[f"{prefix}{sex}_spend"], n) for sex, n in counts.items()}


def return_of(case, spends):
    males, females = (reference.one_return(case[sex], spends[sex]).sum() for sex in SEXES)
    return reference.weight(case, *map(len, spends.values())) * males + females


@pytest.mark.parametrize(("male", "female"), list(itertools.product(KINDS, KINDS)))
def test_the_spends_earn_the_return_and_nothing_less_would(male, female):
    rng = np.random.default_rng([16, KINDS.index(male), KINDS.index(female)])
    for model, split in [(1, "equal"), (2, "equal"), (3, "equal"), (1, "any"), (2, "any")]:
        case = random_case(rng, male, female, model) | {"split": split}
        plan = tl.recommend(tl.Study(**case))
        np.testing.assert_array_equal(plan.value, tl.solve(**arguments(case)).value)
        if plan.n_males < 0:
            assert np.isnan(plan.unspent)
            continue
        prefix = "" if plan.attained else "nearby_"
        spends, value = paid_out(plan, prefix), float(plan[f"{prefix}value"])
        assert 0.995 * plan.value <= value <= plan.value * (1 + 1e-12), case
        assert return_of(case, spends) == pytest.approx(value, rel=1e-9), case
        total = sum(map(sum, spends.values())) + float(plan[f"{prefix}unspent"])
        assert total == pytest.approx(reference.funds_of(case), rel=1e-10), case
        for sex in SEXES:
            curve, each = case[sex], spends[sex]
            assert (each >= reference.entry(curve) * (1 - 1e-11)).all(), case
            if curve["returns"] in ("table", "step") and len(each):
                above = each[each > reference.entry(curve) + 1e-6]
                less, at_spend = (reference.one_return(curve, s) for s in (above - 1e-7, above))
                assert (less < at_spend).all(), case


def test_money_past_the_last_row_of_a_table_is_left_unspent():
    male = tl.Table([85_000, 120_000, 190_000], [0.6, 0.75, 0.88])
    female = tl.Table([80_000, 115_000, 185_000], [0.65, 0.8, 0.9])
    plan = tl.recommend(study(male=male, female=female, budget=3e6, max_males=4, max_females=8))
    assert (plan.male_spend, plan.female_spend, plan.unspent) == (190_000, 185_000, 760_000)


def test_the_runners_up_are_the_next_alternatives():
    plan, ranked = tl.recommend(study()), tl.alternatives(MALE, FEMALE, phi=12, mu=5, top=4)
    for name in ("value", "n_males", "n_females", "male_share", "shortfall"):
        xr.testing.assert_equal(plan[f"runner_up_{name}"], ranked[name].sel(rank=[2, 3, 4]))
    assert np.isnan(plan.nearby_value)
    assert tl.recommend(study(method="lattice")).sizes["rank"] == 0


def test_overrides_fix_an_axis_and_nothing_may_still_vary():
    path = ROOT / "sweeps" / "phi_mu.toml"
    assert tl.recommend(path, phi=12, mu=5).value == tl.recommend(study()).value
    with pytest.raises(tl.InputError, match="varies mu") as caught:
        tl.recommend(path, phi=12)
    assert caught.value.key == "mu"


def test_the_command_prints_the_recommendation(cli):
    path = ROOT / "sweeps" / "one_site.toml"
    printed, plan = json.loads(cli("solve", path, "--json").out), tl.recommend(path)
    others = printed.pop("alternatives")
    for group in ("paid", "lean"):
        of_group = printed.pop(group)
        assert of_group == {name: plan[f"{group}_{name}"].item() for name in of_group}
    assert printed.pop("regime") == "mixed"
    assert list(printed) == [
        *("value", "male_share", "n_males", "n_females", "attained"),
        *("male_spend", "female_spend", "unspent"),
    ]
    assert printed == {name: plan[name].item() for name in printed}
    assert [other["value"] for other in others] == plan.runner_up_value.values.tolist()
