"""A real Chromium, whose pages must log no error and ask for nothing from elsewhere."""

import io
import re
import shutil
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest
from matplotlib.colors import to_hex
from matplotlib.image import imread
from playwright.sync_api import sync_playwright

import translocator as tl
from tests.support import study
from translocator.wording import animals

_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
_PATIENCE = 120
MAP = '[...Bokeh.index.all_views()].find((view) => view.model.name == "map")?.model'
_FRAME = """() => {
    const view = [...Bokeh.index.all_views()].find((view) => view.model.name == "map")
    const outer = view.el.getBoundingClientRect(), inner = view.frame.bbox
    return [outer.left + inner.left, outer.top + inner.top, inner.width, inner.height]
}"""


@contextmanager
def served(source, *options):
    # A job in the background of a shell inherits an ignored Ctrl-C.
    code = "from signal import *; signal(SIGINT, default_int_handler)\n"
    code += "from translocator.cli import main; main()"
    command = [sys.executable, "-c", code, "explore", source, "--no-browser", "--quiet"]
    command += options
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as app:
        try:
            yield app.stdout.readline().strip(), app
        finally:
            app.send_signal(signal.SIGINT)
            complaints = app.communicate(timeout=60)[1]
    assert (app.returncode, complaints) == (0, "")


@contextmanager
def opened(address, expected_errors="^$", **device):
    """`device` holds options of Playwright's `new_page`, such as a `viewport`."""
    if (chromium := shutil.which("chromium") or shutil.which("chromium-browser")) is None:
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=_QUIET)
        page, faults = browser.new_page(**{"viewport": {"width": 1440, "height": 760}} | device), []
        allowed = (address, "blob:", "data:")
        page.on("console", lambda line: line.type == "error" and faults.append(line.text))
        page.on("pageerror", lambda error: faults.append(error))
        page.on("dialog", lambda dialog: faults.append(dialog.message))
        page.on("request", lambda sent: sent.url.startswith(allowed) or faults.append(sent.url))
        page.set_default_timeout(1000 * _PATIENCE)
        page.goto(address)
        page.wait_for_function("() => window.Bokeh?.documents[0]?.is_idle")
        yield page
        browser.close()
    assert [fault for fault in faults if not re.search(expected_errors, str(fault))] == []


def plan_at(**keys):
    """The best strategy, in the words that both pages use."""
    best = tl.solve(study(**keys))
    return animals(int(best.n_males), int(best.n_females))


def pixel(page, u, v):
    """On the screen, from shares of the map's axes."""
    left, top, width, height = page.evaluate(_FRAME)
    return left + u * width, top + (1 - v) * height


def expect_hover(page, u, v, awaited):
    """The words under the pointer, once they match the pattern `awaited`.

    A new picture alone proves nothing: the map is also redrawn whenever the layout shifts.
    """
    tooltip, deadline = page.locator(".bk-tooltip-content"), time.monotonic() + _PATIENCE
    while True:
        page.mouse.move(1, 1)
        tooltip.wait_for(state="hidden")
        page.mouse.move(*pixel(page, u, v), steps=2)
        page.wait_for_timeout(100)
        words = "".join(tooltip.all_inner_texts()) if tooltip.is_visible() else ""
        if re.search(awaited, words):
            return words
        assert time.monotonic() < deadline, f"{awaited!r} does not match {words!r}"


def names(page):
    """The regions' names on the map, each with its x and y."""
    data = page.evaluate('Bokeh.documents.at(-1).get_model_by_name("names").data')
    return [row for row in zip(data["text"], data["x"], data["y"], strict=True) if row[0]]


def colours_around(page, u, v):
    """Those on the screen in a small square."""
    x, y = pixel(page, u, v)
    shot = page.screenshot(clip={"x": x - 5, "y": y - 5, "width": 10, "height": 10})
    return {to_hex(colour) for row in imread(io.BytesIO(shot)) for colour in row}


def ranges(page):
    return page.evaluate(
        f"() => [{MAP}.x_range, {MAP}.y_range].flatMap((range) => [range.start, range.end])"
    )


def zoom(page, u, v):
    """Zoom in by four turns of the wheel, awaiting each one, and return the new ranges."""
    page.mouse.move(*pixel(page, u, v))
    for _ in range(4):
        left = ranges(page)[0]
        page.mouse.wheel(0, -300)
        page.wait_for_function(f"() => {MAP}.x_range.start > {left!r}")
    return ranges(page)
