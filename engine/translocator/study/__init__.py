"""Studies: their keys, axes and distributions, and how they resolve into scenarios."""
