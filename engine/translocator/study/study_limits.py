"""The limits on the size of a study, past which it is refused before any slow work is begun.

docs/reference/studies.md states them. They lie far beyond real use, and within what NumPy's arrays,
SciPy's Sobol points and a laptop's memory allow.
"""

from collections.abc import Mapping
from typing import Any

from translocator.errors import InputError
from translocator.study.accepted_keys import is_accepted_whole

MOST_FILE_BYTES = 16_000_000
DEEPEST_NESTING = 20
# NumPy broadcasts up to 32 dimensions, and results add some of their own.
MOST_AXES = 30
MOST_POINTS_IN_ALL = 20_000_000
MOST_VARIABLES = 10_000
LONGEST_NAME = 100
# Sensitivity analyses take two of Sobol's 21,201 dimensions for each input.
MOST_UNCERTAIN = 10_000
MOST_EXPRESSION_CHARACTERS = 2_000_000
MOST_CORRELATED_PAIRS = 20_000
MOST_LINKED_INPUTS = 200
# Each model with each pair of rival curves works out the variables for itself.
MOST_VARIANTS_TIMES_VARIABLES = 500_000


def require_at_most(most: int, count: int, what: str, key: str) -> None:
    """Raise an `InputError` for the study's `key` if it has more than `most` of `what`."""
    if count > most and not is_accepted_whole():
        message = f"the study has too many {what}: the limit is {most:,}, and {key} passes it"
        raise InputError(message, key=key, value=count, allowed=f"at most {most:,} {what}")


def require_shallow(keys: Mapping[Any, Any]) -> None:
    """Raise an `InputError` if a key's lists and tables nest too deeply, or contain themselves."""
    for key, value in keys.items():
        level = [value]
        for _ in range(DEEPEST_NESTING + 1):
            # A container that recurs within a level is opened only once.
            containers = {id(item): item for item in level if isinstance(item, dict | list | tuple)}
            members = (c.values() if isinstance(c, dict) else c for c in containers.values())
            level = [x for items in members if set(map(type, items)) - {int, float} for x in items]
            if not containers:
                break
        else:
            allowed = f"lists and tables nested up to {DEEPEST_NESTING} deep"
            message = f"{key} has lists or tables nested over {DEEPEST_NESTING} deep"
            raise InputError(message, key=str(key), allowed=allowed)
