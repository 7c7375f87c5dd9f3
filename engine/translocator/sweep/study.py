"""A study: one scenario in which any number may be an axis or a distribution."""

import math
from collections.abc import Mapping
from dataclasses import MISSING, fields
from os import PathLike
from typing import Any, Self

import numpy as np

from translocator.errors import InputError, unknown_name
from translocator.model.checks import check_numbers
from translocator.model.forms import FAMILIES
from translocator.model.parameters import SETTINGS, Floats, Parameter, is_whole, read_number
from translocator.model.return_function import ReturnFunction
from translocator.model.scenario import OPTIONS, SEXES, Scenario, all_parameters
from translocator.model.variables import EXTRAS, VARIABLES, require_drawable, variable_names
from translocator.sweep.axes import index_on_axis, read_axis
from translocator.sweep.distributions import Distribution, read_distribution
from translocator.sweep.study_file import read_study_keys

MOST_BLOCK_CELLS = 1 << 24
_STUDY_KEYS = (*SEXES, *SETTINGS, *OPTIONS, "keep", "block_cells", "plot")


class Study:
    """A sweep or an uncertainty analysis, checked when it is made.

    Takes the keys of a study file. A return function is a family, or a mapping as in the file.

    Attributes
    ----------
    axes
        The points of each swept parameter, in the order of the result's dimensions.
    uncertain
        The distribution of each uncertain parameter.
    variables
        The result variables that a run stores.

    Examples
    --------
    >>> import translocator as tl
    >>> study = tl.Study(
    ...     male=tl.Saturating(packaging=0.1, scale=6, exponent=1),
    ...     female={"returns": "step", "packaging": 0.1, "level": [1, 1.5]},
    ...     phi={"start": 0, "stop": 60, "step": 0.5},
    ...     mu=5,
    ... )
    >>> study.sizes
    {'phi': 121, 'female_level': 2}
    """

    def __init__(self, /, male: Any = None, female: Any = None, **keys: Any) -> None:
        for key in keys:
            if key not in _STUDY_KEYS:
                raise unknown_name("key", key, _STUDY_KEYS)
        self._given: dict[str, Any] = {}
        self._axes: dict[str, Floats] = {}
        self._uncertain: dict[str, Distribution] = {}
        self.plots = _read_plots(keys.pop("plot", []))
        self.block_cells = _read_block_cells(keys.pop("block_cells", None))
        keep = keys.pop("keep", None)
        kept = None if keep is None else variable_names("keep", keep, VARIABLES)
        extras = variable_names("extras", keys.get("extras", ()), EXTRAS)
        keys["extras"] = [name for name in EXTRAS if name in (*extras, *(kept or ()))]
        numbers = {
            name: self._read(parameter, keys[name])
            for name, parameter in SETTINGS.items()
            if keys.get(name) is not None
        }
        curves = [self._read_curve(*pair) for pair in zip(SEXES, (male, female), strict=True)]
        self._scenario = Scenario.from_keywords(*curves, **keys | numbers)
        self.variables = _stored_variables(self._scenario, kept)
        self._check()

    @classmethod
    def from_file(cls, path: str | PathLike[str]) -> Self:
        """Read a TOML study file."""
        return cls(**read_study_keys(path))

    @property
    def axes(self) -> dict[str, Floats]:
        return dict(self._axes)

    @property
    def uncertain(self) -> dict[str, Distribution]:
        return dict(self._uncertain)

    @property
    def sizes(self) -> dict[str, int]:
        """The length of each axis."""
        return {name: len(points) for name, points in self._axes.items()}

    @property
    def cells(self) -> int:
        return math.prod(self.sizes.values())

    def to_dict(self) -> dict[str, Any]:
        """The study as JSON data, defaults spelt out, such that `Study(**data)` is the same."""
        data = self._scenario.as_keys(self._scenario.values | self._given)
        if self.block_cells is not None:
            data["block_cells"] = self.block_cells
        return data | {"keep": list(self.variables), "plot": [dict(p) for p in self.plots]}

    def _read(self, parameter: Parameter, given: Any) -> Any:
        """Record one parameter. Returns its number, its points, or the ends of its range."""
        name = parameter.name
        if isinstance(given, Mapping) and "distribution" in given:
            found = self._uncertain[name] = read_distribution(parameter, given)
            self._given[name] = found.to_dict()
            return np.array([found.low, found.high])
        if getattr(given, "dims", ()) not in ((), (name,)):
            raise InputError(
                f"{name} runs along {', '.join(map(str, given.dims))}, but a study crosses each "
                "parameter's own axis; give a plain list, or use solve for scattered points"
            )
        if isinstance(given, Mapping) or parameter.numbers(given).ndim:
            points = self._axes[name] = read_axis(parameter, given)
            ranged = isinstance(given, Mapping)
            self._given[name] = (
                {key: np.asarray(item).item() for key, item in given.items()}
                if ranged
                else points.tolist()
            )
            return points
        parameter.check(given)
        self._given[name] = read_number(name, given)
        return self._given[name]

    def _read_curve(self, sex: str, given: Any) -> ReturnFunction:
        if isinstance(given, ReturnFunction):
            given = {"returns": given.name} | given.constants | given.values
        family = _read_family(sex, given)
        _check_curve_keys(sex, family, given)
        keys = {key: value for key, value in given.items() if key != "returns"}
        for name, parameter in family.parameters().items():
            if name in keys:
                keys[name] = self._read(parameter.of_sex(sex), keys[name])
        try:
            return family(**keys)
        except InputError as error:
            raise InputError(f"[{sex}] {error}") from None

    def _check(self) -> None:
        # The ends of a distribution stand for it, crossed with everything else like an axis.
        varied = {n: v for n, v in self._scenario.values.items() if np.ndim(v)}
        check_numbers(self._scenario.with_values(crossed(varied)))
        self._axes = {name: self._axes[name] for name in varied if name in self._axes}
        self._uncertain = {n: self._uncertain[n] for n in varied if n in self._uncertain}
        for plot in self.plots:
            self._check_plot(plot)

    def _check_plot(self, plot: Mapping[str, Any]) -> None:
        """Find now what would stop the figure only after the run."""
        drawn = [plot[key] for key in ("x", "y", "facet") if key in plot]
        at = plot.get("at", {})
        if not isinstance(at, Mapping):
            raise InputError(f"plot.at = {at!r} is not allowed; use a table, as in {{ mu = 5 }}")
        for name in (*drawn, *at):
            if not isinstance(name, str) or name not in self._axes:
                raise unknown_name("axis in [[plot]]", name, self._axes)
        for name, points in self._axes.items():
            uses = [*drawn, *at].count(name)
            if uses > 1 or (uses == 0 and len(points) > 1):
                raise InputError(
                    f"[[plot]] {'repeats' if uses else 'leaves out'} the axis {name}; "
                    "name each axis once, as x, y or facet, or in at"
                )
        for name, value in at.items():
            index_on_axis(name, self._axes[name], value)
        require_drawable(plot.get("variable", "strategy"), self.variables)


def as_study(study: "Study | str | PathLike[str]") -> Study:
    if not isinstance(study, Study | str | PathLike):
        raise InputError(f"study = {study!r:.80} is not allowed; use a Study or a file's path")
    return study if isinstance(study, Study) else Study.from_file(study)


def scenario_of(study: Study) -> Scenario:
    """The study's scenario. Axes hold their points, and uncertain parameters their two ends."""
    return study._scenario


def single_scenario(study: Study, remedy: str) -> Scenario:
    """The scenario of a study in which nothing varies."""
    varied = [name for name, size in study.sizes.items() if size > 1] + list(study.uncertain)
    if varied:
        raise InputError(
            f"the study varies {', '.join(varied)}, where one value is needed; {remedy}"
        )
    return study._scenario.with_values({name: float(axis[0]) for name, axis in study.axes.items()})


def crossed(axes: Mapping[str, Floats]) -> dict[str, Floats]:
    """Give each axis a NumPy dimension of its own, in order."""
    return dict(zip(axes, np.ix_(*axes.values()), strict=True))


def parameters_of(keys: Mapping[str, Any]) -> dict[str, Parameter]:
    """The numeric parameters that a study with these keys can have."""
    return all_parameters(*(_read_family(sex, keys.get(sex)) for sex in SEXES))


def _read_family(sex: str, given: Any) -> type[ReturnFunction]:
    if not isinstance(given, Mapping) or "returns" not in given:
        raise InputError(f"[{sex}] needs returns = one of {', '.join(FAMILIES)}, and its keys")
    if not isinstance(given["returns"], str) or given["returns"] not in FAMILIES:
        raise unknown_name(f"{sex}.returns", given["returns"], FAMILIES)
    return FAMILIES[given["returns"]]


def _check_curve_keys(sex: str, family: type[ReturnFunction], given: Mapping[str, Any]) -> None:
    known = [field.name for field in fields(family)]
    for key in given:
        if key != "returns" and key not in known:
            raise unknown_name(f"key in [{sex}]", key, known)
    needed = [field.name for field in fields(family) if field.default is MISSING]
    for key in needed:
        if key not in given:
            raise InputError(f"{sex}.{key} is missing; {family.name} needs {', '.join(needed)}")


def _stored_variables(scenario: Scenario, kept: tuple[str, ...] | None) -> tuple[str, ...]:
    if kept is None:
        return scenario.variables
    for name in kept:
        if name not in scenario.variables:
            raise unknown_name("variable in keep", name, scenario.variables)
    # Without `regime` a pending cell could not be told from an invalid one.
    wanted = (*kept, *scenario.extras, "regime", "error_bound")
    return tuple(name for name in scenario.variables if name in wanted)


def _read_block_cells(given: Any) -> int | None:
    if given is not None and not (is_whole(given) and 1 <= given <= MOST_BLOCK_CELLS):
        raise InputError(
            f"block_cells = {given!r} is not allowed; "
            f"use a whole number from 1 to {MOST_BLOCK_CELLS:,}"
        )
    return None if given is None else int(given)


def _read_plots(given: Any) -> list[dict[str, Any]]:
    keys = ("x", "y", "facet", "at", "variable", "title")
    if not isinstance(given, list | tuple) or not all(isinstance(p, Mapping) for p in given):
        raise InputError(f"plot = {given!r:.80} is not allowed; use [[plot]] tables")
    for plot in given:
        for key in plot:
            if key not in keys:
                raise unknown_name("key in [[plot]]", key, keys)
        if "x" not in plot or "y" not in plot:
            raise InputError(f"plot = {dict(plot)} is incomplete; give x and y")
    return [dict(plot) for plot in given]
