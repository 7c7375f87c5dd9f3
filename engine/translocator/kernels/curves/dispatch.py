"""The CURVE record, and calls to the formulas of whichever family a curve belongs to.

A curve gives one animal's return as a function of y, its money above the entry cost. Its *family*
is its formula, such as saturating, and its *form* is the shape that the solver may assume, such as
CONCAVE. Outside this folder, kernels go by a curve's form and never by its family.

Each `family_` function takes `curve.family` first, and then the arguments that `Formulas`
describes.
"""

from importlib import import_module
from typing import Any

import numpy as np

from translocator.kernels.compiling import switch
from translocator.kernels.curves import families
from translocator.kernels.curves.formulas import Formulas
from translocator.kernels.structs import record

FORMULAS: tuple[Formulas, ...] = tuple(
    import_module(f"{families.__name__}.{name}").FORMULAS for name in families.CURVED_FAMILIES
)

family_prepare = switch([formulas.prepare for formulas in FORMULAS])
family_gain = switch([formulas.gain for formulas in FORMULAS])
family_log_slope = switch([formulas.log_slope for formulas in FORMULAS])


def curve_record(rows: int, **extra_fields: Any) -> np.dtype[Any]:
    """Return the dtype of a curve with room for `rows` rows of a table, and any `extra_fields`."""
    return record(
        # The caller sets these, and they are the same for a whole batch.
        family="i8",  # an index into FORMULAS
        counts_at_packaging="?",  # an animal counts at its packaging cost, even with no threshold
        takes_entry_cost_only="?",  # for males: money to spare is left with the females
        has_steps="?",  # it is a table that jumps from row to row
        log_convex_slope="?",  # where it is CONCAVE, the log of its slope is convex or straight
        proportional="?",  # the return is proportional to the scale
        # `set_curve` sets these for each scenario.
        form="i8",  # a code of `layout.py`
        curved="?",  # CONVEX, CONCAVE or LOGISTIC, and so computed by the family's formulas
        tabled="?",  # STEPS or LINES
        diminishes="?",  # CONCAVE or LOGISTIC: it has a concave part
        strict="?",  # an animal counts only if its spend exceeds the entry cost
        packaging="f8",
        threshold="f8",
        entry="f8",  # the entry cost: packaging plus threshold
        scale="f8",
        at_entry="f8",  # the return at the entry cost
        fewest="f8",  # the smallest count of this sex that is allowed
        most="f8",  # the largest count that both the limit and the funds allow
        beyond_funds="f8",  # a y that no animal can get
        # A family's `prepare` sets these, where they apply.
        steep="?",  # the slope is infinite at packaging, so an optimum always does exceed it
        bend="f8",  # the y at which a LOGISTIC curve is steepest; it may be negative
        power_law="?",  # it is concave, with the slope exp(log_coefficient)·(lead + y)^-decay
        log_coefficient="f8",
        lead="f8",
        decay="f8",
        hyperbolic="?",  # a power law of the form scale - c·spend^-power
        power="f8",  # decay - 1
        # The return per unit of money never falls up to this spend. It is -1 until it is needed.
        rising_to="f8",
        # Each family adds the fields that its formulas need.
        **{name: "f8" for formulas in FORMULAS for name in formulas.fields},
        # The caller sets these, for a table.
        rows="i8",  # how many are in use
        surplus=("f8", rows),  # its spends, less the entry cost
        value=("f8", rows),  # its returns, before they are multiplied by the scale
        **extra_fields,
    )
