"""Taking a study as an argument, and requiring that it suits the question."""

from collections.abc import Callable, Mapping
from functools import wraps
from os import PathLike
from typing import Any, ParamSpec, Protocol, TypeAlias, TypeVar, overload

from translocator.errors import Hint, InputError, not_allowed
from translocator.model.scenario import Scenario
from translocator.study.keys.overrides import with_overrides
from translocator.study.keys.study_file import located, read_study_keys
from translocator.study.resolving import resolve
from translocator.study.study import Study

StudyLike: TypeAlias = Study | str | PathLike[str]

_Keywords = ParamSpec("_Keywords")
_Result = TypeVar("_Result", covariant=True)
_Found = TypeVar("_Found")


def keys_of(
    study: StudyLike, overrides: Mapping[str, Any] | None = None, *, with_plots: bool = True
) -> dict[str, Any]:
    """A study's keys. Those of a file are not checked, and may be incomplete."""
    if not isinstance(study, Study | str | PathLike):
        raise not_allowed("study", study, "a Study or a file's path")
    overrides = {} if overrides is None else overrides
    if isinstance(study, Study):
        keys = study._keys()
    else:
        keys, overrides = read_study_keys(study), located(study, overrides)
    return with_overrides(keys if with_plots else keys | {"plot": []}, overrides)


def as_study(study: StudyLike) -> Study:
    return study if isinstance(study, Study) else Study(**keys_of(study))


def overridden(study: StudyLike, overrides: Mapping[str, Any]) -> Study:
    """For a function that draws nothing, so that no plot stands in the way of an override."""
    return Study(**keys_of(study, overrides, with_plots=False)) if overrides else as_study(study)


class TakesCurvesOrStudy(Protocol[_Keywords, _Result]):
    @overload
    def __call__(self, study: StudyLike, **overrides: Any) -> _Result: ...
    @overload
    def __call__(self, *args: _Keywords.args, **keywords: _Keywords.kwargs) -> _Result: ...


def or_a_study(
    of_study: Callable[[Study], _Found],
) -> Callable[[Callable[_Keywords, _Found]], TakesCurvesOrStudy[_Keywords, _Found]]:
    """Let a function of two curves take a study instead. Its keywords then override the study."""

    def widen(of_curves: Callable[..., _Found]) -> Any:
        @wraps(of_curves)
        def either(*args: Any, **keywords: Any) -> _Found:
            if not args and "study" in keywords:
                args = (keywords.pop("study"),)
            elif len(args) != 1 or not isinstance(args[0], Study | str | PathLike):
                return of_curves(*args, **keywords)
            return of_study(overridden(args[0], keywords))

        return either

    return widen


def single_scenario(study: Study, remedy: Hint) -> Scenario:
    """The scenario of a study in which nothing varies."""
    require_one_value(study, remedy)
    return resolve(study, {})


def require_one_value(study: Study, remedy: Hint) -> None:
    varied = {name: axis for name, axis in study.axes.items() if len(axis) > 1} | study.uncertain
    if varied:
        message = f"the study varies {', '.join(varied)}, where one value is needed"
        raise InputError(
            message, key=next(iter(varied)), value=varied, allowed="one number", remedy=remedy
        )


def require_no_distribution(study: Study) -> None:
    if uncertain := study.uncertain:
        raise InputError(
            f"the study gives {', '.join(uncertain)} a distribution or draws, "
            "where numbers or axes are needed",
            key=next(iter(uncertain)),
            value=uncertain,
            allowed="a number or an axis",
            remedy=Hint.ANALYSE,
        )
