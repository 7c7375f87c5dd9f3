"""`decide` on a programme, against solving each of its draws by itself, on one core."""

import warnings
from functools import partial

import numpy as np

import translocator as tl
from benchmarks.measuring import one_core, print_table, seconds, short, times
from benchmarks.programmes import Keys, programme


def uncertain_programme(sites: int, kinds: int, form: str = "saturating", seed: int = 0) -> Keys:
    """Each site's residents are uncertain, and so is what its females return."""
    keys = programme(sites, kinds, form, seed)
    for site in keys["sites"]:
        site["phi"] += 1
        for name, sigma in (("phi", 0.5), ("mu", 0.4), ("kind1_scale", 0.4)):
            site[name] = {"distribution": "lognormal", "median": site[name], "sigma": sigma}
    return keys


def _measured(study: tl.Study, samples: int) -> list[float]:
    """The time for each draw by itself, and then each criterion's time and gap.

    A criterion's time includes the draws' own searches, and its gap is a share of its own score.
    """
    options = {"samples": samples, "workers": 1}
    row, results = [seconds(partial(tl.allocate, study, **options))], []
    for criterion, score in (
        ("expected", "expected_value"),
        ("cvar", "cvar"),
        ("minimax_regret", "max_regret"),
    ):
        decide = partial(tl.decide, study, criteria=[criterion], **options)
        row.append(seconds(lambda decide=decide: results.append(decide())))
        row.append((results[-1].search_gap / results[-1][score]).item())
    return row


def programme_decisions(tiny: bool) -> None:
    cases = [(10, 2, form) for form in ("saturating", "sigmoid", "steps", "lines")]
    samples, seeds, rows = (8, 1, []) if tiny else (256, 3, [])
    tl.decide(uncertain_programme(3, 2), samples=8)
    for sites, kinds, form in [(3, 2, "saturating")] if tiny else cases:
        studies = (
            tl.Study(**uncertain_programme(sites, kinds, form, seed)) for seed in range(seeds)
        )
        with warnings.catch_warnings(action="ignore"), one_core():
            measured = np.array([_measured(study, samples) for study in studies])
        draws, _, mean_gap, cvar, cvar_gap, regret, regret_gap = measured.max(0)
        rows.append(
            [
                f"{sites} sites, {kinds} kinds, {form}",
                short(draws),
                f"{times((measured[:, 1] / measured[:, 0]).max())}, {mean_gap:.0e}",
                f"{short(cvar)}, {cvar_gap:.0e}",
                f"{short(regret)}, {regret_gap:.0e}",
            ]
        )
    header = ["Work", "Each draw by itself", "Best mean: time against that, gap"]
    print_table(
        f"One plan for {samples} draws, the worst of the seeds",
        [*header, "CVaR: time, gap", "Worst regret: time, gap"],
        rows,
    )
