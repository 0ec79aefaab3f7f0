"""Each key of a scenario or stock file is changed in turn. Some output must move, or a warning must name the key.

The keys come from the schemas. A new key fails `test_no_key_is_left_out` until one of the examples here has it.
"""

import typing
from dataclasses import fields
from itertools import count
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pydantic import BaseModel

import mse
from hcrs.modifiers import Modifiers
from mse.assessment.settings import AssessmentSettings
from mse.estimators.catalogue import ESTIMATORS
from mse.estimators.interface import EstimatorSettings
from mse.estimators.own import Own
from mse.reporting.page.payload import payload
from mse.reporting.summaries.comparisons import Run
from mse.study.loader import load_study
from mse.study.schema import Scenario
from operating_models.stocks.contents import Contents
from operating_models.stocks.schedules import Schedule
from operating_models.stocks.schema import Stock
from operating_models.uncertainty.recruitment import MODELS, RecruitmentModel
from tests.mse.study.small_stocks import BOTH_SEXES, STOCKS, written
from tests.small_studies import every_year

# --- The keys. One is named by the class that declares it, as `Noisy.cv`.

KINDS = {RecruitmentModel: list(MODELS.values()), EstimatorSettings: [*ESTIMATORS.values(), Own]}
FOR_READERS = {"Outline.format_version", "Stock.format_version", "Stock.source", "NamedModel.description"}
"""A version has one valid value, and the others are documented as notes for whoever reads the file."""
TIED = {
    *("Management.directed_fleet", "Maturation.certain_from", "Stock.size_at_maturity", "Start.numbers"),
    *("Start.equilibrium", "RecruitmentModel.model", "EstimatorSettings.name", "StockDraws.rows", "Event.duration"),
    *("Season.natural_mortality", "Season.fleets", "Season.count", "Season.then", "NaturalMortality.by_size"),
    *("Modifiers.median_years", "AssessmentSettings.data_names", "Resample.paired_sexes"),
}
"""In some examples, other keys depend on these, so that a change to one alone is refused. That is not silent either."""


def name_of(kind, field):
    owner = next(each for each in reversed(kind.__mro__) if field in getattr(each, "__annotations__", ()))
    return f"{'Stock' if owner is Contents else owner.__name__}.{field}"


def tables_in(annotation):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return KINDS.get(annotation, [annotation])
    return [table for inner in typing.get_args(annotation) for table in tables_in(inner)]


def keys_of(kind):
    found = set()
    for field, about in kind.model_fields.items():
        inner = tables_in(about.annotation)
        found |= set().union(*map(keys_of, inner)) if inner else {name_of(kind, field)}
    return found


def values_in(table, path=()):
    """Each key that has a value, defaults included: its name, its path, that value and its annotation."""
    for field, about in type(table).model_fields.items():
        value = getattr(table, field)
        if not tables_in(about.annotation):
            if value is not None:
                yield name_of(type(table), field), (*path, field), value, about.annotation
        elif isinstance(value, dict):
            for name, entry in value.items():
                yield from values_in(entry, (*path, field, name))
        elif value is not None:
            yield from values_in(value, (*path, field))


def is_matrix(schedule):
    return np.ndim(next(iter(schedule.values.values()))) == 2


def other_values(value, annotation):
    """Values near this one, of which the first that is accepted is used."""
    if isinstance(value, Schedule):
        changes = [lambda v: v * 0.8, lambda v: v + 0.1, lambda v: np.eye(len(v))][: 2 + is_matrix(value)]
        return [{key: change(np.array(v)).tolist() for key, v in value.values.items()} for change in changes]
    if isinstance(value, dict) and value and all(isinstance(each, Schedule) for each in value.values()):
        return [{key: other_values(each, None)[0] for key, each in value.items()}]
    if isinstance(value, bool):
        return [not value]
    if isinstance(value, int):
        return [value + 1, value - 1]
    if isinstance(value, float):
        return [value * 0.85, value * 1.1] if value else [0.3]
    if isinstance(value, tuple):
        return [[value[0] + 2, value[1]], [value[0], value[1] - 1]]
    if isinstance(value, list) and value and isinstance(value[0], float):
        return [[*value[:-1], value[-1] * 0.5]]
    for kind in (annotation, *typing.get_args(annotation)):
        if typing.get_origin(kind) is typing.Literal:
            return [choice for choice in typing.get_args(kind) if choice != value]
    return []


def with_value(table, path, value):
    first, *rest = path
    return table | {first: with_value(table.get(first, {}), rest, value) if rest else value}


def is_named(path, warnings):
    """Whether a warning says that this key, or a table that holds it, has no effect."""
    idle = [word.strip(",") for text in warnings if " no effect" in text for word in text.split(":")[0].split()]
    return any(".".join(path[:length]) in idle for length in range(1, len(path) + 1))


def try_each(table, keys, outputs):
    """Change each key. `outputs` gives a file's results and warnings. Returns the keys that did nothing in silence."""
    before, _ = outputs(table)
    silent = []
    for name, path, candidates in keys:
        assert candidates, f"add another value of {'.'.join(path)} to this test"
        for candidate in candidates:
            try:
                after, warnings = outputs(with_value(table, path, candidate))
            except mse.InputError:
                continue
            if after == before and not is_named(path, warnings):
                silent.append(".".join(path))
            break
        else:
            assert name in TIED, f"every other value of {'.'.join(path)} was refused"
    return silent


def as_text(tables):
    return [pd.DataFrame(table).to_csv(float_format="%.12g") for table in tables]


def changes_of(settings, given, at=()):
    """For each key with a value: its name, its path, and other values, which are `given` or else near its own."""
    found = []
    for name, path, value, annotation in values_in(settings, at):
        if name not in FOR_READERS and given.get(name) != ():
            others = given.get(name) or other_values(value, annotation)
            found.append((name, path, [other for other in others if other != value]))
    return found


# --- Stock files

IN_STOCKS = {
    "Stock.title": ["Another"],
    "Stock.history": [[2001, 2011]],
    "Sizes.first_edge": [81.0],
    "Sizes.width": [10.2],
    "Management.directed_fleet": ["trawls"],
    "Stock.assessment": (),
    "Stock.size_at_maturity": [{"male": 114.0}, {"male": 104.0, "female": 104.0}],
    "Start.numbers": [{"male": [1.0, 2.0]}],
    "Survey.catchability": [{"male": 0.5}, {"male": 0.8, "female": 0.5}],
    "Growth.max_bins": [2],
    "Tier.beta": [0.99],
    "NaturalMortality.by_size": [{"male": [1.0, 1.0, 2.0, 1.0]}, {"all": [2.0] * 8}],
    "Season.count": [["logbooks"], []],
    "Season.fleets": [{"ice": 1.0}, {}],
    "Season.then": [["recruitment", "molt"], ["molt"]],
    "Cpue.fleet": ["pots"],
    "Management.mmb_size": [130.0],
    "Tier3.fleets_left_out": [[]],
}


def stock_outputs(table):
    path = written(table, "stock.toml")
    stock = mse.stock(path)
    tables = as_text([stock.history, stock.reference_points, *mse.sample(path).values()])
    rules = {"constant_effort": {}}
    if "mating_capacity" in table["management"]:  # only a rule can show it
        Path("spawners.py").write_text("def rule(status):\n    return status.effective_spawning_biomass / 100\n")
        rules["spawners"] = {"use": "spawners.py:rule"}
    year, _ = simulated({"stock": path, "years": 1, "burn_in": 0, "replicates": 1, "rules": rules})
    return [stock.title, *tables, *year], stock.warnings


def stock_keys(name):
    keys = changes_of(Stock.model_validate(STOCKS[name]), IN_STOCKS)
    if "edges" in STOCKS[name]["sizes"]:  # they stand for the other keys of that table
        keys = [key for key in keys if key[1][0] != "sizes"]
        keys.append(("Sizes.width", ("sizes", "edges"), [[80.0, 90.0, 110.0, 130.0, 170.0]]))
    return keys


@pytest.mark.parametrize("name", STOCKS)
def test_each_key_of_a_stock_file(name):
    table = STOCKS[name]
    if "seasons" in table:  # written out in full, so that a key can be set inside what was a bare list
        table = Stock.model_validate(table).model_dump(exclude_none=True) | {"sizes": table["sizes"]}
    assert try_each(table, stock_keys(name), stock_outputs) == []


ASSESSED = BOTH_SEXES | {
    "assessment": {
        "catch_sd": 20.0,
        "data_folder": "north",
        "data_names": {"trawlers": "trawls"},
        "estimate": {
            "recruitment.millions": {
                **{"also": ["start.recruits"], "deviation_sd": 0.5, "step_sd": 1.0, "bend_sd": 1.0},
                "mean_prior": {"mean": 8.0, "sd": 1.0},
            },
            "natural_mortality.immature": {"prior": {"mean": 0.2, "sd": 0.02}},
            "natural_mortality.mature_male": {"bounds": [0.1, 0.5]},
            "natural_mortality.mature_female": {"log_prior": {"mean": -1.0, "sd": 0.1}},
            "survey.catchability.female": {"odds_prior": {"mean": 0.4, "sd": 0.05}},
            "growth.scale": {"variance_prior": {"shape": 4.0, "scale": 12.0}},
            "fleets.trawls.capture_rate.2008-2009": {},
        },
    }
}
FOLLOWER = ("assessment", "estimate", "fleets.trawls.capture_rate.to_2007")
IN_ASSESSMENTS = {
    "AssessmentSettings.data_folder": ["south"],
    "AssessmentSettings.data_names": [{"trawlers": "pots", "pots": "trawls"}],
    "AssessmentSettings.sample_size_multiplier": [{"index": 0.5}],
    "Estimate.bounds": [[0.4, 0.5]],
    "Estimate.also": (),
}
ASSESSMENT_KEYS = [
    *changes_of(AssessmentSettings.model_validate(ASSESSED["assessment"]), IN_ASSESSMENTS, ("assessment",)),
    ("Estimate.also", ("assessment", "estimate", "recruitment.millions", "also"), [[]]),
    *((f"Estimate.{k}", (*FOLLOWER, k), ["2008-2009"]) for k in ("mean_of", "geometric_mean_of", "by_effort_from")),
]


def test_each_key_of_a_stock_files_assessment():
    for seed, folder in enumerate(("north", "south")):
        mse.sample(written(BOTH_SEXES, "true.toml"), out=f"data/{folder}", seed=seed)
    for file in Path("data").glob("*/*.csv"):
        file.write_text(file.read_text("utf-8").replace("trawls", "trawlers"), "utf-8")

    def outputs(table):
        fitted = mse.assess(written(table, "stock.toml"), data="data")
        return as_text([fitted.history]), fitted.warnings

    assert try_each(ASSESSED, ASSESSMENT_KEYS, outputs) == []


# --- Scenarios: the keys that change what is simulated

OWN_ESTIMATOR = """
class Sums:
    def __init__(self, seed):
        pass

    def estimate(self, data):
        figures = sum(table.select_dtypes("number").to_numpy().sum() for table in data.tables().values())
        return {"mmb": abs(figures) % 1000}
"""
SCENARIO = {"stock": "both_sexes.toml", "years": 8, "burn_in": 1, "replicates": 2, "rules": {"HCR4_1": {}}}
CURVE = {"steepness": 0.7, "lag": 2, "log_sd": 0.4, "unfished_recruits": 12.0}
REGIMES = {"good": {"multiplier": 1.5, "mean_years": 4.0}, "poor": {"multiplier": 0.5, "mean_years": 3.0}}
DATA = {"survey_bias": 0.1, "bias_from": 2013}
OWN = {"estimator": {"name": "own.py:Sums", "data": DATA}, "rules": {"constant_rate": {}}, "years": 4}
EXAMPLES = {
    "recruitment": [
        {"recruitment": {"regimes": REGIMES, "first_regime": "good"}, "replicates": 30},
        {"recruitment": {"model": "lognormal"}},
        {"recruitment": {"model": "lognormal", "log_mean": 2.0, "log_sd": 0.0}},
        {"recruitment": {"model": "ricker", **CURVE}},
        {"recruitment": {"model": "beverton_holt", **CURVE, "steepness": 1.0}},
    ],
    "sperm_limitation": [{}, {"sperm_limitation": {"half_ratio": 0.2}}],
    "mortality": [
        {
            "mortality": {"events": {"a": {"multiplier": 2.0, "probability": 0.4, "years": [2011, 2016]}}},
            "replicates": 30,
        },
        {"mortality": {"trends": {"a": {"multiplier": 2.0, "affects": ["immature"], "years": [2011, 2016]}}}},
        {"mortality": {"events": {"a": {"multiplier": 2.0, "years": [2030, 2040]}}}},
    ],
    "implementation": [{}, {"implementation": {"cv": 0.2}, "stock": "males.toml", "rules": {"constant_rate": {}}}],
    "traps": [
        {},
        {
            "rules": {"three_zones": {"limit": 0.0, "upper": 9.0}}
            | {
                name: {"use": "three_indicators", "indicators": [name], f"{start}_limit": low, f"{start}_upper": high}
                for name, start, low, high in (
                    ("cpue", "cpue", 0.0, 99.0),
                    ("clutch_fullness", "clutch", 0.0, 1.0),
                    ("discard_share", "discard", 1.0, 0.0),
                )
            },
            "sperm_limitation": {"half_ratio": 0.3},
        },
    ],
    "estimator": [
        {},
        {"estimator": {"name": "noisy"}},
        {"estimator": {"name": "noisy", "cv": 0.0}, "stock": "males.toml", "rules": {"constant_effort": {}}},
        {"estimator": {"name": "survey", "data": DATA}},
        {"estimator": {"name": "survey", "data": {"noise": False}}, "stock": "molting_females.toml"},
        OWN | {"stock": "males.toml"},
        {"estimator": {"name": "assessment", "data": DATA}, "years": 4, "replicates": 1, "stock": "assessed.toml"},
    ],
    "stock_draws": [
        {"stock_draws": {"table": "draws.csv", "distributions": {"growth.scale": {"cv": 0.1, "mean": 1.4}}}},
        {"stock_draws": {"distributions": {"growth.scale": {"sd": 0.1, "low": 1.2, "high": 1.7}}}},
        {"stock_draws": {"distributions": {"survey.catchability.male": {"cv": 0.1}}}},
    ],
}
IN_SCENARIOS = {
    "RecruitmentModel.model": list(MODELS),
    "RecruitmentModel.first_regime": ["poor"],
    "Regime.mean_years": [1.0],
    "_Change.affects": [["mature_male"]],
    "Event.probability": [0.9],
    "Implementation.max_capture_rate": [0.01],
    "EstimatorSettings.name": list(ESTIMATORS),
    "SamplingDesign.skipped_surveys": [[2012]],
    "AssessmentOptions.history": ["data"],
    "AssessmentOptions.fixed": [["recruitment"]],
    "AssessmentOptions.assume": [{"natural_mortality.immature": 0.4}],
    "AssessmentOptions.priors": ["stock"],
    "AssessmentOptions.tolerance": [1e-4],
    "AssessmentOptions.max_evaluations": [1],
    "StockDraws.table": ["other_draws.csv"],
}
IN_RULES = {
    "average_years": [2002, 2004],
    "index": "mmb",
    "median_years": 2,
    "tac_interval": 2,
    "max_increase": 0.0,
    "max_decrease": 0.0,
    "max_tac": 10.0,
    "min_tac": 1e6,
    "first_tacs": [10.0],
    "safeguards": False,
}
RULE_KEYS = [(f"Modifiers.{key}", ("rules", "mine", key), [value]) for key, value in IN_RULES.items()]


@pytest.fixture
def files():
    for name, table in STOCKS.items():
        written(table, f"{name}.toml")
    estimate = {"recruitment.millions": {"deviation_sd": 0.5}, "growth.scale": {"prior": {"mean": 2.0, "sd": 0.1}}}
    written(BOTH_SEXES | {"assessment": {"estimate": estimate}}, "assessed.toml")
    mse.sample("both_sexes.toml", out="data")
    Path("own.py").write_text(OWN_ESTIMATOR)
    Path("metrics.py").write_text("def mmb(years):\n    return years.mmb\ndef catch(years):\n    return years.catch\n")
    for name, first in (("draws.csv", 20), ("other_draws.csv", 30)):
        Path(name).write_text("natural_mortality.immature\n" + "".join(f"0.{first + row}\n" for row in range(9)))


def simulated(table):
    study = load_study(written(table, "scenario.toml"))
    return [np.array(column).tobytes() for years in every_year(study) for column in years.values()], study.warnings


def scenario_keys(table, number):
    settings = getattr(Scenario.model_validate(SCENARIO | EXAMPLES[table][number]), table)
    if table == "recruitment":
        settings = settings.for_stock(Stock.model_validate(BOTH_SEXES))
    if table == "sperm_limitation":
        settings = settings.model_copy(update={"large_male_size": 124.0})
    return changes_of(settings, IN_SCENARIOS, (table,))


EACH_EXAMPLE = [(table, number) for table, examples in EXAMPLES.items() for number in range(len(examples))]


@pytest.mark.parametrize(("table", "number"), EACH_EXAMPLE)
def test_each_key_of_a_scenarios_tables(files, table, number):
    assert try_each(SCENARIO | EXAMPLES[table][number], scenario_keys(table, number), simulated) == []


@pytest.mark.parametrize("rule", ["three_zones", "constant_rate"])
def test_each_modifier_of_a_rule(files, rule):
    assert try_each(SCENARIO | {"rules": {"mine": {"use": rule}}}, RULE_KEYS, simulated) == []


# --- Scenarios: the keys that shape a run, its metrics and its report

STUDY = SCENARIO | {
    "years": 4,
    "rules": {"HCR4_1": {}, "HCR6_3": {}},
    "metrics": {"own": {"mine": {"use": "metrics.py:mmb"}}},
    "sweep": {"implementation.bias": [0.0, 0.1]},
    "operating_models": {"usual": {}, "poor": {"recruitment": {"multiplier": 0.5}}},
}
OWN_METRIC = {"use": "metrics.py:catch", "heading": "H", "description": "D", "unit": "t", "better": "lower"}
IN_STUDIES = {
    "Scenario": {
        **{"title": "T", "stock": "molting_females.toml", "years": 3, "burn_in": 0, "replicates": 3, "seed": 2},
        "start_cv": 0.2,
        **{"display_unit": "kt", "stock_changes": {"growth.scale": 2.0}, "rules": {"HCR1": {}}},
    },
    "Outline": {
        "sweep": {},
        "trajectories": False,
        "limits": {"p_closure": {"at_most": 0.5}},
        "files": {"both_sexes.toml": "molting_females.toml"},
    },
    "NamedModel": {"weight": 3.0},
    "ReportSettings": {"reference": "HCR6_3", "choices": {"implementation.bias": 0.1}, "weights": {"tac_mean": 1.0}},
    "MetricSettings": {"tac_thresholds": [100.0], "periods": {"early": [2011, 2012]}},
    "OwnMetric": OWN_METRIC | {"statistic": "median"},
}
PLACES = {
    "NamedModel": ("operating_models", "poor"),
    "ReportSettings": ("report",),
    "MetricSettings": ("metrics",),
    "OwnMetric": ("metrics", "own", "mine"),
}
STUDY_KEYS = [
    (f"{kind}.{key}", (*PLACES.get(kind, ()), key), [value])
    for kind, values in IN_STUDIES.items()
    for key, value in values.items()
]


def test_each_key_of_a_whole_study(files):
    numbers = count()

    def outputs(table):
        results = mse.run(written(table, "scenario.toml"), out=f"run{next(numbers)}", workers=1)
        return [results.scenario["title"], repr(payload(Run(results)))], results.warnings

    assert try_each(STUDY, STUDY_KEYS, outputs) == []


def test_no_key_is_left_out():
    tried = [*ASSESSMENT_KEYS, *RULE_KEYS, *STUDY_KEYS]
    tried += [key for name in STOCKS for key in stock_keys(name)]
    tried += [key for example in EACH_EXAMPLE for key in scenario_keys(*example)]
    accepted = keys_of(Scenario) | keys_of(Stock) | keys_of(AssessmentSettings)
    accepted |= {f"Modifiers.{field.name}" for field in fields(Modifiers)}
    assert accepted - {name for name, _, _ in tried} == FOR_READERS | {"Stock.assessment"}
