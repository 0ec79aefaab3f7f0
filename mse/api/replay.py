"""`mse.replay`: one replicate of a stored run, again, in this process."""

import io
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from threadpoolctl import threadpool_limits

from mse.errors import RunError
from mse.io import run_layout
from mse.io.stored_run import read_provenance
from mse.io.study_files import StudyFiles
from mse.loop.closed_loop import simulate
from mse.loop.manager import RuleFailure
from mse.probes.independence import require_independent_rules
from mse.runner.failures import describe_failure
from mse.runner.worker import Failure, as_parquet
from mse.study.cases import Case, CaseBuilder
from mse.study.changes import changed
from mse.study.loader import from_working_folder
from mse.study.stored_settings import refuse_marks
from mse.study.sweeps import read_sweep
from operating_models.inputs.documents import join_key, read_document
from operating_models.inputs.errors import InputError, suggest


def replay(
    run: str | Path,
    *,
    rule: str,
    replicate: int,
    case: int = 1,
    use: str | Callable[..., Any] | None = None,
    changes: Mapping[str, Any] | None = None,
) -> pd.DataFrame:
    """Simulate one replicate of a run again, from the run's own copies of its files, and return its trajectory.

    Args:
        run: the run folder, finished or not. Nothing in it is changed.
        use: a function or `file.py:name` to call in place of the stored rule, with the same parameters.
        changes: other settings, by dotted key.

    Raises:
        RunError: the rule failed. If it raised, that exception is the cause.
    """
    folder = Path(run).expanduser()
    read_provenance(folder)
    built = _build_case(folder, case, rule, from_working_folder(use), changes or {})
    if not 1 <= replicate <= built.scenario.replicates:
        raise InputError(f"{folder}: there is no replicate {replicate}. Choose 1 to {built.scenario.replicates}.")
    require_independent_rules([built], str(folder))
    try:
        with threadpool_limits(1):
            trajectories = simulate(built, rule, range(replicate, replicate + 1))
    except RuleFailure as error:
        raise RunError(describe_failure(Failure.of(error, built, rule)._asdict(), built.labels)) from error.__context__
    return pd.read_parquet(io.BytesIO(as_parquet(case, rule, trajectories)))


def _build_case(folder: Path, number: int, rule: str, use: Any, changes: Mapping[str, Any]) -> Case:
    """Just this case and rule, so that nothing else in the study need load."""
    sweep = read_sweep(read_document(folder / run_layout.SCENARIO))
    variant = next((variant for variant in sweep.variants() if variant.number == number), None)
    if variant is None:
        raise InputError(f"{folder}: no case {number} was simulated. Choose 1 to {sweep.case_count}.")
    rules = variant.document.table["rules"]
    if rule not in rules:
        raise InputError(f"{folder}: there is no rule '{rule}'. {suggest(rule, rules)}")
    document = variant.document.changed({"rules": {rule: rules[rule]}, "metrics": {}}, "the replay")
    stand_ins = dict(document.table.get("files", {}))
    if use is not None:
        document = document.changed({join_key(("rules", rule, "use")): use}, "--use")
        stand_ins.pop(str(use).rpartition(":")[0], None)  # the file as it is now, not the run's copy
    document = changed(document, changes, "--set")
    refuse_marks(document)
    return CaseBuilder(StudyFiles(folder, stand_ins)).build(number, variant.swept, document)
