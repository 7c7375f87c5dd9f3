"""A way to draw every public figure, from a study with long names and money in millions."""

from functools import cache

import numpy as np
import pandas as pd
import xarray as xr

import translocator as tl
from tests.fitting.simulated_records import quiet_fit, simulated
from tests.support import uniform

LABELS = {
    "title": "Black rhino for the northern sanctuaries, at $2 million to $9 million a year",
    "currency": "ZAR",
    "return_unit": "calves weaned",
}
VET = "veterinary care and boma feeding for each animal in the "
SITE = LABELS | {
    "phi": 12,
    "mu": 5,
    "budget": 5_000_000,
    "fixed_cost": 250_000,
    "male": {"returns": "saturating", "packaging": "400000 + wet", "scale": 6, "exponent": 1},
    "female": {"returns": "saturating", "packaging": "400000 + dry", "scale": 1.5, "exponent": 3},
    "variables": {
        "wet": {"value": 100_000, "label": VET + "wet season"},
        "dry": {"value": 100_000, "label": VET + "dry season"},
    },
}
UNSURE = SITE | {
    "male": SITE["male"] | {"scale": uniform(2, 10)},
    "female": SITE["female"] | {"exponent": uniform(2, 4)},
    "variables": {
        name: uniform(0, 300_000) | {"label": VET + f"{name} season"} for name in ("wet", "dry")
    },
}
BUDGETS = np.linspace(2e6, 9e6, 8)
PLANE = {"budget": BUDGETS, "phi": np.arange(0, 31, 5)}
PARK = "Greater Limpopo Transfrontier Conservation Area, "
SITES = [PARK + "northern block", PARK + "southern block", "Hluhluwe-iMfolozi Park", "Addo", "$x$"]
BULL = {"sex": "male", "returns": "saturating", "packaging": 4e5, "scale": 2, "exponent": 1}
COW = {"sex": "female", "returns": "saturating", "packaging": 4e5, "scale": 1.5, "exponent": 2}
PROGRAMME = LABELS | {
    "budget": 12_000_000,
    "animals": {
        "territorial adult bull": BULL | {"available": 6},
        "adult cow with a calf at foot": COW | {"available": 12},
    },
    "sites": [
        {"site": name, "phi": 30 - 5 * i, "mu": 3 + i, "site_cost": 2e5 * i, "max_animals": 5}
        for i, name in enumerate(SITES)
    ],
}
OWN_PLAN = pd.DataFrame({"site": SITES[2:], "kind": "territorial adult bull", "moved": [1, 2, 3]})


@cache
def results():
    """Return the results that the figures are drawn from, by name."""
    curves = [
        SITE["male"] | {"name": f"fitted to the records of the {side} block"} for side in "NS"
    ]
    curves[1]["exponent"] = 2
    more_axes = {"mu": [2, 5, 9], "fixed_cost": [0, 5e5, 1e6]}
    return {
        "rivals": tl.Study(**SITE | {"male": curves}),
        "map": tl.solve(SITE, **PLANE),
        "profiles": xr.concat(
            [tl.profile(SITE, model=model).assign_coords(model=model) for model in (1, 2)], "model"
        ),
        "sobol": tl.sobol(UNSURE, samples=256, second_order=True),
        "sobol map": tl.sobol(UNSURE, samples=64, budget=BUDGETS[::2], phi=[1, 4, 20]),
        "elasticities": tl.elasticities(SITE),
        "decision": tl.decide(UNSURE, samples=64),
        "robust map": tl.decide(UNSURE, samples=32, criteria=["expected"], evppi=False, **PLANE),
        "summary": tl.summarise(SITE | {"male": curves}, pairs=True, **PLANE, **more_axes),
        "fit": quiet_fit(
            simulated(0, 90, sexes="FM").eval("spend = spend * 1e4"), "power", **LABELS
        ),
        "rules": tl.rules(UNSURE, samples=256),
        "stress": tl.stress(UNSURE, (3, 2), samples=256),
        "appraisal": tl.appraise(PROGRAMME, OWN_PLAN, alternatives=0, what_ifs=False),
        "programmes": tl.allocate(PROGRAMME, budget=2 * BUDGETS, transport=[0, 2e5, 4e5, 8e5]),
    }


PLANE_AXES = "budget", "phi"
# Each case has a function of `plot`, the name of its result, and its further arguments.
CASES = {
    "phase": ("phase", "map", PLANE_AXES, {"compare": {"model": 2}}),
    "robust phase": ("phase", "robust map", PLANE_AXES, {"cells": True}),
    "heatmap": ("heatmap", "map", PLANE_AXES, {}),
    "heatmap of evpi": ("heatmap", "robust map", PLANE_AXES, {"variable": "evpi"}),
    "drivers": ("drivers", "sobol map", PLANE_AXES, {}),
    "sites": ("sites", "programmes", ("budget", "transport"), {}),
    "commonest": ("commonest", "summary", ("budget", "male_curve"), {}),
    "pairs": ("pairs", "summary", (), {}),
    "returns": ("returns", "rivals", (), {}),
    "profile": ("profile", "profiles", (), {}),
    "indices": ("indices", "sobol", (), {}),
    "indices along": ("indices", "sobol map", (), {"at": {"phi": 4}}),
    "convergence": ("convergence", "sobol", (), {}),
    "interactions": ("interactions", "sobol", (), {}),
    "tornado": ("tornado", "elasticities", (), {}),
    "strategy_shares": ("strategy_shares", "decision", (), {}),
    "regret": ("regret", "decision", (), {}),
    "value_of_information": ("value_of_information", "decision", (), {}),
    "allocation": ("allocation", "appraisal", (), {}),
    "frontier": ("frontier", "programmes", (), {"at": {"transport": 0}}),
    "fit": ("fit", "fit", (), {}),
    "rule_losses": ("rule_losses", "rules", (), {}),
    "boxes": ("boxes", "stress", (), {}),
}


def draw(case, **how):
    """Return the Figure of one of the `CASES`."""
    function, source, arguments, options = CASES[case]
    drawn = getattr(tl.plot, function)(results()[source], *arguments, pyplot=False, **options | how)
    return drawn.get_figure(root=True)
