"""Shapley effects: the variance shared fairly among inputs, even if they depend on each other.

Each base sample is a draw A and an order of the inputs. A second draw shares the first j of them
with A, for each j, and is otherwise drawn given those. The mean squared difference D between the
two outputs falls from twice the variance to 0, and each fall is put down to the input just added.
"""

from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy.special import ndtri

from translocator.analysis.sensitivity.conditioning import nearest_rows, under_a_copula
from translocator.analysis.sensitivity.index_job import (
    DEFAULT_SAMPLES,
    IndexJob,
    Summing,
    with_ends,
)
from translocator.analysis.sensitivity.replicates import (
    COMMON_TERMS,
    REPLICATES,
    Ratios,
    Replicates,
    distance,
)
from translocator.arguments.run_options import Place, RunOptions, takes_run_options
from translocator.arguments.study_forms import StudyLike, as_study
from translocator.model.parameters import Arrays, Floats, Mask
from translocator.model.result_variables import Variable
from translocator.solver.labelled_arrays import Labelled, label_axis
from translocator.study.inputs.unit_cube import ROW, at_quantiles, correlated, dimensions
from translocator.study.study import Study, inputs_of

# Each replicate seeks neighbours among at most this many rows of the draws, and has its own.
_MOST_ROWS = 1 << 14


@takes_run_options
def shapley(
    study: StudyLike,
    samples: int = DEFAULT_SAMPLES,
    seed: int = 0,
    *,
    confidence: float = 0.95,
    checkpoint: Place | None = None,
    store: Place | None = None,
    **overrides: Any,
) -> xr.Dataset:
    """Share the optimum's variance among the single uncertain inputs. The shares add up to 1.

    An input that has no effect of its own still gets a share if it is correlated with one that has.

    Parameters
    ----------
    study : Study, mapping, str or path
        A study, its keys, its file or a store of it. Its axes become dimensions of the result.
    samples : int, default 8192
        Base samples; for a programme the default is 512. They are rounded up to a power of two,
        and to at least 32. Each costs two solves for each uncertain input.
    seed : int, default 0
        The result depends on it, and not on the workers.
    confidence, checkpoint, store : optional
        As in `sobol`.
    **overrides
        Keys of the study to replace, such as `budget` or `male_scale`.

    Returns
    -------
    xarray.Dataset
        `effect`, `effect_low` and `effect_high` over (`output`, `parameter`), with `variance`,
        `defined`, `changes` and `reliable` as in `sobol`. The attribute `method` says how the
        second draws were made. For several columns of `draws` it is by nearest neighbours, which
        is an estimate whose bias the intervals do not cover; `is_estimate` is then 1.

    Raises
    ------
    InputError
        As `sobol` does.

    References
    ----------
    Owen, A. B. (2014). Sobol' indices and Shapley value. SIAM/ASA Journal on Uncertainty
    Quantification 2, 245-251.

    Examples
    --------
    >>> import translocator as tl
    >>> counts = {"distribution": "uniform", "low": 5, "high": 30}
    >>> tied = [{"between": ["phi", "mu"], "rank": 0.8}]
    >>> male, female = tl.Saturating(0.1, 6, 1), tl.Saturating(0.1, 1.5, 3)
    >>> found = tl.shapley(tl.Study(male, female, phi=counts, mu=counts, correlation=tied), 1024)
    >>> round(float(found.effect.sel(output="value").sum()), 9)
    1.0
    """
    run = RunOptions.taken_from(overrides, store)
    study = as_study(study, overrides, run)
    return ShapleyJob.of(study, samples, seed, confidence).run(run, checkpoint)


@dataclass(frozen=True)
class _Design(Replicates):
    """The runs are A, B, the second draws for an order, and those for its reverse."""

    @property
    def runs(self) -> int:
        return 2 * self.parameters

    @property
    def terms(self) -> int:
        return COMMON_TERMS + self.parameters

    def shared(self, turns: NDArray[np.intp]) -> Mask:
        """By sample, run and input. `turns` is each input's place in the sample's order."""
        p = self.parameters
        forwards = turns[:, None, :] < np.array([p, *range(p)])[:, None]
        return np.concatenate([forwards, turns[:, None, :] >= p - np.arange(1, p)[:, None]], axis=1)

    def sums(
        self, block: int, turns: NDArray[np.intp], output: Floats, is_category: bool
    ) -> Floats:
        p, a = self.parameters, output[..., :1]
        apart = distance(a, output, is_category)
        falls = 0 * apart[..., :p]
        for chain, places in (
            ([*range(1, p + 1), 0], turns),
            ([1, *range(p + 1, 2 * p), 0], p - 1 - turns),
        ):
            steps = -np.diff(apart[..., chain])
            falls += 0.5 * np.take_along_axis(steps, np.broadcast_to(places, steps.shape), -1)
        return self.by_level(block, a * (not is_category), apart[..., 1:2], [falls])


@dataclass(frozen=True)
class ShapleyJob(IndexJob):
    name = "shapley"

    @classmethod
    def of(
        cls, study: Study, samples: int = DEFAULT_SAMPLES, seed: int = 0, confidence: float = 0.95
    ) -> Self:
        return cls.checked(study, samples, seed, confidence)

    @property
    def design(self) -> _Design:
        return _Design(len(self.study.uncertain), self.samples, self.seed)

    @property
    def inner_axes(self) -> dict[str, Labelled]:
        names = label_axis("parameter", self.study.uncertain, "uncertain input")
        return super().inner_axes | {"parameter": names}

    @property
    def variables(self) -> dict[str, Variable]:
        label = "the input's fair share of the variance"
        return self.with_intervals("effect", label, "output", "parameter") | super().variables

    @property
    def attrs(self) -> dict[str, Any]:
        by_neighbours = len(inputs_of(self.study).columns) > 1
        method = "estimate by nearest neighbours" if by_neighbours else "conditional sampling"
        return {"method": method, "is_estimate": int(by_neighbours)} | super().attrs

    def runs_of(self, block: int) -> tuple[dict[str, Floats], Summing]:
        design, inputs = self.design, inputs_of(self.study)
        names, cube = list(inputs.uncertain), dimensions(inputs)
        points = design.points(block, 2 * len(cube) + len(names))
        both = correlated(inputs, points[:, : 2 * len(cube)].reshape(design.rows, 2, -1))
        turns = points[:, 2 * len(cube) :].argsort(1).argsort(1)
        shared, rng = design.shared(turns), np.random.default_rng([self.seed, block])
        runs = {
            name: np.where(shared[..., names.index(name)], own[:, :1], own[:, 1:])
            for name, own in at_quantiles(inputs, both).items()
        }
        for copula in inputs.copulas:
            marginals: list[Any] = [inputs.uncertain[name] for name in copula.names]
            first, second = both[..., [cube.index(name) for name in copula.names]].swapaxes(0, 1)
            known = shared[..., [names.index(name) for name in copula.names]]
            shares = under_a_copula(copula, marginals, first, second, known, rng)
            runs |= {n: marginals[i].quantile(shares[..., i]) for i, n in enumerate(copula.names)}
        if len(inputs.columns) > 1:
            known = shared[..., [names.index(name) for name in inputs.columns]]
            runs |= self._columns(block, both[..., cube.index(ROW)], known, rng)
        return runs, partial(design.sums, block, turns)

    def _columns(self, block: int, shares: Floats, shared: Mask, rng: Any) -> dict[str, Floats]:
        inputs = inputs_of(self.study)
        columns: list[Any] = [inputs.uncertain[name] for name in inputs.columns]
        rows = np.arange(len(columns[0].values))
        if len(rows) > _MOST_ROWS:
            own = np.random.default_rng([self.seed, block % REPLICATES, 1])
            rows = np.sort(own.choice(len(rows), _MOST_ROWS, replace=False))
        table = np.column_stack([column.values[rows] for column in columns])
        first, second = (shares * len(rows)).astype(np.intp).T
        found = np.where(
            shared, table[first, None], table[nearest_rows(table, first, second, shared, rng)]
        )
        return {name: found[..., i] for i, name in enumerate(inputs.columns)}

    def indices(self, ratios: Ratios) -> Arrays:
        found, inputs = ratios.of(ratios.terms), inputs_of(self.study)
        half_width = found.half_width[..., -1, :]
        if inputs.draws is not None and len(inputs.columns) > 1:
            # Replicates that share their rows share those rows' own sampling error.
            table = np.array([inputs.draws.column(name) for name in inputs.draws.names])
            moves = 1 + np.diff(table).any(0).sum()
            of_rows = ndtri(0.5 + self.confidence / 2) / np.sqrt(moves)
            half_width = np.hypot(half_width, of_rows)
        return with_ends("effect", found.index[..., -1, :], half_width)
