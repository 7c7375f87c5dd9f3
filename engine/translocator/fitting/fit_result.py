"""The Dataset that `fit` returns: labelling it, and reading each sex's curves back out of it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from translocator.fitting.effect_tests import FALSE_ALARMS, Effect
from translocator.fitting.formula_priors import Parameters, formula_returns
from translocator.fitting.spend_totals import SUMMED, CurveDraws, SpendTotals
from translocator.model.forms import FAMILIES
from translocator.model.parameters import Floats
from translocator.model.result_kinds import ResultKind, marked_as
from translocator.solver.labelled_arrays import label_axis
from translocator.version import __version__

TABLE = "table"
SURVIVAL = "chance of survival"
# A band holds the middle 90% of the draws, and its line is their median.
BAND = (0.05, 0.5, 0.95)
_LONG_NAMES = {
    "released": "animals released",
    "survived": "animals that survived",
    "offspring": "young counted",
    "exposure": "survivors' years in which young were counted, for males times the sex ratio",
    "least_spend": "cheapest spend seen",
    "most_spend": "dearest spend seen",
    "p_value": "one-sided p-value of a rise in the return with spend",
    "clear_effect": "whether the records show an effect of spending",
    "dispersion": "variance of the young, as a multiple of a Poisson count's",
}


@dataclass(frozen=True)
class SexFit:
    """All that was found for one sex."""

    # The records at each spend seen, and as the curves were fitted to them, which may be pooled.
    totals: SpendTotals
    pooled: SpendTotals
    effect: Effect
    # The draws and the weight of each family, and the index of the family that each draw follows.
    curves: dict[str, CurveDraws]
    weights: Floats
    drawn: NDArray[np.intp]

    @classmethod
    def of(
        cls,
        totals: SpendTotals,
        pooled: SpendTotals,
        effect: Effect,
        curves: dict[str, CurveDraws],
        rng: np.random.Generator,
    ) -> Self:
        """Weight the families by their evidence, and share the draws among them by weight."""
        evidence = np.nan_to_num([curve.log_evidence for curve in curves.values()], neginf=-1e300)
        weights = np.exp(evidence - evidence.max())
        weights /= weights.sum()
        samples = len(next(iter(curves.values())).fecundity)
        marks = (rng.permutation(samples) + 0.5) / samples
        return cls(
            totals, pooled, effect, curves, weights, np.searchsorted(weights.cumsum()[:-1], marks)
        )


def labelled_fit(fits: Mapping[str, SexFit], attrs: Mapping[str, Any]) -> xr.Dataset:
    """Return the fits of the sexes as one Dataset, with the further attributes `attrs`."""
    families, samples = (list((first := next(iter(fits.values()))).curves), len(first.drawn))
    spends = np.unique(np.concatenate([fit.pooled.spend for fit in fits.values()]))
    if families != [TABLE]:
        spends = np.union1d(spends, [fit.totals.spend[[0, -1]] for fit in fits.values()])
    returns = [
        _mixed({name: curve.parameters for name, curve in fit.curves.items()}, fit.drawn, spends)
        for fit in fits.values()
    ]
    has_young = any(fit.totals.has_fecundity for fit in fits.values())
    meaning = f"{young_unit(attrs)} for each animal released" if has_young else SURVIVAL
    label = {"long_name": meaning}
    variables: dict[str, Any] = {"returns": (("draw", "sex", "spend"), np.stack(returns, 1), label)}
    coords: dict[str, Any] = {
        "draw": np.arange(samples),
        "sex": label_axis("sex", fits, "sex"),
        "spend": ("spend", spends, {"long_name": "spend on one animal"}),
    }
    if families != [TABLE]:
        variables |= _parameter_variables(fits, families)
    if len(families) > 1:
        coords["family"] = label_axis("family", families, "family of curves")
    for name in SUMMED:
        sums = np.zeros((len(fits), len(spends)))
        for row, fit in zip(sums, fits.values(), strict=True):
            row[np.searchsorted(spends, fit.pooled.spend)] = getattr(fit.pooled, name)
        counts = sums.astype(np.int64) if name == "released" else sums
        variables[name] = (("sex", "spend"), counts, {"long_name": _LONG_NAMES[name]})
    by_sex = {
        "least_spend": [fit.totals.spend[0] for fit in fits.values()],
        "most_spend": [fit.totals.spend[-1] for fit in fits.values()],
        "p_value": [fit.effect.p_value for fit in fits.values()],
        "clear_effect": [fit.effect.p_value <= FALSE_ALARMS for fit in fits.values()],
        "dispersion": [fit.totals.dispersion for fit in fits.values()],
    }
    variables |= {k: ("sex", np.array(v), {"long_name": _LONG_NAMES[k]}) for k, v in by_sex.items()}
    is_pooled = any(fit.pooled is not fit.totals for fit in fits.values())
    confounders = ["\n".join(c.header for c in fit.effect.confounders) for fit in fits.values()]
    label = {"long_name": "headers of the groups that are confounded with the spend, one to a line"}
    variables["confounded_with"] = ("sex", np.array(confounders, object), label)
    recorded = {"families": " ".join(families), "samples": samples, "pooled": int(is_pooled)}
    recorded |= {"translocator_version": __version__}
    return marked_as(ResultKind.fit, xr.Dataset(variables, coords, {**attrs, **recorded}))


def _parameter_variables(fits: Mapping[str, SexFit], families: list[str]) -> dict[str, Any]:
    """Return the draws of the formulas' parameters, with NaN where a rival lacks one."""
    declared = {key: p for name in families for key, p in FAMILIES[name].parameters().items()}
    variables: dict[str, Any] = {}
    for key, parameter in declared.items():
        draws = np.array(
            [
                [curve.parameters.get(key, np.nan * fit.drawn) for curve in fit.curves.values()]
                for fit in fits.values()
            ]
        )
        array = xr.Variable(("sex", "family", "draw"), draws, {"long_name": parameter.long_name})
        array = array.transpose("draw", ...)
        variables[key] = array if len(families) > 1 else array.isel(family=0)
    if len(families) > 1:
        weights = [fit.weights for fit in fits.values()]
        drawn = np.array(families, object)[np.transpose([fit.drawn for fit in fits.values()])]
        variables["weight"] = (("sex", "family"), weights, {"long_name": "share of the evidence"})
        variables["drawn_family"] = (("draw", "sex"), drawn, {"long_name": "family of the draw"})
    return variables


def _mixed(curves: Mapping[str, Parameters], drawn: NDArray[np.intp], spends: Floats) -> Floats:
    """Return the returns by draw and spend, each draw in the family whose index is `drawn`."""
    if TABLE in curves:
        rows = np.searchsorted(curves[TABLE]["spend"], spends, side="right") - 1
        return np.where(rows >= 0, curves[TABLE]["value"][:, rows], 0)
    returns = np.empty((len(drawn), len(spends)))
    for index, (family, parameters) in enumerate(curves.items()):
        if (chosen := drawn == index).any():
            of_family = {key: array[chosen] for key, array in parameters.items()}
            returns[chosen] = formula_returns(family, of_family, spends)
    return np.maximum.accumulate(returns, axis=1)  # Rounding must not make a flat curve fall.


def has_years(attrs: Mapping[str, Any]) -> bool:
    """Return whether the records of a fit with these `attrs` said how long young were counted."""
    return bool(attrs.get("has_years", True))


def young_unit(attrs: Mapping[str, Any]) -> str:
    """Return the unit of the returns of a fit that counted young, and has these `attrs`."""
    return "young a year" if has_years(attrs) else "young"


def families_of(fitted: xr.Dataset) -> list[str]:
    """Return the names of a fit's families, less any that the user has since selected away."""
    if "family" in fitted.coords:
        return list(map(str, np.atleast_1d(fitted["family"].values)))
    return [str(fitted.attrs["families"])]


def sexes_of(fitted: xr.Dataset) -> list[str]:
    """Return the sexes that a fit holds."""
    return list(map(str, np.atleast_1d(fitted["sex"].values)))


def of_sex(fitted: xr.Dataset, sex: str) -> xr.Dataset:
    """Return one sex's part of a fit, which may be all that the user has selected."""
    return fitted.sel(sex=sex) if "sex" in fitted.dims else fitted


def curves_of(fitted: xr.Dataset, sex: str) -> dict[str, Parameters]:
    """Return the draws of a sex's parameters in each family, as in `CurveDraws`."""
    part = of_sex(fitted, sex)
    if families_of(fitted) == [TABLE]:
        rows = part["returns"].isel(spend=part["released"].values > 0).transpose("draw", ...)
        return {TABLE: {"spend": rows["spend"].values, "value": rows.values}}
    return {
        name: {
            key: (part[key].sel(family=name) if "family" in part.dims else part[key]).values
            for key in FAMILIES[name].parameters()
        }
        for name in families_of(fitted)
    }


def returns_at(fitted: xr.Dataset, sex: str, spends: Floats) -> Floats:
    """Return a sex's return by draw, at any spends that increase."""
    curves, drawn = curves_of(fitted, sex), np.zeros(fitted.sizes["draw"], np.intp)
    if len(curves) > 1:
        names = of_sex(fitted, sex)["drawn_family"].values
        drawn = np.array([list(curves).index(name) for name in names])
    return _mixed(curves, drawn, spends)


def totals_of(fitted: xr.Dataset, sex: str) -> SpendTotals:
    """Return a sex's records, added up at each spend that its curve was fitted to."""
    part = of_sex(fitted, sex)
    seen = part[list(SUMMED)].isel(spend=part["released"].values > 0)
    arrays = {name: seen[name].values.astype(float) for name in ("spend", *SUMMED)}
    return SpendTotals(**arrays, dispersion=float(part["dispersion"]))


def observed_returns(fitted: xr.Dataset, totals: SpendTotals) -> Floats:
    """Return survival times fecundity at each spend of `totals`, as the records have them.

    Where no young were counted, the fecundity is that of the whole sex, or else of the other.
    """
    fecundity = np.ones(len(totals.spend))
    if totals.has_fecundity:
        fecundity *= totals.offspring.sum() / totals.exposure.sum()
        np.divide(totals.offspring, totals.exposure, out=fecundity, where=totals.exposure > 0)
    elif exposure := float(fitted["exposure"].sum()):
        fecundity *= float(fitted["offspring"].sum()) / exposure
    return totals.survived / totals.released * fecundity


def is_survival(fitted: xr.Dataset) -> bool:
    """Return whether the returns are chances of survival, since no young were counted."""
    return (
        not bool(fitted["exposure"].any())
        and fitted["returns"].attrs.get("long_name", SURVIVAL) == SURVIVAL
    )
