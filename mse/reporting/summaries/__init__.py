"""The tables behind the report and the figures, worked out from a stored run."""
