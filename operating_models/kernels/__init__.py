"""The compiled annual step. No kernel knows a species, a fleet or a number of bins.

Kernels take a block of replicates and work through it one replicate at a time, so a replicate's result
never depends on its neighbours. They draw no random numbers.

numba checks a cached kernel against its own file only, so no kernel calls one in another file.
"""
