"""One run reports all of a scenario's mistakes, each with an example that is itself valid."""

import tomllib
from functools import reduce
from typing import Annotated

import pytest
from pydantic import TypeAdapter

import mse
from mse.assessment.settings import AssessmentSettings
from mse.study.schema import Scenario
from operating_models.inputs.documents import split_key
from operating_models.inputs.examples import example_of, example_value
from operating_models.stocks.schema import Stock
from tests.mse.study.small_stocks import BOTH_SEXES, written
from tests.mse.study.test_every_key import tables_in, with_value

SOUND = {"stock": "stock.toml", "years": 20, "replicates": 2, "rules": {"HCR4_1": {}}}
MISTAKES = {
    "sed": 5,
    "display_unit": "tons",
    "burn_in": 20,
    "recruitment.years": [1900, 2000],
    "recruitment.multiplier.1990": 0.5,
    "recruitment.block_length": 0,
    "mortality.events.a": {"multiplier": 2},
    "mortality.trends.b": {"multiplier": 2, "years": [2000, 2020]},
    "implementation.cv": -1,
    "estimator.nam": "noisy",
    'stock_draws.distributions."growth.scael"': {"cv": 0.1},
    'stock_draws.distributions."growth.scale"': {"distribution": "normal", "sd": 9},
    "metrics.periods.early": [1990, 2000],
    "metrics.own.mine": "absent.py:lowest",
    "limits.p_closur": {"at_most": 0.1},
    "limits.p_overfished": {"at_most": 10},
    "report.reference": "HCR1",
    "report.weights.tac_men": 1,
    "sweep.title": ["a", "b"],
    'sweep."implementation.bias"': 0.1,
    "operating_models.one.years": 3,
    "rules.HCR4_1.max_rat": 0.1,
    "rules.HCR4_1.max_tac": "lots",
    "rules.HCR99": {},
    "rules.HCR7": 5,
}


def changed(table, changes):
    return reduce(lambda each, key: with_value(each, split_key(key, ""), changes[key]), changes, table)


def reported(changes, stock=BOTH_SEXES):
    """Each mistake's message. It checks that an example in TOML follows each."""
    written(stock, "stock.toml")
    with pytest.raises(mse.InputError) as refusal:
        mse.run(written(changed(SOUND, changes), "scenario.toml"), workers=1)
    lines = [line for line in str(refusal.value).splitlines() if not line.startswith("There are ")]
    assert all(tomllib.loads(line.removeprefix("    For example: ")) for line in lines[1::2]) and len(lines) % 2 == 0
    return lines[::2]


def test_one_run_reports_every_mistake_of_a_scenario():
    found = reported(MISTAKES)
    assert [key for key in MISTAKES if not any(line.startswith(f"scenario.toml: {key}") for line in found)] == []
    assert len(found) == len(MISTAKES)


@pytest.mark.parametrize("key", MISTAKES)
def test_a_mistake_brings_no_false_ones_after_it(key):
    (found,) = reported({key: MISTAKES[key], "limits.tac_mean.at_least": 1})
    assert found.startswith(f"scenario.toml: {key}")


def test_the_stock_files_mistakes_come_with_the_scenarios():
    stock = changed(BOTH_SEXES, {"growth.scale": "three", "timing.fishery": 7})
    found = reported({"seed": -1, "rules.HCR4_1.max_rate": "a", "limits.p_closur.at_most": 0.1}, stock)
    assert sorted(line.split(": ")[1] for line in found) == [
        *("growth.scale", "limits.p_closur", "rules.HCR4_1.max_rate", "seed", "timing.fishery")
    ]


def test_each_bad_value_of_a_sweep_is_reported_once():
    found = reported({"sweep": {"implementation.cv": [0.1, -1, "x"], "traps.cpue_cv": [0.1, 0.2, -2]}, "seed": -1})
    assert [line.rpartition(" ")[2] for line in found] == ["-1.", "-2.", "-1.", "'x'."]


def test_the_mistakes_of_an_assessment_table_come_with_the_stock_files():
    faults = {"growth.scale": "three", "assessment.catch_sd": -1, "assessment.estimate.a.bounds": [2, 1]}
    stock = changed(BOTH_SEXES, faults)
    with pytest.raises(mse.InputError, match="There are 3 mistakes") as refusal:
        mse.assess(written(stock, "stock.toml"), data=".")
    assert str(refusal.value).count("For example") == 3
    assert len(reported({"estimator.name": "assessment"}, stock | {"growth": BOTH_SEXES["growth"]})) == 2


def keys_in(kind, path=()):
    for name, field in kind.model_fields.items():
        yield (*path, name), field
        inside = (*path, name, "male") if "dict[" in str(field.annotation) else (*path, name)
        for table in tables_in(field.annotation):
            yield from keys_in(table, inside)


@pytest.mark.parametrize("schema", [Scenario, Stock, AssessmentSettings])
def test_every_key_has_an_example_that_is_valid(schema):
    faulty = []
    for path, field in keys_in(schema):
        value = example_value(schema, path)
        if path[-1] in ("model", "name") and len(path) == 2:  # it chooses the table's kind, so the table is checked
            continue
        try:
            assert value is not None
            TypeAdapter(Annotated[field.annotation, *field.metadata, None]).validate_python(value, strict=True)
            assert tomllib.loads(example_of(schema, path))
        except (AssertionError, ValueError) as error:
            faulty.append((".".join(path), value, str(error)[:200]))
    assert faulty == []


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        (
            'recruitment = { model = "ricker", steepness = 0.7, lag = 900, spawners = "eggs" }',
            ["recruitment.lag", "recruitment.spawners"],
        ),
        (
            'stock_changes = { "fleets.a.capture_rate" = 0.1, "fleets.b.capture_rate" = 0.1 }',
            ["fleets.a: the stock has no such fleet", "fleets.b: the stock has no such fleet"],
        ),
        (
            'estimator = { name = "assessment", data.skipped_surveys = [20, 21] }',
            ["20 is before the first survey", "21 is before the first survey"],
        ),
    ],
)
def test_two_mistakes_that_one_check_finds_are_both_reported(tmp_path, settings, expected):
    path = tmp_path / "study.toml"
    path.write_text(f'stock = "dungeness-29"\nrules.constant_effort = {{}}\n{settings}\n')
    with pytest.raises(mse.InputError) as refusal:
        mse.run(path)
    assert all(part in str(refusal.value) for part in expected), refusal.value
