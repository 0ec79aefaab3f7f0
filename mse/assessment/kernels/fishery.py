"""What each gear catches of a crab that is there, year by year, and its adjoint. Cells are sex by size."""

import numpy as np

from operating_models.arrays import Floats, Integers
from operating_models.kernels.compiling import kernel
from operating_models.kernels.fishing import one_minus_exp

SURVEY_GEAR, RETAINED, FIRST_FLEET = range(3)
"""The order of the gears. A row's curves are the survey's, the directed fleet's retention, and each fleet's."""


@kernel
def catch_shares(
    curves: Floats,
    curve_of: Integers,
    rate: Floats,
    handling: Floats,
    directed: int,
    caught: Floats,
    exposure: Floats,
    escapement: Floats,
) -> None:
    """The share of each cell that each gear catches, into `caught` [gear, row, cell].

    `exposure` [2, row, cell] gets (1 - exp(-Z)) / Z and its derivative, and `escapement` [row, cell] exp(-Z).
    """
    rows, fleets = rate.shape
    cells = curves.shape[1]
    total = np.empty(cells)
    for r in range(rows):
        survey, retention, landing = curves[curve_of[r, SURVEY_GEAR]], curves[curve_of[r, RETAINED]], rate[r, directed]
        pots, saved = curves[curve_of[r, FIRST_FLEET + directed]], 1.0 - handling[r, directed]
        for c in range(cells):
            total[c] = landing * saved * pots[c] * retention[c] + 1e-150
        for f in range(fleets):
            vulnerability, lethal = curves[curve_of[r, FIRST_FLEET + f]], rate[r, f] * handling[r, f]
            for c in range(cells):
                total[c] += lethal * vulnerability[c]
        share, slope, escaping = exposure[0, r], exposure[1, r], escapement[r]
        for c in range(cells):
            dying, per_total = one_minus_exp(total[c]), 1.0 / total[c]
            share[c], escaping[c] = dying * per_total, 1.0 - dying
            slope[c] = (1.0 - dying - dying * per_total) * per_total if total[c] > 1e-5 else total[c] / 3 - 0.5
        for f in range(fleets):
            vulnerability, capture, out = curves[curve_of[r, FIRST_FLEET + f]], rate[r, f], caught[FIRST_FLEET + f, r]
            for c in range(cells):
                out[c] = capture * vulnerability[c] * share[c]
        seen, kept = caught[SURVEY_GEAR, r], caught[RETAINED, r]
        for c in range(cells):
            seen[c], kept[c] = survey[c], landing * pots[c] * retention[c] * share[c]


@kernel
def catch_shares_adjoint(
    curves: Floats,
    curve_of: Integers,
    rate: Floats,
    handling: Floats,
    directed: int,
    exposure: Floats,
    escapement: Floats,
    d_caught: Floats,
    d_escapement: Floats,
) -> tuple[Floats, Floats]:
    """The gradients by `curves` and `rate`. `d_caught` is used up, and left as zeros."""
    rows, fleets = rate.shape
    cells = curves.shape[1]
    d_curves, d_rate, d_total = np.zeros_like(curves), np.zeros_like(rate), np.empty(cells)
    for r in range(rows):
        share, slope, d_kept = exposure[0, r], exposure[1, r], d_caught[RETAINED, r]
        retention, pots = curves[curve_of[r, RETAINED]], curves[curve_of[r, FIRST_FLEET + directed]]
        landing, saved = rate[r, directed], 1.0 - handling[r, directed]
        escaping, d_escaping = escapement[r], d_escapement[r]
        for c in range(cells):
            d_total[c] = d_kept[c] * landing * pots[c] * retention[c] * slope[c] - d_escaping[c] * escaping[c]
        for f in range(fleets):
            vulnerability, capture = curves[curve_of[r, FIRST_FLEET + f]], rate[r, f]
            d_out = d_caught[FIRST_FLEET + f, r]
            for c in range(cells):
                d_total[c] += d_out[c] * capture * vulnerability[c] * slope[c]
        for f in range(fleets):
            curve, capture, lethal = curve_of[r, FIRST_FLEET + f], rate[r, f], handling[r, f]
            vulnerability, d_vulnerability, d_out = curves[curve], d_curves[curve], d_caught[FIRST_FLEET + f, r]
            by_rate = 0.0
            for c in range(cells):
                d_capture = d_out[c] * share[c] + d_total[c] * lethal
                by_rate += d_capture * vulnerability[c]
                d_vulnerability[c] += d_capture * capture
                d_out[c] = 0.0
            d_rate[r, f] = by_rate
        d_retention, d_pots = d_curves[curve_of[r, RETAINED]], d_curves[curve_of[r, FIRST_FLEET + directed]]
        by_rate = 0.0
        for c in range(cells):
            d_total[c] = d_kept[c] * share[c] + d_total[c] * saved  # now by the rate of retained capture
            d_kept[c] = 0.0
        for c in range(cells):
            by_rate += d_total[c] * pots[c] * retention[c]
            d_retention[c] += d_total[c] * landing * pots[c]
            d_pots[c] += d_total[c] * landing * retention[c]
        d_rate[r, directed] += by_rate
        d_survey, d_seen = d_curves[curve_of[r, SURVEY_GEAR]], d_caught[SURVEY_GEAR, r]
        for c in range(cells):
            d_survey[c] += d_seen[c]
            d_seen[c] = 0.0
    return d_curves, d_rate
