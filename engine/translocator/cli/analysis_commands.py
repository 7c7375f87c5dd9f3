"""`sensitivity` and `decide`: each prints its findings, and writes a folder of files or a store."""

from typing import Any

import dask.config
import numpy as np
import xarray as xr

import translocator as tl
from translocator.cli.argument_parsing import (
    NOTHING_WRITTEN,
    connected,
)
from translocator.cli.job_requests import Request
from translocator.errors import InputError
from translocator.paths import is_store, user_path
from translocator.report.answers import decision_report, sensitivity_report
from translocator.report.default_slices import middle_of
from translocator.report.formats.result_folder import Folder


def analyse(request: Request, method: str | None, options: dict[str, Any]) -> None:
    """Of a store, of an uncertain study, or of one scenario. `options` go to `sobol`."""
    sensitivity_report.check_method(method)
    if is_store(request.source) and not request.settings:
        _finish(_of_store(request))
    elif (study := request.study()).uncertain:
        _finish(_of_distributions(request, study, method, options))
    else:
        _finish(_of_scenario(request, study))


def _finish(folder: Folder | None) -> None:
    if folder is not None:
        folder.remove_stale()
        if str(folder):
            print(f"\n{folder}")


def _folder(request: Request, files: tuple[str, ...]) -> Folder:
    if request.flags.dry_run or request.flags.part or "://" in request.out:
        message = "--dry-run, --part and a store on S3 need a study with uncertain inputs"
        raise InputError(message, key="--out", value=request.out, allowed="a folder")
    return Folder(user_path(request.out), files)


def _of_store(request: Request) -> Folder:
    folder = _folder(request, sensitivity_report.FILES)
    with connected(request.flags.scheduler) as client:  # noqa: SIM117
        with dask.config.set({"scheduler": client} if client else {}):
            result = tl.variance_shares(request.source)
    print(sensitivity_report.shares_in_words(result))
    sensitivity_report.write_shares(folder, result)
    return folder


def _of_distributions(
    request: Request, study: tl.Study, method: str | None, options: dict[str, Any]
) -> Folder | None:
    of_sobol = {key: options.pop(key) for key in ("second_order", "groups")}
    name, why = sensitivity_report.method_for(study, method, any(of_sobol.values()))
    options |= of_sobol if name == "sobol" else {}
    print(why)
    if request.flags.dry_run:
        request.estimate(study, name, request.names_a_store, options)
        return None
    if request.names_a_store:
        if not request.into_store(study, name, options):
            return None
        result = tl.open(request.out)
        folder = Folder.of_figures(request.figure_stem, request.names_a_store)
    else:
        folder = _folder(request, sensitivity_report.FILES)
        advice, kept = "Run the same command again to resume.", {"checkpoint": folder.path}
        result = request.in_memory(study, name, advice, options | kept)
        sensitivity_report.write_tables(folder, result)
    print(sensitivity_report.indices_in_words(result))
    sensitivity_report.draw_indices(folder, result, _around_the_medians(study, result))
    return folder


def _around_the_medians(study: tl.Study, result: xr.Dataset) -> xr.DataArray | None:
    """Elasticities, if every uncertain input is one that can be given a number."""
    medians = {name: float(own.quantile(np.array(0.5))) for name, own in study.uncertain.items()}
    if any(name == "model" or name.endswith("_curve") for name in medians):
        return None
    try:
        found = tl.elasticities(study, **medians, **middle_of(result), correlation=[], draws=None)
    except InputError:
        return None
    return found.squeeze([dim for dim in found.dims if dim != "parameter"])


def _of_scenario(request: Request, study: tl.Study) -> Folder:
    folder = _folder(request, sensitivity_report.FILES)
    result, plan = tl.stability(study), tl.solve(study).squeeze(list(study.axes))
    if np.isnan(plan["value"]):
        message = "the scenario is infeasible: its funds cannot meet min_males and min_females"
        raise InputError(message, key="study", value=study, allowed="a scenario with a plan")
    result["elasticity"] = tl.elasticities(study).squeeze(list(study.axes), drop=True)
    print(sensitivity_report.local_in_words(study, plan, result))
    sensitivity_report.write_local(folder, result)
    return folder


def advise(request: Request, options: dict[str, Any]) -> None:
    """`options` go to `decide`. A map goes into a store."""
    study = request.study()
    in_store = request.names_a_store or study.cells > 1
    if request.flags.dry_run:
        request.estimate(study, "decide", in_store, options)
    elif not in_store:
        folder = _folder(request, decision_report.FILES)
        result = request.in_memory(study, "decide", NOTHING_WRITTEN, options)
        print(decision_report.decision_in_words(result))
        decision_report.write_decision(folder, result)
        _finish(folder)
    elif request.into_store(study, "decide", options):
        maps = tl.open(request.out)
        print(decision_report.map_in_words(maps))
        decision_report.draw_maps(
            folder := Folder.of_figures(request.figure_stem, request.names_a_store), maps
        )
        _finish(folder)
