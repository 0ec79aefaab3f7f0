"""Choosing and locking a run's folder, and writing it in an order that leaves it fit to resume.

A unit is done once its tallies are stored, and a run once metrics.csv is.
"""

import json
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import tomli_w

from mse.errors import RunError
from mse.io import run_layout
from mse.io.folders import SCRATCH_FILES, contents, default_folders, make_folder, write_atomically
from mse.io.run_layout import TALLIES, TRAJECTORIES, stored_units, unit_file
from mse.io.stored_run import read_provenance
from mse.runner.locks import InUse, PerhapsInUse, locked
from mse.runner.provenance import difference, identity, provenance
from mse.runner.shapes import rule_shapes
from mse.runner.units import Unit, units_of
from mse.runner.worker import Failure, Output
from mse.study.loader import Study
from operating_models.inputs.errors import InputError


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


@contextmanager
def claim_run(study: Study, out: str | Path | None, tell: Callable[[str], None]) -> Iterator[RunFolder]:
    """The folder, locked until the block ends. Nothing in it has been changed yet."""
    wanted = identity(study)
    with ExitStack() as held:
        if out is None:
            folder, earlier = _choose(study, wanted, held, tell)
        else:
            folder = Path(out).expanduser()
            earlier = _open(folder, held)
            if earlier and (reason := _difference(folder, earlier, study, wanted)):
                raise InputError(
                    f"{folder}: holds another run: {reason}. Results are never mixed or overwritten, "
                    "so undo that or choose another --out."
                )
        yield RunFolder(folder, study, provenance(study, wanted, earlier))


def _choose(
    study: Study, wanted: dict[str, Any], held: ExitStack, tell: Callable[[str], None]
) -> tuple[Path, dict[str, Any]]:
    """This study's unfinished folder if it has one, and otherwise a new one. Finished runs are left alone."""
    names = default_folders(study.name)
    first = next(names)
    note = ""
    for folder in _numbered_like(first):
        if not _is_unfinished(folder):
            continue
        with ExitStack() as trial:
            try:
                earlier = _open(folder, trial)
                reason = earlier and _difference(folder, earlier, study, wanted)
            except PerhapsInUse:
                earlier = read_provenance(folder)
                if not _difference(folder, earlier, study, wanted) and _has_the_same_size(earlier, study):
                    raise  # a new folder would do all its work again
                continue
            except InputError:
                continue
            if earlier and not reason and _has_the_same_size(earlier, study):
                held.push(trial.pop_all())
                return folder, earlier
        if earlier:
            reason = reason or f"its rules or replicates differ (--out {folder} would go on from it)"
            note = note or f"{folder} is unfinished, but {reason}. This run starts afresh."
    if note:
        tell(note)
    folder = first
    while True:
        if _is_vacant(folder):
            with ExitStack() as trial:
                try:
                    if not _open(folder, trial):
                        held.push(trial.pop_all())
                        return folder, {}
                except InUse:
                    pass
        folder = next(names)


def _numbered_like(first: Path) -> list[Path]:
    """The existing runs/NAME and runs/NAME-2, ..., the latest first."""
    numbers = {first: 1}
    for path in first.parent.iterdir() if first.parent.is_dir() else ():
        name, _, number = path.name.rpartition("-")
        if name == first.name and number.isdecimal():
            numbers[path] = int(number)
    return sorted(numbers, key=numbers.__getitem__, reverse=True)


def _is_unfinished(folder: Path) -> bool:
    try:
        return bool(read_provenance(folder).get("failures")) or not (folder / run_layout.METRICS).exists()
    except InputError:
        return False


def _has_the_same_size(earlier: dict[str, Any], study: Study) -> bool:
    return all(
        had["replicates"] == case.scenario.replicates and had["rules"].keys() == case.rules.keys()
        for had, case in zip(earlier["cases"], study.cases, strict=True)
    )


def _is_vacant(folder: Path) -> bool:
    if not folder.is_dir():
        return not folder.exists()
    locks = (run_layout.LOCK, run_layout.WRITER)
    return all(path.name in locks or path.match(SCRATCH_FILES) for path in contents(folder))


def _open(folder: Path, held: ExitStack) -> dict[str, Any]:
    """Lock a folder, and return its provenance: empty if it holds no run yet."""
    if not _is_vacant(folder) and not (folder / run_layout.PROVENANCE).is_file():
        raise InputError(f"{folder}: exists already and is not a run, so it is left alone. Choose another --out.")
    make_folder(folder)
    held.enter_context(locked(folder))
    return {} if _is_vacant(folder) else read_provenance(folder)


def _difference(folder: Path, earlier: dict[str, Any], study: Study, wanted: dict[str, Any]) -> str | None:
    try:
        return difference(folder, earlier, study, wanted)
    except (KeyError, TypeError, AttributeError, IndexError):
        return f"its {run_layout.PROVENANCE} is not as the run wrote it"
