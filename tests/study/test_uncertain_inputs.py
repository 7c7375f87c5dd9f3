"""Distributions, correlations and draws."""

import gzip
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import translocator as tl
from tests.support import ROOT, study, uniform
from tests.workbooks import workbook
from translocator.report.answers import sensitivity_report


def belief(kind, **keys):
    return {"distribution": kind} | keys


@pytest.mark.parametrize(
    ("given", "truth"),
    [
        (belief("lognormal", median=3, sigma=0.4), stats.lognorm(0.4, scale=3)),
        (belief("gamma", mean=6, sd=2), stats.gamma(9, scale=2 / 3)),
        (belief("beta", a=12, b=8), stats.beta(12, 8)),
        (belief("poisson", mean=3.5), stats.poisson(3.5)),
        (belief("binomial", trials=20, p=0.3), stats.binom(20, 0.3)),
        (
            belief("choice", values=[9, 1, 2], weights=[1, 2, 1]),
            stats.rv_discrete(values=([1, 2, 9], [0.5, 0.25, 0.25])),
        ),
    ],
    ids=lambda case: case["distribution"] if isinstance(case, dict) else "",
)
@pytest.mark.parametrize("ends", [{}, {"low": 2}, {"low": 1.5, "high": 6}])
def test_sampled_moments_match(given, truth, ends):
    low, high = ends.get("low", 0), ends.get("high", 200)
    is_stretched = given["distribution"] == "beta" and ends
    phi = tl.sample(
        study(phi=given | ({"low": low, "high": high} if is_stretched else ends)), 1 << 13
    ).phi.values
    if is_stretched:
        phi, low = (phi - low) / (high - low), 0
    high = min(high, truth.support()[1])
    whole = given["distribution"] in ("poisson", "binomial", "choice")
    within = {"lb": np.ceil(low) if whole else low, "ub": high, "conditional": True}
    for power in (1, 2):
        expected = truth.expect(lambda x, power=power: x**power, **within)
        assert np.mean(phi**power) == pytest.approx(expected, rel=2e-3)


def test_a_truncation_far_out_in_a_tail():
    assert tl.sample(
        study(phi=belief("gamma", mean=1, sd=1, low=50)), 1024
    ).phi.mean() == pytest.approx(51, abs=0.01)
    assert 40 <= tl.sample(study(phi=belief("poisson", mean=1, low=40)), 64).phi.mean() < 40.1


@pytest.mark.parametrize(
    ("phi", "mu"),
    [
        (uniform(0, 30), belief("lognormal", median=5, sigma=1)),
        (belief("poisson", mean=1.5), belief("binomial", trials=2, p=0.5)),
    ],
)
@pytest.mark.parametrize("rank", [-0.6, 0.2, 0.8])
def test_sampled_rank_correlations_match(phi, mu, rank):
    tied = [{"between": ["phi", "mu"], "rank": rank}, {"between": ["budget", "mu"], "rank": 0.3}]
    drawn = tl.sample(study(phi=phi, mu=mu, budget=uniform(0.5, 1), correlation=tied), 1 << 13)
    found = drawn[["phi", "mu", "budget"]].to_dataframe().corr("spearman").values
    np.testing.assert_allclose(found[np.triu_indices(3, 1)], [rank, 0, 0.3], atol=0.01)


THREE = {name: uniform(1, 2) for name in ("phi", "mu", "budget")}
PAIRS = [["phi", "mu"], ["mu", "budget"], ["phi", "budget"]]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            THREE | {"correlation": [{"between": p, "rank": -0.8} for p in PAIRS]},
            "phi, mu, budget are impossible",
        ),
        (THREE | {"correlation": [{"between": PAIRS[0], "rank": 1.2}]}, "phi, mu are impossible"),
        (THREE | {"correlation": [{"between": PAIRS[0], "rank": 0.1}] * 2}, "twice"),
        (
            {"phi": uniform(1, 2), "correlation": [{"between": PAIRS[0], "rank": 0.1}]},
            "mu cannot be",
        ),
        (
            THREE
            | {
                "phi": belief("binomial", trials=1, p=0.1),
                "correlation": [{"between": PAIRS[0], "rank": 0.9}],
            },
            "ties allow",
        ),
        ({"phi": belief("normal", mean=3, sd=1)}, r"phi\.low is missing"),
        ({"phi": belief("poisson", mean=3, low=1.2, high=1.8)}, "leave nothing"),
        ({"phi": belief("choice", values=[1, 2], weights=[1])}, "a weight for each value"),
        ({"phi": belief("choice", values=[-1, 2])}, "phi = -1"),
        ({"phi": belief("beta", a=0, b=1)}, r"phi\.a = 0"),
        ({"max_males": belief("gamma", mean=3, sd=1)}, "for a count"),
        ({"draws": {"tau": [1, -1]}, "phi": {"column": "tau"}}, "column 'tau': phi = -1"),
        ({"draws": {"tau": [1, np.nan]}, "phi": {"column": "tau"}}, "draw 2: 'tau' is nan"),
        ({"phi": belief("gama", mean=3, sd=1)}, "did you mean 'gamma'"),
        ({"phi": uniform(1, 2) | {"mode": 1.5}}, "unknown key in phi 'mode'"),
        ({"phi": belief("choice", values=[1, np.inf])}, r"phi\.values = .* a list of numbers"),
        (THREE | {"correlation": [{"between": PAIRS[0], "rho": 0.5}]}, "unknown key .* 'rho'"),
        (THREE | {"correlation": [{"between": ["mu", "mu"], "rank": 0.5}]}, "two different inputs"),
        (THREE | {"correlation": [{"between": ["mu", "rain"], "rank": 0.5}]}, "unknown .* 'rain'"),
        ({"draws": {"tau": [1, 2]}, "phi": {"column": "tau", "low": 2}}, "a column by itself"),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(tl.InputError, match=message):
        study(**keys)


FIT = pd.DataFrame({"tau": [3.25, 0.5, 7.0, 12.0], "theta[1]": [1.5, 2.0, 0.25, 9.0]})
COLUMNS = {"phi": {"column": "tau"}, "mu": {"column": "theta[1]"}}


def stan(rows, warmup=0, thin=1, saved="true"):
    settings = {"method": "sample (Default)", "num_samples": len(rows) * thin, "num_warmup": warmup}
    settings |= {"save_warmup": saved, "thin": thin}
    lines = [
        "# stan_version_major = 2",
        *(f"#   {key} = {value}" for key, value in settings.items()),
    ]
    lines += ["lp__,tau,theta.1,theta.10", *["0,99,99,99"] * (-(-warmup // thin) * (saved != "0"))]
    lines += ["# Adaptation terminated", "# 1, 2", *(f"-7,{a},{b},nan" for a, b in rows.values)]
    return "\n".join([*lines, "# ", "#  Elapsed Time: 0.1 seconds (Warm-up)", ""])


def arviz(path):
    theta = FIT["theta[1]"].values.reshape(2, 2, 1) * [9, 1]
    variables = {"tau": (("chain", "draw"), FIT.tau.values.reshape(2, 2))}
    posterior = xr.Dataset(
        variables | {"theta": (("chain", "draw", "site"), theta)}, {"site": ["a", "1"]}
    )
    xr.DataTree.from_dict({"prior": posterior + 1, "posterior": posterior}).to_netcdf(
        path, engine="h5netcdf"
    )
    return posterior


FILES = {
    "csv": [FIT.to_csv(index=False)],
    "continental": [FIT.to_csv(index=False, sep=";", decimal=",")],
    "r": ['"","tau","theta.1."\n' + "".join(f'"{i}",{a},{b}\n' for i, a, b in FIT.itertuples())],
    "xlsx": [workbook(a=[["A fit"], list(FIT), *FIT.values.tolist()])],
    "stan": [stan(FIT, warmup=5, thin=2).replace("\n", "\r\n")],
    # The first row of a variational fit is the mean of the approximation, and not a draw.
    "variational": [
        stan(pd.concat([FIT.mean().to_frame().T, FIT])).replace("sample (Default)", "variational")
    ],
    "chains": [stan(FIT[:2], warmup=3, saved="1"), stan(FIT[2:], warmup=3, saved="0")],
}


@pytest.mark.parametrize("kind", [*FILES, "netcdf", "frame", "dataset", "tree"])
def test_each_row_is_used_once(cli, kind):
    given = [f"fit_{i}" for i in range(len(FILES.get(kind, "a")))]
    for name, content in zip(given, FILES.get(kind, ()), strict=False):
        Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    if kind not in FILES:
        posterior = arviz("fit_0")
        tree = xr.DataTree.from_dict({"prior": posterior + 1, "posterior": posterior})
        given = {"frame": FIT, "dataset": posterior, "netcdf": "fit_0", "tree": tree}[kind]
    drawn = tl.sample(study(draws=given, **COLUMNS))
    assert np.column_stack([drawn.phi, drawn.mu]).tolist() == FIT.values.tolist()
    with pytest.raises(tl.InputError, match=r"no column 'theta\[2\]'; the nearest are theta"):
        study(draws=given, phi={"column": "theta[2]"})


def test_options_say_how_to_read_a_file_of_draws(cli):
    Path("a.csv").write_text("tau;mu\n1,250;1\n2,500;1\n")
    Path("a.xlsx").write_bytes(workbook(prior=[["tau"], [9]], fit=[["tau"], [1.25], [2.5]]))
    for draws in ({"file": "a.csv", "decimal": ","}, {"file": "a.xlsx", "sheet": "fit"}):
        drawn = tl.sample(study(draws=draws, phi={"column": "tau"}))
        assert drawn.phi.values.tolist() == [1.25, 2.5]


def test_fixing_one_column_keeps_the_draws_of_the_others():
    drawn = tl.sample(study(draws=FIT, **COLUMNS), mu=5)
    assert drawn.phi.values.tolist() == FIT.tau.tolist()
    np.testing.assert_array_equal(drawn.value, tl.solve(study(phi=FIT.tau.tolist())).value)


def test_sensitivity_takes_elasticities_at_the_median_of_a_column(cli, monkeypatch):
    """They go only into a figure, so they are caught on their way there."""
    drawn = []
    monkeypatch.setattr(sensitivity_report, "draw_indices", lambda *args: drawn.append(args[-1]))
    Path("fit.csv").write_text("tau\n30\n1\n12\n10\n13\n")
    options = "--set", "draws=fit.csv", "--set", "phi={column='tau'}", "--out", "out"
    options += "--set", "mu={distribution='uniform', low=4, high=6}", "--samples", 32
    ended = cli("sensitivity", ROOT / "sweeps/one_site.toml", *options)
    assert ended.code == 0, ended.err
    elasticity = drawn[0].sel(parameter="phi")
    below, at, above = tl.solve(study(phi=[12 - 1e-4, 12, 12 + 1e-4])).value.values
    assert float(elasticity) == pytest.approx(12 / at * (above - below) / 2e-4, rel=1e-5)


def test_draws_that_no_input_uses_are_pointed_out():
    with pytest.warns(tl.TranslocatorWarning, match="the draws are not used"):
        study(draws=FIT)


def netcdf(**groups):
    return bytes(xr.DataTree.from_dict(groups).to_netcdf(engine="h5netcdf"))


NOT_DRAWS = {
    "gzip": (lambda: gzip.compress(FILES["csv"][0].encode()), "save the draws with write.csv"),
    "mode": (lambda: stan(FIT[:1]).replace("sample (Default)", "optimize"), "makes no draws"),
    "warm-up": (lambda: stan(FIT[:0], warmup=3), "no draws after its warm-up"),
    "text": (lambda: stan(FIT).replace("3.25", "3.2.5"), "a draw that is no number"),
    "twice": (lambda: "tau,theta[1],tau\n1,2,3\n", "several columns 'tau'"),
    "prior": (lambda: netcdf(prior=FIT.to_xarray()), "no group 'posterior', but only /prior"),
    "damaged": (lambda: netcdf(posterior=FIT.to_xarray())[:200], "cannot read fit as netCDF"),
}


@pytest.mark.parametrize("kind", NOT_DRAWS)
def test_a_file_that_holds_no_posterior_is_refused(cli, kind):
    make, words = NOT_DRAWS[kind]
    content = make()
    Path("fit").write_bytes(content if isinstance(content, bytes) else content.encode())
    with pytest.raises(tl.InputError, match=words):
        study(draws="fit", **COLUMNS)


@pytest.mark.parametrize(
    ("draws", "words"),
    [
        ({"tau": [1, 2], "theta[1]": [1, 2, 3]}, "equally long"),
        ({"tau": [[1, 2], [3, 4]], "theta[1]": [1, 2]}, "'tau' of the draws is not a list"),
        (xr.Dataset({"tau": (("a", "b"), np.ones((2, 2)))}), "none of them is named draw"),
        (FIT.values, "draws = .* is not allowed"),
        (["a.csv", "a.csv"], "each file once"),
        ({"file": "a.csv", "decimals": ","}, "did you mean 'decimal'"),
    ],
)
def test_draws_whose_rows_are_in_doubt_are_refused(draws, words):
    with pytest.raises(tl.InputError, match=f"(?s){words}"):
        study(draws=draws, **COLUMNS)


def test_a_chain_that_was_cut_short(cli):
    whole = stan(FIT).partition("# \n")[0]
    Path("a.csv").write_text(whole[:-9])
    with pytest.raises(tl.InputError, match="cut short"):
        study(draws="a.csv", **COLUMNS)
    Path("a.csv").write_text(whole[: whole.rindex("-7")])
    with pytest.warns(UserWarning, match="has 3 draws, where Stan was asked for 4"):
        study(draws="a.csv", **COLUMNS)


def test_rows_stay_together_in_fewer_samples_and_beside_distributions():
    pairs = set(map(tuple, FIT.values))
    for keys, samples, count in (({}, 3, 3), ({}, 100, 4), ({"budget": uniform(1, 2)}, 50, 64)):
        drawn = tl.sample(study(draws=FIT, **COLUMNS, **keys), samples)
        assert drawn.sizes["draw"] == count
        assert len({*zip(drawn.phi.values, drawn.mu.values, strict=True)} & pairs) == min(count, 4)


def test_a_large_file_is_read_as_a_small_one_is(cli, monkeypatch):
    table = pd.DataFrame(np.random.default_rng(0).random((9000, 2)), columns=list(FIT))
    table.to_csv("a.csv", quoting=2)
    digest = study(draws=table, **COLUMNS)._keys()["draws"].digest
    with monkeypatch.context() as patch:
        patch.delattr("translocator.files.draw_files.read_sheet")
        assert study(draws="a.csv", **COLUMNS)._keys()["draws"].digest == digest
    Path("a.csv").write_text(Path("a.csv").read_text() + "9000,0,5,1\n")
    with pytest.raises(tl.InputError, match="row 9002, column 4"):
        study(draws="a.csv", **COLUMNS)


@pytest.mark.parametrize("cell", ["NA", "", "inf"])
def test_a_gap_in_a_large_file_is_refused_by_its_row(cli, monkeypatch, cell):
    monkeypatch.setattr("translocator.files.draw_files._LARGE_CSV", 0)
    Path("a.csv").write_text(f"tau,theta.1\n0.5,1\n{cell},2\n1.5,3\n")
    with pytest.raises(tl.InputError, match=r"row 3, column 1 \('tau'\)"):
        study(draws="a.csv", **COLUMNS)


def test_a_store_resumes_without_the_file_and_refuses_other_draws(cli):
    text = (ROOT / "sweeps/posterior.toml").read_text().replace("phi = 12", "phi = [3, 12, 20]")
    Path("s.toml").write_text(text)
    (draws := Path("posterior_draws.csv")).write_text("scale,exponent\n5,1\n7,0.5\n")
    whole = tl.decide("s.toml")
    assert cli("decide", "s.toml", "--out", "d.zarr", "--part", "1/3").code == 0
    assert set(json.loads(whole.attrs["study"])["draws"]) == {"columns", "rows", "digest"}
    draws.write_text("scale,exponent\n5,1\n7,0.6\n")
    assert "different study: draws is" in cli("decide", "s.toml", "--out", "d.zarr").err
    draws.unlink()
    assert cli("decide", "s.toml", "--out", "d.zarr", "--part", "2/3").code == 0
    xr.testing.assert_equal(tl.decide("s.toml", store="d.zarr").compute(), whole)
    assert cli("decide", "s.toml", "--out", "other.zarr").code == 2
    Path("d.zarr/progress/inputs/draws").write_bytes(b"")
    with pytest.raises(tl.RunError, match="progress/inputs/draws"):
        tl.decide("s.toml", store="d.zarr")


def test_sample_gives_one_table_of_the_draws_that_decide_sees(cli):
    path = ROOT / "sweeps" / "unknown_curve.toml"
    assert cli("sample", path, "--out", "a.csv", "--samples", 100, "--seed", 3).code == 0
    table = pd.read_csv("a.csv")
    np.testing.assert_allclose(table.female_packaging, 0.07 + table.transport)
    assert set(table.male_curve) == {"diminishing", "all or nothing"}
    decision = tl.decide(path, samples=100, seed=3, evppi=False)
    assert table.value.mean() == pytest.approx(float(decision.expected_optimum), rel=1e-12)


def test_invalid_draws_are_kept_by_sample_and_stop_an_analysis():
    keys = study(phi="12 + shift", variables={"shift": belief("normal", mean=0, sd=12)})
    with pytest.warns(UserWarning, match="draws have no plan"):
        drawn = tl.sample(keys, 64)
    assert ((drawn.phi < 0) == (drawn.regime == 5)).all()
    for analysis in (tl.decide, tl.sobol, tl.shapley):
        with pytest.raises(tl.InputError, match=r"are invalid .*at shift = -.*phi = -"):
            analysis(keys, samples=64)


@pytest.mark.parametrize(("asked", "drawn"), [(1000, 1024), (3072, 3072), (3000, 4096)])
def test_samples_come_in_balanced_runs(asked, drawn):
    phi = tl.sample(study(phi=uniform(0, 30)), samples=asked).phi
    assert (phi.size, float(phi.mean())) == (drawn, pytest.approx(15, abs=1e-3))
