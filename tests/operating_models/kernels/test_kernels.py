"""The events in both loop orders against the plain NumPy version, their gradients, and the laws that they obey."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from operating_models.kernels import plan as names
from operating_models.kernels.plan import Gradient, Trace
from operating_models.kernels.year import reverse_rows, run_rows
from operating_models.year.projection import Outcome, catch_limits, sloping_rule, weigh
from tests.plain_model import PlainModel
from tests.random_stocks import FORMS, INSTANTANEOUS, random_stock

SEEDS = range(48)
TALLIES = ("catch", "other_landings", "deaths", "mating_biomass", "opening_biomass")


def fished_stock(seed):
    """A plan, three replicates' numbers, and their directed rates: in the hundreds, where the forms allow."""
    is_instantaneous = seed // 8 % 2
    plan, numbers = random_stock(seed, forms=INSTANTANEOUS if is_instantaneous else FORMS)
    return plan, numbers, np.array([0.0, 1.5, 300.0] if is_instantaneous else [0.0, 0.05, 0.6])


def in_rows(plan, numbers, rounding=0.0):
    """The trace, and the numbers after the year."""
    trace, after = Trace.of(plan, len(numbers)), np.empty(numbers.shape)
    trace.numbers[0] = numbers
    run_rows(plan, trace, rounding, after)
    return trace, after


def recorded(plan, trace, record, moment):
    """The crab of a haul or an index: [row, group, size]."""
    shares = trace.caught[record].reshape(trace.caught.shape[1], len(plan.strata), -1)
    return trace.numbers[moment] * shares[:, plan.groups["stratum"]]


def by_landings(plan, years):
    """The plan of these plain years, with landings in place of the rates of as many fleets as can have them."""
    fleets, given, events = plan.fleets.copy(), np.array([year.rates for year in years]), set()
    for h, (f, e) in enumerate(plan.hauls.tolist()):
        if e not in events and np.sum(plan.hauls["fleet"] == f) == 1 and years[0].landed[h].any():
            events.add(e)
            fleets["by_landings"][f] = 1
            given[:, f] = [(year.landed[h] * PlainModel(plan, r).weight).sum() for r, year in enumerate(years)]
    return plan._replace(fleets=fleets, capture_rate=given)


def assert_same_crab(ours, expected, start):
    """Survival is 1 less the share that dies, so its error is a part of the crab that there were."""
    assert_allclose(ours, expected, rtol=1e-11, atol=1e-13 * start.sum())


@pytest.mark.parametrize("seed", SEEDS)
def test_each_event_of_a_block_agrees_with_the_plain_version(seed):
    plan, numbers, rates = fished_stock(seed)
    events = range(len(plan.events) + 1)
    whole, later = Outcome(numbers, plan, catch_limits(rates), keep=events), Outcome(numbers, plan, catch_limits(rates))
    for r, plain in enumerate(PlainModel(plan, r) for r in range(3)):
        year = plain.year(numbers[r], rates[r])
        for e, expected in enumerate([*year.before, year.numbers]):
            assert_same_crab(whole.before(e)[r], expected, numbers[r])
            assert_array_equal(later.before(e), whole.before(e))
        for name in TALLIES:
            assert_same_crab(getattr(whole, name)[..., r], getattr(year, name), numbers[r] * plain.weight)
        exploitable = plain.by_sex(numbers[r] * plain.exploitable_weight)
        assert_allclose(weigh(numbers, plan, names.EXPLOITABLE_WEIGHT)[:, r], exploitable, rtol=1e-12)


@pytest.mark.parametrize("seed", SEEDS)
def test_each_event_of_a_row_agrees_with_the_plain_version(seed):
    plan, numbers, rates = fished_stock(seed)
    trace, after = in_rows(plan.fished_at(rates), numbers)
    for r, start in enumerate(numbers):
        year = PlainModel(plan, r).year(start, rates[r])
        assert_same_crab(after[r], year.numbers, start)
        for e, event in enumerate(plan.events):
            assert_same_crab(trace.numbers[event["moment"], r], year.before[e], start)
            for h in range(event["first_haul"], event["end_haul"]):
                assert_same_crab(recorded(plan, trace, 2 * h, event["moment"])[r], year.captured[h], 100 * start)
                assert_same_crab(recorded(plan, trace, 2 * h + 1, event["moment"])[r], year.landed[h], start)
            if event["role"] >= 0:
                assert_same_crab(recorded(plan, trace, event["record"], event["seen_at"])[r], year.seen[e], start)


@pytest.mark.parametrize("seed", SEEDS)
def test_landings_give_back_the_rates_that_landed_them(seed):
    plan, numbers, rates = fished_stock(seed)
    years = [PlainModel(plan, r).year(numbers[r], rate) for r, rate in enumerate(np.minimum(rates[::-1], 8))]
    trace, after = in_rows(by_landings(plan, years), numbers)
    assert_allclose(trace.rate, [year.rates for year in years], rtol=1e-9)
    assert_allclose(after, [year.numbers for year in years], rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize("seed", range(8))
def test_the_few_survivors_of_rates_in_the_hundreds_keep_their_digits(seed):
    """An assessment takes their logs, so rounding error there would make its objective jump."""
    plan, numbers = random_stock(seed, forms=[names.BARANOV])
    plan = plan._replace(recruits=np.zeros(1)).fished_at(np.array([30.0, 100.0, 600.0]))
    expected = [PlainModel(plan, r).year(numbers[r]).numbers for r in range(3)]
    assert_allclose(in_rows(plan, numbers)[1], expected, rtol=1e-9)


@given(st.integers(0, 2**32), st.floats(0, 1), st.floats(0, 1e4))
def test_crab_are_conserved(seed, effort, recruits):
    plan, numbers, rates = fished_stock(seed)
    # With no natural deaths and every crab a gram, tonnes killed are millions killed.
    table_of, groups = plan.table_of.copy(), len(plan.groups)
    table_of[:, names.WEIGHT] = len(plan.tables)
    plan = plan._replace(
        tables=np.vstack([plan.tables, np.ones(plan.shape)]),
        table_of=table_of,
        natural_mortality=np.zeros((1, groups)),
        molt_survival=np.ones((1, groups)),
        recruits=np.array([recruits]),
    ).fished_at(effort * rates)
    total, year = numbers.sum(axis=(1, 2)) + recruits, Outcome(numbers, plan)
    assert_allclose(year.numbers.sum(axis=(1, 2)) + year.deaths.sum(axis=0), total, rtol=1e-12)
    trace, after = in_rows(plan, numbers)
    left = after.sum(axis=(1, 2))
    for h, (f, e) in enumerate(plan.hauls.tolist()):
        caught, landed = (recorded(plan, trace, 2 * h + i, plan.events[e]["moment"]).sum(axis=(1, 2)) for i in (0, 1))
        left += landed + plan.handling_mortality[:, f] * (caught - landed)
    assert_allclose(left, total, rtol=1e-12)


@pytest.mark.parametrize("has_landings", [False, True])
@pytest.mark.parametrize("seed", SEEDS)
def test_the_gradient_of_a_chain_of_years_agrees_with_finite_differences(seed, has_landings):
    """Of a random weighted sum of all that the trace records, along a random direction in each array."""
    (plan, numbers, rates), random = fished_stock(seed), np.random.default_rng(seed)
    plan, opening, years = plan.fished_at(np.minimum(rates, 4)[[1, 2, 1]]), numbers[0], []
    for row in range(3):
        years.append(PlainModel(plan, row).year(years[-1].numbers if years else opening))
    plan = by_landings(plan, years) if has_landings else plan
    shapes = Trace.of(plan, 4)
    by_numbers, by_caught = random.normal(size=shapes.numbers.shape), 10 * random.normal(size=shapes.caught.shape)

    def run(plan, opening):
        trace = Trace.of(plan, 4)
        trace.numbers[0, 0] = opening
        run_rows(plan, trace, 0.002, trace.numbers[0, 1:])
        return trace

    def slope(nudged):
        up, down = run(*nudged(1e-6)), run(*nudged(-1e-6))
        return (np.vdot(by_numbers, up.numbers - down.numbers) + np.vdot(by_caught, up.caught - down.caught)) / 2e-6

    out, d_opening = Gradient.of(plan, 3, np.zeros_like(plan.tables)), by_numbers[0, 3].copy()
    d_numbers, d_caught = by_numbers.copy(), by_caught.copy()
    reverse_rows(plan, run(plan, opening), np.ones(len(d_numbers), dtype=np.int64), d_numbers, d_caught, d_opening, out)
    assert not d_numbers[:, :3].any() and not d_caught[:, :3].any()

    directions = [(name, random.normal(size=getattr(plan, name).shape)) for name in ("molt_survival", "recruits")]
    directions.append(("capture_rate", random.normal(size=(3, len(plan.fleets))) * (1 - plan.fleets["by_landings"])))
    by_group = random.normal(size=plan.natural_mortality.shape)
    is_continuous = plan.mortality_share[:, plan.hauls["event"]].any()  # then a stratum has one M
    directions.append(("natural_mortality", by_group[:, plan.groups["stratum"]] if is_continuous else by_group))
    starts = [*plan.table_of[0], len(plan.tables)]
    for role in (*range(names.WEIGHT), *range(names.FIRST_FLEET, len(starts) - 1)):
        lines = np.isin(np.arange(len(plan.tables)), range(starts[role], starts[role + 1]))
        directions.append(("tables", random.normal(size=plan.tables.shape) * plan.tables * lines[:, None]))
    for name, along in directions:
        expected = slope(lambda h, n=name, a=along: (plan._replace(**{n: getattr(plan, n) + h * a}), opening))
        assert (getattr(out, name) * along).sum() == pytest.approx(expected, rel=1e-6, abs=1e-5), name
    along = random.normal(size=opening.shape) * opening
    assert np.vdot(d_opening, along) == pytest.approx(slope(lambda h: (plan, opening + h * along)), rel=1e-6, abs=1e-5)


@pytest.mark.parametrize("rows", ["shared", "drawn", "die-off"])
@pytest.mark.parametrize("seed", range(12))
def test_a_replicates_digits_do_not_depend_on_its_block(seed, rows):
    by_replicate = 0.7 * (rows == "drawn")
    plan, numbers = random_stock(seed, 300, INSTANTANEOUS, most_sizes=8, by_replicate=by_replicate)
    random = np.random.default_rng(seed)
    if rows == "die-off":
        plan = plan._replace(natural_mortality=plan.natural_mortality * random.choice([1, 1, 1, 4], (300, 1)))
    utmost = Outcome(numbers, plan, catch_limits(3.0))
    tac = utmost.catch * random.uniform(-0.2, 1.2, 300).clip(0)
    ofl = utmost.deaths.sum(axis=0) * random.uniform(0, 1.5, 300)
    b_msy = utmost.mating_biomass[0] * random.uniform(0.5, 10, 300)

    def results(block):
        crab, own = numbers[block].copy(), plan.rows(block)
        found = [weigh(crab, own, names.EXPLOITABLE_WEIGHT).T]
        for limits in (catch_limits(3.0, tac[block], ofl[block]), sloping_rule(b_msy[block], 0.7, 0.1, 0.25)):
            year = Outcome(crab, own, limits)
            found += [getattr(year, name).T for name in (*TALLIES, "capture_rate", "catch_limit")]
            found.append(year.numbers.reshape(len(crab), -1))
        return np.column_stack(found)

    whole = results(slice(300))
    for size in (1, 7, 128, 129):
        for first in range(0, 300 if size > 1 else 30, size):
            block = slice(first, min(first + size, 300))
            assert_array_equal(results(block), whole[block])
