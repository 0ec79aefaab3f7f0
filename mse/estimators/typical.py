"""What a rule would be told of a stock that is some multiple of its long-term average."""

import numpy as np

from mse.estimators.quantities import status_quantities
from operating_models import quantities
from operating_models.arrays import Floats
from operating_models.kernels.plan import FEMALE, MALE
from operating_models.model import OperatingModel
from operating_models.reference_points import ReferenceLevels
from operating_models.traps import Traps
from operating_models.uncertainty.mating import SpermLimitation
from operating_models.world import take_census

_LAST_RATE = 0.1


def typical_quantities(model: OperatingModel, ratios: Floats) -> dict[str, Floats]:
    """With each sex scaled by its `ratios` [sex, point], and known without error."""
    census = take_census(
        model.stock, model.eras[0], _typical_numbers(model, ratios), ratios * model.average_biomass[:, None]
    )
    levels = ReferenceLevels(model.average_biomass, model.average_males, model.reference_points.b35)
    found = dict(status_quantities(census, levels, 0.0))
    remembered = {f"previous_{name}": found[name] for name in ("mfb", "mfb_cv") if name in found}
    return found | remembered | {"last_tac": _LAST_RATE * found["mmb"]}


def typical_indicators(
    model: OperatingModel, ratios: Floats, traps: Traps, sperm: SpermLimitation
) -> dict[str, Floats]:
    """What traps and observers would show of those stocks, without error."""
    numbers = _typical_numbers(model, ratios)
    found = {
        "cpue": traps.cpue(ratios[MALE]),
        "discard_share": quantities.discard_share(numbers, model.plan),
    }
    if len(ratios) > FEMALE:
        mature = _average(model, model.history.mature_at_mating) * ratios.T[:, :, None]
        found |= {"clutch_fullness": sperm.clutch_fullness(mature, model.stock), "female_index": ratios[FEMALE]}
    return found


def _typical_numbers(model: OperatingModel, ratios: Floats) -> Floats:
    return np.ascontiguousarray(_average(model, model.history.numbers) * ratios[model.plan.sex].T[:, :, None])


def _average(model: OperatingModel, by_year: Floats) -> Floats:
    return np.asarray(by_year[model.stock.rows(model.stock.management.average_years)].mean(axis=0))
