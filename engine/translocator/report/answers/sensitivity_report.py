"""Results of the sensitivity analyses, as words for the terminal and as a folder of files.

An *output* is what the analysis explains, such as the return or the strategy. An *index* is the
share of an output's variance that an input explains. Its *order* says how that share is counted:
the input alone (first order), in a pair (second order), or with all its interactions (total order).
"""

import math
import textwrap
from itertools import combinations

import numpy as np
import xarray as xr

from translocator import plot
from translocator.analysis.sensitivity.replicates import FEWEST_CHANGES
from translocator.errors import InputError, unknown_name
from translocator.model.result_kinds import ResultKind, kind_of
from translocator.plot.figure_basics import NO_MATHTEXT, figure_of, wrapped
from translocator.plot.plain_names import OUTPUTS_IN_WORDS, output_in_words
from translocator.report.default_slices import middle_of, plane_of, slice_in_words
from translocator.report.formats.result_folder import ResultFolder
from translocator.study.study import Study, has_sites, problem_of
from translocator.wording import amount, capitalised, columns, counted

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


def indices_in_words(result: xr.Dataset) -> str:
    """Describe a result of `sobol` or `shapley`. Of a map, only the middle cell is described."""
    kind = "Shapley effects" if kind_of(result) == ResultKind.shapley else "Sobol indices"
    lines = [f"{kind} from {counted(result.attrs['samples'], 'base sample')}."]
    if result.attrs.get("is_estimate"):
        lines.append("They are an estimate by nearest neighbours, whose bias the ± leaves out.")
    if middle := middle_of(result):
        shown = ", ".join(
            f"{k} = {v if isinstance(v, str) else amount(v)}" for k, v in middle.items()
        )
        lines.append(f"Shown at {shown}; the files hold every point.")
    cell = result.sel(middle).compute()
    if cell["samples_without_a_plan"]:
        lines.append("Some samples there have no plan, so it has no indices.")
        return "\n".join(lines + _unsettled_cells_in_words(result))
    lines.append(shares_in_words(cell))
    if "second_order" in cell:
        lines += _pairs_in_words(cell)
    if cell.sizes.get("samples", 0) > 1 and cell["reliable"].any():
        history = cell["total_order_convergence"].where(cell["reliable"])
        moved = float(np.abs(history.isel(samples=-1) - history.isel(samples=-2)).max())
        which = "other " if _is_unsettled(cell).any() else ""
        lines.append(
            f"\nNo {which}total index moved by more than {moved:.1%} when the samples last doubled."
        )
    return "\n".join(lines + _unsettled_cells_in_words(result))


def _is_unsettled(result: xr.Dataset) -> xr.DataArray:
    """Return where an output changed often enough, and its indices still cannot be trusted."""
    return ~result["reliable"] & (result["changes"] >= FEWEST_CHANGES)


def _unsettled_cells_in_words(result: xr.Dataset) -> list[str]:
    """Return a line that counts the cells of a map with unsettled indices, if there are any."""
    unsettled = _is_unsettled(result).any("output")
    if unsettled.size == 1 or not (cells := int(unsettled.sum())):
        return []
    where = f"In {cells:,} of {unsettled.size:,} cells"
    return [f"\n{where} some indices have not settled, and their `reliable` is false."]


def _pairs_in_words(cell: xr.Dataset) -> list[str]:
    """Return a table of the largest second-order indices for each of one cell's main outputs."""
    lines = []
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
            lines.append(f"\nThe pairs that most affect {subject} together:\n{columns(rows)}")
    return lines


def shares_in_words(indices: xr.Dataset) -> str:
    """Describe one cell's indices, or a result of `variance_shares`.

    The first outputs get a table each, and each other output gets a line.
    """
    lines = [
        "\n" * (rank <= _IN_FULL) + _output_in_words(indices.sel(output=name), rank < _IN_FULL)
        for rank, name in enumerate(_outputs_of(indices))
    ]
    if not indices.get("total_order_exact", xr.DataArray(True)).all():
        estimated = indices["parameter"].values[~indices["total_order_exact"].values]
        error = math.ceil(1000 * float(indices["total_order_error"].fillna(0).max())) / 1000
        text = (
            f'The shares "in all" of {", ".join(estimated)} are estimates, with standard errors '
            f"of up to {max(error, 0.001):.1%}. The other shares are exact."
        )
        lines.append(f"\n{textwrap.fill(text, 88)}")
    return "\n".join(lines)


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
    middle, plane = middle_of(result), plane_of(result)
    # The indices are drawn along the first axis of numbers, if there is one.
    along = next((name for name, point in middle.items() if not isinstance(point, str)), None)
    at = {name: point for name, point in middle.items() if name != along}
    for name in _outputs_of(result)[:_IN_FULL]:
        folder.figure(f"indices_{name}", plot.indices(result, name, at=at, pyplot=False))
        if plane:
            folder.figure(
                f"drivers_{name}", plot.drivers(result, **plane, output=name, pyplot=False)
            )
    if "second_order" in result:
        folder.figure("interactions", plot.interactions(result, at=middle, pyplot=False))
    if "total_order_convergence" in result:
        folder.figure("convergence", plot.convergence(result, at=middle, pyplot=False))
    if central is not None:
        tornado = plot.tornado(central, pyplot=False)
        tornado.set_xlabel(f"{tornado.get_xlabel()}, around the medians")
        if middle:
            figure_of(tornado).suptitle(
                wrapped(slice_in_words(result, middle), 70), size=9, **NO_MATHTEXT
            )
        folder.figure("tornado", tornado)


def _outputs_of(result: xr.Dataset) -> list[str]:
    """Return the names of a result's outputs, in the order in which they are reported."""
    return [name for name in OUTPUTS_IN_WORDS if name in result["output"]]


def _output_in_words(indices: xr.Dataset, in_full: bool) -> str:
    """Say which input one output depends on most, and if `in_full`, add a table of the indices."""
    subject = output_in_words(indices["output"].item(), indices.attrs)
    if not indices["defined"]:
        sampled = " in these samples" * ("changes" in indices)
        return f"For {subject} the indices are undefined: it is constant{sampled}."
    if "reliable" in indices and _is_unsettled(indices):
        text = (
            f"For {subject} the indices have not settled: a few extreme samples dominate its "
            "variance. Use more samples, or give the widest distributions a `high`."
        )
        return textwrap.fill(text, 88)
    if not indices.get("reliable", True):
        return (
            f"{capitalised(subject)} changed in too few samples to say why: in "
            f"{int(indices['changes'])} of {indices.attrs['samples']:,}. Use more samples."
        )
    orders = [order for order in _HEADINGS if order in indices]
    ranked = indices.sortby(orders[-1], ascending=False)
    leader = f"{capitalised(subject)} depends most on {ranked['parameter'].values[0]}"
    if not in_full:
        return f"{leader} ({min(float(ranked[orders[-1]][0]), 1):.0%} of its variance)."
    rows = [["", *(_HEADINGS[order] for order in orders)]]
    for name in ranked["parameter"].values[:_MOST_ROWS]:
        rows.append([name, *(_share(ranked.sel(parameter=name), order) for order in orders)])
    return f"{leader}. Shares of its variance:\n{columns(rows)}"


def _share(of_input: xr.Dataset, order: str) -> str:
    """Write one input's index as a percentage, with its interval if it has one.

    An estimate can stray below 0 or above 1, where no share can be, so it is clipped.
    """
    index, high = float(of_input[order]), of_input.get(f"{order}_high")
    interval = "" if high is None else f" ± {float(high) - index:.1%}"
    return f"{np.clip(index, 0, 1):z.1%}{interval}"


def local_in_words(study: Study, plan: xr.Dataset, result: xr.Dataset) -> str:
    """Describe one cell's best `plan`, and tabulate `result`, which is its `stability`."""
    decided = "sites" if has_sites(study) else "numbers"
    rows = [["", "given", "1% less", "1% more", "from ", "to "]]
    effect = abs(result["value_change"]).fillna(0).max("side")
    for name in result.sortby(effect, ascending=False)["parameter"].values:
        rows.append([name, *_local_row(result.sel(parameter=name))])
    return (
        f"The best plan moves {problem_of(study).plan_in_words(plan)}.\n"
        "For each parameter by itself: the change in the return if it moves by 1%, and the\n"
        f"range over which those {decided} stay best (* marks where the search ended first).\n\n"
        f"{columns(rows)}"
    )


def write_local(folder: ResultFolder, result: xr.Dataset) -> None:
    """Write the files of a result of `stability` to which each `elasticity` has been added."""
    folder.dataset("sensitivity", result)
    folder.table("local", result[["base", "elasticity", "low", "high"]])
    folder.figure("tornado", plot.tornado(result["elasticity"], pyplot=False))


def _local_row(parameter: xr.Dataset) -> list[str]:
    """Return the texts of one parameter's row: its value, its effects and its range.

    An end of the range gets a star if the search stopped there without finding another strategy.
    """
    changes = [
        f"{v:+z.2f}%" if np.isfinite(v) else "undefined" for v in parameter["value_change"].values
    ]
    ends = zip(
        (float(parameter["low"]), float(parameter["high"])),
        parameter["changes"].values,
        strict=True,
    )
    limits = [amount(end, 4) + (" " if changed or end == 0 else "*") for end, changed in ends]
    return [amount(float(parameter["base"])), *changes, *limits]
