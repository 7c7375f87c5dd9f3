"""Release records that are simulated from known curves, and a way to hear a fit's warnings."""

import warnings

import numpy as np
import pandas as pd

import translocator as tl

RISING = tl.Saturating(15, 0.9, 2)
TREATMENTS = pd.DataFrame(
    {
        "sex": ["F", "F", "M", "M"],
        "spend": [100, 150, 100, 150],
        "released": [40, 40, 40, 40],
        "survived": [12, 32, 16, 30],
    }
)


def flat(level):
    return lambda spend: np.full(len(spend), level)


def simulated(seed, spends, survival=RISING, fecundity=None, sexes="F", clumped=False):
    """Return a row for each animal. `spends` are each sex's, or how many to draw from 20 to 60."""
    rng = np.random.default_rng(seed)
    if isinstance(spends, int):
        spends = rng.integers(20, 61, spends)
    spend = np.tile(spends, len(sexes)).astype(float)
    lived = rng.random(len(spend)) < survival(spend)
    records = {"sex": np.repeat(list(sexes), len(spends)), "spend": spend, "survived": 1 * lived}
    if fecundity:
        years = rng.integers(1, 5, len(spend))
        quality = rng.exponential(size=len(spend)) if clumped else 1
        young = rng.poisson(fecundity(spend) * years * quality) * lived
        records |= {"years": years, "offspring": young}
    return pd.DataFrame(records)


def heard(function, *arguments, **keywords):
    """Return what a function returns, and its warnings as lines of text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", tl.TranslocatorWarning)
        result = function(*arguments, **keywords)
    return result, "\n".join(str(warning.message) for warning in caught)


def quiet_fit(*arguments, **keywords):
    return heard(tl.fit, *arguments, **keywords)[0]
