"""The scenario's `[implementation]` table: how advice becomes fishing."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field

from operating_models.arrays import Floats
from operating_models.inputs.validation import Correlation, Settings
from operating_models.kernels.plan import MAX_CAPTURE_RATE
from operating_models.model import OperatingModel
from operating_models.random_streams import Streams, autocorrelate, lognormal_factor
from operating_models.reference_points import USUAL_MAX_RATE
from operating_models.year.directed_rate import DirectedRate

Control = Literal["tac", "exploitation_rate", "effort"]
"""What a rule advises: tonnes, the share of fully selected crab to take, or a multiple of recent effort."""


class Implementation(Settings):
    ofl_cap: bool = True
    """Whether the directed fishery stops when all fishing deaths reach the estimated OFL."""
    max_capture_rate: Annotated[float, Field(gt=0, le=MAX_CAPTURE_RATE)] = USUAL_MAX_RATE
    """The most that the directed fleet can fish, however large the TAC."""
    cv: Annotated[float, Field(ge=0, le=10)] = 0.0
    """Of the catch or effort that the fleet goes for, around the advice."""
    bias: Annotated[float, Field(gt=-1, le=10)] = 0.0
    """The mean relative error: 0.1 overshoots the TAC by 10%."""
    autocorrelation: Correlation = 0.0
    """Of the log error, from one year to the next."""

    def for_model(self, model: OperatingModel) -> Self:
        """These settings, with the default limit lifted for a stock whose capture rates are beyond it."""
        if "max_capture_rate" in self.model_fields_set or not model.has_high_rates:
            return self
        return self.model_copy(update={"max_capture_rate": MAX_CAPTURE_RATE})

    def errors(self, streams: Streams, years: int) -> Floats | None:
        """What the TAC or effort is multiplied by, if anything: [year, replicate]."""
        if self.cv == 0 and self.bias == 0:
            return None
        normals = streams.draw("implementation error", lambda random: random.standard_normal(years))
        return (1 + self.bias) * lognormal_factor(autocorrelate(normals, self.autocorrelation), self.cv)

    def limits(
        self, control: Control, advice: Floats, error: Floats | float, directed: DirectedRate, recent_rate: Floats
    ) -> tuple[Floats, Floats]:
        """The catch that the fleet goes for [replicate], and the highest capture rate that it reaches [row].

        Effort is proportional to the instantaneous rate, whichever kind of rate the stock has.
        """
        most = np.minimum(self.max_capture_rate, directed.highest)
        if control == "tac":
            return advice * error, most
        with np.errstate(divide="ignore"):  # a rate of 1 would take endless effort
            if control == "exploitation_rate":
                effort = -np.log1p(-advice) * error
            else:
                effort = advice * error * directed.as_instantaneous(recent_rate)
        return np.full(len(advice), np.inf), np.minimum(directed.from_instantaneous(effort), most)
