"""Differences between rules. They met the same random numbers, so each replicate is compared with itself."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
from scipy.special import stdtrit

from mse.comparison import errors
from mse.io import run_layout
from mse.io.parquet import parquet_reader
from mse.reporting.summaries.comparisons import Comparison, Option, Run
from operating_models.arrays import Floats
from operating_models.inputs.errors import InputError


def margin_factor(replicates: int) -> float:
    """From a standard error to half of a 95% interval. NaN with one replicate."""
    return float(stdtrit(replicates - 1, 0.975)) if replicates > 1 else np.nan


class Contributions:
    """Those of some comparisons' finished options. One metric is in memory at a time."""

    def __init__(self, run: Run, comparisons: Sequence[Comparison]) -> None:
        self._path = run.results.folder / run_layout.CONTRIBUTIONS
        self._shapes = [(len(comparison.finished), comparison.replicates) for comparison in comparisons]
        starts, self._size = {}, 0
        for comparison in comparisons:
            for option in comparison.finished:
                starts[option.case, option.rule] = self._size
                self._size += comparison.replicates
        self._places = {}
        """By row group: which of its rows are wanted, and where they go."""
        with _opened(self._path) as file:
            for group in range(file.num_row_groups):
                keys = file.read_row_group(group, ["case", "rule", "replicate"]).to_pandas()
                codes, pairs = pd.MultiIndex.from_frame(keys[["case", "rule"]]).factorize()
                start = np.array([starts.get(pair, -1) for pair in pairs], dtype=np.int64)[codes]
                if (wanted := start >= 0).any():
                    self._places[group] = (wanted, (start + keys["replicate"].to_numpy() - 1)[wanted])
            if sum(len(places) for _, places in self._places.values()) != self._size:
                raise ValueError

    def of(self, metric: str) -> list[Floats]:
        """For each comparison, [option, replicate]."""
        values = np.empty(self._size)
        with _opened(self._path) as file:
            for group, (wanted, places) in self._places.items():
                values[places] = file.read_row_group(group, [metric], use_threads=False)[metric].to_numpy()[wanted]
        parts = np.split(values, np.cumsum([options * replicates for options, replicates in self._shapes])[:-1])
        return [part.reshape(shape) for part, shape in zip(parts, self._shapes, strict=True)]


def paired_margins(contributions: Floats, references: Sequence[int], values_in_median: float) -> Floats:
    """Half the 95% interval of each option's difference from each reference: [reference, option].

    This is `mse.comparison.errors.paired` for many pairs at once, with the same allowance for medians.
    """
    replicates = contributions.shape[1]
    centred = contributions - contributions.mean(axis=1, keepdims=True)
    squares = np.einsum("or,or->o", centred, centred)
    apart = squares[list(references), None] + squares
    spread = apart - 2 * centred[list(references)] @ centred.T
    spread[spread < 1e-12 * apart] = 0  # all that rounding leaves between rules which did the same
    spread += 2 * apart / (replicates * values_in_median)
    return np.asarray(margin_factor(replicates) * np.sqrt(spread / (replicates * max(replicates - 1, 1))))


def values_in_median(run: Run, comparison: Comparison, metric: str) -> float:
    described = next(each for each in run.results.provenance["metrics"] if each["name"] == metric)
    option = comparison.options[0]
    return errors.values_in_median(described, run.setting(option, "years") - run.setting(option, "burn_in"))


def differences(run: Run, comparison: Comparison, reference: Option, metric: str) -> pd.DataFrame:
    """The columns `rule`, `difference` and `margin`, in the unit of display."""
    place, table = comparison.finished.index(reference), run.values(comparison.finished, metric)
    (contributions,) = Contributions(run, [comparison]).of(metric)
    table["difference"] = table["value"] - table["value"][place]
    margins = paired_margins(contributions, [place], values_in_median(run, comparison, metric))
    table["margin"] = margins[0] * run.measure(metric).factor
    return table.drop(index=place)[["rule", "difference", "margin"]]


def inseparable(by_metric: Sequence[Floats]) -> list[tuple[int, int]]:
    """Neighbours in the first metric's ranking that differ, but in no metric by more than its 95% margin."""
    order = np.argsort(by_metric[0].mean(axis=1), kind="stable")
    replicates = by_metric[0].shape[1]
    if replicates < 2:
        return []
    differ, clear = np.zeros((2, max(len(order) - 1, 0)), dtype=bool)
    for contributions in by_metric:
        steps = np.diff(contributions[order], axis=0)
        margins = margin_factor(replicates) * steps.std(axis=1, ddof=1) / np.sqrt(replicates)
        differ |= margins > 0
        clear |= np.abs(steps.mean(axis=1)) > margins
    return [(int(order[step]), int(order[step + 1])) for step in np.flatnonzero(differ & ~clear)]


@contextmanager
def _opened(path: Path) -> Iterator[pq.ParquetFile]:
    try:
        with parquet_reader(path, read_dictionary=["rule"]) as file:
            yield file
    except (OSError, ValueError, KeyError, IndexError):
        raise InputError(f"{path}: is not as the run wrote it. Delete it, and run again with --out.") from None
