"""The inputs that may vary in a study: axes, distributions, draws, curves and expressions."""
