"""This module declares the arguments and options that several commands share."""

from typing import Annotated, Any

import typer
from typer import Argument, Option

from translocator.cli.run_flags import RunFlags

StorePlace = Annotated[str, Argument(metavar="STORE", help="A folder or an s3:// address.")]
StudyOrStore = Annotated[
    str, Argument(metavar="STUDY", help="A study file, or a store.", show_default=False)
]
HorizontalAxis = Annotated[str, Option("--x", metavar="DIM", help="The horizontal axis.")]
VerticalAxis = Annotated[str, Option("--y", metavar="DIM", help="The vertical axis.")]
ResultsPlace = Annotated[
    str, Option("--out", metavar="DIR", help="A folder, or a store: NAME.zarr")
]
Settings = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Override a key, as in phi=12 or male.scale=5."),
]
Points = Annotated[
    list[str] | None, Option(metavar="DIM=VALUE", help="Keep to one point of an axis.")
]
Samples = Annotated[
    int | None, Option(metavar="N", help="How many draws; rounded up to a power of two.")
]
Seed = Annotated[int, Option(metavar="N", help="The same seed gives the same result.")]
Tail = Annotated[
    float, Option(metavar="SHARE", help="The share of worst futures that CVaR averages.")
]
DecimalMark = Annotated[str | None, Option(metavar="MARK", help="The table's decimal mark: . or ,")]
TextEncoding = Annotated[
    str | None, Option(metavar="NAME", help="The table's text encoding, as in cp1250.")
]
SheetName = Annotated[str | None, Option(metavar="NAME", help="The workbook's sheet.")]
PLAN_HELP = "Males, females and perhaps the males' share of the funds; for a programme, a table."
OwnPlan = Annotated[str | None, Option(metavar="N,K[,X]|TABLE", help=PLAN_HELP)]


def as_request(study: str, settings: list[str] | None, out: str, flags: RunFlags) -> Any:
    """Return the shared arguments as a `Request`, whose module is imported only when needed."""
    from translocator.cli.job_requests import Request  # Importing this loads the solver.

    return Request(study, settings, out, flags)


def if_typed(context: typer.Context, name: str) -> dict[str, Any]:
    """Return the option `name` as a keyword argument if the user typed it, and otherwise nothing.

    The function that is called can then choose a default that suits the study.
    """
    source = context.get_parameter_source(name)
    return {} if source is None or source.name == "DEFAULT" else {name: context.params[name]}


def samples_if_given(samples: int | None) -> dict[str, Any]:
    """Return `samples` as a keyword argument, or nothing so that the function's default applies."""
    return {} if samples is None else {"samples": samples}
