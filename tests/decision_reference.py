"""A plain search for one plan of a programme over many draws. It shares no code with the solver.

It tries every set of counts, and for each a grid of ways to share the money, which it then narrows.
A case is a list of programmes, one for each draw, from which only the numbers and curves are read.
"""

import itertools

import numpy as np

from translocator.maps.sample_design import Sample
from translocator.study.study import programme_of

CRITERIA = ("expected", "cvar", "minimax_regret")


def drawn_programmes(study, result):
    problem, count = programme_of(study), result.attrs["samples"]
    draws = Sample(count, result.attrs["seed"]).values(problem.inputs)
    return [problem.programme({name: at[d] for name, at in draws.items()}) for d in range(count)]


def returns_of(programmes, moved, surplus):
    """Return the earnings by trial and draw. `surplus` is by trial, site and kind."""
    earned = np.zeros((len(surplus), len(programmes)))
    for draw, p in enumerate(programmes):
        n, k = moved[:, p.is_male].sum(1), moved[:, ~p.is_male].sum(1)
        phi, mu = p.at_site["phi"], p.at_site["mu"]
        ratio = (phi + k) / np.maximum(mu + n, 1e-300) if p.model == 1 else phi / mu
        for kind, curve in enumerate(p.curves):
            gain = curve.above_entry(surplus[:, :, kind] * (1 + 1e-13))
            weight = p.at_site["priority"] * (np.where(n > 0, ratio, 0) if p.is_male[kind] else 1)
            earned[:, draw] += (moved[:, kind] * weight * gain).sum(1)
    return earned


def costs_of(programmes, moved, surplus):
    """Return all that a plan costs in each draw, with the fixed cost."""
    return np.array(
        [
            (moved * (p.entry_costs + p.transport + surplus)).sum()
            + p.at_site["site_cost"] @ moved.any(1)
            + p.fixed_cost
            for p in programmes
        ]
    )


def scores_of(returns, optima, tail):
    """Return the mean, the CVaR and minus the worst regret, by trial."""
    whole, part = divmod(tail * returns.shape[1], 1)
    ranked = np.sort(returns, axis=1)
    lowest = ranked[:, : int(whole)].sum(1) + (part and part * ranked[:, int(whole)])
    return np.array([returns.mean(1), lowest / (whole + part), (returns - optima).min(1)])


def keeps_the_rules(p, moved):
    at, total, males = p.at_site, moved.sum(1), moved[:, p.is_male].sum(1)
    by_name = {"animals": total, "males": males, "females": total - males}
    return (
        all(
            (at[f"min_{name}"] <= counts).all()
            and (counts <= at[f"max_{name}"]).all()
            and p.overall[f"min_{name}"] <= counts.sum() <= p.overall[f"max_{name}"]
            for name, counts in by_name.items()
        )
        and ((total == 0) | (total >= at["min_founders"])).all()
        and not (at["include"] == (total == 0)).any()
        and np.count_nonzero(total) <= p.overall["max_sites"]
        and (moved.sum(0) <= p.available).all()
        and all(moved[:, donor.kinds].sum() <= donor.available for donor in p.donors)
    )


def best_scores(programmes, optima, tail):
    """Return the best score that is found for each criterion. Some plan has each of them."""
    first, rng, trials = programmes[0], np.random.default_rng(0), []
    shape = len(first.sites), len(first.kinds)
    for counts in itertools.product(
        *(range(int(most) + 1) for most in [*first.available] * shape[0])
    ):
        moved = np.reshape(counts, shape)
        money = first.budget - costs_of(programmes, moved, 0).mean()
        if money > 0 and keeps_the_rules(first, moved):
            shares = _first_shares(programmes, moved, money)
            scores = _scores_of_shares(programmes, moved, money, shares, optima, tail)
            trials.append((moved, money, shares[scores.argmax(1)], scores.max(1)))
    best = np.max([scores for *_, scores in trials], axis=0)
    for criterion in range(len(CRITERIA)):
        for moved, money, shares, _ in sorted(trials, key=lambda t: -t[3][criterion])[:3]:
            share = shares[criterion]
            for step in np.geomspace(0.1, 1e-6, 16):
                near = np.abs(share + step * rng.normal(size=(200, len(share))))
                near = np.vstack([share, near / near.sum(1, keepdims=True)])
                scores = _scores_of_shares(programmes, moved, money, near, optima, tail)
                share, best = near[scores[criterion].argmax()], np.maximum(best, scores.max(1))
    return best


def _first_shares(programmes, moved, money):
    """Return shares of the money by trial and group: a grid, and every row of every table."""
    options = []
    for site, kind in np.argwhere(moved):
        tables = (np.atleast_3d(p.curves[kind].kernel_table())[0] for p in programmes)
        rows = [(spends - spends[:1])[:, site % spends.shape[1]] for spends in tables]
        shares = np.unique(
            [*np.concatenate(rows) * moved[site, kind] / money, *np.linspace(0, 1, 9)]
        )
        options.append(shares[shares <= 1])
    trials = [np.zeros((1, len(options)))]
    for last in range(len(options)):  # Each group in turn takes all that the others leave.
        others = np.array(list(itertools.product(*options[:last], *options[last + 1 :])))
        others = others[others.sum(1) <= 1]
        trials.append(np.insert(others, last, 1 - others.sum(1), axis=1))
    return np.vstack(trials)


def _scores_of_shares(programmes, moved, money, shares, optima, tail):
    surplus = np.zeros((len(shares), *moved.shape))
    surplus[:, moved > 0] = shares * money / moved[moved > 0]
    return scores_of(returns_of(programmes, moved, surplus), optima, tail)
