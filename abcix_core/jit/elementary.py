"""Elementary functions from basic arithmetic alone.

The C library picks its code by processor, so its last bit can differ between the nodes of a cluster. These
do not, and the sines work on lanes. The polynomials are Chebyshev fits (mpmath's `chebyfit`); the relative error
of each function is below 1e-15.
"""

from abcix_core.jit.decorators import inlined
from abcix_core.jit.lanes import Real, copysign, larger, nearest, smaller


@inlined
def _sin_pi_near_zero(r: Real) -> Real:
    """sin(πr) for |r| <= 1/2."""
    s = r * r
    s2 = s * s
    low = (3.1415926535897927 - 5.1677127800497855 * s) + (2.5501640398618677 - 0.599264528825224 * s) * s2
    middle = 0.08214587881631043 - 0.0073703643265304155 * s
    high = 0.0004659870158043378 - 2.113362735205297e-05 * s
    return r * (low + (middle + high * s2) * (s2 * s2))


@inlined
def sin_pi_squared(t: Real) -> Real:
    """sin²(πt)."""
    sine: Real = _sin_pi_near_zero(t - nearest(t))
    return sine * sine


@inlined
def sin_pi(t: Real) -> Real:
    """sin(πt)."""
    r = t - 2.0 * nearest(0.5 * t)
    sine: Real = _sin_pi_near_zero(copysign(smaller(abs(r), 1.0 - abs(r)), r))
    return sine


@inlined
def log(x: float) -> float:
    """ln x, for a positive and finite x."""
    twos = 0.0
    while x > 1.5:
        x, twos = 0.5 * x, twos + 1.0
    while x < 0.75:
        x, twos = 2.0 * x, twos - 1.0
    s, series = (x - 1.0) / (x + 1.0), 0.0
    for n in range(23, 0, -2):
        series = series * (s * s) + 2.0 / n
    return s * series + twos * 0.6931471805599453


@inlined
def expm1_negative(y: float) -> float:
    """exp(y) - 1 for y <= 0."""
    y = larger(y, -40.0)
    doublings = 0
    while y < -0.16:
        y = 0.5 * y
        doublings += 1
    y2 = y * y
    low = (1.0 + 0.4999999999999729 * y) + (0.1666666666631059 + 0.04166666648840606 * y) * y2
    middle = 0.008333328947265378 + 0.0013888302060086931 * y
    high = 0.00019797660429779146 + 2.3103179740866744e-05 * y
    result = y * (low + (middle + high * y2) * (y2 * y2))
    for _ in range(doublings):
        result = result * (result + 2.0)
    return result
