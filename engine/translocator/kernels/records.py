"""The records in which kernels keep their state. A record is passed as one pointer."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from translocator.kernels.layout import FIELDS, MOST_TABLE_ROWS

Curve: TypeAlias = Any
Cell: TypeAlias = Any
Plan: TypeAlias = Any
Box: TypeAlias = Any
Array: TypeAlias = NDArray[Any]


def _record(**fields: Any) -> np.dtype[Any]:
    return np.dtype(list(fields.items()), align=True)


# What the solver needs to know of a curve's form.
FLAT, CONVEX, CONCAVE, S_SHAPED, POINTS = range(5)

CURVE = _record(
    family="i8",
    form="i8",
    packaging="f8",
    threshold="f8",
    entry="f8",
    scale="f8",
    exponent="f8",
    at_entry="f8",  # the return at the entry cost
    strict="?",  # the entry cost must be exceeded
    steep="?",  # infinite slope at the entry cost, so an optimum always does exceed it
    fewest="f8",
    most="f8",  # within the limit and the funds
    # Power and Saturating have slope exp(log_slope)·(lead + y)^-decay at y above the entry cost.
    log_slope="f8",
    lead="f8",
    decay="f8",
    # Sigmoid has slope exp(log_slope)·g/(1 + g)², with g = odds·exp(-rate·(threshold + y)).
    rate="f8",
    odds="f8",
    log_odds="f8",
    offset="f8",
    rows="i8",
    surplus=("f8", MOST_TABLE_ROWS),  # a table's spends, less the entry cost
    value=("f8", MOST_TABLE_ROWS),
)

REMEMBERED = 32

CELL = _record(
    model="i8",
    funds="f8",
    phi="f8",  # S in Model 2
    mu="f8",
    branchings="i8",  # in the current search
    searches="i8",
    # For the first branchings of the last search: the box, then the best prices of its parts.
    last_boxes=("f8", (REMEMBERED, 4)),
    last_prices=("f8", (REMEMBERED, 4)),
    last_pulls=("f8", (REMEMBERED, 36)),  # see `pulls_of`
    inputs=("f8", FIELDS),
    male=CURVE,
    female=CURVE,
)

# Counts are floats in the kernels, which spares a conversion in every formula.
PLAN = _record(
    n="f8",
    k="f8",
    value="f8",
    y="f8",  # the males' money above their entry costs
    attained="?",
    rival="f8",  # the value of the best other (n, k)
    # Model 3 confines y, and may exclude the ends.
    low="f8",
    high="f8",
    low_open="?",
    high_open="?",
    # An unequal split's arrangement of each sex.
    male_choice="i8",
    female_choice="i8",
)

# Ranges of n, of k and of the males' money x, with a bound on the return at each corner of (n, k).
BOX = _record(
    n1="f8",
    n2="f8",
    k1="f8",
    k2="f8",
    x1="f8",
    x2="f8",
    log_price="f8",
    bound="f8",
    corner11="f8",
    corner12="f8",
    corner21="f8",
    corner22="f8",
)
