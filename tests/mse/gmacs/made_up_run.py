"""A small run with the features that no published example has, worked out by plain loops and printed as GMACS would.

It shares no code with the importer or the engine. Biomass is in tonnes, and numbers are in thousands.
"""

from itertools import product

import numpy as np
from scipy.optimize import brentq

YEARS, SEXES, FLEETS = range(2001, 2013), ("male", "female"), ("Summer", "Winter", "Trawl", "Survey")
STATES, SHELLS, EDGES = ("immature", "mature"), ("new_shell", "old_shell"), np.array([80, 100, 120, 140, 160])
SHARES, KINDS = (0.3, 0.0, 0.3, 0.4), (1, 0, 1, 1)
"""By season. The second is a pulse."""
FISHES = np.array([[0, 0, 1, 0], [1, 0, 0, 0], [1, 0, 1, 0], [0, 1, 0, 0]])
HANDLING, OFFSET = np.array([0.2, 0.3, 0.8, 0]), np.array([-1.0, -2.0, 0.0, 0.0])
SELECTED = np.array([[0.1, 0.5, 1, 1.1], [0.2, 0.7, 1, 0.8], [0.5, 1, 1, 1], [0.4, 0.8, 1, 1]])
KEPT = np.array([[[0, 0.1, 0.9, 1], [0, 0, 0.8, 1], [0] * 4, [0] * 4], [[0] * 4] * 4])
GROWTH = np.array([[0.2, 0.7, 0.1, 0], [0, 0.3, 0.6, 0.1], [0, 0, 0.4, 0.6], [0, 0, 0, 1]])
MOLTING, MATURING, MATURITY = np.array([0.95, 0.8, 0.6, 0.4]), np.array([0, 0.4, 0.8, 1]), np.array([0, 0.5, 0.9, 1])
WEIGHT = 0.0005 * (EDGES[1:] - 10.0) ** 3 / 1000
MORTALITY = np.array([[0.3, 0.2], [0.35, 0.25]])[:, :, None] * [1.3, 1.1, 1, 1]
ENTERING = np.array([[0.7, 0.3, 0, 0], [0.9, 0.1, 0, 0]])


def a_year(crab, rates, recruits, blend, mmb_season):
    """From numbers [sex, maturity, shell, size] and males' rates [season, fleet]."""
    found = {"caught": np.zeros((4, 4)), "ofl": 0.0, "ofl_retained": 0.0}
    for season in range(4):
        found[season] = crab = crab.copy()
        if season == mmb_season:
            found["mmb"] = (crab[:, 1].sum(axis=1) @ (WEIGHT * MATURITY)) @ [blend, 1 - blend]
        crab = crab.copy()
        for sex, state in product(range(2), range(2)):
            caught = (rates[season] * np.exp(sex * OFFSET))[:, None] * SELECTED
            killed = caught * (KEPT[sex] + (1 - KEPT[sex]) * HANDLING[:, None])
            z, z_or_caught = (SHARES[season] * MORTALITY[sex, state] + each.sum(axis=0) for each in (killed, caught))
            z, z_or_caught = z + 1e-30, z_or_caught + 1e-30
            right, swapped = (z, z_or_caught) if KINDS[season] else (z_or_caught, z)
            biomass = crab[sex, state].sum(axis=0) * WEIGHT
            found["caught"][season] += caught @ (biomass * -np.expm1(-right) / right)
            found["ofl"] += (killed * biomass * -np.expm1(-swapped) / swapped).sum()
            found["ofl_retained"] += (caught * KEPT[sex] * biomass * -np.expm1(-swapped) / swapped).sum()
            crab[sex, state] *= np.exp(-z) if KINDS[season] else 1 + z / z_or_caught * np.expm1(-z_or_caught)
        if season == 2:
            both = crab.sum(axis=2)
            crab[:, :, 0], crab[:, :, 1] = (both * MOLTING) @ GROWTH, both * (1 - MOLTING)
            crab[:, 1, 0] += crab[:, 0, 0] * MATURING
            crab[:, 0, 0] *= 1 - MATURING
        if season == 3:
            crab[:, 0, 0] += recruits[:, None] * ENTERING
    return found | {"after": crab}


def write_run(folder, *, tier=3, beta=0.25, blend=1.0, printed_season=0, mmb_season=2, first_row=1):
    """Returns the reference points that it printed."""
    random = np.random.default_rng(1)
    recruits = random.uniform(500, 3000, (len(YEARS), 2))
    rates = FISHES * random.uniform(0.5, 1.5, (len(YEARS), 4, 4)) * [0.3, 0.2, 0.02, 0]
    rates[-1, 0, 2] = 0  # the trawl's first season is closed in the growth year
    crab, history = random.uniform(100, 900, (2, 2, 2, 4)), []
    for own, entering in zip(rates, recruits, strict=True):
        history.append(a_year(crab, own, entering, blend, mmb_season))
        crab = history[-1]["after"]
    mean, recent = recruits[first_row:].mean(axis=0), rates[-3:, [2, 3, 2, 0], range(4)].mean(axis=0)

    def by_fleet(rate):
        return np.append(rate * recent[:2] / recent[:2].sum(), recent[2:])

    def equilibrium(own):
        year = {"after": crab}
        for _ in range(70):
            year = a_year(year["after"], own, mean, blend, mmb_season)
        return year["mmb"]

    def ahead(rate):
        return a_year(crab, FISHES * by_fleet(rate), mean, blend, mmb_season)

    b0, b_msy, f_msy = equilibrium(0 * FISHES), np.mean([year["mmb"] for year in history[first_row:]]), 0.2
    if tier == 3:
        b_msy = 0.35 * b0
        f_msy = brentq(lambda rate: equilibrium((rates[-1] > 0) * by_fleet(rate)) - b_msy, 0, 3, xtol=1e-7)
    f_ofl = f_msy
    for _ in range(20):
        f_ofl = f_msy * min(1, (ahead(f_ofl)["mmb"] / b_msy - 0.1) / 0.9) * (ahead(0)["mmb"] / b_msy >= beta)
    year = ahead(f_ofl)
    points = {"b0": b0, "b_msy": b_msy, "mmb_over_b_msy": year["mmb"] / b_msy, "ofl": year["ofl"]}

    def line(*parts):
        words = (word for part in parts for word in np.ravel(part).tolist())
        return " ".join(f"{word:.8f}" if isinstance(word, float) else str(word) for word in words)

    def each(*axes):
        return product(*(list(enumerate(axis)) for axis in axes))

    more, numbers = [*YEARS, 2013], [year[printed_season] for year in history] + [crab] * (printed_season == 0)
    offsets = [line(f"1 Log_foff_{name}:", offset) for name, offset in zip(FLEETS, OFFSET, strict=True)]
    blocks = {
        "Estimated parameters": ["1 M_base_male_mature: 0.2", *offsets],
        "Derived quatities": [
            line("name :", v, 0.1 * v) for v in (*mean, *points.values(), *by_fleet(f_msy), *by_fleet(f_ofl))
        ],
        "Summary": ["Year SSB SD(log(SSB)) Recruit_male Recruit_female"]
        + [line(year, history[y]["mmb"], 0, recruits[y]) for y, year in enumerate(YEARS)],
        "BiomassByXM": [line(*labels, WEIGHT) for labels in product(SEXES, (1, 2), YEARS)],
        "maturity": [line(MATURITY)] * 2,
        "Catch_fit_summary": ["Year Fleet Season Sex CV Type Units HM Predicted"]
        + [
            line(YEARS[y], FLEETS[f], s + 1, "Both 0.1 All Mass", HANDLING[f], history[y]["caught"][s, f])
            for y, s, f in np.argwhere(rates)
        ],
        "Index_fit_summary": ["index Year Fleet Season Sex Maturity base_CV actual_CV Units q Time Predicted"]
        + [
            line(1, YEARS[y], "Survey 3 both mature 0.1 0.2 numbers 0.8 0", 0.8 * (own[2][:, 1] * SELECTED[3]).sum())
            for y, own in enumerate(history)
        ],
        "slx_capture": [line(*labels, SELECTED[FLEETS.index(labels[2])]) for labels in product(more, SEXES, FLEETS)],
        "slx_retaind": [line(y, sex, name, KEPT[s, f]) for (_, y), (s, sex), (f, name) in each(more, SEXES, FLEETS)],
        "m_prop": [line(year, SHARES) for year in YEARS],
        "Natural_mortality-by-class": [
            line(year, sex, state, MORTALITY[s, m]) for (_, year), (s, sex), (m, state) in each(YEARS, SEXES, STATES)
        ],
        "Fully-selected_FM_by_season_sex_and_fishery": [
            line(sex, name, year, rates[y, :, f] * np.exp(s * OFFSET[f]))
            for (s, sex), (f, name), (y, year) in each(SEXES, FLEETS, YEARS)
        ],
        "N(sex_maturity_shell_con)": [
            line(more[y], SEXES[s], STATES[m], SHELLS[o], numbers[y][s, m, o])
            for y, s, m, o in np.ndindex(len(numbers), 2, 2, 2)
        ],
        "Molt probability": [line(*labels, MOLTING) for labels in product(SEXES, YEARS)],
        **{f"growth_matrix_{sex}_1": list(map(line, GROWTH.T)) for sex in SEXES},
        "mature_probability": [line(*labels, MATURING) for labels in product(SEXES, YEARS)],
        "fhitfut": [line(s + 1, own) for s, own in enumerate(FISHES)],
        "spr_rbar": [line(mean)],
        "spr_cofl_ret": [line(year["ofl_retained"])],
    }  # fmt: skip
    opening = [
        *("## GMACS Version 2.21.01", "Weight unit: t", "Numbers unit: 1000s", "Year_range: 2001 2012"),
        *("Number of seasons: 4", line("Fleets:", FLEETS), "Number of sexes: 2", "Number of shell conditions: 2"),
        *("Number of maturity states: 2", "Number of size classes: 4", line("size_breaks:", EDGES)),
    ]
    text = opening + [each for name, rows in blocks.items() for each in (f"{name}: dataframe", *rows, ">EOD<")]
    folder.mkdir()
    (folder / "Gmacsall.out").write_text("\n".join(text))
    (folder / "run.dat").write_text(
        line("2001 2012 4 4 2 2 2 4 4 3", mmb_season + 1, printed_season + 1, "4 4", EDGES, 1, SHARES, FLEETS, KINDS)
    )
    (folder / "run.prj").write_text(f"0 0 0 1 1 {-first_row} 0 0 0 2010 0 0 0 0 0 0 0 0 0.35 {tier} 0.1 {beta} 1 0.8")
    return points | {"f_ofl": by_fleet(f_ofl)[:2].max(), "f_msy": by_fleet(f_msy)[:2].max()}
