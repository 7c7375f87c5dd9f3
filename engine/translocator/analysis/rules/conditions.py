"""The conditions that rules and boxes are made of, and their text.

A *feature* is a quantity that a condition may name. A feature that is a number is cut into *bins*
at thresholds that are short decimals, so that a search can find no other kind of threshold. A
feature that is a choice has a bin for each label. A *box* is a mask, by feature and bin, of the
bins that it allows. It holds the points whose bins are all allowed.
"""

import keyword
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from translocator.analysis.rules.study_points import Design
from translocator.model.parameters import Floats, Mask

# The bin of each point, by feature and point.
Bins: TypeAlias = NDArray[np.intp]

_MOST_BINS = 512
# This many points are usually enough to show that one quantity does not restate another.
_GLANCE = 64
# A threshold has more significant digits than this only if too few thresholds would be left.
_DIGITS, _ENOUGH_THRESHOLDS = 3, 20


@dataclass(frozen=True)
class Feature:
    """A quantity with its bins. Bin i runs from above threshold i - 1 up to threshold i."""

    name: str
    thresholds: Floats
    # For each threshold, the power of ten of its last digit. A final 5 adds a half.
    roundness: Floats
    # For a choice, the label of each bin.
    labels: Sequence[Any] = ()

    @classmethod
    def of_numbers(cls, name: str, values: Floats) -> Self:
        """Cut a quantity into bins that hold about equally many of its `values`."""
        ordered = np.sort(values[np.isfinite(values)])
        if len(ends := np.unique(ordered)) > _MOST_BINS:
            ends = np.unique(ordered[np.linspace(0, len(ordered) - 1, _MOST_BINS).astype(int)])
        if len(ends) and np.isposinf(values).any():
            ends = np.append(ends, 2 * abs(ends[-1]) + 1)
        # Two values that differ only by rounding get no threshold between them.
        is_gap = np.diff(ends) > 1e-12 * np.abs(ends[1:])
        thresholds, roundness, digits = _shortest_decimals(ends[:-1][is_gap], ends[1:][is_gap])
        is_short = digits <= np.sort(digits)[:_ENOUGH_THRESHOLDS].max(initial=_DIGITS)
        return cls(name, thresholds[is_short], roundness[is_short])

    @classmethod
    def of_choice(cls, name: str, codes: Floats, labels: Sequence[Any]) -> Self:
        """Give a bin to each label of a choice, whose values are the rising `codes`."""
        return cls(name, codes[:-1], np.zeros(len(codes) - 1), labels)

    @property
    def size(self) -> int:
        """The number of bins."""
        return len(self.thresholds) + 1

    def condition(self, allowed: Mask) -> dict[str, Any]:
        """Return the allowed bins as JSON data: `labels`, or `above`, `up_to` or both."""
        bins = np.flatnonzero(allowed[: self.size])
        if self.labels:
            return {"labels": [self.labels[position] for position in bins.tolist()]}
        ends = {"above": bins[0] - 1, "up_to": bins[-1]}
        return {
            end: float(self.thresholds[position])
            for end, position in ends.items()
            if 0 <= position < len(self.thresholds)
        }


def _shortest_decimals(lows: Floats, highs: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the shortest decimal from each low to below its high, its roundness and its digits."""
    # A value such as 0.4000000000000001 is meant as 0.4, so 0.4 must not count as below it.
    highs = highs - 1e-6 * (highs - lows)
    widest = np.ceil(np.log10(highs - lows))
    whole, power = np.zeros(len(lows)), np.zeros(len(lows))
    # A multiple of the finest step is always in range. Each coarser one that is replaces it.
    for shift, multiple in ((-2, 1), (-2, 5), (-1, 1), (-1, 5), (0, 1), (1, 1)):
        nearest = np.round((lows + highs) / 2 / (multiple * 10.0 ** (widest + shift))) * multiple
        decimal = _times_ten_to(nearest, widest + shift)
        fits = (lows <= decimal) & (decimal < highs)
        whole[fits], power[fits] = nearest[fits], widest[fits] + shift
    while (ends_in_zero := (whole % 10 == 0) & (whole != 0)).any():
        whole[ends_in_zero] /= 10
        power[ends_in_zero] += 1
    roundness = np.where(whole == 0, np.inf, power + (whole % 5 == 0) / 2)
    digits = np.floor(np.log10(np.maximum(np.abs(whole), 1))) + 1
    return _times_ten_to(whole, power) + 0.0, roundness, digits


def _times_ten_to(whole: Floats, power: Floats) -> Floats:
    """Return whole × 10^power. Dividing gives the float nearest a decimal, as 3 × 0.1 does not."""
    # Beyond 10^22 a power of ten is no longer an exact float.
    if np.abs(power).max(initial=0) > 22:
        return np.array([float(f"{w:.0f}e{p:.0f}") for w, p in zip(whole, power, strict=True)])
    return np.asarray(whole * 10.0 ** np.maximum(power, 0) / 10.0 ** np.maximum(-power, 0))


class Features:
    """All the features of a study, in order of preference where two would serve equally."""

    def __init__(self, features: Sequence[Feature]) -> None:
        self.all = features
        self.width = max(feature.size for feature in features)
        # This is the box that holds everything. It allows only bins that exist.
        self.whole: Mask = np.arange(self.width) < np.array([[f.size] for f in features])

    @classmethod
    def of(cls, design: Design) -> Self:
        """Return the quantities that vary among the fitted points, with their bins.

        A quantity that follows from the inputs is left out if it is undefined anywhere, or if it
        only restates an earlier one, as S restates φ when μ is fixed.
        """
        points, features = design.fitted, list[Feature]()
        inputs = points.problem.inputs
        for name, values in points.quantities.items():
            if name not in points.cells:
                earlier = (points.quantities[f.name] for f in features if not f.labels)
                is_undefined = np.isnan(
                    [values.min(), design.held_out.quantities[name].min()]
                ).any()
                if is_undefined or any(_restates(values, other) for other in earlier):
                    continue
            if labels := inputs.labels.get(name):
                features.append(Feature.of_choice(name, np.arange(float(len(labels))), labels))
            elif name == "model" and (models := inputs.possible_models()) is not None:
                models = np.unique(models)
                features.append(Feature.of_choice(name, models, models.astype(int).tolist()))
            else:
                features.append(Feature.of_numbers(name, values))
        return cls([feature for feature in features if feature.size > 1] or features[:1])

    def bins(self, quantities: Mapping[str, Floats]) -> Bins:
        """Return the bin that each point is in, by feature and point."""
        return np.array([np.searchsorted(f.thresholds, quantities[f.name]) for f in self.all])

    def conditions(self, box: Mask) -> dict[str, dict[str, Any]]:
        """Return the condition on each feature that a box restricts, by the feature's name."""
        return {
            feature.name: feature.condition(allowed)
            for feature, allowed in zip(self.all, box, strict=True)
            if not allowed[: feature.size].all()
        }

    def text(self, box: Mask) -> str:
        """Return a box as text for `DataFrame.query`, such as "phi > 8 and model == 1"."""
        clauses = []
        for name, condition in self.conditions(box).items():
            column = _as_column(name)
            if labels := [_quoted(label) for label in condition.get("labels", ())]:
                test = f"== {labels[0]}" if len(labels) == 1 else f"in [{', '.join(labels)}]"
                clauses.append(f"{column} {test}")
            for end, sign in (("above", ">"), ("up_to", "<=")):
                if end in condition:
                    clauses.append(f"{column} {sign} {condition[end]!r}".removesuffix(".0"))
        # A query must name a column, even to choose every row.
        return " and ".join(clauses) or "{0} == {0}".format(_as_column(self.all[0].name))


def holds(box: Mask, bins: Bins) -> Mask:
    """Return which points are in a box."""
    return np.asarray(
        np.logical_and.reduce([row.take(at) for row, at in zip(box, bins, strict=True)])
    )


def _restates(values: Floats, other: Floats) -> bool:
    """Return whether `values` are a function of `other` that only rises or only falls."""
    if len(values) > _GLANCE and not _restates(values[:_GLANCE], other[:_GLANCE]):
        return False
    order = np.argsort(other)
    before, after = values[order][:-1], values[order][1:]
    is_function = ((before == after) | (other[order][:-1] != other[order][1:])).all()
    return bool(is_function and ((before <= after).all() or (before >= after).all()))


def _as_column(name: str) -> str:
    """Return a name as a query needs it. A variable may be called `lambda`, for example."""
    return name if name.isidentifier() and not keyword.iskeyword(name) else f"`{name}`"


def _quoted(label: object) -> str:
    """Return a label as a literal. A query would take a backtick in it for the start of a name."""
    return repr(label).replace("`", r"\x60")
