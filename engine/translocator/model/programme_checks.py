"""Checks on a programme's numbers, and on whether its minimum counts can be met.

A programme moves several *kinds* of animal, each male or female, to several sites from one budget.
Limits such as `min_males` and `max_animals` apply at each site (`at_site`), and to totals over the
sites (`shared_limits`). A minimum that is not set is 0, and a maximum is infinite. A *clash* is a
reason why the minimums cannot be met.
"""

import math
from collections.abc import Iterator

import numpy as np

from translocator.errors import InputError, first_few, restated
from translocator.kernels.layout import MOST_ANIMALS, ROUNDING
from translocator.model.forms import assumptions_of
from translocator.model.parameters import SETTINGS, Floats, Mask, Numeric, Parameter, count
from translocator.model.programme import (
    LIMITS,
    OVERALL_LIMITS,
    SITE_LIMITS,
    SITE_NUMBERS,
    UNSET_AT_A_SITE,
    Programme,
    added_transport,
    availability_key,
)
from translocator.model.scenario import SEXES

# The solver tries each count of males at each site, so its work grows with the animals that the
# sites can take. These limit the count of one kind at one site, and the counts of males in all.
MOST_AT_A_SITE, MOST_MALES_TRIED = 100_000, 20_000_000
# A message names at most this many sites.
_MOST_LISTED = 6
_AT_A_SITE = SITE_NUMBERS | SITE_LIMITS
_UNSET_BYTES = {name: np.float64(value).tobytes() for name, value in UNSET_AT_A_SITE.items()}


def check_programme(programme: Programme) -> None:
    """Raise for numbers that are not allowed, or that do not go together."""
    for name in ("budget", "fixed_cost"):
        SETTINGS[name].check(getattr(programme, name))
    if programme.fixed_cost > programme.budget:
        message = f"fixed_cost = {programme.fixed_cost:.15g} is above the budget; lower it"
        raise InputError(message, key="fixed_cost", allowed="at most the budget")
    for name, numbers in programme.at_site.items():
        # Most numbers are set at no site, and comparing bytes is far quicker than checking them.
        if numbers.tobytes() != _UNSET_BYTES.get(name, b"") * len(numbers):
            _check_by_site(programme, _AT_A_SITE.get(name) or added_transport(name), numbers)
    for donor in programme.donors:
        _check_available(donor.name, donor.available)
    for name, parameter in OVERALL_LIMITS.items():
        if (limit := programme.overall[name]) not in (0, math.inf):
            parameter.check(limit)
    if programme.model == 2 and not programme.at_site["mu"].all():
        site = programme.sites[int(programme.at_site["mu"].argmin())]
        message = f"at {site}, mu = 0 is not allowed in model 2, where S = phi / mu"
        raise InputError(message, key="mu", value=0, allowed="a number above 0")
    for kind, curve, available in zip(
        programme.kinds, programme.curves, programme.available, strict=True
    ):
        _check_available(kind, available)
        values = curve.values
        for name, parameter in curve.declarations.items():
            _check_by_site(programme, parameter, values[name], kind)
        for rule in curve.rules:
            if not (holds := np.broadcast_to(rule.mask(values), len(programme.sites))).all():
                named_rule = rule.of_sex(kind)
                message = f"at {programme.sites[int(holds.argmin())]}, {named_rule}"
                raise InputError(
                    message, key=named_rule.low, value=values[rule.low], allowed=str(named_rule)
                )
        if check_budget := assumptions_of(curve).check_budget:
            check_budget(curve, kind, programme.budget)
    _check_size(programme)


def _check_available(name: str, available: float) -> None:
    """Raise unless the animals available of a kind, or from a donor, are a count or unlimited."""
    # Declaring a parameter is only needed to word the error, so a good count skips it.
    if not (available == math.inf or (0 <= available <= MOST_ANIMALS and available % 1 == 0)):
        count(availability_key(name), "").check(available)


def _check_by_site(
    programme: Programme, parameter: Parameter, values: Numeric, kind: str = ""
) -> None:
    """Raise if a value is not allowed, and name the site if there is a value for each.

    For a parameter of a curve, `kind` is the kind of animal that the curve belongs to.
    """
    values = np.asarray(values)
    # An infinite maximum only means that none is set.
    if parameter.name in LIMITS:
        values = np.where(values == np.inf, 0, values) if "max" in parameter.name else values
    if not (is_allowed := parameter.allows(values)).all():
        site = int(is_allowed.argmin())
        try:
            (parameter.of_sex(kind) if kind else parameter).check(float(values.flat[site]))
        except InputError as error:
            raise restated(
                error, f"at {programme.sites[site]}," if values.size > 1 else ""
            ) from None


def _check_size(programme: Programme) -> None:
    """Raise if the sites could take so many animals that the search would be too slow."""
    most_moved = programme.most_moved
    site, kind = np.unravel_index(most_moved.argmax(), most_moved.shape)
    name = programme.kinds[kind]
    most_males = most_moved[:, programme.is_male]
    # Estimate a site's counts of males as the sum over its male kinds, but at most twice the
    # largest kind's. Each count is tried once for each male kind.
    males_tried = (
        np.minimum(most_males.sum(1), most_males.max(1, initial=0) * 2).sum() * most_males.shape[1]
    )
    if most_moved.max() > MOST_AT_A_SITE:
        problem = f"{programme.sites[site]} could take over {MOST_AT_A_SITE:,} of {name}"
    elif males_tried > MOST_MALES_TRIED:
        problem = f"the sites could each take so many males that it is over {MOST_MALES_TRIED:,}"
        problem += " in all, counted once for each kind"
    else:
        return
    raise InputError(
        f"{problem}, which is the limit; give costs and budget in one unit, or set available or "
        "max_animals",
        key=f"{name}_available",
        value=float(most_moved.max()),
        allowed="fewer animals",
    )


def is_too_large(programme: Programme) -> bool:
    """Return whether a programme is past the limits on size, as it may be once a rule is lifted."""
    try:
        _check_size(programme)
    except InputError:
        return True
    return False


def minimums_clash_error(programme: Programme) -> InputError | None:
    """Return an error that says why the minimums cannot be met, if a simple test shows it.

    None does not prove that they can be met: only the search can.
    """
    has_minimum = programme.must_be_used.any() or any(lim.least for lim in programme.shared_limits)
    return next(_clashes(programme), None) if has_minimum else None


def unaffordable_minimums_error(programme: Programme, cost: float | None = None) -> InputError:
    """Return the error for minimums that the funds cannot pay for.

    `cost` is a lower bound on what they cost. It is None if a search found no plan instead.
    """
    funds = f"the funds of {programme.funds:,.15g}"
    problem = f"cost at least {cost or 0:,.15g}, which is more than {funds}"
    if cost is None:
        problem = f"cannot all be met within {funds}"
    keys = [limit.name for limit in programme.shared_limits if limit.least]
    keys += _minimums_at(programme, programme.must_be_used)
    where, named = _at_sites(programme, programme.must_be_used), ", ".join(dict.fromkeys(keys))
    return clash_error("budget", f"the minimums{where} {problem} (they are set by {named})")


def _clashes(programme: Programme) -> Iterator[InputError]:
    """Yield an error for each simple reason why the minimums cannot be met.

    A site's minimum may exceed its maximum. The total that is needed may exceed a shared limit, the
    animals available, or the room at the sites. Or the cheapest way to meet the minimums may cost
    more than the funds. Each test takes it that those before it have passed.
    """
    at_site, must_be_used = programme.at_site, programme.must_be_used
    needs = {f"{sex}s": at_site[f"min_{sex}s"] for sex in SEXES}
    by_sex = needs["males"] + needs["females"]
    needs["animals"] = np.maximum(by_sex, programme.fewest_if_used * must_be_used)
    yield from _clashes_at_sites(programme, needs)
    least = dict.fromkeys(programme.overall, 0.0)
    least |= {limit.name: limit.least for limit in programme.shared_limits}
    totals = {noun: least[f"min_{noun}"] for noun in needs}
    totals["animals"] = max(totals["animals"], totals["males"] + totals["females"])
    for noun, minimums in needs.items():
        yield from _clashes_of_a_total(programme, noun, minimums, totals[noun])
    for limit in programme.shared_limits:
        if (needed := (must_be_used * limit.per_site).sum()) > limit.most:
            keys = [key for key in _minimums_at(programme, must_be_used) if key != "min_founders"]
            demand = _demand(keys, _at_sites(programme, must_be_used), needed, limit.noun)
            yield clash_error(limit.name, f"{demand}, but {limit.name} is {limit.most:g}")
    # Bound the cost from below. Each site with a minimum is opened and gets its cheapest kind, and
    # whatever an overall minimum still needs goes to the cheapest site.
    costs = dict.fromkeys(needs, 0.0)
    for noun, minimums in needs.items():
        if minimums.any() or totals[noun]:
            kinds = programme.kinds_under_limits[f"max_{noun}"] & (_supplies(programme) > 0)
            cheapest = programme.least_costs[:, kinds].min(1)
            rest = max(totals[noun] - minimums.sum(), 0)
            costs[noun] = minimums @ cheapest + rest * cheapest.min()
    cost = at_site["site_cost"] @ must_be_used
    cost += max(costs["animals"], costs["males"] + costs["females"])
    if cost > programme.funds * (1 + ROUNDING):
        yield unaffordable_minimums_error(programme, float(cost))


def _clashes_at_sites(programme: Programme, needs: dict[str, Floats]) -> Iterator[InputError]:
    """Yield an error for each site that must get more than it may.

    `needs` holds the fewest "males", "females" and "animals" that each site must get.
    """
    at_site = programme.at_site
    maximums = [(noun, [f"max_{noun}"]) for noun in needs]
    maximums += [("animals", ["max_males", "max_females"]), ("animals", ["include"])]
    for noun, keys in maximums:
        room = sum(at_site[key] for key in keys)
        if keys == ["include"]:
            room = np.where(room == 0, 0, np.inf)
        for site in np.flatnonzero(needs[noun] > room):
            minimums = _joined(_minimums_at(programme, site, noun))
            limits = " and ".join(f"{key} = {at_site[key][site]:g}" for key in keys)
            limits = limits.replace("include = 0", "include = false")
            problem = f"{minimums} ({needs[noun][site]:g}) cannot be met with {limits}"
            yield clash_error(keys[0], f"at {programme.sites[site]}, {problem}")


def _clashes_of_a_total(
    programme: Programme, noun: str, minimums: Floats, overall: float
) -> Iterator[InputError]:
    """Yield an error for each limit that leaves too few of the "males", "females" or "animals".

    `minimums` holds how many of them each site needs, and `overall` how many the programme does.
    """
    if not (needed := max(minimums.sum(), overall)):
        return
    at_site, kinds = programme.at_site, programme.kinds_under_limits[f"max_{noun}"]
    keys = [f"min_{noun}"]
    if needed == minimums.sum():
        keys = _minimums_at(programme, minimums > 0, noun)
    elif programme.overall[keys[0]] < needed or keys[0] in programme.eased:
        keys = [f"min_{sex}s" for sex in SEXES]
    where = _at_sites(programme, minimums) if needed == minimums.sum() else ""
    demand = _demand(keys, where, needed, noun)
    room = np.minimum(at_site[f"max_{noun}"], at_site["max_animals"])[at_site["include"] != 0]
    capacities = [
        (limit.most, f"are allowed by {limit.name}")
        for limit in programme.shared_limits
        if limit.name in programme.overall and np.all(np.greater(limit.per_animal, 0) | ~kinds)
    ]
    supply, supply_keys = _supply_of(programme, kinds)
    named = f" ({first_few(supply_keys, _MOST_LISTED)})" * bool(supply_keys)
    capacities = [(supply, f"are available{named}"), *capacities]
    for capacity, reason in (*capacities, (room.sum(), "fit within the sites' limits")):
        if needed > capacity:
            yield clash_error(keys[0], f"{demand}, but only {capacity:g} {reason}")


def _demand(keys: list[str], where: str, needed: float, noun: str) -> str:
    """Return words such as "min_males at A, B asks for 4 males"."""
    return f"{_joined(keys)}{where} ask{'s' * (len(keys) == 1)} for {needed:g} {noun}"


def _joined(keys: list[str]) -> str:
    """Return keys as in "a, b and c"."""
    return " and ".join(filter(None, [", ".join(keys[:-1]), keys[-1]]))


def _supplies(programme: Programme) -> Floats:
    """Return how many of each kind are available, whatever their donors allow."""
    most = {limit.name: limit.most for limit in programme.shared_limits}
    return np.array([most.get(availability_key(kind), np.inf) for kind in programme.kinds])


def _supply_of(programme: Programme, kinds: Mask) -> tuple[float, list[str]]:
    """Return how many animals of these kinds there are in all, and the keys that limit them."""
    most = {limit.name: limit.most for limit in programme.shared_limits}
    supplies, total, keys = _supplies(programme), 0.0, []
    for donor in programme.donors:
        if (
            most.get(key := availability_key(donor.name), np.inf)
            < supplies[kinds & donor.kinds].sum()
        ):
            total, kinds = total + most[key], kinds & ~donor.kinds
            keys.append(key)
    keys += [availability_key(programme.kinds[kind]) for kind in np.flatnonzero(kinds)]
    return total + supplies[kinds].sum(), keys


def _minimums_at(programme: Programme, sites: Numeric, noun: str = "animals") -> list[str]:
    """Return the keys that ask for "males", "females" or "animals" at any of some sites.

    `sites` is a mask or one position.
    """
    keys = ("include", "min_founders", "min_animals", "min_males", "min_females")
    keys_of_noun = keys if noun == "animals" else [f"min_{noun}"]
    return [key for key in keys_of_noun if np.any(programme.at_site[key][sites] > 0)]


def _at_sites(programme: Programme, site_minimums: Numeric) -> str:
    """Return words such as " at A, B" for the sites with a minimum, or "" if none has one."""
    names = [programme.sites[site] for site in np.flatnonzero(site_minimums)]
    return f" at {first_few(names, _MOST_LISTED)}" if names else ""


def clash_error(key: str, problem: str) -> InputError:
    """Return the error for minimums that cannot be met. `key` names the input to blame."""
    message = f"{problem}; lower a minimum, or raise what it clashes with"
    return InputError(message, key=key, value=problem, allowed="minimums that can be met")
