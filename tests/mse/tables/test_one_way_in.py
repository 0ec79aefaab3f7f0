"""Every table goes through one reader, and every TOML file through one loader."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[3]
PARSERS = {
    "tomllib": "operating_models/inputs/documents.py",
    "charset_normalizer": "operating_models/inputs/text.py",
    "csv": "mse/tables/grids.py",
    "python_calamine": "mse/tables/workbooks.py",
    "grids_of_file": "mse/tables/reader.py",
    "read_csv": "mse/tables/writers.py",  # for a run's own metrics.csv
    "from_csv": "mse/io/stored_run.py",
}
UNUSED = ("read_excel", "read_fwf", "ExcelFile", "loadtxt", "genfromtxt", "openpyxl", "tomli", "tomlkit", "toml")


def names_in(path):
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import | ast.ImportFrom):
            for name in (getattr(node, "module", None) or "", *(alias.name for alias in node.names)):
                yield from name.split(".")
        elif isinstance(node, ast.Attribute):
            yield node.attr


@pytest.fixture(scope="module")
def sources():
    packages = ("mse", "hcrs", "operating_models", "scenarios")
    return {p.relative_to(ROOT).as_posix(): set(names_in(p)) for top in packages for p in (ROOT / top).rglob("*.py")}


@pytest.mark.parametrize("parser", [*PARSERS, *UNUSED])
def test_each_parser_has_one_user(sources, parser):
    assert [path for path, names in sources.items() if parser in names] == (
        [PARSERS[parser]] if parser in PARSERS else []
    )
