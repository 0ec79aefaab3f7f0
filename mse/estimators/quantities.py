"""From a stock's numbers, whether true, estimated or typical, to the quantities in a `Status`."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial

import numpy as np

from operating_models import quantities
from operating_models.arrays import Floats
from operating_models.kernels.plan import FEMALE, MALE, YearPlan
from operating_models.model import OperatingModel
from operating_models.reference_points import ReferenceLevels
from operating_models.stocks.features import absent
from operating_models.stocks.schema import Stock
from operating_models.traps import Traps
from operating_models.uncertainty.mating import SpermLimitation
from operating_models.world import Census, take_census

AT_MATING = ("mmb", "mfb")
"""By sex."""
FEMALE_INDICES = ("mfb", "mature_females", "effective_spawning_biomass")
"""The `stock_indices` that count females."""
_OF_FEMALES = (
    *FEMALE_INDICES,
    "mfb_cv",
    "mfb_average",
    "previous_mfb",
    "previous_mfb_cv",
    "clutch_fullness",
    "female_index",
)
_OF_SHELLS = ("mature_new_shell", "mature_old_shell", "legal_new_shell", "legal_old_shell")
_LIMITS = ("ofl", "abc", "abc_large_males", "catch_at_f35")
_OF_TIERS = ("b35", "b_msy", *_LIMITS)
_LAST_RATE = 0.1


class OnDemand(Mapping[str, Floats]):
    """Quantities that are worked out when they are first read, since a rule reads few of them."""

    def __init__(self, makers: Mapping[str, Callable[[], Floats]]) -> None:
        self._makers, self._made = makers, dict[str, Floats]()

    def __getitem__(self, name: str) -> Floats:
        if name not in self._made:
            self._made[name] = self._makers[name]()
        return self._made[name]

    def __contains__(self, name: object) -> bool:
        return name in self._makers

    def __iter__(self) -> Iterator[str]:
        return iter(self._makers)

    def __len__(self) -> int:
        return len(self._makers)


class FirstOf(Mapping[str, Floats]):
    """Each quantity from the first source that has it. A `ChainMap` would raise and catch an error for each miss."""

    def __init__(self, *sources: Mapping[str, Floats]) -> None:
        self._sources = sources

    def __getitem__(self, name: str) -> Floats:
        for source in self._sources:
            if name in source:
                return source[name]
        raise KeyError(name)

    def __contains__(self, name: object) -> bool:
        for source in self._sources:  # noqa: SIM110 - any() would start a generator on every read
            if name in source:
                return True
        return False

    def __iter__(self) -> Iterator[str]:
        return iter({name: None for source in reversed(self._sources) for name in source})

    def __len__(self) -> int:
        return len(set().union(*self._sources))


def _filled(count: int, value: float | Floats) -> Floats:
    """As `np.full`, without its overhead on short arrays."""
    values = np.empty(count)
    values[:] = value
    return values


def status_quantities(census: Census, levels: ReferenceLevels, mfb_cv: float) -> OnDemand:
    """All that this kind of stock has."""
    plan, numbers, limits = census.plan, census.numbers, census.limits

    def each(value: float | Floats) -> Callable[[], Floats]:
        return partial(_filled, len(numbers), value)

    makers: dict[str, Callable[[], Floats]] = {
        "mmb": lambda: census.mating_biomass[MALE],
        "mmb_average": each(levels.average_biomass[MALE]),
        "elm": lambda: census.elm,
        "mature_males": partial(quantities.mature_males, numbers, plan),
        "mature_males_average": each(levels.average_males),
        "legal_males": partial(quantities.legal_males, numbers, plan),
        "legal_biomass": partial(quantities.legal_biomass, numbers, plan),
        "retained_weight_kg": partial(quantities.retained_weight_kg, numbers, plan),
    }
    if len(census.mating_biomass) > FEMALE:
        makers["mfb"] = lambda: census.mating_biomass[FEMALE]
        makers["mfb_cv"], makers["mfb_average"] = each(mfb_cv), each(levels.average_biomass[FEMALE])
        makers["mature_females"] = partial(quantities.mature_females, numbers, plan)
        makers["effective_spawning_biomass"] = partial(
            quantities.effective_spawning_biomass, numbers, plan, census.stock
        )
    if quantities.has_shell_conditions(plan):
        for name in _OF_SHELLS:
            makers[name] = partial(quantities.mature_by_shell, numbers, plan, "old" in name, "legal" in name)
    if limits is not None:
        makers["b35"] = makers["b_msy"] = each(levels.b35)
        makers |= {name: partial(getattr, limits, name) for name in _LIMITS}
    return OnDemand(makers)


def stock_indices(numbers: Floats, mating_biomass: Floats, plan: YearPlan, stock: Stock) -> OnDemand:
    """The biomasses and numbers of crab in a `Status`, for each row of `numbers`. `mating_biomass` is [sex, row]."""
    numbers = np.ascontiguousarray(numbers)
    elm = quantities.exploitable_biomass(numbers, plan)
    unknown = ReferenceLevels(np.full(len(mating_biomass), np.nan), np.nan, np.nan)
    found = status_quantities(Census(plan, numbers, mating_biomass, elm, None, stock), unknown, np.nan)
    names = [name for name in found if not name.endswith(("_average", "_cv", "_kg"))]
    return OnDemand({name: partial(found.__getitem__, name) for name in names})


def yearly_index(name: str, numbers: Floats, mating_biomass: Floats, plan: YearPlan, stock: Stock) -> Floats | None:
    """One of those through a stock's years, from arrays laid out as in a `History`. The last is this season's."""
    if name in AT_MATING:
        return mating_biomass[:, AT_MATING.index(name)]
    return stock_indices(numbers, mating_biomass.T, plan, stock).get(name)


def absent_quantities(stock: Stock) -> dict[str, str]:
    """The quantities that no estimator can give for this stock, each with the reason."""
    return absent(stock, {"females": _OF_FEMALES, "shell_conditions": _OF_SHELLS, "tier": _OF_TIERS})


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
