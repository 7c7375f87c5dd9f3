"""Conditions that tie parameters together."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from translocator.errors import InputError
from translocator.model.parameters import Floats, Mask, Numeric, as_floats, is_lazy


@dataclass(frozen=True)
class Rule:
    """A condition that is easiest to meet with `low` small and `high` large.

    Crossed axes may break it in some cells, which are then `invalid`. Input that breaks it in
    every cell is an error.
    """

    low: str
    high: str
    holds: Callable[[Any, Any], Any]
    wording: str

    def of_sex(self, sex: str) -> "Rule":
        return replace(self, low=f"{sex}_{self.low}", high=f"{sex}_{self.high}")

    def mask(self, values: Mapping[str, Floats]) -> Mask:
        return np.asarray(self.holds(values[self.low], values[self.high]))

    def __str__(self) -> str:
        return self.wording.format(low=self.low, high=self.high)

    def check(self, values: Mapping[str, Numeric]) -> None:
        if is_lazy(values[self.low]) or is_lazy(values[self.high]):
            return
        low = as_floats(self.low, values[self.low]).min()
        high = as_floats(self.high, values[self.high]).max()
        if not self.holds(low, high):
            clash = f"{self.low} = {low:.15g} and {self.high} = {high:.15g} do not go together"
            raise InputError(f"{clash}; {self}", key=self.low, value=float(low), allowed=str(self))
