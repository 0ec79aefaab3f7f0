"""How kernels are compiled.

Loops over sizes may reorder their sums and fuse multiply-adds, which lets LLVM vectorise them. Loops over replicates
vectorise without that, and keep strict IEEE arithmetic: a replicate then gets the same digits at any place in any
block. NaN and infinity keep their meaning in both.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

from operating_models.kernels.caching import compile_cached

F = TypeVar("F", bound=Callable[..., Any])

_STRICT: dict[str, Any] = {"fastmath": False, "error_model": "numpy"}
_REORDERED: dict[str, Any] = _STRICT | {"fastmath": {"reassoc", "contract", "nsz"}}
_INNER: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def kernel(function: F) -> F:
    """Compile on first use, and keep the result on disk."""
    return cast(F, compile_cached(function, **_REORDERED))


def lean_kernel(function: F) -> F:
    """A kernel that makes no arrays, and so is spared counting references to the slices that it takes."""
    return cast(F, compile_cached(function, _nrt=False, **_REORDERED))


def inlined(function: F) -> F:
    """Compile into each kernel that calls it.

    A called kernel would be optimised again in each caller, so that the order of its sums would depend on which copy
    was loaded first.
    """
    return _part(function, forceinline=True, **_REORDERED)


def strict_kernel(function: F) -> F:
    """A `lean_kernel` with strict arithmetic."""
    return cast(F, compile_cached(function, _nrt=False, **_STRICT))


def strict(function: F) -> F:
    """A part of a `strict_kernel` that is compiled once, however many places call it."""
    return _part(function, _nrt=False, **_STRICT)


def fused(function: F) -> F:
    """A `strict` part that may fuse multiply-adds. Its loops must be over whole vectors, so that one copy runs them."""
    return _part(function, _nrt=False, **_STRICT | {"fastmath": {"contract"}})


def strict_inlined(function: F) -> F:
    """Compile into each kernel that calls it, and keep strict arithmetic there."""
    return _part(function, forceinline=True, _nrt=False, **_STRICT)


def view(function: F) -> F:
    """A `strict_inlined` function that returns a slice, which numba allows only with reference counts on."""
    return _part(function, forceinline=True, _nrt=True, **_STRICT)


def formula(function: F) -> F:
    """A function that kernels apply to numbers, and Python to NumPy arrays."""
    return cast(F, register_jitable(forceinline=True, **_STRICT)(function))


def pasted(function: F) -> F:
    """Paste the source into each caller. Every level of calls above a large part would compile that part again."""
    return cast(F, numba.njit(inline="always")(function))


def _part(function: F, **options: Any) -> F:
    """A function that only kernels call. numba would compile it again for each constant that it is given."""
    part = numba.njit(**options, **_INNER)(function)
    template_for = part.get_call_template
    part.get_call_template = lambda types, named: template_for(tuple(map(numba.types.unliteral, types)), named)
    return cast(F, part)
