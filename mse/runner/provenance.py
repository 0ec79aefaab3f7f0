"""The record of what was run, and the identity that keeps a folder from mixing the results of two studies."""

import hashlib
import inspect
import json
import math
import platform
from collections.abc import Iterator
from dataclasses import fields
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

from mse.io import run_layout
from mse.io.run_layout import MODEL_COLUMN, WEIGHTED
from mse.io.study_files import StudyFiles
from mse.runner.entry_points import code_version
from mse.study.cases import Case
from mse.study.loader import Study
from mse.study.stored_settings import case_settings, marks
from operating_models.inputs.documents import flatten, join_key, read_document
from operating_models.inputs.errors import InputError
from operating_models.stocks.loader import built_in_stock_files, stock_names

_FREE_TO_CHANGE = ("title", "display_unit", "replicates", "trajectories", "limits", "report")
_PACKAGES = ("crab-mse", "numpy", "numba", "scipy", "pandas", "pyarrow", "pydantic", "joblib")


def identity(study: Study) -> dict[str, Any]:
    """Hashes of the code, of each rule, and of all else that affects results."""
    shared, rules = hashlib.sha256(), dict[str, Any]()
    of_rules, of_the_rest = set[str](), set[str]()
    for case in study.cases:
        settings = {k: v for k, v in case_settings(case, study.typed).items() if k not in _FREE_TO_CHANGE}
        for name, entry in settings.pop("rules").items():
            named = set(_files_named(entry, study.files))
            of_rules |= named
            rules.setdefault(name, hashlib.sha256()).update(_canonical([case.number, entry, study.files.hashes(named)]))
        of_the_rest.update(_files_named(settings, study.files))
        # Order counts here: that of the metrics, for one, lays out the stored tallies.
        shared.update(_canonical([case.swept, settings], in_any_order=False))
    files = study.files.hashes(study.files.contents.keys() - (of_rules - of_the_rest))
    shared.update(_canonical([study.sweep.weights, files, _built_in_stocks(study)]))
    return {
        "code": code_version(),
        "cases": shared.hexdigest(),
        "rules": {name: digest.hexdigest() for name, digest in rules.items()},
    }


def file_hashes(study: Study) -> dict[str, str]:
    return _built_in_stocks(study) | study.files.hashes()


def difference(folder: Path, stored: dict[str, Any], study: Study, wanted: dict[str, Any]) -> str | None:
    """Why the run in `folder`, with this provenance, cannot grow into the study. `None` if it can."""
    had = stored["identity"]
    if had["code"] != wanted["code"]:
        return "another version of crab-mse or NumPy made it"
    if had["cases"] != wanted["cases"]:
        return _what_changed(folder, stored, study, None)
    failed = {failure["rule"] for failure in stored["failures"]}
    names = {number: name for name, number in stored["rule_numbers"].items()}
    for (case, number), blocks in run_layout.stored_units(folder, run_layout.TALLIES).items():
        rule = names.get(number)
        if rule is None or case > len(study.cases):
            return f"its {run_layout.TALLIES} hold files from another run"
        if had["rules"][rule] != wanted["rules"].get(rule):
            if rule in failed:
                continue  # it has been corrected or removed
            if rule not in wanted["rules"]:
                return f"it also has rule '{rule}', which would be lost"
            return _what_changed(folder, stored, study, rule)
        if blocks[-1][-1] > study.cases[case - 1].scenario.replicates:
            return f"it has {stored['cases'][case - 1]['replicates']:,} replicates, and some would be lost"
    if changed := {metric["name"] for metric in stored["metrics"]} ^ {metric.name for metric in study.metrics}:
        return f"these rules give other metrics than it holds, such as {min(changed)}"
    if stored["trajectories"] and not study.keeps_trajectories and (folder / run_layout.TRAJECTORIES).exists():
        return f"it keeps trajectories (delete {folder / run_layout.TRAJECTORIES} to go on without them)"
    return None


def _what_changed(folder: Path, stored: dict[str, Any], study: Study, rule: str | None) -> str:
    """The keys or files that differ, for one rule or for the cases."""
    try:
        before = flatten(read_document(folder / run_layout.SCENARIO).table)
    except InputError:
        return "its settings differ"
    now = flatten(study.settings)
    keys = [
        key
        for key in before | now
        if _canonical(before.get(key)) != _canonical(now.get(key))
        and (
            key.startswith(f"rules.{rule}.") if rule else key.split(".")[0] not in (*_FREE_TO_CHANGE, "rules", "files")
        )
    ]
    files = [name for name, digest in file_hashes(study).items() if stored["sha256"].get(name, digest) != digest]
    if files:
        return f"{', '.join(files)} changed since it was run"
    if not keys:
        return f"rule '{rule}' differs" if rule else "its settings differ, perhaps only in their order"
    was, is_now = (f"{table[keys[0]]!r:.80}" if keys[0] in table else "not set" for table in (before, now))
    return f"{keys[0]} was {was} and is now {is_now}" + (f", and {len(keys) - 1} more differ" if keys[1:] else "")


def _built_in_stocks(study: Study) -> dict[str, str]:
    names = sorted({case.scenario.stock for case in study.cases} & set(stock_names()))
    contents = {name: b"".join(path.read_bytes() for path in built_in_stock_files(name)) for name in names}
    return {name: hashlib.sha256(content).hexdigest() for name, content in contents.items()}


def _files_named(value: Any, files: StudyFiles) -> Iterator[str]:
    if isinstance(value, dict | list):
        for inner in value.values() if isinstance(value, dict) else value:
            yield from _files_named(inner, files)
    elif isinstance(value, str):
        yield from (typed for typed in (value, value.rpartition(":")[0]) if typed in files.contents)


def _canonical(value: Any, *, in_any_order: bool = True) -> bytes:
    """The same bytes for the same settings, and for 1 as for 1.0."""
    plain = json.loads(json.dumps(value), parse_float=lambda text: int(n) if (n := float(text)).is_integer() else n)
    return json.dumps(plain, sort_keys=in_any_order).encode()


def provenance(study: Study, identity: dict[str, Any], earlier: dict[str, Any]) -> dict[str, Any]:
    """The contents of provenance.json. It describes the metrics too, so that a run can be read on its own.

    `earlier` is the provenance of the run that this one goes on from, or empty.
    """
    unchanged = [rule for rule, digest in identity["rules"].items() if earlier and _digest(earlier, rule) == digest]
    numbers = {rule: earlier["rule_numbers"][rule] for rule in unchanged}  # the names of stored files hold these
    last = max(earlier.get("rule_numbers", {}).values(), default=0)
    numbers |= {rule: n for n, rule in enumerate([r for r in identity["rules"] if r not in numbers], start=last + 1)}
    return {
        "format_version": run_layout.FORMAT_VERSION,
        "started": earlier.get("started", datetime.now(UTC).isoformat(timespec="seconds")),
        "versions": {"python": platform.python_version()} | {name: version(name) for name in _PACKAGES},
        "platform": platform.platform(),
        "seed": study.cases[0].scenario.seed,
        "sha256": file_hashes(study),
        "given_from_python": {join_key(key): _source(study, key) for key, _ in marks(study.typed)},
        "identity": identity,
        "rule_numbers": numbers,
        "trajectories": study.keeps_trajectories,
        "cases": [_describe_case(case) for case in study.cases],
        "weighted_cases": [
            {
                "case": weighted.number,
                "swept": study.cases[min(weighted.weights) - 1].labels | {MODEL_COLUMN: WEIGHTED},
                "of_cases": list(weighted.weights),
                "weights": list(weighted.weights.values()),
            }
            for weighted in study.sweep.weighted_cases()
        ],
        "metrics": [
            {field.name: getattr(metric, field.name) for field in fields(metric) if field.name not in _IN_CODE}
            for metric in study.metrics
        ],
        "warnings": study.warnings,
        "failures": [failure for failure in earlier.get("failures", []) if failure["rule"] in unchanged],
    }


_IN_CODE = ("values", "stands_in")


def _digest(provenance: dict[str, Any], rule: str) -> Any:
    return provenance["identity"]["rules"].get(rule)


def _describe_case(case: Case) -> dict[str, Any]:
    points = case.reference_points._asdict()  # some may be NaN, which JSON cannot hold
    return {
        "case": case.number,
        "swept": case.labels,
        "replicates": case.scenario.replicates,
        "first_year": case.model.first_year,
        "reference_points": {name: None if math.isnan(value) else value for name, value in points.items()},
        "rules": {name: rule.description for name, rule in case.rules.items()},
    }


def _source(study: Study, key: tuple[str | int, ...]) -> str | None:
    """For people to read, where Python still has it. It is never run."""
    value: Any = study.sweep.document.table
    for part in key:
        value = value[part]
    try:
        return inspect.getsource(value)
    except (OSError, TypeError):
        return None
