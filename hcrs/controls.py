"""What a rule can advise."""

import sys
from typing import Literal, NamedTuple

Control = Literal["tac", "exploitation_rate", "effort"]


class Amounts(NamedTuple):
    name: str
    noun: str
    wanted: str
    most: float


CONTROLS: dict[Control, Amounts] = {
    "tac": Amounts("TAC", "a TAC", "a TAC of 0 or more tonnes", sys.float_info.max),
    "exploitation_rate": Amounts("exploitation rate", "an exploitation rate", "an exploitation rate from 0 to 1", 1.0),
    "effort": Amounts("effort", "effort", "an effort of 0 or more times the recent one", sys.float_info.max),
}
