"""The real server, and its page in a real browser."""

import http.client
import re
import socket
from urllib.parse import urlsplit

import psutil
import pytest

import translocator as tl
from tests import browser
from tests.browser import plan_at
from tests.support import MALE, ROOT, study, uniform

pytestmark = pytest.mark.slow
_IMAGE = f"{browser.MAP}.renderers[0].data_source.data"
_PROFILE = 'Bokeh.documents[0].get_model_by_name("profile").data.y'
_UPGRADE = {"Connection": "Upgrade", "Upgrade": "websocket", "Sec-WebSocket-Version": "13"}


def expect_sharp(page):
    """Wait for a picture at the screen's resolution."""
    page.wait_for_function(f"""() => {{
        const [rows, columns] = {_IMAGE}.image[0]?.shape ?? [], chart = {browser.MAP}
        return columns > 200 && columns == chart.inner_width && rows == chart.inner_height
    }}""")


def type_in(page, name, text):
    page.locator(f".number-{name} input").fill(text)
    page.keyboard.press("Enter")


def test_hover_click_zoom_slider_bad_input_and_saving(tmp_path):
    with (
        browser.served(ROOT / "sweeps" / "phi_mu.toml") as (address, _),
        browser.opened(address) as page,
    ):
        expect_sharp(page)
        browser.expect_hover(page, 0.3, 0.25, "^3 males and 2 females\n")
        page.mouse.click(*browser.pixel(page, 0.3, 0.25))
        words = page.locator(".plan pre").inner_text()
        assert "Spend 0.24833 on each male" in words
        assert "Next best:\n  3 males and 1 female " in words
        page.wait_for_function(f"() => {_PROFILE}.length > 1")
        curve = page.evaluate(f"() => [...{_PROFILE}]")
        assert max(value for value in curve if value == value) == pytest.approx(20.368, abs=1e-3)

        page.locator(".slider-budget").get_by_role("slider").press("End")
        browser.expect_hover(page, 0.3, 0.25, f"^{plan_at(budget=2)}\n")
        expect_sharp(page)
        page.get_by_text(f"Move {plan_at(budget=2)}.").wait_for()

        left, right, *_ = browser.zoom(page, 0.3, 0.25)
        page.wait_for_function(f"() => Math.abs({_IMAGE}.dw[0] - {right - left}) < 1e-9")
        expect_sharp(page)
        assert right - left < 20

        for text, message in (("-1", "budget = -1"), ("<b>a</b>", "budget = '<b>a</b>'")):
            type_in(page, "budget", text)
            page.locator(".message").get_by_text(message).wait_for()
        type_in(page, "budget", "1.5")
        page.locator(".message").wait_for(state="hidden")
        expect_sharp(page)

        for button in ("Study", "SVG"):
            with page.expect_download() as download:
                page.get_by_role("button", name=button).click()
            download.value.save_as(tmp_path / download.value.suggested_filename)
        saved = tl.Study.from_file(tmp_path / "phi-mu.toml")
        assert saved.axes["phi"][[0, -1]] == pytest.approx([left, right], rel=1e-4)
        assert saved.to_dict()["budget"] == 1.5
        assert "</text>" in (tmp_path / "phi-mu.svg").read_text()

        page.get_by_label("Colour by").select_option("margin")
        browser.expect_hover(page, 0.5, 0.5, "\nmargin = ")
        page.get_by_label("Up").select_option("male packaging cost, d")
        page.wait_for_function(f"() => {_IMAGE}.y[0] == 0.05")
        expect_sharp(page)
        expected = plan_at(phi=20, mu=10, budget=1.5, male=tl.Saturating(0.125, 6, 1))
        browser.expect_hover(page, 0.5, 0.5, f"^{expected}\n")


def test_a_store_of_decisions_and_users_text(tmp_path):
    label = '<img src=x onerror="alert(1)">$$x$$'
    male = {"returns": "saturating", **MALE.values, "scale": uniform(4, 8)}
    variables = {name: {"values": [1, 2], "label": label} for name in ("cows", "cash")}
    keys = study(male=male, phi="12 * cows", mu=[1, 5], budget="cash", variables=variables)
    tl.decide(keys, samples=16, evppi=False, store=tmp_path / "d.zarr")
    with browser.served(tmp_path / "d.zarr") as (address, _), browser.opened(address) as page:
        expect_sharp(page)
        browser.expect_hover(page, 0.2, 0.2, re.escape(label))
        page.get_by_label("Up").select_option("resident breeding males, μ")
        browser.expect_hover(page, 0.2, 0.8, "μ = ")
        page.mouse.click(*browser.pixel(page, 0.2, 0.8))
        assert "Over 16 possible futures" in page.locator(".plan pre").inner_text()
        assert label in page.locator(".plan pre").inner_text()


def test_it_answers_only_this_machine_and_only_its_own_page(cli):
    with browser.served(ROOT / "sweeps" / "one_site.toml") as (address, app):
        port = urlsplit(address).port

        def status(path="/", **headers):
            connection = http.client.HTTPConnection("127.0.0.1", port, timeout=60)
            connection.request("GET", path, headers=headers)
            code = connection.getresponse().status
            connection.close()
            return code

        listening = [c for c in psutil.Process(app.pid).net_connections() if c.status == "LISTEN"]
        assert [(c.family, *c.laddr) for c in listening] == [(socket.AF_INET, "127.0.0.1", port)]
        assert [status(), status(Host=f"localhost:{port}")] == [200, 200]
        assert status(Host=f"other.example:{port}") == 403
        for origin in ("http://other.example", "http://127.0.0.1:1", "null"):
            assert status("/autoload.js", Origin=origin) == 403
            assert status("/ws", Origin=origin, **_UPGRADE) == 403
        assert status("/one_site.toml") == 404
        assert status("/static/../../../pyproject.toml") in (403, 404)
        code, _, err = cli("explore", ROOT / "sweeps" / "one_site.toml", "--port", port)
        assert (code, f"cannot listen on port {port}" in err) == (1, True)
