"""`solve`: the optimal plan for one scenario or a whole map of them, from curves or a study.

A *cell* has one value for every axis of a study, and a *map* holds the optimal plan of each cell.
Everything here is computed in memory; run.py computes a map into a store.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from translocator.arguments.run_options import RunOptions
from translocator.arguments.study_forms import (
    StudyLike,
    as_study,
    or_a_study,
    require_no_distribution,
)
from translocator.maps.allocate import run_programme_job
from translocator.maps.programme_job import ProgrammeJob
from translocator.model.parameters import Numeric
from translocator.model.result_kinds import ResultKind, marked_as
from translocator.model.result_variables import VARIABLES
from translocator.model.return_function import ReturnFunction
from translocator.model.scenario import Scenario
from translocator.paths import is_store
from translocator.solver.labelled_arrays import SCATTERED_POINTS_HINT, with_dims
from translocator.solver.machine import require_memory
from translocator.solver.one_site.few_records import warn_if_plans_rest_on_few_records
from translocator.solver.one_site.labelled_optimum import solve_scenario
from translocator.store.opening import as_dataset
from translocator.study.record_warnings import warn_if_plans_outrun_records
from translocator.study.recording import labelled_axes, map_attrs
from translocator.study.resolving import grid_of
from translocator.study.study import Study, has_sites, one_site_of


def solve_study(study: Study) -> xr.Dataset:
    """Return the optimum of every cell of a study, in memory."""
    if has_sites(study):
        return run_programme_job(ProgrammeJob.of(study), RunOptions())
    require_no_distribution(study)
    problem, sizes = one_site_of(study), study.sizes
    attrs = {"kind": ResultKind.map.value} | map_attrs(study)
    # A study with no axes is solved as one scenario, so an unequal split gives each animal's spend.
    if not sizes:
        dropped = [name for name in problem.variables if name not in study.variables]
        optimum = _solved(problem.scenario({}))
        warn_if_plans_outrun_records(problem, optimum)
        return optimum.drop_vars(dropped).assign_attrs(attrs)
    cell_bytes = sum(np.dtype(variable.dtype).itemsize for variable in problem.variables.values())
    # Axes of equal length may be columns that the user meant as points, and not as a grid.
    may_be_columns = len(set(sizes.values())) < len(sizes)
    require_memory(study.cells, cell_bytes, SCATTERED_POINTS_HINT if may_be_columns else "")
    optima = problem.solve(grid_of(study), threaded=True)
    data = {n: with_dims(tuple(sizes), optima[n], VARIABLES[n].attrs) for n in study.variables}
    result = xr.Dataset(data, labelled_axes(problem.inputs), attrs)
    warn_if_plans_outrun_records(problem, result)
    return result


def _solved(scenario: Scenario) -> xr.Dataset:
    """Return a scenario's optima, with a warning if it has one plan and that has few records."""
    optima = solve_scenario(scenario)
    if not optima["value"].dims:
        warn_if_plans_rest_on_few_records(scenario, optima)
    return optima


def as_map(source: StudyLike, overrides: Mapping[str, Any] | None = None) -> xr.Dataset:
    """Return the results that `source` stands for: a Dataset as it is, a store, or a study solved.

    With overrides, the study of a result or a store is solved again.
    """
    if not overrides and (isinstance(source, xr.Dataset) or is_store(source)):
        return as_dataset(source)  # type: ignore[arg-type]
    return solve_study(as_study(source, overrides))


@or_a_study(solve_study)
def solve(
    male: ReturnFunction,
    female: ReturnFunction,
    *,
    phi: Numeric = None,
    mu: Numeric = None,
    sex_ratio: Numeric = None,
    model: int = 1,
    budget: Numeric = 1,
    fixed_cost: Numeric = 0,
    min_males: Numeric = 0,
    max_males: Numeric = None,
    min_females: Numeric = 0,
    max_females: Numeric = None,
    method: str = "exact",
    x_points: int = 1001,
    split: str = "equal",
    extras: Sequence[str] = (),
) -> xr.Dataset:
    """Find how many males and females to move, and how to divide the money.

    Give it two return functions, or as ``solve(study)`` a `Study`, a mapping of its keys, or the
    path of a study file or a store. Keywords then override the study's keys, as in
    ``solve(study, phi=12, male_scale=5)``. A programme gives what `allocate` does.

    Every number, a return function's too, may be a 1-D sequence, which becomes a dimension named
    after it, or a DataArray, which broadcasts by dimension name. Dask-backed input gives a lazy
    result; large eager input uses all the cores that the process may use.

    Parameters
    ----------
    male, female : return function
        What one animal of each sex returns for its money, such as a `Saturating` curve.
    phi, mu, sex_ratio : float or array_like
        Breeding females and males in the target population, and S = phi / mu. Any two fix the
        third. Model 2 needs only `sex_ratio`.
    model : {1, 2, 3}, default 1
        1 weights males by the sex ratio after the release, 2 by the one before. 3 is 1 with each
        sex's count chosen for that sex alone.
    budget, fixed_cost : float or array_like, default 1 and 0
        Their difference is spent on animals. All costs are in the budget's unit.
    min_males, max_males, min_females, max_females : int or array_like, optional
        Limits on the numbers moved.
    method : {"exact", "lattice"}, default "exact"
        "exact" is the global optimum; "lattice" is the best of `x_points` evenly spaced shares.
    x_points : int, default 1001
        The size of the lattice.
    split : {"equal", "any"}, default "equal"
        "equal" gives all animals of a sex the same; "any" lets their amounts differ.
    extras : sequence of str, optional
        More variables to compute: "margin", "regret_model2", "regret_model3".

    Returns
    -------
    xarray.Dataset
        `value`, `male_share`, `n_males`, `n_females`, `attained` and `regime`. With
        `split="any"` also `error_bound` and, for one scenario, `male_spend` and `female_spend`.

    Raises
    ------
    InputError
        If a number is not allowed, or the result would not fit in memory.

    See Also
    --------
    recommend : One scenario's plan, with the money for each animal.
    run : A study's map in a store, of any size.

    References
    ----------
    Law, P. R. Modelling sex ratio and numbers for translocation in meta-population management.
    arXiv q-bio/0702038, equations (4.1) to (4.3) and (9.5).

    Examples
    --------
    >>> import translocator as tl
    >>> male, female = tl.Saturating(0.1, 6, 1), tl.Saturating(0.1, 1.5, 3)
    >>> best = tl.solve(male, female, phi=[2, 12, 20], mu=5)
    >>> best.n_males.values.tolist(), best.n_females.values.tolist()
    ([1, 3, 4], [5, 2, 0])
    >>> dict(tl.solve("sweeps/one_site.toml", budget=[1, 2]).sizes)
    {'budget': 2}
    """
    optima = _solved(
        Scenario.from_keywords(
            male,
            female,
            phi=phi,
            mu=mu,
            sex_ratio=sex_ratio,
            model=model,
            budget=budget,
            fixed_cost=fixed_cost,
            min_males=min_males,
            max_males=max_males,
            min_females=min_females,
            max_females=max_females,
            method=method,
            x_points=x_points,
            split=split,
            extras=extras,
        )
    )
    return marked_as(ResultKind.map, optima)
