"""Refusing rows that are not equally likely draws from one distribution.

A study uses a few columns of its draws, and counts every row once. The other columns may say that
this is wrong: that the rows are weighted, are to be left out, belong to several groups, or are not
draws at all. Those columns are examined here, in the same way for every source. A column that the
user *passes* is declared to be an ordinary one, and is not examined.
"""

import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from translocator.errors import InputError, first_few, listed
from translocator.files.draws.draw_table import DrawTable, dotted
from translocator.files.tables.raw_cells import plain_name

# Each of these patterns matches the plain names of the columns that have one meaning.
_CHAIN = re.compile(r"(chain|walker)s?(_?(id|no|number|index))?")
_DRAW = re.compile(r"(draw|iter|iteration|sample|sim|simulation)s?(_?(id|no|number|index))?")
_WEIGHT = re.compile(
    r"((un)?normali[sz]ed_?)?((log|ln)_?)?((importance|sample|sampling|posterior|psis|is|draw)_?)?"
    r"((log|ln)_?)?(weights?|wts?|wgt)|(log|ln)_?w|lw|multiplicity"
)
_LEFT_OUT = re.compile(
    r"(is_?)?(warm_?up|burn_?in|tun(e|ing)|excluded?|discard(ed)?|reject(ed)?|drop(ped)?"
    r"|omit(ted)?|ignored?|invalid)"
)
_KEPT = re.compile(r"(is_?)?(included?|keep|kept|used?|accept(ed)?|retain(ed)?|valid|selected)")
_SUMMARY = re.compile(r"r_?hat|n_eff|ess_(bulk|tail)|mcse(_mean)?|se_mean|hdi_\d.*%|naive_se")
# These are Stan's step size, and the density that only its variational method writes.
_STEP_SIZE, _VARIATIONAL = "stepsize__", "log_g__"
_MEANINGFUL = (_CHAIN, _DRAW, _WEIGHT, _LEFT_OUT, _KEPT)

_YES, _NO = ("1", "true", "t", "yes", "y", "x"), ("0", "false", "f", "no", "n", "")
_MISSING = ("", "na", "nan", "none", "<na>")
_STATISTICS = ("mean", "average", "median", "sd", "std", "2.5%", "25%", "50%", "97.5%")
# A pattern in fewer rows than this may well be chance.
_FEWEST_ROWS = 6


def is_weight(name: str) -> bool:
    """Return whether a column's name says that it holds the rows' weights."""
    return bool(_WEIGHT.fullmatch(plain_name(name)))


def require_header_of_draws(table: DrawTable, passed: Collection[str]) -> None:
    """Raise an `InputError` if the header is that of a fit's summary, or of Stan's diagnostics."""
    names = [name for name in table.header if name and not name.endswith("__")]
    third = len(names) // 3
    positions = names[:third]
    if third and names[third:] == [f"{kind}_{name}" for kind in "pg" for name in positions]:
        problem = (
            f"is Stan's diagnostic file, as its columns p_{names[0]} and g_{names[0]} show, and "
            "its values are on the unconstrained scale; give the file of draws from the same run"
        )
        raise _refusal(table.source, names[third], problem)
    for name in names:
        if name not in passed and _SUMMARY.fullmatch(plain_name(name)):
            problem = f"is a summary of a fit, as its column {name!r} shows; give the draws"
            raise _refusal(table.source, name, problem, may_pass=True)


def describing_columns(table: DrawTable, skipped: Collection[int]) -> dict[str, pd.Series]:
    """Return, by name, the columns that may describe the rows, other than the `skipped` ones.

    These have a meaningful name, or else start with text or a whole number, as labels do. A fit may
    have thousands of other columns, which are never parsed.
    """

    def may_describe(name: str, first_cell: Any) -> bool:
        if any(pattern.fullmatch(plain_name(name)) for pattern in _MEANINGFUL):
            return True
        if table.has_one_row_for_each_draw:
            return False
        if name.endswith("__"):
            return name in (_STEP_SIZE, _VARIATIONAL)
        with suppress(ValueError, TypeError):
            return float(first_cell).is_integer()
        return True

    starts = enumerate(zip(table.header, table.first_row, strict=True))
    indices = [i for i, (name, cell) in starts if i not in skipped and may_describe(name, cell)]
    columns: dict[str, pd.Series] = {}
    for index, cells in zip(indices, table.cells(indices) if indices else (), strict=True):
        name = table.header[index] or f"column {index + 1}"
        columns[f"{name} (column {index + 1})" if name in columns else name] = _typed(cells)
    return columns


def require_equal_draws(
    table: DrawTable, describing: Mapping[str, pd.Series], used: Mapping[str, Any]
) -> None:
    """Raise an `InputError` if a `describing` column says that the rows do not all count alike.

    `used` holds the numbers of the columns that the study takes.
    """
    require_equal_weights(table.source, describing)
    for name, column in describing.items():
        _require_none_left_out(table.source, name, column)
    if not table.has_one_row_for_each_draw:
        _require_only_draws(table.source, describing)
        _require_one_group(table.source, describing, pd.DataFrame(used))


def require_equal_weights(source: object, describing: Mapping[str, pd.Series]) -> None:
    """Raise an `InputError`, which says how to resample, if a column gives unequal weights."""
    for name, column in describing.items():
        if is_weight(name) and column.nunique(dropna=False) > 1:
            in_logs = re.search("log|ln|lw", name.lower())
            chances = f"np.exp(d[{name!r}] - d[{name!r}].max())" if in_logs else f"d[{name!r}]"
            in_r = "posterior::resample_draws(d) in R, or " * (name == ".log_weight")
            problem = (
                f"gives its rows unequal weights in the column {name!r}, but a study counts every "
                f"row alike; resample the rows by weight, with {in_r}"
                f"d.sample(len(d), replace=True, weights={chances}).drop(columns={name!r}) "
                "in pandas"
            )
            raise _refusal(source, name, problem, may_pass=name != ".log_weight")


def _typed(cells: Any) -> pd.Series:
    """Return cells as floats if all are numbers, booleans or missing, and else as text."""
    column = pd.Series(np.asarray(cells))
    if column.dtype.kind in "iufb":
        return column.astype(float)
    texts = column.astype(object).map(lambda cell: "" if cell is None else str(cell).strip())
    lower = texts.str.lower()
    filled = lower.replace({"true": "1", "false": "0"}).mask(lower.isin(_MISSING))
    with suppress(ValueError):
        # Only equality matters here, so a decimal comma need not be told from any other.
        return filled.map(lambda text: float(str(text).replace(",", "."))).astype(float)
    return texts


def _is_text(column: pd.Series) -> bool:
    return column.dtype.kind != "f"


def _is_label(column: pd.Series) -> bool:
    """Return whether a column holds text or whole numbers, either of which may label rows."""
    return _is_text(column) or bool((column.dropna() % 1 == 0).all())


def _require_none_left_out(source: object, name: str, column: pd.Series) -> None:
    """Raise an `InputError` if a column of yes and no marks some rows as not to be used."""
    means_left_out = bool(_LEFT_OUT.fullmatch(plain_name(name)))
    if not means_left_out and not _KEPT.fullmatch(plain_name(name)):
        return
    answers = column.str.lower() if _is_text(column) else column.fillna(0).map("{:g}".format)
    if not _is_text(column) and not answers.isin(("0", "1")).all():
        return  # Other numbers are the values of a parameter that happens to have this name.
    if count := int((~answers.isin(_NO if means_left_out else _YES)).sum()):
        problem = (
            f"marks {count:,} of its {len(column):,} rows to be left out, in the column {name!r}; "
            "remove those rows"
        )
        raise _refusal(source, name, problem, may_pass=True)


def _require_only_draws(source: object, describing: Mapping[str, pd.Series]) -> None:
    """Raise an `InputError` if some rows are statistics, or are Stan's rows that are not draws."""
    for name, column in describing.items():
        if _is_text(column) and len(statistics := column[column.str.lower().isin(_STATISTICS)]):
            problem = (
                f"has a row labelled {statistics.iloc[0]!r}, which is no draw; give draws alone"
            )
            raise _refusal(source, name, problem, may_pass=True)
    if (density := describing.get(_VARIATIONAL)) is not None and density[0] == 0 and density.any():
        problem = "starts with the mean of Stan's approximation, which is no draw; remove that row"
        raise _refusal(source, _VARIATIONAL, problem)
    if (steps := describing.get(_STEP_SIZE)) is not None:
        # Stan changes its step size at each iteration of the warm-up, and then holds it.
        uses = steps.value_counts()
        if (uses == 1).sum() >= _FEWEST_ROWS and uses.get(steps.iloc[-1], 0) >= _FEWEST_ROWS:
            problem = (
                f"includes Stan's warm-up, as its changing {_STEP_SIZE} shows; remove those rows, "
                "or give the files as Stan wrote them"
            )
            raise _refusal(source, _STEP_SIZE, problem, may_pass=True)


def _require_one_group(
    source: object, describing: Mapping[str, pd.Series], used: pd.DataFrame
) -> None:
    """Raise an `InputError` if the rows are the draws of several things, such as several sites.

    That is so if a draw's number recurs with other values. It is also taken to be so if a column's
    labels come in equal blocks or, where the draws have no numbers, if its text recurs.
    """
    labels = {name: column for name, column in describing.items() if _is_label(column)}
    chains = [name for name in labels if _CHAIN.fullmatch(plain_name(name))]
    numbers = [
        name
        for name, column in labels.items()
        if _DRAW.fullmatch(plain_name(name)) and not _is_text(column) and column.notna().any()
    ]
    others = {name: labels[name] for name in labels if name not in (*chains, *numbers)}
    if numbers:
        identity = pd.DataFrame({name: labels[name] for name in (*chains, *numbers)})
        if (is_repeat := identity.duplicated()).any():
            # A draw may recur unchanged, as after resampling, or for a quantity that groups share.
            if pd.concat([identity, used], axis=1).duplicated().equals(is_repeat):
                return
            if grouping := _telling_apart(identity, others):
                raise _grouped(source, {name: others[name] for name in grouping}, may_pass=False)
            problem = (
                f"has rows with the same {numbers[0]!r} and different values; if they are from "
                "several chains, say which in a column 'chain'"
            )
            raise _refusal(source, numbers[0], problem, may_pass=True)
    for name, column in others.items():
        kinds = column[column != ""].nunique()
        has_recurring_text = _is_text(column) and 1 < kinds <= len(column) / 2
        is_element = re.search(r"\.\d+$", dotted(name))  # An element of an array is a parameter.
        if (has_recurring_text and not numbers) or (not is_element and _is_in_blocks(column)):
            raise _grouped(source, {name: column}, may_pass=True)


def _is_in_blocks(column: pd.Series) -> bool:
    """Return whether each value fills one run of rows, as draws of a parameter hardly ever would.

    Runs of numbers must be equally long, since a chain may stick at a whole number.
    """
    lengths = column.value_counts()
    runs = int((column != column.shift()).sum())
    if len(column) < _FEWEST_ROWS or runs != len(lengths) or runs < 2:
        return False
    return bool(lengths.min() > 2 if _is_text(column) else lengths.min() == lengths.max() > 1)


def _telling_apart(identity: pd.DataFrame, labels: Mapping[str, pd.Series]) -> list[str]:
    """Return the names of the `labels` that tell apart the rows which have the same `identity`.

    Text is tried first, and then the columns with the fewest values. A column that differs in most
    rows, as a row's number does, names no group.
    """
    names, repeats = [], identity.duplicated().sum()
    for name in sorted(labels, key=lambda n: (not _is_text(labels[n]), labels[n].nunique())):
        if repeats and labels[name].nunique() <= len(identity) / 2:
            wider = pd.concat([identity, labels[name]], axis=1)
            if (remaining := wider.duplicated().sum()) < repeats:
                names.append(name)
                identity, repeats = wider, remaining
    return names


def _grouped(source: object, grouping: Mapping[str, pd.Series], may_pass: bool) -> InputError:
    """Return the error for rows that the `grouping` columns divide into groups."""
    name, column = next(iter(grouping.items()))
    groups = (value if _is_text(column) else f"{value:g}" for value in column.unique())
    problem = (
        f"holds the draws of several groups ({first_few(groups, 4)}), told apart by the "
        f"{listed('column', map(repr, grouping))}; keep the rows of one group, or give each group "
        "a column of its own"
    )
    return _refusal(source, name, problem, may_pass)


def _refusal(source: object, column: str, problem: str, may_pass: bool = False) -> InputError:
    """Return the error that `source` has a `problem`, which its `column` shows.

    If the column `may_pass`, the message also says what to do if it has an innocent meaning.
    """
    is_in_memory = isinstance(source, str)
    way_out = "drop it" if is_in_memory else f'put pass = ["{column}"] beside the draws\' file'
    message = f"{'the table of draws' if is_in_memory else source} {problem}"
    message += f". If {column!r} means something else, {way_out}" * may_pass
    return InputError(message, key="draws", value=column, allowed="equally likely draws of one fit")
