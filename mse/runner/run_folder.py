"""Writing a run's folder, in an order that leaves it fit to resume whenever the writing stops.

A unit is done once its tallies are stored, and a run once metrics.csv is.
"""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import tomli_w

from mse.errors import RunError
from mse.io import run_layout
from mse.io.folders import SCRATCH_FILES, write_atomically
from mse.io.run_layout import TALLIES, TRAJECTORIES, stored_units, unit_file
from mse.runner.shapes import rule_shapes
from mse.runner.units import Unit, units_of
from mse.runner.worker import Failure, Output
from mse.study.loader import Study


@dataclass(frozen=True)
class RunFolder:
    path: Path
    study: Study
    provenance: dict[str, Any]

    def missing_units(self) -> list[Unit]:
        tallied, traced = stored_units(self.path, TALLIES), stored_units(self.path, TRAJECTORIES)
        missing: list[Unit] = []
        for case in self.study.cases:
            for rule in case.rules:
                key = (case.number, self.provenance["rule_numbers"][rule])
                if self.study.keeps_trajectories:
                    has_both = set(traced.get(key, ()))
                    missing += (Unit(case, rule, block) for block in tallied.get(key, ()) if block not in has_both)
                missing += units_of(case, rule, tallied.get(key, ()))
        return missing

    def is_up_to_date(self) -> bool:
        """Whether, if no unit is missing, there is nothing to write either."""
        needed = (run_layout.METRICS, run_layout.CONTRIBUTIONS, run_layout.SHAPES, run_layout.SCENARIO)
        exist = all((self.path / name).is_file() for name in needed)
        return exist and (self.path / run_layout.SCENARIO).read_bytes() == self._inputs()[Path(run_layout.SCENARIO)]

    def begin(self) -> None:
        """Mark the run as unfinished, clear what an interruption left, and store all that is needed to run it again."""
        table, earlier = self.path / run_layout.METRICS, self.path / run_layout.EARLIER_METRICS
        try:
            if table.exists() and not self.provenance["failures"] and not earlier.exists():
                table.replace(earlier)
            table.unlink(missing_ok=True)
            (self.path / run_layout.REPORT).unlink(missing_ok=True)
            for path in self._leftovers():
                path.unlink()
        except OSError as error:
            raise RunError(
                f"{error.filename}: cannot be replaced ({error.strerror}). Close it if it is open."
            ) from None
        self._store_provenance()
        for name, content in self._inputs().items():
            write_atomically(self.path / name, content)

    def store(self, unit: Unit, output: Output) -> None:
        key = (unit.case.number, self.provenance["rule_numbers"][unit.rule], unit.replicates)
        if output.trajectories is not None:
            write_atomically(unit_file(self.path, TRAJECTORIES, *key), output.trajectories)
        write_atomically(unit_file(self.path, TALLIES, *key), output.tallies)

    def note_failure(self, failure: Failure) -> None:
        """Record at once that a rule failed, so that it can be corrected even if this run is cut short."""
        if all(known["rule"] != failure.rule for known in self.provenance["failures"]):
            self.provenance["failures"].append(failure._asdict())
            self._store_provenance()

    def end(self, failures: list[Failure]) -> None:
        from mse.runner.aggregation import pool_run
        from mse.tables.writers import to_csv

        self.provenance["failures"] = [failure._asdict() for failure in failures]
        self._store_provenance()
        table = pool_run(self.path, self.study, self.provenance)
        failed = {(failure.case, failure.rule) for failure in failures}
        write_atomically(self.path / run_layout.SHAPES, rule_shapes(self.study.cases, failed))
        write_atomically(self.path / run_layout.METRICS, to_csv(table))
        if not failures:  # a rule may have failed only in the replicates that were added
            (self.path / run_layout.EARLIER_METRICS).unlink(missing_ok=True)

    def _inputs(self) -> dict[Path, bytes]:
        stand_ins, copies = self.study.files.copies(run_layout.INPUTS)
        settings = self.study.settings | ({"files": stand_ins} if stand_ins else {})
        return copies | {Path(run_layout.SCENARIO): tomli_w.dumps(settings).encode()}

    def _store_provenance(self) -> None:
        write_atomically(self.path / run_layout.PROVENANCE, json.dumps(self.provenance, indent=2).encode())

    def _leftovers(self) -> list[Path]:
        """Half-written files, half-stored units, and the units of a failed rule that has since been changed."""
        rules = set(self.provenance["rule_numbers"].values())
        tallied, traced = (
            {(*key, block) for key, blocks in stored_units(self.path, kind).items() for block in blocks}
            for kind in (TALLIES, TRAJECTORIES)
        )
        kept = {(case, rule, block) for case, rule, block in tallied if rule in rules}
        return [
            *(path for part in ("", TALLIES, TRAJECTORIES) for path in (self.path / part).glob(SCRATCH_FILES)),
            *(unit_file(self.path, TRAJECTORIES, *unit) for unit in traced - kept),
            *(unit_file(self.path, TALLIES, *unit) for unit in tallied - kept),
        ]
