"""Doing what a page says, in the working folder, as its reader would."""

import io
import runpy
import shlex
import shutil
import subprocess
import sys
import tomllib
from contextlib import contextmanager, redirect_stdout
from pathlib import Path

import tomli_w

import mse
from mse.study.loader import load_study
from tests.manual.pages import ROOT, fences

_ANY_STUDY = {"stock": "tanner", "rules": {"HCR4_1": {}, "HCR7": {}, "gentle": {"use": "HCR4_1"}}}


def follow(page, cli):
    reader = _Reader(cli)
    to_run = [fence for fence in fences(page) if not fence.noted("not run")]
    # Fragments go last, because a page may give one before the file that it names.
    for fence in sorted(to_run, key=lambda fence: fence.language == "toml" and not fence.title):
        with _blaming(fence):
            reader.take(fence)


def commands(script):
    lines = script.replace("\\\n", " ").splitlines()
    return [words for line in lines if (words := shlex.split(line, comments=True))]


@contextmanager
def _blaming(fence):
    try:
        yield
    except Exception as error:
        error.add_note(f"in the example at {fence.place}")
        raise


class _Reader:
    def __init__(self, cli):
        self.cli, self.names, self.printed = cli, {"__name__": "__main__"}, ""

    def take(self, fence):
        self.run("\n".join(fence.noted("test first")))
        text = fence.text_to_test
        match fence.language, fence.title:
            case "sh", None:
                self.printed = self.run(text, may_fail=bool(fence.noted("test allows exit status 1")))
            case "python", None:
                with redirect_stdout(io.StringIO()) as printed:
                    exec(compile(text, fence.place, "exec"), self.names)
                self.printed = printed.getvalue()
            case "text", None:
                _check_shown(text, self.printed)
            case "toml", None:
                _check_fragment(tomllib.loads(text), *fence.noted("test within"))
            case "diff", str(name):
                _edit(Path(name), text)
            case "python" | "toml" | "csv", str(name):
                Path(name).write_text(text, "utf-8")
                if fence.language == "python":
                    runpy.run_path(name)
            case _:
                raise AssertionError('nothing tests this fence. Give it a title="FILE", or a note of why it is not run')

    def run(self, script, may_fail=False):
        printed = ""
        for words in commands(script):
            match words:
                case ["mse", *arguments]:
                    status, out, err = self.cli(*arguments)
                case ["pytest", *_]:
                    done = subprocess.run([sys.executable, "-m", *words], capture_output=True, text=True)
                    status, out, err = done.returncode, done.stdout, done.stderr
                case ["cp", source, copy]:
                    shutil.copy(source, copy)
                    continue
                case _:
                    raise AssertionError(f"'{words[0]}' cannot be run here. Add a note of why it is not run")
            excused = may_fail and status == 1 and "Error:" not in err
            assert status == 0 or excused, f"{shlex.join(words)} exited with {status}:\n{out}{err}"
            printed += out
        return printed


def _check_shown(shown, printed):
    """The last example must have printed this, in order and spacing aside. A line of ... stands for any lines."""
    rest = f" {' '.join(printed.split())} "
    for part in shown.split("\n...\n"):
        _, found, rest = rest.partition(f" {' '.join(part.split())} ")
        assert found, f"the page shows\n{part}\nbut the example printed\n{printed}"
        rest = f" {rest}"


def _edit(file, diff):
    old, new = ("\n".join(line[1:] for line in diff.splitlines() if line[0] in kept) for kept in ("- ", "+ "))
    text = file.read_text("utf-8")
    assert text.count(old) == 1, f"{file} must hold the lines to change, once"
    file.write_text(text.replace(old, new), "utf-8")


def _check_fragment(fragment, within=None):
    stock_file = ROOT / "operating_models" / "stocks" / f"{within}.toml"
    scenario_file = ROOT / "scenarios" / f"{within}.toml"
    is_stock = within and not scenario_file.exists()
    whole = tomllib.loads((stock_file if is_stock else scenario_file).read_text("utf-8")) if within else _ANY_STUDY
    Path("fragment.toml").write_text(tomli_w.dumps(_merged(whole, fragment)), "utf-8")
    (mse.stock if is_stock else load_study)("fragment.toml")


def _merged(whole, part):
    if not (isinstance(whole, dict) and isinstance(part, dict)):
        return part
    return whole | {key: _merged(whole.get(key), value) for key, value in part.items()}
