"""Shapley effects share the variance fairly among inputs, even if these depend on each other.

Each *base sample* is a draw A and a random order of the inputs. For each j, a second draw shares
the first j inputs with A, and is otherwise drawn given those. The second draw that shares none is
B. As j grows, the mean squared difference D between the outputs at the two draws falls from twice
the variance to 0, and each fall is credited to the input just added. The reverse order is used as
well.

Each solve of one of these draws is a *run*. A *block* is the base samples that are drawn at once,
and it belongs to one of several independent *replicates*, whose spread gives the intervals. Inputs
may be *columns* of the user's table of draws, and are then drawn as its rows.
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
    TermsOf,
    with_interval,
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

# Each replicate seeks neighbours among at most this many rows of the draws, which it picks itself.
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
    >>> study = tl.Study(male, female, phi=counts, mu=counts, correlation=tied)
    >>> effects = tl.shapley(study, 1024)
    >>> round(float(effects.effect.sel(output="value").sum()), 9)
    1.0
    """
    run = RunOptions.taken_from(overrides, store)
    study = as_study(study, overrides, run)
    return ShapleyJob.of(study, samples, seed, confidence).run(run, checkpoint)


@dataclass(frozen=True)
class _Design(Replicates):
    """The runs and sums that give the Shapley effects of p inputs, where p is `parameters`.

    The runs are A, then B, then the second draws that share the first 1 to p - 1 inputs of the
    sample's order, and then those that share the last 1 to p - 1.
    """

    @property
    def runs(self) -> int:
        return 2 * self.parameters

    @property
    def terms(self) -> int:
        return COMMON_TERMS + self.parameters

    def shared(self, positions: NDArray[np.intp]) -> Mask:
        """Return whether each run shares each input with A, by (sample, run, input).

        `positions` holds each input's position in its sample's order, by (sample, input).
        """
        p = self.parameters
        forwards = positions[:, None, :] < np.array([p, *range(p)])[:, None]
        return np.concatenate(
            [forwards, positions[:, None, :] >= p - np.arange(1, p)[:, None]], axis=1
        )

    def terms_of(
        self, positions: NDArray[np.intp], samples: slice, output: NDArray[Any], is_category: bool
    ) -> Floats:
        """Return the terms of some `samples` of a block, by (term, sample, ...).

        `output` is by (run, sample, ...), and `positions` is as in `shared`, for the whole block.
        After the common terms comes the fall in D that is credited to each input, averaged over the
        order and its reverse.
        """
        p, positions = self.parameters, positions[samples].T
        terms, _, falls = self.started_terms(output[0], output[1], is_category)
        distances = distance(output[0], output, is_category, np.empty(output.shape))
        falls[...], sample = 0, np.arange(output.shape[1])
        # A chain lists the runs of one order from B to A, each sharing one more input than the
        # last.
        for chain, order_positions in (
            ([*range(1, p + 1), 0], positions),
            ([1, *range(p + 1, 2 * p), 0], p - 1 - positions),
        ):
            runs = np.array(chain)
            before, after = runs[order_positions], runs[order_positions + 1]
            falls += distances[before, sample] - distances[after, sample]
        falls *= 0.5
        return terms


@dataclass(frozen=True)
class ShapleyJob(IndexJob):
    """The job that `shapley` runs."""

    name = "shapley"

    @classmethod
    def of(
        cls, study: Study, samples: int = DEFAULT_SAMPLES, seed: int = 0, confidence: float = 0.95
    ) -> Self:
        """Return the job for these arguments of `shapley`. A bad one raises an `InputError`."""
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
        return self.interval_variables("effect", label, "output", "parameter") | super().variables

    @property
    def attrs(self) -> dict[str, Any]:
        by_neighbours = len(inputs_of(self.study).columns) > 1
        method = "estimate by nearest neighbours" if by_neighbours else "conditional sampling"
        return {"method": method, "is_estimate": int(by_neighbours)} | super().attrs

    def runs_of(self, block: int) -> tuple[dict[str, Floats], TermsOf]:
        """Return a block's inputs by (sample, run), and the function that gives their terms.

        An independent input simply takes its value from A or from B. Correlated inputs, and the
        columns of a table with several, are drawn again given the inputs that the run shares with
        A.
        """
        design, inputs = self.design, inputs_of(self.study)
        names, cube_axes = list(inputs.uncertain), dimensions(inputs)
        # A point has coordinates for A, for B, and one for each input, whose ranks give the order.
        points = design.points(block, 2 * len(cube_axes) + len(names))
        quantiles = correlated(
            inputs, points[:, : 2 * len(cube_axes)].reshape(design.block_samples, 2, -1)
        )
        positions = points[:, 2 * len(cube_axes) :].argsort(1).argsort(1)
        shared, rng = design.shared(positions), np.random.default_rng([self.seed, block])
        runs = {
            name: np.where(shared[..., names.index(name)], values[:, :1], values[:, 1:])
            for name, values in at_quantiles(inputs, quantiles).items()
        }
        for copula in inputs.copulas:
            marginals: list[Any] = [inputs.uncertain[name] for name in copula.names]
            first, second = quantiles[
                ..., [cube_axes.index(name) for name in copula.names]
            ].swapaxes(0, 1)
            known = shared[..., [names.index(name) for name in copula.names]]
            run_quantiles = under_a_copula(copula, marginals, first, second, known, rng)
            runs |= {
                member: marginals[i].quantile(run_quantiles[..., i])
                for i, member in enumerate(copula.names)
            }
        if len(inputs.columns) > 1:
            known = shared[..., [names.index(name) for name in inputs.columns]]
            runs |= self._column_runs(block, quantiles[..., cube_axes.index(ROW)], known, rng)
        return runs, partial(design.terms_of, positions)

    def _column_runs(
        self, block: int, row_quantiles: Floats, shared: Mask, rng: Any
    ) -> dict[str, Floats]:
        """Return the values by (sample, run) of the inputs that are columns of the table of draws.

        `row_quantiles` picks the rows of A and B, by (sample, 2). `shared` says which columns each
        run shares with A, by (sample, run, column). Its other columns come from a row that is near
        to A's in those.
        """
        inputs = inputs_of(self.study)
        columns: list[Any] = [inputs.uncertain[name] for name in inputs.columns]
        rows = np.arange(len(columns[0].values))
        if len(rows) > _MOST_ROWS:
            replicate_rng = np.random.default_rng([self.seed, block % REPLICATES, 1])
            rows = np.sort(replicate_rng.choice(len(rows), _MOST_ROWS, replace=False))
        table = np.column_stack([column.values[rows] for column in columns])
        first, second = (row_quantiles * len(rows)).astype(np.intp).T
        values = np.where(
            shared, table[first, None], table[nearest_rows(table, first, second, shared, rng)]
        )
        return {name: values[..., i] for i, name in enumerate(inputs.columns)}

    def indices(self, ratios: Ratios) -> Arrays:
        """Return each input's Shapley effect and its interval, as result variables."""
        effects, inputs = ratios.share_of(ratios.terms), inputs_of(self.study)
        half_width = effects.half_width
        if inputs.draws is not None and len(inputs.columns) > 1:
            # The replicates all draw on one table, so their spread misses that table's own sampling
            # error. A row that repeats the one before it adds no information, and is not counted.
            table = np.array([inputs.draws.column(name) for name in inputs.draws.names])
            distinct_rows = 1 + np.diff(table).any(0).sum()
            table_half_width = ndtri(0.5 + self.confidence / 2) / np.sqrt(distinct_rows)
            half_width = np.hypot(half_width, table_half_width)
        return with_interval("effect", effects.index, half_width)
