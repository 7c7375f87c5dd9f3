"""A programme laid out for the branch-and-price kernels, with the arrays that they work in.

The kernels allocate nothing, so all their arrays are made here. A *column* is what one site gets.
Its first fields are the *resources* that the sites share: money, and counts of sites and animals.
A *box* holds limits on those fields, as `box[LOW or HIGH, site, field]`, with a last row for the
totals over all sites. kernels/programmes/programme_records.py gives the whole layout.
"""

from dataclasses import dataclass
from functools import cache
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from translocator.kernels import layout
from translocator.kernels.curves.shared_rows import TableRows
from translocator.kernels.programmes.best_spends import GROUP
from translocator.kernels.programmes.branch_and_price import SEARCH, advance, begin
from translocator.kernels.programmes.incumbents import SCORE, Incumbents
from translocator.kernels.programmes.price_rounds import Duals
from translocator.kernels.programmes.pricing import FEW_PAIRS, PricingWorkspace
from translocator.kernels.programmes.programme_records import (
    ANIMALS,
    FEMALES,
    HIGH,
    KINDS,
    LOW,
    MALES,
    MONEY,
    SITE,
    SITE_CURVE,
    USED,
    Problem,
)
from translocator.kernels.programmes.restricted_master import RestrictedMaster
from translocator.kernels.programmes.search_tree import CHANGE, NODE, NODES_PER_SPLIT, WAITING, Tree
from translocator.kernels.vectors.lanes import WIDTH
from translocator.model.forms import form_of
from translocator.model.parameters import Floats
from translocator.model.programme import MOST_SITES, Programme
from translocator.model.scenario import SEXES
from translocator.solver.one_site.cell_workspace import declare_family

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

    @classmethod
    def for_programme(cls, programme: Programme, wanted: int, moved: Floats | None) -> Self:
        """Set up a search for the `wanted` best plans, with the counts fixed at any `moved`."""
        kind_order = np.argsort(~programme.is_male, kind="stable")
        box = _first_box(programme, kind_order, moved)
        problem, inputs = _problem_and_inputs(programme, kind_order, box)
        box[HIGH, -1, MONEY] = problem.funds * (1 + layout.ROUNDING) / problem.money_unit
        sites, kinds = problem.curves.shape
        resources = KINDS + kinds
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
        pricing = PricingWorkspace(
            profit=np.zeros(WIDTH * kinds),
            y=np.zeros(WIDTH * kinds),
            value=np.zeros(WIDTH * kinds),
            order=np.arange(kinds),
            counts=np.zeros(kinds),
            k_values=np.zeros(FEW_PAIRS + WIDTH),
            column=np.zeros(fields),
            viable=np.zeros((2, KINDS)),
        )
        latest, best, at_root = np.zeros((3, 2, max(sites, resources)))
        tree = Tree(
            nodes=np.empty(_FIRST_SPLITS * NODES_PER_SPLIT, NODE),
            changes=np.empty(2 * box.size + 20 * _FIRST_SPLITS, CHANGE),
            heap=np.empty(_FIRST_SPLITS * NODES_PER_SPLIT + 1, WAITING),
            prices=np.empty((_FIRST_SPLITS, resources)),
            root=box.copy(),
        )
        return cls(
            kind_order=kind_order,
            problem=problem,
            inputs=inputs,
            search=np.zeros(1, SEARCH),
            tree=tree,
            incumbents=incumbents,
            master=empty_master(sites + resources, resources, fields),
            pricing=pricing,
            duals=Duals(latest, best, at_root, widths=np.zeros(resources)),
            boxes=np.array([box] * 3),
        )

    @property
    def twin_codes(self) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """Codes for the sites, and for the kinds in the study's order. Identical ones share one."""
        kind_codes = self.problem.kind_twin_codes[np.argsort(self.kind_order)]
        return self.problem.sites["twin_code"], kind_codes

    def begin(self) -> None:
        """Load the curves, and queue the root node of the search."""
        begin(self.problem, self.search, self.inputs, self.tree, self.incumbents, self.master)

    def advance(self, rounds: int) -> None:
        """Continue the search for up to `rounds` rounds of column generation."""
        arrays = self.master, self.pricing, self.duals, self.boxes
        advance(self.problem, self.search, self.tree, self.incumbents, *arrays, rounds)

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
        vector=np.zeros(resources),
        rates=np.zeros(resources),
        matrix=np.zeros(square),
        # The last element of these two is for trades, whose owner is -1 and which have no key.
        key_shares=np.zeros(owners + 1),
        key_rates=np.zeros(owners + 1),
    )


def _first_box(programme: Programme, kind_order: NDArray[np.intp], moved: Floats | None) -> Floats:
    """Return the box of the programme's own limits, with the counts fixed if `moved` is given.

    The limit on the total of money is left for the caller, since its unit depends on this box.
    """
    most, kinds = programme.most_moved[:, kind_order], len(kind_order)
    box = np.zeros((2, len(most) + 1, KINDS + 2 * kinds))
    (low, high), (total_low, total_high) = box[:, :-1], box[:, -1]
    counts, is_male = slice(KINDS, KINDS + kinds), programme.is_male[kind_order]
    high[:, counts], high[:, KINDS + kinds :] = most, np.inf
    high[:, USED], low[:, ANIMALS] = 1, 1  # Any site may be used, and then gets some animal.
    for field, sex, is_of_sex in zip((MALES, FEMALES), SEXES, (is_male, ~is_male), strict=True):
        low[:, field] = programme.at_site[f"min_{sex}s"]
        high[:, field] = np.minimum(programme.at_site[f"max_{sex}s"], most[:, is_of_sex].sum(1))
    high[:, ANIMALS] = np.minimum(programme.at_site["max_animals"], most.sum(1))
    low[:, USED] = low[:, MALES] + low[:, FEMALES] > 0
    # A total with no limit gets one just beyond any plan's reach, which keeps its dual price at 0.
    cheapest = programme.least_costs.min()
    affordable = np.floor(programme.funds / cheapest) + 1 if cheapest else np.inf
    shared = slice(USED, KINDS + kinds)
    total_low[shared] = -1
    total_high[shared] = np.minimum(high[:, shared].sum(0), affordable) + 1
    total_high[counts] = np.minimum(total_high[counts], programme.available[kind_order])
    for field, name in ((ANIMALS, "animals"), (MALES, "males"), (FEMALES, "females")):
        total_low[field] = programme.overall.get(f"min_{name}") or -1
        total_high[field] = min(total_high[field], programme.overall[f"max_{name}"])
    if moved is not None:
        low[:, counts] = moved[:, kind_order]
        high[:, counts] = np.minimum(moved[:, kind_order], most)
        low[:, USED] = high[:, USED] = moved.any(1)
    return box


def _problem_and_inputs(
    programme: Programme, kind_order: NDArray[np.intp], box: Floats
) -> tuple[Problem, Floats]:
    """Return the programme as the kernels hold it, and the curves' parameters by site and kind.

    The kernel `begin` later fills in the curves' records from those parameters.
    """
    shape = site_count, kind_count = len(programme.sites), len(kind_order)
    curves = np.zeros(shape, SITE_CURVE)
    inputs = np.zeros((*shape, layout.FEMALE))  # That is the number of parameters of one curve.
    # The tables are laid end to end, and kinds with the same table share its rows.
    tables, first_rows = [np.empty((2, 0))], {}
    for kind, curve in enumerate(programme.curves[i] for i in kind_order):
        spend, value = table = curve.kernel_table()
        if table.tobytes() not in first_rows:
            first_rows[table.tobytes()] = sum(earlier.shape[1] for earlier in tables)
            tables.append(np.array([spend - spend[:1], value]))
        kind_curves, first = curves[:, kind], first_rows[table.tobytes()]
        declare_family(kind_curves, curve, rows=1)
        kind_curves["first_row"], kind_curves["end_row"] = first, first + len(spend)
        for row, number in (curve.kernel_rows() | {layout.FORM: form_of(curve)}).items():
            inputs[:, kind, row] = number
    sites, at_site = np.zeros(site_count, SITE), programme.at_site
    for name in ("phi", "mu", "priority", "transport"):
        sites[name] = at_site[name]
    sites["cost"] = at_site["site_cost"]
    limits = box.transpose(1, 0, 2)[:-1].reshape(site_count, -1)
    sites["twin_code"] = _twin_codes(*at_site.values(), inputs.reshape(site_count, -1), limits)
    kind_twin_codes = _twin_codes(
        programme.is_male[kind_order],
        programme.available[kind_order],
        inputs.transpose(1, 0, 2).reshape(kind_count, -1),
        *(curves[name][0] for name in ("family", "first_row", "counts_at_packaging")),
    )
    typical_animals = max(box[HIGH, -1, ANIMALS] / 2, 1)
    problem = Problem(
        sites=sites,
        curves=curves,
        rows=TableRows(*np.concatenate(tables, axis=1)),
        kind_twin_codes=kind_twin_codes,
        male_kinds=int(programme.is_male.sum()),
        is_model2=programme.model == 2,
        funds=programme.funds,
        money_unit=programme.funds / typical_animals or 1.0,
    )
    return problem, inputs


def _twin_codes(*traits: NDArray[Any]) -> NDArray[np.int64]:
    """Return a random code for each row of the arrays, shared by rows that are equal in all."""
    numbers: dict[bytes, int] = {}
    indices = [numbers.setdefault(row.tobytes(), len(numbers)) for row in np.column_stack(traits)]
    return _random_codes()[indices]


@cache
def _random_codes() -> NDArray[np.int64]:
    """Return distinct codes, the same on every run, below the prime that plans are hashed with."""
    return np.random.default_rng(0).choice(2**31 - 2, MOST_SITES, replace=False) + 1
