"""Writing a run's folder."""

import json
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import tomli_w

from mse import run_layout
from mse.folders import replacing, write_atomically
from mse.metrics.statistics import Summary, Tally, summarise
from mse.runner.provenance import provenance
from mse.runner.units import Output, units_of
from mse.study.cases import Case
from mse.study.loading import Study


def store_inputs(folder: Path, study: Study) -> None:
    """Write all that is needed to run the study again."""
    stand_ins, copies = study.files.copies(run_layout.INPUTS)
    for path, content in copies.items():
        write_atomically(folder / path, content)
    settings = study.settings() | ({"files": stand_ins} if stand_ins else {})
    write_atomically(folder / run_layout.SCENARIO, tomli_w.dumps(settings).encode())
    write_atomically(folder / run_layout.PROVENANCE, json.dumps(provenance(study), indent=2).encode())


def store_unit(folder: Path, output: Output) -> None:
    write_atomically(folder / run_layout.TRAJECTORIES / f"{output.name}.parquet", output.trajectories)
    write_atomically(_tally_file(folder, output.name), output.tallies)


def store_metrics(folder: Path, study: Study) -> None:
    """Pool the stored units, one rule at a time. metrics.csv comes last: it marks the run as finished."""
    names = [metric.name for metric in study.cases[0].metrics]
    keys = [("case", pa.int64()), ("rule", pa.string()), ("replicate", pa.int64())]
    schema = pa.schema(keys + [(name, pa.float64()) for name in names])
    rows: list[dict[str, Any]] = []
    with replacing(folder / run_layout.CONTRIBUTIONS) as scratch, pq.ParquetWriter(scratch, schema) as writer:
        for case in study.cases:
            for rule in case.rules:
                summaries = {m.name: summarise(m, partial(_tallies, folder, case, rule, m.name)) for m in case.metrics}
                rows.append(_metrics_row(case, rule, summaries))
                count = case.scenario.replicates
                columns = [np.full(count, case.number), pa.repeat(rule, count), np.arange(1, count + 1)]
                writer.write_table(pa.table(columns + [summaries[n].contributions for n in names], schema=schema))
    write_atomically(folder / run_layout.METRICS, pd.DataFrame(rows).to_csv(index=False).encode())


def _metrics_row(case: Case, rule: str, summaries: dict[str, Summary]) -> dict[str, Any]:
    row: dict[str, Any] = {**case.labels, "rule": rule}
    for name, summary in summaries.items():
        row |= {name: summary.value, f"{name}_se": summary.standard_error}
    return row | {"case": case.number}


def _tallies(folder: Path, case: Case, rule: str, metric: str) -> Iterator[Tally]:
    for unit in units_of(case, rule):
        with np.load(_tally_file(folder, unit.name)) as stored:
            yield stored[metric]


def _tally_file(folder: Path, unit: str) -> Path:
    return folder / run_layout.TALLIES / f"{unit}.npz"
