"""The real server, and its page in a real browser."""

import http.client
import re
import socket
from urllib.parse import urlsplit

import numpy as np
import psutil
import pytest
import tomli_w

import translocator as tl
from tests import browser
from tests.browser import plan_at
from tests.support import FEMALE, MALE, ROOT, study, uniform
from translocator.study.study import problem_of
from translocator.wording import animals

pytestmark = pytest.mark.slow
_IMAGE = f"{browser.MAP}.renderers[0].data_source.data"
SWEEPS = ROOT / "sweeps"


def expect_sharp(page):
    """Wait for a picture at the screen's resolution, and for the plan."""
    page.wait_for_function(f"""() => {{
        if (!window.Bokeh) return false
        const chart = {browser.MAP}, status = document.getElementById("status").textContent
        const size = [chart?.inner_width, chart?.inner_height].map((n) => n?.toLocaleString("en"))
        return status == `Solved at ${{size.join(" × ")}} points.`
    }}""")
    page.locator("#plan[aria-busy=false]").wait_for()


def box(page, name):
    return page.get_by_role("textbox", name=re.compile(f"^{re.escape(name)}"))


def type_in(page, name, text):
    box(page, name).fill(text)
    page.keyboard.press("Enter")


def expect_plan(page, words):
    page.locator("#plan[aria-busy=false]").get_by_text(words).first.wait_for()


def saved(page, button, folder):
    with page.expect_download() as download:
        page.get_by_role("button", name=button, exact=True).click()
    download.value.save_as(path := folder / download.value.suggested_filename)
    return path


@pytest.fixture(scope="module")
def section_9():
    with browser.served(SWEEPS / "phi_mu.toml") as (address, _):
        yield address


def test_hover_click_zoom_slider_bad_input_and_saving(section_9, tmp_path):
    with browser.opened(section_9) as page:
        expect_sharp(page)
        assert page.get_by_role("heading", level=1).inner_text() == "phi_mu.toml"
        browser.expect_hover(page, 0.3, 0.25, "^3 males and 2 females\n")
        page.mouse.click(*browser.pixel(page, 0.3, 0.25))
        expect_plan(page, "Move 3 males and 2 females.")
        type_in(page, "Resident breeding females", "12")
        type_in(page, "Resident breeding males", "5")
        expect_plan(page, "Return: 20.368")
        assert page.get_by_role("row", name=re.compile("^3 males and 1 female")).is_visible()
        assert page.get_by_role("img", name="Chart of best return").is_visible()
        for sex in ("Males", "Females"):
            group = page.get_by_role("group", name=sex, exact=True)
            assert group.get_by_role("img", name="Chart of return against spend").count() == 1
            assert group.get_by_role("slider").count() == 4

        page.get_by_role("slider", name="Budget").press("End")
        browser.expect_hover(page, 0.3, 0.25, f"^{plan_at(budget=2)}\n")
        expect_plan(page, f"Move {plan_at(budget=2)}.")

        left, right, *_ = browser.zoom(page, 0.3, 0.25)
        page.wait_for_function(f"() => Math.abs({_IMAGE}.dw[0] - {right - left}) < 0.02")
        assert right - left < 20

        for text in ("-1", "<b>a</b>"):
            type_in(page, "Male packaging cost, d", text)
            page.get_by_role("alert").get_by_text(f"cost, d cannot be “{text}”").wait_for()
        page.get_by_role("button", name="Reset Male packaging").click()
        type_in(page, "Budget", "1.5")
        expect_plan(page, f"Move {plan_at(budget=1.5)}.")
        page.locator("#message").wait_for(state="hidden")

        view = tl.Study.from_file(saved(page, "Study", tmp_path))
        assert view.axes["phi"][[0, -1]] == pytest.approx([left, right], abs=0.01)
        assert view.to_dict()["budget"] == 1.5
        figure = " ".join(re.findall(">([^<]*)</text>", saved(page, "SVG", tmp_path).read_text()))
        for words in ("phi_mu.toml", "Model 1", "budget = 1.5"):
            assert words in figure

        page.get_by_label("Colour by").select_option("value")
        page.locator(".colour-bar").wait_for()
        expect_sharp(page)
        hovered = browser.expect_hover(page, 0.5, 0.5, "\nreturn = ")
        page.mouse.click(*browser.pixel(page, 0.5, 0.5))
        phi, mu, value = re.findall(r"= ([\d.]+)", hovered)
        page.wait_for_url(lambda address: "set.phi=12&" not in address)
        assert f"set.phi={phi}&set.mu={mu}&" in page.url
        expect_plan(page, f"Return: {value} ")

        # The point outlasts a change of axis, and its old coordinate becomes a slider's value.
        page.get_by_label("Up", exact=True).select_option("male_packaging")
        page.wait_for_function(f"() => {_IMAGE}.y[0] == 0.05")
        assert box(page, "Resident breeding males").input_value() == mu
        expect_plan(page, f"Return: {value} ")


def test_ranges_log_axes_a_pin_the_address_and_reset(section_9):
    with browser.opened(section_9, expected_errors="ERR_INTERNET_DISCONNECTED") as page:
        expect_sharp(page)
        legend = page.locator("#legend").inner_text()
        type_in(page, "Budget", "30")
        page.locator("#legend").get_by_text(re.compile(r"to \d\d\d animals")).wait_for()
        page.get_by_role("slider", name="Budget").press("Home")
        expect_plan(page, f"Move {plan_at(phi=20, mu=10, budget=0.5)}.")
        type_in(page, "Budget", "1")
        page.wait_for_function("(text) => legend.innerText == text", arg=legend)

        type_in(page, "Across from", "1")
        type_in(page, "Across to", "1,000")
        page.get_by_label("Across log").check()
        browser.expect_hover(page, 1 / 3, 0.25, f"^{plan_at(phi=10)}\n.* = (10|9.9)")
        type_in(page, "Resident breeding females", "12")
        type_in(page, "Resident breeding males", "5")
        expect_plan(page, "Move 3 males and 2 females.")
        page.get_by_role("button", name="Pin this plan").click()
        browser.expect_hover(page, 0.36, 0.25, "The pinned plan loses 0%")
        type_in(page, "Percent", "2")
        page.wait_for_url(re.compile("within=2"))

        page.reload()
        expect_sharp(page)
        assert browser.ranges(page) == [1, 1000, 0, 20]
        assert page.get_by_label("Across log").is_checked()
        assert "Pinned: 3 males and 2 females" in page.locator("#pinned").inner_text()
        expect_plan(page, "Return: 20.368")
        near, far = (browser.colours_around(page, u, 0.2) for u in (0.365, 0.97))
        assert max(near) < "#d0" < min(far)

        page.context.set_offline(True)
        type_in(page, "Budget", "2")
        page.get_by_text("cannot be reached").wait_for()
        page.context.set_offline(False)
        page.get_by_text("cannot be reached").wait_for(state="hidden")
        expect_plan(page, f"Move {plan_at(budget=2)}.")

        page.get_by_role("button", name="Reset", exact=True).click()
        page.wait_for_url(section_9)
        expect_plan(page, f"Move {plan_at(phi=20, mu=10)}.")
        assert browser.ranges(page) == [0, 40, 0, 20]
        assert not page.locator("#pinned").is_visible()


def test_at_each_width_nothing_is_hidden_and_nearly_every_region_has_its_own_name():
    rhino, labels = SWEEPS / "rhino.toml", ("--set", "title=Rhino", "--set", "currency=$")
    with browser.served(rhino, *labels) as (address, _), browser.opened(address) as page:
        page.goto(f"{address}?across=budget&up=phi&set.fixed_cost=80,000")
        page.get_by_text("Limits", exact=True).first.click()
        for width, height in ((1024, 768), (1440, 900), (1920, 1080)):
            page.set_viewport_size({"width": width, "height": height})
            page.wait_for_function(f"{browser.MAP}?.outer_width == map.clientWidth")
            expect_sharp(page)
            texts, budgets, phis = zip(*browser.names(page), strict=True)
            points = {"budget": np.array(budgets), "phi": np.array(phis)}
            best = problem_of(tl.Study.from_file(rhino)).solve(points)
            pairs = zip(best["n_males"], best["n_females"], strict=True)
            assert [text.replace(" ", "") for text in texts] == [f"({n},{k})" for n, k in pairs]
            assert len(set(texts)) >= 42  # The map has 45 strategies.
            area, plan = (page.locator(part).bounding_box() for part in ("#map", ".plan-side"))
            assert plan["x"] >= area["x"] + area["width"] or plan["y"] >= area["y"] + area["height"]
            assert page.evaluate("document.documentElement.scrollWidth") == width

        assert page.title().startswith("Rhino")
        expect_plan(page, "$70,666")
        type_in(page, "Budget ($)", "1500000000")
        page.wait_for_function("document.getElementById('set.budget').value == '1,500,000,000'")
        assert page.evaluate("""[...document.querySelectorAll("input[type=text]")]
            .every((box) => box.scrollWidth <= box.clientWidth)""")
        snapshot = page.locator("body").aria_snapshot()
        assert re.findall(r"- (?:slider|textbox|combobox|checkbox|button)(?! \")", snapshot) == []


def test_a_choice_brings_its_own_values_and_a_robust_plan_can_be_made_certain(tmp_path):
    (tmp_path / "s.toml").write_text("""
        phi = [0, 40]
        mu = [1, 20]
        female = { returns = "saturating", packaging = 0.1, scale = 1.5, exponent = 3 }
        [[male]]
        name = "smooth"
        returns = "saturating"
        packaging = 0.1
        scale = { distribution = "uniform", low = 2, high = 10 }
        exponent = 1
        [[male]]
        name = "abrupt"
        returns = "step"
        packaging = 0.2
        level = 3.5
    """)
    point = {"phi": 12, "mu": 5, "male_curve": "smooth"}
    robust = tl.decide(tmp_path / "s.toml", samples=256, evppi=False, **point)
    words = animals(*(int(robust[name].sel(criterion="cvar")) for name in ("n_males", "n_females")))
    assert words != plan_at()
    with browser.served(tmp_path / "s.toml") as (address, _), browser.opened(address) as page:
        page.goto(f"{address}?set.phi=12&set.mu=5")
        page.get_by_label("Plan to show").select_option(label="Best in bad futures")
        expect_plan(page, words)
        browser.expect_hover(page, 0.3, 4 / 19, f"^{words}\n")
        assert box(page, "Male return scale").first.get_attribute("placeholder") == "uncertain"
        page.get_by_role("textbox", name="Male return scale, K", exact=True).fill("6")
        page.keyboard.press("Enter")
        expect_plan(page, "Return: 20.368")
        page.get_by_role("slider", name="Male packaging cost, d", exact=True).press("Home")
        page.get_by_label("Male curve").select_option("abrupt")
        expect_plan(page, f"Move {plan_at(male=tl.Step(0.2, 3.5))}.")
        assert page.locator("#notices").inner_text() == ""


def test_a_programme_is_mapped_by_its_sites_and_users_text_stays_text(tmp_path):
    name = "<img src=x onerror=alert(1)>"
    curves = {
        sex: {"returns": "saturating", **curve.values}
        for sex, curve in (("male", MALE), ("female", FEMALE))
    }
    sites = [{"site": name, "phi": 12, "mu": 5}, {"site": "Vâle", "phi": uniform(2, 6), "mu": 1}]
    keys = curves | {"sites": sites, "title": name, "max_animals": [1, 4], "budget": [0.3, 1]}
    (tmp_path / "p.toml").write_text(tomli_w.dumps(keys))
    with browser.served(tmp_path / "p.toml") as (address, _), browser.opened(address) as page:
        page.get_by_text("This map ignores uncertainty").wait_for()
        assert page.get_by_role("heading", level=1).inner_text() == name
        page.get_by_text("Sites", exact=True).first.click()
        type_in(page, "Resident breeding females (Vâle)", "0")
        best = tl.allocate(keys, budget=0.3, max_animals=1, phi_Vâle=0)
        expect_plan(page, f"{float(best.value):.4g}")
        assert page.locator("#plan").get_by_role("cell", name=name).first.is_visible()
        browser.expect_hover(page, 0.1, 0.1, f"^.: {re.escape(name[:12])}")


def test_a_store_of_decisions_and_users_text(tmp_path):
    label = '<img src=x onerror="alert(1)">$$x$$'
    male = {"returns": "saturating", **MALE.values, "scale": uniform(4, 8)}
    variables = {name: {"values": [1, 2], "label": label} for name in ("cows", "cash")}
    keys = study(male=male, phi="12 * cows", mu=[1, 5], budget="cash", variables=variables)
    tl.decide(keys, samples=16, evppi=False, store=tmp_path / "d.zarr")
    with browser.served(tmp_path / "d.zarr") as (address, _), browser.opened(address) as page:
        browser.expect_hover(page, 0.2, 0.2, re.escape(label))
        page.get_by_label("Up", exact=True).select_option("mu")
        browser.expect_hover(page, 0.2, 0.8, "μ = 5")
        page.mouse.click(*browser.pixel(page, 0.2, 0.8))
        page.wait_for_url(re.compile("set.mu=5"))
        expect_plan(page, "16 possible futures")
        assert label in page.locator("#point").inner_text()
        assert "minimax_regret" not in page.locator("body").inner_text()


def test_it_answers_only_this_machine_and_only_its_own_page(cli):
    with browser.served(ROOT / "sweeps" / "one_site.toml") as (address, app):
        port = urlsplit(address).port

        def status(path="/", **headers):
            connection = http.client.HTTPConnection("127.0.0.1", port, timeout=60)
            connection.request("GET", path, headers=headers)
            response = connection.getresponse()
            assert response.status != 403 or b"forward its port" in response.read()
            connection.close()
            return response.status

        listening = [c for c in psutil.Process(app.pid).net_connections() if c.status == "LISTEN"]
        assert [(c.family, *c.laddr) for c in listening] == [(socket.AF_INET, "127.0.0.1", port)]
        assert [status(), status(Host=f"localhost:{port}")] == [200, 200]
        # A forwarded port may have any number.
        assert status("/panel", Host="localhost:9000", Origin="http://localhost:9000") == 200
        for host in (f"other.example:{port}", "localhost.example"):
            assert status(Host=host) == 403
        assert status("/map", **{"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "image"}) == 403
        for origin in ("http://other.example", "http://127.0.0.1:1", "null"):
            assert status("/app.js", Origin=origin) == 403
            assert status("/panel", Origin=origin) == 403
        assert status("/one_site.toml") == 404
        assert status("/static/../../../pyproject.toml") in (403, 404)
        code, _, err = cli("explore", ROOT / "sweeps" / "one_site.toml", "--port", port)
        assert (code, f"cannot listen on port {port}" in err) == (1, True)
