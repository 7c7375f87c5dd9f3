"""This module runs the `summarise` command, which says what a whole sweep holds.

The sums so far are kept in a store, so that the work can be resumed or split into parts. Unless
`--out` itself names a store, that one lies in the folder of results.
"""

from dataclasses import replace
from typing import Any

import xarray as xr

import translocator as tl
from translocator.cli.argument_parsing import NOTHING_WRITTEN, interruptible
from translocator.cli.hints import message_of
from translocator.cli.job_requests import Request
from translocator.cli.report_flag import add_to_report
from translocator.errors import InputError
from translocator.paths import is_store, user_path
from translocator.report.answers import rules_report, summary_report
from translocator.report.formats.result_folder import ResultFolder


def report_summary(request: Request, options: dict[str, Any]) -> None:
    """Summarise a study or a store, print what it holds and its rules, and write their files.

    `options` are keyword arguments for `tl.summarise`.
    """
    options = options | {"variance_shares": True, "pairs": True}
    is_read = is_store(request.source) and not request.settings
    source = request.source if is_read else request.study()
    # With --part too, a plain name is a folder here.
    names_a_store = replace(request, flags=replace(request.flags, part=None)).names_a_store
    if names_a_store:
        folder = ResultFolder.of_figures(request.figure_stem, is_beside_store=True)
    else:
        folder = ResultFolder(user_path(request.out), summary_report.FILES)
    # A store that is still filling may hold more cells next time, so its sums are not kept.
    keeps_sums = names_a_store or not is_read or tl.status(request.source).complete
    if keeps_sums and not names_a_store:
        sums = folder.path / summary_report.name_for_sums(source, options)
        request = replace(request, out=str(sums))

    def report(summary: xr.Dataset) -> None:
        print(f"\n{summary_report.summary_in_words(summary)}")
        add_to_report(summary)
        with interruptible("Run the same command again to write the files."):
            summary_report.write_summary(folder, summary)
            if summary.attrs["cells"] > 1 and summary.attrs["strategies"]:
                _report_rules(folder, source, options["seed"])
        folder.remove_stale()
        print(f"\n{folder}")

    if request.flags.dry_run:
        request.print_estimate(source, "summarise", keeps_sums, options)
    elif keeps_sums:
        request.run_into_store(source, "summarise", options, report)
    else:
        report(request.run_in_memory(source, "summarise", NOTHING_WRITTEN, options))


def _report_rules(folder: ResultFolder, source: "tl.Study | str", seed: int) -> None:
    """Print and write the source's rules of thumb, or else say why it has none."""
    try:
        rules = tl.rules(source, seed=seed)
    except InputError as error:
        if error.key != "study":
            raise
        print(f"\nThere are no rules of thumb: {message_of(error)}.")
        return
    # The study's title stands above the summary already.
    print(f"\n{rules_report.rules_answer(rules).untitled().as_text()}")
    add_to_report(rules)
    rules_report.write_rules(folder, rules)
