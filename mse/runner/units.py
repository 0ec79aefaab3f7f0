"""A work unit: one case, one rule and one block of replicates."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from mse.study.cases import Case

_MAX_REPLICATE_YEARS = 100_000
"""In one unit. This bounds a worker's memory when runs are long."""


@dataclass(frozen=True, slots=True, eq=False)
class Unit:
    case: Case
    rule: str
    replicates: range

    @property
    def replicate_years(self) -> int:
        return len(self.replicates) * self.case.scenario.years


def block_size(case: Case) -> int:
    return max(1, min(case.estimator.block_size, _MAX_REPLICATE_YEARS // case.scenario.years))


def units_of(case: Case, rule: str, done: Sequence[range] = ()) -> Iterator[Unit]:
    """The units of one rule, in replicate order, around those that are `done`. No worker count comes into it."""
    size, start, end = block_size(case), 1, case.scenario.replicates + 1
    for finished in (*done, range(end, end)):
        while start < finished.start:
            stop = min(finished.start, start + size - (start - 1) % size)
            yield Unit(case, rule, range(start, stop))
            start = stop
        start = finished.stop
