"""Checks on a programme's numbers, and on whether its minimums can be met."""

import math
from collections.abc import Iterator

import numpy as np

from translocator.errors import InputError, first_few, restated
from translocator.kernels.layout import ROUNDING
from translocator.model.forms import assumptions_of
from translocator.model.parameters import SETTINGS, Floats, Numeric, Parameter, count
from translocator.model.programme import LIMITS, SITE_NUMBERS, Programme
from translocator.model.scenario import SEXES

# The work of pricing a site grows with the males that it can take.
MOST_AT_A_SITE, MOST_MALES_TRIED = 100_000, 20_000_000
_MOST_LISTED = 6


def check_programme(programme: Programme) -> None:
    """Raise for numbers that are not allowed, or that do not go together."""
    for name in ("budget", "fixed_cost"):
        SETTINGS[name].check(getattr(programme, name))
    if programme.fixed_cost > programme.budget:
        message = f"fixed_cost = {programme.fixed_cost:.15g} is above the budget; lower it"
        raise InputError(message, key="fixed_cost", allowed="at most the budget")
    for name, parameter in (SITE_NUMBERS | LIMITS).items():
        _check_by_site(programme, parameter, programme.at_site[name])
    for name, parameter in LIMITS.items():
        if (limit := programme.overall[name]) not in (0, math.inf):
            parameter.check(limit)
    if programme.model == 2 and not programme.at_site["mu"].all():
        site = programme.sites[int(programme.at_site["mu"].argmin())]
        message = f"at {site}, mu = 0 is not allowed in model 2, where S = phi / mu"
        raise InputError(message, key="mu", value=0, allowed="a number above 0")
    for kind, curve, most in zip(
        programme.kinds, programme.curves, programme.available, strict=True
    ):
        if not (most == math.inf or (0 <= most <= 1e6 and most % 1 == 0)):
            count(f"{kind}_available", "").check(most)
        values = curve.values
        for name, parameter in curve.parameters().items():
            _check_by_site(programme, parameter, values[name], kind)
        for rule in curve.rules:
            if not (holds := np.broadcast_to(rule.mask(values), len(programme.sites))).all():
                own = rule.of_sex(kind)
                message = f"at {programme.sites[int(holds.argmin())]}, {own}"
                raise InputError(message, key=own.low, value=values[rule.low], allowed=str(own))
        if check_budget := assumptions_of(curve).check_budget:
            check_budget(curve, kind, programme.budget)
    _check_size(programme)


def _check_by_site(
    programme: Programme, parameter: Parameter, values: Numeric, kind: str = ""
) -> None:
    values = np.asarray(values)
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
    most = programme.most_moved
    site, kind = np.unravel_index(most.argmax(), most.shape)
    name, males = programme.kinds[kind], most[:, programme.is_male]
    tried = np.minimum(males.sum(1), males.max(1, initial=0) * 2).sum() * males.shape[1]
    if most.max() > MOST_AT_A_SITE:
        problem = f"{programme.sites[site]} could take over {MOST_AT_A_SITE:,} of {name}"
    elif tried > MOST_MALES_TRIED:
        problem = f"the sites could each take so many males that it is over {MOST_MALES_TRIED:,}"
        problem += " in all, counted once for each kind"
    else:
        return
    raise InputError(
        f"{problem}, which is the limit; give costs and budget in one unit, or set available or "
        "max_animals",
        key=f"{name}_available",
        value=float(most.max()),
        allowed="fewer animals",
    )


def clash_of(programme: Programme) -> InputError | None:
    """Why the minimums cannot be met, if that is plain to see."""
    has_any = (
        programme.overall[f"min_{s}s"] or programme.at_site[f"min_{s}s"].any() for s in SEXES
    )
    return next(_clashes(programme), None) if any(has_any) else None


def too_dear(programme: Programme, cost: float | None = None) -> InputError:
    least = np.asarray(sum(programme.at_site[f"min_{sex}s"] for sex in SEXES))
    funds = f"the funds of {programme.funds:,.15g}"
    problem = f"cost at least {cost or 0:,.15g}, which is more than {funds}"
    if cost is None:
        problem = f"cannot all be met within {funds}"
        if not all(np.all(curve.counts_at_entry) for curve in programme.curves):
            problem += " (some animals count only above their packaging cost)"
    return _clash("budget", f"the minimums{_at(programme, least)} {problem}")


def _clashes(programme: Programme) -> Iterator[InputError]:
    at_site, overall = programme.at_site, programme.overall
    least = {f"min_{sex}s": at_site[f"min_{sex}s"] for sex in SEXES}
    both = " and ".join(least)
    pairs = [(name, own, name.replace("min", "max")) for name, own in least.items()]
    for name, own, limit in [*pairs, (both, np.asarray(sum(least.values())), "max_animals")]:
        for site in np.flatnonzero(own > at_site[limit]):
            found = f"{name} ({own[site]:g}) cannot be met with {limit} = {at_site[limit][site]:g}"
            yield _clash(limit, f"at {programme.sites[site]}, {found}")
        needed = max(own.sum(), overall.get(name, overall["min_males"] + overall["min_females"]))
        kinds = programme.kinds_under_limits[limit]
        room = np.minimum(at_site[limit], at_site["max_animals"]).sum()
        for most, what in (
            (programme.available[kinds].sum(), "are available"),
            (overall[limit], f"are allowed by {limit}"),
            (room, "fit within the sites' limits"),
        ):
            if needed > most:
                where = _at(programme, own) if needed == own.sum() else ""
                asked = f"{name}{where} asks for {needed:g} {limit[4:]}"
                yield _clash(limit.replace("max", "min"), f"{asked}, but only {most:g} {what}")
    cost = (at_site["site_cost"] * (sum(least.values()) > 0)).sum()
    for (name, own), kinds in zip(
        least.items(), (programme.is_male, ~programme.is_male), strict=True
    ):
        if own.any() or overall[name]:
            cheapest = programme.least_costs[:, kinds & (programme.available > 0)].min(1)
            cost += own @ cheapest + max(overall[name] - own.sum(), 0) * cheapest.min()
    if cost > programme.funds * (1 + ROUNDING):
        yield too_dear(programme, float(cost))


def _at(programme: Programme, least: Floats) -> str:
    names = [programme.sites[site] for site in np.flatnonzero(least)]
    return f" at {first_few(names, _MOST_LISTED)}" if names else ""


def _clash(key: str, problem: str) -> InputError:
    message = f"{problem}; lower a minimum, or raise what it clashes with"
    return InputError(message, key=key, value=problem, allowed="minimums that can be met")
