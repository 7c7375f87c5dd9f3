"""How a kind of result supplies what a report says of it: its answer, figures and methods.

The module that words a kind of result declares one `Reporter`, and `reporters.py` lists it under
its `ResultKind`. Each part is made from the result alone, so a report can be written from Python::

    def regret_charts(result):
        yield Chart("What each plan may lose.", partial(plot.regret, result))

    REPORTER = Reporter("One plan for an uncertain future", answer, regret_charts, methods)

The report itself adds the study's inputs, the warnings of the run, the version and how to cite.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from translocator.report.answers.answer import Answer, Section


@dataclass(frozen=True)
class Chart:
    """A figure of a report, which is drawn only if the report is written."""

    # A sentence or two that tell a reader what the figure shows.
    caption: str
    # A function of `plot` with its other arguments bound. It is called with `pyplot=False`.
    draw: Callable[..., Any]
    # The stem of its file's name, if a command also saves it in a folder of results.
    name: str = ""


@dataclass(frozen=True)
class Reporter:
    """The functions that report on one kind of result. Each takes that result."""

    # What was asked, as a heading, such as "The best plan for one site".
    question: str
    answer: Callable[[Any], Answer]
    charts: Callable[[Any], Iterable[Chart]]
    # A paragraph for a paper that is true of this very run, with its model, samples and seed.
    methods: Callable[[Any], str]
    # The inputs that no study records, such as a table of field records.
    further_inputs: Callable[[Any], Sequence[Section]] = lambda result: ()
    # The works that the methods cite, other than the software and Law's paper.
    further_references: Callable[[Any], Sequence[str]] = lambda result: ()
