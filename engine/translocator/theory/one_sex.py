"""The theory of investing in one sex, from §3, §6.b, §9 and Appendix B of Law's paper.

n animals share the money x equally, and each returns m(x/n). An animal's *entry cost* is the spend
from which it counts, its *surplus* is its money above that, and y is its money above the packaging
cost. μ is the number of resident breeding males. These functions take labelled input, and
`one_sex_arrays.py` does most of their arithmetic.
"""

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

# The declarations by which the numeric arguments of these functions are checked and labelled.
_ARGUMENTS = SETTINGS | by_name(
    Parameter("x", "money for the sex", "x"),
    Parameter("b", "male return for each female", "b"),
    Parameter("i", "smaller count", "i", integer=True, maximum=MOST_ANIMALS),
    Parameter("j", "larger count", "j", integer=True, maximum=MOST_ANIMALS),
)


def ideal_spend(curve: ReturnFunction, *, budget: Numeric = 1) -> xr.DataArray:
    """Return the spend on one animal with the best return per unit of money, the paper's t.

    It is the entry cost for a step, and the whole `budget` if that return only ever rises.

    Parameters
    ----------
    curve : return function
        The return of one animal, from any family.
    budget : float or array_like, default 1
        The money for all animals.

    Returns
    -------
    xarray.DataArray
        The ideal spend, packaging included.

    References
    ----------
    Law, arXiv q-bio/0702038, (3.d.7).

    Examples
    --------
    >>> import translocator as tl
    >>> round(float(tl.theory.ideal_spend(tl.Power(0.1, 1, 0.5))), 12)
    0.2
    """
    return _apply_labelled(arrays.ideal_spend, "ideal spend", curve, budget=budget)


def best_count(curve: ReturnFunction, x: Numeric) -> xr.DataArray:
    """Return how many animals should share the money `x` equally, the paper's n_x.

    Parameters
    ----------
    curve : return function
        The return of one animal, from any family.
    x : float or array_like
        The money for all animals of this sex, in the budget's unit.

    Returns
    -------
    xarray.DataArray
        The best count. Ties go to fewer animals.

    References
    ----------
    Law, arXiv q-bio/0702038, (3.d.8).

    Examples
    --------
    >>> import translocator as tl
    >>> tl.theory.best_count(tl.Saturating(0.1, 6, 1), [0.05, 0.25, 0.35]).values
    array([0, 1, 2])
    """
    counts = _apply_labelled(
        lambda curve, x: arrays.best_count(_with_positive_cost(curve), x)[0],
        "best count",
        curve,
        x=x,
    )
    return counts.fillna(-1).astype(np.int64)


def best_return(curve: ReturnFunction, x: Numeric) -> xr.DataArray:
    """Compute the return of the best count of animals that share `x` equally, the paper's M(x).

    Parameters
    ----------
    curve : return function
        The return of one animal, from any family.
    x : float or array_like
        The money for all animals of this sex, in the budget's unit.

    Returns
    -------
    xarray.DataArray
        The sum of the animals' returns.

    References
    ----------
    Law, arXiv q-bio/0702038, (3.2) and (3.d.3).

    Examples
    --------
    >>> import translocator as tl
    >>> round(float(tl.theory.best_return(tl.Saturating(0.1, 6, 1), 0.4)), 12)
    6.0
    """
    return _apply_labelled(
        lambda curve, x: arrays.best_count(_with_positive_cost(curve), x)[1],
        "best return",
        curve,
        x=x,
    )


def switch_point(curve: ReturnFunction, i: Numeric, j: Numeric) -> xr.DataArray:
    """Find the money from which `j` animals return as much as `i` do, the paper's x_ij.

    Parameters
    ----------
    curve : return function
        The return of one animal, from any family but `Table`.
    i, j : int or array_like
        The smaller and the larger count.

    Returns
    -------
    xarray.DataArray
        The money at the switch. It is NaN unless `i` < `j`, and infinite if the `j` animals never
        catch up.

    References
    ----------
    Law, arXiv q-bio/0702038, Appendix B.

    Examples
    --------
    >>> import translocator as tl
    >>> round(float(tl.theory.switch_point(tl.Saturating(0.1, 6, 1), 2, 3)), 12)
    0.5
    """
    _require_form(curve, "switch_point", set(Form) - TABLED)
    return _apply_labelled(_switch_point, "money at the switch", curve, i=i, j=j)


def _switch_point(curve: Formula, i: Floats, j: Floats) -> Floats:
    """Compute `switch_point` on NumPy arrays, by solving for each of the j animals' surplus."""

    def advantage(surplus: Floats) -> Any:
        """Return by how much j animals, with `surplus` each, beat i animals on the same money."""
        surplus_of_few = (j * surplus + (j - i) * curve.entry_cost) / np.maximum(i, 1)
        return j * curve.above_entry(surplus) - i * curve.above_entry(np.maximum(surplus_of_few, 0))

    # When each of the j animals gets the ideal spend, they do at least as well as the i animals. So
    # the root is no higher than that.
    ideal = arrays.ideal_spend(_with_positive_cost(curve), np.inf)
    surplus = root(
        advantage, 0.0, np.where(np.isfinite(ideal), ideal - curve.entry_cost, 0).clip(0)
    )
    return np.where(i < j, j * (surplus + curve.entry_cost), np.nan)


def male_spend(curve: ReturnFunction, x: Numeric, *, mu: Numeric) -> xr.DataArray:
    """Return the ideal spend on a male in Model 1, the paper's τ_x.

    In Model 1 each added male lowers the weight of all males. The best n is a whole number either
    side of x / τ_x.

    Parameters
    ----------
    curve : return function
        A curve from a family whose returns can diminish, such as `Saturating` or `Sigmoid`.
    x : float or array_like
        The money for all animals of this sex, in the budget's unit.
    mu : float or array_like
        The breeding males in the target population.

    Returns
    -------
    xarray.DataArray
        The ideal spend. With μ = 0 it is infinite.

    References
    ----------
    Law, arXiv q-bio/0702038, (6.b.12).

    Examples
    --------
    >>> import translocator as tl
    >>> round(float(tl.theory.male_spend(tl.Saturating(0.1, 6, 1), 0.8, mu=1)), 12)
    0.4
    """
    _require_form(curve, "male_spend", DIMINISHING)
    return _apply_labelled(_male_spend, "ideal spend on a male", curve, x=x, mu=mu)


def _male_spend(curve: Formula, x: Floats, mu: Floats) -> Floats:
    """Compute `male_spend` on NumPy arrays, as the spend s where μ·(m(s) - s·m′(s)) = x·m′(s).

    The result is infinite where the curve does not diminish, or where μ = 0.
    """
    y = root(lambda y: mu * tangent_gap(curve, y) - x * curve.derivative(y), concave_from(curve))
    return np.where(diminishes(curve) & (mu > 0), y + curve.values["packaging"], np.inf)


def male_factor(curve: ReturnFunction, x: Numeric, *, mu: Numeric) -> xr.DataArray:
    """Compute the males' best return for each female, n·m(x/n) / (μ + n), the paper's b_x.

    Parameters
    ----------
    curve : return function
        A curve from a family whose returns can diminish, such as `Saturating` or `Sigmoid`.
    x : float or array_like
        The money for all animals of this sex, in the budget's unit.
    mu : float or array_like
        The breeding males in the target population.

    Returns
    -------
    xarray.DataArray
        The factor at the best n.

    References
    ----------
    Law, arXiv q-bio/0702038, (9.7).

    Examples
    --------
    >>> import translocator as tl
    >>> round(float(tl.theory.male_factor(tl.Saturating(0.1, 6, 1), 0.8, mu=1)), 12)
    3.0
    """
    _require_form(curve, "male_factor", DIMINISHING)

    def factor(curve: Formula, x: Floats, mu: Floats) -> Floats:
        """Return the best n·m(x/n) / (μ + n), among the counts n near x / τ_x."""
        ideal = _male_spend(_with_positive_cost(curve), x, mu)
        return arrays.best_count_near(curve, x, [ideal], lambda n: 1 / (mu + np.maximum(n, 1)))[1]

    return _apply_labelled(factor, "male return for each female", curve, x=x, mu=mu)


def female_spend(curve: ReturnFunction, b: Numeric) -> xr.DataArray:
    """Return the ideal spend on a female in Model 1, the paper's σ_x.

    Where (9.12) has no root on the concave part of the curve, females are best held to their entry
    cost.

    Parameters
    ----------
    curve : return function
        A curve from a family whose returns can diminish, such as `Saturating` or `Sigmoid`.
    b : float or array_like
        What one more female adds to the males' return: see `male_factor`.

    Returns
    -------
    xarray.DataArray
        The ideal spend, or NaN where (9.12) has no such root.

    References
    ----------
    Law, arXiv q-bio/0702038, (9.12).

    Examples
    --------
    >>> import translocator as tl
    >>> round(float(tl.theory.female_spend(tl.Saturating(0.1, 3, 1), b=1)), 12)
    0.15
    """
    _require_form(curve, "female_spend", DIMINISHING)

    def spend(curve: Formula, b: Floats) -> Floats:
        """Return the spend s at which m(s) + b = s·m′(s), or NaN if the concave part has none."""
        start = concave_from(curve)
        y = root(lambda y: tangent_gap(curve, y) + b, start)
        exists = diminishes(curve) & ~(tangent_gap(curve, start) + b > 0)
        return np.where(exists, y + curve.values["packaging"], np.nan)

    return _apply_labelled(spend, "ideal spend on a female", curve, b=b)


def _require_form(curve: object, function: str, forms: Set[Form]) -> None:
    """Raise unless the curve's family can have one of `forms`. The error names `function`."""
    if not may_have_form(curve, forms):
        allowed = tuple(family.__name__ for family in families_with(forms))
        message = f"{function} is not defined for {type(curve).__name__}; use {', '.join(allowed)}"
        raise InputError(message, key="curve", value=curve, allowed=allowed)


def _with_positive_cost(curve: Any) -> Any:
    """Return the curve unchanged, or raise if its entry cost is 0, which bounds no count."""
    if np.any(curve.entry_cost == 0):
        message = "packaging = 0 leaves the best count unbounded; use a cost above 0"
        raise InputError(message, key="packaging", value=0, allowed="a cost above 0")
    return curve


def _apply_labelled(
    function: Callable[..., Floats], long_name: str, curve: ReturnFunction, **numbers: Numeric
) -> xr.DataArray:
    """Call `function(curve, *numbers)` on NumPy arrays, and return its result as a DataArray.

    The curve's parameters and `numbers` are checked, and broadcast by dimension name. Dask input
    stays lazy. The result is NaN where the curve's parameters do not go together.
    """
    assumptions_of(curve)
    parameters = {**curve.declarations, **_ARGUMENTS}
    arguments = {
        name: labelled(parameters[name], value) for name, value in (numbers | curve.values).items()
    }

    def on_arrays(*inputs: Any) -> Floats:
        """Compute the result from one NumPy array for each input, in their broadcast shape."""
        values = {
            name: np.asarray(value, np.float64)
            for name, value in zip(arguments, inputs, strict=True)
        }
        array_curve = curve.with_values({name: values[name] for name in curve.values})
        with np.errstate(all="ignore"):
            result = function(array_curve, *(values[name] for name in numbers))
        for rule in curve.rules:
            result = np.where(rule.mask(values), result, np.nan)
        return np.broadcast_to(result, np.broadcast_shapes(*map(np.shape, inputs))).copy()

    inputs = map(xr.DataArray, arguments.values())
    result: xr.DataArray = xr.apply_ufunc(
        on_arrays,
        *inputs,
        dask="parallelized",
        output_dtypes=[np.float64],
        keep_attrs="drop_conflicts",
    )
    result.attrs = {"long_name": long_name}
    return result.rename(None)
