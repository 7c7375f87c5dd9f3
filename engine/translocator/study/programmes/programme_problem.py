"""The problem of a programme: several kinds of animal, moved to several sites from one budget.

A *cell* has one value for every axis and every uncertain input. Each cell is a search of its own,
which takes a millisecond or more. A search stops at its `time_limit`, or once its plan is proved to
be within the share `gap` of the best return.

A kind may have several *rival* curves. A *variant* is one model with one curve for each kind, and
`chosen` holds those curves' positions. A *flat name*, such as `bull_scale` or `phi_North`, is the
one name by which a number is set. `TranslocationProblem` documents what each overriding method is
for.
"""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from translocator.errors import InputError, first_few, not_allowed, warn
from translocator.model.parameters import Arrays, Floats, Parameter, read_number
from translocator.model.programme import Programme
from translocator.model.programme_checks import check_programme
from translocator.model.result_variables import Regime, Variable
from translocator.model.strategies import SiteStrategies
from translocator.solver.labelled_arrays import Labelled, label_axis
from translocator.solver.payable_money import Payment
from translocator.solver.programmes.programme_optimum import RESULTS, programme_optimum
from translocator.solver.programmes.programme_scoring import broken_limits, payment_of, score_plan
from translocator.solver.programmes.programme_search import is_short_of_gap, search_programme
from translocator.study.inputs.unit_cube import cells_to_try
from translocator.study.problem import TranslocationProblem
from translocator.study.programmes.programme_inputs import ProgrammeInputs
from translocator.study.programmes.programme_keys import SEARCH_KEYS, ProgrammeKeys
from translocator.study.tables.scenario_rows import with_blanks
from translocator.study.variant_groups import Values
from translocator.wording import counted

DEFAULT_GAP = 1e-9
_CELLS_TRIED = 256
_MOST_SITES_NAMED = 8


class ProgrammeProblem(TranslocationProblem):
    """Sites, kinds of animal and one budget, any of whose numbers may vary."""

    is_slow = True
    numeric_outputs = ("value",)
    counts = ("moved",)

    def __init__(self, study_keys: Mapping[str, Any]) -> None:
        """Read and check a study's keys, other than `plot` and `block_cells`."""
        keys = ProgrammeKeys(study_keys)
        self.notes = keys.notes
        self._definitions = ProgrammeInputs(keys)
        self.inputs, self.choices = self._definitions.inputs, self._definitions.choices
        self.sites, self.kinds = self._definitions.sites, self._definitions.kinds
        self.gap, self.time_limit = read_search_limits(
            keys.written.get("gap", DEFAULT_GAP), keys.written.get("time_limit")
        )
        self._search_keys = {key: getattr(self, key) for key in SEARCH_KEYS if key in keys.written}
        self._check()

    def __str__(self) -> str:
        return f"{len(self.sites):,} sites, {len(self.kinds)} kinds"

    def programme(self, cell: Values) -> Programme:
        """Return the programme of one cell. Its numbers are not yet checked."""
        return self._definitions.programme(cell)

    def keys(self) -> dict[str, Any]:
        """Return the study keys that give this problem, with its tables written out."""
        keys = self._definitions.keys | self._search_keys | self.inputs.keys()
        for name, column in self.inputs.by_row.items():
            if np.isnan(column).any():
                keys["scenarios"][name] = with_blanks(column)
        return keys

    def quantities(self, values: Values) -> dict[str, Any]:
        """Return, by flat name, the quantities that are one number for all sites in these cells."""
        return self._definitions.shared_quantities(values)

    @property
    def derived(self) -> list[str]:
        """The flat names of those `quantities` that an expression gives, with any of the curves."""
        derived = set()
        for chosen in self._definitions.each_rival():
            derivation, names = self._definitions.shared_by_sites(chosen)
            derived |= {flat for flat, name in names.items() if name in derivation.expressions}
        return [name for name in self.inputs.parameters if name in derived]

    def movable(self, values: Values) -> dict[str, Any]:
        """Return the values of the quantities that a sensitivity analysis can nudge one at a time.

        These are the numbers that all sites share and the plain numbers of single sites, but
        neither counts nor expressions. The cells must be of one variant.
        """
        chosen = self._definitions.chosen_in(self.inputs.completed(values))
        derivation, names = self._definitions.shared_by_sites(chosen)
        shared = {
            flat: value
            for flat, value in self.quantities(values).items()
            if names[flat] not in derivation.expressions and not self.parameter(flat).integer
        }
        return shared | self._definitions.site_numbers_used(values)

    def parameter(self, name: str) -> Parameter:
        """Return the declaration of a quantity, which may be the plain number of a single site."""
        return self.inputs.parameters.get(name) or self._definitions.site_numbers[name][0]

    def fixed_attrs(self) -> dict[str, Any]:
        return {}

    @property
    def variables(self) -> dict[str, Variable]:
        return RESULTS

    @property
    def inner_axes(self) -> dict[str, Labelled]:
        return {
            "site": label_axis("site", self.sites, "site"),
            "kind": label_axis("kind", self.kinds, "kind of animal"),
        }

    def solve(self, values: Values, *, threaded: bool = False, extras: bool = True) -> Arrays:
        """Return the optimum of each cell, and warn if a search stopped short of the study's gap.

        `threaded` and `extras` have no effect on a programme.
        """
        # Most of a small search is Python's work, which threads would not share.
        results = self.search(values, self.gap, self.time_limit)
        if is_short_of_gap(results["value"], results["error_bound"], self.gap).any():
            warn(
                "some searches stopped short of their gap, so their plans may not be the best; "
                "give the study a wider gap or a longer time_limit"
            )
        return results

    def search(self, values: Values, gap: float, time_limit: float | None) -> Arrays:
        """Return the optimum of each cell, with these limits on a search in place of the study's.

        A cell whose numbers are not allowed is `invalid`.
        """
        shape = np.broadcast_shapes(*map(np.shape, values.values()))
        sizes = {"site": len(self.sites), "kind": len(self.kinds)}
        results = {
            name: np.full(
                shape + tuple(sizes[dim] for dim in variable.inner),
                variable.missing,
                variable.dtype,
            )
            for name, variable in RESULTS.items()
        }
        results["regime"][...] = Regime.invalid
        for index, programme in self._valid_programmes(values, shape):
            for name, value in programme_optimum(programme, gap, time_limit).items():
                results[name][index] = value
        return results

    def strategies(self) -> SiteStrategies:
        return SiteStrategies(self.sites)

    def score(self, values: Values, plan: Mapping[str, Any]) -> Floats:
        """Return what a plan earns in each cell, or NaN for a broken limit or an invalid cell.

        `plan` holds the counts `moved` and perhaps the `spend`, by site and kind. Without spends,
        the best ones for those counts are searched for.
        """
        scores = np.full(np.broadcast_shapes(*map(np.shape, values.values())), math.nan)
        for index, programme in self._valid_programmes(values, scores.shape):
            scores[index] = score_plan(
                programme, plan["moved"], plan.get("spend"), self.gap, self.time_limit
            )
        return scores

    def spends(self, values: Values, plan: Mapping[str, Any]) -> Arrays:
        """Return the plan's spends by kind, or the best for its counts if it gives none."""
        moved, spend = plan["moved"], plan.get("spend")
        if spend is None:
            shape = np.broadcast_shapes(*map(np.shape, values.values()))
            spend = np.zeros(shape + moved.shape)
            for index, programme in self._valid_programmes(values, shape):
                if not any(broken_limits(programme, moved, None)):
                    outcome = search_programme(programme, self.gap, self.time_limit, moved=moved)
                    for best in outcome.plans[:1]:
                        spend[index] = programme.entry_costs + best.surplus
        return dict(zip(self.kinds, np.moveaxis(spend * (moved > 0), -1, 0), strict=True))

    def payment(self, cell: Values, optimum: Mapping[Any, Any]) -> Payment:
        """Return the money of one cell's optimum, rounded to amounts that can be paid."""
        moved, spend = np.asarray(optimum["moved"]), np.asarray(optimum["spend"])
        return payment_of(self.programme(cell), moved, spend, float(optimum["value"]))

    def plan_in_words(self, optimum: Mapping[Any, Any]) -> str:
        """Return what one cell's plan moves, as in "5 animals to North, South"."""
        moved = np.asarray(optimum["moved"])
        sites = first_few(np.array(self.sites, object)[moved.any(1)], _MOST_SITES_NAMED)
        return f"{counted(int(moved.sum()), 'animal')} to {sites}" if sites else "no animals"

    def check_numbers(self, cell: Mapping[str, float]) -> None:
        """Raise an `InputError` that says why one cell is invalid, if it is."""
        check_programme(self.programme(cell))

    def why_infeasible(self, values: Values) -> str:
        """Return a phrase that blames unmet minimums on the varied inputs, or on the budget."""
        return f"the minimums cannot be met with their {', '.join(values) or 'budget'}"

    def _valid_programmes(
        self, values: Values, shape: tuple[int, ...]
    ) -> Iterator[tuple[tuple[int, ...], Programme]]:
        """Yield the index and the programme of each cell whose numbers are allowed."""
        arrays = {name: np.broadcast_to(value, shape) for name, value in values.items()}
        for index in np.ndindex(shape):
            programme = self.programme({name: array[index] for name, array in arrays.items()})
            try:
                check_programme(programme)
            except InputError:
                continue
            yield index, programme

    def _check(self) -> None:
        """Raise if the numbers can give no valid cell, and warn of variables that nothing uses."""
        needed: set[str] = set()
        for chosen in self._definitions.each_rival():
            self._definitions.require_one_number_overall(chosen)
            needed |= self._definitions.needed_with(chosen)
        if self.inputs.can_be_drawn:
            self._require_a_valid_cell()
        self.inputs.warn_of_unused(needed)

    def _require_a_valid_cell(self) -> None:
        """Try the cells, or a sample if there are many, and raise if none of them is valid.

        The first cell is tried last, so that its error is the one raised.
        """
        cells = cells_to_try(self.inputs, _CELLS_TRIED)
        for position in range(1, max(map(len, cells.values()), default=0)):
            with suppress(InputError):
                return self.check_numbers({name: cells[name][position] for name in cells})
        return self.check_numbers({name: points[0] for name, points in cells.items()})


def read_search_limits(gap: object, time_limit: object) -> tuple[float, float | None]:
    """Check the gap and the time limit at which a search stops, and return them as floats."""
    if not 0 <= (share := read_number("gap", gap)) < 1:
        raise not_allowed("gap", gap, "a share of the return, from 0 to below 1")
    if time_limit is None:
        return share, None
    if not (seconds := read_number("time_limit", time_limit)) >= 0:
        raise not_allowed("time_limit", time_limit, "a number of seconds, 0 or more")
    return share, seconds
