"""What GMACS does not print, recovered by stepping from each year's printed numbers to the next year's."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mse.gmacs.inputs import STALE
from mse.gmacs.run import Run
from operating_models.arrays import Floats, Integers

TOLERANCE = 1e-3
"""The largest relative error that counts as agreement with GMACS."""
_ROUNDING = 1e-7
"""A smaller share of recruits comes from the rounding of printed numbers."""


@dataclass(frozen=True)
class Biology:
    terminal_molt: bool
    recruit_shares: Floats
    """[sex, size]"""
    matrix: Integers
    """Which growth matrix applies: [year, sex]."""


class Inferred(NamedTuple):
    biology: Biology
    first_row: int
    """The year with which the history can start."""
    opening: Floats
    """The printed numbers, carried to the start of each year from that one: [year, sex, maturity, shell, size]."""
    by_season: list[Floats]
    """The same at the start of each season of the history, and last at each year's end."""
    mmb_by_share: bool
    """Whether MMB counts only the share of males that the block `maturity` gives."""


def infer(run: Run) -> Inferred:
    layout, seasons, years = run.layout, len(run.layout.is_continuous), np.arange(len(run.years))
    trials = [_fitted(run, terminal) for terminal in (False, True)[: layout.maturities]]
    biology = min(trials, key=lambda trial: float(np.abs(_misfit(run, trial)[:, :, -1]).sum()))
    for sex, total in zip(run.sexes, biology.recruit_shares.sum(axis=1), strict=True):
        if not abs(total - 1) < TOLERANCE:
            raise run.printout.error(
                f"the self-check failed: the printed numbers of {sex}s do not follow from the printed rates, as their "
                f"recruits' shares by size sum to {total:.4g}. Either the run uses a feature that cannot be imported, "
                f"or {run.files.data.name} is stale. {STALE}"
            )
    shares = np.where(biology.recruit_shares > _ROUNDING, biology.recruit_shares, 0.0)
    biology = replace(biology, recruit_shares=shares / shares.sum(axis=1, keepdims=True))
    first_row, opening, earlier = 0, run.numbers, range(layout.printed_season)
    if min(layout.molt_season, layout.recruitment_season) in earlier:
        first_row, opening = 1, _advance(run, biology, opening, years, range(layout.printed_season, seasons))
        if run.projection.years.recruitment_years[0] == run.years[0]:
            first_row, opening = 0, np.concatenate([_first_numbers(run, biology), opening])
    elif earlier:
        opening = opening / np.maximum(_advance(run, biology, np.ones_like(opening), years, earlier), 1e-300)
    rows = years[first_row:]
    by_season = [opening[: len(rows)]]
    for season in range(seasons):
        by_season.append(_advance(run, biology, by_season[-1], rows, range(season, season + 1)))
    return Inferred(biology, first_row, opening, by_season, _mmb_by_share(run, by_season[layout.mmb_season], rows))


def death_rates(run: Run, rows: Integers, season: int) -> tuple[Floats, Floats]:
    """Of dying, and of dying or being caught: [year, sex, maturity, 1, size]."""
    captured, kept = run.capture_rate[rows, season, :, :, None] * run.selectivity[rows], run.retention[rows]
    killed = captured * (kept + (1 - kept) * run.handling_mortality[rows, None, :, None])
    natural = run.mortality_shares[rows, season, None, None, None] * run.mortality[rows]
    dying, caught = ((natural + each.sum(axis=2, keepdims=True))[:, :, :, None] for each in (killed, captured))
    return dying, caught


def exposure(rate: Floats) -> Floats:
    """The Baranov factor."""
    rate = rate + 1e-150
    return np.asarray(-np.expm1(-rate) / rate)


def _advance(run: Run, biology: Biology, numbers: Floats, rows: Integers, seasons: range) -> Floats:
    """Each year's numbers [..., year, sex, maturity, shell, size] through these seasons."""
    for season in seasons:
        dying, caught = death_rates(run, rows, season)
        numbers = numbers * (np.exp(-dying) if run.layout.is_continuous[season] else 1 - dying * exposure(caught))
        if season == run.layout.molt_season:
            numbers = _molted(run, biology, numbers, rows)
        if season == run.layout.recruitment_season:
            numbers[..., 0, 0, :] += run.recruits[rows, :, None] * biology.recruit_shares
    return numbers


def _molted(run: Run, biology: Biology, numbers: Floats, rows: Integers) -> Floats:
    crab = numbers.sum(axis=-2)
    molting = crab * run.molting[rows, :, None]
    if biology.terminal_molt:
        molting[..., 1, :] = 0
    grown = molting @ growth_by_year(run, biology)[rows]
    if run.layout.maturities == 2:
        maturing = grown[..., 0, :] * run.maturing[rows]
        grown += np.stack([-maturing, maturing], axis=-2)
    after = np.zeros_like(numbers)
    after[..., 0, :] = grown
    after[..., -1, :] += crab - molting
    return after


def growth_by_year(run: Run, biology: Biology) -> Floats:
    """[year, sex, size before, size after]"""
    return np.stack([matrices[biology.matrix[:, sex]] for sex, matrices in enumerate(run.growth)], axis=1)


def _step(run: Run, biology: Biology, numbers: Floats) -> Floats:
    """From the printed season of each year to that of the next."""
    printed, rows = run.layout.printed_season, np.arange(len(run.numbers) - 1)
    numbers = _advance(run, biology, numbers, rows, range(printed, len(run.layout.is_continuous)))
    return _advance(run, biology, numbers, rows + 1, range(printed))


def _first_numbers(run: Run, biology: Biology) -> Floats:
    """Those at the start of the first year that lead to its printed numbers. They are all taken to be new-shell."""
    from scipy.optimize import nnls

    opening, row, seasons = np.zeros_like(run.numbers[:1]), np.arange(1), range(run.layout.printed_season)
    cells = opening[0, :, :, 0].size
    trials = np.stack([opening] * cells)
    trials[:, 0, :, :, 0] = np.eye(cells).reshape(cells, *opening[0, :, :, 0].shape)
    after = _advance(run, replace(biology, recruit_shares=0 * biology.recruit_shares), trials, row, seasons)
    wanted = run.numbers[:1] - _advance(run, biology, opening, row, seasons)
    found = nnls(after.reshape(cells, -1).T, wanted.ravel(), maxiter=100 * cells)[0]
    return np.asarray(np.tensordot(found, trials, axes=1))


def _misfit(run: Run, biology: Biology) -> Floats:
    return np.asarray(run.numbers[1:] - _step(run, biology, run.numbers[:-1]))


def _with_shares(run: Run, biology: Biology, steps: slice) -> Biology:
    """A step is linear in the recruits' shares by size, so they follow by least squares."""
    sexes, bins = biology.recruit_shares.shape
    misfit = _misfit(run, replace(biology, recruit_shares=np.zeros((sexes, bins))))[steps]
    each_size, empty = replace(biology, recruit_shares=np.eye(bins)[:, None, None]), np.zeros_like(run.numbers[1:])
    effects = _step(run, each_size, np.stack([empty] * bins))[:, steps]
    shares = [np.linalg.lstsq(effects[:, :, s].reshape(bins, -1).T, misfit[:, s].ravel())[0] for s in range(sexes)]
    return replace(biology, recruit_shares=np.array(shares))


def _fitted(run: Run, terminal_molt: bool) -> Biology:
    matrix = np.zeros((len(run.years), len(run.sexes)), dtype=np.int64)
    biology, last = Biology(terminal_molt, np.zeros_like(run.share_mature), matrix), [len(g) - 1 for g in run.growth]
    if any(last):
        biology = _with_shares(run, biology, slice(1))
        trials = (replace(biology, matrix=matrix + np.minimum(k, last)) for k in range(max(last) + 1))
        errors = np.stack([np.abs(_misfit(run, trial)).sum(axis=(2, 3, 4)) for trial in trials], axis=2)
        lag = int(run.layout.molt_season < run.layout.printed_season)  # a step then holds the next year's molt
        for row in range(1, len(matrix)):
            matrix[row] = matrix[row - 1]
            for sex, error in enumerate(errors[row - lag] if row - lag < len(errors) else ()):
                if error.min() < 0.9 * error[matrix[row, sex]]:
                    matrix[row, sex] = error.argmin()
    return _with_shares(run, biology, slice(None))


def _mmb_by_share(run: Run, numbers: Floats, rows: Integers) -> bool:
    mature, printed = numbers[:, :, -1].sum(axis=2) * run.weight[rows, :, -1], run.mmb[rows]
    forms = {True: (mature * run.share_mature).sum(axis=2)}
    if run.layout.maturities == 2:
        forms = {False: mature.sum(axis=2)} | forms

    def error(biomass: Floats) -> float:
        return float(np.abs(biomass - printed).max() / (printed.max() + 1e-300))

    best = min(forms, key=lambda form: error(forms[form][:, 0]))
    for males, females in (each.T for each in forms.values() if len(run.sexes) == 2):
        weight = np.linalg.lstsq((males - females)[:, None], printed - females)[0][0]
        if error(weight * males + (1 - weight) * females) < TOLERANCE / 10 < TOLERANCE < error(forms[best][:, 0]):
            raise run.printout.error(
                f"its spawning biomass is {weight:.3g} of the males' and {1 - weight:.3g} of the females', and "
                "reference points here rest on males alone. Run GMACS again with males only in it (a lambda of 1)."
            )
    return best
