"""What a check finds."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Finding:
    outcome: Literal["passed", "failed", "skipped", "waived"]
    detail: str = ""
    """Its first line can stand alone."""
    tables: dict[str, "pd.DataFrame"] = field(default_factory=dict)
    """The figures behind the detail, by their names in a `CheckResults`."""


def failed(*lines: str) -> Finding:
    return Finding("failed", "\n".join(lines))
