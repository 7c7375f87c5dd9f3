"""What the app shows, as plain data, and what a source of it must offer.

A *source* is a study or a store that the app has opened. A *control* is one of its parameters,
which the user may set or make an axis. A *view* is one state of the app's map: two controls as its
axes, and a value for each of the others.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import xarray as xr

from translocator.analysis.regions.axis_scales import Scale
from translocator.model.parameters import Arrays, Floats

__all__ = ["Control", "Details", "Sampler", "Scale", "Source", "View"]

# A sampler returns a view's result variables at values of x and of y, which broadcast together.
Sampler = Callable[[Floats, Floats], Arrays]


@dataclass(frozen=True)
class Control:
    """A parameter that the user may set, with the `value` at which it starts.

    `scale` is the range of its slider, and of its first view as an axis. A control with no `scale`
    is a choice among its `points`, and cannot be an axis.
    """

    name: str
    label: str
    value: Any
    scale: Scale | None = None
    # These are the only values that it may take. If there are none, it may take any.
    points: tuple[Any, ...] = ()
    is_count: bool = False
    # Whether the study's table of scenarios gives it a value in each row.
    follows_scenario: bool = False
    # The lowest and the highest value to which its axis may be dragged. None sets no limit.
    bounds: tuple[float | None, float | None] = (None, None)


@dataclass(frozen=True)
class View:
    """One state of the map: the controls `x` and `y` are its axes, over the ranges `scales`."""

    x: str
    y: str
    scales: tuple[Scale, Scale]
    # The value of every other control, by its name.
    values: Mapping[str, Any]
    # What colours the map: "strategy", or the name of a number.
    variable: str


class Details(NamedTuple):
    """What the app shows of the point that was clicked: its plan in words, and perhaps a chart."""

    words: str
    # The males' shares of the money, and the best return at each, with NaN at each jump.
    profile: tuple[Floats, Floats] | None = None
    # The optimum's share and return. It may be a lone point or a limit that `profile` cannot show.
    best: tuple[float, float] = (math.nan, math.nan)


class Source(ABC):
    """A study or a store, from which the app gets its controls and the results of any view."""

    # What may colour the map, in words, by the name of its variable.
    variables: dict[str, str]
    # The names of the two controls that are the axes when the app opens.
    first_axes: tuple[str, str]
    # A remark that the app shows with every view, if there is one.
    notice: str = ""

    @abstractmethod
    def controls(self, choices: Mapping[str, Any]) -> dict[str, Control]:
        """Return, by name, the controls that exist once these choices are made.

        `choices` may name a model, a curve or a scenario, each of which brings its own parameters.
        """

    @abstractmethod
    def sampler(self, view: View) -> Sampler:
        """Return the view's sampler, or raise `InputError` if its values are not allowed."""

    @abstractmethod
    def details(self, view: View, x: float, y: float) -> Details:
        """Return what to show of the point at these values of the view's two axes."""

    @abstractmethod
    def dataset(self, view: View) -> xr.Dataset:
        """Return the results over the view's two axes, from which a figure can be drawn."""

    @abstractmethod
    def study_keys(self, view: View) -> dict[str, Any]:
        """Return the keys of a study whose map is this view, to be saved as a study file."""
