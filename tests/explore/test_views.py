"""What the app shows, without a browser."""

import threading
import time
from dataclasses import replace

import numpy as np
import pytest

import translocator as tl
from tests.support import MALE, ROOT, study, uniform
from translocator.report.views.pictures import pictures
from translocator.report.views.view import View
from translocator.report.views.view_sources import source_of, view_as_file
from translocator.wording import animals

SINGLE_SITES = [
    p
    for p in sorted(ROOT.glob("sweeps/*.toml"))
    if "\nsites" not in p.read_text() and "[[sites" not in p.read_text()
]


def view_of(source, *axes, variable="strategy", **values):
    controls, (x, y) = source.controls(values), axes or source.first_axes
    others = {name: control.value for name, control in controls.items() if name not in (x, y)}
    return View(x, y, (controls[x].scale, controls[y].scale), others | values, variable)


def last_picture(source, view, size=(60, 50)):
    *_, picture = pictures(source, view, size, None)
    return picture


@pytest.mark.parametrize("path", SINGLE_SITES, ids=lambda path: path.stem)
def test_every_example_opens_and_its_saved_view_is_the_study_on_the_screen(path, tmp_path):
    source = source_of(path)
    view = view_of(source, variable="value")
    (tmp_path / "view.toml").write_bytes(view_as_file(source, view, ".toml", None))
    picture = last_picture(source, view)
    point = {view.x: view.scales[0].value(20.5 / 60), view.y: view.scales[1].value(30.5 / 50)}
    saved = tl.Study.from_file(tmp_path / "view.toml")
    assert {name for name, size in saved.sizes.items() if size > 1} == set(point)
    counts = {
        name: round(float(value))
        for name, value in point.items()
        if source.controls({})[name].is_count
    }
    best = tl.solve(
        saved, **{name: float(value) for name, value in point.items()} | counts
    ).squeeze()
    assert picture.numbers[30, 20] == np.float32(best.value)
    assert picture.plans[picture.plan_indices[30, 20]].startswith(
        animals(int(best.n_males), int(best.n_females))
    )


def test_any_two_parameters_make_the_axes_and_a_count_stays_whole():
    source = source_of(study())
    picture = last_picture(source, view_of(source, "min_males", "female_scale"))
    assert picture.plans[picture.plan_indices[0, -1]] == "infeasible"
    assert "invalid" not in picture.plans
    assert "Move 6 males" in source.details(picture.view, 5.8, 1.5).words


def test_the_legend_explains_a_plan_that_has_no_margin():
    source = source_of(study())
    for axis, has_gap in (("min_females", True), ("mu", False)):
        picture = last_picture(source, view_of(source, "phi", axis, variable="margin"))
        assert ("undefined" in picture.legend_html) == has_gap


def test_a_slow_view_is_coarse_first_and_stops_when_nobody_waits():
    source = source_of(study(method="lattice", x_points=20_001))
    last_picture(source, view_of(source), (2, 2))
    before = set(threading.enumerate())
    turns = pictures(source, view_of(source), (2000, 2000), None)
    first = next(picture for picture in turns if picture)
    assert not first.is_final
    assert first.pixels.size <= 500**2
    turns.close()
    deadline = time.monotonic() + 60  # The whole picture would take an hour.
    while set(threading.enumerate()) - before and time.monotonic() < deadline:
        time.sleep(0.01)
    assert set(threading.enumerate()) <= before


def test_a_store_of_decisions_shows_its_own_cells(tmp_path):
    male = {"returns": "saturating", **MALE.values, "scale": uniform(4, 8)}
    uncertain = study(male=male, phi=[2, 12, 30], mu=[1, 5], budget=[1, 2])
    maps = tl.decide(uncertain, samples=16, evppi=False, store=tmp_path / "d.zarr")
    source = source_of(tmp_path / "d.zarr")
    view = view_of(source, variable="evpi", budget=2.0)
    assert last_picture(source, view).numbers[-1, 20] == np.float32(
        maps.evpi.sel(phi=12, mu=5, budget=2)
    )
    assert "Over 16 possible futures" in source.details(view, 13, 4).words
    assert view_as_file(source, replace(view, variable="strategy"), ".pdf", None).startswith(
        b"%PDF"
    )
    assert b"budget = 2.0" in view_as_file(source, view, ".toml", None)


def test_what_cannot_be_explored_is_refused(cli):
    code, _, err = cli("explore", ROOT / "sweeps" / "caribou.toml", "--no-browser")
    assert (code, "it is a programme" in err) == (2, True)
