"""The CURVE record, and calls to the formulas of whichever family a curve belongs to.

Each call takes `curve.family` first, and then the arguments that `Formulas` describes. Outside
this folder, kernels go by a curve's form and never by its family.
"""

from importlib import import_module
from typing import Any

import numpy as np

from translocator.kernels.compiling import switch
from translocator.kernels.curves import families
from translocator.kernels.curves.formulas import Formulas
from translocator.kernels.layout import MOST_TABLE_ROWS
from translocator.kernels.structs import record

FORMULAS: tuple[Formulas, ...] = tuple(
    import_module(f"{families.__name__}.{name}").FORMULAS for name in families.CURVED_FAMILIES
)

family_prepare = switch([formulas.prepare for formulas in FORMULAS])
family_gain = switch([formulas.gain for formulas in FORMULAS])
family_log_slope = switch([formulas.log_slope for formulas in FORMULAS])


def curve_record(rows: int, **others: Any) -> np.dtype[Any]:
    """The type of a curve that has room for this many rows of a table."""
    return record(
        # Set by the caller, and the same for a whole batch.
        family="i8",  # an index into FORMULAS
        counts_at_packaging="?",  # even with no threshold
        takes_entry_cost_only="?",  # for males: money to spare is left with the females
        has_steps="?",
        log_convex_slope="?",
        proportional="?",  # to its scale
        # Set for each scenario.
        form="i8",
        curved="?",  # CONVEX, CONCAVE or LOGISTIC, and so computed by the family's formulas
        tabled="?",  # STEPS or LINES
        diminishes="?",  # CONCAVE or LOGISTIC: it has a concave part
        strict="?",  # the entry cost must be exceeded
        packaging="f8",
        threshold="f8",
        entry="f8",
        scale="f8",
        at_entry="f8",  # the return at the entry cost
        fewest="f8",
        most="f8",  # within the limit and the funds
        beyond_funds="f8",  # a y that no animal can get
        # Set by a family's `prepare`, where they apply.
        steep="?",  # the slope is infinite at packaging, so an optimum always does exceed it
        bend="f8",  # the y at which a LOGISTIC curve is steepest; it may be negative
        power_law="?",  # it is concave, and the next three describe it: see power_laws.py
        log_coefficient="f8",
        lead="f8",
        decay="f8",
        hyperbolic="?",  # a power law of the form scale - c·spend^-power
        power="f8",
        # The result of `rising_to`, or -1 until a search needs it.
        rising_to="f8",
        **{name: "f8" for formulas in FORMULAS for name in formulas.fields},
        # A table, set by the caller.
        rows="i8",
        surplus=("f8", rows),  # its spends, less the entry cost
        value=("f8", rows),
        **others,
    )


CURVE = curve_record(MOST_TABLE_ROWS)
