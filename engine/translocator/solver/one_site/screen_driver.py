"""Driving the screening kernel, and deciding where it pays."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from translocator.kernels import layout
from translocator.kernels.cells import Results, Rows
from translocator.kernels.curves.dispatch import FORMULAS
from translocator.kernels.screening.cell_groups import new_group
from translocator.kernels.screening.screened_rows import screen_rows
from translocator.kernels.screening.settling import MOST_PLACES, new_workspace
from translocator.kernels.screening.shortlists import MOST_OF_A_SEX, MOST_PAIRS
from translocator.kernels.structs import Array
from translocator.model.forms import DIMINISHING, Form, assumptions_of, may_have_form
from translocator.model.return_function import rows_of
from translocator.model.scenario import Scenario

# A smaller batch is not worth compiling another kernel for.
SHORTEST_BATCH = 4096
_CELLS_SAMPLED = 64


def has_power_laws(scenario: Scenario) -> bool:
    """Whether the screen can solve its cells by itself."""
    return _is_known(scenario) and assumptions_of(scenario.male).power_law


def _is_known(scenario: Scenario) -> bool:
    male, female = scenario.male, scenario.female
    has_forms = may_have_form(male, DIMINISHING) and FORMULAS[male.code].has_closed_forms
    return scenario.model != 3 and has_forms and assumptions_of(female).power_law


def screen(scenario: Scenario, rows: Rows, places: int, results: Results) -> Array | None:
    """Solve what can be and leave the rest pending, and return an empty array.

    Where the males have no power law it solves nothing, and returns each cell's LEAD records.
    Where it would not pay it does nothing, and returns None.
    """
    length, is_law = rows.values.shape[1], has_power_laws(scenario)
    stride = _stride(length)
    is_apt = _is_known(scenario) and places <= MOST_PLACES and (is_law or stride == 1)
    if not is_apt or _share_screenable(rows) < 0.8:
        return None
    anchors = rows.scenarios.shape[1] * (length // stride + 2) * (stride > 1)
    order = _alike_together(scenario, rows) if stride == 1 else np.empty(0, np.int64)
    families = scenario.male.code, scenario.female.code
    group = new_group(rows, families, scenario.model, is_law)
    work = new_workspace(group, places, anchors, order)
    screen_rows(work, rows, stride, places, results)
    return work.leads


def _stride(length: int) -> int:
    """From one anchor to the next. The cells between fill whole groups, if the row is long.

    Found by timing planes: further apart, more cells fail their chord than anchors are saved.
    """
    if length < layout.SHORTEST_ROW:
        return 1
    return 1 + (16 * min(1 + length // 1600, 4) if length >= 200 else 3 + length // 25)


def _alike_together(scenario: Scenario, rows: Rows) -> NDArray[np.int64]:
    """An order of the cells. A group costs what its cells need between them, so these should agree
    in how many of each sex they can pay for, and in which sex does better."""
    fields = [own[:, None] for own in rows.scenarios]
    fields[rows.field] = rows.values
    male, female = fields[layout.MALE :], fields[layout.FEMALE :]
    with np.errstate(all="ignore"):
        costs = [sex[layout.PACKAGING] + sex[layout.THRESHOLD] for sex in (male, female)]
        if may_have_form(scenario.male, {Form.LOGISTIC}):
            costs[0] = male[rows_of(type(scenario.male))["inflection"]]
        n, k = (fields[layout.FUNDS] / cost for cost in costs)
        # A typical release has about a fifth as many of each sex as could be paid for.
        joining = 0.2 * (scenario.model != 2)
        w = (fields[layout.PHI] + joining * k) / (fields[layout.MU] + joining * n)
        advantage = w * (male[layout.SCALE] * n / (female[layout.SCALE] * k))
    # The leading bits of a float are a coarse logarithm: here in steps of 2, 1.2 and 1.2.
    keys: Any = 0
    for own, shift in ((advantage, 52), (k, 50), (n, 50)):
        keys = keys << 5 | own.view(np.int64) >> shift & 31
    cells = np.broadcast_to(keys, (rows.scenarios.shape[1], rows.values.shape[1]))
    return np.argsort(cells.astype(np.int16).ravel(), kind="stable")


def _share_screenable(rows: Rows) -> float:
    """Roughly: the share of the cells that are invalid, or concave with few enough animals."""
    spread = np.linspace(0, 1, _CELLS_SAMPLED, endpoint=False)
    cells = rows.scenarios[:, (spread * rows.scenarios.shape[1]).astype(int)]
    cells[rows.field] = rows.values.ravel()[(spread * rows.values.size).astype(int)]
    counts, is_concave = [], np.ones(_CELLS_SAMPLED, bool)
    for sex in (cells[layout.MALE :], cells[layout.FEMALE :]):
        entry = sex[layout.PACKAGING] + sex[layout.THRESHOLD] + 1e-100
        counts.append(np.minimum(cells[layout.FUNDS] / entry, sex[layout.MOST]))
        is_concave &= (sex[layout.FORM] == layout.CONCAVE) | (sex[layout.FORM] == layout.LOGISTIC)
    is_few = (np.maximum(*counts) < MOST_OF_A_SEX) & (counts[0] * counts[1] < 1.5 * MOST_PAIRS)
    return float(np.mean((is_concave & is_few) | (cells[layout.FUNDS] < 0)))
