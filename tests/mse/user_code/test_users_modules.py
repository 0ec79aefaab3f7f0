"""A user's files keep their own names, wherever their libraries are installed."""

import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import mse

PROJECT = Path(mse.__file__).parents[1]
STUDY = 'stock = "tanner"\nyears = 2\nburn_in = 0\nreplicates = 2\n[rules]\nHCR7 = {}\nmine.use = "rules.py:mine"\n'


def write(files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)


def python(*arguments):
    environment = os.environ | {"PYTHONPATH": str(PROJECT)}
    return subprocess.run([sys.executable, *arguments], env=environment, capture_output=True, text=True, timeout=300)


def tac():
    return mse.tac("rules.py:mine", pd.DataFrame({"mmb": [1000.0]}))["tac"][0]


@pytest.mark.parametrize("name", ["scenarios", "operating_models", "benchmarks", "tests", "statistics", "code"])
@pytest.mark.parametrize(
    ("file", "line"),
    [
        ("{}.py", "from {} import RATE"),
        ("{}/__init__.py", "import {} as own; RATE = own.RATE"),
        ("{}/levels.py", "from {}.levels import RATE"),
        ("{}/levels.py", "from {} import levels; RATE = levels.RATE"),
    ],
)
def test_a_rule_imports_its_neighbour_of_any_name(name, file, line):
    before = sys.modules.get(name)
    rule = f"{line.format(name)}\ndef mine(status): return RATE * status.mmb"
    write({file.format(name): "RATE = 0.125", "rules.py": rule})
    assert tac() == 125
    write({file.format(name): "RATE = 0.250"})
    assert tac() == 250
    assert sys.modules.get(name) is before


def test_a_library_does_not_get_the_users_module(monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(tmp_path / "elsewhere" / "site-packages")
    monkeypatch.delitem(sys.modules, "colorsys", raising=False)
    write({"elsewhere/site-packages/paint.py": "from colorsys import ONE_THIRD", "colorsys.py": "ONE_THIRD = 0.5"})
    write({"rules.py": "import paint, colorsys\ndef mine(s): return s.mmb * paint.ONE_THIRD * colorsys.ONE_THIRD"})
    assert tac() == pytest.approx(1000 / 6)


def test_a_folder_of_data_hides_nothing():
    write({"statistics/landings.csv": "", "rules.py": "from statistics import mean\nmine = lambda s: mean([s.mmb, 0])"})
    assert tac() == 500


@pytest.mark.parametrize("name", ["mse", "hcrs"])
@pytest.mark.parametrize("line", ["from {} import RATE", "import {0}; RATE = {0}.RATE"])
def test_a_clash_with_our_names_is_explained(name, line):
    write({f"{name}.py": "RATE = 0.1", "rules.py": line.format(name)})
    with pytest.raises(mse.InputError, match=rf"taken by crab-mse, so your {name}\.py cannot be imported\. Rename it"):
        tac()


@pytest.mark.parametrize("file", ["scenarios.py", "scenarios/__init__.py", "scenarios/levels.py"])
def test_a_script_has_its_own_scenarios_and_ours(file):
    module = file.removesuffix(".py").removesuffix("/__init__").replace("/", ".")
    script = f"import mse\nnames = set(mse.catalogue().name)\nfrom {module} import RATE\nprint(RATE, 'tanner' in names)"
    write({file: "RATE = 0.125", "script.py": script, "operating_models.py": ""})
    done = python("script.py")
    assert done.stdout.split() == ["0.125", "True"], done.stderr
    assert "package named 'operating_models'" in done.stderr


@pytest.mark.parametrize("target", ["libraries", "."])
def test_libraries_installed_in_any_folder_reach_workers_by_name(cli, target):
    """As `pip install --target` lays them out. Like NumPy, this one cannot be pickled by value."""
    library = "import threading\nLOCK = threading.Lock()\ndef tenth(x):\n    with LOCK: return x / 10"
    write({f"{target}/tenths/__init__.py": library, f"{target}/tenths-1.dist-info/RECORD": "tenths/__init__.py,,\n"})
    write({"rules.py": "import tenths\ndef mine(status): return tenths.tenth(status.mmb)", "study.toml": STUDY})
    script = f"import sys, mse.cli; sys.path.append({str(Path(target).absolute())!r}); mse.cli.main()"
    done = python("-c", script, "run", "study.toml", "--workers", "2", "--out", "run")
    assert done.returncode == 0, done.stderr
    years = mse.load("run").trajectories.query("rule == 'mine'")
    assert years.tac.tolist() == pytest.approx((years.last_mmb_estimate / 10).tolist())


def test_a_compiled_rule_with_a_cache_runs_again_and_sees_an_edit():
    rule = "import numba\nfrom rates import RATE\n@numba.njit(cache=True)\ndef share(x): return RATE * x\n"
    write({"rules.py": rule + "def mine(status): return share(status.mmb)", "study.toml": STUDY})
    for run, (rate, workers) in enumerate([(0.1, 1), (0.2, 1), (0.15, 2)]):
        write({"rates.py": f"RATE = {rate}"})
        done = python("-m", "mse", "run", "study.toml", "--workers", str(workers), "--out", f"run{run}")
        assert done.returncode == 0, done.stderr
        years = mse.load(f"run{run}").trajectories.query("rule == 'mine'")
        assert years.tac.tolist() == pytest.approx((rate * years.last_mmb_estimate).tolist())
