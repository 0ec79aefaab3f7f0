"""Choosing a run's folder and locking it: a new one, or one whose work this run can go on from."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from mse.io import run_layout
from mse.io.folders import SCRATCH_FILES, contents, default_folders, make_folder
from mse.io.stored_run import read_provenance
from mse.runner.identity import difference, identity
from mse.runner.locks import InUse, PerhapsInUse, locked
from mse.runner.provenance import provenance
from mse.runner.run_folder import RunFolder
from mse.study.loader import Study
from operating_models.inputs.errors import InputError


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
