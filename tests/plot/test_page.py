"""The page of `plot --out map.html`."""

from pathlib import Path

import numpy as np
import pytest

import translocator as tl
from tests import browser
from tests.browser import plan_at
from tests.support import FEMALE, MALE, study, uniform

HOSTILE = '</script><img src=x onerror="alert(1)"> $$x$$ & @x {{ 7 * 7 }}'


@pytest.mark.parametrize(("fewest", "has_gap"), [(9, True), (8, False), (10, False)])
def test_the_legend_explains_a_plan_that_has_no_margin(tmp_path, fewest, has_gap):
    maps = tl.solve(study(phi=[1, 12], min_females=[0, fewest], extras=["margin"]))
    tl.plot.page(maps, "phi", "min_females", tmp_path / "a.html", variable="margin")
    assert ("/span> undefined" in (tmp_path / "a.html").read_text()) == has_gap


@pytest.mark.slow
def test_a_large_and_busy_map_stays_under_5_mb_and_says_how(tmp_path):
    axes = {"phi": np.arange(150), "mu": np.arange(1, 100), "budget": np.linspace(5, 30, 70)}
    with pytest.warns(tl.TranslocatorWarning, match="64 of the 70 points.*only one cell in"):
        tl.plot.page(tl.solve(MALE, FEMALE, **axes), "phi", "mu", tmp_path / "a.html", cells=True)
    assert (tmp_path / "a.html").stat().st_size < 5e6
    assert "To keep the page small" in (tmp_path / "a.html").read_text()


@pytest.mark.slow
def test_hover_zoom_and_slider_in_a_browser(cli):
    variables = {"cows": {"start": 0, "stop": 40, "num": 11, "label": HOSTILE}}
    males = [{"name": name, "returns": "saturating", **MALE.values} for name in ("a", HOSTILE)]
    males[1]["scale"] = 3
    tl.run(study(male=males, phi="cows", mu=[0, 10, 20], variables=variables), "m.zarr")
    drawing = ("--x", "cows", "--y", "mu", "--title", HOSTILE, "--out", "map.html")
    assert cli("plot", "m.zarr", *drawing).code == 0
    with browser.opened(Path("map.html").resolve().as_uri()) as page:
        assert page.title() == HOSTILE
        assert page.get_by_role("row", name="female return exponent 3").is_visible()
        browser.expect_hover(page, 0.3, 0.25, f"^{plan_at(phi=12, mu=5)}\ncows = 1")
        page.get_by_role("slider").press("ArrowRight")
        page.get_by_text(f"male curve = {HOSTILE}").wait_for()
        browser.expect_hover(page, 0.3, 0.25, f"^{plan_at(male=tl.Saturating(0.1, 3, 1))}")
        left, right, bottom, top = browser.zoom(page, 0.3, 0.25)
        assert 0 < left < 12 < right < 30
        page.mouse.click(*browser.pixel(page, 0.5, 0.5))
        middle = {"phi": (left + right) / 2, "mu": (bottom + top) / 2}
        expected = plan_at(male=tl.Saturating(0.1, 3, 1), **middle)
        browser.expect_hover(page, 0.5, 0.5, f"^{expected}")


@pytest.mark.slow
def test_on_a_phone_the_map_fills_the_width_answers_a_tap_and_keeps_its_names(tmp_path):
    axes = {"phi": [0, 40], "mu": [0, 20], "budget": [1, 2], "title": "Hill reserve"}
    tl.plot.page(study(**axes), "phi", "mu", tmp_path / "a.html")
    phone = {"viewport": {"width": 390, "height": 844}, "is_mobile": True, "has_touch": True}
    with browser.opened((tmp_path / "a.html").as_uri(), **phone) as page:
        assert page.get_by_role("heading", name="Hill reserve").is_visible()
        assert page.evaluate("[innerWidth, document.documentElement.scrollWidth]") == [390, 390]
        (left, bottom), (right, top) = browser.pixel(page, 0, 0), browser.pixel(page, 1, 1)
        assert min(right - left, bottom - top) > 280
        page.touchscreen.tap(*browser.pixel(page, 0.3, 0.25))
        page.locator("#chosen").get_by_text(plan_at()).wait_for()
        page.get_by_role("slider", name="budget = 1").press("End")
        page.locator("#chosen").get_by_text(plan_at(budget=2)).wait_for()

        page.get_by_role("slider").press("Home")
        for _ in range(5):
            page.get_by_role("button", name="Zoom in").tap()
        page.wait_for_function("Bokeh.documents[0].get_model_by_name('names').data.x.length == 2")
        [(name, phi, mu)], (left, right, bottom, top) = browser.names(page), browser.ranges(page)
        assert (name, left < phi < right, bottom < mu < top) == ("(4, 0)", True, True)


@pytest.mark.slow
def test_a_decision_has_dots_only_where_its_confidence_is_low(tmp_path):
    male = {"returns": "saturating", **MALE.values, "scale": uniform(4, 8)}
    keys = study(male=male, phi=[2, 12, 60], mu=[1, 5, 9])
    maps = tl.decide(keys, samples=16, evppi=False, criteria=["expected"]).squeeze()
    assert maps.confidence.sel(phi=2, mu=5) < 0.75 < maps.confidence.sel(phi=12, mu=5)
    tl.plot.page(maps, "phi", "mu", tmp_path / "a.html")
    with browser.opened((tmp_path / "a.html").as_uri()) as page:
        assert page.get_by_text("best in 50 to 75%").is_visible()
        assert len(browser.colours_around(page, 0.04, 0.3)) > 1
        assert len(browser.colours_around(page, 0.3, 0.3)) == 1


@pytest.mark.slow
@pytest.mark.parametrize("variable", ["strategy", "margin"])
def test_limits_are_hatched_and_cells_without_a_plan_are_grey(tmp_path, variable):
    maps = tl.solve(study(phi=np.arange(41), min_females=np.arange(11), extras=["margin"]))
    assert maps.attained.sel(phi=30, min_females=[8, 4]).values.tolist() == [False, True]
    tl.plot.page(maps, "phi", "min_females", tmp_path / "a.html", variable=variable)
    with browser.opened((tmp_path / "a.html").as_uri()) as page:
        browser.expect_hover(page, 0.2, 0.86, "^9 females\n.*min_females = 9")
        assert len(browser.colours_around(page, 0.75, 0.8)) > 1
        assert len(browser.colours_around(page, 0.75, 0.4)) == 1
        assert browser.colours_around(page, 0.9, 0.975) == {"#d9d9d9"}


@pytest.mark.slow
def test_a_number_of_a_decision_over_a_log_axis(tmp_path):
    male = {"returns": "saturating", **MALE.values, "scale": uniform(4, 8)}
    maps = tl.decide(study(male=male, phi=[1, 10, 100], mu=[1, 5, 9]), samples=16, evppi=False)
    tl.plot.page(maps, "phi", "mu", tmp_path / "a.html", variable="evpi")
    with browser.opened((tmp_path / "a.html").as_uri()) as page:
        words = browser.expect_hover(page, 0.45, 0.55, "Nearest cell")
        *_, place, number = words.strip().splitlines()
        assert place == "Nearest cell, φ = 10, μ = 5:"
        shown = float(number.rpartition(" ")[2])
        assert shown == pytest.approx(float(maps.evpi.sel(phi=10, mu=5)), rel=1e-4)


@pytest.mark.slow
def test_a_page_of_regimes_names_them_and_shows_the_nearest_cell(tmp_path):
    maps = tl.solve(study(phi=np.arange(41), mu=np.arange(1, 21)))
    tl.plot.page(maps, "phi", "mu", tmp_path / "a.html", variable="regime")
    with browser.opened((tmp_path / "a.html").as_uri()) as page:
        assert page.get_by_text("females only").is_visible()
        browser.expect_hover(page, 0.9, 0.5, "^males only\n.*\nNearest cell, φ = 36")
