"""Running a job that keeps only sums of its cells, in memory or with a store to resume from.

The blocks are the leaves of one binary tree, and sums are merged only along that tree. So the
result has the same bits however the blocks are shared out. A task merges a whole *node*, which is
a run of consecutive blocks, and this process merges the nodes as they arrive. It holds only those
whose other half is still to come, and a store holds a file for each of those.
"""

from collections.abc import Iterator
from itertools import accumulate

import numpy as np
import xarray as xr

from translocator.errors import Hint, RunError, restated
from translocator.execution.executors import Executor
from translocator.execution.progress import ProgressOption, tracking
from translocator.model.parameters import Arrays, Mask
from translocator.solver.cancellation import raise_if_cancelled
from translocator.store.backends.storage import Storage
from translocator.store.format.block_files import Damage
from translocator.store.format.blocks import Blocks
from translocator.store.format.manifest import require_identity
from translocator.store.format.sum_files import (
    RESULT,
    Node,
    packed,
    packed_result,
    stored_nodes,
    unpacked,
)
from translocator.store.job import Reduction
from translocator.store.running.filling import Part, blocks_of_part
from translocator.store.store import Store

# Blocks are grouped into tasks, to spare this process merging and writing, as far as leaves so many
# tasks for each thread. A task is also the most that an interruption can lose.
_TASKS_FOR_A_THREAD, _MOST_BLOCKS_IN_TASK = 32, 64
# A cluster may grow, so it is taken to have at least this many threads.
_FEWEST_CLUSTER_THREADS = 16


def reduce_job(
    job: Reduction,
    storage: Storage | None,
    executor: Executor,
    *,
    overwrite: bool = False,
    part: Part = None,
    progress: ProgressOption = False,
) -> xr.Dataset:
    """Sum the blocks of this part that the store lacks, and return the job's result.

    While other parts are still missing, the Dataset has no variables, and its attributes count the
    `finished_blocks` and all the `blocks`.
    """
    blocks_of_part(part, overwrite)
    executor.stop_if_cancelled()
    executor.check_workers()
    if storage is None:
        shape, piece = tuple(axis.size for axis in job.axes.values()), job.piece_shape()
        tree = _Tree(job, Blocks(shape, piece, piece), None)
        _sum_blocks(tree, np.zeros(tree.root.size, bool), slice(None), executor, progress)
        return job.result(tree.held[tree.root])
    store = Store.for_job(storage, job, overwrite=overwrite)
    tree = _Tree(job, store.blocks, store)
    try:
        share = blocks_of_part(part, overwrite, consecutive_of=store.blocks.count)
        _sum_blocks(tree, store.recorded(), share, executor, progress)
    except RunError as error:
        hint = Hint.RESUME_WITHOUT_OVERWRITE if overwrite else Hint.RESUME
        raise restated(error, remedy=error.remedy or hint) from error
    if (sums := _merge_stored(tree, store)) is None:
        counts = {"finished_blocks": int(store.recorded().sum()), "blocks": store.blocks.count}
        return xr.Dataset(attrs=job.attrs | counts)
    result = job.result(sums)
    _write(store, RESULT, packed_result(result, store.manifest.fingerprint))
    return result


class _Tree:
    """The sums of the nodes whose other half has not arrived. A store gets a copy of each."""

    def __init__(self, job: Reduction, blocks: Blocks, store: Store | None) -> None:
        self.job, self.blocks, self.store = job, blocks, store
        self.root = Node(0, blocks.count)
        self.held: dict[Node, Arrays] = {}

    def add(self, node: Node, sums: Arrays) -> None:
        """Take in a node's sums, and merge them as far up the tree as they can go."""
        self.held[node] = sums
        merged_away: list[Node] = []
        while (parent := node.parent_in(self.root)) and self.held.keys() >= set(parent.halves()):
            self.held[parent] = self.job.merged(*map(self.held.pop, parent.halves()))
            merged_away += parent.halves()
            node = parent
        if self.store is not None:
            label = node.label(self.store.manifest.fingerprint)
            _write(self.store, node.key, packed(self.held[node], label))
            self.store.storage.delete_files(half.key for half in merged_away)


def _write(store: Store, key: str, data: bytes) -> None:
    """Write a file of the store, after checking that the store has not been replaced."""
    require_identity(store.storage, store.manifest.identity)
    store.storage.write(key, data)


def _sum_blocks(
    tree: _Tree, done: Mask, share: slice, executor: Executor, progress: ProgressOption
) -> None:
    """Sum the blocks in `share` that are not `done`, and add them to the tree."""
    is_wanted = np.zeros_like(done)
    is_wanted[share] = ~done[share]
    missing = int(is_wanted.sum())
    if missing and tree.store is not None:
        tree.store.forget_reports()
    threads = max(executor.count_threads(), _FEWEST_CLUSTER_THREADS * executor.is_remote)
    most = min(max(missing // (_TASKS_FOR_A_THREAD * threads), 1), _MOST_BLOCKS_IN_TASK)
    in_share = len(done[share])
    with tracking(progress, tree.job.stage, in_share, in_share - missing) as advance:

        def receive(node: Node, boxed_sums: list[Arrays]) -> None:
            tree.add(node, boxed_sums.pop())
            advance(node.size)

        nodes = _nodes_covering(is_wanted, tree.root, most)
        executor.run(_sum_in_a_box, (tree.job, tree.blocks), nodes, receive)


def _nodes_covering(is_wanted: Mask, node: Node, most: int) -> Iterator[Node]:
    """Yield the largest nodes, of up to `most` blocks, that cover those wanted within `node`."""
    flags = is_wanted[node.start : node.stop]
    if node.size <= most and flags.all():
        yield node
    elif flags.any():
        for half in node.halves():
            yield from _nodes_covering(is_wanted, half, most)


def _sum_in_a_box(shared: tuple[Reduction, Blocks], node: Node) -> list[Arrays]:
    """Return a list that holds a node's sums. A worker runs this task.

    An executor may keep its tasks' results for a while, so the receiver empties the list.
    """
    return [_sums_of(*shared, node)]


def _sums_of(job: Reduction, blocks: Blocks, node: Node) -> Arrays:
    """Compute each block of a node, and merge their sums along the tree."""
    if node.size > 1:
        return job.merged(*(_sums_of(job, blocks, half) for half in node.halves()))
    raise_if_cancelled()
    return job.compute(blocks.region(node.start))


def _merge_stored(tree: _Tree, store: Store) -> Arrays | None:
    """Merge the halves that several runs have left in a store. Return the root's sums, if any.

    Other parts may do the same meanwhile. That does no harm, since all write the same bytes, and a
    file is deleted only after a file that holds its sums has been written.
    """
    while True:
        listed = sorted(
            stored_nodes(store.storage, tree.root.size), key=lambda n: (n.start, -n.stop)
        )
        # A node that lies within another is left over from a merge, or from work done twice.
        reached = accumulate((node.stop for node in listed), max, initial=0)
        nodes = {node for node, stop in zip(listed, reached, strict=False) if node.stop > stop}
        store.storage.delete_files(node.key for node in listed if node not in nodes)
        if tree.root in nodes:
            return _read(store, tree.root)
        parents = filter(None, (node.parent_in(tree.root) for node in sorted(nodes)))
        if (parent := next((p for p in parents if nodes >= set(p.halves())), None)) is None:
            return None
        first, second = (_read(store, half) for half in parent.halves())
        if first is not None and second is not None:
            tree.held = {parent.halves()[0]: first}
            tree.add(parent.halves()[1], second)


def _read(store: Store, node: Node) -> Arrays | None:
    """Return a node's sums, or None if another run has just merged its file away."""
    if (data := store.storage.read(node.key)) is None:
        return None
    if (sums := unpacked(data, node.label(store.manifest.fingerprint))) is None:
        raise Damage.at(store, node.key, "altered or cut short")
    return sums
