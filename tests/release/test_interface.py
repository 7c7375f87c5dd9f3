"""A program written against a release keeps working: the interface may only grow."""

import json
from pathlib import Path

import pytest

import translocator as tl
from tests.release import snapshot

RELEASES = sorted(Path(__file__).with_name("interfaces").glob("*.json"))
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def released(part):
    entries = [
        pytest.param(name, entry, id=f"{path.stem}-{name}")
        for path in RELEASES
        for name, entry in json.loads(path.read_text())[part].items()
    ]
    return pytest.mark.parametrize(("name", "then"), entries)


@pytest.fixture(scope="module")
def names():
    return snapshot.names()


def is_within(then, now):
    """Whether `now` holds all that `then` does. Only mappings may have grown."""
    if isinstance(then, dict) and isinstance(now, dict):
        return all(key in now and is_within(value, now[key]) for key, value in then.items())
    return then == now


@released("names")
def test_a_name_takes_the_same_arguments_with_the_same_defaults(names, name, then):
    assert set(then.get("bases", ())) <= set(names[name].get("bases", ()))
    old, new = then.get("arguments", []), names[name].get("arguments", [])
    in_order = [[p["name"] for p in listed if p["kind"] in POSITIONAL] for listed in (old, new)]
    assert in_order[1][: len(in_order[0])] == in_order[0]
    added = {p["name"]: p for p in new}
    for argument in old:
        assert is_within(argument, added.pop(argument["name"]))
    assert [p for p in added.values() if "default" not in p and "VAR" not in p["kind"]] == []


@released("commands")
def test_a_command_takes_the_same_options_with_the_same_defaults(name, then):
    now = snapshot.commands()[name]
    assert [option for option in then if option not in now] == []
    assert [option for option in now if option["required"] and option not in then] == []


@released("results")
def test_a_result_has_the_same_variables(name, then):
    now = snapshot.result(name)
    assert set(then["attrs"]) <= set(now["attrs"])
    for part in ("type", "variables"):
        assert is_within(then[part], now[part]), now[part]
    # An analysis may gain outputs, after those that it had.
    outputs = now["labels"].get("output", [])[: len(then["labels"].get("output", []))]
    assert is_within(then["labels"], now["labels"] | {"output": outputs}), now["labels"]


@released("studies")
def test_a_study_file_means_the_same(name, then):
    assert is_within(then, tl.Study.from_file(snapshot.STUDIES / name).to_dict())
    assert is_within(then, tl.Study(**then).to_dict())
