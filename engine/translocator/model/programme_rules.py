"""A programme's *rules*, which are all its limits on the numbers moved, taken one at a time.

A rule is one key at one site, such as `min_founders` at a new reserve, or one of the limits that
the sites share, such as what a donor has available. To *lift* a rule is to take it out of the
programme. This is how a given plan is checked, a clash is traced, and a rule's cost is found. A
plan's `moved` holds its numbers of animals, by site and kind.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from translocator.model.parameters import Floats, Mask
from translocator.model.programme import SITE_LIMITS, UNSET_AT_A_SITE, Programme, prefix_of

_SITE_KEYS = ("min_founders", *SITE_LIMITS)


class Rule(NamedTuple):
    """One limit of a programme."""

    # The key of a site, or the name of a `SharedLimit`.
    key: str
    # The site's position. It is None for a shared limit, and for `FOUNDERS_EVERYWHERE`.
    site: int | None = None

    def name(self, programme: Programme) -> str:
        """Return the flat name that sets the rule, such as `min_founders_North`."""
        if self.site is None:
            return self.key
        return f"{self.key}_{prefix_of(programme.sites[self.site])}"

    def setting(self, programme: Programme) -> float:
        """Return the rule's number. It is NaN for founders that differ between the sites."""
        if self.site is not None:
            return float(programme.at_site[self.key][self.site])
        if self == FOUNDERS_EVERYWHERE:
            founders = programme.at_site[self.key]
            return float(founders[0]) if (founders == founders[0]).all() else np.nan
        limit = programme.shared_limit(self.key)
        return float(limit.least or limit.most)

    def as_typed(self, programme: Programme) -> str:
        """Return the rule as a study sets it, as in "min_founders = 20 at North"."""
        setting = self.setting(programme)
        value = str(bool(setting)).lower() if self.key == "include" else f"{setting:.0f}"
        place = "" if self.site is None else f" at {programme.sites[self.site]}"
        return f"{self.key} = {value}{place}"

    def in_words(self, programme: Programme) -> str:
        """Return the rule for a committee, as in "at least 20 founders at North, or none"."""
        setting = self.setting(programme)
        if self == FOUNDERS_EVERYWHERE:
            return "the least numbers of founders, at all sites together"
        end = "least" if self.key.startswith("min_") and "_available" not in self.key else "most"
        if self.site is None:
            noun = programme.shared_limit(self.key).noun
        elif self.key == "include":
            return f"{'some' if setting else 'no'} animals at {programme.sites[self.site]}"
        else:
            noun = f"{self.key[4:]} at {programme.sites[self.site]}"
        noun = noun.replace("s ", " ", 1) if setting == 1 and not noun.startswith("of ") else noun
        return f"at {end} {setting:,.0f} {noun}{', or none' * (self.key == 'min_founders')}"


# This stands for the `min_founders` of all the sites at once.
FOUNDERS_EVERYWHERE = Rule("min_founders")


def rules_of(programme: Programme) -> list[Rule]:
    """Return every rule that is set: first those that the sites share, and then each site's."""
    is_set = np.column_stack([_is_set(programme, key) for key in _SITE_KEYS])
    shared = [Rule(limit.name) for limit in programme.shared_limits]
    return shared + [Rule(_SITE_KEYS[key], site) for site, key in np.argwhere(is_set).tolist()]


def _is_set(programme: Programme, key: str) -> Mask:
    """Return a mask of the sites at which a key rules out any count."""
    values = programme.at_site[key]
    if key.startswith("min_"):
        return values > (key == "min_founders")
    return np.isfinite(values)


def without_rules(programme: Programme, rules: Iterable[Rule]) -> Programme:
    """Return the programme with these rules lifted."""
    at_site = {key: programme.at_site[key].copy() for key in _SITE_KEYS}
    eased = dict(programme.eased)
    for key, site in rules:
        if site is not None or (key, site) == FOUNDERS_EVERYWHERE:
            at_site[key][slice(None) if site is None else site] = UNSET_AT_A_SITE[key]
        else:
            eased[key] = np.inf
    return replace(programme, at_site={**programme.at_site, **at_site}, eased=eased)


def broken_rules(programme: Programme, moved: Floats) -> Iterator[tuple[Rule, str]]:
    """Yield each rule that a plan breaks, with a clause for a message that says how."""
    for limit in programme.shared_limits:
        if not limit.least <= (total := limit.total(moved)) <= limit.most:
            setting = limit.least or limit.most
            clause = f"it {'moves' if np.any(limit.per_animal) else 'uses'} {total:g} {limit.noun}"
            if limit.name in programme.overall:
                yield Rule(limit.name), f"{clause}, and {limit.name} is {setting:g}"
            else:
                yield Rule(limit.name), f"{clause}, and {setting:g} are available ({limit.name})"
    for key in _SITE_KEYS:
        counts, settings = _counts_under(programme, key, moved), programme.at_site[key]
        if key == "include":
            is_broken = settings == (counts == 0)
        elif key.startswith("max_"):
            is_broken = counts > settings
        else:
            is_broken = (counts < settings) & ((counts > 0) | (key != "min_founders"))
        for site in np.flatnonzero(is_broken).tolist():
            noun = key[4:] if key.endswith("males") else "animals"
            clause = f"it moves {counts[site]:g} {noun} at {programme.sites[site]}"
            shown = str(bool(settings[site])).lower() if key == "include" else f"{settings[site]:g}"
            yield Rule(key, site), f"{clause}, and {key} is {shown}"


def tight_site_rules(programme: Programme, moved: Floats) -> set[Rule]:
    """Return the rules of single sites whose number is just the count that a plan has there."""
    return {
        Rule(key, site)
        for key in _SITE_KEYS
        for site in np.flatnonzero(
            _is_set(programme, key)
            & (_counts_under(programme, key, moved) == programme.at_site[key])
        ).tolist()
    }


def _counts_under(programme: Programme, key: str, moved: Floats) -> Floats:
    """Return how many of a plan's animals at each site count towards one of the sites' keys."""
    masks = programme.kinds_under_limits
    return np.asarray(moved @ masks.get(key.replace("min", "max"), masks["max_animals"]))
