"""This module puts a fit into words, with the paragraph on its methods for a report."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import xarray as xr

from translocator import plot
from translocator.arguments.recorded_labels import labels_of
from translocator.fitting.effect_tests import DEALS, FALSE_ALARMS
from translocator.fitting.fit_cautions import p_in_words
from translocator.fitting.fit_result import (
    BAND,
    TABLE,
    curves_of,
    families_of,
    has_years,
    is_survival,
    observed_returns,
    of_sex,
    returns_at,
    sexes_of,
    totals_of,
)
from translocator.fitting.fitted_study import LEAST_WEIGHT
from translocator.fitting.formula_draws import MOST_SPENDS
from translocator.fitting.formula_priors import PRIORS
from translocator.fitting.spend_totals import FLAT_CHANCE
from translocator.report.answers.answer import Answer, Section, TextTable
from translocator.report.answers.citation import DUNSON_AND_NEELON, PAPER_YEAR
from translocator.report.answers.method_words import joined, paragraph, version_of
from translocator.report.answers.reporter import Chart, Reporter
from translocator.wording import amount, counted, paid_amount

# The main table shows a formula at up to this many spends.
_SHOWN_SPENDS = 4


def fit_answer(fitted: xr.Dataset) -> Answer:
    """Return what the records show, each curve beside its records, and the fit's cautions."""
    sexes = sexes_of(fitted)
    meaning = (
        "A return here is a chance of survival, as no young were counted."
        if is_survival(fitted)
        else f"A return is survival times {_fecundity_in_words(fitted)}."
    )
    lead = [
        f"Fitted {_curves_in_words(fitted)} to {_animals_in_words(fitted)}.",
        *(_effect_in_words(fitted, sex) for sex in sexes),
        meaning,
        _male_scale_in_words(fitted),
    ]
    labels = labels_of(fitted)
    # A chance of survival is not yet in the unit of a return.
    seen = "return seen" if is_survival(fitted) else labels.return_heading("return seen")
    header = ["", labels.money_heading("spend"), "released", "survived", seen, "fitted", "90% band"]
    table = TextTable(header, [row for sex in sexes for row in _rows(fitted, sex)])
    sections = [_rivals(fitted), _parameters(fitted), Section("", [_range_in_words(fitted)])]
    return Answer(lead, table, sections, fitted.attrs.get("cautions", "").splitlines(), labels)


def _fecundity_in_words(fitted: xr.Dataset) -> str:
    period = "in a year" if has_years(fitted.attrs) else "over the time that they were counted"
    return f"a survivor's young {period}"


def _curves_in_words(fitted: xr.Dataset) -> str:
    names = families_of(fitted)
    if len(names) > 1:
        return f"rival {joined(names)} curves"
    noun = "table" if names == [TABLE] else f"{names[0]} curve"
    return f"{noun}s" if len(sexes_of(fitted)) > 1 else f"one {noun}"


def _animals_in_words(fitted: xr.Dataset) -> str:
    released = {sex: int(of_sex(fitted, sex)["released"].sum()) for sex in sexes_of(fitted)}
    return "the records of " + joined([counted(count, sex) for sex, count in released.items()])


def _effect_in_words(fitted: xr.Dataset, sex: str) -> str:
    part = of_sex(fitted, sex)
    if part["least_spend"] == part["most_spend"]:
        return f"Every {sex} cost the same, so the records cannot show an effect of spending."
    p_value = p_in_words(float(part["p_value"]))
    confounders = _confounders_in_words(part)
    if part["clear_effect"]:
        within = f", also within each {confounders}" if confounders else ""
        return f"For {sex}s, the return rises with the spend{within} ({p_value})."
    if confounders:
        return f"For {sex}s, no effect of spending can be told apart from that of {confounders}."
    return f"For {sex}s, the records show no clear effect of spending ({p_value})."


def _confounders_in_words(fitted: xr.Dataset) -> str:
    """Return the headers of the groups that are confounded with the spend, or "" if none is."""
    headers = "\n".join(np.atleast_1d(fitted["confounded_with"].values)).split("\n")
    return joined(list(dict.fromkeys(filter(None, headers))) or [""])


def _male_scale_in_words(fitted: xr.Dataset) -> str:
    if scaling := fitted.attrs.get("male_scaling"):
        return f"The males' young are divided by the females per male ({scaling})."
    lacking = [sex for sex in sexes_of(fitted) if not totals_of(fitted, sex).has_fecundity]
    if lacking and not is_survival(fitted):
        return f"The {lacking[0]}s are given the other sex's mean fecundity."
    return ""


def _rows(fitted: xr.Dataset, sex: str) -> Iterator[list[str]]:
    totals = totals_of(fitted, sex)
    totals = totals if families_of(fitted) == [TABLE] else totals.pooled(_SHOWN_SPENDS)
    bands = np.quantile(returns_at(fitted, sex, totals.spend), BAND, axis=0).T
    seen = observed_returns(fitted, totals)
    # Every return gets the same decimals, which give the largest two or three digits.
    peak = max(float(fitted["returns"].mean("draw").max()), 1e-9)
    decimals = max(0, 2 - int(np.floor(np.log10(3.2 * peak))))
    for row, (low, middle, high) in enumerate(bands):
        yield [
            f"{sex}s" * (row == 0),
            paid_amount(totals.spend[row]),
            amount(totals.released[row]),
            amount(round(totals.survived[row], 1)),
            *(f"{number:,.{decimals}f}" for number in (seen[row], middle)),
            f"{low:,.{decimals}f} to {high:,.{decimals}f}",
        ]


def _rivals(fitted: xr.Dataset) -> Section:
    if "family" not in fitted.dims:
        return Section("", [])
    weights = {sex: of_sex(fitted, sex)["weight"].values for sex in sexes_of(fitted)}
    rows = [[f"{sex}s", *(f"{weight:.1%}" for weight in weights[sex])] for sex in weights]
    is_dropped = any((of_sex < LEAST_WEIGHT).any() for of_sex in weights.values())
    dropped = f"A study leaves out any curve with under {LEAST_WEIGHT:.1%}." * is_dropped
    table = TextTable(["", *families_of(fitted)], rows)
    return Section("Each rival's share of the evidence", [table, dropped])


def _parameters(fitted: xr.Dataset) -> Section:
    """Return the parameters of a single formula. Those of rivals are left to the draws."""
    family, *others = families_of(fitted)
    if family == TABLE or others:
        return Section("", [])
    rows = []
    for sex in sexes_of(fitted):
        for key, draws in curves_of(fitted, sex)[family].items():
            low, middle, high = (amount(number, 3) for number in np.quantile(draws, BAND))
            is_fitted = key != "threshold" and (key, family) != ("packaging", "step")
            rows += [[f"{sex} {key}", middle, f"{low} to {high}"]] * is_fitted
    tie = "These are tied to each other, so use their draws together."
    return Section(
        "Parameters", [TextTable(["", "median", "90% band"], rows), tie * (family != "step")]
    )


def _range_in_words(fitted: xr.Dataset) -> str:
    if families_of(fitted) == [TABLE]:
        return "Each table starts at its cheapest row, and promises no more past its dearest."
    ranges = [
        f"{paid_amount(float(part['least_spend']))} to {paid_amount(float(part['most_spend']))} "
        f"for {sex}s"
        for sex in sexes_of(fitted)
        for part in [of_sex(fitted, sex)]
    ]
    is_pooled = any(len(totals_of(fitted, s).spend) > _SHOWN_SPENDS for s in sexes_of(fitted))
    return (
        "The first table pools the records at their mean spends. "
        * is_pooled
        + f"The spends seen run from {joined(ranges)}. A curve returns nothing below them, and a "
        "plan that pays more gets a warning."
    )


def fit_charts(fitted: xr.Dataset) -> Iterator[Chart]:
    """Yield the figure of the records and the curves."""
    caption = (
        "The records, with each sex's fitted curve. The line is the median of the draws, and the "
        "band holds 90% of them."
    )
    yield Chart(caption, partial(plot.fit, fitted), "fit")


def fit_methods(fitted: xr.Dataset) -> str:
    """Return a paragraph on how these very curves were fitted."""
    is_table, attrs = families_of(fitted) == [TABLE], fitted.attrs
    confounders = _confounders_in_words(fitted)
    is_dispersed = (fitted["dispersion"] != 1).any()
    young = (
        "quasi-Poisson, with a dispersion estimated from the rows" if is_dispersed else "Poisson"
    )
    sentences = [
        f"We fitted {_curves_in_words(fitted)} to {_animals_in_words(fitted)}, each sex apart, "
        f"with translocator {version_of(fitted)}, taking the animals to be independent.",
        "An animal's return was its chance of survival, and survivors were binomial."
        if is_survival(fitted)
        else f"An animal's return was its chance of survival times {_fecundity_in_words(fitted)} "
        f"(Law {PAPER_YEAR}, §11). Survivors were binomial, and young were {young}.",
        _male_scale_in_words(fitted).replace(" are ", " were "),
        _table_methods(fitted) if is_table else _formula_methods(fitted),
        f"We took {counted(fitted.sizes['draw'], 'draw')} with the seed {attrs['seed']}, and a "
        "band holds the middle 90% of them.",
        "A rise in the return with the rank of the spend was tested at a one-sided level of "
        f"{FALSE_ALARMS:.0%} for each sex, against {DEALS:,} random reassignments of the outcomes"
        + f", and had also to show within each {confounders} that was confounded with the spend"
        * bool(confounders)
        + ".",
    ]
    return paragraph(*sentences)


def _table_methods(fitted: xr.Dataset) -> str:
    fecundity = ", and fecundity a gamma prior worth half a young" * (not is_survival(fitted))
    return (
        "Neighbouring spends were pooled into rows at their means. "
        * bool(fitted.attrs["pooled"])
        + f"In each row, survival had a beta prior worth two animals{fecundity}, centred near the "
        "sex's overall rate. Each posterior draw was projected onto the curves that never fall, by "
        "isotonic regression weighted by the animals released (Dunson and Neelon 2003). A share of "
        "the draws was made flat, equal to the approximate posterior chance of no trend, whose "
        f"prior chance was {FLAT_CHANCE:.0%}."
    )


def _formula_methods(fitted: xr.Dataset) -> str:
    priors = {name: PRIORS[name] for name in families_of(fitted)}
    rising = {name: prior for name, prior in priors.items() if prior.rising}
    has_young, packaging = not is_survival(fitted), fitted.attrs.get("known_packaging")
    sentences = [
        f"Spends were pooled into up to {MOST_SPENDS} classes for each sex."
        * bool(fitted.attrs["pooled"]),
        "The highest survival had a uniform prior"
        + (", and fecundity a gamma prior worth one young at the sex's overall rate" * has_young)
        + ".",
    ]
    if rising:
        can_be_flat = [name for name, prior in rising.items() if prior.flat]
        sentences += [
            "The packaging cost had a uniform prior up to the cheapest spend with a survivor."
            if packaging is None
            else f"The packaging cost was fixed at {paid_amount(packaging)}.",
            *(f"The {name} curve had {p.words}." for name, p in rising.items() if p.words),
            "Survival and fecundity shared the curve's rise, in a fitted proportion." * has_young,
            f"Each {joined(can_be_flat or [''])} curve had a prior chance of {FLAT_CHANCE:.0%} of "
            "being flat, and was flat for any sex with a single spend." * bool(can_be_flat),
            "Posteriors and their evidence came from adaptive importance sampling.",
        ]
    sentences += [
        "The rivals were weighted by their evidence, from equal prior weights." * (len(priors) > 1),
        "Each curve returned nothing below the cheapest spend seen.",
    ]
    return paragraph(*sentences)


def _records(fitted: xr.Dataset) -> list[Section]:
    """Return the section of a report that says which records were fitted."""
    rows = []
    for sex in sexes_of(fitted):
        totals = totals_of(fitted, sex)
        young = amount(totals.offspring.sum()) if totals.has_fecundity else "not counted"
        rows.append([f"{sex}s", amount(totals.released.sum()), amount(totals.survived.sum())])
        rows[-1] += [] if is_survival(fitted) else [young]
    header = ["", "released", "survived", "young"][: len(rows[0])]
    return [Section("Records", [TextTable(header, rows)])]


def _references(fitted: xr.Dataset) -> list[str]:
    """Return the works that `fit_methods` cites, other than Law's paper."""
    return [DUNSON_AND_NEELON] if families_of(fitted) == [TABLE] else []


REPORTER = Reporter(
    "Return curves from release records", fit_answer, fit_charts, fit_methods, _records, _references
)
