"""Results that must not move unnoticed. `make baselines` stores them afresh, and prints what moved.

They show only that nothing changed, not that anything is right. They are made through public names alone.
"""

import csv
import math
import sys
import tempfile
from collections.abc import Callable
from contextlib import chdir
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import mse

HERE = Path(__file__).resolve().parent
PINNED, STUDIES, RELEASE = HERE / "pinned", HERE / "studies", HERE / "release-0.1.0"

EXACT = 1e-7
FITTED = 5e-3
"""A fit in the loop may stop 0.1 standard errors from its optimum, and MMB has a standard error of about 5%."""
FLOOR = 1e-10
"""A smaller absolute difference is rounding error about 0."""

KINDS = ("tanner", "golden-king-east", "dungeness-29")
STOCKS = (*KINDS, "golden-king-west", "dungeness-29-6", "dungeness-29-7")
STOCKS += ("snow", "bristol-bay-red-king", "st-matthew-blue-king")
SERIES = ["fleet", "kind", "sex", "maturity", "shell", "quantity"]
ERRORS = ("mmb_median_se", "catch_mean_se", "tac_aav_se")  # a median, a mean and a ratio
SMOOTH = ("mmb", "mfb", "elm", "b35", "ofl", "tac", "catch", "discards", "legal_biomass")
SEVERAL_OPTIMA = {"tanner": ("selectivity", "growth", "fleets.red_king_crab.capture_rate")}
"""These are held fixed, since otherwise rounding error can decide which of several local optima a search ends in."""


class Pin(NamedTuple):
    compute: Callable
    """Yields `(part, item, quantity), value`: for a study, the case, the rule and the metric."""
    tolerance: float = EXACT


def digest(values):
    """A mean whose weights rise along the values, so that it moves if any of them changes, or two change places."""
    values = np.nan_to_num(np.asarray(values, dtype=float), nan=-1.0).ravel()
    return np.average(values, weights=np.linspace(1, 2, len(values)))


def column_digests(part, item, table):
    """The digest of each column of numbers, and the count of each value in the others."""
    yield (part, item, "rows"), len(table)
    for name, column in table.dropna(axis=1, how="all").items():
        if pd.api.types.is_numeric_dtype(column):
            yield (part, item, f"{name} digest"), digest(column)
        else:
            for value, count in column.dropna().astype(str).value_counts().items():
                yield (part, item, f"rows with {name} = {value}"), count


def run(scenario, **options):
    return mse.run(scenario, out="run", workers=1, report=False, **options)


def metrics(results, wanted):
    names = [name for name in results.metrics if f"{name}_se" in results.metrics or name in ERRORS]
    for row in results.metrics.to_dict("records"):
        for name in filter(wanted, names):
            yield (f"case {row['case']:02}", row["rule"], name), row[name]


def trajectories(results):
    table = results.trajectories.sort_values(["replicate", "year"])
    for (case, rule), years in table.groupby(["case", "rule"], observed=True):
        yield f"case {case:02}", rule, years


def yearly_values(case, rule, years, columns):
    """The last replicate's first and last years."""
    for row in years[years["replicate"] == years["replicate"].max()].iloc[[0, -1]].to_dict("records"):
        for name in columns:
            yield (case, rule, f"{name} in {row['year']}"), row.get(name, math.nan)


def study(scenario, every_column=True, **options):
    results = run(scenario, **options)
    yield from metrics(results, lambda name: True)
    for case, rule, years in trajectories(results):
        yield from yearly_values(case, rule, years, ["mmb", "catch"])
        if every_column:
            yield from column_digests(case, rule, years.drop(columns=["case", "rule", "replicate", "year"]))


def assessed_study(scenario, changes=None, **options):
    """Shares of years jump at a threshold, and differences magnify a fit's slack, so neither is pinned.

    The fits are tighter than by default, so that another search for the same optimum stays within `FITTED`.
    """
    tight = {"burn_in": 0, "estimator.tolerance": 0.01, "estimator.max_evaluations": 300}
    results = run(scenario, estimator="assessment", replicates=1, changes=tight | (changes or {}), **options)
    yield from metrics(results, lambda name: name == "p_estimator_failed" or name.endswith(("_mean", "_median")))
    for case, rule, years in trajectories(results):
        estimates = [f"{name}_estimate" for name in ("last_mmb", "last_mfb", "mmb_average", *SMOOTH)]
        yield from yearly_values(case, rule, years, ["mmb", "catch", *estimates])


def reference_points(tables):
    for row in tables.reference_points.itertuples():
        yield ("reference_points", "", row.quantity), row.value


def stock(name):
    tables = mse.stock(name)
    yield from reference_points(tables)
    yield from column_digests("history", "", tables.history)
    for row in tables.history.iloc[::-10].itertuples():
        yield ("history", "", f"mmb in {row.year}"), row.mmb
    for sex, rows in tables.biology.groupby("sex"):
        yield from column_digests("biology", sex, rows.drop(columns="sex"))
    for key, rows in tables.selectivity.groupby(["fleet", "curve", "sex"]):
        yield ("selectivity", " ".join(key), "share digest"), digest(rows["share"])


def sample(name):
    """Each series has its own random stream, and so its own digest."""
    for title, table in mse.sample(name, seed=3).items():
        labels = [column for column in SERIES if column in table]
        for key, rows in table.groupby(labels) if labels else [((), table)]:
            figures = rows.select_dtypes("number")
            sizes = figures.filter(regex=r"^z\d")
            yield from column_digests(title, " ".join(key), figures.drop(columns=sizes.columns))
            if sizes.size:
                yield (title, " ".join(key), "sizes digest"), digest(sizes @ np.arange(sizes.shape[1]) ** 2)


def assessment(name):
    mse.sample(name, out="data", seed=3)
    fitted = mse.assess(name, data="data", fixed=SEVERAL_OPTIMA.get(name, ()))
    figures = dict(reference_points(fitted)) | {("summary", "", "converged"): fitted.converged}
    for row in fitted.history.iloc[::-5].itertuples():
        figures["history", "", f"mmb in {row.year}"] = row.mmb
        figures["history", "", f"mmb_se in {row.year}"] = row.mmb_se
    return figures.items()


def _pins():
    for name in ("dungeness", "golden-king", "precautionary", "tanner", "tanner-published", "tanner-robustness"):
        yield f"study-{name}", Pin(partial(study, name, every_column=False, replicates=9, years=25))
    yield "study-tanner-assessment", Pin(partial(assessed_study, "tanner-assessment", years=2), FITTED)
    for path in sorted(STUDIES.glob("*.toml")):
        if path.stem.startswith("assessed"):
            yield path.stem, Pin(partial(assessed_study, path), FITTED)
        else:
            yield path.stem, Pin(partial(study, path))
    for name in STOCKS:
        yield f"stock-{name}", Pin(partial(stock, name))
        yield f"sample-{name}", Pin(partial(sample, name))
    for name in KINDS:
        yield f"fit-{name}", Pin(partial(assessment, name), FITTED)
    for path in sorted((RELEASE / "stocks").glob("*.toml")):
        yield f"stored-stock-{path.stem}", Pin(partial(stock, path))
    yield "stored-stocks-projected", Pin(partial(study, RELEASE / "stocks.toml"))
    yield "stored-starter", Pin(partial(study, RELEASE / "starter" / "scenario.toml", replicates=3, years=15))


PINS = dict(_pins())


def computed(name):
    """A pin's figures as they are today. A blank figure has no entry."""
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        return {key: float(value) for key, value in PINS[name].compute() if not pd.isna(value)}


def stored(name):
    with (PINNED / f"{name}.csv").open(encoding="utf-8", newline="") as file:
        return {tuple(key): float(value) for *key, value in list(csv.reader(file))[1:]}


def moved(old, new, tolerance):
    """The keys of the old figures that have moved or gone."""
    close = partial(math.isclose, rel_tol=tolerance, abs_tol=FLOOR)
    return [key for key in sorted(old) if not close(old[key], new.get(key, math.nan))]


def describe(name, keys, old, new, most=40):
    """A table of these figures, with the largest changes first."""

    def change(key):
        return new[key] / old[key] - 1 if key in new and old[key] else math.inf

    rows = [
        (*key, f"{old[key]:.10g}", f"{new[key]:.10g}" if key in new else "gone", f"{change(key):+.2e}")
        for key in sorted(keys, key=lambda key: -abs(change(key)))[:most]
    ]
    table = pd.DataFrame(rows, columns=["part", "item", "quantity", "old", "new", "relative change"])
    rest = f"\n... and {len(keys) - most} more" if len(keys) > most else ""
    return f"{name}: {len(keys)} of {len(old)} figures moved\n{table.to_string(index=False)}{rest}"


def update(name):
    """Figures within the tolerance keep their stored value, so that git shows real changes only."""
    path = PINNED / f"{name}.csv"
    old, new = stored(name) if path.exists() else {}, computed(name)
    keys = moved(old, new, PINS[name].tolerance)
    kept = {key: old[key] for key in old.keys() - keys}
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["part", "item", "quantity", "value"])
        writer.writerows((*key, f"{value:.10g}") for key, value in sorted((new | kept).items()))
    print(describe(name, keys, old, new) if keys else f"{name}: nothing moved", flush=True)
    if added := new.keys() - old.keys():
        print(f"{name}: {len(added)} new figures")


if __name__ == "__main__":
    if unknown := [name for name in sys.argv[1:] if name not in PINS]:
        sys.exit(f"There is no pin {unknown[0]}. Choose from: {', '.join(PINS)}.")
    for each in sys.argv[1:] or PINS:
        update(each)
