"""`allocate`, against the HiGHS formulation that an expert would write, on one core."""

import itertools
import time
import warnings
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, brentq, milp

import translocator as tl
from benchmarks.measuring import fastest, in_process, one_core, print_table, seconds, short, times

Keys = dict[str, Any]


def programme(sites: int, kinds: int, form: str = "saturating", seed: int = 0) -> Keys:
    """Money and animals both run out. With over four kinds, each is one named animal."""
    rng = np.random.default_rng([seed, sites, kinds])
    animals = {}
    for kind in range(kinds):
        packaging, scale = rng.uniform(20, 50), rng.uniform(*((3, 7), (1, 3))[kind % 2])
        curve: Keys = {"returns": form, "packaging": packaging, "scale": scale}
        if form == "saturating":
            curve["exponent"] = rng.uniform(0.8, 2.5)
        elif form == "sigmoid":
            curve |= {"offset": 0.08 * scale, "inflection": packaging * rng.uniform(1.5, 3)}
        else:
            spend = packaging + np.cumsum([0, *rng.uniform(5, 25, 5)])
            value = np.cumsum(rng.uniform(0, 0.4, 6))
            curve = {"returns": "table", "between": form, "spend": spend, "value": value}
            curve["scale"] = scale
        available = 1 if kinds > 4 else int(sites * rng.uniform(2, 4) / kinds)
        animals[f"kind{kind}"] = {"sex": ("male", "female")[kind % 2], "available": available}
        animals[f"kind{kind}"] |= curve
    rows = [
        {"site": f"Site {site}", "phi": int(rng.integers(0, 25)), "mu": int(rng.integers(1, 13))}
        | {"transport": rng.uniform(1, 17), "site_cost": rng.uniform(20, 80)}
        | {"priority": rng.uniform(0.7, 1.3), "max_animals": int(rng.integers(3, 16))}
        | {"kind1_scale": animals["kind1"]["scale"] * rng.uniform(0.8, 1.25)}
        for site in range(sites)
    ]
    pool = sum(kind["available"] for kind in animals.values())
    return {"budget": 85.0 * pool, "animals": animals, "sites": rows}


def with_planners_rules(keys: Keys, seed: int = 0) -> Keys:
    """Add founders, two donors and their transport, sites fixed in and out, and `max_sites`."""
    rng = np.random.default_rng(seed)
    donors = ["North", "South"]
    animals = {
        name: kind | {"donor": donors[index * 2 // len(keys["animals"])]}
        for index, (name, kind) in enumerate(keys["animals"].items())
    }
    pool = sum(kind["available"] for kind in animals.values())
    sites = [
        site
        | {"min_founders": int(rng.integers(0, site["max_animals"] // 2 + 2))}
        | {f"{name}_transport": rng.uniform(0, 15) for name in (*donors, "kind0")}
        for site in keys["sites"]
    ]
    sites[0]["include"], sites[1]["include"], sites[2]["min_animals"] = True, False, 1
    return keys | {
        "animals": animals,
        "sites": sites,
        "donors": {name: {"available": int(0.4 * pool)} for name in donors},
        "max_sites": max(len(sites) * 4 // 10, 2),
    }


def set_costs(seed: int) -> Keys:
    """12 to 40 sites and 4 or 6 kinds, each with one set cost or with three treatments."""
    rng = np.random.default_rng([seed, 7])
    sites, kinds = int(rng.choice([12, 20, 40])), int(rng.choice([4, 6]))
    animals = {}
    for kind in range(kinds):
        cost, best = 100 * int(rng.integers(25, 61)), rng.uniform(*((4, 6), (1.5, 3))[kind % 2])
        curve: Keys = {"returns": "step", "packaging": cost, "level": best}
        if seed % 2:
            values = [*np.sort(best * rng.uniform(0.4, 1, 2)), best]
            curve = {"returns": "table", "spend": cost + 2000 * np.arange(3), "value": values}
        available = int(sites * rng.uniform(7, 19) / kinds)
        animals[f"kind{kind}"] = {"sex": ("male", "female")[kind % 2], "available": available}
        animals[f"kind{kind}"] |= curve
    rows = [
        {"site": f"Site {site}", "phi": int(rng.integers(1, 30)), "mu": int(rng.integers(1, 15))}
        | {"transport": 100 * int(rng.integers(2, 20)), "max_animals": int(rng.integers(6, 25))}
        | {"site_cost": 1000 * int(rng.integers(3, 20)) * (seed % 4 >= 2)}
        for site in range(sites)
    ]
    pool = sum(kind["available"] for kind in animals.values())
    return {"budget": int(pool * rng.uniform(4000, 8500)), "animals": animals, "sites": rows}


class Highs:
    """A binary for each release that a site could get, and cuts in the price of money.

    It is for saturating curves in Model 1, with any of the planners' rules. The releases are listed
    once for all budgets.
    """

    def __init__(self, keys: Keys) -> None:
        kinds, sites = list(keys["animals"].values()), keys["sites"]
        self.available = np.array([kind["available"] for kind in kinds])
        lists = [
            np.array(list(itertools.product(*(range(min(a, most) + 1) for a in self.available))))
            for most in (site["max_animals"] for site in sites)
        ]
        lists = [
            counts[np.isin(counts.sum(1), self._sizes_allowed(s))]
            for counts, s in zip(lists, sites, strict=True)
        ]
        at = np.repeat(np.arange(len(sites)), list(map(len, lists)))
        self.counts = counts = np.concatenate(lists)
        of_site = {key: np.array([site.get(key) for site in sites])[at] for key in sites[0]}
        is_male = np.array([kind["sex"] == "male" for kind in kinds])
        n, k = counts[:, is_male].sum(1), counts[:, ~is_male].sum(1)
        w = np.where(is_male, ((of_site["phi"] + k) / (of_site["mu"] + n))[:, None], 1)
        self.height = of_site["priority"][:, None] * w * [kind["scale"] for kind in kinds]
        self.height[:, 1] *= of_site["kind1_scale"] / kinds[1]["scale"]
        self.packaging, self.exponent = (
            np.array([kind[key] for kind in kinds]) for key in ("packaging", "exponent")
        )
        self.overhead = of_site["site_cost"] + of_site["transport"] * (n + k)
        for index, (name, kind) in enumerate(keys["animals"].items()):
            for payer in (name, kind.get("donor")):
                self.overhead += of_site.get(f"{payer}_transport", 0) * counts[:, index]
        one_each = sparse.csr_array(
            (np.ones(len(at)), (at, np.arange(len(at)))), (len(sites), len(at))
        )
        # Each shared limit is what the releases use of it, and the most that they may.
        shared = list(zip(counts.T, self.available, strict=True))
        for name, donor in keys.get("donors", {}).items():
            shared.append((counts @ [kind["donor"] == name for kind in kinds], donor["available"]))
        shared += [(np.ones(len(at)), keys["max_sites"])] if "max_sites" in keys else []
        uses, limits = zip(*shared, strict=True)
        entry = self.overhead + counts @ self.packaging
        self.rows = sparse.vstack([one_each, sparse.csr_array(np.vstack([*uses, entry]))])
        self.most = [*np.ones(len(sites)), *limits]
        self.least = np.full(self.rows.shape[0], -np.inf)
        self.least[[j for j, s in enumerate(sites) if s.get("include") or s.get("min_animals")]] = 1

    @staticmethod
    def _sizes_allowed(site: Keys) -> range:
        fewest = max(1, site.get("min_founders", 0), site.get("min_animals", 0))
        return range(fewest, site["max_animals"] * site.get("include", True) + 1)

    def _at_price(self, price: float, chosen: Any = slice(None)) -> tuple[Any, Any]:
        """Each release's best return, and its cost."""
        height, counts, d, e = (
            self.height[chosen],
            self.counts[chosen],
            self.packaging,
            self.exponent,
        )
        spend = np.maximum((height * e * d**e / price) ** (1 / (1 + e)), d)
        value = (counts * height * (1 - (d / spend) ** e)).sum(1)
        return value, self.overhead[chosen] + (counts * spend).sum(1)

    def solve(self, budget: float, gap: float = 1e-9) -> float:
        size, limits = len(self.counts), [*self.most, budget]
        matrix = sparse.hstack([self.rows, np.zeros((len(limits), 1))])
        rows = LinearConstraint(matrix, self.least, limits)
        prices, best, is_binary = list(np.geomspace(0.005, 0.1, 5)), 0.0, np.arange(size + 1) < size
        bounds = Bounds(0, np.where(is_binary, 1, np.inf))
        while True:
            profits = [(at_price := self._at_price(p))[0] - p * at_price[1] for p in prices]
            cuts = np.column_stack([-np.array(profits), np.ones(len(prices))])
            constraints = [rows, LinearConstraint(cuts, ub=np.multiply(prices, budget))]
            solution = milp(
                -1.0 * ~is_binary,
                constraints=constraints,
                integrality=is_binary,
                bounds=bounds,
                options={"mip_rel_gap": gap},
            )
            if solution.x is None:
                raise RuntimeError(
                    f"HiGHS gave no plan for a budget of {budget}: {solution.message}"
                )
            chosen = np.flatnonzero(solution.x[:-1] > 0.5)
            price = brentq(lambda p, c=chosen: self._at_price(p, c)[1].sum() - budget, 1e-12, 1e3)
            best = max(best, self._at_price(price, chosen)[0].sum())
            if -solution.fun <= best * (1 + gap) or price in prices:
                return best
            prices.append(price)


def _against_highs(label: str, keys: Keys, budgets: Any, rounds: int) -> list[str]:
    study, peer, peer_values = tl.Study(**keys | {"budget": budgets}), Highs(keys), []
    sampled = np.atleast_1d(budgets)[:: max(np.size(budgets) // 10, 1)]
    values = tl.allocate(study).value.values.ravel()[:: max(np.size(budgets) // 10, 1)]
    with one_core():
        theirs = seconds(lambda: peer_values.extend(map(peer.solve, sampled))) / len(sampled)
        ours = fastest([partial(tl.allocate, study, workers=1)], rounds)[0] / np.size(budgets)
    np.testing.assert_allclose(values, peer_values, rtol=1e-7)
    return [label, short(theirs), short(ours), times(theirs / ours)]


def _with_rules_against_highs(tiny: bool, rounds: int) -> list[list[str]]:
    """A tiny run keeps the ten sites, since fewer cannot meet the rules."""
    two, four = (with_planners_rules(programme(10, kinds)) for kinds in (2, 4))
    frontier = two["budget"] * np.linspace(0.6, 1.2, 2 if tiny else 20)
    label = "10 sites with all the planners' rules"
    rows = [_against_highs(f"{label}, 2 kinds, each of 20 budgets", two, frontier, rounds)]
    if not tiny:
        rows.append(_against_highs(f"{label}, 4 kinds", four, four["budget"], rounds))
    return rows


def within_the_time(sites: int, kinds: int, form: str, limit: float) -> None:
    """Prints the longest time and the widest gap among three seeds."""
    tl.allocate(programme(2, 2))
    outcomes = []
    for seed in range(3):
        study, start = tl.Study(**programme(sites, kinds, form, seed)), time.perf_counter()
        with warnings.catch_warnings(action="ignore"), one_core():
            result = tl.allocate(study, time_limit=limit)
        outcomes.append((time.perf_counter() - start, float(result.error_bound / result.value)))
    print(*np.max(outcomes, axis=0))


def _set_cost_programmes(count: int) -> None:
    """Print how closely each of `count` programmes of set costs is proven, in three runs."""
    studies, rows = [tl.Study(**set_costs(seed)) for seed in range(count)], []
    runs = {
        "Stopped after 1 s": {"time_limit": 1},
        "To a gap of 1e-4, within 10 s": {"gap": 1e-4, "time_limit": 10},
        "Default settings": {},
    }
    for label, options in runs.items():
        outcomes = []
        for study in studies:
            start = time.perf_counter()
            with warnings.catch_warnings(action="ignore"), one_core():
                result = tl.allocate(study, **options)
            outcomes.append((time.perf_counter() - start, float(result.error_bound / result.value)))
        taken, gaps = np.transpose(outcomes)
        proven = f"{(gaps <= options.get('gap', 1e-9)).sum()} of {count}"
        rows.append([label, proven, f"{gaps.max():.1e}", *map(short, np.quantile(taken, [0.5, 1]))])
    header = ["Run", "Proven to its gap", "Widest gap", "Median time", "Longest time"]
    print_table("Programmes of set costs and treatments", header, rows)


def programmes(tiny: bool) -> None:
    few, many, rounds = (3, 4, 1) if tiny else (10, 100, 3)
    small = programme(few, 2)
    frontier = small["budget"] * (np.array([0.8, 1]) if tiny else np.linspace(0.2, 2, 200))
    rows = [_against_highs(f"{few} sites, 2 kinds, each of 200 budgets", small, frontier, rounds)]
    for sites, kinds in ((many, 2), (few, 4)):
        keys, label = programme(sites, kinds), f"{sites} sites, {kinds} kinds"
        rows.append(_against_highs(label, keys, keys["budget"], rounds))
    rows += _with_rules_against_highs(tiny, rounds)
    print_table("Programmes", ["Work", "HiGHS", "`allocate`", "Speed-up"], rows)
    hard = [(1000, 2, "saturating"), (10, 30, "saturating")]
    hard += [(20, 2, form) for form in ("sigmoid", "steps", "lines")]
    rows = []
    for sites, kinds, form in [(3, 2, "steps")] if tiny else hard:
        call = f"within_the_time({sites}, {kinds}, {form!r}, 10)"
        used = in_process(f"from benchmarks.programmes import *; {call}")
        taken, gap = map(float, used.output.split())
        label = f"{sites:,} sites, {kinds} kinds, {form}"
        rows.append([label, short(taken), f"{gap:.0e}", f"{used.megabytes:.0f} MB"])
    header = ["Work", "Longest time", "Widest gap", "Peak memory"]
    print_table("Hard programmes, each given 10 s", header, rows)
    _set_cost_programmes(1 if tiny else 120)
