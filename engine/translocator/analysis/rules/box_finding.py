"""Finding a few boxes that hold most of the failing points, and few others.

The *density* of some boxes is the share of their points that fail, and their *coverage* is the
share of all failing points that they hold. Their *score* is the harmonic mean of the two:

    hits / (w · points inside + (1 - w) · all failing points)

where the *hits* are the failing points inside, and the *weight* w is a half. A change raises the
score exactly if it raises hits - w · score · points inside. That is a sum over points, so the best
range of one feature, with the others held, is the run of its bins with the largest sum.

A box *climbs* by making the best such change until none helps. PRIM shaves a little off one side at
each step and never looks back, so it can end in a corner. Here each step sets both ends of a range,
and may widen it again. Where a plan fails on two sides, one box over both can still outscore either
side alone. So boxes are also sought with a weight that favours density, and are then adjusted
together. The best single threshold competes as well, so the result never scores less than it.
"""

import numpy as np

from translocator.analysis.rules.conditions import Bins, Features
from translocator.model.parameters import Floats, Mask

# Each end of a range must add this much to the score, and so must each box.
_PRICE = 0.003
# Among sampled points it must also gain this many, as it could by luck.
_LUCKY_POINTS = 2.0
# A rounder threshold is taken if it costs no more than this share of what the score lacks of 1.
_PRICE_OF_ROUNDING = 0.01
# The search tries harder if it gains less than this share of what "everywhere" lacks of 1.
_LITTLE_GAIN = 0.1
_MOST_STEPS, _MOST_ROUNDS, _MOST_HALVES = 60, 3, 16


def find_boxes(
    features: Features, bins: Bins, fails: Mask, most: int, *, is_exact: bool = False
) -> list[Mask]:
    """Return up to `most` boxes that together score well. They may overlap.

    `is_exact` says that these are all the points that there are, so no condition fits by luck.
    """
    if not fails.any():
        return []
    noise = 0.0 if is_exact else _LUCKY_POINTS
    # Where nearly every point fails, little score is left to gain, so the price falls with it.
    price = max(_PRICE * min(fails.sum(), (~fails).sum()), noise, 1e-3) / fails.sum()
    search = _BoxSearch(features, bins, fails, price)
    single = search.best_threshold()
    # The more points fail, the more a box must be made to care for density to leave any out.
    weights = (0.5, max(0.8, 1 - (1 - fails.mean()) / 3))
    starts = [search.covering(weight, most) for weight in weights]
    rivals = [search.rounded(search.adjusted(boxes)) for boxes in starts if boxes]
    # Failures in opposite corners show in no one feature, so a climb cannot get started on them.
    plain = search.score([features.whole])
    if max(map(search.score, rivals), default=0) < plain + _LITTLE_GAIN * (1 - plain):
        starts = [search.covering(weights[1], most, from_halves=True)]
        rivals += [search.rounded(search.adjusted(boxes)) for boxes in starts if boxes]
    good_enough = [boxes for boxes in rivals if search.score(boxes) >= search.score([single])]
    return max([[single], *good_enough], key=search.merit)


class _BoxSearch:
    """The search for boxes on one set of points."""

    def __init__(self, features: Features, bins: Bins, fails: Mask, price: float) -> None:
        self._features, self._bins, self._fails, self._price = features, bins, fails, price
        self._failing, self._whole = int(fails.sum()), features.whole
        self._sizes = self._whole.sum(1)
        self._is_choice = np.array([bool(feature.labels) for feature in features.all])
        # One count of these codes, by point and feature, gives every bin's passes and failures.
        offsets = features.width * np.arange(len(bins))[:, None]
        self._codes = np.ascontiguousarray((2 * (bins + offsets) + fails).T)
        self._nowhere = np.zeros(len(fails), bool)
        self._members: dict[bytes, Mask] = {}

    def inside(self, boxes: list[Mask]) -> Mask:
        """Return which points are in any of the boxes."""
        is_inside = self._nowhere
        for box in boxes:
            if (key := box.tobytes()) not in self._members:
                self._members[key] = ~np.any([self._nowhere, *self._barred(box).values()], 0)
            is_inside = is_inside | self._members[key]
        return is_inside

    def score(self, boxes: list[Mask], weight: float = 0.5) -> float:
        is_inside = self.inside(boxes)
        hits = np.count_nonzero(is_inside & self._fails)
        return float(hits / (weight * np.count_nonzero(is_inside) + (1 - weight) * self._failing))

    def merit(self, boxes: list[Mask]) -> float:
        """Return the score, less the price of the boxes and of the ends of their ranges."""
        return self.score(boxes) - self._price * sum(1 + self._ends(box).sum() for box in boxes)

    def best_threshold(self) -> Mask:
        """Return the box with at most one end that scores the most."""
        counts = self._counts(self._codes)
        best, most = self._whole, self.score([self._whole])
        for position, feature in enumerate(self._features.all):
            by_bin, order = counts[position, : feature.size], np.arange(feature.size)
            if feature.labels:
                order = np.argsort(by_bin[:, 1] / np.maximum(by_bin.sum(1), 1))
            below = by_bin[order].cumsum(0)[:-1]
            for is_below, held in ((True, below), (False, by_bin.sum(0) - below)):
                scores = 2 * held[:, 1] / (held.sum(1) + self._failing)
                for last in np.lexsort((feature.roundness, scores))[-1:]:
                    if scores[last] > most:
                        best, most = self._whole.copy(), scores[last]
                        best[position, order] = (np.arange(feature.size) <= last) == is_below
        return best

    def covering(self, weight: float, most: int, *, from_halves: bool = False) -> list[Mask]:
        """Return boxes that are found one at a time, each among the points that are left.

        With `from_halves`, the first box is the best of those that climb from half of a feature.
        """
        boxes: list[Mask] = []
        while len(boxes) < most:
            is_left = ~self.inside(boxes)
            failing = int(np.count_nonzero(is_left & self._fails))
            if failing <= 2 * self._price * self._failing:
                break
            starts = self._halves() if from_halves and not boxes else [self._whole]
            climbed = [
                self._climbed(box, is_left, weight, 0, (1 - weight) * failing) for box in starts
            ]
            boxes.append(max(climbed, key=lambda box: self.score([box], weight)))
        return boxes

    def _halves(self) -> list[Mask]:
        """Return, for each of the first features, the box with the lower half of its bins."""
        halves = [self._whole.copy() for _ in self._sizes[:_MOST_HALVES]]
        for position, half in enumerate(halves):
            half[position, (self._sizes[position] + 1) // 2 :] = False
        return halves

    def adjusted(self, boxes: list[Mask]) -> list[Mask]:
        """Return the boxes after each has climbed to suit the others, less any that do not pay."""
        for _ in range(_MOST_ROUNDS):
            before, boxes = self.merit(boxes), list(boxes)
            # The last boxes go first, as they were fitted to what the others had left.
            for position in reversed(range(len(boxes))):
                others = boxes[:position] + boxes[position + 1 :]
                is_taken = self.inside(others)
                hits = int(np.count_nonzero(is_taken & self._fails))
                rest = (np.count_nonzero(is_taken) + self._failing) / 2
                boxes[position] = self._climbed(boxes[position], ~is_taken, 0.5, hits, rest)
                if others and self.merit(others) >= self.merit(boxes):
                    boxes = others
            if len(boxes) == 1 or self.merit(boxes) < before + self._price:
                break
        return boxes

    def rounded(self, boxes: list[Mask]) -> list[Mask]:
        """Return the boxes with the roundest thresholds that cost next to nothing."""
        boxes, score = [box.copy() for box in boxes], self.score(boxes)
        allowance = _PRICE_OF_ROUNDING * (1 - score) * self._failing + 1e-9
        for place, box in enumerate(boxes):
            is_free = ~self.inside(boxes[:place] + boxes[place + 1 :])
            for position in np.flatnonzero(self._ends(box) * ~self._is_choice).tolist():
                feature, (first, last) = self._features.all[position], _span(box[position])
                box[position] = self._whole[position]
                near = np.flatnonzero(is_free & self.inside([box]))
                gains = self._fails[near] - score / 2
                below = np.bincount(self._bins[position, near], gains, feature.size).cumsum()
                if first > 0:
                    first = 1 + _roundest(-below[:last], feature.roundness[:last], allowance)
                if last < feature.size - 1:
                    last = first + _roundest(below[first:-1], feature.roundness[first:], allowance)
                box[position, :first] = box[position, last + 1 :] = False
        return boxes

    def _barred(self, box: Mask) -> dict[int, Mask]:
        """Return, for each feature that a box restricts, which points that keeps out."""
        restricted = np.flatnonzero(self._ends(box)).tolist()
        return {position: (~box[position]).take(self._bins[position]) for position in restricted}

    def _counts(self, codes: Bins) -> Floats:
        """Return how many of these codes pass and fail, by feature, bin and outcome."""
        counts = np.bincount(codes.ravel(), minlength=2 * self._whole.size)
        return counts.reshape(*self._whole.shape, 2).astype(np.float64)

    def _ends(self, box: Mask) -> Bins:
        """Return how many ends a box sets on each feature. A restricted choice counts as one."""
        is_cut = self._whole & ~box
        ends = is_cut[:, 0].astype(np.intp) + is_cut[np.arange(len(box)), self._sizes - 1]
        return np.where(self._is_choice, is_cut.any(1), ends)

    def _climbed(self, box: Mask, is_free: Mask, weight: float, hits: int, rest: float) -> Mask:
        """Return the box after it has climbed among the points that are free.

        It raises (`hits` + its own) / (`rest` + `weight` × its points), less the price of its ends.
        """
        box, is_barred = box.copy(), self._barred(box)
        # A point that is not free counts as barred twice, so no one range can let it in.
        not_free = 2 * (~is_free).astype(np.int16)
        for _ in range(_MOST_STEPS):
            barriers = sum(is_barred.values(), not_free)
            counts = self._counts(self._codes.compress(barriers == 0, 0))
            passed, failed = counts[0].sum(0)
            # A feature's range also decides for the points that it alone bars.
            just_outside = barriers == 1
            for position, barred in is_barred.items():
                codes = self._codes[:, position].take(np.flatnonzero(just_outside & barred))
                np.add.at(counts.reshape(-1), codes, 1.0)
            score = (hits + failed) / (rest + weight * (passed + failed))
            gains = counts[..., 1] - weight * score * (counts[..., 0] + counts[..., 1])
            price = self._price * self._failing / 2
            ranges = self._best_ranges(gains, price)
            rises = (gains * ranges).sum(1) - (gains * box).sum(1)
            rises -= price * (self._ends(ranges) - self._ends(box))
            if rises.max() < 1e-6:
                break
            position = int((rises > rises.max() - 1e-9).argmax())
            box[position] = ranges[position]
            is_barred[position] = (~box[position]).take(self._bins[position])
        return box

    def _best_ranges(self, gains: Floats, price: float) -> Mask:
        """Return each feature's run of bins with the most gain, less `price` for each end."""
        places, through = np.arange(gains.shape[1]), gains.cumsum(1)
        to_start = through - gains + price * (places > 0)
        to_end = through - price * (places < self._sizes[:, None] - 1)
        totals = np.where(self._whole, to_end - np.minimum.accumulate(to_start, 1), -np.inf)
        is_up_to_last = places <= totals.argmax(1)[:, None]
        first = np.where(is_up_to_last, to_start, np.inf).argmin(1)
        ranges: Mask = is_up_to_last & (places >= first[:, None])
        for position in np.flatnonzero(self._is_choice):
            by_label = gains[position]
            is_worthwhile = by_label.max() > 0 and -by_label[by_label < 0].sum() > price
            ranges[position] = by_label > 0 if is_worthwhile else self._whole[position]
        return ranges


def _span(allowed: Mask) -> tuple[int, int]:
    """Return the first and the last of the bins that are allowed."""
    bins = np.flatnonzero(allowed)
    return int(bins[0]), int(bins[-1])


def _roundest(gains: Floats, roundness: Floats, allowance: float) -> int:
    """Return the position of the roundest threshold that gains within `allowance` of the most."""
    good = np.flatnonzero(gains >= gains.max() - allowance)
    return int(good[np.lexsort((gains[good], roundness[good]))[-1]])
