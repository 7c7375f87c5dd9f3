"""`sensitivity` and `decide`: each prints its findings, and writes a folder of files or a store."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import dask.config
import numpy as np
import xarray as xr

import translocator as tl
from translocator.cli.argument_parsing import (
    NOTHING_WRITTEN,
    connected,
    interruptible,
    load_study,
    read_assignments,
)
from translocator.cli.run_command import beside, fill_store
from translocator.errors import InputError
from translocator.paths import is_store, user_path
from translocator.report.answers import decision_report, sensitivity_report
from translocator.report.answers.run_report import estimate_in_words
from translocator.report.default_slices import middle_of
from translocator.report.formats.result_folder import Folder


@dataclass(frozen=True)
class Analysis:
    """What `sensitivity`, `decide` and `allocate` have in common."""

    source: str
    settings: list[str] | None
    out: str
    scheduler: str | None
    dry_run: bool
    # `workers`, `part`, `overwrite` and `wait`, for the function that does the work.
    run: dict[str, Any]

    @property
    def names_a_store(self) -> bool:
        return (
            self.out.rstrip("/\\").endswith(".zarr") or "://" in self.out or bool(self.run["part"])
        )

    def study(self, with_plots: bool = False) -> tl.Study:
        """If the file of its draws is gone, they come from the store that is being resumed."""
        try:
            return load_study(Path(self.source), self.settings, with_plots=with_plots)
        except InputError as error:
            if not isinstance(error.value, Path) or error.value.exists():
                raise
            try:
                kept = {"draws": tl.stored_draws(self.out), "plot": []}
            except InputError:
                raise error from None
            return tl.Study.from_file(self.source, read_assignments("--set", self.settings) | kept)

    def estimate(self, study: tl.Study, name: str, in_store: bool, options: dict[str, Any]) -> None:
        run = {key: value for key, value in self.run.items() if key != "wait"}
        cost = tl.estimate(study, self.out if in_store else None, analysis=name, **run, **options)
        print(estimate_in_words(cost))

    def into_store(self, study: tl.Study, name: str, options: dict[str, Any]) -> xr.Dataset | None:
        """The results, once every part is done."""

        def work(**run: Any) -> None:
            getattr(tl, name)(study, store=self.out, **run, **options)

        return tl.open(self.out) if fill_store(work, self.out, self.scheduler, self.run) else None

    def in_memory(self, study: tl.Study, name: str, advice: str, options: dict[str, Any]) -> Any:
        with connected(self.scheduler) as client, interruptible(advice):
            return getattr(tl, name)(study, client=client, progress=True, **self.run, **options)

    def figures_of_store(self) -> Folder:
        """Beside a store that is named as one, and otherwise in its own folder."""
        if not self.names_a_store:
            return Folder(user_path(self.out), ())
        place = beside(self.out)
        return Folder(place.parent, (), prefix=f"{place.name.removesuffix('.zarr')}-")


def analyse(asked: Analysis, method: str | None, options: dict[str, Any]) -> None:
    """Of a store, of an uncertain study, or of one scenario. `options` go to `sobol`."""
    if is_store(asked.source):
        _finish(_of_store(asked))
    elif (study := asked.study()).uncertain:
        _finish(_of_distributions(asked, study, method, options))
    else:
        _finish(_of_scenario(asked, study))


def _finish(folder: Folder | None) -> None:
    if folder is not None:
        folder.remove_stale()
        if str(folder):
            print(f"\n{folder}")


def _folder(asked: Analysis, files: tuple[str, ...]) -> Folder:
    if asked.dry_run or asked.run["part"] or "://" in asked.out:
        message = "--dry-run, --part and a store on S3 need a study with uncertain inputs"
        raise InputError(message, key="--out", value=asked.out, allowed="a folder")
    return Folder(user_path(asked.out), files)


def _of_store(asked: Analysis) -> Folder:
    if asked.settings:
        message = f"--set {asked.settings[0]} does not go with a store; give a study file"
        raise InputError(message, key="--set", value=asked.settings[0], allowed="with a study file")
    folder = _folder(asked, sensitivity_report.FILES)
    with connected(asked.scheduler) as client:  # noqa: SIM117
        with dask.config.set({"scheduler": client} if client else {}):
            result = tl.variance_shares(asked.source)
    print(sensitivity_report.shares_in_words(result))
    sensitivity_report.write_shares(folder, result)
    return folder


def _of_distributions(
    asked: Analysis, study: tl.Study, method: str | None, options: dict[str, Any]
) -> Folder | None:
    of_sobol = {key: options.pop(key) for key in ("second_order", "groups")}
    name, why = sensitivity_report.method_for(study, method, any(of_sobol.values()))
    options |= of_sobol if name == "sobol" else {}
    print(why)
    if asked.dry_run:
        asked.estimate(study, name, asked.names_a_store, options)
        return None
    if asked.names_a_store:
        if (result := asked.into_store(study, name, options)) is None:
            return None
        folder = asked.figures_of_store()
    else:
        folder = _folder(asked, sensitivity_report.FILES)
        advice, kept = "Run the same command again to resume.", {"checkpoint": folder.path}
        result = asked.in_memory(study, name, advice, options | kept)
        sensitivity_report.write_tables(folder, result)
    print(sensitivity_report.indices_in_words(result))
    sensitivity_report.draw_indices(folder, result, _around_the_medians(study, result))
    return folder


def _around_the_medians(study: tl.Study, result: xr.Dataset) -> xr.DataArray | None:
    """Elasticities, if every uncertain input is one that can be given a number."""
    medians = {name: float(own.quantile(np.array(0.5))) for name, own in study.uncertain.items()}
    if medians.keys() & {"model", "male_curve", "female_curve"}:
        return None
    try:
        found = tl.elasticities(study, **medians, **middle_of(result), correlation=[], draws=None)
    except InputError:
        return None
    return found.squeeze([dim for dim in found.dims if dim != "parameter"])


def _of_scenario(asked: Analysis, study: tl.Study) -> Folder:
    folder = _folder(asked, sensitivity_report.FILES)
    result, plan = tl.stability(study), tl.recommend(study)
    if plan["n_males"] < 0:
        message = "the scenario is infeasible: its funds cannot meet min_males and min_females"
        raise InputError(message, key="study", value=study, allowed="a scenario with a plan")
    result["elasticity"] = tl.elasticities(study).squeeze(list(study.axes), drop=True)
    print(sensitivity_report.local_in_words(plan, result))
    sensitivity_report.write_local(folder, result)
    return folder


def advise(asked: Analysis, options: dict[str, Any]) -> None:
    """`options` go to `decide`. A map goes into a store."""
    study = asked.study()
    in_store = asked.names_a_store or study.cells > 1
    if asked.dry_run:
        asked.estimate(study, "decide", in_store, options)
    elif not in_store:
        folder = _folder(asked, decision_report.FILES)
        result = asked.in_memory(study, "decide", NOTHING_WRITTEN, options)
        print(decision_report.decision_in_words(result))
        decision_report.write_decision(folder, result)
        _finish(folder)
    elif (maps := asked.into_store(study, "decide", options)) is not None:
        print(decision_report.map_in_words(maps))
        decision_report.draw_maps(folder := asked.figures_of_store(), maps)
        _finish(folder)
