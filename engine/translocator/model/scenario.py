"""A scenario: two return functions, a population, a budget, and the options for solving it.

n males and k females are moved into a population of μ breeding males and φ breeding females, whose
sex ratio is S = φ / μ. The males' return is multiplied by a weight w, which is S in Model 2 and (φ
+ k) / (μ + n) in Models 1 and 3. The *funds* B are the budget less the fixed cost.

Any number may be an array, and each combination of numbers is a *cell*. A number's *flat name* is
that of a setting, such as `phi`, or that of a curve's parameter after its sex, such as
`male_packaging`.
"""

import operator
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, Self

import numpy as np

from translocator.errors import InputError, not_allowed, unknown_name
from translocator.kernels.layout import ROUNDING
from translocator.model.forms import assumptions_of
from translocator.model.joint_conditions import Rule
from translocator.model.parameters import (
    DEFAULT_SETTINGS,
    SETTINGS,
    Floats,
    Mask,
    Numeric,
    Parameter,
    by_name,
    is_whole,
    read_whole,
)
from translocator.model.result_variables import EXTRAS, STANDARD, variable_names
from translocator.model.return_function import ReturnFunction
from translocator.model.table_curve import varies

SEXES = ("male", "female")
# The keywords of `solve` that say how to solve, and cannot be swept.
OPTIONS = ("model", "method", "x_points", "split", "extras")
POPULATION = ("phi", "mu", "sex_ratio")
MOST_X_POINTS = 10_000_001

_AT_MOST = "{low} may not exceed {high}"
_RULES = (
    Rule("fixed_cost", "budget", operator.le, _AT_MOST),
    Rule("min_males", "max_males", operator.le, _AT_MOST),
    Rule("min_females", "max_females", operator.le, _AT_MOST),
)


@dataclass(frozen=True, eq=False)
class Scenario:
    """Everything that `solve` takes.

    Making a scenario checks its options, and that enough parameters are present. The numbers
    themselves are checked by `scenario_checks.check_numbers`.
    """

    male: ReturnFunction
    female: ReturnFunction
    # The numbers that belong to neither curve, by their names in SETTINGS.
    settings: Mapping[str, Numeric]
    model: int = 1
    method: str = "exact"
    # How many evenly spaced shares of the funds the lattice method tries for the males.
    x_points: int = 1001
    # "equal" gives all animals of a sex the same spend, and "any" lets their spends differ.
    split: str = "equal"
    # The optional result variables to compute.
    extras: tuple[str, ...] = ()

    @classmethod
    def from_keywords(cls, male: ReturnFunction, female: ReturnFunction, /, **keys: Any) -> Self:
        """Build a scenario from the keywords of `solve`. A setting of None counts as left out."""
        for key in keys:
            if key not in SETTINGS and key not in OPTIONS:
                raise unknown_name("key", key, [*SETTINGS, *OPTIONS])
        given = DEFAULT_SETTINGS | {key: value for key, value in keys.items() if value is not None}
        options = {key: keys[key] for key in OPTIONS if key in keys}
        options["extras"] = variable_names("extras", keys.get("extras", ()), EXTRAS)
        return cls(male, female, {key: given[key] for key in SETTINGS if key in given}, **options)

    @classmethod
    def from_model_and_numbers(
        cls, male: ReturnFunction, female: ReturnFunction, keys: Mapping[str, Any], **options: Any
    ) -> Self:
        """Build a scenario for a function whose user may set only the model and the numbers.

        `keys` are the user's keywords, among which a method, split or extras is refused. The
        calling function supplies any of those in `options`.
        """
        for key in keys:
            if key not in SETTINGS and key != "model":
                raise unknown_name("keyword", key, [*SETTINGS, "model"])
        return cls.from_keywords(male, female, **keys, **options)

    def __post_init__(self) -> None:
        """Raise for an unregistered curve, a bad option, or too few numbers for the population."""
        for sex, curve in self.curves.items():
            assumptions_of(curve, sex)
        self._check_options()
        present = [name for name in POPULATION if name in self.settings]
        if len(present) < 2 and not (self.model == 2 and present == ["sex_ratio"]):
            ratio_alone = "sex_ratio, or " if self.model == 2 else ""
            needed = f"{ratio_alone}two of phi, mu and sex_ratio"
            supplied = "only " + present[0] if present else "none"
            raise InputError(
                f"model {self.model} needs {needed}; got {supplied}",
                key=next(name for name in POPULATION if name not in present),
                allowed=needed,
            )

    @staticmethod
    def check_model(model: object) -> None:
        if not is_whole(model) or model not in (1, 2, 3):
            raise not_allowed("model", model, "1, 2 or 3")

    def _check_options(self) -> None:
        """Raise for an option that is not allowed, or for options that do not go together."""
        self.check_model(self.model)
        if self.method not in ("exact", "lattice"):
            raise unknown_name("method", self.method, ["exact", "lattice"], "method")
        if self.split not in ("equal", "any"):
            raise unknown_name("split", self.split, ["equal", "any"], "split")
        read_whole("x_points", self.x_points, 2, MOST_X_POINTS)
        if self.split == "any" and (self.model == 3 or self.method != "exact"):
            raise self._clash_error("split", ("model", "method"), "model 1 or 2 and method 'exact'")
        if self.extras and not self.is_exact_and_equal:
            raise self._clash_error(
                "extras", ("split", "method"), "split 'equal' and method 'exact'"
            )
        regrets = [name for name in self.extras if name.startswith("regret")]
        if regrets and self.model != 1:
            raise InputError(
                f"{regrets[0]} does not go with model = {self.model}; it is measured in model 1",
                key="extras",
                value=regrets[0],
                allowed=("margin",),
            )

    def _clash_error(self, key: str, others: tuple[str, ...], needs: str) -> InputError:
        """Return the error for the option `key`, which clashes with the options in `others`."""
        value = list(self.extras) if key == "extras" else getattr(self, key)
        other_options = " and ".join(f"{name} = {getattr(self, name)!r}" for name in others)
        message = f"{key} = {value!r} does not go with {other_options}; it needs {needs}"
        return InputError(message, key=key, value=value, allowed=f"only with {needs}")

    @property
    def is_exact_and_equal(self) -> bool:
        """Return whether the method is exact and the split is equal.

        This is the usual case. Its solver is the quickest, and also ranks the runners-up.
        """
        return self.method == "exact" and self.split == "equal"

    @property
    def curves(self) -> dict[str, ReturnFunction]:
        return {"male": self.male, "female": self.female}

    @property
    def parameters(self) -> dict[str, Parameter]:
        """Return the declaration of every parameter that could be set, by flat name."""
        parameters = dict(all_parameters(type(self.male), type(self.female)))
        for sex, curve in self.curves.items():
            declared = curve.declarations.values() if varies(curve) else ()
            parameters |= by_name(*(parameter.of_sex(sex) for parameter in declared))
        return parameters

    @property
    def values(self) -> dict[str, Numeric]:
        """Return every number that is set, by flat name, in the order of a result's dimensions."""
        curve_values = {
            f"{sex}_{name}": value
            for sex, curve in self.curves.items()
            for name, value in curve.values.items()
        }
        return {key: self.settings[key] for key in SETTINGS if key in self.settings} | curve_values

    @property
    def variables(self) -> tuple[str, ...]:
        """Return the names of the result variables that solving this scenario gives."""
        return STANDARD + (("error_bound",) if self.split == "any" else ()) + self.extras

    @property
    def rules(self) -> list[Rule]:
        """Return the conditions between pairs of this scenario's parameters, with flat names."""
        curve_rules = [
            rule.of_sex(sex) for sex, curve in self.curves.items() for rule in curve.rules
        ]
        return curve_rules + [rule for rule in _RULES if rule.high in self.settings]

    def as_keys(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """Return the scenario as the nested keys of a study file.

        The numbers come from `values`, by flat name. A parameter that `values` lacks is left out.
        """
        keys: dict[str, Any] = {"model": int(self.model), "method": self.method}
        keys |= {"x_points": int(self.x_points), "split": self.split}
        keys |= {name: values[name] for name in SETTINGS if name in values}
        for sex, curve in self.curves.items():
            curve_values = {
                name: values[f"{sex}_{name}"] for name in curve.values if f"{sex}_{name}" in values
            }
            keys[sex] = curve.as_keys(curve_values)
        return keys

    def with_values(self, values: Mapping[str, Numeric]) -> Self:
        """Return a copy with some numbers replaced, by flat name. The numbers are not checked."""
        curves: dict[str, Any] = {}
        known_names = set(SETTINGS)
        for sex, curve in self.curves.items():
            name_in_curve = {f"{sex}_{name}": name for name in curve.values}
            curves[sex] = curve.with_values(
                {name_in_curve[key]: values[key] for key in name_in_curve if key in values}
            )
            known_names.update(name_in_curve)
        for name in values:
            if name not in known_names:
                raise unknown_name("parameter", name, self.parameters)
        settings = {
            **self.settings,
            **{key: value for key, value in values.items() if key in SETTINGS},
        }
        return replace(self, settings=settings, **curves)

    # The methods below need the numbers to be NumPy arrays that broadcast together, or scalars.

    @property
    def funds(self) -> Floats:
        """Return the funds B, which are what is left of the budget after the fixed cost."""
        budget, fixed_cost = self.settings["budget"], self.settings["fixed_cost"]
        return funds_of(np.asarray(budget, np.float64), np.asarray(fixed_cost, np.float64))

    def population(self) -> tuple[Floats, Floats]:
        """Return (φ, μ), working out a missing one from S. In Model 2, return (S, 1).

        A result is not finite where the two numbers that were set do not fix it, as with S = 0.
        """
        numbers = {
            name: np.asarray(value, np.float64)
            for name, value in self.settings.items()
            if name in POPULATION
        }
        phi, mu, ratio = (numbers.get(name) for name in POPULATION)
        with np.errstate(divide="ignore", invalid="ignore"):
            if self.model == 2:
                return numbers["phi"] / numbers["mu"] if ratio is None else ratio, np.ones(())
            return (
                numbers["sex_ratio"] * numbers["mu"] if phi is None else phi,
                numbers["phi"] / numbers["sex_ratio"] if mu is None else mu,
            )

    def weight(self, n: Numeric, k: Numeric) -> Floats:
        """Return w, the females for each male once n males and k females are moved.

        With n = 0 the weight multiplies nothing, so n is taken as 1 to avoid dividing by μ = 0.
        """
        phi, mu = self.population()
        return phi if self.model == 2 else (phi + k) / (mu + np.maximum(n, 1))

    def limits(self, sex: str) -> tuple[Numeric, Numeric]:
        """Return the fewest and the most animals of a sex that may be moved."""
        return self.settings[f"min_{sex}s"], self.settings.get(f"max_{sex}s", np.inf)

    def obeys_rules(self) -> Mask:
        """Return a mask of the cells that obey all of `rules`. The population is not checked."""
        values, obeys = self.values, np.ones((), bool)
        for rule in self.rules:
            holds = rule.mask(values)
            if not holds.all():
                obeys = obeys & holds
        return obeys


def funds_of(budget: Floats, fixed_cost: Floats) -> Floats:
    """Return budget - fixed_cost, corrected so that rounding never costs an animal.

    If the budget is far larger than the funds, its rounding error can exceed the solver's
    allowance, which is the share ROUNDING of the funds. The result is then the short decimal that
    the user meant, such as 0.3 for 10000.3 - 10000. If there is no such decimal within the error,
    the funds are rounded up by the error.
    """
    funds = np.asarray(budget - fixed_cost)
    if not fixed_cost.any():
        return funds
    error = np.spacing(budget)
    is_inexact = (error > ROUNDING / 4 * funds) & (funds > 0)
    if not is_inexact.any():
        return funds
    with np.errstate(all="ignore"):
        # Round at the budget's 13th significant digit, or to a whole number if that is finer.
        decimal_scale = 10.0 ** np.maximum(12 - np.floor(np.log10(budget)), 0)
        decimal = np.round(funds * decimal_scale) / decimal_scale
    corrected = np.where(np.abs(decimal - funds) <= error, decimal, funds + error)
    return np.where(is_inexact, corrected, funds)


@cache
def all_parameters(
    male: type[ReturnFunction], female: type[ReturnFunction]
) -> Mapping[str, Parameter]:
    """Return the declarations of the settings and of both families' parameters, by flat name."""
    families = zip(SEXES, (male, female), strict=True)
    curve_parameters = (
        parameter.of_sex(sex)
        for sex, family in families
        for parameter in family.parameters().values()
    )
    return SETTINGS | {parameter.name: parameter for parameter in curve_parameters}
