"""Results of the sensitivity analyses, as words and as a folder of files."""

import numpy as np
import xarray as xr

from translocator import plot
from translocator.report.folders import Folder
from translocator.report.wording import amount, animals, columns, counted, sentence

_OUTPUTS = {
    "value": "the return",
    "strategy": "the choice of (males, females)",
    "male_share": "the males' share of the funds",
    "n_males": "the number of males",
    "n_females": "the number of females",
}
FILES = (
    *("sensitivity.nc", "indices.csv", "second_order.csv", "local.csv"),
    *("convergence.png", "tornado.png", *(f"indices_{name}.png" for name in _OUTPUTS)),
)
_IN_FULL = 2
_ENDS = ("", "_low", "_high")
_MOST_ROWS = 8


def middle_of(result: xr.Dataset) -> dict[str, float]:
    """The middle point of each axis of the study, at which its indices are shown."""
    axes = {str(dim): result[dim].values for dim in result["defined"].dims if dim != "output"}
    return {name: float(np.sort(axis)[len(axis) // 2]) for name, axis in axes.items()}


def sobol_in_words(result: xr.Dataset) -> str:
    lines = [f"Sobol indices from {counted(result.attrs['samples'], 'base sample')}."]
    if middle := middle_of(result):
        shown = ", ".join(f"{name} = {amount(value)}" for name, value in middle.items())
        lines.append(f"Shown at {shown}; the files hold every point.")
    lines.append(shares_in_words(result))
    history = result["total_order_convergence"]
    if history.sizes["samples"] > 1 and result["defined"].any():
        moved = float(np.abs(history[-1] - history[-2]).max())
        lines.append(
            f"\nNo total index moved by more than {moved:.1%} when the samples last doubled."
        )
    return "\n".join(lines)


def write_sobol(folder: Folder, result: xr.Dataset, central: xr.DataArray) -> None:
    """`central` holds the elasticities around the medians."""
    write_shares(folder, result)
    if "second_order" in result:
        folder.table("second_order", result[[f"second_order{end}" for end in _ENDS]])
    folder.figure("convergence", plot.convergence(result, at=middle_of(result), pyplot=False))
    tornado = plot.tornado(central, pyplot=False)
    tornado.set_xlabel(f"{tornado.get_xlabel()}, around the medians")
    folder.figure("tornado", tornado)


def shares_in_words(result: xr.Dataset) -> str:
    """For `sobol` or `variance_shares`: a table for two outputs, and a line for each other."""
    shown = result.sel(middle_of(result))
    return "\n".join(
        "\n" * (rank <= _IN_FULL)
        + _indices_in_words(shown.sel(output=name), _OUTPUTS[name], in_full=rank < _IN_FULL)
        for rank, name in enumerate(_outputs_of(result))
    )


def write_shares(folder: Folder, result: xr.Dataset) -> None:
    folder.dataset("sensitivity", result)
    names = [f"{order}_order{end}" for order in ("first", "total") for end in _ENDS]
    folder.table("indices", result[[name for name in (*names, "defined") if name in result]])
    # The indices are drawn along the first axis, if there is one.
    at = dict(list(middle_of(result).items())[1:])
    for name in _outputs_of(result)[:_IN_FULL]:
        folder.figure(f"indices_{name}", plot.indices(result, name, at=at, pyplot=False))


def _outputs_of(result: xr.Dataset) -> list[str]:
    return [name for name in _OUTPUTS if name in result["output"]]


def _indices_in_words(found: xr.Dataset, subject: str, in_full: bool) -> str:
    if not found["defined"]:
        return f"For {subject} the indices are undefined: it is constant."
    ranked = found.sortby("total_order", ascending=False)
    leader = f"{sentence(subject)} depends most on {ranked['parameter'].values[0]}"
    if not in_full:
        return f"{leader} ({float(ranked['total_order'][0]):.0%} of its variance)."
    rows = [["", "alone", "in all"]]
    for name in ranked["parameter"].values[:_MOST_ROWS]:
        one = ranked.sel(parameter=name)
        rows.append([name, *(_share(one, order) for order in ("first_order", "total_order"))])
    return f"{leader}. Shares of its variance:\n{columns(rows)}"


def _share(one: xr.Dataset, order: str) -> str:
    interval = (
        f" ± {float(one[f'{order}_high'] - one[order]):.1%}" if f"{order}_high" in one else ""
    )
    return f"{float(one[order]):z.1%}{interval}"


def local_in_words(plan: xr.Dataset, result: xr.Dataset) -> str:
    """For a scenario's best plan, and its `stability`."""
    rows = [["", "given", "1% less", "1% more", "from ", "to "]]
    effect = abs(result["value_change"]).fillna(0).max("side")
    for name in result.sortby(effect, ascending=False)["parameter"].values:
        rows.append([name, *_local_row(result.sel(parameter=name))])
    return (
        f"The best plan moves {animals(int(plan['n_males']), int(plan['n_females']))}.\n"
        "For each parameter by itself: the change in the return if it moves by 1%, and the\n"
        "range over which those numbers stay best (* marks where the search ended first).\n\n"
        f"{columns(rows)}"
    )


def write_local(folder: Folder, result: xr.Dataset) -> None:
    """For `stability`, with the `elasticity` of each parameter beside it."""
    folder.dataset("sensitivity", result)
    folder.table("local", result[["base", "elasticity", "low", "high"]])
    folder.figure("tornado", plot.tornado(result["elasticity"], pyplot=False))


def _local_row(one: xr.Dataset) -> list[str]:
    changes = [f"{v:+z.2f}%" if np.isfinite(v) else "undefined" for v in one["value_change"].values]
    ends = zip((float(one["low"]), float(one["high"])), one["changes"].values, strict=True)
    limits = [amount(end, 4) + (" " if changed or end == 0 else "*") for end, changed in ends]
    return [amount(float(one["base"])), *changes, *limits]
