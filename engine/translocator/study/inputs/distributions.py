"""Distributions of uncertain inputs."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from translocator.errors import InputError, not_allowed, unknown_name
from translocator.model.parameters import SMALLEST, Floats, Parameter, as_floats, read_number

_KEYS = {
    "uniform": ("low", "high"),
    "loguniform": ("low", "high"),
    "integers": ("low", "high"),
    "triangular": ("low", "mode", "high"),
    "pert": ("low", "mode", "high"),
    "normal": ("mean", "sd"),
    "lognormal": ("median", "sigma"),
    "gamma": ("mean", "sd"),
    "beta": ("a", "b"),
    "poisson": ("mean",),
    "binomial": ("trials", "p"),
    "choice": ("values",),
}
_COUNTS = ("integers", "poisson", "binomial")
_ENDS = ("low", "high")
_LARGEST_COUNT = 1e9


@dataclass(frozen=True)
class Distribution:
    """What is believed about one input. Every draw lies from `low` to `high`."""

    kind: str
    low: float
    high: float
    # As they were given.
    keys: Mapping[str, Any]

    @property
    def mode(self) -> float:
        return float(self.keys.get("mode", np.nan))

    @property
    def mean(self) -> float:
        return float(self.keys.get("mean", np.nan))

    @property
    def sd(self) -> float:
        return float(self.keys.get("sd", np.nan))

    @property
    def is_discrete(self) -> bool:
        return self.kind in (*_COUNTS, "choice")

    def to_dict(self) -> dict[str, Any]:
        return {"distribution": self.kind, **self.keys}

    def quantile(self, u: Floats) -> Floats:
        """The values below which the shares `u` of draws fall."""
        if self.low == self.high:
            return np.full(np.shape(u), self.low)
        values = np.clip(self._quantile(u), self.low, self.high)
        # No parameter may be smaller than this, unless it is 0.
        return np.where((values > 0) & (values < SMALLEST), SMALLEST, values)

    def _quantile(self, u: Floats) -> Any:
        low, high, width = self.low, self.high, self.high - self.low
        if self.kind == "uniform":
            return low + width * u
        if self.kind == "loguniform":
            return low * np.exp(np.log(high / low) * u)
        if self.kind == "integers":
            return low + np.floor((width + 1) * u)
        if self.kind == "choice":
            return _among(*self.choices(), u)
        from scipy import stats  # Slow to import, and most studies never need it.

        if self.kind == "normal":
            ends = ((end - self.mean) / self.sd for end in (low, high))
            return stats.truncnorm.ppf(u, *ends, loc=self.mean, scale=self.sd)
        if self.kind == "beta":
            return stats.beta.ppf(u, self.keys["a"], self.keys["b"], loc=low, scale=width)
        if self.kind not in ("triangular", "pert"):
            return self._truncated(u)
        peak = (self.mode - low) / width
        if self.kind == "triangular":
            return stats.triang.ppf(u, peak, loc=low, scale=width)
        return stats.beta.ppf(u, 1 + 4 * peak, 5 - 4 * peak, loc=low, scale=width)

    def choices(self) -> tuple[Floats, Floats]:
        """The values of a choice that are within its ends, in rising order, and their weights."""
        values = np.array(self.keys["values"])
        weights = np.array(self.keys.get("weights", np.ones(len(values))))
        order = np.argsort(values, kind="stable")
        kept = order[((values >= self.low) & (values <= self.high) & (weights > 0))[order]]
        return values[kept], weights[kept]

    def _whole(self) -> Any:
        """SciPy's distribution, before it is truncated."""
        from scipy import stats

        keys = self.keys
        if self.kind == "lognormal":
            return stats.lognorm(keys["sigma"], scale=keys["median"])
        if self.kind == "gamma":
            return stats.gamma((self.mean / self.sd) ** 2, scale=self.sd**2 / self.mean)
        if self.kind == "poisson":
            return stats.poisson(self.mean)
        return stats.binom(int(keys["trials"]), keys["p"])

    def _tails(self) -> tuple[Any, float, float, bool]:
        """The chances beyond each end, counted from whichever side keeps their digits."""
        whole, ends = self._whole(), (self.low - self.is_discrete, self.high)
        from_above = bool(whole.cdf(ends[0]) > 0.5)
        first, last = (whole.sf if from_above else whole.cdf)(ends)
        return whole, first, last, from_above

    def _truncated(self, u: Floats) -> Any:
        if self.is_discrete:  # SciPy's own search is slow, and fails far out in a tail.
            return _among(*self._counts(), u)
        whole, first, last, from_above = self._tails()
        return (whole.isf if from_above else whole.ppf)(first + (last - first) * u)

    def _counts(self) -> tuple[Floats, Floats]:
        whole = self._whole()
        reach, middle = 40 * whole.std() + 40, min(max(whole.mean(), self.low), self.high)
        first, last = max(self.low, math.floor(middle - reach)), min(self.high, middle + reach)
        values = np.arange(first, last + 0.5)
        return values, whole.pmf(values)

    def masses(self) -> tuple[Floats, Floats]:
        """A discrete one's values and their chances, less the faintest; none if many."""
        if self.kind == "integers":
            values = self.low + np.arange((self.high - self.low + 1) * (self.high - self.low < 1e5))
            weights = np.ones(len(values))
        else:
            values, weights = self.choices() if self.kind == "choice" else self._counts()
        kept = weights > 1e-9 * weights.sum()
        return values[kept], weights[kept] / max(weights[kept].sum(), 1e-300)


def _among(values: Floats, weights: Floats, u: Floats) -> Floats:
    places = np.searchsorted(np.cumsum(weights) / weights.sum(), u, side="right")
    return values[np.minimum(places, len(values) - 1)]


def read_distribution(parameter: Parameter, given: Mapping[str, Any]) -> Distribution:
    name, kind = parameter.name, given["distribution"]
    if not isinstance(kind, str) or kind not in _KEYS:
        raise unknown_name(f"distribution for {name}", kind, _KEYS, f"{name}.distribution")
    needed = _KEYS[kind] + ("low",) * (kind == "normal" and not parameter.signed)
    known = tuple(dict.fromkeys([*needed, *["weights"] * (kind == "choice"), "low", "high"]))
    for key in given:
        if key != "distribution" and key not in known:
            raise unknown_name(f"key in {name}", key, known)
    for key in needed:
        if key not in given:
            message = f"{name}.{key} is missing; {kind} needs {', '.join(needed)}"
            raise InputError(message, key=f"{name}.{key}", allowed="a finite number")
    read = _read_list if kind == "choice" else read_number
    keys = {
        key: (read_number if key in ("low", "high") else read)(f"{name}.{key}", given[key])
        for key in known
        if key in given
    }
    for key, allowed in _faults(kind, keys):
        raise not_allowed(f"{name}.{key}", given[key], allowed)
    found = _with_its_ends(name, kind, keys)
    if parameter.integer and not found.is_discrete:
        allowed = "'integers' for a count, or poisson, binomial or choice"
        raise not_allowed(f"{name}.distribution", kind, allowed)
    # A draw never falls on the end of a density, so an end of 0 suits a positive parameter.
    is_open = kind in ("lognormal", "gamma", "beta")
    ends = [e for e in (found.low, found.high) if np.isfinite(e) and not (is_open and e == 0)]
    for value in found.choices()[0] if kind == "choice" else ends:
        parameter.check(float(value))
    return found


def _read_list(key: str, given: Any) -> Any:
    numbers = as_floats(key, given, "a list of numbers")
    if numbers.ndim != 1 or not numbers.size or not np.isfinite(numbers).all():
        raise not_allowed(key, given, "a list of numbers")
    return np.broadcast_to(numbers, len(given)).tolist()


def _faults(kind: str, keys: Mapping[str, Any]) -> list[tuple[str, str]]:
    """Each key whose value is not allowed, with what is."""
    low = keys.get("low", 0 if kind == "beta" else -np.inf)
    high = keys.get("high", 1 if kind == "beta" else np.inf)
    weights = np.array(keys.get("weights", [1.0]))
    is_large = kind == "poisson" and keys["mean"] > _LARGEST_COUNT
    trials = keys.get("trials", 0.0)
    rules = [
        ("low", low > high, f"a number up to high = {high:.15g}"),
        ("high", low > high, f"a number from low = {low:.15g} up"),
        ("low", kind == "loguniform" and low <= 0, "a number above 0 for loguniform"),
        ("mode", not low <= keys.get("mode", low) <= high, "a number from low to high"),
        *(
            (k, keys.get(k, 1) <= 0, "a number above 0")
            for k in ("sd", "median", "sigma", "a", "b")
        ),
        ("mean", kind == "gamma" and keys["mean"] <= 0, "a number above 0"),
        ("mean", kind == "poisson" and (keys["mean"] < 0 or is_large), "a number from 0 to 1e9"),
        ("p", not 0 <= keys.get("p", 0) <= 1, "a number from 0 to 1"),
        ("trials", trials % 1 or not 0 <= trials <= _LARGEST_COUNT, "a whole number up to 1e9"),
        ("weights", len(weights) != len(keys.get("values", ())), "a weight for each value"),
        ("weights", weights.min() < 0 or not weights.any(), "numbers, 0 or more, and not all 0"),
        *((k, kind == "integers" and keys[k] % 1, "a whole number") for k in keys if k in _ENDS),
    ]
    return [(key, allowed) for key, broken, allowed in rules if broken and key in keys]


def _with_its_ends(name: str, kind: str, keys: Mapping[str, Any]) -> Distribution:
    least, most = {
        "beta": (keys.get("low", 0), keys.get("high", 1)),
        "binomial": (0, keys.get("trials")),
    }.get(kind, (0 if kind in ("lognormal", "gamma", "poisson") else -np.inf, np.inf))
    low, high = float(max(keys.get("low", least), least)), float(min(keys.get("high", most), most))
    if kind in _COUNTS:
        low, high = float(np.ceil(low)), float(np.floor(high))
    found = Distribution(kind, low, high, keys)
    is_empty = low > high
    if kind == "choice" and not (is_empty := not len(values := found.choices()[0])):
        found = Distribution(kind, float(values[0]), float(values[-1]), keys)
    elif kind in ("lognormal", "gamma", "poisson", "binomial") and not is_empty:
        _, first, last, _ = found._tails()
        is_empty = first == last and (found.is_discrete or low < high)
    if is_empty:
        message = f"low and high leave nothing of the {kind} distribution of {name}; widen them"
        raise InputError(message, key=name, value=dict(keys), allowed="ends that hold some draws")
    return found
