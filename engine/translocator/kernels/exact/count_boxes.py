"""Boxes: ranges of n, of k and of the males' money. How one is trimmed, and cut in four."""

import math
from typing import NamedTuple

from translocator.kernels.compiling import inlined
from translocator.kernels.curves.returns import affordable
from translocator.kernels.layout import CONCAVE, ROUNDING
from translocator.kernels.structs import Box, Cell, Curve, record
from translocator.kernels.vectors.lanes import (
    Lanes,
    Real,
    floor,
    lanes,
    maximum,
    minimum,
    same,
    where,
)

# Each range includes its ends. `corner12` bounds the return at (n1, k2), and so on.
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
    """The ranges of four boxes, one in each lane. A box is empty if n2 < n1 or k2 < k1."""

    n1: Lanes
    n2: Lanes
    k1: Lanes
    k2: Lanes
    money1: Lanes
    money2: Lanes


@inlined
def padded_funds(cell: Cell) -> Real:
    """The funds, and all that the rounding rule may let the two sexes overspend."""
    return cell.funds * (1 + 4 * ROUNDING)


@inlined
def affordable_part(cell: Cell, boxes: Boxes) -> Boxes:
    """Drop the counts and the money that entry costs rule out."""
    funds = padded_funds(cell)
    least = maximum(boxes.money1, boxes.n1 * cell.male.entry)
    most = minimum(boxes.money2, funds - boxes.k1 * cell.female.entry)
    n2 = minimum(affordable(cell.male, most), boxes.n2)
    k2 = minimum(affordable(cell.female, funds - least), boxes.k2)
    return Boxes(boxes.n1, where(least <= most, n2, -1.0), boxes.k1, k2, least, most)


@inlined
def trim(box: Box, target: float) -> None:
    """Keep only the counts at which the corners' bilinear interpolation reaches `target`.

    That interpolation bounds the return throughout the box: see `bounds.py`.
    """
    if box.bound == math.inf:
        return
    a, b, c, d = box.corner11, box.corner12, box.corner21, box.corner22
    n_width, k_width = box.n2 - box.n1, box.k2 - box.k1
    n1, k1 = box.n1, box.k1
    if max(c, d) < target:
        box.n2 = n1 + floor(n_width * max(_kept(a, c, target), _kept(b, d, target)))
    elif max(a, b) < target:
        box.n1 = box.n2 - floor(n_width * max(_kept(c, a, target), _kept(d, b, target)))
    if max(b, d) < target:
        box.k2 = k1 + floor(k_width * max(_kept(a, b, target), _kept(c, d, target)))
    elif max(a, c) < target:
        box.k1 = box.k2 - floor(k_width * max(_kept(b, a, target), _kept(d, c, target)))


@inlined
def _kept(near: float, far: float, target: float) -> float:
    """The share of an edge, from its near end, before it falls below `target`."""
    return min((near - target) / (near - far) + 1e-9, 1.0) if near >= target else 0.0


@inlined
def cut(cell: Cell, box: Box) -> Boxes:
    """Quarter one range, or halve both counts. Any cut is valid; a good one ends sooner."""
    n1, n2, k1, k2 = same(box.n1), same(box.n2), same(box.k1), same(box.k2)
    money1, money2 = same(box.money1), same(box.money2)
    n_count, k_count = box.n2 - box.n1 + 1, box.k2 - box.k1 + 1
    # Widths count in proportion to the numbers: from one animal to two is a long way.
    n_width, k_width = n_count / (box.n2 + 4), k_count / (box.k2 + 4)
    if cell.equal_split and _should_cut_money(cell, box, n_count, k_count):
        low, width = box.money1, box.money2 - box.money1
        a, b, c = low + 0.25 * width, low + 0.5 * width, low + 0.75 * width
        money1, money2 = lanes(box.money1, a, b, c), lanes(a, b, c, box.money2)
    elif k_count == 1 or (n_count > 2 and n_width > 3 * k_width):
        n1, n2 = _parts(box.n1, n_count, lanes(0.0, 0.25, 0.5, 0.75), 0.25)
    elif n_count == 1 or (k_count > 2 and k_width > 3 * n_width):
        k1, k2 = _parts(box.k1, k_count, lanes(0.0, 0.25, 0.5, 0.75), 0.25)
    else:
        n1, n2 = _parts(box.n1, n_count, lanes(0.0, 0.0, 0.5, 0.5), 0.5)
        k1, k2 = _parts(box.k1, k_count, lanes(0.0, 0.5, 0.0, 0.5), 0.5)
    return Boxes(n1, n2, k1, k2, money1, money2)


@inlined
def _should_cut_money(cell: Cell, box: Box, n_count: float, k_count: float) -> bool:
    """The bound bridges any hollow in a curve, which only a narrower range of spends can undo."""
    if not (_may_be_hollow(cell.male) or _may_be_hollow(cell.female)) or n_count * k_count <= 16:
        return False
    spread = max(n_count / (cell.male.most + 1), k_count / (cell.female.most + 1))
    return bool(box.money2 - box.money1 > 8 * spread * cell.funds)


@inlined
def _may_be_hollow(curve: Curve) -> bool:
    return bool(curve.tabled or (curve.curved and curve.form != CONCAVE))


@inlined
def _parts(first: float, count: float, starts: Lanes, share: float) -> tuple[Lanes, Lanes]:
    """The ends of the parts that begin `starts` of the way along `count` whole numbers."""
    return first + floor(count * starts), first + floor(count * (starts + share)) - 1.0
