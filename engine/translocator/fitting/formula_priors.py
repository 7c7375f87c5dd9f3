"""The shapes that each family of formulas may take in a fit, before the records are seen.

Every prior lies within its family's allowed range, so that every draw is a legal curve. A shape has
a *height* of 1: that is the return at which it levels off or, if it never does, its return at the
dearest spend. Its *reach* is the money from `packaging` to that spend.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from translocator.model.forms import FAMILIES
from translocator.model.parameters import Floats

Parameters = dict[str, Floats]
# exp(-40) is lost in rounding, so a curve that decays this far has levelled off exactly.
_LEVELLED_OFF = 40
# These parameters are in the unit of the return, so they grow with a curve's height.
IN_RETURNS = ("level", "slope", "scale", "offset")


@dataclass(frozen=True)
class Prior:
    """How to make a family's parameters, other than `packaging` and `threshold`."""

    # How many uniform numbers choose a rising shape.
    dimensions: int
    # This takes `packaging`, the reach and those numbers. It is None if the family cannot rise.
    rising: Callable[..., Parameters] | None
    # This takes `packaging` and the money from there to the cheapest spend, and gives a curve that
    # is flat from that spend on. It is None if the family cannot be flat.
    flat: Callable[[Floats, Floats], Parameters] | None
    # The prior of the rising shapes, in words.
    words: str = ""


def _log_uniform(low: float, high: float, uniform: Floats) -> Floats:
    return np.asarray(low * (high / low) ** uniform)


def _power(exponent: Floats, reach: Floats) -> Parameters:
    return {"scale": reach**-exponent, "exponent": exponent}


def _sigmoid(offset_share: Floats, inflection: Floats) -> Parameters:
    scale = 1 / (1 - offset_share)
    return {"scale": scale, "offset": scale * offset_share, "inflection": inflection}


PRIORS = {
    "step": Prior(0, None, lambda packaging, gap: {"level": np.ones_like(gap)}),
    "linear": Prior(0, lambda packaging, reach: {"slope": 1 / reach}, None),
    "power": Prior(
        1,
        lambda packaging, reach, u: _power(_log_uniform(0.1, 3, u), reach),
        lambda packaging, gap: _power(np.full_like(gap, 1e-12), gap),
        "the exponent log-uniform from 0.1 to 3",
    ),
    "saturating": Prior(
        1,
        lambda packaging, reach, u: {
            "scale": np.ones_like(u),
            "exponent": _log_uniform(0.3, 10, u),
        },
        lambda packaging, gap: {
            "scale": np.ones_like(gap),
            "exponent": np.minimum(_LEVELLED_OFF / np.log1p(gap / packaging), 1e6),
        },
        "the exponent log-uniform from 0.3 to 10",
    ),
    "exponential": Prior(
        1,
        lambda packaging, reach, u: {
            "scale": np.ones_like(u),
            "rate": _log_uniform(0.5, 30, u) / reach,
        },
        lambda packaging, gap: {"scale": np.ones_like(gap), "rate": _LEVELLED_OFF / gap},
        "the rate times the money from packaging to the dearest spend log-uniform from 0.5 to 30",
    ),
    "sigmoid": Prior(
        2,
        lambda packaging, reach, u, v: _sigmoid(
            _log_uniform(1e-3, 0.4, u), packaging + (0.01 + 0.99 * v) * reach
        ),
        lambda packaging, gap: _sigmoid(np.full_like(gap, 0.01), packaging + gap / 10),
        "the offset log-uniform from 0.001 to 0.4 of the scale, and the inflection uniform from "
        "packaging to the dearest spend",
    ),
}


def with_height(parameters: Parameters, height: Floats) -> Parameters:
    """Return the parameters of the curves whose returns are `height` times as large."""
    return {
        key: (array.T * height).T if key in (*IN_RETURNS, "value") else array
        for key, array in parameters.items()
    }


def formula_returns(family: str, parameters: Parameters, spends: Floats) -> Floats:
    """Return each draw's return at these spends, by draw and spend, as the model computes it."""
    columns = {key: array[:, None] for key, array in parameters.items()}
    return np.asarray(FAMILIES[family](**columns)(spends))
