"""Figures of a programme of several sites: its plan, and its return along one axis."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb

from translocator.arguments.study_forms import StudyLike
from translocator.errors import unknown_name
from translocator.maps.solve import as_map
from translocator.model.parameters import Floats, Mask
from translocator.model.result_variables import Regime
from translocator.model.scenario import SEXES
from translocator.plot.canvas import Canvas, Size
from translocator.plot.captions import About
from translocator.plot.colours import ink_on
from translocator.plot.condition_words import percent
from translocator.plot.figure_basics import (
    BLUE,
    CATEGORIES,
    GREY,
    ORANGE,
    cannot_draw,
    full_name,
    number,
)
from translocator.plot.legends import Entry
from translocator.plot.lettering import NO_MATHTEXT, text_width
from translocator.plot.maps.map_axes import set_axis
from translocator.plot.maps.slices import Axis, axis_of, point_of
from translocator.plot.panel_layout import points
from translocator.plot.plain_names import point_in_words
from translocator.plot.ticks import abbreviated, fit_ticks
from translocator.study.keys.curve_keys import curves_of
from translocator.wording import amount, capitalised

# A chart shows at most this many sites, and tells at most this many kinds of animal apart.
_MOST_ROWS, _MOST_KINDS = 30, 6
_WITHIN_CELL = ("site", "kind", "draw")
_GIVEN_HATCH = "/////"


def _programme_in(result: Any, overrides: Mapping[str, Any]) -> xr.Dataset:
    """Return a programme's plans without their runners-up. A study is solved to give them."""
    plans = as_map(result, overrides)
    if "moved" not in plans:
        raise cannot_draw("result", result, "a result of allocate; for one site, use plot.phase")
    return plans.drop_dims(set(plans.dims) - set(plans["moved"].dims))


def allocation(
    result: StudyLike,
    *,
    at: Mapping[str, Any] | None = None,
    title: str | None = None,
    size: Size = None,
    caption: bool | str = True,
    ax: Axes | None = None,
    pyplot: bool = True,
    **overrides: Any,
) -> Axes:
    """Draw what each site gets or, over draws, how often it gets any animals.

    Of more than 30 sites, or more than fit, those that get most are shown. If `appraise` was given
    a plan, that is drawn under the best one at each site.

    Parameters
    ----------
    result : xarray.Dataset, Study, mapping, str or path
        A result of `allocate` or `appraise`, its store, or a programme's study to solve.
    at : mapping, optional
        A point on each axis.
    title, size, caption, ax, pyplot : optional
        As in `phase`. A `size` of 3.35 makes a new figure as wide as a journal's column.
    **overrides
        Keys of the study to replace, as in `solve`.

    Returns
    -------
    matplotlib.axes.Axes
        With a bar for each site.

    Examples
    --------
    >>> import translocator as tl
    >>> tl.plot.allocation("sweeps/caribou.toml").get_xlabel()
    'animals moved'
    """
    plans, point = point_of(_programme_in(result, overrides), at, _WITHIN_CELL)
    about = About.of(plans, _WITHIN_CELL)
    wanted = ["moved", "site_spend", "site_value", "regime", "given_moved", "given_value"]
    plans = plans[[name for name in wanted if name in plans]].compute()
    has_plan = plans["regime"] < Regime.infeasible
    if not has_plan.any():
        raise cannot_draw("at", at, "a cell that has a plan")
    canvas = Canvas(about, size, title, caption, ax, pyplot, key="below")
    if "draw" not in plans.dims:
        return _draw_plans(canvas, plans, point)
    canvas.describe(
        f"How often each site gets animals\n{point}",
        x="share of draws in which the site gets animals",
    )
    shares = ((plans["moved"] > 0).any("kind").sum("draw") / has_plan.sum()).values
    rows = _top_rows(canvas, shares)
    bars = canvas.ax.barh(range(len(rows)), shares[rows], color=BLUE)
    canvas.label_bars(bars, [percent(share) for share in shares[rows]])
    canvas.name_rows(plans["site"].values[rows])
    fit_ticks(canvas.ax.xaxis, canvas.small_font, percent=True, among=np.linspace(0, 1, 5))
    return canvas.finish()


def _top_rows(canvas: Canvas, amounts: Floats, lines: int = 1) -> Any:
    """Return the indices of as many sites as fit, of those with the largest `amounts`, rising."""
    count = canvas.rows_that_fit(min(len(amounts), _MOST_ROWS), lines)
    canvas.say_how_many(count, len(amounts), "sites")
    return np.argsort(-amounts, kind="stable")[:count][::-1]


def _counts_by_kind(plan: xr.Dataset, variable: str) -> dict[str, Floats]:
    """Return the animals of each kind that go to each site. Many kinds are pooled by sex."""
    moved, names = plan[variable].transpose("kind", "site").values, plan["kind"].values.tolist()
    if len(names) <= _MOST_KINDS:
        return dict(zip(names, moved, strict=True))
    kinds = json.loads(plan.attrs["study"])["animals"]
    sexes = np.array([curves_of(name, kinds[name])[0]["sex"] for name in names])
    return {f"{sex}s": moved[sexes == sex].sum(0) for sex in SEXES}


def _draw_plans(canvas: Canvas, plan: xr.Dataset, point: str) -> Axes:
    """Draw the best plan's animals at each site, and under them those of any given plan."""
    labels, has_given = canvas.labels, "given_moved" in plan
    counts = [_counts_by_kind(plan, name) for name in ("moved", "given_moved") if name in plan]
    colours = dict(zip(counts[0], (BLUE, ORANGE, *CATEGORIES[2:]), strict=False))
    legend = [Entry(name, [colour]) for name, colour in colours.items()]
    returns = labels.returns(float(plan["site_value"].sum()), 4)
    heading = f"The best plan returns {returns}"
    if "criterion" in plan.coords:
        # The plan's name moves from the words for the point up into the heading.
        name = point_in_words(plan["criterion"], plan.attrs)
        heading, others = capitalised(name), [part for part in point.split(";  ") if part != name]
        point = ";  ".join([f"Its mean return is {returns}", *others])
    if has_given:
        heading += f", and your plan {amount(float(plan['given_value']), 4)}"
        legend.append(Entry("your plan, under the best", ["white"], _GIVEN_HATCH))
    canvas.describe(f"{heading}\n{point}", x="animals moved", legend=legend)
    # The heads of the columns of costs and returns stand between the heading and the bars.
    canvas.heading_gap += (2.2 if labels.currency or labels.return_unit else 1) * canvas.small_font
    totals = np.array([np.sum(list(by_kind.values()), 0) for by_kind in counts])
    rows = _top_rows(canvas, totals.max(0), len(counts))
    for by_kind, shift in zip(counts, (0.21, -0.21) if has_given else (0,), strict=True):
        shown = {colours[name]: moved[rows] for name, moved in by_kind.items()}
        _stack_bars(canvas, shown, shift, 0.8 / len(counts))
    canvas.name_rows(plan["site"].values[rows], 27 if has_given else 16)
    fit_ticks(canvas.ax.xaxis, canvas.small_font, whole=True)
    _write_columns(canvas, plan.isel(site=rows), 0.21 * has_given)
    return canvas.finish()


def _stack_bars(canvas: Canvas, counts: Mapping[str, Floats], shift: float, height: float) -> None:
    """Draw a bar in each row, with a part in each colour of `counts`, and write the numbers.

    The bars of a given plan are shifted down, and are pale and hatched.
    """
    ax, font, is_given = canvas.ax, canvas.small_font - 0.5, shift < 0
    ends = np.cumsum(list(counts.values()), 0)
    rows, numbers = np.arange(ends.shape[1]) + shift, []
    for (colour, moved), end in zip(counts.items(), ends, strict=True):
        fill = 1 - (1 - np.array(to_rgb(colour))) * (0.45 if is_given else 1)
        looks: dict[str, Any] = {"hatch": _GIVEN_HATCH * is_given, "hatch_linewidth": 0.5}
        bars = ax.barh(rows, moved, height, left=end - moved, color=fill, ec="white", lw=0, **looks)
        style: dict[str, Any] = {"ha": "center", "va": "center_baseline", "color": ink_on(fill)}
        # A part that is the whole bar has its number at the bar's end already.
        for i in np.flatnonzero((moved > 0) & (moved < ends[-1])):
            text = ax.text(end[i] - moved[i] / 2, rows[i], f"{moved[i]:,}", size=font, **style)
            numbers.append((text, moved[i]))
    canvas.label_bars(bars, [f"{total:,}" for total in ends[-1]])

    def hide_what_does_not_fit() -> None:
        scale = points(ax)[0] / ax.get_xlim()[1]
        for text, count in numbers:
            text.set_visible(text_width(text.get_text(), font) + 1 < count * scale)

    canvas.refitters.append(hide_what_does_not_fit)


def _write_columns(canvas: Canvas, plan: xr.Dataset, shift: float) -> None:
    """Write what each site costs and returns in the best plan, in two columns at the right."""
    ax, font, labels = canvas.ax, canvas.small_font, canvas.labels
    is_used = (plan["moved"] > 0).any("kind").values
    costs = [
        float(f"{cost:.{3 if canvas.is_narrow else 4}g}") for cost in plan["site_spend"].values
    ]
    columns = [
        ("cost", labels.currency, map(abbreviated if canvas.is_narrow else number, costs)),
        ("return", labels.return_unit, (amount(value, 3) for value in plan["site_value"].values)),
    ]
    right = 0.0
    for name, unit, cells in columns:
        texts = np.where(is_used, list(cells), "").tolist()
        width = max(text_width(text, font) for text in [name, *texts])
        # A unit that is too wide for its column is given in the caption.
        if unit and text_width(f"({unit})", font) > max(width, 0.12 * canvas.room[0]):
            canvas.notes += f" {name.capitalize()}s are in {unit}."
        elif unit:
            name = f"{name}\n({unit})"
        right += max(width, text_width(name, font)) + 0.8 * font
        style: dict[str, Any] = {"textcoords": "offset points", "ha": "right", "size": font}
        style |= NO_MATHTEXT
        ax.annotate(name, (1, 1), (right, 1), "axes fraction", va="bottom", **style)
        for row in np.flatnonzero(is_used):
            place = 1, row + shift
            ax.annotate(
                texts[row], place, (right, 0), ax.get_yaxis_transform(), va="center", **style
            )
    canvas.notes = canvas.notes.strip()


def frontier(
    result: StudyLike,
    x: str = "budget",
    *,
    at: Mapping[str, Any] | None = None,
    title: str | None = None,
    size: Size = None,
    caption: bool | str = True,
    ax: Axes | None = None,
    pyplot: bool = True,
    **overrides: Any,
) -> Axes:
    """Draw the best return along an axis, with each site's share of it.

    With draws, the returns are the means over them. Where the plan changes between two points, the
    bands change halfway between them.

    Parameters
    ----------
    result : xarray.Dataset, Study, mapping, str or path
        A sweep from `allocate`, its store, or a programme's study to solve.
    x : str, default "budget"
        The axis to draw over.
    at : mapping, optional
        A point on each remaining axis.
    title, size, caption, ax, pyplot : optional
        As in `phase`. A `size` of 3.35 makes a new figure as wide as a journal's column.
    **overrides
        Keys of the study to replace, as in `solve`.

    Returns
    -------
    matplotlib.axes.Axes
        With a band for each of the ten sites that return most, and one for any others.

    Examples
    --------
    >>> import translocator as tl
    >>> tl.plot.frontier("sweeps/caribou.toml", budget=[5e5, 1e6, 2e6]).get_ylabel()
    'optimal return'
    """
    plans = _programme_in(result, overrides)
    axes = [str(dim) for dim in plans["regime"].dims if dim not in ("draw", "criterion")]
    if x not in axes:
        raise unknown_name("dimension", x, axes, "x")
    plans, point = point_of(plans, at, (x, *_WITHIN_CELL))
    about = About.of(plans, (x, *_WITHIN_CELL))
    chosen = plans[["site_value", "moved"]].sortby(x).compute()
    values, has_draws = chosen["site_value"], "draw" in chosen.dims
    shares = (values.mean("draw") if has_draws else values).transpose("site", x).values
    totals = np.nansum(shares, 1)
    order = np.argsort(-totals, kind="stable")[: int((totals > 0).sum())]
    named, rest = order[: len(CATEGORIES)], order[len(CATEGORIES) :]
    bands = [*shares[named], *[shares[rest].sum(0)] * bool(len(rest))]
    # A lone site that is left over gets its name, and is not counted.
    names = values["site"].values[order].tolist()
    names[len(named) :] = names[len(named) :] if len(rest) < 2 else [f"{len(rest):,} others"]
    colours = [*CATEGORIES[: len(named)], GREY]
    canvas = Canvas(about, size, title, caption, ax, pyplot)
    if values[x].dtype.kind in "iuf":
        axis = axis_of(plans, values[x])
        set_axis(canvas.ax, "x", axis, canvas.small_font)
    else:
        axis = Axis(x, full_name(values[x]), np.arange(values.sizes[x], dtype=float), log=False)
        canvas.name_columns(values[x].values)
    if bands:
        counts = chosen["moved"].transpose(x, ...).values.reshape(len(axis.points), -1)
        is_used = shares.T > 0
        switches = np.asarray(np.diff(is_used if has_draws else counts, axis=0).any(1))
        places, heights = _stepped(axis, np.array(bands), switches)
        canvas.ax.stackplot(places, *heights, colors=colours, lw=0)
    canvas.ax.plot(axis.points, shares.sum(0), color="black", lw=1.2)
    canvas.ax.set_ylim(0, None)
    entries = [Entry(str(name), [colour]) for name, colour in zip(names, colours, strict=False)]
    is_decision = "criterion" in plans.coords
    y_label = "mean return" if is_decision else "mean " * has_draws + "optimal return"
    return canvas.finish(
        f"The {'mean' if is_decision else 'best'} return, and each site's part in it\n{point}",
        x=axis.label,
        y=canvas.labels.return_heading(y_label),
        legend=entries[::-1],
    )


def _stepped(axis: Axis, bands: Floats, switches: Mask) -> tuple[Floats, Floats]:
    """Return the places and the heights of bands that change at once wherever the plan switches.

    `bands` is by band and point, and `switches` marks gaps between points. Joining such points by
    straight lines would show mixtures of plans that were never chosen. So each plan keeps its
    proportions up to the middle of the gap, while the total runs straight across it.
    """
    totals = bands.sum(0)
    proportions = bands / np.where(totals > 0, totals, np.nan)
    gaps = np.flatnonzero(switches & np.isfinite(totals[:-1] + totals[1:]))
    before, after = proportions[:, gaps], proportions[:, gaps + 1]
    # A plan that returns nothing has no proportions, so it takes those of its neighbour.
    sides = np.where(np.isnan(before), after, before), np.where(np.isnan(after), before, after)
    middles = np.nan_to_num(np.stack(sides, -1)) * ((totals[gaps] + totals[gaps + 1]) / 2)[:, None]
    places = np.repeat(gaps + 1, 2)
    heights = np.insert(bands, places, middles.reshape(len(bands), -1), axis=1)
    return np.insert(axis.points, places, axis.edges[places]), heights
