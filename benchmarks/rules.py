"""`rules` and `stress` with eight inputs, and the boxes of `stress` beside EMA Workbench's PRIM.

EMA Workbench is no dependency. Install it in a virtual environment of its own, and name that
environment's interpreter in the variable EMA_PYTHON.
"""

import json
import os
import subprocess
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np

import translocator as tl
from benchmarks.measuring import command, fastest, print_table, short, times
from benchmarks.sensitivity import uncertain_study
from translocator.analysis.rules.box_finding import find_boxes
from translocator.analysis.rules.conditions import Features, holds
from translocator.analysis.rules.study_points import Design
from translocator.arguments.study_forms import as_study
from translocator.objective.plan_losses import GivenPlan

SWEEPS = Path(__file__).parent.parent / "sweeps"
STUDIES = {
    "eight_parameters": SWEEPS / "eight_parameters.toml",
    "sensitivity": SWEEPS / "sensitivity.toml",
    "wide ranges": uncertain_study(),
}
# Each is a study, a plan, and the loss beyond which the plan fails.
CASES = [
    ("eight_parameters", (2, 3), 0.1),
    ("eight_parameters", (2, 2), 0.05),
    ("eight_parameters", (4, 0), 0.05),
    ("sensitivity", (3, 2), 0.05),
    ("sensitivity", (2, 3), 0.05),
    ("sensitivity", (3, 2), 0.1),
    ("wide ranges", (4, 6), 0.2),
    ("wide ranges", (8, 0), 0.1),
]
MOST_BOXES = 4

# PRIM gives a trajectory of ever smaller boxes, and leaves the choice among them to its user. This
# takes the one that best serves the score on the fitted points, and asks for another box while that
# helps. It runs with three least densities for a box, and only the best run is kept and timed.
_PRIM = """
import json, sys, time
import numpy as np, pandas as pd
from ema_workbench.analysis import prim

points, fails = (np.load(sys.argv[1])[name] for name in ("points", "fails"))
table = pd.DataFrame(points).add_prefix("x")

def covering(least_density):
    started, seconds, boxes = time.process_time(), [0], []
    search = prim.Prim(table, fails.astype(int), threshold=0.01)
    taken, best = np.zeros(len(fails), bool), 0
    while len(boxes) < int(sys.argv[2]) and (fails & ~taken).any():
        box = search.find_box()
        seconds.append(seconds[-1] + time.process_time() - started)
        limits = [limit[table.columns].to_numpy(float) for limit in box.box_lims]
        unions = [taken | ((points >= low) & (points <= high)).all(1) for low, high in limits]
        scores = np.array([2 * (u & fails).sum() / (u.sum() + fails.sum()) for u in unions])
        scores *= box.peeling_trajectory["density"].to_numpy(float) >= least_density
        if scores.max() <= best:
            break
        box.select(chosen := int(scores.argmax()))
        taken, best, (low, high) = unions[chosen], scores[chosen], limits[chosen]
        low = np.where(low > limits[0][0], low, -np.inf)
        boxes.append([low.tolist(), np.where(high < limits[0][1], high, np.inf).tolist()])
        started = time.process_time()
    return {"score": best, "boxes": boxes, "seconds": seconds}

runs = [covering(least_density) for least_density in (0, 0.6, 0.8)]
print(json.dumps([max(runs, key=lambda run: run["score"]), runs[0]]))
"""


def rules(tiny: bool) -> None:
    options = {"samples": 64} if tiny else {}
    rows = []
    for name, study in STUDIES.items():
        works = [partial(tl.rules, study, **options), partial(tl.stress, study, (3, 2), **options)]
        rows.append([name, *map(short, fastest(works, 1 if tiny else 3))])
    print_table("Eight inputs, at the defaults", ["Study", "`rules`", "`stress`"], rows)
    with tempfile.TemporaryDirectory() as folder:
        flags = ["--plan", "3,2", "--out", folder, *(["--samples", 64] if tiny else [])]
        used = command("stress", STUDIES["eight_parameters"], *flags)
    print(f"\nThe command `stress` takes {short(used.seconds)}, with its start-up and its figure.")
    against_prim(tiny)


def against_prim(tiny: bool) -> None:
    if not (python := os.environ.get("EMA_PYTHON")):
        print("\nPRIM was not run. Set EMA_PYTHON to an interpreter that has ema_workbench.")
        return
    rows = [
        _compared(python, *case, 256 if tiny else 1 << 14) for case in CASES[: 1 if tiny else None]
    ]
    header = ["Study, plan, loss", "Failing", "Score", "PRIM's", "Search", "PRIM's", "Quicker"]
    header += ["Score of one box", "PRIM's", "Quicker", "All of `stress`, with solving"]
    print_table("Boxes on the same points: held-out scores, and CPU time", header, rows)
    print("\nA score is the harmonic mean of the density and the coverage of all the boxes.")


def _compared(python: str, name: str, plan: tuple[int, int], loss: float, count: int) -> list[str]:
    """Both searches get the same solved points with the same columns, and are timed alone."""
    study = as_study(STUDIES[name])
    design, given = Design.of(study, count, 0), GivenPlan.read(study, plan)
    fails, fresh_fails = (p.losses(given) > loss for p in (design.fitted, design.held_out))
    features = Features.of(design)

    def score(members: list[np.ndarray]) -> str:
        inside = np.any([np.zeros_like(fresh_fails), *members], 0)
        return f"{2 * (inside & fresh_fails).sum() / (inside.sum() + fresh_fails.sum()):.3f}"

    def ours(most: int) -> tuple[str, float]:
        started = time.process_time()
        cut = Features.of(design)
        boxes = find_boxes(cut, cut.bins(design.fitted.quantities), fails, most)
        taken = time.process_time() - started
        return score([holds(box, cut.bins(design.held_out.quantities)) for box in boxes]), taken

    points, fresh = (
        np.column_stack([p.quantities[feature.name] for feature in features.all])
        for p in (design.fitted, design.held_out)
    )
    with tempfile.TemporaryDirectory() as folder:
        np.savez(file := Path(folder, "points.npz"), points=points, fails=fails)
        arguments = [python, "-Wignore", "-c", _PRIM, file, str(MOST_BOXES)]
        ended = subprocess.run(arguments, stdout=subprocess.PIPE, text=True, check=True)
    best, widest = json.loads(ended.stdout.splitlines()[-1])
    theirs, their_one = (
        score([((fresh >= low) & (fresh <= high)).all(1) for low, high in boxes])
        for boxes in (best["boxes"], widest["boxes"][:1])
    )
    (of_all, seconds), (of_one, seconds_for_one) = ours(MOST_BOXES), ours(1)
    started = time.process_time()
    tl.stress(study, plan, loss, samples=count)
    whole = time.process_time() - started
    return [
        *(f"{name}, {plan}, {loss:.0%}", f"{fresh_fails.mean():.0%}", of_all, theirs),
        *(short(seconds), short(best["seconds"][-1]), times(best["seconds"][-1] / seconds)),
        *(of_one, their_one, times(widest["seconds"][1] / seconds_for_one), short(whole)),
    ]
