"""The record of what was run, and with what."""

import inspect
import math
import platform
from dataclasses import fields
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Any

from mse.io import run_layout
from mse.io.run_layout import MODEL_COLUMN, WEIGHTED
from mse.runner.identity import file_hashes
from mse.study.cases import Case
from mse.study.loader import Study
from mse.study.stored_settings import marks
from operating_models.inputs.documents import join_key

_PACKAGES = ("crab-mse", "numpy", "numba", "scipy", "pandas", "pyarrow", "pydantic", "joblib")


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
