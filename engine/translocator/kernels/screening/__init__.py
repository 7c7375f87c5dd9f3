"""The screens: quick solvers for many cells (scenarios) at once, in Models 1 and 2.

They work on a group of cells, with one cell in each SIMD lane. They differ in how they find the
pairs (n, k) that are worth solving, and all solve those with the code in `exact/`. So their results
have the same bits as the search's, to which they leave any cell that is not clear-cut.
"""
