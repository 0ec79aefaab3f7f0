"""The State of Alaska's rules that are not presets of a family.

They are the rule for Aleutian Islands golden king crab (5 AAC 34.612), which counts crab and does not weigh them, and
the Tanner crab rules of 1999 and 2017 (Heller-Shipley et al. 2021, Table 1 and Figs 3-4). Those of 2011 and 2020 are
presets of other families. docs/rules.md says where the paper leaves a reading open.
"""

from collections.abc import Sequence
from itertools import pairwise
from statistics import NormalDist
from typing import Annotated, Any

import numpy as np
from annotated_types import Ge, Lt

from hcrs.advice import Advice
from hcrs.declarations import Fraction, ParameterError, Ratio, Threshold, Tonnes, elementwise, promises
from hcrs.families import within_elm
from hcrs.status import Status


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
    if not rates or len(rates) != len(female_steps):
        raise ParameterError("rates", f"has {len(rates)} rates. Give one for each of female_steps, and at least one.")
    if any(low >= high for low, high in pairwise(female_steps)):
        raise ParameterError("female_steps", "must rise from each to the next.")
    males = status.mmb / status.mmb_average
    rate: Any = np.asarray([0.0, *rates])[np.searchsorted(female_steps, status.mfb, side="right")]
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


def _band_factor(cv: float, confidence: float) -> Any:
    """A lognormal confidence interval runs from the estimate over this to the estimate times this."""
    return np.exp(NormalDist().inv_cdf(0.5 + confidence / 2) * np.sqrt(np.log1p(cv**2)))
