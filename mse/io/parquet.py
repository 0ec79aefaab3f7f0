"""Opening Parquet files by their own names.

Given a path, Arrow would take a colon in it for a web address, and would assume that names on disk are in UTF-8.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq


@contextmanager
def parquet_reader(path: Path, **options: Any) -> Iterator[pq.ParquetFile]:
    with pa.OSFile(os.fsencode(path)) as file:
        yield pq.ParquetFile(file, **options)


@contextmanager
def parquet_writer(path: Path, schema: pa.Schema, **options: Any) -> Iterator[pq.ParquetWriter]:
    with pa.OSFile(os.fsencode(path), "wb") as file, pq.ParquetWriter(file, schema, **options) as writer:
        yield writer


def read_parquet(path: Path, columns: list[str] | None = None) -> pa.Table:
    """The whole file, or those of the columns that it has."""
    with parquet_reader(path) as file:
        return file.read(columns)


def read_schema(path: Path) -> pa.Schema:
    with parquet_reader(path) as file:
        return file.schema_arrow
