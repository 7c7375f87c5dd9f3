"""Servers and threads can draw, since no figure needs pyplot's global state."""

import subprocess
import sys

import matplotlib.pyplot as plt
import pytest

import translocator as tl
from tests.support import FEMALE, MALE, ROOT

EVERY_FIGURE = """
import sys
from concurrent.futures import ThreadPoolExecutor
import translocator as tl
from translocator.cli.app import app

folder, plot = sys.argv[1], tl.plot
curves, site = (tl.Step(0.1, 1), tl.Linear(0.1, 2)), "sweeps/one_site.toml"
maps = tl.run(tl.Study(*curves, phi=range(9), mu=[1, 2]), f"{folder}/store")
indices = tl.sobol("sweeps/sensitivity.toml", samples=64, second_order=True)
swept = tl.Study.from_file("sweeps/sensitivity.toml", {"phi": [1, 9], "mu": [1, 2]})
decision = tl.decide("sweeps/decision.toml", samples=16)
programme = tl.Study(*curves, sites=[{"phi": 3, "mu": 1}], budget=[1, 2], transport=[0, 0.1])
plans, free = tl.allocate(programme), {"transport": 0}
figures = {
    "phase": lambda **how: plot.phase(maps, x="phi", y="mu", **how),
    "heatmap": lambda **how: plot.heatmap(maps, x="phi", y="mu", **how),
    "returns": lambda **how: plot.returns(*curves, **how),
    "profile": lambda **how: plot.profile(tl.profile(*curves, phi=3, mu=1), **how),
    "indices": lambda **how: plot.indices(indices, **how),
    "convergence": lambda **how: plot.convergence(indices, **how),
    "interactions": lambda **how: plot.interactions(indices, **how),
    "drivers": lambda **how: plot.drivers(tl.sobol(swept, samples=32), "phi", "mu", **how),
    "tornado": lambda **how: plot.tornado(tl.elasticities(site), **how),
    "strategy_shares": lambda **how: plot.strategy_shares(decision, **how),
    "regret": lambda **how: plot.regret(decision, **how),
    "value_of_information": lambda **how: plot.value_of_information(decision, **how),
    "allocation": lambda **how: plot.allocation(plans, at=free | {"budget": 1}, **how),
    "frontier": lambda **how: plot.frontier(plans, at=free, **how),
    "fit": lambda **how: plot.fit(tl.fit("sweeps/frog_records.csv"), **how),
    "pairs": lambda **how: plot.pairs(maps, **how),
    "commonest": lambda **how: plot.commonest(maps, "phi", "mu", **how),
    "rule_losses": lambda **how: plot.rule_losses(tl.rules(maps), **how),
    "boxes": lambda **how: plot.boxes(tl.stress(maps, (1, 1)), **how),
    "sites": lambda **how: plot.sites(plans, "budget", "transport", **how),
}
assert {*figures, "save", "page"} == set(plot.__all__)
with ThreadPoolExecutor(2) as pool:
    list(pool.map(lambda n: plot.save(figures[n](pyplot=False), f"{folder}/{n}.svg"), figures))
command = ["plot", f"{folder}/store", "--x", "phi", "--y", "mu", "--out", f"{folder}/command.svg"]
app(command, standalone_mode=False)
assert "matplotlib.pyplot" not in sys.modules
"""


@pytest.mark.slow
def test_every_figure_and_the_command_draw_without_loading_it(tmp_path):
    subprocess.run([sys.executable, "-c", EVERY_FIGURE, tmp_path], cwd=ROOT, check=True)
    drawn = [path.read_text() for path in tmp_path.glob("*.svg")]
    assert ["</text>" in svg for svg in drawn] == [True] * (len(tl.plot.__all__) - 1)


def test_by_default_a_figure_is_pyplots_so_that_it_shows():
    ax = tl.plot.returns(MALE, FEMALE)
    assert ax.figure is plt.gcf()


def test_saving_names_an_argument_that_is_out_of_place():
    ax = tl.plot.returns(MALE, FEMALE, pyplot=False)
    for arguments, key in [(("a.png", ax), "drawn"), ((ax, None), "file"), ((ax, "a.txt"), "file")]:
        with pytest.raises(tl.InputError) as caught:
            tl.plot.save(*arguments)
        assert caught.value.key == key
