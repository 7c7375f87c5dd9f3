"""The boxes of plans that branch and bound works on, and how to trim one and cut it in four.

A *box* is a range of n, the number of males, a range of k, the number of females, and a range of
the money that the males get in all. Its *bound* is at least the return of any plan in it. Every
animal needs its *entry cost*. Each *lane* of a vector holds another box: one of the four
*parts* of a box that has been cut, or in a group of cells the same part in each cell.
"""

import math
from typing import NamedTuple

from translocator.kernels.compiling import inlined
from translocator.kernels.curves.returns import affordable
from translocator.kernels.layout import CONCAVE, ROUNDING
from translocator.kernels.structs import Box, Cell, Curve, record
from translocator.kernels.vectors.lanes import (
    Lanes,
    Real,
    either,
    filled,
    floor,
    maximum,
    minimum,
    where,
)

# The ranges are n1 to n2, k1 to k2 and money1 to money2, each with both ends included. `log_price`
# is the log of the shadow price of money that gave `bound`. `corner12` bounds the return at
# (n1, k2), and the other corners likewise.
BOX = record(
    n1="f8",
    n2="f8",
    k1="f8",
    k2="f8",
    money1="f8",
    money2="f8",
    log_price="f8",
    bound="f8",
    corner11="f8",
    corner12="f8",
    corner21="f8",
    corner22="f8",
)


class Boxes(NamedTuple):
    """The ranges of some boxes, one in each lane. A box is empty if n2 < n1 or k2 < k1."""

    n1: Lanes
    n2: Lanes
    k1: Lanes
    k2: Lanes
    money1: Lanes
    money2: Lanes


@inlined
def padded_funds(cell: Cell) -> Real:
    """Return the funds, plus all that the rounding rule may let the two sexes overspend."""
    return cell.funds * (1 + 4 * ROUNDING)


@inlined
def affordable_part(cell: Cell, boxes: Boxes) -> Boxes:
    """Return the boxes without the counts and the money that entry costs rule out.

    The males' money must cover the fewest males, and leave enough for the fewest females. What each
    sex can then get caps its count. A box with no such money is made empty, by n2 = -1.
    """
    funds = padded_funds(cell)
    least_money = maximum(boxes.money1, boxes.n1 * cell.male.entry)
    most_money = minimum(boxes.money2, funds - boxes.k1 * cell.female.entry)
    n2 = minimum(affordable(cell.male, most_money), boxes.n2)
    k2 = minimum(affordable(cell.female, funds - least_money), boxes.k2)
    return Boxes(
        boxes.n1, where(least_money <= most_money, n2, -1.0), boxes.k1, k2, least_money, most_money
    )


@inlined
def trim(box: Box, target: float) -> None:
    """Shrink a box, in place, to the counts at which the return could still reach `target`.

    The bilinear interpolation of the four corners bounds the return throughout the box, as
    `lagrangian_bounds.py` shows. If both corners of one side are below `target`, that side moves
    inwards. The interpolation is linear between the two edges that lead to that side, so the side
    can move until either edge reaches `target`. The corners are not updated.
    """
    if box.bound == math.inf:  # No price gave a finite bound, so the corners mean nothing.
        return
    c11, c12, c21, c22 = box.corner11, box.corner12, box.corner21, box.corner22
    n_width, k_width = box.n2 - box.n1, box.k2 - box.k1
    n1, k1 = box.n1, box.k1
    if max(c21, c22) < target:
        box.n2 = n1 + floor(
            n_width * max(_share_reaching(c11, c21, target), _share_reaching(c12, c22, target))
        )
    elif max(c11, c12) < target:
        box.n1 = box.n2 - floor(
            n_width * max(_share_reaching(c21, c11, target), _share_reaching(c22, c12, target))
        )
    if max(c12, c22) < target:
        box.k2 = k1 + floor(
            k_width * max(_share_reaching(c11, c12, target), _share_reaching(c21, c22, target))
        )
    elif max(c11, c21) < target:
        box.k1 = box.k2 - floor(
            k_width * max(_share_reaching(c12, c11, target), _share_reaching(c22, c21, target))
        )


@inlined
def _share_reaching(near: float, far: float, target: float) -> float:
    """Return the share of an edge, from its near end, along which the bound reaches `target`.

    The bound runs linearly from `near` to `far`, and `far` is below `target`. The share is raised
    by 1e-9, so that rounding never drops a count.
    """
    return min((near - target) / (near - far) + 1e-9, 1.0) if near >= target else 0.0


@inlined
def subdivide(cell: Cell, box: Box, part: Lanes) -> Boxes:
    """Cut a box into four parts that cover it, and return the `part`, from 0 to 3, in each lane.

    Some parts may be empty. The money is quartered if `_should_cut_money` says so. Otherwise the
    range of n or of k is quartered if it is much the wider, and if neither is, both are halved. Any
    cut is valid, and a good one only ends the search sooner.
    """
    n_count, k_count = box.n2 - box.n1 + 1, box.k2 - box.k1 + 1
    # Widths are relative to the counts, since one more animal matters more among few than among
    # many. Both are multiplied by (n2 + 4)·(k2 + 4), to spare two divisions.
    n_width, k_width = n_count * (box.k2 + 4), k_count * (box.n2 + 4)
    cuts_only_n = (k_count < 2.0) | ((n_count > 2.0) & (n_width > 3 * k_width))
    cuts_only_k = (n_count < 2.0) | ((k_count > 2.0) & (k_width > 3 * n_width))
    # Each part has these shares of the two ranges of counts.
    n_share = where(cuts_only_n, 0.25, where(cuts_only_k, 1.0, 0.5))
    k_share = where(cuts_only_n, 1.0, where(cuts_only_k, 0.25, 0.5))
    n_part = floor(part * k_share)
    n1, n2 = _part_range(box.n1, n_count, n_part * n_share, n_share)
    k1, k2 = _part_range(box.k1, k_count, part * k_share - n_part, k_share)
    by_counts = Boxes(n1, n2, k1, k2, filled(part, box.money1), filled(part, box.money2))
    if not (cell.equal_split and (_may_be_hollow(cell.male) or _may_be_hollow(cell.female))):
        return by_counts
    quarter = 0.25 * (box.money2 - box.money1)
    by_money = Boxes(
        *(filled(part, box.n1), filled(part, box.n2), filled(part, box.k1), filled(part, box.k2)),
        box.money1 + part * quarter,
        where(part < 3.0, box.money1 + (part + 1.0) * quarter, box.money2),
    )
    return either(_should_cut_money(cell, box, n_count, k_count), by_money, by_counts)


@inlined
def _should_cut_money(cell: Cell, box: Box, n_count: Real, k_count: Real) -> Real:
    """Return whether to cut the range of money, in a box with `n_count` by `k_count` counts.

    The bound bridges any hollow in a curve with a straight line, and only a narrower range of
    spends can undo that. So the money is cut if the box has more than 16 pairs, and its share of
    the funds is over 8 times its share of either sex's counts. Both numbers affect only the speed.
    """
    spread = maximum(n_count / (cell.male.most + 1), k_count / (cell.female.most + 1))
    return (n_count * k_count > 16.0) & (box.money2 - box.money1 > 8 * spread * cell.funds)


@inlined
def _may_be_hollow(curve: Curve) -> bool:
    """Return whether a curve may dip below a chord, as tables and convex parts can."""
    return bool(curve.tabled or (curve.curved and curve.form != CONCAVE))


@inlined
def _part_range(first: Real, count: Real, starts: Lanes, share: Real) -> tuple[Lanes, Lanes]:
    """Return the first and the last number in each lane's part of a range of whole numbers.

    The range has `count` numbers, from `first` on. Each part begins the fraction `starts` of the
    way along it, and covers the fraction `share`.
    """
    return first + floor(count * starts), first + floor(count * (starts + share)) - 1.0
