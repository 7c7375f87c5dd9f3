"""`alternatives`: the best plans in order, to show how much the choice among them matters.

The plans differ in their numbers of males and females. Each has its own best split of the money.
"""

from typing import Any

import xarray as xr

from translocator.arguments.study_forms import or_a_study
from translocator.model.result_kinds import ResultKind, marked_as
from translocator.model.return_function import ReturnFunction
from translocator.model.scenario import Scenario
from translocator.objective.study_grids import over_study, require_option, site_without_uncertainty
from translocator.solver.one_site.runners_up import rank_plans, ranking
from translocator.study.record_warnings import warn_if_plans_outrun_records
from translocator.study.study import Study, problem_of


def _alternatives_of_study(study: Study, top: int = 5) -> xr.Dataset:
    """Rank the `top` plans in every cell of a study, for `alternatives(study)`."""
    for key, needed in (("split", "equal"), ("method", "exact")):
        require_option(site_without_uncertainty(study), key, needed, "alternatives")
    plans = over_study(study, *ranking(top))
    warn_if_plans_outrun_records(problem_of(study), plans)
    return marked_as(ResultKind.alternatives, plans)


@or_a_study(_alternatives_of_study)
def alternatives(
    male: ReturnFunction, female: ReturnFunction, *, top: int = 5, **keywords: Any
) -> xr.Dataset:
    """Rank the best numbers of males and females, each with its own best split.

    Parameters
    ----------
    male, female : return function
        As in `solve`. A study in any form may stand in their place, and keywords then override it.
    top : int, default 5
        How many plans to list.
    **keywords
        The population, model, budget and limits, as in `solve`.

    Returns
    -------
    xarray.Dataset
        The variables of `solve` and `shortfall`, along `rank`, which counts from 1. The shortfall
        is how much less a plan returns than the best. Where fewer plans exist, the remaining ranks
        are `infeasible`.

    Examples
    --------
    >>> import translocator as tl
    >>> male, female = tl.Saturating(0.1, 6, 1), tl.Saturating(0.1, 1.5, 3)
    >>> tl.alternatives(male, female, phi=12, mu=5, top=3).shortfall.round(2).values
    array([0.  , 0.37, 0.53])
    """
    return marked_as(
        ResultKind.alternatives,
        rank_plans(Scenario.from_model_and_numbers(male, female, keywords), top),
    )
