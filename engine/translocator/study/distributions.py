"""Distributions of uncertain parameters."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from translocator.errors import InputError, not_allowed, unknown_name
from translocator.model.parameters import Floats, Parameter, read_number

_KEYS = {
    "uniform": ("low", "high"),
    "loguniform": ("low", "high"),
    "integers": ("low", "high"),
    "triangular": ("low", "mode", "high"),
    "pert": ("low", "mode", "high"),
    "normal": ("mean", "sd", "low", "high"),
}


@dataclass(frozen=True)
class Distribution:
    """What is believed about one parameter. Every draw lies from `low` to `high`."""

    kind: str
    low: float
    high: float
    mode: float = np.nan
    mean: float = np.nan
    sd: float = np.nan

    def to_dict(self) -> dict[str, Any]:
        return {"distribution": self.kind} | {key: getattr(self, key) for key in _KEYS[self.kind]}

    def quantile(self, u: Floats) -> Floats:
        """The values below which the shares `u` of draws fall."""
        if self.low == self.high:
            return np.full(np.shape(u), self.low)
        return np.asarray(np.clip(self._quantile(u), self.low, self.high))

    def _quantile(self, u: Floats) -> Any:
        low, high, width = self.low, self.high, self.high - self.low
        if self.kind == "uniform":
            return low + width * u
        if self.kind == "loguniform":
            return low * np.exp(np.log(high / low) * u)
        if self.kind == "integers":
            return low + np.floor((width + 1) * u)
        from scipy import stats  # Slow to import, and most studies never need it.

        if self.kind == "normal":
            ends = ((end - self.mean) / self.sd for end in (low, high))
            return stats.truncnorm.ppf(u, *ends, loc=self.mean, scale=self.sd)
        peak = (self.mode - low) / width
        if self.kind == "triangular":
            return stats.triang.ppf(u, peak, loc=low, scale=width)
        return stats.beta.ppf(u, 1 + 4 * peak, 5 - 4 * peak, loc=low, scale=width)


def read_distribution(parameter: Parameter, given: Mapping[str, Any]) -> Distribution:
    name, kind = parameter.name, given["distribution"]
    if not isinstance(kind, str) or kind not in _KEYS:
        raise unknown_name(f"distribution for {name}", kind, _KEYS, f"{name}.distribution")
    for key in given:
        if key != "distribution" and key not in _KEYS[kind]:
            raise unknown_name(f"key in {name}", key, _KEYS[kind])
    for key in _KEYS[kind]:
        if key not in given:
            message = f"{name}.{key} is missing; {kind} needs {', '.join(_KEYS[kind])}"
            raise InputError(message, key=f"{name}.{key}", allowed="a finite number")
    found = Distribution(kind, **{k: read_number(f"{name}.{k}", given[k]) for k in _KEYS[kind]})
    parameter.check([found.low, found.high])
    whole = found.low.is_integer() and found.high.is_integer()
    for key, broken, allowed in (
        ("low", found.low > found.high, f"a number up to high = {found.high:.15g}"),
        ("low", kind == "loguniform" and found.low <= 0, "a number above 0 for loguniform"),
        ("mode", found.mode < found.low or found.mode > found.high, "a number from low to high"),
        ("sd", found.sd <= 0, "a number above 0"),
        ("distribution", kind == "integers" and not whole, "whole numbers for low and high"),
        ("distribution", parameter.integer and kind != "integers", "'integers' for a count"),
    ):
        if broken:
            raise not_allowed(f"{name}.{key}", given[key], allowed)
    return found
