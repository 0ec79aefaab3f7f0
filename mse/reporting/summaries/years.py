"""What happened year by year under each rule, from as many replicates as a figure needs."""

import math
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from mse.io import run_layout
from mse.io.parquet import parquet_reader
from mse.reporting.summaries.comparisons import Option, Run
from operating_models.arrays import Floats, Integers
from operating_models.inputs.errors import InputError
from operating_models.inputs.weights import TONNES_PER

QUANTITIES = {
    "tac": "TAC",
    "ofl": "Overfishing level, OFL",
    "mmb": "Mature males, MMB",
    "mfb": "Mature females, MFB",
    "elm": "Exploitable legal males, ELM",
    "legal_biomass": "Legal biomass",
    "catch": "Retained catch",
    "fishery_cpue": "Catch per unit effort, CPUE",
    "discards": "Dead discards",
    "recruits": "Recruitment",
}
_NOT_WEIGHTS = {"recruits": " (millions)", "fishery_cpue": ""}
ESTIMATES = {"last_mmb": "MMB", "last_mfb": "MFB", "elm": "ELM", "ofl": "OFL"}
LINES = ("p5", "p25", "median", "p75", "p95", "example_1", "example_2")

_SHARES = (0.05, 0.25, 0.5, 0.75, 0.95)
_FEWEST_REPLICATES, _MOST_REPLICATES, _MOST_READ = 20, 1000, 4_000_000
_MOST_YEARS, _MOST_DRAWN = 250, 12_000
_KOBE_DOTS = 150
_ROUNDING = 1 + 1e-7
_NUMBERS = list(
    dict.fromkeys([*QUANTITIES, *ESTIMATES, *(f"{name}_estimate" for name in ESTIMATES), "b35", "fishing_deaths"])
)
REASONS = ("tac_limit", "catch_limit")


@dataclass(frozen=True)
class Years:
    """One option's summary, in the unit of display."""

    replicates: int
    """How many it rests on."""
    years: Integers
    """Those that are drawn: not all, if there are very many."""
    evaluated_from: int
    fans: dict[str, Floats]
    """[line, year], for the `QUANTITIES` that it has and, as `NAME_error` in percent, the `ESTIMATES` made."""
    spreads: dict[str, Floats]
    """The five quantiles and the mean of each quantity, over all evaluated years."""
    b35: float
    """NaN if the stock has none, and then the Kobe plot is empty."""
    kobe_path: Floats
    """Each year's medians of MMB / B35 and fishing deaths / OFL: [2, year]."""
    kobe_dots: Floats
    """Some evaluated years: [2, dot]."""
    kobe_shares: list[float]
    """Percent of evaluated years: neither, below B35 only, overfishing only, both."""
    reasons: dict[str, Counter[str]]
    """For each of `REASONS`, how many evaluated years had each value."""


def quantity_title(run: Run, name: str) -> str:
    if name not in QUANTITIES:
        return f"Error in {ESTIMATES[name.removesuffix('_error')]} (%)"
    return QUANTITIES[name] + _NOT_WEIGHTS.get(name, f" ({run.results.scenario['display_unit']})")


def summarise_years(run: Run, options: Sequence[Option]) -> Iterator[tuple[Option, Years]]:
    """For those options that have trajectories. The more there are, the fewer replicates and years each gets."""
    folder = run.results.folder
    stored = run_layout.stored_units(folder, run_layout.TRAJECTORIES)
    for option in options:
        if option.case not in run.cases:
            continue
        key, length = (option.case, run.results.provenance["rule_numbers"][option.rule]), run.setting(option, "years")
        allowed = min(_MOST_REPLICATES, max(_FEWEST_REPLICATES, _MOST_READ // (max(len(options), 15) * length)))
        count = min(run.cases[option.case]["replicates"], allowed)
        blocks = [block for block in stored.get(key, ()) if block.start <= count]
        if sum(map(len, blocks)) >= count:
            files = [run_layout.unit_file(folder, run_layout.TRAJECTORIES, *key, block) for block in blocks]
            table = pa.concat_tables(map(_read, files)).slice(0, count * length)
            step = math.ceil(length / min(_MOST_YEARS, _MOST_DRAWN // len(options) or 1))
            yield option, _summarise(run, option, table, count, step)


def _read(path: Path) -> Any:
    try:
        with parquet_reader(path, read_dictionary=REASONS) as file:
            held = set(file.schema_arrow.names)
            return file.read([name for name in (*_NUMBERS, *REASONS) if name in held], use_threads=False)
    except (OSError, ValueError):
        raise InputError(f"{path}: is damaged. Delete it, and run again with --out to replace it.") from None


def _summarise(run: Run, option: Option, table: Any, replicates: int, step: int) -> Years:
    column = dict.fromkeys(_NUMBERS, np.full((replicates, len(table) // replicates), np.nan))
    column |= {name: table[name].to_numpy().reshape(replicates, -1) for name in _NUMBERS if name in table.column_names}
    burn_in, first_year = run.setting(option, "burn_in"), run.cases[option.case]["first_year"]
    tonnes = TONNES_PER[run.results.scenario["display_unit"]]
    held = [name for name in QUANTITIES if not np.isnan(column[name]).all()]
    series = {name: column[name] / (1 if name in _NOT_WEIGHTS else tonnes) for name in held}
    spreads = {
        name: np.append(_quantiles(series[name][:, burn_in:].ravel()), series[name][:, burn_in:].mean())
        for name in held
    }
    for name in ESTIMATES:
        error = 100 * (_ratio(column[f"{name}_estimate"], column[name]) - 1)
        if not np.isnan(error).all():
            series[f"{name}_error"] = error
    deaths, ofl = column["fishing_deaths"], column["ofl"]
    kobe = np.array([_ratio(column["mmb"], column["b35"]), _ratio(deaths, ofl)])
    quadrant = ((column["mmb"] < column["b35"]) + 2 * (deaths > _ROUNDING * ofl))[:, burn_in:].ravel()
    evaluated = kobe[:, :, burn_in:].reshape(2, -1)
    dots = np.random.default_rng(0).choice(len(quadrant), min(_KOBE_DOTS, len(quadrant)), replace=False)
    return Years(
        replicates,
        first_year + np.arange(deaths.shape[1])[::step],
        first_year + burn_in,
        {name: _fan(values[:, ::step]) for name, values in series.items()},
        spreads,
        float(np.median(column["b35"][:, 0]) / tonnes),
        np.array([_quantiles(ratios[:, ::step])[2] for ratios in kobe]),
        evaluated[:, dots],
        (100 * np.bincount(quadrant, minlength=4) / len(quadrant)).tolist(),
        {name: _count(table[name], replicates, burn_in) for name in REASONS},
    )


def _fan(values: Floats) -> Floats:
    examples = np.full((2, values.shape[1]), np.nan)
    examples[: len(values)] = values[:2]
    return np.vstack([_quantiles(values), examples])


def _quantiles(values: Floats) -> Floats:
    if not np.isnan(values).any():
        return np.asarray(np.quantile(np.sort(values, axis=0), _SHARES, axis=0))  # sorting first is quicker
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # a year may have no values
        return np.asarray(np.nanquantile(values, _SHARES, axis=0))


def _ratio(top: Floats, bottom: Floats) -> Floats:
    return np.asarray(np.divide(top, bottom, out=np.full(top.shape, np.nan), where=bottom > 0))


def _count(column: Any, replicates: int, burn_in: int) -> Counter[str]:
    coded = column.unify_dictionaries().combine_chunks()
    counts = np.bincount(coded.indices.to_numpy().reshape(replicates, -1)[:, burn_in:].ravel())
    return Counter({label: n for label, n in zip(coded.dictionary.to_pylist(), counts.tolist(), strict=False) if n})
