"""`decide` chooses a plan before the uncertain inputs are known.

A plan moves n males and k females, and divides the money between them by a rule. Its *strategy* is
(n, k) alone. A *draw* is one value of every uncertain input. The work in each cell of the study is
done in `decision_job.py`.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from translocator.analysis.decisions.decision_job import ALL_CRITERIA, UNSOLVED, DecisionJob
from translocator.analysis.decisions.future_spends import MOST_CELLS, warn_if_futures_outrun_records
from translocator.analysis.decisions.own_plan import OwnPlanJob
from translocator.analysis.programme_decisions.decide_programme import decide_programme
from translocator.analysis.programme_decisions.programme_decision_job import ProgrammeDecisionJob
from translocator.arguments.run_options import Place, RunOptions, takes_run_options
from translocator.arguments.study_forms import StudyLike, as_study
from translocator.errors import warn
from translocator.maps.sample_design import DEFAULT_SAMPLES
from translocator.maps.study_job import job_results, warn_of_cells_without_a_plan
from translocator.model.parameters import PLAN, Arrays
from translocator.model.strategies import strategy_label
from translocator.solver.labelled_arrays import label_axis
from translocator.solver.one_site.few_records import warn_if_plans_rest_on_few_records
from translocator.solver.one_site.robust_plans import SHARE, promised_gap
from translocator.study.record_warnings import ANY_PLAN, has_fitted_curves
from translocator.study.resolving import grid_of
from translocator.study.study import has_sites, one_site_of


@takes_run_options
def decide(
    study: StudyLike,
    *,
    samples: int = DEFAULT_SAMPLES,
    seed: int = 0,
    tail: float = 0.1,
    criteria: Sequence[str] = ALL_CRITERIA,
    evppi: bool = True,
    rule: str = SHARE,
    plan: Any = None,
    store: Place | None = None,
    **overrides: Any,
) -> xr.Dataset:
    """Choose a plan (n, k, x) that is fixed before the uncertain inputs are known.

    Plans are scored as by `evaluate` in each draw, which is one possible future. Regret is the
    shortfall from the best plan for that draw.

    Parameters
    ----------
    study : Study, mapping, str or path
        A study, its keys, its file or a store of it. Its axes become dimensions of the result,
        and every cell has the same draws.
    samples : int, default 4096
        How many draws, as in `sample`.
    seed : int, default 0
        The result depends on it, and not on the workers.
    tail : float, default 0.1
        The share of worst draws whose mean return is the CVaR.
    criteria : sequence of str, optional
        Some of "expected", "cvar" and "minimax_regret"; by default all.
    evppi : bool, default True
        Also find what learning each input is worth, which takes most of the time.
    rule : {"share", "bills_first"}, default "share"
        How a plan divides the money in each draw. With "share" the males get a fixed share x of the
        funds. With "bills_first", animals of one sex stay at home until the funds cover the entry
        costs, and at that sex's minimum those of the other stay. Every animal moved gets its entry
        cost, and of the surplus the males get a fixed share, or one sex all if it goes alone. The
        rules differ only if the budget or the costs are uncertain.
    plan : tuple, optional
        A plan of your own, ``(n, k, x)``, to score on the same draws. ``(n, k)`` gets the one share
        that is best on average. It adds `plan_male_share`, `plan_expected_value`, `plan_cvar`,
        `plan_max_regret` and `plan_earns_nothing`, which are not kept in a store. With
        "bills_first", x is the share of the surplus, and "males" or "females" may follow it as the
        sex to cut, which is otherwise the better one on average.
    store : str or path, optional
        A store for the results, which are then lazy. The same call resumes it.
    **overrides
        Keys of the study to replace, such as `budget` or `male_scale`.

    Returns
    -------
    xarray.Dataset
        Along `criterion`: the best plan, with a `search_gap` that bounds how much better any plan
        could score; its `expected_value`, `cvar`, `max_regret` and `regret` by `quantile`; and its
        `confidence`, the share of draws in which its (n, k) is best in hindsight.

        The plan to write down has the `rounded_share`. It scores `paid_expected_value`, `paid_cvar`
        and `paid_max_regret`. `males_unpaid` is the share of draws in which it gives the males too
        little to count, and `males_near_entry` the share in which 1% less would; likewise for
        females. With funds of `paid_funds` it comes to `male_spend`, `female_spend` and `unspent`,
        which `paid_male_spend` and so on give in few digits. If the funds are uncertain,
        `paid_funds` is their mean, or the nearest amount that occurs, or more if a sex would earn
        nothing there. `least_funds` is the least in any draw.

        With "bills_first" a plan also has its `surplus_share`, which `rounded_share` rounds, and
        `cut`, the sex that stays at home first: 0 for females and 1 for males. It is cut in the
        share `cut_frequency` of the draws, by `cut_size` animals on average in those, and never
        below `fewest_males` and `fewest_females`. `male_share` is then a mean over the draws. The
        money is for the costs of a middling draw, in which `paid_males` and `paid_females` go.

        `evpi` is the expected value of perfect information, and `evppi` that of each `parameter`,
        with `evppi_error`. For one cell, `optimal_share` says how often each `strategy` is best.
        `reliable` is false if a few extreme draws dominate the means, which have then not settled.

        For a programme, a plan fixes each count and each animal's `surplus` above its entry cost.
        Along `criterion` it has `moved` and `spend` by `site` and `kind`, its scores and gap, and
        its `overrun_chance` and `overrun_size`, as uncertain costs are budgeted at their mean.
        There are 256 draws by default, `plan` is a table as for `appraise`, and `evppi` is absent.

    Raises
    ------
    InputError
        If some draws are invalid or infeasible, or no one plan keeps the limits in all of them. In
        a map, such a cell has no plan instead, and there is a warning.

    Examples
    --------
    >>> import translocator as tl
    >>> phi = {"distribution": "uniform", "low": 0, "high": 30}
    >>> study = tl.Study(tl.Saturating(0.1, 6, 1), tl.Saturating(0.1, 1.5, 3), phi=phi, mu=5)
    >>> plan = tl.decide(study, samples=256).sel(criterion="expected")
    >>> int(plan.n_males), int(plan.n_females), round(float(plan.evpi), 1)
    (3, 2, 1.3)
    """
    run = RunOptions.taken_from(overrides, store)
    study = as_study(study, overrides, run)
    if has_sites(study):
        options = samples, seed, tail, criteria, evppi, rule
        return decide_programme(ProgrammeDecisionJob.of(study, *options), plan, run)
    job = DecisionJob.of(study, samples, seed, tail, criteria, evppi, rule)
    own_plan = None if plan is None else OwnPlanJob.beside(job, plan)
    # A map that is too large to follow through every future is also checked in a middling one.
    result = job_results(job, run, checks_records=study.cells > MOST_CELLS)
    if run.part is None:
        _warn_of_plans_beyond_records(job, result)
        result = result if own_plan is None else own_plan.added_to(result, run)
        warn_of_cells_without_a_plan(result[UNSOLVED])
        _warn_of_gaps(result)
        for variant in one_site_of(study).variants.values() if study.cells == 1 else ():
            warn_if_plans_rest_on_few_records(variant.template, result)
    if study.cells > 1:
        return result
    return result.squeeze(list(study.sizes) if store is None else []).merge(
        _optimal_shares(job.optima()[1])
    )


def _warn_of_plans_beyond_records(job: DecisionJob, result: xr.Dataset) -> None:
    """Warn if any criterion's plan, with its share as printed, outruns the fitted records."""
    study = job.study
    if not has_fitted_curves(one_site_of(study)):
        return
    share = "rounded_share" if "rounded_share" in result else "male_share"
    numbers = result[["n_males", "n_females", share, *["cut"] * (job.rule != SHARE)]]
    plans = numbers.to_array("number").transpose(*study.sizes, "criterion", "number").values
    warn_if_futures_outrun_records(study, grid_of(study), job.draws, plans, job.rule, ANY_PLAN)


def _warn_of_gaps(result: xr.Dataset) -> None:
    """Warn if the search for any plan stopped with a wider gap than is promised.

    The gap bounds how much better another plan could score. The promise is a share of the best
    expected return, and is looser for a plan with many animals.
    """
    best_expected = result["expected_optimum"] - result["evpi"]
    promised = best_expected * promised_gap(result["n_males"] + result["n_females"])
    if short := int((result["search_gap"] > promised + 1e-9 * result["expected_optimum"]).sum()):
        warn(
            f"the search stopped short for {short:,} of {result['search_gap'].size:,} plans: one "
            f"may score up to {float(result['search_gap'].max()):.3g} better; see search_gap"
        )


def _optimal_shares(optima: Arrays) -> xr.Dataset:
    """Return the share of the draws in which each strategy is best, the most frequent first.

    `optima` holds the best plan in hindsight for every draw of one cell.
    """
    counts = np.column_stack([optima["n_males"].ravel(), optima["n_females"].ravel()])
    pairs, times = np.unique(counts, axis=0, return_counts=True)
    order = np.argsort(-times, kind="stable")
    pairs, share = pairs[order], times[order] / len(counts)
    names = (strategy_label(n, k) for n, k in pairs)
    coords = {
        "strategy": label_axis("strategy", names, "males and females moved"),
        "strategy_males": xr.Variable("strategy", pairs[:, 0], PLAN["n_males"].attrs),
        "strategy_females": xr.Variable("strategy", pairs[:, 1], PLAN["n_females"].attrs),
    }
    label = {"long_name": "share of futures in which the strategy is best"}
    return xr.Dataset({"optimal_share": ("strategy", share, label)}, coords)
