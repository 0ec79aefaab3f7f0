"""The closed loop for one rule and one block of replicates."""
