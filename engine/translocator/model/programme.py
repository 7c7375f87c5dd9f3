"""A programme: several kinds of animal, moved to several sites from one budget.

A *kind* is a class of animal, such as bulls, with one sex and one curve of return against spend.
An animal's *entry cost* is the spend from which it counts, and its *surplus* is its money above
that. A plan is `moved`, the numbers of animals, with the `spend` or `surplus` of each animal, all
by site and kind. A site's `phi` and `mu` are its breeding females and males before the release. A
*donor* is a population that some kinds come from.
"""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import NamedTuple, Self

import numpy as np

from translocator.kernels.layout import ROUNDING
from translocator.model.parameters import SETTINGS, Floats, Mask, Numeric, Parameter, by_name, count
from translocator.model.return_function import ReturnFunction
from translocator.model.scenario import SEXES, funds_of

# The largest programme that is allowed. A pair is one site with one kind.
MOST_SITES, MOST_KINDS, MOST_PAIRS = 20_000, 200, 200_000


class YesOrNo(Parameter):
    """A parameter that is 1 for yes, 0 for no, and NaN where it is left blank."""

    @property
    def allowed(self) -> str:
        return "true or false, yes or no, or 1 or 0"

    def allows(self, numbers: Numeric) -> Mask:
        return np.asarray((numbers == 0) | (numbers == 1) | np.isnan(numbers))


# The limits on the numbers moved, each of which may be set for a site and for the whole programme.
# A minimum that is not set is 0, and a maximum is infinite.
LIMITS = by_name(
    count("max_animals", "most animals to move"),
    *(SETTINGS[f"{end}_{sex}s"] for sex in SEXES for end in ("min", "max")),
    count("min_animals", "fewest animals to move"),
)
INCLUDE = YesOrNo("include", "whether the site gets animals", integer=True, maximum=1)
SITE_LIMITS = LIMITS | by_name(INCLUDE)
OVERALL_LIMITS = LIMITS | by_name(count("max_sites", "most sites that get animals"))
# The other numbers that describe a site. Its priority multiplies its return.
SITE_NUMBERS = by_name(
    SETTINGS["phi"],
    SETTINGS["mu"],
    Parameter("transport", "transport for each animal", money=1),
    Parameter("site_cost", "cost of using a site", money=1),
    Parameter("priority", "priority"),
    count("min_founders", "fewest animals for a site that gets any"),
)
SITE_DEFAULTS = {"transport": 0.0, "site_cost": 0.0, "priority": 1.0, "min_founders": 0.0}
NO_LIMITS = {name: np.inf if name.startswith("max") else 0.0 for name in OVERALL_LIMITS}
# The value that each number has at a site for which nothing sets it.
UNSET_AT_A_SITE = SITE_DEFAULTS | {name: NO_LIMITS[name] for name in LIMITS} | {"include": np.nan}


@lru_cache(MOST_SITES + 2 * MOST_KINDS)
def prefix_of(name: str) -> str:
    """Return a kind's, a donor's or a site's name as it is written within the names of parameters.

    For example, "young bull" gives the `young_bull` of `young_bull_scale`. An accent stays on its
    letter, even where the two were saved as separate characters.
    """
    return re.sub(r"\W+", "_", unicodedata.normalize("NFC", name)).strip("_") or "_"


def availability_key(name: str) -> str:
    """Return the flat name of the number of animals available of a kind, or from a donor."""
    return f"{prefix_of(name)}_available"


def added_transport(name: str) -> Parameter:
    """Declare a key such as `Park_transport`, for the animals of one kind or from one donor."""
    return Parameter(name, f"{name.replace('_', ' ')} for each animal", money=1)


class Donor(NamedTuple):
    """A population that animals come from, and the most that it gives up of all kinds together."""

    name: str
    kinds: Mask
    available: float


class SharedLimit(NamedTuple):
    """A limit on a total over all sites, such as the animals that one donor gives up.

    A plan's total is the sum of `per_animal` over its animals, and of `per_site` over the sites
    that get any. Both hold whole numbers, none of them negative.
    """

    # The flat name that sets the limit, such as "max_sites".
    name: str
    # These broadcast to an array by site and kind, and to one by site.
    per_animal: Numeric
    per_site: Numeric = 0.0
    least: float = 0.0
    most: float = np.inf
    # What is counted, in words that follow a number, such as "animals from Park".
    noun: str = ""

    def total(self, moved: Floats) -> float:
        """Return how much of the limit a plan with these counts uses."""
        return float(self.by_site(moved).sum())

    def by_site(self, moved: Floats) -> Floats:
        """Return how much of the limit each site uses, in a plan with these counts."""
        return np.asarray((moved * self.per_animal).sum(1) + moved.any(1) * self.per_site)

    def eased_by(self, amount: float) -> Self:
        """Return the limit with its least lowered, and its most raised, by this amount."""
        return self._replace(least=max(self.least - amount, 0.0), most=self.most + amount)


@dataclass(frozen=True)
class Programme:
    """All the numbers of one programme, with none of them swept or uncertain."""

    sites: list[str]
    kinds: list[str]
    # These three have an entry for each kind. A curve's parameters may be arrays over the sites,
    # and `available` is infinite for a kind whose supply has no limit.
    is_male: Mask
    curves: list[ReturnFunction]
    available: Floats
    # Each of SITE_NUMBERS and SITE_LIMITS, and any key such as `Park_transport` that is set, as an
    # array over the sites.
    at_site: Mapping[str, Floats]
    # Each of OVERALL_LIMITS, for the totals over all sites.
    overall: Mapping[str, float]
    budget: float
    fixed_cost: float
    model: int
    donors: tuple[Donor, ...] = ()
    # What each animal's kind and donor add to its site's `transport`, by site and kind.
    extra_transport: Numeric = 0.0
    # For a what-if: by how much each of the `shared_limits`, by name, is looser than it was set.
    eased: Mapping[str, float] = field(default_factory=dict)

    @cached_property
    def funds(self) -> float:
        """The budget less the fixed cost, which is what a plan may spend."""
        return float(funds_of(np.asarray(self.budget), np.asarray(self.fixed_cost)))

    @cached_property
    def entry_costs(self) -> Floats:
        """The spend from which one animal counts, by site and kind."""
        return self.by_site_and_kind([curve.entry_cost for curve in self.curves])

    @cached_property
    def transport(self) -> Floats:
        """All the transport of one animal, by site and kind."""
        of_sites = self.at_site["transport"][:, None] + np.zeros(len(self.kinds))
        return np.asarray(of_sites + self.extra_transport)

    @cached_property
    def fewest_if_used(self) -> Floats:
        """The fewest animals that each site may get, if it gets any."""
        fewest = np.maximum(self.at_site["min_founders"], self.at_site["min_animals"])
        return np.asarray(np.maximum(fewest, 1.0))

    @cached_property
    def must_be_used(self) -> Mask:
        """A mask of the sites that have to get some animal."""
        minimums = sum(self.at_site[f"min_{name}s"] for name in ("animal", *SEXES))
        return np.asarray((minimums > 0) | (self.at_site["include"] == 1))

    @cached_property
    def shared_limits(self) -> list[SharedLimit]:
        """Every limit that is set on a total over the sites, apart from the budget.

        The search, the checks of a plan and the what-ifs all read this list, so a new limit needs
        only its key and an entry here. Each entry has a least or a most, and not both.
        """
        overall = self.overall
        limits = [
            SharedLimit("max_sites", 0.0, 1.0, most=overall["max_sites"], noun="sites in all")
        ]
        for maximum, kinds in self.kinds_under_limits.items():
            minimum, noun, uses = (
                maximum.replace("max", "min"),
                f"{maximum[4:]} in all",
                1.0 * kinds,
            )
            limits.append(SharedLimit(maximum, uses, most=overall[maximum], noun=noun))
            limits.append(SharedLimit(minimum, uses, least=overall[minimum], noun=noun))
        each_kind = zip(self.kinds, np.eye(len(self.kinds)), self.available, strict=True)
        for preposition, supplies in (("of", each_kind), ("animals from", self.donors)):
            for name, is_counted, available in supplies:
                key, noun = availability_key(name), f"{preposition} {name}"
                limits.append(SharedLimit(key, 1.0 * is_counted, most=available, noun=noun))
        if self.eased:
            limits = [limit.eased_by(self.eased.get(limit.name, 0.0)) for limit in limits]
        return [limit for limit in limits if limit.least > 0 or limit.most < np.inf]

    def shared_limit(self, name: str) -> SharedLimit:
        """Return the one of the `shared_limits` that has this name."""
        return next(limit for limit in self.shared_limits if limit.name == name)

    @cached_property
    def least_costs(self) -> Floats:
        """The entry cost of one animal plus its transport, by site and kind."""
        return self.entry_costs + self.transport

    @cached_property
    def most_moved(self) -> Floats:
        """The most animals of each kind that each site could get, if nothing else were moved.

        It allows for the funds, the animals available, and the maximums at the site and overall.
        """
        at_site = self.at_site
        money = np.maximum(self.funds * (1 + ROUNDING) - at_site["site_cost"], 0)[:, None]
        # Money sets no limit on animals that cost nothing. Adding 1e-300 makes the quotient
        # infinite for them even with no money, where 0 / 0 would be NaN. The same goes for the
        # animals that do not count towards a limit.
        with np.errstate(divide="ignore", over="ignore"):
            most = (money + 1e-300) / self.least_costs
            for limit in self.shared_limits:
                most = np.minimum(most, np.divide(limit.most + 1e-300, limit.per_animal))
        most = np.floor(most)
        for name, is_limited in self.kinds_under_limits.items():
            most[:, is_limited] = np.minimum(most[:, is_limited], at_site[name][:, None])
        most[at_site["include"] == 0] = 0
        return np.asarray(most)

    @property
    def kinds_under_limits(self) -> dict[str, Mask]:
        """For each maximum, such as `max_males`, a mask of the kinds that count towards it."""
        males = self.is_male
        return {"max_animals": males | ~males, "max_males": males, "max_females": ~males}

    def by_site_and_kind(self, columns: list[Numeric]) -> Floats:
        """Return an array by site and kind, from one number or array over the sites per kind."""
        table = np.empty((len(self.sites), len(self.kinds)))
        for kind, column in enumerate(columns):
            table[:, kind] = column
        return table

    def site_costs(self, moved: Floats, spend: Floats) -> Floats:
        """Return all that a plan pays at each site.

        That is each animal's spend and transport, and the site's own cost if it gets any animal.
        """
        animal_costs = (moved * (spend + self.transport)).sum(1)
        return np.asarray(animal_costs + self.at_site["site_cost"] * moved.any(1))

    def site_values(self, moved: Floats, surplus: Floats) -> Floats:
        """Return what a plan earns at each site, taking every animal in `moved` to count.

        The males' returns are weighted by `sex_ratios`, and the site's total by its priority.
        """
        per_animal = [curve.above_entry(surplus[:, kind]) for kind, curve in enumerate(self.curves)]
        returns = np.where(moved > 0, moved * self.by_site_and_kind(per_animal), 0.0)
        males = self.is_male
        total = self.sex_ratios(moved) * returns[:, males].sum(1) + returns[:, ~males].sum(1)
        return np.asarray(self.at_site["priority"] * total)

    def sex_ratios(self, moved: Floats) -> Floats:
        """Return each site's females per male: after the release in Model 1, and else before it."""
        males, (phi, mu) = self.is_male, (self.at_site[name] for name in ("phi", "mu"))
        if self.model == 1:
            # With no males moved the weight is not used, and counting one avoids dividing by 0.
            phi, mu = phi + moved[:, ~males].sum(1), mu + np.maximum(moved[:, males].sum(1), 1)
        return np.asarray(phi / mu)

    def with_one_more(self, name: str) -> Self:
        """Return the programme with one more animal available of this kind, or from this donor."""
        return replace(self, eased={availability_key(name): 1.0})

    def without(self, site: int) -> Self:
        """Return the programme with no animals allowed at index `site`, and no minimums there."""
        is_other = np.arange(len(self.sites)) != site
        limits = {name: np.where(is_other, self.at_site[name], 0.0) for name in SITE_LIMITS}
        return replace(self, at_site={**self.at_site, **limits})
