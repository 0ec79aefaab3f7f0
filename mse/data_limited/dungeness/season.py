"""One fishing season of half-month periods, and the equilibrium that its repetition reaches (Appendices A.3 to C)."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mse.data_limited.dungeness.beverton_holt import recruits_from
from operating_models.arrays import Floats

PERIOD_YEARS = 15 / 365
SOFT_PERIODS = 4
LARGEST_UNCAUGHT_MM = 109.0
SETTLED = 0.01
"""The run stops at the first year whose change in female CPUE is a smaller share than this."""
_MOST_YEARS = 2000


class Periods(NamedTuple):
    exploitation_rate: Floats
    """Of legal males."""
    soft_female_share: Floats
    soft_legal_share: Floats
    female_share: Floats
    """Of the females and legal males caught."""


@dataclass(frozen=True)
class Biology:
    alpha: float
    beta: float
    natural_mortality: float
    """Per year."""
    females_per_legal_male: float
    soft_handling_mortality: float
    hard_handling_mortality: float
    new_female_share: float
    """Of the soft females in a period, those that have just grown large enough to be caught."""
    female_catchability: float

    @property
    def survival(self) -> float:
        return float(np.exp(-self.natural_mortality * PERIOD_YEARS))


class Equilibrium(NamedTuple):
    female_cpue: float
    years: int
    limit: float
    """Where female CPUE would end if the run never stopped."""


def postmolt_width(premolt_mm: float) -> float:
    """Of a female (Hankin et al. 1989). Section A.4 prints this regression with its two variables swapped."""
    return premolt_mm + 32.93 - 0.1374 * premolt_mm


def new_female_share_from(widths_mm: Floats) -> float:
    """From the widths of soft females in the catch (Section A.4)."""
    new = (widths_mm > LARGEST_UNCAUGHT_MM) & (widths_mm <= round(postmolt_width(LARGEST_UNCAUGHT_MM)))
    return float(new.mean()) / SOFT_PERIODS


def new_soft_shares(periods: Periods, survival: float) -> Floats:
    """The share of legal males that molted to legal size in each period (Eqs A.10 to A.18)."""
    legal, soft = 1.0, np.full(SOFT_PERIODS, periods.soft_legal_share[0] / SOFT_PERIODS)
    shares = [soft[0]]
    for rate, now, following in zip(
        periods.exploitation_rate, periods.soft_legal_share, periods.soft_legal_share[1:], strict=False
    ):
        catch = legal * rate
        # A.14 as printed takes the whole soft catch from each stage, so a stage can fall below 0.
        older = np.maximum(survival * (soft - catch * now) * soft / (soft.sum() or 1), 0)[:-1]
        left = (legal - catch) * survival
        share = max(following - older.sum() / left, 0)
        soft = np.array([left * share / (1 - share), *older])
        legal = left + soft[0]
        shares.append(share)
    return np.array(shares)


def females_left(periods: Periods, biology: Biology) -> float:
    """The females at the end of a fished season, for each legal male at its start (Eqs B.7 to B.14)."""
    legal, females = 1.0, biology.females_per_legal_male
    for rate, soft, _, female_share, new in zip(*periods, new_soft_shares(periods, biology.survival), strict=True):
        legal /= 1 - new
        catch = legal * rate
        mortality = soft * biology.soft_handling_mortality + (1 - soft) * biology.hard_handling_mortality
        deaths = catch * female_share / (1 - female_share) * mortality
        legal = (legal - catch) * biology.survival
        females = max(females * (1 + biology.new_female_share * soft) - deaths, 0) * biology.survival
    return float(females)


def equilibria(initial_cpue: Floats, periods: Periods, biology: Biology) -> list[Equilibrium]:
    """The fished equilibrium from each unfished female CPUE. The lag changes how long that takes, not where it is."""
    unfished_change = np.prod(biology.survival * (1 + biology.new_female_share * periods.soft_female_share))
    left, found = females_left(periods, biology), []
    for initial in initial_cpue:
        legal = initial / biology.female_catchability / unfished_change / biology.females_per_legal_male  # B.1 to B.3
        productivity = legal / recruits_from(initial, biology.alpha, biology.beta)  # r, of B.4
        gain = biology.female_catchability * left * productivity
        cpue, before, years = initial, np.inf, 0
        while not abs(cpue / before - 1) < SETTLED and cpue > 1e-9 * initial and years < _MOST_YEARS:
            before, cpue, years = cpue, gain * recruits_from(cpue, biology.alpha, biology.beta), years + 1
        collapsed = not abs(cpue / before - 1) < SETTLED
        found.append(Equilibrium(0.0 if collapsed else cpue, years, max(gain * biology.alpha - biology.beta, 0.0)))
    return found
