"""What a rule would be told of a stock that is some multiple of its long-term average."""

import numpy as np

from mse.estimators.quantities import Yardsticks, status_quantities
from operating_models.arrays import Floats
from operating_models.model import OperatingModel
from operating_models.world import take_census

_LAST_RATE = 0.1


def typical_quantities(model: OperatingModel, ratios: Floats) -> dict[str, Floats]:
    """With each sex scaled by its `ratios` [sex, point], and known without error."""
    typical = model.history.numbers[model.stock.rows(model.stock.management.average_years)].mean(axis=0)
    numbers = np.ascontiguousarray(typical * ratios[model.dynamics.sex].T[:, :, None])
    census = take_census(model, numbers, ratios * model.average_biomass[:, None])
    yardsticks = Yardsticks(model.average_biomass, model.average_males, model.reference_points.b35)
    found = dict(status_quantities(census, model.dynamics, yardsticks, 0.0))
    remembered = {f"previous_{name}": found[name] for name in ("mfb", "mfb_cv") if name in found}
    return found | remembered | {"last_tac": _LAST_RATE * found["mmb"]}
