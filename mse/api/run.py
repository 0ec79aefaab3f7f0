"""`mse.run`: from a scenario to a finished run folder and its report."""

import os
import warnings
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from mse.api.results import Results, RulesFailed, load
from mse.errors import RunError
from mse.io import run_layout
from mse.reporting.engine import EngineFailed
from mse.reporting.terminal.console import progress_bar
from mse.runner.back_ends import dismiss_workers
from mse.runner.execution import finished_run
from mse.runner.failures import describe_failures
from mse.study.loader import Chosen, load_study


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
    options = {"replicates": replicates, "years": years, "seed": seed, "trajectories": trajectories}
    study = load_study(
        scenario, options=options, estimator=estimator, rules=rules, metrics=metrics, changes=changes, to_run=True
    )
    bar = partial(progress_bar, "Simulating") if progress else None
    with finished_run(study, out, workers, cluster, bar) as folder:
        results = load(folder)
        wanted = not os.environ.get("MSE_NO_REPORT") if report is None else report
        if wanted and not (folder / run_layout.REPORT).exists():
            _write_report(results, asked_for=bool(report))
    if results.provenance["failures"]:
        raise RulesFailed(describe_failures(results), results)
    return results


def _write_report(results: Results, asked_for: bool) -> None:
    """A machine that cannot draw figures can still finish a run, unless the report was asked for by name."""
    dismiss_workers()  # first, so that their memory and the report's are never needed at once
    from mse.reporting.page.document import report

    try:
        report(results)
    except RunError as error:
        message = f"{error}\nThe results are stored, and `mse report {results.folder}` will try the report again."
        if asked_for or not isinstance(error, EngineFailed):
            raise RunError(message) from None
        warnings.warn(message, stacklevel=3)
