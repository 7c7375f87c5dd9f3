"""Parts that the answers to several questions share: percentages that add up, and two figures."""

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

# The width and height of a map in a report, in inches. It fills the width of an A4 page.
MAP_SIZE = (7.6, 5.2)
# Names beside a bar are cut to this many characters, and the table has them in full.
_LONGEST_NAME = 40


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


def curve_charts(result: Any) -> Iterator[Chart]:
    """Yield the figure of a site's return curves, unless they vary, or the study is a programme."""
    try:
        study = recorded_study(keys_in_attrs(result.attrs))
        fixed_curves(one_site_of(study))
    except InputError:
        return
    caption = (
        "What one animal returns for the money spent on it. Each straight line touches its curve "
        "at the spend that gives the most return for each unit of money."
    )
    yield Chart(caption, partial(plot.returns, study))


def counts_chart(caption: str, names: Sequence[str], males: Any, females: Any, axis: str) -> Chart:
    """Return a figure with a bar of males and females for each name. `axis` says what they name."""

    def draw(pyplot: bool) -> Any:
        # Matplotlib is slow to load, and the words of an answer need none of it.
        from matplotlib.figure import Figure

        from translocator.plot.figure_basics import BLUE, NO_MATHTEXT, ORANGE

        figure = Figure((6.4, 1.2 + 0.24 * len(names)), layout="constrained")
        ax, rows = figure.add_subplot(), np.arange(len(names))
        for sex, counts, left, colour, ink in (
            ("males", np.maximum(males, 0), 0, BLUE, "white"),
            ("females", np.maximum(females, 0), np.maximum(males, 0), ORANGE, "black"),
        ):
            bars = ax.barh(rows, counts, 0.7, left, color=colour, label=sex)
            least = 0.05 * np.max(np.add(males, females))
            texts = [f"{count:,}" if count > max(least, 0) else "" for count in counts]
            ax.bar_label(bars, texts, label_type="center", color=ink, size=8)
        cut = [n if len(n) <= _LONGEST_NAME else f"{n[:20]}…{n[-19:]}" for n in names]
        ax.set_yticks(rows, cut, size=9, **NO_MATHTEXT)
        ax.set(ylim=(len(names) - 0.4, -0.6), xlabel="animals moved")
        ax.set_ylabel(axis[:_LONGEST_NAME], **NO_MATHTEXT)
        ax.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
        ax.tick_params(axis="y", length=0)
        ax.spines[["top", "right"]].set_visible(False)
        figure.legend(loc="outside upper right", ncols=2, frameon=False)
        return figure

    return Chart(caption, draw)
