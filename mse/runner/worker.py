"""What a worker does with a unit. It reads and writes no files, and imports as little as it can."""

import io
import time
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg  # noqa: F401  (numba would load its BLAS only after threads had been limited)
from numpy.typing import NDArray

from mse.errors import RunError
from mse.loop.closed_loop import simulate
from mse.loop.manager import RuleFailure
from mse.metrics.definitions import Metric, MetricFailure
from mse.metrics.statistics import tally
from mse.metrics.trajectories import Trajectories
from mse.study.cases import Case

_warmed_up: set[type] = set()


@dataclass(frozen=True)
class Job:
    """All that a worker needs for any unit of one case and rule."""

    case: Case
    rule: str
    metrics: list[Metric]
    keeps_trajectories: bool


class Output(NamedTuple):
    """A finished unit, as the contents of its files."""

    tallies: bytes
    trajectories: bytes | None
    seconds: float | None
    """`None` for a process's first unit, which also loads or compiles the kernels."""


class Failure(NamedTuple):
    """Where a rule raised, or gave something that is not a TAC."""

    rule: str
    case: int
    replicate: int
    year: int
    problem: str
    status: dict[str, float]

    @classmethod
    def of(cls, error: RuleFailure, case: Case, rule: str) -> "Failure":
        return cls(rule, case.number, error.replicate, error.status.year, error.problem, dict(vars(error.status)))


def work(job: Job, replicates: range) -> Output | Failure:
    start, case = time.perf_counter(), job.case
    try:
        trajectories = simulate(case, job.rule, replicates)
        tallies = io.BytesIO()
        np.save(tallies, tally(job.metrics, trajectories, case.scenario.burn_in))
    except RuleFailure as error:
        return Failure.of(error, case, job.rule)
    except MetricFailure as error:
        raise RunError(f"{error} of rule '{job.rule}', case {case.number}. Correct the metric.") from None
    parquet = as_parquet(case.number, job.rule, trajectories) if job.keeps_trajectories else None
    seconds = time.perf_counter() - start if type(case.estimator) in _warmed_up else None
    _warmed_up.add(type(case.estimator))
    return Output(tallies.getvalue(), parquet, seconds)


def as_parquet(case: int, rule: str, trajectories: Trajectories) -> bytes:
    import pyarrow as pa
    import pyarrow.parquet as pq

    rows = trajectories["year"].size
    columns = {"case": _numbers(np.full(rows, case)), "rule": _texts((rule,), np.zeros(rows, dtype=np.int64))}
    for name, values in trajectories.columns.items():
        labels = trajectories.labels.get(name)
        columns[name] = _numbers(values.T.ravel()) if labels is None else _texts(labels, values.T.ravel())
    # Dictionaries only help the columns that repeat, and trying them on the rest is slow.
    repeating = ["case", "rule", "replicate", "year", *trajectories.labels]
    buffer = io.BytesIO()
    pq.write_table(pa.Table.from_arrays(list(columns.values()), list(columns)), buffer, use_dictionary=repeating)
    return buffer.getvalue()


# These two build on buffers because `pyarrow.array` imports pandas, which a worker can do without.
def _numbers(values: NDArray[Any]) -> Any:
    import pyarrow as pa

    raw = np.packbits(values, bitorder="little") if values.dtype == bool else values
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [None, pa.py_buffer(raw)])


def _texts(labels: tuple[str, ...], codes: NDArray[Any]) -> Any:
    import pyarrow as pa

    encoded = [str(label).encode(errors="backslashreplace") for label in labels]
    offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int32)
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(b"".join(encoded))]
    return pa.Array.from_buffers(pa.string(), len(labels), buffers).take(_numbers(codes))
