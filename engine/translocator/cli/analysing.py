"""`sensitivity` and `decide`: each prints its findings, and writes a folder of files."""

from pathlib import Path
from typing import Any

import dask.config
import numpy as np

import translocator as tl
from translocator.cli.inputs import connected, interruptible, load_study
from translocator.errors import InputError
from translocator.paths import user_path
from translocator.report import choices, sensitivities
from translocator.report.folders import Folder


def analyse(
    source: str,
    settings: list[str] | None,
    out: Path,
    scheduler: str | None,
    samples: int | None,
    **options: Any,
) -> None:
    """Of a store, of a study with distributions, or of one scenario. `options` go to `sobol`."""
    folder = Folder(out, sensitivities.FILES)
    if "://" in source or user_path(source).is_dir():
        _of_store(source, settings, folder, scheduler)
    elif (study := load_study(Path(source), settings)).uncertain:
        _of_distributions(study, folder, scheduler, options | _given(samples))
    else:
        _of_scenario(study, folder)
    folder.remove_stale()
    print(f"\n{folder}")


def _given(samples: int | None) -> dict[str, Any]:
    return {} if samples is None else {"samples": samples}


def _of_store(
    place: str, settings: list[str] | None, folder: Folder, scheduler: str | None
) -> None:
    if settings:
        message = f"--set {settings[0]} does not go with a store; give a study file"
        raise InputError(message, key="--set", value=settings[0], allowed="only with a study file")
    with connected(scheduler) as client, dask.config.set({"scheduler": client} if client else {}):
        result = tl.variance_shares(place)
    print(sensitivities.shares_in_words(result))
    sensitivities.write_shares(folder, result)


def _of_distributions(
    study: tl.Study, folder: Folder, scheduler: str | None, options: dict[str, Any]
) -> None:
    with connected(scheduler) as client, interruptible("Run the same command again to resume."):
        result = tl.sobol(study, client=client, checkpoint=folder.path, progress=True, **options)
    print(sensitivities.sobol_in_words(result))
    medians = {name: float(own.quantile(np.array(0.5))) for name, own in study.uncertain.items()}
    central = tl.elasticities(study, **medians, **sensitivities.middle_of(result))
    sensitivities.write_sobol(folder, result, central)


def _of_scenario(study: tl.Study, folder: Folder) -> None:
    result, plan = tl.stability(study), tl.recommend(study)
    if plan["n_males"] < 0:
        message = "the scenario is infeasible: its funds cannot meet min_males and min_females"
        raise InputError(message, key="study", value=study, allowed="a scenario with a plan")
    result["elasticity"] = tl.elasticities(study).squeeze(list(study.axes), drop=True)
    print(sensitivities.local_in_words(plan, result))
    sensitivities.write_local(folder, result)


def advise(
    study: tl.Study, out: Path, scheduler: str | None, samples: int | None, **options: Any
) -> None:
    """`options` go to `decide`."""
    folder = Folder(out, choices.FILES)
    with connected(scheduler) as client, interruptible("Nothing was written."):
        result = tl.decide(study, client=client, progress=True, **options, **_given(samples))
    print(choices.decision_in_words(result))
    choices.write_decision(folder, result)
    folder.remove_stale()
    print(f"\n{folder}")
