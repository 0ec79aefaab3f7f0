import json
import re
from pathlib import Path

import pytest

import mse

AWKWARD = """
title = "<script>alert(1)</script> [bold]"
stock = "tanner"
years = 30
replicates = 8
estimator.name = "noisy"
sweep."rules.gentle.max_rate" = [0.1, 0.15]
metrics.periods.early = [2018, 2022]
limits.tac_mean = { at_least = "1 kt" }
report = { reference = "HCR2_3", weights = { tac_mean = 1 } }

[rules]
"</script><img src=x>" = { use = "HCR7" }
HCR2_3 = {}
gentle = { use = "HCR4_1" }
"[bold]=1+1" = { use = "mine.py:trickle" }
broken = { use = "mine.py:broken" }

[operating_models]
base = { weight = 3 }
poor = { recruitment.multiplier = 0.5 }
"""


@pytest.fixture(scope="session")
def awkward(tmp_path_factory):
    """A sweep over a reference set, with a period, a limit, a failed rule, and names that look like markup."""
    folder = tmp_path_factory.mktemp("awkward")
    (folder / "study.toml").write_text(AWKWARD)
    (folder / "mine.py").write_text("def trickle(status):\n    return 100.0\ndef broken(status):\n    return 1 / 0\n")
    with pytest.raises(mse.RunError) as failed:
        mse.run(folder / "study.toml", out=folder / "run", workers=1, report=True)
    return failed.value.results


@pytest.fixture(scope="session")
def plain(tmp_path_factory):
    rules, out = ["HCR2_1", "HCR2_3", "HCR4_1", "HCR6_5", "HCR7"], tmp_path_factory.mktemp("plain")
    return mse.run("tanner", rules=rules, replicates=10, years=30, out=out, workers=1, report=True)


@pytest.fixture
def page_data():
    def read(folder):
        page = Path(folder, "report.html").read_text(encoding="utf-8")
        return json.loads(re.search(r'id="data">(.*?)</script>', page)[1])

    return read


MIXED = """
stock = "tanner"
years = 12
burn_in = 2
replicates = 4
rules = { quota.use = "constant_rate", season = { use = "constant_effort", effort = 1.2 } }
sweep.stock = ["dungeness-29", "tanner", "golden-king-west"]
"""


@pytest.fixture(scope="session")
def mixed(tmp_path_factory):
    """A TAC rule and an effort rule, on stocks whose trajectories have different columns."""
    folder = tmp_path_factory.mktemp("mixed")
    (folder / "study.toml").write_text(MIXED)
    return mse.run(folder / "study.toml", out=folder / "run", workers=1, report=True)


@pytest.fixture(scope="session")
def dungeness(tmp_path_factory):
    return mse.run("dungeness", replicates=3, years=14, out=tmp_path_factory.mktemp("crab"), workers=1, report=True)
