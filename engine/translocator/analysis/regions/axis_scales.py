"""An axis as it is drawn, and converting between its values and shares of its length.

A *share* is 0 at the axis' low end and 1 at its high end, and grows evenly across the page.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from translocator.model.parameters import Floats
from translocator.model.study_labels import without_labels
from translocator.study.keys.curve_keys import quantities_in
from translocator.study.programmes.programme_keys import ProgrammeKeys, is_programme


@dataclass(frozen=True)
class Scale:
    """The two ends of an axis, and whether it is drawn logarithmically."""

    low: float
    high: float
    log: bool = False

    @property
    def bend(self) -> float:
        """The log of high / low on a log axis, and 0 on a linear one.

        It measures how much a line that is straight in the axis' units is bent on the page.
        """
        return float(np.log(self.high / self.low)) if self.log else 0.0

    def value(self, share: Any) -> Floats:
        """Return the axis' value at each share of its length. 0 and 1 give its ends exactly."""
        if self.log:
            inside = self.low * np.exp(self.bend * np.asarray(share))
        else:
            inside = self.low + (self.high - self.low) * np.asarray(share)
        return np.where(np.equal(share, 1), self.high, inside)

    def share(self, value: Any) -> Floats:
        """Return the share of the axis' length at which each value is drawn."""
        if self.log:
            return np.asarray(np.log(np.divide(value, self.low)) / self.bend)
        return np.asarray(np.subtract(value, self.low) / (self.high - self.low))


def as_drawn(geometry: Any, x: Scale, y: Scale) -> Any:
    """Return shapely geometry moved from the axes' units into the unit square, as it is drawn."""
    return shapely.transform(
        geometry, lambda points: np.column_stack([x.share(points[:, 0]), y.share(points[:, 1])])
    )


def is_log(keys: Mapping[str, Any], name: str, points: Floats) -> bool:
    """Return whether the axis `name`, which has these `points`, is to be drawn logarithmically.

    If the study's `keys` give the axis as a range, its `log` key decides. Otherwise the points must
    be three or more, positive and in a constant ratio, and span at least a factor of 4.
    """
    keys = without_labels(keys)
    axis_keys = dict(
        ProgrammeKeys(keys).quantities() if is_programme(keys) else quantities_in(keys)
    ).get(name)
    if isinstance(axis_keys, dict) and "start" in axis_keys:
        return bool(axis_keys.get("log", False))
    points = np.sort(points.astype(np.float64))
    if len(points) < 3 or points[0] <= 0 or points[-1] < 4 * points[0]:
        return False
    ratios = points[1:] / points[:-1]
    return bool(np.allclose(ratios, ratios[0], rtol=1e-6))
