"""The paper's analysis, as vectorised functions. Each docstring names its equation.

Numbers broadcast as in `solve`: a sequence becomes its own dimension, and DataArrays line up by
dimension name. Costs are in the budget's unit; the paper's budget is 1.
"""

from translocator.theory.model2_rules import (
    approximation_rule,
    linear_approximation,
    linear_linear_rule,
    linear_step_rule,
    step_linear_rule,
    step_step_rule,
)
from translocator.theory.one_sex import (
    best_count,
    best_return,
    female_spend,
    ideal_spend,
    male_factor,
    male_spend,
    switch_point,
)

__all__ = [
    "approximation_rule",
    "best_count",
    "best_return",
    "female_spend",
    "ideal_spend",
    "linear_approximation",
    "linear_linear_rule",
    "linear_step_rule",
    "male_factor",
    "male_spend",
    "step_linear_rule",
    "step_step_rule",
    "switch_point",
]
