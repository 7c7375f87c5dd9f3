"""The CELL record: loading one scenario into it, and writing its results."""

from typing import NamedTuple

from translocator.kernels.compiling import compiled, inlined
from translocator.kernels.curves.best_responses import WEIGHT_MEMO
from translocator.kernels.curves.dispatch import CURVE
from translocator.kernels.curves.returns import set_curve
from translocator.kernels.layout import (
    FEMALE,
    FEMALES_ONLY,
    FIELDS,
    FUNDS,
    MALE,
    MALES_ONLY,
    MIXED,
    MU,
    NOTHING,
    PHI,
)
from translocator.kernels.structs import Array, Cell, record
from translocator.kernels.vectors.lanes import WIDTH, Real

NAN = float("nan")
NO_COUNT = -1.0
_MALE_FIELDS = sum(1 << field for field in (*range(MALE, FEMALE), FUNDS))
_FEMALE_FIELDS = sum(1 << field for field in (*range(FEMALE, FUNDS), FUNDS))

# What one branching of a search leaves for the next search: the box's n1, n2, k1 and k2, and the
# best log price for each of its parts.
_BRANCHING = record(counts=("f8", WIDTH), log_prices=("f8", WIDTH), weights=WEIGHT_MEMO)
REMEMBERED_BRANCHINGS = 32

CELL = record(
    model="i8",
    places="i8",  # how many of the best (n, k) dominance must leave; set by the caller
    alike="?",  # the sexes have one family, with no hollow rows; set by the caller
    twins_from="f8",  # see `exact/dominance.py`
    equal_split="?",
    cancelled="?",  # set by another thread, to end every long loop; the results then mean nothing
    funds="f8",
    phi="f8",  # S in Model 2
    mu="f8",
    inputs=("f8", FIELDS),  # the scenario's column, as last loaded
    # A warm start uses what the last search found. That changes its speed, and never its result.
    warm="?",
    branchings="i8",  # in the current search
    searches="i8",
    history=(_BRANCHING, REMEMBERED_BRANCHINGS),
    male=CURVE,
    female=CURVE,
)


# A pair that is worth solving, and the most that it can return. A cell's last bounds all others.
LEAD = record(n="f8", k="f8", bound="f8")


class Results(NamedTuple):
    """Flat arrays with a place for each cell."""

    value: Array
    male_share: Array
    n_males: Array
    n_females: Array
    attained: Array
    regime: Array


class Rows(NamedTuple):
    """Cells in rows, along each of which just one field of the scenario changes."""

    scenarios: Array  # of shape (FIELDS, rows)
    field: int
    values: Array  # of that field: a row for each scenario, or one that all share


class Changes(NamedTuple):
    """How a scenario differs from the one before."""

    male: bool
    female: bool
    few: bool  # as between neighbours on a grid


@compiled
def load_cell(cell: Cell, scenarios: Array, column: int) -> Changes:
    """`scenarios` has the shape (FIELDS, scenarios)."""
    changed, count = 0, 0
    for field in range(FIELDS):
        differs = int(cell.inputs[field] != scenarios[field, column])
        changed |= differs << field
        count += differs
        cell.inputs[field] = scenarios[field, column]
    cell.funds, cell.mu, cell.phi = cell.inputs[FUNDS], cell.inputs[MU], cell.inputs[PHI]
    changes = Changes(changed & _MALE_FIELDS != 0, changed & _FEMALE_FIELDS != 0, count <= 2)
    if changes.male:
        set_curve(cell.male, cell.inputs[MALE:FEMALE], cell.funds)
    if changes.female:
        set_curve(cell.female, cell.inputs[FEMALE:FUNDS], cell.funds)
    return changes


@inlined
def set_field(cell: Cell, field: int, value: float) -> None:
    """Change φ, μ or one of a curve's numbers."""
    if field == PHI:
        cell.phi = value
    elif field == MU:
        cell.mu = value
    else:
        first, cell.inputs[field] = MALE if field < FEMALE else FEMALE, value
        set_curve(cell.male if first == MALE else cell.female, cell.inputs[first:], cell.funds)


@inlined
def is_invalid(scenarios: Array, column: int) -> bool:
    """Callers mark a scenario whose parameters do not go together with negative funds."""
    return bool(scenarios[FUNDS, column] < 0)


@inlined
def weight_of(cell: Cell, n: float, k: float, phi: Real) -> Real:
    """w, the females for each male. With no male it is of no account."""
    return weight_at(cell, n, k, phi, cell.mu)


@inlined
def weight_at(cell: Cell, n: float, k: float, phi: Real, mu: Real) -> Real:
    return phi if cell.model == 2 else (phi + k) / (mu + max(n, 1.0))


@inlined
def write_plan(
    results: Results, place: int, n: float, k: float, value: float, x: float, attained: bool
) -> None:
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
    for place in range(first, first + count):
        write_plan(results, place, NO_COUNT, NO_COUNT, NAN, NAN, attained=False)
        results.regime[place] = regime
