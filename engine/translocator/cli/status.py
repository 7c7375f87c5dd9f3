"""`status`: the truth about a store."""

import numpy as np

from translocator.cli.wording import counted
from translocator.model.parameters import Mask
from translocator.solver.machine import usable_cores
from translocator.sweep.layout import ROOT
from translocator.sweep.storage import storage_at
from translocator.sweep.store import Store
from translocator.sweep.verify import discard, find_damage

_MOST_LISTED = 10


def print_status(place: str, verify: bool) -> bool:
    """Returns whether the store is complete and, if it was verified, intact."""
    store = Store.existing(storage_at(place))
    if verify:
        _verify(store)
    done = store.finished()
    has_metadata = store.storage.read(ROOT) is not None
    complete = bool(done.all()) and has_metadata
    cells, total = store.cells_in(done), store.study.cells
    state = ("complete and intact" if verify else "complete") if complete else "unfinished"
    print(f"{place} is {state}.")
    print(f"  Blocks: {done.sum():,} of {len(done):,}")
    print(f"  Cells:  {cells:,} of {total:,} ({1000 * cells // total / 10:g}%)")
    if not done.all():
        print(f"  Missing blocks: {_ranges(~done)}")
        if store.study.axes:
            print(f"  The first of them covers {_covers(store, int(done.argmin()))}")
    if not complete:
        print("Run the study again to compute what is missing.")
    return complete


def _verify(store: Store) -> None:
    damage = find_damage(store, usable_cores(), progress=True)
    if damage.metadata:
        print("The metadata or an axis is damaged or missing.")
    if damage.blocks:
        print(f"Truncated, altered or missing chunks in {counted(len(damage.blocks), 'block')}:")
    for block in sorted(damage.blocks)[:_MOST_LISTED]:
        print(f"  block {block}: {', '.join(damage.blocks[block])}")
    discard(store, damage)


def _ranges(marked: Mask) -> str:
    edges = np.flatnonzero(np.diff(marked, prepend=False, append=False)).reshape(-1, 2)
    shown = [f"{a}" if b == a + 1 else f"{a}-{b - 1}" for a, b in edges[:_MOST_LISTED]]
    more = f", and {len(edges) - len(shown):,} more ranges" if len(edges) > len(shown) else ""
    return ", ".join(shown) + more


def _covers(store: Store, block: int) -> str:
    parts = zip(store.study.axes.items(), store.blocks.region(block), strict=True)
    return ", ".join(
        f"{name} {axis[part][0]:g} to {axis[part][-1]:g}" for (name, axis), part in parts
    )
