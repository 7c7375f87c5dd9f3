"""Which uncertain inputs the optimum depends on: variance-based sensitivity indices."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import numpy as np
import xarray as xr

from translocator.analysis.sensitivity.index_job import (
    DEFAULT_SAMPLES,
    IndexJob,
    Summing,
    with_ends,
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
    """Sobol indices of the optimum, for each uncertain input or group of them.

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
        the output `changes` in too few samples for its indices to be trusted.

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
        own = _all_groups(inputs_of(study), groups)
        return cls.checked(study, samples, seed, confidence, bool(second_order), own)

    @property
    def design(self) -> Design:
        return Design(len(self.groups), self.samples, self.seed, self.second_order)

    @property
    def inner_axes(self) -> dict[str, Labelled]:
        dims = ("parameter", "partner") if self.second_order else ("parameter",)
        own = {dim: label_axis(dim, self.groups, "uncertain input") for dim in dims}
        levels = xr.Variable("samples", self.design.levels, {"long_name": "base samples"})
        return super().inner_axes | own | {"samples": levels}

    @property
    def variables(self) -> dict[str, Variable]:
        own = {}
        for order in ("first_order", "total_order"):
            history = real_variable(f"{order} as the samples double")
            own[f"{order}_convergence"] = history.along("samples", "output", "parameter")
            own |= self.with_intervals(order, _LONG_NAMES[order], "output", "parameter")
        if self.second_order:
            label = _LONG_NAMES["second_order"]
            own |= self.with_intervals("second_order", label, "output", "parameter", "partner")
        return own | super().variables

    def runs_of(self, block: int) -> tuple[dict[str, Floats], Summing]:
        design, inputs = self.design, inputs_of(self.study)
        both = drawn(
            inputs, design.points(block, 2 * len(dimensions(inputs))).reshape(design.rows, 2, -1)
        )
        runs = {
            name: design.hybrids(both[name], group)
            for group, members in enumerate(self.groups.values())
            for name in members
        }
        return runs, partial(design.sums, block)

    def indices(self, ratios: Ratios) -> Arrays:
        found: Arrays = {}
        for order, own in self.design.orders(ratios).items():
            index, half_width = own.index[..., -1, :], own.half_width[..., -1, :]
            if order == "second_order":
                index, half_width = self._square(index), self._square(half_width)
            else:
                found[f"{order}_convergence"] = own.index.swapaxes(-2, -3)
            found |= with_ends(order, index, half_width)
        return found

    def _square(self, by_pair: Floats) -> Floats:
        """From a list of pairs to a symmetric matrix, with NaN on its diagonal."""
        square = np.full((*by_pair.shape[:-1], len(self.groups), len(self.groups)), np.nan)
        for number, (i, j) in enumerate(self.design.pairs):
            square[..., i, j] = square[..., j, i] = by_pair[..., number]
        return square


def _all_groups(inputs: Inputs, given: Groups) -> dict[str, list[str]]:
    """Every uncertain input in one group, in the order of each group's first."""
    named = _read_groups(inputs, given)
    for together in inputs.dependent:
        sharing = [name for name, members in named if set(members) & set(together)]
        if len(sharing) > 1:
            message = (
                f"{', '.join(together)} depend on each other, so they cannot be in different groups"
            )
            raise InputError(message, key="groups", value=given, allowed="independent groups")
        members = next((own for _, own in named if set(own) & set(together)), None)
        if members is None:
            named.append(("", list(together)))
        else:
            members += [name for name in together if name not in members]
    order, grouped = list(inputs.uncertain), {name for _, own in named for name in own}
    named += [("", [name]) for name in order if name not in grouped]
    ordered = sorted(
        ((name, sorted(own, key=order.index)) for name, own in named),
        key=lambda pair: order.index(pair[1][0]),
    )
    groups = {name or " + ".join(own): own for name, own in ordered}
    if len(groups) < len(ordered):
        raise not_allowed("groups", given, "names that no input outside the group has")
    return groups


def _read_groups(inputs: Inputs, given: Groups) -> list[tuple[str, list[str]]]:
    allowed = "lists of uncertain inputs, or a mapping from names to such lists"
    if not isinstance(given, Mapping | list | tuple | None):
        raise not_allowed("groups", given, allowed)
    pairs = given.items() if isinstance(given, Mapping) else (("", own) for own in given or ())
    named, seen = [], set()
    for name, members in pairs:
        if not isinstance(members, list | tuple) or not members:
            raise not_allowed("groups", given, allowed)
        for member in members:
            if member not in inputs.uncertain:
                raise unknown_name("uncertain input in groups", member, inputs.uncertain, "groups")
            if member in seen:
                raise not_allowed("groups", given, f"each input once, where {member} repeats")
            seen.add(member)
        named.append((str(name), list(members)))
    return named
