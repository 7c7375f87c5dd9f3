"""Loading a scenario into a cell record, and writing its results."""

from typing import NamedTuple

from translocator.kernels.compiling import compiled, inlined
from translocator.kernels.curves import set_curve
from translocator.kernels.layout import (
    FEMALE,
    FEMALES_ONLY,
    FIELDS,
    FUNDS,
    INFEASIBLE,
    INVALID,
    MALE,
    MALES_ONLY,
    MIXED,
    MU,
    NOTHING,
    ROUNDING,
)
from translocator.kernels.pairs import Pair, Split
from translocator.kernels.records import Array, Cell

NAN = float("nan")
_MALE_FIELDS = sum(1 << field for field in (*range(MALE, FEMALE), FUNDS))
_FEMALE_FIELDS = sum(1 << field for field in (*range(FEMALE, FUNDS), FUNDS))


class Results(NamedTuple):
    """Flat arrays with a place for each cell."""

    value: Array
    male_share: Array
    n_males: Array
    n_females: Array
    attained: Array
    regime: Array


class Changes(NamedTuple):
    """How a scenario differs from the one before."""

    male: bool
    female: bool
    few: bool  # as between neighbours on a grid


@compiled
def load_cell(cell: Cell, scenarios: Array, column: int) -> Changes:
    changed, count = 0, 0
    for field in range(FIELDS):
        differs = int(cell.inputs[field] != scenarios[field, column])
        changed |= differs << field
        count += differs
        cell.inputs[field] = scenarios[field, column]
    cell.funds, cell.mu = cell.inputs[FUNDS], cell.inputs[MU]
    changes = Changes(changed & _MALE_FIELDS != 0, changed & _FEMALE_FIELDS != 0, count <= 2)
    if changes.male:
        set_curve(cell.male, cell.inputs, MALE, cell.funds)
    if changes.female:
        set_curve(cell.female, cell.inputs, FEMALE, cell.funds)
    return changes


@inlined
def is_invalid(scenarios: Array, column: int) -> bool:
    """Callers mark a scenario whose parameters do not go together with negative funds."""
    return bool(scenarios[FUNDS, column] < 0)


@inlined
def male_share(cell: Cell, pair: Pair, split: Split) -> float:
    """x, kept far enough inside the entry costs of an attained plan to survive rounding."""
    if pair.n == 0 or cell.funds == 0:
        return 0.0
    y = split.y
    if split.attained:
        room = min(2 * ROUNDING * cell.funds, 0.5 * pair.surplus)
        if cell.male.strict:
            y = max(y, room)
        if cell.female.strict and pair.k > 0:
            y = min(y, pair.surplus - room)
    if pair.k == 0 and y == pair.surplus:
        return 1.0
    return float(min((pair.n * cell.male.entry + y) / cell.funds, 1.0))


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


@inlined
def write_split(results: Results, place: int, cell: Cell, pair: Pair, split: Split) -> None:
    x = male_share(cell, pair, split)
    write_plan(results, place, pair.n, pair.k, split.value, x, split.attained)


@compiled
def write_no_plan(results: Results, first: int, count: int, invalid: bool) -> None:
    for place in range(first, first + count):
        write_plan(results, place, -1.0, -1.0, NAN, NAN, False)
        results.regime[place] = INVALID if invalid else INFEASIBLE
