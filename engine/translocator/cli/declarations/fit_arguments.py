"""This module declares the command `fit`."""

from typing import Annotated, Any

from typer import Argument, Option

from translocator.cli.argument_parsing import read_columns
from translocator.cli.declarations.shared_arguments import (
    DecimalMark,
    Seed,
    SheetName,
    TextEncoding,
)


def fit(
    records: Annotated[
        str, Argument(metavar="RECORDS", help="A CSV or xlsx with sex, spend and survived.")
    ],
    out: Annotated[str, Option(metavar="DIR", help="A folder for the draws, curves and figure.")],
    family: Annotated[
        list[str] | None,
        Option(
            metavar="NAME",
            help="table (the default), step, linear, power, saturating, exponential or sigmoid. "
            "Several are rivals, and formulas stands for the last four.",
        ),
    ] = None,
    samples: Annotated[int, Option(metavar="N", help="How many draws.")] = 1000,
    seed: Seed = 0,
    sex_ratio: Annotated[
        float | None, Option(metavar="S", help="The females per male that the sires lived among.")
    ] = None,
    packaging: Annotated[
        float | None, Option(metavar="MONEY", help="A formula's packaging cost, if it is known.")
    ] = None,
    columns: Annotated[
        list[str] | None,
        Option("--column", metavar="HEADER=KEY", help="What a column means, as in Price=spend."),
    ] = None,
    passed: Annotated[
        list[str] | None, Option("--pass", metavar="COLUMN", help="A column to ignore.")
    ] = None,
    decimal: DecimalMark = None,
    encoding: TextEncoding = None,
    sheet: SheetName = None,
    title: Annotated[str | None, Option(metavar="TEXT", help="A title for the results.")] = None,
    currency: Annotated[str | None, Option(metavar="TEXT", help="The spends' currency.")] = None,
    return_unit: Annotated[
        str | None, Option(metavar="TEXT", help="What a return is counted in, such as calves.")
    ] = None,
) -> None:
    """Fit return curves to release records, ready for a study."""
    from translocator.cli.fit_command import report_fit

    options: dict[str, Any] = {"family": family or "table", "samples": samples, "seed": seed}
    options |= {"sex_ratio": sex_ratio, "packaging": packaging, "passed": passed or ()}
    options |= {"columns": read_columns(columns), "decimal": decimal}
    options |= {"title": title, "currency": currency, "return_unit": return_unit}
    report_fit(records, out, options | {"encoding": encoding, "sheet": sheet})
