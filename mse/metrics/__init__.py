"""Performance metrics, and their Monte Carlo errors."""
