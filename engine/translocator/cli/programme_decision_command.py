"""This module runs the `decide` command for a programme, which prints its plans or fills a store.

A *programme* shares one budget and one pool of animals among several sites. A *cell* is one
combination of points on the study's axes.
"""

from typing import Any

import xarray as xr

import translocator as tl
from translocator.cli.argument_parsing import NOTHING_WRITTEN
from translocator.cli.job_requests import Request
from translocator.cli.report_flag import add_to_report
from translocator.errors import note
from translocator.paths import user_path
from translocator.report.answers import programme_decision_report as decision_report
from translocator.report.formats.result_folder import ResultFolder, check_folder_name


def report_programme_decision(
    request: Request, study: tl.Study, options: dict[str, Any], plan: Any
) -> None:
    """Choose a programme's plans under uncertainty, print them and write their files.

    `options` are keyword arguments for `tl.decide`, and `plan` is the user's own table, or None. If
    the study has several cells, or the flags name a store, only the store's middle cell is printed.
    """
    in_store = request.names_a_store or study.cells > 1
    if not request.names_a_store:
        check_folder_name(user_path(request.out))
    if request.flags.dry_run:
        request.print_estimate(study, "decide", in_store, options)
    elif in_store:
        with_plan = decision_report.plan_scorer(study, plan, options)

        def report(maps: xr.Dataset) -> None:
            cell = with_plan(decision_report.middle_cell(maps))
            print(f"\n{decision_report.decision_answer(maps, cell).as_text()}")
            add_to_report(maps)
            if plan is not None:
                add_to_report(cell)
            folder = ResultFolder.of_figures(request.figure_stem, request.names_a_store)
            decision_report.draw_maps(folder, maps)
            if str(folder):
                print(f"\n{folder}")

        request.run_into_store(study, "decide", options, report)
    else:
        folder = ResultFolder(user_path(request.out), decision_report.FILES)
        result = request.run_in_memory(study, "decide", NOTHING_WRITTEN, options | {"plan": plan})
        for remark in result.attrs["notes"].splitlines():
            note(remark)
        print(decision_report.decision_answer(result).as_text())
        add_to_report(result)
        decision_report.write_decision(folder, result)
        folder.remove_stale()
        print(f"\n{folder}")
