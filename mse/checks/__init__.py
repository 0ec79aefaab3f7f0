"""`mse.check`, and the tables and baselines that a rule is held against."""
