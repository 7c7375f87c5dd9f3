"""Driving the screening kernel, and deciding where it pays."""

import numpy as np

from translocator.kernels import layout
from translocator.kernels.cells import Results, Rows
from translocator.kernels.screening.rows import MOST_PLACES, new_workspace, screen_rows
from translocator.kernels.screening.shortlists import MOST_OF_A_SEX, MOST_PAIRS
from translocator.kernels.vectors.lanes import GROUP
from translocator.model.forms import assumptions_of
from translocator.model.scenario import Scenario

# A smaller batch is not worth compiling another kernel for.
SHORTEST_BATCH = 4096
_CELLS_SAMPLED = 64


def has_power_laws(scenario: Scenario) -> bool:
    """Whether the screen knows its model and its curves."""
    return scenario.model != 3 and all(
        assumptions_of(c).power_law for c in scenario.curves.values()
    )


def screen(scenario: Scenario, rows: Rows, places: int, results: Results) -> bool:
    """Solve what can be, and leave the rest pending. Returns False if that would be too few."""
    if places > MOST_PLACES or _share_screenable(rows) < 0.8:
        return False
    length = rows.values.shape[1]
    stride = _stride(length)
    anchors = rows.scenarios.shape[1] * (length // stride + 2) * (stride > 1)
    families = scenario.male.code, scenario.female.code
    screen_rows(
        new_workspace(families, scenario.model, places, anchors), rows, stride, places, results
    )
    return True


def _stride(length: int) -> int:
    """From one anchor to the next. The cells between fill whole groups, if the row is long."""
    if length < layout.SHORTEST_ROW:
        return 1
    return 1 + (GROUP * min(1 + length // 1000, 4) if length >= 200 else 3 + length // 25)


def _share_screenable(rows: Rows) -> float:
    """Roughly: the share of the cells that are invalid, or concave with few enough animals."""
    spread = np.linspace(0, 1, _CELLS_SAMPLED, endpoint=False)
    cells = rows.scenarios[:, (spread * rows.scenarios.shape[1]).astype(int)]
    cells[rows.field] = rows.values.ravel()[(spread * rows.values.size).astype(int)]
    counts, is_concave = [], True
    for sex in (cells[layout.MALE :], cells[layout.FEMALE :]):
        entry = sex[layout.PACKAGING] + sex[layout.THRESHOLD] + 1e-100
        counts.append(np.minimum(cells[layout.FUNDS] / entry, sex[layout.MOST]))
        is_concave &= sex[layout.FORM] == layout.CONCAVE
    is_few = (np.maximum(*counts) < MOST_OF_A_SEX) & (counts[0] * counts[1] < 1.5 * MOST_PAIRS)
    return float(np.mean((is_concave & is_few) | (cells[layout.FUNDS] < 0)))
