"""Exact optimal strategies for Peter Law's model of wildlife translocation."""

from translocator.files.public_names import attach_public_names

# The public names are listed in __init__.pyi, and load on first use. So `translocator --help` never
# waits for numba or xarray.
__getattr__, __dir__, __all__ = attach_public_names(__name__, __file__)
