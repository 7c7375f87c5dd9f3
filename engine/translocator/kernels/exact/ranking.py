"""The best candidates that a search has seen so far, in an array of CANDIDATE records.

A *candidate* is a pair (n, k), the numbers of males and females to move, with its best split of the
money. Its *value* is its return. It is *attained* if that return can be reached, and not only
approached. Values within the relative distance TIE of the best are *tied* with it. The *tie rules*
prefer an attained plan, then fewer animals, then fewer males.

`ranking[CHOICE]` is the *choice*: the candidate that the tie rules prefer, among those tied with
the best. From `ranking[BEST]` on come the best by value alone, in falling order, with one entry for
each (n, k).
"""

from translocator.kernels.cells import NO_COUNT
from translocator.kernels.compiling import compiled, inlined
from translocator.kernels.exact.pairs import Pair, Split, surplus_of
from translocator.kernels.layout import TIE
from translocator.kernels.structs import Array, Candidate, Cell, record

CHOICE, BEST = range(2)
# This is the value of an empty place. No real return is negative.
NO_PLAN = -1.0

# The fields up to `attained` are those of a `Pair` and a `Split`, which `pairs.py` describes.
# Counts are floats, which spares a conversion in every formula.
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
    rival="f8",  # for an anchor in `row_solver.py`, the value of the best (n, k) ranked below
    # For `unequal_split.py`: the males' share of the funds, and each sex's arrangement by number.
    male_share="f8",
    male_choice="i8",
    female_choice="i8",
)


@inlined
def clear(ranking: Array) -> None:
    """Empty every place of the ranking, the choice included."""
    for place in range(len(ranking)):
        ranking[place].value = NO_PLAN
        ranking[place].n = ranking[place].k = NO_COUNT


@inlined
def worth_beating(ranking: Array) -> float:
    """Return the value below which a candidate can neither be chosen nor enter the ranking.

    To be chosen it must tie with the best, and to enter it must reach the last place. The result is
    0 while any place is empty.
    """
    last = ranking[len(ranking) - 1]
    return float(max(min(ranking[BEST].value * (1 - TIE), last.value), 0.0))


@compiled
def offer(ranking: Array, pair: Pair, split: Split) -> bool:
    """Enter a candidate in the ranking if it is good enough, and update the choice.

    Return True if the caller must offer all its candidates again. That happens when this one raises
    the best value so far that the choice is no longer tied, while earlier candidates may still be.
    One of those could be the right choice, and the ranking may not have kept it. This is rare, and
    by the second round the best value is known.
    """
    choice, best_before = ranking[CHOICE], ranking[BEST].value
    _insert_by_value(ranking, pair, split)
    lowest_tied = ranking[BEST].value * (1 - TIE)
    choice_fell_out = choice.value < lowest_tied
    if split.value >= lowest_tied and (choice_fell_out or _wins_tie(pair, split, choice)):
        _set_candidate(choice, pair, split)
    return bool(choice_fell_out and best_before >= lowest_tied)


@inlined
def _wins_tie(pair: Pair, split: Split, other: Candidate) -> bool:
    """Return whether the tie rules prefer this pair and split to the candidate `other`."""
    if split.attained != other.attained:
        return split.attained
    if pair.n + pair.k != other.n + other.k:
        return bool(pair.n + pair.k < other.n + other.k)
    return bool(pair.n < other.n)


@inlined
def _outranks(pair: Pair, split: Split, other: Candidate) -> bool:
    """Return whether this split is worth more than `other`, or equals it and wins the tie."""
    if split.value == other.value:
        return _wins_tie(pair, split, other)
    return bool(split.value > other.value)


@inlined
def _insert_by_value(ranking: Array, pair: Pair, split: Split) -> None:
    """Insert a candidate at its place by value, as in an insertion sort, if it is good enough.

    It replaces the entry with the same (n, k) if there is one, and otherwise the last entry.
    Nothing changes unless it outranks the entry that it would replace.
    """
    place, last = BEST, len(ranking) - 1
    while place < last and not (ranking[place].n == pair.n and ranking[place].k == pair.k):
        place += 1
    if not _outranks(pair, split, ranking[place]):
        return
    while place > BEST and _outranks(pair, split, ranking[place - 1]):
        ranking[place] = ranking[place - 1]
        place -= 1
    _set_candidate(ranking[place], pair, split)


@inlined
def _set_candidate(candidate: Candidate, pair: Pair, split: Split) -> None:
    """Copy a pair and its split into a CANDIDATE record."""
    candidate.n, candidate.k = pair.n, pair.k
    candidate.low, candidate.high = pair.low, pair.high
    candidate.low_open, candidate.high_open = pair.low_open, pair.high_open
    candidate.value, candidate.y, candidate.attained = split.value, split.y, split.attained


@inlined
def best_other(ranking: Array) -> float:
    """Return the highest value of any ranked (n, k) other than the choice, or NO_PLAN if none.

    Earlier choices do not count, since `choose_next` has struck them out.
    """
    choice, best = ranking[CHOICE], NO_PLAN
    for place in range(BEST, len(ranking)):
        if ranking[place].n != choice.n or ranking[place].k != choice.k:
            best = max(best, ranking[place].value)
    return best


@inlined
def pair_of(cell: Cell, candidate: Candidate) -> Pair:
    """Return a candidate's pair. Its surplus is not stored, so it is worked out for this cell."""
    surplus = surplus_of(cell, candidate.n, candidate.k)
    return Pair(
        candidate.n,
        candidate.k,
        surplus,
        candidate.low,
        candidate.high,
        candidate.low_open,
        candidate.high_open,
    )


@inlined
def split_of(candidate: Candidate) -> Split:
    """Return a candidate's split of the money."""
    return Split(candidate.value, candidate.y, candidate.attained)


@compiled
def choose_next(cell: Cell, ranking: Array, places: int) -> None:
    """Strike the current choice out of the ranking, and make the runner-up the choice.

    The runner-up is picked by the tie rules from what is left of the first `places` entries. If
    nothing is left, the choice's value becomes NO_PLAN.
    """
    choice, best = ranking[CHOICE], NO_PLAN
    for place in range(BEST, len(ranking)):
        candidate = ranking[place]
        if candidate.n == choice.n and candidate.k == choice.k:
            candidate.value = NO_PLAN
        best = max(best, candidate.value if place < BEST + places else NO_PLAN)
    choice.value = NO_PLAN
    for place in range(BEST, BEST + places):
        pair, split = pair_of(cell, ranking[place]), split_of(ranking[place])
        tied = split.value >= max(best * (1 - TIE), 0.0)
        if tied and (choice.value == NO_PLAN or _wins_tie(pair, split, choice)):
            _set_candidate(choice, pair, split)
