"""The compiled formulas of each curved family, in a module named as in study files.

Each module defines `FORMULAS`. Flat, straight and tabled families need none.
"""

from pkgutil import iter_modules

# Listing them imports nothing, so Numba loads only once something is solved.
CURVED_FAMILIES = tuple(sorted(module.name for module in iter_modules(__path__)))
