"""What the product offers to programs, and whether it still offers what a release did.

Run this file at a release, to store its list: `python -m tests.baselines.surface > .../surface.json`.
"""

import inspect
import json
import tempfile
from contextlib import chdir, redirect_stdout
from importlib import import_module
from importlib.metadata import entry_points
from io import StringIO
from unittest.mock import patch

import pandas as pd
import pytest
import typer
from typer.main import get_command

import hcrs
import mse

MODULES = ("mse", "mse.indicators", "mse.testing", "hcrs")
PROTOCOLS = ("__call__", "__getitem__", "__iter__", "__len__", "__bool__", "__float__", "_repr_html_")


def fails_later(status):
    return -1.0 if status.years_in_force == 5 else 0.0


def examples():
    """An object of each public class and of each kind of result, under the public name that makes it."""
    small = {"replicates": 2, "years": 11, "workers": 1}
    results = mse.run("tanner", rules=["HCR7"], out="run", report=False, **small)
    mse.sample("dungeness-29", out="data")
    with pytest.raises(mse.RunError) as failure:
        mse.run("tanner", rules=[fails_later], out="failed", report=False, **small)
    return {
        "mse.run()": results,
        "mse.load()": mse.load("run"),
        "mse.compare()": mse.compare(results, results),
        "mse.stock()": mse.stock("dungeness-29"),
        "mse.assess()": mse.assess("dungeness-29", data="data"),
        "mse.check()": mse.check("constant_rate"),
        "mse.tune()": mse.tune(
            "tanner", rule="constant_rate", vary={"rate": (0.01, 0.2)}, target={"tac_mean": 4000}, out="tuned", **small
        ),
        "mse.InputError()": mse.InputError("a message"),
        "mse.RunError()": failure.value,
        "mse.indicators.Indicator()": mse.indicators.Indicator("a title", {"main": pd.DataFrame()}, dict),
        "mse.indicators.Sampling()": mse.indicators.Sampling(),
        "hcrs.preset()": hcrs.preset("HCR7"),
        "hcrs.Advice()": hcrs.Advice(1.0),
        "hcrs.Status()": hcrs.Status(),
    }


def _default(value):
    return repr(tuple(value) if isinstance(value, tuple | list) else value)  # without a named tuple's private name


def _callable(name, function):
    yield name, {"is": "callable"}
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:  # an exception that keeps the built-in constructor
        return
    for position, each in enumerate(parameters):
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            yield f"{name}({'*' if each.kind == each.VAR_POSITIONAL else '**'})", {"of": name}
            continue
        facts = {"of": name}
        facts |= {"position": position} if each.kind != each.KEYWORD_ONLY else {}
        facts |= {"by_name": True} if each.kind != each.POSITIONAL_ONLY else {}
        facts |= {"required": True} if each.default is each.empty else {"default": _default(each.default)}
        yield f"{name}({each.name})", facts


def _members(name, example):
    kind = type(example)
    for base in kind.__mro__[:-1]:
        if base.__module__ == "builtins":
            yield f"{name} is a {base.__name__}", {}
    declared = {member for base in kind.__mro__ for member in inspect.get_annotations(base)}
    for member in sorted({*dir(example), *declared} - set(dir(Exception))):
        if member in PROTOCOLS or not member.startswith("_"):
            if inspect.isroutine(getattr(kind, member, None)) and inspect.ismethod(getattr(example, member)):
                yield from _callable(f"{name}.{member}", getattr(example, member))
            else:
                yield f"{name}.{member}", {"is": "attribute"}


def _command(name, command):
    yield name, {"is": "command"}
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    for each in command.params:
        facts = {"of": name, "values": 0 if getattr(each, "is_flag", False) else each.nargs}
        facts |= {"repeats": True} if each.multiple else {}
        facts |= {"required": True} if each.required else {"default": _default(each.default)}
        if each in arguments:
            yield f"{name} <argument {arguments.index(each) + 1}>", facts
        else:
            for spelling in (*each.opts, *each.secondary_opts):
                yield f"{name} {spelling}", facts
    for word, subcommand in sorted(getattr(command, "commands", {}).items()):
        yield from _command(f"{name} {word}", subcommand)


def command_line():
    """The application that the installed `mse` command starts, wherever it lives."""
    (script,) = set(entry_points(group="console_scripts", name="mse"))
    with patch.object(typer.Typer, "__call__", autospec=True) as started:
        script.load()([])
    return dict(_command("$ mse", get_command(started.call_args.args[0])))


def names_of(module):
    found = {}
    for short in module.__all__:
        name, value = f"{module.__name__}.{short}", getattr(module, short)
        is_callable = inspect.isclass(value) or inspect.isroutine(value)
        found |= dict(_callable(name, value)) if is_callable else {name: {}}
    return found


def surface():
    """Each thing on offer, with the facts about it that a program can rely on."""
    found = {}
    for module in MODULES:
        found |= names_of(import_module(module))
    with tempfile.TemporaryDirectory() as folder, chdir(folder), redirect_stdout(StringIO()):
        for name, example in examples().items():
            found |= dict(_members(name, example))
    return found | command_line()


def breaks(released, today):
    """Each way in which a program written for the release could fail today. Additions are allowed."""
    found = []
    for name, facts in released.items():
        if name not in today:
            found.append(f"{name} is gone")
            continue
        for fact, was in facts.items():
            if fact != "required" and today[name].get(fact) != was:
                found.append(f"{name}: its {fact} was {was}, and is now {today[name].get(fact)}")
    for name, facts in today.items():
        if facts.get("required") and facts["of"] in released and name not in released:
            found.append(f"{name} is new, and required")
    return found


if __name__ == "__main__":
    lines = (f"{json.dumps(name)}: {json.dumps(facts)}" for name, facts in surface().items())
    print("{\n" + ",\n".join(lines) + "\n}")
