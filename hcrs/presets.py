"""The built-in rules, by name."""

from difflib import get_close_matches
from typing import Any

from hcrs.baselines import constant_catch, constant_effort, constant_exploitation, constant_rate, no_fishing
from hcrs.families import abc_limit, elm_share, female_blocks, female_dimmer, scaled_f35, single_sex_ramp
from hcrs.modifiers import Modifiers
from hcrs.precautionary import three_indicators, three_zones
from hcrs.rule import Rule
from hcrs.state_rules import abundance_ramp, female_error_band, female_stairstep, spawning_stairstep, total_biomass_ramp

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
    # Their Table 1 and section 3.5.2.
    "state_1999": Rule(female_stairstep, {}, "Alaska's Tanner crab rule of 1999: steps in female biomass"),
    "state_2011": Rule(
        scaled_f35,
        {"elm_cap": 0.5},
        "The rule of 2011: the catch at F35, scaled by the male ratio",
        Modifiers(average_years=(1975, 2010)),
    ),
    "state_2017": Rule(
        female_error_band,
        {},
        "The rule of 2017: that of 2011, with an error band on females",
        Modifiers(average_years=(1982, 2016)),
    ),
    "state_2020": Rule(
        female_dimmer, {}, "The rule of 2020: HCR4_1 with 1982-2018 averages", Modifiers(average_years=(1982, 2018))
    ),
    "golden_king_east": Rule(abundance_ramp, {}, "Alaska's golden king crab rule, east: up to 15% of mature males"),
    "golden_king_west": Rule(abundance_ramp, {"max_rate": 0.2}, "The same, west: up to 20%"),
    "state_snow": Rule(
        total_biomass_ramp,
        {},
        "Alaska's snow crab rule: 10-22.5% of MMB, by total mature biomass",
        Modifiers(average_years=(1983, 1997)),
    ),
    "state_bristol_bay": Rule(spawning_stairstep, {}, "Bristol Bay red king crab: 10-15% of mature males, in steps"),
    "state_st_matthew": Rule(
        abundance_ramp,
        {"max_rate": 0.1, "threshold": 0.5},
        "St Matthew blue king crab: up to 10% of mature males",
        Modifiers(average_years=(1982, 2012)),
    ),
    "constant_exploitation": Rule(constant_exploitation, {}, "No TAC: 90% of legal crab every year"),
    "constant_effort": Rule(constant_effort, {}, "No TAC: the fleet's recent effort"),
    # Aulthouse et al. (2023) and Mullowney et al. (2018).
    "three_zones": Rule(
        three_zones, {}, "Canada's three zones, on the running median of an index", Modifiers(index="female_index")
    ),
    "three_indicators": Rule(three_indicators, {}, "The worst of clutch fullness, CPUE and discards"),
    "constant_catch": Rule(constant_catch, {}, "Baseline: the same TAC every year, 5,000 t"),
    "constant_rate": Rule(constant_rate, {}, "Baseline: the same share of MMB every year, 10%"),
    "no_fishing": Rule(no_fishing, {}, "Baseline: no directed fishery"),
}


def preset(name: str, **changes: Any) -> Rule:
    """A built-in rule, to call with a `Status`: `preset("HCR4_1", max_rate=0.15)(status).tac`."""
    if name not in PRESETS:
        near = get_close_matches(name.upper(), PRESETS, n=1, cutoff=0)
        raise ValueError(f"there is no built-in rule '{name}'. Did you mean '{near[0]}'?")
    for key, value in changes.items():
        if any(isinstance(v, str) and v[:1].isdigit() for v in (value if isinstance(value, list | tuple) else [value])):
            raise ValueError(f"{key}: give preset() numbers, with weights in tonnes, not {value!r}.")
    return PRESETS[name].changed(changes) if changes else PRESETS[name]


def is_built_in(rule: Rule) -> bool:
    """Whether its function is a preset's, whatever its parameters."""
    return any(rule.function is each.function for each in PRESETS.values())
