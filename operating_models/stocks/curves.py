"""How a stock file describes a share that depends on size."""

from operating_models.inputs.errors import KeyProblem
from operating_models.inputs.validation import NonNegative, Positive, Problems, Settings, check
from operating_models.stocks.schedules import YearlyNumber, YearlyPositive, YearlyShare, constant


class Curve(Settings):
    """A logistic curve, which may fall again; or a size limit; or, with neither, the same at all sizes."""

    examples = (
        "size_at_half = 120, size_at_95 = 140",
        "size_at_half = 120, slope = 0.1, dome_width = 40, falling_slope = 0.2, full_size = 140",
        "size_at_half = 120, width = 20, ceiling = 0.9",
        "size_limit = 135, allowance = 2.5",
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
    ceiling: YearlyShare = constant(1.0)

    @property
    def is_logistic(self) -> bool:
        return bool(self.size_at_half or self.size_at_95)

    @check
    def _fully_given(self) -> Problems:
        if self.allowance is not None and self.size_limit is None:
            yield KeyProblem((), "allowance goes with size_limit. Add that, or remove it.", ("size_limit",))
        logistic = (self.size_at_half, self.size_at_95, self.slope, self.width)
        if not any((*logistic, self.dome_width, self.falling_slope, self.full_size)):
            if self.size_limit is None and "ceiling" not in self.model_fields_set:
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
