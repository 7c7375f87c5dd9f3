"""A programme laid out for the kernels, with the arrays that they work in."""

from dataclasses import dataclass
from functools import cache
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from translocator.kernels import layout
from translocator.kernels.curves.shared_rows import Rows
from translocator.kernels.programmes.best_spends import GROUP
from translocator.kernels.programmes.branch_and_price import SEARCH, advance
from translocator.kernels.programmes.incumbents import STANDING, Plans
from translocator.kernels.programmes.price_rounds import Prices
from translocator.kernels.programmes.pricing import FEW_PAIRS, Desk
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
from translocator.kernels.programmes.restricted_master import Mixture
from translocator.kernels.programmes.search_tree import CHANGE, FAMILY, NODE, WAITING, Tree
from translocator.kernels.vectors.lanes import WIDTH
from translocator.model.forms import form_of
from translocator.model.parameters import Floats
from translocator.model.programme import MOST_SITES, Programme
from translocator.model.scenario import SEXES
from translocator.solver.one_site.cell_workspace import declare_family

_MOST_TREE_BYTES = 400e6
_FIRST_SPLITS, _SPARE_SLOTS = 200, 6


@dataclass
class Workspace:
    # The study's kinds in the kernels' order, males first.
    order: NDArray[np.intp]
    problem: Problem
    inputs: Floats
    search: NDArray[Any]
    tree: Tree
    plans: Plans
    mixture: Mixture
    desk: Desk
    prices: Prices
    boxes: Floats

    @classmethod
    def of(cls, programme: Programme, wanted: int, moved: Floats | None) -> Self:
        order = np.argsort(~programme.is_male, kind="stable")
        box = _first_box(programme, order, moved)
        problem, inputs = _problem(programme, order, box)
        box[HIGH, -1, MONEY] = problem.funds * (1 + layout.ROUNDING) / problem.money_unit
        (sites, kinds), width = problem.curves.shape, box.shape[-1] + 1
        resources, zeros = KINDS + kinds, np.zeros
        standings = zeros(wanted, STANDING)
        standings["value"], standings["best"], standings["signature"] = -np.inf, -np.inf, -1
        if wanted == 1 and box[LOW, -1].max() <= 0 and not box[LOW, :-1, USED].any():
            standings["value"] = standings["best"] = 0  # Moving nothing is a plan.
        releases, groups = zeros((wanted, sites, width)), np.empty(sites * kinds, GROUP)
        plans = Plans(standings, releases, zeros((sites, width)), zeros(resources), groups)
        desk = Desk(
            profit=zeros(WIDTH * kinds),
            y=zeros(WIDTH * kinds),
            value=zeros(WIDTH * kinds),
            order=np.arange(kinds),
            counts=zeros(kinds),
            females=zeros(FEW_PAIRS + WIDTH),
            release=zeros(width),
            reach=zeros((2, KINDS)),
        )
        latest, best, of_root = zeros((3, 2, max(sites, resources)))
        prices = Prices(latest, best, of_root, widths=zeros(resources))
        tree = Tree(
            nodes=np.empty(_FIRST_SPLITS * FAMILY, NODE),
            changes=np.empty(2 * box.size + 20 * _FIRST_SPLITS, CHANGE),
            heap=np.empty(_FIRST_SPLITS * FAMILY + 1, WAITING),
            prices=np.empty((_FIRST_SPLITS, resources)),
            root=box.copy(),
        )
        work = _mixture(sites + resources, resources, width), desk, prices, np.array([box] * 3)
        return cls(order, problem, inputs, zeros(1, SEARCH), tree, plans, *work)

    def advance(self, rounds: int) -> None:
        work = self.mixture, self.desk, self.prices, self.boxes
        advance(self.problem, self.search, self.tree, self.plans, *work, rounds)

    def make_room(self) -> bool:
        """For one more split. False if the tree would grow too large."""
        tree, search, full = self.tree, self.search[0], []
        if search["nodes"] + FAMILY > len(tree.nodes):
            full += ["nodes", "heap", "prices"]
        if search["changes"] + 2 * tree.root.size > len(tree.changes):
            full += ["changes"]
        if full and sum(array.nbytes for array in tree) > _MOST_TREE_BYTES / 2:
            return False
        grown = {name: np.concatenate([getattr(tree, name)] * 2) for name in full}
        self.tree = tree._replace(**grown) if grown else tree
        return True


def _mixture(owners: int, resources: int, width: int) -> Mixture:
    zeros, slots, square = np.zeros, resources + _SPARE_SLOTS, (resources, resources)
    return Mixture(
        releases=zeros((owners, slots, width)),
        usable=zeros((owners, slots), bool),
        filled=zeros(owners, np.int64),
        keys=zeros(owners, np.int64),
        sites=zeros(resources, np.int64),
        slots=zeros(resources, np.int64),
        shares=zeros(resources),
        inverse=zeros(square),
        prices=zeros(resources),
        trade_prices=zeros((2, resources)),
        column=zeros(resources),
        rates=zeros(resources),
        matrix=zeros(square),
        # The last place of these is for trades, which have no key.
        key_shares=zeros(owners + 1),
        key_rates=zeros(owners + 1),
    )


def _first_box(programme: Programme, order: NDArray[np.intp], moved: Floats | None) -> Floats:
    most, kinds = programme.most_moved[:, order], len(order)
    box = np.zeros((2, len(most) + 1, KINDS + 2 * kinds))
    (low, high), (least, total) = box[:, :-1], box[:, -1]
    counts, is_male = slice(KINDS, KINDS + kinds), programme.is_male[order]
    high[:, counts], high[:, KINDS + kinds :] = most, np.inf
    high[:, USED], low[:, ANIMALS] = 1, 1
    for place, sex, own in zip((MALES, FEMALES), SEXES, (is_male, ~is_male), strict=True):
        low[:, place] = programme.at_site[f"min_{sex}s"]
        high[:, place] = np.minimum(programme.at_site[f"max_{sex}s"], most[:, own].sum(1))
    high[:, ANIMALS] = np.minimum(programme.at_site["max_animals"], most.sum(1))
    low[:, USED] = low[:, MALES] + low[:, FEMALES] > 0
    # A limit that no plan comes up against keeps its price at 0.
    cheapest = programme.least_costs.min()
    affordable = np.floor(programme.funds / cheapest) + 1 if cheapest else np.inf
    shared = slice(USED, KINDS + kinds)
    least[shared], total[shared] = -1, np.minimum(high[:, shared].sum(0), affordable) + 1
    total[counts] = np.minimum(total[counts], programme.available[order])
    for place, name in ((ANIMALS, "animals"), (MALES, "males"), (FEMALES, "females")):
        least[place] = programme.overall.get(f"min_{name}") or -1
        total[place] = min(total[place], programme.overall[f"max_{name}"])
    if moved is not None:
        low[:, counts], high[:, counts] = moved[:, order], np.minimum(moved[:, order], most)
        low[:, USED] = high[:, USED] = moved.any(1)
    return box


def _problem(programme: Programme, order: NDArray[np.intp], box: Floats) -> tuple[Problem, Floats]:
    shape = len(programme.sites), len(order)
    curves, inputs = np.zeros(shape, SITE_CURVE), np.zeros((*shape, layout.FEMALE))
    tables, first_rows = [np.empty((2, 0))], {}
    for kind, curve in enumerate(programme.curves[i] for i in order):
        spend, value = table = curve.kernel_table()
        if table.tobytes() not in first_rows:
            first_rows[table.tobytes()] = sum(own.shape[1] for own in tables)
            tables.append(np.array([spend - spend[:1], value]))
        own, first = curves[:, kind], first_rows[table.tobytes()]
        declare_family(own, curve, rows=1)
        own["first_row"], own["end_row"] = first, first + len(spend)
        for row, number in (curve.kernel_rows() | {layout.FORM: form_of(curve)}).items():
            inputs[:, kind, row] = number
    sites, at_site = np.zeros(shape[0], SITE), programme.at_site
    for name in ("phi", "mu", "priority", "transport"):
        sites[name] = at_site[name]
    sites["cost"] = at_site["site_cost"]
    limits = box.transpose(1, 0, 2)[:-1].reshape(shape[0], -1)
    sites["twin"] = _twins(*at_site.values(), inputs.reshape(shape[0], -1), limits)
    declared = (curves[name][0] for name in ("family", "first_row", "counts_at_packaging"))
    by_kind = inputs.transpose(1, 0, 2).reshape(shape[1], -1)
    kind_twins = _twins(programme.is_male[order], programme.available[order], by_kind, *declared)
    animals = max(box[HIGH, -1, ANIMALS] / 2, 1)
    rows, males = Rows(*np.concatenate(tables, axis=1)), int(programme.is_male.sum())
    funds = programme.funds
    numbers = males, programme.model == 2, funds, funds / animals or 1.0
    return Problem(sites, curves, rows, kind_twins, *numbers), inputs


def _twins(*columns: NDArray[Any]) -> NDArray[np.int64]:
    """For each row a random code, which equal rows share."""
    first: dict[bytes, int] = {}
    places = [first.setdefault(row.tobytes(), len(first)) for row in np.column_stack(columns)]
    return _codes()[places]


@cache
def _codes() -> NDArray[np.int64]:
    return np.random.default_rng(0).choice(2**31 - 2, MOST_SITES, replace=False) + 1
