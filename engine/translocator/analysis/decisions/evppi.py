"""What it would be worth to learn one input before choosing a plan: its EVPPI.

The input is set to each of 64 values, and the best plan is sought among futures drawn given that
value. A plan that is chosen on few futures flatters itself. So the same search is made among the
same futures with nothing learnt, and its gain is taken off. An input with no effect then gets 0.
Rows of draws are too uneven for that alone, so there a plan is also judged on other rows.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from translocator.analysis.decisions.draw_scenarios import futures_of
from translocator.maps.sample_design import sobol_points
from translocator.model.parameters import Floats
from translocator.solver.one_site.robust_plans import Plan
from translocator.study.inputs.correlations import uniform_of
from translocator.study.inputs.distributions import Distribution
from translocator.study.inputs.draw_columns import Column
from translocator.study.inputs.unit_cube import ROW, at_quantiles, correlated, dimensions
from translocator.study.one_site.one_site_problem import CHOICES
from translocator.study.resolving import Values
from translocator.study.study import Study, inputs_of, one_site_of

_VALUES = 64
# They are evenly spaced in the normal score, as far as this, so that rare values are among them.
_FURTHEST_SCORE = 4.0
_FEWEST_FUTURES, _MOST_FUTURES = 64, 1024


class _Runs(NamedTuple):
    """Runs of futures, one after another, to choose plans on; and any others to judge them on."""

    choosing: dict[str, Floats]
    judging: dict[str, Floats] | None = None


@dataclass(frozen=True)
class _Lesson:
    """A run of futures for each of some values of one input."""

    futures: _Runs
    weights: Floats
    # How many runs in a row have the same value. It is 1 unless the input has only a few.
    repeats: int
    # The same futures with nothing learnt, if they are not the usual ones.
    control: _Runs | None = None


@dataclass(frozen=True)
class Information:
    study: Study
    samples: int
    seed: int

    @property
    def size(self) -> int:
        """The futures for each value that is learnt."""
        wanted = (1 << self.samples.bit_length()) // 64
        return int(np.clip(wanted, _FEWEST_FUTURES, _MOST_FUTURES))

    def worth(
        self, cell: Values, plan: Plan, limits: Values, tolerance: float
    ) -> tuple[Floats, Floats]:
        """Each uncertain input's EVPPI over the best fixed `plan`, and its standard error.

        A short run would miss a rare, tight limit. So it is given the `limits` of the whole sample,
        but for any on which the lesson bears.
        """
        held = {name: limits[name] for name in limits if any(name in own for own in self._reach)}
        blind = {**cell, **held}
        usual, found = self._gains(blind, _Runs(self._usual), plan, tolerance), []
        for lesson, reach in zip(self._lessons, self._reach, strict=True):
            if lesson is None:
                found.append((0.0, 0.0))
                continue
            runs = len(lesson.weights)
            flattery = (
                self._gains(blind, lesson.control, plan, tolerance) if lesson.control else usual
            )
            informed = {**cell, **{name: held[name] for name in held.keys() - reach}}
            terms = lesson.weights * (
                self._gains(informed, lesson.futures, plan, tolerance) - flattery[:runs]
            )
            if lesson.repeats > 1:
                variance = terms.reshape(-1, lesson.repeats).var(1, ddof=1).sum() * lesson.repeats
            else:  # Second differences take out the trend, and leave the noise and any kink.
                variance = np.square(np.diff(terms, 2)).sum() / 6
            # The flattery need not be quite the same once something is learnt.
            variance += terms.any() * (lesson.weights @ flattery[:runs] / 2) ** 2
            found.append((terms.sum(), np.sqrt(variance)))
        worth, error = np.reshape(found, (-1, 2)).T
        return worth, error

    def _gains(self, cell: Values, runs: _Runs, plan: Plan, tolerance: float) -> Floats:
        """In each run of futures, what the best plan for them adds to the mean return of `plan`."""
        count = len(next(iter(runs.choosing.values())))
        each = [futures_of(self.study, {**own, **cell}, count) for own in runs if own is not None]
        gains = np.zeros(count // self.size)
        for run in range(len(gains)):
            parts = [own.valid_among(slice(run * self.size, (run + 1) * self.size)) for own in each]
            if all(map(len, parts)) and (found := parts[0].best_mean(plan, tolerance)):
                informed, blind = parts[-1].score([found, plan])[1].sum(1)
                gains[run] = (informed - blind) / len(parts[-1])
        return gains

    @cached_property
    def _reach(self) -> list[set[str]]:
        """For each uncertain input, the parameters that it tells something about."""
        reached_by, reach = one_site_of(self.study).reached_by, []
        for name in self.study.uncertain:
            tied = next((names for names in self.study.dependent if name in names), (name,))
            reach.append({own for n in tied if n not in CHOICES for own in reached_by(n)})
        return reach

    @cached_property
    def _points(self) -> Floats:
        inputs = inputs_of(self.study)
        count = _VALUES * self.size
        return correlated(inputs, sobol_points(len(dimensions(inputs)), 0, count, self.seed, 1))

    @cached_property
    def _usual(self) -> dict[str, Floats]:
        return at_quantiles(inputs_of(self.study), self._points)

    @cached_property
    def _lessons(self) -> list[_Lesson | None]:
        step = 2 * _FURTHEST_SCORE / _VALUES
        shift = np.random.default_rng(self.seed).random()
        scores = (np.arange(_VALUES) + shift) * step - _FURTHEST_SCORE
        density = np.exp(-0.5 * scores**2)
        shares, weights = np.repeat(uniform_of(scores), self.size), density / density.sum()
        lessons: list[_Lesson | None] = []
        for name, own in self.study.uncertain.items():
            if own.low == own.high:
                lessons.append(None)
            elif isinstance(own, Column):
                lessons.append(self._of_a_column(name, own, shares, weights))
            elif own.is_discrete and 0 < len(own.masses()[1]) <= _VALUES // 2:
                lessons.append(self._of_a_few_values(name, own))
            else:
                lessons.append(_Lesson(_Runs(self._given(name, shares)), weights, 1))
        return lessons

    def _given(self, name: str, shares: Floats) -> dict[str, Floats]:
        """The futures in which an input is at these quantiles, and any others follow it."""
        inputs, count = inputs_of(self.study), len(shares)
        futures = {key: own[:count] for key, own in self._usual.items()}
        futures[name] = inputs.uncertain[name].quantile(shares)
        for copula in (copula for copula in inputs.copulas if name in copula.names):
            scores = ndtri(
                self._points[:count, [dimensions(inputs).index(n) for n in copula.names]]
            )
            own = copula.names.index(name)
            scores += (ndtri(shares) - scores[:, own])[:, None] * copula.matrix[own]
            for other, moved in zip(copula.names, uniform_of(scores).T, strict=True):
                if other != name:
                    futures[other] = inputs.uncertain[other].quantile(moved)
        return futures

    def _of_a_few_values(self, name: str, own: Distribution) -> _Lesson:
        """Each is tried, with its own chance. Its quantile is still anywhere within its range."""
        chances = own.masses()[1]
        repeats = _VALUES // len(chances)
        widths, ends = (np.repeat(a, repeats * self.size) for a in (chances, np.cumsum(chances)))
        within = self._points[: len(ends), dimensions(inputs_of(self.study)).index(name)]
        copulas = (copula for copula in inputs_of(self.study).copulas if name in copula.names)
        if any(copulas):  # Its own point has a part in the others' already.
            within = np.random.default_rng([self.seed, 2]).random(len(ends))
        shares = ends - widths * np.clip(within, 1e-6, 1 - 1e-6)
        return _Lesson(
            _Runs(self._given(name, shares)), np.repeat(chances / repeats, repeats), repeats
        )

    def _of_a_column(self, name: str, own: Column, shares: Floats, weights: Floats) -> _Lesson:
        """The other columns come from the rows that are nearest in this one."""
        inputs, rows, repeats = inputs_of(self.study), own.draws.rows, 1
        ordered, chances = np.sort(own.values), np.unique(own.values, return_counts=True)[1] / rows
        if has_few := len(chances) <= min(_VALUES // 2, rows // 4):
            repeats = _VALUES // len(chances)
            shares = np.repeat(np.cumsum(chances) - chances / 2, repeats * self.size)
            weights = np.repeat(chances / repeats, repeats)
        usual = {key: values[: len(shares)] for key, values in self._usual.items()}
        learnt = {name: ordered[np.minimum(shares * rows, rows - 1).astype(np.intp)]}
        if len(inputs.columns) == 1:
            return _Lesson(_Runs(usual | learnt), weights, repeats)
        nearest = min(max(round(2 * rows ** (2 / 3)), 8), rows)
        # Rows of the very value that is learnt serve by themselves, if there are enough of them.
        low, high = (np.searchsorted(ordered, learnt[name], side) for side in ("left", "right"))
        is_exact = has_few | (high - low >= nearest)
        width = np.where(is_exact, high - low, nearest)
        around = np.clip(np.round(shares * rows - width / 2), 0, rows - width)
        first = np.where(is_exact, low, around)
        points = self._points[: len(shares), dimensions(inputs).index(ROW)]
        within = 2 * np.floor(points * (width // 2))
        shuffled = np.random.default_rng(self.seed).permutation(rows)
        by_value = shuffled[np.argsort(own.values[shuffled], kind="stable")]

        def columns(order: NDArray[np.intp], known: dict[str, Floats]) -> _Runs:
            """Every other row of the nearest is for choosing, and the rest for judging."""
            uncertain = {k: c for k, c in inputs.uncertain.items() if isinstance(c, Column)}
            halves = (order[(first + (within + half) % width).astype(np.intp)] for half in (0, 1))
            drawn = ({k: c.values[chosen] for k, c in uncertain.items()} for chosen in halves)
            return _Runs(*(usual | own | known for own in drawn))

        return _Lesson(columns(by_value, learnt), weights, repeats, control=columns(shuffled, {}))
