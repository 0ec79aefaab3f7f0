"""Turning a finished run of GMACS, the assessment model for Alaska's crab, into a stock file and a scenario."""
