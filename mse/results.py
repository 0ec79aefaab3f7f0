"""Reading a run folder."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from mse import run_layout
from operating_models.inputs.documents import read_document
from operating_models.inputs.errors import InputError, suggest
from operating_models.inputs.text import read_text


@dataclass(frozen=True, eq=False, repr=False)
class Results:
    """A finished run. Weights are in tonnes."""

    folder: Path
    metrics: pd.DataFrame
    """One row for each swept case and rule. Each metric has its Monte Carlo error beside it, as `_se`."""
    scenario: dict[str, Any]
    """The settings that were run, with the defaults filled in."""
    provenance: dict[str, Any]

    @cached_property
    def trajectories(self) -> pd.DataFrame:
        """One row for each case, rule, replicate and year. For a large run, use `read_trajectories`."""
        return self.read_trajectories()

    def read_trajectories(
        self,
        *,
        columns: Sequence[str] | None = None,
        rules: Sequence[str] | None = None,
        cases: Sequence[int] | None = None,
    ) -> pd.DataFrame:
        """Part of the trajectories. The case, rule, replicate and year are always included."""
        import pyarrow.dataset as ds

        folder = self.folder / run_layout.TRAJECTORIES
        if not any(folder.glob("*.parquet")):
            raise InputError(f"{self.folder}: holds no trajectories. Run the scenario again to make them.")
        dataset = ds.dataset(folder)
        wanted = ds.scalar(True)
        for column, chosen in (("rule", rules), ("case", cases)):
            if chosen is not None:
                self._require_known(column, chosen, list(self.metrics[column]))
                wanted &= ds.field(column).isin(list(chosen))
        if columns is not None:
            self._require_known("column", columns, dataset.schema.names)
            columns = list(dict.fromkeys(["case", "rule", "replicate", "year", *columns]))
        table: pd.DataFrame = dataset.to_table(columns=columns, filter=wanted).to_pandas()
        return table

    def _require_known(self, kind: str, chosen: Sequence[Any], known: list[Any]) -> None:
        for name in chosen:
            if name not in known:
                raise InputError(f"{self.folder}: there is no {kind} {name!r}. {suggest(name, map(str, known))}")

    def __repr__(self) -> str:
        return f"Results('{self.folder}')"


def load(folder: str | Path) -> Results:
    """Open the folder of a finished run."""
    folder = Path(folder).expanduser()
    provenance = read_provenance(folder)
    if not (folder / run_layout.METRICS).exists():
        raise InputError(f"{folder}: this run did not finish: it has no {run_layout.METRICS}. Run it again.")
    try:
        metrics = pd.read_csv(
            folder / run_layout.METRICS,
            dtype={"rule": str},
            keep_default_na=False,  # a rule may be called "NA" or "None"
            na_values=[""],
        )
        metrics[["rule", "case", *(metric["name"] for metric in provenance["metrics"])]]
    except (KeyError, ValueError):
        path = folder / run_layout.METRICS
        raise InputError(f"{path}: is not as the run wrote it. Restore it, or run the scenario again.") from None
    return Results(folder, metrics, read_document(folder / run_layout.SCENARIO).table, provenance)


def read_provenance(folder: Path) -> dict[str, Any]:
    """A run's provenance, once it is known that this version can read the folder."""
    path = folder / run_layout.PROVENANCE
    if not path.is_file():
        raise InputError(f"{folder}: not a run folder: it has no {path.name}. Give the folder that `mse run` named.")
    try:
        provenance: dict[str, Any] = json.loads(read_text(path))
        newer = provenance["format_version"] > run_layout.FORMAT_VERSION
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path}: is not as the run wrote it. Restore it, or run the scenario again.") from None
    if newer:
        raise InputError(f"{folder}: written by a newer crab-mse (format {provenance['format_version']}). Upgrade it.")
    return provenance
