"""This module runs the `fit` command, which turns release records into curves for a study."""

from dataclasses import replace
from typing import Any

import translocator as tl
from translocator.cli.argument_parsing import NOTHING_WRITTEN, interruptible
from translocator.cli.hints import quoted
from translocator.cli.report_flag import add_to_report
from translocator.errors import InputError
from translocator.paths import user_path
from translocator.report.answers.fit_report import fit_answer
from translocator.report.formats.fit_files import CURVES_FILE, FitFolder


def report_fit(records: str, out: str, options: dict[str, Any]) -> None:
    """Print what the records show, and write the fit's files into the folder `out`.

    `options` are keyword arguments for `tl.fit`.
    """
    if "://" in out or out.rstrip("/\\").endswith(".zarr"):
        message = f"--out {out} is not allowed; use a folder, since fit writes no store"
        raise InputError(message, key="--out", value=out, allowed="a folder")
    folder = FitFolder(user_path(out))
    with interruptible(NOTHING_WRITTEN):
        fitted = tl.fit(records, **options)
    # The warnings have just been given on stderr.
    print(replace(fit_answer(fitted), warnings=()).as_text())
    folder.write(fitted)
    add_to_report(fitted)
    print(f"\n{folder}")
    if fitted.sizes["sex"] > 1:
        study = quoted(str(folder.path / CURVES_FILE))
        settings = "--set phi=FEMALES --set mu=MALES --set budget=MONEY"
        print(f"Next: translocator decide {study} {settings} --out DIR")
