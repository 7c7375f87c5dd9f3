"""The keys by which a study uses fitted curves: its draws, its [male] and its [female].

Each number of a curve is a column of the draws. Where the returns are chances of survival, the
variables `male_fecundity` and `female_fecundity` scale them, and are 1 until the user sets them.
"""

from typing import Any

import xarray as xr

from translocator.errors import not_allowed
from translocator.fitting.fit_result import TABLE, curves_of, is_survival, of_sex, sexes_of
from translocator.fitting.formula_priors import IN_RETURNS, Parameters
from translocator.model.parameters import Floats

# A rival with less of the evidence than this is left out of the study.
LEAST_WEIGHT = 0.001


def fitted_keys(fitted: xr.Dataset) -> dict[str, Any]:
    """Return the keys of a study of a fit's curves, with its `draws` as a mapping of columns."""
    if "draw" not in fitted.dims or not {"returns", "released", "exposure"} <= fitted.keys():
        raise not_allowed("study", "a part of a fit", "the result of fit, with its draws")
    keys: dict[str, Any] = {"draws": {}, "variables": {}}
    for sex in sexes_of(fitted):
        part, curves = of_sex(fitted, sex), curves_of(fitted, sex)
        factor = f"{sex}_fecundity" if is_survival(fitted) else ""
        if factor:
            keys["variables"][factor] = 1
        rivals = []
        for family, parameters in curves.items():
            weight = float(part["weight"].sel(family=family)) if len(curves) > 1 else 1
            if weight < LEAST_WEIGHT:
                continue
            if family == TABLE:
                curve = _table_keys(sex, parameters, factor, keys["draws"])
                curve["records"] = [int(count) for count in part["released"].values if count]
            else:
                prefix = f"{sex}_{family}" if len(curves) > 1 else sex
                curve = _formula_keys(prefix, parameters, factor, keys)
                curve["fitted_up_to"] = float(part["most_spend"])
            named = {"name": family, "weight": float(f"{weight:.4g}")} if len(curves) > 1 else {}
            rivals.append(named | {"returns": family} | curve)
        keys[sex] = rivals if len(curves) > 1 else rivals[0]
    return {key: value for key, value in keys.items() if value}


def _table_keys(
    sex: str, parameters: Parameters, factor: str, draws: dict[str, Floats]
) -> dict[str, Any]:
    """Return a table's keys, and add a column for each of its rows to `draws`."""
    columns = {f"{sex}_return_{row}": v for row, v in enumerate(parameters["value"].T, 1)}
    draws |= columns
    curve = {"spend": parameters["spend"].tolist(), "value": [{"column": c} for c in columns]}
    return curve | ({"scale": factor} if factor else {})


def _formula_keys(
    prefix: str, parameters: Parameters, factor: str, keys: dict[str, Any]
) -> dict[str, Any]:
    """Return a formula's keys, and add its columns and any variables to the study's `keys`."""
    curve: dict[str, Any] = {}
    for key, draws in parameters.items():
        if key not in IN_RETURNS and (draws == draws[0]).all():
            curve[key] = float(draws[0])
            continue
        keys["draws"][f"{prefix}_{key}"] = draws
        curve[key] = {"column": f"{prefix}_{key}"}
        if factor and key in IN_RETURNS:
            # An expression can use a column only through a variable.
            variable = f"fitted_{prefix}_{key}"
            keys["variables"][variable], curve[key] = curve[key], f"{factor} * {variable}"
    return curve
