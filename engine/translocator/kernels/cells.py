"""The CELL record: loading one scenario into it, and writing its results.

A *scenario* is a column of numbers, whose rows (*fields*) are named in `layout.py`. A *cell* is one
scenario of a map, and a CELL is the working state of the solver, reused from one cell to the next.
A plan moves n males and k females, and gives the males the share x of the funds. φ and μ are the
resident females and males, and w is the weight of a male's return.
"""

from typing import NamedTuple

from translocator.kernels.compiling import compiled, inlined
from translocator.kernels.curves.best_responses import WEIGHT_MEMO
from translocator.kernels.curves.dispatch import curve_record
from translocator.kernels.curves.returns import set_curve
from translocator.kernels.layout import (
    FEMALE,
    FEMALES_ONLY,
    FIELDS,
    FUNDS,
    MALE,
    MALES_ONLY,
    MIXED,
    MOST_TABLE_ROWS,
    MU,
    NOTHING,
    PACKAGING,
    PHI,
)
from translocator.kernels.structs import Array, Cell, Curve, record
from translocator.kernels.vectors.lanes import WIDTH, Real, maximum

NAN = float("nan")
NO_COUNT = -1.0  # n or k, where there is no plan
# These bit masks mark the fields on which each sex's curve depends.
_MALE_FIELDS = sum(1 << field for field in (*range(MALE, FEMALE), FUNDS))
_FEMALE_FIELDS = sum(1 << field for field in (*range(FEMALE, FUNDS), FUNDS))

# A search branches by cutting a box of counts (n1 to n2 by k1 to k2) into WIDTH parts. This record
# is what one branching leaves for the next search: the box's n1, n2, k1 and k2, the best log shadow
# price for each part, and the terms that were computed from the parts' weights.
_BRANCHING = record(counts=("f8", WIDTH), log_prices=("f8", WIDTH), weights=WEIGHT_MEMO)
REMEMBERED_BRANCHINGS = 32

_CURVE = curve_record(
    MOST_TABLE_ROWS,
    # The field at which each scenario holds its own table, or 0 if the caller has set one for all.
    table_field="i8",
    # In Model 3 a table's schedule serves many cells (see `exact/schedules.py`). These say up to
    # how much money it was built, and for which limits on the number of animals.
    scheduled_to="f8",
    scheduled_fewest="f8",
    scheduled_most="f8",
)

CELL = record(
    model="i8",  # 1, 2 or 3
    places="i8",  # how many of the best (n, k) are wanted, and so must survive dominance
    alike="?",  # the sexes have one family, and any table is concave; set by the caller
    twins_from="f8",  # the count above which the sexes can be swapped: see `exact/dominance.py`
    equal_split="?",  # all animals of a sex get the same spend
    cancelled="?",  # set by another thread, to end every long loop; the results then mean nothing
    funds="f8",  # the budget less the fixed cost
    phi="f8",  # the sex ratio S in Model 2
    mu="f8",
    inputs=("f8", FIELDS),  # the scenario's column, as last loaded
    # A warm start uses what the last search found. That changes its speed, and never its result.
    warm="?",  # the next search may start warm
    branchings="i8",  # how many the current search has made
    searches="i8",  # how many this record has been used for
    history=(_BRANCHING, REMEMBERED_BRANCHINGS),  # the last search's first branchings, in order
    male=_CURVE,
    female=_CURVE,
)


class Results(NamedTuple):
    """The best plans, as flat arrays with a place for each cell."""

    value: Array  # the plan's return
    male_share: Array  # x
    n_males: Array
    n_females: Array
    attained: Array  # False where the return is only approached
    regime: Array  # a code of `layout.py`


class Rows(NamedTuple):
    """A batch of cells in rows, along each of which just one field of the scenario changes."""

    scenarios: Array  # of shape (fields, rows)
    field: int  # the one that changes along a row
    values: Array  # of that field: a row for each scenario, or one that all share


class Changes(NamedTuple):
    """How a scenario differs from the one before."""

    male: bool  # the males' curve changed
    female: bool
    few: bool  # at most two fields or tables changed, as between neighbours on a grid


@compiled
def load_cell(cell: Cell, scenarios: Array, column: int) -> Changes:
    """Load one column of `scenarios` into `cell`, and return how it differs from the last.

    `scenarios` has the shape (fields, scenarios). A sex's curve is prepared again only if one of
    its fields, its table or the funds changed.
    """
    changed_bits, count = 0, 0
    for field in range(FIELDS):
        differs = int(cell.inputs[field] != scenarios[field, column])
        changed_bits |= differs << field
        count += differs
        cell.inputs[field] = scenarios[field, column]
    cell.funds, cell.mu, cell.phi = cell.inputs[FUNDS], cell.inputs[MU], cell.inputs[PHI]
    has_new_male_table = _load_table(cell.male, cell.inputs[MALE + PACKAGING], scenarios, column)
    has_new_female_table = _load_table(
        cell.female, cell.inputs[FEMALE + PACKAGING], scenarios, column
    )
    changes = Changes(
        changed_bits & _MALE_FIELDS != 0 or has_new_male_table,
        changed_bits & _FEMALE_FIELDS != 0 or has_new_female_table,
        count + has_new_male_table + has_new_female_table <= 2,
    )
    if changes.male:
        set_curve(cell.male, cell.inputs[MALE:FEMALE], cell.funds)
    if changes.female:
        set_curve(cell.female, cell.inputs[FEMALE:FUNDS], cell.funds)
    return changes


@inlined
def _load_table(curve: Curve, first_spend: float, scenarios: Array, column: int) -> bool:
    """Load a scenario's own table into the curve, if it has one, and return whether that is new."""
    if not curve.table_field:
        return False
    is_new = bool(curve.packaging != first_spend)  # The rows count their money from this spend.
    for row in range(curve.rows):
        surplus = scenarios[curve.table_field + row, column]
        value = scenarios[curve.table_field + curve.rows + row, column]
        is_new |= (curve.surplus[row] != surplus) | (curve.value[row] != value)
        curve.surplus[row], curve.value[row] = surplus, value
    if is_new:
        curve.scheduled_to = 0.0  # The last table's schedule serves no money at all.
    return is_new


@inlined
def set_field(cell: Cell, field: int, value: float) -> None:
    """Set φ, μ or one of a curve's numbers in the loaded scenario, and update that curve."""
    if field == PHI:
        cell.phi = value
    elif field == MU:
        cell.mu = value
    else:
        first = MALE if field < FEMALE else FEMALE
        cell.inputs[field] = value
        set_curve(cell.male if first == MALE else cell.female, cell.inputs[first:], cell.funds)


@inlined
def is_invalid(scenarios: Array, column: int) -> bool:
    """Return whether a scenario's parameters do not go together.

    Callers mark such a scenario by giving it negative funds.
    """
    return bool(scenarios[FUNDS, column] < 0)


@inlined
def weight_of(cell: Cell, n: Real, k: Real, phi: Real) -> Real:
    """Return the weight w of a male's return in a plan of (n, k), at `phi` and the cell's μ."""
    return weight_at(cell, n, k, phi, cell.mu)


@inlined
def weight_at(cell: Cell, n: Real, k: Real, phi: Real, mu: Real) -> Real:
    """Return w, the number of females for each male once n males and k females have arrived.

    In Model 2 it is the fixed sex ratio, which `phi` holds. With n = 0 the weight multiplies
    nothing, so n is taken as 1 to avoid dividing by 0.
    """
    return phi if cell.model == 2 else (phi + k) / (mu + maximum(n, 1.0))


@inlined
def write_plan(
    results: Results, place: int, n: float, k: float, value: float, x: float, attained: bool
) -> None:
    """Write a plan at `place` in the results, with the regime that its counts imply.

    `attained` is False if `value` is a limit that plans approach and none reaches.
    """
    results.value[place] = value
    results.male_share[place] = x
    results.n_males[place] = n
    results.n_females[place] = k
    results.attained[place] = attained
    if n > 0:
        results.regime[place] = MIXED if k > 0 else MALES_ONLY
    else:
        results.regime[place] = FEMALES_ONLY if k > 0 else NOTHING


@compiled
def write_no_plan(results: Results, first: int, count: int, regime: int) -> None:
    """Mark `count` places from `first` as having no plan, for the reason that `regime` gives."""
    for place in range(first, first + count):
        write_plan(results, place, NO_COUNT, NO_COUNT, NAN, NAN, attained=False)
        results.regime[place] = regime
