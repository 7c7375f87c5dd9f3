"""Noticing when the values that were tried for an input's EVPPI miss the ones that matter.

An input's EVPPI is what learning it would save of a fixed plan's mean regret. It is estimated at 64
values of the input, so a narrow range that matters may fall between two of them. The main sample is
far denser, and knows the regret in each of its draws. If the draws next to the tried values do not
add up to the mean regret, those values do not stand for the whole input, and the difference is how
wrong the estimate may be.
"""

import numpy as np

from translocator.model.parameters import Floats

# A difference counts if it is this many times its standard error.
_CLEARLY = 3.0


def widened_error(
    error: float, values: Floats, regret: Floats, tried: Floats, weights: Floats
) -> float:
    """Return the standard `error` of an input's EVPPI, or the regret missed if that is more.

    `values` and `regret` hold the input and the fixed plan's regret in each draw of the main
    sample. The estimate set the input to the values `tried`, and gave them these `weights`.
    """
    order, count = np.argsort(values, kind="stable"), len(values)
    values, deviations = values[order], regret[order] - regret.mean()
    # If neighbours in this input are no more alike than any two draws, it hides no such range.
    if deviations[1:] @ deviations[:-1] <= _CLEARLY * (deviations @ deviations) / np.sqrt(count):
        return error
    width = min(max(count // 512, 4), count)
    middles = (
        np.searchsorted(values, tried, "left") + np.searchsorted(values, tried, "right")
    ) // 2
    # The neighbours on one side may reach into the very range that was missed, so each side is
    # judged by itself.
    for firsts in (middles - width, middles):
        neighbours = deviations[np.clip(firsts, 0, count - width)[:, None] + np.arange(width)]
        missed = abs(float(weights @ neighbours.mean(1)))
        noise = np.sqrt(np.square(weights) @ neighbours.var(1, ddof=1) / width)
        if missed > _CLEARLY * np.hypot(noise, error):
            return missed
    return error
