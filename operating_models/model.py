"""The operating model: a stock with its history rebuilt, ready to project."""

from dataclasses import dataclass

import numpy as np

from operating_models import assembly, gear, tier3
from operating_models.arrays import Floats
from operating_models.history import History, rebuild
from operating_models.inputs.documents import Document
from operating_models.inputs.errors import KeyProblem
from operating_models.inputs.validation import blame, validate
from operating_models.kernels.dynamics import Dynamics
from operating_models.stocks.schema import Stock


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

    @property
    def average_biomass(self) -> Floats:
        """The long-term averages of MMB and MFB, in tonnes."""
        rows = self.stock.rows(self.stock.management.average_years)
        return np.asarray(self.history.mating_biomass[rows].mean(axis=0))

    @property
    def warnings(self) -> list[str]:
        """What a user should know before trusting the reference points."""
        if self.reference_points.f35 == 0:
            return ["Bycatch alone holds MMB below B35, so F35 is 0 and the OFL leaves no directed catch."]
        if self.reference_points.f35 == tier3.MAX_F35:
            return [f"No directed capture rate brings MMB down to B35, so F35 is set to {tier3.MAX_F35:g}."]
        return []


def build_model(document: Document) -> OperatingModel:
    """Validate a stock file, rebuild its history and find its reference points."""
    stock = validate(Stock, document)
    try:
        with np.errstate(over="raise", invalid="raise", divide="raise"):
            return _build(stock)
    except KeyProblem as problem:
        raise blame(document, (), problem) from None
    except ArithmeticError as error:
        message = f"these values cannot be simulated ({error}). Check growth, weights and natural mortality."
        raise document.error((), message) from None


def _build(stock: Stock) -> OperatingModel:
    fleets = gear.fleets(stock)
    if fleets.retention.max() > 1 + 1e-9:
        key = ("fleets", stock.management.directed_fleet, "retention")
        raise KeyProblem(key, "keeps more than all crab of some sizes. Raise full_size, or remove it.")
    recruits = stock.recruitment.millions.by_year(stock.years)
    mean_recruitment = float(recruits[stock.rows(stock.tier3.recruitment_years)].mean())
    if mean_recruitment == 0:
        raise KeyProblem(("tier3", "recruitment_years"), "these years have no recruits. Choose others.")
    yearly = assembly.yearly_dynamics(stock, fleets)
    future = assembly.future_dynamics(stock, fleets, yearly)
    model = OperatingModel(
        stock=stock,
        fleets=fleets,
        history=rebuild(yearly, fleets.capture_rate[:, fleets.directed], recruits),
        dynamics=future,
        reference_points=tier3.reference_points(future, mean_recruitment, stock.tier3),
    )
    if not model.average_biomass.min() > 0:
        raise KeyProblem(("management", "average_years"), "these years have no mature crab. Choose others.")
    return model
