"""Plain words for inputs, outputs and slices, in place of the names that code uses."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import xarray as xr

from translocator.arguments.recorded_labels import labels_of
from translocator.arguments.recorded_studies import keys_in_attrs
from translocator.errors import first_few
from translocator.model.forms import FAMILIES
from translocator.model.parameters import DEFAULT_SETTINGS, SETTINGS
from translocator.model.programme import LIMITS, OVERALL_LIMITS, SITE_NUMBERS
from translocator.model.scenario import SEXES, all_parameters
from translocator.model.study_labels import Labels
from translocator.model.table_entries import entry_name
from translocator.plot.figure_basics import full_name, number
from translocator.study.keys.curve_keys import curves_of, name_in_rival
from translocator.study.keys.entry_keys import offered_entries, unmarked, with_entries_apart
from translocator.study.programmes.kinds import prefix_of
from translocator.study.programmes.programme_keys import recorded_kinds
from translocator.wording import counted

# An option that has its default value is not worth listing.
_DEFAULT_OPTIONS = {"method": "exact", "split": "equal"}
_MOST_SITES_LISTED = 20
# The results that are sums of money, and those that are in the unit of returns.
_MONEY = (
    *("unspent", "male_spend", "female_spend", "paid_male_spend", "paid_female_spend"),
    *("paid_unspent", "paid_funds", "least_funds"),
)
_RETURNS = (
    *("value", "error_bound", "expected_value", "cvar", "max_regret", "search_gap"),
    *("paid_expected_value", "paid_cvar", "paid_max_regret", "expected_optimum"),
    *("evpi", "evppi", "evppi_error", "margin", "regret_model2", "regret_model3"),
)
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


def output_in_words(name: str, attrs: Mapping[str, Any]) -> str:
    """Return an output of a sensitivity analysis in words. `attrs` are those of the result."""
    if name == "strategy" and "sites" in keys_in_attrs(attrs):
        return "the choice of sites"
    return OUTPUTS_IN_WORDS.get(name, name.replace("_", " "))


def ranges_in_words(counts: Iterable[int], fewest: Iterable[int]) -> str:
    """Return counts as in "3 males and up to 9 females", given the fewest that are ever moved."""
    phrases = [
        "up to " * (least < count) + counted(count, sex)
        for sex, count, least in zip(SEXES, counts, fewest, strict=True)
        if count
    ]
    return " and ".join(phrases) or "no animals"


def plain_names(names: Iterable[object], attrs: Mapping[str, Any]) -> list[str]:
    """Return the names of inputs in words, using the study that a result's `attrs` record.

    A group of inputs, named "a + b", becomes "a and b". A user's variable goes by its label. A
    number of one site, such as `phi_North`, is followed by that site's name in brackets.
    """
    in_words = namer(keys_in_attrs(attrs))
    return [" and ".join(map(in_words, str(name).split(" + "))) for name in names]


def namer(keys: Mapping[str, Any]) -> Callable[[str], str]:
    """Return a function that puts one input's name into words, for a study with these keys."""
    long_names = _long_names(keys)
    site_by_ending = {f"_{prefix_of(row['site'])}": row["site"] for row in keys.get("sites", ())}

    def in_words(name: str) -> str:
        if name in long_names:
            return long_names[name]
        # The longest ending is tried first, so that "Far North" is not taken for "North".
        for start in range(1, len(name)):
            if name[start:] in site_by_ending:
                return f"{in_words(name[:start])} ({site_by_ending[name[start:]]})"
        return name.replace("_", " ")

    return in_words


def _long_names(keys: Mapping[str, Any]) -> dict[str, str]:
    """Return the words for each parameter and variable that a study with these keys may have."""
    long_names: dict[str, str] = {}
    used = (curve.get("returns") for s in SEXES if s in keys for curve in curves_of(s, keys[s]))
    # The families that the study uses come last, so that their names for a parameter win.
    for family in [*FAMILIES.values(), *(FAMILIES[name] for name in used)]:
        long_names |= {name: p.long_name for name, p in all_parameters(family, family).items()}
    if "sites" in keys:
        long_names |= {name: p.long_name for name, p in (SITE_NUMBERS | OVERALL_LIMITS).items()}
    for kind, curves in recorded_kinds(keys).items():
        long_names |= _entry_names(kind, curves_of(kind, curves), Labels.from_keys(keys))
    for name, definition in keys.get("variables", {}).items():
        label = definition.get("label") if isinstance(definition, dict) else None
        long_names[name] = label or name.replace("_", " ")
    return long_names


def _entry_names(kind: str, curves: Sequence[Mapping[str, Any]], labels: Labels) -> dict[str, str]:
    """Return the words for the entries of a kind's tables, as in "male return at $850".

    A return goes by its row instead if its spend varies, or does not tell it from another row's.
    """
    names: dict[str, str] = {}
    for curve in curves:
        entries, rival = offered_entries(curve), curve.get("name", curve["returns"])
        spends = list(map(unmarked, curve["spend"])) if entries else []
        by_spend = {
            entry_name("value", row): f"return at {labels.money(spend)}"
            for row, spend in enumerate(spends)
            if isinstance(spend, int | float) and spends.count(spend) == 1
        }
        for key, parameter in entries.items():
            name, by_row = f"{prefix_of(kind)}_{key}", f"{kind} {parameter.long_name}"
            words = f"{kind} {by_spend[key]}" if key in by_spend else by_row
            names[name] = words if names.get(name, words) == words else by_row
            names[name_in_rival(name, rival)] = f"{words} ({rival})"
    return names


def is_money(name: str, keys: Mapping[str, Any]) -> bool:
    """Return whether an input or a result of a study with these keys is a sum of money."""
    if name in keys.get("variables", {}):
        return False
    of_curves = {
        parameter.name.removeprefix("male_"): parameter
        for family in FAMILIES.values()
        for parameter in all_parameters(family, family).values()
    }
    kinds = [prefix_of(kind) for kind in (*keys.get("animals", SEXES), *keys.get("donors", ()))]
    # The name may start with a kind of animal, and end with a site or a rival curve.
    bare = next((name[len(k) + 1 :] for k in kinds if name.startswith(f"{k}_")), name)
    declared = SETTINGS | SITE_NUMBERS | LIMITS | of_curves
    sums = (key for key, parameter in declared.items() if parameter.money == 1)
    return name in _MONEY or any(f"{bare}_".startswith(f"{key}_") for key in sums)


def with_unit(words: str, name: object, attrs: Mapping[str, Any]) -> str:
    """Return the words for an input or a result, followed by the study's unit for it, if any."""
    labels = labels_of(attrs)
    if labels.currency and is_money(str(name), keys_in_attrs(attrs)):
        return labels.money_heading(words)
    return labels.return_heading(words) if name in _RETURNS else words


def point_in_words(label: xr.DataArray, attrs: Mapping[str, Any] | None = None) -> str:
    """Return a scalar coordinate, the chosen point of an axis, in words like "budget = 1".

    With the result's `attrs`, money gets its currency.
    """
    if label.name == "criterion":
        return f"the plan that is {CRITERIA_IN_WORDS[label.item()]}".replace(
            "is least", "has the least"
        )
    value = number(label.item())
    if attrs and label.dtype.kind in "iuf" and is_money(str(label.name), keys_in_attrs(attrs)):
        value = labels_of(attrs).money(value)
    return f"{full_name(label)} = {value}"


def settings_in(keys: Mapping[str, Any]) -> dict[str, Any]:
    """Return a study's model, settings and variables, but for defaults that have no effect."""
    names = ("model", *SETTINGS, *((*SITE_NUMBERS, *OVERALL_LIMITS) if "sites" in keys else ()))
    values = {name: keys[name] for name in names if name in keys}
    values |= {k: keys[k] for k, usual in _DEFAULT_OPTIONS.items() if keys.get(k, usual) != usual}
    values |= {name: keys[name] for name in keys if name.endswith("_transport")}
    for name, donor in keys.get("donors", {}).items():
        values |= {f"{prefix_of(name)}_{key}": value for key, value in donor.items()}
    values |= keys.get("variables", {})
    return {k: value for k, value in values.items() if not (value == 0 and k in DEFAULT_SETTINGS)}


def fixed_parameters(plane: xr.Dataset) -> dict[str, str]:
    """Return what a map's study sets, as a mapping from names in words to values in words.

    The map's axes are left out, and so are defaults that have no effect, such as a threshold of 0.
    """
    keys = keys_in_attrs(plane.attrs)
    in_words = namer(keys)
    parameters = {
        in_words(name): _described(value)
        for name, value in settings_in(keys).items()
        if name not in plane.coords
    }
    for kind, curves in recorded_kinds(keys).items():
        for curve in curves_of(kind, curves):
            whose = f" ({curve['name']})" if "name" in curve else ""
            parameters[f"{kind} returns{whose}"] = curve["returns"]
            for key, value in with_entries_apart(curve).items():
                is_unlisted = key in ("returns", "name", "sex") or (key, value) == ("threshold", 0)
                if not (is_unlisted or (name := f"{prefix_of(kind)}_{key}") in plane.coords):
                    parameters[in_words(name) + whose] = _described(value)
    return parameters | _fixed_at_sites(keys.get("sites", []), plane, in_words)


def _fixed_at_sites(
    sites: list[dict[str, Any]], plane: xr.Dataset, in_words: Callable[[str], str]
) -> dict[str, str]:
    """Return what the first sites of a programme set for themselves, other than the map's axes."""
    described = {}
    for site in sites[:_MOST_SITES_LISTED]:
        ending = f"_{prefix_of(site['site'])}"
        fixed = [key for key in site if key != "site" and key + ending not in plane.coords]
        described[f"site {site['site']}"] = "; ".join(
            f"{in_words(key)} {_described(site[key])}" for key in fixed
        )
    unlisted = len(sites) - _MOST_SITES_LISTED
    return described | ({"other sites": f"{unlisted:,}"} if unlisted > 0 else {})


def _described(value: Any) -> str:
    """Return a study's value in words, whether it is a number, a list or a table of keys."""
    if isinstance(value, dict):
        parts = (
            f"{k} {_described(part)}" for k, part in value.items() if k not in ("label", "value")
        )
        return _described(value["value"]) if "value" in value else ", ".join(parts)
    return first_few(list(map(number, value)), 12) if isinstance(value, list) else number(value)
