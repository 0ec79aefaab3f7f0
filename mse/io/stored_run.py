"""Reading a run folder."""

import json
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from mse.io import run_layout
from mse.tables.writers import from_csv
from operating_models.inputs.documents import read_document
from operating_models.inputs.errors import InputError, suggest
from operating_models.inputs.text import read_text


@dataclass(frozen=True, eq=False, repr=False)
class StoredRun:
    """What a finished run's folder holds. Weights are in tonnes."""

    folder: Path
    metrics: pd.DataFrame
    """One row for each swept case and rule. Each metric has its Monte Carlo error beside it, as `_se`.

    With a reference set there are also rows whose `operating_model` is "weighted".
    """
    scenario: dict[str, Any]
    """The settings that were run, with the defaults filled in."""
    provenance: dict[str, Any]

    @property
    def title(self) -> str:
        return str(self.scenario["title"] or self.folder.resolve().name)

    @property
    def overall(self) -> pd.DataFrame:
        """The metrics weighted across the reference set, or all of them if the scenario has none."""
        weighted = [case["case"] for case in self.provenance["weighted_cases"]]
        return self.metrics[self.metrics["case"].isin(weighted)].reset_index(drop=True) if weighted else self.metrics

    @property
    def failures(self) -> pd.DataFrame:
        """One row for each case in which a rule failed. Its row of `metrics` is blank."""
        columns = ["rule", "case", "replicate", "year", "problem", "status"]
        return pd.DataFrame(self.provenance["failures"], columns=columns)

    @cached_property
    def contributions(self) -> pd.DataFrame:
        """One row for each case, rule and replicate. Each metric is the mean of its column."""
        from mse.io.parquet import read_parquet

        try:
            table: pd.DataFrame = read_parquet(self.folder / run_layout.CONTRIBUTIONS).to_pandas()
        except (OSError, ValueError):
            path = self.folder / run_layout.CONTRIBUTIONS
            raise InputError(f"{path}: is not as the run wrote it. Delete it, and run again with --out.") from None
        return table.sort_values("case", kind="stable", ignore_index=True)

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
        """Part of the trajectories. The case, rule, replicate and year are always included.

        A column that only some of the stocks have is empty for the others.
        """
        import pyarrow as pa

        from mse.io.parquet import read_parquet, read_schema

        simulated = self.provenance["cases"]
        self._require_known("rule", rules or (), list(self.provenance["rule_numbers"]))
        self._require_known("simulated case", cases or (), [case["case"] for case in simulated])
        files = self._trajectory_files(rules, cases)
        names = pa.unify_schemas([read_schema(paths[0]) for paths in files.values()]).names
        if columns is not None:
            self._require_known("column", columns, names)
            names = list(dict.fromkeys(["case", "rule", "replicate", "year", *columns]))
        parts = [read_parquet(path, names) for paths in files.values() for path in paths]
        table: pd.DataFrame = pa.concat_tables(parts, promote_options="default").select(names).to_pandas()
        return table

    def _trajectory_files(self, rules: Sequence[str] | None, cases: Sequence[int] | None) -> dict[int, list[Path]]:
        """By case, in the metrics' order. What a failed rule left is not a fair sample, so it is passed over."""
        stored = run_layout.stored_units(self.folder, run_layout.TRAJECTORIES)
        failed = {(failure["case"], failure["rule"]) for failure in self.provenance["failures"]}
        files: dict[int, list[Path]] = {}
        for case in self.provenance["cases"]:
            for rule in case["rules"] if cases is None or case["case"] in cases else ():
                key = (case["case"], self.provenance["rule_numbers"][rule])
                if (rules is not None and rule not in rules) or (case["case"], rule) in failed:
                    continue
                blocks = [b for b in stored.get(key, ()) if b[-1] <= case["replicates"]]  # it may have grown since
                if sum(map(len, blocks)) != case["replicates"]:
                    raise InputError(
                        f"{self.folder}: {'lacks some' if stored else 'holds no'} trajectories. "
                        f"To make them, run it again with --trajectories --out {self.folder}."
                    )
                paths = (run_layout.unit_file(self.folder, run_layout.TRAJECTORIES, *key, block) for block in blocks)
                files.setdefault(case["case"], []).extend(paths)
        if not files:
            raise InputError(f"{self.folder}: no rule finished among those asked for. Choose other rules or cases.")
        return files

    def _require_known(self, kind: str, chosen: Sequence[Any], known: list[Any]) -> None:
        for name in chosen:
            if name not in known:
                raise InputError(f"{self.folder}: there is no {kind} {name!r}. {suggest(name, map(str, known))}")


def read_run(folder: str | Path) -> StoredRun:
    folder = Path(folder).expanduser()
    provenance = read_provenance(folder)
    if not (folder / run_layout.METRICS).exists():
        raise InputError(f"{folder}: this run did not finish: the same `mse run` command will do the rest.")
    metrics = _read_metrics(folder / run_layout.METRICS, provenance)
    return StoredRun(folder, metrics, read_document(folder / run_layout.SCENARIO).table, provenance)


def _read_metrics(path: Path, provenance: dict[str, Any]) -> pd.DataFrame:
    """People open this file in a spreadsheet, so it is checked against the run's own record of its rows."""
    try:
        metrics = from_csv(read_text(path, limit=sys.maxsize), ("rule", "operating_model"))
        figures = [metric["name"] + end for metric in provenance["metrics"] for end in ("", "_se")]
        metrics = metrics.dropna(how="all").astype(dict.fromkeys(figures, float) | {"case": int})
        weighted = metrics["case"].isin([case["case"] for case in provenance["weighted_cases"]])
        rows = metrics.loc[~weighted, ["case", "rule"]].to_numpy().tolist()
        if rows == [[case["case"], rule] for case in provenance["cases"] for rule in case["rules"]]:
            return metrics
    except (KeyError, ValueError, TypeError):
        pass
    raise InputError(
        f"{path}: is not as the run wrote it: it may have been sorted, edited or saved again in a spreadsheet. "
        "Restore it, or delete it and repeat the `mse run` command with this folder as --out."
    )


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
