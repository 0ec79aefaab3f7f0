"""The check for the optional libraries."""

import os
from importlib import import_module

from mse.cores import granted_cores
from operating_models.inputs.errors import InputError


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
