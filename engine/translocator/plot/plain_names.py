"""Plain names for inputs, outputs and slices, in place of those that code uses."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

import xarray as xr

from translocator.errors import first_few
from translocator.model.forms import FAMILIES
from translocator.model.parameters import DEFAULT_SETTINGS, SETTINGS
from translocator.model.scenario import SEXES, all_parameters
from translocator.plot.figure_basics import full_name, number
from translocator.study.keys.curve_keys import curves_of

_PLAIN_OPTIONS = {"method": "exact", "split": "equal"}
CRITERIA_IN_WORDS = {
    "expected": "best on average",
    "cvar": "best in bad futures",
    "minimax_regret": "least worst regret",
}
OUTPUTS_IN_WORDS = {
    "value": "the return",
    "strategy": "the choice of (males, females)",
    "male_share": "the males' share of the funds",
    "n_males": "the number of males",
    "n_females": "the number of females",
}


def output_in_words(name: str) -> str:
    return OUTPUTS_IN_WORDS.get(name, name.replace("_", " "))


def plain_names(names: Iterable[object], attrs: Mapping[str, Any]) -> list[str]:
    """Of inputs, or groups of them, in a result with these attributes."""
    keys = json.loads(attrs.get("study") or attrs.get("scenario") or "{}")
    own = (curve.get("returns") for s in SEXES if s in keys for curve in curves_of(s, keys[s]))
    known: dict[str, str] = {}
    for family in [*FAMILIES.values(), *(FAMILIES[name] for name in own)]:
        known |= {name: p.long_name for name, p in all_parameters(family, family).items()}
    for name, given in keys.get("variables", {}).items():
        if isinstance(given, dict) and "label" in given:
            known[name] = given["label"]
    return [
        " and ".join(known.get(part, part.replace("_", " ")) for part in str(name).split(" + "))
        for name in names
    ]


def setting(label: xr.DataArray) -> str:
    """Which point of an axis is shown."""
    if label.name == "criterion":
        return f"the plan that is {CRITERIA_IN_WORDS[label.item()]}".replace(
            "is least", "has the least"
        )
    return f"{full_name(label)} = {number(label.item())}"


def fixed_parameters(plane: xr.Dataset) -> dict[str, str]:
    """In words, all that a map's study sets but its axes and the defaults that do nothing."""
    keys = json.loads(plane.attrs.get("study") or plane.attrs.get("scenario") or "{}")
    given = {name: keys[name] for name in ("model", *SETTINGS) if name in keys}
    given |= {k: keys[k] for k, plain in _PLAIN_OPTIONS.items() if keys.get(k, plain) != plain}
    given |= keys.get("variables", {})
    found = {
        plain: _described(own)
        for plain, (name, own) in zip(plain_names(given, plane.attrs), given.items(), strict=True)
        if name not in plane.coords and not (own == 0 and name in DEFAULT_SETTINGS)
    }
    for sex in (sex for sex in SEXES if sex in keys):
        for curve in curves_of(sex, keys[sex]):
            whose = f" ({curve['name']})" if "name" in curve else ""
            found[f"{sex} returns{whose}"] = curve["returns"]
            for key, own in curve.items():
                is_idle = key in ("returns", "name") or (key, own) == ("threshold", 0)
                if not (is_idle or f"{sex}_{key}" in plane.coords):
                    found[plain_names([f"{sex}_{key}"], plane.attrs)[0] + whose] = _described(own)
    return found


def _described(given: Any) -> str:
    if isinstance(given, dict):
        parts = (
            f"{k} {_described(own)}" for k, own in given.items() if k not in ("label", "value")
        )
        return _described(given["value"]) if "value" in given else ", ".join(parts)
    return first_few(list(map(number, given)), 12) if isinstance(given, list) else number(given)
