"""This module runs the `stress` command, which finds where a user's plan fails."""

from typing import Any

import translocator as tl
from translocator.cli.argument_parsing import NOTHING_WRITTEN, interruptible, load_study
from translocator.cli.report_flag import add_to_report
from translocator.cli.typed_plans import typed_plan
from translocator.errors import InputError
from translocator.paths import user_path
from translocator.report.answers import rules_report
from translocator.report.formats.result_folder import ResultFolder


def report_stress(
    source: str, settings: list[str] | None, plan: str, out: str, options: dict[str, Any]
) -> None:
    """Print where the plan fails, and write its files into the folder `out`.

    `options` are keyword arguments for `tl.stress`.
    """
    if "://" in out or out.rstrip("/\\").endswith(".zarr"):
        message = f"--out {out} is not allowed; use a folder, since stress writes no store"
        raise InputError(message, key="--out", value=out, allowed="a folder")
    study = load_study(source, settings)
    folder = ResultFolder(user_path(out), rules_report.STRESS_FILES)
    with interruptible(NOTHING_WRITTEN):
        boxes = tl.stress(study, typed_plan(study, plan), **options)
    print(rules_report.stress_in_words(boxes))
    add_to_report(boxes)
    rules_report.write_stress(folder, boxes)
    print(f"\n{folder}")
