"""`mse.compare`: what differs between two runs."""

from collections.abc import Sequence
from pathlib import Path

from mse.api.results import Results, load
from mse.comparison.differences import Differences, compare_runs
from mse.reporting.tables import overview


class Comparison(Differences):
    """Run B against run A. docs/comparing.md describes the tables."""

    a: Results
    b: Results

    def __repr__(self) -> str:
        return f"Comparison('{self.a.folder}', '{self.b.folder}')"

    def _repr_html_(self) -> str:
        beyond = self.beyond_error.drop(columns=["errors", "p_value", "p_adjusted", "verdict", "case_a", "case_b"])
        tables = {"Settings that differ": self.settings, "Beyond error": beyond, "Not compared": self.left_out}
        return overview(self.title, [self.summary], tables, self.warnings, "Every figure is in .metrics.")


def compare(
    a: Results | str | Path,
    b: Results | str | Path,
    *,
    rules: Sequence[str] | None = None,
    metrics: Sequence[str] | None = None,
) -> Comparison:
    """What differs between two runs, and whether that exceeds Monte Carlo error.

    Args:
        a: a run or its folder, from which differences are measured.
        b: the run to compare with it.
        rules: compare only these.
        metrics: compare only these. With fewer tests, a smaller difference can be told from error.
    """
    a, b = (run if isinstance(run, Results) else load(run) for run in (a, b))
    return Comparison(**vars(compare_runs(a, b, rules, metrics)))
