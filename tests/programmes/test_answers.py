"""The answer for a committee, sweeps, and their files and figures."""

import json
import re
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr
from distributed import Client

import translocator as tl
from benchmarks.programmes import programme
from tests.programme_reference import CURVES, small_programme
from tests.support import ROOT, uniform

CARIBOU = ROOT / "sweeps/caribou.toml"


def value_of(keys):
    return float(tl.allocate(keys).value)


def test_each_what_if_equals_a_programme_of_its_own():
    keys = programme(6, 3)
    found, best = tl.appraise(keys), value_of(keys)
    assert float(found.more_money) == pytest.approx(
        value_of(keys | {"budget": 1.1 * keys["budget"]}) - best
    )
    for name, kind in keys["animals"].items():
        more = value_of(keys | {f"{name}_available": kind["available"] + 1})
        assert float(found.one_more.sel(kind=name)) == pytest.approx(more - best, abs=1e-7)
    for place, loss in enumerate(found.loss_if_dropped.values):
        rest = value_of(keys | {"sites": keys["sites"][:place] + keys["sites"][place + 1 :]})
        expected = best - rest if found.moved[place].any() else np.nan
        assert loss == pytest.approx(expected, abs=1e-7, nan_ok=True)


@pytest.mark.parametrize("male", CURVES)
def test_the_money_that_is_shown_can_be_paid(male):
    for female in CURVES:
        keys = small_programme(np.random.default_rng(CURVES.index(female)), [male, female])
        keys["sites"] = [site | {"min_males": 0, "min_females": 0} for site in keys["sites"]]
        found = tl.appraise(keys, alternatives=0)
        paid = found[["moved"]].assign(spend=found.paid_spend)
        assert tl.appraise(keys, paid, alternatives=0).given_value >= found.value * (1 - 1e-5)


def test_a_given_plan_is_scored_or_refused():
    wide = pd.DataFrame({"site": ["Takla", "telkwa"], "bull": [2, None], "cow": [3, 4]})
    free = tl.appraise(CARIBOU, wide)
    assert free.given_value == free.given_best_value < free.value
    long = pd.DataFrame(
        {"site": "Takla", "kind": ["bull", "cow"], "moved": [2, 3], "spend": 50_000}
    )
    bull, cow = tl.Saturating(25_000, 0.6, 1.2)(50_000), tl.Saturating(25_000, 0.9, 2)(50_000)
    found = tl.appraise(CARIBOU, long)
    assert float(found.given_value) == pytest.approx(39 / 20 * 2 * bull + 3 * cow)
    assert found.given_cost == 80_000 + 5 * (50_000 + 15 * 380)
    with pytest.warns(tl.TranslocatorWarning, match="cow at Takla would get too little"):
        found = tl.appraise(CARIBOU, long.assign(spend=[50_000, 25_000]))
    assert float(found.given_value) == pytest.approx(36 / 20 * 2 * bull)
    for plan, words in (
        (long.assign(moved=[7, 0]), "7 of bull, and 6 are available"),
        (long.assign(moved=[5, 6]), "11 animals at Takla, and max_animals is 10"),
        (long.assign(spend=1e6), "the funds are 1,500,000"),
        (long.assign(site="Tackla"), "did you mean 'Takla'"),
        (long.assign(kind="cow"), "repeats"),
        (long.assign(spend=[50_000, None]), "perhaps a full spend"),
        (long.assign(bull=1), "or site and one for each kind"),
        (wide.assign(spend=50_000), "or site and one for each kind"),
        (long.drop(columns="kind"), "needs a column 'kind'"),
        (wide.rename(columns={"bull": "bulls"}), "a plan has the columns site"),
    ):
        with pytest.raises(tl.InputError, match=words):
            tl.appraise(CARIBOU, plan)


def test_the_command_answers_and_its_workbook_is_a_plan(cli):
    Path("s.csv").write_text("site,phi,mu,max_animals\n=1+1,20,4,6\n$x_{,2,9,6\nFar,0,50,0\n")
    study = ("allocate", CARIBOU, "--set", "sites=s.csv", "--set", "transport=rate")
    ended = cli(*study, "--out", "a.xlsx")
    assert ended.code == 0, ended.err
    for words in (
        "Nothing goes to: Far.",
        "one more cow",
        "a tenth more",
        "next-best",
        "if dropped",
    ):
        assert words in ended.out
    cell = openpyxl.load_workbook("a.xlsx")["Plan"]["A2"]
    assert (cell.value, cell.data_type, Path("a.png").exists()) == ("=1+1", "s", True)
    assert cli(*study, "--out", "a.csv").code == 0
    for plan in ("a.xlsx", "a.csv"):
        found = json.loads(cli(*study, "--plan", plan, "--json").out)
        assert found["given_moved"] == found["moved"]
        assert found["given_value"] == pytest.approx(found["value"], rel=1e-5)
    assert "is being read" in cli(*study, "--out", "s.csv").err


# Three cows, each of which returns 1 on a spend of 100 or 3 on 200, and twice that at Vale.
COWS = """
budget = 600
max_females = 3
female = { returns = "table", spend = [100, 200], value = [1, 3] }
[[sites]]
site = "Vale"
phi = 1
mu = 1
priority = 2
[[sites]]
site = "Hill"
phi = 1
mu = 1
"""


@pytest.fixture
def report(cli):
    """Run `allocate` on `COWS` with these options, and return what it prints as one line."""

    def call(*options):
        Path("cows.toml").write_text(COWS)
        ended = cli("allocate", "cows.toml", *options)
        assert ended.code == 0, ended.err
        return " ".join(ended.out.split())

    return call


def test_a_given_plan_is_compared_with_the_best_in_words_and_in_the_workbook(report):
    """The best plan returns 3 · 6. This one returns 2 · 2 + 3, and could return 2 · 6 + 3."""
    Path("p.csv").write_text("site,kind,moved,spend\nVale,female,2,100\nHill,female,1,200\n")
    assert (
        "Your plan returns 7 (61% less), and costs 400. With the best spends for its counts, it "
        "would return 15. As changes to the best: Vale -1 female; Hill +1 female."
    ) in report("--plan", "p.csv", "--out", "a.xlsx")
    sheets = pd.read_excel("a.xlsx", sheet_name=None)
    assert sheets["Summary"].iloc[:, 0].str.startswith("Your plan returns 7 (61% less)").any()
    rows = sheets["Given plan"][["site", "moved", "spend on each", "cost"]].values.tolist()
    assert rows == [["Vale", 2, 100, 200], ["Hill", 1, 200, 200]]


def test_a_given_plan_that_is_the_best_is_called_as_good(report):
    Path("p.csv").write_text("site,female\nVale,3\n")
    assert (
        "Your plan gives no spends, so the best for its counts were chosen, as below. With those "
        "it returns 18 (as good), and costs 600. As changes to the best: the same counts. "
        "site kind moved spend each transport each cost Vale female 3 200 0 600 total 3 600"
    ) in report("--plan", "p.csv")


def test_the_report_explains_sites_that_only_minimums_keep(report):
    """A cow that must go to Hill returns 3 there, and would return 6 at Vale."""
    words = report("--set", "min_females_Hill=1")
    assert "Hill 1 200 3 -3 " in words
    assert "A negative loss is a gain" in words
    words = report("--set", "min_females=3", "--set", "max_animals_Hill=2")
    assert "Vale 3 600 18 needed " in words
    assert "Without a site that is needed, the programme's minimums cannot be met" in words


def test_the_report_says_when_the_return_is_a_limit(report):
    """Three cows on barely 10 each make w = 2, and leave a bull 170 above his packaging."""
    male = "male={returns='linear', packaging=400, slope=0.1}"
    words = report("--set", male, "--set", "female={returns='linear', packaging=10, slope=1e-3}")
    assert "moves 4 animals to 1 site, for a return of 68." in words
    assert "That return is a limit" in words
    assert 0.995 * 68 <= float(re.search(r"As paid, it is ([\d.]+)\. ", words)[1]) <= 68


def test_a_sweep_with_draws_reports_its_middle(report):
    """Of 16 balanced draws, the 12 in which Hill's priority is above 2 send the cows there."""
    priority = "priority_Hill={distribution='uniform', low=1, high=5}"
    words = report("--set", priority, "--set", "budget=[200, 400, 600]", "--samples", 16)
    assert "In the middle of the sweep, where budget = 400" in words
    assert "Hill 75% 1.5 " in words
    assert "Vale 25% 0.5 3" in words


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (("--plan", "p.csv"), "--plan does not go with a store or axes"),
        (("--json",), "--json does not go with a sweep"),
        (("--out", "a.XLSX"), "--out a.XLSX does not go with a sweep"),
        (("--set", "budget=5"), "--set gives budget twice"),
    ],
)
def test_options_that_conflict_with_a_sweep_are_refused(cli, options, words):
    ended = cli("allocate", CARIBOU, "--set", "budget=[4e5, 15e5]", *options)
    assert (ended.code, words in ended.err) == (2, True)
    assert not any(Path().iterdir())


def test_a_sweep_is_a_store_whose_cells_equal_single_programmes(tmp_path):
    keys = programme(5, 2) | {"min_females": 1}
    swept = keys | {"model": [1, 2], "budget": [10, 400, 900], "phi_Site_2": [0, 40]}
    store = tmp_path / "s.zarr"
    tl.allocate(swept, store=store, part=(1, 2))
    assert not tl.status(store).complete
    with Client(n_workers=1, dashboard_address=None) as client:  # noqa: SIM117
        with pytest.warns(tl.TranslocatorWarning, match="4 of 12 cells are infeasible"):
            found = tl.allocate(swept, store=store, client=client).compute()
    assert tl.status(store, verify=True).complete
    assert found.moved.dims == ("model", "budget", "phi_Site_2", "site", "kind")
    for model, budget, phi in [(1, 400, 0), (2, 900, 40)]:
        at = {"model": model, "budget": budget, "phi_Site_2": phi}
        one = tl.allocate(keys | at)
        xr.testing.assert_equal(found.sel(at, drop=True)[list(one)], one)
    tl.export(store, tmp_path / "s.csv")
    assert len(pd.read_csv(tmp_path / "s.csv")) == 12 * 5 * 2
    with pytest.raises(tl.InputError, match="kind0_scale"):
        tl.allocate(swept | {"kind0_scale": 1}, store=store)


def test_draws_tell_how_often_each_site_gets_animals():
    sites = [{"site": "A", "phi": uniform(0, 40), "mu": 5}, {"site": "B", "phi": 10, "mu": 5}]
    found = tl.allocate(tl.Study(tl.Step(1, 1), sites=sites), samples=64)
    assert found.site_frequency.values.tolist() == [0.75, 0.25]
    assert (found.moved.sel(site="A").sum("kind") == (found.phi_A > 10)).all()
    assert [bar.get_width() for bar in tl.plot.allocation(found, pyplot=False).patches] == [
        0.25,
        0.75,
    ]


def test_the_figures_of_a_sweep(cli):
    axes = ("--set", "budget=[0, 4e5, 15e5]", "--set", "bull_available=[1, 6]")
    assert cli("allocate", CARIBOU, *axes, "--out", "s.zarr").code == 0
    assert {"s-frontier.png", "s-sites.png"} <= {path.name for path in Path().iterdir()}
    for variable in ("strategy", "value"):
        plane = ("--x", "budget", "--y", "bull_available", "--variable", variable)
        assert cli("plot", "s.zarr", *plane, "--out", "p.svg").code == 0
    ax = tl.plot.frontier("s.zarr", at={"bull_available": 6}, pyplot=False)
    np.testing.assert_allclose(ax.lines[0].get_ydata(), tl.open("s.zarr").value[:, 1])
    key = tl.plot.sites("s.zarr", "budget", "bull_available", pyplot=False).get_legend()
    texts = [" ".join(text.get_text().split()) for text in key.get_texts()]
    assert texts[0] == "A: none"
    assert any(text.endswith(": Klinse-Za, Quintette, Telkwa") for text in texts)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="it sends SIGINT")
def test_ctrl_c_ends_a_long_search():
    code = (
        "import signal; signal.signal(signal.SIGINT, signal.default_int_handler); "
        "import translocator as tl; from benchmarks.programmes import programme\n"
        # It searches again and again, so that it cannot end before the signal.
        "while True:\n"
        "    tl.allocate(programme(10_000, 8, 'steps'), progress=lambda p: print(flush=True))"
    )
    options = {"cwd": ROOT, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code], **options) as process:
        for _ in range(2):  # As the search begins, and after its first round.
            process.stdout.readline()
        process.send_signal(signal.SIGINT)
        assert b"KeyboardInterrupt" in process.communicate(timeout=60)[1]


def test_a_given_plan_keeps_its_own_choice_among_kinds_that_are_alike():
    cow = {"sex": "female", "available": 1, "returns": "step", "packaging": 100, "level": 1}
    keys = {"budget": 300, "animals": {"Ann": cow, "Bea": cow}, "sites": [{"phi": 1, "mu": 1}]}
    found = tl.appraise(keys, pd.DataFrame({"site": ["1"], "Bea": [1]}))
    assert (found.given_spend.values.tolist(), found.given_cost) == ([[0, 100]], 100)


def test_draws_with_no_plan_are_left_out_in_words(cli):
    ended = cli(
        "allocate",
        CARIBOU,
        "--set",
        "fixed_cost={distribution='uniform', low=0, high=3e6}",
        "--samples",
        16,
    )
    assert "8 of 16 draws have no plan, and are left out.\nOver 8 possible" in ended.out
