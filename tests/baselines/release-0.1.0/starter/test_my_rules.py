"""Run these with `pytest`, and again after each change to the rule."""

from mse.testing import rule_tests

# Checks that any rule should pass, and the TACs in cases.csv. Work those out from the rule's wording, not its code.
test_stepped = rule_tests("my_rules.py:stepped", cases="cases.csv")
