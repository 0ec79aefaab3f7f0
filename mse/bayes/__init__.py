"""Posterior sampling with NumPyro, which comes with the extra `bayes`. Every module here imports without it."""
