"""Parts that the answers to several questions share: percentages that add up, and the curves."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from translocator import plot
from translocator.arguments.recorded_studies import keys_in_attrs
from translocator.errors import InputError
from translocator.report.answers.reporter import Chart
from translocator.study.one_site.fixed_curves import fixed_curves
from translocator.study.study import one_site_of, recorded_study


def percentages(shares: Sequence[float]) -> list[str]:
    """Return shares that make a whole as percentages that add up to 100.0% as they are written.

    Those that lose most by rounding down are rounded up. A share reads as none or all only if it
    is.

    >>> percentages([1 / 3, 1 / 3, 1 / 3])
    ['33.4%', '33.3%', '33.3%']
    """
    tenths = 1000 * np.asarray(shares, float)
    written = np.floor(tenths + 1e-9)
    written[np.argsort(written - tenths, kind="stable")[: max(1000 - int(written.sum()), 0)]] += 1
    ends = {0: "<0.1%", 1000: ">99.9%"}
    return [
        ends[int(rounded)] if rounded in ends and 0 < share < 1 - 1e-12 else f"{rounded / 10:.1f}%"
        for rounded, share in zip(written, shares, strict=True)
    ]


def curve_charts(result: Any, highest_spend: float | None = None) -> Iterator[Chart]:
    """Yield the figure of a site's return curves, unless they vary, or the study is a programme.

    They are drawn up to `highest_spend`, which by default is the budget.
    """
    try:
        study = recorded_study(keys_in_attrs(result.attrs))
        fixed_curves(one_site_of(study))
    except InputError:
        return
    caption = "What one animal returns for the money that is spent on it."
    yield Chart(caption, partial(plot.returns, study, budget=highest_spend))
