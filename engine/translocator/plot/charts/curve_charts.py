"""Figures of functions: the return curves, and the profile of the return over the males' share.

The profile R(x) is the best return when the males get a share x of the money. n and k are the
numbers of males and females that achieve it.
"""

import re
from collections.abc import Callable, Mapping
from functools import partial
from itertools import cycle
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from translocator.arguments.recorded_labels import labels_of
from translocator.arguments.recorded_studies import recorded_keys_of
from translocator.arguments.study_forms import or_a_study
from translocator.errors import Hint, InputError
from translocator.model.parameters import SETTINGS, Floats, read_number
from translocator.model.return_function import ReturnFunction
from translocator.model.scenario import SEXES
from translocator.model.study_labels import Labels
from translocator.plot.canvas import Canvas, Size
from translocator.plot.captions import About
from translocator.plot.figure_basics import INK, SERIES, cannot_draw, full_name, number
from translocator.plot.legends import entries_for
from translocator.plot.plain_names import point_in_words
from translocator.study.keys.curve_keys import curve_keys
from translocator.study.one_site.fixed_curves import fixed_curves, several_values_error
from translocator.study.study import Study, one_site_of
from translocator.theory.one_sex import ideal_spend
from translocator.wording import amount


def _of_study(
    study: Study,
    budget: float | None = None,
    title: str | None = None,
    size: Size = None,
    caption: bool | str = True,
    ax: Axes | None = None,
    pyplot: bool = True,
) -> Axes:
    """Draw the curves of a study of one site, with a line for each rival curve."""
    curves, highest_budget = fixed_curves(one_site_of(study, Hint.ALLOCATE_AND_DRAW))
    keys = {k: v for k, v in recorded_keys_of(study).items() if k in (*SEXES, "variables")}
    about = About.of_keys(keys, labels_of(study))
    new_canvas = partial(Canvas, about, size, title, caption, ax, pyplot)
    return _draw_returns(curves, highest_budget if budget is None else budget, new_canvas)


@or_a_study(_of_study)
def returns(
    male: ReturnFunction,
    female: ReturnFunction,
    *,
    budget: float | None = None,
    title: str | None = None,
    size: Size = None,
    caption: bool | str = True,
    ax: Axes | None = None,
    pyplot: bool = True,
) -> Axes:
    """Draw both return curves, each with the steepest line from the origin that touches it.

    The line touches at the ideal spend t of (3.d.7).

    Parameters
    ----------
    male, female : return function
        With one value for each parameter. A study of one site may stand in their place, and other
        keywords then override it. Each of its rival curves gets a line.
    budget : float, optional
        The highest spend drawn. By default it is a study's highest budget. For two curves it is 1,
        or for costs in a currency, ten times the higher entry cost.
    title, size, caption, ax, pyplot : optional
        As in `phase`. A `size` of 3.35 makes a new figure as wide as a journal's column.

    Returns
    -------
    matplotlib.axes.Axes
        What was drawn into.

    Examples
    --------
    >>> import translocator as tl
    >>> tl.plot.returns(tl.Sigmoid(0.05, 10, 0.01, 0.3), tl.Saturating(0.1, 1.5, 3)).get_xlabel()
    'spend on one animal'
    """
    if budget is None:
        entry = max(float(np.max(getattr(curve, "entry_cost", 0))) for curve in (male, female))
        budget = 1 if entry < 1 else 10 * entry
    curves = {"male": male, "female": female}

    def new_canvas() -> Canvas:
        keys = {sex: curve_keys(sex, curve) for sex, curve in curves.items()}
        return Canvas(About.of_keys(keys, Labels()), size, title, caption, ax, pyplot)

    return _draw_returns(curves, budget, new_canvas)


def _draw_returns(
    curves: Mapping[str, ReturnFunction], budget: float, new_canvas: Callable[[], Canvas]
) -> Axes:
    """Draw each curve and its tangent for spends up to `budget`. The keys name the curves.

    The canvas is made only once the curves have been checked.
    """
    SETTINGS["budget"].check(read_number("budget", budget))
    ideals = {name: ideal_spend(curve, budget=budget) for name, curve in curves.items()}
    if swept := [str(dim) for ideal in ideals.values() for dim in ideal.dims]:
        raise several_values_error(swept[0], curves)
    canvas = new_canvas()
    ax, labels = canvas.ax, canvas.labels
    for (name, curve), colour in zip(curves.items(), cycle(SERIES), strict=False):
        _draw_curve(ax, curve, budget, label=name, color=colour)
        t = float(ideals[name])
        if 0 < t <= budget:
            end = min(1.25 * t, budget)
            label = f"{name} tangent, t = {labels.money(number(float(f'{t:.3g}')))}"
            ax.plot([0, end], [0, end * curve(t) / t], "--", color=colour, lw=1, label=label)
            ax.plot(t, curve(t), "o", color=colour, ms=5, clip_on=False)
    ax.set_xlim(0, budget)
    canvas.notes = "A tangent touches its curve at t, the spend that returns most for the money."
    # A tangent follows its curve in the legend, so it need not repeat a long name.
    legend = [
        entry._replace(text=re.sub(r"^.*\) (?=tangent, t = )", "", entry.text))
        for entry in entries_for(ax)
    ]
    return canvas.finish(
        x=labels.money_heading("spend on one animal"),
        y=labels.return_heading("return of one animal"),
        legend=legend,
    )


def _draw_curve(ax: Axes, curve: ReturnFunction, budget: float, **style: Any) -> None:
    """Draw a return curve for spends up to `budget`, with a gap at each jump."""
    # A curve can jump only at its entry cost or at a table's points. Both sides of each are drawn.
    jumps = np.append(curve.kernel_table()[0], curve.entry_cost)
    spend = np.unique([*np.linspace(0, budget, 801), *jumps, *(jumps * (1 - 1e-9))])
    value = curve(spend)
    leaps = np.isin(spend[1:], jumps) & (np.diff(value) > 1e-6 * value.max())
    breaks = np.flatnonzero(leaps) + 1
    ax.plot(np.insert(spend, breaks, np.nan), np.insert(value, breaks, np.nan), lw=2, **style)


def profile(
    found: xr.Dataset,
    *,
    title: str | None = None,
    size: Size = None,
    caption: bool | str = True,
    ax: Axes | None = None,
    pyplot: bool = True,
) -> Axes:
    """Draw a result of `translocator.profile`, with a gap and a dotted line at each jump.

    One other dimension gives a line for each of its points, so profiles joined along `model`
    compare R₁, R₂ and R₃. The best point of each line is marked with its (n, k).

    Parameters
    ----------
    found : xarray.Dataset
        A result of `translocator.profile`.
    title, size, caption, ax, pyplot : optional
        As in `phase`. A `size` of 3.35 makes a new figure as wide as a journal's column.

    Returns
    -------
    matplotlib.axes.Axes
        What was drawn into.

    Examples
    --------
    >>> import translocator as tl
    >>> returns = tl.profile(tl.Linear(0.05, 5), tl.Linear(0.05, 1), phi=10, mu=5)
    >>> tl.plot.profile(returns).get_ylabel()
    'best return at this share, R(x)'
    """
    # The argument keeps the name under which it was released.
    if not isinstance(found, xr.Dataset) or "male_share" not in found.dims:
        raise cannot_draw("found", found, "a result of translocator.profile")
    others = [dim for dim in found.dims if dim != "male_share"]
    if len(others) > 1 or (others and found.sizes[others[0]] > len(SERIES)):
        raise InputError(
            f"the profile also runs over {dict(found.drop_dims('male_share').sizes)}; "
            f"select one such dimension, of at most {len(SERIES)} points",
            key="found",
            value=found,
            allowed=f"one other dimension, of at most {len(SERIES)} points",
        )
    about = About.of(found, found.dims)
    canvas = Canvas(about, size, title, caption, ax, pyplot, key="below")
    # A dimension with no labels is numbered, so that each line has a name.
    labelled = found.assign_coords({dim: found[dim] for dim in others})
    lines = [labelled.isel({dim: i}) for dim in others for i in range(found.sizes[dim])]
    for line, colour in zip(lines or [labelled], SERIES, strict=False):
        name = f"{point_in_words(line[others[0]], found.attrs)}: " if others else ""
        _draw_profile(canvas.ax, line, name, colour)
    canvas.ax.set_xlim(-0.01, 1.01)
    canvas.notes = "The numbers in brackets are (males, females)."
    return canvas.finish(
        x=full_name(found["male_share"]),
        y=canvas.labels.return_heading("best return at this share, R(x)"),
        legend=entries_for(canvas.ax),
    )


def _draw_profile(ax: Axes, line: xr.Dataset, name: str, colour: str) -> None:
    """Draw one profile, with a dot at its best point. `name` starts its text in the legend."""
    x, value, n, k = (line[v].values for v in ("male_share", "value", "n_males", "n_females"))
    *gapped, jumps = with_gaps(x, value, n, k)
    ax.vlines(0.5 * (x[jumps] + x[jumps + 1]), value[jumps], value[jumps + 1], colour, ":", lw=0.7)
    best = int(np.nan_to_num(value, nan=-1).argmax())
    label = f"{name}best {amount(value[best], 4)} at x = {x[best]:.3g}, with ({n[best]}, {k[best]})"
    ax.plot(*gapped, color=colour, label=label if n[best] >= 0 else f"{name}no plan")
    ax.plot(x[best], value[best], "o", color=colour, markeredgecolor=INK, ms=5, clip_on=False)


def with_gaps(x: Floats, value: Floats, n: Any, k: Any) -> tuple[Floats, Floats, Any]:
    """Return x and the profile with NaN inserted at each jump, and the index before each jump."""
    jumps = _jumps(value, (np.diff(n) != 0) | (np.diff(k) != 0))
    return np.insert(x, jumps + 1, np.nan), np.insert(value, jumps + 1, np.nan), jumps


def _jumps(value: Floats, counts_change: Any) -> Any:
    """Return the indices after which a profile jumps.

    A jump is a step over ten times as large as the steps on both sides, or over twice as large
    where `counts_change` says that n or k changes. Steps as small as rounding errors are ignored.
    """
    step = np.abs(np.diff(value))
    padded = np.pad(np.nan_to_num(step), 1)
    around = np.maximum(padded[:-2], padded[2:])
    noticeable = step > 1e-9 * np.nanmax([0, *value])
    return np.flatnonzero(noticeable & (step > np.where(counts_change, 2, 10) * around))
