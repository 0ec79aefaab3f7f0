"""Checking that a Dask cluster runs what this process runs, before any code is sent to it.

Functions travel as bytecode, which crashes another version of Python, and other libraries can give other results.
"""

import sys
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from importlib import metadata
from typing import Any

from mse.errors import RunError

_LIBRARIES = ("distributed", "cloudpickle", "numpy", "scipy", "numba", "pydantic")
_REMEDY = "Install the same versions everywhere, and restart the workers and this process."

# Dask is given `eval` and these texts, which any Python can read. Given a function of ours by name, a worker that
# lacks crab-mse would crash, and given it whole, so would one on another Python that joined a moment ago.
_CODE_VERSION = "__import__('importlib').import_module('mse.runner.entry_points').code_version()"
_WORK = "__import__('importlib').import_module('mse.runner.versions').work_if_alike(*arguments)"


def require_alike(client: Any, code_version: str) -> None:
    """Check the scheduler and every worker that it has now."""
    found, ours = client.get_versions(packages=list(_LIBRARIES)), _installed()
    for_scheduler = {name: release for name, release in ours.items() if name in ("Python", "distributed")}
    _compare("The scheduler", _reported(found["scheduler"]), for_scheduler)
    workers = {address: report for address, report in found["workers"].items() if isinstance(report, Mapping)}
    for address, report in workers.items():
        _compare(f"The worker at {address}", _reported(report), ours)
    answers = client.run(eval, _CODE_VERSION, {}, workers=list(workers), on_error="return") if workers else {}
    for address, answer in answers.items():
        if isinstance(answer, ImportError | AttributeError):
            raise RunError(f"The worker at {address} cannot import crab-mse ({answer}). Install this version there.")
        if isinstance(answer, str) and answer != code_version:
            raise RunError(
                f"A worker has another crab-mse ({answer}, at {address}) than this process ({code_version}). {_REMEDY}"
            )


def submit_checked(executor: Any, packed: bytes, replicates: range, code_version: str) -> Any:
    """Send a unit in a form that a worker checks before it opens it."""
    return executor.submit(eval, _WORK, {"arguments": [_installed(), packed, replicates, code_version]})


def work_if_alike(wanted: dict[str, str], *arguments: Any) -> Any:
    _compare("A worker", _installed(), wanted)
    from mse.runner.entry_points import work_on

    return work_on(*arguments)


@cache
def _installed() -> dict[str, str]:
    """Found as Dask finds them, without importing libraries that may not work here."""
    versions = {"Python": ".".join(map(str, sys.version_info))}
    for name in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return _releases(versions)


def _reported(report: Mapping[str, Any]) -> dict[str, str]:
    return _releases({"Python": report["host"]["python"]} | {name: report["packages"].get(name) for name in _LIBRARIES})


def _releases(versions: Mapping[str, str | None]) -> dict[str, str]:
    """Only the first two numbers count: 3.11.7 works with 3.11.9."""
    return {name: ".".join(version.split(".")[:2]) for name, version in versions.items() if version}


def _compare(who: str, theirs: Mapping[str, str], ours: Mapping[str, str]) -> None:
    if names := [name for name in ours if theirs.get(name) != ours[name]]:
        there = ", ".join(f"{name} {theirs[name]}" if name in theirs else f"no {name}" for name in names)
        here = ", ".join(f"{name} {ours[name]}" for name in names)
        raise RunError(f"{who} has {there}, but this process has {here}. {_REMEDY}")
