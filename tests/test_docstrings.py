"""Every public callable has a full numpydoc docstring."""

import inspect

import pytest
from numpydoc.docscrape import NumpyDocString
from numpydoc.validate import validate

import translocator as tl
from translocator.model.study_labels import LABEL_KEYS
from translocator.study.one_site.one_site_problem import KEYS
from translocator.study.programmes.programme_keys import SEARCH_KEYS

# Summaries start on the opening line and need not be commands. The rest are optional sections.
OUR_STYLE = {"GL01", "GL02", "SS05", "ES01", "SA01", "SA04"}


def public_callables():
    found = {}
    for module in (tl, tl.plot, tl.theory):
        for name in module.__all__:
            if callable(item := getattr(module, name)):
                found[f"{module.__name__}.{name}"] = OUR_STYLE
            if inspect.isclass(item):
                found |= dict.fromkeys(methods_of(item), OUR_STYLE | {"EX01"})
    # Its keys all come in through **keys.
    return found | {"translocator.Study": OUR_STYLE | {"PR02"}}


def methods_of(kind):
    """Each public method, at the class that first defines it: an override inherits its help."""
    for name, _ in inspect.getmembers(kind, inspect.isroutine):
        first = next(base for base in reversed(kind.__mro__) if name in vars(base))
        if first.__module__.startswith("translocator") and not name.startswith("_"):
            yield f"{first.__module__}.{first.__name__}.{name}"


@pytest.mark.parametrize("name", public_callables())
def test_it_passes_numpydocs_checks(name):
    allowed = public_callables()[name]
    assert [error for error in validate(name)["errors"] if error[0] not in allowed] == []


def test_a_study_lists_every_key():
    sections = NumpyDocString(tl.Study.__doc__)
    listed = ", ".join(p.name for p in sections["Parameters"] + sections["Other Parameters"])
    keys = {*KEYS, "sites", "animals", *SEARCH_KEYS, *LABEL_KEYS}
    assert set(listed.split(", ")) == {*keys, "**keys"}
