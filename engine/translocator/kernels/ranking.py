"""The best plans seen so far.

`plans[0]` is the choice: among the plans tied with the best, the one the tie rules prefer.
`plans[1:]` are the best by value alone, in order, with one entry for each (n, k).
"""

from translocator.kernels.compiling import compiled, inlined
from translocator.kernels.layout import TIE
from translocator.kernels.pairs import Pair, Split, surplus_of
from translocator.kernels.records import Array, Cell, Plan

NO_PLAN = -1.0


@inlined
def clear(plans: Array) -> None:
    for rank in range(len(plans)):
        plans[rank].value = NO_PLAN
        plans[rank].n = plans[rank].k = -1.0


@inlined
def worth_beating(plans: Array) -> float:
    """A plan below this value can neither be chosen nor enter the ranking."""
    return float(max(min(plans[1].value * (1 - TIE), plans[len(plans) - 1].value), 0.0))


@compiled
def offer(plans: Array, pair: Pair, split: Split) -> bool:
    """Consider a plan.

    Returns True if this pushed the choice out of the tie while other plans seen earlier may still
    be in it. All must then be offered again, which is rare: the best value is known by then.
    """
    choice, best_before = plans[0], plans[1].value
    _rank(plans, pair, split)
    tied = plans[1].value * (1 - TIE)
    dropped = choice.value < tied
    if split.value >= tied and (dropped or is_preferred(pair, split, choice)):
        _record(choice, pair, split)
    return bool(dropped and best_before >= tied)


@inlined
def is_preferred(pair: Pair, split: Split, choice: Plan) -> bool:
    """The tie rules: an attained plan, then fewer animals, then fewer males."""
    if split.attained != choice.attained:
        return split.attained
    if pair.n + pair.k != choice.n + choice.k:
        return bool(pair.n + pair.k < choice.n + choice.k)
    return bool(pair.n < choice.n)


@inlined
def _outranks(pair: Pair, split: Split, plan: Plan) -> bool:
    if split.value == plan.value:
        return is_preferred(pair, split, plan)
    return bool(split.value > plan.value)


@inlined
def _rank(plans: Array, pair: Pair, split: Split) -> None:
    place = 1
    while place < len(plans) - 1 and not (plans[place].n == pair.n and plans[place].k == pair.k):
        place += 1
    if not _outranks(pair, split, plans[place]):
        return
    while place > 1 and _outranks(pair, split, plans[place - 1]):
        plans[place] = plans[place - 1]
        place -= 1
    _record(plans[place], pair, split)


@inlined
def _record(plan: Plan, pair: Pair, split: Split) -> None:
    plan.n, plan.k = pair.n, pair.k
    plan.low, plan.high = pair.low, pair.high
    plan.low_open, plan.high_open = pair.low_open, pair.high_open
    plan.value, plan.y, plan.attained = split.value, split.y, split.attained


@inlined
def best_other(plans: Array) -> float:
    """The value of the best (n, k) but the choice, or NO_PLAN. The ranking must hold two."""
    same = plans[1].n == plans[0].n and plans[1].k == plans[0].k
    return float(plans[2].value if same else plans[1].value)


@inlined
def pair_of(cell: Cell, plan: Plan) -> Pair:
    surplus = surplus_of(cell, plan.n, plan.k)
    return Pair(plan.n, plan.k, surplus, plan.low, plan.high, plan.low_open, plan.high_open)


@inlined
def split_of(plan: Plan) -> Split:
    return Split(plan.value, plan.y, plan.attained)


@compiled
def choose_next(cell: Cell, plans: Array) -> None:
    """Strike the choice from the ranking, and choose among the rest by the same rules."""
    choice, best = plans[0], NO_PLAN
    for plan in plans[1:]:
        if plan.n == choice.n and plan.k == choice.k:
            plan.value = NO_PLAN
        best = max(best, plan.value)
    choice.value = NO_PLAN
    for plan in plans[1:]:
        pair, split = pair_of(cell, plan), split_of(plan)
        tied = plan.value >= max(best * (1 - TIE), 0.0)
        if tied and (choice.value == NO_PLAN or is_preferred(pair, split, choice)):
            _record(choice, pair, split)
