"""Making each public function a guarded call, whose result remembers the files it was made from.

In Python, reading and writing are often separate calls, as in `export(sample(study), file)`. So a
study, a result or a figure carries its inputs, and they become inputs of any call that it is given
to. `input_guard.py` then keeps them from being written over. Each also carries the warnings that
were given while it was made, for its report to list.
"""

import inspect
import sys
from collections.abc import Callable, Iterable
from functools import wraps
from typing import Any, TypeVar

import pandas as pd
import xarray as xr

from translocator.errors import noting_warnings
from translocator.files.input_guard import guarded_call

# The keys under which an object keeps the list of its inputs, and that of its warnings.
INPUTS_KEY, WARNINGS_KEY = "_translocator_inputs", "_translocator_warnings"

_MOST_ITEMS = 100

_Class = TypeVar("_Class", bound=type)
_Result = TypeVar("_Result")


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
        arguments = [*args, *keywords.values()]
        with guarded_call(inputs_behind(*arguments)) as call, noting_warnings() as noted:
            result = function(*args, **keywords)
        causes = [*warnings_behind(*arguments), *(warning.cause for warning in noted)]
        lists = {INPUTS_KEY: sorted(call.inputs), WARNINGS_KEY: list(dict.fromkeys(causes))}
        if remembered := {key: texts for key, texts in lists.items() if texts}:
            for record in _records_of(args[0] if is_constructor else result):
                record.update(remembered)
        return result

    return guarded


def inherit(result: _Result, source: Any) -> _Result:
    """Give a result the inputs and the warnings of the `source` that it stands for."""
    for record in _records_of(result):
        record.update({INPUTS_KEY: inputs_behind(source), WARNINGS_KEY: warnings_behind(source)})
    return result


def inputs_behind(*items: Any) -> list[str]:
    """Return the files and stores that some studies, results or figures were made from."""
    return _remembered(items, INPUTS_KEY)


def warnings_behind(*items: Any) -> list[str]:
    """Return the warnings that were given while some studies or results were made, in order."""
    return _remembered(items, WARNINGS_KEY)


def _remembered(items: Iterable[Any], key: str) -> list[str]:
    """Return, once each, the texts that these objects keep under `key`."""
    records = (record for item in items for record in _records_of(item))
    return list(dict.fromkeys(text for record in records for text in record.get(key, ())))


def _records_of(item: Any) -> list[dict[Any, Any]]:
    """Return the dictionaries in which an object keeps its inputs, if it is of a type that does.

    For xarray these are the `encoding` of each variable. Unlike attributes, that is neither
    compared nor saved, and on a coordinate it outlasts arithmetic.
    """
    # A short list may hold results. A long one holds numbers, and is not worth going through.
    if isinstance(item, list) and len(item) <= _MOST_ITEMS:
        parts = [part for part in item if not isinstance(part, list)]  # Results are never nested.
        return [record for part in parts for record in _records_of(part)]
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
