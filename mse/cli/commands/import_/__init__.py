"""Turn another program's assessment into a stock file and a scenario."""
