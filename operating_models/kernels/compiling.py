"""How kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from operating_models.kernels.caching import compile_cached

F = TypeVar("F", bound=Callable[..., Any])

# Reordered sums and fused multiply-adds let LLVM vectorise. NaN and infinity keep their meaning.
_OPTIONS: dict[str, Any] = {"fastmath": {"reassoc", "contract", "nsz"}, "error_model": "numpy"}


def kernel(function: F) -> F:
    """Compile on first use, and keep the result on disk."""
    return cast(F, compile_cached(function, **_OPTIONS))


def inlined(function: F) -> F:
    """Compile into each kernel that calls it."""
    return cast(F, numba.njit(forceinline=True, **_OPTIONS)(function))


def lean_kernel(function: F) -> F:
    """A kernel that makes no arrays, and so is spared counting references to the slices that it takes."""
    return cast(F, compile_cached(function, _nrt=False, **_OPTIONS))
