"""This module runs the `sensitivity` and `decide` commands.

Each prints its findings, and writes either a folder of files or a store. A *cell* is one
combination of points on the study's axes. An *elasticity* is the percentage by which the best
return changes for one percent more of a parameter.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

import translocator as tl
from translocator.arguments.stored_studies import stored_kind
from translocator.arguments.study_forms import has_sites, require_one_value
from translocator.cli.argument_parsing import NOTHING_WRITTEN, connected, interruptible
from translocator.cli.job_requests import Request
from translocator.cli.programme_decision_command import report_programme_decision
from translocator.cli.report_flag import add_to_report, report_is_wanted
from translocator.cli.typed_plans import typed_plan
from translocator.errors import Hint, InputError
from translocator.paths import is_store, user_path
from translocator.report.answers import decision_report, local_report, sensitivity_report
from translocator.report.default_slices import middle_of
from translocator.report.formats.result_folder import ResultFolder


def report_sensitivity(request: Request, method: str | None, options: dict[str, Any]) -> None:
    """Run the sensitivity analysis that suits the source, print it and write its files.

    A store of optima with no `--set` gets each axis' share of the variance. A study with uncertain
    inputs gets Sobol indices or Shapley effects, by `method` if that is given, with `options` as
    the keyword arguments of `tl.sobol`. So does a store of those, which can thus be resumed. Any
    other study is one scenario, and gets its local sensitivity.
    """
    sensitivity_report.check_method(method)
    is_as_stored = is_store(request.source) and not request.settings
    kind = stored_kind(request.source, request.flags.wait) if is_as_stored else None
    if kind in ("sobol", "shapley"):
        _tidy_and_list(_report_indices(request, request.study(), method or kind, options))
    elif is_as_stored:
        _tidy_and_list(_report_variance_shares(request))
    elif (study := request.study()).uncertain:
        _tidy_and_list(_report_indices(request, study, method, options))
    else:
        _tidy_and_list(_report_local_sensitivity(request, study))


def _tidy_and_list(folder: ResultFolder | None) -> None:
    """Remove what an earlier analysis left in `folder`, and print which files were written."""
    if folder is not None:
        folder.remove_stale()
        if str(folder):
            print(f"\n{folder}")


def _results_folder(request: Request, files: tuple[str, ...]) -> ResultFolder:
    """Return the folder that `--out` names. `files` lists all that the analysis may write there.

    Raise an `InputError` for `--dry-run`, `--part` or a URL, none of which suits a plain folder.
    """
    if request.flags.dry_run or request.flags.part or "://" in request.out:
        message = "--dry-run, --part and a store on S3 need a study with uncertain inputs"
        raise InputError(message, key="--out", value=request.out, allowed="a folder")
    return ResultFolder(user_path(request.out), files)


def _report_variance_shares(request: Request) -> ResultFolder:
    """Print and save each axis' share of the variance in a store, and return the folder."""
    folder = _results_folder(request, sensitivity_report.FILES)
    flags = request.flags
    with connected(flags.scheduler) as client, interruptible(NOTHING_WRITTEN):
        where = {"client": client, "workers": flags.workers, "wait": flags.wait}
        result = tl.variance_shares(request.source, progress=True, **where)
    print(sensitivity_report.shares_answer(result).as_text())
    add_to_report(result)
    sensitivity_report.write_shares(folder, result)
    return folder


def _report_indices(
    request: Request, study: tl.Study, method: str | None, options: dict[str, Any]
) -> ResultFolder | None:
    """Print and save the Sobol indices or Shapley effects of a study's uncertain inputs.

    Return the folder for the files, or None after a dry run.
    """
    sobol_options = {key: options.pop(key) for key in ("second_order", "groups")}
    function, reason = sensitivity_report.method_for(study, method, any(sobol_options.values()))
    options |= sobol_options if function == "sobol" else {}
    print(reason)
    if request.flags.dry_run:
        request.print_estimate(study, function, request.names_a_store, options)
        return None

    def report(result: xr.Dataset) -> None:
        print(sensitivity_report.indices_in_words(result))
        add_to_report(result)
        sensitivity_report.draw_indices(folder, result, _elasticities_at_medians(study, result))

    if request.names_a_store:
        folder = ResultFolder.of_figures(request.figure_stem, request.names_a_store)
        request.run_into_store(study, function, options, report)
    else:
        folder = _results_folder(request, sensitivity_report.FILES)
        advice, checkpoint = "Run the same command again to resume.", {"checkpoint": folder.path}
        result = request.run_in_memory(study, function, advice, options | checkpoint)
        sensitivity_report.write_tables(folder, result)
        report(result)
    return folder


def _elasticities_at_medians(study: tl.Study, result: xr.Dataset) -> xr.DataArray | None:
    """Return the elasticities with each uncertain input at its median, in `result`'s middle cell.

    Return None if the choice of model or of a curve is uncertain, since that has no median, or if
    `tl.elasticities` refuses the scenario.
    """
    medians = {
        name: float(distribution.quantile(np.array(0.5)))
        for name, distribution in study.uncertain.items()
    }
    if any(name == "model" or name.endswith("_curve") for name in medians):
        return None
    try:
        elasticities = tl.elasticities(
            study, **medians, **middle_of(result), correlation=[], draws=None
        )
    except InputError:
        return None
    return elasticities.squeeze([dim for dim in elasticities.dims if dim != "parameter"])


def _report_local_sensitivity(request: Request, study: tl.Study) -> ResultFolder:
    """Print and save one scenario's elasticities, and the ranges over which its plan holds.

    Return the folder that was written to.
    """
    folder = _results_folder(request, sensitivity_report.FILES)
    require_one_value(study, Hint.ONE_VALUE_OR_ANALYSIS)
    request.warn_if_scheduler_is_given("a study in which nothing varies is analysed here")
    plan = tl.solve(study).squeeze(list(study.axes))
    if np.isnan(plan["value"]):
        message = "the scenario is infeasible: its funds cannot meet min_males and min_females"
        raise InputError(message, key="study", value=study, allowed="a scenario with a plan")
    result = tl.stability(study)
    result["elasticity"] = tl.elasticities(study).squeeze(list(study.axes), drop=True)
    print(local_report.stability_answer(result, plan).as_text())
    add_to_report(result)
    local_report.write_local(folder, result)
    return folder


def report_decision(request: Request, options: dict[str, Any], plan: str | None) -> None:
    """Choose a plan under uncertainty, print it and write its files.

    `options` are keyword arguments for `tl.decide`. If the study has several cells, or the flags
    name a store, the result goes into a store, and only its middle cell is printed. `plan` is
    the user's own, to score beside the others.
    """
    study = request.study()
    if has_sites(study):
        report_programme_decision(request, study, options, typed_plan(study, plan))
        return
    with_plan = decision_report.plan_scorer(study, typed_plan(study, plan), options)
    in_store = request.names_a_store or study.cells > 1

    def with_other_rule(result: xr.Dataset) -> xr.Dataset:
        """Print what paying the bills first would gain, and return the result that says so."""
        result = decision_report.with_other_rule(study, result, is_rule_chosen="rule" in options)
        use_it = "To plan that way, add --rule bills_first."
        print(decision_report.other_rule_in_words(result, use_it), end="")
        return result

    if request.flags.dry_run:
        request.print_estimate(study, "decide", in_store, options)
    elif not in_store:
        folder = _results_folder(request, decision_report.FILES)
        result = with_plan(request.run_in_memory(study, "decide", NOTHING_WRITTEN, options))
        print(decision_report.decision_in_words(result))
        add_to_report(with_other_rule(result))
        decision_report.write_decision(folder, result)
        _tidy_and_list(folder)
    else:

        def report(maps: xr.Dataset) -> None:
            print(decision_report.middle_cell_in_words(maps, with_plan))
            maps = with_other_rule(maps)
            decision_report.draw_maps(
                folder := ResultFolder.of_figures(request.figure_stem, request.names_a_store), maps
            )
            _tidy_and_list(folder)
            add_to_report(_with_middle_scored(maps, with_plan) if report_is_wanted() else maps)

        request.run_into_store(study, "decide", options, report)


def _with_middle_scored(
    maps: xr.Dataset, with_plan: Callable[[xr.Dataset], xr.Dataset]
) -> xr.Dataset:
    """Return a map of decisions with the scores of any plan of the user's in its middle cell."""
    cell = maps.sel(middle_of(maps)).compute()
    scored = cell if cell["draws_without_a_plan"] else with_plan(cell)
    scores = {name: scored[name].variable for name in scored.data_vars if name not in maps}
    return maps.assign(scores).assign_attrs(scored.attrs)
