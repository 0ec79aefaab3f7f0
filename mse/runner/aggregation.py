"""From a run's stored tallies to its metrics and contributions, a chunk of replicates at a time."""

import io
from bisect import bisect_right
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from mse.errors import RunError
from mse.io import run_layout
from mse.io.folders import replacing
from mse.io.parquet import parquet_writer
from mse.io.run_layout import MODEL_COLUMN, WEIGHTED
from mse.metrics.definitions import Metric
from mse.metrics.statistics import Spread, Tallies, pool, tally_type
from mse.study.cases import Case
from mse.study.loader import Study
from mse.study.sweeps import WeightedCase
from operating_models.arrays import Floats

_CHUNK_BYTES = 8_000_000
_ROWS_PER_GROUP = 50_000

_Write = Callable[[int, str, range, Floats], None]
"""Takes a case, a rule, some replicates and their contributions: [metric, replicate]."""


@dataclass(frozen=True)
class _Stored:
    """The tallies of one case and rule."""

    case: Case
    metrics: list[Metric]
    blocks: list[range]
    file: Callable[[range], Path]

    @cached_property
    def chunks(self) -> list[range]:
        """These do not depend on how the units fell, so a run that was added to sums as any other does."""
        size, replicates = max(1, _CHUNK_BYTES // self._type.itemsize), range(1, self.case.scenario.replicates + 1)
        return [replicates[start : start + size] for start in range(0, len(replicates), size)]

    def read(self, chunk: range) -> Tallies:
        first, last = (bisect_right(self.blocks, n, key=lambda block: block.start) for n in (chunk[0], chunk[-1]))
        blocks = self.blocks[max(first - 1, 0) : last]
        if (
            not blocks
            or [*(b.start for b in blocks[1:])] != [b.stop for b in blocks[:-1]]
            or not (chunk[0] in blocks[0] and chunk[-1] in blocks[-1])
        ):
            raise RunError(f"{self.file(chunk).parent}: its files changed during the run. Leave them alone.")
        tallies = np.frombuffer(bytearray().join(map(self._records, blocks)), self._type)
        return tallies[chunk.start - blocks[0].start :][: len(chunk)]

    def _records(self, block: range) -> bytes:
        """The header is known, so it is compared and not parsed: `np.load` takes a millisecond a file."""
        try:
            content = self.file(block).read_bytes()
        except OSError as error:
            raise RunError(f"{self.file(block)}: cannot be read ({error.strerror}). Check the disk.") from None
        size = len(block) * self._type.itemsize
        if content[:-size] != _npy_header(self._type, len(block)):
            raise RunError(f"{self.file(block)}: is damaged. Delete it, and that unit will be run again.")
        return content[-size:]

    @cached_property
    def _type(self) -> np.dtype[np.void]:
        return tally_type(self.metrics, self.case.scenario.years, self.case.scenario.burn_in)


@lru_cache(maxsize=64)
def _npy_header(kind: np.dtype[np.void], records: int) -> bytes:
    saved = io.BytesIO()
    np.save(saved, np.zeros(records, kind))
    return saved.getvalue()[: -records * kind.itemsize]


def pool_run(folder: Path, study: Study, provenance: dict[str, Any]) -> pd.DataFrame:
    """Write contributions.parquet, and return the metrics. A rule that failed in a case has a blank row there."""
    units = run_layout.stored_units(folder, run_layout.TALLIES)
    failed = {(failure["case"], failure["rule"]) for failure in provenance["failures"]}

    def stored(case: Case, rule: str) -> _Stored:
        key = (case.number, provenance["rule_numbers"][rule])
        file = partial(run_layout.unit_file, folder, run_layout.TALLIES, *key)
        return _Stored(case, study.metrics, units.get(key, []), file)

    rows = []
    with _contributions(folder / run_layout.CONTRIBUTIONS, study.metrics) as write:
        for cases, weighted in _groups(study):
            figures = {
                rule: _pool_rule(
                    rule, [stored(c, rule) for c in cases if (c.number, rule) not in failed], weighted, write
                )
                for rule in cases[0].rules
            }
            labels = {case.number: case.labels for case in cases}
            if weighted:
                labels[weighted.number] = cases[0].labels | {MODEL_COLUMN: WEIGHTED}
            for number, swept in labels.items():
                ending = {"case": number} | ({"weight": weighted.weights.get(number, 1.0)} if weighted else {})
                for rule, by_case in figures.items():
                    rows.append(({**swept, "rule": rule}, by_case.get(number), ending))
    names = [metric.name + end for metric in study.metrics for end in ("", "_se")]
    starts, numbers, endings = zip(*rows, strict=True)
    table = pd.DataFrame([np.full(len(names), np.nan) if row is None else row for row in numbers], columns=names)
    return pd.concat([pd.DataFrame(list(starts), dtype=object), table, pd.DataFrame(list(endings))], axis=1)


def _groups(study: Study) -> list[tuple[list[Case], WeightedCase | None]]:
    """The cases that are weighted together, or else each on its own."""
    if weighted := study.sweep.weighted_cases():
        return [([study.cases[number - 1] for number in each.weights], each) for each in weighted]
    return [([case], None) for case in study.cases]


def _pool_rule(rule: str, members: list[_Stored], weighted: WeightedCase | None, write: _Write) -> dict[int, Floats]:
    """By case number, each metric followed by its error."""
    if not members:
        return {}
    metrics, chunks = members[0].metrics, members[0].chunks
    pooled = {member.case.number: pool(metrics, partial(map, member.read, chunks)) for member in members}

    def with_weighted(by_case: dict[int, Floats]) -> dict[int, Floats]:
        weights = {case: weight for case, weight in weighted.weights.items() if weight} if weighted else {}
        if weighted and weights.keys() <= by_case.keys():
            by_case[weighted.number] = np.sum([weight * by_case[case] for case, weight in weights.items()], axis=0)
        return by_case

    values = with_weighted({case: np.array([each.value for each in found]) for case, found in pooled.items()})
    spreads = {case: Spread(np.zeros(len(metrics))) for case in values}
    for chunk in chunks:
        deviations = {}
        for member in members:
            tallies, found = member.read(chunk), zip(metrics, pooled[member.case.number], strict=True)
            deviations[member.case.number] = np.array([each.deviations(tallies[m.name]) for m, each in found])
        for case, these in with_weighted(deviations).items():
            spreads[case].add(these)
            write(case, rule, chunk, values[case][:, None] + these)
    return {case: np.column_stack([values[case], spreads[case].standard_errors]).ravel() for case in values}


@contextmanager
def _contributions(path: Path, metrics: list[Metric]) -> Iterator[_Write]:
    keys = [("case", pa.int64()), ("rule", pa.string()), ("replicate", pa.int64())]
    schema = pa.schema(keys + [(metric.name, pa.float64()) for metric in metrics])
    held: list[Any] = []
    rows = 0

    def flush() -> None:
        nonlocal rows
        writer.write_table(pa.Table.from_batches(held, schema))
        held.clear()
        rows = 0

    def write(case: int, rule: str, replicates: range, contributions: Floats) -> None:
        nonlocal rows
        count = len(replicates)
        columns = [np.full(count, case), pa.repeat(rule, count), np.arange(replicates.start, replicates.stop)]
        held.append(pa.record_batch([*columns, *contributions], schema=schema))
        rows += count
        if rows >= _ROWS_PER_GROUP or len(held) >= 1000:
            flush()

    with replacing(path) as scratch, parquet_writer(scratch, schema, use_dictionary=["case", "rule"]) as writer:
        yield write
        flush()
