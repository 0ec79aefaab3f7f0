"""Reading a scenario, applying the command line's changes, and building its cases."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from hcrs.presets import PRESETS
from mse.io.study_files import BUILT_IN_SCENARIOS, StudyFiles
from mse.metrics.definitions import Metric
from mse.study.cases import Attempt, Case, CaseBuilder
from mse.study.changes import changed
from mse.study.decision import read_limits, weight_problems
from mse.study.idle.studies import idle_warnings, warn_of_overridden_flags
from mse.study.metrics import resolve_metrics
from mse.study.schema import Outline, Scenario
from mse.study.stored_settings import marked, marks, refuse_marks, scenario_table
from mse.study.sweeps import Sweep, read_sweep, swept_values
from mse.user_code.loader import names_user_code
from operating_models.inputs.documents import Document, find_document, join_key, split_key
from operating_models.inputs.errors import InputError, KeyProblem, raise_all, suggest
from operating_models.inputs.validation import Mistakes

Chosen = Sequence[str | Callable[..., Any]] | Mapping[str, Any]
"""Names and functions, or by name: a function, a preset's name or a scenario's entry."""
_MOST_TRIED_WITH_MISTAKES = 200


@dataclass(frozen=True)
class Study:
    name: str
    """The scenario's name or file stem."""
    cases: list[Case]
    sweep: Sweep
    metrics: list[Metric]
    files: StudyFiles
    typed: dict[str, Any]
    """The scenario as it was given, with marks for what came from Python."""

    @property
    def keeps_trajectories(self) -> bool:
        return self.cases[0].scenario.trajectories

    @cached_property
    def warnings(self) -> list[str]:
        of_cases = dict.fromkeys(warning for case in self.cases for warning in case.warnings)
        return [*of_cases, *self.files.stock_tables.warnings, *idle_warnings(self.cases, self.sweep, self.files)]

    @cached_property
    def settings(self) -> dict[str, Any]:
        """The scenario as a table, with every default filled in that all its cases share."""
        return scenario_table(self.cases, self.typed, self.sweep.changed_tables)


def load_study(
    scenario: str | Path,
    *,
    options: Mapping[str, Any] | None = None,
    estimator: str | None = None,
    rules: Chosen | None = None,
    metrics: Chosen | None = None,
    changes: Mapping[str, Any] | None = None,
    to_run: bool = False,
) -> Study:
    """Check everything that can be checked before work starts.

    `options` are top-level keys that have a flag of their own, and `changes` are dotted keys.
    With `to_run`, the tables that only a run uses are checked too. An `InputError` reports every mistake found.
    """
    document = find_document(scenario, "scenario", BUILT_IN_SCENARIOS, Path())
    for key, value in (options or {}).items():
        if value is not None:
            document = document.changed({key: value}, f"--{key}")
    if estimator is not None:
        document = _with_estimator(document, estimator)
    entries = {} if rules is None else _entries(rules, "rules")
    document = _with_entries(document, ("rules",), entries)
    document = _with_entries(document, ("metrics", "own"), {} if metrics is None else _entries(metrics, "metrics"))
    flagged, document = document, changed(document, changes or {}, "--set")
    warn_of_overridden_flags(flagged, document)
    if rules is not None:
        document = _with_only_rules(document, list(entries))
    refuse_marks(document)
    typed = marked(document.table)
    for place, _ in marks({table: typed.get(table) for table in ("sweep", "operating_models")}):
        raise document.error(place, "must be a number, text, list or table. Give functions as rules of their own.")
    mistakes, metrics_found = Mistakes(), list[Metric]()
    sweep = read_sweep(document, mistakes)
    files = StudyFiles(document.folder, getattr(mistakes.validate(Outline, document), "files", {}))
    attempts = _attempts(sweep, files, mistakes)
    with mistakes.noting():
        metrics_found = resolve_metrics(attempts, files, document, mistakes)
    if to_run:
        _check_decision(attempts, metrics_found, sweep, mistakes, every_rule=rules is None)
    mistakes.report()
    return Study(Path(scenario).stem, [each.case for each in attempts if each.case], sweep, metrics_found, files, typed)


def _attempts(sweep: Sweep, files: StudyFiles, mistakes: Mistakes) -> list[Attempt]:
    """In the order of the cases.

    Each swept value is tried on its own first, so that a bad one is found before thousands of cases are built.
    """
    builder, attempts = CaseBuilder(files), dict[int, Attempt]()
    with mistakes.noting():
        for variant in sorted(sweep.variants(), key=sweep.departures):
            if mistakes and (sweep.departures(variant) > 1 or len(attempts) >= _MOST_TRIED_WITH_MISTAKES):
                break
            attempts[variant.number] = builder.attempt(*variant, mistakes)
    return [attempts[number] for number in sorted(attempts)]


def _check_decision(
    attempts: list[Attempt], metrics: list[Metric], sweep: Sweep, mistakes: Mistakes, every_rule: bool
) -> None:
    """The scenario's `[limits]` and `[report]`. Choosing some of its rules may leave the reference out."""
    blaming = partial(mistakes.blaming, Scenario, sweep.document)
    if metrics:
        with blaming("limits"):
            read_limits(attempts[0].scenario.limits, {metric.name: metric.unit for metric in metrics})
        with blaming("report", "weights"):
            better = {metric.name: metric.better for metric in metrics}
            raise_all(weight_problems(attempts[0].scenario.report.weights, better))
    with blaming("report", "reference"):
        reference, typed = attempts[0].scenario.report.reference, sweep.document.table.get("rules", {})
        rules = {rule: None for each in attempts for rule in getattr(each.scenario, "rules", typed)}
        if every_rule and reference and reference not in rules:
            raise KeyProblem(
                (), f"there is no rule '{reference}'. {suggest(reference, rules)}", example=next(iter(rules))
            )


def from_working_folder(reference: Any) -> Any:
    """A path on the command line starts from the working folder, not from the scenario's."""
    is_path = isinstance(reference, str) and names_user_code(reference)
    return Path(reference).absolute().as_posix() if is_path else reference


def _with_estimator(document: Document, name: str) -> Document:
    """Another estimator takes other settings, so the file's are kept only for the file's own."""
    table = document.table.get("estimator")
    if not (isinstance(table, dict) and table.get("name", "perfect") == name):
        document, name = document.changed({"estimator": {}}, "--estimator"), from_working_folder(name)
    return document.changed({"estimator.name": name}, "--estimator")


def _entries(chosen: Chosen, argument: str) -> dict[str, dict[str, Any] | None]:
    """Each name's new entry, or `None` to keep the scenario's."""
    if isinstance(chosen, str) or callable(chosen):
        chosen = [chosen]
    if not isinstance(chosen, Mapping):
        named: dict[str, Any] = {}
        for item in chosen:
            name = item if isinstance(item, str) else getattr(item, "__name__", "<unnamed>")
            if not isinstance(item, str) and name.startswith("<"):
                raise InputError(f"{argument}: {item!r:.60} has no name. Give a dict: {argument}={{'mine': ...}}.")
            if name in named:
                raise InputError(f"{argument}: '{name}' is given twice. Remove one, or give each its own name.")
            named[name] = None if isinstance(item, str) else item
        chosen = named
    entries: dict[str, dict[str, Any] | None] = {}
    for name, given in chosen.items():
        if not isinstance(name, str) or not name or '"' in name:
            raise InputError(f"{argument}: {name!r} cannot be a name. Use text, without double quotes.")
        entry = given if isinstance(given, Mapping) else {"use": given}
        entries[name] = (
            None if given is None else {k: from_working_folder(v) if k == "use" else v for k, v in entry.items()}
        )
    return entries


def _with_entries(document: Document, table: tuple[str, ...], entries: Mapping[str, Any]) -> Document:
    new = {join_key((*table, name)): entry for name, entry in entries.items() if entry is not None}
    if table[0] == "metrics" and len(new) < len(entries):
        raise InputError("metrics: takes your own functions. The built-in metrics are always worked out.")
    return document.changed(new, f"the argument {table[0]}")


def _with_only_rules(document: Document, names: Sequence[str]) -> Document:
    """Keep just these rules, in this order. A preset that the scenario lacks is added."""
    rules = document.table.get("rules", {})
    if not isinstance(rules, dict) or not isinstance(document.table.get("sweep", {}), dict):
        return document  # validation will say so
    for name in names:
        if name not in rules and name not in PRESETS:
            raise InputError(
                f"{document.name}: --rules: there is no rule '{name}'. {suggest(name, {**rules, **PRESETS})}"
            )
    dropped = {name for name in rules if name not in names}
    sweep = {
        key: values
        for key, values in swept_values(document).items()
        if not ((parts := split_key(key, document.name))[0] == "rules" and set(parts[1:2]) & dropped)
    }
    if "rules" in sweep:
        raise document.error(("sweep", "rules"), "is swept, so --rules would be ignored. Change the sweep.")
    return replace(
        document,
        table=document.table | {"rules": {name: rules.get(name, {}) for name in names}, "sweep": sweep},
    )
