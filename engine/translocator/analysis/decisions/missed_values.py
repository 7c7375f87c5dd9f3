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


def widened_errors(
    errors: Floats, values: Floats, regret: Floats, tried: Floats, weights: Floats
) -> Floats:
    """Return each cell's standard error of an input's EVPPI, or the regret missed if that is more.

    `values` holds the input in each draw of the main sample, and `regret` the fixed plan's regret
    by cell and draw. The estimate set the input to the values `tried`, and gave them `weights`.
    """
    order, count = np.argsort(values, kind="stable"), len(values)
    values, deviations = values[order], regret.take(order, 1) - regret.mean(1, keepdims=True)
    # If neighbours in this input are no more alike than any two draws, it hides no such range.
    likeness = (deviations[:, 1:] * deviations[:, :-1]).sum(1)
    may_hide = likeness > _CLEARLY * np.square(deviations).sum(1) / np.sqrt(count)
    if not may_hide.any():
        return errors
    width, widened = min(max(count // 512, 4), count), errors
    middles = (
        np.searchsorted(values, tried, "left") + np.searchsorted(values, tried, "right")
    ) // 2
    # The neighbours on one side may reach into the very range that was missed, so each side is
    # judged by itself. If both find something, the lower side's amount is kept.
    for firsts in (middles, middles - width):
        places = np.clip(firsts, 0, count - width)[:, None] + np.arange(width)
        neighbours = deviations.take(places, 1)
        missed = np.abs((weights * neighbours.mean(2)).sum(1))
        noise = np.sqrt((np.square(weights) * neighbours.var(2, ddof=1)).sum(1) / width)
        is_clear = may_hide & (missed > _CLEARLY * np.hypot(noise, errors))
        widened = np.where(is_clear, missed, widened)
    return widened
