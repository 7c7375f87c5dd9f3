"""Which plan the regions of a study with uncertain inputs show: the one that `decide` chooses.

That *robust* plan is fixed before the inputs are known, and is best by a *criterion* over some
draws of them.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from translocator.analysis.decisions.decision_job import DecisionJob
from translocator.analysis.programme_decisions.programme_decision_job import ProgrammeDecisionJob
from translocator.arguments.robust_options import DEFAULT_SEED, DEFAULT_TAIL
from translocator.errors import unknown_name
from translocator.maps.sample_design import DEFAULT_SAMPLES
from translocator.solver.one_site.robust_plans import CRITERIA, SHARE
from translocator.study.study import Study, has_sites

_DEFAULTS: dict[str, Any] = {"samples": DEFAULT_SAMPLES, "seed": DEFAULT_SEED, "tail": DEFAULT_TAIL}


@dataclass(frozen=True)
class RobustChoice:
    """A criterion, and the other arguments of `decide` on which its plan depends."""

    criterion: str
    samples: int
    seed: int
    tail: float
    rule: str = SHARE

    @classmethod
    def of(cls, study: Study, options: Mapping[str, Any]) -> Self | None:
        """Return the choice that `options` make of these fields, with `decide`'s defaults.

        Return None if nothing is uncertain, since the optimum is then best by every criterion.
        Raise an `InputError` for a bad option.
        """
        if not study.uncertain and not options:
            return None
        criterion, numbers = options.get("criterion", "expected"), _DEFAULTS | dict(options)
        if not isinstance(criterion, str) or criterion not in CRITERIA:
            raise unknown_name("criterion", criterion, CRITERIA, "criterion")
        samples, seed, tail = (numbers[name] for name in _DEFAULTS)
        rule = options.get("rule", SHARE)
        job_class = ProgrammeDecisionJob if has_sites(study) else DecisionJob
        job = job_class.of(study, samples, seed, tail, [criterion], evppi=False, rule=rule)
        return cls(criterion, job.samples, job.seed, job.tail, rule) if study.uncertain else None
