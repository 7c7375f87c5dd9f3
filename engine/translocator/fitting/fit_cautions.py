"""The ways in which fitted curves may mislead, each as a sentence to say if it applies."""

from collections.abc import Iterator, Mapping

import numpy as np
import xarray as xr

from translocator.errors import first_few
from translocator.fitting.effect_tests import FALSE_ALARMS, Effect
from translocator.fitting.fit_result import TABLE, SexFit, families_of, is_survival, returns_at
from translocator.fitting.table_draws import ENOUGH_ANIMALS
from translocator.model.scenario import SEXES
from translocator.wording import counted, paid_amount

# With fewer spends than this, the prior decides a formula's shape.
_ENOUGH_SPENDS = 4
# A curve is checked against this many classes of its records, and misses them at this p-value.
_CHECKED_CLASSES, _MISFIT_CHANCE = 6, 0.002


def cautions_of(fitted: xr.Dataset, fits: Mapping[str, SexFit], has_offspring: bool) -> list[str]:
    """Return every caution on a fit. `has_offspring` says whether the records count any young."""
    cautions = [
        f"the records hold no {sex}s, so a study needs a {sex} curve from elsewhere"
        for sex in SEXES
        if sex not in fits
    ]
    if has_offspring and is_survival(fitted):
        cautions.append("no survivor's young were counted, so the returns are chances of survival")
    for sex, fit in fits.items():
        cautions += _on_effect(sex, fit)
        cautions += _on_confounders(sex, fit.effect)
        cautions += _on_table(sex, fit) if TABLE in fit.curves else _on_formula(fitted, sex, fit)
        cautions += _on_misfit(fitted, sex, fit)
        cautions += _on_young(fitted, sex, fit)
    return cautions


def p_in_words(p_value: float) -> str:
    """Return a p-value as a paper gives it."""
    return "p < 0.001" if p_value < 0.001 else f"p = {p_value:.{2 + (p_value < 0.1)}f}"


def _on_effect(sex: str, fit: SexFit) -> Iterator[str]:
    effect = fit.effect
    if len(fit.totals.spend) == 1:
        yield (
            f"every {sex} cost {paid_amount(fit.totals.spend[0])}, so the records can show no "
            f"effect of spending on {sex}s"
        )
    elif effect.p_fall <= FALSE_ALARMS / 2:
        yield (
            f"the records show no effect of spending that helps {sex}s: the dearer ones did worse "
            f"({p_in_words(effect.p_fall)}), and a curve cannot fall, so it overstates their return"
        )
    elif effect.p_rise > FALSE_ALARMS:
        yield (
            f"the records show no clear effect of spending on {sex}s ({p_in_words(effect.p_rise)})"
            ", so any rise in their curve may be chance"
        )


def _on_confounders(sex: str, effect: Effect) -> Iterator[str]:
    for confounder in (c for c in effect.confounders if c.is_complete):
        yield (
            f"the {sex}s' spend is confounded with {confounder.header!r}: each of its groups had "
            "only one spend, so the records cannot tell the two effects apart, and the curve "
            "credits both to the spend"
        )
    if partial := [confounder for confounder in effect.confounders if not confounder.is_complete]:
        weakest = max(partial, key=lambda confounder: confounder.p_within)
        headers = first_few((repr(confounder.header) for confounder in partial), 8)
        verdict = "still shows" if weakest.p_within <= FALSE_ALARMS else "is not clear"
        yield (
            f"the {sex}s' spend is confounded with {headers}: those groups got different spends, "
            "and the curve credits their differences to the spend; within each "
            f"{weakest.header!r} an effect {verdict} ({p_in_words(weakest.p_within)})"
        )


def _on_table(sex: str, fit: SexFit) -> Iterator[str]:
    rows = fit.pooled
    if rows is not fit.totals:
        yield (
            f"the {sex}s had {len(fit.totals.spend):,} different spends, too many or with too few "
            f"animals for a row each, so they were pooled into {counted(len(rows.spend), 'row')} "
            "at their mean spends; a formula, such as saturating, uses each spend as it is"
        )
    thin = [
        f"{released:.0f} at a spend of {paid_amount(spend)}"
        for spend, released in zip(rows.spend, rows.released, strict=True)
        if released < ENOUGH_ANIMALS
    ]
    if thin:
        yield (
            f"{counted(len(thin), 'row')} of the {sex}s' table rest{'s' * (len(thin) == 1)} on few "
            f"animals, which may just have been lucky or unlucky: only {first_few(thin, 4)}"
        )
    if rows.spend[0] == 0:
        yield (
            f"some {sex}s have a spend of 0, so a plan could move any number for nothing; a spend "
            "should be all that an animal cost, with its capture and transport"
        )


def _on_formula(fitted: xr.Dataset, sex: str, fit: SexFit) -> Iterator[str]:
    totals, dearest = fit.totals, fit.totals.spend[-1]
    if totals.released.sum() < 2 * ENOUGH_ANIMALS:
        yield (
            f"the {sex}s' curve rests on few animals, only {totals.released.sum():.0f}, so it owes "
            "much to its prior"
        )
    if 1 < len(totals.spend) < _ENOUGH_SPENDS and families_of(fitted) != ["step"]:
        yield (
            f"the {sex}s had only {len(totals.spend)} spends, so the shape of a formula between "
            "them is assumed; a table assumes none"
        )
    at_end, beyond = returns_at(fitted, sex, dearest * np.array([1, 1.01])).mean(axis=0)
    if beyond > 1.01 * at_end:
        yield (
            f"the {sex}s' return for each unit of money is still rising at {paid_amount(dearest)}, "
            "the dearest spend seen, so a plan would go beyond the spends seen, where the curve is "
            "a guess; a table is flat there"
        )


def _on_misfit(fitted: xr.Dataset, sex: str, fit: SexFit) -> Iterator[str]:
    """Yield a caution if the mean curve misses the records by far more than chance would."""
    from scipy.special import chdtrc  # SciPy is slow to import.

    totals = fit.pooled
    is_borrowed = not totals.has_fecundity and not is_survival(fitted)
    if fit.effect.p_fall <= FALSE_ALARMS / 2 or len(totals.spend) == 1:
        return
    classes, pooled = totals.classes(_CHECKED_CLASSES), totals.pooled(_CHECKED_CLASSES)
    survival, fecundity = pooled.separate_draws(2000, np.random.default_rng(0))
    curve = returns_at(fitted, sex, totals.spend).mean(axis=0)
    if is_borrowed:
        curve /= next(iter(fit.curves.values())).fecundity.mean()
    expected = np.bincount(classes, curve * totals.released) / pooled.released
    # Square roots give counts near 0 about the same variance as others.
    seen = np.sqrt(survival * fecundity)
    misses = (seen.mean(axis=0) - np.sqrt(expected)) ** 2 / seen.var(axis=0)
    if chdtrc(len(misses), misses.sum()) < _MISFIT_CHANCE:
        advice = "they rise and fall" if TABLE in fit.curves else "try a table, or another family"
        yield (
            f"the {sex}s' curve misses their records by more than chance would, most near a spend "
            f"of {paid_amount(pooled.spend[misses.argmax()])}, so its band is too narrow: {advice}"
        )


def _on_young(fitted: xr.Dataset, sex: str, fit: SexFit) -> Iterator[str]:
    if is_survival(fitted):
        return
    if not fit.totals.has_fecundity:
        yield (
            f"no surviving {sex}'s young were counted, so the {sex}s get the other sex's mean "
            "fecundity, since every young has one parent of each"
        )
    elif not fit.totals.offspring.any():
        yield (
            f"no {sex} had any young, so their return is close to 0; if their young are just not "
            "known, leave those cells blank"
        )
