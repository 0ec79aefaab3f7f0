"""What `mse.tune` returns, and its folder."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from mse.errors import RunError
from mse.io.folders import SCRATCH_FILES, contents, make_folder, write_atomically
from operating_models.inputs.errors import InputError
from operating_models.inputs.text import read_text

FORMAT_VERSION = 1
TABLES = ("answers", "goals", "confirmation", "differences", "candidates")
_QUESTION = "tuning.json"


@dataclass(frozen=True, eq=False, repr=False)
class Tuning:
    """A finished tuning. Weights are in tonnes, and every table starts with `setting` and the swept keys."""

    answers: pd.DataFrame
    """A row for each setting: the parameters' values, the `outcome` and a `statement` of it."""
    goals: pd.DataFrame
    """A row for each goal: its metric in the search and on fresh replicates, with errors."""
    confirmation: pd.DataFrame
    """Every metric on the fresh replicates, for the tuned rule and those that goals refer to."""
    differences: pd.DataFrame
    """The tuned rule minus each of those, on the fresh replicates, with paired errors."""
    candidates: pd.DataFrame
    """Everything that the search tried, with every metric."""
    provenance: dict[str, Any]
    folder: Path | None

    @property
    def met(self) -> bool:
        """Whether the goals were met and confirmed in every setting."""
        return bool((self.answers["outcome"] == "met").all())

    @property
    def parameters(self) -> dict[str, float]:
        """The tuned values. It raises `RunError` unless they met the goals, so that a near miss is not used."""
        if len(self.answers) > 1:
            raise InputError(f"The rule was tuned in {len(self.answers)} settings. Read their values from `answers`.")
        if not self.met:
            raise RunError(self.answers["statement"].iloc[0])
        return {name: self.answers[name].iloc[0].item() for name in self.provenance["vary"]}

    def __repr__(self) -> str:
        return "\n".join(self.answers["statement"])


def claim_tuning_folder(folder: Path, question: dict[str, Any]) -> None:
    """The folder must be new, empty or hold this same question. Its runs notice a changed scenario themselves."""
    path, text = folder / _QUESTION, json.dumps({"format_version": FORMAT_VERSION} | question, indent=2)
    if path.is_file():
        if read_text(path) != text:
            raise InputError(f"{folder}: holds another tuning, as its {_QUESTION} shows. Choose another --out.")
    elif folder.exists() and (not folder.is_dir() or any(not p.match(SCRATCH_FILES) for p in contents(folder))):
        raise InputError(f"{folder}: exists already and is not a tuning, so it is left alone. Choose another --out.")
    make_folder(folder)
    write_atomically(path, text.encode())


def store(tuning: Tuning, folder: Path) -> None:
    for name in TABLES:
        write_atomically(folder / f"{name}.csv", getattr(tuning, name).to_csv(index=False).encode())
