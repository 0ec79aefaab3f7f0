"""Trap surveys, catch samples and logbooks with a known truth.

The tests and the benchmark use them, and `python -m benchmarks.simulated_traps` rewrites the example tables.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit, logit

BAITS = {"herring": 0.0, "squid": 0.5, "frames": 0.2}
SOFT_FEMALE_SHARE = np.array([0.15, 0.3, 0.45, 0.4, 0.3, 0.2, 0.15, 0.12, 0.08, 0.08, 0.06])
FEMALE_SHARE = np.array([0.25, 0.3, 0.4, 0.45, 0.55, 0.6, 0.45, 0.4, 0.35, 0.3, 0.15])
CATCHABILITY = 1e-5


def survey(traps: int, years: int, locations: int, *, everything: bool = False) -> tuple[pd.DataFrame, np.ndarray]:
    """Traps, and the true index over its mean. Abundance falls by 60%, while soaks lengthen and bait improves.

    `everything` adds the other predictors of Aulthouse et al. (2023), and their 15 baits.
    """
    random = np.random.default_rng(1)
    year, location = np.arange(traps) * years // traps, random.integers(locations, size=traps)
    time = year / (years - 1)
    index = 3 * 0.4 ** np.linspace(0, 1, years) * (1 + 0.15 * np.sin(np.arange(years)))
    soak = np.clip(random.normal(16 + 16 * time, 6), 3, 50).round()
    bait = np.where(random.uniform(size=traps) < 0.1 + 0.75 * time, "squid", "herring").astype(object)
    bait[random.uniform(size=traps) < 0.15] = "frames"
    depth = random.uniform(5, 100, traps).round()
    columns = {"location": [f"area {n + 1}" for n in location], "soak": soak, "bait": bait, "depth": depth}
    eta = np.log(index[year]) + 0.035 * (soak - 24) - 0.0006 * (soak - 24) ** 2 + 0.004 * (depth - 50)
    eta += random.normal(0, 0.4, locations)[location] + random.normal(0, 0.15, (years, locations))[year, location]
    baits = dict(BAITS)
    if everything:
        rare = {f"bait {n}": random.normal(0, 0.5) for n in range(12)}
        unusual = random.uniform(size=traps) < 0.1
        bait[unusual] = random.choice(list(rare), unusual.sum())
        baits |= rare
        month = random.choice(
            [1, 2, 3, 4, 5, 6, 7, 9, 10, 11, 12], traps, p=[0.02] * 4 + [0.41] + [0.02] * 3 + [0.41] + [0.02] * 2
        )
        weather = {name: random.normal(size=traps) for name in ("pressure", "tide", "wind_speed")}
        columns |= {
            "month": month,
            "latitude": (49 + 0.6 * location / locations + random.uniform(0, 0.15, traps)).round(3),
            "end_trap": random.uniform(size=traps) < 0.2,
            "has_legal_male": random.uniform(size=traps) < 0.5,
            "pressure": (1013 + 6 * weather["pressure"]).round(1),
            "tide": (3 + 0.6 * weather["tide"]).round(2),
            "wind_speed": np.abs(14 + 4 * weather["wind_speed"]).round(),
            "wind_direction": random.integers(360, size=traps),
        }
        eta += 0.3 * np.sin(month) + 0.08 * sum(weather.values()) - 0.13 * columns["has_legal_male"]
    mean = np.exp(eta + [baits[name] for name in bait])
    count = random.negative_binomial(2, 2 / (2 + mean))
    return pd.DataFrame({"year": 2020 - years + year} | columns | {"count": count}), index / index.mean()


def catch_samples(years: int) -> pd.DataFrame:
    random = np.random.default_rng(1)
    shape = (years, len(FEMALE_SHARE))

    def share(usual: np.ndarray | float) -> np.ndarray:
        return expit(logit(usual) + random.normal(0, 0.25, (years, 1)) + random.normal(0, 0.3, shape)).ravel()

    crab = random.integers(100, 300, shape).ravel()
    females = random.binomial(crab, share(FEMALE_SHARE))
    return _periods(*shape).assign(
        females=females,
        soft_females=random.binomial(females, share(SOFT_FEMALE_SHARE)),
        legals=crab - females,
        soft_legals=random.binomial(crab - females, share(0.18)),
    )


def logbooks(years: int) -> pd.DataFrame:
    random = np.random.default_rng(1)
    usual = np.array([35, 50, 48, 42, 40, 38, 34, 28, 22, 18, 12]) * 1000
    scaling = np.concatenate([np.ones(4), 0.5 - 0.05 * np.arange(7)])
    effort = (usual * random.lognormal(0, 0.08, (years, len(usual)))).round(-2)
    legal, catches = random.lognormal(np.log(600_000), 0.25, years), []
    for rate in (CATCHABILITY * scaling * effort * random.lognormal(0, 0.03, effort.shape)).T:
        catches.append((legal * rate).round())
        legal = legal - catches[-1]
    return _periods(*effort.shape).assign(catch=np.transpose(catches).ravel(), effort=effort.ravel())


def _periods(years: int, periods: int) -> pd.DataFrame:
    return pd.MultiIndex.from_product(
        [range(2020 - years, 2020), range(1, periods + 1)], names=["year", "period"]
    ).to_frame(index=False)


def examples() -> dict[str, tuple[str, pd.DataFrame]]:
    """What is true of each example, and its table."""
    random = np.random.default_rng(1)
    years = np.arange(1990, 2020)
    index = np.geomspace(1.3, 0.2, len(years)) * random.lognormal(0, 0.25, len(years))
    parents = np.concatenate([np.full(4, 1.3), index[:-4]])
    recruits = 3 * parents / (0.3 + parents) * random.lognormal(0, 0.12, len(years))
    series = pd.DataFrame({"year": years, "index": index.round(3)})
    draws = pd.concat(series.tail(15).assign(draw=draw) for draw in range(1, 101))
    draws["index"] = (draws["index"] * random.lognormal(0, 0.2, len(draws))).round(3)
    effort, crab, catch = np.array([900, 1200, 1300, 1100, 1000, 950, 800, 850, 700, 600]), 50_000, []
    for hauls in effort:
        catch.append(random.binomial(crab, 1 - np.exp(-1e-4 * hauls * random.lognormal(0, 0.05))))
        crab -= catch[-1]
    drift = "abundance falls by 60% while soaks (hours) lengthen and bait improves"
    return {
        "cpue": (f"crab in single traps; {drift}", survey(720, 12, 6)[0]),
        "mixed-model": ("crab in single traps; squid adds 0.5 to the log catch", survey(200, 4, 8)[0]),
        "shares": ("crab sampled from the catch in each half month", catch_samples(6)),
        "exploitation": ("legal males and trap hauls; catchability starts at 0.00001", logbooks(6)),
        "reference-points": ("females per trap in a declining stock", series),
        "status": ("100 draws of females per trap in a declining stock", draws[["draw", "year", "index"]]),
        "stock-recruit": ("alpha is 3 and beta 0.3 with a lag of 4 years", series.assign(recruits=recruits.round(3))),
        "depletion": (
            "50000 crab with a catchability of 0.0001 for each trap haul",
            pd.DataFrame({"week": np.arange(1, 11), "catch": catch, "effort": effort}),
        ),
    }


if __name__ == "__main__":
    folder = Path(__file__).parents[1] / "mse" / "indicators" / "example_data"
    for name, (truth, table) in examples().items():
        (folder / f"{name}.csv").write_text(f"# Simulated: {truth}\n{table.to_csv(index=False, float_format='%.10g')}")
