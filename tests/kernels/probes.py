"""Entry points that let the tests call the kernels' inner functions."""

import numpy as np

from tests.support import arguments
from translocator.kernels.cells import load_cell
from translocator.kernels.compiling import kernel
from translocator.kernels.curves import concave
from translocator.kernels.curves.dispatch import family_log_slope
from translocator.kernels.curves.returns import family_crossing, family_demand, gain, ideal_surplus
from translocator.kernels.exact.best_split import best_split
from translocator.kernels.exact.count_boxes import Boxes, affordable_part
from translocator.kernels.exact.lagrangian_bounds import bound_boxes
from translocator.kernels.exact.pairs import free_pair, surplus_of
from translocator.kernels.vectors.lanes import WIDTH, lane, load, same, store
from translocator.model.scenario import Scenario
from translocator.solver.one_site.batches import Batch
from translocator.solver.one_site.cell_workspace import new_cell


def loaded(case):
    """An array of one CELL that holds a scenario, given as in a study file."""
    keys = arguments(case)
    scenario = Scenario.from_keywords(keys.pop("male"), keys.pop("female"), **keys)
    cells = new_cell(scenario)
    Batch(scenario).for_each_tile(lambda tile: _load(cells, tile.scenarios, tile.values[0, 0]))
    return cells


@kernel
def _load(cells, scenarios, phi):
    load_cell(cells[0], scenarios, 0)
    cells[0].phi = phi


@kernel
def male_curve(cells, y):
    """The return at each y and, if it is curved, the log of its slope and that log's derivative."""
    male, found = cells[0].male, np.zeros((3, len(y)))
    for i in range(len(y)):
        found[0, i] = gain(male, y[i])
        if male.curved:
            log_slope, change = family_log_slope(male.family, male, same(y[i]))
            found[1, i], found[2, i] = lane(log_slope, 0), lane(change, 0)
    return found


@kernel
def male_solutions(cells, slope, n, general):
    """The y with that slope and its return, the ideal y, and where n + 1 overtake n."""
    male, funds = cells[0].male, cells[0].funds
    slopes, log_slopes = same(slope), same(np.log(slope))
    if general:
        demand, ideal = concave.demand(male, slopes, log_slopes), concave.ideal_surplus(male)
        crossing = concave.crossing(male, n, male.entry + ideal)
    else:
        demand = family_demand(male.family, male, slopes, log_slopes)
        ideal = ideal_surplus(male, funds)
        crossing = family_crossing(male.family, male, n, male.entry + ideal)
    return lane(demand.y, 0), lane(demand.gain, 0), ideal, max(crossing, (n + 1) * male.entry)


@kernel
def split_value(cells, n, k, w):
    cell = cells[0]
    return best_split(cell, free_pair(n, k, surplus_of(cell, n, k)), w).value


@kernel
def bounds_of(cells, ranges, log_prices, tries):
    """`ranges` has a row for each end of a range. Gives the boxes as cut down, and their bounds."""
    cell, found = cells[0], np.empty((9, WIDTH))
    n1, n2, k1, k2 = load(ranges[0], 0), load(ranges[1], 0), load(ranges[2], 0), load(ranges[3], 0)
    boxes = affordable_part(cell, Boxes(n1, n2, k1, k2, load(ranges[4], 0), load(ranges[5], 0)))
    bounds = bound_boxes(cell, boxes, load(log_prices, 0), 0.0, tries, cell.history[0].weights)
    corners = bounds.corner11, bounds.corner12, bounds.corner21, bounds.corner22
    for row, vector in enumerate((n1, boxes.n2, k1, boxes.k2, bounds.bound, *corners)):
        store(found[row], 0, vector)
    return found


@kernel
def read_past_the_end(numbers, in_lanes):
    return lane(load(numbers, 1), 0) if in_lanes else numbers[len(numbers)]
