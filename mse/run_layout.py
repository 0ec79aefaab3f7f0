"""The names of the files in a run folder. docs/results.md describes them."""

FORMAT_VERSION = 1

METRICS = "metrics.csv"
CONTRIBUTIONS = "contributions.parquet"
TRAJECTORIES = "trajectories"
TALLIES = "tallies"
SCENARIO = "scenario.toml"
INPUTS = "inputs"
PROVENANCE = "provenance.json"
