"""A scenario: two return functions, a population, a budget, and how to solve them."""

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
    is_whole,
    read_whole,
)
from translocator.model.result_variables import EXTRAS, STANDARD, variable_names
from translocator.model.return_function import ReturnFunction

SEXES = ("male", "female")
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
    """Everything `solve` takes. Its numbers go by flat names: `phi`, `male_packaging`.

    Making one checks the options and which parameters are present; `checks.check_numbers`
    checks the numbers.
    """

    male: ReturnFunction
    female: ReturnFunction
    settings: Mapping[str, Numeric]
    model: int = 1
    method: str = "exact"
    x_points: int = 1001
    split: str = "equal"
    extras: tuple[str, ...] = ()

    @classmethod
    def from_keywords(cls, male: ReturnFunction, female: ReturnFunction, /, **keys: Any) -> Self:
        """Build from the keywords of `solve`. A setting that is None is not given."""
        for key in keys:
            if key not in SETTINGS and key not in OPTIONS:
                raise unknown_name("key", key, [*SETTINGS, *OPTIONS])
        given = DEFAULT_SETTINGS | {key: value for key, value in keys.items() if value is not None}
        options = {key: keys[key] for key in OPTIONS if key in keys}
        options["extras"] = variable_names("extras", keys.get("extras", ()), EXTRAS)
        return cls(male, female, {key: given[key] for key in SETTINGS if key in given}, **options)

    @classmethod
    def plain(
        cls, male: ReturnFunction, female: ReturnFunction, keys: Mapping[str, Any], **options: Any
    ) -> Self:
        """For a function that takes the model and the numbers, but no method, split or extras."""
        for key in keys:
            if key not in SETTINGS and key != "model":
                raise unknown_name("keyword", key, [*SETTINGS, "model"])
        return cls.from_keywords(male, female, **keys, **options)

    def __post_init__(self) -> None:
        for sex, curve in self.curves.items():
            assumptions_of(curve, sex)
        self._check_options()
        given = [name for name in POPULATION if name in self.settings]
        if len(given) < 2 and not (self.model == 2 and given == ["sex_ratio"]):
            alone = "sex_ratio, or " if self.model == 2 else ""
            needed = f"{alone}two of phi, mu and sex_ratio"
            raise InputError(
                f"model {self.model} needs {needed}; got {'only ' + given[0] if given else 'none'}",
                key=next(name for name in POPULATION if name not in given),
                allowed=needed,
            )

    @staticmethod
    def check_model(model: object) -> None:
        if not is_whole(model) or model not in (1, 2, 3):
            raise not_allowed("model", model, "1, 2 or 3")

    def _check_options(self) -> None:
        self.check_model(self.model)
        if self.method not in ("exact", "lattice"):
            raise unknown_name("method", self.method, ["exact", "lattice"], "method")
        if self.split not in ("equal", "any"):
            raise unknown_name("split", self.split, ["equal", "any"], "split")
        read_whole("x_points", self.x_points, 2, MOST_X_POINTS)
        if self.split == "any" and (self.model == 3 or self.method != "exact"):
            raise self._clash("split", ("model", "method"), "model 1 or 2 and method 'exact'")
        if self.extras and not self.is_exact_and_equal:
            raise self._clash("extras", ("split", "method"), "split 'equal' and method 'exact'")
        regrets = [name for name in self.extras if name.startswith("regret")]
        if regrets and self.model != 1:
            raise InputError(
                f"{regrets[0]} does not go with model = {self.model}; it is measured in model 1",
                key="extras",
                value=regrets[0],
                allowed=("margin",),
            )

    def _clash(self, key: str, others: tuple[str, ...], needs: str) -> InputError:
        value = list(self.extras) if key == "extras" else getattr(self, key)
        given = " and ".join(f"{name} = {getattr(self, name)!r}" for name in others)
        message = f"{key} = {value!r} does not go with {given}; it needs {needs}"
        return InputError(message, key=key, value=value, allowed=f"only with {needs}")

    @property
    def is_exact_and_equal(self) -> bool:
        """The usual case, whose solver is quickest and also ranks the runners-up."""
        return self.method == "exact" and self.split == "equal"

    @property
    def curves(self) -> dict[str, ReturnFunction]:
        return {"male": self.male, "female": self.female}

    @property
    def parameters(self) -> dict[str, Parameter]:
        """Every numeric parameter that these families allow, given or not."""
        return dict(all_parameters(type(self.male), type(self.female)))

    @property
    def values(self) -> dict[str, Numeric]:
        """Every number that is given, in the order that dimensions take."""
        own = {f"{sex}_{k}": v for sex, c in self.curves.items() for k, v in c.values.items()}
        return {key: self.settings[key] for key in SETTINGS if key in self.settings} | own

    @property
    def variables(self) -> tuple[str, ...]:
        """The result variables of a map."""
        return STANDARD + (("error_bound",) if self.split == "any" else ()) + self.extras

    @property
    def rules(self) -> list[Rule]:
        own = [rule.of_sex(sex) for sex, curve in self.curves.items() for rule in curve.rules]
        return own + [rule for rule in _RULES if rule.high in self.settings]

    def as_keys(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """The keys of a study file, with those of `values` for the numbers."""
        keys: dict[str, Any] = {"model": int(self.model), "method": self.method}
        keys |= {"x_points": int(self.x_points), "split": self.split}
        keys |= {name: values[name] for name in SETTINGS if name in values}
        for sex, curve in self.curves.items():
            own = {k: values[f"{sex}_{k}"] for k in curve.values if f"{sex}_{k}" in values}
            keys[sex] = {"returns": curve.name} | curve.constants | own
        return keys

    def with_values(self, values: Mapping[str, Numeric]) -> Self:
        """A copy with some numbers replaced, by flat name. The numbers are not checked."""
        curves: dict[str, Any] = {}
        known = set(SETTINGS)
        for sex, curve in self.curves.items():
            flat = {f"{sex}_{name}": name for name in curve.values}
            curves[sex] = curve.with_values({flat[k]: values[k] for k in flat if k in values})
            known.update(flat)
        for name in values:
            if name not in known:
                raise unknown_name("parameter", name, self.parameters)
        settings = {**self.settings, **{k: v for k, v in values.items() if k in SETTINGS}}
        return replace(self, settings=settings, **curves)

    # From here on, the numbers must be NumPy arrays that broadcast together, or scalars.

    @property
    def funds(self) -> Floats:
        """B, what is left of the budget after the fixed cost."""
        budget, fixed_cost = self.settings["budget"], self.settings["fixed_cost"]
        return funds_of(np.asarray(budget, np.float64), np.asarray(fixed_cost, np.float64))

    def population(self) -> tuple[Floats, Floats]:
        """φ and μ; for Model 2, S and 1. Not finite where the given two do not fix them."""
        given = {k: np.asarray(v, np.float64) for k, v in self.settings.items() if k in POPULATION}
        phi, mu, ratio = (given.get(name) for name in POPULATION)
        with np.errstate(divide="ignore", invalid="ignore"):
            if self.model == 2:
                return given["phi"] / given["mu"] if ratio is None else ratio, np.ones(())
            return (
                given["sex_ratio"] * given["mu"] if phi is None else phi,
                given["phi"] / given["sex_ratio"] if mu is None else mu,
            )

    def weight(self, n: Numeric, k: Numeric) -> Floats:
        """w, the females for each male once n and k are moved. With no male it is of no account."""
        phi, mu = self.population()
        return phi if self.model == 2 else (phi + k) / (mu + np.maximum(n, 1))

    def limits(self, sex: str) -> tuple[Numeric, Numeric]:
        """The fewest and the most animals of a sex that may be moved."""
        return self.settings[f"min_{sex}s"], self.settings.get(f"max_{sex}s", np.inf)

    def obeys_rules(self) -> Mask:
        """Where the parameters go together, the population aside."""
        values, good = self.values, np.ones((), bool)
        for rule in self.rules:
            holds = rule.mask(values)
            if not holds.all():
                good = good & holds
        return good


def funds_of(budget: Floats, fixed_cost: Floats) -> Floats:
    """The funds, such that the rounding of a far larger budget never costs an animal.

    Where that rounding is past the solver's own allowance, they are the short decimal that the user
    meant, as in 10000.3 - 10000. If there is none, they are rounded up.
    """
    funds = np.asarray(budget - fixed_cost)
    if not fixed_cost.any():
        return funds
    error = np.spacing(budget)
    unsure = (error > ROUNDING / 4 * funds) & (funds > 0)
    if not unsure.any():
        return funds
    with np.errstate(all="ignore"):
        units = 10.0 ** np.maximum(12 - np.floor(np.log10(budget)), 0)
        decimal = np.round(funds * units) / units
    meant = np.where(np.abs(decimal - funds) <= error, decimal, funds + error)
    return np.where(unsure, meant, funds)


@cache
def all_parameters(
    male: type[ReturnFunction], female: type[ReturnFunction]
) -> Mapping[str, Parameter]:
    families = zip(SEXES, (male, female), strict=True)
    own = (p.of_sex(sex) for sex, family in families for p in family.parameters().values())
    return SETTINGS | {parameter.name: parameter for parameter in own}
