"""Print the errors of a run's estimator, as `noisy` describes them: `python -m benchmarks.assessment_errors RUN`."""

import sys

import numpy as np

import mse

QUANTITIES = ["last_mmb", "last_mfb", "elm", "ofl", "b35"]


def main(folder: str) -> None:
    results = mse.load(folder)
    columns = [*QUANTITIES, *(f"{name}_estimate" for name in QUANTITIES), "estimator_failed"]
    years = results.read_trajectories(columns=columns)
    print(f"{years.estimator_failed.sum()} of {len(years):,} fits failed\n")
    years = years[years.year >= years.year.min() + results.scenario["burn_in"]]
    print("| Estimate | Bias | Median error | Median absolute error | CV | Autocorrelation |\n" + "| --- " * 6 + "|")
    logs = {}
    for name in QUANTITIES:
        ratio = years[f"{name}_estimate"] / years[name]
        logs[name] = np.log(ratio)
        lagged = logs[name].groupby([years.case, years.rule, years.replicate]).shift()
        shares = ratio.mean() - 1, ratio.median() - 1, (ratio - 1).abs().median(), ratio.std() / ratio.mean()
        print(f"| `{name}` | {' | '.join(f'{share:.1%}' for share in shares)} | {logs[name].corr(lagged):.2f} |")
    print(f"\nCorrelation between the sexes: {logs['last_mmb'].corr(logs['last_mfb']):.2f}")


if __name__ == "__main__":
    main(sys.argv[1])
