"""Options that tune a command: each does what the manual says, and refuses bad values."""

import json
import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr

import translocator as tl
from tests.support import FEMALE, MALE, ROOT, study, uniform

PROGRAMME = ROOT / "sweeps" / "caribou.toml"
ONE_SITE = ROOT / "sweeps" / "one_site.toml"
PLANE = ROOT / "sweeps" / "phi_mu.toml"
AXES = "--x", "phi", "--y", "mu"
UNKNOWNS = {"phi": (0, 30), "mu": (3, 8), "budget": (1, 1.5)}
# The arguments that give `ONE_SITE` those uncertain inputs, and the same study for Python.
UNCERTAIN = [ONE_SITE, "--samples", 64, "--out", "out"] + [
    f"--set={name}={{distribution='uniform', low={low}, high={high}}}"
    for name, (low, high) in UNKNOWNS.items()
]
UNCERTAIN_STUDY = study(**{name: uniform(*ends) for name, ends in UNKNOWNS.items()})


@pytest.fixture
def allocate(cli):
    """Run `allocate --json` with these options, and return the answer and the warnings."""

    def call(*options):
        ended = cli("allocate", PROGRAMME, "--json", *options)
        assert ended.code == 0
        return json.loads(ended.out), re.findall("^warning: .*", ended.err, re.MULTILINE)

    return call


@pytest.fixture(scope="module")
def optimum():
    return float(tl.allocate(PROGRAMME).value)


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    """A map with a few regions, for `plot`."""
    path = tmp_path_factory.mktemp("map")
    tl.run(study(phi=[1, 4], mu=[4, 6]), path)
    return path


@pytest.fixture
def plot(cli, store):
    """Run `plot` with these options, and return the root of the SVG."""

    def call(*options):
        assert cli("plot", store, *AXES, "--out", "map.svg", *options).code == 0
        return ElementTree.parse("map.svg").getroot()

    return call


def test_gap_stops_the_search_that_close_to_the_best(allocate, optimum):
    """The further searches are left out, since they would narrow the first one's bound."""
    answer, warnings = allocate("--gap", 0.2, "--no-what-ifs")
    assert 1e-3 * answer["value"] < answer["error_bound"] <= 0.2 * answer["value"]
    assert answer["value"] <= optimum <= answer["value"] + answer["error_bound"]
    assert not warnings


def test_time_limit_stops_the_search_with_a_plan_a_bound_and_a_warning(allocate, optimum):
    """A limit of 0 is over at the first look at the clock, whatever the machine's speed."""
    answer, warnings = allocate("--time-limit", 0)
    assert 0 < answer["value"] < optimum <= answer["value"] + answer["error_bound"]
    assert any("time limit" in warning for warning in warnings)


def test_alternatives_is_how_many_next_best_plans(allocate, optimum):
    usual, none, five = (
        allocate(*options)[0]["alternative_value"]
        for options in ((), ("--alternatives", 0), ("--alternatives", 5))
    )
    assert (len(usual), len(none), len(five)) == (3, 0, 5)
    assert five[:3] == pytest.approx(usual)
    assert [optimum, *five] == sorted([optimum, *five], reverse=True)


def test_tail_is_the_share_of_worst_draws_in_the_cvar(cli):
    ended = cli("decide", *UNCERTAIN, "--no-evppi", "--criterion", "cvar", "--tail", 0.25)
    assert (ended.code, "worst 25%" in ended.out) == (0, True)
    plan = xr.load_dataset("out/decision.nc").sel(criterion="cvar")
    draws = tl.sample(UNCERTAIN_STUDY, samples=64)
    inputs = {name: draws[name] for name in UNKNOWNS}
    inputs |= {name: plan[name].item() for name in ("n_males", "n_females", "male_share")}
    returns = np.sort(tl.evaluate(MALE, FEMALE, **inputs))
    assert float(plan.cvar) == pytest.approx(returns[:16].mean(), rel=1e-12)


def test_method_gives_shapley_effects_of_independent_inputs(cli):
    assert "Method: Sobol indices" in cli("sensitivity", *UNCERTAIN, "--dry-run").out
    ended = cli("sensitivity", *UNCERTAIN, "--method", "shapley")
    assert (ended.code, "Method: Shapley effects" in ended.out) == (0, True)
    effects = xr.load_dataset("out/sensitivity.nc").effect
    np.testing.assert_array_equal(effects, tl.shapley(UNCERTAIN_STUDY, samples=64).effect)


def test_method_asks_for_sobol_indices_of_dependent_inputs(cli):
    tied = *UNCERTAIN, "--set", "correlation=[{between=['phi', 'mu'], rank=0.5}]", "--dry-run"
    assert "Method: Shapley effects" in cli("sensitivity", *tied).out
    assert "Method: Sobol indices" in cli("sensitivity", *tied, "--method", "sobol").out


def test_group_gives_several_inputs_one_index(cli):
    assert cli("sensitivity", *UNCERTAIN, "--group", "phi, mu").code == 0
    indices = xr.load_dataset("out/sensitivity.nc").total_order
    assert indices.parameter.values.tolist() == ["phi + mu", "budget"]
    expected = tl.sobol(UNCERTAIN_STUDY, samples=64, groups=[["phi", "mu"]]).total_order
    np.testing.assert_array_equal(indices, expected)


def legend_of(figure):
    """Return the SVG's group that holds the legend, or None."""
    return figure.find(".//*[@id='legend_1']")


def test_key_moves_the_legend_or_leaves_it_out(plot):
    def extent(group):
        """Return the least and greatest (x, y) of a group's first outline. y runs downwards."""
        outline = group.find(".//{*}path").get("d")
        points = np.array(re.findall(r"-?[\d.]+", outline), float).reshape(-1, 2)
        return points.min(0), points.max(0)

    for place, axis in (("right", 0), ("below", 1)):
        figure = plot("--key", place)
        map_end = extent(figure.find(".//*[@id='axes_1']"))[1]
        assert extent(legend_of(figure))[0][axis] > map_end[axis], place
    assert legend_of(plot("--key", "none")) is None


def test_compare_adds_dashed_borders_and_names_them(plot):
    def dashed_lines(figure):
        return sum("stroke-dasharray" in line.get("style", "") for line in figure.iter())

    plain, compared = plot(), plot("--compare", "model=2")
    # One of the dashed lines is the legend's sample.
    assert (dashed_lines(plain), dashed_lines(compared) > 1) == (0, True)
    names = ["".join(legend_of(figure).itertext()).lower() for figure in (plain, compared)]
    assert ["model" in text for text in names] == [False, True]


def test_tolerance_is_how_far_a_border_may_be_off(cli):
    """Distances are in the unit square, since the tolerance is a share of each axis."""
    spans = [np.ptp(tl.Study.from_file(PLANE).axes[name]) for name in ("phi", "mu")]

    def borders(tolerance):
        options = "--borders", "--out", "borders.csv", "--tolerance", tolerance
        assert cli("regions", PLANE, *AXES, *options).code == 0
        lines = shapely.multilinestrings(shapely.from_wkt(pd.read_csv("borders.csv").geometry))
        return shapely.transform(lines, lambda points: points / spans)

    coarse, fine = borders(1e-3), borders(1e-5)
    assert shapely.get_num_coordinates(coarse) < shapely.get_num_coordinates(fine)
    assert 2e-5 < shapely.hausdorff_distance(coarse, fine) <= 1e-3 + 1e-5


@pytest.mark.parametrize(
    ("command", "option", "value", "message"),
    [
        ("allocate", "--gap", "1", "--gap 1 is not allowed"),
        ("allocate", "--gap", "-0.1", "--gap -0.1 is not allowed"),
        ("allocate", "--gap", "small", "Invalid value for '--gap'"),
        ("allocate", "--time-limit", "-1", "--time-limit -1 is not allowed"),
        ("allocate", "--time-limit", "nan", "--time-limit nan is not allowed"),
        ("allocate", "--alternatives", "-1", "--alternatives -1 is not allowed"),
        ("allocate", "--alternatives", "1.5", "Invalid value for '--alternatives'"),
        ("decide", "--tail", "0", "--tail 0 is not allowed"),
        ("decide", "--tail", "1.5", "--tail 1.5 is not allowed"),
        ("sensitivity", "--method", "morris", "unknown method 'morris'"),
        ("sensitivity", "--group", "phi,rain", "unknown uncertain input in groups 'rain'"),
        ("sensitivity", "--group", "phi,phi", "--group phi,phi is not allowed"),
        ("plot", "--compare", "model", "--compare 'model' is not allowed"),
        ("plot", "--compare", "model=7", "to compare with model = 7"),
        ("plot", "--key", "above", "--key above is not allowed"),
        ("regions", "--tolerance", "1e-8", "--tolerance 1e-08 is not allowed"),
        ("regions", "--tolerance", "0.2", "--tolerance 0.2 is not allowed"),
    ],
)
def test_a_bad_value_is_refused_by_name(cli, store, command, option, value, message):
    arguments = {
        "allocate": [PROGRAMME, "--out", "plan.csv"],
        "decide": UNCERTAIN,
        "sensitivity": UNCERTAIN,
        "plot": [store, *AXES, "--out", "map.svg"],
        "regions": [PLANE, *AXES, "--out", "regions.csv"],
    }
    ended = cli(command, *arguments[command], option, value)
    assert ended.code == 2
    assert message in ended.err
    assert not any(Path().iterdir())
