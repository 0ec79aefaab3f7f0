"""The compiled annual step. No kernel knows a species, a fleet or a number of bins.

Kernels take a block of replicates and work through it a tile at a time (see `lanes.py`), and a result
never depends on its neighbours. They draw no random numbers.

A kernel is compiled again whenever a file changes in its own folder or in this one (see `caching.py`).
Kernels call only `inlined` functions. A called kernel is copied into each caller and optimised again, so the last
digits of its sums would depend on which copy was loaded first.
"""
