"""A work unit: one case, one rule and one block of replicates."""

import io
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from mse.errors import RunError
from mse.loop.closed_loop import simulate
from mse.loop.manager import RuleFailure
from mse.loop.trajectories import Trajectories
from mse.metrics.statistics import tally
from mse.study.cases import Case

_MAX_REPLICATE_YEARS = 100_000
"""In one unit. This bounds a worker's memory when runs are long."""


@dataclass(frozen=True)
class Unit:
    case: Case
    rule: str
    replicates: range

    @property
    def name(self) -> str:
        """A file name that sorts by case, rule and replicate."""
        rule_number = list(self.case.rules).index(self.rule) + 1
        return f"case{self.case.number:05}-rule{rule_number:04}-from{self.replicates.start:08}"

    @property
    def replicate_years(self) -> int:
        return len(self.replicates) * self.case.scenario.years


class Output(NamedTuple):
    """A finished unit, as the contents of its files. Workers write nothing themselves."""

    name: str
    tallies: bytes
    trajectories: bytes


def units_of(case: Case, rule: str) -> Iterator[Unit]:
    """The units of one rule, in replicate order. They do not depend on the number of workers."""
    size = max(1, min(case.estimator.block_size, _MAX_REPLICATE_YEARS // case.scenario.years))
    replicates = range(1, case.scenario.replicates + 1)
    for start in range(0, len(replicates), size):
        yield Unit(case, rule, replicates[start : start + size])


def run_unit(unit: Unit) -> Output:
    try:
        trajectories = simulate(unit.case, unit.rule, unit.replicates)
    except RuleFailure as failure:
        raise RunError(
            f"Rule '{unit.rule}' {failure.problem}, in case {unit.case.number}, replicate {failure.replicate}, "
            f"year {failure.status.year}. Correct it for {failure.status}."
        ) from None
    evaluated = trajectories.during(slice(unit.case.scenario.burn_in, None))
    tallies = io.BytesIO()
    arrays: dict[str, Any] = {metric.name: tally(metric, evaluated) for metric in unit.case.metrics}
    np.savez(tallies, **arrays)
    return Output(unit.name, tallies.getvalue(), _as_parquet(unit, trajectories))


def _as_parquet(unit: Unit, trajectories: Trajectories) -> bytes:
    rows = unit.replicate_years
    columns = {"case": pa.array(np.full(rows, unit.case.number)), "rule": pa.repeat(unit.rule, rows)}
    for name, values in trajectories.columns.items():
        column = pa.array(values.T.ravel())
        columns[name] = (
            pa.array(trajectories.labels[name], pa.string()).take(column) if name in trajectories.labels else column
        )
    # Dictionaries only help the columns that repeat, and trying them on the rest is slow.
    repeating = ["case", "rule", "replicate", "year", *trajectories.labels]
    buffer = io.BytesIO()
    pq.write_table(pa.table(columns), buffer, use_dictionary=repeating)
    return buffer.getvalue()
