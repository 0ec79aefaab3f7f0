"""`mse.run`: from a scenario to a finished run folder."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import joblib

from mse.folders import claim_folder
from mse.reporting.progress import progress_bar
from mse.results import Results, load
from mse.runner.storing import store_inputs, store_metrics, store_unit
from mse.runner.units import Output, Unit, run_unit, units_of
from mse.study.loading import load_study
from operating_models.inputs.errors import InputError


def run(
    scenario: str | Path,
    *,
    out: str | Path | None = None,
    replicates: int | None = None,
    years: int | None = None,
    seed: int | None = None,
    rules: Sequence[str] | None = None,
    estimator: str | None = None,
    changes: Mapping[str, Any] | None = None,
    workers: int | None = None,
    progress: bool = False,
) -> Results:
    """Run a built-in scenario or a scenario file, and store the results in a new folder.

    Args:
        scenario: a built-in name, or the path of a scenario file.
        out: the run folder. The default is a new one under `runs`.
        replicates, years, seed, estimator: replace the scenario's.
        rules: run only these, in this order.
        changes: any other settings, by dotted key, such as `{"estimator.cv": 0.3}`.
        workers: how many processes to use. The default is one for each core. Results do not depend on it.
        progress: show a progress bar.

    Raises:
        InputError: a setting is wrong. Nothing has been run or written.
        RunError: the run could not finish.
    """
    if workers is not None and workers < 1:
        raise InputError(f"--workers: must be 1 or more, not {workers}. Leave it out to use every core.")
    study = load_study(
        scenario,
        options={"replicates": replicates, "years": years, "seed": seed},
        estimator=estimator,
        rules=[rules] if isinstance(rules, str) else rules,
        changes=changes,
    )
    units = {unit.name: unit for case in study.cases for rule in case.rules for unit in units_of(case, rule)}
    folder = claim_folder(out, study.name)
    store_inputs(folder, study)
    with progress_bar("Simulating", sum(unit.replicate_years for unit in units.values()), progress) as advance:
        for output in _finish(list(units.values()), workers or joblib.cpu_count()):
            store_unit(folder, output)
            advance(units[output.name].replicate_years)
    store_metrics(folder, study)
    return load(folder)


def _finish(units: list[Unit], workers: int) -> Iterator[Output]:
    """Each unit's output, as soon as it is ready."""
    parallel = joblib.Parallel(n_jobs=min(workers, len(units)), return_as="generator_unordered", max_nbytes=None)
    yield from parallel(joblib.delayed(run_unit)(unit) for unit in units)
