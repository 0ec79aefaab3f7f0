"""The arguments that `mse check` and `mse tac` share."""

from typing import Annotated

from typer import Argument, Option

RuleName = Annotated[str, Argument(metavar="RULE", help="A built-in rule, FILE.py:FUNCTION, or SCENARIO:RULE.")]
RuleChanges = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Change a parameter or modifier of the rule. May be repeated."),
]
