"""Growing small trees that lose the least, given what each candidate plan loses at each point.

A *tree* is either a *leaf*, which is the number of a candidate, or a `Split` of the points between
two trees. Its *loss* is the sum, over the points, of the loss of the candidate at their leaf.

Trees grow a leaf at a time, and the best few of each size are kept. A split that was the best when
it was made may be a poor one once its branches have grown. So each new tree is *refined*: every
split in turn is replaced by the best one for its two branches as they now are.
"""

from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from translocator.analysis.rules.conditions import Bins, Features
from translocator.model.parameters import Floats, Mask
from translocator.solver.cancellation import raise_if_cancelled

Indices: TypeAlias = NDArray[np.intp]

# Of each size, so many trees are refined, and so many of those are grown further.
_REFINED, _KEPT = 8, 3
_FEATURES_TRIED, _MOST_PASSES = 3, 4
# A rounder threshold is taken if it adds no more than this share to the tree's loss.
_PRICE_OF_ROUNDING = 0.01
# Losses that differ by less than this are equal but for the order in which they were summed.
_TIE = 1e-9


class Split(NamedTuple):
    """A question about one feature, and the trees for its two answers."""

    feature: int
    # Which of the feature's bins go to the left.
    goes_left: Mask
    left: "Tree"
    right: "Tree"


Tree: TypeAlias = Split | int


def leaves(tree: Tree, box: Mask) -> Iterator[tuple[Mask, int]]:
    """Yield the part of `box` that reaches each leaf, and the leaf's candidate."""
    if not isinstance(tree, Split):
        yield box, tree
        return
    for branch, allowed in ((tree.left, tree.goes_left), (tree.right, ~tree.goes_left)):
        part = box.copy()
        part[tree.feature] &= allowed
        yield from leaves(branch, part)


class TreeSearch:
    """The search for good trees on one set of points."""

    def __init__(self, features: Features, bins: Bins, losses: Floats, fewest: int) -> None:
        """Take the `losses` by point and candidate. A leaf must hold `fewest` points or more."""
        self._features, self._bins, self._losses, self._fewest = features, bins, losses, fewest
        self._everywhere = np.arange(len(losses))
        self._splits_of_leaf: dict[bytes, list[tuple[float, Split]]] = {}

    def best_trees(self, most_leaves: int) -> list[Tree]:
        """Return the best tree found with one leaf, with two, and so on while they gain."""
        kept: list[Tree] = [int(self._losses.sum(0).argmin())]
        best = kept[:1]
        while len(best) < most_leaves:
            raise_if_cancelled()
            grown = [
                (loss + change, larger)
                for tree, loss in zip(kept, map(self.loss, kept), strict=True)
                for change, larger in self._with_one_more_leaf(tree, self._everywhere)
            ]
            refined = map(self._refined, _best_distinct(grown, _REFINED))
            if not (kept := _best_distinct([(self.loss(tree), tree) for tree in refined], _KEPT)):
                break
            best.append(kept[0])
        return [self._rounded(tree) for tree in best]

    def loss(self, tree: Tree) -> float:
        return float(self._point_losses(tree, self._everywhere).sum())

    def _point_losses(self, tree: Tree, points: Indices) -> Floats:
        """Return the loss at each of the points, if it goes down this tree."""
        if not isinstance(tree, Split):
            return np.asarray(self._losses[points, tree])
        is_left, losses = self._is_left(tree, points), np.empty(len(points))
        losses[is_left] = self._point_losses(tree.left, points[is_left])
        losses[~is_left] = self._point_losses(tree.right, points[~is_left])
        return losses

    def _is_left(self, split: Split, points: Indices) -> Mask:
        return np.asarray(split.goes_left[self._bins[split.feature, points]])

    def _with_one_more_leaf(self, tree: Tree, points: Indices) -> Iterator[tuple[float, Tree]]:
        """Yield the trees that come of splitting one leaf well, each after its change in loss."""
        if not isinstance(tree, Split):
            if (key := points.tobytes()) not in self._splits_of_leaf:
                self._splits_of_leaf[key] = self._best_splits(points)
            before = self._losses[points, tree].sum()
            changes = ((loss - before, split) for loss, split in self._splits_of_leaf[key])
            yield from ((change, split) for change, split in changes if change < -_TIE)
            return
        is_left = self._is_left(tree, points)
        for change, left in self._with_one_more_leaf(tree.left, points[is_left]):
            yield change, tree._replace(left=left)
        for change, right in self._with_one_more_leaf(tree.right, points[~is_left]):
            yield change, tree._replace(right=right)

    def _best_splits(self, points: Indices) -> list[tuple[float, Split]]:
        """Return the best split into two leaves on each of the best features, after its loss."""
        losses, splits = self._losses[points], []
        ones, columns = np.ones(len(points)), np.arange(len(points) + 1)
        for position, feature in enumerate(self._features.all):
            bins = self._bins[position, points]
            is_in_bin = sparse.csc_array((ones, bins, columns), (feature.size, len(points)))
            sums = np.asarray(is_in_bin @ losses)
            if feature.labels:
                # Each label goes to the better of two candidates, so try every pair of them.
                by_pair = np.minimum(sums[:, :, None], sums[:, None, :]).sum(0)
                first, second = np.unravel_index(by_pair.argmin(), by_pair.shape)
                sides = (sums[:, first] <= sums[:, second])[None]
                left = sides @ sums
            else:
                sides = np.tri(feature.size - 1, feature.size, dtype=bool)
                left = sums.cumsum(0)[:-1]
            right = sums.sum(0) - left
            totals = left.min(1) + right.min(1)
            counts = np.bincount(bins, minlength=feature.size)
            on_left = sides @ counts if feature.labels else counts.cumsum()[:-1]
            totals[np.minimum(on_left, len(points) - on_left) < self._fewest] = np.inf
            if np.isfinite(totals).any():
                goes_left = np.zeros(self._features.width, bool)
                goes_left[: feature.size] = sides[best := totals.argmin()]
                candidates = int(left[best].argmin()), int(right[best].argmin())
                splits.append((float(totals[best]), Split(position, goes_left, *candidates)))
        return sorted(splits, key=lambda pair: round(pair[0] / _TIE))[:_FEATURES_TRIED]

    def _refined(self, tree: Tree) -> Tree:
        """Return the tree after as many passes of refining as lower its loss."""
        loss = self.loss(tree)
        for _ in range(_MOST_PASSES):
            revised = self._revised(tree, self._everywhere, None)
            if (new_loss := self.loss(revised)) > loss - _TIE or not self._is_sound(revised):
                break
            tree, loss = revised, new_loss
        return tree

    def _rounded(self, tree: Tree) -> Tree:
        """Return the tree with the roundest thresholds that cost next to nothing."""
        revised = self._revised(tree, self._everywhere, _PRICE_OF_ROUNDING * abs(self.loss(tree)))
        return revised if self._is_sound(revised) else tree

    def _revised(self, tree: Tree, points: Indices, allowance: float | None) -> Tree:
        """Return the tree with each split and leaf in turn made the best for the rest.

        With an `allowance`, each split keeps its feature, and takes the roundest threshold that
        loses no more than that against the best.
        """
        if not isinstance(tree, Split):
            return int(self._losses[points].sum(0).argmin())
        extra = self._point_losses(tree.left, points) - self._point_losses(tree.right, points)
        least = extra[self._is_left(tree, points)].sum() - _TIE
        for position, feature in enumerate(self._features.all):
            if allowance is not None and (position != tree.feature or feature.labels):
                continue
            sums = np.bincount(self._bins[position, points], extra, self._features.width)
            if feature.labels:
                goes_left = sums < 0
            else:
                totals = sums.cumsum()[: feature.size - 1]
                is_good = totals <= totals.min() + (allowance or 0) + _TIE
                last = np.lexsort((totals[is_good], -feature.roundness[is_good]))[0]
                goes_left = np.arange(len(sums)) <= np.flatnonzero(is_good)[last]
            if (total := sums[goes_left].sum()) < least or allowance is not None:
                tree, least = tree._replace(feature=position, goes_left=goes_left), total - _TIE
        is_left = self._is_left(tree, points)
        return tree._replace(
            left=self._revised(tree.left, points[is_left], allowance),
            right=self._revised(tree.right, points[~is_left], allowance),
        )

    def _is_sound(self, tree: Tree, points: Indices | None = None) -> bool:
        """Return whether every leaf has enough points, and no split has one plan on each side."""
        points = self._everywhere if points is None else points
        if not isinstance(tree, Split):
            return len(points) >= self._fewest
        is_left = self._is_left(tree, points)
        is_idle = not isinstance(tree.left, Split) and tree.left == tree.right
        branches = ((tree.left, points[is_left]), (tree.right, points[~is_left]))
        return not is_idle and all(self._is_sound(*branch) for branch in branches)


def _best_distinct(scored: list[tuple[float, Tree]], count: int) -> list[Tree]:
    """Return the `count` trees with the least loss. Of trees that tie, only the first counts."""
    by_loss: dict[int, Tree] = {}
    for loss, tree in scored:
        by_loss.setdefault(round(loss / _TIE), tree)
    return [by_loss[loss] for loss in sorted(by_loss)[:count]]
