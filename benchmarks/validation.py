"""Print the tables of docs/validation.md: `python -m benchmarks.validation`."""

import tempfile
from pathlib import Path

import pandas as pd

import mse
from tests.published_tables import PUBLISHED

TABLES = {
    "Table 6": ["p_overfished", "p_overfishing", "p_above_abc", "p_below_bmsy", "mmb_july_mean", "mmb_over_bmsy"],
    "Table 7": list(PUBLISHED.columns[6:]),
}


def markdown(runs: list[pd.DataFrame], metrics: list[str]) -> str:
    """Each cell holds one figure from each run."""

    def cell(rule: str, metric: str) -> str:
        values = [run.loc[rule, metric] for run in runs]
        return " / ".join(f"{value / 1000:.1f}" if value > 100 else f"{value:.2f}" for value in values)

    rows = [["Rule", *(f"`{metric}`" for metric in metrics)], ["---"] * (len(metrics) + 1)]
    rows += [[rule, *(cell(rule, metric) for metric in metrics)] for rule in PUBLISHED.index]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def on_1_july(run: mse.Results) -> pd.DataFrame:
    """Three metrics with MMB taken on 1 July, as the published tables seem to have it."""
    years = run.read_trajectories(columns=["mmb_july", "b35", "mmb_average"])
    years = years[years.year >= years.year.min() + run.scenario["burn_in"]]
    metrics = {
        "p_below_bmsy": years.mmb_july < years.b35,
        "mmb_over_bmsy": years.mmb_july / years.b35,
        "p_below_average": years.mmb_july < years.mmb_average,
    }
    return pd.DataFrame(metrics).groupby(years.rule).mean()


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        runs = [mse.run(name, replicates=1000, out=Path(scratch, name)) for name in ("tanner-published", "tanner")]
        july = on_1_july(runs[0])
    ours = [run.metrics.set_index("rule") for run in runs]
    for title, metrics in TABLES.items():
        print(f"### {title}\n\n{markdown([PUBLISHED, *ours], metrics)}\n")
    print(f"### With MMB on 1 July\n\n{markdown([PUBLISHED, july], list(july.columns))}\n")
    print("### Largest differences\n\n| Metric | 14 rules | HCR7 |\n| --- | --- | --- |")
    for metric in ("tac_mean", "mmb_july_mean", "tac_aav", "p_tac_above_10mlb"):
        relative = metric.endswith("_mean")
        gaps = (ours[0][metric] - PUBLISHED[metric]).abs() / (PUBLISHED[metric] if relative else 1)
        form = ".1%" if relative else ".3f"
        print(f"| `{metric}` | {gaps.drop('HCR7').max():{form}} | {gaps['HCR7']:{form}} |")


if __name__ == "__main__":
    main()
