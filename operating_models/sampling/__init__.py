"""Simulated data: what the survey and the observers report (Heller-Shipley et al. 2021, Table 3)."""
