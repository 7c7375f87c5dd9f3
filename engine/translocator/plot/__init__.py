"""Figures of results. Each function returns its Axes, or the Figure if it has facets.

Give `ax=` to draw into your own Axes, or `pyplot=False` for a figure that pyplot does not track.
"""

from translocator.files.public_names import attach_public_names

__getattr__, __dir__, __all__ = attach_public_names(__name__, __file__)
