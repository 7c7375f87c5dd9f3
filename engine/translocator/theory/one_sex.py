"""Investing in one sex: §3, §6.b, §9 and Appendix B."""

from collections.abc import Callable, Set
from typing import Any

import numpy as np
import xarray as xr

from translocator.errors import InputError
from translocator.kernels.layout import MOST_ANIMALS
from translocator.model.forms import (
    DIMINISHING,
    TABLED,
    Form,
    assumptions_of,
    families_with,
    may_have_form,
)
from translocator.model.parameters import SETTINGS, Floats, Numeric, Parameter, by_name
from translocator.model.return_function import Formula, ReturnFunction
from translocator.solver.labelled_arrays import labelled
from translocator.theory import one_sex_arrays as arrays
from translocator.theory.one_sex_arrays import concave_from, diminishes, root, tangent_gap

_ARGUMENTS = SETTINGS | by_name(
    Parameter("x", "money for the sex", "x"),
    Parameter("b", "male return for each female", "b"),
    Parameter("i", "smaller count", "i", integer=True, maximum=MOST_ANIMALS),
    Parameter("j", "larger count", "j", integer=True, maximum=MOST_ANIMALS),
)


def ideal_spend(curve: ReturnFunction, *, budget: Numeric = 1) -> xr.DataArray:
    """The spend on one animal with the best return per unit of money, the paper's t.

    It is the entry cost for a step, and the whole `budget` if that return only ever rises.

    Parameters
    ----------
    curve : return function
        Of any family.
    budget : float or array_like, default 1
        The money for all animals.

    Returns
    -------
    xarray.DataArray
        That spend, packaging included.

    References
    ----------
    Law, arXiv q-bio/0702038, (3.d.7).

    Examples
    --------
    >>> import translocator as tl
    >>> round(float(tl.theory.ideal_spend(tl.Power(0.1, 1, 0.5))), 12)
    0.2
    """
    return _apply(arrays.ideal_spend, "ideal spend", curve, budget=budget)


def best_count(curve: ReturnFunction, x: Numeric) -> xr.DataArray:
    """How many animals should share the money `x` equally, the paper's n_x.

    Parameters
    ----------
    curve : return function
        Of any family.
    x : float or array_like
        The money for that sex, in the budget's unit.

    Returns
    -------
    xarray.DataArray
        That count. Ties go to fewer.

    References
    ----------
    Law, arXiv q-bio/0702038, (3.d.8).

    Examples
    --------
    >>> import translocator as tl
    >>> tl.theory.best_count(tl.Saturating(0.1, 6, 1), [0.05, 0.25, 0.35]).values
    array([0, 1, 2])
    """
    found = _apply(lambda c, x: arrays.best_count(_costly(c), x)[0], "best count", curve, x=x)
    return found.fillna(-1).astype(np.int64)


def best_return(curve: ReturnFunction, x: Numeric) -> xr.DataArray:
    """The return of the best count of animals that share `x` equally, the paper's M(x).

    Parameters
    ----------
    curve : return function
        Of any family.
    x : float or array_like
        The money for that sex, in the budget's unit.

    Returns
    -------
    xarray.DataArray
        The sum of their returns.

    References
    ----------
    Law, arXiv q-bio/0702038, (3.2) and (3.d.3).

    Examples
    --------
    >>> import translocator as tl
    >>> round(float(tl.theory.best_return(tl.Saturating(0.1, 6, 1), 0.4)), 12)
    6.0
    """
    return _apply(lambda c, x: arrays.best_count(_costly(c), x)[1], "best return", curve, x=x)


def switch_point(curve: ReturnFunction, i: Numeric, j: Numeric) -> xr.DataArray:
    """The money from which `j` animals return as much as `i`, the paper's x_ij.

    Parameters
    ----------
    curve : return function
        Of any family but `Table`.
    i, j : int or array_like
        The smaller and the larger count.

    Returns
    -------
    xarray.DataArray
        That money. It is NaN unless `i` < `j`, and infinite if they never do.

    References
    ----------
    Law, arXiv q-bio/0702038, Appendix B.

    Examples
    --------
    >>> import translocator as tl
    >>> round(float(tl.theory.switch_point(tl.Saturating(0.1, 6, 1), 2, 3)), 12)
    0.5
    """
    _require(curve, "switch_point", set(Form) - TABLED)
    return _apply(_switch_point, "money at the switch", curve, i=i, j=j)


def _switch_point(curve: Formula, i: Floats, j: Floats) -> Floats:
    def advantage(surplus: Floats) -> Any:
        shared = (j * surplus + (j - i) * curve.entry_cost) / np.maximum(i, 1)
        return j * curve.above_entry(surplus) - i * curve.above_entry(np.maximum(shared, 0))

    # At the ideal spend each, the many do at least as well as the few.
    ideal = arrays.ideal_spend(_costly(curve), np.inf)
    surplus = root(
        advantage, 0.0, np.where(np.isfinite(ideal), ideal - curve.entry_cost, 0).clip(0)
    )
    return np.where(i < j, j * (surplus + curve.entry_cost), np.nan)


def male_spend(curve: ReturnFunction, x: Numeric, *, mu: Numeric) -> xr.DataArray:
    """The ideal spend on a male in Model 1, where males dilute each other: the paper's τ_x.

    The best n is a whole number either side of x / τ_x.

    Parameters
    ----------
    curve : return function
        Of a family whose returns can diminish, such as `Saturating` or `Sigmoid`.
    x : float or array_like
        The money for that sex, in the budget's unit.
    mu : float or array_like
        The breeding males in the target population.

    Returns
    -------
    xarray.DataArray
        That spend. With μ = 0 it is infinite.

    References
    ----------
    Law, arXiv q-bio/0702038, (6.b.12).

    Examples
    --------
    >>> import translocator as tl
    >>> round(float(tl.theory.male_spend(tl.Saturating(0.1, 6, 1), 0.8, mu=1)), 12)
    0.4
    """
    _require(curve, "male_spend", DIMINISHING)
    return _apply(_male_spend, "ideal spend on a male", curve, x=x, mu=mu)


def _male_spend(curve: Formula, x: Floats, mu: Floats) -> Floats:
    y = root(lambda y: mu * tangent_gap(curve, y) - x * curve.derivative(y), concave_from(curve))
    return np.where(diminishes(curve) & (mu > 0), y + curve.values["packaging"], np.inf)


def male_factor(curve: ReturnFunction, x: Numeric, *, mu: Numeric) -> xr.DataArray:
    """The males' best return for each female, n·m(x/n) / (μ + n): the paper's b_x.

    Parameters
    ----------
    curve : return function
        Of a family whose returns can diminish, such as `Saturating` or `Sigmoid`.
    x : float or array_like
        The money for that sex, in the budget's unit.
    mu : float or array_like
        The breeding males in the target population.

    Returns
    -------
    xarray.DataArray
        Its value at the best n.

    References
    ----------
    Law, arXiv q-bio/0702038, (9.7).

    Examples
    --------
    >>> import translocator as tl
    >>> round(float(tl.theory.male_factor(tl.Saturating(0.1, 6, 1), 0.8, mu=1)), 12)
    3.0
    """
    _require(curve, "male_factor", DIMINISHING)

    def factor(curve: Formula, x: Floats, mu: Floats) -> Floats:
        ideal = _male_spend(_costly(curve), x, mu)
        return arrays.best_near(curve, x, [ideal], lambda n: 1 / (mu + np.maximum(n, 1)))[1]

    return _apply(factor, "male return for each female", curve, x=x, mu=mu)


def female_spend(curve: ReturnFunction, b: Numeric) -> xr.DataArray:
    """The ideal spend on a female in Model 1, the paper's σ_x.

    Where (9.12) has no root on the concave part of the curve, females are best held to their entry
    cost.

    Parameters
    ----------
    curve : return function
        Of a family whose returns can diminish, such as `Saturating` or `Sigmoid`.
    b : float or array_like
        What she adds to the males' return: see `male_factor`.

    Returns
    -------
    xarray.DataArray
        That spend, or NaN where there is no such root.

    References
    ----------
    Law, arXiv q-bio/0702038, (9.12).

    Examples
    --------
    >>> import translocator as tl
    >>> round(float(tl.theory.female_spend(tl.Saturating(0.1, 3, 1), b=1)), 12)
    0.15
    """
    _require(curve, "female_spend", DIMINISHING)

    def spend(curve: Formula, b: Floats) -> Floats:
        start = concave_from(curve)
        y = root(lambda y: tangent_gap(curve, y) + b, start)
        exists = diminishes(curve) & ~(tangent_gap(curve, start) + b > 0)
        return np.where(exists, y + curve.values["packaging"], np.nan)

    return _apply(spend, "ideal spend on a female", curve, b=b)


def _require(curve: object, function: str, forms: Set[Form]) -> None:
    if not may_have_form(curve, forms):
        allowed = tuple(family.__name__ for family in families_with(forms))
        message = f"{function} is not defined for {type(curve).__name__}; use {', '.join(allowed)}"
        raise InputError(message, key="curve", value=curve, allowed=allowed)


def _costly(curve: Any) -> Any:
    if np.any(curve.entry_cost == 0):
        message = "packaging = 0 leaves the best count unbounded; use a cost above 0"
        raise InputError(message, key="packaging", value=0, allowed="a cost above 0")
    return curve


def _apply(
    function: Callable[..., Floats], long_name: str, curve: ReturnFunction, **numbers: Numeric
) -> xr.DataArray:
    """Broadcast the curve's numbers with the others, and call `function` on NumPy arrays."""
    assumptions_of(curve)
    parameters = curve.parameters() | _ARGUMENTS
    given = {name: labelled(parameters[name], v) for name, v in (numbers | curve.values).items()}

    def on_arrays(*inputs: Any) -> Floats:
        values = {name: np.asarray(v, np.float64) for name, v in zip(given, inputs, strict=True)}
        own = curve.with_values({name: values[name] for name in curve.values})
        with np.errstate(all="ignore"):
            result = function(own, *(values[name] for name in numbers))
        for rule in curve.rules:
            result = np.where(rule.mask(values), result, np.nan)
        return np.broadcast_to(result, np.broadcast_shapes(*map(np.shape, inputs))).copy()

    inputs = map(xr.DataArray, given.values())
    result: xr.DataArray = xr.apply_ufunc(
        on_arrays,
        *inputs,
        dask="parallelized",
        output_dtypes=[np.float64],
        keep_attrs="drop_conflicts",
    )
    result.attrs = {"long_name": long_name}
    return result.rename(None)
