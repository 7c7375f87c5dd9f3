"""Figures that are not maps: curves, sensitivities, decisions and programmes."""
