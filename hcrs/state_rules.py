"""The State of Alaska's rules that are not presets of a family.

They are the rules for king crab (5 AAC 34.612, 34.917, and Bristol Bay's), which count crab and do not weigh them, the
rule for snow crab (5 AAC 35.517), and the Tanner crab rules of 1999 and 2017 (Heller-Shipley et al. 2021, Table 1 and
Figs 3-4). Those of 2011 and 2020 are presets of other families. docs/rules.md says where a reading is open.
"""

from collections.abc import Sequence
from itertools import pairwise
from statistics import NormalDist
from typing import Annotated, Any

import numpy as np
from annotated_types import Ge, Lt

from hcrs.advice import Advice, choose
from hcrs.declarations import Fraction, ParameterError, Ratio, Threshold, Tonnes, elementwise, promises
from hcrs.families import within_elm
from hcrs.status import Status

_MILLION_LB = 453.59237
"""In tonnes."""
_ROUNDING = 1 + 1e-12
"""Converting units can leave a figure that was typed exactly at a threshold a hair below it."""


@elementwise
@promises(male_threshold="threshold")
def abundance_ramp(
    status: Status, max_rate: Fraction = 0.15, legal_cap: Fraction = 0.25, threshold: Threshold = 0.25
) -> Advice:
    """A share of mature males that rises with their number, within a share of legal males."""
    ratio = status.mature_males / status.mature_males_average
    rate = max_rate * np.minimum(ratio, 1.0)
    tonnes_per_million = 1000 * status.retained_weight_kg
    advice = Advice(
        rate * status.mature_males * tonnes_per_million, "rate", working={"male_ratio": ratio, "rate": rate}
    )
    advice = advice.capped(legal_cap * status.legal_males * tonnes_per_million, "legal_cap")
    return advice.closed(ratio < threshold, "male_threshold")


@elementwise
def spawning_stairstep(
    status: Status,
    spawning_steps: Sequence[Tonnes] = (14.5 * _MILLION_LB, 34.75 * _MILLION_LB, 55 * _MILLION_LB),
    rates: Sequence[Fraction] = (0.1, 0.125, 0.15),
    min_females: Annotated[float, Ge(0)] = 8.4,
    legal_cap: Fraction = 0.5,
) -> Advice:
    """A share of mature males that steps up with effective spawning biomass. `min_females` is in millions."""
    _check_steps("spawning_steps", spawning_steps, rates)
    spawners = _ROUNDING * status.effective_spawning_biomass
    rate = _rate_at(spawners, spawning_steps, rates)
    tonnes_per_million = 1000 * status.retained_weight_kg
    advice = Advice(rate * status.mature_males * tonnes_per_million, "rate", working={"rate": rate})
    advice = advice.capped(legal_cap * status.legal_males * tonnes_per_million, "legal_cap")
    advice = advice.closed(spawners < spawning_steps[0], "spawning_threshold")
    return advice.closed(_ROUNDING * status.mature_females < min_females, "female_threshold")


@elementwise
@promises(
    elm_cap="elm_cap",
    waive={"never_lower": "the regulation rounds 5/12 up to 0.417, so the rate falls by 0.04% at the average"},
)
def total_biomass_ramp(
    status: Status,
    f_msy: Fraction = 0.3,
    threshold: Threshold = 0.25,
    min_share: Fraction = 1 / 3,
    rise: Fraction = 0.417,
    max_share: Fraction = 0.75,
    elm_cap: Ratio = 0.58,
) -> Advice:
    """A rate on MMB, as a share of `f_msy`, that rises with the mature biomass of both sexes."""
    ratio = (status.mmb + status.mfb) / (status.mmb_average + status.mfb_average)
    on_ramp = min_share + rise * np.maximum(ratio - threshold, 0.0) / (1 - threshold)
    rate = f_msy * choose(_ROUNDING * ratio >= 1, max_share, on_ramp)
    advice = Advice(rate * status.mmb, "rate", working={"biomass_ratio": ratio, "rate": rate})
    return within_elm(advice, status, elm_cap).closed(_ROUNDING * ratio < threshold, "biomass_threshold")


@elementwise
@promises(male_threshold="threshold")
def female_stairstep(
    status: Status,
    female_steps: Sequence[Tonnes] = (9525.0, 20411.0),
    rates: Sequence[Fraction] = (0.1, 0.2),
    threshold: Threshold = 0.25,
    old_shell_mature: Fraction = 0.15,
    old_shell_legal: Fraction = 0.32,
    legal_cap: Fraction = 0.5,
    reopening_share: Fraction = 0.5,
) -> Advice:
    """A rate on mature males, most old shell left out, that steps up with MFB; closed below the first step."""
    _check_steps("female_steps", female_steps, rates)
    males = status.mmb / status.mmb_average
    rate = _rate_at(status.mfb, female_steps, rates)
    mature = status.mature_new_shell + old_shell_mature * status.mature_old_shell
    legal = status.legal_new_shell + old_shell_legal * status.legal_old_shell
    advice = Advice(rate * mature, "rate", working={"male_ratio": males, "rate": rate})
    advice = advice.capped(legal_cap * legal, "legal_cap")
    advice = advice.replaced(status.last_tac == 0, reopening_share * advice.tac, "reopening")
    return advice.closed(status.mfb < female_steps[0], "female_threshold").closed(males < threshold, "male_threshold")


@elementwise
@promises(male_threshold="threshold", elm_cap="elm_cap")
def female_error_band(
    status: Status,
    buffer: Fraction = 0.9,
    max_ratio: Ratio = 1.0,
    threshold: Threshold = 0.25,
    female_threshold: Ratio = 0.4,
    confidence: Annotated[float, Ge(0), Lt(1)] = 0.95,
    reopening_share: Fraction = 0.5,
    elm_cap: Ratio = 0.5,
) -> Advice:
    """The catch at F35 times the male ratio, cut while the female threshold lies within MFB's error band."""
    males, females = status.mmb / status.mmb_average, status.mfb / status.mfb_average
    width = _band_factor(status.mfb_cv, confidence)
    lower, upper = females / width, females * width
    upper_before = status.previous_mfb / status.mfb_average * _band_factor(status.previous_mfb_cv, confidence)
    in_doubt = lower < female_threshold
    full_share = buffer * np.minimum(males, max_ratio)
    working = {"male_ratio": males, "female_ratio": females, "female_ratio_lower": lower, "female_ratio_upper": upper}
    advice = Advice(full_share * status.catch_at_f35, "catch_at_f35", working=working)
    advice = advice.replaced(in_doubt & (males - 1 < full_share), (males - 1) * status.catch_at_f35, "error_band")
    advice = within_elm(advice, status, elm_cap)
    advice = advice.replaced(upper_before < female_threshold, reopening_share * advice.tac, "reopening")
    advice = advice.closed(in_doubt & (males < 1), "error_band_male_threshold")
    return advice.closed(upper < female_threshold, "female_threshold").closed(males < threshold, "male_threshold")


def _check_steps(name: str, steps: Sequence[float], rates: Sequence[float]) -> None:
    if not rates or len(rates) != len(steps):
        raise ParameterError("rates", f"has {len(rates)} rates. Give one for each of {name}, and at least one.")
    if any(low >= high for low, high in pairwise(steps)):
        raise ParameterError(name, "must rise from each to the next.")


def _rate_at(value: float, steps: Sequence[float], rates: Sequence[float]) -> Any:
    """The rate of the last step that has been reached, or 0 below the first."""
    return np.asarray([0.0, *rates])[np.searchsorted(steps, value, side="right")]


def _band_factor(cv: float, confidence: float) -> Any:
    """A lognormal confidence interval runs from the estimate over this to the estimate times this."""
    return np.exp(NormalDist().inv_cdf(0.5 + confidence / 2) * np.sqrt(np.log1p(cv**2)))
