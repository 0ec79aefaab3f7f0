"""From a scenario file to a study: validated cases, each with its stock, estimator and rules."""
