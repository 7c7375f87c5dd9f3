"""From the unit cube to a study's uncertain inputs."""

import math

import numpy as np

from translocator.model.parameters import Floats
from translocator.study.inputs.draw_columns import Column
from translocator.study.inputs.varied_inputs import Inputs

# The dimension of the cube that picks a row of the draws. No input can have this name.
ROW = "#row"


def dimensions(inputs: Inputs) -> list[str]:
    """One for each input with a distribution, and one for all the columns of the draws."""
    columns = inputs.columns
    return [name for name in inputs.uncertain if name not in columns] + [ROW] * bool(columns)


def drawn(inputs: Inputs, points: Floats) -> dict[str, Floats]:
    """`points` holds independent uniform numbers, with `dimensions` along its last axis."""
    return at_quantiles(inputs, correlated(inputs, points))


def correlated(inputs: Inputs, points: Floats) -> Floats:
    points, names = points.copy(), dimensions(inputs)
    for copula in inputs.copulas:
        own = [names.index(name) for name in copula.names]
        points[..., own] = copula.joined(points[..., own])
    return points


def at_quantiles(inputs: Inputs, points: Floats) -> dict[str, Floats]:
    shares = dict(zip(dimensions(inputs), np.moveaxis(points, -1, 0), strict=True))
    values = {}
    for name, own in inputs.uncertain.items():
        if isinstance(own, Column):
            rows = np.minimum(shares[ROW] * own.draws.rows, own.draws.rows - 1)
            values[name] = own.values[rows.astype(np.intp)]
        else:
            values[name] = own.quantile(np.ascontiguousarray(shares[name]))
    return values


def cells_to_try(inputs: Inputs, count: int) -> dict[str, Floats]:
    """Return the inputs of all the cells if there are `count` or fewer, and else of so many."""
    if not inputs.uncertain and math.prod(map(len, inputs.axes.values())) <= count:
        grids = np.meshgrid(*inputs.axes.values()) if inputs.axes else ()
        return {name: grid.ravel() for name, grid in zip(inputs.axes, grids, strict=True)}
    rng = np.random.default_rng(0)
    cells = {name: rng.choice(axis, count) for name, axis in inputs.axes.items()}
    return cells | drawn(inputs, rng.random((count, len(dimensions(inputs)))))
