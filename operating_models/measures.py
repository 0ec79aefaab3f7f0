"""What can be measured of a stock beside its mature biomass. Each takes `numbers` [replicate, group, size] at the
start of a year, and gives a value for each replicate."""

import numpy as np

from operating_models.annual_step import weigh
from operating_models.arrays import Floats
from operating_models.kernels.dynamics import MALE, TO_FISHERY, TO_MATING, TO_YEAR_END, Dynamics


def mature_males(numbers: Floats, d: Dynamics) -> Floats:
    """In millions."""
    return _males(numbers, d, d.mature_weight / d.weight)


def legal_males(numbers: Floats, d: Dynamics) -> Floats:
    """Millions of males of exploitable size."""
    return _males(numbers, d, _by_group(d.large_male, d))


def mature_by_shell(numbers: Floats, d: Dynamics, old: bool, legal: bool) -> Floats:
    """Tonnes of mature males of one shell condition, of all sizes or just the exploitable."""
    is_old = d.stays_as == np.arange(len(d.stays_as))  # a new shell that is not molted becomes an old one
    weight = d.mature_weight * (is_old == old)[:, None]
    return _males(numbers, d, weight * _by_group(d.large_male, d) if legal else weight)


def retained_weight_kg(numbers: Floats, d: Dynamics) -> Floats:
    """The mean weight of the crab that the directed fleet would keep first; 0 if there are none."""
    landable = _by_group(d.directed_landing, d) * d.survival[:, TO_FISHERY, :, None]
    count, biomass = _both_sexes(numbers, d, landable), _both_sexes(numbers, d, landable * d.weight)
    return np.asarray(np.divide(biomass, 1000 * count, out=np.zeros(len(count)), where=count > 0))


def legal_biomass(numbers: Floats, d: Dynamics) -> Floats:
    """The tonnes that the directed fleet would land at an exploitation rate of 1, just before the fishery."""
    return _both_sexes(numbers, d, _by_group(d.directed_landing, d) * d.survival[:, TO_FISHERY, :, None] * d.weight)


def discard_share(numbers: Floats, d: Dynamics, directed_capture: Floats) -> Floats:
    """The share of the directed fleet's first crab that it would not keep, by number; 1 if it would catch none."""
    surviving = d.survival[:, TO_FISHERY, :, None]
    kept, caught = (
        _both_sexes(numbers, d, _by_group(each, d) * surviving) for each in (d.directed_landing, directed_capture)
    )
    return np.asarray(np.maximum(1 - np.divide(kept, caught, out=np.zeros(len(kept)), where=caught > 0), 0))


def legal_biomass_left(numbers: Floats, d: Dynamics, escapement: Floats) -> Floats:
    """The part of `legal_biomass` that survives the fishery and the rest of the year."""
    surviving = (d.survival[:, TO_MATING] * d.survival[:, TO_YEAR_END])[:, :, None]
    return legal_biomass(numbers * escapement[:, d.sex] * surviving, d)


def in_mid_fishery(numbers: Floats, to_fishery: Floats, escapement: Floats) -> Floats:
    """The numbers that CPUE follows (Siddeek et al. 2020, Eq A7), given the shares that survive to and through it.

    As printed there, the half of the fishing deaths that is taken off is discounted for natural mortality twice.
    """
    return np.asarray(numbers * to_fishery * (1 - 0.5 * to_fishery * (1 - escapement)))


def cpue_per_catchability(numbers: Floats, d: Dynamics, escapement: Floats) -> Floats:
    crab = in_mid_fishery(numbers, d.survival[:, TO_FISHERY, :, None], escapement[:, d.sex])
    return _both_sexes(crab, d, _by_group(d.directed_landing, d))


def _males(numbers: Floats, d: Dynamics, each: Floats) -> Floats:
    total: Floats = weigh(numbers, d, each)[MALE]
    return total


def _both_sexes(numbers: Floats, d: Dynamics, each: Floats) -> Floats:
    return np.asarray(weigh(numbers, d, each).sum(axis=0))


def _by_group(by_cell: Floats, d: Dynamics) -> Floats:
    return by_cell.reshape(len(by_cell), -1, d.weight.shape[2])[:, d.sex]
