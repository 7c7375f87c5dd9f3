"""Exact optimal strategies for Peter Law's model of wildlife translocation."""

import lazy_loader

# The public names are listed in __init__.pyi, and load on first use. So `translocator --help` never
# waits for numba or xarray.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
