"""A plain solver that shares no code with the package's: it scans x for every (n, k)."""

import itertools
import math

import numpy as np

from tests.support import family


def entry(curve):
    if curve["returns"] == "table":
        return curve["spend"][0]
    return curve["packaging"] + curve.get("threshold", 0)


def is_strict(curve):
    return curve["returns"] not in ("step", "table") and not curve.get("threshold")


def one_return(curve, spend):
    """The formulas as the paper prints them, for spends from the entry cost up."""
    kind = curve["returns"]
    if kind == "table":
        if curve["between"] == "lines":
            return np.interp(spend, curve["spend"], curve["value"])
        return np.take(curve["value"], np.searchsorted(curve["spend"], spend + 1e-13, "right") - 1)
    d = curve["packaging"]
    y = np.maximum(spend - d, 0)
    if kind == "step":
        return curve["level"] + 0 * y
    if kind == "linear":
        return curve["slope"] * y
    if kind == "power":
        return curve["scale"] * y ** curve["exponent"]
    if kind == "saturating":
        return curve["scale"] * (1 - (d / spend) ** curve["exponent"])
    if kind != "sigmoid":  # The class's own NumPy formula, of which the kernels know nothing.
        return family(curve).formula(y)
    top, z = curve["scale"], curve["offset"]
    return z * top / ((top - z) * (z / (top - z)) ** (y / (curve["inflection"] - d)) + z) - z


def total(curve, count, money):
    return (
        count * one_return(curve, np.maximum(money / count, entry(curve))) if count else 0 * money
    )


def funds_of(case):
    return case.get("budget", 1) - case.get("fixed_cost", 0)


def counts(case, sex):
    most = math.floor(funds_of(case) / entry(case[sex]) + 1e-9)
    return range(case.get(f"min_{sex}s", 0), min(case.get(f"max_{sex}s", most), most) + 1)


def weight(case, n, k):
    if case["model"] == 2:
        return case["phi"] / case["mu"]
    return (case["phi"] + k) / (case["mu"] + n) if n else 0


def pairs(case):
    """Each admissible (n, k), with the least and the most money for males."""
    male, female = case["male"], case["female"]
    for n, k in itertools.product(counts(case, "male"), counts(case, "female")):
        low, high = n * entry(male), funds_of(case) - k * entry(female)
        strict = (n and is_strict(male)) or (k and is_strict(female))
        if high - low > (1e-12 if strict else -1e-12):
            # A table's step is out of reach if it leaves the other sex only its packaging.
            low += 1e-11 * bool(n and is_strict(male) and female.get("between") == "steps")
            high -= 1e-11 * bool(k and is_strict(female) and male.get("between") == "steps")
            yield n, k, low, max(low, high)


def pair_values(case):
    """The supremum for each (n, k) in Models 1 and 2, by zooming in on every local peak."""
    male, female, funds = case["male"], case["female"], funds_of(case)
    values = {}
    for n, k, low, high in pairs(case):

        def objective(x, n=n, k=k):
            return weight(case, n, k) * total(male, n, x) + total(female, k, funds - x)

        rows = [n * s for s in male.get("spend", ())]
        rows += [funds - k * s for s in female.get("spend", ())]
        x = np.unique(np.clip([*np.linspace(low, high, 400), *rows], low, high))
        values[n, k] = _zoom(objective, x)
    return values


def _zoom(objective, x):
    value = objective(x)
    padded = np.concatenate([[-np.inf], value, [-np.inf]])
    peaks = np.flatnonzero((value > padded[:-2]) & (value >= padded[2:]))
    best = value.max()
    for peak in sorted(peaks, key=lambda i: -value[i])[:3]:
        around = x
        for _ in range(8):
            around = np.linspace(
                around[max(peak - 1, 0)], around[min(peak + 1, len(around) - 1)], 41
            )
            zoomed = objective(around)
            peak, best = zoomed.argmax(), max(best, zoomed.max())
    return best


def total_if_they_count(curve, n, money):
    fits = money - n * entry(curve) > (1e-12 if n and is_strict(curve) else -1e-12)
    reach = money + 1e-12 - n * 1e-13 if curve.get("between") == "steps" else money
    return np.where(fits, total(curve, n, reach), -np.inf)


def best_alone(case, sex, money):
    """The best count for a sex alone at each amount of money, and its return."""
    curve = case[sex]
    count, best = np.zeros_like(money), np.full_like(money, -np.inf)
    for n in counts(case, sex):
        value = total_if_they_count(curve, n, money)
        wins = value > best * (1 + 1e-12)
        count, best = np.where(wins, n, count), np.where(wins, value, best)
    return count, best


def model3_profile(case, x):
    n, males = best_alone(case, "male", x)
    k, females = best_alone(case, "female", funds_of(case) - x)
    for beside in (-1e-9, 1e-9):  # At a switch either count is allowed, and more females raise w.
        other = best_alone(case, "female", funds_of(case) - x + beside)[0]
        for count in np.unique(other[other > k]):
            total = total_if_they_count(case["female"], int(count), funds_of(case) - x)
            k = np.where(
                (other == count) & (count > k) & (total >= females * (1 - 1e-12)), count, k
            )
    feasible = (males >= 0) & (females >= 0)
    w = (case["phi"] + k) / (case["mu"] + np.maximum(n, 1))
    return np.where(feasible, w * np.maximum(males, 0) + females, -np.inf)


def optimum(case):
    """The best value, or -inf if no plan is feasible."""
    if case["model"] != 3:
        return max(pair_values(case).values(), default=-np.inf)
    funds = funds_of(case)
    steps = {sex: case[sex].get("spend", [entry(case[sex])]) for sex in ("male", "female")}
    edges = [n * s for n in counts(case, "male") for s in steps["male"]]
    edges += [funds - k * s for k in counts(case, "female") for s in steps["female"]]
    near = np.add.outer(edges, [-1e-10, 0, 1e-10]).ravel()
    x = np.unique(np.clip([*np.linspace(0, funds, 8001), *near], 0, funds))
    return _zoom(lambda x: model3_profile(case, x), x)
