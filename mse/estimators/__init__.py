"""Estimators: what is observed of the true stock, and the estimates that a rule is given."""
