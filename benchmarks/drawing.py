"""Tracing regions, and redrawing the app's map in a real browser. Both use every core."""

import statistics
from functools import partial

import translocator as tl
from benchmarks.measuring import fastest, print_table, short
from benchmarks.sensitivity import uncertain_map
from tests import browser
from tests.support import ROOT

_SECTION_9 = ROOT / "sweeps" / "phi_mu.toml"
# From the slider's move to the frame after the one that shows the finest picture.
_MOVE = f"""async () => {{
    const chart = {browser.MAP}, source = chart.renderers[0].data_source
    const slider = document.getElementById("slide.budget")
    const status = document.getElementById("status")
    const drawn = new Promise((done) => source.properties.data.change.connect(async () => {{
        await null  // The status is written just after the picture.
        if (!status.textContent.endsWith("…"))
            requestAnimationFrame(() => requestAnimationFrame(done))
    }}))
    const start = performance.now()
    slider.stepUp()
    slider.dispatchEvent(new Event("input"))
    await drawn
    return [(performance.now() - start) / 1000, chart.inner_width, chart.inner_height]
}}"""


def regions(tiny: bool) -> None:
    cheap = {"male_packaging": 0.015, "female_packaging": 0.015, "phi": [0, 240], "mu": [0, 120]}
    costs = {"male_packaging": [0.01, 0.3], "female_packaging": [0.01, 0.3], "phi": 12, "mu": 5}
    planes = {
        "§9": ({}, "phi", "mu"),
        "The same with animals at 0.015": (cheap, "phi", "mu"),
        "Both packaging costs, from 0.01 to 0.3": (
            costs,
            "male_packaging",
            "female_packaging",
        ),
    }
    rows = []
    for name, (keys, x, y) in planes.items():
        study = tl.Study.from_file(_SECTION_9, keys | {"plot": []})
        work = partial(tl.regions, study, x, y, tolerance=0.05 if tiny else 1e-4)
        rows.append([name, f"{len(work()):,}", short(fastest([work], 1 if tiny else 3)[0])])
    samples = 2 if tiny else 1024
    robust = [("expected", 0.1)] if tiny else [("expected", 1e-3), ("cvar", 5e-3)]
    for criterion, tolerance in robust:
        options = {"criterion": criterion, "samples": samples, "tolerance": tolerance}
        work = partial(tl.regions, uncertain_map(2), "phi", "mu", **options)
        name = f"The robust plan by `{criterion}`, on {samples:,} draws, to {tolerance:g}"
        rows.append([name, f"{len(work()):,}", short(fastest([work], 1)[0])])
    print_table("Regions", ["Plane", "Regions", "Time"], rows)


def slider(tiny: bool) -> None:
    with browser.served(_SECTION_9) as (address, _), browser.opened(address) as page:
        moves = []
        page.locator("#plan[aria-busy=false]").wait_for()
        for _ in range(2 if tiny else 21):
            page.wait_for_timeout(500)
            moves.append(page.evaluate(_MOVE))
    seconds, (_, width, height) = [move[0] for move in moves[1:]], moves[-1]
    row = [f"{width} × {height}", short(statistics.median(seconds)), short(max(seconds))]
    print_table("A slider's move in `explore`", ["Pixels", "Median", "Longest"], [row])
