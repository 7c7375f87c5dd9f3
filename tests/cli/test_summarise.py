"""The command `summarise`, and what `plot` offers for a store with more axes than it can draw."""

from pathlib import Path

import pandas as pd
import pytest
import tomli_w
import xarray as xr

import translocator as tl
from tests.analysis.test_summaries import PROGRAMME
from tests.support import study, uniform
from translocator.analysis.summaries import cell_sources, table_plan
from translocator.report.answers import summary_report

SWEEP = study(phi=[2, 8, 20], mu=[2, 5], budget=[0.8, 1.2])


def written(keys):
    Path("study.toml").write_text(tomli_w.dumps(keys))
    return "study.toml"


def test_the_words_and_files_say_what_python_does(cli):
    code, out, _ = cli("summarise", written(SWEEP.to_dict()), "--out", "out")
    summary = tl.summarise(SWEEP, variance_shares=True, pairs=True)
    assert code == 0
    assert "The sweep has 12 cells (3 phi × 2 mu × 2 budget)." in out
    assert f"{float(summary.share[0]):.1%}" in out
    assert "of thumb" in out
    assert "estimates" not in out
    assert Path("out/summary.txt").read_text(encoding="utf-8") in out
    assert {p.name for p in Path("out").glob("*.*") if p.is_file()} == (
        set(summary_report.FILES) - {"commonest.png"}
    )
    xr.testing.assert_equal(xr.load_dataset("out/summary.nc"), summary)
    shares = pd.read_csv("out/shares.csv", converters={"share": float})  # It keeps every digit.
    assert shares.share.tolist() == summary.share.values.tolist()
    assert shares.n_males.tolist() == summary.n_males.values.tolist()


@pytest.mark.slow
def test_a_programme_with_draws_and_gaps_is_summarised_by_two_axes(cli):
    keys = PROGRAMME | {"budget": [0.1, 1], "model": [1, 2], "min_males": 1, "phi": uniform(1, 9)}
    by = "--by", "budget", "--by", "model"
    code, out, _ = cli("summarise", written(keys), *by, "--samples", 4, "--out", "out")
    assert code == 0
    assert "50.0% of them have no plan (8 infeasible)" in out
    assert "their variance is not shared out: the return" in out
    rows = pd.read_csv("out/shares.csv")
    assert rows[rows.budget == 0.1].no_plan.tolist() == [1, 1]
    assert rows[rows.budget == 1].sites.str.contains("Hill|Far Vale").all()
    assert Path("out/commonest.png").exists()


def test_a_dry_run_writes_nothing_and_the_last_part_reports(cli):
    arguments = "summarise", written(study(phi=[2, 8, 20]).to_dict()), "--out", "out"
    assert "3, with 3 to compute" in cli(*arguments, "--dry-run").out
    assert not Path("out").exists()
    assert "other parts hold the rest" in cli(*arguments, "--part", "2/2").out
    assert not Path("out/summary.nc").exists()
    assert "3, with 1 to compute" in cli(*arguments, "--dry-run").out
    assert "The commonest" in cli(*arguments, "--part", "1/2").out
    # Another question in the same folder has sums of its own.
    assert "1 cell." in cli(*arguments, "--set", "phi=3").out
    assert not Path("out/rules.csv").exists()
    assert "3, with 0 to compute" in cli(*arguments, "--dry-run").out


def test_an_estimate_is_said_to_be_one(monkeypatch):
    monkeypatch.setattr(cell_sources, "_ROOM", 6)
    monkeypatch.setattr(table_plan, "_MOST_LINES", 0)
    words = summary_report.summary_in_words(tl.summarise(SWEEP, variance_shares=True))
    assert "budget are estimates, with standard errors" in " ".join(words.split())
    assert "give sensitivity that store" in " ".join(words.split())


def test_the_answer_opens_with_what_matters_most():
    summary = tl.summarise(SWEEP, variance_shares=True)
    assert summary.total_order.sel(output="value").idxmax().item() == "phi"
    lead = summary_report.summary_answer(summary).lead
    assert lead[0] == "The return depends most on resident breeding females."
    assert lead[-1].startswith("The sweep has 12 cells")


def test_an_unfinished_store_is_summarised_with_a_warning(cli):
    tl.run(study(phi=[2, 8, 20], block_cells=1), "a.zarr", part=(1, 2))
    code, out, err = cli("summarise", "a.zarr", "--out", "out")
    assert (code, "(1 pending)" in out, "a.zarr is unfinished" in err) == (0, True, True)
    assert not list(Path("out").glob("sums*"))


def test_plot_names_every_loose_axis_and_its_offers_work(cli):
    tl.run(SWEEP, "a.zarr", male_scale=[5, 6, 7])
    plot = "plot", "a.zarr", "--x", "phi", "--y", "mu", "--out", "a.png"
    code, _, err = cli(*plot)
    assert code == 2
    for words in ("budget has 2 points", "male_scale (3 points)", "translocator summarise"):
        assert words in err
    for offer in ("--at budget=0.8 --at male_scale=5.0", "--variable commonest"):
        assert offer in err
        assert cli(*plot, *offer.split()).code == 0
    with pytest.raises(tl.InputError, match=r"male_scale .*plot\.commonest.*plot\.pairs"):
        tl.plot.phase("a.zarr", "phi", "mu")
