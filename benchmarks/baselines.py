"""Other ways to solve Model 1: for saturating or sigmoid males, and for curves of steps."""

import itertools
from typing import Any

import numpy as np
import xarray as xr
import xyzpy
from numba import njit
from scipy.optimize import minimize_scalar

from benchmarks.workloads import Workload

X_POINTS = 1001


def cells_of(workload: Workload, grid: xr.DataArray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Random cells of a result: their values, and rows of φ, μ and four numbers for each sex."""
    chosen = np.random.default_rng(0).choice(grid.size, min(count, grid.size), replace=False)
    indices = np.unravel_index(chosen, grid.shape)
    cells = grid.isel({d: xr.DataArray(i) for d, i in zip(grid.dims, indices, strict=True)})
    columns = [cells.coords.get(name, workload[name]) for name in ("phi", "mu")]
    for sex in ("male", "female"):
        numbers = workload[sex].values
        shape = "offset" if "offset" in numbers else "exponent"
        names = ("packaging", "scale", shape, "inflection")
        columns += [cells.coords.get(f"{sex}_{name}", numbers.get(name, 0)) for name in names]
    return cells.values, np.column_stack([np.broadcast_to(c, len(chosen)) for c in columns])


@njit(error_model="numpy")
def _one_return(s: float, d: float, scale: float, shape: float, inflection: float) -> float:
    if inflection == 0:
        return scale * (1 - (d / s) ** shape)
    decay = (shape / (scale - shape)) ** ((s - d) / (inflection - d))
    return shape * scale / ((scale - shape) * decay + shape) - shape


@njit(error_model="numpy")
def section_9(cells: np.ndarray) -> np.ndarray:
    """The paper's procedure: at each of 1,001 x, the best n and then the best k."""
    values = np.zeros(len(cells))
    for i in range(len(cells)):
        phi, mu, d, m1, m2, m3, delta, f1, f2, f3 = cells[i]
        for point in range(X_POINTS):
            x = point / (X_POINTS - 1)
            b, n = 0.0, 1
            while n * d < x:
                b = max(b, n * _one_return(x / n, d, m1, m2, m3) / (mu + n))
                n += 1
            best, k = b * phi, 1
            while k * delta < 1 - x:
                best = max(best, b * (phi + k) + k * _one_return((1 - x) / k, delta, f1, f2, f3))
                k += 1
            values[i] = max(values[i], best)
    return values


@njit(error_model="numpy")
def loop_over_steps(cells: np.ndarray, plans: np.ndarray) -> None:
    """For each n, spend the rest on females. Each row of `plans` gets the best return, n and k.

    A row of `cells` has φ, μ, the budget, and each sex's cost and return.
    """
    for i in range(len(cells)):
        phi, mu, budget, male_cost, male, female_cost, female = cells[i]
        best, best_n, best_k = 0.0, 0, 0.0
        for n in range(int(budget / male_cost) + 1):
            k = np.floor((budget - n * male_cost) / female_cost)
            value = (phi + k) / (mu + n) * n * male + k * female
            if value > best:
                best, best_n, best_k = value, n, k
        plans[i, 0], plans[i, 1], plans[i, 2] = best, best_n, best_k


@njit(error_model="numpy")
def loop_over_tables(
    cells: np.ndarray, males: np.ndarray, females: np.ndarray, plans: np.ndarray
) -> None:
    """The same loop for each pair of rows of two tables, whose rows are a spend and a return.

    A row of `cells` has φ, μ, the budget, and each sex's scale.
    """
    for i in range(len(cells)):
        phi, mu, budget, male_scale, female_scale = cells[i]
        best, best_n, best_k = 0.0, 0, 0.0
        for a in range(len(males)):
            male_cost, male = males[a, 0], male_scale * males[a, 1]
            for b in range(len(females)):
                female_cost, female = females[b, 0], female_scale * females[b, 1]
                for n in range(int(budget / male_cost) + 1):
                    k = np.floor((budget - n * male_cost) / female_cost)
                    value = (phi + k) / (mu + n) * n * male + k * female
                    if value > best:
                        best, best_n, best_k = value, n, k
        plans[i, 0], plans[i, 1], plans[i, 2] = best, best_n, best_k


def _total(count: Any, money: Any, d: float, scale: float, exponent: float) -> Any:
    return count * scale * (1 - (d * count / money) ** exponent)


def with_scipy(cells: np.ndarray) -> np.ndarray:
    """A sweep in xyzpy, with a bounded minimisation for each (n, k). Saturating curves only."""

    def optimum(cell: int) -> float:
        phi, mu, *curves = cells[cell].tolist()
        male, female = curves[:3], curves[4:7]

        def loss(x: float, n: int, k: int) -> float:
            males = (phi + k) / (mu + n) * _total(n, x, *male) if n else 0
            return -males - (_total(k, 1 - x, *female) if k else 0)

        best = 0.0
        for n, k in itertools.product(range(int(1 / male[0]) + 1), range(int(1 / female[0]) + 1)):
            low, high = n * male[0], 1 - k * female[0]
            if low < high and n and k:
                peak = minimize_scalar(loss, bounds=(low, high), args=(n, k), method="bounded")
                best = max(best, -peak.fun)
            elif low < high:
                best = max(best, -loss(1 if n else 0, n, k))
        return best

    runner = xyzpy.Runner(optimum, var_names="value")
    return runner.run_combos({"cell": range(len(cells))}, verbosity=0)["value"].values


def with_numpy(cells: np.ndarray) -> np.ndarray:
    """Every (x, n, k) by broadcasting. The cells share their saturating curves, and so tables."""
    male, female = cells[0, 2:5], cells[0, 6:9]
    x = np.linspace(0, 1, X_POINTS)
    n = np.arange(int(1 / male[0]) + 1)[:, None, None]
    k = np.arange(int(1 / female[0]) + 1)[:, None]
    with np.errstate(divide="ignore", invalid="ignore"):
        males = np.where(n == 0, 0, np.where(x > n * male[0], _total(n, x, *male), -1e99))
        females = np.where(
            k == 0, 0, np.where(1 - x > k * female[0], _total(k, 1 - x, *female), -1e99)
        )
    return np.array([((phi + k) / (mu + n) * males + females).max() for phi, mu in cells[:, :2]])
