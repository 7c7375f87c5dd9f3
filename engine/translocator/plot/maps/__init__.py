"""Figures over two axes: phase diagrams, heat maps, and the parts that they share."""
