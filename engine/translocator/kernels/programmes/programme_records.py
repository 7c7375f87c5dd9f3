"""A programme as the kernels hold it, and the layout of a release.

A *release* is what one site gets: a row of numbers, at the places named here. After KINDS come the
count of each kind, males first; then each kind's y, one animal's money above its entry cost; and
last the release's return. The places up to the end of the counts are the *resources*, which the
sites share.

A *box* limits the releases: `box[LOW, site]` and `box[HIGH, site]` are rows of that layout. But for
USED, they bind only a site that is used, and a kind's y only if the kind is there. The row after
the last site limits the resources' totals.
"""

from typing import Any, NamedTuple, TypeAlias

from translocator.kernels.compiling import inlined
from translocator.kernels.curves.dispatch import curve_record
from translocator.kernels.curves.shared_rows import Rows
from translocator.kernels.structs import Array, record
from translocator.kernels.vectors.lanes import Real

MONEY, USED, ANIMALS, MALES, FEMALES, KINDS = range(6)
LOW, HIGH = range(2)

Site: TypeAlias = Any

# A kind's curve at one site.
SITE_CURVE = curve_record(1, first_row="i8", end_row="i8", cost="f8")  # entry and transport
SITE = record(
    phi="f8",
    mu="f8",
    priority="f8",
    transport="f8",
    cost="f8",
    twin="i8",  # a random code, which sites that are alike in every way share
    # Set for each box, for a site that is used. Pairs are for males and females.
    funds="f8",  # the most that it can get
    least_cost="f8",
    named_cost="f8",  # of the site, and of the animals whose kinds the box fixes
    named=("f8", 2),  # how many those are
    room=("f8", 2),  # the sum of the kinds' upper limits
    cheapest=("f8", 2),
    is_uneven="?",  # some kind's return per unit of money need not fall as it gets more
)


class Problem(NamedTuple):
    sites: Array
    curves: Array  # by site and kind
    rows: Rows
    kind_twins: Array  # like a site's `twin`
    male_kinds: int
    by_ratio: bool  # Model 2
    funds: float
    # A release's money is in this unit, about one animal's, so that all prices are alike in size.
    money_unit: float


@inlined
def kinds_of(problem: Problem, sex: int) -> tuple[int, int]:
    """The first kind of a sex, 0 for males and 1 for females, and the one after its last."""
    males = problem.male_kinds
    return (males, len(problem.kind_twins)) if sex else (0, males)


@inlined
def male_weight(by_ratio: bool, site: Site, n: float, k: Real) -> Real:
    """w times the site's priority. With no male it is of no account."""
    if by_ratio:
        return site.priority * (site.phi + 0.0 * k) / site.mu
    return site.priority * (site.phi + k) / (site.mu + max(n, 1.0))
