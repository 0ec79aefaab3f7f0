"""The families of rules in Heller-Shipley et al. (2021, section 2.4).

A ratio is a biomass over its long-term average. A rate is the share of MMB that the TAC is.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, Literal

import numpy as np

from hcrs.advice import Advice
from hcrs.declarations import Fraction, ParameterError, Ratio, Threshold, elementwise, promises
from hcrs.status import Status


@elementwise
@promises(
    male_threshold=lambda rule: rule["threshold"] if rule["sex"] == "male" else None,
    female_threshold=lambda rule: rule["threshold"] if rule["sex"] == "female" else None,
    elm_cap="elm_cap",
)
def single_sex_ramp(
    status: Status,
    sex: Literal["male", "female"] = "male",
    min_rate: Fraction = 0.05,
    max_rate: Fraction = 0.2,
    threshold: Threshold = 0.25,
    elm_cap: Ratio = 0.5,
) -> Advice:
    """The rate rises with one sex's ratio, from the threshold to the average."""
    require_in_order(min_rate, max_rate)
    ratio = status.mmb / status.mmb_average if sex == "male" else status.mfb / status.mfb_average
    rate = min_rate + (max_rate - min_rate) * _ramp(ratio, threshold)
    advice = Advice(rate * status.mmb, "rate", working={f"{sex}_ratio": ratio, "rate": rate})
    return within_elm(advice, status, elm_cap).closed(ratio < threshold, f"{sex}_threshold")


@elementwise
@promises(male_threshold="threshold", elm_cap="elm_cap")
def female_dimmer(
    status: Status,
    min_rate: Fraction = 0.05,
    max_rate: Fraction = 0.2,
    threshold: Threshold = 0.25,
    elm_cap: Ratio = 0.5,
) -> Advice:
    """The rate rises with the male ratio, to a ceiling that rises with the female ratio."""
    require_in_order(min_rate, max_rate)
    males, females = status.mmb / status.mmb_average, status.mfb / status.mfb_average
    rate = min_rate + (max_rate - min_rate) * _ramp(males, threshold) * _ramp(females, threshold)
    advice = Advice(rate * status.mmb, "rate", working={"male_ratio": males, "female_ratio": females, "rate": rate})
    return within_elm(advice, status, elm_cap).closed(males < threshold, "male_threshold")


@elementwise
@promises(male_threshold="threshold", elm_cap="elm_cap")
def female_blocks(
    status: Status,
    min_rate: Fraction = 0.05,
    female_ratios: Sequence[Ratio] = (0.3, 0.5, 0.7),
    max_rates: Sequence[Fraction] = (0.05, 0.1, 0.15, 0.2),
    threshold: Threshold = 0.25,
    elm_cap: Ratio = 0.5,
) -> Advice:
    """The rate rises with the male ratio, to a ceiling that steps at each of the female ratios."""
    if len(max_rates) != len(female_ratios) + 1:
        wanted = len(female_ratios) + 1
        raise ParameterError("max_rates", f"has {len(max_rates)} rates. Give {wanted}: one more than female_ratios.")
    if any(low >= high for low, high in pairwise(female_ratios)):
        raise ParameterError("female_ratios", "must rise from each to the next.")
    require_in_order(min_rate, min(max_rates), "max_rates")
    males, females = status.mmb / status.mmb_average, status.mfb / status.mfb_average
    max_rate: Any = np.asarray(max_rates)[np.searchsorted(female_ratios, females, side="right")]
    rate = min_rate + (max_rate - min_rate) * _ramp(males, threshold)
    advice = Advice(rate * status.mmb, "rate", working={"male_ratio": males, "female_ratio": females, "rate": rate})
    return within_elm(advice, status, elm_cap).closed(males < threshold, "male_threshold")


@elementwise
@promises(male_threshold="threshold")
def abc_limit(
    status: Status, part: Literal["large_males", "all"] = "large_males", threshold: Threshold = 0.25
) -> Advice:
    """The TAC is the ABC, or the part of it that is males of exploitable size."""
    males = status.mmb / status.mmb_average
    tac = status.abc_large_males if part == "large_males" else status.abc
    return Advice(tac, "abc", working={"male_ratio": males}).closed(males < threshold, "male_threshold")


@elementwise
@promises(male_threshold="threshold", elm_cap="share")
def elm_share(status: Status, share: Fraction = 0.3, threshold: Threshold = 0.25) -> Advice:
    """The TAC is a share of exploitable legal male biomass."""
    males = status.mmb / status.mmb_average
    advice = Advice(share * status.elm, "elm_share", working={"male_ratio": males})
    return advice.closed(males < threshold, "male_threshold")


@elementwise
@promises(male_threshold="threshold", female_threshold="female_threshold", elm_cap="elm_cap")
def scaled_f35(
    status: Status,
    buffer: Fraction = 0.9,
    max_ratio: Ratio = 1.0,
    threshold: Threshold = 0.25,
    female_threshold: Ratio = 0.4,
    reopening_share: Fraction = 0.5,
    elm_cap: Ratio = math.inf,
) -> Advice:
    """The catch at F35 times the male ratio; closed by either sex, and cut after a closed year."""
    males, females = status.mmb / status.mmb_average, status.mfb / status.mfb_average
    tac = buffer * np.minimum(males, max_ratio) * status.catch_at_f35
    advice = Advice(tac, "catch_at_f35", working={"male_ratio": males, "female_ratio": females})
    advice = within_elm(advice, status, elm_cap)
    advice = advice.replaced(status.last_tac == 0, reopening_share * advice.tac, "reopening")
    return advice.closed(females < female_threshold, "female_threshold").closed(males < threshold, "male_threshold")


def _ramp(ratio: float, threshold: float) -> Any:
    """0 up to the threshold, rising to 1 at the average."""
    return np.minimum(np.maximum((ratio - threshold) / (1 - threshold), 0.0), 1.0)


def within_elm(advice: Advice, status: Status, elm_cap: float) -> Advice:
    """With no cap, ELM is not read, so it need not be known."""
    return advice if elm_cap == math.inf else advice.capped(elm_cap * status.elm, "elm_cap")


def require_in_order(min_rate: float, max_rate: float, parameter: str = "max_rate") -> None:
    if max_rate < min_rate:
        raise ParameterError(parameter, f"{max_rate:g} is below min_rate, {min_rate:g}. Raise it, or lower min_rate.")
