"""The searches that follow a programme's best plan, and the one allowance of time that they share.

They find the best spends for a user's own counts, the next-best plans, and the *what-ifs*: the best
return with one more animal, with more money, with a site dropped, or with a rule lifted. Each
offers its plans to one ranking, so the best plan may change as they go. The answers are therefore
worked out only at the end. A search that is cut short still gives a range for its answer.

A rule's *cost* is what lifting it alone would add. Most rules of single sites cost nothing, and one
search with them all lifted can show that. If that search does find a better plan, the rules which
that plan breaks are *suspects*, and each gets a search of its own.
"""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from translocator.advice.programmes.ranked_plans import RankedPlans
from translocator.model.parameters import Floats
from translocator.model.programme import Programme, availability_key
from translocator.model.programme_checks import is_too_large
from translocator.model.programme_rules import (
    FOUNDERS_EVERYWHERE,
    Rule,
    broken_rules,
    rules_of,
    tight_site_rules,
    without_rules,
)
from translocator.solver.programmes.programme_search import CLOSEST_GAP, Outcome, search_programme

# The share of the budget that is added for `more_money`.
_MORE_MONEY = 0.1


class WhatIf(NamedTuple):
    """A question, as the result variable that answers it and the position of what it is about."""

    variable: str
    position: int = 0


class _Returns(NamedTuple):
    """The range in which the best return of a changed programme is known to lie."""

    # The return of the best plan that was found, or -inf with none.
    low: float = -math.inf
    # This is -inf if there is proven to be no plan.
    high: float = math.inf


class FurtherSearches:
    """Runs searches until a deadline, which also covers the work between them."""

    def __init__(
        self, ranking: RankedPlans, first_search: Outcome, gap: float, seconds: float
    ) -> None:
        self.ranking, self.programme, self.gap = ranking, ranking.programme, gap
        self._deadline = time.monotonic() + seconds
        # Equal shares among thousands of searches would let none of them finish. So each may take
        # twice what the first search needed, even if the last ones are then left out.
        self._least_seconds = 2 * first_search.seconds * (first_search.stopped_by == "gap")
        self._returns: dict[WhatIf, _Returns] = {}
        # How many of these searches stopped before they reached the gap.
        self.cut_short = 0
        self.rules = _rules_to_cost(self.programme)
        self._suspects = tight_site_rules(self.programme, ranking.best.moved)
        # The most that a plan can return with a rule lifted, as searches with several lifted show.
        self._ceilings = np.full(len(self.rules), math.inf)
        # The what-ifs whose programmes are past the limits on size, and so cannot be searched.
        self._too_large: set[WhatIf] = set()

    def search(self, programme: Programme, share: float, **options: Any) -> Outcome:
        """Search for a `share` of the time that is left, and offer the plans to the ranking.

        `options` are passed to `search_programme`.
        """
        seconds_left = max(self._deadline - time.monotonic(), 0)
        limit = min(max(share * seconds_left, self._least_seconds), seconds_left)
        outcome = search_programme(programme, self.gap, limit, **options)
        self.cut_short += outcome.stopped_by != "gap"
        for plan in outcome.plans:
            self.ranking.offer(plan)
        return outcome

    def unasked(self) -> list[WhatIf]:
        """Return the what-ifs that the best plan so far still needs, in the order of asking.

        The sites that return the most are asked about first, and the rules of single sites last.
        """
        programme, best = self.programme, self.ranking.best
        sites = np.argsort(-programme.site_values(best.moved, best.surplus), kind="stable")
        what_ifs = [WhatIf("more_money")]
        for variable, supplies in self._supplies().items():
            what_ifs += [
                WhatIf(variable, i) for i in np.flatnonzero(np.isfinite(supplies)).tolist()
            ]
        rules = [WhatIf("rule_cost", position) for position in range(len(self.rules))]
        shared = sum(rule.site is None for rule in self.rules)
        used_sites = sites[best.moved[sites].any(1)].tolist()
        what_ifs += rules[:shared] + [WhatIf("loss_if_dropped", site) for site in used_sites]
        return [what_if for what_if in what_ifs + rules[shared:] if what_if not in self._returns]

    def _supplies(self) -> dict[str, Floats]:
        """Return how many animals each donor and each kind has, by the name of their what-if."""
        of_donors = np.array([donor.available for donor in self.programme.donors])
        return {"one_more_from_donor": of_donors, "one_more": self.programme.available}

    def _rule_of(self, what_if: WhatIf) -> Rule | None:
        """Return the rule of a single site that a what-if asks about, if it asks about one."""
        is_of_a_site = (
            what_if.variable == "rule_cost" and self.rules[what_if.position].site is not None
        )
        return self.rules[what_if.position] if is_of_a_site else None

    def ask_what_ifs(self, advance: Callable[[int], None]) -> None:
        """Search for each what-if in turn, until none is left or the time is up.

        `advance` is called with the number that each search answers, to show progress.
        """
        while time.monotonic() < self._deadline and (unasked := self.unasked()):
            answered = len(self._returns)
            alone = [
                w for w in unasked if (rule := self._rule_of(w)) is None or rule in self._suspects
            ]
            if alone or len(unasked) == 1:
                # The other rules are taken to need one search between them.
                self._ask((alone or unasked)[0], 1 / min(len(alone) + 1, len(unasked)))
            else:
                self._lift_together(unasked)
            advance(len(self._returns) - answered)

    def _ask(self, what_if: WhatIf, share: float) -> None:
        """Search the programme that one what-if asks about, for a `share` of the time left."""
        changed = self._changed(what_if)
        if what_if.variable == "rule_cost" and is_too_large(changed):
            self._too_large.add(what_if)
            self._returns[what_if] = _Returns()
            return
        outcome = self.search(changed, share, needs_a_plan=False)
        best_found = outcome.plans[0].value if outcome.plans else -math.inf
        self._returns[what_if] = _Returns(best_found, outcome.upper_bound)
        if what_if.variable != "loss_if_dropped":
            # Every plan of the programme is also a plan with more animals or money, or fewer rules.
            self.ranking.tighten(outcome.upper_bound)

    def _lift_together(self, what_ifs: list[WhatIf]) -> None:
        """Search with several rules lifted, to show that none costs anything or find suspects."""
        positions = [what_if.position for what_if in what_ifs]
        rules = [self.rules[position] for position in positions]
        if is_too_large(changed := without_rules(self.programme, rules)):
            self._suspects.update(rules)
            return
        outcome = self.search(changed, 0.5, needs_a_plan=False)
        self.ranking.tighten(outcome.upper_bound)
        self._ceilings[positions] = np.minimum(self._ceilings[positions], outcome.upper_bound)
        best = self.ranking.best.value
        better = [plan for plan in outcome.plans if plan.value > best * (1 + CLOSEST_GAP)]
        broken = {rule for plan in better for rule, _ in broken_rules(self.programme, plan.moved)}
        if broken or (outcome.stopped_by == "time_limit"):
            self._suspects.update(broken or rules)
        else:
            self._returns |= dict.fromkeys(what_ifs, _Returns(best, outcome.upper_bound))

    def _changed(self, what_if: WhatIf) -> Programme:
        """Return the programme that a what-if asks about."""
        programme, position = self.programme, what_if.position
        if what_if.variable == "one_more":
            return programme.with_one_more(programme.kinds[position])
        if what_if.variable == "one_more_from_donor":
            return programme.with_one_more(programme.donors[position].name)
        if what_if.variable == "more_money":
            return replace(programme, budget=programme.budget * (1 + _MORE_MONEY))
        if what_if.variable == "rule_cost":
            return without_rules(programme, [self.rules[position]])
        return programme.without(position)

    def what_if_answers(self) -> dict[str, Floats]:
        """Return each what-if's answer, lowest value and highest value, along a first axis.

        The keys are the result variables, less those for donors or rules if there are none. The
        answer is NaN if it was not asked, or if no plan was found. All three are NaN for a site
        that is unused, or without which there is no plan.
        """
        best, answers = self.ranking.best, {}
        for variable, supplies in self._supplies().items():
            gains = answers[variable] = np.zeros((3, len(supplies)))
            for position in np.flatnonzero(np.isfinite(supplies)).tolist():
                gains[:, position] = self._gain(WhatIf(variable, position))
        answers["more_money"] = np.array(self._gain(WhatIf("more_money")))
        losses = answers["loss_if_dropped"] = np.full((3, len(best.moved)), np.nan)
        known_returns = self._known_returns_without_sites()
        for site in np.flatnonzero(best.moved.any(1)).tolist():
            losses[:, site] = self._loss(site, known_returns[site])
        answers["rule_cost"] = np.transpose(
            [
                self._gain(WhatIf("rule_cost", i), ceiling)
                for i, ceiling in enumerate(self._ceilings)
            ]
        )
        # A change as small as rounding counts as 0.
        rounding = 2 * CLOSEST_GAP * best.value
        return {
            name: np.where(abs(ends) <= rounding, 0.0, ends)
            for name, ends in answers.items()
            if ends.size
        }

    def _gain(self, what_if: WhatIf, ceiling: float = math.inf) -> tuple[float, float, float]:
        """Return what a change adds to the return: the gain found, and its lower and upper bounds.

        The change is more animals, more money or a lifted rule. The changed programme is known to
        return no more than `ceiling`.
        """
        value, returns = self.ranking.best.value, self._returns.get(what_if, _Returns())
        gain = max(returns.low - value, 0.0)
        least = max(gain - self.ranking.error_bound, 0.0)
        is_answered = what_if in self._returns and what_if not in self._too_large
        return (
            gain if is_answered else math.nan,
            least,
            max(min(returns.high, ceiling) - value, gain),
        )

    def _loss(self, site: int, known_return: float) -> tuple[float, float, float]:
        """Return what dropping a site loses: as found, at least and at most.

        Some plan without the site is known to earn `known_return`, which may be -inf.
        """
        what_if, value = WhatIf("loss_if_dropped", site), self.ranking.best.value
        returns = self._returns.get(what_if, _Returns())
        if returns.high == -math.inf:
            return math.nan, math.nan, math.nan
        loss = value - max(returns.low, known_return)
        least = min(value - returns.high, loss)
        # Only the waiving of a site's own minimums can make its loss a gain.
        if not self.programme.must_be_used[site]:
            loss, least = max(loss, 0.0), max(least, 0.0)
        is_answered = what_if in self._returns and math.isfinite(loss)
        return loss if is_answered else math.nan, least, loss + self.ranking.error_bound

    def _known_returns_without_sites(self) -> Floats:
        """Return, for each site, the most that a ranked plan earns once that site is taken out.

        It is -inf if each of them would then break one of the programme's overall minimums.
        """
        programme = self.programme
        known = np.full(len(programme.sites), -math.inf)
        for plan in self.ranking.plans:
            is_allowed = np.ones(len(known), bool)
            for limit in (limit for limit in programme.shared_limits if limit.least):
                is_allowed &= limit.total(plan.moved) - limit.by_site(plan.moved) >= limit.least
            rest = plan.value - programme.site_values(plan.moved, plan.surplus)
            known = np.where(is_allowed, np.maximum(known, rest), known)
        return known


def _rules_to_cost(programme: Programme) -> list[Rule]:
    """Return the rules whose cost is asked, with those of single sites last.

    How many animals there are of a kind is a fact and no rule, so it is left out. The founders are
    also lifted at all sites at once, as they are often one decision.
    """
    supplies = {Rule(availability_key(kind)) for kind in programme.kinds}
    rules = [rule for rule in rules_of(programme) if rule not in supplies]
    has_founders = sum(rule.key == FOUNDERS_EVERYWHERE.key for rule in rules) > 1
    return [FOUNDERS_EVERYWHERE] * has_founders + rules
