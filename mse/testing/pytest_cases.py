"""The checks as pytest cases."""

import sys
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hcrs.rule import RuleFunction
from operating_models.inputs.errors import InputError

if TYPE_CHECKING:
    import pandas as pd


def rule_tests(
    rule: str | RuleFunction,
    *,
    cases: "str | Path | pd.DataFrame | None" = None,
    baseline: str | Path | None = None,
    against: str | RuleFunction | None = None,
    changes: Mapping[str, Any] | None = None,
    waive: Collection[str] = (),
    scenario: str | Path | None = None,
) -> Callable[[str], None]:
    """A pytest test with one case for each check. Give it a name that starts with `test`:

        test_stepped = rule_tests("my_rules.py:stepped", cases="cases.csv", baseline="stepped.toml")

    The arguments are those of `mse.check`, but paths start from the folder of the file that calls this.
    """
    import pytest

    from mse.checks.checker import Checker

    folder = Path(sys._getframe(1).f_globals.get("__file__", "test")).absolute().parent
    checks = Checker(rule, cases, baseline, False, against, changes, waive, scenario, folder).checks()

    @pytest.mark.parametrize("check", checks)
    def test(check: str) -> None:
        try:
            finding = checks[check]()
        except InputError as error:
            raise pytest.fail.Exception(str(error), pytrace=False) from None
        if finding.outcome == "failed":
            pytest.fail(finding.detail, pytrace=False)
        if finding.outcome != "passed":
            pytest.skip(finding.detail)

    return test
