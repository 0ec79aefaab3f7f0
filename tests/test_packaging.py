"""What the package says that it needs. `.ci/check_wheel.py` installs it."""

import ast
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import mse
from hcrs import zones
from mse.cli.commands.indicators import snow_crab
from tests.mse.runner.studies import PROJECT, edit, start_python

OURS = {"hcrs", "mse", "operating_models", "scenarios"}
METADATA = tomllib.loads((PROJECT / "pyproject.toml").read_text(encoding="utf-8"))["project"]


def named(requirements):
    return {canonicalize_name(Requirement(text).name) for text in requirements}


def imported_distributions():
    """Those that are imported with a module, and those that are imported only by its functions."""
    homes, at_once, later = packages_distributions(), set(), set()
    for path in (path for package in OURS for path in (PROJECT / package).rglob("*.py")):
        tree = ast.parse(path.read_bytes())
        for node in ast.walk(tree):
            if isinstance(node, ast.Import | ast.ImportFrom):
                modules = [node.module] if isinstance(node, ast.ImportFrom) else [alias.name for alias in node.names]
                for top in {name.partition(".")[0] for name in modules} - OURS - sys.stdlib_module_names:
                    (at_once if node in tree.body else later).add(canonicalize_name(homes.get(top, [top])[0]))
    return at_once, later - at_once


def test_every_import_is_a_declared_dependency():
    at_once, later = imported_distributions()
    required, extras = named(METADATA["dependencies"]), METADATA["optional-dependencies"]
    assert at_once <= required
    # `rule_tests` imports pytest, and only pytest calls it.
    assert later <= required | named(extras["bayes"]) | named(extras["cluster"]) | {"pytest"}


def test_help_imports_no_heavy_library():
    script = (
        "import sys\nfrom mse.cli import main\ntry: main(['--help'])\nfinally: print(*sys.modules, file=sys.stderr)"
    )
    out, err = start_python("-c", script).communicate(timeout=120)
    loaded = {name.partition(".")[0] for name in err.split()}
    assert "Commands:" in out and "typer" in loaded
    assert not loaded & {"altair", "jax", "joblib", "numba", "numpy", "pandas", "pyarrow", "pydantic", "scipy"}


def test_the_defaults_that_help_keeps_its_own_copies_of():
    for name in ("CLUTCH_FULLNESS", "CPUE", "DISCARDS", "REMOVALS"):
        assert getattr(snow_crab, name) == getattr(zones, name)


def test_reading_a_run_runs_none_of_its_code(cli):
    scenario = mse.new(".")
    edit("my_rules.py", "from hcrs", "open('ran', 'w').close()\nfrom hcrs")
    mse.run(scenario, out="run", replicates=2, years=11, workers=1)
    Path("ran").unlink()
    for command in (("report", "run"), ("compare", "run", "run"), ("export", "run", "--format", "csv")):
        assert cli(*command).status == 0
    assert not Path("ran").exists()


def test_version(cli):
    assert cli("--version") == (0, f"crab-mse {METADATA['version']}\n", "")


def test_users_are_told_that_rule_files_are_run(cli):
    cli("new", ".")
    for text in (Path("scenario.toml").read_text(), cli("run", "--help").out, cli("replay", "--help").out):
        assert "code that will be run" in " ".join(text.split())


def allows(name, version, **machine):
    listed = map(Requirement, METADATA["dependencies"] + METADATA["optional-dependencies"]["bayes"])
    applying = [each for each in listed if each.name == name and (not each.marker or each.marker.evaluate(machine))]
    assert applying
    return all(version in each.specifier for each in applying)


@pytest.mark.parametrize(
    ("name", "last", "later"),
    [
        ("numba", "0.62.1", "0.63.0"),
        ("llvmlite", "0.45.1", "0.46.0"),
        ("numpy", "2.3.5", "2.4.0"),
        ("jax", "0.4.38", "0.5.0"),
    ],
)
def test_an_intel_mac_gets_the_last_versions_that_have_wheels_for_it(name, last, later):
    intel = {"sys_platform": "darwin", "platform_machine": "x86_64"}
    assert allows(name, last, **intel) and not allows(name, later, **intel)
    assert allows(name, later, sys_platform="darwin", platform_machine="arm64")
    assert allows(name, later, sys_platform="linux", platform_machine="x86_64")


def test_the_bounds_of_altair_and_vl_convert_agree():
    """altair 6.4 itself asks for vl-convert 1.9, and what altair 7 will need is not known."""
    assert allows("altair", "6.4.0") and allows("vl-convert-python", "1.9.0")
    assert not allows("altair", "7.0.0") and not allows("vl-convert-python", "1.8.0")
