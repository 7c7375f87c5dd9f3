"""The problem of one site: a study's keys, read into its inputs and its variants.

- An *input* is an axis or an uncertain quantity, and a *cell* has one value for each input. Values
  are *completed* once the axes of one point and the columns of the scenarios are added to them.
- A *variant* is one model with one curve for each sex. A study has several if it makes the model or
  a curve an axis, or leaves one uncertain. Several curves for one sex are *rivals*.
- A variant's *template* is a scenario with stand-ins for the numbers that vary, and its
  *derivation* works out the real numbers from a cell's inputs.
- A *definition* is a number, an expression, or None for a quantity whose values come with each
  cell.
- φ and μ are the resident females and males, and S is φ / μ.

`TranslocationProblem` documents what each overriding method is for.
"""

import json
import math
from collections.abc import Mapping
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from translocator.errors import InputError, not_allowed
from translocator.model.forms import FAMILIES
from translocator.model.parameters import DEFAULT_SETTINGS, SETTINGS, Arrays, Floats, Numeric
from translocator.model.result_variables import VARIABLES, Variable
from translocator.model.scenario import OPTIONS, POPULATION, SEXES, Scenario, all_parameters
from translocator.model.scenario_checks import check_each_cell
from translocator.model.strategies import CountStrategies
from translocator.solver.labelled_arrays import scenario_attrs
from translocator.solver.one_site.batches import row_parameters
from translocator.solver.one_site.optimum import solve_arrays
from translocator.solver.one_site.payouts import Payouts
from translocator.solver.one_site.scoring import evaluate_arrays
from translocator.solver.payable_money import Payment
from translocator.study.inputs.derivations import Definition
from translocator.study.inputs.study_curves import Curve, read_curves, rivals_inputs, stand_in
from translocator.study.inputs.unit_cube import cells_to_try
from translocator.study.inputs.varied_inputs import SCENARIO, Inputs
from translocator.study.keys.curve_keys import MODEL, OneSiteKeys, names_in_expressions
from translocator.study.one_site.variants import Variant
from translocator.study.problem import TranslocationProblem
from translocator.study.study_limits import MOST_VARIANTS_TIMES_VARIABLES, require_at_most
from translocator.study.tables.scenario_rows import add_scenarios
from translocator.study.variant_groups import Values, grouped_by_variant
from translocator.wording import animals

KEYS = (
    *(*SEXES, *SETTINGS, *OPTIONS, "keep", "block_cells", "plot"),
    *("variables", "correlation", "draws", "scenarios"),
)
# The inputs that choose a variant.
CHOICES = ("model", "male_curve", "female_curve")
_CELLS_TRIED = 4096


class OneSiteProblem(TranslocationProblem):
    """Two return curves, one population and one budget, any of whose numbers may vary."""

    is_slow = False
    numeric_outputs = ("value", "male_share", "n_males", "n_females")
    counts = ("n_males", "n_females")
    choices = CHOICES

    def __init__(self, keys: Mapping[str, Any]) -> None:
        """Read and check a study's keys, other than `plot`, `keep` and `block_cells`."""
        inputs = self.inputs = Inputs()
        keys = add_scenarios(keys, inputs, OneSiteKeys(keys))
        curve_names = (
            name for family in FAMILIES.values() for name in all_parameters(family, family)
        )
        inputs.read_variables(keys.get("variables", {}), [*KEYS, *VARIABLES, *curve_names])
        self._model_key, models = self._read_models(keys.get("model", 1))

        with_defaults = DEFAULT_SETTINGS | {
            key: value for key, value in keys.items() if value is not None
        }
        settings: dict[str, Definition] = {}
        # These are the settings as JSON data, which `keys` returns.
        self._setting_keys: dict[str, Any] = {}
        for name, parameter in SETTINGS.items():
            if name in with_defaults or name in inputs.by_row:
                settings[name], spelling = inputs.read(parameter, with_defaults.get(name))
                self._setting_keys |= {} if spelling is None else {name: spelling}
        names_used = names_in_expressions(keys)
        self._curves = {sex: read_curves(sex, keys.get(sex), inputs, names_used) for sex in SEXES}
        require_at_most(
            MOST_VARIANTS_TIMES_VARIABLES,
            len(models) * math.prod(map(len, self._curves.values())) * len(inputs.variables),
            "combinations of a model, a curve for each sex and a variable",
            "[variables]",
        )

        curve_parameters = (
            f"{sex}_{name}"
            for sex, rivals in self._curves.items()
            for curve in rivals
            for name in curve.template.declarations
        )
        order = [SCENARIO, *CHOICES, *inputs.variables, *SETTINGS, *curve_parameters]
        inputs.finish(order, keys.get("draws"), keys.get("correlation", []))
        options = {key: keys[key] for key in OPTIONS if key in keys}
        # A variant's key is its model, and the positions of its two curves among their rivals.
        self.variants = {
            (model, i, j): self._variant(male, female, settings, options | {"model": model})
            for model in models
            for (i, male), (j, female) in product(*map(enumerate, self._curves.values()))
        }
        self._check()

    def __str__(self) -> str:
        curves = {sex: dict.fromkeys(c.template.name for c in self._curves[sex]) for sex in SEXES}
        return ", ".join(f"{' or '.join(names)} {sex}s" for sex, names in curves.items())

    @property
    def first(self) -> Scenario:
        """The first variant's template, from which to read the options that all variants share."""
        return next(iter(self.variants.values())).template

    def variant_at(self, values: Values) -> Variant:
        """Return the variant of some cells, whose completed `values` all choose the same one."""
        defaults = zip(CHOICES, next(iter(self.variants)), strict=True)
        chosen = (int(np.asarray(values.get(name, default)).item()) for name, default in defaults)
        model, male, female = chosen
        return self.variants[model, male, female]

    def scenario(self, values: Values) -> Scenario:
        """Return the scenario of some cells of one variant, with every expression applied."""
        completed = self.inputs.completed(values)
        return self.variant_at(completed).scenario(completed)

    def reached_by(self, name: str) -> set[str]:
        """Return the names of the scenario's parameters that depend on the input `name`.

        A choice of model, of curve or of a row of the scenarios is taken to affect them all.
        """
        reaches_all = name in CHOICES or name == SCENARIO
        return {
            parameter
            for variant in self.variants.values()
            for parameter in variant.template.values
            if reaches_all or name in variant.derivation.needed_by([parameter])
        }

    def keys(self) -> dict[str, Any]:
        """Return the study keys that give this problem, with its defaults spelt out."""
        first = self.first
        keys = {"model": self._model_key, "method": first.method}
        keys |= {"x_points": int(first.x_points), "split": first.split, **self._setting_keys}
        if "model" in self.inputs.by_row:
            del keys["model"]
        for sex, curves in self._curves.items():
            has_rivals = f"{sex}_curve" in self.inputs.labels
            keys[sex] = [curve.keys for curve in curves] if has_rivals else curves[0].keys
        return keys | self.inputs.keys()

    def quantities(self, values: Values) -> dict[str, Any]:
        """Return the value of every parameter and variable in some cells of one variant."""
        completed = self.inputs.completed(values)
        return self.variant_at(completed).derivation(completed)

    @property
    def derived(self) -> list[str]:
        """The names of the quantities that an expression gives in any variant."""
        derivations = (variant.derivation for variant in self.variants.values())
        names = {name for derivation in derivations for name in derivation.expressions}
        return [name for name in self.inputs.parameters if name in names]

    def movable(self, values: Values) -> dict[str, Any]:
        """Return the values of the quantities that a sensitivity analysis can nudge one at a time.

        These are the user's own variables, the parameters that `movable_in` names, and any other
        uncertain inputs on which the parameters depend. A quantity that an expression gives is left
        out.
        """
        quantities = self.quantities(values)
        variant = self.variant_at(quantities)
        parameters, derivation = variant.template.values, variant.derivation
        names = [*self.inputs.variables, *movable_in(variant.template)]
        # If rivals differ in a parameter, one rival's distribution for it is an input with a name
        # like `male_scale_diminishing`. The parameter is then an expression of just that name.
        needed = derivation.needed_by(parameters) - parameters.keys()
        names += [name for name in self.inputs.uncertain if name in needed and name not in names]
        return {name: quantities[name] for name in names if name not in derivation.expressions}

    def fixed_attrs(self) -> dict[str, Any]:
        """Return the attribute `scenario`: JSON of whatever is the same in all a map's cells."""
        varied = {*self.inputs.axes, *self.inputs.uncertain, *self.inputs.by_row}
        descriptions = []
        for variant in self.variants.values():
            # Whatever depends on a varied input comes out as an array, which is not described.
            numbers = variant.derivation(dict.fromkeys(varied, np.ones(1)))
            scenario = variant.template.with_values(
                {n: numbers[n] for n in variant.template.values}
            )
            descriptions.append(json.loads(scenario_attrs(scenario)["scenario"]))
        shared = {
            key: value
            for key, value in descriptions[0].items()
            if all(description.get(key) == value for description in descriptions)
        }
        return {"scenario": json.dumps(shared)}

    @property
    def variables(self) -> dict[str, Variable]:
        return {name: VARIABLES[name] for name in self.first.variables}

    def solve(self, values: Values, *, threaded: bool = False, extras: bool = True) -> Arrays:
        """Return the optimum of each cell. Without `extras`, optional variables are skipped."""

        def solve_variant(cells: Values) -> Arrays:
            scenario = self.scenario(cells)
            wanted = scenario if extras else replace(scenario, extras=())
            return solve_arrays(wanted, threaded=threaded)

        return self.by_variant(values, solve_variant)

    def solve_moved(self, values: Values) -> Arrays:
        """Solve cells of one variant in which one of the `movable` inputs has been nudged.

        If φ, μ and S are all set, S is dropped, as it would no longer agree with a nudged φ or μ.
        """
        return solve_arrays(with_free_population(self.scenario(values)), threaded=True)

    def can_solve_moved(self, values: Values) -> bool:
        """Return whether `solve_moved` may be given these cells of one variant.

        A variant that checks its numbers cell by cell marks the bad cells `invalid`, and so takes
        any. Every other variant needs all the cells to be allowed.
        """
        marks_invalid_cells = bool(self.variant_at(self.inputs.completed(values)).unchecked)
        return marks_invalid_cells or is_allowed(with_free_population(self.scenario(values)))

    def strategies(self) -> CountStrategies:
        return CountStrategies()

    def is_convex_along(self, name: str) -> bool:
        """Return whether the best return is provably convex along the axis `name`.

        That holds if the axis is φ or S and changes nothing else. A plan's return is then linear
        along it, and the best is a maximum of lines. The method must be exact, with equal splits.
        """
        return (
            name not in CHOICES
            and self.reached_by(name) == {name}
            and all(name in row_parameters(variant.template) for variant in self.variants.values())
            and self.first.is_exact_and_equal
        )

    @property
    def uses_fastest_solver(self) -> bool:
        """Whether the method is exact and each sex shares its money equally, the quickest case.

        Where this is false, the tracing of regions starts with fewer lines and checks fewer points.
        """
        return self.first.is_exact_and_equal

    def score(self, values: Values, plan: Mapping[str, Any]) -> Floats:
        """Return what a plan earns in each cell, or NaN where it breaks a limit.

        The plan's numbers may be arrays too, so they are split by variant along with the inputs.
        """

        def score_variant(cells: Values) -> Arrays:
            parts = {name: cells[name] for name in plan}
            score = evaluate_arrays if "male_share" in plan else _at_best_split
            return {"value": score(self.scenario(cells), **parts)}

        return self.by_variant({**values, **plan}, score_variant)["value"]

    def spends(self, values: Values, plan: Mapping[str, Any]) -> Arrays:
        """Return each sex's money in each cell, divided among its animals."""
        parts = {name: plan[name] for name in (*self.counts, "male_share") if name in plan}

        def of_variant(cells: Values) -> Arrays:
            scenario, counts = self.scenario(cells), [cells[name] for name in self.counts]
            best: Any = cells if "male_share" in parts else _best_split(scenario, *counts)
            shares = best["male_share"], 1 - best["male_share"]
            return {
                sex: np.asarray(share * scenario.funds / np.where(count > 0, count, np.nan))
                for sex, share, count in zip(SEXES, shares, counts, strict=True)
            }

        return self.by_variant({**values, **parts}, of_variant)

    def payment(self, cell: Values, optimum: Mapping[Any, Any]) -> Payment:
        """Return the money of one cell's optimum, rounded to amounts that can be paid."""
        return Payouts.of(self.scenario(cell), dict(optimum)).paid

    def plan_in_words(self, optimum: Mapping[Any, Any]) -> str:
        return animals(int(optimum["n_males"]), int(optimum["n_females"]))

    def check_numbers(self, cell: Mapping[str, float]) -> None:
        """Raise an `InputError` that says why one cell is invalid, if it is."""
        completed = self.inputs.completed(cell)
        self.variant_at(completed).check_cell(completed)

    def why_infeasible(self, values: Values) -> str:
        """Return a phrase that names the minimum counts, and the inputs that bear on their cost."""
        template_values = self.first.values
        minimums = [
            n for n in ("min_males", "min_females") if not np.array_equal(template_values[n], 0)
        ]
        costs = {name for name, parameter in self.inputs.parameters.items() if parameter.cost}
        causes = [name for name in values if self.reached_by(name) & costs]
        return f"{' and '.join(minimums)} cannot be met with their {', '.join(causes) or 'budget'}"

    def _read_models(self, model_key: Any) -> tuple[Any, list[int]]:
        """Read the key `model`, and return it as JSON data with the models that cells may have.

        If the model varies, it is entered among the inputs. An expression is refused.
        """
        inputs = self.inputs
        if (
            "model" not in inputs.by_row
            and not isinstance(model_key, Mapping)
            and not np.ndim(model_key)
        ):
            Scenario.check_model(model_key)
            return int(model_key), [int(model_key)]
        definition, spelling = inputs.read(MODEL, model_key)
        models = inputs.possible_models()
        if definition is not None or models is None or not np.isin(models, (1, 2, 3)).all():
            raise not_allowed("model", model_key, "1, 2 or 3, or a list of them")
        is_list = isinstance(spelling, list)
        return list(map(int, spelling)) if is_list else spelling, sorted(set(map(int, models)))

    def _variant(
        self,
        male: Curve,
        female: Curve,
        settings: Mapping[str, Definition],
        options: Mapping[str, Any],
    ) -> Variant:
        """Return the variant of these two curves and of the model in `options`.

        `settings` holds the definitions of the population, the budget and the limits.
        """
        inputs = self.inputs
        numbers = {name: stand_in(inputs, name, settings[name]) for name in settings}
        template = Scenario.from_keywords(male.template, female.template, **numbers, **options)
        definitions = rivals_inputs(inputs, self._curves.values(), CHOICES)
        definitions |= {**inputs.variables, **settings, **male.definitions, **female.definitions}
        return Variant.of(template, definitions)

    def _check(self) -> None:
        """Raise if the numbers can give no valid cell, and warn of variables that nothing uses."""
        needed: set[str] = set()
        for variant in self.variants.values():
            needed |= variant.derivation.needed_by(variant.template.values)
            if not variant.unchecked:
                variant.check_ends()
        is_checked = not any(variant.unchecked for variant in self.variants.values())
        if self.inputs.can_be_drawn and not is_checked:
            self._require_a_valid_cell()
        self.inputs.warn_of_unused(needed)

    def _require_a_valid_cell(self) -> None:
        """Try the cells, or a sample if there are many, and raise if none of them is valid.

        The error is the first cell's. This check is for numbers that are known only cell by cell,
        such as those of expressions.
        """
        cells = cells_to_try(self.inputs, _CELLS_TRIED)
        for _, values in grouped_by_variant(self.inputs.completed(cells), CHOICES):
            scenario = self.scenario(values)
            phi, mu = scenario.population()
            if (scenario.obeys_rules() & np.isfinite(phi) & np.isfinite(mu)).any():
                return
        self.check_cell({name: float(points[0]) for name, points in cells.items()})


def _at_best_split(scenario: Scenario, n_males: Numeric, n_females: Numeric) -> Floats:
    """Return the most that these counts can earn, or NaN if they break a limit or cost too much."""
    is_within = scenario.obeys_rules()
    for sex, moved in zip(SEXES, (n_males, n_females), strict=True):
        fewest, most = scenario.limits(sex)
        is_within = is_within & (moved >= fewest) & (moved <= most)
    return np.where(is_within, _best_split(scenario, n_males, n_females)["value"], np.nan)


def _best_split(scenario: Scenario, n_males: Numeric, n_females: Numeric) -> Arrays:
    """Return the optimum among the plans with these counts, whatever the scenario's limits."""
    fixed = {
        f"{end}_{sex}s": np.asarray(moved, np.float64)
        for sex, moved in zip(SEXES, (n_males, n_females), strict=True)
        for end in ("min", "max")
    }
    return solve_arrays(replace(scenario.with_values(fixed), extras=()), threaded=True)


def movable_in(scenario: Scenario) -> list[str]:
    """Return the names of a scenario's parameters that are neither counts nor fixed by others."""
    names = with_free_population(scenario).values
    return [name for name in names if not scenario.parameters[name].integer]


def with_free_population(scenario: Scenario) -> Scenario:
    """Return the scenario with no extras, and without S if φ, μ and S are all set.

    φ or μ can then be changed by itself, without disagreeing with S.
    """
    settings = dict(scenario.settings)
    if all(name in settings for name in POPULATION):
        del settings["sex_ratio"]
    return replace(scenario, settings=settings, extras=())


def is_allowed(scenario: Scenario) -> bool:
    """Return whether `solve` would accept every cell of a scenario."""
    try:
        check_each_cell(scenario)
    except InputError:
        return False
    return True
