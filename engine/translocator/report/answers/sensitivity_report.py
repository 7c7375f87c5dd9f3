"""Results of the sensitivity analyses, as an answer in words and as a folder of files.

An *output* is what the analysis explains, such as the return or the strategy. An *index* is the
share of an output's variance that an input explains. Its *order* says how that share is counted:
the input alone (first order), in a pair (second order), or with all its interactions (total order).
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import combinations

import numpy as np
import xarray as xr

from translocator import plot
from translocator.analysis.sensitivity.replicates import FEWEST_CHANGES, REPLICATES
from translocator.arguments.recorded_labels import labels_of
from translocator.arguments.recorded_studies import keys_in_attrs
from translocator.errors import InputError, unknown_name
from translocator.model.result_kinds import ResultKind, kind_of
from translocator.plot.plain_names import OUTPUTS_IN_WORDS, output_in_words, plain_names
from translocator.report.answers.answer import Answer, Section, TextTable
from translocator.report.answers.method_words import (
    draws_in_words,
    grid_in_words,
    model_in_words,
    paragraph,
    solver_in_words,
    sources_of_draws,
)
from translocator.report.answers.reporter import Chart, Reporter
from translocator.report.default_slices import axes_of, middle_of, plane_of
from translocator.report.formats.result_folder import ResultFolder
from translocator.study.study import Study
from translocator.wording import amount, capitalised, counted

# Every file that the folder of an analysis may hold.
FILES = (
    *("sensitivity.nc", "indices.csv", "second_order.csv", "local.csv"),
    *("convergence.png", "tornado.png", "interactions.png"),
    *(f"{kind}_{name}.png" for kind in ("indices", "drivers") for name in OUTPUTS_IN_WORDS),
)
# So many outputs get a table and figures. Each further output gets one line.
_IN_FULL = 2
# The endings of the names of an estimate, and of the two ends of its interval.
_ENDS = ("", "_low", "_high")
_MOST_ROWS = 8
_HEADINGS = {"first_order": "alone", "total_order": "in all", "effect": "share"}


def check_method(method: str | None) -> None:
    """Raise unless this names a way to share out variance, or is None for our own choice."""
    if method not in (None, "sobol", "shapley"):
        raise unknown_name("method", method, ("sobol", "shapley"), "method")


def method_for(study: Study, asked: str | None, needs_sobol: bool) -> tuple[str, str]:
    """Return the name of the analysis to run, "sobol" or "shapley", and the reason in words.

    `asked` is the user's choice, if any. `needs_sobol` says that they asked for groups or for
    second-order indices. Otherwise Shapley effects are chosen if some inputs depend on each other.
    """
    if asked == "shapley" and needs_sobol:
        message = "groups and second-order indices are Sobol's, and do not go with shapley"
        raise InputError(message, key="method", value=asked, allowed=("sobol",))
    name = asked or ("shapley" if study.dependent and not needs_sobol else "sobol")
    dependent_sets = "; ".join(", ".join(names) for names in study.dependent)
    why = "The inputs are independent"
    if dependent_sets:
        why = f"Some inputs depend on each other ({dependent_sets})"
    how = "Shapley effects" if name == "shapley" else "Sobol indices"
    together = ", with one for each such set" if dependent_sets and name == "sobol" else ""
    return name, f"{why}. Method: {how}{together}."


def indices_answer(result: xr.Dataset) -> Answer:
    """Return the answer of `sobol` or `shapley`. Of a map, only the middle cell is described."""
    kind = "Shapley effects" if kind_of(result) == ResultKind.shapley else "Sobol indices"
    basis = [f"{kind} from {counted(result.attrs['samples'], 'base sample')}."]
    if middle := middle_of(result):
        shown = ", ".join(
            f"{k} = {v if isinstance(v, str) else amount(v)}" for k, v in middle.items()
        )
        basis.append(f"Shown at {shown}; the files hold every point.")
    cell, warnings = result.sel(middle).compute(), _unsettled_cells_in_words(result)
    if result.attrs.get("is_estimate"):
        warnings.append("These are an estimate by nearest neighbours, whose bias the ± leaves out.")
    if cell["samples_without_a_plan"]:
        lead = [*basis, "Some samples there have no plan, so it has no indices."]
        return Answer(lead, warnings=warnings, labels=labels_of(result))
    answer = shares_answer(cell)
    sections = [*answer.sections, *(_pair_sections(cell) if "second_order" in cell else ())]
    if cell.sizes.get("samples", 0) > 1 and cell["reliable"].any():
        history = cell["total_order_convergence"].where(cell["reliable"])
        moved = float(np.abs(history.isel(samples=-1) - history.isel(samples=-2)).max())
        which = "other " if _is_unsettled(cell).any() else ""
        words = f"No {which}total index moved by more than {moved:.1%}"
        sections.append(Section("Precision", [f"{words} when the samples last doubled."]))
    lead = [*answer.lead, f"These are {basis[0]}", *basis[1:]]
    return replace(answer, lead=lead, sections=sections, warnings=[*answer.warnings, *warnings])


def indices_in_words(result: xr.Dataset) -> str:
    """Return the answer of `sobol` or `shapley`, as the terminal shows it."""
    return indices_answer(result).as_text()


def _is_unsettled(result: xr.Dataset) -> xr.DataArray:
    """Return where an output changed often enough, and its indices still cannot be trusted."""
    return ~result["reliable"] & (result["changes"] >= FEWEST_CHANGES)


def _unsettled_cells_in_words(result: xr.Dataset) -> list[str]:
    """Return a warning that counts the cells of a map with unsettled indices, if there are any."""
    unsettled = _is_unsettled(result).any("output")
    if unsettled.size == 1 or not (cells := int(unsettled.sum())):
        return []
    where = f"In {cells:,} of {unsettled.size:,} cells"
    return [f"{where} some indices have not settled, and their `reliable` is false."]


def _pair_sections(cell: xr.Dataset) -> Iterator[Section]:
    """Yield a table of the largest second-order indices for each of one cell's main outputs."""
    for output in _outputs_of(cell)[:_IN_FULL]:
        of_output = cell.sel(output=output)
        pairs = [
            of_output.isel(parameter=i, partner=j)
            for i, j in combinations(range(of_output.sizes["partner"]), 2)
        ]
        pairs.sort(key=lambda pair: -float(pair["second_order"]))
        rows = [
            [
                f"{pair['parameter'].item()} with {pair['partner'].item()}",
                _share(pair, "second_order"),
            ]
            for pair in pairs[: _MOST_ROWS // 2]
        ]
        if rows and of_output["reliable"]:
            subject = output_in_words(output, cell.attrs)
            yield Section(f"The pairs that most affect {subject} together", [TextTable([], rows)])


def shares_answer(indices: xr.Dataset, if_estimated: str = "") -> Answer:
    """Return the answer for one cell's indices, or for a result of `variance_shares`.

    The first outputs get a table each, and each other output gets a sentence. `if_estimated` is
    advice to follow the remark that some shares "in all" are estimates.
    """
    outputs = [indices.sel(output=name) for name in _outputs_of(indices)]
    first, *others = outputs
    sections = [
        Section(
            f"What decides {output_in_words(output['output'].item(), indices.attrs)}",
            [_output_in_words(output, in_full=True), _table_of_shares(output)],
        )
        for output in others[: _IN_FULL - 1]
    ]
    brief = [_output_in_words(output, in_full=False) for output in outputs[_IN_FULL:]]
    sections.append(Section("Other results", brief))
    remarks = []
    if "total_order" in indices:
        remarks.append(
            'An input\'s share "alone" is what it explains by itself. Its share "in all" adds what '
            "it does together with other inputs, so those shares may add up to more than 100%. "
            'What the total of the shares "alone" leaves of 100% comes from inputs acting together.'
        )
    if (inputs := indices.sizes["parameter"]) > _MOST_ROWS:
        remarks.append(f"Each table has the {_MOST_ROWS} largest of {inputs:,} inputs.")
    if "confidence" in indices.attrs:
        remarks.append(f"Each ± gives a {indices.attrs['confidence']:.0%} confidence interval.")
    if "first_order_high" in indices:
        remarks.append("The shares are estimates, so their total may stray above 100%.")
    if not indices.get("total_order_exact", xr.DataArray(True)).all():
        estimated = indices["parameter"].values[~indices["total_order_exact"].values]
        error = math.ceil(1000 * float(indices["total_order_error"].fillna(0).max())) / 1000
        remarks.append(
            f'The shares "in all" of {", ".join(estimated)} are estimates, with standard errors '
            f"of up to {max(error, 0.001):.1%}. {if_estimated}".rstrip()
            + " The other shares are exact."
        )
    if "draw" in indices["parameter"]:
        remarks.append(
            '"draw" stands for all the uncertain inputs together. To tell them apart, '
            "give sensitivity the study file."
        )
    if any(map(_table_of_shares, outputs[:_IN_FULL])):
        sections.append(Section("How to read the shares", remarks))
    warnings = [
        f"For {output_in_words(output['output'].item(), indices.attrs)} a few extreme samples "
        "dominate the variance. Use more samples, or give the widest distributions a `high`."
        for output in outputs
        if "reliable" in output and output["defined"] and _is_unsettled(output)
    ]
    lead = [_output_in_words(first, in_full=True)]
    return Answer(lead, _table_of_shares(first), sections, warnings, labels_of(indices))


def write_shares(folder: ResultFolder, result: xr.Dataset) -> None:
    """Write the tables and figures of a result of `variance_shares`."""
    write_tables(folder, result)
    draw_indices(folder, result, None)


def write_tables(folder: ResultFolder, result: xr.Dataset) -> None:
    """Write a whole result as netCDF, and its indices as CSV."""
    folder.dataset("sensitivity", result)
    names = [*(f"{order}{end}" for order in _HEADINGS for end in _ENDS), "defined", "reliable"]
    names.append("total_order_error")
    folder.table("indices", result[[name for name in names if name in result]])
    if "second_order" in result:
        folder.table("second_order", result[[f"second_order{end}" for end in _ENDS]])


def draw_indices(folder: ResultFolder, result: xr.Dataset, central: xr.DataArray | None) -> None:
    """Save the figures of a result's indices in the folder.

    `central` holds the elasticities with each uncertain input at its median, or is None if there is
    no tornado chart to draw. On any axis that a figure does not run along, it shows the middle.
    """
    folder.charts(index_charts(result))
    if central is not None:
        title = f"{labels_of(result).title}\nWith each uncertain input at its median".strip()
        folder.figure("tornado", plot.tornado(central, title=title, pyplot=False))


def index_charts(result: xr.Dataset) -> Iterator[Chart]:
    """Yield the figures of a result's indices. Axes that one lacks are held at their middles."""
    middle, plane = middle_of(result), plane_of(result)
    # The indices are drawn along the first axis of numbers, if there is one.
    along = next((name for name, point in middle.items() if not isinstance(point, str)), None)
    at = {name: point for name, point in middle.items() if name != along}
    for name in _outputs_of(result)[:_IN_FULL]:
        subject = output_in_words(name, result.attrs)
        caption = f"The share of the variance in {subject} that each input explains."
        yield Chart(caption, partial(plot.indices, result, name, at=at), f"indices_{name}")
        if plane:
            draw = partial(plot.drivers, result, **plane, output=name)
            yield Chart(f"The input that matters most for {subject}.", draw, f"drivers_{name}")
    if "second_order" in result:
        caption = "The share of the return's variance that two inputs explain only together."
        yield Chart(caption, partial(plot.interactions, result, at=middle), "interactions")
    if "total_order_convergence" in result:
        caption = "The return's total indices as the samples double. Level lines have settled."
        yield Chart(caption, partial(plot.convergence, result, at=middle), "convergence")


def _outputs_of(result: xr.Dataset) -> list[str]:
    """Return the names of a result's outputs, in the order in which they are reported."""
    return [name for name in OUTPUTS_IN_WORDS if name in result["output"]]


def _output_in_words(indices: xr.Dataset, in_full: bool) -> str:
    """Say which input one output depends on most, and by how much unless a table will."""
    subject = output_in_words(indices["output"].item(), indices.attrs)
    if not indices["defined"]:
        sampled = " in these samples" * ("changes" in indices)
        return f"For {subject} the indices are undefined: it is constant{sampled}."
    if "reliable" in indices and _is_unsettled(indices):
        return f"For {subject} the indices have not settled."
    if not indices.get("reliable", True):
        return (
            f"{capitalised(subject)} changed in too few samples to say why: in "
            f"{int(indices['changes'])} of {indices.attrs['samples']:,}. Use more samples."
        )
    order = [order for order in _HEADINGS if order in indices][-1]
    leader = indices.sortby(order, ascending=False).isel(parameter=0)
    name = leader["parameter"].item()
    words = f"{capitalised(subject)} depends most on {name}"
    if not in_full:
        return f"{words} ({min(float(leader[order]), 1):.0%} of its variance)."
    (meaning,) = plain_names([name], indices.attrs)
    return f"{words}{f' ({meaning})' * (meaning != name)}. The table shares out its variance."


def _table_of_shares(indices: xr.Dataset) -> TextTable:
    """Return one output's largest indices, or an empty table if they cannot be trusted."""
    if not indices["defined"] or not indices.get("reliable", True):
        return TextTable([], [])
    orders = [order for order in _HEADINGS if order in indices]
    ranked = indices.sortby(orders[-1], ascending=False)
    names = ranked["parameter"].values[:_MOST_ROWS]
    rows = [
        [name, meaning, *(_share(indices.sel(parameter=name), order) for order in orders)]
        for name, meaning in zip(names, plain_names(names, indices.attrs), strict=True)
    ]
    # Only the first order adds up. Its total is of the shares as they are written.
    shares, blanks = np.nan_to_num(ranked[orders[0]].values).clip(0, 1), [""] * len(orders[1:])
    written = [round(float(share), 3) for share in shares[:_MOST_ROWS]]
    if others := len(shares[_MOST_ROWS:]):
        written.append(round(float(shares[_MOST_ROWS:].sum()), 3))
        rows.append([counted(others, "other"), "", f"{written[-1]:.1%}", *blanks])
    total = ["total", "", f"{sum(written):.1%}", *blanks]
    header = ["input", "meaning", *(_HEADINGS[order] for order in orders)]
    if f"{orders[0]}_high" not in indices:
        return TextTable(header, rows, total, 2)
    header, total, *rows = map(_with_intervals_apart, (header, total, *rows))
    return TextTable(header, rows, total, 2)


def _with_intervals_apart(row: list[str]) -> list[str]:
    """Return a row with each ± in a cell of its own, so that the shares line up over the total."""
    parts = (cell.partition(" ±") for cell in row[2:])
    return [*row[:2], *(text for share, sign, rest in parts for text in (share, sign[1:] + rest))]


def _share(of_input: xr.Dataset, order: str) -> str:
    """Write one input's index as a percentage, with its interval if it has one.

    An estimate can stray below 0 or above 1, where no share can be, so it is clipped.
    """
    index, high = float(of_input[order]), of_input.get(f"{order}_high")
    interval = "" if high is None else f" ± {float(high) - index:.1%}"
    return f"{np.clip(index, 0, 1):z.1%}{interval}"


def _index_methods(result: xr.Dataset) -> str:
    attrs, keys = result.attrs, keys_in_attrs(result.attrs)
    if kind_of(result) == ResultKind.sobol:
        orders = "first-order, second-order" if "second_order" in result else "first-order"
        method = f"We estimated {orders} and total Sobol indices with Jansen's estimators"
    elif attrs.get("is_estimate"):
        method = (
            "We estimated Shapley effects over random orders of the inputs, with nearest "
            "neighbours among the rows of draws in place of conditional sampling"
        )
    else:
        method = "We estimated Shapley effects by conditional sampling, in random orders"
    groups = [name for name in result["parameter"].values if " + " in name]
    grid = grid_in_words({name: result.sizes[name] for name in axes_of(result)})
    return paragraph(
        model_in_words(result),
        solver_in_words(result),
        f"{method}, from {counted(attrs['samples'], 'base sample')} (seed {attrs['seed']}).",
        f"The uncertain inputs were drawn from {sources_of_draws(keys)}, and the best plan was "
        "found afresh for each draw.",
        f"Each of these groups of inputs has one index: {'; '.join(groups)}." * bool(groups),
        f"This was done in each cell of a grid of {grid}." * bool(grid),
        f"The {attrs['confidence']:.0%} intervals come from the spread among {REPLICATES} "
        "independently scrambled Sobol sequences.",
    )


def _variance_methods(result: xr.Dataset) -> str:
    return paragraph(
        model_in_words(result),
        solver_in_words(result),
        draws_in_words(result),
        "The variance of each result over all cells of the grid was divided into a first-order "
        "and a total share for each axis, with every point of an axis weighing the same.",
    )


_QUESTION = "Which inputs matter"
INDICES_REPORTER = Reporter(_QUESTION, indices_answer, index_charts, _index_methods)
VARIANCE_REPORTER = Reporter(_QUESTION, shares_answer, index_charts, _variance_methods)
