"""What the manual names exists, and what exists is in the manual."""

import re
import typing

import pytest
from pydantic import BaseModel
from typer.main import get_command

from mse.cli import app
from mse.study.schema import Scenario
from operating_models.stocks.schema import Stock
from tests.manual.pages import PAGES, ROOT, fences, prose

MSE = get_command(app)
each_page = pytest.mark.parametrize("page", PAGES.values(), ids=PAGES)


def links(page):
    targets = re.findall(r'(?:\]\(|src=")([^)"]+)', prose(page))
    local = (target.partition("#") for target in targets if not target.startswith("https://"))
    return [((page.parent / path).resolve() if path else page, anchor) for path, _, anchor in local]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def subcommands(group):
    for name, command in getattr(group, "commands", {}).items():
        yield name
        yield from subcommands(command)


def keys(annotation):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            yield name
            yield from keys(field.annotation)
    for argument in typing.get_args(annotation):
        yield from keys(argument)


def words_in_code(*names):
    spans = (span for name in names for span in re.findall(r"`+([^`]+)`+", PAGES[name].read_text("utf-8")))
    return set(re.findall(r"[\w-]+", " ".join(spans)))


@each_page
def test_links_and_anchors_resolve(page):
    for target, anchor in links(page):
        assert target.exists(), target
        assert not anchor or anchor in anchors(target), f"{target.name}#{anchor}"


@each_page
def test_commands_that_are_not_run_exist_with_their_options(page):
    unrun = "".join(fence.text for fence in fences(page) if fence.noted("not run"))
    for line in re.findall(r"`mse ([^`]+)`", prose(page)) + re.findall(r"^mse (.*)", unrun, re.MULTILINE):
        command, words = MSE, line.split()
        while words and hasattr(command, "commands") and not words[0].startswith("-"):
            command = command.commands[words.pop(0)]
        options = {name for option in command.params for name in (*option.opts, *option.secondary_opts)}
        assert {word for word in words if word.startswith("--")} <= {*options, "--help"}, line


def test_the_readme_lists_every_page():
    assert set(PAGES.values()) - {target for target, _ in links(PAGES["README"])} == {PAGES["README"]}


def test_every_command_is_in_the_manual():
    assert not set(subcommands(MSE)) - words_in_code(*PAGES)


def test_every_key_of_a_scenario_is_in_the_reference():
    assert not set(Scenario.model_fields) - words_in_code("scenarios")
    assert not set(keys(Scenario)) - words_in_code("scenarios", "uncertainty", "estimators", "report", "precautionary")


def test_every_key_of_a_stock_file_is_in_the_reference():
    by_sex = {re.sub("(fe)?male$", "SEX", key) for key in keys(Stock)}
    assert not by_sex - words_in_code("stocks")


def test_the_map_of_the_code_is_true():
    mapped = re.findall(r"`([\w/.]*/[\w/.]*)`", prose(PAGES["code"]).partition("## Rules")[0])
    assert not [path for path in mapped if not (ROOT / path).exists()]
    packages = {f"{file.parent.relative_to(ROOT).as_posix()}/" for file in ROOT.glob("[hmos]*/*/__init__.py")}
    assert not packages - set(mapped)
