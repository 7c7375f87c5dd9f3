"""`decide` on a programme as a user meets it: costs, refusals, given plans, stores and words."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tomli_w
import xarray as xr
from distributed import Client

import translocator as tl
from tests.support import ROOT, uniform
from translocator.analysis.programme_decisions import hindsight
from translocator.analysis.regions import region_shapes
from translocator.errors import TranslocatorWarning

RESERVES = ROOT / "sweeps" / "reserves.toml"
BULL = {"sex": "male", "available": 2, "returns": "saturating", "packaging": 10, "scale": 6}
COW = {"sex": "female", "available": 4, "returns": "table", "spend": [10, 20], "value": [1, 2.5]}
SITES = [{"site": "Hill", "phi": uniform(0, 12), "mu": 3}, {"site": "Vale", "phi": 5, "mu": 3}]
TWO = {"budget": 120, "animals": {"bull": BULL | {"exponent": 1}, "cow": COW}, "sites": SITES}
OURS = pd.DataFrame({"site": ["Hill", "Vale"], "kind": ["bull", "cow"], "moved": [1, 2]})


def with_site(**keys):
    return TWO | {"sites": [SITES[0], SITES[1] | keys]}


def test_uncertain_costs_are_budgeted_at_their_mean_and_overruns_are_counted():
    """At its mean cost of 20 five cows fit, and they then cost 50, 75, 110 or 165 and 2 to 8."""
    draws = pd.DataFrame({"crate": [10, 15, 22, 33], "permit": [2, 4, 6, 8]})
    cow = {"sex": "female", "returns": "step", "packaging": {"column": "crate"}, "level": 1}
    keys = {"animals": {"cow": cow}, "sites": [{"phi": 1, "mu": 1}], "draws": draws}
    result = tl.decide(keys, budget=105, fixed_cost={"column": "permit"}).sel(criterion="expected")
    assert (result.moved.item(), result.spend.item(), result.surplus.item()) == (5, 20, 0)
    assert (result.overrun_chance, result.overrun_size, result.max_overrun) == (0.5, 39.5, 68)
    assert result.expected_optimum == np.mean([10, 6, 4, 2])
    assert (result.evpi, result.max_regret, result.regret.min()) == (0.5, 5, -3)


@pytest.mark.parametrize(
    ("keys", "name"),
    [
        (TWO | {"budget": uniform(90, 150)}, "budget"),
        (TWO | {"variables": {"grant": uniform(0, 9)}, "budget": "99 + grant"}, "budget"),
        (TWO | {"max_sites": {"distribution": "poisson", "mean": 2}}, "max_sites"),
        (TWO | {"cow_available": {"distribution": "poisson", "mean": 2}}, "cow_available"),
        (with_site(max_animals={"distribution": "poisson", "mean": 3}), "max_animals at Vale"),
        (with_site(min_founders={"distribution": "poisson", "mean": 2}), "min_founders at Vale"),
    ],
)
def test_an_uncertain_budget_or_limit_is_refused_before_a_store_is_made(tmp_path, keys, name):
    overrides = {key: keys[key] for key in keys.keys() - TWO.keys() - {"variables"}}
    study = {key: keys[key] for key in keys.keys() - overrides.keys()}
    with pytest.raises(tl.InputError, match=f"^{name} is uncertain.*make it an axis"):
        tl.decide(study, store=tmp_path / "a.zarr", **overrides)
    assert not list(tmp_path.iterdir())


def test_what_only_suits_one_site_is_refused():
    with pytest.raises(tl.InputError, match="'bills_first' is not allowed for a programme"):
        tl.decide(TWO, rule="bills_first")
    with pytest.raises(tl.InputError, match="a table with the columns site, kind and moved"):
        tl.decide(TWO, plan=(1, 2))


@pytest.mark.parametrize(
    ("criterion", "phi"), [("expected", 6), pytest.param("cvar", 2, marks=pytest.mark.slow)]
)
def test_robust_regions_trace_the_sites_that_decide_chooses(monkeypatch, criterion, phi):
    """One bull goes where there are more cows: at Hill 6 on average, and 2 in the worst draw."""
    monkeypatch.setattr(region_shapes, "_SLOW_FIRST_STRIPS", 1)
    bull = {"sex": "male", "available": 1, "returns": "step", "packaging": 10, "level": 1}
    sites = [SITES[0] | {"phi": {"column": "cows"}}, SITES[1] | {"phi": [0, 10]}]
    keys = {"animals": {"bull": bull}, "sites": sites, "draws": pd.DataFrame({"cows": [2, 10]})}
    options = {"budget": [20, 30], "tolerance": 0.05, "criterion": criterion}
    regions = tl.regions(keys, "phi_Vale", "budget", **options)
    areas = dict(zip(regions["sites"], regions["area"], strict=True))
    assert areas == pytest.approx({("Hill",): phi / 10, ("Vale",): 1 - phi / 10}, abs=0.05)


def test_draws_without_a_plan_are_an_error_and_in_a_map_a_marked_cell():
    keys = with_site(min_females=3, transport=uniform(0, 40))
    with pytest.raises(tl.InputError, match="2 of 8 samples are infeasible"):
        tl.decide(keys, samples=8)
    with pytest.raises(tl.InputError, match=r"min_females.* 5 females, but only 4"):
        tl.decide(with_site(min_females=5), samples=8)
    with pytest.warns(TranslocatorWarning, match="in 1 of 2 cells some draws"):
        result = tl.decide(keys, samples=8, budget=[120, 160])
    assert result.draws_without_a_plan.values.tolist() == [2, 0]
    assert result.expected_value.isnull().all("criterion").values.tolist() == [True, False]


def test_draws_that_are_not_solved_exactly_widen_the_gaps_that_rest_on_them(monkeypatch):
    exact, search = tl.decide(TWO, samples=8), hindsight.search_programme

    def unfinished(*arguments, **options):
        outcome = search(*arguments, **options)
        plan = outcome.plans[0]._replace(value=outcome.plans[0].value - 0.5)
        return type(outcome)(**vars(outcome) | {"plans": [plan], "error_bound": 0.6})

    monkeypatch.setattr(hindsight, "search_programme", unfinished)
    with pytest.warns(TranslocatorWarning, match="stopped short"):
        rough = tl.decide(TWO, samples=8)
    assert abs(rough.evpi - exact.evpi) <= rough.evpi_error == pytest.approx(0.6)
    assert rough.search_gap.values == pytest.approx([0, 0, 0.6], abs=1e-7)


def test_a_given_plan_is_scored_on_the_same_draws():
    result = tl.decide(TWO, samples=16, tail=0.25, plan=OURS.assign(spend=[30, 20]))
    draws = tl.sample(TWO, 16)
    returns = (draws.phi_Hill / 4 * 6 * (1 - 10 / 30) + 2 * 2.5).values
    assert result.plan_expected_value == pytest.approx(returns.mean())
    assert result.plan_cvar == pytest.approx(np.sort(returns)[:4].mean())
    assert result.plan_max_regret == pytest.approx((draws.value - returns).max())
    assert result.plan_overrun_chance == 0
    # With no spends, the cows get their better treatment and the bull all the rest.
    assert tl.decide(TWO, samples=16, plan=OURS).plan_spend.values.tolist() == [[80, 0], [0, 20]]
    again = tl.decide(TWO, samples=16, tail=0.25, plan=result.sel(criterion="cvar"))
    assert again.plan_cvar == pytest.approx(result.cvar.sel(criterion="cvar").item())


def test_a_given_plan_that_breaks_a_limit_or_underpays_is_pointed_out():
    with pytest.raises(tl.InputError, match="cannot be carried out: it costs 140"):
        tl.decide(TWO, samples=4, plan=OURS.assign(spend=[100, 20]))
    with pytest.warns(TranslocatorWarning, match="bull at Hill would get too little"):
        assert tl.decide(TWO, samples=4, plan=OURS.assign(spend=[9, 20])).plan_cvar == 5
    with pytest.warns(TranslocatorWarning, match="in 1 of 2 cells the given plan breaks"):
        result = tl.decide(TWO, samples=4, budget=[60, 70], plan=OURS.assign(spend=[30, 20]))
    assert result.plan_cvar.isnull().values.tolist() == [True, False]


def test_a_map_is_a_job_like_any_other(tmp_path):
    keys, store = TWO | {"budget": [60, 120], "model": [1, 2]}, tmp_path / "a.zarr"
    whole = tl.decide(keys, samples=8, plan=OURS)
    alone = tl.decide(TWO, samples=8, plan=OURS, model=2)
    xr.testing.assert_equal(whole.sel(budget=120, model=2, drop=True), alone)
    tl.decide(keys, samples=8, store=store, part=(1, 2))
    assert tl.estimate(keys, store, analysis="decide", samples=8).blocks_to_compute == 2
    resumed = tl.decide(keys, samples=8, store=store, plan=OURS)
    xr.testing.assert_equal(resumed.compute(), whole)
    assert "plan_cvar" not in tl.open(store)
    with pytest.raises(tl.InputError, match="tail"):
        tl.decide(keys, samples=8, store=store, tail=0.5)
    with pytest.warns(TranslocatorWarning, match="no room for regret"):
        tl.export(store, tmp_path / "a.csv")
    assert len(pd.read_csv(tmp_path / "a.csv")) == whole.moved.size
    tl.export(store, tmp_path / "a.nc")
    assert (xr.load_dataset(tmp_path / "a.nc").moved == whole.moved).all()


def test_a_cluster_gives_the_same_map():
    keys = TWO | {"budget": [60, 120]}
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp://"}
    with Client(processes=False, n_workers=1, set_as_default=False, **loopback) as client:
        xr.testing.assert_identical(
            tl.decide(keys, samples=4, client=client), tl.decide(keys, samples=4)
        )


@pytest.fixture
def no_figures(monkeypatch):
    monkeypatch.setattr(
        "translocator.report.answers.programme_decision_report._named_charts", lambda result: ()
    )


@pytest.mark.parametrize("packaging", ["40000", "{distribution='uniform', low=3e4, high=5e4}"])
def test_the_plan_that_is_written_earns_what_is_printed(cli, no_figures, packaging):
    options = RESERVES, "--samples", 16, "--set", f"cow_packaging={packaging}"
    first = cli("decide", *options, "--out", "a")
    assert (first.code, "it overruns, by $" in " ".join(first.out.split())) == (0, True)
    assert ("spend above it" in first.out) == ("uniform" in packaging)
    written = pd.read_csv("a/plan_cvar.csv")
    assert (written.moved * (written.spend + written.transport)).sum() <= 1.5e6
    second = cli("decide", *options, "--out", "b", "--plan", "a/plan_cvar.csv")
    scores = [
        re.search(f"  {row} +(.*)", second.out)[1] for row in ("best in bad futures", "your plan")
    ]
    assert scores[0] == scores[1]
    assert "Warning" not in second.out + second.err


def test_the_printed_spends_can_be_paid_and_earn_the_printed_return(cli, no_figures):
    Path("two.toml").write_text(tomli_w.dumps(TWO | {"budget": 121.3}))
    words = cli("decide", "two.toml", "--out", "a", "--samples", 8, "--criterion", "expected").out
    rows = re.findall(r"^  (Hill|Vale) +(\w+) +(\d+) +([\d.]+) +0 +[\d.]+$", words, re.MULTILINE)
    plan = pd.DataFrame(rows, columns=["site", "kind", "moved", "spend"])
    plan = plan.astype({"moved": int, "spend": float})
    assert (plan.moved * plan.spend).sum() <= 121.3
    phi = tl.sample("two.toml", 8).phi_Hill.values
    earned = tl.evaluate("two.toml", plan=plan, phi_Hill=phi).mean()
    assert f"mean return of {float(earned):.4g}." in " ".join(words.split())


@pytest.mark.slow
def test_the_command_writes_figures_and_a_report(cli):
    Path("two.toml").write_text(tomli_w.dumps(TWO))
    OURS.to_csv("ours.csv", index=False)
    options = "two.toml", "--samples", 8, "--plan", "ours.csv", "--report", "r.html"
    assert "less than the plan that is best" in cli("decide", *options, "--out", "a").out
    assert {"plan_cvar.png", "regret.png", "decision.nc"} <= {
        path.name for path in Path("a").iterdir()
    }
    assert "your plan" in Path("r.html").read_text()
    axes = "--set", "budget=[60, 90, 120]", "--set", "phi_Vale=[1, 20]"
    words = cli("decide", *options, *axes, "--out", "m.zarr").out
    assert "In the middle of the map" in words
    assert "your plan" in words
    assert {path.name for path in Path().glob("m-*")} == {
        "m-sites.png",
        "m-evpi.png",
        "m-frontier.png",
    }
    drawn = cli(
        "plot", "m.zarr", "--x=budget", "--y=phi_Vale", "--at=criterion=cvar", "--out=c.png"
    )
    assert (drawn.code, Path("c.png").is_file()) == (0, True)


def test_each_sheet_of_the_workbook_adds_up_with_its_site_costs(cli, no_figures):
    words = cli("decide", RESERVES, "--samples", 8, "--out", "a").out
    sheets = pd.read_excel("a/plans.xlsx", sheet_name=None)
    for name in ("Best on average", "Best in bad futures", "Least worst regret"):
        plan = sheets[name]
        each = plan["spend on each ($)"] + plan["transport for each ($)"]
        costs = plan["moved"] * each + plan["site cost ($)"]
        assert plan["cost ($)"].tolist() == pytest.approx(costs.tolist(), abs=0.1)
    assert sheets["Best on average"]["site cost ($)"].sum() == 200_000
    assert f"it spends ${sheets['Best on average']['cost ($)'].sum():,.2f} of" in words
    assert not re.search(r"\.\d{3}", "".join(p.read_text() for p in Path("a").glob("plan_*.csv")))
    assert "Nothing in this study is uncertain" not in words


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        (("decide", "--out", "sign.xlsx"), "name a folder for them, such as sign"),
        (("decide", "--out", "sign.CSV", "--set", "budget=[1e6, 2e6]"), "such as sign"),
        (("allocate", "--plan", "ours.csv"), "with decide --plan"),
    ],
)
def test_a_mistaken_option_gets_advice_and_writes_nothing(cli, arguments, advice):
    ended = cli(arguments[0], RESERVES, *arguments[1:])
    assert (ended.code, advice in " ".join(ended.err.split())) == (2, True)
    assert not any(Path().iterdir())


def test_a_certain_programme_says_so_and_its_report_draws_the_plan_once(tmp_path):
    tl.write_report(tl.decide(TWO, phi_Hill=4, currency="R"), file := tmp_path / "r.html")
    page = file.read_text(encoding="utf-8")
    assert "Nothing in this study is uncertain" in page
    assert page.count("</b> What each site gets") == 1
    assert '<span class="amount">R 120' in page


def test_a_misplaced_or_missing_count_is_explained():
    with pytest.raises(tl.InputError, match=r"'phi_Hill'.*move its line up"):
        tl.decide(TWO | {"animals": {"cow": COW | {"phi_Hill": uniform(1, 5)}}})
    with pytest.raises(tl.InputError, match=r'breeding females.*columns = \{ Cows = "phi" \}'):
        tl.decide(TWO | {"sites": [{"site": "Hill", "mu": 3}]})
