"""Conditions that tie two parameters together, such as fixed_cost ≤ budget.

Parameters may be swept along crossed axes, and each combination of their values is a *cell*.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from translocator.errors import InputError
from translocator.model.parameters import Floats, Mask, Numeric, as_floats, is_lazy


@dataclass(frozen=True)
class Rule:
    """A condition on two parameters that is easiest to meet with `low` small and `high` large.

    Crossed axes may break the rule in some cells, whose result is then `invalid`. Input that breaks
    it in every cell is an error.
    """

    # The names of the two parameters.
    low: str
    high: str
    # This takes the values of `low` and `high`, and returns where the condition is met.
    holds: Callable[[Any, Any], Any]
    # The condition in words, with {low} and {high} in place of the names.
    wording: str

    def of_sex(self, sex: str) -> "Rule":
        """Return the same rule for one sex's parameters: `scale` becomes `male_scale`."""
        return replace(self, low=f"{sex}_{self.low}", high=f"{sex}_{self.high}")

    def mask(self, values: Mapping[str, Floats]) -> Mask:
        """Return where the rule holds, given arrays of values by parameter name."""
        return np.asarray(self.holds(values[self.low], values[self.high]))

    def __str__(self) -> str:
        return self.wording.format(low=self.low, high=self.high)

    def check(self, values: Mapping[str, Numeric]) -> None:
        """Raise if the rule fails even for the smallest `low` and the largest `high`.

        Lazy (Dask) input is not checked, since its numbers are not yet known.
        """
        if is_lazy(values[self.low]) or is_lazy(values[self.high]):
            return
        low = as_floats(self.low, values[self.low]).min()
        high = as_floats(self.high, values[self.high]).max()
        if not self.holds(low, high):
            clash = f"{self.low} = {low:.15g} and {self.high} = {high:.15g} do not go together"
            raise InputError(f"{clash}; {self}", key=self.low, value=float(low), allowed=str(self))
