"""A quick path for many cells with few animals and power-law curves, a cell to each lane.

It gives the bits that `exact` would, and leaves any cell that is not clear-cut to that solver.
"""
