"""The keys by which a study uses fitted curves: its draws, its [male] and its [female].

A curve's numbers come from the draws' columns. Where the returns are chances of survival, the
variables `male_fecundity` and `female_fecundity` scale them, and are 1 until the user sets them.

Parameters that are closely tied, such as a power's scale and exponent, are expressions of columns
that are not. So any mixture of the columns' values, as a slider of the app makes, is still a legal
curve.
"""

from typing import Any

import xarray as xr

from translocator.errors import not_allowed
from translocator.fitting.fit_result import TABLE, curves_of, is_survival, of_sex, sexes_of
from translocator.fitting.formula_priors import IN_RETURNS, Parameters
from translocator.model.parameters import Floats
from translocator.model.study_labels import Labels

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
                curve = _formula_keys(family, prefix, parameters, factor, part, keys)
            named = {"name": family, "weight": float(f"{weight:.4g}")} if len(curves) > 1 else {}
            rivals.append(named | {"returns": family} | curve)
        keys[sex] = rivals if len(curves) > 1 else rivals[0]
    labels = Labels.from_keys(fitted.attrs).as_keys()
    return labels | {key: value for key, value in keys.items() if value}


def _table_keys(
    sex: str, parameters: Parameters, factor: str, draws: dict[str, Floats]
) -> dict[str, Any]:
    """Return a table's keys, and add a column for each of its rows to `draws`."""
    columns = {f"{sex}_return_{row}": v for row, v in enumerate(parameters["value"].T, 1)}
    draws |= columns
    curve: dict[str, Any] = {
        "spend": parameters["spend"].tolist(),
        "value": [{"column": c} for c in columns],
    }
    curve["isotonic"] = True
    return curve | ({"scale": factor} if factor else {})


def _formula_keys(
    family: str,
    prefix: str,
    parameters: Parameters,
    factor: str,
    part: xr.Dataset,
    keys: dict[str, Any],
) -> dict[str, Any]:
    """Return a formula's keys, and add its columns and variables to the study's `keys`.

    `part` is the sex's part of the fit.
    """
    cheapest, dearest = float(part["least_spend"]), float(part["most_spend"])

    def column(name: str, draws: Floats) -> Any:
        """Return the key for some draws: their column, or their number if they are all equal."""
        if (draws == draws[0]).all():
            return float(draws[0])
        keys["draws"][f"{prefix}_{name}"] = draws
        return {"column": f"{prefix}_{name}"}

    def variable(name: str, draws: Floats) -> str:
        """Return a new variable for some draws, by which an expression can use them."""
        keys["variables"][f"fitted_{prefix}_{name}"] = column(name, draws)
        return f"fitted_{prefix}_{name}"

    if family == "step":  # A step has no use for a packaging cost apart from its entry cost.
        curve: dict[str, Any] = {"packaging": cheapest}
    else:
        curve = {"packaging": (packaging := variable("packaging", parameters["packaging"]))}
        curve["threshold"] = f"max({_typed(cheapest)} - {packaging}, 0)"
    scaled = f"{factor} * " if factor else ""
    if family == "power":
        exponent = curve["exponent"] = variable("exponent", parameters["exponent"])
        reach = dearest - parameters["packaging"]
        top = variable("top_return", parameters["scale"] * reach ** parameters["exponent"])
        curve["scale"] = f"{scaled}{top} / ({_typed(dearest)} - {packaging}) ** {exponent}"
    elif family == "sigmoid":
        curve["scale"] = scaled + variable("scale", parameters["scale"])
        share = variable("offset_share", parameters["offset"] / parameters["scale"])
        curve["offset"] = f"{curve['scale']} * {share}"
        lag = variable("lag", parameters["inflection"] - parameters["packaging"])
        curve["inflection"] = f"{packaging} + {lag}"
    for key in (key for key in parameters if key not in (*curve, "threshold")):
        is_scaled = factor and key in IN_RETURNS
        draws = parameters[key]
        curve[key] = scaled + variable(key, draws) if is_scaled else column(key, draws)
    return curve | {"fitted_up_to": dearest}


def _typed(number: float) -> str:
    """Return a number for an expression, with all its digits."""
    return repr(number).removesuffix(".0")
