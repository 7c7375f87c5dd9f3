"""Turning points of the unit cube into values of a study's uncertain inputs.

A sampling design gives *points*: independent uniform numbers from 0 to 1, with the cube's
dimensions along the last axis. Each input with a distribution has a dimension, whose number says
which quantile it takes. The inputs that are columns of the study's table of *draws* share one
dimension, which picks a row. A *cell* has one value for every axis and every uncertain input.
"""

import math

import numpy as np

from translocator.model.parameters import Floats
from translocator.study.inputs.draw_columns import Column
from translocator.study.inputs.varied_inputs import Inputs

# The dimension of the cube that picks a row of the draws. No input can have this name.
ROW = "#row"
# A study with thousands of inputs is tried on fewer cells, so that they fit in about 100 MB.
_MOST_NUMBERS_TRIED = 1 << 22


def dimensions(inputs: Inputs) -> list[str]:
    """Return the names of the cube's dimensions: the inputs with distributions, then any `ROW`."""
    columns = inputs.columns
    return [name for name in inputs.uncertain if name not in columns] + [ROW] * bool(columns)


def drawn(inputs: Inputs, points: Floats) -> dict[str, Floats]:
    """Return the value of each uncertain input at these points, with the study's correlations."""
    return at_quantiles(inputs, correlated(inputs, points))


def correlated(inputs: Inputs, points: Floats) -> Floats:
    """Return a copy of the independent points, with the study's rank correlations imposed."""
    points, names = points.copy(), dimensions(inputs)
    for copula in inputs.copulas:
        positions = [names.index(name) for name in copula.names]
        points[..., positions] = copula.joined(points[..., positions])
    return points


def at_quantiles(inputs: Inputs, points: Floats) -> dict[str, Floats]:
    """Return the value of each uncertain input at these points, which are used as they are.

    Any correlations must have been imposed already, by `correlated`.
    """
    shares = dict(zip(dimensions(inputs), np.moveaxis(points, -1, 0), strict=True))
    values = {}
    for name, source in inputs.uncertain.items():
        if isinstance(source, Column):
            rows = np.minimum(shares[ROW] * source.draws.rows, source.draws.rows - 1)
            values[name] = source.values[rows.astype(np.intp)]
        else:
            values[name] = source.quantile(np.ascontiguousarray(shares[name]))
    return values


def cells_to_try(inputs: Inputs, count: int) -> dict[str, Floats]:
    """Return each input's values, as a 1-D array, in up to `count` cells that represent the study.

    These are all its cells if it has no uncertain inputs and no more than `count` cells. Otherwise
    they are a random sample, which is the same every time. They serve to check or time a study
    without solving every cell.
    """
    if not inputs.uncertain and math.prod(map(len, inputs.axes.values())) <= count:
        grids = np.meshgrid(*inputs.axes.values()) if inputs.axes else ()
        return {name: grid.ravel() for name, grid in zip(inputs.axes, grids, strict=True)}
    numbers_in_a_cell = len(inputs.parameters) + sum(len(c.names) ** 2 for c in inputs.copulas)
    count = min(count, max(_MOST_NUMBERS_TRIED // numbers_in_a_cell, 16))
    rng = np.random.default_rng(0)
    cells = {name: rng.choice(axis, count) for name, axis in inputs.axes.items()}
    return cells | drawn(inputs, rng.random((count, len(dimensions(inputs)))))
