"""All that is handed on about a result, gathered once for the HTML report and the workbook."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Self

from translocator.arguments.recorded_labels import labels_of
from translocator.errors import warnings_so_far
from translocator.files.provenance import warnings_behind
from translocator.model.study_labels import Labels
from translocator.report.answers.answer import Answer, Section
from translocator.report.answers.citation import references
from translocator.report.answers.input_tables import input_sections
from translocator.report.answers.method_words import version_of
from translocator.report.answers.reporters import reporter_of
from translocator.wording import capitalised

_PLAIN_OPENINGS = ("a", "every", "in", "no", "some", "the", "there", "this")


@dataclass(frozen=True)
class Dossier:
    """A result's answer, inputs, warnings and methods, and the version that computed it."""

    question: str
    labels: Labels
    answer: Answer
    inputs: Sequence[Section]
    # The answer's own warnings, and then those that were given while it was computed.
    warnings: Sequence[str]
    methods: str
    version: str
    further_references: Sequence[str] = ()

    @classmethod
    def of(cls, result: Any) -> Self:
        """Gather the parts of a result, as the reporter of its kind words them."""
        reporter = reporter_of(result)
        answer = reporter.answer(result)
        return cls(
            reporter.question,
            labels_of(result),
            answer,
            [*reporter.further_inputs(result), *input_sections(result)],
            as_sentences([*answer.warnings, *warnings_behind(result), *warnings_so_far()]),
            reporter.methods(result),
            version_of(result),
            reporter.further_references(result),
        )

    @property
    def title(self) -> str:
        """The study's title or, if it has none, the question."""
        return self.labels.title or self.question

    @property
    def references(self) -> list[str]:
        """What to cite: the version that computed the result, Law's paper, and any method's."""
        return [*references(self.version), *self.further_references]


def as_sentences(warnings: Iterable[str]) -> list[str]:
    """Return each warning once, ending with a full stop.

    It gets a capital only if its first word is plain, and so is no name of a file or a key.
    """
    sentences = (
        capitalised(text) if text.partition(" ")[0] in _PLAIN_OPENINGS else text
        for text in warnings
        if text
    )
    return list(dict.fromkeys(text.removesuffix(".") + "." for text in sentences))
