"""Finding the values of a rule's parameters that meet a goal, and confirming them on fresh replicates."""
