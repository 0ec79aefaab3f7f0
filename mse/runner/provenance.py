"""The record of what was run, and with what."""

import hashlib
import platform
from dataclasses import fields
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Any

from mse import run_layout
from mse.study.cases import Case
from mse.study.loading import Study
from operating_models.stocks.loading import built_in_stock_file, stock_names

_PACKAGES = ("crab-mse", "numpy", "numba", "scipy", "pandas", "pyarrow", "pydantic", "joblib")


def provenance(study: Study) -> dict[str, Any]:
    """The contents of provenance.json. It describes the metrics too, so that a run can be read on its own."""
    first = study.cases[0]
    built_in = {case.scenario.stock for case in study.cases} & set(stock_names())
    stock_hashes = {name: hashlib.sha256(built_in_stock_file(name).read_bytes()).hexdigest() for name in built_in}
    return {
        "format_version": run_layout.FORMAT_VERSION,
        "started": datetime.now(UTC).isoformat(timespec="seconds"),
        "versions": {"python": platform.python_version()} | {name: version(name) for name in _PACKAGES},
        "platform": platform.platform(),
        "seed": first.scenario.seed,
        "sha256": stock_hashes | study.files.hashes(),
        "cases": [_describe_case(case) for case in study.cases],
        "metrics": [
            {field.name: getattr(metric, field.name) for field in fields(metric) if field.name != "values"}
            for metric in first.metrics
        ],
        "warnings": study.warnings,
    }


def _describe_case(case: Case) -> dict[str, Any]:
    return {
        "case": case.number,
        "swept": case.labels,
        "first_year": case.model.first_year,
        "reference_points": case.model.reference_points._asdict(),
        "rules": {name: rule.description for name, rule in case.rules.items()},
    }
