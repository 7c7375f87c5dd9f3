"""A study's keys, read into the inputs that vary and the variants that they choose among."""

from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any

import numpy as np

from translocator.errors import InputError, not_allowed, restated
from translocator.model.forms import FAMILIES
from translocator.model.parameters import DEFAULT_SETTINGS, SETTINGS, Floats, Numeric
from translocator.model.result_variables import VARIABLES
from translocator.model.scenario import OPTIONS, SEXES, Scenario, all_parameters
from translocator.study.inputs.derivations import Definition
from translocator.study.inputs.study_curves import Curve, read_curves, stand_in
from translocator.study.inputs.unit_cube import dimensions, drawn
from translocator.study.inputs.varied_inputs import SCENARIO, Inputs
from translocator.study.keys.curve_keys import MODEL
from translocator.study.one_site.variants import Variant
from translocator.study.tables.scenario_rows import add_scenarios

KEYS = (
    *(*SEXES, *SETTINGS, *OPTIONS, "keep", "block_cells", "plot"),
    *("variables", "correlation", "draws", "scenarios"),
)
# The inputs that choose a variant.
CHOICES = ("model", "male_curve", "female_curve")
_CELLS_TRIED = 4096


class OneSiteProblem:
    def __init__(self, keys: Mapping[str, Any]) -> None:
        """`keys` are those of a study, but for its plots, `keep` and `block_cells`."""
        inputs = self.inputs = Inputs()
        keys = add_scenarios(keys, inputs)
        curve_names = (name for kind in FAMILIES.values() for name in all_parameters(kind, kind))
        inputs.read_variables(keys.get("variables", {}), [*KEYS, *VARIABLES, *curve_names])
        self._model_key, models = self._read_models(keys.get("model", 1))
        given = DEFAULT_SETTINGS | {key: own for key, own in keys.items() if own is not None}
        read = {
            name: inputs.read(parameter, given.get(name))
            for name, parameter in SETTINGS.items()
            if name in given or name in inputs.by_row
        }
        self._setting_keys = {name: spelt for name, (_, spelt) in read.items() if spelt is not None}
        self._curves = {sex: read_curves(sex, keys.get(sex), inputs) for sex in SEXES}
        curves = ((sex, curve.template) for sex, own in self._curves.items() for curve in own)
        of_curves = (f"{sex}_{name}" for sex, curve in curves for name in curve.parameters())
        order = [SCENARIO, *CHOICES, *inputs.variables, *SETTINGS, *of_curves]
        inputs.finish(order, keys.get("draws"), keys.get("correlation", []))
        settings = {name: definition for name, (definition, _) in read.items()}
        options = {key: keys[key] for key in OPTIONS if key in keys}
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
        """A template, for the options that all variants share."""
        return next(iter(self.variants.values())).template

    def keys(self) -> dict[str, Any]:
        """JSON data, but for any draws."""
        first = self.first
        keys = {"model": self._model_key, "method": first.method}
        keys |= {"x_points": int(first.x_points), "split": first.split, **self._setting_keys}
        if "model" in self.inputs.by_row:
            del keys["model"]
        for sex, curves in self._curves.items():
            is_list = f"{sex}_curve" in self.inputs.labels
            keys[sex] = [curve.keys for curve in curves] if is_list else curves[0].keys
        return keys | self.inputs.keys()

    def variant_at(self, values: Mapping[str, Numeric]) -> Variant:
        """`values` are completed, and choose one model and one curve for each sex."""
        defaults = zip(CHOICES, next(iter(self.variants)), strict=True)
        model, male, female = (int(np.asarray(values.get(n, own)).item()) for n, own in defaults)
        return self.variants[model, male, female]

    def reached_by(self, name: str) -> set[str]:
        """The parameters that an input has a say in."""
        if name in CHOICES or name == SCENARIO:
            return {own for variant in self.variants.values() for own in variant.template.values}
        return {
            own
            for variant in self.variants.values()
            for own in variant.template.values
            if name in variant.derivation.needed_by([own])
        }

    def check_cell(self, values: Mapping[str, float]) -> None:
        """Raise with the reason why one cell is invalid, and where it is."""
        completed = self.inputs.completed(values)
        try:
            self.variant_at(completed).check_cell(completed)
        except InputError as error:
            if not values:
                raise
            raise restated(error, f"at {self.described(values)}:") from None

    def described(self, values: Mapping[str, float]) -> str:
        shown = {name: self.inputs.shown(name, value) for name, value in values.items()}
        return ", ".join(
            f"{name} = {own!r}" if isinstance(own, str) else f"{name} = {own:.6g}"
            for name, own in shown.items()
        )

    def _read_models(self, given: Any) -> tuple[Any, list[int]]:
        inputs = self.inputs
        if "model" not in inputs.by_row and not isinstance(given, Mapping) and not np.ndim(given):
            Scenario.check_model(given)
            return int(given), [int(given)]
        definition, spelt = inputs.read(MODEL, given)
        points = inputs.by_row.get("model", inputs.axes.get("model"))
        if "model" in inputs.uncertain:
            points = inputs.uncertain["model"].quantile(np.linspace(0, 1, 3))
            points = np.arange(points[0], points[-1] + 1)
        if definition is not None or points is None or not np.isin(points, (1, 2, 3)).all():
            raise not_allowed("model", given, "1, 2 or 3, or a list of them")
        is_list = isinstance(spelt, list)
        return list(map(int, spelt)) if is_list else spelt, sorted(set(map(int, points)))

    def _variant(
        self,
        male: Curve,
        female: Curve,
        settings: Mapping[str, Definition],
        options: Mapping[str, Any],
    ) -> Variant:
        inputs = self.inputs
        numbers = {name: stand_in(inputs, name, own) for name, own in settings.items()}
        template = Scenario.from_keywords(male.template, female.template, **numbers, **options)
        # A distribution that only one of several curves has goes by a name of its own.
        known = {own for curves in self._curves.values() for c in curves for own in c.definitions}
        others = dict.fromkeys(name for name in inputs.uncertain if name not in {*known, *CHOICES})
        own = {**others, **inputs.variables, **settings, **male.definitions, **female.definitions}
        return Variant.of(template, own)

    def _check(self) -> None:
        needed: set[str] = set()
        for variant in self.variants.values():
            needed |= variant.derivation.needed_by(variant.template.values)
            if not variant.unchecked:
                variant.check_ends()
        has_draws = self.inputs.draws is None or self.inputs.draws.table is not None
        if has_draws and any(variant.unchecked for variant in self.variants.values()):
            self._require_a_valid_cell()
        self.inputs.warn_of_unused(needed)

    def _require_a_valid_cell(self) -> None:
        """Input that is invalid in every cell, or in every one of many, is an error."""
        cells = self._some_cells()
        values = self.inputs.completed(cells)
        for chosen in self._choices_in(values):
            part = {
                name: np.broadcast_to(own, chosen.shape)[chosen] for name, own in values.items()
            }
            variant = self.variant_at({name: own[0] for name, own in part.items()})
            scenario = variant.scenario(part)
            phi, mu = scenario.population()
            if (scenario.obeys_rules() & np.isfinite(phi) & np.isfinite(mu)).any():
                return
        self.check_cell({name: float(own[0]) for name, own in cells.items()})

    def _some_cells(self) -> dict[str, Floats]:
        inputs, rng = self.inputs, np.random.default_rng(0)
        if (
            not inputs.uncertain
            and np.prod([*map(len, inputs.axes.values())], dtype=float) <= _CELLS_TRIED
        ):
            grids = np.meshgrid(*inputs.axes.values()) if inputs.axes else ()
            return {name: grid.ravel() for name, grid in zip(inputs.axes, grids, strict=True)}
        cells = {name: rng.choice(axis, _CELLS_TRIED) for name, axis in inputs.axes.items()}
        return cells | drawn(inputs, rng.random((_CELLS_TRIED, len(dimensions(inputs)))))

    def _choices_in(self, values: Mapping[str, Numeric]) -> Iterator[Any]:
        shape = np.broadcast_shapes((1,), *map(np.shape, values.values()))
        codes = np.array([np.broadcast_to(values.get(name, 0), shape) for name in CHOICES])
        return ((own == codes.T).all(1) for own in np.unique(codes.T, axis=0))
