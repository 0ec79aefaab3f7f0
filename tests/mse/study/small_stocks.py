"""Small stocks that between them use every key of a stock file."""

from pathlib import Path

import tomli_w

RISING = {"size_at_half": 110.0, "slope": 0.1}
RECRUITS = {str(year): each for year, each in enumerate([9.0, 14.0, 6.0, 11.0, 8.0, 15.0, 7.0, 10.0, 12.0], start=2001)}
RECRUITS["from_2010"] = 9.5
WEIGHT = {"coefficient": 3e-4, "exponent": 3.0, "last_bin": 1500.0}
POWER_CURVE = {"small": {"before": 85.0, "after": 103.0}, "large": {"before": 130.0, "after": 152.0}}
_SHARED = {
    "format_version": 1,
    "title": "A small stock",
    "history": [2001, 2010],
    "sizes": {"first_edge": 80.0, "width": 10.0, "bins": 8},
    "timing": {"fishery": 0.3, "mating": 0.6},
    "management": {
        "directed_fleet": "pots",
        "bycatch_years": [2006, 2010],
        "average_years": [2003, 2009],
        "exploitable_size": 124.0,
    },
}

BOTH_SEXES = _SHARED | {
    "start": {"recruits": 10.0, "equilibrium": True},
    "weight": {f"{stage}_{sex}": WEIGHT for stage in ("immature", "mature") for sex in ("male", "female")},
    "natural_mortality": {"immature": 0.25, "mature_male": 0.3, "mature_female": 0.35},
    "growth": {"scale": 1.5, "max_bins": 3, "male": POWER_CURVE, "female": POWER_CURVE},
    "terminal_molt": {
        "male": {"logits": [-4.0, -3.0, -2.0, -1.0, 0.0, 1.0], "certain_from": 140.0},
        "female": {"logits": [-2.0, -1.0, 1.0], "certain_from": 110.0},
    },
    "recruitment": {"male_share": 0.5, "mean_size_above_edge": 10.0, "size_scale": 4.0, "millions": RECRUITS},
    "fleets": {
        "pots": {
            "handling_mortality": 0.3,
            "capture_rate": {"to_2007": 0.4, "from_2008": 0.6},
            "female_capture_ratio": 0.3,
            "selectivity": {"male": RISING | {"full_size": 155.0}, "female": {"size_at_95": 120.0, "width": 20.0}},
            "retention": {"male": {"size_at_half": 122.0, "slope": 0.5, "ceiling": 0.95}},
        },
        "trawls": {
            "handling_mortality": 0.8,
            "capture_rate": {"to_2007": 0.01, "2008-2009": 0.03, "other_years": 0.02},
            "first_data_year": 2004,
            "selectivity": {"male": RISING | {"dome_width": 30.0, "falling_slope": 0.2}, "female": {"ceiling": 1.0}},
        },
    },
    "survey": {
        "first_year": 2002,
        "catchability": {"male": 0.8, "female": 0.6},
        "selectivity": {"male": RISING, "female": RISING},
    },
    "tier3": {"recruitment_years": [2002, 2009], "target_share": 0.7, "alpha": 0.3, "beta": 0.5},
    "assessment": {"estimate": {"recruitment.millions": {"deviation_sd": 0.5}}},
}

MALES = _SHARED | {
    "fishing": "exploitation_rate",
    "start": {"recruits": 10.0, "numbers": {"male": [0.0, 3.0, 5.0, 4.0, 3.0, 2.0, 1.0]}},
    "weight": {"male": WEIGHT},
    "natural_mortality": {"all": 0.3},
    "molt_mortality": {"rate": 0.6, "duration": 0.1},
    "size_at_maturity": {"male": 104.0},
    "molt_probability": {"male": {"size_at_half": 135.0, "slope": 0.08}},
    "growth": {
        "distribution": "normal",
        "scale": 5.0,
        "max_bins": 3,
        "male": {"increment_at_0": 22.0, "increment_per_mm": -0.03},
    },
    "recruitment": {"shares": [0.6, 0.3, 0.1], "millions": RECRUITS},
    "fleets": {
        "pots": {
            "handling_mortality": 0.2,
            "landings": {"to_2007": 1200.0, "from_2008": 1500.0},
            "selectivity": {"male": RISING},
            "retention": {"male": {"size_limit": 125.0, "allowance": 2.0}},
            "size_sd": 0.3,
        }
    },
    "survey": {"first_year": 2002, "selectivity": {"male": RISING}, "size_sd": 0.3, "post_season": {"size_sd": 0.3}},
    "cpue": {
        "logbooks": {"first_year": 2003, "catchability": 0.5, "extra_sd": 0.2},
        "tickets": {"first_year": 2002, "last_year": 2006, "catchability": 0.4},
    },
    "tagging": {"year": 2005, "recaptures": 200},
}

MOLTING_FEMALES = {key: value for key, value in BOTH_SEXES.items() if key != "terminal_molt"} | {
    "weight": {"male": WEIGHT, "female": WEIGHT},
    "natural_mortality": {"male": 0.3, "female": 0.35},
    "size_at_maturity": {"male": 104.0, "female": 94.0},
    "growth": MALES["growth"] | {"female": MALES["growth"]["male"]},
    "recruitment": {"male_share": 0.5, "mean_size": 92.0, "size_scale": 0.8, "bins": 3, "millions": RECRUITS},
}

MATRIX = [[0.2, 0.6, 0.2, 0.0], [0.0, 0.3, 0.6, 0.1], [0.0, 0.0, 0.4, 0.6], [0.0, 0.0, 0.0, 1.0]]
CAUGHT, KEPT, GRAMS = [0.1, 0.4, 0.9, 1.0], [0.0, 0.0, 0.8, 1.0], [200.0, 400.0, 700.0, 1200.0]
_POTS = {"handling_mortality": 0.2, "selectivity": {"male": CAUGHT, "female": RISING}, "retention": {"male": KEPT}}

SEASONAL = {
    **{key: _SHARED[key] for key in ("format_version", "title", "history")},
    "sizes": {"edges": [80.0, 90.0, 110.0, 130.0, 160.0]},
    "seasons": {
        "summer": {"natural_mortality": 0.3, "fleets": {"trawls": 0.4}, "fishing": "single_capture"},
        "autumn": {"natural_mortality": 0.2, "count": ["mmb"], "fleets": {"pots": 1.0, "trawls": 0.6}},
        "winter": {"natural_mortality": 0.1, "fleets": ["ice", "subsistence"], "fishing": "instantaneous"},
        "spring": {"natural_mortality": 0.4, "then": ["molt", "recruitment"]},
    },
    "fishing": "continuous",
    "shell_conditions": "all",
    "start": {
        "numbers": {"male": [6.0, 4.0, 2.0], "mature_old_shell_male": [0.0, 1.0, 2.0, 3.0], "female": [5.0, 3.0]}
    },
    "weight": {
        "immature_male": GRAMS,
        "mature_male": {"to_2005": GRAMS, "from_2006": [220.0, 440.0, 770.0, 1320.0]},
        "immature_female": GRAMS,
        "mature_female": {"coefficient": {"to_2005": 3e-4, "from_2006": 4e-4}, "exponent": 3.0},
    },
    "natural_mortality": {"male": 0.3, "female": 0.35, "by_size": {"male": [1.5, 1.2, 1.0, 1.0]}},
    "growth": {"male": {"matrix": MATRIX}, "female": {"matrix": MATRIX}},
    "molt_probability": {"male": [1.0, 0.9, 0.6, 0.3]},
    "maturation": {"male": [0.0, 0.3, 0.8, 1.0], "female": {"logits": [-1.0, 1.0], "certain_from": 110.0}},
    "recruitment": {"male_share": 0.5, "shares": [0.7, 0.3], "female_shares": [0.9, 0.1], "millions": RECRUITS},
    "fleets": {
        "pots": _POTS | {"capture_rate": 0.3, "effort_share": 0.75},
        "ice": _POTS | {"capture_rate": 0.05, "effort_share": 0.25},
        "subsistence": _POTS | {"landings": 30.0},
        "trawls": {"handling_mortality": 0.8, "capture_rate": 0.02, "selectivity": {"male": RISING, "female": RISING}},
    },
    "survey": BOTH_SEXES["survey"],
    "cpue": {"logbooks": {"first_year": 2003, "catchability": 0.5, "fleet": "ice"}},
    "management": _SHARED["management"]
    | {"directed_fleet": ["pots", "ice"], "exploitable_size": 110.0, "mmb_size": 110.0, "mating_capacity": [0.1] * 4}
    | {"mmb_share": [0.5] * 4},
    "tier4": {"biomass_years": [2002, 2009], "alpha": 0.2},
    "assessment": BOTH_SEXES["assessment"],
}

SHARE_MATURE = {key: value for key, value in MOLTING_FEMALES.items() if key != "size_at_maturity"} | {
    "share_mature": {"male": RISING, "female": {"size_at_half": 95.0, "slope": 0.2}},
    "tier3": BOTH_SEXES["tier3"] | {"target_share": 0.35, "fleets_left_out": ["trawls"]},
}

STOCKS = {
    "both_sexes": BOTH_SEXES,
    "males": MALES,
    "molting_females": MOLTING_FEMALES,
    "seasonal": SEASONAL,
    "share_mature": SHARE_MATURE,
}


def written(table, name):
    """The path of a TOML file that holds the table, in the working folder."""
    Path(name).write_text(tomli_w.dumps(table), "utf-8")
    return name
