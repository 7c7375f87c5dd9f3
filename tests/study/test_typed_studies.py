"""Studies as people type and save them, and studies past the stated limits."""

import math
from functools import reduce
from pathlib import Path

import pytest
import xarray as xr

import translocator as tl
from tests.support import ROOT, study, uniform
from translocator.study import study_limits as limits
from translocator.study.inputs import axes, expressions, study_curves

ONE_SITE = ROOT / "sweeps/one_site.toml"
TEXT = ONE_SITE.read_text()


def value_of(text):
    return float(expressions.parse("phi", text)({"x": 7.0, "x1": 2.0}))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("min(0.4 * x, 250,000)", "'250,000' may be one number or two"),
        ("min(x, 0,5)", "'0,5' may be one"),
        ("max(1,500 * x, 3)", "'1,500' may be one"),
        ("min(x, 1.000,50)", "may be one"),
        ("min(x, 250, 000)", "may be one"),
        ("min(250,000)", "may be one"),
        *((f"min(x,{digits})", "may be one") for digits in ("0,5", "250,500", "2,05", "1.500,5")),
        ("min(x, 2,5)", "may be one"),
        ("sqrt(2,5)", "may be one"),
        ("9,000,000", "without separators of thousands"),
        ("9 000 000", "without separators of thousands"),
        ("9.000.000", "without separators of thousands"),
        ("0,5", "use a decimal point$"),
        ("1,2,5", r"put a list in \[ \]"),
        ("$900", "digits alone"),
        ("1.5M", "digits alone"),
        ("log10(x)", r"natural logarithm, so for base 10 write log\(x\) / log\(10\)$"),
        ("log2(x)", "for base 2 write"),
        ("log(x, 10)", "natural logarithm"),
        ("ln(x)", "did you mean 'log'"),
        *(
            (f"{name}(x)", "is no function; there are")
            for name in ("logit", "expm1", "sqr", "mean")
        ),
    ],
)
def test_a_doubtful_expression_is_refused_with_fitting_advice(text, words):
    with pytest.raises(tl.InputError, match=words):
        value_of(text)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("max(0,1 - x)", 0),
        ("min(x1,5,x)", 2),
        ("min(x,0.5,3)", 0.5),
        ("min(x,5,10)", 5),
        ("max(1,2,x) + min(10,2000,x)", 14),
        ("min(x, 250, 100)", 7),
        ("x \u2013 2 \u00d7 3", 1),
        ("round(0.575 * 100)", 58),
        ("round(0.545 * 100)", 54),
        ("ceil(0.1 + 0.2 - 0.3)", 0),
        ("0.3 - 3 * 0.1", 0),
        ("1e-20 - 2e-20", -1e-20),
        ("floor((570000.1 - 570000) * 10)", 1),
        ("round((1000000.35 - 1000000) / 0.1)", 4),
        ("floor(570000.999999 - 570000)", 0),
        ("log(exp(2))", 2),
    ],
)
def test_an_expression_has_the_value_that_it_has_on_paper(text, value):
    assert value_of(text) == value


@pytest.mark.parametrize("sites", [None, [{}]])
def test_a_minimum_that_is_zero_but_for_rounding_is_zero(sites):
    keys = {"variables": {"a": 0.1}} | ({"sites": sites} if sites else {})
    for text in ("3 * a - 0.3", "0.3 - 3 * a"):
        assert tl.solve(study(min_males=text, **keys)).value == pytest.approx(
            tl.solve(study()).value
        )


@pytest.mark.parametrize("names", [("Tau", "tau"), ("tau", "Tau"), ("tAu", "TAU")])
def test_variables_must_differ_by_more_than_capitals(names):
    with pytest.raises(tl.InputError, match="differs only in its capitals"):
        study(variables=dict.fromkeys(names, 1))


def step(name, **keys):
    return {"returns": "step", "name": name, "packaging": 0.1, "level": 1} | keys


@pytest.mark.parametrize("keys", [{}, {"sites": [{}]}])
def test_a_variable_of_one_rival_gets_no_warning_when_another_is_chosen(keys):
    rivals = study(male=[step("a"), step("b", level="v")], variables={"v": 1}, **keys)
    assert tl.solve(rivals, male_curve="a").value.item() == tl.solve(rivals).value[0]
    with pytest.warns(tl.TranslocatorWarning, match="the variable v: unused"):
        study(male=[step("a"), step("b")], variables={"v": 1}, **keys)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (bytes(xr.Dataset({"a": 1}).to_netcdf(engine="h5netcdf")), "is a netCDF file, and not a"),
        (b"PK\x03\x04\x00", "is a workbook"),
        (b"# Nothing\n", "is empty"),
        (b"budget = 9,000,000", "without separators"),
        (b"phi = 0,5", "use a decimal point"),
        (b"budget = [1,500, 2,750]", "commas within its numbers"),
        (b"phi = [0,5, 1,\n 2,5]", "commas within its numbers"),
        (rb'draws = "C:\Users\fit.csv"', "a path with /"),
        ("method = \u201cexact\u201d".encode(), "straight quotes"),
        (b"phi = 2 * mu", "an expression in quotes"),
        (b"phi = " + b"9" * 5000, "not valid TOML"),
        (b"phi = " + b"[" * 5000 + b"]" * 5000, "nested over 20 deep"),
        (b"phi = " + b"[" * 300 + b"]" * 300, "nested over 20 deep"),
        (b"a." * 5000 + b"a = 1", "nested over 20 deep"),
        (b"#" * (limits.MOST_FILE_BYTES + 1), "over 16 MB"),
    ],
    ids=lambda case: case if isinstance(case, str) else "",
)
def test_a_file_that_is_no_study_gets_one_fitting_message(cli, content, words):
    Path("study").write_bytes(content)
    ended = cli("solve", "study")
    assert (ended.code, ended.err.count("\n")) == (2, 1)
    assert words in ended.err


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("budget=9,000,000", "without separators of thousands"),
        ("budget=[1,500, 2,750]", "commas within its numbers"),
        ("phi=" + "[" * 5000 + "]" * 5000, "nested over 20 deep"),
    ],
    ids=range(3),
)
def test_a_setting_is_read_as_a_study_is(cli, setting, words):
    ended = cli("solve", ONE_SITE, "--set", setting)
    assert ended.code == 2
    assert words in ended.err


def test_a_pasted_study_is_read_and_its_text_is_kept(tmp_path):
    label = "a\u00a0[1,500, 2,750] # b"
    text = TEXT.replace(" = ", "\u00a0= ").replace("scale\u00a0= 6", 'scale = "v"')
    text = f'```toml\n{text}[variables]\nv = {{ value = [1,2,3], label = "{label}" }}\n```\n'
    (path := tmp_path / "a.toml").write_text(text, "utf-8")
    assert tl.Study.from_file(path).to_dict()["variables"] == {
        "v": {"value": [1, 2, 3], "label": label}
    }
    path.write_text(text.replace(label, "Дом"), "cp1251")
    with pytest.warns(tl.TranslocatorWarning, match="is not UTF-8, so 'Äîì' may be misread"):
        tl.Study.from_file(path)


def named(count, value):
    return {f"v{i}": value for i in range(count)}


def linked(count):
    return [{"between": [f"v{i}", f"v{i + 1}"], "rank": 0.1} for i in range(count - 1)]


PAST_THE_LIMITS = {
    "axes": lambda: {"variables": named(limits.MOST_AXES + 1, [1, 2])},
    "variables": lambda: {"variables": named(30_000, uniform(1, 2))},
    "uncertain inputs": lambda: {
        "sites": [dict.fromkeys(("transport", "priority"), uniform(1, 2))] * 5001
    },
    "inputs linked": lambda: {"variables": named(201, uniform(1, 2)), "correlation": linked(201)},
    "correlated pairs": lambda: {
        "variables": named(300, uniform(1, 2)),
        "correlation": [{"between": list(named(300, 0)), "rank": 0.1}],
    },
    "characters": lambda: {"variables": named(1100, "phi" + " " * 1990)},
    "combinations": lambda: {
        "variables": named(201, 1),
        **{sex: [step(name) for name in named(50, 0)] for sex in ("male", "female")},
    },
}


@pytest.mark.parametrize("what", PAST_THE_LIMITS)
def test_a_study_past_a_limit_is_refused(what):
    with pytest.raises(tl.InputError, match=f"too many {what}.*the limit is"):
        study(**PAST_THE_LIMITS[what]())


def test_the_points_of_all_axes_count_together(monkeypatch):
    monkeypatch.setattr(limits, "MOST_POINTS_IN_ALL", 5)
    with pytest.raises(tl.InputError, match="too many points"):
        study(phi=[1, 2, 3], mu=[1, 2, 3])


@pytest.mark.parametrize("key", ["phi", "draws", "sites", "variables", "plot"])
def test_nesting_is_limited_in_python_too(key):
    endless = []
    endless += [endless, endless]
    for value in (reduce(lambda inner, _: [inner], range(5000), 1), endless):
        with pytest.raises(tl.InputError, match="nested over 20 deep"):
            study(**{key: value})
        with pytest.raises(tl.InputError, match="nested over 20 deep"):
            tl.solve(ONE_SITE, **{key: value})


def test_a_study_with_the_most_axes_is_solved():
    variables = named(limits.MOST_AXES, [1])
    keys = {"variables": variables, "phi": "+".join(variables)}
    plain = tl.solve(study(phi=limits.MOST_AXES)).value
    assert tl.solve(study(**keys)).value.item() == plain
    assert tl.solve(study(**keys, sites=[{}])).value.item() == pytest.approx(plain)
    assert math.prod(tl.sample(study(**keys, mu=uniform(4, 6)), 8).value.shape) == 8


def test_the_axes_of_a_programmes_sites_count_towards_the_limit():
    sites = [{"transport": [0.01]}] * (limits.MOST_AXES + 5)
    assert tl.allocate(study(sites=sites[: limits.MOST_AXES])).value.size == 1
    with pytest.raises(tl.InputError, match="too many axes"):
        study(sites=sites)


def test_the_manual_states_every_limit():
    page = (ROOT / "docs/reference/studies.md").read_text()
    section = page.partition("## Limits")[2].partition("##")[0]
    numbers = [value for name, value in vars(limits).items() if name.isupper()]
    numbers += [
        axes.MOST_POINTS,
        expressions.LONGEST,
        expressions.DEEPEST,
        study_curves.MOST_CURVES,
    ]
    stated = section.replace(" MB", ",000,000").replace(", ", " ").split()
    assert [number for number in numbers if f"{number:,}" not in stated] == []
