"""Plain names for inputs, outputs and slices, in place of those that code uses."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

import xarray as xr

from translocator.model.forms import FAMILIES
from translocator.model.scenario import SEXES, all_parameters
from translocator.plot.canvas import full_name, number
from translocator.study.curve_keys import curves_of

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
