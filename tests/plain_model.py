"""Any row of a `YearPlan` in plain NumPy, for the kernels to be tested and timed against.

It shares no code with them, and takes only the names of a plan's parts. It works group by group with dense matrices,
the library's exponential and Brent's method. Equation numbers are those of Heller-Shipley et al. (2021).
"""

from types import SimpleNamespace

import numpy as np
from scipy.optimize import brentq

from operating_models.kernels import plan as names


class PlainModel:
    def __init__(self, plan, row=0):
        def own(by_row):
            return by_row[row if len(by_row) > 1 else 0]

        def by_sex(role):
            return plan.tables[own(plan.table_of)[role] + self.sex]

        def by_group(role):
            return plan.tables[own(plan.table_of)[role] + np.arange(len(self.sex))]

        self.plan, self.sex, sizes = plan, plan.groups["sex"], plan.tables.shape[1]
        self.weight, self.mature_weight = by_group(names.WEIGHT), by_group(names.MATURE_WEIGHT)
        self.exploitable_weight, self.large_male = by_group(names.EXPLOITABLE_WEIGHT), by_group(names.LEGAL)
        self.mortality = own(plan.natural_mortality)[:, None] * by_group(names.MORTALITY_AT_SIZE)
        self.mortality_share, self.haul_share = own(plan.mortality_share), own(plan.haul_share)
        self.rates, self.handling = own(plan.capture_rate), own(plan.handling_mortality)
        self.retained, self.discarded = [], []
        for f, fleet in enumerate(plan.fleets):
            selectivity, retention = by_sex(names.FIRST_FLEET + 2 * f), by_sex(names.FIRST_FLEET + 2 * f + 1)
            self.retained.append(retention if fleet["kept_are_selected"] else selectivity * retention)
            self.discarded.append(selectivity * (1 - retention))
        self.curves = {e: by_sex(role) for e, role in enumerate(plan.events["role"]) if role >= 0}
        self.molting, self.maturing = by_sex(names.MOLTING), by_sex(names.MATURING)
        self.molt_survival = own(plan.molt_survival)
        bands = plan.tables[own(plan.table_of)[names.GROWTH] :][: (self.sex[-1] + 1) * plan.moves]
        self.growth = [
            sum(np.eye(sizes, k=move) * band for move, band in enumerate(of_sex))
            for of_sex in bands.reshape(-1, plan.moves, sizes)
        ]
        """For each sex: [size before, size after]."""
        self.recruits = own(plan.recruits)
        self.recruit_share = own(plan.recruit_share)[:, None] * by_sex(names.RECRUIT_SIZES)
        self._fished_and_counted = max(plan.hauls["event"].max(), plan.mating_event) + 1

    def by_sex(self, values):
        return np.bincount(self.sex, values.sum(axis=1))

    def year(self, numbers, rate=1.0, recruits=None, end=None):
        """The events before `end`, with the directed fleets' rates multiplied by `rate`.

        `before` has the numbers before each event, `captured` and `landed` the crab of each haul, and `seen` those of
        each index by its event.
        """
        fleets = self.plan.fleets
        year = SimpleNamespace(before=[], captured=[], landed=[], seen={}, killed=0 * numbers, died=0.0)
        year.rates = self.rates * np.where(fleets["directed"] > fleets["by_landings"], rate, 1.0)
        for e, event in enumerate(self.plan.events[:end]):
            year.before.append(numbers)
            if event["kind"] == names.MORTALITY:
                numbers = self._die(e, numbers, year)
            elif event["kind"] == names.MOLT:
                numbers = self._molt(numbers)
            elif event["kind"] == names.RECRUITMENT:
                numbers = numbers + (self.recruits if recruits is None else recruits) * self.recruit_share  # Eq 8
            elif event["form"] == names.MATING_BIOMASS:
                year.mating, year.mating_biomass = numbers, self.by_sex(numbers * self.mature_weight)  # Eq 10
            elif event["form"] == names.OPENING_BIOMASS:
                year.opening_biomass = self.by_sex(numbers * self.mature_weight)
            else:
                year.seen[e] = self._index(e, year.before)
        tonnes = np.array([(crab * self.weight).sum() for crab in year.landed])
        is_directed = fleets["directed"][self.plan.hauls["fleet"][: len(tonnes)]] > 0
        year.numbers, year.catch, year.other_landings = numbers, tonnes[is_directed].sum(), tonnes[~is_directed].sum()
        year.deaths = self.by_sex(year.killed * self.weight)
        year.large_male_deaths = (year.killed * self.weight * self.large_male).sum()
        return year

    def _die(self, e, numbers, year):
        natural = self.mortality_share[e] * self.mortality
        hauls = [(f, self.haul_share[h]) for h, (f, event) in enumerate(self.plan.hauls.tolist()) if event == e]
        if not hauls:
            year.died += (numbers * -np.expm1(-natural)).sum()
            return numbers * np.exp(-natural)  # Eq 1

        def fished(rates):
            retained = [rates[f] * share * self.retained[f] for f, share in hauls]
            discarded = [rates[f] * share * self.discarded[f] for f, share in hauls]
            killed = sum(retained) + sum(self.handling[f] * each for (f, _), each in zip(hauls, discarded, strict=True))
            dying, dying_or_caught = natural + killed, natural + sum(retained) + sum(discarded)  # Eq 3
            form = self.plan.events[e]["form"]
            if form == names.EXPLOITATION_RATE:  # Hemmera (2014)
                exposure, survival = 1.0, 1 - dying
            elif form == names.SINGLE_CAPTURE:  # an instantaneous season of GMACS
                exposure = _mean_survival(dying_or_caught)
                survival = np.exp(-dying_or_caught) + (dying_or_caught - dying) * exposure
            else:
                exposure, survival = _mean_survival(dying), np.exp(-dying)  # Eqs 2 and 9
            return retained, discarded, killed, numbers * exposure, numbers * survival

        for position, (f, _) in enumerate(hauls):
            if self.plan.fleets[f]["by_landings"]:

                def excess(rate, f=f, position=position):
                    retained, _, _, exposed, _ = fished(np.where(np.arange(len(self.rates)) == f, rate, year.rates))
                    return (retained[position] * exposed * self.weight).sum() - self.rates[f]

                year.rates[f] = root(excess, 0.99 if self.plan.events[e]["form"] == names.EXPLOITATION_RATE else 1000.0)
        retained, discarded, killed, exposed, survivors = fished(year.rates)
        year.landed += [each * exposed for each in retained]
        year.captured += [(kept + other) * exposed for kept, other in zip(retained, discarded, strict=True)]
        year.killed, year.died = year.killed + killed * exposed, year.died + (natural * exposed).sum()
        return survivors

    def _molt(self, numbers):
        after = np.zeros_like(numbers)
        for g, (sex, _, ages_to, pool) in enumerate(self.plan.groups.tolist()):
            chance = self.molting[g] if pool >= 0 else 0.0
            after[ages_to] += numbers[g] * (1 - chance)  # Eq 7
            if pool >= 0:
                _, molts_to, matures_to = self.plan.pools[pool]
                grown = (numbers[g] * chance) @ self.growth[sex]  # Eq 5
                maturing = self.maturing[g] if matures_to >= 0 else 0.0
                after[molts_to] += grown * (1 - maturing) * self.molt_survival[molts_to]
                after[matures_to] += grown * maturing * self.molt_survival[matures_to]
        return after

    def _index(self, e, before):
        events, crab = self.plan.events, before[e]
        if events[e]["form"] == names.MID_FISHERY_INDEX:  # Siddeek et al. (2020, Eq A7)
            fishery = max(earlier for earlier in range(e) if events[earlier]["kind"] != names.CENSUS)
            survival = np.exp(-self.mortality_share[:fishery].sum() * self.mortality)
            crab = before[fishery] - 0.5 * (before[fishery] - crab) * survival
        return crab * self.curves[e] * (self.retained[events[e]["fleet"]] if events[e]["fleet"] >= 0 else 1.0)

    def fish(self, numbers, rate):
        """The year as far as its last fishery and its count of MMB."""
        return self.year(numbers, rate, end=self._fished_and_counted)

    def advance(self, numbers, rate, recruits):
        return self.year(numbers, rate, recruits).numbers

    def rate_for(self, numbers, tac, ofl, max_rate):
        for_tac = root(lambda rate: self.fish(numbers, rate).catch - tac, max_rate)
        return root(lambda rate: self.fish(numbers, rate).deaths.sum() - ofl, for_tac)

    def f_ofl(self, numbers, b35, f35, alpha=0.1, beta=0.25):
        def allowed(rate):
            ratio = self.fish(numbers, rate).mating_biomass[0] / b35
            return f35 if ratio >= 1 else f35 * (ratio - alpha) / (1 - alpha) if ratio > beta else 0.0

        return root(lambda rate: rate - allowed(rate), f35)

    def equilibrium(self, rate):
        """The year that repeats itself with one recruit, from the linear system N = A N + R."""
        shape, size = self.weight.shape, self.weight.size
        step = np.column_stack([self.advance(unit.reshape(shape), rate, 0).ravel() for unit in np.eye(size)])
        numbers = np.linalg.solve(np.eye(size) - step, self.advance(np.zeros(shape), rate, 1).ravel())
        return self.year(numbers.reshape(shape), rate, 1)

    def equilibrium_mmb(self, rate):
        return self.equilibrium(rate).mating_biomass[0]


def _mean_survival(rate):
    return np.divide(-np.expm1(-rate), rate, out=np.ones_like(rate), where=rate > 0)


def root(rising, top):
    """Where a rising function crosses 0 between 0 and `top`, or else the nearer end."""
    if rising(0.0) >= 0:
        return 0.0
    return top if rising(top) <= 0 else brentq(rising, 0.0, top, xtol=1e-14, rtol=1e-13, maxiter=500)


def survey_vulnerability(model):
    """The share of crab that the survey sees in each past year and the first projected one: [year, group, size]."""
    plans = [model.history.plan.row(row) for row in range(len(model.stock.years))] + [model.plan]
    return np.array([plan.by_group(names.FIRST_FLEET + 2 * len(plan.fleets))[0] for plan in plans])


def project_hcr4_1(model, recruits):
    """The closed loop for one replicate, with perfect estimates. Yields each year's figures."""
    plain, points = PlainModel(model.plan), model.reference_points
    numbers, biomass = model.history.numbers[-1], model.history.mating_biomass[-1]
    for entering in recruits:
        ofl = plain.fish(numbers, plain.f_ofl(numbers, points.b35, points.f35)).deaths.sum()
        elm = (numbers * plain.exploitable_weight).sum()
        ratios = biomass / model.average_biomass
        share = 0.05 + 0.15 * np.clip((ratios - 0.25) / 0.75, 0, 1).prod()
        tac = 0.0 if ratios[0] < 0.25 else min(share * biomass[0], 0.5 * elm)
        year = plain.year(numbers, plain.rate_for(numbers, tac, ofl, 20.0), entering)
        numbers, biomass = year.numbers, year.mating_biomass
        yield {"ofl": ofl, "elm": elm, "tac": tac, "catch": year.catch, "mmb": biomass[0], "mfb": biomass[1]}
