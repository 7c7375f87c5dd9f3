"""Settling which of the runs that complete a store together writes its report and figures.

A *turn* is a small file in the store, which only one run can create. That run writes the report.
Meanwhile it keeps changing the file, as a sign of life, and at last it records how it ended. The
other runs watch the file. If the writer fails or falls silent, they race for the next turn.

A watcher times the silence by its own clock, so the machines' clocks need not agree. A writer that
was only cut off may still finish beside its successor. That does no harm, since both write the same
files, and each file is replaced atomically.
"""

import itertools
import json
import threading
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

from translocator.errors import RunError, note
from translocator.store.backends.storage import Storage
from translocator.store.format.manifest import parse_json
from translocator.store.store import report_turn_key

# The seconds between a writer's signs of life, and between a watcher's looks.
_BEAT_SECONDS, _LOOK_SECONDS = 2.0, 0.5
# A writer that gives no sign of life for this many seconds is taken to be dead.
_SILENT_SECONDS = 30.0


class OtherWriter(NamedTuple):
    """The run that has the report in hand: the name that it gave, and whether it has finished."""

    name: str
    has_finished: bool


def write_once(
    storage: Storage, subject: str, name: str, write: Callable[[], None]
) -> OtherWriter | None:
    """Call `write` and return None, unless another run writes the report; then return that run.

    `subject` tells apart different reports on one store, and `name` is what other runs call this
    one. A writer that is alive is watched until it ends, or for about `storage.wait` seconds.
    """
    ticket = {"name": name, "run": uuid.uuid4().hex}
    turn = 0
    while True:
        key, next_key = (report_turn_key(subject, number) for number in (turn, turn + 1))
        if storage.read(key) is None:
            storage.create(key, json.dumps(ticket).encode())
            if parse_json(storage.read(key)) == ticket:
                _write_with_signs_of_life(storage, key, ticket, write)
                return None
        if (writer := _watch(storage, key, next_key)) is not None:
            return writer
        turn += 1


def _write_with_signs_of_life(
    storage: Storage, key: str, ticket: dict[str, str], write: Callable[[], None]
) -> None:
    """Call `write` while a thread keeps changing the turn's file, and then record the outcome."""
    ended = threading.Event()

    def record(**state: Any) -> None:
        # If the store is out of reach, the worst that follows is that another run writes too.
        with suppress(RunError):
            storage.write(key, json.dumps(ticket | state).encode())

    def beat() -> None:
        beats = itertools.count()
        while not ended.wait(_BEAT_SECONDS):
            record(beat=next(beats))

    heart = threading.Thread(target=beat, daemon=True)
    heart.start()
    outcome = "failed"
    try:
        write()
        outcome = "written"
    finally:
        ended.set()
        heart.join()
        record(outcome=outcome)


def _watch(storage: Storage, key: str, next_key: str) -> OtherWriter | None:
    """Return the writer whose turn is at `key`, or None once it has failed or been given up."""
    started = last_sign = time.monotonic()
    previous = state = parse_json(storage.read(key))
    has_told = False
    while state.get("outcome") != "written":
        if state.get("outcome") == "failed" or storage.read(next_key) is not None:
            return None
        now = time.monotonic()
        if state != previous:
            last_sign = now
            if now - started >= storage.wait:
                return OtherWriter(str(state.get("name")), has_finished=False)
        elif now - last_sign > _SILENT_SECONDS:
            return None
        if not has_told:
            note(
                f"part {state.get('name')} has begun the report; this part takes over if that one "
                f"fails, or gives no sign of life for {_SILENT_SECONDS:g} s"
            )
            has_told = True
        time.sleep(_LOOK_SECONDS)
        previous, state = state, parse_json(storage.read(key))
    return OtherWriter(str(state.get("name")), has_finished=True)
