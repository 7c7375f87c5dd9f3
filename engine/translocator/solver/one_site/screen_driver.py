"""Driving the screen in `kernels/screening/`, and deciding where it pays.

The screen is a quick solver for many cells (scenarios) with few animals and smooth curves. It works
on a group of cells at once, and leaves any cell that is not clear-cut to the exact solver. Cells
come in rows, along which one field changes. In a long row only a few cells, the *anchors*, are
screened, and most of the others are filled in from them.
"""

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

# A batch of fewer cells is not worth compiling another kernel for.
SHORTEST_BATCH = 4096
# The screen is used only if it suits at least this share of the cells, in a sample of this size.
_LEAST_SHARE_SCREENABLE, _CELLS_SAMPLED = 0.8, 64


def has_power_laws(scenario: Scenario) -> bool:
    """Return whether the screen can solve cells by itself, which takes a power law for each sex."""
    return _is_supported(scenario) and assumptions_of(scenario.male).power_law


def _is_supported(scenario: Scenario) -> bool:
    """Return whether the screen can bound returns in this model and with these curves.

    It needs Model 1 or 2, females on a power law, and males whose family may have a concave part
    and has closed forms.
    """
    male, female = scenario.male, scenario.female
    male_suits = may_have_form(male, DIMINISHING) and FORMULAS[male.code].has_closed_forms
    return scenario.model != 3 and male_suits and assumptions_of(female).power_law


def screen(scenario: Scenario, rows: Rows, places: int, results: Results) -> Array | None:
    """Screen the cells of `rows` for their best `places` plans, if that would pay.

    There are three outcomes:

    - If the screen does not apply or would not pay, nothing is done and the result is None.
    - If the males have a power law, the cells that are clear-cut are written to `results`, and the
      others get the regime PENDING. The result is an empty array.
    - Otherwise no cell is solved. The result has a row of LEAD records for each cell, with the
      pairs (n, k) that the exact solver should try first.
    """
    length, male_is_power_law = rows.values.shape[1], has_power_laws(scenario)
    stride = _anchor_stride(length)
    applies = (
        _is_supported(scenario) and places <= MOST_PLACES and (male_is_power_law or stride == 1)
    )
    if not applies or _share_screenable(rows) < _LEAST_SHARE_SCREENABLE:
        return None
    most_anchors = rows.scenarios.shape[1] * (length // stride + 2) * (stride > 1)
    order = _order_by_similarity(scenario, rows) if stride == 1 else np.empty(0, np.int64)
    families = scenario.male.code, scenario.female.code
    group = new_group(rows, families, scenario.model, male_is_power_law)
    work = new_workspace(group, places, most_anchors, order)
    screen_rows(work, rows, stride, places, results)
    return work.leads


def _anchor_stride(length: int) -> int:
    """Return the step from one anchor to the next in a row of `length` cells, or 1 for no anchors.

    In a long row the cells between two anchors number a multiple of 16, and so fill whole groups.
    The constants come from timing 2-D maps: with anchors further apart, more cells fail to be
    filled in than anchors are saved.
    """
    if length < layout.SHORTEST_ROW:
        return 1
    return 1 + (16 * min(1 + length // 1600, 4) if length >= 200 else 3 + length // 25)


def _order_by_similarity(scenario: Scenario, rows: Rows) -> NDArray[np.int64]:
    """Return the cells' numbers in an order that puts similar cells in the same group.

    A group must try every pair (n, k) that any of its cells needs. So its cells should agree in
    which sex does better, and in how many females (k) and males (n) they can pay for.
    """
    fields = [field[:, None] for field in rows.scenarios]
    fields[rows.field] = rows.values
    male, female = fields[layout.MALE :], fields[layout.FEMALE :]
    with np.errstate(all="ignore"):
        costs = [sex[layout.PACKAGING] + sex[layout.THRESHOLD] for sex in (male, female)]
        if may_have_form(scenario.male, {Form.LOGISTIC}):
            costs[0] = male[rows_of(type(scenario.male))["inflection"]]
        n, k = (fields[layout.FUNDS] / cost for cost in costs)
        # A typical release has about a fifth as many of each sex as could be paid for. That gives
        # a male's weight w, which in Model 2 does not depend on the release.
        released = 0.2 * (scenario.model != 2)
        w = (fields[layout.PHI] + released * k) / (fields[layout.MU] + released * n)
        male_advantage = w * (male[layout.SCALE] * n / (female[layout.SCALE] * k))
    # The leading bits of a float are a coarse logarithm, in steps of a factor of 2 after a shift of
    # 52, and of about 1.2 after a shift of 50. Five bits of each quantity make a 15-bit sort key.
    keys: Any = 0
    for quantity, shift in ((male_advantage, 52), (k, 50), (n, 50)):
        keys = (keys << 5) | ((quantity.view(np.int64) >> shift) & 31)
    cell_keys = np.broadcast_to(keys, (rows.scenarios.shape[1], rows.values.shape[1]))
    return np.argsort(cell_keys.astype(np.int16).ravel(), kind="stable")


def _share_screenable(rows: Rows) -> float:
    """Estimate the share of the cells that suit the screen, from an evenly spaced sample.

    A cell suits it if both curves have a concave part and few enough animals are affordable. An
    invalid cell, which has negative funds, is counted too, since it needs no search either way.
    """
    spread = np.linspace(0, 1, _CELLS_SAMPLED, endpoint=False)
    cells = rows.scenarios[:, (spread * rows.scenarios.shape[1]).astype(int)]
    cells[rows.field] = rows.values.ravel()[(spread * rows.values.size).astype(int)]
    counts, is_concave = [], np.ones(_CELLS_SAMPLED, bool)
    for sex in (cells[layout.MALE :], cells[layout.FEMALE :]):
        entry = sex[layout.PACKAGING] + sex[layout.THRESHOLD] + 1e-100
        counts.append(np.minimum(cells[layout.FUNDS] / entry, sex[layout.MOST]))
        is_concave &= (sex[layout.FORM] == layout.CONCAVE) | (sex[layout.FORM] == layout.LOGISTIC)
    # The kernel tries fewer males than are affordable, so more than MOST_PAIRS are allowed here.
    has_few = (np.maximum(*counts) < MOST_OF_A_SEX) & (counts[0] * counts[1] < 1.5 * MOST_PAIRS)
    return float(np.mean((is_concave & has_few) | (cells[layout.FUNDS] < 0)))
