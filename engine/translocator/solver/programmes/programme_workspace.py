"""A programme laid out for the branch-and-price kernels, with the arrays that they work in.

The kernels allocate nothing, so all their arrays are made here. A *column* is what one site gets.
Its first fields are the *resources* that the sites share: money, and counts of sites and animals.
A *box* holds limits on those fields, as `box[LOW or HIGH, site, field]`, with a last row for the
totals over all sites. kernels/programmes/programme_records.py gives the whole layout.
"""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from translocator.kernels import layout
from translocator.kernels.programmes.best_spends import GROUP
from translocator.kernels.programmes.branch_and_price import SEARCH, advance, begin
from translocator.kernels.programmes.incumbents import SCORE, Incumbents
from translocator.kernels.programmes.price_rounds import Duals
from translocator.kernels.programmes.pricing import FEW_PAIRS, PricingWorkspace
from translocator.kernels.programmes.programme_records import (
    HIGH,
    KINDS,
    LOW,
    MONEY,
    USED,
    Problem,
)
from translocator.kernels.programmes.restricted_master import RestrictedMaster
from translocator.kernels.programmes.search_tree import CHANGE, NODE, NODES_PER_SPLIT, WAITING, Tree
from translocator.kernels.vectors.lanes import WIDTH
from translocator.model.parameters import Floats
from translocator.model.programme import Programme
from translocator.solver.programmes.kernel_programme import (
    first_box,
    limit_fields,
    problem_and_inputs,
)

_MOST_TREE_BYTES = 400e6
# The tree starts with room for this many splits.
_FIRST_SPLITS = 200
# A site has a slot for a column in every row of the basis, and this many for its key and others.
_SPARE_SLOTS = 6


@dataclass
class Workspace:
    """All the state of one search, as the arguments of the kernels `begin` and `advance`."""

    # For each of the kernels' kinds, which have the males first, its index in the study.
    kind_order: NDArray[np.intp]
    problem: Problem
    # The curves' parameters, by site and kind.
    inputs: Floats
    # An array of one SEARCH record.
    search: NDArray[Any]
    tree: Tree
    incumbents: Incumbents
    master: RestrictedMaster
    pricing: PricingWorkspace
    duals: Duals
    # The programme's own limits, the current node's box, and room for a copy.
    boxes: Floats
    # The upper bound that an earlier search of the same programme reached.
    earlier_bound: float = math.inf

    @classmethod
    def for_programme(
        cls, programme: Programme, wanted: int, moved: Floats | None, counts_steps: bool = False
    ) -> Self:
        """Set up a search for the `wanted` best plans, with the counts fixed at any `moved`."""
        kind_order = np.argsort(~programme.is_male, kind="stable")
        limits = limit_fields(programme, kind_order, counts_steps)
        box = first_box(programme, kind_order, limits, moved)
        problem, inputs = problem_and_inputs(programme, kind_order, limits, box)
        box[HIGH, -1, MONEY] = problem.funds * (1 + layout.ROUNDING) / problem.money_unit
        return cls.for_problem(kind_order, problem, inputs, box, wanted)

    @classmethod
    def for_problem(
        cls,
        kind_order: NDArray[np.intp],
        problem: Problem,
        inputs: Floats,
        box: Floats,
        wanted: int,
    ) -> Self:
        """Set up a search for the `wanted` best plans of a `problem`, within a `box`."""
        sites, kinds = problem.curves.shape
        resources = problem.first_y
        fields = box.shape[-1] + 1  # A column has its return too.
        scores = np.zeros(wanted, SCORE)
        scores["value"], scores["best_tied"], scores["signature"] = -np.inf, -np.inf, -1
        if wanted == 1 and box[LOW, -1].max() <= 0 and not box[LOW, :-1, USED].any():
            scores["value"] = scores["best_tied"] = 0  # With no minimums, moving nothing is a plan.
        incumbents = Incumbents(
            scores=scores,
            plans=np.zeros((wanted, sites, fields)),
            trial=np.zeros((sites, fields)),
            totals=np.zeros(resources),
            groups=np.empty(sites * kinds, GROUP),
        )
        master = empty_master(sites + resources, resources, fields)
        search = np.zeros(1, SEARCH)
        search["review_work"] = np.inf
        pricing = PricingWorkspace(
            profit=np.zeros(WIDTH * kinds),
            y=np.zeros(WIDTH * kinds),
            value=np.zeros(WIDTH * kinds),
            order=np.arange(kinds),
            counts=np.zeros(kinds),
            k_values=np.zeros(FEW_PAIRS + WIDTH),
            column=np.zeros(fields),
            viable=np.zeros((2, KINDS)),
            work=master.work,
        )
        latest, best, at_root = np.zeros((3, 2, max(sites, resources)))
        tree = Tree(
            nodes=np.empty(_FIRST_SPLITS * NODES_PER_SPLIT, NODE),
            changes=np.empty(2 * box.size + 20 * _FIRST_SPLITS, CHANGE),
            heap=np.empty(_FIRST_SPLITS * NODES_PER_SPLIT + 1, WAITING),
            prices=np.empty((_FIRST_SPLITS, resources)),
            root=box.copy(),
            gains=np.zeros((sites + 2, fields, 2, 2)),
        )
        return cls(
            kind_order=kind_order,
            problem=problem,
            inputs=inputs,
            search=search,
            tree=tree,
            incumbents=incumbents,
            master=master,
            pricing=pricing,
            duals=Duals(latest, best, at_root, widths=np.zeros(resources)),
            boxes=np.array([box] * 3),
        )

    @property
    def work(self) -> float:
        """The work done so far, in multiplications or their like. It does not depend on a clock."""
        return float(self.master.work[0])

    @property
    def is_finished(self) -> bool:
        """Whether no node is left to search."""
        return bool(self.search["node"][0] < 0 and not self.search["waiting"][0])

    @property
    def twin_codes(self) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """Codes for the sites, and for the kinds in the study's order. Identical ones share one."""
        kind_codes = self.problem.kind_twin_codes[np.argsort(self.kind_order)]
        return self.problem.sites["twin_code"], kind_codes

    def restarted_with_step_counts(self, programme: Programme, moved: Floats | None) -> Self:
        """Return a new search of the same programme, with this one's settings, plans and bound.

        The plans' step counts are left at 0, as only their counts and spends are read.
        """
        fresh = self.for_programme(programme, len(self.incumbents.scores), moved, counts_steps=True)
        for setting in ("gap", "tie_splits_left", "review_work"):
            fresh.search[setting] = self.search[setting]
        plans, first_y = self.incumbents.plans, self.problem.first_y
        fresh.incumbents.plans[..., :first_y] = plans[..., :first_y]
        fresh.incumbents.plans[..., fresh.problem.first_y :] = plans[..., first_y:]
        fresh.incumbents.scores[:] = self.incumbents.scores
        fresh.master.work[:], fresh.earlier_bound = self.work, self.upper_bound()
        fresh.begin()
        return fresh

    def upper_bound(self) -> float:
        """Return the most that any plan other than the incumbents can return.

        Such a plan is in a node that is pruned, current or waiting, or it lost to an incumbent.
        """
        search = self.search[0]
        current = search["bound"] if search["node"] >= 0 else -math.inf
        waiting = self.tree.heap["bound"][0] if search["waiting"] else -math.inf
        in_tree = min(max(search["pruned_bound"], current, waiting), self.earlier_bound)
        return float(max(in_tree, self.incumbents.scores["best_tied"].min()))

    def begin(self) -> None:
        """Load the curves, and queue the root node of the search."""
        begin(self.problem, self.search, self.inputs, self.tree, self.incumbents, self.master)

    def advance(self, work: float) -> None:
        """Continue the search for about this much more work, or until it needs its caller."""
        arrays = self.master, self.pricing, self.duals, self.boxes
        advance(self.problem, self.search, self.tree, self.incumbents, *arrays, self.work + work)

    def propose(self, plan: Floats) -> None:
        """Offer a plan, with a column for each site, as an incumbent. The kernels check it."""
        self.incumbents.trial[:], self.search["has_proposal"] = plan, True
        self.advance(0)

    def make_room(self) -> bool:
        """Double any of the tree's arrays that cannot hold one more split.

        Returns False, and grows nothing, if that could take the tree past its memory limit.
        """
        tree, search, full = self.tree, self.search[0], []
        if search["node_count"] + NODES_PER_SPLIT > len(tree.nodes):
            full += ["nodes", "heap", "prices"]
        if search["change_count"] + 2 * tree.root.size > len(tree.changes):
            full += ["changes"]
        if full and sum(array.nbytes for array in tree) > _MOST_TREE_BYTES / 2:
            return False
        grown = {name: np.concatenate([getattr(tree, name)] * 2) for name in full}
        self.tree = tree._replace(**grown) if grown else tree
        return True


def empty_master(owners: int, resources: int, fields: int) -> RestrictedMaster:
    """Return a restricted master problem with no columns yet, and room for columns of `fields`.

    The `owners` of columns are the sites, and then one for each resource's total.
    """
    slots, square = resources + _SPARE_SLOTS, (resources, resources)
    return RestrictedMaster(
        columns=np.zeros((owners, slots, fields)),
        in_box=np.zeros((owners, slots), bool),
        filled_slots=np.zeros(owners, np.int64),
        key_slots=np.zeros(owners, np.int64),
        basic_owners=np.zeros(resources, np.int64),
        basic_slots=np.zeros(resources, np.int64),
        basic_shares=np.zeros(resources),
        inverse=np.zeros(square),
        prices=np.zeros(resources),
        trade_prices=np.zeros((2, resources)),
        work=np.zeros(1),
        vector=np.zeros(resources),
        rates=np.zeros(resources),
        matrix=np.zeros(square),
        # The last element of these two is for trades, whose owner is -1 and which have no key.
        key_shares=np.zeros(owners + 1),
        key_rates=np.zeros(owners + 1),
    )
