"""A view of a study or a store, and what each kind of source must offer for one."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import xarray as xr

from translocator.analysis.regions.axis_scales import Scale
from translocator.model.parameters import Arrays, Floats

__all__ = ["Control", "Details", "Sampler", "Scale", "Source", "View"]

# The results at values of x and y, which broadcast.
Sampler = Callable[[Floats, Floats], Arrays]


@dataclass(frozen=True)
class Control:
    """A parameter. One with no `scale` is a choice among its `points`, and cannot be an axis."""

    name: str
    label: str
    value: Any
    scale: Scale | None = None
    # The only values that it may take, if they are few.
    points: tuple[Any, ...] = ()
    is_count: bool = False
    # The study gives it a value for each scenario.
    follows_scenario: bool = False
    # How far an axis may be moved each way, or None.
    bounds: tuple[float | None, float | None] = (None, None)


@dataclass(frozen=True)
class View:
    x: str
    y: str
    scales: tuple[Scale, Scale]
    # Of every other control.
    values: Mapping[str, Any]
    # "strategy", or the name of a number.
    variable: str


class Details(NamedTuple):
    words: str
    # x and R(x), with NaN at each jump; or nothing.
    profile: tuple[Floats, Floats] | None = None
    # The optimum's x and return, which may be a lone point or a limit that the curve cannot show.
    best: tuple[float, float] = (math.nan, math.nan)


class Source(ABC):
    # What may colour the map, in words, by the name of its variable.
    variables: dict[str, str]
    # The first two controls to draw over.
    first_axes: tuple[str, str]
    # Something to know about all that is shown.
    notice: str = ""

    @abstractmethod
    def controls(self, choices: Mapping[str, Any]) -> dict[str, Control]:
        """Those that there are once these choices are made, each at its first value."""

    @abstractmethod
    def sampler(self, view: View) -> Sampler:
        """Raises `InputError` if the view's values are not allowed."""

    @abstractmethod
    def details(self, view: View, x: float, y: float) -> Details: ...

    @abstractmethod
    def dataset(self, view: View) -> xr.Dataset:
        """The view's plane, for a figure."""

    @abstractmethod
    def study_keys(self, view: View) -> dict[str, Any]:
        """Those of a study whose map is this view."""
