"""`mse new`, tried as a new user would."""

import re
from pathlib import Path

import mse
from tests.mse.runner.studies import edit, start_python


def test_the_starter_runs_as_it_is_and_with_its_suggestions(cli):
    assert cli("new", "my study").status == 0
    status, out, _ = cli("run", "my study/scenario.toml", "--replicates", 3, "--workers", 1)
    assert status == 0 and "stepped" in out
    scenario = Path("my study/scenario.toml")
    scenario.write_text(re.sub(r"(?m)^# (?=\[|\S+ = )", "", scenario.read_text()))
    results = mse.run(scenario, replicates=2, years=12, workers=1)
    assert len(results.overall) == 6 * 3 and results.metrics.tac_mean.notna().all()


def test_the_starters_test_passes_and_catches_a_changed_rule(cli):
    cli("new", ".")
    for expected in (0, 1):
        tests = start_python("-B", "-m", "pytest", "-q")
        out, _ = tests.communicate(timeout=120)
        assert tests.returncode == expected, out
        edit("my_rules.py", "status.mmb <", "status.mmb <=")


def test_nothing_is_overwritten(cli):
    Path("my_rules.py").write_text("precious")
    status, _, err = cli("new", ".")
    assert status == 2 and "my_rules.py" in err
    assert Path("my_rules.py").read_text() == "precious" and not Path("scenario.toml").exists()
