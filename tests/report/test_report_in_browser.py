"""In Chromium a report runs no script, fetches nothing, keeps names as text and fits on A4."""

import io
import shutil
from decimal import Decimal

import pandas as pd
import pytest
from playwright.sync_api import sync_playwright
from pypdf import PdfReader

import translocator as tl
from tests.browser import _QUIET
from tests.support import FEMALE, MALE

pytestmark = pytest.mark.slow

NAMES = ["<script>alert(1)</script>", '"><img src=x onerror=alert(2)>', "$x^$ &amp; " + "W" * 70]
LABELS = {"title": "</title>" + " ".join(NAMES), "currency": "<b>$", "return_unit": "</td><i>$"}
CURVES = {"male": MALE, "female": FEMALE, **LABELS}
SITES = [{"site": name, "phi": 5, "mu": 1, "max_animals": 2, "site_cost": 0.01} for name in NAMES]
WIDE = pd.DataFrame({"name": NAMES, "phi": [1, 9, 20]} | {f"{NAMES[2]}{i}": "a" for i in range(12)})
RESULTS = {
    "programme": lambda: tl.appraise(CURVES | {"sites": SITES}),
    "scenarios": lambda: tl.solve_table(CURVES | {"mu": 5}, WIDE, money=True),
}
# The text of an A4 page is 174 mm wide.
PAGE_WIDTH = round(174 / 25.4 * 96)
TOO_WIDE = """() => [...document.querySelectorAll("main *")]
    .filter((node) => node.getBoundingClientRect().right > innerWidth + 1
        || node.scrollWidth > node.clientWidth + 1 && node.clientWidth)
    .map((node) => node.outerHTML.slice(0, 80))"""


@pytest.fixture(scope="module")
def browser():
    if (chromium := shutil.which("chromium") or shutil.which("chromium-browser")) is None:
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=_QUIET)


@pytest.mark.parametrize("name", RESULTS)
def test_a_report_is_inert_and_prints_whole(browser, tmp_path, name):
    tl.write_report(RESULTS[name](), file := tmp_path / "report.html")
    page, events = browser.new_page(viewport={"width": PAGE_WIDTH, "height": 900}), []
    page.on("request", lambda sent: sent.url.startswith("data:") or events.append(sent.url))
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda happened: events.append(happened))
    page.goto(file.as_uri())
    page.emulate_media(media="print")
    assert events == [file.as_uri()]
    assert page.locator("script, a, link, iframe, i, [href], [onerror], td *").count() == 0
    assert page.title() == page.locator("h1").text_content() == LABELS["title"]
    assert set(NAMES) <= set(page.locator("#answer td").all_text_contents())
    assert page.evaluate("[...document.images].map((image) => image.naturalWidth > 0)") == [True]
    assert page.evaluate(TOO_WIDE) == []

    rows = [row.locator("td").all_text_contents() for row in page.locator(".main tr").all()[1:]]
    if name == "programme":
        *costs, total = (Decimal(row[-1]) for row in rows)
        assert sum(costs) == total == pytest.approx(Decimal(1), abs=Decimal("1e-3"))
    else:
        for n, k, on_male, on_female, spent in ([Decimal(c or 0) for c in r[1:6]] for r in rows):
            assert n * on_male + k * on_female == spent

    pages = PdfReader(io.BytesIO(page.pdf(prefer_css_page_size=True))).pages
    assert {(round(p.mediabox.width), round(p.mediabox.height)) for p in pages} == {(595, 842)}
    assert "alert(1)" in pages[0].extract_text()
    assert "q-bio/0702038" in pages[-1].extract_text()

    page.emulate_media(media="screen")
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") == 360
