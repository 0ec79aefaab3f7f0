"""Run every benchmark, or those named: `python -m benchmarks loop`. The exit status is 1 if a target is missed."""

import importlib
import platform
import sys
from pathlib import Path

import joblib


def main() -> None:
    known = sorted(path.stem.removeprefix("bench_") for path in Path(__file__).parent.glob("bench_*.py"))
    names = sys.argv[1:] or known
    if not set(names) <= set(known):
        sys.exit(f"Choose from: {', '.join(known)}")
    print(f"{platform.platform()}, Python {platform.python_version()}, {joblib.cpu_count()} cores")
    missed = False
    for name in names:
        module = importlib.import_module(f"benchmarks.bench_{name}")
        print(f"\n{name}: {module.__doc__}")
        for figure in module.measure():
            print(figure, flush=True)
            missed |= not figure.met
    sys.exit(int(missed))


if __name__ == "__main__":
    main()
