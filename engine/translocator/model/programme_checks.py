"""Checks on a programme's numbers, and on whether its minimum counts can be met.

A programme moves several *kinds* of animal, each male or female, to several sites from one budget.
Limits such as `min_males` and `max_animals` apply at each site (`at_site`) and to the whole
programme (`overall`). A minimum that is not set is 0, and a maximum is infinite. A *clash* is a
reason why the minimums cannot be met.
"""

import math
from collections.abc import Iterator

import numpy as np

from translocator.errors import InputError, first_few, restated
from translocator.kernels.layout import MOST_ANIMALS, ROUNDING
from translocator.model.forms import assumptions_of
from translocator.model.parameters import SETTINGS, Floats, Numeric, Parameter, count
from translocator.model.programme import (
    LIMITS,
    OVERALL_LIMITS,
    SITE_LIMITS,
    SITE_NUMBERS,
    Programme,
    added_transport,
)
from translocator.model.scenario import SEXES

# The solver tries each count of males at each site, so its work grows with the animals that the
# sites can take. These limit the count of one kind at one site, and the counts of males in all.
MOST_AT_A_SITE, MOST_MALES_TRIED = 100_000, 20_000_000
# A message names at most this many sites.
_MOST_LISTED = 6
_AT_A_SITE = SITE_NUMBERS | SITE_LIMITS


def check_programme(programme: Programme) -> None:
    """Raise for numbers that are not allowed, or that do not go together."""
    for name in ("budget", "fixed_cost"):
        SETTINGS[name].check(getattr(programme, name))
    if programme.fixed_cost > programme.budget:
        message = f"fixed_cost = {programme.fixed_cost:.15g} is above the budget; lower it"
        raise InputError(message, key="fixed_cost", allowed="at most the budget")
    for name, values in programme.at_site.items():
        # This spares the time of checking the many numbers that are 0 at every site.
        if values.any():
            _check_by_site(programme, _AT_A_SITE.get(name) or added_transport(name), values)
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
        for name, parameter in curve.parameters().items():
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
        count(f"{name}_available", "").check(available)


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


def minimums_clash_error(programme: Programme) -> InputError | None:
    """Return an error that says why the minimums cannot be met, if a simple test shows it.

    None does not prove that they can be met: only the search can.
    """
    has_minimum = (
        programme.overall[f"min_{sex}s"] or programme.at_site[f"min_{sex}s"].any() for sex in SEXES
    )
    return next(_clashes(programme), None) if any(has_minimum) else None


def unaffordable_minimums_error(programme: Programme, cost: float | None = None) -> InputError:
    """Return the error for minimums that the funds cannot pay for.

    `cost` is a lower bound on what they cost. It is None if the search found no plan instead.
    """
    site_minimums = np.asarray(sum(programme.at_site[f"min_{sex}s"] for sex in SEXES))
    funds = f"the funds of {programme.funds:,.15g}"
    problem = f"cost at least {cost or 0:,.15g}, which is more than {funds}"
    if cost is None:
        problem = f"cannot all be met within {funds}"
        if not all(np.all(curve.counts_at_entry) for curve in programme.curves):
            problem += " (some animals count only above their packaging cost)"
    return _clash_error("budget", f"the minimums{_at_sites(programme, site_minimums)} {problem}")


def _clashes(programme: Programme) -> Iterator[InputError]:
    """Yield an error for each simple reason why the minimums cannot be met.

    A site's minimum may exceed its maximum. The total needed may exceed the animals available, the
    overall maximum, or the room at the sites. Or the cheapest way to meet the minimums may cost
    more than the funds.
    """
    at_site, overall = programme.at_site, programme.overall
    site_minimums = {f"min_{sex}s": at_site[f"min_{sex}s"] for sex in SEXES}
    both_names = " and ".join(site_minimums)
    # Compare each sex's minimums with that sex's maximum, and then their sum with max_animals.
    comparisons = [
        (name, minimums, name.replace("min", "max")) for name, minimums in site_minimums.items()
    ]
    for name, minimums, limit in [
        *comparisons,
        (both_names, np.asarray(sum(site_minimums.values())), "max_animals"),
    ]:
        for site in np.flatnonzero(minimums > at_site[limit]):
            problem = (
                f"{name} ({minimums[site]:g}) cannot be met with {limit} = {at_site[limit][site]:g}"
            )
            yield _clash_error(limit, f"at {programme.sites[site]}, {problem}")
        needed = max(
            minimums.sum(), overall.get(name, overall["min_males"] + overall["min_females"])
        )
        kinds = programme.kinds_under_limits[limit]
        room = np.minimum(at_site[limit], at_site["max_animals"]).sum()
        for capacity, reason in (
            (programme.available[kinds].sum(), "are available"),
            (overall[limit], f"are allowed by {limit}"),
            (room, "fit within the sites' limits"),
        ):
            if needed > capacity:
                where = _at_sites(programme, minimums) if needed == minimums.sum() else ""
                demand = f"{name}{where} asks for {needed:g} {limit[4:]}"
                yield _clash_error(
                    limit.replace("max", "min"), f"{demand}, but only {capacity:g} {reason}"
                )
    # Bound the cost from below. Each site with a minimum is opened and gets its cheapest kind, and
    # whatever an overall minimum still needs goes to the cheapest site.
    cost = (at_site["site_cost"] * (sum(site_minimums.values()) > 0)).sum()
    for (name, minimums), kinds in zip(
        site_minimums.items(), (programme.is_male, ~programme.is_male), strict=True
    ):
        if minimums.any() or overall[name]:
            cheapest = programme.least_costs[:, kinds & (programme.available > 0)].min(1)
            cost += minimums @ cheapest + max(overall[name] - minimums.sum(), 0) * cheapest.min()
    if cost > programme.funds * (1 + ROUNDING):
        yield unaffordable_minimums_error(programme, float(cost))


def _at_sites(programme: Programme, site_minimums: Floats) -> str:
    """Return words such as " at A, B" for the sites with a minimum, or "" if none has one."""
    names = [programme.sites[site] for site in np.flatnonzero(site_minimums)]
    return f" at {first_few(names, _MOST_LISTED)}" if names else ""


def _clash_error(key: str, problem: str) -> InputError:
    """Return the error for minimums that cannot be met. `key` names the input to blame."""
    message = f"{problem}; lower a minimum, or raise what it clashes with"
    return InputError(message, key=key, value=problem, allowed="minimums that can be met")
