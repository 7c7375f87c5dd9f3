"""The analysis in Law's paper, as vectorised functions. Each docstring names its equation.

Numbers broadcast as in `solve`: a sequence becomes its own dimension, and DataArrays line up by
dimension name. Costs are in the budget's unit; the paper's budget is 1.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
