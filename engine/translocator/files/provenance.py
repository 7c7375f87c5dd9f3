"""Making each public function a guarded call, whose result remembers the files it was made from.

In Python, reading and writing are often separate calls, as in `export(sample(study), file)`. So a
study, a result or a figure carries its inputs, and they become inputs of any call that it is given
to. `input_guard.py` then keeps them from being written over.
"""

import inspect
import sys
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar

import pandas as pd
import xarray as xr

from translocator.files.input_guard import guarded_call

# The key under which an object keeps the list of its inputs.
INPUTS_KEY = "_translocator_inputs"

_Class = TypeVar("_Class", bound=type)


def as_public(item: Any, package: str) -> Any:
    """Return a function as a guarded call that belongs to `package`, and anything else as it is."""
    if not inspect.isfunction(item):
        return item
    public = _guarded(item)
    public.__module__ = package  # Pickle looks for a function there, and must find this very one.
    return public


def remembers_inputs(kind: _Class) -> _Class:
    """Make the instances of a class carry the inputs of the constructor or class method used."""
    setattr(kind, INPUTS_KEY, ())
    for name, member in list(vars(kind).items()):
        if name == "__init__":
            setattr(kind, name, _guarded(member, is_constructor=True))
        elif isinstance(member, classmethod):
            setattr(kind, name, classmethod(_guarded(member.__func__)))
    return kind


def _guarded(function: Callable[..., Any], is_constructor: bool = False) -> Callable[..., Any]:
    """Return `function` as a call that takes on its arguments' inputs, and marks what it makes."""

    @wraps(function)
    def guarded(*args: Any, **keywords: Any) -> Any:
        earlier_inputs = {
            place
            for argument in (*args, *keywords.values())
            for record in _records_of(argument)
            for place in record.get(INPUTS_KEY, ())
        }
        with guarded_call(earlier_inputs) as call:
            result = function(*args, **keywords)
        if call.inputs:
            for record in _records_of(args[0] if is_constructor else result):
                record[INPUTS_KEY] = sorted(call.inputs)
        return result

    return guarded


def _records_of(item: Any) -> list[dict[Any, Any]]:
    """Return the dictionaries in which an object keeps its inputs, if it is of a type that does.

    For xarray these are the `encoding` of each variable. Unlike attributes, that is neither
    compared nor saved, and on a coordinate it outlasts arithmetic.
    """
    if isinstance(item, xr.Dataset):
        return [variable.encoding for variable in item.variables.values()]
    if isinstance(item, xr.DataArray):
        return [item.encoding, *(axis.encoding for axis in item.coords.variables.values())]
    if isinstance(item, pd.DataFrame):
        return [item.attrs]
    if hasattr(type(item), INPUTS_KEY):
        return [vars(item)]
    # Matplotlib is slow to load, and until it is loaded nothing can be a figure.
    artist_type: Any = getattr(sys.modules.get("matplotlib.artist"), "Artist", ())
    drawn: Any = item if isinstance(item, artist_type) else None
    figure = drawn and drawn.get_figure(root=True)
    return [vars(figure)] if figure else []
