"""`sobol` finds which uncertain inputs the optimum depends on, as shares of its variance.

Each such share is an *index*, and belongs to a *group* of inputs, which is often a single one. The
first-order index is the share due to the group alone, and the total index includes its interactions
with others. A *base sample* is two independent draws of the inputs, A and B. The solver is *run* at
both, and at hybrids that take one group from one draw and the rest from the other. A *block* is the
base samples that are drawn at once. The estimators themselves are in `sobol_sums.py`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import xarray as xr

from translocator.analysis.sensitivity.index_job import (
    DEFAULT_SAMPLES,
    IndexJob,
    TermsOf,
    with_interval,
)
from translocator.analysis.sensitivity.replicates import Ratios
from translocator.analysis.sensitivity.sobol_sums import Design
from translocator.arguments.run_options import Place, RunOptions, takes_run_options
from translocator.arguments.study_forms import StudyLike, as_study
from translocator.errors import InputError, not_allowed, unknown_name
from translocator.model.parameters import Arrays, Floats
from translocator.model.result_variables import Variable, real_variable
from translocator.solver.labelled_arrays import Labelled, label_axis
from translocator.study.inputs.unit_cube import dimensions, drawn
from translocator.study.inputs.varied_inputs import Inputs
from translocator.study.study import Study, inputs_of

Groups = Mapping[str, Sequence[str]] | Sequence[Sequence[str]] | None
_LONG_NAMES = {
    "first_order": "share of the variance due to the parameter alone",
    "total_order": "share of the variance in which the parameter has a part",
    "second_order": "share of the variance due to two parameters together and neither alone",
}


@takes_run_options
def sobol(
    study: StudyLike,
    *,
    samples: int = DEFAULT_SAMPLES,
    seed: int = 0,
    second_order: bool = False,
    confidence: float = 0.95,
    checkpoint: Place | None = None,
    groups: Groups = None,
    store: Place | None = None,
    **overrides: Any,
) -> xr.Dataset:
    """Find the Sobol indices of the optimum, for each uncertain input or group of them.

    Parameters
    ----------
    study : Study, mapping, str or path
        A study, its keys, its file or a store of it. Its axes become dimensions of the result.
    samples : int, default 8192
        Base samples; for a programme the default is 512. They are rounded up to a power of two,
        and to at least 32. Each costs two solves more than there are groups.
    seed : int, default 0
        The result depends on it, and not on the workers.
    second_order : bool, default False
        Also find the index of every two groups, for about twice the work.
    confidence : float, default 0.95
        The level of the intervals.
    checkpoint : str or path, optional
        A folder in which to keep the work until it ends, so that the same call resumes after a
        kill. A cluster's workers need not see it.
    groups : mapping or list, optional
        Lists of inputs that get one index together, each with its name if it is a mapping. Inputs
        that depend on each other always form one group, named as in "phi + mu".
    store : str or path, optional
        A store for the results, which are then lazy. The same call resumes it.
    **overrides
        Keys of the study to replace, such as `budget` or `male_scale`.

    Returns
    -------
    xarray.Dataset
        `first_order` and `total_order` over (`output`, `parameter`), each with `_low` and `_high`,
        and with `_convergence` along `samples`. The output `strategy` is the choice of (n, k).
        A programme has only the outputs `value` and `strategy`, which is the set of sites used.
        For a constant output, `defined` is false and the indices are NaN. `reliable` is false if
        the output `changes` in too few samples for its indices to be trusted, or if a few extreme
        samples dominate its variance, so that the estimates have not settled.

    Raises
    ------
    InputError
        If nothing is uncertain, or some samples are invalid or infeasible. In a map, such a cell
        has no indices instead, and there is a warning.

    See Also
    --------
    shapley : A share for each single input, even if they depend on each other.

    References
    ----------
    Jansen, M. J. W. (1999). Analysis of variance designs for model output. Computer Physics
    Communications 117, 35-43.

    Examples
    --------
    >>> import translocator as tl
    >>> phi = {"distribution": "uniform", "low": 0, "high": 30}
    >>> mu = {"distribution": "uniform", "low": 4, "high": 6}
    >>> study = tl.Study(tl.Saturating(0.1, 6, 1), tl.Saturating(0.1, 1.5, 3), phi=phi, mu=mu)
    >>> tl.sobol(study, samples=1024).total_order.sel(output="value").round(1).values
    array([1., 0.])
    """
    run = RunOptions.taken_from(overrides, store)
    study = as_study(study, overrides, run)
    job = SobolJob.of(study, samples, seed, confidence, second_order, groups)
    result = job.run(run, checkpoint)
    histories = [name for name in result.data_vars if "samples" in result[name].dims]
    return result.assign({name: result[name].transpose("samples", ...) for name in histories})


@dataclass(frozen=True)
class SobolJob(IndexJob):
    """The job that `sobol` runs. `groups` maps each group's name to the names of its inputs."""

    name = "sobol"

    second_order: bool
    groups: dict[str, list[str]]

    @classmethod
    def of(
        cls,
        study: Study,
        samples: int = DEFAULT_SAMPLES,
        seed: int = 0,
        confidence: float = 0.95,
        second_order: bool = False,
        groups: Groups = None,
    ) -> Self:
        """Return the job for these arguments of `sobol`, or raise an `InputError` if one is bad."""
        all_groups = _all_groups(inputs_of(study), groups)
        return cls.checked(study, samples, seed, confidence, bool(second_order), all_groups)

    @property
    def design(self) -> Design:
        return Design(len(self.groups), self.samples, self.seed, self.second_order)

    @property
    def inner_axes(self) -> dict[str, Labelled]:
        dims = ("parameter", "partner") if self.second_order else ("parameter",)
        group_axes = {dim: label_axis(dim, self.groups, "uncertain input") for dim in dims}
        levels = xr.Variable("samples", self.design.levels, {"long_name": "base samples"})
        return super().inner_axes | group_axes | {"samples": levels}

    @property
    def variables(self) -> dict[str, Variable]:
        indices = {}
        for order in ("first_order", "total_order"):
            history = real_variable(f"{order} as the samples double")
            indices[f"{order}_convergence"] = history.along("samples", "output", "parameter")
            indices |= self.interval_variables(order, _LONG_NAMES[order], "output", "parameter")
        if self.second_order:
            label = _LONG_NAMES["second_order"]
            indices |= self.interval_variables(
                "second_order", label, "output", "parameter", "partner"
            )
        return indices | super().variables

    def runs_of(self, block: int) -> tuple[dict[str, Floats], TermsOf]:
        """Return a block's inputs by (sample, run), and the function that gives their terms."""
        design, inputs = self.design, inputs_of(self.study)
        draws = drawn(
            inputs,
            design.points(block, 2 * len(dimensions(inputs))).reshape(design.block_samples, 2, -1),
        )
        runs = {
            name: design.hybrids(draws[name], group)
            for group, members in enumerate(self.groups.values())
            for name in members
        }
        return runs, lambda _, output, is_category: design.terms_of(output, is_category)

    def indices(self, ratios: Ratios) -> Arrays:
        """Return the indices from all the samples, and their intervals, as result variables.

        The first-order and total indices also get their estimates as the number of samples doubles.
        """
        results: Arrays = {
            f"{order}_convergence": history.swapaxes(-2, -3)
            for order, history in self.design.histories(ratios).items()
        }
        for order, estimates in self.design.orders(ratios).items():
            index, half_width = estimates.index, estimates.half_width
            if order == "second_order":
                index, half_width = self._as_matrix(index), self._as_matrix(half_width)
            results |= with_interval(order, index, half_width)
        return results

    def _as_matrix(self, by_pair: Floats) -> Floats:
        """Return a number for each pair of groups as a symmetric matrix with a NaN diagonal."""
        square = np.full((*by_pair.shape[:-1], len(self.groups), len(self.groups)), np.nan)
        for number, (i, j) in enumerate(self.design.pairs):
            square[..., i, j] = square[..., j, i] = by_pair[..., number]
        return square


def _all_groups(inputs: Inputs, requested: Groups) -> dict[str, list[str]]:
    """Complete the `requested` groups so that each uncertain input is in one, and name them.

    Inputs that depend on each other are put in one group, and it is an `InputError` to have split
    them. Any input that is left over is a group by itself. A group with no name is named after its
    members, as in "phi + mu". The groups are in the study's order of their first members.
    """
    named = _read_groups(inputs, requested)
    for linked in inputs.dependent:
        sharing = [name for name, members in named if set(members) & set(linked)]
        if len(sharing) > 1:
            message = (
                f"{', '.join(linked)} depend on each other, so they cannot be in different groups"
            )
            raise InputError(message, key="groups", value=requested, allowed="independent groups")
        members = next((group for _, group in named if set(group) & set(linked)), None)
        if members is None:
            named.append(("", list(linked)))
        else:
            members += [name for name in linked if name not in members]
    order, grouped = list(inputs.uncertain), {name for _, group in named for name in group}
    named += [("", [name]) for name in order if name not in grouped]
    ordered = sorted(
        ((name, sorted(group, key=order.index)) for name, group in named),
        key=lambda pair: order.index(pair[1][0]),
    )
    groups = {name or " + ".join(group): group for name, group in ordered}
    if len(groups) < len(ordered):
        raise not_allowed("groups", requested, "names that no input outside the group has")
    return groups


def _read_groups(inputs: Inputs, requested: Groups) -> list[tuple[str, list[str]]]:
    """Return the user's groups as (name, members), where the name is "" if none was given.

    Raise an `InputError` unless each is a list of uncertain inputs, and no input is listed twice.
    """
    allowed = "lists of uncertain inputs, or a mapping from names to such lists"
    if not isinstance(requested, Mapping | list | tuple | None):
        raise not_allowed("groups", requested, allowed)
    pairs = (
        requested.items()
        if isinstance(requested, Mapping)
        else (("", group) for group in requested or ())
    )
    named, seen = [], set()
    for name, members in pairs:
        if not isinstance(members, list | tuple) or not members:
            raise not_allowed("groups", requested, allowed)
        for member in members:
            if member not in inputs.uncertain:
                raise unknown_name("uncertain input in groups", member, inputs.uncertain, "groups")
            if member in seen:
                raise not_allowed("groups", requested, f"each input once, where {member} repeats")
            seen.add(member)
        named.append((str(name), list(members)))
    return named
