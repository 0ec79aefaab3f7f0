"""`mse.load`, and the results of a run as users get them."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from mse.errors import RunError
from mse.io.stored_run import StoredRun, read_run
from mse.metrics.doubts import run_warnings
from mse.reporting.tables import definitions, headed_tables, overview, what_was_run

if TYPE_CHECKING:
    from mse.reporting.charts.theme import Chart


class Results(StoredRun):
    """A finished run. Weights are in tonnes."""

    @property
    def warnings(self) -> list[str]:
        """What the tables do not show, and a reader must know."""
        return run_warnings(self)

    def tables(self) -> dict[str, pd.DataFrame]:
        """The metrics under plain headings and in the display unit, then `metrics` itself and its `definitions`."""
        return headed_tables(self) | {"metrics": self.metrics, "definitions": definitions(self)}

    def figures(
        self,
        *,
        case: int | None = None,
        rule: str | None = None,
        reference: str | None = None,
        metric: str | None = None,
        against: str | None = None,
    ) -> dict[str, "Chart"]:
        """The report's figures as Altair charts, by name. docs/exporting.md explains the choices."""
        from mse.reporting.charts.run import figures

        return figures(self, case=case, rule=rule, reference=reference, metric=metric, against=against)

    def __repr__(self) -> str:
        return f"Results('{self.folder}')"

    def _repr_html_(self) -> str:
        tables = headed_tables(self)
        shown = {name.capitalize(): tables[name] for name in ("conservation", "economic", "own") if name in tables}
        hint = f"From {self.folder}. See also .metrics, .tables(), .figures() and .trajectories."
        return overview(self.title, [what_was_run(self)], shown, self.warnings, hint)


class RulesFailed(RunError):
    """Some rules failed. The others finished, and are in `results`."""

    def __init__(self, message: str, results: Results) -> None:
        super().__init__(message)
        self.results = results

    def __reduce__(self) -> tuple[Any, ...]:
        return RulesFailed, (str(self), self.results)


def load(folder: str | Path) -> Results:
    """Open the folder of a finished run."""
    return Results(**vars(read_run(folder)))
