"""The compiled year. No kernel knows a species, a fleet or a number of bins, and none draws random numbers.

`year.py` runs the events of a `YearPlan` in their order. Each event has two loop orders, side by side in its file:

- `..._in_tile` has replicates innermost, for the projection of a block (see `tiles.py`).
- `..._in_row` has sizes innermost, for one population. It keeps a `Trace`, and has a `..._backward` form that gives
  the gradient.

A kernel is compiled again whenever a file changes in its own folder or in this one (see `caching.py`).
"""
