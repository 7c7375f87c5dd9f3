"""A strategy is the choice of (n, k), or the reason why a cell has none. This is its one code."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from translocator.kernels.layout import MOST_ANIMALS
from translocator.model.result_variables import VARIABLES, Regime

Codes: TypeAlias = NDArray[np.int64]
# Counts run from -1, which stands for no plan.
_COUNTS = MOST_ANIMALS + 2


def strategy_codes(found: Mapping[str, Any]) -> Codes:
    """One number for each strategy, in the order of (n, k). A float64 holds it exactly."""
    n, k, regime = (np.asarray(found[v], np.int64) for v in ("n_males", "n_females", "regime"))
    codes: Codes = ((n + 1) * _COUNTS + k + 1) * len(Regime) + regime
    return codes


def strategies_of(codes: Codes) -> dict[str, NDArray[Any]]:
    """The inverse of `strategy_codes`."""
    counts, regime = np.divmod(codes, len(Regime))
    n, k = np.divmod(counts, _COUNTS)
    parts = {"n_males": n - 1, "n_females": k - 1, "regime": regime}
    return {name: part.astype(VARIABLES[name].dtype) for name, part in parts.items()}


def strategy_label(n: int, k: int) -> str:
    """As figures and tables name it."""
    return f"({n}, {k})"
