"""Futures: the scenarios of a sample, each held ready to score any plan."""

from translocator.kernels.compiling import compiled, inlined, kernel
from translocator.kernels.curves.dispatch import curve_record
from translocator.kernels.curves.returns import set_curve
from translocator.kernels.layout import FEMALE, FUNDS, MALE, MU, ROUNDING
from translocator.kernels.structs import Array, Curve, record
from translocator.kernels.vectors.elementary import log
from translocator.kernels.vectors.lanes import Real

# A table's rows are shared by all futures, so each curve holds only the first, and where they are.
_CURVE = curve_record(
    1,
    first_row="i8",
    end_row="i8",
    repeats="?",
    by_logs="?",  # it is hyperbolic, and mild enough to keep its digits when worked out from logs
    log_funds="f8",
    log_entry="f8",
    per_power="f8",
)
FUTURE = record(
    male=_CURVE,
    female=_CURVE,
    funds="f8",
    phi="f8",  # S in Model 2
    mu="f8",
    most_males="f8",  # the limits, where a curve's `most` is also cut to what is affordable
    most_females="f8",
    by_ratio="?",  # Model 2
    optimum="f8",  # set by the caller, for regrets
)


@kernel
def load_futures(futures: Array, scenarios: Array, phis: Array) -> None:
    """`scenarios` has the shape (FIELDS, futures). What their families declare is set already."""
    for i in range(len(futures)):
        future = futures[i]
        future.funds, future.mu, future.phi = scenarios[FUNDS, i], scenarios[MU, i], phis[i]
        _load(future.male, scenarios[MALE:FEMALE, i], future.funds)
        _load(future.female, scenarios[FEMALE:FUNDS, i], future.funds)
        future.male.repeats = _repeats(scenarios, i, MALE)
        future.female.repeats = _repeats(scenarios, i, FEMALE)


@compiled
def _load(curve: Curve, inputs: Array, funds: float) -> None:
    set_curve(curve, inputs, funds)
    curve.by_logs = curve.hyperbolic and 0.05 < curve.power < 20
    curve.log_funds, curve.log_entry, curve.per_power = (
        log(funds),
        log(curve.entry),
        1 / curve.power,
    )


@compiled
def _repeats(scenarios: Array, i: int, first: int) -> bool:
    """Whether a sex has the same curve and the same funds as in the future before."""
    same = i > 0 and scenarios[FUNDS, i] == scenarios[FUNDS, i - 1]
    for field in range(first, first + FEMALE - MALE):
        same = same and scenarios[field, i] == scenarios[field, i - 1]
    return same


@inlined
def counts(curve: Curve, surplus: Real, funds: float) -> Real:
    """Whether a sex with this much above its entry costs counts, by the rule of `evaluate`."""
    return (surplus > ROUNDING * funds) if curve.strict else (surplus >= -ROUNDING * funds)
