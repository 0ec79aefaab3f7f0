"""The names of the files in a run folder. docs/results.md describes them."""

import re
from pathlib import Path

FORMAT_VERSION = 1

METRICS = "metrics.csv"
EARLIER_METRICS = "metrics-before.csv"
CONTRIBUTIONS = "contributions.parquet"
TRAJECTORIES = "trajectories"
TALLIES = "tallies"
SCENARIO = "scenario.toml"
INPUTS = "inputs"
PROVENANCE = "provenance.json"
SHAPES = "shapes.json"
REPORT = "report.html"
LOCK = ".lock"
WRITER = ".writer"

_SUFFIXES = {TRAJECTORIES: ".parquet", TALLIES: ".npy"}

StoredUnits = dict[tuple[int, int], list[range]]
"""By the numbers of the case and the rule, the replicates of each unit, in order."""


def unit_file(folder: Path, kind: str, case: int, rule: int, replicates: range) -> Path:
    """Where a unit's `TALLIES` or `TRAJECTORIES` go. The names sort by case, rule and replicate."""
    return folder / kind / f"case{case:05}-rule{rule:04}-{replicates[0]:08}-{replicates[-1]:08}{_SUFFIXES[kind]}"


def stored_units(folder: Path, kind: str) -> StoredUnits:
    """The units that have a file of this kind."""
    found: StoredUnits = {}
    pattern = re.compile(r"case(\d+)-rule(\d+)-(\d+)-(\d+)" + re.escape(_SUFFIXES[kind]))
    for name in sorted(path.name for path in (folder / kind).glob("case*")):
        if parts := pattern.fullmatch(name):
            case, rule, first, last = map(int, parts.groups())
            found.setdefault((case, rule), []).append(range(first, last + 1))
    return found


MODEL_COLUMN = "operating_model"
WEIGHTED = "weighted"
"""What stands for an operating model's name in the rows that weigh them all."""
