"""Figures of results. Each function returns its Axes, or the Figure if it has facets.

Give `ax=` to draw into your own Axes, or `pyplot=False` for a figure that pyplot does not track.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
