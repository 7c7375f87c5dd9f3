import itertools
import re
import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import translocator as tl
from tests.support import FEMALE, FORMULAS, MALE, ROOT, family, random_curve, study, uniform
from translocator.study.inputs.expressions import FUNCTIONS, parse

HERD = {"phi": "total * share", "mu": "total - phi", "variables": {"total": 17, "share": 12 / 17}}
PYTHONS = {"min": np.minimum, "max": np.maximum} | {
    name: getattr(np, name) for name in FUNCTIONS[2:]
}
# A number that is whole but for rounding errors counts as whole.
PYTHONS |= {
    "floor": lambda x: (
        np.floor(x) - (0.0 - ((x < np.ceil(x)) & (np.ceil(x) - x <= 1e-13 * abs(x))))
    ),
    "ceil": lambda x: -PYTHONS["floor"](-x),
}


def random_text(rng, names, depth=3):
    """Brackets are left out at random, so that the order of operations matters."""
    kind = rng.integers(2 if depth == 0 else 8)
    if kind < 2:
        return rng.choice(names) if kind else f"{rng.uniform(0.1, 3):.2f}"
    a, b = (random_text(rng, names, depth - 1) for _ in range(2))
    if kind < 5:
        return f"{a} {rng.choice(['+', '-', '*', '/', '**', '* -'])} {b}"
    name = rng.choice(FUNCTIONS)
    return (
        f"({a})" if kind == 5 else f"{name}({a}, {b})" if name in FUNCTIONS[:2] else f"{name}({a})"
    )


def by_python(text, values):
    floats = re.sub(r"\d+\.\d+", r"number(\g<0>)", text)
    with np.errstate(all="ignore"):
        return eval(floats, PYTHONS | {"number": np.float64}, values)


def test_expressions_have_pythons_values():
    rng, values = np.random.default_rng(0), {"a": np.linspace(-2, 3, 7), "b": np.float64(1.5)}
    for _ in range(2000):
        text = random_text(rng, list(values), 4)
        np.testing.assert_allclose(
            parse("phi", text)(values), by_python(text, values), 1e-9, err_msg=text
        )


def test_any_text_gives_a_value_or_an_input_error():
    pieces = [
        *"()+-*/,. a1e_^%#'\"[]\\\n\0²φ٣",
        "**",
        "min(",
        "log(",
        "1e999",
        "lambda",
        "__import__",
    ]
    rng, parsed = np.random.default_rng(1), 0
    for _ in range(20_000):
        text = "".join(pieces[i] for i in rng.integers(len(pieces), size=rng.integers(8)))
        try:
            expression = parse("phi", text)
        except tl.InputError as error:
            assert error.key == "phi"  # noqa: PT017
        else:
            assert expression(dict.fromkeys(expression.names, 2.0)).dtype == np.float64
            parsed += 1
    assert parsed > 500


@pytest.mark.parametrize("seed", range(20))
def test_a_study_equals_the_same_values_given_by_hand(seed):
    rng = np.random.default_rng([2, seed])
    axes = {"a": rng.uniform(-1, 3, 5), "b": rng.uniform(0, 2, 14)}
    male, female = (random_curve(rng, rng.choice(FORMULAS[:4])) for _ in range(2))
    tied = {
        "c": random_text(rng, ["a", "b"]),
        "phi": f"abs({random_text(rng, ['b', 'c'])}) + 9.0 * b",
        "mu": f"a + {random_text(rng, ['phi', 'a'], 1)}",
        "female_packaging": "0.8 * male_packaging + 0.01 * a",
    }
    values = {name: xr.DataArray(numbers, dims=name) for name, numbers in axes.items()}
    values["male_packaging"] = male["packaging"]
    for name, text in tied.items():
        values[name] = by_python(text, values) + 0 * values["a"] + 0 * values["b"]
    population = [values["phi"], values["mu"]]
    good = np.logical_and(
        *((numbers == 0) | (numbers >= 1e-50) & (numbers <= 1e50) for numbers in population)
    )
    keys = {"phi": tied["phi"], "mu": tied["mu"], "variables": axes | {"c": tied["c"]}}
    keys |= {"male": male, "female": female | {"packaging": tied["female_packaging"]}}
    if not good.any():
        with pytest.raises(tl.InputError, match="by its expression"):
            tl.Study(**keys)
        return
    with warnings.catch_warnings(action="ignore"):  # c may be unused.
        found = tl.solve(tl.Study(**keys))
    phi, mu = (numbers.where(good, 1) for numbers in population)
    curve = family(female | {"packaging": values["female_packaging"]})
    by_hand = tl.solve(family(male), curve, phi=phi, mu=mu).value.where(good)
    np.testing.assert_allclose(found.value, by_hand.transpose("a", "b"), rtol=1e-9)
    assert ((found.regime == 5) == ~good).all()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"phi": "2 * totl", "variables": {"total": 3}}, "phi = .*'totl' .did you mean 'total'"),
        ({"phi": "mu + 1", "mu": "phi"}, "cycle: (phi needs mu needs phi|mu needs phi needs mu)"),
        ({"phi": "1 + " * 1000 + "1"}, "phi = .* longer than"),
        ({"phi": "(" * 900 + "1" + ")" * 900}, "phi = .* nested"),
        ({"phi": "__import__('os').getpid()"}, "phi = .*no function"),
        ({"phi": "mu.real"}, "phi = .*out of place"),
        ({"phi": "mu^2"}, r"write \*\* for a power"),
        ({"phi": "2 mu"}, r"write \* for a product"),
        ({"phi": "min(mu)"}, "two numbers or more"),
        ({"phi": "9 ** 9 ** 9"}, "by its expression .*phi = inf"),
        ({"phi": "mu - 6"}, "phi = -1 is not allowed"),
        ({"max_males": "mu / 2"}, "max_males = 2.5"),
        ({"variables": {"value": 1}}, "'value' needs another name"),
        ({"variables": {"male_rate": 1}}, "needs another name"),
        ({"variables": {"a b": 1}}, "letters, digits"),
        ({"phi": {"column": "a"}}, "no draws or scenarios"),
    ],
)
def test_what_is_wrong_is_named(keys, message):
    with pytest.raises(tl.InputError, match=message):
        study(**keys)


def test_an_unused_variable_gets_a_warning():
    with pytest.warns(tl.TranslocatorWarning, match="variables a, b: unused"):
        study(variables={"a": 1, "b": "2 * a"})


def test_cells_past_any_limit_are_invalid(tmp_path):
    male = {"returns": "step", "packaging": "cost", "level": 1}
    keys = study(male=male, variables={"cost": [-1, 0, 1e-9, 0.1]}, min_females="0.1 * 30")
    for found in (tl.solve(keys), tl.run(keys, tmp_path)):
        assert found.regime.values.tolist()[:3] == [5, 5, 5]
        assert found.n_females[3] >= 3


def test_a_variable_works_wherever_a_parameter_does(cli):
    herd, plain = study(**HERD), tl.solve(MALE, FEMALE, phi=24, mu=10)
    assert tl.solve(herd, total=34).value == pytest.approx(plain.value)
    rows = tl.solve_table(herd, pd.DataFrame({"site": ["A", "B"], "Total": [34, 17]}))
    assert rows.value[0] == pytest.approx(plain.value)
    with pytest.raises(tl.InputError, match=r"row 1: .*mu = -"):
        tl.solve_table(herd, pd.DataFrame({"share": [0.5, 1.5]}))
    settings = [
        "model=1",
        "total=34",
        f"variables.female_fraction={12 / 17}",
        "female.packaging=capture+0.03",
    ]
    out = cli("solve", ROOT / "sweeps/herd.toml", *(f"--set={setting}" for setting in settings)).out
    assert f"Return: {float(plain.value):.5g}" in out
    share = {"start": 0.1, "stop": 0.9, "num": 9, "log": True, "label": "share of $cows$"}
    maps = tl.solve(herd, share=share, total=[10, 17])
    ax = tl.plot.phase(maps, "share", "total")
    assert (ax.get_xlabel(), ax.get_xscale()) == ("share of $cows$", "log")
    borders = tl.boundaries(maps.sel(total=17), "share")
    for point, side in itertools.product(range(borders.sizes["point"]), (0, 1)):
        near = tl.solve(herd, share=float(borders.share[point]) + (side - 0.5) * 1e-7)
        assert near.n_females == borders.n_females[point, side]
    unsure = tl.Study(**herd.to_dict() | {"variables": {"total": 17, "share": uniform(0.2, 0.9)}})
    assert tl.sobol(unsure, samples=64).parameter.values.tolist() == ["share"]
    assert tl.decide(unsure, samples=64).evppi.sel(parameter="share") > 0


def test_a_derived_parameter_is_never_stale():
    female = {"returns": "saturating", "packaging": "male_packaging", "scale": 1.5, "exponent": 3}
    tied, apart = tl.elasticities(study(**HERD, female=female)), tl.elasticities(study())
    assert not {"phi", "mu", "female_packaging"} & set(tied.parameter.values)
    for name, parts in (
        ("total", ["phi", "mu"]),
        ("male_packaging", ["male_packaging", "female_packaging"]),
    ):
        assert abs(tied.sel(parameter=name) - apart.sel(parameter=parts).sum()) < 1e-6
    held = tl.stability(study(phi="12 + shift", variables={"shift": -1})).sel(parameter="shift")
    of_phi = tl.stability(study()).sel(parameter="phi")
    assert np.allclose([held.low + 12, held.high + 12], [of_phi.low, of_phi.high])


def test_a_store_knows_its_expressions(tmp_path):
    keys = HERD | {"variables": {"total": [10, 20], "share": [0.2, 0.5]}}
    tl.run(study(**keys), tmp_path)
    relabelled = {"total": {"values": [10, 20], "label": "herd"}, "share": [0.2, 0.5]}
    tl.run(study(**keys | {"phi": "total*share", "variables": relabelled}), tmp_path)
    for other, words in (
        ({"mu": "total"}, "mu is total - phi in the store"),
        ({"variables": dict(reversed(keys["variables"].items()))}, "the order of the variables"),
    ):
        with pytest.raises(tl.InputError, match=words):
            tl.run(study(**keys | other), tmp_path)


@pytest.mark.parametrize(
    ("text", "count"), [("floor(100 * 0.29)", 29), ("ceil(0.07 * 100)", 7), ("floor(2.999999)", 2)]
)
def test_rounding_neither_loses_nor_gains_an_animal(text, count):
    assert tl.solve(study(phi=text)).value == tl.solve(study(phi=count)).value


@pytest.mark.parametrize(
    ("text", "count"),
    [
        ("3 * a - 0.3", 0),
        ("30 * a", 3),
        ("ceil(a + 0.2 - 0.3)", 0),
        ("floor(100 * 0.29) - 26", 3),
        ("round(0.575 * 100) - 55", 3),
        ("round(0.545 * 100) - 52", 2),
        ("floor(5e11 + 7 * a) - 5e11", 0),
    ],
)
def test_one_rule_says_what_is_a_whole_count(text, count):
    keys = {"male": tl.Step(0.1, 1), "female": tl.Step(0.1, 0.01), "phi": 50, "mu": 1}
    keys |= {"variables": {"a": 0.1}, "fixed_cost": "a - a"}
    assert tl.solve(keys, max_males=text).n_males == count
    assert tl.solve(keys, sites=[{}], max_males=text).moved[0, 0] == count
    assert tl.solve(keys, sites=[{"max_males": text}]).moved[0, 0] == count
