"""The exponential and the log, in forms that vectorise as the library's do not; and the digamma function."""

import math

import numpy as np

from operating_models.arrays import Floats
from operating_models.kernels.compiling import inlined, strict, strict_inlined

_ROUNDING = 1.5 * 2.0**52
"""Adding this to a small number rounds it to a whole one, and leaves that in the last bits."""


@strict_inlined
def one_minus_exp(x: float) -> float:
    """1 - exp(-x) for x >= 0, to 14 digits."""
    scale, r = _reduced(x)
    return _series(scale, r)


@strict
def one_minus_exp_of_each(x: Floats, out: Floats, room: Floats) -> None:
    """In two loops, whose shorter chains of dependent steps keep the processor busier than one loop would."""
    for i in range(len(x)):
        room[i], out[i] = _reduced(x[i])
    for i in range(len(x)):
        out[i] = _series(room[i], out[i])


@strict_inlined
def _reduced(x: float) -> tuple[float, float]:
    """2^-k and r, where x = k ln 2 - r and r is small."""
    x = 700.0 if x > 700.0 else x
    rounded = x * -1.4426950408889634 + _ROUNDING
    scale = np.int64((np.float64(rounded).view(np.int64) + 1023) << 52).view(np.float64)
    return float(scale), (_ROUNDING - rounded) * 0.6931471805599453 - x


@strict_inlined
def _series(scale: float, r: float) -> float:
    """1 - `scale` exp(r), by a Taylor series."""
    square = r * r
    low = (1 / 2 + r * (1 / 6)) + square * (1 / 24 + r * (1 / 120))
    high = (1 / 720 + r * (1 / 5040)) + square * (
        (1 / 40320 + r * (1 / 362880)) + square * (1 / 3628800 + r * (1 / 39916800))
    )
    return (1.0 - scale) - scale * (r + square * (low + square * square * high))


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
