"""`solve`: the optimal plan for one scenario or a whole map of them, from curves or a study."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from translocator.arguments.study_forms import or_a_study, require_no_distribution
from translocator.model.parameters import Numeric
from translocator.model.result_variables import VARIABLES
from translocator.model.return_function import ReturnFunction
from translocator.model.scenario import Scenario
from translocator.solver.labelled_arrays import SCATTERED, with_dims
from translocator.solver.machine import require_memory
from translocator.solver.one_site.labelled_optimum import solve_scenario
from translocator.study.recording import labelled_axes, map_attrs
from translocator.study.resolving import grid_of, resolve, solve_cells
from translocator.study.study import Study, inputs_of, one_site_of


def _solve_study(study: Study) -> xr.Dataset:
    require_no_distribution(study)
    sizes, computed = study.sizes, one_site_of(study).first.variables
    if not sizes:  # An unequal split then gives each animal's spend.
        dropped = [name for name in computed if name not in study.variables]
        return solve_scenario(resolve(study, {})).drop_vars(dropped).assign_attrs(map_attrs(study))
    cell_bytes = sum(np.dtype(VARIABLES[name].dtype).itemsize for name in computed)
    may_be_columns = len(set(sizes.values())) < len(sizes)
    require_memory(study.cells, cell_bytes, SCATTERED if may_be_columns else "")
    found = solve_cells(study, grid_of(study), threaded=True)
    data = {n: with_dims(tuple(sizes), found[n], VARIABLES[n].attrs) for n in study.variables}
    return xr.Dataset(data, labelled_axes(inputs_of(study)), map_attrs(study))


@or_a_study(_solve_study)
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

    Give it two return functions, or as ``solve(study)`` a `Study` or the path of a study file.
    Keywords then override the study's keys, as in ``solve(study, phi=12, male_scale=5)``.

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
    return solve_scenario(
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
