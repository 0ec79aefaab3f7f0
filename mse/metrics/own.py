"""A user's metric: a function of one replicate's years, so that no result depends on how work is divided."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse.metrics.trajectories import Trajectories
from mse.user_code.loader import describe_exception
from operating_models.arrays import Floats
from operating_models.inputs.errors import suggest


class MetricFailure(Exception):
    """A user's metric raised, or gave something that cannot be pooled."""


class Years:
    """One replicate's evaluated years. `years.tac` or `years["tac"]` is that column of the trajectories."""

    def __init__(self, block: Trajectories, position: int) -> None:
        self._block, self._position = block, position

    def __getitem__(self, column: str) -> NDArray[Any]:
        if column not in self._block.columns:
            raise AttributeError(f"the trajectories have no '{column}'. {suggest(column, self._block.columns)}")
        values = self._block[column][:, self._position]
        return np.take(self._block.labels[column], values) if column in self._block.labels else values.copy()

    __getattr__ = __getitem__

    def __len__(self) -> int:
        return len(self._block["year"])


@dataclass(frozen=True)
class ByReplicate:
    """Calls a user's function for each replicate of a block, and lays its answers out as a built-in metric's."""

    name: str
    function: Callable[..., Any]
    parameters: Mapping[str, Any]

    def __call__(self, block: Trajectories) -> Floats:
        values = np.full(block["replicate"].shape, np.nan)
        for position, replicate in enumerate(block["replicate"][0]):
            try:
                answer = self.function(Years(block, position), **self.parameters)
            except (Exception, SystemExit) as error:
                raise self._failure(f"raised {describe_exception(error)}", replicate) from None
            numbers = _as_numbers(answer)
            if numbers is None or numbers.ndim > 1 or numbers.size > len(values) or np.isinf(numbers).any():
                shown = " ".join(repr(answer).split())
                raise self._failure(f"returned {shown:.60}, not a finite number or one for each year", replicate)
            values[: numbers.size, position] = numbers
        return values

    def _failure(self, problem: str, replicate: int) -> MetricFailure:
        return MetricFailure(f"Metric '{self.name}' {problem}, in replicate {replicate}")


def _as_numbers(answer: Any) -> Floats | None:
    try:
        array = np.asarray(answer)
    except ValueError:
        return None
    return array.astype(float) if array.dtype.kind in "biuf" else None
