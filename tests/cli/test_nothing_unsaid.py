"""What a command does not use, or cannot vouch for, it says; and what it writes, it can read."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import translocator as tl
from tests.support import ROOT, study, uniform
from translocator.arguments import run_options
from translocator.files.writing import write_csv

ONE_SITE = ROOT / "sweeps/one_site.toml"


@pytest.mark.parametrize(
    "arguments",
    [("run", "--dry-run"), ("allocate", "--set", "sites=[{}]"), ("sensitivity", "--out", "out")],
)
def test_a_scheduler_that_is_not_used_gets_a_warning(cli, arguments):
    assert "--scheduler" not in cli(*arguments, ONE_SITE).err
    code, _, err = cli(*arguments, ONE_SITE, "--scheduler", "no/such/scheduler.json")
    assert code == 0
    assert "warning: --scheduler is not used" in err


@pytest.mark.parametrize(("sigma", "has_settled"), [(0.2, True), (3, False)])
def test_allocate_says_when_its_mean_has_not_settled(cli, sigma, has_settled):
    scale = f"female_scale={{distribution='lognormal', median=1.5, sigma={sigma}}}"
    code, out, _ = cli("allocate", ONE_SITE, "--set=sites=[{}]", "--set", scale, "--samples", 64)
    assert code == 0
    assert ("have not settled" not in out) == has_settled


def test_the_regret_figure_says_that_its_curves_are_for_the_exact_share():
    def legend_title(**keys):
        decision = tl.decide(study(phi=uniform(2, 30), **keys), samples=16)
        return tl.plot.regret(decision).get_legend().get_title().get_text()

    assert "exact share" in legend_title()
    assert not legend_title(max_males=0)


def test_draws_are_recovered_with_the_commands_wait(cli, monkeypatch):
    Path("fit.csv").write_text("cows\n9\n14\n")
    settings = "--set=draws=fit.csv", "--set=phi={column='cows'}", "--out", "plans.zarr"
    assert cli("decide", ONE_SITE, *settings).code == 0
    Path("fit.csv").unlink()
    waits, storage_at = set(), run_options.storage_at
    monkeypatch.setattr(
        run_options, "storage_at", lambda *args: waits.add(args[2]) or storage_at(*args)
    )
    assert cli("decide", ONE_SITE, *settings, "--wait", 7).code == 0
    assert waits == {7}


@pytest.mark.parametrize("dtype", [float, np.float32, "Float64", object])
def test_only_a_number_that_looks_like_thousands_gets_another_zero(dtype):
    numbers = [51.001, -1.125, 999.999, 0.125, 1.25, 1234.125, 1.0625, None]
    table = pd.DataFrame({"name": "1.125", "x": pd.Series(numbers, dtype=dtype)})
    write_csv(table, out := io.StringIO())
    expected = ["51.0010", "-1.1250", "999.9990", "0.125", "1.25", "1234.125", "1.0625", ""]
    assert out.getvalue().split()[1:] == [f"1.125,{text}" for text in expected]


def test_our_own_tables_read_back_with_such_a_number(cli):
    tl.export(pd.DataFrame({"budget": [1.125]}), "rows.csv")
    assert cli("solve", ONE_SITE, "--scenarios", "rows.csv", "--out", "plans.csv").code == 0
    pd.read_csv("plans.csv", dtype=str)[["budget"]].to_csv("again.csv", index=False)
    assert tl.solve_table(ONE_SITE, "again.csv").budget.item() == 1.125
