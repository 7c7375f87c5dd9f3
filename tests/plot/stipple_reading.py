"""Reading a map's confidence back from its dots."""

import numpy as np

# The range of confidence that a dot of each diameter stands for, as the manual gives it.
RANGES = {0.7: (0.5, 0.75), 1.2: (0.25, 0.5), 1.8: (0.1, 0.25), 2.4: (0, 0.1)}


def dots_of(ax):
    """Return a row for each dot, with its x, its y and its diameter."""
    lines = [line for line in ax.lines if line.get_gid() == "confidence"]
    return np.array([(*xy, line.get_markersize()) for line in lines for xy in line.get_xydata()])


def assert_dots_show(ax, confidence_at, count=60, slack=0):
    """Check an even sample of the dots, of which there must be several sizes."""
    dots = dots_of(ax)
    assert len(set(dots[:, 2])) > 1
    for x, y, diameter in dots[:: max(len(dots) // count, 1)]:
        low, high = RANGES[diameter]
        assert low - slack <= confidence_at(x, y) < high + slack
