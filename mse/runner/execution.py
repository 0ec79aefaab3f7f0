"""From a study to a finished run folder."""

import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from pathlib import Path
from typing import Any

from mse.cores import granted_cores
from mse.errors import RunError
from mse.io.stored_run import StoredRun, read_run
from mse.probes.independence import require_independent
from mse.runner.back_ends import BackEnd, on_a_cluster, on_this_machine, require_portable
from mse.runner.run_folder import RunFolder, claim_run
from mse.runner.units import Timer, Unit, describe_size, require_manageable
from mse.runner.worker import Failure
from mse.study.loader import Study, load_study
from operating_models.inputs.errors import InputError

ProgressBar = Callable[[int], AbstractContextManager[Callable[[int], None]]]
"""Given the replicate-years to simulate, it yields a function to call with each amount that is done."""


@contextmanager
def finished_run(
    study: Study, out: str | Path | None, workers: int | None, cluster: str | None, progress: ProgressBar | None = None
) -> Iterator[Path]:
    """Simulate what the run folder lacks, and yield it while it is still locked. A rule that fails raises nothing."""
    if workers is not None and workers < 1:
        raise InputError(f"--workers: must be 1 or more, not {workers}. Leave it out to use every granted core.")
    if workers is not None and cluster is not None:
        raise InputError("--workers: a cluster uses all its workers. Give --workers or --cluster, not both.")
    require_manageable(study)
    require_independent(study)
    workers = workers or granted_cores()
    if workers > 1 or cluster is not None:
        require_portable(study)

    def tell(message: str) -> None:
        if progress:
            print(message, file=sys.stderr, flush=True)

    with ExitStack() as held, ExitStack() as working:
        back_end = None if cluster is None else working.enter_context(on_a_cluster(cluster, tell))
        folder = held.enter_context(claim_run(study, out, tell))
        units = folder.missing_units()
        if not units and folder.is_up_to_date():
            tell(f"{folder.path} holds this run, finished: there is nothing left to do.")
        else:
            tell(describe_size(study, folder.path, units))
            back_end = back_end or working.enter_context(on_this_machine(max(1, min(workers, len(units)))))
            _complete(folder, units, back_end, tell, progress)
        working.close()
        yield folder.path


def run_quietly(
    scenario: str | Path, *, out: Path, workers: int | None, cluster: str | None = None, **settings: Any
) -> StoredRun:
    """A run that is a step in another job, so it stores no trajectories. `settings` are those of `load_study`."""
    options = {name: settings.pop(name, None) for name in ("replicates", "years", "seed")} | {"trajectories": False}
    with finished_run(load_study(scenario, options=options, to_run=True, **settings), out, workers, cluster) as folder:
        return read_run(folder)


def _complete(
    folder: RunFolder, units: list[Unit], back_end: BackEnd, tell: Callable[[str], None], progress: ProgressBar | None
) -> None:
    kept = f"Finished work is kept in {folder.path}, and the same command will do the rest."
    try:
        folder.begin()
        total = sum(unit.replicate_years for unit in units)
        with progress(total) if progress else nullcontext(lambda done: None) as advance:
            failures = _simulate(folder, units, back_end, tell, advance)
        folder.end(failures)
    except RunError as error:
        raise RunError(f"{error}\n{kept}") from None
    except KeyboardInterrupt:
        tell(f"Stopped. {kept}")
        raise


def _simulate(
    folder: RunFolder,
    units: list[Unit],
    back_end: BackEnd,
    tell: Callable[[str], None],
    advance: Callable[[int], None],
) -> list[Failure]:
    """Run and store the units. Returns each case and rule's first failure, whichever worker came to it first."""
    failures: dict[tuple[int, str], Failure] = {}
    timer = Timer(units)

    def count(unit: Unit, seconds: float | None) -> None:
        advance(unit.replicate_years)
        timer.record(unit, seconds)
        if timer.is_due and (expected := timer.expectation(back_end.width())):
            tell(expected)

    def matters(unit: Unit) -> bool:
        """False, and counted as done, if the rule failed in an earlier replicate."""
        known = failures.get((unit.case.number, unit.rule))
        if known and known.replicate < unit.replicates.start:
            count(unit, None)
            return False
        return True

    for unit, outcome in back_end.finish(folder.study, filter(matters, timer.order)):
        if not matters(unit):
            continue
        if isinstance(outcome, Failure):
            failures[unit.case.number, unit.rule] = outcome
            folder.note_failure(outcome)
            count(unit, None)
        else:
            folder.store(unit, outcome)
            count(unit, outcome.seconds)
    pairs = ((case.number, rule) for case in folder.study.cases for rule in case.rules)
    return [failures[pair] for pair in pairs if pair in failures]
