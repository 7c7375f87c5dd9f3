"""Small seeded programmes, and a plain search of them that shares no code with the solver."""

import itertools

import numpy as np

from tests.support import family

# Any further family is held to `solve`, at one site.
CURVES = ["step", "linear", "power", "saturating", "exponential", "sigmoid"]
CURVES += ["steps", "lines", "convex"]


def random_curve(rng, name):
    """Costs are whole numbers, so budgets often fit exactly, and a grid of 1 meets every step."""
    packaging, scale = int(rng.integers(4, 14)), round(rng.uniform(1, 6), 1)
    if name in ("steps", "lines"):
        spend = packaging + np.cumsum([0, *rng.integers(1, 7, 3)])
        value = np.cumsum(rng.choice([0, 0.3, 1, 2.5], 4))
        return {
            "returns": "table",
            "between": name,
            "spend": spend.tolist(),
            "value": value.tolist(),
        }
    shapes = {
        "step": {"level": scale},
        "linear": {"slope": scale / 25},
        "power": {"scale": scale / 4, "exponent": rng.uniform(0.2, 0.9)},
        "convex": {"returns": "power", "scale": scale / 60, "exponent": rng.uniform(1.05, 1.5)},
        "saturating": {"scale": scale, "exponent": rng.uniform(0.5, 3)},
        "exponential": {"scale": scale, "rate": rng.uniform(0.02, 0.5)},
        "sigmoid": {
            "scale": scale,
            "offset": scale * rng.uniform(0.01, 0.4),
            "inflection": packaging + rng.uniform(2, 20),
        },
    }[name]
    return {
        "returns": name,
        "packaging": packaging,
        "threshold": int(rng.choice([0, 0, 2])),
    } | shapes


def small_programme(rng, names, sites=2):
    """The kinds alternate between the sexes."""
    animals = {
        f"kind{i}": {"sex": ("male", "female")[i % 2], "available": int(rng.integers(1, 4))}
        | random_curve(rng, name)
        for i, name in enumerate(names)
    }
    rows = []
    for place in range(sites):
        row = {"phi": int(rng.integers(0, 12)), "mu": int(rng.integers(1, 6))}
        row |= {"transport": int(rng.integers(0, 4)), "site_cost": int(rng.choice([0, 3, 9]))}
        row |= {"priority": float(rng.choice([1, 1, 0.7, 1.4]))}
        for limit, most in (("max_animals", 4), ("max_males", 2), ("max_females", 2)):
            row |= {limit: int(rng.integers(1, most + 1))} if rng.random() < 0.25 else {}
        row |= {rng.choice(["min_males", "min_females"]).item(): 1} if rng.random() < 0.1 else {}
        is_twin = rows and rng.random() < 0.2
        rows.append((rows[-1] if is_twin else row) | {"site": f"Site {place}"})
    keys = {"model": int(rng.integers(1, 3)), "budget": int(rng.integers(15, 100))}
    return keys | {"animals": animals, "sites": rows}


def with_rules(rng, keys):
    """Add two donors, transport by kind and by donor, and some of each other rule."""
    donors = {name: {"available": int(rng.integers(1, 5))} for name in ("Park", "Ranch")}
    animals = {
        name: kind | {"donor": rng.choice(["Park", "Park", "Ranch"]).item()}
        for name, kind in keys["animals"].items()
    }
    donors = {name: donors[name] for name in sorted({k["donor"] for k in animals.values()})}
    sites = []
    for site in keys["sites"]:
        rules = {f"{name}_transport": int(rng.integers(0, 4)) for name in (*donors, "kind0")}
        rules |= {"min_founders": int(rng.integers(2, 4))} if rng.random() < 0.5 else {}
        rules |= {"min_animals": int(rng.integers(1, 3))} if rng.random() < 0.1 else {}
        rules |= {"include": bool(rng.integers(2))} if rng.random() < 0.2 else {}
        sites.append(site | rules)
    overall = {"max_sites": int(rng.integers(1, 3)), "min_animals": 2, "min_founders": 2}
    overall = {key: value for key, value in overall.items() if rng.random() < 0.3}
    if all("min_founders" in site for site in sites):
        overall.pop("min_founders", None)
    return keys | overall | {"donors": donors, "animals": animals, "sites": sites}


def keeps_the_rules(keys, moved):
    """Whether counts keep the rules of donors, founders, `include` and the whole programme."""
    donors = np.array([kind.get("donor", "") for kind in keys["animals"].values()])
    for name, donor in keys.get("donors", {}).items():
        if moved[:, donors == name].sum() > donor.get("available", np.inf):
            return False
    for site, count in zip(keys["sites"], moved.sum(1), strict=True):
        if 0 < count < site.get("min_founders", keys.get("min_founders", 0)):
            return False
        if site.get("include", count > 0) != (count > 0):
            return False
    has_enough = moved.sum() >= keys.get("min_animals", 0)
    return has_enough and moved.any(1).sum() <= keys.get("max_sites", np.inf)


def _curve(keys, site, name):
    kind = keys["animals"][name]
    curve = {k: v for k, v in kind.items() if k not in ("sex", "available", "donor")}
    return family({key: site.get(f"{name}_{key}", value) for key, value in curve.items()})


def _groups(keys, moved):
    """Each group's count, weight and curve, and the money above all entry costs."""
    is_male = np.array([kind["sex"] == "male" for kind in keys["animals"].values()])
    if not keeps_the_rules(keys, moved):
        return None
    groups, spare = [], keys["budget"] - keys.get("fixed_cost", 0)
    for site, counts in zip(keys["sites"], moved, strict=True):
        n, k = counts[is_male].sum(), counts[~is_male].sum()
        for name, count in (("males", n), ("females", k), ("animals", n + k)):
            if not site.get(f"min_{name}", 0) <= count <= site.get(f"max_{name}", np.inf):
                return None
        extra = (k, max(n, 1)) if keys.get("model", 1) == 1 else (0, 0)
        w = (site["phi"] + extra[0]) / (site["mu"] + extra[1])
        spare -= site.get("site_cost", 0) * (n + k > 0) + site.get("transport", 0) * (n + k)
        for name, male, count in zip(keys["animals"], is_male, counts, strict=True):
            if count:
                curve = _curve(keys, site, name)
                groups.append((count, site.get("priority", 1) * (w if male else 1), curve))
                payers = name, keys["animals"][name].get("donor")
                transport = sum(site.get(f"{payer}_transport", 0) for payer in payers)
                spare -= count * (curve.entry_cost + transport)
    return groups, spare


def score(keys, moved, spend):
    """The return of a plan, which must keep every limit. Each animal counts, as in a limit."""
    available = [kind.get("available", np.inf) for kind in keys["animals"].values()]
    assert (moved.sum(0) <= available).all()
    groups, spare = _groups(keys, moved)
    surplus = [
        s - curve.entry_cost for s, (*_, curve) in zip(spend[moved > 0], groups, strict=True)
    ]
    assert min(surplus, default=0) >= 0
    assert moved[moved > 0] @ surplus <= spare + 1e-11 * keys["budget"]
    each = zip(groups, surplus, strict=True)
    return sum(n * w * float(c.above_entry(y + 1e-12 * c.has_steps)) for (n, w, c), y in each)


def _best_shares(groups, choices, total):
    """`choices` has a row of money for each group. Takes one from each, by places that add up."""
    best, paths = np.zeros(1), np.zeros((1, 0), int)
    for (count, weight, curve), money in zip(groups, choices, strict=True):
        at_site = (
            count
            * weight
            * curve.above_entry(np.maximum(money, 0) / count + 1e-13 * curve.has_steps)
        )
        table = np.full((len(best) + len(money) - 1, len(best)), -np.inf)
        for before, value in enumerate(best):
            table[before : before + len(money), before] = np.where(
                money < 0, -np.inf, value + at_site
            )
        before = table.argmax(1)[: total + 1]
        best = table.max(1)[: total + 1]
        paths = np.column_stack([paths[before], np.arange(len(best)) - before])
    return best[total], np.array([row[i] for row, i in zip(choices, paths[total], strict=True)])


def every_plan(keys):
    """The value of each choice of counts, best first: on a grid of 1, and finer for the best."""
    shape, found = (len(keys["sites"]), -1), []
    spreads = [
        [c for c in itertools.product(range(most + 1), repeat=shape[0]) if sum(c) <= most]
        for most in (kind["available"] for kind in keys["animals"].values())
    ]
    for counts in itertools.product(*spreads):
        groups, spare = _groups(keys, np.array(counts).T) or ([], -1)
        is_strict = any(not curve.counts_at_entry for *_, curve in groups)
        if spare < is_strict:
            continue
        if is_strict and any(curve.has_steps for *_, curve in groups):
            spare -= 1  # Steps may not take it all. This leaves that last unit out of the search.
        grid = [np.arange(spare + 1.0)] * len(groups)
        found.append((*_best_shares(groups, grid, int(spare)), groups) if groups else (0, [], []))
    found.sort(key=lambda plan: -plan[0])
    values = [plan[0] for plan in found]
    for place, (_, money, groups) in enumerate(found[:6]):
        for step in 0.25 ** np.arange(1, 10) if groups else ():
            around = money[:, None] + step * np.arange(-8, 9)
            values[place], money = _best_shares(groups, around, 8 * len(groups))
    return sorted(values, reverse=True)
