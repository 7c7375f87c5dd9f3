"""`progress=True` in a notebook, which need not have ipywidgets."""

import sys
from types import SimpleNamespace

import pytest
import rich.console

from translocator.execution.progress import tracking


@pytest.fixture
def outputs(monkeypatch):
    """Stand in for a notebook, and list all that is displayed in it or updated there."""
    shown = []

    def display(formats, raw, display_id=False):
        shown.append((display_id, formats))
        return SimpleNamespace(update=display)

    monkeypatch.setattr(rich.console, "_is_jupyter", lambda: True)
    monkeypatch.setitem(sys.modules, "IPython.display", SimpleNamespace(display=display))
    return shown


def test_one_bar_is_displayed_and_ends_full(outputs, capsys):
    with tracking(True, "Solving", 1200, done=200) as advance:
        for _ in range(1000):
            advance(1)
    assert [is_new for is_new, _ in outputs] == [True] + [False] * (len(outputs) - 1)
    assert '<progress value="200" max="1200"' in outputs[0][1]["text/html"]
    assert '<progress value="1200" max="1200"' in outputs[-1][1]["text/html"]
    assert outputs[-1][1]["text/plain"].startswith("Solving 1,200/1,200 blocks in ")
    assert capsys.readouterr().err == ""


def test_the_bar_says_when_its_work_stopped(outputs):
    with pytest.raises(KeyboardInterrupt), tracking(True, "Solving", 4):
        raise KeyboardInterrupt
    assert outputs[-1][1]["text/plain"] == "Solving 0/4 blocks, stopped"
