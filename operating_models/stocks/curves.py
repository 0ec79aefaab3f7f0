"""How a stock file describes a share that depends on size."""

from typing import Annotated, Any

from pydantic import BeforeValidator

from operating_models.inputs.documents import PERIOD
from operating_models.inputs.errors import KeyProblem
from operating_models.inputs.validation import NonNegative, Positive, Problems, Settings, check
from operating_models.stocks.schedules import NonNegativeBySize, YearlyNumber, YearlyPositive, YearlyShare, constant


class Curve(Settings):
    """A logistic curve, which may fall again; a size limit; a table; or, with none, the same at all sizes."""

    examples = (
        "size_at_half = 120, size_at_95 = 140",
        "size_at_half = 120, slope = 0.1, dome_width = 40, falling_slope = 0.2, full_size = 140",
        "size_at_half = 120, width = 20, ceiling = 0.9",
        "size_limit = 135, allowance = 2.5",
        "table = [0.1, 0.5, 1]",
    )

    size_at_half: YearlyNumber | None = None
    size_at_95: YearlyNumber | None = None
    slope: YearlyPositive | None = None
    width: YearlyPositive | None = None
    dome_width: YearlyPositive | None = None
    falling_slope: YearlyPositive | None = None
    full_size: Positive | None = None
    size_limit: YearlyPositive | None = None
    """The curve is the share of each bin that is this large, less the `allowance`."""
    allowance: NonNegative | None = None
    table: NonNegativeBySize | None = None
    ceiling: YearlyShare = constant(1.0)

    @property
    def is_logistic(self) -> bool:
        return bool(self.size_at_half or self.size_at_95)

    @check
    def _fully_given(self) -> Problems:
        if self.allowance is not None and self.size_limit is None:
            yield KeyProblem((), "allowance goes with size_limit. Add that, or remove it.", ("size_limit",))
        logistic = (self.size_at_half, self.size_at_95, self.slope, self.width)
        is_formula = any((*logistic, self.dome_width, self.falling_slope, self.full_size))
        if self.table and (is_formula or self.size_limit):
            yield KeyProblem((), "give either a table or a formula. Only ceiling can go with a table.")
        elif not is_formula:
            if not (self.size_limit or self.table) and "ceiling" not in self.model_fields_set:
                yield KeyProblem(
                    (), "is empty. Give size_at_half and slope, or size_limit, or ceiling = 1 for all sizes."
                )
        elif self.size_limit is not None:
            yield KeyProblem(
                (), "give either size_limit or a logistic curve. To move a curve, change its size_at_half."
            )
        elif sum(map(bool, logistic)) != 2 or not self.is_logistic:
            yield KeyProblem((), "give size_at_half and size_at_95, or one of them with either slope or width.")
        if (self.dome_width is None) != (self.falling_slope is None):
            yield KeyProblem((), "give both dome_width and falling_slope, or neither.", ("dome_width",))


def as_table(given: Any) -> Any:
    """A bare list, or a list for each period, stands for `table`."""
    by_period = isinstance(given, dict) and given and all(PERIOD.fullmatch(str(key)) for key in given)
    return {"table": given} if isinstance(given, list) or by_period else given


CurveOrTable = Annotated[Curve, BeforeValidator(as_table)]
