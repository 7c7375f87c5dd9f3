"""The sentences that methods paragraphs share: the model, the solver and the draws of one run.

Each is made from what the result records, so it is true of that run. A methods paragraph starts
with `model_in_words`, and goes on to what its own question did.
"""

from collections.abc import Iterable, Mapping
from typing import Any

from translocator.arguments.recorded_labels import labels_of
from translocator.arguments.recorded_studies import keys_in_attrs
from translocator.model.scenario import SEXES
from translocator.report.answers.citation import PAPER_YEAR
from translocator.study.inputs.fit_limits import FIT_KEYS
from translocator.study.keys.curve_keys import curves_of
from translocator.study.programmes.programme_keys import recorded_kinds
from translocator.version import __version__
from translocator.wording import counted

_MODELS = {
    1: "In Model 1 a male's return is weighted by the ratio of breeding females to males after "
    "the release.",
    2: "In Model 2 a male's return is weighted by the ratio of breeding females to males before "
    "the release.",
    3: "In Model 3 a male's return is weighted by the ratio of breeding females to males after "
    "the release, and each sex moves the number that is best for its own share of the money.",
}


def paragraph(*sentences: str) -> str:
    """Return the sentences that are not empty, joined into a paragraph."""
    return " ".join(filter(None, sentences))


def joined(names: Iterable[object], word: str = "and") -> str:
    """Return names as in "a, b and c"."""
    *others, last = map(str, names)
    return f"{', '.join(others)} {word} {last}" if others else last


def version_of(result: Any) -> str:
    """Return the version of translocator that computed a result, which may be an older one."""
    return str(result.attrs.get("translocator_version", __version__))


def model_in_words(result: Any, models: Iterable[int] = ()) -> str:
    """Return the sentences that name the software, the problem, its models and its curves.

    `models` are those that were used, if they are not the study's own.
    """
    keys = keys_in_attrs(result.attrs)
    unit = labels_of(result).return_unit
    if sites := keys.get("sites"):
        problem = (
            f"extended to {counted(len(sites), 'site')} with one budget and one pool of animals. "
            "A plan gives the number of each kind of animal to move to each site, and the money "
            "to spend on each."
        )
    else:
        equal = keys.get("split", "equal") == "equal"
        problem = (
            "for one site. A plan gives the numbers of males and females to move, and how the "
            "budget is divided among them, "
            + ("with the same spend" if equal else "and need not spend the same")
            + " on every animal of a sex."
        )
    return paragraph(
        f"We used translocator {version_of(result)} to solve the model of Law ({PAPER_YEAR}), "
        + problem,
        f"A plan is judged by its total return{f', in {unit}' * bool(unit)}.",
        *(_MODELS[model] for model in sorted(set(models)) or _models_of(result, keys)),
        _curves_in_words(keys),
        _records_in_words(keys),
    )


def _models_of(result: Any, keys: Mapping[str, Any]) -> list[int]:
    """Return the models that a result used: one, the points of an axis, or a distribution's."""
    models = keys.get("model", 1)
    if "model" in getattr(result, "coords", ()):
        models = result["model"].values.ravel().tolist()
    elif "model" in keys.get("scenarios", ()):
        models = keys["scenarios"]["model"]
    elif isinstance(models, dict):
        least, most = models.get("low", models.get("start")), models.get("high", models.get("stop"))
        models = models.get("values") or [m for m in _MODELS if (least or 1) <= m <= (most or 3)]
    return sorted({int(model) for model in (models if isinstance(models, list) else [models])})


def _curves_in_words(keys: Mapping[str, Any]) -> str:
    """Return a sentence that names the family of each kind of animal's return curve."""
    curves = {sex: keys[sex] for sex in SEXES if sex in keys} | keys.get("animals", {})
    kinds_by_family: dict[str, list[str]] = {}
    for kind, rivals in curves.items():
        families = dict.fromkeys(map(_family, rivals if isinstance(rivals, list) else [rivals]))
        kinds_by_family.setdefault(joined(families, "or"), []).append(kind)
    phrases = [f"{family} ({', '.join(kinds)})" for family, kinds in kinds_by_family.items()]
    return f"An animal's return for the money spent on it followed {joined(phrases)}."


def _records_in_words(keys: Mapping[str, Any]) -> str:
    """Return a sentence that names the curves which were fitted to records, or "" if none was."""
    fitted = [
        kind
        for kind, rivals in recorded_kinds(keys).items()
        if any(curve.keys() & FIT_KEYS for curve in curves_of(kind, rivals))
    ]
    if not fitted:
        return ""
    curves = "curves were" if len(fitted) > 1 else "curve was"
    return f"The {joined(fitted)} {curves} fitted to records of released animals."


def _family(curve: Mapping[str, Any]) -> str:
    name = curve["returns"]
    if name == "table":
        return f"a table of {'joined points' if curve.get('between') == 'lines' else 'steps'}"
    return f"{'an' if name[0] in 'aeiou' else 'a'} {name} curve"


def solver_in_words(result: Any, subject: str = "Each best plan") -> str:
    """Return the sentence that says how `subject`, an optimum, was found."""
    keys = keys_in_attrs(result.attrs)
    if "sites" in keys:
        gap = float(result.attrs.get("gap", keys.get("gap", 1e-9)))
        limit = f", or after {keys['time_limit']:g} s" if keys.get("time_limit") else ""
        return (
            f"{subject} was sought by branch and price, which ends once no plan can be better by "
            f"a relative gap of {gap:g}{limit}."
        )
    if keys.get("method") == "lattice":
        return (
            f"{subject} is the best of {int(keys.get('x_points', 1001)):,} evenly spaced shares of "
            "the funds for the males, and so may fall short of the exact optimum."
        )
    if keys.get("split") == "any":
        return f"{subject} was found by a global search over whole numbers of animals and spends."
    return f"{subject} is the model's global optimum, which an exact search found."


def draws_in_words(result: Any, count: int | None = None) -> str:
    """Return the sentence that says how the uncertain inputs were drawn, or "" if none were."""
    attrs, keys = result.attrs, keys_in_attrs(result.attrs)
    if not (count := int(attrs.get("samples", 0)) if count is None else count):
        return ""
    seed, rows = f"seed {attrs['seed']}", (keys.get("draws") or {}).get("rows")
    if rows and not has_a_distribution(keys):
        if count == rows:
            return f"The uncertain inputs took the values in all {rows:,} rows of a table of draws."
        return (
            f"The uncertain inputs took the values in {count:,} of the {rows:,} rows of a table of "
            f"draws, chosen at random ({seed})."
        )
    return (
        f"The uncertain inputs were drawn {count:,} times from {sources_of_draws(keys)}, with a "
        f"scrambled Sobol sequence ({seed})."
    )


def sources_of_draws(keys: Mapping[str, Any]) -> str:
    """Return a phrase that says what a study's uncertain inputs are drawn from."""
    sources = []
    if has_a_distribution(keys) or not keys.get("draws"):
        correlated = " and rank correlations" if keys.get("correlation") else ""
        sources.append(f"their distributions{correlated}")
    if draws := keys.get("draws"):
        sources.append(f"the {draws['rows']:,} rows of a table of draws")
    return joined(sources)


def has_a_distribution(value: Any) -> bool:
    """Return whether any key, however deep, is a distribution or the weight of a rival curve."""
    if isinstance(value, dict):
        return bool(value.keys() & {"distribution", "weight"}) or has_a_distribution(
            list(value.values())
        )
    return isinstance(value, list) and any(map(has_a_distribution, value))


def grid_in_words(sizes: Mapping[str, int]) -> str:
    """Return the size of a grid, as in "601 phi × 291 mu", or "" if it has no axes."""
    return " × ".join(
        counted(size, name) if name == "draw" else f"{size:,} {name}"
        for name, size in sizes.items()
    )


def criterion_in_words(criterion: str, result: Any) -> str:
    """Return what the plan that a criterion chooses has, as in "the highest mean return"."""
    if criterion == "cvar":
        worst = f"{100 * result.attrs.get('tail', 0.1):g}%"
        return f"the highest mean return over its worst {worst} of draws (CVaR)"
    if criterion == "minimax_regret":
        return "the least worst regret (its shortfall from each draw's own best plan)"
    return "the highest mean return"
