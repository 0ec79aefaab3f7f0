"""From a formula and rows of data to matrices."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from mse.data_limited.mixed.formula import Formula, RandomTerm, formula_error
from operating_models.arrays import Floats, Integers
from operating_models.inputs.errors import InputError

_FUNCTIONS = {"sqrt": np.sqrt, "sin": np.sin, "cos": np.cos, "radians": np.radians, "log1p": np.log1p}


@dataclass(frozen=True)
class Effects:
    """One random term. Its coefficients run by level, and within that by effect."""

    term: RandomTerm
    names: list[str]
    levels: pd.MultiIndex
    level_of_row: Integers
    values: Floats
    """Row by effect."""
    spec: Any

    @property
    def group(self) -> str:
        return ":".join(self.term.groups)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.levels), len(self.names)

    def matrix(self) -> Any:
        rows, width = self.values.shape
        columns = self.level_of_row[:, None] * width + np.arange(width)
        starts = np.arange(rows + 1) * width
        return sparse.csr_array((self.values.ravel(), columns.ravel(), starts), shape=(rows, len(self.levels) * width))


class Design:
    """The random terms are in order of size. `place` says where the user will find a row."""

    def __init__(self, formula: Formula, frame: pd.DataFrame, name: str, place: Callable[[int], str]) -> None:
        self.formula, self.frame, self.name, self.place = formula, frame, name, place
        for column in formula.columns:
            if column not in frame:
                raise InputError(f"{name}: there is no column '{column}', which the formula names. Add it.")
            self.refuse(frame[column].isna().to_numpy(), f"'{column}' is missing. Fill it in, or remove the row.")
        self.response = self.evaluate(formula.response, frame)
        self.offset = self.offset_of(frame)
        self.fixed, self.names, self._spec = self._matrix(formula.fixed, frame)
        self.random = sorted(map(self._effects, formula.random), key=lambda effects: np.prod(effects.shape))
        everything = np.column_stack([self.response, self.offset, self.fixed, *(each.values for each in self.random)])
        self.refuse(
            ~np.isfinite(everything).all(axis=1),
            "the formula gives no number here, as with the log of 0. Correct the row, or the formula.",
        )
        self._refuse_confounding()

    def refuse(self, bad: Any, message: str) -> None:
        if bad.any():
            raise InputError(f"{self.name}: {self.place(int(bad.argmax()))}: {message}")

    def evaluate(self, expression: str, frame: pd.DataFrame) -> Floats:
        values, names, _ = self._matrix(f"0 + I({expression})", frame)
        if len(names) != 1 or names[0].endswith("]"):
            raise formula_error(self.formula.text, f"{expression} must be one column of numbers.")
        return values[:, 0]

    def offset_of(self, frame: pd.DataFrame) -> Floats:
        return sum((self.evaluate(offset, frame) for offset in self.formula.offsets), np.zeros(len(frame)))

    def fixed_of(self, frame: pd.DataFrame) -> Floats:
        """Other rows, with the levels, centres and bases of the fitted ones."""
        return self._matrix(self._spec, frame)[0]

    def random_of(self, effects: Effects, frame: pd.DataFrame) -> tuple[pd.MultiIndex, Floats]:
        """Other rows' levels and values."""
        return pd.MultiIndex.from_frame(frame[list(effects.term.groups)]), self._matrix(effects.spec, frame)[0]

    def _matrix(self, spec: Any, frame: pd.DataFrame) -> tuple[Floats, list[str], Any]:
        from formulaic import ModelSpec
        from formulaic.errors import DataMismatchWarning, FormulaicError

        try:
            with np.errstate(all="ignore"), warnings.catch_warnings():
                warnings.simplefilter("error", DataMismatchWarning)  # or an unseen level would pass for the baseline
                spec = ModelSpec.from_spec(spec, na_action="ignore", output="numpy")
                matrix = spec.get_model_matrix(frame, context=_FUNCTIONS)
                return np.array(matrix, dtype=float), list(matrix.model_spec.column_names), matrix.model_spec
        except (FormulaicError, DataMismatchWarning, SyntaxError, TypeError, ValueError) as error:
            reason = str(error).partition("\n")[0]
            raise formula_error(self.formula.text, f"cannot be applied to {self.name}. {reason}") from None

    def _effects(self, term: RandomTerm) -> Effects:
        values, names, spec = self._matrix(term.effects, self.frame)
        labels = pd.MultiIndex.from_frame(self.frame[list(term.groups)])
        levels = labels.unique().sort_values()
        if len(levels) < 2 or not names or not np.abs(values).sum(axis=0).all():
            raise InputError(
                f"{self.name}: ({term.effects} | {':'.join(term.groups)}) needs two groups or more, and effects that "
                "are not all 0. Remove it from the formula."
            )
        return Effects(term, names, levels, levels.get_indexer(labels).astype(np.int64), values, spec)

    def _refuse_confounding(self) -> None:
        """A prior would give such effects a plausible value, which the data do not."""
        rows, columns = self.fixed.shape
        if not columns:
            raise formula_error(self.formula.text, "has no fixed effect. Keep the intercept.")
        if rows <= columns:
            raise InputError(f"{self.name}: {rows} rows are too few for {columns} fixed effects. Simplify the formula.")
        left = np.abs(np.diag(np.linalg.qr(self.fixed, mode="r")))
        repeated = left <= 1e-9 * np.linalg.norm(self.fixed, axis=0)
        if repeated.any():
            raise InputError(
                f"{self.name}: the effect {self.names[int(repeated.argmax())]} cannot be told from the others, "
                "because it never varies or changes only when they do. Remove a term, or pool some of its levels."
            )
