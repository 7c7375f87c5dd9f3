"""Estimating what it would be worth to learn one input before choosing a plan.

That worth is the input's expected value of partial perfect information (EVPPI). The input is set to
each of 64 values, or to all its values if it has no more than 256. For each value, the best plan is
sought in a *run* of draws that are made given that value. The run's *gain* is what that plan adds
to the mean return of the best fixed plan.

A plan that is chosen on few draws looks better on them than it is. To measure that *bias*, the same
search is made among the same draws with nothing learnt, and its gain is taken off. An input with no
effect then gets 0.

The columns of a table of draws may be tied in any way, so a value from one row is never put with
those of another. The rows are sorted by the learnt column and cut into *bins*, and a run draws
whole rows from one bin. Rows are too uneven for the bias alone to correct, so a plan is there
judged on other rows than it was chosen on.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from translocator.analysis.decisions.draw_scenarios import CellGroup, draw_set_of
from translocator.maps.sample_design import sobol_points
from translocator.model.parameters import Floats
from translocator.study.inputs.correlations import uniform_of
from translocator.study.inputs.distributions import Distribution
from translocator.study.inputs.draw_columns import Column
from translocator.study.inputs.unit_cube import ROW, at_quantiles, correlated, dimensions
from translocator.study.one_site.one_site_problem import CHOICES
from translocator.study.resolving import Values
from translocator.study.study import Study, inputs_of, one_site_of

# An input gets this many runs, unless it needs more for each of its values to have two.
_RUNS = 64
# An input with up to this many values has them all tried, as any one of them may be what matters.
_FEW_VALUES = 256
# An input's values are evenly spaced in the normal score, up to this many standard deviations from
# the middle, so that rare values are among them.
_FURTHEST_SCORE = 4.0
# These limit the number of draws in one run.
_SHORTEST_RUN, _LONGEST_RUN = 64, 1024
# A bin spans this many standard deviations of normal score, over the cube root of the table's rows.
# It is never narrower than two runs, and those at the ends have at least so many rows.
_BIN_SPAN, _NARROWEST_BIN, _FEWEST_ROWS = 3.5, 4 * _FURTHEST_SCORE / _RUNS, 6
# A table with no more rows than this is taken to list every possibility, and to be no sample.
LISTED_ROWS = _RUNS // 2


class _Runs(NamedTuple):
    """Each uncertain input's values in some runs of draws, with one run after another."""

    choosing: dict[str, Floats]  # the draws on which a plan is chosen
    judging: dict[str, Floats] | None = None  # the draws on which it is judged, if they differ


@dataclass(frozen=True)
class _Design:
    """The runs from which one input's EVPPI is estimated. Each fixes that input at one value."""

    runs: _Runs
    weights: Floats  # the probability that each run stands for
    # This many consecutive runs have the same value. It is 1 unless the input has only a few.
    repeats: int
    # These are the same runs with nothing learnt. If None, the unconditional draws serve.
    control: _Runs | None = None
    # Whether every value of the input is in some run's reach, so that none can be missed.
    is_complete: bool = False


@dataclass(frozen=True)
class EvppiEstimator:
    """An estimator of each uncertain input's EVPPI, which uses the same draws in every cell."""

    study: Study
    samples: int
    seed: int
    rule: str  # the rule of payment that every plan follows, before and after learning

    @property
    def run_length(self) -> int:
        """Return the number of draws in each run: about `samples` / 32, and a power of two."""
        unclipped = (1 << self.samples.bit_length()) // 64
        return int(np.clip(unclipped, _SHORTEST_RUN, _LONGEST_RUN))

    def estimate(
        self, group: CellGroup, plans: Floats, limits: Values, tolerances: Floats
    ) -> tuple[Floats, Floats]:
        """Return each uncertain input's EVPPI and its standard error, by cell and input.

        Each cell of the group has its best fixed plan, and a gap at which each search may stop.
        `limits` are the tightest limits on the numbers of animals in the whole sample. A short run
        would miss a rare, tight limit, so every run is given those, except for any limit that the
        learnt input tells something about.
        """
        uncertain_limits = {
            name
            for name in limits
            if any(name in parameters for parameters in self._parameters_informed)
        }

        def gains(runs: _Runs, limits_kept: Iterable[str]) -> Floats:
            values = {**group.values, **{name: limits[name] for name in limits_kept}}
            return self._gains(group._replace(values=values), runs, plans, tolerances)

        usual_bias = gains(_Runs(self._unconditional_draws), uncertain_limits)
        evppi, error = np.zeros((2, len(plans), len(self._designs)))
        for i, design in enumerate(self._designs):
            if design is None:
                continue
            bias = gains(design.control, uncertain_limits) if design.control else usual_bias
            bias = bias[:, : len(design.weights)]
            still_unknown = uncertain_limits - self._parameters_informed[i]
            terms = design.weights * (gains(design.runs, still_unknown) - bias)
            if design.repeats > 1:  # Runs with the same value are replicates.
                by_value = terms.reshape(len(terms), -1, design.repeats)
                variance = by_value.var(2, ddof=1).sum(1) * design.repeats
            else:
                # Second differences take out the trend, and leave the noise and any kink. Each has
                # six times the variance of one term.
                variance = np.square(np.diff(terms, 2)).sum(1) / 6
            # The bias need not be quite the same once something is learnt, so half of it counts as
            # a further error.
            variance += terms.any(1) * np.square((design.weights * bias).sum(1) / 2)
            evppi[:, i], error[:, i] = terms.sum(1), np.sqrt(variance)
        return evppi, error

    @cached_property
    def values_tried(self) -> dict[str, tuple[Floats, Floats] | None]:
        """Return the values that each input is set to and their weights, or None if it is all."""
        return {
            name: (design.runs.choosing[name][:: self.run_length], design.weights)
            if design is not None and design.repeats == 1 and not design.is_complete
            else None
            for name, design in zip(self.study.uncertain, self._designs, strict=True)
        }

    def _gains(self, group: CellGroup, runs: _Runs, plans: Floats, tolerances: Floats) -> Floats:
        """Return, by cell and run, what the run's best plan adds to the mean return of the cell's.

        Invalid draws are left out. A run with no valid draw, or with no feasible plan, gains 0.
        """
        count = len(next(iter(runs.choosing.values())))
        # The first set is for choosing and the last for judging. They may be one and the same.
        draw_sets = [
            draw_set_of(self.study, {**draws, **group.values}, count, group.populations, self.rule)
            for draws in runs
            if draws is not None
        ]
        chosen = draw_sets[0].best_by_run(count // self.run_length, plans, tolerances)
        means = draw_sets[-1].means_by_run(np.stack(np.broadcast_arrays(chosen, plans), axis=2))
        # Sums along rows that lie together in memory have the same bits for any number of cells.
        return np.ascontiguousarray(np.nan_to_num(means[..., 0] - means[..., 1]).T)

    @cached_property
    def _parameters_informed(self) -> list[set[str]]:
        """Return, for each uncertain input, the parameters that it tells something about.

        An input tells about the parameters that depend on it, or on an input correlated with it.
        """
        reached_by, informed = one_site_of(self.study).reached_by, []
        for name in self.study.uncertain:
            related = next((names for names in self.study.dependent if name in names), (name,))
            informed.append(
                {
                    parameter
                    for other in related
                    if other not in CHOICES
                    for parameter in reached_by(other)
                }
            )
        return informed

    @cached_property
    def _points(self) -> Floats:
        """Return a point of the unit cube for each draw of each run, with correlations applied."""
        inputs = inputs_of(self.study)
        most_values = max(len(_chances_if_few(values)) for values in inputs.uncertain.values())
        count = max(_RUNS, 2 * most_values) * self.run_length
        # The second seed, 1, makes these points differ from those of the main sample.
        points = sobol_points(
            len(dimensions(inputs)), 0, 1 << (count - 1).bit_length(), self.seed, 1
        )
        return correlated(inputs, points[:count])

    @cached_property
    def _unconditional_draws(self) -> dict[str, Floats]:
        """Return each uncertain input's values in all the runs, with nothing learnt."""
        return at_quantiles(inputs_of(self.study), self._points)

    @cached_property
    def _designs(self) -> list[_Design | None]:
        """Return the design for each uncertain input, or None for one with only a single value."""
        # The runs lie on a randomly shifted grid of normal scores, weighted by the normal density.
        step = 2 * _FURTHEST_SCORE / _RUNS
        shift = np.random.default_rng(self.seed).random()
        scores = (np.arange(_RUNS) + shift) * step - _FURTHEST_SCORE
        density = np.exp(-0.5 * scores**2)
        quantiles = np.repeat(uniform_of(scores), self.run_length)
        weights = density / density.sum()
        designs: list[_Design | None] = []
        for name, distribution in self.study.uncertain.items():
            if distribution.low == distribution.high:
                designs.append(None)
            elif isinstance(distribution, Column):
                designs.append(self._design_for_column(name, distribution, quantiles, weights))
            elif len(_chances_if_few(distribution)):
                designs.append(self._design_for_few_values(name, distribution))
            else:
                designs.append(_Design(_Runs(self._draws_given(name, quantiles)), weights, 1))
        return designs

    def _draws_given(self, name: str, quantiles: Floats) -> dict[str, Floats]:
        """Return draws in which the input `name` is at these quantiles, one for each draw.

        Inputs that are correlated with it are drawn given its value, and all others keep their
        unconditional values.
        """
        inputs, count = inputs_of(self.study), len(quantiles)
        draws = {key: values[:count] for key, values in self._unconditional_draws.items()}
        draws[name] = inputs.uncertain[name].quantile(quantiles)
        for copula in (copula for copula in inputs.copulas if name in copula.names):
            scores = ndtri(
                self._points[:count, [dimensions(inputs).index(key) for key in copula.names]]
            )
            # In a Gaussian copula, fixing one normal score moves each of the others by its
            # correlation times the change in the fixed one.
            fixed = copula.names.index(name)
            scores += (ndtri(quantiles) - scores[:, fixed])[:, None] * copula.matrix[fixed]
            for other, moved in zip(copula.names, uniform_of(scores).T, strict=True):
                if other != name:
                    draws[other] = inputs.uncertain[other].quantile(moved)
        return draws

    def _design_for_few_values(self, name: str, distribution: Distribution) -> _Design:
        """Return a design that gives each value of a discrete input the same number of runs.

        The runs are weighted by their value's probability. A value covers a range of quantiles,
        and its draws are spread over that range, which matters to any correlated input.
        """
        chances = _chances_if_few(distribution)
        repeats = max(_RUNS // len(chances), 2)
        widths = np.repeat(chances, repeats * self.run_length)
        ends = np.repeat(np.cumsum(chances), repeats * self.run_length)
        within = self._points[: len(ends), dimensions(inputs_of(self.study)).index(name)]
        copulas = (copula for copula in inputs_of(self.study).copulas if name in copula.names)
        if any(copulas):
            # This input's coordinate is already mixed into the others', so fresh numbers are used.
            within = np.random.default_rng([self.seed, 2]).random(len(ends))
        # The clip keeps a quantile off the ends of its range, where it could give another value.
        quantiles = ends - widths * np.clip(within, 1e-6, 1 - 1e-6)
        weights = np.repeat(chances / repeats, repeats)
        return _Design(_Runs(self._draws_given(name, quantiles)), weights, repeats)

    def _design_for_column(
        self, name: str, column: Column, quantiles: Floats, weights: Floats
    ) -> _Design:
        """Return the design for an input that is a column of the user's table of draws.

        The runs lie at `quantiles` of the column and have these `weights`, unless the column has
        few enough values for each to get runs of its own.
        """
        inputs, rows, repeats = inputs_of(self.study), column.draws.rows, 1
        chances, is_alone = _chances_if_few(column), len(inputs.columns) == 1
        # Many values would leave too few rows in each for the other columns.
        if is_by_value := 0 < len(chances) <= (_FEW_VALUES if is_alone else _RUNS // 2):
            repeats = max(_RUNS // len(chances), 2)
            quantiles = np.repeat(np.cumsum(chances) - chances / 2, repeats * self.run_length)
            weights = np.repeat(chances / repeats, repeats)
        count, places = len(quantiles), np.minimum(quantiles * rows, rows - 1).astype(np.intp)
        unconditional = {key: values[:count] for key, values in self._unconditional_draws.items()}
        if is_alone:
            learnt = {name: np.sort(column.values)[places]}
            return _Design(_Runs(unconditional | learnt), weights, repeats)
        edges = np.round(rows * np.cumsum([0, *chances])) if is_by_value else _bin_edges(rows)
        bins = np.searchsorted(edges, places, "right") - 1
        first, width = edges[bins], np.diff(edges)[bins]
        # The runs of a bin together stand for just its share of the rows.
        of_runs = bins[:: self.run_length]
        weights = weights * np.diff(edges)[of_runs] / rows / np.bincount(of_runs, weights)[of_runs]
        points = self._points[:count, dimensions(inputs).index(ROW)]
        # Shuffling first puts rows with equal values in a random order.
        rng = np.random.default_rng(self.seed)
        shuffled = rng.permutation(rows)
        by_value = shuffled[np.argsort(column.values[shuffled], kind="stable")]

        def draws_at(order: NDArray[np.intp], offsets: Any) -> dict[str, Floats]:
            """Return the draws that take these rows within their bins, of the rows in `order`."""
            taken = order[(first + offsets % width).astype(np.intp)]
            columns = {key: c for key, c in inputs.uncertain.items() if isinstance(c, Column)}
            return unconditional | {key: other.values[taken] for key, other in columns.items()}

        if rows <= LISTED_ROWS:
            return _Design(_Runs(draws_at(by_value, np.floor(points * width))), weights, repeats)
        # A bin's rows go in pairs, and each run decides by lot which of a pair is for choosing.
        pairs = np.floor(points * ((width + 1) // 2)).astype(np.intp)
        lots = rng.integers(2, size=(len(weights), min(pairs.max() + 1, self.run_length)))
        lot = lots[np.arange(count) // self.run_length, pairs % lots.shape[1]]
        runs, control = (
            _Runs(*(draws_at(order, 2 * pairs + side) for side in (lot, 1 - lot)))
            for order in (by_value, shuffled)
        )
        return _Design(runs, weights, repeats, control, is_complete=True)


def _bin_edges(rows: int) -> Floats:
    """Return where the bins of so many sorted rows start, and where the last ends.

    The bins are equally wide in normal score, so those of rare values hold few rows.
    """
    span = max(_BIN_SPAN / rows ** (1 / 3), _NARROWEST_BIN)
    scores = np.arange(0, _FURTHEST_SCORE - span, span)
    edges = np.round(rows * uniform_of(np.concatenate([-scores, scores])))
    return np.unique([0, *edges[np.minimum(edges, rows - edges) >= _FEWEST_ROWS], rows])


def _chances_if_few(values: Distribution | Column) -> Floats:
    """Return the chance of each value of an input that has few values, and otherwise nothing.

    A column of a long table of draws also needs four rows to a value, on average.
    """
    if isinstance(values, Column):
        chances = np.unique(values.values, return_counts=True)[1] / values.draws.rows
        is_few = len(chances) <= min(_FEW_VALUES, values.draws.rows // 4)
        return chances if is_few or values.draws.rows <= LISTED_ROWS else np.empty(0)
    chances = values.masses()[1] if values.is_discrete else np.empty(0)
    return chances if len(chances) <= _FEW_VALUES else np.empty(0)
