"""The scenario's `[implementation]` table: how a TAC becomes fishing."""

from typing import Annotated

from pydantic import Field

from operating_models import tier3
from operating_models.arrays import Floats
from operating_models.inputs.validation import Correlation, Settings
from operating_models.random_streams import Streams, autocorrelate, lognormal_factor


class Implementation(Settings):
    ofl_cap: bool = True
    """Whether the directed fishery stops when all fishing deaths reach the estimated OFL."""
    max_capture_rate: Annotated[float, Field(gt=0, le=1000)] = tier3.MAX_F35
    """The most that the directed fleet can fish, however large the TAC."""
    cv: Annotated[float, Field(ge=0, le=10)] = 0.0
    """Of the catch that the fleet goes for, around the TAC."""
    bias: Annotated[float, Field(gt=-1, le=10)] = 0.0
    """The mean relative error: 0.1 overshoots the TAC by 10%."""
    autocorrelation: Correlation = 0.0
    """Of the log error, from one year to the next."""

    def errors(self, streams: Streams, years: int) -> Floats | None:
        """What the TAC is multiplied by, if anything: [year, replicate]."""
        if self.cv == 0 and self.bias == 0:
            return None
        normals = streams.draw("implementation error", lambda random: random.standard_normal(years))
        return (1 + self.bias) * lognormal_factor(autocorrelate(normals, self.autocorrelation), self.cv)
