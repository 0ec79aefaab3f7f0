"""The compiled annual step. No kernel knows a species, a fleet or a number of bins.

Kernels take a block of replicates and work through it one replicate at a time, so a replicate's result
never depends on its neighbours. They draw no random numbers.

numba checks a cached kernel against its own file only: after editing an `inlined` function that another file
uses, delete the `__pycache__` folders. Kernels call only `inlined` functions. A called kernel is copied into each
caller and optimised again, so the last digits of its sums would depend on which copy was loaded first.
"""
