"""This package finds which inputs the optimum depends on, and how strongly."""
