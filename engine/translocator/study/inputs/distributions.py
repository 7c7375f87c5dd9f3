"""The distributions of a study's uncertain inputs: reading their keys, and their quantiles.

An input is drawn by passing uniform numbers `u`, between 0 and 1, through its quantile function. A
distribution's *kind* is its name, such as "gamma", and its *ends* are `low` and `high`. Some kinds
are defined by their ends, a beta is stretched between them, and the others are truncated to them. A
*choice* takes one of its listed `values`, with chances in proportion to its `weights`.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from translocator.errors import InputError, not_allowed, unknown_name
from translocator.model.parameters import SMALLEST, Floats, Parameter, as_floats, read_number

# These are the keys that each kind of distribution requires.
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
    # These are the keys that the user gave, but for `distribution`, with their values as floats.
    keys: Mapping[str, Any]

    @property
    def mode(self) -> float:
        """The key `mode`, or NaN if this kind has no such key."""
        return float(self.keys.get("mode", np.nan))

    @property
    def mean(self) -> float:
        """The key `mean`, which ignores any truncation, or NaN if this kind has no such key."""
        return float(self.keys.get("mean", np.nan))

    @property
    def sd(self) -> float:
        """The key `sd`, which ignores any truncation, or NaN if this kind has no such key."""
        return float(self.keys.get("sd", np.nan))

    @property
    def is_discrete(self) -> bool:
        return self.kind in (*_COUNTS, "choice")

    def to_dict(self) -> dict[str, Any]:
        """Return the keys that give this distribution in a study, as JSON data."""
        return {"distribution": self.kind, **self.keys}

    def quantile(self, u: Floats) -> Floats:
        """Return the values below which the shares `u` of draws fall."""
        if self.low == self.high:
            return np.full(np.shape(u), self.low)
        values = np.clip(self._quantile(u), self.low, self.high)
        # No parameter may be smaller than this, unless it is 0.
        return np.where((values > 0) & (values < SMALLEST), SMALLEST, values)

    def _quantile(self, u: Floats) -> Any:
        """Return the quantiles at `u` by this kind's formula, not yet clipped to the ends."""
        low, high, width = self.low, self.high, self.high - self.low
        if self.kind == "uniform":
            return low + width * u
        if self.kind == "loguniform":
            return low * np.exp(np.log(high / low) * u)
        if self.kind == "integers":
            return low + np.floor((width + 1) * u)
        if self.kind == "choice":
            return _discrete_quantile(*self.choices(), u)
        from scipy import stats  # Slow to import, and most studies never need it.

        if self.kind == "normal":
            ends = ((end - self.mean) / self.sd for end in (low, high))
            return stats.truncnorm.ppf(u, *ends, loc=self.mean, scale=self.sd)
        if self.kind == "beta":
            return stats.beta.ppf(u, self.keys["a"], self.keys["b"], loc=low, scale=width)
        if self.kind not in ("triangular", "pert"):
            return self._truncated_quantile(u)
        peak = (self.mode - low) / width
        if self.kind == "triangular":
            return stats.triang.ppf(u, peak, loc=low, scale=width)
        return stats.beta.ppf(u, 1 + 4 * peak, 5 - 4 * peak, loc=low, scale=width)

    def choices(self) -> tuple[Floats, Floats]:
        """Return a choice's possible values in rising order, and their weights.

        A value is possible if it is within the ends and has a weight above 0.
        """
        values = np.array(self.keys["values"])
        weights = np.array(self.keys.get("weights", np.ones(len(values))))
        order = np.argsort(values, kind="stable")
        kept = order[((values >= self.low) & (values <= self.high) & (weights > 0))[order]]
        return values[kept], weights[kept]

    def _untruncated(self) -> Any:
        """Return SciPy's lognormal, gamma, Poisson or binomial distribution, ignoring the ends."""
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
        """Return the untruncated distribution, its tail chances at the two ends, and which tail.

        The parts are SciPy's distribution, the chance at `low`, the chance at `high`, and
        `from_above`. The chances are those of the lower tail, unless `from_above` is true. The
        upper tail is used if `low` is beyond the median, where chances near 1 would lose their
        digits.
        """
        untruncated, ends = self._untruncated(), (self.low - self.is_discrete, self.high)
        from_above = bool(untruncated.cdf(ends[0]) > 0.5)
        at_low, at_high = (untruncated.sf if from_above else untruncated.cdf)(ends)
        return untruncated, at_low, at_high, from_above

    def _truncated_quantile(self, u: Floats) -> Any:
        """Return the quantiles at `u` of a truncated lognormal, gamma, Poisson or binomial."""
        if self.is_discrete:  # SciPy's own search is slow, and fails far out in a tail.
            return _discrete_quantile(*self._count_masses(), u)
        untruncated, at_low, at_high, from_above = self._tails()
        return (untruncated.isf if from_above else untruncated.ppf)(at_low + (at_high - at_low) * u)

    def _count_masses(self) -> tuple[Floats, Floats]:
        """Return the values that a Poisson or binomial can take within its ends, and their chances.

        Values more than about 40 standard deviations from the bulk are left out. The chances are
        not rescaled for the truncation.
        """
        untruncated = self._untruncated()
        reach, middle = (
            40 * untruncated.std() + 40,
            min(max(untruncated.mean(), self.low), self.high),
        )
        first, last = max(self.low, math.floor(middle - reach)), min(self.high, middle + reach)
        values = np.arange(first, last + 0.5)
        return values, untruncated.pmf(values)

    def masses(self) -> tuple[Floats, Floats]:
        """Return a discrete distribution's values, and their chances, which add up to 1.

        Values with a chance of 1e-9 or less are left out. Both arrays are empty for a range of more
        than 100,000 integers, which is too long to list.
        """
        if self.kind == "integers":
            values = self.low + np.arange((self.high - self.low + 1) * (self.high - self.low < 1e5))
            weights = np.ones(len(values))
        else:
            values, weights = self.choices() if self.kind == "choice" else self._count_masses()
        kept = weights > 1e-9 * weights.sum()
        return values[kept], weights[kept] / max(weights[kept].sum(), 1e-300)


def _discrete_quantile(values: Floats, weights: Floats, u: Floats) -> Floats:
    """Return the quantiles at `u` of a draw from rising `values` that have these weights."""
    places = np.searchsorted(np.cumsum(weights) / weights.sum(), u, side="right")
    return values[np.minimum(places, len(values) - 1)]


def read_distribution(parameter: Parameter, table: Mapping[str, Any]) -> Distribution:
    """Return the distribution that a table of keys gives for a parameter.

    Raise an `InputError` if a key is unknown, missing or not allowed, or if the parameter cannot
    take a finite end or a listed value. A normal needs a `low`, unless the parameter may be
    negative.
    """
    name, kind = parameter.name, table["distribution"]
    if not isinstance(kind, str) or kind not in _KEYS:
        raise unknown_name(f"distribution for {name}", kind, _KEYS, f"{name}.distribution")
    needed = _KEYS[kind] + ("low",) * (kind == "normal" and not parameter.signed)
    known = tuple(dict.fromkeys([*needed, *["weights"] * (kind == "choice"), "low", "high"]))
    for key in table:
        if key != "distribution" and key not in known:
            raise unknown_name(f"key in {name}", key, known)
    for key in needed:
        if key not in table:
            message = f"{name}.{key} is missing; {kind} needs {', '.join(needed)}"
            raise InputError(message, key=f"{name}.{key}", allowed="a finite number")
    read = _read_list if kind == "choice" else read_number
    keys = {
        key: (read_number if key in ("low", "high") else read)(f"{name}.{key}", table[key])
        for key in known
        if key in table
    }
    for key, allowed in _faults(kind, keys):
        raise not_allowed(f"{name}.{key}", table[key], allowed)
    distribution = _bounded_distribution(name, kind, keys)
    if parameter.integer and not distribution.is_discrete:
        allowed = "'integers' for a count, or poisson, binomial or choice"
        raise not_allowed(f"{name}.distribution", kind, allowed)
    # A draw never falls on the end of a density, so an end of 0 suits a positive parameter.
    is_open = kind in ("lognormal", "gamma", "beta")
    ends = [
        e
        for e in (distribution.low, distribution.high)
        if np.isfinite(e) and not (is_open and e == 0)
    ]
    for value in distribution.choices()[0] if kind == "choice" else ends:
        parameter.check(float(value))
    return distribution


def _read_list(key: str, items: Any) -> Any:
    """Return a choice's `values` or `weights` as a list of floats, or raise unless it is one."""
    numbers = as_floats(key, items, "a list of numbers")
    if numbers.ndim != 1 or not numbers.size or not np.isfinite(numbers).all():
        raise not_allowed(key, items, "a list of numbers")
    # `as_floats` shrinks an array that was only broadcast, so its length is restored.
    return np.broadcast_to(numbers, len(items)).tolist()


def _faults(kind: str, keys: Mapping[str, Any]) -> list[tuple[str, str]]:
    """Return a pair for each key whose value is forbidden: the key, and what is allowed for it."""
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


def _bounded_distribution(name: str, kind: str, keys: Mapping[str, Any]) -> Distribution:
    """Return the distribution, with as its ends the least and the most that it can draw.

    These are the user's `low` and `high`, narrowed to the kind's own range. Raise an `InputError`,
    which names the input `name`, if they leave nothing to draw.
    """
    least, most = {
        "beta": (keys.get("low", 0), keys.get("high", 1)),
        "binomial": (0, keys.get("trials")),
    }.get(kind, (0 if kind in ("lognormal", "gamma", "poisson") else -np.inf, np.inf))
    low, high = float(max(keys.get("low", least), least)), float(min(keys.get("high", most), most))
    if kind in _COUNTS:
        low, high = float(np.ceil(low)), float(np.floor(high))
    distribution = Distribution(kind, low, high, keys)
    is_empty = low > high
    if kind == "choice" and not (is_empty := not len(values := distribution.choices()[0])):
        distribution = Distribution(kind, float(values[0]), float(values[-1]), keys)
    elif kind in ("lognormal", "gamma", "poisson", "binomial") and not is_empty:
        _, at_low, at_high, _ = distribution._tails()
        is_empty = at_low == at_high and (distribution.is_discrete or low < high)
    if is_empty:
        message = f"low and high leave nothing of the {kind} distribution of {name}; widen them"
        raise InputError(message, key=name, value=dict(keys), allowed="ends that hold some draws")
    return distribution
