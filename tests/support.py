"""Reference cases and random scenarios, shared by the tests."""

import json
from pathlib import Path

import numpy as np
import xarray as xr

import translocator as tl

ROOT = Path(__file__).parent.parent
FORMULAS = ["step", "linear", "power", "saturating", "sigmoid"]
KINDS = [*FORMULAS, "steps", "lines"]
# The example of §9.
MALE, FEMALE = tl.Saturating(0.1, 6, 1), tl.Saturating(0.1, 1.5, 3)


def read_cases(name):
    lines = (ROOT / "tests" / "cases" / f"{name}.jsonl").read_text().splitlines()
    return [json.loads(line) for line in lines]


def family(keys):
    keys = dict(keys)
    return getattr(tl, keys.pop("returns").capitalize())(**keys)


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
