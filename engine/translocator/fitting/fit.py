"""`fit` turns release records into draws of each sex's return curve.

A *draw* is one curve that the records make plausible. This module checks the arguments, puts the
males' young on the model's scale, and draws each sex's curve in each family that was asked for.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from translocator.errors import InputError, not_allowed, unknown_name, warn
from translocator.files.release_records import read_records
from translocator.fitting.effect_tests import effect_of_spending
from translocator.fitting.fit_cautions import cautions_of
from translocator.fitting.fit_result import TABLE, SexFit, labelled_fit
from translocator.fitting.formula_draws import MOST_SPENDS, FormulaModel
from translocator.fitting.formula_priors import PRIORS, with_height
from translocator.fitting.spend_totals import CurveDraws, SpendTotals
from translocator.fitting.table_draws import draw_table, table_rows
from translocator.model.parameters import read_number, read_whole
from translocator.model.scenario import SEXES
from translocator.model.study_labels import Labels
from translocator.wording import amount, paid_amount

_MOST_SAMPLES = 50_000
# "formulas" stands for these, whose shapes differ enough for records to tell them apart.
_USUAL_RIVALS = ("power", "saturating", "exponential", "sigmoid")


def fit(
    records: pd.DataFrame | str | PathLike[str],
    family: str | Sequence[str] = "table",
    samples: int = 1000,
    seed: int = 0,
    *,
    sex_ratio: float | None = None,
    packaging: float | None = None,
    columns: Mapping[str, str] | None = None,
    passed: Collection[str] = (),
    decimal: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    title: str | None = None,
    currency: str | None = None,
    return_unit: str | None = None,
) -> xr.Dataset:
    """Fit each sex's return curve to release records, and give draws of it.

    An animal's return is its chance of survival times a survivor's young in a year (§11). Without
    `offspring` it is the chance of survival alone. Every draw is a legal curve, which starts at
    the cheapest spend seen. Functions such as `decide` take the result in place of a study, with
    its other keys as keywords.

    Parameters
    ----------
    records : pandas.DataFrame, str or path
        A table, or a CSV or xlsx file. It needs `sex`, `spend` (all that one animal cost) and
        `survived`: yes or no, or a count beside `released`. It may have the row's `offspring`, the
        `years` for which each survivor's were counted, and a `site` or a `year`.
    family : str or sequence of str, default "table"
        "table" has a row for each treatment. For many spends, name a formula: "step", "linear",
        "power", "saturating", "exponential" or "sigmoid". Several are rival curves, weighted by
        their evidence, and "formulas" stands for the last four.
    samples : int, default 1000
        How many draws, up to 50,000.
    seed : int, default 0
        The same seed gives the same draws.
    sex_ratio : float, optional
        The breeding females per male among which the males sired their young. The model multiplies
        a male's return by that ratio, so the fit divides by it. A column `sex_ratio` overrules it.
        By default it is the ratio among the survivors, with a warning.
    packaging : float, optional
        A formula's packaging cost, if it is known. By default it is fitted.
    columns : mapping, optional
        What other headers mean, as in ``{"Cost": "spend", "Park": "site"}``. The meanings are the
        names above, "died", "group", "exclude" and "include".
    passed : collection of str, optional
        Headers to ignore.
    decimal, sheet, encoding : str, optional
        How to read a file, as in `solve_table`.
    title, currency, return_unit : str, optional
        Labels for the fit's words and figure, and for a study of its curves.

    Returns
    -------
    xarray.Dataset
        `returns` over `draw`, `sex` and `spend`, and each of a formula's parameters over `draw` and
        `sex`. Rivals' parameters also run over `family`, with its `weight`; the `drawn_family` is
        the one that a draw of `returns` follows.

        `released`, `survived`, `offspring` and `exposure` add up the records at each spend. For
        each sex there is the `least_spend` and the `most_spend` seen, and `clear_effect`, which is
        true if the `p_value` of a rise with spend is at most 0.05.

    Raises
    ------
    InputError
        If a cell cannot be read, or a needed column is missing.

    Warns
    -----
    TranslocatorWarning
        If the records show no clear effect of spending, a row rests on few animals, a plan would
        go beyond the spends seen, or sites or years are confounded with the spend.

    Examples
    --------
    >>> import pandas as pd, translocator as tl
    >>> records = pd.DataFrame({
    ...     "sex": ["F", "F", "M", "M"], "spend": [100, 150, 100, 150],
    ...     "released": [40, 40, 40, 40], "survived": [12, 32, 16, 30],
    ... })
    >>> fitted = tl.fit(records)
    >>> fitted.returns.sel(sex="female").mean("draw").values.round(1)
    array([0.3, 0.8])
    >>> plan = tl.decide(fitted, phi=12, mu=5, budget=1500, evppi=False).sel(criterion="expected")
    >>> int(plan.n_males + plan.n_females)
    10
    """
    families = _read_families(family)
    labels = Labels.from_keys({"title": title, "currency": currency, "return_unit": return_unit})
    samples, seed = read_whole("samples", samples, 1, _MOST_SAMPLES), read_whole("seed", seed, 0)
    if sex_ratio is not None and (sex_ratio := read_number("sex_ratio", sex_ratio)) <= 0:
        raise not_allowed("sex_ratio", sex_ratio, "a number above 0")
    if packaging is not None and (packaging := read_number("packaging", packaging)) <= 0:
        raise not_allowed("packaging", packaging, "a number above 0")
    if packaging is not None and families == [TABLE]:
        raise not_allowed("packaging", packaging, "it only with a formula, since a table has none")
    read = read_records(
        records, columns=columns, passed=passed, decimal=decimal, sheet=sheet, encoding=encoding
    )
    rows, scaling, cautions = _with_exposure(read.rows, sex_ratio)
    fits = {}
    for place, sex in enumerate(SEXES):
        if (is_of_sex := rows["sex"] == sex).any():
            totals = SpendTotals.of(rows[is_of_sex])
            effect = effect_of_spending(rows[is_of_sex], read.groups[is_of_sex], totals)
            pooled = table_rows(totals) if families == [TABLE] else totals.pooled(MOST_SPENDS)
            curves = {}
            for name in families:
                # A family's draws do not depend on which rivals it has.
                rng = np.random.default_rng([seed, place, *name.encode()])
                curves[name] = (
                    draw_table(pooled, samples, rng)
                    if name == TABLE
                    else _formula_model(sex, totals, rows, packaging).draw(name, samples, rng)
                )
            rng = np.random.default_rng([seed, place])
            fits[sex] = SexFit.of(totals, pooled, effect, curves, rng)
    attrs: dict[str, Any] = {"seed": seed, "male_scaling": scaling} | labels.as_keys()
    attrs |= {"has_years": int(read.has_years)}
    attrs |= {} if packaging is None else {"known_packaging": packaging}
    fitted = labelled_fit(_with_borrowed_fecundity(fits), attrs)
    cautions += cautions_of(fitted, fits, bool(rows["offspring"].notna().any()))
    for caution in cautions:
        warn(caution)
    return fitted.assign_attrs(cautions="\n".join(cautions))


def _read_families(family: object) -> list[str]:
    """Return the names of the families that the user asked for, each once."""
    items = [family] if isinstance(family, str) else family
    if not isinstance(items, list | tuple) or not items or {*map(type, items)} - {str, np.str_}:
        raise not_allowed("family", family, "the name of a family, or a list of such names")
    names: list[str] = []
    for name in (part.strip().lower() for item in items for part in item.split(",")):
        if name not in (allowed := (TABLE, *PRIORS, "formulas")):
            raise unknown_name("family", name, allowed, "family")
        names += _USUAL_RIVALS if name == "formulas" else [name]
    if TABLE in names and len(set(names)) > 1:
        raise not_allowed("family", family, "a table by itself, since only formulas can be rivals")
    return list(dict.fromkeys(names))


def _with_exposure(
    rows: pd.DataFrame, sex_ratio: float | None
) -> tuple[pd.DataFrame, str, list[str]]:
    """Return the records with their `exposure`, how the males' was scaled, and any caution on that.

    A row whose young were not counted gets no exposure, and its `offspring` is left unknown.
    """
    is_counted = (rows["offspring"] + rows["years"]).notna()
    exposure = (rows["survived"] * rows["years"]).where(is_counted, 0)
    is_sire = (rows["sex"] == "male") & (exposure > 0)
    lacks_ratio = is_sire & rows["sex_ratio"].isna()
    scaling, cautions = "as recorded for each" * bool(is_sire.any()), []
    if sex_ratio is not None and not lacks_ratio.any():
        warn("the sex ratio is not used, since it only scales males' young that have no ratio")
    if lacks_ratio.any():
        origin = "as given"
        if sex_ratio is None:
            males, females = (rows["survived"][rows["sex"] == sex].sum() for sex in SEXES)
            sex_ratio = females / males if females else 1.0
            origin = (
                "as among the survivors" if females else "as no females survived or were listed"
            )
            cautions.append(
                f"the males' young were divided by {amount(sex_ratio, 3)} females per male, "
                f"{origin}; if the males lived at another ratio, give that sex ratio"
            )
        scaling = f"{amount(sex_ratio, 3)}, {origin}"
        scaling += ", where none was recorded" * bool((is_sire & ~lacks_ratio).any())
    exposure *= rows["sex_ratio"].fillna(sex_ratio or 1).where(is_sire, 1)
    counted = rows.assign(exposure=exposure, offspring=rows["offspring"].where(is_counted))
    return counted, scaling, cautions


def _formula_model(
    sex: str, totals: SpendTotals, rows: pd.DataFrame, packaging: float | None
) -> FormulaModel:
    """Return the model of one sex's `totals`, or raise if no formula could have produced them."""
    cheapest = float(totals.spend[0])
    if cheapest == 0:
        message = (
            f"some {sex}s have a spend of 0, at which every formula returns nothing; give all that "
            "an animal cost, with its capture and transport"
        )
        raise InputError(message, key="spend", value=0, allowed="spends above 0")
    successes = totals.spend[totals.survived + totals.offspring > 0]
    first_success = float(successes[0]) if len(successes) else cheapest
    if packaging is not None and packaging >= first_success:
        allowed = (
            f"less than {paid_amount(first_success)}, since {sex}s had a return at that spend, and "
            "a formula has none at its packaging cost"
        )
        raise not_allowed("packaging", packaging, allowed)
    pooled, dearest = totals.pooled(MOST_SPENDS), float(rows["spend"].max())
    first_success = min(
        first_success, pooled.spend[totals.classes(MOST_SPENDS)][totals.spend == first_success][0]
    )
    return FormulaModel(sex, pooled, cheapest, dearest, first_success, packaging)


def _with_borrowed_fecundity(fits: dict[str, SexFit]) -> dict[str, SexFit]:
    """Return the fits, with the other sex's fecundity for a sex whose young were not counted.

    Every young has one mother and one father. So on the model's scale, which divides by the females
    per male, the average male is as fecund as the average female.
    """
    lenders = [sex for sex in fits if fits[sex].totals.has_fecundity]
    if len(lenders) != 1 or len(fits) == 1:
        return fits
    lender, (borrower,) = fits[lenders[0]], fits.keys() - lenders
    fecundity = np.choose(lender.drawn, [curve.fecundity for curve in lender.curves.values()])
    curves = {
        name: CurveDraws(with_height(curve.parameters, fecundity), fecundity, curve.log_evidence)
        for name, curve in fits[borrower].curves.items()
    }
    return fits | {borrower: replace(fits[borrower], curves=curves)}
