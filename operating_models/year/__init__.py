"""From a stock file to its `YearPlan`, and running that plan."""
