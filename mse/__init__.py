"""Management strategy evaluation for crab fisheries."""

import lazy_loader

from mse import own_packages

own_packages.claim_names()

# The names are listed in __init__.pyi, and imported on first use so that `mse --help` and a worker's start stay quick.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
