"""Regression tests for rule code. `mse.check` runs them all at once, and `rule_tests` hands them to pytest."""

from mse.testing.pytest_cases import rule_tests

__all__ = ["rule_tests"]
