"""Figures. Each takes `ax=` to draw into, and returns the Axes, or the Figure if it has facets."""

from translocator.plot.curves import profile, returns
from translocator.plot.maps import heatmap, phase
from translocator.plot.uncertainty import convergence, indices, regret, strategy_shares, tornado

__all__ = [
    "convergence",
    "heatmap",
    "indices",
    "phase",
    "profile",
    "regret",
    "returns",
    "strategy_shares",
    "tornado",
]
