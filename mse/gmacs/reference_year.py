"""The year that GMACS builds from averages for its reference points, and that the stock is projected with."""

from typing import NamedTuple

import numpy as np

from mse.gmacs.inputs import ReferenceYears
from mse.gmacs.run import Run
from operating_models.arrays import Floats
from operating_models.inputs.errors import InputError


class Fishery(NamedTuple):
    """One fleet in one season. Each is a fleet of the stock file, since GMACS gives each a rate of its own."""

    name: str
    fleet: int
    season: int
    is_directed: bool
    recent_rate: float
    """Of males, in the future. The directed fleets' are only in proportion."""
    in_equilibrium: bool
    """Whether it fishes in the equilibrium that gives F_MSY."""


class ReferenceYear:
    def __init__(self, run: Run, years: ReferenceYears) -> None:
        self.years, self.growth_row = years, run.rows(years.growth_year).start
        self.mortality: Floats = run.mortality[run.rows(years.mortality_years)].mean(axis=0)
        self.mortality_shares: Floats = run.mortality_shares[run.rows(years.season_years)].mean(axis=0)
        self.recruits: Floats = run.recruits[run.rows(years.recruitment_years)].mean(axis=0)
        rows = run.rows(years.selectivity_years)
        selected, kept, handling = run.selectivity[rows], run.retention[rows], run.handling_mortality[rows]
        self.captured: Floats = selected.mean(axis=0)
        self.landed: Floats = self.captured * kept.mean(axis=0)
        """As GMACS averages them: [sex, fleet, size]."""
        self.handling_mortality: Floats = handling.mean(axis=0)
        """By fleet. A closed year counts as 0."""

        # GMACS averages the deaths apart from the curves, so these are the curves that give its deaths and landings.
        killed = (selected * (kept + (1 - kept) * handling[:, None, :, None])).mean(axis=0)
        dying = self.handling_mortality[:, None]
        landed = np.where(dying > 0, np.minimum(self.landed, killed), killed)
        self.selectivity: Floats = np.where(dying > 0, landed + (killed - landed) / (dying + 1e-300), self.captured)
        self.retention: Floats = np.minimum(landed / (self.selectivity + 1e-300), 1.0)
        self.fisheries = _fisheries(run, years)
        offsets = {each.fleet: f"Log_foff_{run.fleets[each.fleet]}" for each in self.fisheries}
        self.female_ratio: dict[int, float] = {
            fleet: float(np.exp(run.printout.parameter(name))) if len(run.sexes) == 2 else 1.0
            for fleet, name in offsets.items()
        }


def _fisheries(run: Run, years: ReferenceYears) -> list[Fishery]:
    recent = np.zeros((len(run.years), len(run.fleets)))
    for season in range(run.is_open.shape[1]):  # of several open seasons in a year, the last counts
        recent = np.where(run.is_open[:, season], run.capture_rate[:, season, 0], recent)
    recent = recent[run.rows(years.bycatch_years)].mean(axis=0)
    fishes = run.is_open.any(axis=0) | run.capture_rate.any(axis=(0, 2)) | run.fishes_in_future
    directed = np.array(run.projection.is_directed) & run.fishes_in_future.any(axis=0)
    if not directed.any():
        raise InputError(f"{run.files.projection}: no directed fleet fishes in the future. Give one the flag 0.")
    if not recent[directed].any():
        recent[directed] = 1.0
    found, growth_row = list[Fishery](), run.rows(years.growth_year).start
    for fleet, season in np.argwhere(fishes.T).tolist():
        name = run.name_of(fleet) + f"_season_{season + 1}" * bool(fishes[:, fleet].sum() > 1)
        rate = float(recent[fleet] * run.fishes_in_future[season, fleet])
        found.append(
            Fishery(name, fleet, season, bool(directed[fleet]), rate, bool(run.is_open[growth_row, season, fleet]))
        )
    return found


def last_handling_mortality(run: Run, fleet: int) -> float:
    """That of the last year in which the fleet was open."""
    recorded = run.handling_mortality[run.is_open[:, :, fleet].any(axis=1), fleet]
    return float(recorded[-1]) if recorded.size else 0.0


def legal_size(run: Run, year: ReferenceYear) -> float:
    """The lower edge of the first class in which the main directed fleet keeps half as many as it does in any."""
    fleet = max((each for each in year.fisheries if each.is_directed), key=lambda each: each.recent_rate).fleet
    kept = run.retention[run.rows(year.years.selectivity_years), 0, fleet].mean(axis=0)
    return float(run.layout.edges[np.argmax(kept >= kept.max() / 2)])
