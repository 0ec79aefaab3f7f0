"""A cached kernel is reused while its sources stand, and never once they have changed."""

import importlib
import os
import sys
import tempfile

import numba
import pytest

from operating_models.kernels import caching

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
    "unrelated": "",
}


def forget():
    for name in [name for name in sys.modules if name.partition(".")[0] == "toy"]:
        del sys.modules[name]
    for remembered in (caching._digest, caching._imports, caching._warn_of_no_cache):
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


def test_a_change_in_a_file_that_it_does_not_import_keeps_the_cache(toy):
    start_afresh()
    (toy / "unrelated.py").write_text("SHARE = 3.0\n")
    assert start_afresh() == (21, True)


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
