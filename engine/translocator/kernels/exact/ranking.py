"""The best candidates seen so far, in an array of CANDIDATE records.

`ranking[CHOICE]` is the one that the tie rules prefer, among those tied with the best. From
`ranking[BEST]` on come the best by value alone, in order, with one entry for each (n, k).
"""

from translocator.kernels.cells import NO_COUNT
from translocator.kernels.compiling import compiled, inlined
from translocator.kernels.exact.pairs import Pair, Split, surplus_of
from translocator.kernels.layout import TIE
from translocator.kernels.structs import Array, Candidate, Cell, record

CHOICE, BEST = range(2)
# The value of an empty place.
NO_PLAN = -1.0

# A pair with its best split. Counts are floats, which spares a conversion in every formula.
CANDIDATE = record(
    n="f8",
    k="f8",
    low="f8",
    high="f8",
    low_open="?",
    high_open="?",
    value="f8",
    y="f8",
    attained="?",
    rival="f8",  # for an anchor of a row, the value of the best other (n, k)
    # For an unequal split: x, and the number of each sex's arrangement.
    male_share="f8",
    male_choice="i8",
    female_choice="i8",
)


@inlined
def clear(ranking: Array) -> None:
    for place in range(len(ranking)):
        ranking[place].value = NO_PLAN
        ranking[place].n = ranking[place].k = NO_COUNT


@inlined
def worth_beating(ranking: Array) -> float:
    """A candidate below this value can neither be chosen nor enter the ranking."""
    last = ranking[len(ranking) - 1]
    return float(max(min(ranking[BEST].value * (1 - TIE), last.value), 0.0))


@compiled
def offer(ranking: Array, pair: Pair, split: Split) -> bool:
    """Consider a candidate.

    Returns True if this pushed the choice out of the tie while others seen earlier may still be
    in it. All must then be offered again, which is rare: the best value is known by then.
    """
    choice, best_before = ranking[CHOICE], ranking[BEST].value
    _rank(ranking, pair, split)
    tied = ranking[BEST].value * (1 - TIE)
    dropped = choice.value < tied
    if split.value >= tied and (dropped or _wins_tie(pair, split, choice)):
        _set(choice, pair, split)
    return bool(dropped and best_before >= tied)


@inlined
def _wins_tie(pair: Pair, split: Split, other: Candidate) -> bool:
    """The tie rules: an attained plan, then fewer animals, then fewer males."""
    if split.attained != other.attained:
        return split.attained
    if pair.n + pair.k != other.n + other.k:
        return bool(pair.n + pair.k < other.n + other.k)
    return bool(pair.n < other.n)


@inlined
def _outranks(pair: Pair, split: Split, other: Candidate) -> bool:
    if split.value == other.value:
        return _wins_tie(pair, split, other)
    return bool(split.value > other.value)


@inlined
def _rank(ranking: Array, pair: Pair, split: Split) -> None:
    """Insertion sort, from the pair's own place if it has one, and otherwise from the last."""
    place, last = BEST, len(ranking) - 1
    while place < last and not (ranking[place].n == pair.n and ranking[place].k == pair.k):
        place += 1
    if not _outranks(pair, split, ranking[place]):
        return
    while place > BEST and _outranks(pair, split, ranking[place - 1]):
        ranking[place] = ranking[place - 1]
        place -= 1
    _set(ranking[place], pair, split)


@inlined
def _set(candidate: Candidate, pair: Pair, split: Split) -> None:
    candidate.n, candidate.k = pair.n, pair.k
    candidate.low, candidate.high = pair.low, pair.high
    candidate.low_open, candidate.high_open = pair.low_open, pair.high_open
    candidate.value, candidate.y, candidate.attained = split.value, split.y, split.attained


@inlined
def best_other(ranking: Array) -> float:
    """The value of the best (n, k) that is neither the choice nor struck, or NO_PLAN."""
    choice, best = ranking[CHOICE], NO_PLAN
    for place in range(BEST, len(ranking)):
        if ranking[place].n != choice.n or ranking[place].k != choice.k:
            best = max(best, ranking[place].value)
    return best


@inlined
def pair_of(cell: Cell, held: Candidate) -> Pair:
    surplus = surplus_of(cell, held.n, held.k)
    return Pair(held.n, held.k, surplus, held.low, held.high, held.low_open, held.high_open)


@inlined
def split_of(held: Candidate) -> Split:
    return Split(held.value, held.y, held.attained)


@compiled
def choose_next(cell: Cell, ranking: Array, places: int) -> None:
    """Strike the choice, and choose among the rest of the first `places` by the same rules."""
    choice, best = ranking[CHOICE], NO_PLAN
    for place in range(BEST, len(ranking)):
        held = ranking[place]
        if held.n == choice.n and held.k == choice.k:
            held.value = NO_PLAN
        best = max(best, held.value if place < BEST + places else NO_PLAN)
    choice.value = NO_PLAN
    for place in range(BEST, BEST + places):
        pair, split = pair_of(cell, ranking[place]), split_of(ranking[place])
        tied = split.value >= max(best * (1 - TIE), 0.0)
        if tied and (choice.value == NO_PLAN or _wins_tie(pair, split, choice)):
            _set(choice, pair, split)
