"""`profile`: the best return R(x) as a function of x, the males' share of the money.

At each x the numbers of males and females are chosen afresh. R₁, R₂ and R₃ are the profiles of the
three models, and the equation numbers are those of Law's paper.
"""

from functools import partial
from typing import Any

import xarray as xr

from translocator.arguments.study_forms import or_a_study
from translocator.model.parameters import PLAN
from translocator.model.result_kinds import ResultKind, marked_as
from translocator.model.result_variables import VARIABLES, real_variable
from translocator.model.return_function import ReturnFunction
from translocator.model.scenario import Scenario
from translocator.objective.study_grids import (
    over_study,
    require_option,
    site_without_uncertainty,
    with_x_points,
)
from translocator.solver.labelled_arrays import Grid, Labelled, coordinate
from translocator.solver.one_site.on_lattice import shares, solve_on_lattice
from translocator.study.study import Study

_VARIABLES = {"value": real_variable("best return at this share")} | {
    name: VARIABLES[name] for name in ("n_males", "n_females", "regime")
}
_best_at_each_share = partial(solve_on_lattice, at_each_x=True)


def _share_axis(x_points: int) -> dict[str, Labelled]:
    """Return the axis `male_share`, of `x_points` evenly spaced shares from 0 to 1."""
    return {"male_share": coordinate(PLAN["male_share"], shares(x_points))}


def _profile_of_study(study: Study, x_points: int | None = None) -> xr.Dataset:
    """Return the profile of every cell of a study, for `profile(study)`.

    If `x_points` is None, the study's own is used.
    """
    study = with_x_points(study, x_points)
    require_option(problem := site_without_uncertainty(study), "split", "equal", "profile")
    result = over_study(study, _best_at_each_share, _VARIABLES, _share_axis(problem.first.x_points))
    return marked_as(ResultKind.profile, result)


@or_a_study(_profile_of_study)
def profile(
    male: ReturnFunction, female: ReturnFunction, *, x_points: int = 1001, **keywords: Any
) -> xr.Dataset:
    """Find the best return at each of `x_points` evenly spaced x: R₁, R₂ or R₃ (4.1 to 4.3).

    Parameters
    ----------
    male, female : return function
        As in `solve`. A study in any form may stand in their place, and keywords then override it.
    x_points : int, default 1001
        How many shares from 0 to 1.
    **keywords
        The population, model, budget and limits, as in `solve`.

    Returns
    -------
    xarray.Dataset
        `value`, `n_males`, `n_females` and `regime`, over any swept dimensions and `male_share`.

    Examples
    --------
    >>> import translocator as tl
    >>> male, female = tl.Step(0.025, 4, 0.2), tl.Step(0.05, 1, 0.05)
    >>> round(float(tl.profile(male, female, phi=10, mu=5).value.sel(male_share=0.9)), 2)
    20.56
    """
    scenario = Scenario.from_model_and_numbers(male, female, keywords, x_points=x_points)
    result = Grid.of(scenario).apply(_best_at_each_share, _VARIABLES, _share_axis(x_points))
    return marked_as(ResultKind.profile, result)
