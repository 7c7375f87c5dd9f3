"""An export has one row for each thing, keeps its types, and opens in other tools."""

import datetime
import json
import warnings
from functools import cache

import numpy as np
import pandas as pd
import pyogrio.raw
import pytest
import shapely
import xarray as xr

import translocator as tl
from tests.fitting.simulated_records import TREATMENTS, quiet_fit
from tests.support import study, uniform
from tests.test_every_question import PROBLEMS, QUESTIONS, VARIED
from translocator.model.result_kinds import ResultKind

CELLS, PLACES, INDICES = ("phi", "budget"), ("site", "kind"), ("output", "parameter")
# For each kind of result, a function that makes it and the dimensions that tell its rows apart.
# A DataFrame has None, since its rows are written as they are.
ROWS = {
    "map": ("solve", CELLS),
    "programme": ("allocate", (*CELLS, *PLACES)),
    "decision": ("decide", ("criterion",)),
    "programme_decision": ("decide", ("criterion", *PLACES)),
    "sobol": ("sobol", INDICES),
    "shapley": ("shapley", INDICES),
    "summary": ("summarise", ("budget", "rank")),
    "sample": ("sample", ("draw",)),
    "variance_shares": ("variance_shares", INDICES),
    "elasticities": ("elasticities", ("parameter",)),
    "stability": ("stability", ("parameter", "side")),
    "regions": ("regions", None),
    "borders": ("borders", None),
    "boundaries": ("boundaries", ("point", "side")),
    "recommendation": ("recommend", ()),
    "appraisal": ("appraise", PLACES),
    "fit": ("fit", ("draw", "sex", "spend")),
    "rules": ("rules", None),
    "stress": ("stress", None),
    "table": ("solve_table", None),
    "evaluation": ("evaluate", CELLS),
    "alternatives": ("alternatives", (*CELLS, "rank")),
    "profile": ("profile", (*CELLS, "male_share")),
    "lattice": ("lattice", (*CELLS, "male_share", "n_males", "n_females")),
}
UNCERTAIN_MAP = study(phi=uniform(0, 30), mu=uniform(1, 9), budget=[1, 0.8])
SHAPES = ("regions", "borders")


@cache
def result_of(kind):
    if kind == "fit":
        return quiet_fit(TREATMENTS, ["power", "sigmoid"], 8)
    question = QUESTIONS[ROWS[kind][0]]
    keys = PROBLEMS["programme" if "site" in question.refuses or "programme" in kind else "site"]
    return question.ask(keys | VARIED[question.varied], None)


@pytest.fixture
def as_csv(tmp_path):
    def written(result, **options):
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "a table has no room")
            tl.export(result, tmp_path / "a.csv", **options)
        return pd.read_csv(tmp_path / "a.csv")

    return written


@pytest.fixture
def as_netcdf(tmp_path):
    def written(result):
        tl.export(result, tmp_path / "a.nc")
        return xr.load_dataset(tmp_path / "a.nc")

    return written


def assert_a_row_for_each(table, result, dims):
    """Check the rows, and the type and values of each variable that runs over no other dims."""
    data = result.to_dataset() if isinstance(result, xr.DataArray) else result
    assert len(table) == np.prod([data.sizes[dim] for dim in dims])
    assert not (dims and table.duplicated(list(dims)).any())
    assert set(table) & set(data.dims) == set(dims)
    rows = data.sel({dim: xr.DataArray(table[dim].to_numpy(), dims="row") for dim in dims})
    for name, array in data.data_vars.items():
        if set(array.dims) <= set(dims) and name != "regime" and array.dtype.kind in "bif":
            assert table[name].dtype.kind == array.dtype.kind, name
            # Some releases of pandas do not read a number's last digit exactly.
            np.testing.assert_allclose(table[name].to_numpy(float), rows[name].values, rtol=1e-12)


@pytest.mark.parametrize("kind", ResultKind)
def test_every_kind_of_result_has_one_row_for_each_thing(as_csv, kind):
    result, dims = result_of(kind), ROWS[kind][1]
    assert result.attrs["kind"] == kind
    if dims is None:
        table = as_csv(result).drop(columns=["geometry", "WKT"], errors="ignore")
        expected = result.drop(columns="geometry", errors="ignore")
        pd.testing.assert_frame_equal(table, expected, check_dtype=False, rtol=1e-12)
    else:
        assert_a_row_for_each(as_csv(result), result, dims)


@pytest.mark.parametrize("kind", [kind for kind in ResultKind if kind not in SHAPES])
def test_every_kind_of_result_comes_back_from_netcdf(as_netcdf, kind):
    result = result_of(kind)
    data = result.to_dataset() if isinstance(result, xr.DataArray) else result
    data = data.to_xarray() if isinstance(data, pd.DataFrame) else data
    loaded = as_netcdf(result)
    xr.testing.assert_equal(loaded, data)
    has_text_axis = any(loaded[dim].dtype.kind in "OUT" for dim in loaded.dims)
    assert ("Conventions" in loaded.attrs) != has_text_axis


@pytest.mark.parametrize("evppi", [False, True])
def test_a_map_of_decisions_has_a_row_for_each_cell_and_criterion(as_csv, evppi):
    result = tl.decide(UNCERTAIN_MAP, samples=8, evppi=evppi)
    assert_a_row_for_each(table := as_csv(result), result, ("budget", "criterion"))
    assert ("evppi_phi" in table) == evppi
    assert len(as_csv(result, at={"criterion": "cvar"})) == 2
    assert len(as_csv(result.regret)) == len(as_csv(result[["regret"]])) == 2 * 3 * 101
    if evppi:
        assert len(as_csv(result[["evppi", "evpi"]])) == 2 * 2


@pytest.mark.parametrize("second_order", [False, True])
def test_a_map_of_indices_has_a_row_for_each_cell_output_and_input(as_csv, second_order):
    result = tl.sobol(UNCERTAIN_MAP, samples=512, second_order=second_order)
    assert result.sizes["samples"] > 1
    assert_a_row_for_each(table := as_csv(result), result, ("budget", *INDICES))
    assert ("second_order_mu" in table) == second_order
    early = as_csv(result, at={"samples": int(result.samples[0])})
    assert len(early) == len(table)
    assert "samples" not in early


def test_runners_up_are_columns(as_csv):
    plan, appraisal = result_of("recommendation"), result_of("appraisal")
    assert as_csv(plan)["runner_up_n_females_3"].item() == plan.runner_up_n_females.sel(rank=3)
    moved = as_csv(appraisal)["alternative_moved_2"]
    assert moved.tolist() == appraisal.alternative_moved.sel(rank=2).values.ravel().tolist()


@pytest.mark.parametrize("function", ["solve", "recommend"])
def test_an_unequal_split_is_one_row(as_csv, function):
    female = tl.Table(spend=[0.3, 0.7], value=[1, 2.5])
    plan = getattr(tl, function)(study(female=female, split="any", max_males=0))
    assert as_csv(plan)["female_spend"].tolist() == ["1 × 0.7 + 1 × 0.3"]


def test_a_category_that_looks_like_a_formula_stays_text(as_csv):
    assert as_csv(pd.DataFrame({"a": pd.Categorical(["=1+1", "b"])})).a.tolist() == ["'=1+1", "b"]


@pytest.mark.parametrize("suffix", [".csv", ".geojson"])
@pytest.mark.parametrize("kind", SHAPES)
def test_gdal_finds_the_shapes_in_a_flat_plane(tmp_path, kind, suffix):
    shapes, path = result_of(kind), tmp_path / f"a{suffix}"
    tl.export(shapes, path)
    options = {"AUTODETECT_TYPE": "YES"} if suffix == ".csv" else {}
    layer, _, geometries, columns = pyogrio.raw.read(path, **options)
    assert list(shapely.from_wkb(geometries)) == list(shapes.geometry)
    assert layer["crs"] is None or layer["crs"].startswith(("LOCAL_CS", "ENGCRS"))
    fields = dict(zip(layer["fields"], columns, strict=True))
    for name in shapes.columns.drop("geometry"):
        assert fields[name].tolist() == shapes[name].tolist()


def test_a_gap_in_geojson_is_null(tmp_path):
    tl.export(result_of("regions").assign(cost=np.nan, cap=np.inf), tmp_path / "a.geojson")
    fields = json.loads((tmp_path / "a.geojson").read_text())["features"][0]["properties"]
    assert (fields["cost"], fields["cap"]) == (None, None)


@pytest.mark.parametrize(
    ("order", "follows_cf"),
    [([0, 1, 2], True), ([2, 1, 0], True), ([1, 0, 2], False), ([0, 0], False)],
)
def test_cf_is_claimed_only_for_axes_in_order(as_netcdf, order, follows_cf):
    maps = as_netcdf(result_of("map")).isel(phi=order)
    loaded = as_netcdf(maps)
    assert ("Conventions" in loaded.attrs) == follows_cf
    xr.testing.assert_equal(loaded, maps)


def test_names_that_netcdf_forbids_are_changed_with_a_warning(as_netcdf):
    table = pd.DataFrame({"R/kg": [1], "R_kg": [2], "(a) ": [3], 7: [4], "x" * 300: [5]})
    with pytest.warns(tl.TranslocatorWarning, match="'R/kg' is written as 'R_kg_2'"):
        loaded = as_netcdf(table.rename_axis("a/b"))
    values = {name: array.item() for name, array in loaded.items()}
    assert values == {"R_kg_2": 1, "R_kg": 2, "_a)_": 3, "7": 4, "x" * 240: 5}
    assert (loaded.R_kg_2.long_name, loaded.R_kg.dims) == ("R/kg", ("a_b",))


def test_any_attribute_is_written_to_netcdf(as_netcdf):
    attrs = {"yes": True, "none": None, "map": {"a": 1}, "empty": [], "a/b": 2**70, "seed": 2**40}
    maps = result_of("map").assign_attrs(attrs)
    loaded = as_netcdf(maps.assign(value=maps.value.assign_attrs(flags=[True, False])))
    written = [loaded.attrs[name.replace("/", "_")] for name in attrs]
    assert written == [1, "null", '{"a": 1}', "[]", str(2**70), 2**40]
    assert loaded.value.attrs["flags"].tolist() == [1, 0]
    assert maps.attrs["yes"] is True


def test_columns_with_gaps_keep_their_types_in_netcdf(as_netcdf):
    columns = {
        "count": pd.array([1, None], "Int64"),
        "text": ["é", None],
        "mixed": [1, "a"],
        "category": pd.Categorical(["a", "b"]),
        "day": [datetime.date(2026, 1, 2), None],
    }
    loaded = as_netcdf(pd.DataFrame(columns))
    np.testing.assert_array_equal(loaded["count"], [1, np.nan])
    np.testing.assert_array_equal(loaded["day"], np.array(["2026-01-02", "NaT"], "M8[ns]"))
    texts = [loaded[name].values.tolist() for name in ("text", "mixed", "category")]
    assert texts == [["é", ""], ["1", "a"], ["a", "b"]]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (xr.Dataset({"a": 1j}), "complex"),
        (xr.Dataset({"a": 1}, attrs={"CLASS": "x"}), "CLASS"),
        (pd.DataFrame([[1, 2]], columns=["a", "a"]), "two columns named 'a'"),
    ],
)
def test_what_netcdf_cannot_hold_gets_one_message(as_netcdf, tmp_path, data, cause):
    with pytest.raises(tl.InputError, match=cause):
        as_netcdf(data)
    assert not any(tmp_path.iterdir())
