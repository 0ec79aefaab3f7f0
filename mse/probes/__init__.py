"""Trying a rule on made-up inputs, to find faults in it. `mse check` and the trial before a run both use these."""
