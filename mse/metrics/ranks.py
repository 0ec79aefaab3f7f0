"""Exact quantiles of more values than memory holds, by counting their bits in two passes."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

_HALF = 16
_BINS = 1 << _HALF
_SIGN = 1 << 31


class Ranking:
    """Show it all the 32-bit values in a first pass, and then again in a second. NaNs are left out.

    The first counts their upper 16 bits, which locates each rank that is wanted. The second counts the lower
    16 bits of the values found there.
    """

    def __init__(self, shares: Sequence[float]) -> None:
        """`shares` must include 0.5."""
        self._shares = shares
        self._upper = np.zeros(_BINS, dtype=np.int64)
        self.count = 0

    def first_pass(self, values: NDArray[Any]) -> None:
        keys = _sortable(values)
        np.add.at(self._upper, keys >> _HALF, 1)
        self.count += len(keys)

    def second_pass(self, values: NDArray[Any]) -> None:
        keys = _sortable(values)
        uppers = keys >> _HALF
        for upper, counts in self._lower.items():
            np.add.at(counts, keys[uppers == upper] % _BINS, 1)

    def quantiles(self) -> list[float]:
        """Interpolated between neighbouring ranks, as NumPy and R do by default."""
        found = []
        for share in self._shares:
            below, above = (self._at(rank)[0] for rank in self._neighbours(share))
            found.append(below + (above - below) * (share * (self.count - 1) % 1))
        return found

    def middle(self) -> list[float]:
        """The two values that the median lies between, which may be the same."""
        return [self._at(rank)[0] for rank in self._neighbours(0.5)]

    def excess_above_median(self) -> int:
        """How many more values lie above the median than below it."""
        (below, fewer, ties), (above, *_) = map(self._at, self._neighbours(0.5))
        return self.count - 2 * fewer - ties if below == above else 0

    def _neighbours(self, share: float) -> tuple[int, int]:
        position = share * (self.count - 1)
        return math.floor(position), math.ceil(position)

    @cached_property
    def _running_upper(self) -> NDArray[np.int64]:
        return self._upper.cumsum()

    @cached_property
    def _lower(self) -> dict[int, NDArray[np.int64]]:
        ranks = [rank for share in self._shares for rank in self._neighbours(share)] if self.count else []
        return {_locate(self._running_upper, rank)[0]: np.zeros(_BINS, dtype=np.int64) for rank in ranks}

    def _at(self, rank: int) -> tuple[float, int, int]:
        """The value at this rank, counted from 0, with how many are less than it and how many equal it."""
        upper, fewer = _locate(self._running_upper, rank)
        filled = np.flatnonzero(self._lower[upper] > 0)
        counts = self._lower[upper][filled]
        position, fewer_here = _locate(counts.cumsum(), rank - fewer)
        key = upper << _HALF | int(filled[position])
        bits = key ^ _SIGN if key & _SIGN else key ^ (2 * _SIGN - 1)
        return float(np.uint32(bits).view(np.float32)), fewer + fewer_here, int(counts[position])


def _sortable(values: NDArray[Any]) -> NDArray[np.uint32]:
    """Whole numbers in the same order as the values."""
    flat = (values + np.float32(0)).ravel()  # adding 0 turns -0 into 0
    if flat.min(initial=0) == 0:  # no NaN and nothing negative, as is usual
        keys: NDArray[np.uint32] = flat.view(np.uint32)
        keys |= np.uint32(_SIGN)
        return keys
    bits = flat[~np.isnan(flat)].view(np.int32)
    return np.asarray(bits ^ (bits >> 31 | np.int32(-_SIGN))).view(np.uint32)


def _locate(running_counts: NDArray[np.int64], rank: int) -> tuple[int, int]:
    """The bin that holds this rank, and how many values lie in the bins before it."""
    position = int(running_counts.searchsorted(rank, side="right"))
    return position, int(running_counts[position - 1]) if position else 0
