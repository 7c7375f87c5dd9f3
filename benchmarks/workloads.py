"""The scenarios that are timed, as keywords for `solve`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

import translocator as tl

Workload = dict[str, Any]
FAMILIES = ("step", "linear", "power", "saturating", "exponential", "sigmoid", "steps", "lines")
# The last two families are tables. These are their spends and returns, in units of the packaging
# cost and of the curve's size.
_TABLE = np.array([[1, 1.6, 2.6, 4], [0.2, 0.42, 0.62, 0.78]])


def plane(side: int, phi_first: bool = True) -> Workload:
    phi = xr.DataArray(np.linspace(0, 60, side), dims="females")
    mu = xr.DataArray(np.linspace(1, 60, side), dims="males")
    if not phi_first:
        mu, phi = xr.broadcast(mu, phi)
    male, female = tl.Saturating(0.05, 6, 1.1), tl.Saturating(0.05, 1.5, 3.1)
    return {"male": male, "female": female, "phi": phi, "mu": mu}


def cost_plane(side: int) -> Workload:
    costs = np.linspace(0.025, 0.075, side)
    male, female = tl.Saturating(costs, 6, 1.1), tl.Saturating(costs, 1.5, 3.1)
    return {"male": male, "female": female, "phi": 12.0, "mu": 5.0}


# The ends of the axes that planes are made of.
AXES = {
    "phi": (0, 60),
    "mu": (1, 60),
    "sex_ratio": (0.1, 6),
    "male_scale": (3, 9),
    "female_scale": (0.75, 2.25),
}


def any_plane(side: int, *names: str) -> Workload:
    """Over two of `AXES`, with the plane's curves, at φ = 12 and μ = 5."""
    keys: Workload = {"phi": 12.0, "mu": 5.0, "male_scale": 6, "female_scale": 1.5}
    keys |= {name: np.linspace(*AXES[name], side) for name in names}
    if "sex_ratio" in names:
        del keys["mu" if "phi" in names else "phi"]
    male = tl.Saturating(0.05, keys.pop("male_scale"), 1.1)
    return keys | {"male": male, "female": tl.Saturating(0.05, keys.pop("female_scale"), 3.1)}


def factorial(points: Sequence[int]) -> Workload:
    """Over the ranges of the eight parameters of `scattered`."""
    middles = (0.05, 6, 1.1, 0.05, 1.5, 3.1)
    ends = [AXES["phi"], AXES["mu"], *((0.5 * middle, 1.5 * middle) for middle in middles)]
    phi, mu, *curve_axes = (
        np.linspace(*pair, count) for pair, count in zip(ends, points, strict=True)
    )
    return {
        "male": tl.Saturating(*curve_axes[:3]),
        "female": tl.Saturating(*curve_axes[3:]),
        "phi": phi,
        "mu": mu,
    }


def scattered(
    cells: int, male: str = "saturating", female: str = "saturating", packaging: float = 0.05
) -> Workload:
    """Every parameter at random, with packaging costs within half of `packaging` either way.

    A table's spends are fixed, so with a table the budget is random instead.
    """
    rng = np.random.default_rng(0)

    def draw(low: float, high: float) -> xr.DataArray:
        return xr.DataArray(rng.uniform(low, high, cells), dims="cell")

    def curve(family: str, size: float, sharpness: float) -> Any:
        d, scale = packaging * draw(0.5, 1.5), size * draw(0.5, 1.5)
        if family == "step":
            return tl.Step(d, scale, threshold=packaging * draw(0.5, 1.5))
        if family in ("steps", "lines"):
            return tl.Table(packaging * _TABLE[0], _TABLE[1], family, scale=scale)
        if family == "linear":
            return tl.Linear(d, scale / (5 * packaging))
        if family == "power":
            exponent = draw(0.2, 1.4)
            return tl.Power(d, scale / (5 * packaging) ** exponent, exponent)
        if family == "saturating":
            return tl.Saturating(d, scale, sharpness * draw(0.5, 1.5))
        if family == "exponential":
            return tl.Exponential(d, scale, 0.5 * sharpness / packaging * draw(0.5, 1.5))
        return tl.Sigmoid(d, scale, draw(0.005, 0.02), d + packaging * draw(1, 4))

    males, females = curve(male, 6, 1.1), curve(female, 1.5, 3.1)
    workload = {"male": males, "female": females, "phi": draw(0, 60), "mu": draw(1, 60)}
    return workload | ({"budget": draw(0.7, 1.3)} if {male, female} & {"steps", "lines"} else {})


def small_planes(side: int, curves: int) -> Workload:
    """A plane of φ and μ for each of some random pairs of saturating curves."""
    return scattered(curves) | {"phi": np.linspace(0, 60, side), "mu": np.linspace(1, 60, side)}


def family_plane(side: int, male: str, female: str) -> Workload:
    """The plane of φ and μ, for one random curve of each family."""
    one = scattered(1, male, female)
    curves = {
        sex: one[sex].with_values(
            {name: float(np.squeeze(v)) for name, v in one[sex].values.items()}
        )
        for sex in ("male", "female")
    }
    return curves | {"phi": np.linspace(0, 60, side), "mu": np.linspace(1, 60, side // 20 + 2)}
