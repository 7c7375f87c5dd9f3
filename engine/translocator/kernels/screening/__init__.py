"""The screen: a quick solver for many cells (scenarios) with few animals and smooth curves.

It works on a group of cells at once, with one cell in each SIMD lane. Its results have the same
bits as those of the solver in `exact/`, to which it leaves any cell that is not clear-cut.
"""
