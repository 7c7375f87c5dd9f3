"""The colour of a strategy: hue for its share of males, lightness for its number of animals.

Hue runs from amber (females) to blue (males), along the axis that red-green colour blindness
leaves intact. Colours are mixed in Björn Ottosson's Oklab, where equal steps look equal.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from translocator.errors import not_allowed
from translocator.model.parameters import Floats, as_floats
from translocator.model.result_variables import Regime

# Oklab's matrices: to the cube roots of the cones' responses, and from responses to linear RGB.
_OKLAB_TO_CONES = np.array(
    [
        [1, 0.3963377774, 0.2158037573],
        [1, -0.1055613458, -0.0638541728],
        [1, -0.0894841775, -1.2914855480],
    ]
)
_CONES_TO_RGB = np.array(
    [
        [4.0767416621, -3.3077115913, 0.2309699292],
        [-1.2684380046, 2.6097574011, -0.3413193965],
        [-0.0041960863, -0.7034186147, 1.7076147010],
    ]
)

# The colour and the hatch pattern of each reason for having no plan. No strategy is grey.
NO_PLAN = {
    Regime.infeasible: ("#d9d9d9", "xxx"),
    Regime.invalid: ("#b0b0b0", "++"),
    Regime.pending: ("#ffffff", ".."),
}
HATCH_INK = "#777777"
# The pattern over a limiting strategy, whose return plans approach but do not reach.
LIMIT_HATCH = "/////"


def _mix(male_fraction: Any, darkness: Any) -> Floats:
    """Return sRGB colours, on a last axis, for a share of males and a darkness from 0 to 1."""
    lightness = 0.91 - 0.43 * np.asarray(darkness)
    hue = np.radians(85 - 190 * np.asarray(male_fraction))
    # Middle shades are the most saturated, as a screen cannot show vivid pale or dark colours.
    chroma = 0.075 + 0.05 * np.sin(np.pi * (0.1 + 0.7 * np.asarray(darkness)))
    lab = np.stack(np.broadcast_arrays(lightness, chroma * np.cos(hue), chroma * np.sin(hue)), -1)
    linear = np.clip((lab @ _OKLAB_TO_CONES.T) ** 3 @ _CONES_TO_RGB.T, 0, 1)
    srgb: Floats = np.where(linear < 0.0031308, 12.92 * linear, 1.055 * linear ** (1 / 2.4) - 0.055)
    return srgb


# The colour of each regime that has a plan.
REGIMES = {
    Regime.nothing: np.array([0.96, 0.96, 0.94]),
    Regime.females_only: _mix(0, 0.2),
    Regime.mixed: _mix(0.5, 0.45),
    Regime.males_only: _mix(1, 0.8),
}


@dataclass(frozen=True)
class Palette:
    """The range of animals moved over which colours run from the lightest to the darkest.

    A figure has one palette, so that a strategy has the same colour in every panel.
    """

    # Each end lies half an animal beyond its count, so that the range is never empty.
    fewest: float
    most: float

    @classmethod
    def spanning(cls, moved: Any) -> "Palette":
        """Return the palette that just covers the positive numbers among those `moved`."""
        counts = np.asarray(moved)[np.asarray(moved) > 0]
        return cls(counts.min() - 0.5, counts.max() + 0.5) if counts.size else cls(0.5, 1.5)

    @classmethod
    def read(cls, animals: Any) -> "Palette":
        """Return the palette for a user's `animals`, a pair of the fewest and the most."""
        allowed = "two whole numbers, the fewest and the most, as in (1, 10)"
        ends = as_floats("animals", animals, allowed)
        if ends.shape != (2,) or (ends % 1 != 0).any() or not 0 <= ends[0] <= ends[1]:
            raise not_allowed("animals", animals, allowed)
        return cls(ends[0] - 0.5, ends[1] + 0.5)

    @property
    def animals(self) -> tuple[int, int]:
        """The fewest and the most animals, as whole numbers."""
        return round(self.fewest + 0.5), round(self.most - 0.5)

    def at(self, male_fraction: Any, moved: Any) -> Floats:
        """Return the colours of moving `moved` animals, of which `male_fraction` are males."""
        return _mix(male_fraction, np.clip((moved - self.fewest) / (self.most - self.fewest), 0, 1))

    def of(self, n: Any, k: Any) -> Floats:
        """Return the colours of moving n males and k females. Moving none is off-white."""
        moved = np.add(n, k)
        colours = self.at(np.clip(n / np.maximum(moved, 1), 0, 1), moved)
        return np.where(np.asarray(moved > 0)[..., None], colours, REGIMES[Regime.nothing])


def ink_on(colour: Floats) -> str:
    """Return "black" or "white", whichever reads better on this colour, by its luminance."""
    return "black" if colour[:3] ** 2.2 @ [0.2126, 0.7152, 0.0722] > 0.2 else "white"
