"""A record as a TOML file with one decision on each line, so that it diffs well."""

import json
import os
from pathlib import Path
from typing import Annotated, Any

from pydantic import ConfigDict, Field

from hcrs.controls import CONTROLS, Control
from hcrs.status import COUNTS, QUANTITIES
from mse.checks.records import Decision, Loop, Record
from mse.io.folders import write_atomically
from mse.io.study_files import BUILT_IN_SCENARIOS
from mse.probes.answers import Point
from operating_models.inputs.documents import Document, built_in_names, read_document
from operating_models.inputs.errors import InputError
from operating_models.inputs.validation import NonNegative, Settings, readable_version, validate

FORMAT_VERSION = 1


class _LoopTable(Settings):
    scenario: str
    years: int
    burn_in: int
    replicates: int
    seed: int


class _Version(Settings):
    model_config = ConfigDict(extra="allow")
    format_version: Annotated[int, readable_version(FORMAT_VERSION)]


class _BaselineFile(_Version, extra="forbid"):
    advises: Control = "tac"
    loop: _LoopTable
    metrics: dict[str, Annotated[float, Field(allow_inf_nan=True)]]
    usual: dict[str, NonNegative]
    decisions: dict[str, Annotated[tuple[NonNegative, str], Field(strict=False)]] = Field(min_length=1)


def read_baseline(path: Path) -> Record:
    if not path.exists():
        raise InputError(f"{path}: there is no such baseline. Record it with mse check RULE --baseline FILE --update.")
    document = read_document(path)
    if "decisions" not in document.table and "usual" not in document.table:
        raise InputError(f"{path}: this is not a baseline. Name another file.")
    validate(_Version, document)
    stored = validate(_BaselineFile, document)
    loop = Loop(**stored.loop.model_dump())
    if loop.scenario not in built_in_names(BUILT_IN_SCENARIOS):
        loop = loop._replace(scenario=os.path.normpath(path.parent / loop.scenario))
    usual = _point(document, ("usual",), stored.usual.items())
    decisions = [
        Decision(_point(document, ("decisions", key), (part.split("=") for part in key.split())), tac, reason)
        for key, (tac, reason) in stored.decisions.items()
    ]
    return Record(stored.advises, usual, decisions, loop, stored.metrics)


def write_baseline(path: Path, record: Record) -> None:
    loop = record.loop
    if loop.scenario not in built_in_names(BUILT_IN_SCENARIOS):
        loop = loop._replace(scenario=_from_folder(path.parent, Path(loop.scenario)))
    lines = [
        "# What a harvest control rule does, in tonnes. `mse check RULE --baseline FILE --update` rewrites this file.",
        f"format_version = {FORMAT_VERSION}",
        f"advises = {_quoted(record.control)}",
        "\n[loop]",
        *(f"{key} = {_quoted(value)}" for key, value in loop._asdict().items()),
        "\n[metrics]",
        *(f"{name if name.isidentifier() else _quoted(name)} = {value:.6g}" for name, value in record.metrics.items()),
        "\n[usual] # the quantities that a decision does not name",
        *(f"{name} = {value:.12g}" for name, value in record.usual.items()),
        f"\n[decisions] # inputs = [{CONTROLS[record.control].name}, reason]",
        *(f'"{_key(inputs)}" = [{tac:.10g}, {_quoted(reason)}]' for inputs, tac, reason in record.decisions),
    ]
    write_atomically(path, "\n".join([*lines, ""]).encode())


def _key(inputs: Point) -> str:
    return " ".join(f"{name}={value:.12g}" for name, value in inputs.items())


def _point(document: Document, key: tuple[str, ...], pairs: Any) -> Point:
    try:
        point = {name: int(value) if name in COUNTS else float(value) for name, value in pairs}
        if point.keys() <= set(QUANTITIES):
            return point
    except ValueError:
        pass
    raise document.error(
        key, "these are not quantities of a Status. Restore the file, or delete it and record it again."
    )


def _from_folder(folder: Path, path: Path) -> str:
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # on another drive
        return path.absolute().as_posix()


def _quoted(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)
