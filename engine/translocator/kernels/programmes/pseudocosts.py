"""Pseudocosts: how much the splits on each field have lowered the bound so far.

Many splits gain nothing, because the master problem just moves the undecided animal to another site
where it earns the same. Each such split doubles the work. So the search records what every split
gained, and prefers the fields whose splits have lowered the bounds of both children (Bénichou and
others, 1971). The choice of a split changes only the time that a search takes.

`gains[site, field, side]` holds a SUM of gains and their COUNT. The side is 0 for lower children
and 1 for upper ones. The row after the sites is for the totals, and the last pools all the sites.
"""

from translocator.kernels.compiling import inlined
from translocator.kernels.structs import Array

SUM, COUNT = range(2)


@inlined
def record_gain(gains: Array, site: int, field: int, side: int, gain: float) -> None:
    """Record that one child of a split on this field of this site lowered the bound by `gain`."""
    gains[site, field, side, SUM] += gain
    gains[site, field, side, COUNT] += 1.0
    if site < len(gains) - 2:
        gains[-1, field, side, SUM] += gain
        gains[-1, field, side, COUNT] += 1.0


@inlined
def promise_of_split(gains: Array, site: int, field: int, untried: float) -> float:
    """Return the product of the two children's mean gains, each as a share of `untried`.

    Each mean includes one made-up record: the mean over all sites, or `untried` for a total and for
    a field that no site has been split on. A high `untried` gets every field tried.
    """
    promise = 1.0
    for side in range(2):
        prior = untried
        if site < len(gains) - 2:
            prior = (gains[-1, field, side, SUM] + prior) / (gains[-1, field, side, COUNT] + 1)
        mean = (gains[site, field, side, SUM] + prior) / (gains[site, field, side, COUNT] + 1)
        promise *= max(mean / untried, 1e-6)
    return promise
