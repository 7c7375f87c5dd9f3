"""What the app shows, without a browser."""

import json
import threading
import time
from dataclasses import replace

import numpy as np
import pytest

import translocator as tl
from tests.support import FEMALE, MALE, ROOT, study, uniform
from translocator.explore.messages import messages
from translocator.report.views import pictures as passes
from translocator.report.views.pictures import pictures
from translocator.report.views.view_address import Address
from translocator.report.views.view_sources import source_of, view_as_file
from translocator.wording import animals

UNSURE_MALE = {"returns": "saturating", **MALE.values, "scale": uniform(2, 10)}
SITES = [{"site": "Hill", "phi": 12, "mu": 5}, {"site": "Vale", "phi": 3, "mu": 1}]
PROGRAMME = {"male": MALE, "female": FEMALE, "sites": SITES, "max_animals": 4}


def fields_of(fields):
    """Keywords as an address' fields: `set_budget` stands for "set.budget", and so on."""
    dotted = ("set_", "across_", "up_")
    return {
        name.replace("_", ".", name.startswith(dotted)): str(text) for name, text in fields.items()
    }


def view_of(source, **fields):
    return Address(source, fields_of(fields)).checked_view()


def last_picture(source, view, size=(60, 50)):
    *_, picture = pictures(source, view, size)
    return picture


def asked(source, path, **fields):
    """The JSON of the server's last message."""
    *_, message = messages(source, path, fields_of(fields))
    return json.loads(message[4 : 4 + int.from_bytes(message[:4], "little")])


def controls_in(panel):
    return {c["name"]: c for group in panel["groups"] for c in group["controls"]}


def words_at(picture, row, column):
    return picture.descriptions[picture.strategies[row, column]]


@pytest.mark.parametrize("path", sorted(ROOT.glob("sweeps/*.toml")), ids=lambda path: path.stem)
def test_every_example_opens_and_its_saved_view_is_the_study_on_the_screen(path, tmp_path):
    source = source_of(path)
    panel = asked(source, "panel", chart=repr(None))
    assert panel["errors"] == {}
    assert sum(bool(group["curve"]) for group in panel["groups"]) >= 2
    central = {"set_criterion": "central"} if "criterion" in controls_in(panel) else {}
    view = view_of(source, colour="value", **central)
    (tmp_path / "view.toml").write_bytes(view_as_file(source, view, ".toml", None))
    picture, saved = last_picture(source, view, (3, 2)), tl.Study.from_file(tmp_path / "view.toml")
    point = {view.x: picture.x[2], view.y: picture.y[1]}
    assert {name for name, size in saved.sizes.items() if size > 1} == set(point)
    best = (tl.allocate if source.is_programme else tl.solve)(saved, **point).squeeze()
    assert picture.numbers[1, 2] == pytest.approx(float(best.value), rel=1e-12, nan_ok=True)


def test_any_two_parameters_make_the_axes_and_a_count_stays_whole():
    source = source_of(study())
    picture = last_picture(source, view_of(source, across="min_males", up="female_scale"))
    assert words_at(picture, 0, -1) == "infeasible"
    assert "invalid" not in picture.descriptions
    assert set(picture.x) == set(range(11))
    assert "Move 6 males" in asked(source, "plan", set_min_males=6)["opening"]


def test_the_legend_explains_a_plan_that_has_no_margin():
    source = source_of(study())
    for axis, has_gap in (("min_females", True), ("mu", False)):
        picture = last_picture(source, view_of(source, across="phi", up=axis, colour="margin"))
        assert ("undefined" in picture.legend_html) == has_gap


@pytest.mark.parametrize("text", ["150,000", "150 000", " 150000 ", "1.5e5", "150,000.0"])
def test_a_number_may_be_typed_as_the_app_prints_it(text):
    source = source_of(study())
    assert view_of(source, set_budget=text).values["budget"] == 150_000


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        *(({"set_budget": t}, f"Budget cannot be “{t}”") for t in ("0,5", "0,500", "1,50", "nan")),
        ({"set_mu": -1}, "Resident breeding males, μ cannot be “-1”"),
        ({"set_min_males": 1.5}, "Use a whole number"),
        ({"set_model": 4}, "Model cannot be “4”"),
        ({"across_from": -1}, "Use 0 or more"),
        ({"across_from": 5, "across_to": 5}, "must end above its start"),
        ({"pin": "3-2", "within": 101}, "from 0 to 100"),
        ({"set_fixed_cost": 2}, "ixed cost"),
    ],
)
def test_a_bad_value_is_named_as_its_control_is_and_leaves_the_controls(fields, words):
    source = source_of(study())
    assert "budget" in controls_in(asked(source, "panel", **fields))
    error = asked(source, "map", width=4, height=4, **fields)["error"]
    assert words in error
    assert "_" not in error


def test_a_curves_numbers_that_do_not_go_together_are_named_in_words():
    error = asked(source_of(ROOT / "sweeps" / "rhino.toml"), "plan", set_male_offset=4)["error"]
    assert error.startswith("In the male curve, offset = 4 and scale = 5 do not go together")


def test_an_address_from_another_study_says_what_was_left_out():
    notices = asked(source_of(study()), "panel", set_tau=1, up="rho", pin="1-2-3")["notices"]
    assert notices == [
        "The address pins a plan that does not suit this study.",
        "The address names rho, tau, which cannot be set here.",
    ]


def test_only_what_the_study_can_answer_is_offered():
    ratio_only = source_of(tl.Study(MALE, FEMALE, model=2, sex_ratio=2, split="any"))
    panel = asked(ratio_only, "panel")
    assert controls_in(panel)["model"]["options"] == [["2", "2: sex ratio before the release"]]
    assert [name for name, _ in panel["variables"]] == ["strategy", "value"]


def test_a_log_axis_from_0_starts_above_it():
    source = source_of(study(phi=[0, 40], mu=[1, 20]))
    picture = last_picture(source, view_of(source, across_log=1), (200, 2))
    assert picture.x[[0, 100, -1]] == pytest.approx([0.4, 4, 40], rel=0.02)


@pytest.mark.parametrize("keys", [study(), PROGRAMME], ids=["one site", "programme"])
def test_a_pinned_plan_loses_what_its_counts_lose_at_their_best_spends(keys):
    source = source_of(keys)
    axes = {"across": "budget", "up": "female_scale"}
    pin = asked(source, "plan", **axes)["pin"]
    picture = last_picture(source, view_of(source, pin=pin, within=3, **axes), (5, 3))
    counts, grid = list(map(int, pin.split("-"))), {"budget": picture.x, "female_scale": picture.y}
    if source.is_programme:
        plan = tl.allocate(keys)[["moved"]]
        cell = {"budget": picture.x[-1], "female_scale": picture.y[0]}
        scored = tl.appraise(keys, plan, what_ifs=False, alternatives=0, **cell)
        assert plan.moved.values.ravel().tolist() == counts
        lost = 1 - float(scored.given_value / scored.value)
        assert picture.losses[0, -1] == pytest.approx(lost, abs=1e-6)
        return
    fixed = dict(zip(["min_males", "min_females", "max_males", "max_females"], 2 * counts))  # noqa: B905
    lost = 1 - tl.solve(keys, **grid, **fixed).value / tl.solve(keys, **grid).value
    lost = lost.transpose("female_scale", "budget").values
    np.testing.assert_allclose(picture.losses, lost, atol=1e-6)
    np.testing.assert_array_equal(picture.is_near, lost <= 0.03)
    assert 0 < picture.is_near.sum() < lost.size


@pytest.mark.parametrize("criterion", ["expected", "minimax_regret"])
def test_an_uncertain_study_shows_the_plans_of_decide(criterion):
    keys = study(male=UNSURE_MALE, phi=[0, 40], mu=[1, 20])
    source = source_of(keys)
    view = view_of(source, set_criterion=criterion)
    picture = last_picture(source, view, (6, 4))
    options = {"samples": 256, "evppi": False, "criteria": [criterion]}
    maps = tl.decide(keys, phi=picture.x, mu=picture.y, **options).squeeze().transpose("mu", ...)
    expected = list(map(animals, maps.n_males.values.flat, maps.n_females.values.flat))
    assert [picture.descriptions[index] for index in picture.strategies.flat] == expected
    heat_map = last_picture(source, replace(view, variable="confidence"), (6, 4))
    np.testing.assert_array_equal(heat_map.numbers, maps.confidence)


def test_a_pinned_robust_plan_loses_nothing_where_it_is_chosen_and_keeps_the_limits():
    source = source_of(study(male=UNSURE_MALE, phi=[0, 40], min_males=[0, 4]))
    picture = last_picture(source, view_of(source, across="phi", up="min_males", pin="3-2"), (9, 5))
    is_chosen = np.array(picture.names)[picture.strategies] == "(3, 2)"
    assert is_chosen.any()
    np.testing.assert_array_equal(picture.losses < 1e-5, is_chosen)
    np.testing.assert_array_equal(np.isnan(picture.losses).all(1), picture.y > 3)


def test_uncertain_money_offers_the_rule_of_paying_the_bills_first():
    assert "pay-rule" not in controls_in(asked(source_of(study(male=UNSURE_MALE)), "panel"))
    source = source_of(path := ROOT / "tests/inputs/uncertain_budget.toml")
    rule = {"set_pay-rule": "bills_first", "across": "phi", "up": "mu"}
    view = view_of(source, colour="expected_value", **rule)
    picture = last_picture(source, view, (2, 2))
    options = {"phi": picture.x[1], "mu": picture.y[0], "samples": 256, "evppi": False}
    means = [
        float(tl.decide(path, rule=name, **options).expected_value.sel(criterion="expected"))
        for name in ("share", "bills_first")
    ]
    assert means[0] < picture.numbers[0, 1] == pytest.approx(means[1])
    details = source.details(view)
    assert "Pay each animal's entry cost first." in details.answer.lead
    pinned = view_of(source, pin="-".join(map(str, details.counts)), **rule)
    at_point = np.array([view.values["phi"]]), np.array([[view.values["mu"]]])
    assert source.sampler(pinned).solve(*at_point)["loss"].item() == pytest.approx(0, abs=1e-4)


def test_an_uncertain_programme_offers_the_plan_of_decide_for_the_point():
    keys = PROGRAMME | {"male": UNSURE_MALE, "max_animals": 2}
    source = source_of(keys)
    view = view_of(source, **{"set_point-plan": "expected", "set_budget": 1.5})
    details, decided = source.details(view), tl.decide(keys, budget=1.5, criteria=["expected"])
    assert details.counts == tuple(decided.moved.values.flat)
    assert details.answer.lead[0].startswith("Over 256 possible futures")
    assert "leaves uncertain: male" in source.notice(view)
    fixed = view_of(source, **{"set_point-plan": "expected", "set_male_scale": 3})
    assert "possible futures" not in source.details(fixed).answer.lead[0]


def test_a_programme_with_weighted_rival_curves_is_mapped_with_the_chosen_one():
    rivals = [{"returns": "saturating", **MALE.values}, {"returns": "step", "packaging": 0.2}]
    keys = PROGRAMME | {"male": [rivals[0] | {"weight": 2}, rivals[1] | {"level": 3, "weight": 1}]}
    keys["male"][0]["scale"], keys["variables"] = "quality", {"quality": uniform(4, 8)}
    source = source_of(keys)
    view = view_of(source, colour="value", set_male_curve="step")
    picture = last_picture(source, view, (2, 2))
    point = {view.x: picture.x[1], view.y: picture.y[0]}
    best = tl.allocate(PROGRAMME | {"male": rivals[1] | {"level": 3}}, **point)
    assert picture.numbers[0, 1] == pytest.approx(float(best.value))


@pytest.mark.filterwarnings("ignore:a plan spends")
def test_the_plan_shows_the_warnings_that_its_command_would_give():
    male = {"returns": "saturating", **MALE.values, "fitted_up_to": 0.11}
    source = source_of(study(male=male))
    (warning,) = source.details(view_of(source)).answer.warnings
    assert "beyond the spends seen" in warning


def test_fixing_one_of_two_correlated_inputs_leaves_the_other_uncertain():
    correlation = [{"between": ["phi", "mu"], "rank": 0.5}]
    source = source_of(study(phi=uniform(4, 20), mu=uniform(3, 9), correlation=correlation))
    assert list(tl.Study(**source.study_keys(view_of(source, set_phi=9))).uncertain) == ["mu"]
    assert "Return: 20.368" in asked(source, "plan", set_phi=12, set_mu=5)["opening"]


def test_solving_only_along_borders_gives_the_map_that_solving_all_over_does(monkeypatch):
    source = source_of(study(male=UNSURE_MALE, phi=[5, 25], mu=[3, 8]))
    monkeypatch.setattr(passes, "_LONGEST_PASS", np.inf)
    maps = []
    for seconds in (np.inf, 0):
        monkeypatch.setattr(passes, "_SOON", seconds)
        maps.append(last_picture(source, view_of(source), (360, 300)))
    assert [picture.all_over for picture in maps] == [None, (30, 25)]
    whole, traced = (np.array(picture.names)[picture.strategies] for picture in maps)
    assert (whole != traced).mean() < 0.002  # The thin tip of a region may be missed.


def test_a_slow_view_is_coarse_first_and_stops_when_nobody_waits():
    source = source_of(study(method="lattice", x_points=20_001))
    last_picture(source, view_of(source), (2, 2))
    before = set(threading.enumerate())
    turns = pictures(source, view_of(source), (2000, 2000))
    first = next(picture for picture in turns if picture)
    assert not first.is_final
    assert first.pixels.size <= 500**2
    turns.close()
    deadline = time.monotonic() + 60  # The whole picture would take an hour.
    while set(threading.enumerate()) - before and time.monotonic() < deadline:
        time.sleep(0.01)
    assert set(threading.enumerate()) <= before


def test_a_store_of_decisions_shows_its_own_cells(tmp_path):
    uncertain = study(male=UNSURE_MALE, phi=[2, 12, 30], mu=[1, 5], budget=[1, 2])
    maps = tl.decide(uncertain, samples=16, evppi=False, store=tmp_path / "d.zarr")
    source = source_of(tmp_path / "d.zarr")
    view = view_of(source, colour="evpi", set_budget=2)
    assert last_picture(source, view).numbers[-1, 20] == maps.evpi.sel(phi=12, mu=5, budget=2)
    assert "16 possible futures" in asked(source, "plan", set_phi=13)["opening"]
    assert "stored resident breeding females, φ is 12" in str(asked(source, "panel", set_phi=13))
    figure = view_as_file(source, replace(view, variable="strategy"), ".pdf", None)
    assert figure.startswith(b"%PDF")
    assert b"budget = 2.0" in view_as_file(source, view, ".toml", None)


def test_a_programmes_store_opens_and_a_sites_number_can_be_set(tmp_path):
    tl.allocate(PROGRAMME, budget=[0.5, 1], store=tmp_path / "p.zarr")
    source = source_of(tmp_path / "p.zarr")
    best = tl.allocate(PROGRAMME, budget=0.5, phi_Vale=40)
    pin = asked(source, "plan", set_phi_Vale=40)["pin"]
    assert pin == "-".join(map(str, best.moved.values.flat)) != asked(source, "plan")["pin"]


@pytest.mark.slow
@pytest.mark.parametrize("is_robust", [True, False], ids=["robust", "programme"])
def test_a_saved_figure_names_the_study_and_what_was_held_fixed(is_robust):
    keys = study(male=UNSURE_MALE).to_dict() if is_robust else PROGRAMME
    source = source_of(keys | {"title": "Hill reserve"})
    counts = {} if is_robust else {"across": "max_animals", "across_to": 2, "up": "budget"}
    figure = view_as_file(source, view_of(source, set_fixed_cost=0.125, **counts), ".svg", None)
    for words in (b"Hill reserve", b"Model 1", b"0.125"):
        assert words in figure


def test_what_cannot_be_explored_is_refused(cli):
    tl.sobol(study(phi=uniform(0, 30)), samples=16, store="s.zarr")
    code, _, err = cli("explore", "s.zarr", "--no-browser")
    assert (code, "cannot be explored" in err) == (2, True)
