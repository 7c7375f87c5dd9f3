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


class Highs:
    """A binary for each release that a site could get, and cuts in the price of money.

    It is for saturating curves in Model 1. The releases are listed once for all budgets.
    """

    def __init__(self, keys: Keys) -> None:
        kinds, sites = list(keys["animals"].values()), keys["sites"]
        self.available = np.array([kind["available"] for kind in kinds])
        lists = [
            np.array(list(itertools.product(*(range(min(a, most) + 1) for a in self.available))))
            for most in (site["max_animals"] for site in sites)
        ]
        lists = [
            counts[counts.sum(1) <= s["max_animals"]][1:]
            for counts, s in zip(lists, sites, strict=True)
        ]
        at = np.repeat(np.arange(len(sites)), list(map(len, lists)))
        self.counts = counts = np.concatenate(lists)
        of_site = {key: np.array([site[key] for site in sites])[at] for key in sites[0]}
        is_male = np.array([kind["sex"] == "male" for kind in kinds])
        n, k = counts[:, is_male].sum(1), counts[:, ~is_male].sum(1)
        w = np.where(is_male, ((of_site["phi"] + k) / (of_site["mu"] + n))[:, None], 1)
        self.height = of_site["priority"][:, None] * w * [kind["scale"] for kind in kinds]
        self.height[:, 1] *= of_site["kind1_scale"] / kinds[1]["scale"]
        self.packaging, self.exponent = (
            np.array([kind[key] for kind in kinds]) for key in ("packaging", "exponent")
        )
        self.overhead = of_site["site_cost"] + of_site["transport"] * (n + k)
        one_each = sparse.csr_array((np.ones(len(at)), (at, np.arange(len(at)))))
        entry = self.overhead + counts @ self.packaging
        self.rows = sparse.vstack([one_each, sparse.csr_array(np.vstack([counts.T, entry]))])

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
        size, sites = len(self.counts), self.rows.shape[0] - len(self.available) - 1
        limits = [*np.ones(sites), *self.available, budget]
        rows = LinearConstraint(sparse.hstack([self.rows, np.zeros((len(limits), 1))]), ub=limits)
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


def _against_highs(label: str, keys: Keys, budgets: Any, target: str, rounds: int) -> list[str]:
    study, peer, peer_values = tl.Study(**keys | {"budget": budgets}), Highs(keys), []
    sampled = np.atleast_1d(budgets)[:: max(np.size(budgets) // 10, 1)]
    values = tl.allocate(study).value.values.ravel()[:: max(np.size(budgets) // 10, 1)]
    with one_core():
        theirs = seconds(lambda: peer_values.extend(map(peer.solve, sampled))) / len(sampled)
        ours = fastest([partial(tl.allocate, study, workers=1)], rounds)[0] / np.size(budgets)
    np.testing.assert_allclose(values, peer_values, rtol=1e-7)
    return [label, short(theirs), short(ours), times(theirs / ours), target]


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


def programmes(tiny: bool) -> None:
    few, many, rounds = (3, 4, 1) if tiny else (10, 100, 3)
    small = programme(few, 2)
    frontier = small["budget"] * (np.array([0.8, 1]) if tiny else np.linspace(0.2, 2, 200))
    rows = [
        _against_highs(f"{few} sites, 2 kinds, each of 200 budgets", small, frontier, "50×", rounds)
    ]
    for sites, kinds in ((many, 2), (few, 4)):
        keys, label = programme(sites, kinds), f"{sites} sites, {kinds} kinds"
        rows.append(_against_highs(label, keys, keys["budget"], "10×", rounds))
    print_table("Programmes", ["Work", "HiGHS", "`allocate`", "Speed-up", "Target"], rows)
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
    print_table("Hard programmes (target: a gap under 1e-4 in 10 s and 1 GB)", header, rows)
