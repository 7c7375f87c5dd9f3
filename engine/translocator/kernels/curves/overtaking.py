"""Finding the money at which n + 1 animals overtake n, where no closed form gives it."""

from collections.abc import Callable

from translocator.kernels.compiling import inlined
from translocator.kernels.structs import Curve
from translocator.kernels.vectors.lanes import Real

# From (curve, n, money): what n + 1 animals return over n, the derivative of that in money, and
# how sharply the curve bends there, as |m″/m′|.
Advantage = Callable[[Curve, float, float], tuple[float, float, float]]


def crossing_by_newton(advantage_of: Advantage) -> Callable[[Curve, float, float], float]:
    """A family's `crossing`. It lies between the money that is ideal for n and for n + 1."""

    @inlined
    def crossing(curve: Curve, n: float, ideal_spend: float) -> Real:
        low, high = max(n * ideal_spend, (n + 1) * curve.entry), (n + 1) * ideal_spend
        if not curve.strict and advantage_of(curve, n, (n + 1) * curve.entry)[0] > 0:
            return 0.0
        money = 0.5 * (low + high)
        for _ in range(100):
            advantage, slope, sharpness = advantage_of(curve, n, money)
            low, high = (low, money) if advantage > 0 else (money, high)
            move = -advantage / slope
            if abs(move) * sharpness < 1e-7 * n and abs(move) < 1e-7 * money:
                return money + move
            money = money + move if low < money + move < high else 0.5 * (low + high)
            if high - low <= 1e-15 * high:
                break
        return money

    return crossing
