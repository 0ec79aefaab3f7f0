"""What can be counted of a stock beside its mature biomass.

Most take `numbers` [replicate, group, size] at the start of a year, and give a value for each replicate. With several
directed fleets, "the fishery" is the first event in which one of them fishes, and their gear is weighted by rate.
"""

import numpy as np

from operating_models.arrays import Floats
from operating_models.kernels import plan as roles
from operating_models.kernels.catch_equation import capture_and_landing
from operating_models.kernels.census import in_mid_fishery
from operating_models.kernels.plan import FEMALE, MALE, YearPlan
from operating_models.stocks.schema import Stock
from operating_models.year.projection import Outcome, weigh

_MATES_FROM_SIZE = {0: 1.0, 125: 1.2, 130: 1.4, 135: 1.6, 140: 1.8, 145: 2.1, 150: 2.4, 155: 2.7, 160: 3.0}
"""The females that a mature male red king crab can mate, from each size in mm (Zheng et al. 1995)."""


def exploitable_biomass(numbers: Floats, plan: YearPlan) -> Floats:
    """ELM, in tonnes."""
    return _males(numbers, plan, roles.EXPLOITABLE_WEIGHT)


def mature_males(numbers: Floats, plan: YearPlan) -> Floats:
    """In millions."""
    return _males(numbers, plan, roles.MATURE)


def legal_males(numbers: Floats, plan: YearPlan) -> Floats:
    """Millions of males of exploitable size."""
    return _males(numbers, plan, roles.LEGAL)


def mature_females(numbers: Floats, plan: YearPlan) -> Floats:
    """In millions."""
    return np.asarray(weigh(numbers, plan, roles.MATURE)[FEMALE])


def effective_spawning_biomass(numbers: Floats, plan: YearPlan, stock: Stock) -> Floats:
    """Tonnes of the mature females that the mature males can mate."""
    capacity = _males(numbers, plan, plan.table(roles.MATURE) * _mating_capacity(stock))
    females = mature_females(numbers, plan)
    mated = np.divide(capacity, females, out=np.ones(len(females)), where=capacity < females)
    return np.asarray(mated * weigh(numbers, plan, roles.MATURE_WEIGHT)[FEMALE])


def _mating_capacity(stock: Stock) -> Floats:
    if stock.management.mating_capacity is not None:
        return np.array(stock.management.mating_capacity)
    classes = np.searchsorted(list(_MATES_FROM_SIZE), stock.sizes.midpoints, side="right") - 1
    return np.array(list(_MATES_FROM_SIZE.values()))[classes]


def has_shell_conditions(plan: YearPlan) -> bool:
    return bool(plan.groups["ages_to"].tolist() != list(range(len(plan.groups))))


def mature_by_shell(numbers: Floats, plan: YearPlan, old: bool, legal: bool) -> Floats:
    """Tonnes of mature males of one shell condition, of all sizes or just the exploitable."""
    is_old = plan.groups["ages_to"] == np.arange(len(plan.groups))  # a new shell that is not molted becomes an old one
    weight = plan.table(roles.LEGAL_WEIGHT if legal else roles.WEIGHT) * plan.table(roles.MATURE)
    return _males(numbers, plan, weight * (is_old == old)[:, None])


def gear(plan: YearPlan, fleet: int) -> tuple[Floats, Floats]:
    """A fleet's capture and landing per unit of its capture rate. Each is [row, group, size]."""
    role = roles.FIRST_FLEET + 2 * fleet
    return capture_and_landing(plan.by_group(role), plan.by_group(role + 1), plan.fleets[fleet]["kept_are_selected"])


def _directed_gear(plan: YearPlan) -> tuple[Floats, Floats]:
    if len(directed := plan.directed) == 1:
        return gear(plan, directed[0])
    rates = plan.capture_rate[:, directed] + 1e-100  # in a closed year the fleets count equally
    shares, gears = (rates / rates.sum(axis=1, keepdims=True)).T[:, :, None, None], [gear(plan, f) for f in directed]
    capture, landing = (sum(share * own[i] for share, own in zip(shares, gears, strict=True)) for i in range(2))
    return np.asarray(capture), np.asarray(landing)


def at_the_fishery(numbers: Floats, plan: YearPlan) -> Floats:
    return Outcome(numbers, plan, end=plan.fishery_event).before(plan.fishery_event)


def retained_weight_kg(numbers: Floats, plan: YearPlan) -> Floats:
    """The mean weight of the crab that the directed fleets would keep first; 0 if there are none."""
    crab = at_the_fishery(numbers, plan)
    count = _both_sexes(crab, plan, _directed_gear(plan)[1])
    return np.asarray(np.divide(landable_biomass(crab, plan), 1000 * count, out=np.zeros(len(count)), where=count > 0))


def landable_biomass(crab: Floats, plan: YearPlan) -> Floats:
    """The tonnes of these crab that the directed fleets would land at an exploitation rate of 1."""
    return _both_sexes(crab, plan, _directed_gear(plan)[1] * plan.table(roles.WEIGHT))


def legal_biomass(numbers: Floats, plan: YearPlan) -> Floats:
    """The `landable_biomass` just before the fishery."""
    return landable_biomass(at_the_fishery(numbers, plan), plan)


def discard_share(numbers: Floats, plan: YearPlan) -> Floats:
    """The share of the directed fleets' first crab that they would not keep, by number; 1 if they would catch none."""
    crab = at_the_fishery(numbers, plan)
    caught, kept = (_both_sexes(crab, plan, each) for each in _directed_gear(plan))
    return np.asarray(np.maximum(1 - np.divide(kept, caught, out=np.zeros(len(kept)), where=caught > 0), 0))


def legal_biomass_left(numbers: Floats, plan: YearPlan) -> Floats:
    """The part of `legal_biomass` that survives the fishery and the rest of the year, for a plan with known rates."""
    events = plan.events.copy()
    later = events[plan.fishery_event :]
    skipped = later["kind"] != roles.MORTALITY
    later["kind"][skipped], later["form"][skipped] = roles.CENSUS, roles.INDEX  # which does nothing in a block
    return landable_biomass(Outcome(numbers, plan._replace(events=events)).numbers, plan)


def mature_at_mating(year: Outcome) -> Floats:
    """Millions of mature crab: [replicate, sex, size]."""
    mature = year.before(year.plan.mating_event) * year.plan.table(roles.MATURE)
    by_sex = np.zeros(
        (len(mature), year.plan.sexes, mature.shape[2])
    )  # in order, so that sums round alike in any block
    for group, sex in enumerate(year.plan.sex):
        by_sex[:, sex] += mature[:, group]
    return by_sex


def cpue_events(plan: YearPlan, census: int) -> list[int]:
    """The events before which `cpue` needs the numbers."""
    if plan.events[census]["form"] != roles.MID_FISHERY_INDEX:
        return [census]
    return [int(np.flatnonzero(plan.events["kind"][:census] != roles.CENSUS)[-1]), census]


def cpue(year: Outcome, census: int) -> Floats:
    """The index that is taken at this event, without error."""
    plan, event, crab = year.plan, year.plan.events[census], year.before(census)
    if event["form"] == roles.MID_FISHERY_INDEX:
        fishery = cpue_events(plan, census)[0]
        share = sum(plan.mortality_share[:, earlier, None, None] for earlier in range(fishery))
        survival = np.exp(-share * plan.natural_mortality[:, :, None] * plan.table(roles.MORTALITY_AT_SIZE))
        crab = in_mid_fishery(year.before(fishery), crab, survival)
    return _both_sexes(crab, plan, plan.by_group(event["role"]) * gear(plan, event["fleet"])[1])


def _males(numbers: Floats, plan: YearPlan, each: int | Floats) -> Floats:
    total: Floats = weigh(numbers, plan, each)[MALE]
    return total


def _both_sexes(numbers: Floats, plan: YearPlan, each: Floats) -> Floats:
    return np.asarray(weigh(numbers, plan, each).sum(axis=0))
