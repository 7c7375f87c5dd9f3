"""What is done for a programme's search that turns out to be hard, each time its work doubles.

A review looks for better plans, starts the search again with step counts if it has tables of steps,
and says whether it has stalled. Reviews go by work and never by a clock, so a search with no time
limit gives the same plan on any machine, and a store's cells can be verified.

A search's *gap* is the share of its plan's return by which the optimum might still be higher.
"""

import math

import numpy as np

from translocator.kernels.programmes.search_tree import NODES_PER_SPLIT
from translocator.model.parameters import Floats
from translocator.model.programme import Programme
from translocator.solver.programmes.kernel_programme import steps_worth_counting
from translocator.solver.programmes.neighbourhoods import search_neighbourhoods
from translocator.solver.programmes.programme_workspace import Workspace

# Work is counted in multiplications, of which a core does about 1e9 a second.
FIRST_REVIEW_WORK = 1e7
# Neighbourhoods get this share of the work so far, but no more than this much in one review.
_NEIGHBOURHOOD_SHARE, _MOST_NEIGHBOURHOOD_WORK = 0.15, 1e8
# Step counts make each round slower and a large tree far smaller, so they pay after so many splits.
_SPLITS_BEFORE_STEP_COUNTS = 100
# No search stalls before it has done this much work.
_WORK_ALWAYS_ALLOWED = 3e9
# After that, each doubling of the work must cut the gap to _NEEDED_FALL of what it was. One over
# _WIDE_GAP need fall less, since it may be hiding a plan that is better by an amount that matters.
_NEEDED_FALL, _NEEDED_FALL_IF_WIDE, _WIDE_GAP = 0.5, 0.85, 1e-3


class Reviews:
    """The reviews of one search. `moved` holds the counts, if only the spends are sought."""

    def __init__(self, programme: Programme, moved: Floats | None) -> None:
        self.has_stalled = False
        self._programme, self._moved = programme, moved
        self._rng = np.random.default_rng(0)
        self._may_count_steps = bool(steps_worth_counting(programme).any())
        self._gap = math.inf

    def review(self, workspace: Workspace) -> Workspace:
        """Review a search that has paused for it, and return the workspace to continue in."""
        work = workspace.work
        workspace.search["is_review_due"], workspace.search["review_work"] = False, 2 * work
        share = min(_NEIGHBOURHOOD_SHARE * work, _MOST_NEIGHBOURHOOD_WORK)
        search_neighbourhoods(workspace, share, self._rng)
        splits = workspace.search["node_count"][0] / NODES_PER_SPLIT
        if self._may_count_steps and splits >= _SPLITS_BEFORE_STEP_COUNTS:
            self._may_count_steps = False
            return workspace.restarted_with_step_counts(self._programme, self._moved)
        values = workspace.incumbents.scores["value"]
        if values.max() > 0:
            gap = (workspace.upper_bound() - values[values >= 0].min()) / values.max()
            needed_fall = _NEEDED_FALL_IF_WIDE if gap > _WIDE_GAP else _NEEDED_FALL
            self.has_stalled = work >= _WORK_ALWAYS_ALLOWED and gap >= needed_fall * self._gap
            self._gap = gap
        return workspace
