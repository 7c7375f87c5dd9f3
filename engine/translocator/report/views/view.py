"""What the app shows, as plain data, and what a source of it must offer.

A *source* is a study or a store that the app has opened. A *control* is one of its parameters,
which the user may set or make an axis. A *view* is one state of the app: two controls as the map's
axes, and a value for each control. The values of the two axes are the view's *point*, whose plan
the app describes.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import xarray as xr

from translocator.analysis.regions.axis_scales import Scale
from translocator.model.parameters import Arrays, Floats, Parameter
from translocator.model.strategies import Strategies
from translocator.report.answers.answer import Answer

__all__ = ["Control", "Details", "Pin", "Sampler", "Scale", "Source", "View"]


@dataclass(frozen=True)
class Control:
    """A parameter that the user may set, with the `value` at which it starts.

    `scale` is the range of its slider, and of its first view as an axis. A control with no `scale`
    is a *choice* among its `points`, and cannot be an axis.
    """

    name: str
    label: str
    # The heading under which it is listed.
    group: str
    value: Any
    scale: Scale | None = None
    # These are the only values that it may take. If there are none, it may take any.
    points: tuple[Any, ...] = ()
    # A choice has the words for each of its points here.
    point_labels: tuple[str, ...] = ()
    # This says which numbers are allowed, unless `points` does.
    parameter: Parameter | None = None
    is_count: bool = False
    # An uncertain control keeps its distribution until the user gives it a value.
    is_uncertain: bool = False
    # The lowest and the highest value to which its axis may be dragged. None sets no limit.
    bounds: tuple[float | None, float | None] = (None, None)


class Pin(NamedTuple):
    """A plan that the user has pinned, to see where it loses at most `percent` of the best."""

    # The numbers of males and of females, or a programme's numbers by site and then by kind.
    counts: tuple[int, ...]
    percent: float


@dataclass(frozen=True)
class View:
    """One state of the app: the controls `x` and `y` are the map's axes, over `scales`."""

    x: str
    y: str
    scales: tuple[Scale, Scale]
    # The value of every control by its name, except for those that are left uncertain.
    values: Mapping[str, Any]
    # What colours the map: "strategy", or the name of a number.
    variable: str = "strategy"
    pin: Pin | None = None

    @property
    def fixed(self) -> dict[str, Any]:
        """The values that are the same all over the map."""
        return {name: value for name, value in self.values.items() if name not in (self.x, self.y)}


@dataclass(frozen=True)
class Sampler:
    """The means to find a view's results at any points of its map."""

    # This takes a row of x and a column of y, and returns result variables by (y, x). A pinned plan
    # adds `loss`, the share of the best return that it loses, or NaN where it is not possible.
    solve: Callable[[Floats, Floats], Arrays]
    # This takes an axis' name and values along it, and returns the nearest that can be solved.
    snap: Callable[[str, Floats], Floats]
    strategies: Strategies
    # Whether each point needs a search of its own, so that only some of the pixels can be solved.
    is_slow: bool = False
    # Whether `solve` also takes scattered points, as two arrays of one length.
    takes_scattered: bool = False
    # The names of a programme's sites.
    sites: list[str] = field(default_factory=list)


class Details(NamedTuple):
    """What the app shows of a view's point."""

    answer: Answer
    # The plan's numbers of animals, as a `Pin` holds them. It is empty if they cannot be pinned.
    counts: tuple[int, ...] = ()
    # An SVG chart of the best return at each share of the money for the males, if there is one.
    profile: str = ""


class Source(ABC):
    """A study or a store, from which the app gets its controls and the results of any view."""

    # The study's title, and the name of its file or store. Either may be empty.
    title: str = ""
    file_name: str = ""
    is_programme: bool = False
    # The names of the controls that make the best axes, best first.
    preferred_axes: list[str]

    @abstractmethod
    def controls(self, choices: Mapping[str, Any]) -> dict[str, Control]:
        """Return, by name, the controls that exist once these choices are made.

        `choices` may name a model, a curve or a scenario, each of which brings its own parameters.
        """

    @abstractmethod
    def variables(self, values: Mapping[str, Any]) -> dict[str, str]:
        """Return in words, by name, what may colour the map of a view with these values."""

    @abstractmethod
    def notice(self, view: View) -> str:
        """Return what the user must know in order to read this view, or "" if there is nothing."""

    @abstractmethod
    def sampler(self, view: View) -> Sampler:
        """Return the view's sampler, or raise `InputError` if its values are not allowed."""

    @abstractmethod
    def details(self, view: View) -> Details:
        """Return what to show of the view's point."""

    @abstractmethod
    def dataset(self, view: View) -> xr.Dataset:
        """Return the results over the view's two axes, from which a figure can be drawn."""

    @abstractmethod
    def study_keys(self, view: View) -> dict[str, Any]:
        """Return the keys of a study whose map is this view, to be saved as a study file."""

    def curves(self, view: View) -> dict[str, str]:
        """Return an SVG chart of each return curve at the view's point, by its controls' group."""
        return {}

    def pin_in_words(self, counts: tuple[int, ...]) -> str:
        """Return what a pinned plan moves, or "" if these counts are no plan of this source."""
        return ""

    def plain_names(self, view: View) -> dict[str, str]:
        """Return the words that stand for each flat name, such as `phi`, in a message."""
        return {name: control.label for name, control in self.controls(view.values).items()}
