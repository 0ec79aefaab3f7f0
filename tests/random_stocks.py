"""Seeded random plans: any order of events, any groups and fleets, and arrays that are shared or by replicate."""

import numpy as np

from operating_models.kernels import plan as names
from operating_models.kernels.plan import BARANOV, CENSUS, EXPLOITATION_RATE, MORTALITY, SINGLE_CAPTURE, YearPlan

FORMS = (BARANOV, SINGLE_CAPTURE, EXPLOITATION_RATE)
INSTANTANEOUS = FORMS[:2]
STAGES = [
    ([(None, None)], False),
    ([(None, "new"), (None, "old")], False),
    *(
        (stages, has_terminal_molt)
        for has_terminal_molt in (False, True)
        for stages in (
            [("immature", None), ("mature", None)],
            [("immature", "new"), ("mature", "new"), ("mature", "old")],
            [("immature", "new"), ("immature", "old"), ("mature", "new"), ("mature", "old")],
        )
    ),
]
"""Every mix of maturity and shell. Seeds take them in turn."""


def random_stock(seed, replicates=3, forms=FORMS, most_sizes=20, by_replicate=0.5):
    """Returns a year of a projection, and numbers for that many replicates.

    Each of its arrays has a row for each replicate with the chance `by_replicate`. Exploitation rates leave survivors
    at directed rates of up to 0.6.
    """
    random = np.random.default_rng(seed)
    sexes, sizes, fleets = random.integers(1, 3), random.integers(2, most_sizes + 1), random.integers(1, 5)
    moves, is_continuous = int(random.integers(1, sizes + 1)), random.random() < 0.6
    groups, pools, strata = _structure(sexes, *STAGES[seed % len(STAGES)], is_continuous)
    directed = random.permutation(np.arange(fleets) < random.integers(1, fleets + 1))
    events, hauls = _events(random, fleets, forms)
    count, stratum = len(groups), groups["stratum"] if is_continuous else np.arange(len(groups))

    def uniform(*shape, low=0.0, high=1.0):
        return random.uniform(low, high, (replicates if random.random() < by_replicate else 1, *shape))

    def shares(values, axis=-1):
        return values / values.sum(axis=axis, keepdims=True)

    weight, is_male = uniform(count, sizes, low=1, high=2000), (groups["sex"] == 0)[:, None]
    growth = shares(uniform(sexes, sizes, moves, low=0.01) * (np.arange(sizes)[:, None] + np.arange(moves) < sizes))
    tables = [
        uniform(sexes, sizes),
        uniform(sexes, sizes),
        shares(uniform(sexes, sizes)),
        np.stack([np.roll(growth[..., move], move, axis=-1) for move in range(moves)], axis=2),
        weight,
        uniform(count, sizes, low=0.5, high=1.5)[:, stratum] ** random.integers(2),  # M by size, or not
        uniform(count, sizes),
        weight * uniform(count, sizes),
        weight * uniform(count, sizes),
        legal := (is_male & (np.arange(sizes) >= random.integers(sizes)))[None],
        weight * legal,
    ]
    for is_directed in directed:
        kept_sexes = np.arange(sexes)[:, None] < random.integers(is_directed, sexes + 1)
        tables += [uniform(sexes, sizes, low=0.01), uniform(sexes, sizes, low=0.01) * kept_sexes]
    tables += [uniform(sexes, sizes) for _ in range(np.sum(events["role"] >= 0))]
    firsts = np.cumsum([0, *(each.size // sizes for each in tables)])
    table_of = np.empty((max(map(len, tables)), len(tables)), dtype=np.int64)
    for role, each in enumerate(tables):
        table_of[:, role] = np.linspace(firsts[role], firsts[role + 1], len(each), endpoint=False).round()

    is_fishery = events["end_haul"] > events["first_haul"]
    with_natural_deaths = (events["kind"] == MORTALITY) & (
        ~is_fishery | is_continuous & (random.random(len(events)) < 0.7)
    )
    of_fleet, parts = hauls["fleet"][:, None] == hauls["fleet"], uniform(len(hauls), low=0.1)
    rates, flags = uniform(fleets, low=0.1), np.zeros(fleets, dtype=names.FLEET)
    flags["directed"], flags["kept_are_selected"] = directed, random.random(fleets) < 0.3
    plan = YearPlan(
        events=events,
        hauls=hauls,
        fleets=flags,
        groups=groups,
        pools=pools,
        strata=strata,
        moves=moves,
        tables=np.concatenate([each.reshape(-1, sizes) for each in tables]),
        table_of=table_of,
        mortality_share=shares(uniform(len(events), low=0.1) * with_natural_deaths),
        natural_mortality=uniform(count, low=0.1, high=0.2)[:, stratum].copy(),
        molt_survival=uniform(count, low=0.7) ** random.integers(2),
        capture_rate=np.where(directed, shares(rates * directed), 0.03 * rates),
        haul_share=parts / (parts @ of_fleet),
        handling_mortality=uniform(fleets),
        recruits=uniform(high=100),
        recruit_share=shares(uniform(count) * (np.arange(count) % (count // sexes) == 0)),
    )
    return plan, random.lognormal(0, 2, (replicates, count, sizes))


def _structure(sexes, stages, has_terminal_molt, is_continuous):
    labels = [(sex, *stage) for sex in range(sexes) for stage in stages]
    groups, pools, strata = [], [], {}
    for g, (sex, maturity, shell) in enumerate(labels):
        older, new = (sex, maturity, "old"), shell and "new"
        pool = (
            sex,
            labels.index((sex, maturity, new)),
            labels.index((sex, "mature", new)) if maturity == "immature" else -1,
        )
        molts = not (has_terminal_molt and maturity == "mature")
        if molts and pool not in pools:
            pools.append(pool)
        stratum, _ = strata.setdefault((sex, is_continuous and maturity), (len(strata), g))
        groups.append((sex, stratum, labels.index(older) if older in labels else g, pools.index(pool) if molts else -1))
    firsts = np.array([g for _, g in strata.values()])
    return np.array(groups, dtype=names.GROUP), np.array(pools, dtype=names.POOL), firsts


def _events(random, fleets, forms):
    """Every fleet fishes at least once. A census can stand anywhere."""
    fishing = random.random((random.integers(1, 4), fleets)) < 0.3
    fishing[random.integers(len(fishing), size=fleets), np.arange(fleets)] = True
    steps = [[(names.MOLT, 0, (), -1)], [(names.RECRUITMENT, 0, (), -1)], [(CENSUS, names.MATING_BIOMASS, (), -1)]]
    steps += [[(MORTALITY, 0, (), -1)]] * random.integers(1, 4)
    steps += [[(CENSUS, names.INDEX, (), random.integers(-1, fleets))] for _ in range(random.integers(1, 3))]
    for own in (np.flatnonzero(row) for row in fishing if row.any()):
        mid_fishery = [(CENSUS, names.MID_FISHERY_INDEX, (), own[0])] * random.integers(2)
        steps.append([(MORTALITY, random.choice(forms), own, -1), *mid_fishery])
    year = [(CENSUS, names.OPENING_BIOMASS, (), -1), *(e for i in random.permutation(len(steps)) for e in steps[i])]
    hauls = [(fleet, e) for e, (_, _, own, _) in enumerate(year) for fleet in own]
    rows, moment, haul, indices, spare_moment = [], 0, 0, 0, sum(kind != CENSUS for kind, *_ in year)
    for kind, form, own, fleet in year:
        is_index = kind == CENSUS and form >= names.INDEX
        spare_moment += (is_mid_fishery := is_index and form == names.MID_FISHERY_INDEX)
        role, record = (names.FIRST_FLEET + 2 * fleets + indices, 2 * len(hauls) + indices) if is_index else (-1, -1)
        seen_at = spare_moment if is_mid_fishery else moment
        rows.append((kind, form, moment, haul, haul + len(own), fleet, role, record, seen_at))
        moment, haul, indices = moment + (kind != CENSUS), haul + len(own), indices + is_index
    return np.array(rows, dtype=names.EVENT), np.array(hauls, dtype=names.HAUL)
