"""Finding the money at which n + 1 animals overtake n, where no closed form gives it.

Either group shares the money equally. The *ideal spend* is the one at which an animal has the best
return per unit of money.
"""

from collections.abc import Callable

from translocator.kernels.compiling import inlined
from translocator.kernels.structs import Curve
from translocator.kernels.vectors.lanes import Real

# Such a function takes (curve, n, money). It gives how much more n + 1 animals return than n, the
# derivative of that in money, and how sharply the curve m bends there, as |m″/m′|.
Advantage = Callable[[Curve, float, float], tuple[float, float, float]]


def crossing_by_newton(advantage_of: Advantage) -> Callable[[Curve, float, float], float]:
    """Return a family's `crossing` formula, which finds the root of `advantage_of` in money."""

    @inlined
    def crossing(curve: Curve, n: float, ideal_spend: float) -> Real:
        """Return the money at which n + 1 animals overtake n, or 0 if they do once affordable.

        It lies between the money that is ideal for n and for n + 1. Newton's method finds it, with
        bisection whenever a step leaves that bracket.
        """
        low, high = max(n * ideal_spend, (n + 1) * curve.entry), (n + 1) * ideal_spend
        if not curve.strict and advantage_of(curve, n, (n + 1) * curve.entry)[0] > 0:
            return 0.0
        money = 0.5 * (low + high)
        for _ in range(100):
            advantage, slope, sharpness = advantage_of(curve, n, money)
            low, high = (low, money) if advantage > 0 else (money, high)
            step = -advantage / slope
            # Newton's error is about the square of its step, so a step this small is the last.
            if abs(step) * sharpness < 1e-7 * n and abs(step) < 1e-7 * money:
                return money + step
            money = money + step if low < money + step < high else 0.5 * (low + high)
            if high - low <= 1e-15 * high:
                break
        return money

    return crossing
