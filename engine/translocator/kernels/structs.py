"""Records, in which kernels keep their state. A record is passed as one pointer."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
# One record of the type that has the same name in capitals.
Curve: TypeAlias = Any
Cell: TypeAlias = Any
Box: TypeAlias = Any
Candidate: TypeAlias = Any
Memo: TypeAlias = Any
Search: TypeAlias = Any
Span: TypeAlias = Any


def record(**fields: Any) -> np.dtype[Any]:
    """A type whose fields read as attributes, compiled or not."""
    return np.dtype((np.record, np.dtype(list(fields.items()), align=True)))
