"""A programme as the kernels hold it, and the layout of a column and of a box.

A *column* is what one site gets. It is an array with these *fields*:

    MONEY             all that the site costs, in units of `Problem.money_unit`
    USED              1 if the site gets any animal, or else 0
    ANIMALS           n + k
    MALES, FEMALES    n and k
    KINDS + c         the count of kind c; the male kinds come first
    KINDS + kinds + i its use of the i-th *further limit*, such as that of a donor
    first_step + r    how many of a kind's animals are paid up to step r + 1 of its table, or beyond
    first_y + c       kind c's y, which is one animal's money above its entry cost
    -1                the site's return

The fields before `Problem.first_y` are the *resources*, which the sites share. A further limit is
any shared limit that is not on one of the counts. A column's use of it follows from its counts.
The *step counts* limit nothing, and only hard searches have them. They are there so that the search
can split on their totals, as it hardly matters which site's animals get the dearer treatment.

A *box* limits the columns: `box[LOW, site]` and `box[HIGH, site]` have the same fields, without
the return. Except for USED, the limits bind only a site that is used, and those on a kind's y
only if the site gets that kind. The row after the last site limits the resources' totals.
"""

from typing import Any, NamedTuple, TypeAlias

from translocator.kernels.compiling import inlined
from translocator.kernels.curves.dispatch import curve_record
from translocator.kernels.curves.shared_rows import TableRows
from translocator.kernels.structs import Array, Curve, record
from translocator.kernels.vectors.lanes import Real

MONEY, USED, ANIMALS, MALES, FEMALES, KINDS = range(6)
LOW, HIGH = range(2)
# The values of a `sex`. The field that counts a sex is `MALES + sex`.
MALE_SEX, FEMALE_SEX = range(2)

# One SITE record.
Site: TypeAlias = Any

# A kind's curve at one site. Its table, if it has one, is that range of `Problem.rows`, and `cost`
# is one animal's entry cost plus its `transport`. `first_step` is the field of its first step
# count, or 0 if it has none.
SITE_CURVE = curve_record(
    1, first_row="i8", end_row="i8", first_step="i8", transport="f8", cost="f8"
)
SITE = record(
    phi="f8",  # resident females
    mu="f8",  # resident males
    priority="f8",  # multiplies the site's return
    cost="f8",  # paid once if the site is used
    twin_code="i8",  # a random code, which sites that are alike in every way share
    # propagation.py sets the rest for each box, supposing that the site is used. Pairs are by sex.
    funds="f8",  # the most money that the site can get
    least_cost="f8",  # of the cheapest column in the box
    required_cost="f8",  # of the site itself and its `required` animals
    required=("f8", 2),  # the sum of the kinds' lower limits
    room=("f8", 2),  # the sum of the kinds' upper limits
    cheapest=("f8", 2),  # the least cost of an animal beyond the required ones
    has_nondiminishing="?",  # some kind's return per unit of money need not fall as it gets more
)


class Problem(NamedTuple):
    """The sites, curves and funds of a programme. Its limits are held apart, in a box."""

    sites: Array  # SITE records
    curves: Array  # SITE_CURVE records, by site and kind
    rows: TableRows  # of all the curves that are tables
    kind_twin_codes: Array  # a code for each kind, which kinds that are alike in every way share
    # By site, further limit and kind: what one animal uses. After the kinds comes the site's use.
    limit_uses: Array
    first_y: int  # the field of the first kind's y, and so the number of resources
    male_kinds: int  # how many of the kinds are male
    is_model2: bool
    funds: float  # the budget less the fixed cost
    # A column's money is in this unit, about one animal's, so that all prices are alike in size.
    money_unit: float


@inlined
def kinds_of(problem: Problem, sex: int) -> tuple[int, int]:
    """Return the first kind of a sex, and the kind after its last."""
    males = problem.male_kinds
    return (males, len(problem.kind_twin_codes)) if sex else (0, males)


@inlined
def set_limit_uses(problem: Problem, j: int, column: Array) -> None:
    """Fill in a column's use of each further limit, from its counts. The site must be used."""
    kinds = len(problem.kind_twin_codes)
    for limit in range(problem.limit_uses.shape[1]):
        use = problem.limit_uses[j, limit, kinds]
        for kind in range(kinds):
            use += problem.limit_uses[j, limit, kind] * column[KINDS + kind]
        column[KINDS + kinds + limit] = use


@inlined
def step_count_fields(curve: Curve) -> range:
    """Return the fields of a kind's step counts. There may be none."""
    steps = curve.end_row - curve.first_row - 1 if curve.first_step else 0
    return range(curve.first_step, curve.first_step + steps)


@inlined
def male_weight(is_model2: bool, site: Site, n: float, k: Real) -> Real:
    """Return what a male's return is multiplied by at a site that gets n males and k females.

    That is the site's priority times w, which is φ/μ in Model 2 and (φ + k)/(μ + n) in Model 1.
    With no males the weight is never used, so n is taken as 1 to avoid dividing by 0.
    """
    if is_model2:  # Adding 0·k gives the result the type of k, which may be a vector.
        return site.priority * (site.phi + 0.0 * k) / site.mu
    return site.priority * (site.phi + k) / (site.mu + max(n, 1.0))
