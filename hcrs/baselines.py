"""Rules that ignore the state of the stock, to compare others with."""

from hcrs.advice import Advice
from hcrs.declarations import Fraction, Ratio, Tonnes, advises, elementwise
from hcrs.status import Status


@elementwise
def constant_catch(status: Status, tac: Tonnes = 5000.0) -> Advice:
    """The same TAC every year."""
    return Advice(tac, "constant_catch")


@elementwise
def constant_rate(status: Status, rate: Fraction = 0.1) -> Advice:
    """The same share of MMB every year."""
    return Advice(rate * status.mmb, "rate", working={"rate": rate})


@elementwise
@advises("exploitation_rate")
def constant_exploitation(status: Status, rate: Fraction = 0.9) -> Advice:
    """No TAC: the fleet takes the same share of legal crab every year."""
    return Advice(rate, "exploitation_rate")


@elementwise
@advises("effort")
def constant_effort(status: Status, effort: Ratio = 1.0) -> Advice:
    """No TAC: the fleet goes on at a multiple of its recent effort."""
    return Advice(effort, "effort")


@elementwise
def no_fishing(status: Status) -> Advice:
    """No directed fishery. Bycatch goes on."""
    return Advice(0.0, "no_fishing")
