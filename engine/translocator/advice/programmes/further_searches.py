"""The searches that follow a programme's best plan, and the one allowance of time that they share.

They find the best spends for a user's own counts, the next-best plans, and the *what-ifs*: the best
return with one more animal, with more money, or with a site dropped. Each offers its plans to one
ranking, so the best plan may change as they go. The answers are therefore worked out only at the
end. A search that is cut short still gives a range for its answer.
"""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from translocator.advice.programmes.ranked_plans import RankedPlans
from translocator.model.parameters import Floats
from translocator.model.programme import Programme
from translocator.solver.programmes.programme_search import CLOSEST_GAP, Outcome, search_programme

# The share of the budget that is added for `more_money`.
_MORE_MONEY = 0.1


class WhatIf(NamedTuple):
    """A question, as the result variable that answers it and the position of its kind or site."""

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

        The sites come last, and of them those that return the most come first.
        """
        best = self.ranking.best
        sites = np.argsort(-self.programme.site_values(best.moved, best.surplus), kind="stable")
        kinds = np.flatnonzero(np.isfinite(self.programme.available))
        what_ifs = [WhatIf("more_money"), *(WhatIf("one_more", kind) for kind in kinds.tolist())]
        used_sites = sites[best.moved[sites].any(1)].tolist()
        what_ifs += [WhatIf("loss_if_dropped", site) for site in used_sites]
        return [what_if for what_if in what_ifs if what_if not in self._returns]

    def ask_what_ifs(self, advance: Callable[[int], None]) -> None:
        """Search for each what-if in turn, until none is left or the time is up.

        `advance` is called with 1 after each, to show progress.
        """
        while time.monotonic() < self._deadline and (unasked := self.unasked()):
            what_if = unasked[0]
            outcome = self.search(self._changed(what_if), 1 / len(unasked), needs_a_plan=False)
            best_found = outcome.plans[0].value if outcome.plans else -math.inf
            self._returns[what_if] = _Returns(best_found, outcome.upper_bound)
            if what_if.variable != "loss_if_dropped":
                # Every plan of the programme is also a plan with more animals or money.
                self.ranking.tighten(outcome.upper_bound)
            advance(1)

    def _changed(self, what_if: WhatIf) -> Programme:
        """Return the programme that a what-if asks about."""
        if what_if.variable == "one_more":
            return self.programme.with_one_more(what_if.position)
        if what_if.variable == "more_money":
            return replace(self.programme, budget=self.programme.budget * (1 + _MORE_MONEY))
        return self.programme.without(what_if.position)

    def what_if_answers(self) -> dict[str, Floats]:
        """Return each what-if's answer, lowest value and highest value, along a first axis.

        The keys are the result variables. The answer is NaN if it was not asked, or if no plan was
        found. All three are NaN for a site that is unused, or without which there is no plan.
        """
        programme, best = self.programme, self.ranking.best
        one_more = np.zeros((3, len(programme.kinds)))
        for kind in np.flatnonzero(np.isfinite(programme.available)).tolist():
            one_more[:, kind] = self._gain(WhatIf("one_more", kind))
        losses = np.full((3, len(programme.sites)), np.nan)
        known_returns = self._known_returns_without_sites()
        for site in np.flatnonzero(best.moved.any(1)).tolist():
            losses[:, site] = self._loss(site, known_returns[site])
        answers = {
            "one_more": one_more,
            "more_money": np.array(self._gain(WhatIf("more_money"))),
            "loss_if_dropped": losses,
        }
        # A change as small as rounding counts as 0.
        rounding = 2 * CLOSEST_GAP * best.value
        return {name: np.where(abs(ends) <= rounding, 0.0, ends) for name, ends in answers.items()}

    def _gain(self, what_if: WhatIf) -> tuple[float, float, float]:
        """Return what more animals or money add: as found, at least and at most."""
        value, returns = self.ranking.best.value, self._returns.get(what_if, _Returns())
        gain = max(returns.low - value, 0.0)
        least = max(gain - self.ranking.error_bound, 0.0)
        return (
            gain if what_if in self._returns else math.nan,
            least,
            max(returns.high - value, gain),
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
        at_site = self.programme.at_site
        # Only the waiving of a site's own minimums can make its loss a gain.
        if not (at_site["min_males"][site] or at_site["min_females"][site]):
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
            males, females = plan.moved @ programme.is_male, plan.moved @ ~programme.is_male
            is_allowed = males.sum() - males >= programme.overall["min_males"]
            is_allowed &= females.sum() - females >= programme.overall["min_females"]
            rest = plan.value - programme.site_values(plan.moved, plan.surplus)
            known = np.where(is_allowed, np.maximum(known, rest), known)
        return known
