"""An axis as it is drawn: from its values to shares of its length, and back."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from translocator.model.parameters import Floats
from translocator.study.keys.curve_keys import quantities_in
from translocator.study.programmes.programme_keys import ProgrammeKeys, is_programme


@dataclass(frozen=True)
class Scale:
    low: float
    high: float
    log: bool = False

    @property
    def bend(self) -> float:
        """How much a line that is straight in the axis' units is bent on the page."""
        return float(np.log(self.high / self.low)) if self.log else 0.0

    def value(self, share: Any) -> Floats:
        """The ends come out exactly."""
        if self.log:
            inside = self.low * np.exp(self.bend * np.asarray(share))
        else:
            inside = self.low + (self.high - self.low) * np.asarray(share)
        return np.where(np.equal(share, 1), self.high, inside)

    def share(self, value: Any) -> Floats:
        if self.log:
            return np.asarray(np.log(np.divide(value, self.low)) / self.bend)
        return np.asarray(np.subtract(value, self.low) / (self.high - self.low))


def as_drawn(geometry: Any, x: Scale, y: Scale) -> Any:
    """Shapes in the unit square."""
    return shapely.transform(
        geometry, lambda p: np.column_stack([x.share(p[:, 0]), y.share(p[:, 1])])
    )


def is_log(keys: Mapping[str, Any], name: str, points: Floats) -> bool:
    """As a study's keys say, or else if the points are in a constant ratio."""
    given = dict(
        ProgrammeKeys(keys).quantities() if is_programme(keys) else quantities_in(keys)
    ).get(name)
    if isinstance(given, dict) and "start" in given:
        return bool(given.get("log", False))
    points = np.sort(points.astype(np.float64))
    if len(points) < 3 or points[0] <= 0 or points[-1] < 4 * points[0]:
        return False
    ratios = points[1:] / points[:-1]
    return bool(np.allclose(ratios, ratios[0], rtol=1e-6))
