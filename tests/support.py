"""Reference cases and random scenarios, shared by the tests."""

import json
from contextlib import suppress
from pathlib import Path

import numpy as np
import xarray as xr

import translocator as tl
from translocator.model.forms import FAMILIES

ROOT = Path(__file__).parent.parent
# From the registry, so a new family gets every test that runs over these. It goes last, since
# seeds come from a kind's place.
FORMULAS = [name for name in FAMILIES if name != "table"]
_PAPERS = ["step", "linear", "power", "saturating", "sigmoid", "steps", "lines"]
KINDS = list(dict.fromkeys([*_PAPERS, *FORMULAS]))
# The example of §9.
MALE, FEMALE = tl.Saturating(0.1, 6, 1), tl.Saturating(0.1, 1.5, 3)


def read_cases(name):
    lines = (ROOT / "tests" / "cases" / f"{name}.jsonl").read_text().splitlines()
    return [json.loads(line) for line in lines]


def family(keys):
    keys = dict(keys)
    return FAMILIES[keys.pop("returns")](**keys)


def arguments(case):
    return case | {"male": family(case["male"]), "female": family(case["female"])}


def random_curve(rng, kind, cost=0.1):
    """A curve as in a study file. Round numbers are common, since they make ties and edges."""
    tidy = rng.random() < 0.4

    def draw(low, high, unit):
        number = rng.uniform(low, high)
        return max(round(number / unit), 1) * unit if tidy else number

    d, scale = draw(0.5 * cost, 2 * cost, cost / 2), draw(0.5, 8, 0.5)
    if kind in ("steps", "lines"):
        rows = rng.integers(1, 6)
        spend = np.cumsum([d, *(draw(0.1 * cost, 2 * cost, cost / 2) for _ in range(rows - 1))])
        value = np.cumsum([draw(0, 2, 0.5) * (rng.random() < 0.8) for _ in range(rows)])
        return {"returns": "table", "spend": list(spend), "value": list(value), "between": kind}
    keys = {"returns": kind, "packaging": d}
    if rng.random() < 0.3:
        keys["threshold"] = draw(0.02 * cost, 1.5 * cost, cost / 2)
    if kind not in _PAPERS:
        return _completed(keys, FAMILIES[kind], lambda: draw(0.1, 3, 0.25) ** 2, cost)
    if kind == "step":
        return keys | {"level": scale}
    if kind == "linear":
        return keys | {"slope": 3 * scale}
    if kind == "power":
        exponent = draw(0.1, 0.95, 0.25) if rng.random() < 0.6 else draw(1, 3, 0.5)
        return keys | {"scale": 2 * scale, "exponent": exponent}
    if kind == "saturating":
        return keys | {"scale": scale, "exponent": draw(0.2, 5, 0.5)}
    offset = scale * rng.choice([1e-5, 1e-3, 0.02, 0.2, 0.45])
    inflection = d + draw(0.1 * cost, 4 * cost, cost / 2)
    return keys | {"scale": scale, "offset": offset, "inflection": inflection}


def _completed(keys, kind, draw, cost):
    """Give each other parameter a number that suits its unit, until the family accepts them."""
    shapes = {k: p for k, p in kind.parameters().items() if k not in ("packaging", "threshold")}
    for _ in range(1000):
        drawn = keys | {name: draw() * cost**parameter.money for name, parameter in shapes.items()}
        with suppress(tl.InputError):
            family(drawn)
            return drawn
    raise AssertionError(f"no random numbers suit {kind.__name__}; add a case to random_curve")


def random_case(rng, male, female, model, cost=0.1):
    case = {
        "model": model,
        "male": random_curve(rng, male, cost),
        "female": random_curve(rng, female, cost),
        "phi": float(rng.choice([0, rng.integers(1, 20), rng.uniform(0, 40)], p=[0.1, 0.4, 0.5])),
        "mu": float(rng.choice([model == 2, rng.integers(1, 9), rng.uniform(0.3, 30)])),
    }
    most = round(0.5 / cost)
    for sex in ("males", "females"):
        if rng.random() < 0.2:
            case[f"min_{sex}"] = int(rng.integers(1, most + 1))
        if rng.random() < 0.2:
            case[f"max_{sex}"] = case.get(f"min_{sex}", 0) + int(rng.integers(0, most))
    if rng.random() < 0.2:
        case |= {"budget": rng.uniform(0.8, 1.6), "fixed_cost": rng.uniform(0, 0.5)}
    return case


def plan_of(result):
    return {name: result[name] for name in ("n_males", "n_females", "male_share")}


def study(**keys):
    """The example of §9, as a study."""
    return tl.Study(**{"male": MALE, "female": FEMALE, "phi": 12, "mu": 5} | keys)


def uniform(low, high):
    return {"distribution": "uniform", "low": low, "high": high}


def assert_same_maps(found, expected):
    assert set(found.data_vars) == set(expected.data_vars)
    for name, values in expected.data_vars.items():
        assert found[name].dtype == values.dtype
        xr.testing.assert_equal(found[name].compute(), values.compute())
