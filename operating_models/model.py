"""The operating model: a stock with its history rebuilt, ready to project."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from operating_models import assembly, gear, measures, tier3
from operating_models.arrays import Flags, Floats
from operating_models.history import History, rebuild
from operating_models.idle_keys import idle_key_warnings
from operating_models.inputs.documents import Document
from operating_models.inputs.errors import KeyProblem
from operating_models.inputs.validation import blame, validate
from operating_models.kernels.dynamics import Dynamics
from operating_models.plausibility import signs_of_wrong_units
from operating_models.stocks.schema import MAX_EXPLOITATION_RATE, Stock


@dataclass(frozen=True)
class OperatingModel:
    stock: Stock
    fleets: gear.Fleets
    history: History
    dynamics: Dynamics
    """In every future year."""
    reference_points: tier3.ReferencePoints

    @property
    def first_year(self) -> int:
        """The first projected model year."""
        return self.stock.history[1] + 1

    @cached_property
    def average_biomass(self) -> Floats:
        """The long-term average of mature biomass at mating, in tonnes: [sex]."""
        return np.asarray(self.history.mating_biomass[self._average_rows].mean(axis=0))

    @cached_property
    def average_males(self) -> float:
        """The long-term average of mature males at the start of the year, in millions."""
        return float(measures.mature_males(self.history.numbers[self._average_rows], self.dynamics).mean())

    @property
    def _average_rows(self) -> slice:
        return self.stock.rows(self.stock.management.average_years)

    @property
    def capped(self) -> Flags:
        """The past years in which the limit on the capture rate kept the landings from being taken."""
        return np.asarray(
            (self.history.capture_rate == tier3.highest_rate(self.dynamics)) & bool(self.stock.directed.landings)
        )

    @property
    def warnings(self) -> list[str]:
        """What a user should know before trusting the history and the reference points."""
        found = signs_of_wrong_units(self.stock, self.history) + self.stock.dating_doubts
        found += idle_key_warnings(self.stock)
        if self.capped.any():
            years = ", ".join(map(str, self.stock.years[self.capped]))
            rate = "capture" if self.dynamics.instantaneous else "exploitation"
            most = tier3.highest_rate(self.dynamics)
            found.append(f"The stock cannot give its landings in {years}: the {rate} rate is held at {most:g}.")
        if self.reference_points.f35 == 0:
            found.append("Bycatch alone holds MMB below B35, so F35 is 0 and the OFL leaves no directed catch.")
        if self.reference_points.f35 == (most := tier3.highest_rate(self.dynamics)):
            found.append(f"No directed capture rate brings MMB down to B35, so F35 is set to {most:g}.")
        return found


def build_model(document: Document) -> OperatingModel:
    """Validate a stock file, rebuild its history and find its reference points."""
    stock = validate(Stock, document)
    try:
        with np.errstate(over="raise", invalid="raise", divide="raise"):
            return _build(stock)
    except KeyProblem as problem:
        raise blame(document, (), problem, Stock) from None
    except ArithmeticError as error:
        message = f"these values cannot be simulated ({error}). Check growth, weights and natural mortality."
        raise document.error((), message) from None


def _build(stock: Stock) -> OperatingModel:
    fleets = gear.fleets(stock)
    if fleets.retention.max() > 1 + 1e-9:
        key = ("fleets", stock.management.directed_fleet, "retention")
        raise KeyProblem(key, "keeps more than all crab of some sizes. Raise full_size, or remove it.")
    yearly = assembly.yearly_dynamics(stock, fleets)
    history, future = rebuild(stock, yearly), assembly.in_year(yearly, -1)
    recent = history.capture_rate[stock.rows(stock.management.bycatch_years)].mean()
    fleets.capture_rate[:, fleets.directed] = np.append(history.capture_rate, recent)
    _require_survivors(stock, fleets)
    mean_recruitment = float(history.recruits[stock.rows(stock.recruitment_years)].mean())
    if mean_recruitment == 0:
        span = ("tier3", "recruitment_years") if stock.tier3 else ("management", "average_years")
        raise KeyProblem(span, "these years have no recruits. Choose others.")
    model = OperatingModel(
        stock, fleets, history, future, tier3.reference_points(future, mean_recruitment, stock.tier3)
    )
    if not model.average_biomass.min() > 0:
        raise KeyProblem(("management", "average_years"), "these years have no mature crab. Choose others.")
    return model


def _require_survivors(stock: Stock, fleets: gear.Fleets) -> None:
    """Exploitation rates add up, and must not pass 1 however hard the directed fleet fishes."""
    if stock.fishing == "exploitation_rate":
        rates = fleets.capture_rate.copy()
        rates[-1, fleets.directed] = MAX_EXPLOITATION_RATE
        if (rates[:, :, None, None] * fleets.lethality).sum(axis=1).max() > 1:
            message = 'with the directed fleet, these could kill more than all crab. Use fishing = "instantaneous".'
            raise KeyProblem("fleets", message)
