"""The exponential and the log, in forms that vectorise as the library's do not; and the digamma function."""

import math

import numpy as np

from operating_models.kernels.compiling import inlined


@inlined
def one_minus_exp(x: float) -> float:
    """1 - exp(-x) for x >= 0, to rounding error.

    A Taylor series gives it at x / 128, and y(2x) = y(x) (2 - y(x)) doubles the argument seven times.
    """
    t = min(x, 40.0) * (1 / 128)
    tail = 1 / 720 - t * (1 / 5040 - t * (1 / 40320 - t * (1 / 362880)))
    y = t * (1.0 - t * (1 / 2 - t * (1 / 6 - t * (1 / 24 - t * (1 / 120 - t * tail)))))
    for _ in range(7):
        y *= 2.0 - y
    return min(y, 1.0)


@inlined
def log(x: float) -> float:
    """ln x for positive x, to rounding error.

    x is m 2^e with m within a factor of root 2 of 1, and ln m = 2 atanh((m - 1) / (m + 1)).
    """
    bits = np.float64(x).view(np.int64)
    exponent = (bits - 0x3FE6A09E667F3BCD) >> 52
    m = np.int64(bits - (exponent << 52)).view(np.float64)
    s = (m - 1.0) / (m + 1.0)
    t = s * s
    tail = 1 / 11 + t * (1 / 13 + t * (1 / 15 + t * (1 / 17)))
    series = 1.0 + t * (1 / 3 + t * (1 / 5 + t * (1 / 7 + t * (1 / 9 + t * tail))))
    return exponent * 0.6931471805599453 + 2.0 * s * series


@inlined
def digamma(x: float) -> float:
    shifted = 0.0
    while x < 12.0:
        shifted -= 1.0 / x
        x += 1.0
    r = 1.0 / (x * x)
    return shifted + math.log(x) - 0.5 / x - r * (1 / 12 - r * (1 / 120 - r * (1 / 252 - r * (1 / 240 - r / 132))))
