"""The least that each animal needs for a plan to earn its return."""

import numpy as np

from translocator.advice.nearby import Payout
from translocator.kernels.layout import ROUNDING, SCALE
from translocator.model.forms import TABLED, Form, has_form
from translocator.model.parameters import Floats
from translocator.model.return_function import ReturnFunction
from translocator.model.scenario import SEXES, Scenario


def least_payout(scenario: Scenario, payout: Payout) -> Payout:
    """The same return, without the money that falls on a flat part of a curve."""
    n, k = (len(payout.spends[sex]) for sex in SEXES)
    weights = {"male": float(scenario.weight(n, k)), "female": 1.0}
    spends = {
        sex: _least(scenario.curves[sex], each, weights[sex], float(scenario.funds))
        for sex, each in payout.spends.items()
    }
    return Payout(spends, payout.value)


def unspent(scenario: Scenario, payout: Payout) -> float:
    funds = float(scenario.funds)
    left = funds - sum(float(each.sum()) for each in payout.spends.values())
    return left if left > 4 * ROUNDING * funds else 0.0


def _least(curve: ReturnFunction, spends: Floats, weight: float, funds: float) -> Floats:
    if weight * curve.kernel_rows()[SCALE] == 0 or has_form(curve, {Form.FLAT}):
        # Where any amount above packaging will do, none is the least.
        return np.full_like(spends, curve.entry_cost) if curve.counts_at_entry else spends
    if not has_form(curve, TABLED):
        return spends
    rows, values = curve.kernel_table()
    # The solver's allowance for rounding, by which a sex may fall short of a row.
    reached = spends + ROUNDING * funds / max(len(spends), 1)
    row = np.maximum(np.searchsorted(rows, reached, side="right") - 1, 0)
    is_flat = curve.has_steps | (np.append(values[1:], values[-1]) == values)[row]
    least: Floats = np.where(is_flat, rows[np.searchsorted(values, values[row])], spends)
    return least
