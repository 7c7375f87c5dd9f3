"""`Study`, the public description of what to solve, and the package's access to its problem.

A study is a set of *keys*, as in a study file, in which any number may be an axis, uncertain, or an
expression of others. Its *problem* is what those keys are read into, and solves its cells. The
problem is either *one site*, or a *programme* of several sites and kinds of animal. A *cell* has
one value for every axis and every uncertain input, and the study's *map* is its optimum in every
cell. The *extras* are result variables that take more work than the optimum does.
"""

import copy
import math
from collections.abc import Mapping
from os import PathLike
from typing import Any, Self

from numpy.typing import NDArray

from translocator.errors import Hint, InputError, restated, unknown_name
from translocator.files.provenance import remembers_inputs
from translocator.model.parameters import read_whole
from translocator.model.result_variables import EXTRAS, VARIABLES, variable_names
from translocator.model.scenario import Scenario
from translocator.model.study_labels import LABEL_KEYS, Labels, without_labels
from translocator.study.accepted_keys import already_accepted
from translocator.study.inputs.distributions import Distribution
from translocator.study.inputs.draw_columns import Column
from translocator.study.inputs.varied_inputs import Inputs
from translocator.study.keys.overrides import with_overrides
from translocator.study.keys.plot_keys import check_plot, read_plots
from translocator.study.keys.spelling import as_meant
from translocator.study.keys.study_file import read_study_keys, with_files_located
from translocator.study.one_site.one_site_problem import KEYS, OneSiteProblem
from translocator.study.problem import TranslocationProblem
from translocator.study.programmes.programme_keys import is_programme
from translocator.study.programmes.programme_problem import ProgrammeProblem

MOST_BLOCK_CELLS = 1 << 24
_PROGRAMME_VARIABLES = (
    *("value", "error_bound", "attained", "unspent", "regime"),
    *("site_value", "site_spend", "moved", "spend"),
)


@remembers_inputs
class Study:
    """A sweep or an uncertainty analysis, checked when it is made.

    It takes the keys of a study file. Every number, a return function's too, may instead be an
    axis, a distribution, a column or an expression: see the Notes.

    Parameters
    ----------
    male, female : return function, mapping, or list of them
        A family such as `Saturating`, or a mapping of `returns` (the family's name in lower case)
        and its parameters. A table's points may come from a `file`. Several curves, each with a
        `name`, make the axis `male_curve` or `female_curve`; with a `weight` on each, an uncertain
        input instead.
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
        How a male's return is weighted, as in `solve`. A list of them is an axis.
    method : {"exact", "lattice"}, default "exact"
        The global optimum, or the best of `x_points` shares.
    x_points : int, default 1001
        The size of the lattice.
    split : {"equal", "any"}, default "equal"
        Whether all animals of a sex get the same.
    extras : list of str, optional
        Some of "margin", "regret_model2" and "regret_model3".
    variables : mapping, optional
        Quantities of your own, for use in expressions. Each may be a mapping with a `label`.
    correlation : list of mapping, optional
        Each has `between`, the names of two inputs with distributions, and `rank`, their
        Spearman's correlation.
    draws : str, path, list of them, pandas.DataFrame or xarray.Dataset, optional
        Joint draws, such as a posterior's: CSV, xlsx, Stan's CSV, or ArviZ's netCDF or zarr.
        Rows that are weighted, grouped or marked to be left out are refused.
    scenarios : str, path or pandas.DataFrame, optional
        A table whose rows make the axis `scenario`, and whose columns set parameters.
    sites, animals : str, path, pandas.DataFrame, list or mapping, optional
        They make it a programme: a table of sites, and one of kinds of animal.
    gap, time_limit : float, optional
        For a programme, when each search stops, as in `allocate`.
    keep : list of str, optional
        The result variables of its map; by default all. `regime`, any `extras` and any
        `error_bound` are always kept.
    block_cells : int, optional
        The most cells in one block of a store.
    plot : list of mapping, optional
        The maps that the `run` command draws. Each has `x` and `y`, and may have `facet`, `at`,
        `variable`, `title`, `size`, `key`, `caption` and `confidence`, as in `plot.phase`, and the
        `format` and `dpi` of its file.
    title, currency, return_unit : str, optional
        What to call the study, its money and its returns in words, figures and files, such as
        "Rhino for the north", "ZAR" and "calves". They change no result, and never stop a resume.

    Raises
    ------
    InputError
        If a key is unknown, or has a value that is not allowed.

    Notes
    -----
    An axis is a list of points, or a mapping of `start`, `stop` and either `num` or `step`, with
    ``log=True`` for a constant ratio. The study covers every combination of its axes.

    A distribution is a mapping of `distribution` and its keys: "uniform", "loguniform" or
    "integers" (`low`, `high`); "triangular" or "pert" (those and `mode`); "normal" or "gamma"
    (`mean`, `sd`); "lognormal" (`median`, `sigma`); "beta" (`a`, `b`); "poisson" (`mean`);
    "binomial" (`trials`, `p`); or "choice" (`values`, `weights`). `low` and `high` truncate any of
    them, except that they stretch a beta.

    A column is a mapping of `column` to a name in `draws`. An expression is text, such as
    ``"0.8 * male_packaging"``. Where its value is not allowed, the cell is `invalid`.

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
        keys = as_meant(keys | {"male": male, "female": female})
        self._labels, keys = Labels.from_keys(keys), without_labels(keys)
        describes_programme = is_programme(keys)
        for key in () if describes_programme else keys:
            if key not in KEYS:
                error = unknown_name("key", key, (*KEYS, "sites", "animals", *LABEL_KEYS))
                raise restated(error, value=keys[key])
        self.plots = read_plots(keys.pop("plot", []))
        block_cells = keys.pop("block_cells", None)
        self.block_cells = (
            None
            if block_cells is None
            else read_whole("block_cells", block_cells, 1, MOST_BLOCK_CELLS)
        )
        self._problem: TranslocationProblem
        self.variables: tuple[str, ...]
        if describes_programme:
            self._problem, self.variables = ProgrammeProblem(keys), _PROGRAMME_VARIABLES
        else:
            self._problem, self.variables = self._read_one_site(keys)
        drawable = (*self.variables, *("strategy", "sites") * describes_programme)
        for plot in self.plots:
            check_plot(plot, self.axes, drawable)

    def _read_one_site(self, keys: dict[str, Any]) -> tuple[OneSiteProblem, tuple[str, ...]]:
        """Return the problem of one site, and the names of the result variables of its map.

        An extra may be asked for under `extras` or under `keep`, and is computed either way. This
        takes `keep` out of `keys`, and puts all the extras under `extras`.
        """
        keep = keys.pop("keep", None)
        kept_names = None if keep is None else variable_names("keep", keep, VARIABLES)
        extras = variable_names("extras", keys.get("extras", ()), EXTRAS)
        # A message about extras names the key under which this user asked for them.
        self._extras_key = "extras" if extras or kept_names is None else "keep"
        keys["extras"] = [name for name in EXTRAS if name in (*extras, *(kept_names or ()))]
        problem = OneSiteProblem(keys)
        return problem, _kept_variables(problem.first, kept_names)

    def __repr__(self) -> str:
        axes = (f"{size:,} {name}" for name, size in self.sizes.items())
        uncertain = (f"uncertain {name}" for name in self.uncertain)
        return f"<Study: {', '.join([str(self._problem), *axes, *uncertain])}>"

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
            Keys to replace or add. A curve's are named as in `male_scale`, and a variable by its
            own name. `scenario`, `male_curve` and `female_curve` choose among their labels. If
            these fix the population by themselves, the file's is dropped.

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
        return cls(
            **with_overrides(read_study_keys(path), with_files_located(path, overrides or {}))
        )

    @classmethod
    def from_store(
        cls,
        store: str | PathLike[str],
        overrides: Mapping[str, Any] | None = None,
        *,
        storage_options: Mapping[str, Any] | None = None,
    ) -> Self:
        """Read the study that a store was made from, finished or not. It needs none of its files.

        Parameters
        ----------
        store : str or path
            A folder, or an `s3://` address.
        overrides : mapping, optional
            Keys to replace or add, as in `from_file`.
        storage_options : mapping, optional
            Passed to s3fs.

        Returns
        -------
        Study
            With the draws that the store keeps, if it has any.

        Examples
        --------
        >>> import tempfile, translocator as tl
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     _ = tl.run("sweeps/one_site.toml", folder, phi=[2, 20])
        ...     tl.Study.from_store(folder, {"mu": [1, 5, 9]}).sizes
        {'phi': 2, 'mu': 3}
        """
        # Stores are built on studies, so this one import points up the layers and has to wait.
        from translocator.arguments.stored_studies import stored_keys

        keys = stored_keys(store, storage_options)
        with already_accepted(keys, is_whole=not overrides):
            return cls(**with_overrides(keys, overrides or {}))

    @property
    def axes(self) -> dict[str, NDArray[Any]]:
        """The points or labels of each axis, in the order of the result's dimensions."""
        inputs = self._problem.inputs
        return {name: inputs.shown(name, points) for name, points in inputs.axes.items()}

    @property
    def uncertain(self) -> dict[str, Distribution | Column]:
        """The distribution of each uncertain input, or its column of the draws."""
        return dict(self._problem.inputs.uncertain)

    @property
    def dependent(self) -> list[tuple[str, ...]]:
        """Each set of uncertain inputs that are correlated, or are columns of the same draws."""
        return self._problem.inputs.dependent

    @property
    def sizes(self) -> dict[str, int]:
        """The length of each axis."""
        return {name: len(points) for name, points in self._problem.inputs.axes.items()}

    @property
    def cells(self) -> int:
        """How many combinations the axes make."""
        return math.prod(self.sizes.values())

    def to_dict(self) -> dict[str, Any]:
        """Return the study as JSON data, with its defaults spelt out.

        Returns
        -------
        dict
            Keys such that ``Study(**keys)`` is the same study. They hold the points of any
            curve, table or draws that came from a file.
        """
        keys = self._keys()
        if draws := keys.pop("draws", None):
            columns = {name: draws.column(name).tolist() for name in draws.names}
            return copy.deepcopy(keys) | {"draws": columns}
        return copy.deepcopy(keys)

    def _keys(self) -> dict[str, Any]:
        """Return the keys as `to_dict` does, but uncopied and with any draws as a `Draws`."""
        keys = self._problem.keys()
        if self.block_cells is not None:
            keys["block_cells"] = self.block_cells
        if isinstance(self._problem, OneSiteProblem):
            keys["keep"] = list(self.variables)
        return keys | {"plot": [dict(plot) for plot in self.plots]} | self._labels.as_keys()


def recorded_study(keys: Mapping[str, Any]) -> Study:
    """Return the study of keys that a store or a result records, whichever release wrote them."""
    with already_accepted(keys):
        return Study(**keys)


def problem_of(study: Study) -> TranslocationProblem:
    """Return the study's problem, which the package uses and does not promise to its users."""
    return study._problem


def has_sites(study: Study) -> bool:
    """Return whether the study is a programme."""
    return isinstance(study._problem, ProgrammeProblem)


def one_site_of(study: Study, instead: Hint = Hint.ALLOCATE) -> OneSiteProblem:
    """Return the problem of a study of one site, or raise an `InputError` for a programme.

    The error ends with the hint `instead`, which says what to use for a programme.
    """
    if not isinstance(study._problem, OneSiteProblem):
        raise not_for_a_programme(study, instead)
    return study._problem


def not_for_a_programme(study: object, instead: Hint) -> InputError:
    """Return the error for asking a programme a question that only suits one site.

    The hint `instead` tells the user what to use for a programme.
    """
    message = "the study has sites, so it is a programme, and this question is for one site"
    return InputError(
        message, key="sites", value=study, allowed="a study of one site", remedy=instead
    )


def programme_of(study: Study) -> ProgrammeProblem:
    """Return the problem of a programme, or raise an `InputError` for a study of one site."""
    if not isinstance(study._problem, ProgrammeProblem):
        message = "the study has no sites, so it is no programme; add sites, or use solve"
        raise InputError(message, key="sites", value=study, allowed="a study with sites")
    return study._problem


def inputs_of(study: Study) -> Inputs:
    """Return what varies in the study: its axes, its uncertain inputs and their declarations."""
    return study._problem.inputs


def _kept_variables(scenario: Scenario, kept_names: tuple[str, ...] | None) -> tuple[str, ...]:
    """Return the names of the result variables that a map of the scenario holds, in their order.

    `kept_names` is the study's `keep`, or None to keep all. The extras, `regime` and any
    `error_bound` are kept whether or not it lists them.
    """
    if kept_names is None:
        return scenario.variables
    for name in kept_names:
        if name not in scenario.variables:
            raise unknown_name("variable in keep", name, scenario.variables, "keep")
    # Without `regime` a pending cell could not be told from an invalid one.
    wanted = (*kept_names, *scenario.extras, "regime", "error_bound")
    return tuple(name for name in scenario.variables if name in wanted)
