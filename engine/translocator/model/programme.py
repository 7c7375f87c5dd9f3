"""A programme: several kinds of animal, moved to several sites from one budget."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from translocator.kernels.layout import ROUNDING
from translocator.model.parameters import SETTINGS, Floats, Mask, Numeric, Parameter, by_name, count
from translocator.model.return_function import ReturnFunction
from translocator.model.scenario import SEXES, funds_of

MOST_SITES, MOST_KINDS, MOST_PAIRS = 20_000, 200, 200_000

# A limit that is not set is 0 or inf.
LIMITS = by_name(
    count("max_animals", "most animals to move"),
    *(SETTINGS[f"{end}_{sex}s"] for sex in SEXES for end in ("min", "max")),
)
SITE_NUMBERS = by_name(
    SETTINGS["phi"],
    SETTINGS["mu"],
    Parameter("transport", "transport for each animal", money=1),
    Parameter("site_cost", "cost of using a site", money=1),
    Parameter("priority", "priority"),
)
SITE_DEFAULTS = {"transport": 0.0, "site_cost": 0.0, "priority": 1.0}
NO_LIMITS = {name: np.inf if name.startswith("max") else 0.0 for name in LIMITS}


@dataclass(frozen=True)
class Programme:
    sites: list[str]
    kinds: list[str]
    is_male: Mask
    # For each kind. Their numbers may run over the sites.
    curves: list[ReturnFunction]
    available: Floats
    # SITE_NUMBERS and LIMITS, over the sites.
    at_site: Mapping[str, Floats]
    # LIMITS on the whole programme.
    overall: Mapping[str, float]
    budget: float
    fixed_cost: float
    model: int

    @cached_property
    def funds(self) -> float:
        return float(funds_of(np.asarray(self.budget), np.asarray(self.fixed_cost)))

    @cached_property
    def entry_costs(self) -> Floats:
        """By site and kind."""
        return self.by_site_and_kind([curve.entry_cost for curve in self.curves])

    @cached_property
    def least_costs(self) -> Floats:
        """Of one animal, with its transport."""
        return self.entry_costs + self.at_site["transport"][:, None]

    @cached_property
    def most_moved(self) -> Floats:
        """By site and kind, within the limits and the funds."""
        at_site, overall = self.at_site, self.overall
        money = np.maximum(self.funds * (1 + ROUNDING) - at_site["site_cost"], 0)[:, None]
        with np.errstate(divide="ignore", over="ignore"):
            most = np.minimum(np.floor((money + 1e-300) / self.least_costs), self.available)
        for name, own in self.kinds_under_limits.items():
            limit = np.minimum(at_site[name], overall[name])[:, None]
            most[:, own] = np.minimum(most[:, own], limit)
        return np.asarray(most)

    @property
    def kinds_under_limits(self) -> dict[str, Mask]:
        males = self.is_male
        return {"max_animals": males | ~males, "max_males": males, "max_females": ~males}

    def by_site_and_kind(self, columns: list[Numeric]) -> Floats:
        table = np.empty((len(self.sites), len(self.kinds)))
        for kind, column in enumerate(columns):
            table[:, kind] = column
        return table

    def site_costs(self, moved: Floats, spend: Floats) -> Floats:
        """All that a plan pays at each site."""
        each = (moved * (spend + self.at_site["transport"][:, None])).sum(1)
        return np.asarray(each + self.at_site["site_cost"] * moved.any(1))

    def site_values(self, moved: Floats, surplus: Floats) -> Floats:
        """`surplus` is each animal's money above its entry cost. Every animal counts."""
        each = [curve.above_entry(surplus[:, kind]) for kind, curve in enumerate(self.curves)]
        returns = np.where(moved > 0, moved * self.by_site_and_kind(each), 0.0)
        males, (phi, mu) = self.is_male, (self.at_site[name] for name in ("phi", "mu"))
        if self.model == 1:
            phi, mu = phi + moved[:, ~males].sum(1), mu + np.maximum(moved[:, males].sum(1), 1)
        total = phi / mu * returns[:, males].sum(1) + returns[:, ~males].sum(1)
        return np.asarray(self.at_site["priority"] * total)

    def with_one_more(self, kind: int) -> Self:
        return replace(self, available=self.available + (np.arange(len(self.kinds)) == kind))

    def without(self, site: int) -> Self:
        """The site gets nothing, and its minimums are waived."""
        is_other = np.arange(len(self.sites)) != site
        limits = {name: np.where(is_other, self.at_site[name], 0.0) for name in LIMITS}
        return replace(self, at_site={**self.at_site, **limits})
