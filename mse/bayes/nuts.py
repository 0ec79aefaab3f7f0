"""Running chains of NumPyro's No-U-Turn sampler, and the check that its optional libraries are installed."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from importlib import import_module
from threading import Event
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from mse.cores import granted_cores
from mse.errors import RunError
from operating_models.arrays import Floats, Integers
from operating_models.inputs.errors import InputError

_STRIDE = 10
"""Iterations between returns to Python, where a chain can report progress or be interrupted."""


def require_bayes(purpose: str = "this command") -> None:
    """Say how to install the extra if it is absent. Otherwise put JAX in double precision, for the whole process."""
    os.environ.setdefault("PJRT_NPROC", str(granted_cores()))  # the size of JAX's pool of threads
    for library in ("formulaic", "jax", "numpyro"):
        try:
            import_module(library)
        except ImportError as error:
            raise InputError(
                f"{purpose} needs the extra `bayes` ({error}). "
                'Install it from your clone of crab-mse with: pip install ".[bayes]"'
            ) from None
    import_module("jax").config.update("jax_enable_x64", True)


@dataclass(frozen=True, kw_only=True)
class Sampling:
    """How long to sample. `draws` and `warmup` are for each chain. No result depends on `workers`."""

    chains: int = 4
    draws: int = 1000
    warmup: int = 300
    seed: int = 1
    workers: int | None = None
    target_acceptance: float = 0.85
    max_tree_depth: int = 10

    def __post_init__(self) -> None:
        least = {"chains": 1, "draws": 10, "warmup": 0, "seed": 0, "max_tree_depth": 1}
        for name, bound in (least if self.workers is None else least | {"workers": 1}).items():
            value = getattr(self, name)
            if not isinstance(value, int | np.integer) or not bound <= value < 2**63:
                raise InputError(f"--{name}: must be a whole number, {bound} or more, not {value!r}.")
        if not 0 < self.target_acceptance < 1:
            raise InputError(f"--target-acceptance: must lie between 0 and 1, not {self.target_acceptance!r}.")


class Chains(NamedTuple):
    """What was kept after the warm-up. Each array starts with the axes chain and draw."""

    draws: dict[str, Floats]
    diverged: NDArray[np.bool_]
    steps: Integers
    """The gradients that each draw took."""


def sample_potential(
    potential: Callable[[Any], Any],
    starts: Floats,
    sampling: Sampling,
    *,
    inverse_mass: Floats | None = None,
    adapt_mass: bool = True,
    keep: Callable[[Any], dict[str, Any]] | None = None,
    progress: Callable[[int], None] | None = None,
) -> Chains:
    """Sample the density exp(-potential), with each chain in a thread.

    Args:
        potential: a JAX function of one unconstrained vector. Code that it calls back must be safe in threads (or
            set `workers` to 1), and runs in parallel only if it releases the interpreter's lock.
        starts: a row for each chain.
        inverse_mass: the posterior's rough variances (a vector) or covariance (a matrix).
        adapt_mass: whether the warm-up replaces `inverse_mass` with its own estimate, of the same shape.
        keep: a JAX function from the vector to the named arrays to keep. The default keeps it as "position".
        progress: called from the chains' threads with the number of iterations just finished.
    """
    require_bayes()
    import jax
    from numpyro.infer.hmc import hmc

    begin, move = hmc(potential, algo="NUTS")
    named = keep or (lambda position: {"position": position})
    total = sampling.warmup + sampling.draws

    def start(position: Any, key: Any) -> Any:
        return begin(
            position,
            sampling.warmup,
            step_size=0.25,
            inverse_mass_matrix=None if inverse_mass is None else jax.numpy.asarray(inverse_mass),
            dense_mass=np.ndim(inverse_mass) == 2,  # type: ignore[arg-type]
            adapt_mass_matrix=adapt_mass,
            target_accept_prob=sampling.target_acceptance,
            max_tree_depth=sampling.max_tree_depth,
            trajectory_length=None,
            rng_key=key,
        )

    def iteration(state: Any, _: None) -> Any:
        state = move(state)
        return state, (named(state.z), state.diverging, state.num_steps)

    keys = [jax.random.fold_in(jax.random.PRNGKey(sampling.seed), chain) for chain in range(sampling.chains)]
    started = jax.jit(start)
    states = [started(np.asarray(row, dtype=float), key) for row, key in zip(starts, keys, strict=True)]
    for number, state in enumerate(states, start=1):
        if not (np.isfinite(state.potential_energy) and np.isfinite(state.z_grad).all()):
            raise RunError(f"chain {number} starts where the model has no density. Check the data for extreme values.")
    stride = jax.jit(lambda state: jax.lax.scan(iteration, state, length=_STRIDE)).lower(states[0]).compile()
    stopped = Event()

    def run(state: Any) -> Any:
        parts = []
        for done in range(0, total, _STRIDE):
            if stopped.is_set():
                return None
            state, part = stride(state)
            parts.append(jax.device_get(part))
            if progress:
                progress(min(_STRIDE, total - done))
        return jax.tree.map(lambda *arrays: np.concatenate(arrays)[sampling.warmup : total], *parts)

    with threadpool_limits(1), ThreadPoolExecutor(sampling.workers or granted_cores()) as pool:
        try:
            chains = list(pool.map(run, states))
        finally:
            stopped.set()
    return Chains(*jax.tree.map(lambda *arrays: np.stack(arrays), *chains))
