"""What a figure says about its study, and how its texts are fitted to their room."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib import rc_context
from PIL import Image

import translocator as tl
from tests.plot.text_faults import faults_of, words_of
from tests.support import ROOT, study, uniform
from translocator.plot.captions import About
from translocator.plot.lettering import text_width, told_apart

CURVES = (
    "male curve: saturating (packaging = 0.1, scale = 6, exponent = 1); "
    "female curve: saturating (packaging = 0.1, scale = 1.5, exponent = 3)"
)
IN_DOLLARS = CURVES.replace("0.1,", "$0.1,")
MAPS = tl.solve(study(phi=[0, 20, 40], mu=[1, 9], budget=[0.5, 1], currency="$", title="Elk"))


def test_a_caption_lists_what_is_not_drawn_however_it_was_chosen():
    wanted = f"Held fixed: Model 1; budget = $0.5; {IN_DOLLARS}."
    for maps, at in ((MAPS, {"budget": 0.5}), (MAPS.sel(budget=0.5), None)):
        figure = tl.plot.phase(maps, "phi", "mu", at=at, cells=True, pyplot=False).figure
        assert wanted in words_of(figure)
    figure = tl.plot.phase(MAPS, "phi", "mu", facet="budget", cells=True, pyplot=False)
    assert f"Held fixed: Model 1; {IN_DOLLARS}." in words_of(figure)


def test_uncertain_and_varied_inputs_are_never_called_fixed():
    keys = study(phi=uniform(0, 30), mu=[2, 9, 5])
    assert About.of(tl.sample(keys, 4, male_scale=uniform(4, 8))).caption() == (
        "Held fixed: Model 1; budget = 1; male curve's packaging = 0.1, exponent = 1; "
        "female curve: saturating (packaging = 0.1, scale = 1.5, exponent = 3). "
        "Uncertain: resident breeding females (uniform, low 0, high 30); male curve: saturating; "
        "male return scale (uniform, low 4, high 8). Varied: resident breeding males (2 to 9)."
    )


def test_only_the_chosen_scenario_and_rival_curve_are_listed():
    scenarios = pd.DataFrame({"name": ["wet", "dry"], "budget": [1, 2]})
    maps = tl.solve(ROOT / "sweeps/rival_curves.toml", phi=[1, 9], mu=[1, 5], scenarios=scenarios)
    caption = About.of(
        maps.sel(scenario="dry", male_curve="all or nothing"), ["phi", "mu"]
    ).caption()
    assert (
        'scenario = dry; budget = 2; male curve "all or nothing": step (packaging = 0.2' in caption
    )
    assert "diminishing" not in caption
    assert "budget (1 to 2)" in About.of(maps, ["phi", "mu"]).caption()
    assert "budget" not in About.of(maps, ["phi", "mu", "scenario"]).caption()


def test_the_title_and_the_caption_can_be_replaced_but_the_file_still_records_them(tmp_path):
    def drawn(**how):
        return tl.plot.phase(MAPS.sel(budget=1), "phi", "mu", cells=True, pyplot=False, **how)

    assert words_of(drawn(title="Deer", caption="Costs in $, as of $2020").figure).count("$") == 2
    bare = drawn(title="", caption=False)
    assert not any(word in words_of(bare.figure) for word in ("Elk", "Held"))
    tl.plot.save(drawn(caption=False), tmp_path / "a.png")
    with Image.open(tmp_path / "a.png") as image:
        assert (image.info["Title"], IN_DOLLARS in image.info["Description"]) == ("Elk", True)
    with pytest.raises(tl.InputError, match="true, false or a text"):
        drawn(caption=3)


@pytest.mark.parametrize("room", [25, 60, 120])
def test_names_that_are_cut_short_fit_and_still_differ(room):
    park = "Greater Limpopo Transfrontier Park"
    names = [f"{park}, {side} block of the {park}" for side in ("northern", "southern")]
    names += (
        [f"{park} {n}" for n in (1, 2, 12)] + ["x" * 80 + a + "x" * 80 for a in "ab"] + ["Addo"]
    )
    shown = told_apart(names, room, 7, 1)
    assert len(set(shown)) == len(names)
    assert max(text_width(text, 7) for text in shown) <= room
    assert shown[-1] == "Addo"


def test_letters_that_no_font_has_give_one_warning_with_advice(tmp_path):
    # Code points that Unicode has not assigned are in no font, whatever is installed.
    title = "".join(map(chr, range(0x50000, 0x50010)))
    with warnings.catch_warnings(record=True, action="always") as caught:
        ax = tl.plot.phase(MAPS.sel(budget=1), "phi", "mu", title=title, cells=True, pyplot=False)
        for suffix in ("png", "svg"):
            tl.plot.save(ax, tmp_path / f"a.{suffix}")
    assert [warning.category for warning in caught] == [tl.TranslocatorWarning]
    assert "install a font" in str(caught[0].message)
    assert title in (tmp_path / "a.svg").read_text(encoding="utf-8")


def test_a_letter_that_the_usual_font_lacks_is_taken_from_another():
    with rc_context({"font.family": "DejaVu Serif"}):
        ax = tl.plot.returns(study(), title="\N{HEBREW LETTER ALEF}", pyplot=False)
        assert faults_of(ax.figure) == []
    assert len(ax._left_title.get_fontfamily()) == 2


@pytest.mark.parametrize("budget", [(1e6, 1.00001e6), (2e5, 5e10), (95e3, 7e5), (0.9, 1.1)])
def test_any_range_of_money_gets_three_true_ticks(budget):
    maps = tl.solve(study(phi=[0, 9], budget=np.geomspace(*budget, 5), max_males=3, max_females=3))
    ax = tl.plot.phase(maps, "budget", "phi", size=3.35, cells=True, pyplot=False)
    assert faults_of(ax.figure) == []
    texts = [label.get_text().replace(",", "") for label in ax.get_xticklabels()]
    read = [float(t.replace("k", "e3").replace("M", "e6").replace("bn", "e9")) for t in texts]
    assert len(read) >= 3
    assert read == pytest.approx(ax.get_xticks(), rel=1e-12)


STUDY = (ROOT / "sweeps/one_site.toml").read_text()
PLOT = '\n[[plot]]\nx = "phi"\ny = "mu"\n'


def with_plots(*tables):
    axes = STUDY.replace("phi = 12", "phi = [0, 20, 40]").replace("mu = 5", "mu = [1, 9]")
    Path("s.toml").write_text(axes + "".join(PLOT + table for table in tables))
    return "s.toml"


def pixels(file):
    with Image.open(file) as image:
        return image.size


def test_a_studys_plots_have_their_own_sizes_and_formats(cli):
    tables = "size = [3.35, 3]\ndpi = 100", 'format = "html"', 'format = "svg"\ncaption = false'
    assert cli("run", with_plots(*tables)).code == 0
    assert pixels("s-1.png") == (335, 300)
    assert "<script" in Path("s-2.html").read_text()
    assert ">Held fixed" not in Path("s-3.svg").read_text().split("</metadata>")[1]
    assert cli("run", "s.toml", "--size", "4").code == 0
    assert pixels("s-1.png")[0] == 400


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("size = [3, 0]", "from 1 to 100 inches"),
        ('size = "wide"', "size"),
        ('format = "jpg"', "one of png, svg, pdf, html"),
        ('format = "html"\nsize = 3', "a web page does not take"),
        ("dpi = 0", "from 10 to"),
        ('confidence = "no"', "true or false"),
    ],
)
def test_a_bad_plot_is_refused_before_the_run(cli, table, words):
    code, _, err = cli("run", with_plots(table))
    assert (code, words in err, Path("s.zarr").exists()) == (2, True, False)


def test_a_command_gives_its_size_to_all_its_figures_and_to_no_later_ones(cli):
    command = "decide", ROOT / "sweeps/decision.toml", "--samples", 32, "--out", "d"
    code, _, err = cli(*command, "--size", "0.2")
    assert (code, "--size 0.2 is not allowed" in err, Path("d").exists()) == (2, True, False)
    assert cli(*command, "--size", "3.35x3").code == 0
    sizes = {path.stem: pixels(path) for path in Path("d").glob("*.png")}
    assert sizes == dict.fromkeys(["regret", "strategy_shares", "value_of_information"], (536, 480))
    assert tl.plot.returns(study(), pyplot=False).figure.get_figwidth() == 7
