"""`mse.run`: from a scenario to a finished run folder."""

import os
import sys
import warnings
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from mse import run_layout
from mse.cores import granted_cores
from mse.errors import RulesFailed, RunError
from mse.reporting.engine import EngineFailed
from mse.reporting.progress import progress_bar
from mse.results import Results, load
from mse.runner.back_ends import BackEnd, dismiss_workers, on_a_cluster, on_this_machine, require_portable
from mse.runner.claiming import claim_run
from mse.runner.failures import describe_failures
from mse.runner.forecast import Timer, describe_size, require_manageable
from mse.runner.storing import RunFolder
from mse.runner.units import Unit
from mse.runner.working import Failure
from mse.study.loading import Chosen, load_study
from mse.testing.independence import require_independent
from operating_models.inputs.errors import InputError


def run(
    scenario: str | Path,
    *,
    out: str | Path | None = None,
    replicates: int | None = None,
    years: int | None = None,
    seed: int | None = None,
    rules: Chosen | None = None,
    estimator: str | None = None,
    metrics: Chosen | None = None,
    changes: Mapping[str, Any] | None = None,
    trajectories: bool | None = None,
    report: bool | None = None,
    workers: int | None = None,
    cluster: str | None = None,
    progress: bool = False,
) -> Results:
    """Run a built-in scenario or a scenario file, and store the results. If it stops, the same call finishes it.

    The scenario's rule, metric and estimator files are code that will be run.

    Args:
        scenario: a built-in name, or the path of a scenario file.
        out: the run folder, which may hold an earlier run to finish or add to. The default is under `runs`.
        replicates, years, seed, estimator, trajectories: replace the scenario's.
        rules: run only these, in this order: a list of names and functions, or a dict that names each.
        metrics: your own, as a list of functions or a dict that names each.
        changes: any other settings, by dotted key, such as `{"estimator.cv": 0.3}`.
        report: whether to build report.html. The default is to, unless the variable MSE_NO_REPORT is set.
        workers: how many processes to use. The default is one for each granted core. No result depends on it.
        cluster: the address of a Dask scheduler, whose workers are used instead.
        progress: show the run's size, its expected time and a progress bar.

    Raises:
        InputError: a setting is wrong. Nothing has been run or written.
        RunError: the run could not finish. If rules failed, its `results` hold the others.
    """
    if workers is not None and workers < 1:
        raise InputError(f"--workers: must be 1 or more, not {workers}. Leave it out to use every granted core.")
    if workers is not None and cluster is not None:
        raise InputError("--workers: a cluster uses all its workers. Give --workers or --cluster, not both.")
    options = {"replicates": replicates, "years": years, "seed": seed, "trajectories": trajectories}
    study = load_study(
        scenario, options=options, estimator=estimator, rules=rules, metrics=metrics, changes=changes, to_run=True
    )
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
        results = load(folder.path)
        wanted = not os.environ.get("MSE_NO_REPORT") if report is None else report
        if wanted and not (folder.path / run_layout.REPORT).exists():
            _write_report(results, asked_for=bool(report))
    if results.provenance["failures"]:
        raise RulesFailed(describe_failures(results), results)
    return results


def _write_report(results: Results, asked_for: bool) -> None:
    """A machine that cannot draw figures can still finish a run, unless the report was asked for by name."""
    dismiss_workers()  # first, so that their memory and the report's are never needed at once
    from mse.reporting.page.building import report

    try:
        report(results)
    except RunError as error:
        message = f"{error}\nThe results are stored, and `mse report {results.folder}` will try the report again."
        if asked_for or not isinstance(error, EngineFailed):
            raise RunError(message) from None
        warnings.warn(message, stacklevel=3)


def _complete(
    folder: RunFolder, units: list[Unit], back_end: BackEnd, tell: Callable[[str], None], progress: bool
) -> None:
    kept = f"Finished work is kept in {folder.path}, and the same command will do the rest."
    try:
        folder.begin()
        with progress_bar("Simulating", sum(unit.replicate_years for unit in units), progress) as advance:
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
