"""Taking a study in any of its forms, with overrides, and requiring that it suits the question.

A study may be given as a `Study`, a mapping of its keys, the path of a study file or of a store, a
result that records one, or the curves that `fit` gives. Every public function of a study goes
through `as_study`. A study's *keys* are its settings by name, as in its file, and *overrides*
replace some of them. Its *draws* are a table of values of its uncertain inputs.
"""

import inspect
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import wraps
from os import PathLike
from pathlib import Path
from typing import Any, ParamSpec, Protocol, TypeAlias, TypeVar, overload

import xarray as xr

from translocator.arguments.recorded_studies import keys_of_result
from translocator.arguments.run_options import RunOptions
from translocator.arguments.stored_studies import draws_in, stored_keys
from translocator.errors import Hint, InputError, not_allowed
from translocator.fitting.fitted_study import fitted_keys
from translocator.model.result_kinds import ResultKind, kind_of
from translocator.model.return_function import ReturnFunction
from translocator.paths import is_store
from translocator.store.backends.locations import READER_WAIT
from translocator.store.store import Store
from translocator.study.accepted_keys import already_accepted
from translocator.study.keys.overrides import with_overrides
from translocator.study.keys.spelling import as_meant
from translocator.study.keys.study_file import read_study_keys, with_files_located
from translocator.study.study import Study
from translocator.study.study import has_sites as has_sites

StudyLike: TypeAlias = Study | Mapping[str, Any] | xr.Dataset | str | PathLike[str]
_FORMS = "a Study, a mapping of its keys, or the path of a study file or of a store"
_IN_MEMORY = RunOptions()

_Keywords = ParamSpec("_Keywords")
_Returned = TypeVar("_Returned", covariant=True)
_Result = TypeVar("_Result")


def as_study(
    study: StudyLike,
    overrides: Mapping[str, Any] | None = None,
    run: RunOptions = _IN_MEMORY,
    *,
    with_plots: bool | None = None,
) -> Study:
    """Return the `Study` that any form of one stands for, with some of its keys replaced.

    If the file of its draws is gone, they come from the store that `run` resumes. By default its
    plots are kept only if nothing is overridden, since an override may remove an axis that a plot
    needs.
    """
    if isinstance(study, Study) and not overrides:
        return study
    with_plots = not overrides if with_plots is None else with_plots
    with keys_of(study, overrides, run, with_plots=with_plots) as keys:
        try:
            return Study(**keys)
        except InputError as error:
            if not _is_missing_draws_file(error, keys) or (storage := run.storage) is None:
                raise
            if (store := Store.find(storage)) is None or (draws := draws_in(store)) is None:
                raise
            return Study(**keys | {"draws": draws})


@contextmanager
def keys_of(
    study: StudyLike,
    overrides: Mapping[str, Any] | None = None,
    run: RunOptions = _IN_MEMORY,
    *,
    with_plots: bool = True,
) -> Iterator[dict[str, Any]]:
    """Yield the keys of any form of study, with the overrides applied, to make studies from.

    The keys of a file or a mapping are not yet checked. Those of any other form count as already
    accepted within the block. Without `with_plots`, the study's own plots are dropped.
    """
    overrides = {} if overrides is None else overrides
    accepted: dict[str, Any] = {}
    if isinstance(study, Study):
        keys = accepted = study._keys()
    elif isinstance(study, xr.Dataset) and kind_of(study) == ResultKind.fit:
        keys = fitted_keys(study)
    elif isinstance(study, xr.Dataset):
        keys = accepted = keys_of_result(study, overrides)
    elif isinstance(study, Mapping) and all(isinstance(key, str) for key in study):
        keys = dict(as_meant(study))
    elif not isinstance(study, str | PathLike):
        raise not_allowed("study", study, _FORMS)
    elif is_store(study):
        wait = READER_WAIT if run.store is None else run.wait
        keys = accepted = stored_keys(study, run.storage_options, wait)
    else:
        keys, overrides = read_study_keys(study), with_files_located(study, overrides)
    with already_accepted(accepted, is_whole=bool(accepted) and not overrides):
        yield with_overrides(keys if with_plots else keys | {"plot": []}, overrides)


def _is_missing_draws_file(error: InputError, keys: Mapping[str, Any]) -> bool:
    """Return whether an error says that a file of the study's draws does not exist."""
    files = keys.get("draws")
    files = files.get("file") if isinstance(files, dict) else files
    names = [str(file) for file in (files if isinstance(files, list) else [files])]
    return isinstance(error.value, Path) and error.key in names and not error.value.exists()


class TakesCurvesOrStudy(Protocol[_Keywords, _Returned]):
    """The type of a function that `or_a_study` has widened."""

    @overload
    def __call__(self, study: StudyLike, **overrides: Any) -> _Returned: ...

    @overload
    def __call__(self, *args: _Keywords.args, **keywords: _Keywords.kwargs) -> _Returned: ...


def or_a_study(
    of_study: Callable[..., _Result],
) -> Callable[[Callable[_Keywords, _Result]], TakesCurvesOrStudy[_Keywords, _Result]]:
    """Let a function of two curves take a study in their place, and then call `of_study`.

    This makes a decorator. `of_study` is called with the `Study`, and with those keywords that are
    in its own signature. The other keywords override the study.
    """
    option_names = list(inspect.signature(of_study).parameters)[1:]

    def widen(of_curves: Callable[..., _Result]) -> Any:
        @wraps(of_curves)
        def either(*args: Any, **keywords: Any) -> _Result:
            """Call `of_curves` if the call gives curves, and else `of_study`."""
            if not args and "study" in keywords:
                args = (keywords.pop("study"),)
            elif _gives_curves(args, keywords):
                return of_curves(*args, **keywords)
            if len(args) > 1:
                names = ", ".join(f"{name}=" for name in option_names) or "budget="
                message = f"after a study, give every other argument by name, as with {names}"
                raise InputError(message, key="study", value=args[1:], allowed="keywords")
            options = {name: keywords.pop(name) for name in option_names if name in keywords}
            return of_study(as_study(args[0], keywords), **options)

        return either

    return widen


def _gives_curves(args: tuple[Any, ...], keywords: Mapping[str, Any]) -> bool:
    """Return whether a call's leading arguments are meant as two curves, and not as a study."""
    if len(args) == 1 and isinstance(args[0], Study | Mapping | str | PathLike):
        return False
    if not args or "female" in keywords or any(isinstance(arg, ReturnFunction) for arg in args):
        return True
    # Two arguments of one type are a pair of mistaken curves, which their own check explains.
    return len(args) > 1 and type(args[0]) is type(args[1])


def require_one_value(study: Study, remedy: Hint) -> None:
    """Raise an `InputError` if the study has an axis of several points, or an uncertain input.

    `remedy` is the advice that ends the error's message.
    """
    varied = {name: axis for name, axis in study.axes.items() if len(axis) > 1} | study.uncertain
    if varied:
        message = f"the study varies {', '.join(varied)}, where one value is needed"
        raise InputError(
            message, key=next(iter(varied)), value=varied, allowed="one number", remedy=remedy
        )


def require_no_distribution(study: Study) -> None:
    """Raise if the study has an uncertain input."""
    if uncertain := study.uncertain:
        raise InputError(
            f"the study gives {', '.join(uncertain)} a distribution or draws, "
            "where numbers or axes are needed",
            key=next(iter(uncertain)),
            value=uncertain,
            allowed="a number or an axis",
            remedy=Hint.ANALYSE_A_PROGRAMME if has_sites(study) else Hint.ANALYSE,
        )
