"""Random numbers, keyed by seed, replicate and purpose, so that every rule meets the same ones."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from operating_models.arrays import Floats


@dataclass(frozen=True)
class Streams:
    """The streams of a block of replicates. A replicate's numbers do not depend on the block."""

    seed: int
    replicates: range

    def generator(self, purpose: str, replicate: int) -> np.random.Generator:
        """One replicate's stream, from its start. Philox counts, so each replicate gets its own range of counts."""
        key = np.array([self.seed, zlib.crc32(purpose.encode())], dtype=np.uint64)
        return np.random.Generator(np.random.Philox(key=key, counter=[0, 0, replicate, 0]))

    def draw(self, purpose: str, sample: Callable[[np.random.Generator], NDArray[Any]]) -> NDArray[Any]:
        """Each replicate's sample from the start of its stream, with replicates on the last axis.

        Put years first in the sample, so that a shorter run is the start of a longer one.
        """
        generator = self.generator(purpose, 0)
        start: Any = generator.bit_generator.state
        samples = []
        for replicate in self.replicates:
            start["state"]["counter"][2] = replicate  # much quicker than making a generator
            generator.bit_generator.state = start
            samples.append(sample(generator))
        return np.stack(samples, axis=-1)


def autocorrelate(normals: Floats, autocorrelation: float) -> Floats:
    """Turn independent standard normals [year, ...] into a stationary AR(1) series with the same variance."""
    series = normals.copy()
    innovation = np.sqrt(1 - autocorrelation**2)
    for year in range(1, len(series)):
        series[year] = autocorrelation * series[year - 1] + innovation * normals[year]
    return series


def lognormal_factor(normals: Floats, cv: float | Floats) -> Floats:
    """Turn standard normals into multipliers with a mean of 1 and this CV."""
    variance = np.log1p(np.square(cv))
    return np.asarray(np.exp(np.sqrt(variance) * normals - variance / 2))
