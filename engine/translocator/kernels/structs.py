"""Records, in which kernels keep their state, and the aliases that annotate them.

A record is one element of a NumPy structured array. It is passed as one pointer, so a function that
sets a field changes the caller's record.
"""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
# Each alias stands for one record, whose dtype has the same name in capitals (Memo: WEIGHT_MEMO).
Curve: TypeAlias = Any
Cell: TypeAlias = Any
Box: TypeAlias = Any
Candidate: TypeAlias = Any
Memo: TypeAlias = Any
Search: TypeAlias = Any
Span: TypeAlias = Any


def record(**fields: Any) -> np.dtype[Any]:
    """Return the dtype of a record with these fields, each a dtype or a (dtype, length) pair.

    The fields read as attributes, whether the code is compiled or not.
    """
    return np.dtype((np.record, np.dtype(list(fields.items()), align=True)))
