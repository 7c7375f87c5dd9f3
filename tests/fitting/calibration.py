"""Measuring how often a fit's bands hold the truth, and how often it claims an effect.

`python -m tests.fitting.calibration` prints the figures that the manual gives.
"""

import numpy as np

import translocator as tl
from tests.fitting.simulated_records import RISING, flat, quiet_fit, simulated

THREE = np.repeat([20, 40, 60], 30)
# Each case has a family, the spends, the true survival and any true fecundity.
CASES = {
    "table, rising": ("table", THREE, RISING, None),
    "table, flat": ("table", THREE, flat(0.5), None),
    "table, rising with young": ("table", THREE, RISING, lambda spend: spend / 100),
    "table, flat with young": ("table", THREE, flat(0.7), flat(0.6)),
    "saturating, rising": ("saturating", 80, RISING, None),
    "saturating, flat": ("saturating", 80, flat(0.6), None),
    "saturating, rising in young": ("saturating", 80, flat(0.7), RISING),
    "power": ("power", 80, tl.Power(15, 0.1, 0.5), None),
    "sigmoid": ("sigmoid", 80, tl.Sigmoid(10, 0.9, 0.02, 35), None),
    "rivals": ("formulas", 80, tl.Exponential(15, 0.8, 0.08), None),
}


def coverage_and_claims(case, sets):
    """Return the share of 90% bands that held the truth, and of fits that claimed an effect."""
    family, spends, survival, fecundity = CASES[case]
    hits, claims = [], []
    for seed in range(sets):
        records = simulated(seed, spends, survival, fecundity, clumped=True)
        fitted = quiet_fit(records, family, 500, seed).sel(sex="female")
        low, high = np.quantile(fitted.returns, [0.05, 0.95], axis=0)
        truth = survival(fitted.spend.values) * (fecundity or flat(1))(fitted.spend.values)
        hits.append(((low <= truth) & (truth <= high)).mean())
        claims.append(bool(fitted.clear_effect))
    return np.mean(hits), np.mean(claims)


if __name__ == "__main__":
    for name in CASES:
        covered, claimed = coverage_and_claims(name, 400 if "table" in name else 120)
        print(f"{name:30} covered {covered:.1%}, effect claimed {claimed:.1%}", flush=True)
