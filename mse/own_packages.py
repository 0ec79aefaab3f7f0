"""Making sure that `hcrs` and `operating_models` are ours, when a script has files of those names beside it."""

import sys
import warnings
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path

_ROOT = Path(__file__).parents[1]
_PACKAGES = ("hcrs", "operating_models")


class _OursFirst:
    """Python would look beside the script first."""

    @staticmethod
    def find_spec(name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return PathFinder.find_spec(name, [str(_ROOT)]) if name in _PACKAGES else None


def claim_names() -> None:
    for name in _PACKAGES:
        spec = getattr(sys.modules[name], "__spec__", None) if name in sys.modules else PathFinder.find_spec(name)
        found = spec and (spec.origin or next(iter(spec.submodule_search_locations or ()), None))
        if not found or Path(found).resolve() == (_ROOT / name / "__init__.py").resolve():
            continue
        problem = f"crab-mse has a package named '{name}', and so has {found}. Rename yours"
        if name in sys.modules:
            raise ImportError(f"{problem}, and start Python again.")
        if spec and spec.origin:  # and not a plain folder, of data most likely
            warnings.warn(f"{problem} if you need to import it.", stacklevel=3)
    sys.meta_path.insert(0, _OursFirst)
