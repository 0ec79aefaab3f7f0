"""A cached kernel is reused while its sources stand, and never once they have changed."""

import ast
import importlib
import os
import shutil
import struct
import sys
import tempfile
from pathlib import Path

import numba
import pytest

from operating_models.kernels import caching, compiling
from tests.mse.runner.studies import PROJECT, start_python

COMPILERS = {name for name, value in vars(compiling).items() if getattr(value, "__module__", "") == compiling.__name__}
FILES = {
    "__init__": "",
    "constants": "SHARE = 2.0\n",
    "inner": (
        "from operating_models.kernels.compiling import inlined\n"
        "from toy.constants import SHARE\n"
        "@inlined\n"
        "def scaled(x):\n"
        "    return SHARE * x\n"
    ),
    "outer": (
        "from operating_models.kernels.compiling import kernel\n"
        "from toy import inner\n"
        "@kernel\n"
        "def total(x):\n"
        "    return inner.scaled(x) + 1\n"
    ),
}


def forget():
    for name in [name for name in sys.modules if name.partition(".")[0] == "toy"]:
        del sys.modules[name]
    for remembered in vars(caching).values():
        if hasattr(remembered, "cache_clear"):
            remembered.cache_clear()
    importlib.invalidate_caches()


def start_afresh():
    """The answer, and whether the kernel came from the cache."""
    forget()
    total = importlib.import_module("toy.outer").total
    return total(10.0), bool(total.stats.cache_hits)


@pytest.fixture
def toy(tmp_path, monkeypatch):
    (tmp_path / "toy").mkdir()
    for name, text in FILES.items():
        (tmp_path / "toy" / f"{name}.py").write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    yield tmp_path / "toy"
    forget()


@pytest.fixture
def read_only(toy, tmp_path, monkeypatch):
    """A file stands where each of numba's folders would go, which stops even root. Returns the temporary folder."""
    if sys.platform == "win32":
        pytest.skip("Windows does not take the user's folder from the environment")
    (toy / "__pycache__").touch()
    for variable in ("HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(variable, str(toy / "__pycache__"))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    return tmp_path / f"crab-mse-{os.getuid()}"


@pytest.mark.parametrize(("name", "old", "new", "answer"), [("inner", "*", "+", 13), ("constants", "2", "3", 31)])
def test_a_change_in_another_file_reaches_the_kernel(toy, name, old, new, answer):
    assert start_afresh() == (21, False)
    (toy / f"{name}.py").write_text(FILES[name].replace(old, new))
    assert start_afresh() == (answer, False)
    assert len(list(toy.glob("__pycache__/*.nbc"))) == 1


def test_a_change_outside_its_folder_keeps_the_cache(toy):
    start_afresh()
    (toy.parent / "unrelated.py").write_text("SHARE = 3.0\n")
    assert start_afresh() == (21, True)


def test_kernels_use_nothing_from_a_file_that_their_stamp_leaves_out():
    used = set()
    for file in (file for package in ("mse", "operating_models") for file in (PROJECT / package).rglob("*.py")):
        nodes = ast.parse(file.read_bytes()).body
        names = {
            name.id
            for node in nodes
            if COMPILERS & set(map(ast.unparse, getattr(node, "decorator_list", ())))
            for statement in node.body
            for name in ast.walk(statement)
            if isinstance(name, ast.Name)
        }
        for node in nodes:
            for alias in node.names if isinstance(node, ast.ImportFrom) else ():
                origin = PROJECT.joinpath(*node.module.split("."))
                sources = (origin / f"{alias.name}.py", origin.with_suffix(".py"), origin / "__init__.py")
                if (alias.asname or alias.name) in names and (source := next(filter(Path.exists, sources), None)):
                    used.add((file, source))
    assert used
    used -= {(file, PROJECT / "operating_models" / "arrays.py") for file, _ in used}  # it has only annotations
    assert not {(file, source) for file, source in used if source not in caching.stamped_sources(file)}


@pytest.mark.parametrize(
    "damage",
    [lambda content: b"", lambda content: content[: len(content) // 2], lambda content: bytes(len(content))],
    ids=["empty", "cut short", "zeros"],
)
def test_a_damaged_cache_heals_itself(toy, damage):
    start_afresh()
    for path in toy.glob("__pycache__/*"):
        path.write_bytes(damage(path.read_bytes()))
    assert [start_afresh(), start_afresh()] == [(21, False), (21, True)]


def test_machine_code_with_one_changed_bit_is_not_run(toy):
    (toy / "constants.py").write_text("SHARE = 2.125\n")
    start_afresh()
    (path,) = toy.glob("__pycache__/*.nbc")
    right, wrong = struct.pack("d", 2.125), struct.pack("d", 2.375)
    assert right in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(right, wrong))
    assert start_afresh() == (22.25, False)


def ask_another_process(toy, first="", **environment):
    script = f"{first}\nfrom toy.outer import total\nprint(total(10.0), bool(total.stats.cache_hits))"
    environment |= {"NUMBA_CACHE_DIR": str(toy.parent / "cache"), "PYTHONDONTWRITEBYTECODE": "1"}
    return start_python("-c", script, cwd=toy.parent, **environment).communicate(timeout=120)


@pytest.mark.skipif(os.name != "posix", reason="sets a POSIX limit")
def test_a_cache_write_that_fails_is_only_a_warning(toy):
    out, err = ask_another_process(toy, "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500))")
    assert out.split() == ["21.0", "False"] and "NUMBA_CACHE_DIR" in err, err
    assert not list(toy.parent.rglob("*.tmp*"))


def test_two_processors_that_write_at_once_each_keep_their_own_code(toy):
    """Each sees an empty cache, as it would if they started together, and then their files are put together."""
    cache, aside = toy.parent / "cache", toy.parent / "aside"
    ask_another_process(toy, NUMBA_CPU_NAME="generic")
    cache.rename(aside)
    ask_another_process(toy)
    shutil.copytree(aside, cache, dirs_exist_ok=True)
    for processor in ({}, {"NUMBA_CPU_NAME": "generic"}):
        assert ask_another_process(toy, **processor)[0].split() == ["21.0", "True"]


def test_a_read_only_install_caches_in_the_users_folder(read_only, tmp_path, monkeypatch):
    for variable in ("HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(variable, str(tmp_path / "home"))
    assert [start_afresh(), start_afresh()] == [(21, False), (21, True)]
    assert list((tmp_path / "home").rglob("*.nbc"))


def test_with_no_home_it_caches_in_a_temporary_folder(read_only):
    assert [start_afresh(), start_afresh()] == [(21, False), (21, True)]
    assert list(read_only.rglob("*.nbc"))
    assert numba.config.CACHE_DIR == ""


def test_a_folder_that_others_can_write_to_is_not_used_and_the_user_is_told(read_only):
    read_only.mkdir()
    read_only.chmod(0o777)
    with pytest.warns(UserWarning, match="NUMBA_CACHE_DIR"):
        assert start_afresh() == (21, False)
    assert not list(read_only.iterdir())
