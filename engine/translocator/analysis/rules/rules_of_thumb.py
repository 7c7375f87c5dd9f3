"""`rules`: a few rules of thumb that say what to move anywhere in a study, and what they lose."""

import math
from typing import Any

import numpy as np
import pandas as pd

from translocator.analysis.rules.candidates import Candidates, searches_needed
from translocator.analysis.rules.conditions import Features, holds
from translocator.analysis.rules.study_points import Design, Points
from translocator.analysis.rules.tree_growing import Tree, TreeSearch, leaves
from translocator.arguments.defaults import DefaultInt
from translocator.arguments.study_forms import StudyLike, as_study
from translocator.maps.cost_notes import note_cost
from translocator.model.parameters import Floats, Mask, read_whole
from translocator.model.result_kinds import ResultKind, marked_as
from translocator.objective.plan_losses import GivenPlan
from translocator.study.programmes.programme_problem import ProgrammeProblem

_SAMPLES = DefaultInt(1 << 14)
_MOST_RULES = 32
# Unless every point of the study is known, a rule rests on at least this share of the fitted
# points, and on at least this number of them.
_LEAST_SHARE, _FEWEST_POINTS = 0.002, 4
# Further rules are left out if together they save less than this share of the return, and less
# than this share of what a single rule loses.
_NEGLIGIBLE_LOSS, _NEGLIGIBLE_SHARE = 1e-4, 0.01


def rules(
    source: StudyLike,
    max_rules: int = 8,
    seed: int = 0,
    *,
    samples: int = _SAMPLES,
    **overrides: Any,
) -> pd.DataFrame:
    """Find a few rules of thumb that say what to move, and lose as little return as they can.

    The rules do not overlap, and cover the whole study. They may name its inputs, its variables and
    the sex ratio. A rule gives the numbers to move, and the money is then split as is best for
    them. A *loss* is 1 - (that return) / (the best return), and is 1 if they cannot be paid for.

    Parameters
    ----------
    source : Study, mapping, str or path
        A study, its keys, its file or a store of it. Every point of an axis weighs the same, and
        uncertain inputs are sampled.
    max_rules : int, default 8
        The most rules, up to 32. There are fewer if more would save next to nothing.
    seed : int, default 0
        The same seed gives the same rules.
    samples : int, default 16384
        How many points the rules are fitted to; for a programme the default is 512. It is rounded
        up to a power of two. The figures come from as many other points. A study with no more
        points than this is covered whole, and its figures are exact.
    **overrides
        Keys of the study to replace, such as `budget` or `male_scale`.

    Returns
    -------
    pandas.DataFrame
        A row for each rule, the widest first. `rule` is text that `DataFrame.query` applies to the
        columns of `sample`. `n_males` and `n_females` are what to move, and `share` is the share of
        all points that the rule covers. Of those that have a plan, `agreement` is how often its
        strategy is the best, and `mean_loss` is what it loses. A programme also has `sites`, and
        its tables of counts are in ``attrs["plans"]``, by rule.

        ``attrs["mean_loss"]`` is for all the rules together, and ``attrs["loss_by_rules"]`` lists
        it for the best one rule, the best two, and so on. ``attrs["no_plan"]`` is the share of the
        points that have no plan.

    See Also
    --------
    plot.rule_losses : Draw how the loss falls with the number of rules.
    stress : Find where one plan fails.

    Examples
    --------
    >>> import translocator as tl
    >>> found = tl.rules("sweeps/one_site.toml", max_rules=2, phi=list(range(31)))
    >>> found[["rule", "n_males", "n_females"]]
            rule  n_males  n_females
    0   phi > 12        4          0
    1  phi <= 12        2          4
    """
    study = as_study(source, overrides)
    max_rules = read_whole("max_rules", max_rules, 1, _MOST_RULES)
    design = Design.of(study, samples, seed)
    searches = searches_needed(design.fitted, max_rules) + 6 * len(design.held_out)
    note_cost(study, searches, is_rough=True)
    attrs: dict[str, Any] = {"no_plan": design.share_without_a_plan()}
    features, candidates = Features.of(design), Candidates(design.fitted, max_rules)
    trees = _fitted_trees(design, features, candidates, max_rules)

    points, bins = design.held_out, features.bins(design.held_out.quantities)
    # This holds each candidate's losses at just the points where some tree has needed them.
    known = np.full((len(candidates.plans), len(points)), np.inf)
    loss_by_rules = []
    for tree in trees:
        losses, parts = np.empty(len(points)), []
        for box, candidate in leaves(tree, features.whole):
            plan, is_inside = candidates.plans[candidate], holds(box, bins)
            is_new = is_inside & np.isinf(known[candidate])
            known[candidate, is_new] = points.losses(plan, is_new)
            losses[is_inside] = known[candidate, is_inside]
            parts.append((box, plan, is_inside))
        loss_by_rules.append(float(np.nanmean(losses)))

    parts.sort(key=lambda part: -part[2].sum())
    texts = {features.text(box): (box, plan) for box, plan, _ in parts}
    table = pd.DataFrame([_row(points, plan, is_inside, losses) for _, plan, is_inside in parts])
    table.insert(0, "rule", list(texts))
    attrs |= {"mean_loss": loss_by_rules[-1], "loss_by_rules": loss_by_rules}
    attrs["conditions"] = {text: features.conditions(box) for text, (box, _) in texts.items()}
    if "sites" in table:
        attrs["plans"] = {text: plan.record() for text, (_, plan) in texts.items()}
    table.attrs.update((attrs | design.attrs).items())
    return marked_as(ResultKind.rules, table)


def _fitted_trees(
    design: Design, features: Features, candidates: Candidates, max_rules: int
) -> list[Tree]:
    """Return the best tree with one leaf, with two, and so on while more are worthwhile."""
    bins = features.bins(design.fitted.quantities)[:, candidates.solved]
    count = len(candidates.solved)
    fewest = 1 if design.is_exact else max(math.ceil(_LEAST_SHARE * count), _FEWEST_POINTS)
    search = TreeSearch(features, bins, candidates.losses, fewest)
    trees = search.best_trees(max_rules)
    added = [
        candidates.add_compromise(candidate, np.flatnonzero(holds(box, bins)))
        for tree in (*trees[:-1][:2], trees[-1])
        for box, candidate in leaves(tree, features.whole)
    ]
    if any(added):
        search = TreeSearch(features, bins, candidates.losses, fewest)
        trees = search.best_trees(max_rules)
    losses = np.array([search.loss(tree) / count for tree in trees])
    negligible = min(_NEGLIGIBLE_LOSS, _NEGLIGIBLE_SHARE * abs(losses[0]))
    return trees[: int((losses <= losses.min() + negligible).argmax()) + 1]


def _row(points: Points, plan: GivenPlan, is_inside: Mask, losses: Floats) -> dict[str, Any]:
    """Return what one rule moves, and its figures at the points that are inside it."""
    problem = points.problem
    # A plan that loses nothing is the best, or ties with it.
    agrees = losses == 0
    if isinstance(problem, ProgrammeProblem):
        moved = plan.parts["moved"]
        is_male = problem.programme({name: at[0] for name, at in points.cells.items()}).is_male
        row: dict[str, Any] = {
            "n_males": int(moved[:, is_male].sum()),
            "n_females": int(moved[:, ~is_male].sum()),
            "sites": tuple(np.array(problem.sites, object)[moved.any(1)]),
        }
        agrees |= (points.optima["moved"].any(-1) == moved.any(1)).all(-1)
    else:
        row = {name: int(plan.parts[name]) for name in problem.counts}
        agrees |= np.all([points.optima[name] == count for name, count in row.items()], 0)
    counted = is_inside & ~np.isnan(losses)
    return row | {
        "share": is_inside.mean(),
        "agreement": agrees[counted].mean() if counted.any() else math.nan,
        "mean_loss": losses[counted].mean() if counted.any() else math.nan,
    }
