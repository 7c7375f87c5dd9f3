"""The DRAW record, which holds one scenario of a sample ready for scoring any plan in it."""

from translocator.kernels.compiling import compiled, inlined, kernel
from translocator.kernels.curves.dispatch import curve_record
from translocator.kernels.curves.formulas import TINY
from translocator.kernels.curves.returns import set_curve
from translocator.kernels.layout import FEMALE, FUNDS, MALE, MU, ROUNDING
from translocator.kernels.structs import Array, Curve, record
from translocator.kernels.vectors.elementary import log

# All draws share the rows of their tables (see `curves/shared_rows.py`). So a curve holds only the
# first row of its table, and the range of the shared rows in which the whole table lies.
_CURVE = curve_record(
    1,
    first_row="i8",
    end_row="i8",  # one past the last
    # Draws with the same number here have this very curve, and the same funds. It is the index of
    # the first of them.
    first_alike="i8",
    by_logs="?",  # it is hyperbolic, and mild enough to keep its digits when worked out from logs
    log_entry="f8",
)
DRAW = record(
    male=_CURVE,
    female=_CURVE,
    funds="f8",  # negative if the draw is invalid
    log_funds="f8",
    phi="f8",  # the breeding females already there, or in Model 2 the sex ratio S
    mu="f8",  # the breeding males already there
    # These are the user's limits, whereas a curve's `most` is also cut to what is affordable.
    most_males="f8",
    most_females="f8",
    is_model_2="?",
)


@kernel
def load_draws(draws: Array, scenarios: Array, phis: Array) -> None:
    """Fill in the DRAW records from `scenarios`, of shape (FIELDS, draws), and each draw's φ.

    The caller has already set the fields that the curves' families declare.
    """
    for i in range(len(draws)):
        draw = draws[i]
        draw.funds, draw.mu, draw.phi = scenarios[FUNDS, i], scenarios[MU, i], phis[i]
        draw.log_funds = log(draw.funds)
        _load_curve(draw.male, scenarios[MALE:FEMALE, i], draw.funds)
        _load_curve(draw.female, scenarios[FEMALE:FUNDS, i], draw.funds)
        draw.male.first_alike = draw.female.first_alike = i
        if _is_same_as_previous(scenarios, i, MALE):
            draw.male.first_alike = draws[i - 1].male.first_alike
        if _is_same_as_previous(scenarios, i, FEMALE):
            draw.female.first_alike = draws[i - 1].female.first_alike


@compiled
def _load_curve(curve: Curve, inputs: Array, funds: float) -> None:
    """Fill in a curve from its sex's `inputs`, with the logs that `envelopes.py` reuses."""
    set_curve(curve, inputs, funds)
    curve.by_logs = curve.hyperbolic and 0.05 < curve.power < 20
    curve.log_entry = log(curve.entry)


@compiled
def _is_same_as_previous(scenarios: Array, i: int, sex: int) -> bool:
    """Return whether draws i and i - 1 have the same funds, and the same curve for one sex.

    `sex` is MALE or FEMALE, which is the field at which that sex's inputs begin.
    """
    same = i > 0 and scenarios[FUNDS, i] == scenarios[FUNDS, i - 1]
    for field in range(sex, sex + FEMALE - MALE):
        same = same and scenarios[field, i] == scenarios[field, i - 1]
    return same


@inlined
def enough_to_count(curve: Curve, funds: float) -> float:
    """Return the least that a sex must get in all, above its entry costs, for its animals to count.

    This is the rule of `evaluate`. On a strict curve the entry costs must be exceeded by more than
    rounding, and on any other they need only be met to within rounding.
    """
    rounding = ROUNDING * funds
    return rounding * (1 + 2.0**-52) + TINY if curve.strict else -rounding


@inlined
def inverse_entry(curve: Curve) -> float:
    """Return how many entry costs one unit of money pays. It is huge but finite for free entry."""
    return float(1.0 / max(curve.entry, 1e-150))
