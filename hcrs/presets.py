"""The built-in rules, by name."""

from dataclasses import replace
from difflib import get_close_matches
from typing import Any

from hcrs.families import abc_limit, elm_share, female_blocks, female_dimmer, scaled_f35, single_sex_ramp
from hcrs.rule import Rule

PRESETS: dict[str, Rule] = {
    # Heller-Shipley et al. (2021, section 2.4). Their Table 4 misprints HCR4_1's top rate as 0.22.
    "HCR1": Rule(single_sex_ramp, {"sex": "female"}, "Female only, 5-20%"),
    "HCR2_1": Rule(single_sex_ramp, {"max_rate": 0.1}, "Male only, 5-10%"),
    "HCR2_2": Rule(single_sex_ramp, {"max_rate": 0.15}, "Male only, 5-15%"),
    "HCR2_3": Rule(single_sex_ramp, {"max_rate": 0.2}, "Male only, 5-20%"),
    "HCR2_4": Rule(single_sex_ramp, {"max_rate": 0.225}, "Male only, 5-22.5%"),
    "HCR3": Rule(abc_limit, {}, "The large males' part of the ABC"),
    "HCR4_1": Rule(female_dimmer, {}, "Female dimmer, 5-20%"),
    "HCR4_2": Rule(female_dimmer, {"min_rate": 0.1}, "Female dimmer, 10-20%"),
    "HCR4_3": Rule(female_dimmer, {"min_rate": 0.1, "max_rate": 0.225}, "Female dimmer, 10-22.5%"),
    "HCR4_4": Rule(
        female_dimmer,
        {"min_rate": 0.1, "max_rate": 0.225, "elm_cap": 0.3},
        "Female dimmer, 10-22.5%, within 30% of ELM",
    ),
    "HCR5": Rule(female_blocks, {}, "Female dimmer in blocks, 5-20%"),
    "HCR6_3": Rule(elm_share, {"share": 0.3}, "30% of ELM"),
    "HCR6_4": Rule(elm_share, {"share": 0.4}, "40% of ELM"),
    "HCR6_5": Rule(elm_share, {"share": 0.5}, "50% of ELM"),
    "HCR7": Rule(scaled_f35, {}, "The status quo of 2011-2019"),
}


def preset(name: str, **changes: Any) -> Rule:
    """A built-in rule, to call with a `Status`: `preset("HCR4_1", max_rate=0.15)(status).tac`."""
    if name not in PRESETS:
        near = get_close_matches(name.upper(), PRESETS, n=1, cutoff=0)
        raise ValueError(f"there is no built-in rule '{name}'. Did you mean '{near[0]}'?")
    rule = PRESETS[name]
    return replace(rule, parameters={**rule.parameters, **changes}, description="") if changes else rule
