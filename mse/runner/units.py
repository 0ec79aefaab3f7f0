"""A work unit is one case, one rule and one block of replicates. Their number forecasts a run's disk and time."""

import math
import shutil
import time
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, zip_longest
from pathlib import Path

from mse.metrics.statistics import tally_type
from mse.study.cases import Case
from mse.study.loader import Study
from operating_models.inputs.errors import InputError

_MAX_REPLICATE_YEARS = 100_000
"""In one unit. This bounds a worker's memory when runs are long."""
MAX_UNITS = 2_000_000
_TRAJECTORY_BYTES = 170
"""For each replicate-year, as measured for the Tanner crab study."""
_FILE_BYTES = 4096
_SURELY_FITS = 10**8
_SAMPLE = 12
_PATIENCE_SECONDS = 10
_LONG_SECONDS = 5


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


def require_manageable(study: Study) -> None:
    units = sum(len(case.rules) * math.ceil(case.scenario.replicates / block_size(case)) for case in study.cases)
    if units > MAX_UNITS:
        raise study.sweep.document.error(
            (), f"makes {units:,} work units; the limit is {MAX_UNITS:,}. Run fewer cases, rules or replicates."
        )


def disk_bytes(study: Study, units: Iterable[Unit]) -> int:
    """Roughly what these units will add to the run folder."""
    per_replicate, total = dict[int, int](), 0
    for unit in units:
        scenario = unit.case.scenario
        if unit.case.number not in per_replicate:
            tallies = tally_type(study.metrics, scenario.years, scenario.burn_in).itemsize
            years = _TRAJECTORY_BYTES * scenario.years * study.keeps_trajectories
            per_replicate[unit.case.number] = tallies + years + 5 * len(study.metrics)
        total += per_replicate[unit.case.number] * len(unit.replicates)
        total += _FILE_BYTES * (4 if study.keeps_trajectories else 1)
    return total


def describe_size(study: Study, folder: Path, units: list[Unit]) -> str:
    """What is about to be run. It is refused if the disk cannot hold it."""
    needed, free = disk_bytes(study, units), shutil.disk_usage(folder).free
    if needed > max(free, _SURELY_FITS):
        remedy = "add --no-trajectories, " if study.keeps_trajectories else ""
        raise InputError(
            f"{folder}: this run needs about {_bytes(needed)}, and the disk has {_bytes(free)} free. "
            f"Free some space, {remedy}or choose another --out."
        )
    whole = sum(len(case.rules) * case.scenario.replicates * case.scenario.years for case in study.cases)
    left = sum(unit.replicate_years for unit in units)
    factors = {
        "case": {len(study.cases)},
        "rule": {len(case.rules) for case in study.cases},
        "replicate": {case.scenario.replicates for case in study.cases},
        "year": {case.scenario.years for case in study.cases},
    }
    size = " x ".join(_counted(noun, counts) for noun, counts in factors.items()) + f" = {whole:,} replicate-years"
    if left < whole:
        return f"{size}.\nResuming {folder}: {left:,} are left to run, needing about {_bytes(needed)} of disk."
    return f"{size}, needing about {_bytes(needed)} of disk in {folder}."


class Timer:
    """Expects the time from the first units to finish, so that no work is spent on a trial.

    Estimators differ in cost a thousandfold, so each is timed on its own.
    """

    def __init__(self, units: list[Unit]) -> None:
        by_kind = defaultdict(list)
        for unit in units:
            by_kind[_kind(unit)].append(unit)
        samples = [some[:: math.ceil(len(some) / _SAMPLE)] for some in by_kind.values()]
        sample = [unit for unit in chain.from_iterable(zip_longest(*samples)) if unit]
        self.order = list(dict.fromkeys([*sample, *units]))
        """The units, with a sample from all over the run first."""
        self._left = Counter({kind: sum(unit.replicate_years for unit in some) for kind, some in by_kind.items()})
        self._seconds, self._timed = defaultdict[str, float](float), Counter[str]()
        self._awaited, self._start, self._told = len(sample), time.monotonic(), False

    def record(self, unit: Unit, seconds: float | None) -> None:
        self._left[_kind(unit)] -= unit.replicate_years
        self._awaited -= 1
        if seconds is not None:
            self._seconds[_kind(unit)] += seconds
            self._timed[_kind(unit)] += unit.replicate_years

    @property
    def is_due(self) -> bool:
        ready = self._awaited <= 0 or time.monotonic() - self._start > _PATIENCE_SECONDS
        return ready and not self._told and all(self._timed[kind] for kind in +self._left)

    def expectation(self, workers: int) -> str | None:
        """A sentence, or `None` for a run too short to need one."""
        self._told, workers = True, max(1, workers)
        seconds = sum(left * self._seconds[k] / self._timed[k] for k, left in (+self._left).items()) / workers
        if seconds < _LONG_SECONDS:
            return None
        return f"Expected time: about {_duration(seconds)} on {_counted('worker', {workers})}."


def _kind(unit: Unit) -> str:
    return unit.case.scenario.estimator.name


def _counted(noun: str, counts: set[int]) -> str:
    number = f"{min(counts):,}" + (f" to {max(counts):,}" if len(counts) > 1 else "")
    return f"{number} {noun}{'' if counts == {1} else 's'}"


def _bytes(count: float) -> str:
    unit, size = next(((u, s) for u, s in (("TB", 1e12), ("GB", 1e9), ("MB", 1e6)) if count >= s), ("kB", 1e3))
    return f"{float(f'{count / size:.2g}'):g} {unit}"


def _duration(seconds: float) -> str:
    unit, size = next(
        ((u, s) for u, s in (("days", 86_400), ("hours", 3600), ("minutes", 60)) if seconds >= 2 * s), ("seconds", 1)
    )
    return f"{float(f'{seconds / size:.2g}'):g} {unit}"
