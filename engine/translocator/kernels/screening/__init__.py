"""A quick path for many cells with few animals and smooth curves, a cell to each lane.

It gives the bits that `exact` would, and leaves any cell that is not clear-cut to that solver.
"""
