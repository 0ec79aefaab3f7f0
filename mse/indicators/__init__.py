"""Stock status from traps and logbooks, for fisheries that have no assessment."""

from mse.api.indicator import Indicator, as_indicator
from mse.bayes.nuts import Sampling
from mse.data_limited.depletion import depletion as _depletion
from mse.data_limited.dungeness.beverton_holt import stock_recruit as _stock_recruit
from mse.data_limited.dungeness.catch_shares import shares as _shares
from mse.data_limited.dungeness.cpue import cpue as _cpue
from mse.data_limited.dungeness.exploitation import exploitation as _exploitation
from mse.data_limited.dungeness.reference_points import reference_points as _reference_points
from mse.data_limited.dungeness.reference_points import status as _status
from mse.data_limited.dungeness.seasonal import seasonal as _seasonal
from mse.data_limited.mixed.table_model import mixed_model as _mixed_model
from mse.data_limited.snow_crab.biomass import biomass as _biomass
from mse.data_limited.snow_crab.clutches import clutches as _clutches
from mse.data_limited.snow_crab.limits import limits as _limits
from mse.data_limited.snow_crab.logbooks import discards as _discards
from mse.data_limited.snow_crab.logbooks import logbook_cpue as _logbook_cpue
from mse.data_limited.snow_crab.outlook import outlook as _outlook
from mse.data_limited.snow_crab.removals import removals as _removals
from mse.data_limited.snow_crab.saturation import saturation as _saturation
from mse.data_limited.snow_crab.status import three_indicators as _three_indicators
from mse.indicators.example_tables import examples

__all__ = [
    "Indicator",
    "Sampling",
    "biomass",
    "clutches",
    "cpue",
    "depletion",
    "discards",
    "examples",
    "exploitation",
    "limits",
    "logbook_cpue",
    "mixed_model",
    "outlook",
    "reference_points",
    "removals",
    "saturation",
    "seasonal",
    "shares",
    "status",
    "stock_recruit",
    "three_indicators",
]

biomass = as_indicator(_biomass)
clutches = as_indicator(_clutches)
cpue = as_indicator(_cpue)
depletion = as_indicator(_depletion)
discards = as_indicator(_discards)
exploitation = as_indicator(_exploitation)
limits = as_indicator(_limits)
logbook_cpue = as_indicator(_logbook_cpue)
mixed_model = as_indicator(_mixed_model)
outlook = as_indicator(_outlook)
reference_points = as_indicator(_reference_points)
removals = as_indicator(_removals)
saturation = as_indicator(_saturation)
seasonal = as_indicator(_seasonal)
shares = as_indicator(_shares)
status = as_indicator(_status)
stock_recruit = as_indicator(_stock_recruit)
three_indicators = as_indicator(_three_indicators)
