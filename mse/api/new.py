"""`mse.new`: a small study that works as it stands, to be edited into the user's own."""

from pathlib import Path

from mse.io.folders import make_folder, write_atomically
from operating_models.inputs.errors import InputError

SCENARIO = "scenario.toml"

_SCENARIO = """\
# Run this study with `mse run scenario.toml`. `mse list` shows the built-in stocks, rules and metrics.
# The Python files that a scenario names are code that will be run. Read any that others send you first.

title = "Does a stepped rule beat the female dimmer?"
stock = "tanner"  # a built-in name, or the path of a stock file
years = 100
burn_in = 10      # the first years, which metrics leave out
replicates = 100  # raise this until the errors are small beside the differences that matter
seed = 1

[estimator]
name = "noisy"
cv = 0.15

[rules]
HCR4_1 = {}                                                # a preset
gentle = { use = "HCR4_1", max_rate = 0.15 }               # a preset, changed
stepped = { use = "my_rules.py:stepped", max_rate = 0.2 }  # your own, from the file beside this one

# To run every combination of some values, remove the # from these lines.
# [sweep]
# "rules.stepped.max_rate" = [0.1, 0.15, 0.2]
# "estimator.cv" = [0.15, 0.3]

# And from these, to weigh the rules across hypotheses about the stock.
# [operating_models]
# base = { weight = 2 }
# poor_recruitment = { weight = 1, recruitment.multiplier = 0.6 }
"""

_RULES = '''\
"""A rule is given one year's estimates, in tonnes, and returns the TAC in tonnes of retained catch."""

from hcrs import Status


def stepped(status: Status, max_rate: float = 0.2) -> float:
    """Close below a quarter of average MMB. Otherwise take a share of MMB, up to half the exploitable legal males."""
    if status.mmb < 0.25 * status.mmb_average:
        return 0.0
    return min(max_rate * status.mmb, 0.5 * status.elm)
'''

_TESTS = '''\
"""Run these with `pytest`, and again after each change to the rule."""

from mse.testing import rule_tests

# Checks that any rule should pass, and the TACs in cases.csv. Work those out from the rule's wording, not its code.
test_stepped = rule_tests("my_rules.py:stepped", cases="cases.csv")
'''

_CASES = """\
mmb,mmb_average,elm,tac
9999,40000,8000,0
10000,40000,8000,2000
50000,40000,30000,10000
50000,40000,12000,6000
"""

_FILES = {SCENARIO: _SCENARIO, "my_rules.py": _RULES, "test_my_rules.py": _TESTS, "cases.csv": _CASES}


def new(folder: str | Path) -> Path:
    """Write a starter study into a folder: a scenario, a rule and its test. Returns the scenario's path.

    Raises:
        InputError: one of the files exists already. Nothing has been written.
    """
    folder = Path(folder).expanduser()
    for name in _FILES:
        if (folder / name).exists():
            raise InputError(f"{folder / name}: exists already, and is never overwritten. Choose another folder.")
    make_folder(folder, remedy="Choose another folder.")
    for name, text in _FILES.items():
        write_atomically(folder / name, text.encode())
    return folder / SCENARIO
