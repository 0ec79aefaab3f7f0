"""Build the wheel, install it outside the checkout, and use it as a stranger would.

The new environment has links to this one's copies of the wheel's declared dependencies, and nothing else. So nothing is
downloaded for it, and it lacks the extras, the development tools and the checkout.
"""

import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import venv
import zipfile
from importlib.metadata import Distribution, distribution
from pathlib import Path

from packaging.requirements import Requirement

CHECKOUT = Path(__file__).resolve().parents[1]
PACKAGES = ("hcrs", "mse", "operating_models", "scenarios")
PIP = (sys.executable, "-m", "pip", "--quiet")
IMPORT_EVERYTHING = f"""
import importlib, pkgutil, sys
for package in map(importlib.import_module, {PACKAGES}):
    assert all(path.startswith(sys.prefix) for path in package.__path__), package.__path__
    for module in pkgutil.walk_packages(package.__path__, package.__name__ + "."):
        importlib.import_module(module.name)
"""


def call(*command: str | Path, cwd: Path, status: int = 0, says: str = "") -> str:
    environment = {name: value for name, value in os.environ.items() if name not in ("PYTHONPATH", "MSE_NO_REPORT")}
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
    if done.returncode != status or says not in done.stdout + done.stderr:
        shown = " ".join(map(str, command))
        sys.exit(
            f"{done.stdout}{done.stderr}\n{shown}\ngave status {done.returncode}. Expected {status}, and {says!r}."
        )
    return done.stdout


def build(folder: Path) -> Path:
    """From a copy, because setuptools would pack whatever an earlier build left in the checkout."""
    listed = call("git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", cwd=CHECKOUT).split("\0")
    names = [name for name in listed if (CHECKOUT / name).is_file()]
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(CHECKOUT / name, folder / name)
    call(*PIP, "wheel", "--no-deps", "--wheel-dir", "dist", ".", cwd=folder)
    (wheel,) = folder.glob("dist/*.whl")
    with zipfile.ZipFile(wheel) as archive:
        packed = {name for name in archive.namelist() if ".dist-info/" not in name}
    if differing := packed ^ {name for name in names if name.partition("/")[0] in PACKAGES}:
        sys.exit(f"The wheel and the checkout differ in {sorted(differing)}. See tool.setuptools in pyproject.toml.")
    return wheel


def link_dependencies(of: Distribution, site: Path, extras: tuple[str, ...] = ()) -> None:
    for needed in map(Requirement, of.requires or ()):
        if needed.marker and not any(needed.marker.evaluate({"extra": extra}) for extra in ("", *extras)):
            continue
        found = distribution(needed.name)
        tops = {file.parts[0] for file in found.files or ()} - {"..", "__pycache__"}
        new = [top for top in tops if not (site / top).exists()]
        for top in new:
            (site / top).symlink_to(str(found.locate_file(top)))
        if new or needed.extras:
            link_dependencies(found, site, tuple(needed.extras))


def install(wheel: Path, folder: Path) -> None:
    venv.create(folder, symlinks=True)
    call(*PIP, "--python", folder / "bin/python", "install", "--no-deps", wheel, cwd=folder)
    site = Path(sysconfig.get_path("purelib", "venv", {"base": str(folder)}))
    link_dependencies(Distribution.at(next(site.glob("crab_mse-*.dist-info"))), site)


def use(environment: Path, folder: Path) -> None:
    mse = environment / "bin/mse"
    call(mse, "run", "tanner", cwd=folder, says="HCR4_1")
    if b"vegaEmbed" not in (folder / "runs/tanner/report.html").read_bytes():
        sys.exit("The wheel's report cannot draw its figures.")
    call(environment / "bin/python", "-c", IMPORT_EVERYTHING, cwd=folder)
    call(mse, "indicators", "examples", ".", cwd=folder)
    call(mse, "indicators", "cpue", "cpue.csv", cwd=folder, status=2, says='pip install ".[bayes]"')


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(prefix="crabe à pinces ") as name:
        top = Path(name).resolve()
        install(build(top / "source"), top / "environment")
        (top / "study").mkdir()
        use(top / "environment", top / "study")
    print("The wheel installs outside the checkout, runs the main job and writes its report.")
