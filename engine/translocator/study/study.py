"""A study: one scenario in which any number may be an axis or a distribution."""

import math
from collections.abc import Mapping
from os import PathLike
from typing import Any, Self

import numpy as np

from translocator.errors import InputError, restated, unknown_name
from translocator.model.checks import check_numbers
from translocator.model.parameters import (
    SETTINGS,
    Floats,
    Numeric,
    Parameter,
    read_number,
    read_whole,
)
from translocator.model.return_function import ReturnFunction
from translocator.model.scenario import OPTIONS, SEXES, Scenario
from translocator.model.variables import EXTRAS, VARIABLES, variable_names
from translocator.study.axes import crossed, read_axis
from translocator.study.curve_keys import check_curve_keys, curve_keys, read_family, with_points
from translocator.study.distributions import Distribution, read_distribution
from translocator.study.overrides import with_overrides
from translocator.study.plot_keys import check_plot, read_plots
from translocator.study.spelling import as_meant
from translocator.study.study_file import located, read_study_keys

MOST_BLOCK_CELLS = 1 << 24
_STUDY_KEYS = (*SEXES, *SETTINGS, *OPTIONS, "keep", "block_cells", "plot")


class Study:
    """A sweep or an uncertainty analysis, checked when it is made.

    It takes the keys of a study file. Every number, a return function's too, may instead be an
    axis or a distribution: see the Notes.

    Parameters
    ----------
    male, female : return function or mapping
        A family such as `Saturating`, or a mapping of `returns` (the family's name in lower case)
        and its parameters. A table's points may come from a `file`.
    **keys
        Any of those under Other Parameters.

    Attributes
    ----------
    variables : tuple of str
        The result variables of its map.
    plots : list of dict
        As given by `plot`.
    block_cells : int or None
        As given.

    Other Parameters
    ----------------
    phi, mu, sex_ratio : float
        Breeding females and males in the target population, and S = phi / mu. Any two fix the
        third. Model 2 needs only `sex_ratio`.
    budget, fixed_cost : float, default 1 and 0
        Their difference is spent on animals.
    min_males, max_males, min_females, max_females : int, optional
        Limits on the numbers moved.
    model : {1, 2, 3}, default 1
        How a male's return is weighted, as in `solve`.
    method : {"exact", "lattice"}, default "exact"
        The global optimum, or the best of `x_points` shares.
    x_points : int, default 1001
        The size of the lattice.
    split : {"equal", "any"}, default "equal"
        Whether all animals of a sex get the same.
    extras : list of str, optional
        Some of "margin", "regret_model2" and "regret_model3".
    keep : list of str, optional
        The result variables of its map; by default all. `regime`, any `extras` and any
        `error_bound` are always kept.
    block_cells : int, optional
        The most cells in one block of a store.
    plot : list of mapping, optional
        The maps that the `run` command draws. Each has `x` and `y`, and may have `facet`, `at`,
        `variable` and `title`, as in `plot.heatmap`.

    Raises
    ------
    InputError
        If a key is unknown, or has a value that is not allowed.

    Notes
    -----
    An axis is a list of points, or a mapping of `start`, `stop` and either `num` or `step`, with
    ``log=True`` for a constant ratio. The study covers every combination of its axes.

    A distribution is a mapping of `distribution`, `low` and `high`. It is "uniform",
    "loguniform" or "integers"; "triangular" or "pert", with a `mode`; or "normal", with a `mean`
    and an `sd`.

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
    >>> study
    <Study: saturating males, step females, 121 phi, 2 female_level>
    """

    def __init__(self, /, male: Any = None, female: Any = None, **keys: Any) -> None:
        keys = as_meant(keys)
        for key in keys:
            if key not in _STUDY_KEYS:
                raise restated(unknown_name("key", key, _STUDY_KEYS), value=keys[key])
        self._given: dict[str, Any] = {}
        self._axes: dict[str, Floats] = {}
        self._uncertain: dict[str, Distribution] = {}
        self.plots = read_plots(keys.pop("plot", []))
        most = keys.pop("block_cells", None)
        self.block_cells = (
            None if most is None else read_whole("block_cells", most, 1, MOST_BLOCK_CELLS)
        )
        keep = keys.pop("keep", None)
        kept = None if keep is None else variable_names("keep", keep, VARIABLES)
        extras = variable_names("extras", keys.get("extras", ()), EXTRAS)
        self._extras_key = "extras" if extras or kept is None else "keep"
        keys["extras"] = [name for name in EXTRAS if name in (*extras, *(kept or ()))]
        numbers = {
            name: self._read(parameter, keys[name])
            for name, parameter in SETTINGS.items()
            if keys.get(name) is not None
        }
        curves = [self._read_curve(*pair) for pair in zip(SEXES, (male, female), strict=True)]
        # Here an axis holds its points, and a distribution its two ends. Only `resolve` reads it.
        self._template = Scenario.from_keywords(*curves, **keys | numbers)
        self.variables = _kept_variables(self._template, kept)
        self._check()

    def __repr__(self) -> str:
        curves = (f"{curve.name} {sex}s" for sex, curve in self._template.curves.items())
        axes = (f"{size:,} {name}" for name, size in self.sizes.items())
        uncertain = (f"uncertain {name}" for name in self._uncertain)
        return f"<Study: {', '.join([*curves, *axes, *uncertain])}>"

    @classmethod
    def from_file(
        cls, path: str | PathLike[str], overrides: Mapping[str, Any] | None = None
    ) -> Self:
        """Read a study file.

        Parameters
        ----------
        path : str or path
            A TOML file.
        overrides : mapping, optional
            Keys to replace or add. A curve's are named as in `male_scale`. If these fix the
            population by themselves, the file's is dropped.

        Returns
        -------
        Study
            Without any plot that is drawn over an axis which the overrides fix.

        Examples
        --------
        >>> import translocator as tl
        >>> tl.Study.from_file("sweeps/one_site.toml", {"male_scale": [4, 5, 6]}).sizes
        {'male_scale': 3}
        """
        return cls(**with_overrides(read_study_keys(path), located(path, overrides or {})))

    @property
    def axes(self) -> dict[str, Floats]:
        """The points of each swept parameter, in the order of the result's dimensions."""
        return dict(self._axes)

    @property
    def uncertain(self) -> dict[str, Distribution]:
        """The distribution of each uncertain parameter."""
        return dict(self._uncertain)

    @property
    def sizes(self) -> dict[str, int]:
        """The length of each axis."""
        return {name: len(points) for name, points in self._axes.items()}

    @property
    def cells(self) -> int:
        """How many combinations the axes make."""
        return math.prod(self.sizes.values())

    def to_dict(self) -> dict[str, Any]:
        """The study as JSON data, with its defaults spelt out.

        Returns
        -------
        dict
            Keys such that ``Study(**keys)`` is the same study.
        """
        data = self._template.as_keys(self._template.values | self._given)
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
                "parameter's own axis; give a plain list, or use solve for scattered points, "
                "with two curves in place of the study",
                key=name,
                value=given,
                allowed="a number, an axis or a distribution",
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
        given = with_points(sex, as_meant(curve_keys(sex, given)))
        family = read_family(sex, given)
        check_curve_keys(sex, family, given)
        keys = {key: value for key, value in given.items() if key != "returns"}
        for name, parameter in family.parameters().items():
            if name in keys:
                keys[name] = self._read(parameter.of_sex(sex), keys[name])
        try:
            return family(**keys)
        except InputError as error:
            raise restated(error, f"[{sex}]", key=f"{sex}_{error.key}") from None

    def _check(self) -> None:
        # The ends of a distribution stand for it, crossed with everything else like an axis.
        varied = {n: v for n, v in self._template.values.items() if np.ndim(v)}
        self._axes = {name: self._axes[name] for name in varied if name in self._axes}
        self._uncertain = {n: self._uncertain[n] for n in varied if n in self._uncertain}
        check_numbers(resolve(self, crossed(varied)))
        for plot in self.plots:
            check_plot(plot, self._axes, self.variables)


def resolve(study: Study, inputs: Mapping[str, Numeric]) -> Scenario:
    """The scenario at some coordinates and draws. Nothing else sets a study's parameters.

    `inputs` gives each axis and each uncertain parameter its values, which broadcast together and
    are not checked. It may leave out an axis of one point, and may replace a fixed number.
    """
    alone = {name: float(axis[0]) for name, axis in study._axes.items() if len(axis) == 1}
    values = alone | dict(inputs)
    if unset := [name for name in (*study._axes, *study._uncertain) if name not in values]:
        raise KeyError(f"no values were given for {', '.join(unset)}")
    return study._template.with_values(values)


def _kept_variables(scenario: Scenario, kept: tuple[str, ...] | None) -> tuple[str, ...]:
    if kept is None:
        return scenario.variables
    for name in kept:
        if name not in scenario.variables:
            raise unknown_name("variable in keep", name, scenario.variables, "keep")
    # Without `regime` a pending cell could not be told from an invalid one.
    wanted = (*kept, *scenario.extras, "regime", "error_bound")
    return tuple(name for name in scenario.variables if name in wanted)
