"""Whatever says that rows are not equally likely draws is honoured or refused, in every source."""

import ast
import re
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import translocator as tl
from tests.support import ROOT, study
from tests.workbooks import workbook

TAU = [3.25, 0.5, 7.5, 12.25, 1.75, 2.5, 9.5, 4.25, 6.5, 8.75, 5.5, 10.5]
HALVES = [0] * 6 + [1] * 6
SITES = ["Hill"] * 6 + ["Vale"] * 6


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(draws, column="tau"):
    return study(draws=draws, phi={"column": column}).to_dict()["draws"][column]


def saved(content, name="fit"):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return name


def tree(**groups):
    return xr.DataTree.from_dict(groups)


def as_large_csv(frame, monkeypatch):
    monkeypatch.setattr("translocator.files.draw_files._LARGE_CSV", 0)
    return saved(frame.to_csv(index=False))


def as_zarr(frame, _):
    numbers_and_objects = {name: ("index", np.array(frame[name])) for name in frame}
    tree(posterior=xr.Dataset(numbers_and_objects)).to_zarr("fit.zarr", consolidated=False)
    return "fit.zarr"


SOURCES = {
    "csv": lambda frame, _: saved(frame.to_csv(index=False)),
    "continental": lambda frame, _: saved(frame.to_csv(sep=";", decimal=",")),
    "large csv": as_large_csv,
    "xlsx": lambda frame, _: saved(
        workbook(a=[list(frame), *frame.astype(object).values.tolist()])
    ),
    "netcdf": lambda frame, _: saved(bytes(frame.to_xarray().to_netcdf(engine="h5netcdf"))),
    "zarr": as_zarr,
    "frame": lambda frame, _: frame,
    "index": lambda frame, _: frame.set_index([name for name in frame if name != "tau"]),
    "mapping": lambda frame, _: frame.to_dict("list"),
    "dataset": lambda frame, _: frame.to_xarray(),
    "inference data": lambda frame, _: SimpleNamespace(posterior=frame.to_xarray()),
}
REFUSED = {
    "log weights": ({".log_weight": [-20.5] * 11 + [0]}, "unequal weights.*resample_draws"),
    "weights": ({"Weight": np.linspace(0.01, 0.2, 12)}, "weights in the column 'Weight'"),
    "long": ({"site": SITES, ".draw": [*range(6)] * 2}, r"\(Hill, Vale\).*the column 'site'"),
    "interleaved": ({"id": [7, 9] * 6, "draw": np.arange(12) // 2}, r"\(7, 9\).*column 'id'"),
    "two keys": (
        {"site": SITES, "year": [1, 1, 1, 2, 2, 2] * 2, "iteration": [1, 2, 3] * 4},
        "columns 'site', 'year'",
    ),
    "unnumbered": ({"site": ["Hill", "Vale"] * 6}, "told apart by the column 'site'"),
    "numbered throughout": ({"herd": HALVES, "draw": range(12)}, "the column 'herd'"),
    "repeated": ({".draw": [*range(6)] * 2}, "the same '.draw' and different values"),
    "warm-up": ({"warmup": [True] * 2 + [False] * 10}, "marks 2 of its 12 rows"),
    "not kept": ({"keep": ["yes"] * 11 + ["no"]}, "marks 1 of its 12 rows"),
    "adapting": ({"stepsize__": [1, 9.5, 2.5, 0.25, 0.75, 1.5] + [0.5] * 6}, "Stan's warm-up"),
    "means": ({"log_g__": -np.arange(12) / 4}, "starts with the mean"),
    "summary": ({"r_hat": np.linspace(1, 1.01, 12)}, "a summary of a fit"),
    "statistic": ({"row": [*"abcdefghijk", "Mean"]}, "a row labelled 'Mean'"),
}
ACCEPTED = {
    "equal weights": {".log_weight": [-2.5] * 12},
    "chains": {".chain": HALVES, ".iteration": [*range(6)] * 2, ".draw": range(12)},
    "sampled labels": {"draw": range(12), "curve": [*"abbabaabbaab"], "n": [3, 4, 3] * 4},
    "no warm-up": {"tune": [False] * 12, "site": ["Hill"] * 12, "divergent": [True, False] * 6},
    "parameters": {"weight[1]": np.linspace(1, 2, 12), "drop": np.linspace(0.25, 2, 12)},
}


@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize("case", REFUSED)
def test_every_source_refuses_rows_that_do_not_count_alike(source, case, monkeypatch):
    columns, words = REFUSED[case]
    draws = SOURCES[source](pd.DataFrame({"tau": TAU} | columns), monkeypatch)
    with pytest.raises(tl.InputError, match=words):
        read(draws)


@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize("case", ACCEPTED)
def test_every_source_reads_rows_that_do_count_alike(source, case, monkeypatch):
    assert read(SOURCES[source](pd.DataFrame({"tau": TAU} | ACCEPTED[case]), monkeypatch)) == TAU


def test_numbers_leave_a_table_of_draws_only_through_the_checks():
    callers = {
        function.name
        for path in (ROOT / "engine").rglob("*.py")
        if "DrawTable" in (source := path.read_text())
        for function in ast.walk(ast.parse(source))
        if isinstance(function, ast.FunctionDef)
        and re.search(r"\.numbers\(|\bfinite_column\((?!name: str)", ast.unparse(function))
    }
    assert callers == {"_checked_columns"}


@pytest.mark.parametrize("name", [".log_weight", "weight"])
def test_the_advice_on_resampling_works(name):
    chances = np.array([1e-9] * 11 + [1])
    frame = pd.DataFrame({"tau": TAU, ".draw": range(12)})
    frame[name] = np.log(chances) if "log" in name else chances
    with pytest.raises(tl.InputError) as caught:
        read(frame)
    code = re.search(r"d\.sample.*(?= in pandas)", str(caught.value))[0]
    assert read(eval(code, {"d": frame, "np": np})) == [10.5] * 12


def test_a_column_that_is_passed_or_used_says_nothing_of_the_rows():
    frame = pd.DataFrame({"tau": TAU, "weight": TAU[::-1]})
    with pytest.raises(tl.InputError, match=r'pass = \["weight"\]'):
        read(saved(frame.to_csv()))
    assert read({"file": "fit", "pass": ["weight"]}) == TAU
    both = study(draws=frame, phi={"column": "tau"}, mu={"column": "weight"})
    assert tl.sample(both, mu=5).phi.values.tolist() == TAU


def test_weights_are_found_between_files_and_beside_the_posterior():
    files = [saved(f"tau,weight\n1.5,{n}\n2.5,{n}\n", f"{n}.csv") for n in (1, 2)]
    posterior = xr.Dataset({"tau": (("chain", "draw"), np.reshape(TAU, (2, 6)))})
    statistics = posterior.rename(tau="log_weight")
    for draws in (
        files,
        tree(posterior=posterior, sample_stats=statistics),
        SimpleNamespace(posterior=posterior, sample_stats=statistics),
        posterior.assign_coords(weight=statistics.log_weight),
    ):
        with pytest.raises(tl.InputError, match="unequal weights"):
            read(draws)


def test_a_quantity_that_all_groups_share_is_read_from_a_long_table():
    frame = pd.DataFrame({"tau": TAU[:6] * 2, "site": SITES, ".draw": [*range(6)] * 2})
    assert read(frame) == TAU[:6] * 2


def fit_with_an_array(library, **coords):
    values = np.arange(1.0, 13).reshape(2, 2, 3)
    variables = {"theta": (("chain", "draw", "sample"), values)}
    variables["tau"] = (("chain", "draw"), np.reshape(TAU[:4], (2, 2)))
    return xr.Dataset(variables, coords, {"inference_library": library})


@pytest.mark.parametrize(
    ("library", "column"), [("cmdstanpy", "theta[1]"), ("", "theta[1]"), ("pymc", "theta.1")]
)
def test_an_element_that_is_counted_from_zero_is_pointed_out(library, column):
    with pytest.warns(tl.TranslocatorWarning, match=r"Stan and R call theta\[2\]"):
        assert read(fit_with_an_array(library), column) == [2, 5, 8, 11]


def test_an_element_that_is_in_no_doubt_gets_no_warning():
    assert read(fit_with_an_array("pymc"), "theta[1]") == [2, 5, 8, 11]
    assert read(fit_with_an_array("cmdstanpy"), "theta[0]") == [1, 4, 7, 10]
    assert read(fit_with_an_array("cmdstanpy", sample=[1, 2, 3]), "theta.1") == [1, 4, 7, 10]


def test_draws_are_found_along_whichever_dimensions_hold_them():
    fit = fit_with_an_array("pymc")
    stacked = fit.drop_vars("theta").stack(sample=("chain", "draw"))
    joined = xr.concat([fit.isel(chain=[i]).assign_coords(chain=[0]) for i in (0, 1)], "chain")
    for draws in (fit, stacked, joined, fit.tau, fit.transpose("draw", ...), fit.tau.to_series()):
        assert read(draws) == TAU[:4]
    schools = fit.rename(sample="school").assign_coords(school=[*"abc"])
    for draws, words in (
        (schools.mean(["chain", "draw"]), "none of them is named draw"),
        (schools.mean("draw").drop_vars(["theta", "school"]), "none of them is named draw"),
        (fit.assign(tau=fit.tau.mean("chain")), "tau does not run along chain and draw"),
        (fit.isel(draw=[]), "no draw in"),
        (fit.tau.rename(None), "has no name"),
        (tree(prior=fit), "no group 'posterior', but only /prior"),
    ):
        with pytest.raises(tl.InputError, match=words):
            read(draws)
    with pytest.raises(tl.InputError, match="told apart by the column 'school'"):
        read(schools.to_dataframe(), "theta")


def rstan(title, rows, **settings):
    comments = [title, "stan_version_major=2", *(f"{k}={v}" for k, v in settings.items())]
    lines = [*(f"# {comment}" for comment in comments), "lp__,tau"]
    return "\n".join([*lines, *(r if isinstance(r, str) else f"-7,{r}" for r in rows), ""])


SAMPLE, ADAPTED = "Sample generated by Stan", "# Adaptation terminated"
CHAIN = rstan(SAMPLE, [99, 99, ADAPTED, *TAU], iter=14, warmup=2, save_warmup=1)
STAN_FILES = {
    "rstan": CHAIN,
    "thinned": rstan(SAMPLE, [99, 99, *TAU], iter=27, warmup=3, save_warmup=1, thin=2),
    "warm-up not saved": rstan(SAMPLE, [ADAPTED, *TAU], iter=14, warmup=2, save_warmup=1),
    "vb": rstan(f"{SAMPLE} (Variational Bayes)", [99, *TAU], iter=10000, output_samples=12),
    "no count": rstan("", TAU, method="sample"),
    "odd settings": rstan("", TAU, method="sample", thin=0, num_samples="many"),
    "semicolons": CHAIN.replace(",", ";").replace(".", ","),
    "tabs and CR": CHAIN.replace(",", "\t").replace("\n", "\r"),
    "quoted": re.sub(r"[^,\n]+", r'"\g<0>"', CHAIN),
    "padded": "sep=,\n" + re.sub(r"(#.*)", r"\1,", CHAIN) + ",\n,\n",
    "error cell": CHAIN.replace("-7,3.25", "#DIV/0!,3.25"),
}


@pytest.mark.parametrize("kind", STAN_FILES)
def test_stans_files_give_their_draws_alone(kind):
    assert read(saved(STAN_FILES[kind])) == TAU


def test_an_unfinished_chain_of_rstan_gets_a_warning():
    with pytest.warns(tl.TranslocatorWarning, match="has 11 draws, where Stan was asked for 12"):
        assert read(saved(CHAIN.removesuffix("-7,10.5\n"))) == TAU[:-1]


NOT_DRAWS = {
    "optimizing": (rstan("Point Estimate Generated by Stan", [1.5]), "makes no draws"),
    "diagnostics": ("# stan_version_major = 2\nlp__,tau,p_tau,g_tau\n1,2,3,4\n", "diagnostic file"),
    "bare diagnostics": ("lp__,a,tau,p_a,p_tau,g_a,g_tau\n1,2,3,4,5,6,7\n", "diagnostic file"),
    "cut in a number": (CHAIN[: CHAIN.index("8.75") + 3], "cut short within this row"),
    "two chains": (CHAIN + CHAIN, "a second chain starts"),
    "workbook": (workbook(a=[["# stan_version_major = 2"], ["tau"], [1.5]]), "give Stan's CSV"),
    "json": ('{"posterior": {"tau": [[1, 2]]}}', "is a JSON file"),
    "parquet": (b"PAR1\x15\x04\x00", "is a Parquet"),
}


@pytest.mark.parametrize("kind", NOT_DRAWS)
def test_a_file_of_something_else_is_refused(kind):
    content, words = NOT_DRAWS[kind]
    with pytest.raises(tl.InputError, match=words):
        read(saved(content))


def test_tables_are_found_whatever_lies_around_them():
    assert read({"tau": [1.5, 2.5], "shapes": [np.ones((2, 2)), np.ones((2, 3))], "n": 1}) == [
        1.5,
        2.5,
    ]
    assert read(saved("X\n1.5\n2.5\n"), "X") == [1.5, 2.5]
    assert read(saved(workbook(notes=[["About"], ["A fit"]], fit=[["Tau"], [1.5]]))) == [1.5]
    with pytest.raises(tl.InputError, match="is a folder, and is not zarr"):
        read(".")
    with pytest.raises(tl.InputError, match="each file once"):
        read(["fit", Path("fit").resolve()])
