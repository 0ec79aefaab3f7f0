"""The model in plain NumPy, one replicate at a time, for the kernels to be tested and timed against.

It shares no code with them: it uses dense matrices, the library's exponential and Brent's method.
Equation numbers are those of Heller-Shipley et al. (2021).
"""

from types import SimpleNamespace

import numpy as np
from scipy.optimize import brentq


class PlainModel:
    def __init__(self, dynamics, replicate=0):
        rows = {k: a if a.ndim <= 1 else a[replicate % len(a)] for k, a in dynamics._asdict().items()}
        self.d = d = SimpleNamespace(**rows)
        sizes = d.weight.shape[1]
        self.directed, self.landing, self.bycatch, self.large_male = (
            cells.reshape(-1, sizes)[d.sex]
            for cells in (d.directed_mortality, d.directed_landing, d.bycatch_mortality, d.large_male)
        )
        self.growth = [sum(np.eye(sizes, k=move) * band for move, band in enumerate(bands)) for bands in d.growth]

    def by_sex(self, values):
        return np.bincount(self.d.sex, values.sum(axis=1))

    def fish(self, numbers, rate):
        d = self.d
        before = numbers * d.survival[0, :, None]  # Eq 1
        total = rate * self.directed + self.bycatch  # Eq 3
        dying = -np.expm1(-total) if d.instantaneous else total
        dead = before * dying * d.weight  # Eq 9b
        landed = np.divide(rate * self.landing, total, out=np.zeros_like(total), where=total > 0)
        mating = before * (np.exp(-total) if d.instantaneous else 1 - total) * d.survival[1, :, None]  # Eqs 2 and 4
        return SimpleNamespace(
            catch=(dead * landed).sum(),
            deaths=self.by_sex(dead),
            large_male_deaths=(dead * self.large_male).sum(),
            mating=mating,
            mating_biomass=self.by_sex(mating * d.mature_weight),  # Eq 10
        )

    def advance(self, numbers, rate, recruits):
        d, mating = self.d, self.fish(numbers, rate).mating
        after = np.zeros_like(numbers)
        for group, sex in enumerate(d.sex):
            after[d.stays_as[group]] += mating[group] * (1 - d.molt_probability[group])  # Eq 7
            grown = (mating[group] * d.molt_probability[group]) @ self.growth[sex]
            after[d.sex == sex] += grown * d.stage_after_molt[d.sex == sex]  # Eq 5
        return after * d.survival[2, :, None] + recruits * d.recruit_share  # Eq 8

    def rate_for(self, numbers, tac, ofl, max_rate):
        for_tac = root(lambda rate: self.fish(numbers, rate).catch - tac, max_rate)
        return root(lambda rate: self.fish(numbers, rate).deaths.sum() - ofl, for_tac)

    def f_ofl(self, numbers, b35, f35, alpha=0.1, beta=0.25):
        def allowed(rate):
            ratio = self.fish(numbers, rate).mating_biomass[0] / b35
            return f35 if ratio >= 1 else f35 * (ratio - alpha) / (1 - alpha) if ratio > beta else 0.0

        return root(lambda rate: rate - allowed(rate), f35)

    def equilibrium_mmb(self, rate):
        """Per recruit, from the linear system N = A N + R."""
        shape, size = self.d.weight.shape, self.d.weight.size
        step = np.column_stack([self.advance(unit.reshape(shape), rate, 0).ravel() for unit in np.eye(size)])
        numbers = np.linalg.solve(np.eye(size) - step, self.d.recruit_share.ravel()).reshape(shape)
        return self.fish(numbers, rate).mating_biomass[0]


def root(rising, top):
    """Where a rising function crosses 0 between 0 and `top`, or else the nearer end."""
    if rising(0.0) >= 0:
        return 0.0
    return top if rising(top) <= 0 else brentq(rising, 0.0, top, xtol=1e-14, rtol=1e-13, maxiter=500)


def project_hcr4_1(model, recruits):
    """The closed loop for one replicate, with perfect estimates. Yields each year's figures."""
    plain, points = PlainModel(model.plan), model.reference_points
    numbers, biomass = model.history.numbers[-1], model.history.mating_biomass[-1]
    for entering in recruits:
        ofl = plain.fish(numbers, plain.f_ofl(numbers, points.b35, points.f35)).deaths.sum()
        elm = (numbers * plain.d.exploitable_weight).sum()
        ratios = biomass / model.average_biomass
        share = 0.05 + 0.15 * np.clip((ratios - 0.25) / 0.75, 0, 1).prod()
        tac = 0.0 if ratios[0] < 0.25 else min(share * biomass[0], 0.5 * elm)
        rate = plain.rate_for(numbers, tac, ofl, 20.0)
        season = plain.fish(numbers, rate)
        numbers, biomass = plain.advance(numbers, rate, entering), season.mating_biomass
        yield {"ofl": ofl, "elm": elm, "tac": tac, "catch": season.catch, "mmb": biomass[0], "mfb": biomass[1]}
